//! The choices that settle doubts about the input.

use std::path::PathBuf;
use std::sync::Arc;

use hedgeflow_model::Scope;

use crate::cells::{Decimal, Table};
use crate::vocabulary::Role;

/// A distribution to fit to a history, by its mean and sample variance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the distribution of that name")]
pub enum Fit {
    Normal,
    LogNormal,
    Gamma,
    Poisson,
    NegativeBinomial,
}

/// What it means when a period of the history has no figure for a destination.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Nothing was sold.
    Zero,
    /// The figure is lost, so the whole period is left out.
    Drop,
}

/// A table that the user named for a role.
#[derive(Debug, Clone)]
pub(crate) enum Named {
    File(PathBuf),
    Typed(Arc<Table>),
}

/// What a [`Reader`](crate::Reader) has been told. Its methods explain each field.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    pub tables: Vec<(Role, Named)>,
    pub columns: Vec<(String, String)>,
    pub fills: Vec<(String, f64)>,
    pub fit: Option<Fit>,
    pub missing: Option<Missing>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<String>,
    pub scope: Option<Scope>,
    pub ship_all_stock: bool,
    pub whole_units: bool,
}
