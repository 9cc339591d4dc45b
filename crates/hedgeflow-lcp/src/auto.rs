//! The solver that picks a solver.

use crate::{Attempt, Lcp, LcpSolver, Lemke, Reason, Workspace, pgs, pivot, search, small};

/// Block pivoting nearly always ends within ten steps; after this many, Lemke is the better bet.
const PIVOT_STEPS: usize = 50;
/// Past this size a sparse problem is out of Lemke's reach, so pivoting gets its full budget.
const LEMKE_SIZE: usize = 5_000;

/// Tries the solvers from the cheapest to the most general, and moves on when one stalls:
/// single pivots if the problem is small and has no guess, Gauss-Seidel while it converges fast,
/// block pivoting from its guess, Lemke, a search for a certificate of infeasibility, and on small
/// problems a search of the complementary bases.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Auto;

impl LcpSolver for Auto {
    fn name(&self) -> &str {
        "auto"
    }

    fn attempt(&self, problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> Attempt {
        let n = problem.size();
        let is_large = n > LEMKE_SIZE;
        // The number of sweeps that cost as much as the few factorisations that would replace them.
        let patience =
            if problem.matrix.is_sparse() { 1_000.0 } else { (n as f64 / 2.0).min(50.0) };
        let mut attempt = Attempt::gave_up(Reason::UnsuitableMatrix, 0);
        let mut fall_back = |next: &mut dyn FnMut() -> Attempt| {
            if !attempt.is_decided() {
                let next = next();
                attempt = Attempt { iterations: attempt.iterations + next.iterations, ..next };
            }
        };
        if n <= small::MAX_SIZE && !problem.matrix.is_sparse() && z.iter().all(|&z| z == 0.0) {
            fall_back(&mut || small::exchange(problem, z, &mut workspace.checker).by("pivot"));
        }
        fall_back(&mut || pgs::relax(problem, z, workspace, 10_000, patience).by("pgs"));
        let steps = if is_large { pivot::default_limit(problem.matrix) } else { PIVOT_STEPS };
        fall_back(&mut || pivot::exchange(problem, z, workspace, steps).by("pivot"));
        fall_back(&mut || {
            let attempt = Lemke::default().attempt(problem, z, workspace);
            let certificate = if attempt.is_decided() || is_large {
                None
            } else {
                search::refutation(problem, workspace)
            };
            certificate.map_or(attempt, |y| Attempt::infeasible(y, 0)).by("lemke")
        });
        if n <= search::MAX_SIZE {
            fall_back(&mut || search::bases(problem, z, workspace).by("search"));
        }
        attempt
    }

    fn allows_pack_sweeps(&self) -> bool {
        true
    }
}
