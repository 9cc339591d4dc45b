//! A problem's convex model over given scenarios, as one linear program.
//!
//! ```text
//! min  lanes + leftovers + Σₛ probabilityₛ · (shortage_cost · y⁺ₛ + surplus_cost · y⁻ₛ)
//! with B⁺ y⁺ₛ ≥ demandₛ − level,  B⁻ y⁻ₛ ≥ level − demandₛ,  y ≥ 0
//! ```
//!
//! If the problem is convex, the cheapest such `y` is the LCP's solution. The proof compares the bound with the LCP's cost.

use hedgeflow_lp::{Relation, Variable};
use hedgeflow_model::{Estimator, Plan, Problem, Request, Sample, Scenarios};

use super::curve::Curve;
use super::infeasible;
use super::separable::Separable;
use super::solved::{Answer, Solved};
use super::transport_lp::TransportLp;
use crate::error::{Error, numerical};
use crate::search::Context;

/// Without gains, whole deliveries can always be routed in whole units at no more cost. Branching on
/// them alone spares a search among routes that cost the same.
fn branches_on_deliveries(problem: &Problem) -> bool {
    problem.pack().is_some() && problem.lanes().gains().is_none()
}

/// How many variables of [`solve`] must be whole.
pub(crate) fn integers(problem: &Problem) -> usize {
    match problem.pack().is_some() {
        true if branches_on_deliveries(problem) => problem.destinations().len(),
        true => problem.lanes().len(),
        false => 0,
    }
}

/// The cheapest plan that delivers these numbers of packs.
fn routed(context: &Context, curves: &[Curve], packs: &[f64]) -> Result<Plan, Error> {
    let fixed: Vec<_> = curves
        .iter()
        .zip(packs)
        .map(|(curve, packs)| (curve, packs.round() * curve.pack.unwrap_or(1.0)))
        .map(|(curve, delivered)| curve.within((delivered, delivered)))
        .collect();
    Ok(Separable::new(context)?.solve(&fixed, None)?.map_err(numerical)?.plan)
}

pub(crate) fn solve(
    context: &Context,
    curves: &[Curve],
    scenarios: &Scenarios,
) -> Result<Answer, Error> {
    let (problem, n) = (context.problem, curves.len());
    let is_routed_later = branches_on_deliveries(problem);
    let mut lp = TransportLp::with_whole_lanes(problem, !is_routed_later);
    let pack = problem.pack().filter(|_| is_routed_later);
    let delivered = lp.add_deliveries(curves, pack);
    for (matrix, sign) in problem
        .compensation()
        .iter()
        .flat_map(|compensation| compensation.matrices())
        .zip([1.0, -1.0])
    {
        let mut rows = vec![Vec::new(); n];
        matrix.for_each_entry(|i, j, value| rows[i].push((j, value)));
        for (scenario, &probability) in scenarios.probabilities().iter().enumerate() {
            let first = lp.program.variables().len();
            for destination in problem.destinations() {
                let price = if sign > 0.0 {
                    destination.shortage_cost.unwrap_or(0.0)
                } else {
                    destination.surplus_cost
                };
                lp.program.add_variable(Variable::new(probability * price));
            }
            for (i, row) in rows.iter().enumerate() {
                let terms = row
                    .iter()
                    .map(|&(j, value)| (first + j, value))
                    .chain([(delivered + i, sign * pack.unwrap_or(1.0))]);
                lp.program.add_constraint(
                    terms,
                    Relation::AtLeast,
                    sign * (scenarios.demand(scenario)[i] - curves[i].on_hand),
                );
            }
        }
    }
    let Some(solution) = lp.solve(context, true)? else {
        return infeasible::explain(context).map(Err);
    };
    let plan = match solution.values() {
        Some(values) if is_routed_later => routed(context, curves, &values[delivered..][..n])?,
        _ => lp.plan(&solution),
    };
    let (levels, all) = (plan.levels(problem), Sample::listed(problem, scenarios));
    let estimator = Estimator::new(problem, &*context.settings.lcp_solver);
    let recourse = estimator.estimate(&levels, &all, Request::default())?.cost();
    let cost = plan.transport_cost(problem) + plan.leftover_cost(problem) + recourse;
    Ok(Ok(Solved {
        plan,
        proof: context.scale.prove(cost, lp.bound(&solution)),
        prices: lp.prices(context, &solution)?,
        iterations: 1,
        was_interrupted: lp.was_interrupted(context, &solution),
        network: None,
    }))
}
