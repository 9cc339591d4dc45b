//! What a solve returns.

use hedgeflow_model::Plan;
use hedgeflow_network::Unproved;

use crate::evaluation::Evaluation;
use crate::method::Method;
use crate::proof::{Gap, LowerBound};
use crate::search::{Prices, Stop};

/// A plan, or the reason that there is none.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Outcome {
    /// A plan that keeps to every limit.
    Feasible(Box<Solution>),
    /// No plan does.
    Infeasible(Infeasible),
}

impl Outcome {
    /// The solution, or the infeasibility as an error.
    pub fn into_solution(self) -> Result<Solution, Infeasible> {
        match self {
            Self::Feasible(solution) => Ok(*solution),
            Self::Infeasible(infeasible) => Err(infeasible),
        }
    }
}

/// A problem whose limits cannot all be met.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("no plan exists: {reason}")]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Infeasible {
    /// Why, in a planner's words.
    pub reason: String,
    /// The method that ran.
    pub method: Method,
    /// The seed that it was given.
    pub seed: u64,
    /// What was assumed or left out on the way to the problem, for the caller to fill in. It may be why there is no plan.
    pub assumptions: Vec<String>,
}

impl Infeasible {
    pub(crate) fn new(reason: String, method: Method, seed: u64) -> Self {
        Self { reason, method, seed, assumptions: Vec::new() }
    }
}

/// A plan, what it costs, and how good it is known to be.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Solution {
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) stop: Option<Stop>,
    pub(crate) unproved: Option<Unproved>,
    pub(crate) evaluation: Evaluation,
    pub(crate) gap: Option<Gap>,
    /// The bound behind the gap.
    pub(crate) bound: Option<f64>,
    pub(crate) lower_bound: Option<LowerBound>,
    pub(crate) prices: Prices,
    pub(crate) iterations: usize,
    pub(crate) samples: usize,
    pub(crate) seconds: f64,
    pub(crate) history: Vec<f64>,
}

impl Solution {
    /// The method that ran; never `Auto`.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The seed that it was given.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Why it ended early. `None` means solved.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the proof failed, if it ended with [`Stop::Unproved`].
    pub fn unproved(&self) -> Option<Unproved> {
        self.unproved
    }

    /// What to ship.
    pub fn plan(&self) -> &Plan {
        self.evaluation.plan()
    }

    /// The plan's expected cost.
    pub fn expected_cost(&self) -> f64 {
        self.evaluation.expected_cost().value
    }

    /// What was made least: the expected cost, unless the problem is averse to risk. The gap, the lower bound and the prices refer to it.
    pub fn objective(&self) -> f64 {
        self.evaluation.objective().value
    }

    /// The plan's costs and service. Any sample behind them played no part in choosing the plan.
    pub fn evaluation(&self) -> &Evaluation {
        &self.evaluation
    }

    /// The bound on the gap, if the method has one.
    pub fn gap(&self) -> Option<Gap> {
        self.gap
    }

    /// An objective that no plan at all can beat, even where the [`gap`](Self::gap) is only local, or missing.
    pub fn lower_bound(&self) -> Option<LowerBound> {
        self.lower_bound
    }

    /// The fall in the objective for one more unit of stock at a source, if known.
    pub fn source_price(&self, source: usize) -> Option<f64> {
        *self.prices.sources.get(source)?
    }

    /// The fall in the objective for one more unit on hand at a destination, if known.
    pub fn destination_price(&self, destination: usize) -> Option<f64> {
        *self.prices.destinations.get(destination)?
    }

    /// The steps that the method took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The scenarios that it went through, counting each visit.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The wall time of the solve.
    pub fn solve_seconds(&self) -> f64 {
        self.seconds
    }

    /// The estimated cost after each step of a sampled method; empty for the others.
    pub fn history(&self) -> &[f64] {
        &self.history
    }
}
