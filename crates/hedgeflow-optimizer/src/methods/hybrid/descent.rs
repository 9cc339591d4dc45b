//! A trust-region search on one sample, for costs that jump and for plans in packs.
//!
//! Its model is each destination's own curve, scaled and tilted so that its slope is the sample's.

use hedgeflow_model::{Coupling, Distribution, Estimate, Gradient, Marginal, Request, Sample};

use super::setup::{Run, Setup};
use crate::error::Error;
use crate::lowering::{Curve, Solved, is_network};
use crate::search::{Found, Prices};

const MAX_STEPS: usize = 50;
/// A step is poor below this share of the fall that was promised, and good above the second.
const RATIOS: (f64, f64) = (0.1, 0.5);
/// The region shrinks by this factor after a poor step, and grows by it after a good one.
const RESIZING: f64 = 2.5;
/// A curve keeps at least this share of its own bend, however flat the sample looks.
const LEAST_BEND: f64 = 0.25;
/// The search for a plan goes on to this share of what is enough, which takes only a step or two more.
const FINISH: f64 = 0.05;

/// A plan, and what a sample says of it.
struct Point {
    solved: Solved,
    delivered: Vec<f64>,
    first_stage: f64,
    recourse: Estimate,
}

impl Point {
    fn new(setup: &Setup, solved: Solved, sample: &Sample) -> Result<Self, Error> {
        let (problem, request) =
            (setup.context.problem, Request::default().gradient(Gradient::Adjoint));
        let recourse = setup.estimate(&solved.plan.levels(problem), sample, request)?;
        let (delivered, first_stage) =
            (solved.plan.delivered(problem), solved.first_stage(problem));
        Ok(Self { solved, delivered, first_stage, recourse })
    }

    fn cost(&self) -> f64 {
        self.first_stage + self.recourse.cost()
    }

    /// Each curve bends by the sample's change of slope between being short and being over, and reaches `radius`
    /// units each way, or a pack if that is more.
    fn model<'a>(&self, setup: &Setup<'a>, units: &[f64], radius: f64) -> Vec<Curve<'a>> {
        let fit = |(j, own): (usize, &Curve<'a>)| {
            let (delivered, (short, over)) = (self.delivered[j], self.recourse.slopes()[j]);
            let bend = (short + over).max(LEAST_BEND * (own.short + own.over));
            // A scenario whose demand is just met adds no slope, which lies between its two.
            let [below, up_to] =
                [-1.0, 1.0].map(|side| own.marginal.cdf(own.nudged(delivered, side)));
            let share = up_to
                - (up_to - below) * if bend > 0.0 { (over / bend).clamp(0.0, 1.0) } else { 0.0 };
            let reach = (radius * units[j]).max(own.pack.unwrap_or(0.0));
            Curve {
                short: bend * share,
                over: bend * (1.0 - share),
                tilt: self.recourse.gradient()[j],
                ..*own
            }
            .within((delivered - reach, delivered + reach))
        };
        setup.curves.iter().enumerate().map(fit).collect()
    }

    /// How much less `there` costs. A sample's cost jumps where the recourse does, so for continuous
    /// demand that is read from the gradient, which counts the jumps by their chances.
    fn fall_to(&self, there: &Self, setup: &Setup) -> f64 {
        let problem = setup.context.problem;
        if problem.coupling() != Coupling::Jumps
            || !problem.marginals().iter().all(Marginal::is_continuous)
        {
            return self.cost() - there.cost();
        }
        let (one, other) = (self.recourse.gradient(), there.recourse.gradient());
        let rise = |j: usize| 0.5 * (one[j] + other[j]) * (there.delivered[j] - self.delivered[j]);
        self.first_stage - there.first_stage - (0..one.len()).map(rise).sum::<f64>()
    }
}

/// The region's unit at each destination. A steady demand may have far to move, because its neighbours'
/// actions spread it over more than its own width.
fn units(setup: &Setup) -> Vec<f64> {
    let unit = |(i, &own): (usize, &f64)| {
        let ties = setup.ties.iter().flat_map(|side| &side.rows[i]);
        ties.map(|&(j, tie)| tie.abs() * setup.widths[j]).fold(own, f64::max)
    };
    setup.widths.iter().enumerate().map(unit).collect()
}

