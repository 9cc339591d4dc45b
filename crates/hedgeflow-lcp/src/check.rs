//! The checks that stand between a solver's claim and the caller.

use crate::Lcp;
use crate::kernels::larger;
use crate::scaling::Scaling;

/// The largest [`Lcp::residual`] that counts as solved.
pub const TOLERANCE: f64 = 1e-9;

/// The residual that our solvers work towards, well inside the tolerance.
pub(crate) const AIM: f64 = 1e-11;

/// A row with `q = 0` may hold nothing but rounding dust, and then has no size of its own. It is
/// measured against at least this share of the solution's largest term, after scaling.
const EMPTY_ROW_SIZE: f64 = 1e-5;

/// On a singular matrix a huge `z` hides any violation among its own terms. So the error must also
/// be at most this share of the part that `q` plays.
const SHARE_OF_Q: f64 = 1e-4;

/// The rounding allowed in `Mᵀy ≤ 0`, as a share of the terms summed.
const CERTIFICATE_ROUNDING: f64 = 1e-12;

impl Lcp<'_> {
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
        y.len() == self.size() && refutes(self, y)
    }
}

/// How far one row is from `w ≥ 0` and `w z = 0`.
#[inline(always)]
pub(crate) fn violation(z: f64, w: f64) -> f64 {
    if z > 0.0 { w.abs() } else { -w }
}

#[derive(Debug, Default)]
pub(crate) struct Checker {
    /// `M z + q` at the last point measured.
    pub w: Vec<f64>,
    /// `|M| |z| + |q|` at that point.
    pub size: Vec<f64>,
    scaling: Scaling,
}

impl Checker {
    pub fn measure(&mut self, problem: &Lcp, z: &[f64]) {
        self.w.clear();
        self.w.extend_from_slice(problem.q);
        self.size.clear();
        self.size.extend(problem.q.iter().map(|q| q.abs()));
        problem.matrix.multiply_with_size(z, &mut self.w, &mut self.size);
    }

    pub fn residual(&mut self, problem: &Lcp, z: &[f64]) -> f64 {
        self.measure(problem, z);
        let (mut worst, mut worst_empty, mut part_of_q) = (0.0, 0.0, 0.0);
        for (((&z, &q), &w), &size) in z.iter().zip(problem.q).zip(&self.w).zip(&self.size) {
            if !(z >= 0.0 && z.is_finite() && size.is_finite()) {
                return f64::INFINITY;
            }
            let inverse = 1.0 / larger(size, f64::MIN_POSITIVE);
            let tally = if q == 0.0 { &mut worst_empty } else { &mut worst };
            *tally = larger(violation(z, w) * inverse, *tally);
            part_of_q = larger(-q * inverse, part_of_q);
        }
        if worst_empty > AIM && worst <= TOLERANCE {
            worst_empty = self.empty_row_residual(problem, z);
        }
        let residual = worst.max(worst_empty);
        let drowned = part_of_q > 0.0
            && residual <= TOLERANCE
            && residual + f64::EPSILON > SHARE_OF_Q * part_of_q;
        if drowned { f64::INFINITY } else { residual }
    }

    fn empty_row_residual(&mut self, problem: &Lcp, z: &[f64]) -> f64 {
        self.scaling.fit_means(problem.matrix);
        let largest =
            z.iter().zip(&self.scaling.columns).map(|(z, unit)| z / unit).fold(0.0, f64::max);
        let share = |i: usize| {
            violation(z[i], self.w[i])
                / self.size[i].max(EMPTY_ROW_SIZE * largest / self.scaling.rows[i])
        };
        (0..z.len()).filter(|&i| problem.q[i] == 0.0).map(share).fold(0.0, f64::max)
    }

    /// The residual of a solver's answer, after clearing the dust that iterative methods leave
    /// where the unknown should be exactly 0.
    pub fn settle(&mut self, problem: &Lcp, z: &mut [f64]) -> f64 {
        for z in z.iter_mut().filter(|z| **z <= 0.0) {
            *z = 0.0;
        }
        let residual = self.residual(problem, z);
        if residual <= TOLERANCE {
            return residual;
        }
        for (i, z) in z.iter_mut().enumerate() {
            if self.w[i] > TOLERANCE * self.size[i] {
                *z = 0.0;
            }
        }
        self.residual(problem, z)
    }
}

/// Farkas's lemma: `y·(M z + q) < 0` for every `z ≥ 0`.
fn refutes(problem: &Lcp, y: &[f64]) -> bool {
    let mut excess = vec![0.0; y.len()];
    problem.matrix.for_each_entry(|i, j, value| {
        excess[j] += y[i] * (value - CERTIFICATE_ROUNDING * value.abs())
    });
    let margin: f64 = y.iter().zip(problem.q).map(|(y, q)| y * (q + TOLERANCE * q.abs())).sum();
    y.iter().all(|&y| y >= 0.0 && y.is_finite())
        && excess.iter().all(|&excess| excess <= 0.0)
        && margin < 0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Matrix;
    use crate::testing::{assert_close, dominant, product, sparse, vector};

    #[test]
    fn both_layouts_measure_the_plain_product() {
        for n in 1..20 {
            let (dense, q, z) = (dominant(n, false), vector(n, 1), vector(n, 2));
            let w: Vec<f64> = product(&dense, &z).iter().zip(&q).map(|(sum, q)| sum + q).collect();
            let size =
                |i: usize| q[i].abs() + (0..n).map(|j| (dense.get(i, j) * z[j]).abs()).sum::<f64>();
            for matrix in [&dense, &sparse(&dense)] {
                let mut checker = Checker::default();
                checker.measure(&Lcp::new(matrix, &q).unwrap(), &z);
                assert_close(&checker.w, &w, 1e-14);
                assert_close(&checker.size, &(0..n).map(size).collect::<Vec<_>>(), 1e-14);
            }
        }
    }

    #[test]
    fn nothing_negative_or_not_finite_passes() {
        let matrix = Matrix::from_rows(&[[1.0, -1.0], [-1.0, 1.0]]).unwrap();
        let [solvable, refutable] =
            [&[-1.0, 2.0], &[-1.0, -1.0]].map(|q| Lcp::new(&matrix, q).unwrap());
        assert!(solvable.residual(&[1.0, 0.0]) == 0.0 && refutable.is_refuted_by(&[1.0, 1.0]));
        assert!(!solvable.is_refuted_by(&[1.0, 1.0]));
        for bad in [f64::NAN, f64::INFINITY, -1.0] {
            assert_eq!(solvable.residual(&[1.0, bad]), f64::INFINITY);
            assert!(!refutable.is_refuted_by(&[bad, bad]));
        }
    }
}
