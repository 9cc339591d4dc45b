//! Minimises the cost on one fixed sample, by a trust-region method on the separable model.

use hedgeflow_model::{Coupling, Estimator, Gradient, Marginal, Problem, Request, Sample, Slopes};

use super::fit;
use super::point::Point;
use crate::error::{Error, numerical};
use crate::lowering::{Curve, Separable, Solved};
use crate::search::{Context, Found};

const MAX_STEPS: usize = 50;

pub(super) struct Run {
    pub end: Point,
    /// How far the cost fell.
    pub fall: f64,
    /// How much more the model promises: anywhere, and within the last trust region.
    pub promise: f64,
    pub nearby_promise: f64,
}

pub(super) struct Descent<'a> {
    pub context: &'a Context<'a>,
    pub estimator: Estimator<'a>,
    pub separable: Separable<'a>,
    /// The curves of the diagonal.
    pub curves: Vec<Curve<'a>>,
    /// The trust region's unit at each destination.
    pub units: Vec<f64>,
    pub controls: Vec<Slopes>,
}

impl<'a> Descent<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Result<Self, Error> {
        let curves = Curve::all(context.problem);
        let controls = curves.iter().map(|curve| (curve.short, curve.over)).collect();
        let (separable, units) = (Separable::new(context)?, fit::units(context.problem, &curves));
        Ok(Self { context, estimator, separable, curves, units, controls })
    }

    /// The separable model at a point; see [`fit::curves`].
    pub fn model(&self, point: &Point, stiffness: f64, radius: f64) -> Vec<Curve<'a>> {
        fit::curves(&self.curves, &self.units, point, stiffness, radius)
    }

    /// Solves a model whose ranges hold the plan in `earlier`, and which is therefore feasible.
    pub fn solve(&self, curves: &[Curve], earlier: &Solved) -> Result<Solved, Error> {
        let solved = self.separable.solve(curves, Some(earlier))?.map_err(numerical)?;
        if solved.was_interrupted { Err(Error::Interrupted) } else { Ok(solved) }
    }

    /// The plan that comes nearest to delivering `targets`. Where they compete, the higher `rank`,
    /// from 0 to 1, goes first.
    pub fn nearest(
        &self,
        targets: &[f64],
        rank: impl Fn(usize) -> f64,
        here: &Point,
    ) -> Result<Solved, Error> {
        let steepest = (self.curves.iter().zip(&here.gradient))
            .map(|(own, slope)| own.short.abs() + own.over.abs() + slope.abs())
            .fold(0.0, f64::max);
        let kinks = fit::kinks(&self.curves, targets)?;
        let curves: Vec<_> = (self.curves.iter().zip(&kinks).enumerate())
            .map(|(j, (own, marginal))| {
                let pull = steepest * (2.0 + 20.0 * rank(j));
                Curve { marginal, on_hand: fit::base(own), short: pull, over: pull, ..*own }
            })
            .collect();
        self.solve(&curves, &here.solved)
    }

    /// The cost alone, which is quicker than a whole [`Point`].
    pub fn cost(&self, solved: &Solved, sample: &Sample, found: &mut Found) -> Result<f64, Error> {
        let (problem, request) =
            (self.context.problem, Request::default().controls(&self.controls));
        found.samples += sample.size();
        Ok(solved.first_stage(problem)
            + self.estimator.estimate(&solved.plan.levels(problem), sample, request)?.cost())
    }

    pub fn evaluate(
        &self,
        solved: Solved,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Point, Error> {
        let (problem, plan) = (self.context.problem, &solved.plan);
        let delivered = plan.delivered(problem);
        let mut estimate = |side: f64, request: Request| {
            found.samples += sample.size();
            let nudged: Vec<f64> = self
                .curves
                .iter()
                .zip(&delivered)
                .map(|(curve, &delivered)| fit::nudged(curve, delivered, side))
                .collect();
            self.estimator.estimate(&nudged, sample, request)
        };
        let plain = Request::default().controls(&self.controls);
        let with_gradient = plain.gradient(Gradient::Adjoint);
        let likeliest = self
            .curves
            .iter()
            .zip(&delivered)
            .map(|(curve, &delivered)| fit::probability_at(curve, delivered))
            .fold(0.0, f64::max);
        let above = estimate(if likeliest > 0.0 { 1.0 } else { 0.0 }, with_gradient)?;
        let gradient_below = (likeliest > fit::LIKELY)
            .then(|| estimate(-1.0, with_gradient))
            .transpose()?
            .map(|below| below.gradient().to_vec());
        let (mut recourse, mut gradient) = (above.cost(), above.gradient().to_vec());
        if likeliest > 0.0 {
            // Where the recourse jumps, a nudge puts a destination on a side, which changes its
            // neighbours' slopes. So one that sits on no demand takes its slope from the plan itself.
            let jumps = problem.coupling() == Coupling::Jumps;
            let here = estimate(0.0, if jumps { with_gradient } else { plain })?;
            recourse = here.cost();
            for (j, &slope) in here.gradient().iter().enumerate() {
                if fit::probability_at(&self.curves[j], delivered[j]) == 0.0 {
                    gradient[j] = slope;
                }
            }
        }
        let first_stage = solved.first_stage(problem);
        Ok(Point {
            solved,
            delivered,
            first_stage,
            cost: first_stage + recourse,
            gradient,
            gradient_below,
            slopes: above.slopes().to_vec(),
        })
    }

    /// Descends until the model promises less than `enough` of the cost. If it `is_main`, each
    /// better plan goes into `found`.
    pub fn run(
        &self,
        start: Solved,
        sample: &Sample,
        enough: f64,
        found: &mut Found,
        is_main: bool,
    ) -> Result<Run, Error> {
        let problem = self.context.problem;
        let mut run = Run {
            end: self.evaluate(start, sample, found)?,
            fall: 0.0,
            promise: 0.0,
            nearby_promise: 0.0,
        };
        if is_main {
            run.end.record(found);
        }
        let (mut stiffness, mut radius) = (1.0, f64::INFINITY);
        for _ in 0..MAX_STEPS {
            let here = &run.end;
            let model = &self.model(here, stiffness, radius);
            let solved = self.solve(model, &here.solved)?;
            found.inner_iterations += 1;
            run.nearby_promise = here.promise(problem, model, &solved);
            run.promise =
                run.nearby_promise.max(if radius.is_finite() { run.promise } else { 0.0 });
            if self.context.scale.share(run.nearby_promise, here.cost) <= enough {
                if is_main && radius.is_infinite() {
                    (found.prices, run.end.solved.prices) = (solved.prices.clone(), solved.prices);
                }
                break;
            }
            let there = self.evaluate(solved, sample, found)?;
            let trial = Trial { model, here, there: &there };
            let (fall, length) = (trial.fall(problem), trial.length(&self.units));
            if fall <= 0.0 && trial.cannot_shrink() {
                break;
            }
            stiffness = trial.stiffness(stiffness);
            radius = match fall / run.nearby_promise {
                ratio if ratio < 0.1 => 0.4 * length,
                ratio if ratio > 0.5 && length < 0.99 * radius => f64::INFINITY,
                ratio if ratio > 0.5 => 2.5 * radius,
                _ => radius,
            };
            if fall > 0.0 {
                (run.end, run.fall, run.promise) =
                    (there, run.fall + fall, (run.promise - fall).max(0.0));
                if is_main {
                    run.end.record(found);
                }
            }
        }
        Ok(run)
    }
}

