//! One list of scenarios, on which plans are costed and reweighted problems are solved.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hedgeflow_model::Plan;
use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::variation::{Narrowing, Weighable, with_problems};

use super::brief::Brief;
use super::master::{Aim, Column};
use crate::error::Error;
use crate::joint::{self, Joint, for_each};
use crate::products::ProductsOutcome;
use crate::tail::Cost;

/// Plans, with what they cost.
#[derive(Clone)]
pub(super) struct Candidate {
    pub plans: Vec<Plan>,
    pub column: Column,
    pub objective: f64,
    /// How far the CVaR lies above the mean.
    pub spread: f64,
}

pub(super) struct Arena<'a> {
    pub brief: &'a Brief<'a>,
    pub joint: Joint,
    weighable: Vec<Weighable>,
    solves: AtomicUsize,
}

impl<'a> Arena<'a> {
    pub fn new(brief: &'a Brief<'a>, joint: Joint) -> Result<Self, Error> {
        let weighable = for_each(brief.products, brief.clock, |at, context| {
            Ok(Weighable::new(context.problem, joint.each[at].clone()))
        })?;
        Ok(Self { brief, joint, weighable, solves: AtomicUsize::new(0) })
    }

    pub fn solves(&self) -> usize {
        self.solves.load(Relaxed)
    }

    pub fn cost<'c>(&'c self, column: &'c Column) -> Cost<'c> {
        Cost { listed: &column.costs, probabilities: &self.joint.probabilities, sd: column.sd() }
    }

    pub fn candidate(&self, plans: Vec<Plan>) -> Result<Candidate, Error> {
        let costs = self.joint.costs(self.brief.products, self.brief.clock, &plans)?;
        Ok(self.with_costs(plans, costs))
    }

    pub fn with_costs(&self, plans: Vec<Plan>, costs: Vec<f64>) -> Candidate {
        let each = joint::paired(self.brief.products, &plans).enumerate();
        let swings = each.flat_map(|(at, (problem, plan))| {
            joint::swings(problem, plan).map(move |(lane, swing)| ((at, lane), swing))
        });
        let column = Column { costs, swings: swings.collect() };
        let (cost, aversion) = (self.cost(&column), self.brief.aversion);
        let (mean, cvar) = (cost.mean(), cost.tail(aversion.level(), None).cvar);
        Candidate { plans, column, objective: aversion.objective(mean, cvar), spread: cvar - mean }
    }

    /// The least expected cost under the aim's weights and tilts, within any narrower limits for each product.
    pub fn solve(
        &self,
        aim: &Aim,
        within: &[Narrowing],
        start: &[Plan],
        tolerance: f64,
    ) -> Result<ProductsOutcome, Error> {
        let (brief, none) = (self.brief, Narrowing::default());
        let problems = for_each(brief.products, brief.clock, |at, context| {
            let weights = if self.joint.each[at].count() == 1 { &[1.0] } else { &aim.weights[..] };
            let first = aim.tilts.partition_point(|own| own.0.0 < at);
            let own = aim.tilts[first..].iter().take_while(|own| own.0.0 == at);
            let sds = context.problem.lanes().cost_sds().unwrap_or_default();
            let surcharges: Vec<_> =
                own.map(|&((_, lane), tilt)| (lane, tilt * sds[lane])).collect();
            Ok(self.weighable[at].vary(weights, &surcharges, within.get(at).unwrap_or(&none)))
        })?;
        self.solves.fetch_add(1, Relaxed);
        (brief.oracle)(&with_problems(brief.products, problems.into_iter()), start, tolerance)
    }
}

/// `Σ share · plan` for each product. Where the plans agree, the quantity stays as it is, unrounded.
pub(super) fn blend(parts: &[(f64, &[Plan])]) -> Vec<Plan> {
    let one = |at: usize| {
        let each = parts.iter().flat_map(|&(share, plans)| {
            plans[at].shipments().iter().map(move |&(lane, quantity)| (lane, share, quantity))
        });
        let mut all: Vec<_> = each.collect();
        sort_by(&mut all, |a, b| a.0.cmp(&b.0));
        Plan::new(all.chunk_by(|a, b| a.0 == b.0).map(|lane| {
            let agree = lane.len() == parts.len() && lane.iter().all(|own| own.2 == lane[0].2);
            (lane[0].0, if agree { lane[0].2 } else { lane.iter().map(|own| own.1 * own.2).sum() })
        }))
    };
    (0..parts[0].1.len()).map(one).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blend_leaves_a_common_quantity_unrounded() {
        let plans = [1, 2, 2].map(|lane| [Plan::new([(0, 0.7), (lane, 10.0)])]);
        let mixed = blend(&[(0.1, &plans[0]), (0.2, &plans[1]), (0.7, &plans[2])]);
        assert_eq!(mixed[0].shipments(), [(0, 0.7), (1, 1.0), (2, 9.0)]);
    }
}
