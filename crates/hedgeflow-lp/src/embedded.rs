//! The back end that needs no install.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use crate::{Attempt, Error, Limits, LinearProgram, LpSolver, Relation, Status};

/// How long microlp runs between looks at the limits.
const SLICE: Duration = Duration::from_millis(200);
/// How long it is waited for, between looks at the limits and after they are reached.
const PATIENCE: Duration = Duration::from_millis(25);

/// The pure Rust simplex and branch and bound of the microlp crate. Integers stay within ±2³¹.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Embedded;

impl LpSolver for Embedded {
    fn name(&self) -> &str {
        "embedded"
    }

    fn pruning(&self) -> f64 {
        SolveOptions::default().tolerances.prune_epsilon
    }

    fn attempt(&self, program: &LinearProgram, limits: &Limits) -> Result<Attempt, Error> {
        let (program, own_limits) = (program.clone(), limits.clone());
        watch(limits, move |report| search(&program, &own_limits, report))
    }
}

/// microlp looks at its clock only between some of its phases, so it works on a thread of its own. If that is late, the
/// values that it last reported stand, and it ends by itself when it next looks.
fn watch(
    limits: &Limits,
    work: impl FnOnce(&dyn Fn(Option<Vec<f64>>)) -> Result<Attempt, Error> + Send + 'static,
) -> Result<Attempt, Error> {
    let (sender, reports) = mpsc::channel();
    let work =
        move || _ = sender.send(Report::End(work(&|values| _ = sender.send(Report::Best(values)))));
    thread::Builder::new().spawn(work).map_err(|error| Error::Failed(error.to_string()))?;
    let mut best = None;
    loop {
        let stop = limits.reached();
        match (reports.recv_timeout(PATIENCE), stop) {
            (Ok(Report::End(attempt)), _) => return attempt,
            (Ok(Report::Best(values)), _) => best = values,
            (Err(RecvTimeoutError::Disconnected), _) => {
                return Err(Error::Failed("microlp panicked".into()));
            }
            (Err(RecvTimeoutError::Timeout), Some(status)) => {
                return Ok(Attempt::new(status, best));
            }
            (Err(RecvTimeoutError::Timeout), None) => {}
        }
    }
}

enum Report {
    Best(Option<Vec<f64>>),
    End(Result<Attempt, Error>),
}

/// Solves in slices of time, and reports the best values after each.
fn search(
    program: &LinearProgram,
    limits: &Limits,
    report: impl Fn(Option<Vec<f64>>),
) -> Result<Attempt, Error> {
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
    let slice = || Some(limits.remaining().map_or(SLICE, |left| left.min(SLICE)));
    let mut options = SolveOptions::default();
    (options.time_limit, options.node_limit) = (slice(), limits.branches);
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
        next.time_limit = slice();
        let stop = limits.reached().or((next.node_limit == Some(0)).then_some(Status::TimedOut));
        let values: Option<Vec<f64>> = outcome
            .solution()
            .map(|solution| variables.iter().map(|&v| solution.var_value(v)).collect());
        let mut pairs = program.variables.iter().zip(values.iter().flatten());
        if pairs.any(|(variable, value)| variable.is_integer && value.abs() >= f64::from(i32::MAX))
        {
            return Err(Error::Failed(
                "an integer reached 2³¹, the embedded solver's limit; use CBC or GLPK".into(),
            ));
        }
        if let Some(status) = outcome.is_optimal().then_some(Status::Optimal).or(stop) {
            return Ok(Attempt::new(status, values));
        }
        report(values);
        result = outcome.resume_with(next);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Variable;

    /// The work reports once, sets the cancel flag, and is then deaf until the test has its answer.
    #[test]
    fn work_that_overruns_is_not_waited_for() {
        let (flag, (release, deaf)) = (std::sync::Arc::default(), mpsc::channel::<()>());
        let limits = Limits::default().cancel_flag(std::sync::Arc::clone(&flag));
        let attempt = watch(&limits, move |report| {
            report(Some(vec![7.0]));
            flag.store(true, std::sync::atomic::Ordering::Relaxed);
            _ = deaf.recv();
            Ok(Attempt::new(Status::Optimal, None))
        });
        assert!(
            attempt
                .is_ok_and(|own| own.status == Status::Cancelled && own.values == Some(vec![7.0]))
        );
        drop(release);
    }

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
