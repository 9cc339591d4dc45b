//! The GNU Linear Programming Kit.

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::time::Duration;

use lp_solvers::solvers::SolverProgram;

use crate::process::{self, External};
use crate::scaling::TYPICAL;
use crate::solver::COST_TOLERANCE;
use crate::{Attempt, Error, Limits, LinearProgram, LpSolver, Status, Variable};

/// GLPK divides all costs until the largest is this, so its tolerance grows with that one.
const LARGEST_COST: f64 = 1000.0;
/// A cost above this would blur the others by more than 1e-8 of a typical one.
const STEEP: f64 = 100.0 * TYPICAL;

/// The `glpsol` command, run as a child process. It writes 15 significant digits.
#[derive(Debug, Clone, Default)]
pub struct Glpk {
    glpsol: Option<String>,
}

impl Glpk {
    /// The program to run instead of `glpsol`.
    pub fn command(self, command: impl Into<String>) -> Self {
        Self { glpsol: Some(command.into()) }
    }
}

impl SolverProgram for Glpsol<'_> {
    fn command_name(&self) -> &str {
        self.0
    }

    /// With either presolver on, an infeasible program ends with no status.
    fn arguments(&self, model: &Path, solution: &Path) -> Vec<OsString> {
        vec![
            "--lp".into(),
            model.into(),
            "--nopresol".into(),
            "--nointopt".into(),
            "-w".into(),
            solution.into(),
        ]
    }
}

struct Glpsol<'a>(&'a str);

impl LpSolver for Glpk {
    fn name(&self) -> &str {
        "glpk"
    }

    fn attempt(&self, program: &LinearProgram, limits: &Limits) -> Result<Attempt, Error> {
        let run = |program: &LinearProgram| {
            let attempt =
                process::run(&Glpsol(self.glpsol.as_deref().unwrap_or("glpsol")), program, limits)?;
            let largest =
                program.variables.iter().fold(LARGEST_COST, |most, v| most.max(v.cost.abs()));
            Ok(Attempt { cost_tolerance: COST_TOLERANCE * largest / LARGEST_COST, ..attempt })
        };
        // If no steep cost is paid even when it is lowered, the answer is the optimum at the true costs too.
        let is_steep = |v: &Variable| v.cost > STEEP && v.lower == 0.0;
        if program.has_integers() && program.variables.iter().any(is_steep) {
            let mut gentle = program.clone();
            gentle.variables.iter_mut().filter(|v| is_steep(v)).for_each(|v| v.cost = STEEP);
            let attempt = run(&gentle)?;
            let mut pairs = program.variables.iter().zip(attempt.values.iter().flatten());
            let is_paid = attempt.status == Status::Optimal
                && pairs.any(|(v, &value)| is_steep(v) && value > 0.0);
            if !is_paid && attempt.status != Status::Unbounded {
                return Ok(attempt);
            }
        }
        run(program)
    }
}

impl External for Glpsol<'_> {
    const INSTALL: &'static str = "`apt-get install glpk-utils` or `brew install glpk`";

    fn time_arguments(limit: Duration) -> Vec<String> {
        // It counts milliseconds in an i32.
        let seconds = limit.as_secs_f64().ceil().clamp(1.0, f64::from(i32::MAX / 1000));
        vec!["--tmlim".into(), seconds.to_string()]
    }

    fn read(&self, solution: &Path, log: &str) -> Option<Attempt> {
        if log.contains("NO PRIMAL FEASIBLE")
            || log.contains("NO INTEGER FEASIBLE")
            || log.contains("NO FEASIBLE")
        {
            return Some(Attempt::new(Status::Infeasible, None));
        } else if log.contains("HAS UNBOUNDED") {
            return Some(Attempt::new(Status::Unbounded, None));
        }
        let (mut is_optimal, mut is_feasible, mut values) = (false, false, Vec::new());
        for line in fs::read_to_string(solution).ok()?.lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["s", "bas", _, _, "f", "f", _] | ["s", "mip", _, _, "o", _] => is_optimal = true,
                ["s", "mip", _, _, "f", _] => is_feasible = true,
                ["j", _, _, value, _] | ["j", _, value] => values.push(value.parse().ok()?),
                _ => {}
            }
        }
        if !is_optimal && log.contains("TIME LIMIT EXCEEDED") {
            return Some(Attempt::new(Status::TimedOut, is_feasible.then_some(values)));
        }
        is_optimal.then(|| Attempt::new(Status::Optimal, Some(values)))
    }
}
