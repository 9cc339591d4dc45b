//! The choices that settle doubts about the input.

use std::path::PathBuf;
use std::sync::Arc;

use hedgeflow_model::Scope;

use crate::cells::{Decimal, Table};
use crate::filters::Filter;
use crate::names::Names;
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

/// The length of period to which a history is summed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Period {
    /// From midnight, on the clock that the file shows.
    Day,
    /// From Monday to Sunday.
    Week,
    /// A month of the calendar.
    Month,
}

/// What it means when more was returned than sold in a period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Negative {
    /// There was no demand.
    Zero,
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
    pub filters: Vec<Filter>,
    pub sheet: Option<String>,
    pub period: Option<Period>,
    pub negative: Option<Negative>,
    pub coverage: Option<f64>,
    pub stock: Option<f64>,
    pub freight: Option<f64>,
    pub cost_per_km: Option<f64>,
    pub pack: Option<f64>,
    pub cvar_weight: Option<f64>,
    pub cvar_level: Option<f64>,
    /// Whether a heading such as "Stock (000s)" scales its figures. The reader sets this itself.
    pub converts_units: bool,
    /// Places that only other products have, or that a filter left out: their lanes are passed over. Likewise.
    pub elsewhere: Arc<Names>,
}

impl Options {
    /// The setting that opens every lane, if one is given.
    pub fn lane_setting(&self) -> Option<&'static str> {
        self.freight.map(|_| "freight").or(self.cost_per_km.map(|_| "cost_per_km"))
    }

    /// The first of these settings that is given, of those that only tables can take.
    pub fn for_tables(&self) -> Option<&'static str> {
        let given = [
            ("where", !self.filters.is_empty()),
            ("sheet", self.sheet.is_some()),
            ("period", self.period.is_some()),
            ("negative", self.negative.is_some()),
            ("coverage", self.coverage.is_some()),
            ("stock", self.stock.is_some()),
            ("freight", self.freight.is_some()),
        ];
        given.into_iter().find(|setting| setting.1).map(|setting| setting.0)
    }
}