/// A plan in packs, within one pack of a plan in fractions at every destination. With gains, it may have to go further.
pub(super) fn round(setup: &Setup, fractional: Solved, sample: &Sample) -> Result<Run, Error> {
    let point = Point::new(setup, fractional, sample)?;
    let radius = if is_network(setup.context.problem) { 0.0 } else { f64::INFINITY };
    let plan = setup.solve(&point.model(setup, &setup.widths, radius), &point.solved)?;
    Ok(Run { cost: setup.cost(&plan, sample)?, ..Run::unmeasured(plan) })
}

/// The worth of one more unit at each place: the prices of the model at this plan, with no trust region to bind.
pub(super) fn prices(setup: &Setup, solved: &Solved, sample: &Sample) -> Result<Prices, Error> {
    let problem = setup.context.problem;
    let model = match &setup.outcomes {
        Some(outcomes) if problem.coupling() == Coupling::Jumps && problem.pack().is_none() => {
            model_above(setup, solved, sample, outcomes.probabilities())?
        }
        _ => Point::new(setup, solved.clone(), sample)?.model(setup, &setup.widths, f64::INFINITY),
    };
    Ok(setup.solve_network(&model, solved)?.prices)
}

/// On summed outcomes, a plan rests against jumps that no slope shows. One more unit only raises a level, so each
/// curve starts at the plan, and is tilted by what the ties add to its slope there.
fn model_above<'a>(
    setup: &Setup<'a>,
    solved: &Solved,
    sample: &Sample,
    probabilities: &[f64],
) -> Result<Vec<Curve<'a>>, Error> {
    let levels = solved.plan.levels(setup.context.problem);
    let gradients = setup.estimator.scenario_gradients(&levels, sample, Gradient::Adjoint)?;
    let fit = |(j, own): (usize, &Curve<'a>)| {
        let slope: f64 = gradients.iter().zip(probabilities).map(|(own, p)| p * own.1[j]).sum();
        // As in that slope, a demand that is just met counts on neither side.
        let (level, demand) = (levels[j], own.marginal);
        let alone = own.over * demand.cdf(level.next_down()) - own.short * demand.survival(level);
        Curve { tilt: slope - alone, ..*own }.within((level - own.on_hand, f64::INFINITY))
    };
    Ok(setup.curves.iter().enumerate().map(fit).collect())
}

/// Descends until the model promises less than `enough` of the cost. Each better plan goes into `found`.
pub(super) fn run(
    setup: &Setup,
    start: Solved,
    sample: &Sample,
    enough: f64,
    mut found: Option<&mut Found>,
) -> Result<Run, Error> {
    let (problem, units) = (setup.context.problem, units(setup));
    let enough = if found.is_some() { FINISH * enough } else { enough };
    let mut here = Point::new(setup, start, sample)?;
    let (mut radius, mut fallen, mut promise) = (f64::INFINITY, 0.0, 0.0);
    for _ in 0..MAX_STEPS {
        if let Some(found) = found.as_deref_mut() {
            here.solved.record(here.cost(), found);
        }
        let model = here.model(setup, &units, radius);
        let solved = setup.solve(&model, &here.solved)?;
        promise = (here.solved.cost(problem, &model) - solved.cost(problem, &model)).max(0.0);
        if setup.share(promise, here.cost()) <= enough {
            break;
        }
        let there = Point::new(setup, solved, sample)?;
        let steps =
            || (0..units.len()).map(|j| (j, (there.delivered[j] - here.delivered[j]).abs()));
        let (fall, length) = (
            here.fall_to(&there, setup),
            steps().map(|(j, step)| step / units[j]).fold(0.0, f64::max),
        );
        if fall <= 0.0
            && steps().all(|(j, step)| model[j].pack.is_some_and(|pack| step < 1.5 * pack))
        {
            break;
        }
        radius = match fall / promise {
            ratio if ratio < RATIOS.0 => length / RESIZING,
            ratio if ratio > RATIOS.1 => radius * RESIZING,
            _ => radius,
        };
        if fall > 0.0 {
            (here, fallen) = (there, fallen + fall);
        }
    }
    let cost = here.cost();
    let (start_cost, floor) = (cost + fallen, cost - 2.0 * promise);
    Ok(Run { plan: here.solved, cost, start_cost, floor, prices: None })
}
