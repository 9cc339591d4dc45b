//! COIN-OR CBC.

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::time::Duration;

use lp_solvers::solvers::SolverProgram;

use crate::process::{self, External};
use crate::scaling::TYPICAL;
use crate::solver::COST_TOLERANCE;
use crate::{Attempt, Error, Limits, LinearProgram, LpSolver, Status, Variable};

/// CBC's dual simplex stands a bound of 1e10 or more in for a missing one, and may call a point on it
/// optimal. A value past this size is therefore in doubt.
const SUSPECT: f64 = 1e9;

/// The `cbc` command, run as a child process.
#[derive(Debug, Clone, Default)]
pub struct Cbc {
    command: Option<String>,
}

impl Cbc {
    /// The program to run instead of `cbc`.
    pub fn command(self, command: impl Into<String>) -> Self {
        Self { command: Some(command.into()) }
    }
}

impl LpSolver for Cbc {
    fn name(&self) -> &str {
        "cbc"
    }

    fn attempt(&self, program: &LinearProgram, limits: &Limits) -> Result<Attempt, Error> {
        let run = |program: &LinearProgram| {
            process::run(&Program(self.command.as_deref().unwrap_or("cbc")), program, limits)
        };
        let attempt = run(program)?;
        let may_fall = |v: &Variable| {
            (v.cost < 0.0 && v.upper.is_infinite()) || (v.cost > 0.0 && v.lower.is_infinite())
        };
        if !program.variables.iter().any(may_fall) {
            return Ok(attempt);
        }
        if attempt.status == Status::Infeasible {
            // CBC calls some unbounded programs infeasible. With no costs, it cannot confuse the two.
            let mut costless = program.clone();
            costless.variables.iter_mut().for_each(|variable| variable.cost = 0.0);
            let status = run(&costless)?.status;
            return Ok(Attempt::new(
                if status == Status::Optimal { Status::Unbounded } else { status },
                None,
            ));
        }
        if attempt.values.iter().flatten().any(|value| value.abs() > SUSPECT) {
            let ray = run(&rays(program))?;
            match ray.values {
                Some(ray) if falls_along(program, &ray) => {
                    return Ok(Attempt::new(Status::Unbounded, None));
                }
                Some(_) => {}
                None => return Ok(ray),
            }
        }
        Ok(attempt)
    }
}

/// The directions in which a feasible point can move for ever, cut to a box.
fn rays(program: &LinearProgram) -> LinearProgram {
    let mut rays = program.clone();
    let reach = |bound: f64| if bound.is_finite() { 0.0 } else { TYPICAL.copysign(bound) };
    for v in &mut rays.variables {
        *v = Variable::new(v.cost).between(reach(v.lower), reach(v.upper));
    }
    rays.constraints.iter_mut().for_each(|constraint| constraint.limit = 0.0);
    rays
}

/// Whether the cost falls by more than CBC's tolerance could account for.
fn falls_along(program: &LinearProgram, ray: &[f64]) -> bool {
    program.objective(ray) < -1e-7 * program.variables.iter().map(|v| v.cost.abs()).sum::<f64>()
}

struct Program<'a>(&'a str);

impl SolverProgram for Program<'_> {
    fn command_name(&self) -> &str {
        self.0
    }

    fn arguments(&self, model: &Path, solution: &Path) -> Vec<OsString> {
        // Preprocessing would report an unbounded integer program as infeasible.
        let mut arguments: Vec<OsString> =
            vec!["-import".into(), model.into(), "preprocess".into(), "off".into()];
        // By default it drops a branch that would gain less than 1e-5.
        arguments.extend(["increment".into(), COST_TOLERANCE.to_string().into(), "solve".into()]);
        arguments.extend([
            "solution".into(),
            solution.into(),
            "saveSolution".into(),
            solution.with_extension("bin").into(),
        ]);
        arguments
    }
}

impl External for Program<'_> {
    const INSTALL: &'static str = "`apt-get install coinor-cbc` or `brew install cbc`";

    fn time_arguments(limit: Duration) -> Vec<String> {
        // By default it would count processor time.
        ["-timeMode", "elapsed", "-sec"]
            .map(String::from)
            .into_iter()
            .chain([limit.as_secs_f64().to_string()])
            .collect()
    }

    /// The text file gives the status. The binary one has the counts of rows and columns as i32,
    /// then as f64 the objective, two numbers for each row, the values and the reduced costs.
    fn read(&self, solution: &Path, _log: &str) -> Option<Attempt> {
        let text = fs::read_to_string(solution).ok()?;
        let status = match text.split(" - ").next()? {
            // `increment` sets that tolerance too, and the bound allows for it.
            "Optimal" | "Optimal (within gap tolerance)" => Status::Optimal,
            "Stopped on time" => Status::TimedOut,
            stop if stop.starts_with("Stopped on") => {
                return Some(Attempt::new(Status::TimedOut, None));
            }
            "Infeasible" | "Integer infeasible" => {
                return Some(Attempt::new(Status::Infeasible, None));
            }
            "Unbounded" => return Some(Attempt::new(Status::Unbounded, None)),
            _ => return None,
        };
        let bytes = fs::read(solution.with_extension("bin")).ok()?;
        let count =
            |at: usize| usize::try_from(i32::from_ne_bytes(*bytes.get(at..)?.first_chunk()?)).ok();
        let (rows, columns) = (count(0)?, count(4)?);
        let values = bytes.as_chunks::<8>().0.get(2 + 2 * rows..)?.get(..columns)?;
        Some(Attempt::new(
            status,
            Some(values.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect()),
        ))
    }
}
