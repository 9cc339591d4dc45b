//! Projected Gauss-Seidel: `zᵢ ← max(0, zᵢ − (M z + q)ᵢ / Mᵢᵢ)`, for each `i` in turn.

use crate::check::{AIM, TOLERANCE};
use crate::kernels::{axpy, larger, vectorised};
use crate::{Attempt, Lcp, LcpSolver, Reason, Workspace};

/// The residual is checked at least once in this many sweeps, in case steps stay large at a solution.
const CHECK_EVERY: usize = 64;
/// After a check fails, the next waits for steps to shrink as far as the residual must, but to no less than this share.
const NEXT_CHECK: f64 = 0.01;
/// Far from the answer the steps need not shrink, so their rate is judged after this share of the patience.
const WARM_UP: f64 = 0.05;

/// Projected Gauss-Seidel: needs a positive diagonal, and converges when the matrix is symmetric
/// positive definite or diagonally dominant. Its memory is a few vectors.
#[derive(Debug, Clone)]
pub struct Pgs {
    max_iterations: usize,
}

impl Default for Pgs {
    fn default() -> Self {
        Self { max_iterations: 10_000 }
    }
}

impl Pgs {
    /// The most sweeps to make (default 10,000).
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations }
    }
}

impl LcpSolver for Pgs {
    fn name(&self) -> &str {
        "pgs"
    }

    fn attempt(&self, problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> Attempt {
        relax(problem, z, workspace, self.max_iterations, f64::INFINITY)
    }

    fn allows_pack_sweeps(&self) -> bool {
        true
    }
}

/// Sweeps until the residual is small. Leaves early, with a good guess in `z`, once the rate of
/// convergence foretells more than `patience` further sweeps.
pub(crate) fn relax(
    problem: &Lcp,
    z: &mut [f64],
    workspace: &mut Workspace,
    max_sweeps: usize,
    patience: f64,
) -> Attempt {
    let Workspace { checker, inverse_diagonal, .. } = workspace;
    inverse_diagonal.clear();
    inverse_diagonal.extend((0..z.len()).map(|i| 1.0 / problem.matrix.get(i, i)));
    if !inverse_diagonal.iter().all(|&inverse| inverse > 0.0 && inverse.is_finite()) {
        return Attempt::gave_up(Reason::UnsuitableMatrix, 0);
    }
    if !problem.matrix.is_sparse() {
        checker.w.clear();
        checker.w.extend_from_slice(problem.q);
        vectorised(
            #[inline(always)]
            || problem.matrix.multiply(z, &mut checker.w),
        );
    }
    // The check costs a sweep, so it waits until the steps are this small beside z.
    let mut trigger = AIM;
    // Unknowns with q = 0 can keep each other a hair above 0 for ever, unless they start again from it.
    let mut may_hold_dust = z.iter().any(|&z| z > 0.0);
    let mut earlier = [f64::INFINITY; 2];
    for sweep in 1..=max_sweeps {
        let (step, length) = match problem.matrix.is_sparse() {
            true => sweep_rows(problem, inverse_diagonal, z),
            false => sweep_columns(problem, inverse_diagonal, z, &mut checker.w),
        };
        if !length.is_finite() {
            return Attempt::gave_up(Reason::Diverged, sweep);
        }
        let change = step / larger(length, f64::MIN_POSITIVE);
        if change <= trigger || sweep % CHECK_EVERY == 0 || sweep == max_sweeps {
            if change <= trigger && std::mem::take(&mut may_hold_dust) {
                let is_dust = |(z, q): &(&mut f64, &f64)| **q == 0.0 && **z < TOLERANCE * length;
                z.iter_mut().zip(problem.q).filter(is_dust).for_each(|(z, _)| *z = 0.0);
            }
            let residual = checker.residual(problem, z);
            let cannot_improve = change <= f64::EPSILON || sweep == max_sweeps;
            if residual <= AIM || (cannot_improve && residual <= TOLERANCE) {
                return Attempt::solved(sweep);
            }
            if change == 0.0 {
                return Attempt::gave_up(Reason::FailedCheck, sweep);
            }
            trigger = trigger.min(change * (AIM / residual).max(NEXT_CHECK));
        }
        let can_judge = sweep >= 3 && sweep as f64 >= WARM_UP * patience && change > AIM;
        if can_judge && change * (change / earlier[0]).powi((patience / 2.0) as i32) > AIM {
            return Attempt::gave_up(Reason::IterationLimit, sweep);
        }
        earlier = [earlier[1], change];
    }
    Attempt::gave_up(Reason::IterationLimit, max_sweeps)
}

/// A dense sweep, which keeps `w = M z + q` current and so never reads a column whose unknown
/// stays at 0. Returns the 1-norms of the step and of `z`.
fn sweep_columns(
    problem: &Lcp,
    inverse_diagonal: &[f64],
    z: &mut [f64],
    w: &mut [f64],
) -> (f64, f64) {
    vectorised(
        #[inline(always)]
        || {
            let (mut step, mut length) = (0.0, 0.0);
            for j in 0..z.len() {
                let next = larger(0.0, z[j] - w[j] * inverse_diagonal[j]);
                let change = next - z[j];
                if change != 0.0 {
                    axpy(w, change, problem.matrix.column(j));
                    z[j] = next;
                    step += change.abs();
                }
                length += next;
            }
            (step, length)
        },
    )
}

fn sweep_rows(problem: &Lcp, inverse_diagonal: &[f64], z: &mut [f64]) -> (f64, f64) {
    let (mut step, mut length) = (0.0, 0.0);
    for i in 0..z.len() {
        let (columns, values) = problem.matrix.row(i);
        let w = columns
            .iter()
            .zip(values)
            .fold(problem.q[i], |w, (&j, value)| w + value * z[j as usize]);
        let next = larger(0.0, z[i] - w * inverse_diagonal[i]);
        step += (next - z[i]).abs();
        length += next;
        z[i] = next;
    }
    (step, length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, dominant, product, sparse, vector};

    #[test]
    fn both_sweeps_match_the_formula() {
        for n in 1..20 {
            let (matrix, q) = (dominant(n, false), vector(n, 1));
            let inverses: Vec<f64> = (0..n).map(|i| 1.0 / matrix.get(i, i)).collect();
            let [mut plain, mut by_rows, mut by_columns] = [(); 3].map(|()| vec![0.0; n]);
            let mut w = q.clone();
            for _ in 0..3 {
                for i in 0..n {
                    plain[i] =
                        (plain[i] - (product(&matrix, &plain)[i] + q[i]) * inverses[i]).max(0.0);
                }
                sweep_rows(&Lcp::new(&sparse(&matrix), &q).unwrap(), &inverses, &mut by_rows);
                sweep_columns(&Lcp::new(&matrix, &q).unwrap(), &inverses, &mut by_columns, &mut w);
                assert_close(&by_rows, &plain, 1e-14);
                assert_close(&by_columns, &plain, 1e-14);
            }
        }
    }
}
