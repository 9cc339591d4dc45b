//! The method of multipliers on one sample, in fractions: when its [`Steps`] stop, and what they then show.
//!
//! Nothing proves that the steps converge. The convex model's floor holds for all plans whether they do or not.

use hedgeflow_model::{Coupling, Sample};

use super::setup::{Run, Setup};
use super::steps::Steps;
use super::sweep::Model;
use crate::error::Error;
use crate::lowering::Solved;
use crate::proof::GapKind;
use crate::search::Found;

/// The model has stalled when this many rounds leave more than this share of its gap.
const PATIENCE: (usize, f64) = (40, 0.9);
/// Its own gap need be no finer than this share of the plan's.
const SHARE_OF_GAP: f64 = 0.15;
/// Where it is not the true cost, a drawn sample gets this many rounds. Helpers settle slowly, and add little to the floor.
const INEXACT_ROUNDS: usize = 6;
/// A local search brakes by each of these factors in turn, and leaves one after this many rounds in a row
/// that save less than this share of what is enough.
const CAUTIONS: [f64; 3] = [1.0, 50.0, 1500.0];
const IDLE: (usize, f64) = (7, 0.1);

/// Solves the convex model until its gap is within `enough` of the cost, or stops falling. It keeps `found` up to date.
pub(super) fn solve(
    setup: &Setup,
    start: Solved,
    sample: &Sample,
    enough: f64,
    found: &mut Found,
) -> Result<Run, Error> {
    let (mut steps, start_cost) = Steps::new(setup, Model::Lp, 1.0, &start, sample)?;
    let mut run = Run { cost: start_cost, start_cost, ..Run::unmeasured(start) };
    let mut stopping = Stopping::new(setup, enough);
    loop {
        let (guess, floor) = steps.take_round(sample, enough)?;
        if steps.is_early() && setup.share((guess - floor).abs(), guess) > enough {
            continue;
        }
        run.offer(&steps.latest, setup.cost(&steps.latest, sample)?);
        run.floor = floor;
        if setup.outcomes.is_some() {
            found.raise_floor(floor);
        }
        if setup.context.problem.pack().is_none() {
            run.plan.record(run.cost, found);
            let floor = found.floor.filter(|_| setup.outcomes.is_some());
            found.gap = floor
                .map(|at| setup.context.scale.gap(GapKind::Proved, run.cost, at))
                .transpose()?;
        }
        let whole = run.cost - floor;
        let own = if stopping.is_exact { whole } else { (guess - floor).abs() };
        if stopping.is_met(own, whole, run.cost, steps.rounds) {
            return Ok(Run { prices: Some(steps.latest.prices), ..run });
        }
    }
}

/// How much less than `plan` any other may cost on this sample, by the convex model.
pub(super) fn slack(
    setup: &Setup,
    plan: &Solved,
    sample: &Sample,
    enough: f64,
) -> Result<f64, Error> {
    let (mut steps, cost) = Steps::new(setup, Model::Lp, 1.0, plan, sample)?;
    let mut stopping = Stopping::new(setup, enough);
    loop {
        let (guess, floor) = steps.take_round(sample, enough)?;
        let whole = setup.context.scale.prove(cost, Some(floor))?.slack;
        if stopping.is_met((guess - floor).abs(), whole, cost, steps.rounds) {
            return Ok(whole);
        }
    }
}

/// A local search on the true cost, which ends when the multipliers show that no nearby plan saves `enough`. Where
/// the cost bends down they may swing for ever, so it also ends when ever more cautious steps find nothing.
pub(super) fn search(
    setup: &Setup,
    start: Solved,
    sample: &Sample,
    enough: f64,
    mut found: Option<&mut Found>,
) -> Result<Run, Error> {
    let mut run = Run::unmeasured(start);
    for caution in CAUTIONS {
        let (mut steps, cost) = Steps::new(setup, Model::Lcp, caution, &run.plan, sample)?;
        (run.cost, run.start_cost) =
            (cost, if caution == CAUTIONS[0] { cost } else { run.start_cost });
        let mut idle = 0;
        while idle < IDLE.0 {
            let (floor, before) = (steps.take_round(sample, enough)?.1, run.cost);
            let latest = setup.cost(&steps.latest, sample)?;
            run.offer(&steps.latest, latest);
            if let Some(found) = found.as_deref_mut() {
                run.plan.record(run.cost, found);
            }
            let open = (latest - floor).abs() + (latest - run.cost);
            if setup.share(open, latest) <= enough {
                return Ok(Run {
                    floor: run.cost - open,
                    prices: Some(steps.latest.prices),
                    ..run
                });
            }
            idle =
                if setup.share(before - run.cost, latest) > IDLE.1 * enough { 0 } else { idle + 1 };
        }
    }
    // What each of the last rounds may still have saved.
    let unsure = IDLE.0 as f64 * IDLE.1 * enough / setup.share(1.0, run.cost);
    Ok(Run { floor: run.cost - unsure, ..run })
}

struct Stopping<'s, 'a> {
    setup: &'s Setup<'a>,
    enough: f64,
    /// Whether the model is the true cost.
    is_exact: bool,
    /// The least gap so far, after each round.
    gaps: Vec<f64>,
}

impl<'s, 'a> Stopping<'s, 'a> {
    fn new(setup: &'s Setup<'a>, enough: f64) -> Self {
        let is_exact = setup.context.problem.coupling() == Coupling::Convex;
        Self { setup, enough, is_exact, gaps: Vec::new() }
    }

    /// `own` is the gap within the model, and `whole` that of the plan.
    fn is_met(&mut self, own: f64, whole: f64, cost: f64, rounds: usize) -> bool {
        let gap = self.gaps.last().unwrap_or(&f64::MAX).min(own).min(whole);
        self.gaps.push(gap);
        let is_fine =
            self.setup.share(own.min(whole), cost) <= self.enough || own <= SHARE_OF_GAP * whole;
        let has_stalled =
            self.gaps.iter().nth_back(PATIENCE.0).is_some_and(|then| gap >= PATIENCE.1 * then);
        let is_spent = !self.is_exact && self.setup.outcomes.is_none() && rounds >= INEXACT_ROUNDS;
        is_fine || has_stalled || is_spent
    }
}
