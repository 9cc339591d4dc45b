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
pub(crate) fn refutes(problem: &Lcp, y: &[f64]) -> bool {
    let mut excess = vec![0.0; y.len()];
    problem.matrix.for_each_entry(|i, j, value| {
        excess[j] += y[i] * (value - CERTIFICATE_ROUNDING * value.abs())
    });
    let margin: f64 = y.iter().zip(problem.q).map(|(y, q)| y * (q + TOLERANCE * q.abs())).sum();
    y.iter().all(|&y| y >= 0.0 && y.is_finite())
        && excess.iter().all(|&excess| excess <= 0.0)
        && margin < 0.0
}
