//! The search for the best plan on one sample, from one start or several.

use hedgeflow_model::{Coupling, Sample};
use rand::RngExt;

use super::descent::{Point, Run};
use super::{Hybrid, fit};
use crate::Error;
use crate::context::Purpose;
use crate::driver::Found;
use crate::separable::Solved;

impl Hybrid<'_> {
    /// A descent, and then any strides that help. See [`Descent::run`](super::Descent::run).
    pub(super) fn improve(
        &self,
        start: Solved,
        sample: &Sample,
        enough: f64,
        found: &mut Found,
        is_main: bool,
    ) -> Result<Run, Error> {
        let mut run = self.descent.run(start, sample, enough, found, is_main)?;
        // In fractions strides pick the valley, which the first and smallest samples suffice for.
        let is_due =
            self.round <= 1 || self.outcomes.is_some() || self.context.problem.whole_units();
        if let Some(strides) = &self.strides
            && is_due
            && strides.may_help(&self.descent, &run, enough)
        {
            strides.improve(&self.descent, &mut run, sample, enough, found)?;
            if is_main {
                run.end.record(found);
            }
        }
        Ok(run)
    }

    /// The best of descents from `start` and, where there may be several optima, from other plans.
    pub(super) fn search(
        &self,
        start: Solved,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Point, Error> {
        let enough = self.tolerance / 200.0;
        let mut best = self.improve(start, sample, enough, found, true)?.end;
        let has_one_valley =
            matches!(self.context.problem.coupling(), Coupling::Separable | Coupling::Convex);
        let other_starts = if self.round > 1 || has_one_valley {
            0
        } else {
            (64 / best.delivered.len()).clamp(2, 12)
        };
        for index in 0..other_starts {
            let rival = self
                .improve(self.shaken(&best, index, 1.0)?, sample, 5.0 * enough, found, false)?
                .end;
            if rival.cost < best.cost {
                best = self.improve(rival.solved, sample, enough, found, true)?.end;
            }
        }
        Ok(best)
    }

    /// A plan in whole units, within one unit of a plan in fractions at every destination.
    pub(super) fn rounded(
        &self,
        fractional: Solved,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Solved, Error> {
        let point = self.descent.evaluate(fractional, sample, found)?;
        self.descent.solve(&fit::curves(&self.descent, &point, 1.0, 0.0), &point.solved)
    }

    /// The plan that is best when each slope is off at random, by up to `strength` times its range.
    pub(super) fn shaken(
        &self,
        point: &Point,
        index: usize,
        strength: f64,
    ) -> Result<Solved, Error> {
        let mut rng = self.context.rng(Purpose::Starts, (self.round << 16) + index);
        let mut curves = fit::curves(&self.descent, point, 1.0, f64::INFINITY);
        curves.iter_mut().for_each(|curve| {
            curve.tilt += strength * rng.random_range(-0.7..0.7) * (curve.short + curve.over)
        });
        self.descent.solve(&curves, &point.solved)
    }
}
