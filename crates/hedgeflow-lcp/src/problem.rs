//! The validated problem, and what can be wrong with one.

use crate::Matrix;
use crate::check::{self, Checker};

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

/// Find `z ≥ 0` with `w = M z + q ≥ 0` and `w·z = 0`.
#[derive(Debug, Clone, Copy)]
pub struct Lcp<'a> {
    pub(crate) matrix: &'a Matrix,
    pub(crate) q: &'a [f64],
}

impl<'a> Lcp<'a> {
    /// Pairs a matrix with a finite `q` of the same size.
    pub fn new(matrix: &'a Matrix, q: &'a [f64]) -> Result<Self, Error> {
        expect_length("q", q.len(), matrix.size())?;
        match q.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(Error::QNotFinite { index }),
            None => Ok(Self { matrix, q }),
        }
    }

    /// The matrix `M`.
    pub fn matrix(&self) -> &'a Matrix {
        self.matrix
    }

    /// The vector `q`.
    pub fn q(&self) -> &'a [f64] {
        self.q
    }

    /// The number of unknowns.
    pub fn size(&self) -> usize {
        self.q.len()
    }

    /// The KKT check: `z` is a solution when this is at most [`TOLERANCE`](crate::TOLERANCE).
    ///
    /// It is the largest violation in any row, as a share of the terms that the row sums, so the
    /// units of rows and unknowns do not matter. It is infinite for a `z` that is negative, not
    /// finite, of the wrong length, or so large that `q` is lost in its rounding.
    pub fn residual(&self, z: &[f64]) -> f64 {
        if z.len() == self.size() { Checker::default().residual(self, z) } else { f64::INFINITY }
    }

    /// Whether `y ≥ 0`, `Mᵀy ≤ 0` (to rounding) and `q·y < 0`, which rule out every `z ≥ 0`.
    pub fn is_refuted_by(&self, y: &[f64]) -> bool {
        y.len() == self.size() && check::refutes(self, y)
    }
}
