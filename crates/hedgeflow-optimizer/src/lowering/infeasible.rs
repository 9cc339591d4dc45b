//! Finds out why an LP back end found no plan.

use super::curve::Curve;
use super::network::{Routes, is_network};
use super::reasons::{at_one_place, unit_name};
use crate::error::Error;
use crate::search::Context;

/// Why there is no plan, if the network solver finds none. It sets packs aside where lanes have gains.
pub(crate) fn as_network(context: &Context) -> Result<Option<String>, Error> {
    let curves = Curve::all(context.problem);
    match at_one_place(context.problem, &curves) {
        None => Ok(Routes::new(context.problem)?.solve(context, &curves, None)?.err()),
        reason => Ok(reason),
    }
}

/// The reason behind an LP back end's verdict. The network solver must agree, unless only packs are to blame.
pub(crate) fn explain(context: &Context) -> Result<String, Error> {
    let problem = context.problem;
    if let Some(reason) = as_network(context)? {
        return Ok(reason);
    } else if is_network(problem) {
        return Err(Error::Numerical("the LP back end found no plan, though there is one".into()));
    }
    Ok(format!(
        "no plan that {}is in {} keeps within the lanes' capacities and what each destination must and may receive",
        if problem.ship_all_stock() { "ships all the stock and " } else { "" },
        unit_name(problem)
    ))
}
