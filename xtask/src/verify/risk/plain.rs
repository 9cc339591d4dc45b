//! A risk-averse objective from its definitions: of given plans, and as one linear program.

use anyhow::{Context, Result};
use hedgeflow_lp::{LinearProgram, Relation, Variable};
use hedgeflow_model::{Plan, Problem, Product, Products, Site};

use crate::parts::Parts;
use crate::verify::random_products::matches;
use crate::verify::reference::{add_plain_program, cost_of_known_demand, optimum_of};

/// The probability of each scenario, and each product's demand in it. The products' scenarios must match.
fn scenarios(products: &Products) -> Result<Vec<(f64, Vec<Vec<f64>>)>> {
    let each = products.products().iter().map(|own| own.problem.outcomes(usize::MAX));
    let each: Vec<_> = each.collect::<Option<_>>().context("the demand is not finite")?;
    let one =
        |(at, &p): (usize, &f64)| (p, each.iter().map(|own| own.demand(at).to_vec()).collect());
    Ok(each[0].probabilities().iter().enumerate().map(one).collect())
}

fn cost_in(problem: &Problem, plan: &Plan, demand: &[f64]) -> Result<f64> {
    if problem.compensation().is_some() {
        return cost_of_known_demand(&problem.with_known_demand(|j| demand[j]), plan);
    }
    let each = problem.destinations().iter().zip(plan.levels(problem)).zip(demand);
    let recourse = each.map(|((own, level), demand)| {
        own.shortage_cost.unwrap_or(0.0) * (demand - level).max(0.0)
            + own.surplus_cost * (level - demand).max(0.0)
    });
    Ok(plan.transport_cost(problem) + plan.leftover_cost(problem) + recourse.sum::<f64>())
}

/// The mean and the CVaR of the plans' cost, at the lanes' mean costs. The CVaR fills its tail from the dearest scenario down.
pub fn mean_and_cvar(products: &Products, plans: &[Plan], level: f64) -> Result<[f64; 2]> {
    let mut costs = Vec::new();
    for (probability, demands) in scenarios(products)? {
        let each = products.products().iter().zip(plans).zip(&demands);
        let cost = each.map(|((own, plan), demand)| cost_in(&own.problem, plan, demand));
        costs.push((cost.sum::<Result<f64>>()?, probability));
    }
    costs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut mean, mut tail, mut room) = (0.0, 0.0, 1.0 - level);
    for (cost, probability) in costs {
        let part = probability.min(room);
        (mean, tail, room) = (mean + probability * cost, tail + part * cost, room - part);
    }
    Ok([mean, tail / (1.0 - level)])
}

/// The least objective, by Rockafellar and Uryasev's program; or `None` if there is no plan. Any ties must be convex.
pub fn optimum(products: &Products, weight: f64, level: f64) -> Result<Option<f64>> {
    let (mut program, scenarios) = (LinearProgram::new(), scenarios(products)?);
    let mut shared = vec![Vec::new(); products.limits().len()];
    // For each scenario, the terms of its second stage's cost.
    let mut costs = vec![Vec::new(); scenarios.len()];
    for (product, Product { problem, size, .. }) in products.products().iter().enumerate() {
        let mut free = Parts { compensation: None, ..Parts::of(problem) };
        for own in &mut free.destinations {
            (own.shortage_cost, own.surplus_cost) = (own.shortage_cost.map(|_| 0.0), 0.0);
        }
        let first = add_plain_program(&mut program, &free.build()?, 1.0)?;
        let (unit, mut delivered) =
            (problem.pack().unwrap_or(1.0), vec![Vec::new(); free.destinations.len()]);
        for (lane, variable) in problem.lanes().iter().zip(first..) {
            for (site, factor) in [(lane.origin(), -unit), (lane.end(), unit * lane.gain)] {
                if let Site::Destination(j) = site {
                    delivered[j].push((variable, factor));
                }
            }
            let limits = products
                .limits()
                .iter()
                .zip(&mut shared)
                .filter(|own| matches(own.0, problem, &lane));
            limits.for_each(|(_, row)| row.push((variable, size * unit)));
        }
        for ((probability, demands), costs) in scenarios.iter().zip(&mut costs) {
            costs.extend(add_second_stage(
                &mut program,
                problem,
                &delivered,
                &demands[product],
                (1.0 - weight) * probability,
            ));
        }
    }
    for (limit, row) in products.limits().iter().zip(shared) {
        program.add_constraint(row, Relation::AtMost, limit.capacity);
    }
    // The edge may be below 0, so it is a difference.
    let edge = [1.0, -1.0].map(|sign| (program.add_variable(Variable::new(sign * weight)), -sign));
    for ((probability, _), costs) in scenarios.iter().zip(costs) {
        let beyond = program.add_variable(Variable::new(weight * probability / (1.0 - level)));
        program.add_constraint(
            costs.into_iter().chain(edge).chain([(beyond, -1.0)]),
            Relation::AtMost,
            0.0,
        );
    }
    optimum_of(&program)
}

/// Adds one scenario's actions, with their costs times `share`, and returns them with their prices.
fn add_second_stage(
    program: &mut LinearProgram,
    problem: &Problem,
    delivered: &[Vec<(usize, f64)>],
    demand: &[f64],
    share: f64,
) -> Vec<(usize, f64)> {
    let (places, n) = (problem.destinations(), demand.len());
    let shortage = places.iter().map(|own| own.shortage_cost.unwrap_or(0.0));
    let prices = shortage.chain(places.iter().map(|own| own.surplus_cost));
    let actions: Vec<_> =
        prices.map(|price| (program.add_variable(Variable::new(share * price)), price)).collect();
    for (j, own) in places.iter().enumerate() {
        let (arrivals, open) = (delivered[j].iter().copied(), demand[j] - own.on_hand);
        let Some(compensation) = problem.compensation() else {
            let most = if own.shortage_cost.is_some() { demand[j] } else { 0.0 };
            program.add_constraint([(actions[j].0, 1.0)], Relation::AtMost, most);
            let both = [(actions[j].0, 1.0), (actions[n + j].0, -1.0)];
            program.add_constraint(arrivals.chain(both), Relation::Equal, open);
            continue;
        };
        for (side, (matrix, sign)) in
            compensation.matrices().into_iter().zip([1.0, -1.0]).enumerate()
        {
            let help = (0..n).map(|i| (actions[side * n + i].0, matrix.get(j, i)));
            let level = arrivals.clone().map(|(variable, factor)| (variable, sign * factor));
            program.add_constraint(help.chain(level), Relation::AtLeast, sign * open);
        }
    }
    actions
}
