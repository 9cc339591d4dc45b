//! The hybrid method: exact solves of a separable model that samples keep correcting.

mod descent;
mod fit;
mod grid;
mod multipliers;
mod polyline;
mod sampled;
mod search;
mod side;
mod units;

use hedgeflow_model::{Coupling, Estimator, Gradient, Problem, Request, Sample, Scenarios};

use crate::context::{Context, Purpose};
use crate::driver::{Found, Search, Step};
use crate::separable::Solved;
use crate::transport_lp::relative;
use crate::{Error, Gap, GapKind, exact, extensive};
use descent::Descent;
use multipliers::Multipliers;
use units::Units;

const RESTARTS: usize = 8;
/// Restarts that find nothing in this round, or a later one, end the search.
const STALLED_ROUNDS: usize = 5;
/// With this few demands over all scenarios, the whole LP is quick, and leaves no gap.
const SMALL_LP: usize = 1_000;
/// The same in whole units, whose branch and bound also needs this few lanes.
const SMALL_INTEGER_LP: (usize, usize) = (200, 30);

pub(crate) struct Hybrid<'a> {
    context: &'a Context<'a>,
    descent: Descent<'a>,
    units: Option<Units>,
    /// Every outcome, if they can be summed.
    outcomes: Option<Scenarios>,
    best: Option<Solved>,
    multipliers: Option<Multipliers>,
    sample_size: usize,
    round: usize,
    tolerance: f64,
}

fn has_discrete_demand(problem: &Problem) -> bool {
    problem.marginals().iter().any(|marginal| !marginal.is_continuous())
}

impl<'a> Hybrid<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Result<Self, Error> {
        let default = if context.problem.coupling() == Coupling::Jumps { 1e-3 } else { 1e-4 };
        Ok(Self {
            context,
            descent: Descent::new(context, estimator)?,
            units: Units::new(context.problem),
            outcomes: context.outcomes(),
            best: None,
            multipliers: None,
            sample_size: context.sample_size(1 << 16, 1024, 8192),
            round: 0,
            tolerance: context.settings.tolerance.unwrap_or(default),
        })
    }

    /// Whether a plan that no nearby one beats is the best of all.
    fn is_convex(&self) -> bool {
        let problem = self.context.problem;
        problem.coupling() == Coupling::Separable
            || (problem.coupling() == Coupling::Convex && !problem.whole_units())
    }

    /// Plans for the diagonal alone. Returns the last step if nothing more is needed.
    fn start(&mut self, found: &mut Found) -> Result<Option<Step>, Error> {
        let (context, problem, curves) = (self.context, self.context.problem, &self.descent.curves);
        let is_separable = problem.coupling() == Coupling::Separable;
        let solved = match self.descent.separable.solve(curves, None)? {
            Ok(solved) if !(solved.was_interrupted || is_separable && self.outcomes.is_some()) => {
                solved
            }
            answer => return exact::record(answer, is_separable, found).map(Some),
        };
        found.plan = Some(solved.plan.clone());
        if let Some(outcomes) = &self.outcomes {
            let (demands, lanes) =
                if problem.whole_units() { SMALL_INTEGER_LP } else { (SMALL_LP, usize::MAX) };
            if problem.coupling() == Coupling::Convex
                && outcomes.count() * curves.len() <= demands
                && problem.lanes().len() <= lanes
            {
                return exact::record(
                    extensive::solve_coupled(context, curves, outcomes)?,
                    true,
                    found,
                )
                .map(Some);
            }
        } else {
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
        if let Some(gap) = self.relaxed_gap(&best.solved, outcomes, found)? {
            found.gap = Some(gap);
            return Ok((best.solved, Step::Converged));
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
            best = if run.end.cost < best.cost { run.end } else { best };
        }
        let gap = relative(problem, before - best.cost + promise, best.cost);
        best.record(found);
        found.gap = Some(Gap { relative: gap, kind: GapKind::Local });
        let step = match gap <= self.tolerance {
            true => Step::Converged,
            false if self.round >= STALLED_ROUNDS && best.cost == before => Step::Stalled,
            false => Step::Continue,
        };
        Ok((best.solved, step))
    }

    /// For a problem that is convex but for its whole units, the gap to a bound that allows
    /// fractions, if that is within the tolerance.
    fn relaxed_gap(
        &self,
        best: &Solved,
        outcomes: &Scenarios,
        found: &mut Found,
    ) -> Result<Option<Gap>, Error> {
        let problem = self.context.problem;
        if problem.coupling() != Coupling::Convex || problem.lanes().gains().is_some() {
            return Ok(None);
        }
        let mut relaxed = Multipliers::new(&self.descent, best.clone(), outcomes)?;
        relaxed.settle(&self.descent, outcomes, self.tolerance / 10.0, found)?;
        Ok(Some(relaxed.gap_of_start(problem)).filter(|gap| gap.relative <= self.tolerance))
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
                let multipliers = match &mut self.multipliers {
                    Some(multipliers) => multipliers,
                    none => none.insert(Multipliers::new(&self.descent, start.clone(), outcomes)?),
                };
                let step = multipliers.round(&self.descent, outcomes, self.tolerance, found)?;
                multipliers.record(found);
                found.gap = Some(multipliers.gap(self.context.problem));
                (start, step)
            }
            Some(outcomes) => self.local_round(start, outcomes, found)?,
        };
        self.best = Some(best);
        Ok(step)
    }
}
