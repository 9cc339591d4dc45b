//! The routines of faer that the crates above this one need. They are no part of the API.
//!
//! faer is generic, so each crate that calls it compiles its kernels again, which takes about five
//! seconds. Behind these plain functions they are compiled once, with those of `factor`.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Accum, Par, Side};

pub use faer::{Mat, MatMut, MatRef};

pub fn product(left: MatRef<f64>, right: MatRef<f64>) -> Mat<f64> {
    left * right
}

/// The lower triangle `L` of `L Lᵀ = matrix`, if the symmetric matrix is positive definite.
pub fn cholesky(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    Some(matrix.llt(Side::Lower).ok()?.L().to_owned())
}

/// `right ← L⁻¹ right`, where `L` is the lower triangle of `root`.
pub fn solve_lower(root: MatRef<f64>, right: MatMut<f64>) {
    solve_lower_triangular_in_place(root, right, Par::Seq);
}

/// `right ← L⁻ᵀ right`.
pub fn solve_upper(root: MatRef<f64>, right: MatMut<f64>) {
    solve_upper_triangular_in_place(root.transpose(), right, Par::Seq);
}

/// `out ← out − left · rightᵀ`.
pub fn subtract_product(out: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    faer::linalg::matmul::matmul(out, Accum::Add, left, right.transpose(), -1.0, Par::Seq);
}

/// `out ← out − rows · rowsᵀ`, in the lower triangle alone.
pub fn subtract_square(out: MatMut<f64>, rows: MatRef<f64>) {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        out,
        lower,
        Accum::Add,
        rows,
        whole,
        rows.transpose(),
        whole,
        -1.0,
        Par::Seq,
    );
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
