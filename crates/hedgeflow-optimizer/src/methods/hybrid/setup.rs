//! What every search of the hybrid method works with, and what it returns.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hedgeflow_model::{Coupling, Estimate, Estimator, Request, Sample, Scenarios};
use hedgeflow_network::Unproved;

use crate::error::{Error, numerical};
use crate::lowering::{
    Answer, Curve, Routes, Separable, Solved, Ties, is_network, rounding, scenario_lp,
};
use crate::search::{Context, Prices};

/// An integer program on this many lanes takes about a second.
const FEW_LANES: usize = 32;

/// How a search on one sample ended. The costs are on that sample.
pub(super) struct Run {
    pub plan: Solved,
    pub cost: f64,
    pub start_cost: f64,
    /// No plan that the search covers costs less.
    pub floor: f64,
    /// The worth of one more unit at each place, if the search came by it.
    pub prices: Option<Prices>,
}

impl Run {
    pub fn unmeasured(plan: Solved) -> Self {
        Self { plan, cost: f64::NAN, start_cost: f64::NAN, floor: f64::NEG_INFINITY, prices: None }
    }

    /// Keeps the plan if it is no dearer.
    pub fn offer(&mut self, plan: &Solved, cost: f64) {
        if cost <= self.cost {
            (self.plan, self.cost) = (plan.clone(), cost);
        }
    }
}

pub(super) struct Setup<'a> {
    pub context: &'a Context<'a>,
    pub estimator: Estimator<'a>,
    separable: Separable<'a>,
    routes: Routes<'a>,
    /// The curves of the diagonal.
    pub curves: Vec<Curve<'a>>,
    pub ties: Vec<Ties>,
    /// The same in the problem's [`tie_order`](hedgeflow_model::Problem::tie_order), which keeps a sweep within the cache.
    pub ordered_ties: Vec<Ties>,
    /// Every outcome, if they can be summed.
    pub outcomes: Option<Scenarios>,
    /// For each destination, a length above 0 over which its own slope changes.
    pub widths: Vec<f64>,
    /// The mean cost of a lane.
    pub freight: f64,
    samples: AtomicUsize,
    solves: AtomicUsize,
}

impl<'a> Setup<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Result<Self, Error> {
        let (curves, costs) = (Curve::all(context.problem), context.problem.lanes().costs());
        let ties: Vec<_> = Ties::both(context.problem).into_iter().flatten().collect();
        let any = curves.iter().map(Curve::width).find(|&width| width > 0.0).unwrap_or(1.0);
        let width = |curve: &Curve| if curve.width() > 0.0 { curve.width() } else { any };
        Ok(Self {
            context,
            estimator,
            separable: Separable::new(context)?,
            routes: Routes::new(context.problem)?,
            ordered_ties: ties
                .iter()
                .map(|side| side.in_order(context.problem.tie_order()))
                .collect(),
            ties,
            outcomes: context.outcomes(),
            widths: curves.iter().map(width).collect(),
            curves,
            freight: costs.iter().map(|cost| cost.abs()).sum::<f64>() / costs.len().max(1) as f64,
            samples: 0.into(),
            solves: 0.into(),
        })
    }

    /// Whether the recourse's LP lies under it. A jump would need a larger action than the LCP takes, and
    /// salvage would pay for actions without end.
    pub fn has_convex_model(&self) -> bool {
        self.context.problem.coupling() != Coupling::Jumps
            && self.ties.iter().flat_map(|side| &side.prices).all(|&price| price >= 0.0)
    }

    /// The scenarios gone through, and the separable models solved.
    pub fn work(&self) -> (usize, usize) {
        (self.samples.load(Relaxed), self.solves.load(Relaxed))
    }

    pub fn count(&self, sample: &Sample) {
        self.samples.fetch_add(sample.size(), Relaxed);
    }

    pub fn share(&self, amount: f64, cost: f64) -> f64 {
        self.context.scale.share(amount, cost)
    }

    /// Solves a separable model whose ranges hold the plan in `earlier`, and which is therefore feasible.
    pub fn solve(&self, curves: &[Curve], earlier: &Solved) -> Result<Solved, Error> {
        self.finished(self.find_plan(curves, Some(earlier))?)
    }

    /// Packs on lanes with gains make an integer program. Unless that is small, it is solved in fractions and then rounded.
    pub fn find_plan(&self, curves: &[Curve], earlier: Option<&Solved>) -> Result<Answer, Error> {
        let (context, problem) = (self.context, self.context.problem);
        let is_large = !is_network(problem) && problem.lanes().len() > FEW_LANES;
        if let Some(pack) =
            problem.pack().filter(|_| is_large && problem.coupling() != Coupling::Separable)
        {
            let loose: Vec<_> = curves.iter().map(|&curve| Curve { pack: None, ..curve }).collect();
            if let Ok(solved) = self.routes.solve(context, &loose, earlier)?
                && let Some(plan) = rounding::to_packs(problem, &loose, &solved.plan, pack)
            {
                return Ok(Ok(Solved { plan, proof: Err(Unproved::NoBound), ..solved }));
            }
        }
        self.separable.solve(curves, earlier)
    }

    /// The same, with packs set aside where the curves have none or lanes have gains.
    pub fn solve_network(&self, curves: &[Curve], earlier: &Solved) -> Result<Solved, Error> {
        self.finished(self.routes.solve_again(self.context, curves, earlier)?)
    }

    /// Solves the convex model as one LP, and keeps `start` if that is truly cheaper. `sample` lists the `outcomes`.
    pub fn solve_as_lp(
        &self,
        start: Solved,
        outcomes: &Scenarios,
        sample: &Sample,
    ) -> Result<Run, Error> {
        let plan = self.finished(scenario_lp::solve(self.context, &self.curves, outcomes)?)?;
        let (cost, start_cost) = (self.cost(&plan, sample)?, self.cost(&start, sample)?);
        let (floor, prices) = (cost - plan.proof?.slack, Some(plan.prices.clone()));
        let mut run = Run { plan: start, cost: start_cost, start_cost, floor, prices };
        run.offer(&plan, cost);
        Ok(run)
    }

    fn finished(&self, answer: Answer) -> Result<Solved, Error> {
        self.solves.fetch_add(1, Relaxed);
        let solved = answer.map_err(numerical)?;
        if solved.was_interrupted { Err(Error::Interrupted) } else { Ok(solved) }
    }

    pub fn estimate(
        &self,
        levels: &[f64],
        sample: &Sample,
        request: Request,
    ) -> Result<Estimate, Error> {
        self.count(sample);
        Ok(self.estimator.estimate(levels, sample, request)?)
    }

    /// A plan's true cost on a sample.
    pub fn cost(&self, solved: &Solved, sample: &Sample) -> Result<f64, Error> {
        let problem = self.context.problem;
        let recourse = self.estimate(&solved.plan.levels(problem), sample, Request::default())?;
        Ok(solved.first_stage(problem) + recourse.cost())
    }
}
