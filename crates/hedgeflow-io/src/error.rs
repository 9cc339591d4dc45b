//! Why a file could not be read or written.

use std::path::PathBuf;

use crate::faults::{Faults, Setting};

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// All that is wrong with the input: a line for each fault, with its place.
    /// [`Reader::problem`](crate::Reader::problem) gives them as values.
    #[error("{}", .0.join("\n"))]
    Input(Vec<String>),
    /// The format cannot hold what it was given.
    #[error("{0}")]
    Unsupported(String),
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: std::io::Error },
    #[error("the write was cancelled, and every file is as it was")]
    Cancelled,
}

impl From<Faults> for Error {
    fn from(faults: Faults) -> Self {
        Self::Input(faults.lines(&Setting::to_string))
    }
}
