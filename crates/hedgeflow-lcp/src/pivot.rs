//! Block principal pivoting.

use crate::check::{AIM, TOLERANCE};
use crate::kernels::scramble;
use crate::workspace::Partition;
use crate::{Attempt, Lcp, LcpSolver, Matrix, Reason, Workspace};

/// Block exchanges allowed without a new low in the number of wrong signs.
const PATIENCE: usize = 8;
/// A `w` this far below 0, as a share of its terms, is more than rounding.
const NEGATIVE: f64 = 1e-13;

/// Block principal pivoting: guess which unknowns are positive, solve for them, and exchange all
/// that have the wrong sign. If that stalls it exchanges one at a time by Murty's least-index
/// rule, which cannot cycle on a P-matrix.
#[derive(Debug, Clone, Default)]
pub struct Pivot {
    max_iterations: Option<usize>,
}

impl Pivot {
    /// The most factorisations to make (default 500 to 100,000, by the size of the matrix).
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations) }
    }
}

impl LcpSolver for Pivot {
    fn name(&self) -> &str {
        "pivot"
    }

    fn attempt(&self, problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> Attempt {
        exchange(
            problem,
            z,
            workspace,
            self.max_iterations.unwrap_or_else(|| default_limit(problem.matrix)),
        )
    }
}

/// As many factorisations as go through 500 million entries in all, which takes seconds.
/// Below 14 unknowns the limit halves with each one fewer, as the number of bases does.
pub(crate) fn default_limit(matrix: &Matrix) -> usize {
    (500_000_000 / (matrix.stored() + 1))
        .clamp(500, 100_000)
        .min(500 << matrix.size().saturating_sub(6).min(8))
}

/// Pivots from the support of `z`, or from the negative entries of `q` if `z` is 0.
pub(crate) fn exchange(
    problem: &Lcp,
    z: &mut [f64],
    workspace: &mut Workspace,
    limit: usize,
) -> Attempt {
    let n = z.len();
    let is_cold = z.iter().all(|&z| z <= 0.0);
    workspace.partition.is_basic.clear();
    workspace
        .partition
        .is_basic
        .extend((0..n).map(|i| if is_cold { problem.q[i] < 0.0 } else { z[i] > 0.0 }));
    let (mut fewest, mut patience) = (usize::MAX, PATIENCE);
    for iteration in 1..=limit {
        let Partition { is_basic, support, .. } = &mut workspace.partition;
        support.clear();
        support.extend((0..n).filter(|&i| is_basic[i]));
        if !solve_on_support(problem, z, workspace) {
            return Attempt::gave_up(Reason::Singular, iteration);
        }
        let Workspace { checker, partition: Partition { is_basic, wrong, .. }, .. } = workspace;
        wrong.clear();
        wrong.extend((0..n).filter(|&i| {
            if is_basic[i] { z[i] < 0.0 } else { checker.w[i] < -NEGATIVE * checker.size[i] }
        }));
        // At a degenerate solution rounding can keep a sign wrong for ever, so a stall is checked too.
        if wrong.is_empty() || wrong.len() >= fewest {
            z.iter_mut().for_each(|z| *z = z.max(0.0));
            let enough = if wrong.is_empty() || patience == 0 { TOLERANCE } else { AIM };
            if checker.residual(problem, z) <= enough {
                return Attempt::solved(iteration);
            } else if wrong.is_empty() {
                return Attempt::gave_up(Reason::FailedCheck, iteration);
            }
        }
        if wrong.len() < fewest {
            (fewest, patience) = (wrong.len(), PATIENCE);
        }
        if patience > 0 {
            patience -= 1;
            wrong.iter().for_each(|&i| is_basic[i] ^= true);
        } else if let Some(&i) = wrong.iter().min_by_key(|&&i| scramble(i)) {
            is_basic[i] ^= true;
        }
    }
    Attempt::gave_up(Reason::IterationLimit, limit)
}

/// Sets `z` so that `w` vanishes on the partition's support and `z` off it, and leaves `w` in the
/// checker. Returns false if the block is singular.
pub(crate) fn solve_on_support(problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> bool {
    const REFINEMENTS: usize = 2;
    let Workspace { checker, factor, partition: Partition { support, values, .. }, .. } = workspace;
    if !factor.compute(problem.matrix, support) {
        return false;
    }
    z.fill(0.0);
    for pass in 0..=REFINEMENTS {
        let w = if pass == 0 { problem.q } else { &checker.w };
        values.clear();
        values.extend(support.iter().map(|&i| w[i]));
        factor.solve(values, false);
        support.iter().zip(&*values).for_each(|(&i, correction)| z[i] -= correction);
        checker.measure(problem, z);
        if support.iter().all(|&i| checker.w[i].abs() <= NEGATIVE * checker.size[i]) {
            break;
        }
    }
    z.iter().all(|z| z.is_finite())
}
