//! What a solver claims, and how a solve can end.

use std::fmt;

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
