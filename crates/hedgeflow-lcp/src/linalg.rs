//! The routines of faer that the crates above this one need. They are no part of the API.
//!
//! faer is generic, so each crate that calls it compiles its kernels again, which takes about five
//! seconds. Behind these plain functions they are compiled once, with those of `factor`.

use faer::sparse::{SparseColMat, Triplet};
use faer::{MatRef, Side};

pub use faer::Mat;

pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    left * right
}

/// The lower triangle `L` of `L Lᵀ = matrix`, if the symmetric matrix is positive definite.
pub fn cholesky(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    Some(matrix.llt(Side::Lower).ok()?.L().to_owned())
}

/// A symmetric matrix's eigenvalues from the least, and a column with the eigenvector of each.
pub fn eigen(matrix: &Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
    let eigen = matrix.self_adjoint_eigen(Side::Lower).ok()?;
    Some((eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned()))
}

/// For a symmetric matrix given as rows, columns and values, which are summed where they repeat.
pub fn is_positive_definite(size: usize, entries: &[(usize, usize, f64)]) -> bool {
    let entries: Vec<_> = entries.iter().map(|&(i, j, value)| Triplet::new(i, j, value)).collect();
    SparseColMat::try_new_from_triplets(size, size, &entries)
        .is_ok_and(|matrix| matrix.sp_cholesky(Side::Lower).is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With 2 on the diagonal and `tie` off it, the eigenvalues are `2 − tie` and `2 + tie`.
    #[test]
    fn a_matrix_of_two_rows_matches_its_closed_forms() {
        for tie in [1.0, 3.0] {
            let matrix = Mat::from_fn(2, 2, |i, j| if i == j { 2.0 } else { tie });
            let (values, vectors) = eigen(&matrix).unwrap();
            let images = product(matrix.as_ref(), vectors.as_ref());
            for (k, expected) in [2.0 - tie, 2.0 + tie].into_iter().enumerate() {
                assert!((values[k] - expected).abs() < 1e-14);
                assert!((images[(0, k)] - expected * vectors[(0, k)]).abs() < 1e-14);
            }
            let entries = [(0, 0, 1.0), (0, 0, 1.0), (1, 1, 2.0), (0, 1, tie), (1, 0, tie)];
            assert_eq!(is_positive_definite(2, &entries), tie < 2.0);
            let square = cholesky(&matrix).map(|root| product(root.as_ref(), root.transpose()));
            assert_eq!(square.is_some(), tie < 2.0);
            assert!(square.is_none_or(|square| (square - matrix).norm_max() < 1e-14));
        }
    }
}
