//! The hybrid method: exact solves of a separable model that sampled gradients keep correcting.

mod cuts;
mod descent;
mod fit;

use hedgeflow_model::{Coupling, Estimator, Request, Sample, Scenarios};
use rand::RngExt;

use crate::context::{Context, Purpose};
use crate::curve::Curve;
use crate::driver::{Found, Search, Step};
use crate::separable::Solved;
use crate::statistics::mean_and_margin;
use crate::transport_lp::relative;
use crate::{Error, Gap, GapKind, exact, extensive};
use cuts::Cuts;
use descent::{Descent, Point};

/// The independent samples behind the bound on the gap hold twice the scenarios of the plan's own.
const BOUND_FACTOR: usize = 2;
/// With more destinations, cuts on a drawn sample take too long, and the method stops with the bound that it has.
const MAX_CUT_SIZE: usize = 30;
const RESTARTS: usize = 8;
/// The most demands in the plan's own sample.
const MAX_DEMANDS: usize = 1 << 25;
/// With this few demands over all scenarios, the whole LP is quicker than cuts.
const SMALL_LP: usize = 1_000;

pub(crate) struct Hybrid<'a> {
    context: &'a Context<'a>,
    descent: Descent<'a>,
    /// Every outcome, if they can be summed.
    outcomes: Option<Scenarios>,
    best: Option<Solved>,
    cuts: Option<Cuts>,
    /// Set once a descent has stuck on a kink that only cuts get past.
    has_kinks: bool,
    sample_size: usize,
    round: usize,
    tolerance: f64,
}

