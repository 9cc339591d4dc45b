//! The back end that needs no install.

use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use crate::{Attempt, Error, Limits, LinearProgram, LpSolver, Relation, Status};

/// How long microlp runs between looks at the limits.
const SLICE: Duration = Duration::from_millis(200);

/// The pure Rust simplex and branch and bound of the microlp crate. Integers stay within ±2³¹.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Embedded;

impl LpSolver for Embedded {
    fn name(&self) -> &str {
        "embedded"
    }

    fn attempt(&self, program: &LinearProgram, limits: &Limits) -> Result<Attempt, Error> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let add = |v: &crate::Variable| match v.is_integer {
            true => problem.add_integer_var(v.cost, (v.lower as i32, v.upper as i32)),
            false => problem.add_var(v.cost, (v.lower, v.upper)),
        };
        let variables: Vec<_> = program.variables.iter().map(add).collect();
        for constraint in &program.constraints {
            let relation = match constraint.relation {
                Relation::AtMost => ComparisonOp::Le,
                Relation::Equal => ComparisonOp::Eq,
                Relation::AtLeast => ComparisonOp::Ge,
            };
            problem.add_constraint(
                constraint.terms.iter().map(|&(at, coefficient)| (variables[at], coefficient)),
                relation,
                constraint.limit,
            );
        }
        let mut options = SolveOptions::default();
        (options.time_limit, options.node_limit) = (Some(SLICE), limits.branches);
        // Presolve loosens integers' rows by a tolerance, and the "optimum" then leans on integers that are a little off.
        options.presolve = !program.variables.iter().any(|variable| variable.is_integer);
        let mut result = problem.solve_with(options);
        loop {
            let outcome = match result {
                Ok(outcome) => outcome,
                Err(microlp::Error::Infeasible) => {
                    return Ok(Attempt::new(Status::Infeasible, None));
                }
                Err(microlp::Error::Unbounded) => return Ok(Attempt::new(Status::Unbounded, None)),
                Err(error) => return Err(Error::Failed(error.to_string())),
            };
            let mut next = outcome.last_resume_options();
            next.node_limit =
                limits.branches.map(|most| most.saturating_sub(outcome.stats().nodes_solved));
            let stop =
                limits.reached().or((next.node_limit == Some(0)).then_some(Status::TimedOut));
            let Some(status) = outcome.is_optimal().then_some(Status::Optimal).or(stop) else {
                result = outcome.resume_with(next);
                continue;
            };
            let values: Option<Vec<f64>> = outcome
                .solution()
                .map(|solution| variables.iter().map(|&v| solution.var_value(v)).collect());
            let mut pairs = program.variables.iter().zip(values.iter().flatten());
            if pairs
                .any(|(variable, value)| variable.is_integer && value.abs() >= f64::from(i32::MAX))
            {
                return Err(Error::Failed(
                    "an integer reached 2³¹, the embedded solver's limit; use CBC or GLPK".into(),
                ));
            }
            return Ok(Attempt::new(status, values));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Variable;

    /// The last row has room for one pack, which is best sent the second way, and then fills three pieces.
    #[test]
    fn no_other_variable_leans_on_a_part_of_an_integer() {
        let mut program = LinearProgram::new();
        for cost in [-448.0, -527.0, 1142.0, 835.0] {
            program.add_variable(Variable::new(cost).between(0.0, 30.0).integer(true));
        }
        for (cost, most) in [(-3468.0, 1.2), (-1623.0, 1.2), (-978.0, 1.2), (62.0, 70.8)] {
            program.add_variable(Variable::new(cost).between(0.0, most));
        }
        let sent = [(0, 1.2), (1, 1.2), (2, -1.2), (3, -1.2)];
        let taken = sent.map(|(at, rate)| (at, -rate)).into_iter();
        program.add_constraint(sent, Relation::AtMost, 2.4);
        program.add_constraint(taken.chain((4..8).map(|at| (at, 1.0))), Relation::Equal, 2.4);
        program.add_constraint([(0, 1.2), (1, 1.2)], Relation::AtMost, 1.64);
        let cost = Embedded.solve(&program, &Limits::default()).unwrap().objective().unwrap();
        assert!((cost + 527.0 + 1.2 * (3468.0 + 1623.0 + 978.0)).abs() < 1e-9, "{cost}");
    }

    #[test]
    fn a_search_ends_after_its_branches_or_at_the_earlier_time() {
        let mut program = LinearProgram::new();
        let weights = (0..12).map(|k| 100.0 + f64::from(k).sqrt() * 17.0);
        let item = |weight: f64| {
            let variable = Variable::new(-weight - 10.0).between(0.0, 1.0).integer(true);
            (program.add_variable(variable), weight)
        };
        let terms: Vec<_> = weights.map(item).collect();
        program.add_constraint(terms, Relation::AtMost, 777.0);
        let status = |limits: Limits| Embedded.solve(&program, &limits).unwrap().status();
        let (none, hour) = (Limits::default, Duration::from_secs(3600));
        assert_eq!(status(none().branches(2)), Status::TimedOut);
        assert_eq!(status(none().branches(1 << 20).at_most(hour)), Status::Optimal);
        assert_eq!(status(none().at_most(Duration::ZERO).at_most(hour)), Status::TimedOut);
    }
}
