//! Running a solver as a child process.
//!
//! lp-solvers writes the model and describes the program. Its own runner is not used, because it
//! cannot stop a child and reads solutions as f32.

use std::cmp::Ordering;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{self, Path};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use lp_solvers::lp_format::{Constraint, LpObjective, LpProblem};
use lp_solvers::problem::{Problem, StrExpression, Variable};
use lp_solvers::solvers::SolverProgram;

use crate::{Attempt, Error, Limits, LinearProgram, Relation};

/// A search for integers is killed this long after it was told to stop. GLPK counts whole seconds, and CBC can be late.
const GRACE: Duration = Duration::from_secs(2);
/// The child runs in a fresh folder, on these names. On Windows, CBC does not take `C:\…` as a whole path.
const FILES: [&str; 3] = ["model.lp", "solution", "log"];

pub(crate) trait External: SolverProgram {
    /// How to install it.
    const INSTALL: &str;

    /// The arguments, to go first, with which it stops after this long and writes its best values.
    fn time_arguments(limit: Duration) -> Vec<String>;

    /// Reads what the run left at `solution`, or printed in `log`.
    fn read(&self, solution: &Path, log: &str) -> Option<Attempt>;
}

pub(crate) fn run<S: External>(
    solver: &S,
    program: &LinearProgram,
    limits: &Limits,
) -> Result<Attempt, Error> {
    let name = solver.command_name();
    let failed = |error: io::Error| Error::Failed(format!("{name}: {error}"));
    let folder = tempfile::tempdir().map_err(failed)?;
    let [model, solution, log] = FILES.map(|file| folder.path().join(file));
    let mut file = BufWriter::new(File::create(&model).map_err(failed)?);
    write!(file, "{}", describe(program).display_lp())
        .and_then(|()| file.flush())
        .map_err(failed)?;

    // A name alone is looked for on the PATH, and any other path starts from our own folder.
    let is_path = Path::new(name).components().count() > 1;
    let mut command =
        Command::new(if is_path { path::absolute(name).map_err(failed)? } else { name.into() });
    // Only a search for integers has a best so far.
    let time = limits.remaining().filter(|_| program.has_integers());
    let limits = &limits.extended(time.map_or(Duration::ZERO, |_| GRACE));
    command.current_dir(&folder).args(time.into_iter().flat_map(S::time_arguments));
    command.args(solver.arguments(FILES[0].as_ref(), FILES[1].as_ref()));
    command.stdin(Stdio::null()).stderr(Stdio::null());
    let mut child =
        command.stdout(File::create(&log).map_err(failed)?).spawn().map_err(|error| match error
            .kind()
        {
            io::ErrorKind::NotFound => {
                Error::NotInstalled { command: name.into(), install: S::INSTALL.into() }
            }
            _ => failed(error),
        })?;
    let started = Instant::now();
    while child.try_wait().map_err(failed)?.is_none() {
        if let Some(status) = limits.reached() {
            child.kill().and_then(|()| child.wait()).map_err(failed)?;
            return Ok(Attempt::new(status, None));
        }
        std::thread::sleep(
            (started.elapsed() / 10).clamp(Duration::from_micros(200), Duration::from_millis(20)),
        );
    }
    let log = String::from_utf8_lossy(&fs::read(log).map_err(failed)?).into_owned();
    if let Some(attempt) = solver.read(&solution, &log) {
        return Ok(attempt);
    }
    // Ctrl-C reaches the child too, and may end it just before the flag is set.
    std::thread::sleep(Duration::from_millis(50));
    let last_words = log.lines().rfind(|line| !line.trim().is_empty()).unwrap_or("nothing");
    let stopped = limits.reached().map(|status| Attempt::new(status, None));
    stopped.ok_or_else(|| {
        Error::Failed(format!("{name} left no solution; it last said: {last_words}"))
    })
}

fn describe(program: &LinearProgram) -> Problem {
    let sum = |terms: &mut dyn Iterator<Item = (usize, f64)>| {
        StrExpression(terms.map(|(at, coefficient)| format!("{coefficient:+e} x{at}\n")).collect())
    };
    let mut constraints = Vec::new();
    for constraint in &program.constraints {
        let operator = match constraint.relation {
            Relation::AtMost => Ordering::Less,
            Relation::Equal => Ordering::Equal,
            Relation::AtLeast => Ordering::Greater,
        };
        constraints.push(Constraint {
            lhs: sum(&mut constraint.terms.iter().copied()),
            operator,
            rhs: constraint.limit,
        });
    }
    let mut variables = Vec::new();
    for (at, v) in program.variables.iter().enumerate() {
        let mut upper_bound = v.upper;
        // lp-solvers would write no lower bound here, which the solvers read as 0.
        if v.lower.is_infinite() && v.upper.is_finite() {
            constraints.push(Constraint {
                lhs: sum(&mut [(at, 1.0)].into_iter()),
                operator: Ordering::Less,
                rhs: v.upper,
            });
            upper_bound = f64::INFINITY;
        }
        variables.push(Variable {
            name: format!("x{at}"),
            is_integer: v.is_integer,
            lower_bound: v.lower,
            upper_bound,
        });
    }
    // Solutions are positional, so the objective lists every variable.
    let objective = sum(&mut program.variables.iter().map(|variable| variable.cost).enumerate());
    Problem {
        name: "hedgeflow".into(),
        sense: LpObjective::Minimize,
        objective,
        variables,
        constraints,
    }
}
