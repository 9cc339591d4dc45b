//! One plan in the search.

use hedgeflow_model::{Problem, Slopes};
use hedgeflow_network::ConvexCost;

use crate::lowering::{Curve, Solved};
use crate::search::Found;

/// A plan, and what a sample says of it.
pub(super) struct Point {
    pub solved: Solved,
    pub delivered: Vec<f64>,
    /// The cost of lanes and leftovers.
    pub first_stage: f64,
    pub cost: f64,
    /// The recourse's slope just above each level, and, if any sits on a likely demand, just below.
    pub gradient: Vec<f64>,
    pub gradient_below: Option<Vec<f64>>,
    pub slopes: Vec<Slopes>,
}

impl Point {
    pub fn record(&self, found: &mut Found) {
        self.solved.record(self.cost, found);
    }

    /// How much less than this plan `solved` costs, if the recourse is as `model` says.
    pub fn promise(&self, problem: &Problem, model: &[Curve], solved: &Solved) -> f64 {
        let moves = model.iter().zip(&self.delivered).zip(solved.plan.delivered(problem));
        let fall: f64 = moves.map(|((curve, &from), to)| curve.cost(from) - curve.cost(to)).sum();
        (self.first_stage - solved.first_stage(problem) + fall).max(0.0)
    }
}
