//! Finds out why an LP back end found no plan.

use hedgeflow_lp::{Relation, Variable};

use super::curve::Curve;
use super::network::Routes;
use super::reasons::{at_one_place, list, pair};
use super::transport_lp::TransportLp;
use crate::error::Error;
use crate::search::Context;

/// The reason behind an LP back end's verdict.
pub(crate) fn explain(context: &Context) -> Result<String, Error> {
    let (problem, curves) = (context.problem, Curve::all(context.problem));
    if let Some(reason) = at_one_place(problem, &curves) {
        return Ok(reason);
    } else if let Some(routes) = Routes::new(problem)? {
        let reason = routes.solve(context, &curves, None)?.err();
        return reason.ok_or_else(|| {
            Error::Numerical("the LP back end found no plan, though there is one".into())
        });
    }
    // With gains, ask how much of what is needed can arrive at all.
    let mut lp = TransportLp::relaxed(problem);
    for (j, curve) in curves.iter().enumerate() {
        let met = lp.program.add_variable(Variable::new(-1.0).between(0.0, curve.range.0));
        lp.add_arrivals(j, [(met, -1.0)], Relation::AtLeast, 0.0);
    }
    let solution = context.settings.lp_solver.solve(&lp.program, &context.limits)?;
    let (needed, met) = (
        curves.iter().map(|curve| curve.range.0).sum::<f64>(),
        0.0 - solution.objective().ok_or(Error::Interrupted)?,
    );
    if met < needed * (1.0 - 1e-9) {
        let needy: Vec<_> = problem
            .destinations()
            .iter()
            .zip(&curves)
            .filter(|(_, curve)| curve.range.0 > 0.0)
            .map(|(d, _)| &d.name)
            .collect();
        let (needed, met) = pair(needed, met);
        return Ok(format!(
            "{} must receive at least {needed}, but after gains the sources and lanes can give only {met} of that",
            list(needy.into_iter())
        ));
    }
    let rules = [
        (problem.ship_all_stock(), "ships all the stock"),
        (problem.whole_units(), "is in whole units"),
    ];
    let rules: Vec<_> = rules.iter().filter(|rule| rule.0).map(|rule| rule.1).collect();
    Ok(format!(
        "no plan that {} keeps within the lanes' capacities and what each destination must and may receive",
        rules.join(" and ")
    ))
}
