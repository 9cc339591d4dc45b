//! The names of the methods.

use std::fmt;

/// A way to find a plan.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Method {
    /// `Exact` for diagonal compensation matrices, and `Hybrid` otherwise.
    #[default]
    Auto,
    /// A network flow on closed-form losses, with a proof. Diagonal matrices only.
    Exact,
    /// `Exact` steps on a convex model of the ties, and a local search for what that leaves, with a bound on the gap.
    Hybrid,
    /// Zykina and Kaneva's stochastic gradient method. It bounds no gap.
    Gradient,
    /// One linear program over the scenarios. Convex problems only.
    Extensive,
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::Hybrid => "hybrid",
            Self::Gradient => "gradient",
            Self::Extensive => "extensive",
        })
    }
}
