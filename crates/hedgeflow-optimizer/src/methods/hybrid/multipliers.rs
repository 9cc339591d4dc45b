//! For convex problems with discrete demand: the method of multipliers, with a proved lower bound.
//!
//! The cost is piecewise linear, with kinks that no model of the marginals follows. But given its
//! neighbours' actions and multipliers in each scenario, a destination has a convex curve of its own
//! (see [`Side`]). A step solves the network for those curves, and then updates the multipliers.
//! Nothing proves that the steps converge; the bound holds whether they do or not.

use hedgeflow_model::{Distribution, Request, Sample, Scenarios};

use hedgeflow_network::Unproved;
use rayon::prelude::*;

use super::descent::Descent;
use super::fit;
use super::polyline::Polyline;
use super::side::Side;
use crate::error::Error;
use crate::lowering::{Curve, Solved};
use crate::proof::{Gap, GapKind};
use crate::search::{Context, Found, Step};

/// The augmented Lagrangian rounds each kink into a ramp of about this many widths.
const RAMP: f64 = 0.1;
/// A width is at least this share of the level, since even a steady demand feels its neighbours' swings.
const LEAST_WIDTH: f64 = 0.05;
/// A ramp rises by between these multiples of what a unit is worth. A cost far above that is seldom
/// paid, and one of 0 can still be raised by a neighbour's.
const RISE: (f64, f64) = (0.3, 10.0);
/// Where a step's curve is exact, in widths from the present level. The step stays within them.
const STEP_POINTS: [f64; 9] = [-1.2, -0.4, -RAMP, -0.025, 0.0, 0.025, RAMP, 0.4, 1.2];
/// Where the bound's tangents touch, in the same units.
const BOUND_POINTS: [f64; 13] =
    [-1e3, -3.0, -1.0, -0.3, -0.1, -0.02, 0.0, 0.02, 0.1, 0.3, 1.0, 3.0, 1e3];
/// Most problems end within this many short rounds. Later ones are long, and end on their mean.
const SHORT_ROUNDS: usize = 4;
const SHORT_STEPS: usize = 5;
const LONG_STEPS: usize = 20;
/// It has stalled when this many rounds take less than a tenth off the gap.
const PATIENCE: usize = 40;
/// Kinks much closer than a ramp's length are told apart slowly. So before a stall is final, the
/// widths are narrowed by this factor, this many times.
const NARROWING: (f64, usize) = (4.0, 3);
/// A gap is not claimed below the LCP solvers' rounding.
const ROUNDING: f64 = 1e-8;

/// Pulls a level back to where it was before the step. Neighbours hear of a move one step late,
/// which can set them swinging; but too strong a pull makes them crawl.
struct Brake {
    width: f64,
    /// The rise of the destination's ramps, over its width.
    curvature: f64,
    /// The share of that curvature which is added to the curve.
    strength: f64,
}

impl Brake {
    /// `straightness` is how far the level has come, over the length of its path.
    fn tune(&mut self, straightness: f64) {
        let factor = match straightness {
            ..0.3 => 2.0,
            0.8.. => 0.5,
            _ => 1.0,
        };
        self.strength = (factor * self.strength).clamp(1e-6, 16.0);
    }
}

pub(super) struct Multipliers {
    sides: Vec<Side>,
    brakes: Vec<Brake>,
    latest: Solved,
    /// Where the next step starts.
    levels: Vec<f64>,
    /// The cheapest plan so far, and its cost on the scenarios.
    pub best: Solved,
    pub cost: f64,
    start_cost: f64,
    /// No plan costs less than this on the scenarios.
    bound: f64,
    /// The gap after each round.
    gaps: Vec<f64>,
    /// The rounds after which the widths were narrowed.
    narrowed: Vec<usize>,
}

