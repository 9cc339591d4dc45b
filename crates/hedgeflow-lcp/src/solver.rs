//! The solver interface: a solver makes a claim, and the crate checks it.

use crate::attempt::Claim;
use crate::check::TOLERANCE;
use crate::{Attempt, Lcp, Reason, Status, Workspace};

/// A method for LCPs. Implement [`attempt`](Self::attempt); call [`solve`](Self::solve).
pub trait LcpSolver: Send + Sync {
    /// A short name, such as `lemke`.
    fn name(&self) -> &str;

    /// Looks for a solution and leaves it in `z`, which on entry holds a guess (`≥ 0`) or zeros.
    ///
    /// The claim need not be checked here. Pass `workspace` on when delegating to another solver.
    fn attempt(&self, problem: &Lcp, z: &mut [f64], workspace: &mut Workspace) -> Attempt;

    /// Whether a [`Batch`](crate::Batch) may first try its own Gauss-Seidel sweeps, which take a
    /// whole [`Pack`](crate::Pack) at once, and call this solver only where they fail.
    fn allows_pack_sweeps(&self) -> bool {
        false
    }

    /// Solves `problem` and checks the answer.
    fn solve(&self, problem: &Lcp) -> Solution {
        let mut z = vec![0.0; problem.size()];
        Workspace::with_spare(problem.size(), |workspace| {
            let (attempt, status, residual) = run(self, problem, &mut z, workspace);
            let solved = status == Status::Solved;
            Solution {
                status,
                solver: attempt.solver.map_or_else(|| self.name().to_owned().into(), Into::into),
                z: if solved { z } else { Vec::new() },
                w: if solved { workspace.checker.w.clone() } else { Vec::new() },
                residual,
                iterations: attempt.iterations,
                certificate: match attempt.claim {
                    Claim::Infeasible(y) if status == Status::Infeasible => Some(y),
                    _ => None,
                },
            }
        })
    }
}

/// Runs a solver and judges its claim. Every answer that leaves the crate unpacked passes here.
pub(crate) fn run<S: LcpSolver + ?Sized>(
    solver: &S,
    problem: &Lcp,
    z: &mut [f64],
    workspace: &mut Workspace,
) -> (Attempt, Status, f64) {
    workspace.factor.forget();
    let attempt = if problem.q.iter().all(|&q| q >= 0.0) {
        z.fill(0.0);
        Attempt::solved(0)
    } else {
        solver.attempt(problem, z, workspace)
    };
    let mut residual = f64::INFINITY;
    let status = match &attempt.claim {
        Claim::Solved => {
            residual = workspace.checker.settle(problem, z);
            if residual <= TOLERANCE { Status::Solved } else { Status::GaveUp(Reason::FailedCheck) }
        }
        Claim::Infeasible(y) if problem.is_refuted_by(y) => Status::Infeasible,
        Claim::Infeasible(_) => Status::GaveUp(Reason::FailedCheck),
        Claim::GaveUp(reason) => Status::GaveUp(*reason),
    };
    (attempt, status, residual)
}

/// The checked outcome of a solve.
#[derive(Debug, Clone)]
pub struct Solution {
    status: Status,
    solver: std::borrow::Cow<'static, str>,
    z: Vec<f64>,
    w: Vec<f64>,
    residual: f64,
    iterations: usize,
    certificate: Option<Vec<f64>>,
}

impl Solution {
    /// Solved, infeasible, or gave up.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The solver that had the last word. For [`Auto`](crate::Auto), the one that it chose.
    pub fn solver(&self) -> &str {
        &self.solver
    }

    /// The solution, if solved.
    pub fn z(&self) -> Option<&[f64]> {
        (self.status == Status::Solved).then_some(&self.z)
    }

    /// `M z + q`, if solved.
    pub fn w(&self) -> Option<&[f64]> {
        (self.status == Status::Solved).then_some(&self.w)
    }

    /// The [`Lcp::residual`] of the solution, if solved.
    pub fn residual(&self) -> Option<f64> {
        (self.status == Status::Solved).then_some(self.residual)
    }

    /// The proof, if infeasible; see [`Lcp::is_refuted_by`].
    pub fn certificate(&self) -> Option<&[f64]> {
        self.certificate.as_deref()
    }

    /// Pivots, sweeps and factorisations, together.
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}
