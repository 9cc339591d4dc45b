//! What can be wrong with a problem.

/// Input that does not describe an LCP. Rows, columns and entries count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error(
        "matrix[{row}] has {length} entries, but there are {size} rows; the matrix must be square"
    )]
    NotSquare { row: usize, length: usize, size: usize },
    #[error("matrix[{row}][{column}] is not a finite number")]
    MatrixNotFinite { row: usize, column: usize },
    #[error("matrix[{row}][{column}] lies outside a matrix of size {size}")]
    OutOfRange { row: usize, column: usize, size: usize },
    #[error("a sparse matrix can have at most 4294967295 rows")]
    TooLarge,
    #[error("{name} has {length} entries, but the matrix has {size} rows")]
    WrongLength { name: &'static str, length: usize, size: usize },
    #[error("q[{index}] is not a finite number")]
    QNotFinite { index: usize },
    #[error(
        "there is no sensitivity: the last solve found no solution, or the matrix is singular on its support"
    )]
    NoSensitivity,
}

pub(crate) fn expect_length(name: &'static str, length: usize, size: usize) -> Result<(), Error> {
    if length == size { Ok(()) } else { Err(Error::WrongLength { name, length, size }) }
}