impl Multipliers {
    pub fn new(descent: &Descent, start: Solved, scenarios: &Scenarios) -> Result<Self, Error> {
        let problem = descent.context.problem;
        let (levels, cost) = (start.plan.levels(problem), cost_of(descent, &start, scenarios)?);
        let mut sides = Side::both(problem, scenarios, &levels);
        let costs = problem.lanes().costs();
        let freight = costs.iter().map(|cost| cost.abs()).sum::<f64>() / costs.len().max(1) as f64;
        let mut brakes = Vec::new();
        for (j, curve) in descent.curves.iter().enumerate() {
            let width = fit::width(&descent.curves, j)
                .max(LEAST_WIDTH * levels[j].max(curve.marginal.mean()));
            let price = start.prices.destinations.get(j).copied().flatten().unwrap_or(0.0);
            let worth = (price.abs() + freight + curve.over).max(1e-6 * curve.short).max(1e-100);
            let mut curvature = 0.0;
            for side in &mut sides {
                let rise = side.steepest(j).max(RISE.0 * worth).min(RISE.1 * worth);
                side.set_penalty(j, rise / (RAMP * width));
                curvature += rise / width;
            }
            brakes.push(Brake { width, curvature, strength: 0.05 });
        }
        Ok(Self {
            sides,
            brakes,
            latest: start.clone(),
            levels,
            best: start,
            cost,
            start_cost: cost,
            bound: f64::NEG_INFINITY,
            gaps: Vec::new(),
            narrowed: Vec::new(),
        })
    }

    /// The gap of the best plan.
    pub fn gap(&self, context: &Context) -> Result<Gap, Error> {
        self.gap_at(context, self.cost)
    }

    /// The start's gap in money, if the bound holds for the best plan.
    pub fn slack_of_start(&self, context: &Context) -> Result<f64, Error> {
        self.gap(context).map(|_| self.start_cost - self.bound)
    }

    /// The gap of any plan that has this cost.
    pub fn gap_at(&self, context: &Context, cost: f64) -> Result<Gap, Error> {
        let gap = context.scale.gap(GapKind::Proved, cost, self.bound)?;
        Ok(Gap { relative: gap.relative.max(ROUNDING), ..gap })
    }

    pub fn record(&self, found: &mut Found) {
        self.best.record(self.cost, found);
        found.prices = self.latest.prices.clone();
    }

    /// Rounds, until the gap is within `tolerance` or stops falling.
    pub fn settle(
        &mut self,
        descent: &Descent,
        scenarios: &Scenarios,
        tolerance: f64,
        found: &mut Found,
    ) -> Result<(), Error> {
        while matches!(self.round(descent, scenarios, tolerance, found)?, Step::Continue) {}
        Ok(())
    }

    /// A few steps, and then the cost and the bound where they end.
    pub fn round(
        &mut self,
        descent: &Descent,
        scenarios: &Scenarios,
        tolerance: f64,
        found: &mut Found,
    ) -> Result<Step, Error> {
        let steps = if self.gaps.len() < SHORT_ROUNDS {
            (0..SHORT_STEPS).try_for_each(|_| self.step(descent))?;
            SHORT_STEPS
        } else {
            self.step_to_mean(descent)?;
            LONG_STEPS + SHORT_STEPS
        };
        found.inner_iterations += steps;
        found.samples += steps * scenarios.count();
        let cost = cost_of(descent, &self.latest, scenarios)?;
        if cost <= self.cost {
            (self.best, self.cost) = (self.latest.clone(), cost);
        }
        let bound = Some(self.lower_bound(descent)?).filter(|bound| bound.is_finite());
        self.bound = self.bound.max(bound.ok_or(Unproved::NoBound)?);
        // This only says when to stop. In whole units the bound is on whole plans, and may pass this one.
        let gap = descent.context.scale.share(self.cost - self.bound, self.cost).max(ROUNDING);
        self.gaps.push(gap);
        let recent = &self.gaps[self.narrowed.last().copied().unwrap_or(0)..];
        Ok(match recent.iter().nth_back(PATIENCE) {
            _ if gap <= tolerance => Step::Converged,
            _ if gap == ROUNDING => Step::Stalled,
            Some(earlier) if gap >= 0.9 * earlier => self.narrow(),
            _ => Step::Continue,
        })
    }

    fn narrow(&mut self) -> Step {
        let (factor, times) = NARROWING;
        if self.narrowed.len() == times {
            return Step::Stalled;
        }
        self.narrowed.push(self.gaps.len());
        for (j, brake) in self.brakes.iter_mut().enumerate() {
            (brake.width, brake.curvature) = (brake.width / factor, brake.curvature * factor);
            self.sides.iter_mut().for_each(|side| side.set_penalty(j, factor * side.penalty(j)));
        }
        Step::Continue
    }

