//! Dense symmetric matrices, held by columns. Only the lower triangle is read and written.

use hedgeflow_lcp::linalg::{self, MatMut, MatRef};
use rayon::prelude::*;

/// A matrix is worked on in panels of this many columns: enough for fast products, and few enough to
/// share out among the cores.
const PANEL: usize = 96;
/// Stands in for the root of a pivot that rounding has left at 0 or below. Its unknown then comes out as 0.
const DROPPED_PIVOT: f64 = 1e64;

/// Subtracts `rows · rowsᵀ` from the last columns of a matrix with this side.
pub(super) fn subtract_square(columns: &mut [f64], side: usize, rows: MatRef<f64>) {
    let count = rows.nrows();
    let update = |(at, panel): (usize, &mut [f64])| {
        let (first, width) = (at * PANEL, panel.len() / side);
        let panel = MatMut::from_column_major_slice_mut(panel, side, width);
        let (square, below) =
            panel.subrows_mut(side - count + first, count - first).split_at_row_mut(width);
        let (own, later) = rows.subrows(first, count - first).split_at_row(width);
        linalg::subtract_square(square, own);
        linalg::subtract_product(below, later, own);
    };
    let panels = columns.chunks_mut(PANEL * side.max(1)).enumerate();
    // The first panels are the tallest, so they are handed out first.
    if count > PANEL { panels.par_bridge().for_each(update) } else { panels.for_each(update) }
}

/// Turns the matrix into `L`, where it was `L Lᵀ`.
pub(super) fn cholesky(matrix: &mut [f64], side: usize) {
    for first in (0..side).step_by(PANEL) {
        let end = side.min(first + PANEL);
        let (panel, later) = matrix[first * side..].split_at_mut((end - first) * side);
        for column in first..end {
            let (done, rest) = panel.split_at_mut((column - first) * side);
            let own = &mut rest[column..end];
            for earlier in done.chunks(side).map(|earlier| &earlier[column..end]) {
                own.iter_mut().zip(earlier).for_each(|(own, entry)| *own -= earlier[0] * entry);
            }
            // A NaN stays, and shows in the step.
            let root = if own[0] <= 0.0 { DROPPED_PIVOT } else { own[0].sqrt() };
            own.iter_mut().for_each(|own| *own /= root);
            own[0] = root;
        }
        if end < side {
            let panel = MatMut::from_column_major_slice_mut(panel, side, end - first);
            let (square, mut below) =
                panel.subrows_mut(first, side - first).split_at_row_mut(end - first);
            linalg::solve_lower(square.as_ref(), below.as_mut().transpose_mut());
            subtract_square(later, side, below.as_ref());
        }
    }
}

/// `values ← (L Lᵀ)⁻¹ values`.
pub(super) fn solve(root: &[f64], values: &mut [f64]) {
    let side = values.len();
    for solve in [linalg::solve_lower, linalg::solve_upper] {
        solve(
            MatRef::from_column_major_slice(root, side, side),
            MatMut::from_column_major_slice_mut(values, side, 1),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `min(i, j) + 1` has a factor of all 1s. One row and column of it are 0.
    #[test]
    fn a_row_of_zeros_is_left_out_of_a_solve() {
        let (side, empty) = (2 * PANEL + 7, PANEL + 3);
        let entry =
            |i: usize, j: usize| if i == empty || j == empty { 0.0 } else { (i.min(j) + 1) as f64 };
        let mut matrix: Vec<_> = (0..side * side).map(|at| entry(at % side, at / side)).collect();
        let answer = |i: usize| if i == empty { 0.0 } else { (i % 7) as f64 };
        let mut values: Vec<f64> =
            (0..side).map(|i| (0..side).map(|j| entry(i, j) * answer(j)).sum()).collect();
        cholesky(&mut matrix, side);
        solve(&matrix, &mut values);
        assert!(values.iter().enumerate().all(|(i, value)| (value - answer(i)).abs() < 1e-8));
    }
}
