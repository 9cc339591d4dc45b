//! Checks that any [`LpSolver`] can be put through, on programs with known answers.

use std::sync::Arc;
use std::time::Duration;

use crate::Relation::{AtLeast, AtMost, Equal};
use crate::{Limits, LinearProgram, LpSolver, Status, Variable};

const INFINITY: f64 = f64::INFINITY;

/// Runs every check. The error names the first that fails.
pub fn check(solver: &dyn LpSolver) -> Result<(), String> {
    let none = Limits::default();
    for (name, program, expected) in optima() {
        let solution = solver
            .solve_with_prices(&program, &none)
            .map_err(|error| format!("{name}: {error}"))?;
        let is_right = |found: Option<f64>| {
            found.is_some_and(|found| (found - expected).abs() <= 1e-12 * expected.abs())
        };
        if !is_right(solution.objective())
            || !(program.has_integers() || is_right(solution.lower_bound()))
        {
            return Err(format!(
                "{name}: expected a cost and bound of {expected}, got {solution:?}"
            ));
        }
    }
    let outcomes = [
        (interval(2.0, 1.0, false), &none, Status::Infeasible),
        (interval(2.0, 1.0, true), &none, Status::Infeasible),
        (interval(1.2, 1.8, true), &none, Status::Infeasible),
        (interval(1.0, INFINITY, false), &none, Status::Unbounded),
        (bottomless(), &none, Status::Unbounded),
        (interval(1.0, 2.0, false), &none.clone().time_limit(Duration::ZERO), Status::TimedOut),
        (
            interval(1.0, 2.0, false),
            &none.clone().cancel_flag(Arc::new(true.into())),
            Status::Cancelled,
        ),
    ];
    for (program, limits, expected) in outcomes {
        let status = solver.solve(&program, limits).map(|solution| solution.status());
        if status != Ok(expected) {
            return Err(format!("expected {expected:?}, got {status:?} on {program:?}"));
        }
    }
    Ok(())
}

/// Maximises `x + y` between two limits.
fn interval(low: f64, high: f64, is_integer: bool) -> LinearProgram {
    let mut program = LinearProgram::new();
    let terms = [(); 2].map(|()| {
        (
            program.add_variable(
                Variable::new(-1.0)
                    .between(0.0, if is_integer { 9.0 } else { INFINITY })
                    .integer(is_integer),
            ),
            1.0,
        )
    });
    program.add_constraint(terms, AtLeast, low);
    if high.is_finite() {
        program.add_constraint(terms, AtMost, high);
    }
    program
}

/// Two variables with only upper bounds, which a dual simplex may box in and then call optimal.
fn bottomless() -> LinearProgram {
    let mut program = LinearProgram::new();
    let [x, y] =
        [1.15, 1.36].map(|cost| program.add_variable(Variable::new(cost).between(-INFINITY, 2.0)));
    program.add_constraint([(x, 3.0), (y, 2.0)], AtMost, -1.85);
    program
}

/// Dantzig's canneries, whose optimum is 153.675, with a third market that takes the spare stock.
fn canneries(quantity: f64, money: f64) -> LinearProgram {
    let mut program = LinearProgram::new();
    for cost in [0.225, 0.153, 0.162, 0.0, 0.225, 0.162, 0.126, 0.0] {
        program.add_variable(Variable::new(cost * money));
    }
    for (i, stock) in [350.0, 600.0].into_iter().enumerate() {
        program.add_constraint((0..4).map(|j| (4 * i + j, 1.0)), Equal, stock * quantity);
    }
    for (j, demand) in [325.0, 300.0, 275.0, 50.0].into_iter().enumerate() {
        program.add_constraint([(j, 1.0), (4 + j, 1.0)], Equal, demand * quantity);
    }
    program
}

fn optima() -> Vec<(&'static str, LinearProgram, f64)> {
    let mut bounds = LinearProgram::new();
    let capped = bounds.add_variable(Variable::new(-1.0).between(-INFINITY, -2.0));
    let free = bounds.add_variable(Variable::new(1.0).between(-INFINITY, INFINITY));
    bounds.add_variable(Variable::new(0.0));
    bounds.add_variable(Variable::new(5.0).between(2.0, 2.0));
    bounds.add_constraint([(free, 1.0), (capped, -1.0), (free, 2.0)], AtLeast, -8.0);
    bounds.add_constraint([], AtMost, 0.0);
    bounds.add_constraint([(capped, 1.0)], AtLeast, -7.0);

    let mut knapsack = LinearProgram::new();
    let items =
        [(8.0, 5.0), (11.0, 7.0), (6.0, 4.0), (4.0, 3.0)].map(|(value, weight): (f64, f64)| {
            (knapsack.add_variable(Variable::new(-value).between(0.0, 1.0).integer(true)), weight)
        });
    knapsack.add_constraint(items, AtMost, 14.0);

    let mut residue = LinearProgram::new();
    let [unused, sent, first, rest] = [(7.0, 9.0), (4.0, INFINITY), (-13.0, 15.0), (0.0, 15.0)]
        .map(|(cost, most)| residue.add_variable(Variable::new(cost).between(0.0, most)));
    residue.add_constraint([(unused, 1.0), (sent, 1.0)], AtMost, 50.0);
    residue.add_constraint([(sent, 2.0), (first, -1.0), (rest, -1.0)], Equal, 0.1 + 0.2 - 0.3);
    vec![
        ("a transport problem", canneries(1.0, 1.0), 153.675),
        ("huge balanced quantities and tiny costs", canneries(1e7 / 3.0, 1e-6), 1536.75 / 3.0),
        ("tiny quantities and huge costs", canneries(1e-9, 1e9), 153.675),
        ("free, negative, fixed and unused variables", bounds, 12.0 - 10.0 / 3.0),
        ("a knapsack", knapsack, -21.0),
        ("a limit that is zero but for rounding", residue, -165.0),
    ]
}
