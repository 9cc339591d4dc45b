//! Lemke's complementary pivoting.

use crate::check::{AIM, TOLERANCE};
use crate::kernels::vectorised;
use crate::tableau::{DUST, End};
use crate::{Attempt, Lcp, LcpSolver, Reason, Workspace, pivot};

/// For each path tried, the share of its column that a pivot must exceed. The first suits
/// degenerate problems; the others, ill-conditioned ones. Later paths also start differently.
const PIVOT_THRESHOLDS: [f64; 4] = [DUST, 1e-14, 1e-9, 0.0];
/// Factorisations allowed for removing the rounding that a long path gathers.
const POLISH_STEPS: usize = 40;

/// Lemke's method, with lexicographic ties. It solves every LCP with a P-matrix, and solves or
/// refutes every one with a positive semidefinite matrix. It makes no use of a guess.
#[derive(Debug, Clone, Default)]
pub struct Lemke {
    max_iterations: Option<usize>,
}

impl Lemke {
    /// The most pivots on each of the four paths that it may try (default `20 n + 100,000 / n`,
    /// and 10,000 more).
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations: Some(max_iterations) }
    }
}

impl LcpSolver for Lemke {
    fn name(&self) -> &str {
        "lemke"
    }

    fn attempt(&self, problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> Attempt {
        let n = problem.size();
        let limit = self.max_iterations.unwrap_or(20 * n + 100_000 / n.max(1) + 10_000);
        workspace.tableau.scaling.fit(problem.matrix);
        let (mut pivots, mut reason) = (0, Reason::Ray);
        for (path, threshold) in PIVOT_THRESHOLDS.into_iter().enumerate() {
            let tableau = &mut workspace.tableau;
            let end = vectorised(
                #[inline(always)]
                || tableau.follow(problem, path, threshold, limit, &mut pivots),
            );
            match end {
                End::Solution => {
                    tableau.read(&tableau.values, z);
                    if workspace.checker.residual(problem, z) <= AIM
                        || polish(problem, z, workspace)
                    {
                        return Attempt::solved(pivots);
                    }
                    reason = Reason::FailedCheck;
                }
                End::Ray(entering) => {
                    if let Some(y) = tableau.certificate(problem, entering) {
                        return Attempt::infeasible(y, pivots);
                    }
                }
                End::GaveUp(Reason::TooLarge) => return Attempt::gave_up(Reason::TooLarge, pivots),
                End::GaveUp(other) => reason = other,
            }
        }
        Attempt::gave_up(reason, pivots)
    }
}

/// Solves the final basis afresh. If it is singular, the path's own answer may still pass.
fn polish(problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> bool {
    pivot::exchange(problem, z, workspace, POLISH_STEPS).is_decided() || {
        workspace.tableau.read(&workspace.tableau.values, z);
        workspace.checker.residual(problem, z) <= TOLERANCE
    }
}
