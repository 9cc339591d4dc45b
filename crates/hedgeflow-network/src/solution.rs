//! What a solve returns.

use crate::finish::Finished;
use crate::problem::Bottleneck;
use crate::proof::{Proof, Unproved};

/// A plan, or the reason that there is none.
#[derive(Debug, Clone)]
pub enum Outcome {
    /// A feasible plan. Its [`gap`](Solution::gap) says how near the optimum it is proved to be.
    Feasible(Solution),
    /// No plan meets the limits.
    Infeasible(Bottleneck),
}

/// A feasible plan, with its proof.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(crate) plan: Finished,
    pub(crate) proof: Result<Proof, Unproved>,
    pub(crate) iterations: usize,
}

impl Solution {
    /// `(lane, quantity)` for each lane in use, in order of lane. Those not full form a forest,
    /// or with gains one whose trees may each hold a cycle.
    pub fn flows(&self) -> &[(usize, f64)] {
        &self.plan.flows
    }

    /// What each destination receives, less what it sends on.
    pub fn delivered(&self) -> &[f64] {
        &self.plan.delivered
    }

    /// The cost of the plan.
    pub fn cost(&self) -> f64 {
        self.plan.cost
    }

    /// No plan costs less than this. It is −∞ if the plan is [`unproved`](Self::unproved).
    pub fn lower_bound(&self) -> f64 {
        self.proof.map_or(f64::NEG_INFINITY, |proof| proof.lower_bound)
    }

    /// The distance to the bound, by [`GapScale::gap`](crate::GapScale::gap): a share of the cost,
    /// unless that is near 0. It is infinite if the plan is [`unproved`](Self::unproved).
    pub fn gap(&self) -> f64 {
        self.proof.map_or(f64::INFINITY, |proof| proof.gap)
    }

    /// Why the proof failed, if it did.
    pub fn unproved(&self) -> Option<Unproved> {
        self.proof.err()
    }

    /// The fall in cost for one more unit of stock at each source. `None` where one more unit could
    /// go nowhere, or the solve was interrupted.
    pub fn source_prices(&self) -> &[Option<f64>] {
        &self.plan.margins[..self.plan.margins.len() - self.plan.delivered.len()]
    }

    /// The same for one more unit that arrives free at each destination.
    pub fn destination_prices(&self) -> &[Option<f64>] {
        &self.plan.margins[self.plan.margins.len() - self.plan.delivered.len()..]
    }

    /// The pivots of the simplex method.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether the solve was stopped before it reached the optimum.
    pub fn was_interrupted(&self) -> bool {
        self.plan.was_interrupted
    }
}
