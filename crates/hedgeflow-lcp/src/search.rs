//! Last resorts, for matrices of no known class.

use crate::attempt::Claim;
use crate::check::TOLERANCE;
use crate::pivot::solve_on_support;
use crate::{Attempt, Lcp, LcpSolver, Lemke, Matrix, Reason, Workspace};

/// Enough to try every basis of 20 unknowns, and the small ones of a larger problem.
const MAX_BASES: usize = 1 << 20;
/// The largest problem worth searching.
pub(crate) const MAX_SIZE: usize = 64;

/// Tries the complementary bases, smallest support first.
pub(crate) fn bases(problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> Attempt {
    let n = problem.size();
    workspace.partition.support.clear();
    for tried in 0..MAX_BASES {
        if !next_subset(&mut workspace.partition.support, n) {
            return Attempt::gave_up(Reason::NoBasis, tried);
        }
        if solve_on_support(problem, z, workspace) {
            z.iter_mut().for_each(|z| *z = z.max(0.0));
            if workspace.checker.residual(problem, z) <= TOLERANCE {
                return Attempt::solved(tried + 1);
            }
        }
    }
    Attempt::gave_up(Reason::IterationLimit, MAX_BASES)
}

fn next_subset(subset: &mut Vec<usize>, n: usize) -> bool {
    let k = subset.len();
    match (0..k).rfind(|&at| subset[at] + (k - at) < n) {
        Some(at) => {
            let first = subset[at] + 1;
            subset.truncate(at);
            subset.extend(first..first + k - at);
        }
        None => {
            subset.clear();
            subset.extend(0..=k);
        }
    }
    subset.len() <= n
}

/// Looks for a proof that `M z + q ≥ 0` has no solution `z ≥ 0`.
///
/// That system and its dual form an LCP with the skew-symmetric matrix `[0, −Mᵀ; M, 0]`, which
/// Lemke's method always solves or refutes.
pub(crate) fn refutation(problem: &Lcp, workspace: &mut Workspace) -> Option<Vec<f64>> {
    let n = problem.size();
    let mut entries = Vec::new();
    problem
        .matrix
        .for_each_entry(|i, j, value| entries.extend([(n + i, j, value), (j, n + i, -value)]));
    let matrix = Matrix::sparse(2 * n, entries).ok()?;
    let q = [&vec![0.0; n], problem.q].concat();
    let attempt =
        Lemke::default().attempt(&Lcp { matrix: &matrix, q: &q }, &mut vec![0.0; 2 * n], workspace);
    workspace.factor.forget();
    match attempt.claim {
        Claim::Infeasible(y) if problem.is_refuted_by(&y[n..]) => Some(y[n..].to_vec()),
        _ => None,
    }
}