impl<'a> Hybrid<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Result<Self, Error> {
        let default = if context.problem.coupling() == Coupling::Jumps { 1e-3 } else { 1e-4 };
        Ok(Self {
            context,
            descent: Descent::new(context, estimator)?,
            outcomes: context.outcomes(),
            best: None,
            cuts: None,
            has_kinks: false,
            sample_size: context.sample_size(1 << 16, 1024, 8192),
            round: 0,
            tolerance: context.settings.tolerance.unwrap_or(default),
        })
    }

    fn is_convex(&self) -> bool {
        matches!(self.context.problem.coupling(), Coupling::Separable | Coupling::Convex)
    }

    /// The best of descents from `start` and, where there may be several optima, from other plans.
    fn search(&self, start: Solved, sample: &Sample, found: &mut Found) -> Result<Point, Error> {
        let enough = self.tolerance / 200.0;
        let mut best = self.descent.run(start, sample, enough, found, true)?.end;
        let other_starts = if self.round > 1 || self.is_convex() {
            0
        } else {
            (64 / best.delivered.len()).clamp(2, 12)
        };
        for index in 0..other_starts {
            let rival = self
                .descent
                .run(self.shaken(&best, index, 1.0)?, sample, 5.0 * enough, found, false)?
                .end;
            if rival.cost < best.cost {
                best = self.descent.run(rival.solved, sample, enough, found, true)?.end;
            }
        }
        Ok(best)
    }

    /// The plan that is best when each slope is off at random, by up to `strength` times its range.
    fn shaken(&self, point: &Point, index: usize, strength: f64) -> Result<Solved, Error> {
        let mut rng = self.context.rng(Purpose::Starts, (self.round << 16) + index);
        let mut curves = fit::curves(&self.descent.curves, point, 1.0, f64::INFINITY);
        curves.iter_mut().for_each(|curve| {
            curve.tilt += strength * rng.random_range(-0.7..0.7) * (curve.short + curve.over)
        });
        self.descent.solve(&curves, &point.solved)
    }

    /// Mak, Morton and Wood's bound: on a fresh sample, the plan's cost less that sample's own
    /// optimum is on average at least the true gap.
    fn sampled_round(&mut self, start: Solved, found: &mut Found) -> Result<(Solved, Step), Error> {
        let (context, size) = (self.context, self.sample_size);
        // Over many destinations the replications differ little, so fewer and larger ones give a tighter bound.
        let replications = if self.descent.curves.len() < 50 { 8 } else { 4 };

        let is_discrete =
            context.problem.marginals().iter().any(|marginal| !marginal.is_continuous());
        // With whole units a replication is solved only locally.
        let kind = if context.problem.coupling() == Coupling::Separable
            || (self.is_convex() && !context.problem.whole_units())
        {
            GapKind::Statistical
        } else {
            GapKind::Local
        };
        let sample = context.sample(Purpose::Search, self.round, size).remembered();
        let mut best = self.search(start, &sample, found)?;
        self.descent.controls.clone_from(&best.slopes);
        if self.has_kinks {
            (best.solved.plan, _) = Cuts::settle(
                &self.descent,
                [&best.solved.plan; 2],
                &sample,
                self.tolerance / 5.0,
                found,
            )?;
            best.record(found);
        }
        drop(sample);
        let (mut gaps, mut stuck) = (Vec::new(), 0);
        for index in 0..replications {
            let sample = context
                .sample(
                    Purpose::Bound,
                    self.round * replications + index,
                    BOUND_FACTOR * size / replications,
                )
                .remembered();
            if self.has_kinks {
                gaps.push(
                    Cuts::settle(
                        &self.descent,
                        [&best.solved.plan; 2],
                        &sample,
                        self.tolerance / 5.0,
                        found,
                    )?
                    .1,
                );
                continue;
            }
            let run = self.descent.run(
                best.solved.clone(),
                &sample,
                self.tolerance / 20.0,
                found,
                false,
            )?;
            let promise = if kind == GapKind::Local { run.nearby_promise } else { run.promise };
            let is_stuck = kind == GapKind::Statistical
                && is_discrete
                && relative(context.problem, promise, best.cost) > self.tolerance / 2.0;
            if is_stuck && best.delivered.len() <= MAX_CUT_SIZE {
                self.has_kinks = true;
                return Ok((best.solved, Step::Continue));
            }
            stuck += usize::from(is_stuck);
            gaps.push(run.fall + 2.0 * promise);
        }
        let (mean, margin) = mean_and_margin(&gaps, 0.95);
        let gap = relative(context.problem, mean + margin, best.cost);
        found.gap = Some(Gap { relative: gap, kind });
        // In whole units, what two rounds leave is the search's own doing, and no sample will remove it.
        let is_spent = context.problem.whole_units() && self.round >= 2;
        // The bound falls about as the inverse of the sample size.
        self.sample_size *=
            ((1.2 * gap / self.tolerance).ceil() as usize).clamp(2, 8).next_power_of_two();
        let can_grow = self.sample_size <= (MAX_DEMANDS / best.delivered.len()).max(8192);
        Ok((
            best.solved,
            if gap <= self.tolerance {
                Step::Converged
            } else if can_grow && !is_spent && 2 * stuck <= replications {
                Step::Continue
            } else {
                Step::Stalled
            },
        ))
    }

    /// With nothing sampled and no convexity, the gap is what restarts from nearby plans still find.
    fn local_round(
        &self,
        start: Solved,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<(Solved, Step), Error> {
        let mut best = self.search(start, sample, found)?;
        let (before, mut promise) = (best.cost, 0.0);
        let restarts = if sample.size() > 1 { RESTARTS } else { 2 };
        for index in 0..restarts {
            let run = self.descent.run(
                self.shaken(&best, 100 + index, 0.1)?,
                sample,
                self.tolerance / 200.0,
                found,
                false,
            )?;
            promise += run.nearby_promise / restarts as f64;
            best = if run.end.cost < best.cost { run.end } else { best };
        }
        let gap = relative(self.context.problem, before - best.cost + promise, best.cost);
        best.record(found);
        found.gap = Some(Gap { relative: gap, kind: GapKind::Local });
        Ok((best.solved, if gap <= self.tolerance { Step::Converged } else { Step::Continue }))
    }

    /// Plans for the diagonal alone. Returns the last step if nothing more is needed.
    fn start(&mut self, found: &mut Found) -> Result<Option<Step>, Error> {
        let (context, curves): (_, &[Curve]) = (self.context, &self.descent.curves);
        let answer = self.descent.separable.solve(curves, None)?;
        let is_separable = context.problem.coupling() == Coupling::Separable;
        let solved = match answer {
            Ok(solved) if !(solved.was_interrupted || is_separable && self.outcomes.is_some()) => {
                solved
            }
            answer => return exact::record(answer, is_separable, found).map(Some),
        };
        found.plan = Some(solved.plan.clone());
        match &self.outcomes {
            Some(outcomes) if self.is_convex() && outcomes.count() * curves.len() <= SMALL_LP => {
                return exact::record(
                    extensive::solve_coupled(context, curves, outcomes)?,
                    true,
                    found,
                )
                .map(Some);
            }
            Some(_) => {}
            None => {
                let (pilot, request) =
                    (context.sample(Purpose::Pilot, 0, self.sample_size / 4), Request::default());
                let levels = solved.plan.levels(context.problem);
                self.descent.controls = self
                    .descent
                    .estimator
                    .estimate(
                        &levels,
                        &pilot,
                        request.gradient(hedgeflow_model::Gradient::Adjoint),
                    )?
                    .slopes()
                    .to_vec();
                found.samples += pilot.size();
            }
        }
        self.best = Some(solved);
        Ok(None)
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
                let sample = Sample::listed(self.context.problem, outcomes).remembered();
                let cuts = match self.cuts.take() {
                    Some(cuts) => cuts,
                    None => Cuts::new(
                        &self.descent,
                        self.search(start.clone(), &sample, found)?.solved.plan,
                        &sample,
                        outcomes.probabilities().into(),
                    )?,
                };
                (
                    start,
                    self.cuts.insert(cuts).round(&self.descent, &sample, self.tolerance, found)?,
                )
            }
            Some(outcomes) => self.local_round(
                start,
                &Sample::listed(self.context.problem, outcomes).remembered(),
                found,
            )?,
        };
        self.best = Some(best);
        Ok(step)
    }
}
