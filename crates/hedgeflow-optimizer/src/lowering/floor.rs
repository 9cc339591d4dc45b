//! A proved lower bound for any matrix: the optimum, in fractions, with each unit short or over
//! costed at its [least rate](Ties::least_rates). Without positive ties or salvage, that is the diagonal's.

use hedgeflow_model::Distribution;

use super::curve::Curve;
use super::network::{Routes, is_network};
use super::solved::Solved;
use super::ties::Ties;
use crate::error::Error;
use crate::search::Context;

/// The bound, unless there are no such rates or its proof fails. `earlier` is a plan to start near.
pub(crate) fn solve(context: &Context, earlier: Option<&Solved>) -> Result<Option<f64>, Error> {
    let (problem, mut constant) = (context.problem, 0.0);
    let mut curves = Curve::all(problem);
    if let Some(ties) = Ties::both(problem) {
        let [Some(short), Some(over)] = ties.map(|side| side.least_rates()) else {
            return Ok(None);
        };
        for (curve, (short, over)) in curves.iter_mut().zip(short.into_iter().zip(over)) {
            // Rates that sum to less than 0 would bend the curve down. That part is taken at its worst.
            let bend = (short + over).min(0.0);
            constant += bend * curve.marginal.loss(curve.on_hand + curve.range.0);
            (curve.short, curve.over) = (short - bend, over);
        }
    }
    if !is_network(problem) {
        curves.iter_mut().for_each(|curve| curve.pack = None);
    }
    let solved = Routes::new(problem)?.solve(context, &curves, earlier)?.ok();
    Ok(solved.and_then(|solved| solved.bound(problem, &curves).ok()).map(|bound| bound + constant))
}
