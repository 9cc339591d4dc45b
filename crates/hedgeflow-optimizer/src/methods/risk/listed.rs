//! The best plans on one list of scenarios.

use hedgeflow_model::Plan;
use hedgeflow_network::Unproved;

use super::arena::{Arena, Candidate};
use super::brief::Floors;
use super::bundle::Bundle;
use super::master::{Aim, Master};
use super::whole;
use crate::error::Error;
use crate::lowering::{Curve, Separable};
use crate::products::ProductsSolution;
use crate::search::Stop;
use crate::solution::Infeasible;

/// From given plans, the first aim smooths their costs by this share of how far their CVaR lies above their mean.
const SMOOTHING: f64 = 0.05;
/// Levels that differ by this share are the same but for rounding.
const SAME: f64 = 1e-13;

pub(super) struct Run {
    pub best: Candidate,
    pub floors: Floors,
    pub priced: ProductsSolution,
    pub stop: Option<Stop>,
    pub unproved: Option<Unproved>,
}

/// Solves to a gap of `enough`, from any `start`, and ends no worse than any plans that are `held`.
/// `watch` hears of the best objective and the floors after each step.
pub(super) fn solve(
    arena: &Arena,
    start: &[Plan],
    held: &[Plan],
    enough: f64,
    watch: &dyn Fn(f64, Floors) -> Option<Stop>,
) -> Result<Result<Run, Infeasible>, Error> {
    let earlier = [start, held].into_iter().filter(|plans| !plans.is_empty());
    let earlier = earlier.map(|plans| arena.candidate(plans.to_vec()));
    let earlier = earlier.collect::<Result<Vec<_>, _>>()?;
    let aim = first_aim(arena, earlier.first().filter(|_| !start.is_empty()), enough);
    let mut bundle = match Bundle::new(arena, &[], aim, earlier)? {
        // The weights of a start may be too far apart for a bound, where the plain ones are not.
        Ok(own) if own.unproved == Some(Unproved::NoBound) && !start.is_empty() => {
            return solve(arena, &[], &own.best.plans, enough, watch);
        }
        Ok(bundle) => bundle,
        Err(infeasible) => return Ok(Err(infeasible)),
    };
    let stop = std::cell::Cell::new(None);
    bundle.run(enough, &|own| {
        stop.set(watch(own.best.objective, own.floors()));
        stop.get().is_some()
    })?;
    let stop = bundle.stop.or(stop.get());
    let (best, floors) = match bundle.unproved {
        Some(cause) => (bundle.best.clone(), Err(cause)),
        None if arena.brief.has_packs() && stop.is_none() => whole::search(arena, &bundle, enough),
        None => (bundle.best.clone(), Ok(bundle.floors())),
    };
    Ok(Ok(Run {
        best,
        floors: floors.unwrap_or(Floors::NONE),
        priced: bundle.centre.solution,
        stop: floors.map_or(Some(Stop::Unproved), |_| stop.or(arena.brief.clock.stop())),
        unproved: floors.err(),
    }))
}

fn first_aim(arena: &Arena, start: Option<&Candidate>, enough: f64) -> Aim {
    let (probabilities, aversion) = (&arena.joint.probabilities, arena.brief.aversion);
    let neutral = Aim::neutral(probabilities, aversion.level());
    let Some(start) = start else { return neutral };
    let care = arena.brief.money(enough, start.objective);
    let master = Master::new(vec![&start.column], (probabilities, aversion), &neutral, care);
    master.solve(&mut vec![1.0], (SMOOTHING * start.spread).max(care))
}

/// A mix of plans uses the lanes of them all. Where nothing speaks for that, the cheapest way to make the same
/// deliveries takes its place, which uses no more lanes than any other plan does.
pub(super) fn tidy(arena: &Arena, mut plans: Vec<Plan>) -> Vec<Plan> {
    let (products, clock) = (arena.brief.products, arena.brief.clock);
    for (at, (product, plan)) in products.products().iter().zip(&mut plans).enumerate() {
        let (problem, context) = (&product.problem, clock.with_problem(&product.problem));
        if problem.pack().is_some() || problem.lanes().cost_sds().is_some() || products.shares(at) {
            continue;
        }
        let levels = plan.levels(problem);
        let each = Curve::all(problem).into_iter().zip(plan.delivered(problem));
        let fixed: Vec<_> = each.map(|(curve, units)| curve.within((units, units))).collect();
        if let Ok(Ok(solved)) = Separable::new(&context).and_then(|own| own.solve(&fixed, None))
            && !solved.was_interrupted
            && solved.plan.shipments().len() < plan.shipments().len()
            && solved
                .plan
                .levels(problem)
                .iter()
                .zip(levels)
                .all(|(a, b)| (a - b).abs() <= SAME * b)
        {
            *plan = solved.plan;
        }
    }
    plans
}
