//! The hybrid method: exact solves of a separable model that samples keep correcting.

mod descent;
mod fit;
mod grid;
mod multipliers;
mod point;
mod polyline;
mod sampled;
mod search;
mod side;
mod strides;

use hedgeflow_model::{Coupling, Estimator, Gradient, Problem, Request, Sample, Scenarios};

use crate::error::Error;
use crate::lowering::{Solved, conclude, scenario_lp};
use crate::proof::GapKind;
use crate::search::{Context, Found, Purpose, Search, Step};
use descent::Descent;
use multipliers::Multipliers;
use strides::Strides;

const RESTARTS: usize = 8;
/// Restarts that find nothing in this round, or a later one, end the search.
const STALLED_ROUNDS: usize = 5;
/// With this few demands over all scenarios, the whole LP is quick, and leaves no gap.
const SMALL_LP: usize = 1_000;
/// Up to this many demands, the whole LP finishes a problem that the rounds leave unproved.
const RESCUE_LP: usize = 5_000;
/// The same two limits in whole units, each with the most integers that it can branch on.
const SMALL_INTEGER_LP: (usize, usize) = (200, 20);
const RESCUE_INTEGER_LP: (usize, usize) = (2_000, 10);

pub(crate) struct Hybrid<'a> {
    context: &'a Context<'a>,
    descent: Descent<'a>,
    strides: Option<Strides>,
    /// Every outcome, if they can be summed.
    outcomes: Option<Scenarios>,
    best: Option<Solved>,
    multipliers: Option<Multipliers>,
    sample_size: usize,
    /// The least product so far of a sampled bound and its sample's size.
    noise: f64,
    /// Whether samples are solved by the method of multipliers, and not by the descent.
    has_kinks: bool,
    round: usize,
    tolerance: f64,
}

fn has_discrete_demand(problem: &Problem) -> bool {
    problem.marginals().iter().any(|marginal| !marginal.is_continuous())
}

