//! The search for the best plan on one sample, from one start or several.

use hedgeflow_model::{Coupling, Distribution, Sample};
use rand::RngExt;

use super::descent::Run;
use super::point::Point;
use super::{Hybrid, strides};
use crate::error::Error;
use crate::lowering::Solved;
use crate::search::{Found, Purpose};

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
            self.round <= 1 || self.outcomes.is_some() || self.context.problem.pack().is_some();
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
        if self.round > 1 || has_one_valley {
            return Ok(best);
        }
        let n = best.delivered.len();
        let shakes = (64 / n).clamp(2, 12);
        // A leap mends only a few destinations, and on a drawn sample its descent is dear.
        let leaps = (if self.outcomes.is_some() { 256 } else { 32 } / n).min(24);
        for index in 0..shakes + leaps {
            let start = match index < shakes {
                true => self.shaken(&best, index, 1.0)?,
                false => self.leap(&best, index)?,
            };
            let rival = self.improve(start, sample, 5.0 * enough, found, false)?.end;
            let least = best.cost;
            best = self.beyond(best, rival, sample, found)?;
            if best.cost < least {
                best = self.improve(best.solved, sample, enough, found, true)?.end;
            }
        }
        Ok(best)
    }

    /// The better of two descents' ends, or a still better plan further along the line between them.
    /// Descents stop at different places on the floor of a sharp valley, and so show where it leads.
    pub(super) fn beyond(
        &self,
        one: Point,
        other: Point,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Point, Error> {
        let (better, worse) = if other.cost < one.cost { (other, one) } else { (one, other) };
        if better.delivered == worse.delivered {
            return Ok(better);
        }
        strides::follow(&worse.delivered, better, &self.descent, sample, found)
    }

    /// A plan in whole units, within one unit of a plan in fractions at every destination.
    pub(super) fn rounded(
        &self,
        fractional: Solved,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Solved, Error> {
        let point = self.descent.evaluate(fractional, sample, found)?;
        self.descent.solve(&self.descent.model(&point, 1.0, 0.0), &point.solved)
    }

    /// A plan that first gives a few destinations a random demand of theirs, or nothing, and then
    /// keeps what it can of `point`. No slope leads to the valley where a far demand is just met.
    fn leap(&self, point: &Point, index: usize) -> Result<Solved, Error> {
        let mut rng = self.context.rng(Purpose::Starts, (self.round << 16) + index);
        let n = point.delivered.len();
        let mut targets = point.delivered.clone();
        let mut ranks: Vec<f64> = (0..n).map(|_| rng.random_range(0.0..0.3)).collect();
        for j in [index % n, rng.random_range(0..n), rng.random_range(0..n)] {
            let curve = &self.descent.curves[j];
            let need = curve.marginal.quantile(rng.random_range(0.01..0.99)) - curve.on_hand;
            // Nothing for a fifth of the draws, and all of it for a half.
            let target = need * rng.random_range(-0.7..2.7_f64).clamp(0.0, 1.0);
            targets[j] = curve.ceil(target);
            ranks[j] = rng.random_range(0.3..1.0);
        }
        self.descent.nearest(&targets, |j| ranks[j], point)
    }

    /// The plan that is best when each slope is off at random, by up to `strength` times its range.
    pub(super) fn shaken(
        &self,
        point: &Point,
        index: usize,
        strength: f64,
    ) -> Result<Solved, Error> {
        let mut rng = self.context.rng(Purpose::Starts, (self.round << 16) + index);
        let mut curves = self.descent.model(point, 1.0, f64::INFINITY);
        curves.iter_mut().for_each(|curve| {
            curve.tilt += strength * rng.random_range(-0.7..0.7) * (curve.short + curve.over)
        });
        self.descent.solve(&curves, &point.solved)
    }
}
