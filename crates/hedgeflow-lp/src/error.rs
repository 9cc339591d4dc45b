//! Failures, as opposed to outcomes.

/// A failure, as opposed to an outcome.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("the linear program is invalid: {0}")]
    Invalid(String),
    #[error("{command} is not installed, or not on the PATH; install it with {install}")]
    NotInstalled { command: String, install: String },
    #[error("the LP back end failed: {0}")]
    Failed(String),
}
