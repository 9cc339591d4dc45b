//! A round on drawn samples: a plan from one, and a bound on its gap from others.
//!
//! The bound is Mak, Morton and Wood's: on a fresh sample, the plan's cost less that sample's own
//! optimum is on average at least the true gap.

use hedgeflow_model::{Coupling, Problem, Sample};

use super::{Hybrid, Multipliers};
use crate::error::Error;
use crate::lowering::Solved;
use crate::proof::GapKind;
use crate::search::{Context, Found, Purpose, Step};
use crate::statistics::mean_and_margin;

/// The independent samples behind the bound hold twice the scenarios of the plan's own.
const BOUND_FACTOR: usize = 2;
/// The most demands in the plan's own sample; the multipliers, which store theirs, take an eighth.
const MAX_DEMANDS: usize = 1 << 25;
/// A bound this many times what larger samples should have left is the descent's doing: a demand far
/// steadier than its neighbours' acts as a kink.
const LAG: f64 = 5.0;

pub(super) fn first_sample_size(context: &Context) -> usize {
    context.sample_size(1 << 16, 1024, 8192)
}

pub(super) fn suits_multipliers(problem: &Problem) -> bool {
    problem.coupling() == Coupling::Convex && problem.pack().is_none()
}

/// The best plan on one sample, and its cost there.
struct Planned {
    best: Solved,
    cost: f64,
    /// It falls short of the tolerance on its own sample, so a larger one will not help.
    is_stuck: bool,
}

impl Hybrid<'_> {
    pub(super) fn sampled_round(
        &mut self,
        start: Solved,
        found: &mut Found,
    ) -> Result<(Solved, Step), Error> {
        let (context, size, n) = (self.context, self.sample_size, self.descent.curves.len());
        let Planned { best, cost, is_stuck } =
            self.plan_on(context.sample(Purpose::Search, self.round, size), start, found)?;
        // Over many destinations the replications differ little, so fewer and larger ones give a tighter bound.
        let replications = if n < 50 { 8 } else { 4 };
        let replicate = |index: usize| {
            let sample = context.sample(
                Purpose::Bound,
                self.round * replications + index,
                BOUND_FACTOR * size / replications,
            );
            self.gap_on(sample, &best, found)
        };
        let (mean, margin) = mean_and_margin(
            &(0..replications).map(replicate).collect::<Result<Vec<_>, _>>()?,
            0.95,
        );

        let kind = if self.is_convex() { GapKind::Statistical } else { GapKind::Local };
        let gap = found.gap.insert(context.scale.gap(kind, cost, cost - (mean + margin))?).relative;
        // The bound falls about as the inverse of the sample size.
        self.noise = self.noise.min(gap * size as f64);
        self.sample_size *=
            ((1.2 * gap / self.tolerance).ceil() as usize).clamp(2, 8).next_power_of_two();
        if gap * size as f64 > LAG * self.noise
            && !self.has_kinks
            && suits_multipliers(context.problem)
        {
            (self.has_kinks, self.sample_size) = (true, first_sample_size(context));
        }
        let largest = ((if self.has_kinks { MAX_DEMANDS / 8 } else { MAX_DEMANDS }) / n).max(8192);
        let step = match gap <= self.tolerance {
            true => Step::Converged,
            false if self.sample_size <= largest && !is_stuck => Step::Continue,
            false => Step::Stalled,
        };
        Ok((best, step))
    }

    fn plan_on(
        &mut self,
        sample: Sample,
        start: Solved,
        found: &mut Found,
    ) -> Result<Planned, Error> {
        if self.has_kinks {
            let multipliers = self.settled(&sample, start, found)?;
            multipliers.record(found);
            let is_stuck = multipliers.gap(self.context)?.relative > self.tolerance;
            return Ok(Planned { best: multipliers.best, cost: multipliers.cost, is_stuck });
        }
        let best = self.search(start, &sample.remembered(), found)?;
        self.descent.controls = best.slopes;
        Ok(Planned { best: best.solved, cost: best.cost, is_stuck: false })
    }

    /// How far the optimum on `sample` may lie below the cost of `plan` there.
    fn gap_on(&self, sample: Sample, plan: &Solved, found: &mut Found) -> Result<f64, Error> {
        if self.has_kinks {
            return self.settled(&sample, plan.clone(), found)?.slack_of_start(self.context);
        }
        let run =
            self.improve(plan.clone(), &sample.remembered(), self.tolerance / 20.0, found, false)?;
        Ok(run.fall + 2.0 * if self.is_convex() { run.promise } else { run.nearby_promise })
    }

    fn settled(
        &self,
        sample: &Sample,
        start: Solved,
        found: &mut Found,
    ) -> Result<Multipliers, Error> {
        let scenarios = sample.to_scenarios();
        let mut multipliers = Multipliers::new(&self.descent, start, &scenarios)?;
        multipliers.settle(&self.descent, &scenarios, self.tolerance / 5.0, found)?;
        Ok(multipliers)
    }
}
