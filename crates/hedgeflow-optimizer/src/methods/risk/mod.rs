//! The least `(1 − weight) × mean + weight × CVaR`, by way of solves for the least expected cost on reweighted scenarios.
//!
//! 1. On one list of scenarios, an [`arena`], the [`bundle`] moves the weights, and its [`master`] mixes the plans.
//! 2. In packs, the mix is made [`whole`]. Both steps together are [`listed`].
//! 3. Demand that cannot be listed is [`sampled`].

mod arena;
mod brief;
mod bundle;
mod listed;
mod master;
mod sampled;
mod whole;

use hedgeflow_model::{Coupling, Problem, Products};

use crate::error::Error;
use crate::joint::Joint;
use crate::proof::GapKind;
use crate::solution::Infeasible;
use arena::Arena;
use brief::Floors;
pub(crate) use brief::{Averse, Brief};

/// The default tolerance; and what each of sampling, packs and jumps adds to one of 0, since it makes a gap far harder to close.
const TOLERANCES: (f64, f64) = (1e-4, 1e-3);
/// Listed scenarios are solved to this share of the tolerance. The objective is flat at its lowest, so the quantities need it.
const PRECISION: f64 = 0.1;

pub(crate) fn default_tolerance(products: &Products, is_listed: bool) -> f64 {
    let any = |test: fn(&Problem) -> bool| products.products().iter().any(|own| test(&own.problem));
    let hurdles =
        [!is_listed, any(|own| own.pack().is_some()), any(|own| own.coupling() == Coupling::Jumps)];
    (hurdles.iter().filter(|&&is_there| is_there).count() as f64 * TOLERANCES.1).max(TOLERANCES.0)
}

/// Whether a solve for the least expected cost rests on a search, which may end elsewhere when it is one of many.
pub(crate) fn needs_search(products: &Products) -> bool {
    products.products().iter().enumerate().any(|(at, own)| match own.problem.coupling() {
        Coupling::Separable => own.problem.pack().is_some() && products.shares(at),
        Coupling::Convex => own.problem.pack().is_some(),
        _ => true,
    })
}

/// The plans, or the reason that there are none. `outcomes` are all of them, if they can be listed.
pub(crate) fn solve(
    brief: &Brief,
    outcomes: Option<Joint>,
) -> Result<Result<Averse, Infeasible>, Error> {
    let Some(outcomes) = outcomes else { return sampled::solve(brief) };
    let arena = Arena::new(brief, outcomes)?;
    let watch = |objective, floors: Floors| {
        (brief.watch)(objective, brief.scale.gap(GapKind::Proved, objective, floors.global).ok())
    };
    let held = brief.neutral.map(|own| own.evaluation().plans()).unwrap_or_default();
    let run = listed::solve(&arena, brief.start, &held, PRECISION * brief.tolerance, &watch)?;
    Ok(run.map(|run| Averse {
        plans: listed::tidy(&arena, run.best.plans),
        priced: run.priced,
        floors: run.floors,
        sampled_slacks: None,
        stop: run.stop,
        unproved: run.unproved,
        solves: arena.solves(),
        samples: arena.solves() * arena.joint.probabilities.len(),
    }))
}