    /// The mean of a long run cancels its swings. A few more steps turn that into a plan.
    fn step_to_mean(&mut self, descent: &Descent) -> Result<(), Error> {
        let start = self.levels.clone();
        let (mut mean, mut paths) = (start.clone(), vec![0.0; start.len()]);
        for count in 1..=LONG_STEPS {
            let (before, share) = (self.levels.clone(), 1.0 / count as f64);
            self.step(descent)?;
            self.sides.iter_mut().for_each(|side| side.note(share));
            for (j, level) in self.levels.iter().enumerate() {
                mean[j] += share * (level - mean[j]);
                paths[j] += (level - before[j]).abs();
            }
        }
        for (j, brake) in self.brakes.iter_mut().enumerate() {
            brake.tune((self.levels[j] - start[j]).abs() / paths[j]);
        }
        self.levels = mean;
        self.sides.iter_mut().for_each(Side::restart);
        (0..SHORT_STEPS).try_for_each(|_| self.step(descent))
    }

    fn step(&mut self, descent: &Descent) -> Result<(), Error> {
        let problem = descent.context.problem;
        let before = &self.levels;
        let line = |(j, brake): (usize, &Brake)| {
            let point = |widths: f64| {
                let shift = widths * brake.width;
                let slope: f64 =
                    self.sides.iter().map(|side| side.slope(j, before[j] + shift)).sum();
                (before[j] + shift, slope + brake.strength * brake.curvature * shift)
            };
            Polyline::new(STEP_POINTS.map(point).into())
        };
        let lines: Vec<_> =
            self.brakes.par_iter().enumerate().map(line).collect::<Result<_, _>>()?;
        let curve = |(j, own): (usize, &Curve)| {
            let (delivered, reach) =
                (before[j] - own.on_hand, -STEP_POINTS[0] * self.brakes[j].width);
            Curve { pack: None, ..lines[j].curve(own) }
                .within((delivered - reach, delivered + reach))
        };
        self.latest = descent.solve(
            &descent.curves.iter().enumerate().map(curve).collect::<Vec<_>>(),
            &self.latest,
        )?;
        self.levels = self.latest.plan.levels(problem);
        self.sides.iter_mut().for_each(|side| side.update(&self.levels));
        Ok(())
    }

    /// The least cost of any plan, with each destination's minorant cut down to a few tangents.
    fn lower_bound(&self, descent: &Descent) -> Result<f64, Error> {
        let problem = descent.context.problem;
        let (levels, share) = (&self.levels, 1e-3 * self.gaps.last().unwrap_or(&1.0).min(1e-3));
        let minorants: Vec<_> = self.sides.iter().map(|side| side.minorant(share)).collect();
        let line = |(j, brake): (usize, &Brake)| {
            let tangents = BOUND_POINTS.map(|widths| {
                let level = levels[j] + widths * brake.width;
                let terms = minorants.iter().map(|minorant| minorant.tangent(j, level));
                terms.fold((level, 0.0, 0.0), |sum, (cost, slope)| {
                    (level, sum.1 + cost, sum.2 + slope)
                })
            });
            Polyline::of_tangents(&tangents).map(|line| (line, tangents[BOUND_POINTS.len() / 2].1))
        };
        let (lines, costs): (Vec<_>, Vec<_>) =
            self.brakes.par_iter().enumerate().map(line).collect::<Result<_, _>>()?;
        let curves: Vec<_> =
            lines.iter().zip(&descent.curves).map(|(line, own)| line.curve(own)).collect();
        let solved = descent.solve(&curves, &self.latest)?;
        let delivered = solved.plan.delivered(problem);
        let recourse = |j: usize| {
            costs[j] + curves[j].real_cost(delivered[j])
                - curves[j].real_cost(levels[j] - curves[j].on_hand)
        };
        Ok(solved.first_stage(problem) + (0..levels.len()).map(recourse).sum::<f64>()
            - solved.proof?.slack)
    }
}

fn cost_of(descent: &Descent, solved: &Solved, scenarios: &Scenarios) -> Result<f64, Error> {
    let problem = descent.context.problem;
    let recourse = descent.estimator.estimate(
        &solved.plan.levels(problem),
        &Sample::listed(problem, scenarios),
        Request::default(),
    )?;
    Ok(solved.first_stage(problem) + recourse.cost())
}