/// A step that a model proposed, and what the sample says of it.
struct Trial<'a> {
    model: &'a [Curve<'a>],
    here: &'a Point,
    there: &'a Point,
}

impl Trial<'_> {
    fn steps(&self) -> impl Iterator<Item = (usize, f64)> {
        self.there
            .delivered
            .iter()
            .zip(&self.here.delivered)
            .map(|(to, from)| to - from)
            .enumerate()
    }

    fn along(&self, slope: impl Fn(usize) -> f64) -> f64 {
        self.steps().map(|(j, step)| slope(j) * step).sum()
    }

    /// A sample's cost jumps where the recourse does, so there the change is read from the gradient.
    fn fall(&self, problem: &Problem) -> f64 {
        let Self { here, there, .. } = self;
        if problem.coupling() == Coupling::Jumps
            && problem.marginals().iter().all(Marginal::is_continuous)
        {
            here.first_stage
                - there.first_stage
                - self.along(|j| 0.5 * (here.gradient[j] + there.gradient[j]))
        } else {
            here.cost - there.cost
        }
    }

    fn length(&self, units: &[f64]) -> f64 {
        self.steps().map(|(j, step)| step.abs() / units[j]).fold(0.0, f64::max)
    }

    fn cannot_shrink(&self) -> bool {
        self.steps().all(|(j, step)| self.model[j].pack.is_some_and(|pack| step.abs() < 1.5 * pack))
    }

    /// The stiffness that would match the model's curvature along the step to the sample's.
    fn stiffness(&self, present: f64) -> f64 {
        let Self { model, here, there } = self;
        let measured = self.along(|j| there.gradient[j] - here.gradient[j]);
        let modelled = self.along(|j| {
            model[j].real_slope(there.delivered[j]) - model[j].real_slope(here.delivered[j])
        });
        if modelled > 0.0 {
            (present * (measured / modelled).clamp(0.5, 3.0)).clamp(0.3, 8.0)
        } else {
            present
        }
    }
}
