//! Single principal pivots on a tableau that fits the first-level cache.
//!
//! In `w = q + M z`, a pivot on `r` exchanges `w_r` for `z_r`. With `f = x_r / M_rr`, each other
//! column `x`, and `q`, becomes `x − f · M_r` with `−f` in row `r`.

use crate::check::{AIM, Checker};
use crate::kernels::vectorised;
use crate::{Attempt, Lcp, Reason};

/// Past this size, sweeps and factorisations repay their set-up.
pub(crate) const MAX_SIZE: usize = 32;

/// Exchanges the most negative variable for its complement until none is left. That takes about one
/// pivot for each positive unknown on most P-matrices, but it can cycle and it gathers rounding, so
/// it gives up soon, and leaves `z` at 0 if it does.
pub(crate) fn exchange(problem: &Lcp, z: &mut [f64], checker: &mut Checker) -> Attempt {
    let pivots = match z.len() {
        ..=8 => pivot_in::<8>(problem, z),
        9..=16 => pivot_in::<16>(problem, z),
        _ => pivot_in::<MAX_SIZE>(problem, z),
    };
    if checker.residual(problem, z) <= AIM {
        return Attempt::solved(pivots);
    }
    z.fill(0.0);
    Attempt::gave_up(Reason::FailedCheck, pivots)
}

/// A column, padded with zeros to a whole number of vectors.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Column<const ROWS: usize>([f64; ROWS]);

impl<const ROWS: usize> Column<ROWS> {
    /// One column's part in a pivot. `keep` is 0 in the pivot's row and 1 elsewhere, since writing
    /// that one entry would stall the next vector load.
    #[inline(always)]
    fn eliminate(&mut self, factor: f64, pivot: &Self, keep: &Self) {
        for i in 0..ROWS {
            self.0[i] = self.0[i] * keep.0[i] - factor * pivot.0[i];
        }
    }
}

/// Returns the number of pivots.
fn pivot_in<const ROWS: usize>(problem: &Lcp, z: &mut [f64]) -> usize {
    let n = z.len();
    vectorised(
        #[inline(always)]
        || {
            let (mut columns, mut values) = ([Column([0.0; ROWS]); ROWS], Column([0.0; ROWS]));
            let columns = &mut columns[..n];
            for (j, column) in columns.iter_mut().enumerate() {
                column.0[..n].copy_from_slice(problem.matrix.column(j));
            }
            values.0[..n].copy_from_slice(problem.q);
            let (mut is_basic, mut pivots) = ([false; ROWS], 0);
            while pivots < 2 * n {
                let (mut row, mut least) = (0, 0.0);
                for (i, &value) in values.0[..n].iter().enumerate() {
                    (row, least) = if value < least { (i, value) } else { (row, least) };
                }
                if least == 0.0 || columns[row].0[row] <= 0.0 {
                    break;
                }
                let inverse = 1.0 / columns[row].0[row];
                let (mut keep, mut pivot) = (Column([0.0; ROWS]), columns[row]);
                for i in 0..ROWS {
                    (keep.0[i], pivot.0[i]) = if i == row { (0.0, 1.0) } else { (1.0, pivot.0[i]) };
                }
                values.eliminate(least * inverse, &pivot, &keep);
                for column in columns.iter_mut() {
                    column.eliminate(column.0[row] * inverse, &pivot, &keep);
                }
                for i in 0..ROWS {
                    columns[row].0[i] = pivot.0[i] * inverse;
                }
                is_basic[row] ^= true;
                pivots += 1;
            }
            for (i, z) in z.iter_mut().enumerate() {
                *z = if is_basic[i] { values.0[i] } else { 0.0 };
            }
            pivots
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, dominant, solution, vector};

    #[test]
    fn every_size_matches_the_plain_iteration() {
        for n in 1..=MAX_SIZE {
            let (matrix, q, mut z) = (dominant(n, false), vector(n, n + 1), vec![0.0; n]);
            assert!(
                exchange(&Lcp::new(&matrix, &q).unwrap(), &mut z, &mut Checker::default())
                    .is_decided()
            );
            assert_close(&z, &solution(&matrix, &q), 1e-12);
        }
    }
}
