//! What a file or a set of tables can hold.

use hedgeflow_model::{Problem, Products};

/// The name of the one product, where a problem with none has shared limits.
pub(crate) const ONLY_PRODUCT: &str = "Product";

/// One product's problem, or several products.
#[derive(Debug, Clone)]
pub enum Job {
    /// Input that names no product, or only one and has no shared limit.
    One(Problem),
    /// Products, with any limits that they share.
    Many(Products),
}

impl Job {
    /// What looks like a slip, one line for each kind.
    pub fn warnings(&self) -> Vec<String> {
        match self {
            Self::One(problem) => problem.warnings(),
            Self::Many(products) => products.warnings(),
        }
    }
}
