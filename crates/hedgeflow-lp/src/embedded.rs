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
