//! A search that is local, or that stopped short, can be beaten by a plan that an analysis comes by.

use hedgeflow_model::{Plan, Products};

use super::frontier::Frontier;
use crate::driver::solve_from;
use crate::error::{Error, numerical};
use crate::products::{ProductsEvaluation, ProductsSolution, evaluate_products};
use crate::proof::{Gap, GapKind};
use crate::search::Stop;
use crate::settings::Settings;
use crate::statistics::Figure;

/// What is known of the solution so far.
#[derive(Clone, Copy)]
pub(super) struct Held {
    pub objective: Figure,
    pub gap: Option<Gap>,
    pub stop: Option<Stop>,
}

pub(super) enum Better {
    /// The old gap is against all plans, and so holds for these too.
    Plans(ProductsEvaluation),
    /// The old gap was local, so the search has started again from the better plans.
    Solution(Box<ProductsSolution>),
}

/// The best of the frontier's plans for the products' own weight and the plans for mean demand, if it surely beats
/// the solution. One that is within its tolerance of all plans is left as it is.
pub(super) fn better(
    products: &Products,
    held: Held,
    frontier: Option<&Frontier>,
    for_means: Option<&[Plan]>,
    settings: &Settings,
) -> Result<Option<Better>, Error> {
    let is_local = held.gap.is_some_and(|gap| gap.kind == GapKind::Local);
    if held.gap.is_some() && !is_local && held.stop.is_none() {
        return Ok(None);
    }
    let on_frontier = frontier.map(|own| &own.own_point(products.risk_aversion()).plans[..]);
    let (mut best, mut least) = (None, held.objective);
    for plans in on_frontier.into_iter().chain(for_means) {
        let evaluation = evaluate_products(products, plans, settings)?;
        if evaluation.objective().is_below(least) {
            (least, best) = (evaluation.objective(), Some(evaluation));
        }
    }
    let Some(best) = best.take_if(|_| is_local) else { return Ok(best.map(Better::Plans)) };
    let mut solution =
        solve_from(products, &best.plans(), settings)?.into_solution().map_err(numerical)?;
    // Products under shared limits take no start.
    if least.is_below(solution.evaluation.objective()) {
        solution.evaluation = best;
    }
    Ok(Some(Better::Solution(solution.into())))
}
