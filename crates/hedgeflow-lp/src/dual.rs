//! Prices from any back end, by solving the dual program.

use crate::scaling::median;
use crate::{LinearProgram, Relation, Variable};

/// A reduced cost within this share of its terms is rounding.
const ROUNDING: f64 = 1e-8;
/// Each term of a bound is lowered by this share of itself, which covers the few roundings that made it.
const SUM_ROUNDING: f64 = 8.0 * f64::EPSILON;

fn columns(program: &LinearProgram) -> Vec<Vec<(usize, f64)>> {
    let mut columns = vec![Vec::new(); program.variables.len()];
    for (row, constraint) in program.constraints.iter().enumerate() {
        constraint
            .terms
            .iter()
            .for_each(|&(variable, coefficient)| columns[variable].push((row, coefficient)));
    }
    columns
}

/// Which variables can set a price. Of those that stand in one row only, such as the pieces of a
/// piecewise-linear cost, just the cheapest way to raise that row and to lower it do.
fn marginal(program: &LinearProgram, columns: &[Vec<(usize, f64)>], optimum: &[f64]) -> Vec<bool> {
    let mut cheapest = vec![[(f64::INFINITY, usize::MAX); 2]; program.constraints.len()];
    let size = |constraint: &crate::Constraint| {
        constraint.terms.iter().map(|&(at, coefficient)| (coefficient * optimum[at]).abs()).sum()
    };
    let sizes: Vec<f64> = program.constraints.iter().map(size).collect();
    for (at, variable) in program.variables.iter().enumerate() {
        let [(row, coefficient)] = columns[at][..] else { continue };
        let width = variable.upper - variable.lower;
        let dust = (1e-11 * sizes[row] / coefficient.abs()).max(if width.is_finite() {
            ROUNDING * width
        } else {
            0.0
        });
        for (direction, room) in
            [(1.0, variable.upper - optimum[at]), (-1.0, optimum[at] - variable.lower)]
        {
            let best = &mut cheapest[row][usize::from(direction * coefficient > 0.0)];
            let cost = direction * variable.cost / coefficient.abs();
            if room > dust && cost < best.0 {
                *best = (cost, at);
            }
        }
    }
    let is_marginal = |(at, column): (usize, &Vec<(usize, f64)>)| match column[..] {
        [] => false,
        [(row, _)] => cheapest[row].iter().any(|best| best.1 == at),
        _ => true,
    };
    columns.iter().enumerate().map(is_marginal).collect()
}

/// The dual of `primal` with all but its marginal variables fixed at `optimum`. Its first
/// variables are the prices.
pub(crate) fn program(primal: &LinearProgram, optimum: &[f64]) -> LinearProgram {
    let columns = columns(primal);
    let mut dual = LinearProgram::new();
    for constraint in &primal.constraints {
        let lower = if constraint.relation == Relation::AtLeast { 0.0 } else { f64::NEG_INFINITY };
        let upper = if constraint.relation == Relation::AtMost { 0.0 } else { f64::INFINITY };
        dual.add_variable(Variable::new(-constraint.limit).between(lower, upper));
    }
    let marginal = marginal(primal, &columns, optimum);
    for (at, mut terms) in columns.into_iter().enumerate() {
        let Variable { cost, lower, upper, .. } = primal.variables[at];
        // The variable is measured from `origin`, which moves the limits of its rows.
        let origin = if !marginal[at] {
            optimum[at]
        } else if lower.is_finite() {
            lower
        } else {
            0.0
        };
        terms
            .iter()
            .for_each(|&(row, coefficient)| dual.variables[row].cost += coefficient * origin);
        if marginal[at] {
            if upper.is_finite() {
                terms.push((dual.add_variable(Variable::new(upper - origin)), -1.0));
            }
            dual.add_constraint(
                terms,
                if lower.is_finite() { Relation::AtMost } else { Relation::Equal },
                cost,
            );
        }
    }
    dual
}

/// The least value of the Lagrangian at `prices`, over the bounds of every variable.
pub(crate) fn lower_bound(program: &LinearProgram, optimum: &[f64], prices: &[f64]) -> f64 {
    // A mean would let a few steep costs excuse any error in the others.
    let typical = median(program.variables.iter().map(|v| v.cost)).unwrap_or(0.0);
    let limits =
        program.constraints.iter().zip(prices).map(|(constraint, price)| constraint.limit * price);
    // Steep costs can cancel, and leave their rounding behind.
    let at_least = |term: f64| term - SUM_ROUNDING * term.abs();
    let mut bound: f64 = limits.map(at_least).sum();
    for ((variable, column), &value) in program.variables.iter().zip(columns(program)).zip(optimum)
    {
        let terms = column.iter().map(|&(row, coefficient)| coefficient * prices[row]);
        let (reduced, size) = terms
            .fold((variable.cost, variable.cost.abs()), |(sum, size), term| {
                (sum - term, size + term.abs())
            });
        let best = if reduced > 0.0 { variable.lower } else { variable.upper };
        let is_level = best.is_infinite() && reduced.abs() <= ROUNDING * size.max(typical);
        bound += at_least(reduced * if is_level { value } else { best });
    }
    bound
}
