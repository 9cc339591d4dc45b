//! The solver interface: a solver makes a claim, and the crate checks it.

use std::fmt;

use crate::Lcp;
use crate::check::{Checker, TOLERANCE};
use crate::factor::Factor;
use crate::lemke::Tableau;
use crate::pivot::Partition;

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

/// Memory that the built-in solvers reuse from one problem to the next.
#[derive(Default)]
pub struct Workspace {
    pub(crate) checker: Checker,
    pub(crate) factor: Factor,
    pub(crate) partition: Partition,
    pub(crate) tableau: Tableau,
    pub(crate) inverse_diagonal: Vec<f64>,
}

impl Workspace {
    /// Lends the thread's spare workspace to a small problem, where allocating would take longer
    /// than solving. A large one gets its own, so that little memory outlives a call.
    fn with_spare<T>(size: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static SPARE: std::cell::Cell<Option<Box<Workspace>>> = const { std::cell::Cell::new(None) });
        if size > 256 {
            return work(&mut Self::default());
        }
        let mut workspace = SPARE.take().unwrap_or_default();
        let result = work(&mut workspace);
        SPARE.set(Some(workspace));
        result
    }
}

#[derive(Debug, Clone)]
pub(crate) enum Claim {
    Solved,
    Infeasible(Vec<f64>),
    GaveUp(Reason),
}

/// What a solver claims, before the check.
#[derive(Debug, Clone)]
pub struct Attempt {
    pub(crate) claim: Claim,
    pub(crate) iterations: usize,
    pub(crate) solver: Option<&'static str>,
}

impl Attempt {
    /// `z` holds a solution.
    pub fn solved(iterations: usize) -> Self {
        Self { claim: Claim::Solved, iterations, solver: None }
    }

    /// There is no solution, as `certificate` shows; see [`Lcp::is_refuted_by`].
    pub fn infeasible(certificate: Vec<f64>, iterations: usize) -> Self {
        Self { claim: Claim::Infeasible(certificate), iterations, solver: None }
    }

    /// The solver can say neither.
    pub fn gave_up(reason: Reason, iterations: usize) -> Self {
        Self { claim: Claim::GaveUp(reason), iterations, solver: None }
    }

    pub(crate) fn is_decided(&self) -> bool {
        !matches!(self.claim, Claim::GaveUp(_))
    }

    pub(crate) fn by(self, solver: &'static str) -> Self {
        Self { solver: Some(solver), ..self }
    }
}

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub enum Status {
    /// The answer passed the KKT check.
    Solved,
    /// A checked certificate shows that there is no solution.
    Infeasible,
    /// There may or may not be a solution.
    GaveUp(Reason),
}

/// Why a solver gave up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It reached its limit of iterations.
    IterationLimit,
    /// Its iterates grew without bound.
    Diverged,
    /// The method does not apply to this matrix.
    UnsuitableMatrix,
    /// A principal submatrix that it needed is singular.
    Singular,
    /// Lemke's path ended on a ray that proves nothing.
    Ray,
    /// No nonsingular complementary basis holds a solution.
    NoBasis,
    /// It would need more memory than it allows itself.
    TooLarge,
    /// Its solution or certificate did not pass the check.
    FailedCheck,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Solved => f.write_str("solved"),
            Self::Infeasible => f.write_str("infeasible"),
            Self::GaveUp(reason) => write!(f, "gave up: {reason}"),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::IterationLimit => "it reached its limit of iterations",
            Self::Diverged => "its iterates grew without bound",
            Self::UnsuitableMatrix => "the method does not apply to this matrix",
            Self::Singular => "a principal submatrix is singular",
            Self::Ray => "its path ended on a ray that proves nothing",
            Self::NoBasis => "no nonsingular complementary basis holds a solution",
            Self::TooLarge => "the problem is too large for this method",
            Self::FailedCheck => "its answer did not pass the check",
        })
    }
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
