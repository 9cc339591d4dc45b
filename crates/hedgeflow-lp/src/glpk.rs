//! The GNU Linear Programming Kit.

use std::ffi::OsString;
use std::fs;
use std::path::Path;

use lp_solvers::solvers::SolverProgram;

use crate::process::{self, External};
use crate::{Attempt, Error, Limits, LinearProgram, LpSolver, Status};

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
        process::run(&Glpsol(self.glpsol.as_deref().unwrap_or("glpsol")), program, limits)
    }
}

impl External for Glpsol<'_> {
    const INSTALL: &'static str = "`apt-get install glpk-utils` or `brew install glpk`";

    fn read(&self, solution: &Path, log: &str) -> Option<Attempt> {
        if log.contains("NO PRIMAL FEASIBLE")
            || log.contains("NO INTEGER FEASIBLE")
            || log.contains("NO FEASIBLE")
        {
            return Some(Attempt::new(Status::Infeasible, None));
        } else if log.contains("HAS UNBOUNDED") {
            return Some(Attempt::new(Status::Unbounded, None));
        }
        let (mut is_optimal, mut values) = (false, Vec::new());
        for line in fs::read_to_string(solution).ok()?.lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["s", "bas", _, _, "f", "f", _] | ["s", "mip", _, _, "o", _] => is_optimal = true,
                ["j", _, _, value, _] | ["j", _, value] => values.push(value.parse().ok()?),
                _ => {}
            }
        }
        is_optimal.then(|| Attempt::new(Status::Optimal, Some(values)))
    }
}