impl<'a> Hybrid<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Result<Self, Error> {
        let default = if context.problem.coupling() == Coupling::Jumps { 1e-3 } else { 1e-4 };
        let outcomes = context.outcomes();
        Ok(Self {
            context,
            descent: Descent::new(context, estimator)?,
            strides: Strides::new(context.problem, outcomes.is_some()),
            outcomes,
            best: None,
            multipliers: None,
            sample_size: sampled::first_sample_size(context),
            noise: f64::INFINITY,
            has_kinks: sampled::suits_multipliers(context.problem)
                && has_discrete_demand(context.problem),
            round: 0,
            tolerance: context.settings.tolerance.unwrap_or(default),
        })
    }

    /// Whether a plan that no nearby one beats is the best of all.
    fn is_convex(&self) -> bool {
        let problem = self.context.problem;
        problem.coupling() == Coupling::Separable || sampled::suits_multipliers(problem)
    }

    /// The outcomes, if the problem is one LP over them, and within the limits that apply to it.
    fn outcomes_within(&self, in_fractions: usize, whole: (usize, usize)) -> Option<&Scenarios> {
        let problem = self.context.problem;
        let (demands, integers) = if problem.pack().is_some() { whole } else { (in_fractions, 0) };
        self.outcomes.as_ref().filter(|outcomes| {
            problem.coupling() == Coupling::Convex
                && outcomes.count() * problem.destinations().len() <= demands
                && scenario_lp::integers(problem) <= integers
        })
    }

    /// Plans for the diagonal alone. Returns the last step if nothing more is needed.
    fn start(&mut self, found: &mut Found) -> Result<Option<Step>, Error> {
        let (context, problem, curves) = (self.context, self.context.problem, &self.descent.curves);
        let is_separable = problem.coupling() == Coupling::Separable;
        let solved = match self.descent.separable.solve(curves, None)? {
            Ok(solved) if !(solved.was_interrupted || is_separable && self.outcomes.is_some()) => {
                solved
            }
            answer => return conclude(answer, is_separable, found).map(Some),
        };
        found.plan = Some(solved.plan.clone());
        if let Some(outcomes) = self.outcomes_within(SMALL_LP, SMALL_INTEGER_LP) {
            let answer = scenario_lp::solve(context, curves, outcomes)?;
            return conclude(answer, true, found).map(Some);
        }
        if self.outcomes.is_none() {
            let pilot = context.sample(Purpose::Pilot, 0, self.sample_size / 4);
            let request = Request::default().gradient(Gradient::Adjoint);
            self.descent.controls = self
                .descent
                .estimator
                .estimate(&solved.plan.levels(problem), &pilot, request)?
                .slopes()
                .to_vec();
            found.samples += pilot.size();
        }
        self.best = Some(solved);
        Ok(None)
    }

    /// Replaces a last step that proved too little with the whole LP, if that is small enough.
    fn finish(&self, step: Step, found: &mut Found) -> Result<Step, Error> {
        let is_unproved = match step {
            Step::Converged => found.gap.is_none_or(|gap| gap.kind != GapKind::Proved),
            Step::Stalled => true,
            _ => false,
        };
        let outcomes = self.outcomes_within(RESCUE_LP, RESCUE_INTEGER_LP);
        let Some(outcomes) = outcomes.filter(|_| is_unproved) else { return Ok(step) };
        match scenario_lp::solve(self.context, &self.descent.curves, outcomes)? {
            Ok(solved) if solved.was_interrupted => Err(Error::Interrupted),
            answer => conclude(answer, true, found),
        }
    }

    /// With nothing sampled and no convexity, the gap is what restarts from nearby plans still find.
    fn local_round(
        &self,
        start: Solved,
        outcomes: &Scenarios,
        found: &mut Found,
    ) -> Result<(Solved, Step), Error> {
        let problem = self.context.problem;
        let sample = &Sample::listed(problem, outcomes).remembered();
        let mut best = self.search(start, sample, found)?;
        if let Some(relaxed) = self.relaxed(&best.solved, outcomes, found)? {
            let rounded = self.rounded(relaxed.best.clone(), sample, found)?;
            let rival = self.improve(rounded, sample, self.tolerance / 200.0, found, false)?.end;
            best = if rival.cost < best.cost { rival } else { best };
            best.record(found);
            let gap = relaxed.gap_at(self.context, best.cost)?;
            if gap.relative <= self.tolerance {
                found.gap = Some(gap);
                return Ok((best.solved, Step::Converged));
            }
        }
        let (before, mut promise) = (best.cost, 0.0);
        let restarts = if sample.size() > 1 { RESTARTS } else { 2 };
        for index in 0..restarts {
            let run = self.improve(
                self.shaken(&best, 100 + index, 0.1)?,
                sample,
                self.tolerance / 200.0,
                found,
                false,
            )?;
            promise += run.nearby_promise / restarts as f64;
            best = self.beyond(best, run.end, sample, found)?;
        }
        best.record(found);
        let bound = best.cost - (before - best.cost + promise);
        let gap = self.context.scale.gap(GapKind::Local, best.cost, bound)?;
        found.gap = Some(gap);
        let step = match gap.relative <= self.tolerance {
            true => Step::Converged,
            false if self.round >= STALLED_ROUNDS && best.cost == before => Step::Stalled,
            false => Step::Continue,
        };
        Ok((best.solved, step))
    }

    /// For a problem that is convex but for its whole units, the optimum and the bound with fractions allowed.
    fn relaxed(
        &self,
        start: &Solved,
        outcomes: &Scenarios,
        found: &mut Found,
    ) -> Result<Option<Multipliers>, Error> {
        let problem = self.context.problem;
        if self.round > 1
            || problem.coupling() != Coupling::Convex
            || problem.lanes().gains().is_some()
        {
            return Ok(None);
        }
        let mut relaxed = Multipliers::new(&self.descent, start.clone(), outcomes)?;
        relaxed.settle(&self.descent, outcomes, self.tolerance / 10.0, found)?;
        Ok(Some(relaxed))
    }
}

impl Search for Hybrid<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        if self.round == 0
            && let Some(step) = self.start(found)?
        {
            return Ok(step);
        }
        self.round += 1;
        let start = self.best.take().ok_or(Error::Interrupted)?;
        let (best, step) = match &self.outcomes {
            None => self.sampled_round(start, found)?,
            Some(outcomes) if self.is_convex() => {
                let mut multipliers = match self.multipliers.take() {
                    Some(multipliers) => multipliers,
                    None => Multipliers::new(&self.descent, start.clone(), outcomes)?,
                };
                let step = multipliers.round(&self.descent, outcomes, self.tolerance, found)?;
                multipliers.record(found);
                found.gap = Some(multipliers.gap(self.context)?);
                self.multipliers = Some(multipliers);
                (start, step)
            }
            Some(outcomes) => self.local_round(start, outcomes, found)?,
        };
        self.best = Some(best);
        self.finish(step, found)
    }
}
