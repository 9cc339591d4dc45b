//! The validated problem.

use crate::Matrix;
use crate::error::{Error, expect_length};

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
}
