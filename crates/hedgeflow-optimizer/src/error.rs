//! Failures, as opposed to outcomes.

use hedgeflow_model::EstimateError;
use hedgeflow_network::Unproved;

use crate::method::Method;

/// Why there is no answer.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the {method} method cannot take {feature}; the {instead} method can")]
    Unsupported { method: Method, feature: String, instead: Method },
    #[error("{name} must be {range}")]
    Setting { name: &'static str, range: &'static str },
    #[error("the plan breaks {} of the problem's limits:\n  {}", .0.len(), .0.join("\n  "))]
    Breaches(Vec<String>),
    #[error("stopped before there was anything to return")]
    Interrupted,
    #[error(transparent)]
    Recourse(EstimateError),
    #[error(transparent)]
    Lp(#[from] hedgeflow_lp::Error),
    #[error("the solve failed: {0}")]
    Numerical(String),
    /// A solve returns its plan instead, with [`Stop::Unproved`](crate::Stop::Unproved).
    #[error("a proof failed: {0}")]
    Unproved(Unproved),
    /// Products that cannot be planned under their shared limits.
    #[error("{0}")]
    Sharing(String),
    /// An aversion to risk that cannot be honoured here.
    #[error("{0}")]
    Risk(String),
    #[error("for the product {name:?}, {cause}")]
    Product { name: String, cause: Box<Error> },
}

// Not `#[from]`, which would make the cause a source too, and print it twice.
impl From<Unproved> for Error {
    fn from(cause: Unproved) -> Self {
        Self::Unproved(cause)
    }
}

impl From<EstimateError> for Error {
    fn from(error: EstimateError) -> Self {
        if error == EstimateError::Interrupted { Self::Interrupted } else { Self::Recourse(error) }
    }
}

pub(crate) fn numerical(cause: impl ToString) -> Error {
    Error::Numerical(cause.to_string())
}
