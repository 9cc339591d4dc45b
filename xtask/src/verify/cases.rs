//! Runs a folder of problems with known answers: `bounds/`, `cases/`, `forecasts/`, `lcp/`, `network/`, `products/`,
//! `reading/` and `risk/`, each with its `expected.json`, and the command lines in the table of `tables/README.md`.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use hedgeflow_io::{Job, Missing, Origin, Reader, Role, read_lcp};
use hedgeflow_lcp::{Lcp, Lemke, Matrix, Pgs, Status};
use hedgeflow_model::{Coupling, Demand, Plan, Problem};
use hedgeflow_optimizer::{GapKind, Method, Settings};
use serde_json::{Map, Value};

use super::exact::same_cost;
use super::{Tally, agree, coverage, lcp, lp, reading, risk};
use crate::parts::{Parts, outcome, solved};
use crate::products::proved;

/// The answers of a folder, which must have one for each of its problems.
fn expectations(folder: &Path) -> Result<Map<String, Value>> {
    let path = folder.join("expected.json");
    let read =
        || Ok::<Map<_, _>, anyhow::Error>(serde_json::from_str(&fs::read_to_string(&path)?)?);
    let answers = read().with_context(|| path.display().to_string())?;
    ensure!(!answers.is_empty(), "{} has no answers", path.display());
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        // A folder that has a command of its own here needs no answer.
        let is_case = entry.path().is_dir() && !(folder.ends_with("products") && name == "grocery");
        if let Some(name) = name.strip_suffix(".json").or(is_case.then_some(&name)) {
            ensure!(
                name == "expected" || answers.contains_key(name),
                "{} has no answer for {name}",
                path.display()
            );
        }
    }
    Ok(answers)
}

/// The arguments and the cost in each row of the README's table that starts with code.
fn command_lines(folder: &Path) -> Result<Vec<(String, f64)>> {
    let path = folder.join("README.md");
    let text = fs::read_to_string(&path).with_context(|| path.display().to_string())?;
    let row = |line: &str| {
        let mut cells = line.split('|').skip(1).map(|cell| cell.trim_matches([' ', '`']));
        Some((cells.next()?.to_owned(), cells.next()?.parse().ok()?))
    };
    let below_headings = text.lines().skip_while(|line| !line.starts_with("|--"));
    let rows = below_headings
        .filter(|line| line.starts_with("| `"))
        .map(|line| row(line).with_context(|| format!("{} has no cost in: {line}", path.display())))
        .collect::<Result<Vec<_>>>()?;
    ensure!(!rows.is_empty(), "{} has no table of commands", path.display());
    Ok(rows)
}

/// What a part of the folder asks for. A part that is not there at all is said to be skipped.
fn index<T: Default>(
    folder: &Path,
    part: &str,
    read: fn(&Path) -> Result<T>,
    tally: &mut Tally,
) -> Result<T> {
    if folder.join(part).is_dir() {
        return read(&folder.join(part));
    }
    tally.skip(part, format_args!("{} has no such folder", folder.display()));
    Ok(T::default())
}

pub fn run(folder: &Path, tally: &mut Tally) -> Result<()> {
    let lcps = index(folder, "lcp", expectations, tally)?;
    let mut cases = Vec::new();
    for part in ["cases", "forecasts", "network"] {
        let answers = index(folder, part, expectations, tally)?;
        cases.extend(answers.into_iter().map(|(name, answer)| (format!("{part}/{name}"), answer)));
    }
    let bounds = index(folder, "bounds", expectations, tally)?;
    let files = index(folder, "reading", expectations, tally)?;
    let products = index(folder, "products", expectations, tally)?;
    let risks = index(folder, "risk", expectations, tally)?;
    let tables = index(folder, "tables", command_lines, tally)?;
    ensure!(
        [&lcps, &bounds, &files, &products, &risks].iter().any(|own| !own.is_empty())
            || cases.len() + tables.len() > 0,
        "{} has no cases",
        folder.display()
    );
    for (name, expected) in &lcps {
        tally.check(&format!("lcp/{name}"), || {
            check_lcp(&folder.join(format!("lcp/{name}.json")), expected)
        });
    }
    for (name, expected) in &cases {
        let problem = Reader::default().read(folder.join(format!("{name}.json")))?.value;
        let cost = expected["expected_cost"].as_f64();
        if problem.coupling() == Coupling::Separable {
            separable(name, &problem, cost, tally);
        } else {
            coupled(
                name,
                &problem,
                &best_known(&problem, expected)
                    .with_context(|| format!("{name} has no best known plan"))?,
                tally,
            );
        }
    }
    for (name, expected) in &bounds {
        let problem = Reader::default().read(folder.join(format!("bounds/{name}.json")))?.value;
        bounded(&format!("bounds/{name}"), &problem, expected, tally);
    }
    for (name, expected) in &products {
        tally.check(&format!("products/{name}"), || {
            check_products(&folder.join(format!("products/{name}.json")), expected)
        });
    }
    if folder.join("products/grocery").is_dir() {
        tally.check("products/grocery", || check_grocery(folder));
    }
    for (name, expected) in &risks {
        tally.check(&format!("risk/{name}"), || {
            risk::check_case(&folder.join(format!("risk/{name}.json")), expected)
        });
    }
    for (name, expected) in &files {
        tally.check(&format!("reading/{name}"), || {
            reading::check(&folder.join("reading").join(name), expected)
        });
    }
    for (arguments, cost) in &tables {
        tally.check(&format!("tables: {arguments}"), || check_tables(folder, arguments, *cost));
    }
    Ok(())
}

/// Whether each diagonal entry is more than the rest of its row, so that projected Gauss-Seidel converges.
fn is_dominant(matrix: &Matrix) -> bool {
    let mut margins = vec![0.0; matrix.size()];
    matrix.for_each_entry(|i, j, value| margins[i] += if i == j { value } else { -value.abs() });
    margins.iter().all(|&margin| margin > 0.0)
}

fn check_lcp(path: &Path, expected: &Value) -> Result<String> {
    let ((matrix, q), is_solvable) = (read_lcp(path)?, expected["solvable"] == true);
    let check = |solver: Box<dyn hedgeflow_lcp::LcpSolver>| {
        let (solution, name) = (solver.solve(&Lcp::new(&matrix, &q)?), solver.name());
        let must_solve = is_solvable
            && match (name, expected["class"].as_str()) {
                ("auto", _) | ("lemke" | "pivot", Some("P")) | ("lemke", Some("semidefinite")) => {
                    true
                }
                ("pgs", _) => is_dominant(&matrix),
                _ => false,
            };
        let is_false =
            solution.status() == if is_solvable { Status::Infeasible } else { Status::Solved };
        ensure!(
            !is_false && (!must_solve || solution.z().is_some()),
            "{name}: {}",
            solution.status()
        );
        if let (Some(z), Some(known)) = (solution.z(), expected["z"].as_array()) {
            let size = z.iter().fold(0.0, |size, z| z.max(size));
            z.iter().zip(known).try_for_each(|(&z, known)| {
                agree(name, z, known.as_f64().unwrap_or(f64::NAN), 1e-6, 1e-3 * size)
            })?;
        }
        Ok(format!(
            "{name} {}",
            solution.status().to_string().split(':').next().unwrap_or_default()
        ))
    };
    Ok(lcp::solvers().into_iter().map(check).collect::<Result<Vec<_>>>()?.join(", "))
}

fn matches(
    problem: &Problem,
    settings: &Settings,
    expected: Option<f64>,
    tolerance: f64,
) -> Result<String> {
    match (outcome(problem, settings)?, expected) {
        (None, None) => Ok("infeasible".into()),
        (Some(solution), Some(expected)) => {
            agree("the cost", solution.expected_cost(), expected, tolerance, 0.0)?;
            let is_proved = solution
                .gap()
                .is_some_and(|gap| gap.kind == GapKind::Proved && gap.relative <= 1e-9);
            ensure!(
                is_proved || solution.method() != Method::Exact,
                "the gap is {:?}",
                solution.gap()
            );
            Ok(format!("off by {:.0e}", (solution.expected_cost() / expected - 1.0).abs()))
        }
        (found, _) => anyhow::bail!("it found {} plan", if found.is_some() { "a" } else { "no" }),
    }
}

fn separable(name: &str, problem: &Problem, cost: Option<f64>, tally: &mut Tally) {
    let with = |method: Method| Settings::default().method(method);
    tally.check(&format!("{name}, exact"), || matches(problem, &with(Method::Exact), cost, 1e-8));
    tally.check(&format!("{name}, hybrid"), || matches(problem, &with(Method::Hybrid), cost, 1e-4));
    if problem.marginals().iter().all(|marginal| marginal.outcomes().is_some()) {
        for back_end in lp::installed() {
            tally.check(&format!("{name}, extensive on {}", back_end.solver.name()), || {
                matches(problem, &back_end.settings, cost, 1e-7)
            });
        }
    } else if cost.is_some()
        && !problem.lanes().has_transfers()
        && problem.lanes().gains().is_none()
        && problem
            .destinations()
            .iter()
            .all(|destination| matches!(destination.demand, Some(Demand::Normal { .. })))
    {
        tally.check(&format!("{name}, gradient"), || {
            matches(problem, &with(Method::Gradient), cost, 5e-4)
        });
        let other_units = || {
            matches(
                &Parts::of(problem).scaled(1e6, 1e-5).build()?,
                &with(Method::Gradient),
                cost.map(|cost| 10.0 * cost),
                5e-4,
            )
        };
        tally.check(&format!("{name}, gradient in other units"), other_units);
    }
}

/// A case with its optimum, or with the bound of its convex model.
fn bounded(name: &str, problem: &Problem, expected: &Value, tally: &mut Tally) {
    let (optimum, listed) = (expected["expected_cost"].as_f64(), expected["lower_bound"].as_f64());
    let is_separable = problem.coupling() == Coupling::Separable;
    if !is_separable && problem.scenarios().is_none() {
        return tally
            .check(name, || coverage::check_rare(problem, optimum.context("it has no cost")?));
    }
    for back_end in lp::installed() {
        tally.check(&format!("{name}, on {}", back_end.solver.name()), || {
            let solution = solved(problem, &back_end.settings.clone().method(Method::Auto))?;
            let bound = solution.lower_bound().filter(|own| own.kind == GapKind::Proved);
            let (cost, bound) =
                (solution.expected_cost(), bound.context("no bound is proved")?.value);
            let (known, [above, below]) = match (optimum, listed) {
                (Some(optimum), _) => (optimum, [if is_separable { 1e-6 } else { 1e-4 }; 2]),
                (None, listed) => (listed.context("it has no answer")?, [5e-4, 2e-4]),
            };
            agree("the cost", cost, known, above, 0.0)?;
            agree("the bound", bound, known, below, 0.0)?;
            ensure!(bound <= known * (1.0 + 1e-8), "{bound} is above {known}");
            let is_proved = solution.gap().is_some_and(|gap| gap.kind == GapKind::Proved);
            ensure!(is_proved || optimum.is_none(), "the gap is {:?}", solution.gap());
            Ok(format!("cost {:+.0e}, bound {:+.0e}", cost / known - 1.0, bound / known - 1.0))
        });
    }
}

fn check_products(path: &Path, expected: &Value) -> Result<String> {
    let Job::Many(products) = Reader::default().job(Origin::Path(path))?.value else {
        anyhow::bail!("it has no products")
    };
    let tolerance = if products.products().iter().any(|own| own.problem.pack().is_some()) {
        1e-3
    } else {
        1e-6
    };
    let found = proved(&products, &Settings::default(), tolerance)?
        .map(|solution| solution.expected_cost());
    let expected = expected["expected_cost"].as_f64();
    same_cost(found, expected, tolerance)?;
    Ok(found.zip(expected).map_or("infeasible".into(), |(found, expected)| {
        format!("off by {:.0e}", (found / expected - 1.0).abs())
    }))
}

/// Real sales of 200 products in 100 stores, with the optimum of their linear program.
fn check_grocery(folder: &Path) -> Result<String> {
    const OPTIMUM: f64 = 13638.667647;
    let reader = Reader::default()
        .table(Role::History, folder.join("data/grocery-sales.csv"))
        .missing(Missing::Zero);
    let reader = reader.whole_units(true).fill("shortage_cost", 3.0).fill("surplus_cost", 0.3);
    let Job::Many(products) = reader.job(Origin::Path(&folder.join("products/grocery")))?.value
    else {
        anyhow::bail!("it has no products")
    };
    let cost = proved(&products, &Settings::default().tolerance(1e-4), 1e-4)?
        .context("there is no plan")?
        .expected_cost();
    agree("the cost", cost, OPTIMUM, 1e-4, 0.0)
        .map(|()| format!("off by {:.0e}", cost / OPTIMUM - 1.0))
}

fn best_known(problem: &Problem, expected: &Value) -> Option<Plan> {
    let shipment = |shipment: &Value| {
        let from = problem.sources().iter().position(|source| shipment["from"] == *source.name)?;
        let to = problem
            .destinations()
            .iter()
            .position(|destination| shipment["to"] == *destination.name)?;
        Some((problem.lanes().find(from, to)?, shipment["quantity"].as_f64()?))
    };
    expected["shipments"]
        .as_array()?
        .iter()
        .map(shipment)
        .collect::<Option<Vec<_>>>()
        .map(Plan::new)
}

fn coupled(name: &str, problem: &Problem, best: &Plan, tally: &mut Tally) {
    let (cost, jumps, gradient) = (
        coverage::yardstick(problem, 1 << 18),
        problem.coupling() == Coupling::Jumps,
        Settings::default().method(Method::Gradient),
    );
    let runs = [
        ("hybrid", Settings::default(), if jumps { 1e-3 } else { 2e-4 }),
        (
            "gradient with Lemke",
            gradient.clone().lcp_solver(Lemke::default()),
            if jumps { 2e-3 } else { 1e-3 },
        ),
        ("gradient with PGS", gradient.lcp_solver(Pgs::default()), if jumps { 2e-3 } else { 1e-3 }),
    ];
    tally.check(&format!("{name}, lower bound"), || {
        let bound =
            solved(problem, &Settings::default())?.lower_bound().context("there is none")?;
        let under = 1.0 - bound.value / cost(best)?;
        let detail = format!("{under:.1e} under the best known plan, {:?}", bound.kind);
        ensure!((0.0..=if jumps { 0.2 } else { 5e-3 }).contains(&under), "{detail}");
        Ok(detail)
    });
    for (method, settings, tolerance) in runs {
        tally.check(&format!("{name}, {method}"), || {
            let excess = cost(solved(problem, &settings)?.plan())? / cost(best)? - 1.0;
            ensure!(excess <= tolerance, "it costs {excess:e} more than the best known plan");
            Ok(format!("{excess:+.0e} against the best known plan"))
        });
    }
}

/// Also as the workbook that `export` makes of the same tables.
fn check_tables(folder: &Path, arguments: &str, expected: f64) -> Result<String> {
    let (command, scratch) = (crate::command()?, tempfile::tempdir()?);
    let (workbook, run) = (scratch.path().join("problem.xlsx"), |verb: &str| {
        let mut command = std::process::Command::new(&command);
        command.current_dir(folder).arg(verb);
        command
    });
    let exported =
        run("export").args(arguments.split(' ')).arg("--output").arg(&workbook).output()?;
    ensure!(exported.status.success(), "{}", String::from_utf8_lossy(&exported.stderr));
    for output in [
        run("solve").args(arguments.split(' ')).arg("--json").output()?,
        run("solve").arg(&workbook).arg("--json").output()?,
    ] {
        let result: Value = serde_json::from_slice(&output.stdout)
            .with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())?;
        agree(
            "the cost",
            result["expected_cost"].as_f64().unwrap_or(f64::NAN),
            expected,
            1e-8,
            0.0,
        )?;
    }
    Ok(format!("{expected}, as given and as a workbook"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_must_have_an_answer_for_each_problem() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
        write("a.json", "{}");
        assert!(expectations(folder.path()).is_err());
        for (answers, is_whole) in [("{}", false), (r#"{"b": {}}"#, false), (r#"{"a": {}}"#, true)]
        {
            write("expected.json", answers);
            assert_eq!(expectations(folder.path()).is_ok(), is_whole);
        }
    }

    #[test]
    fn a_table_must_have_a_cost_for_each_command() {
        let folder = tempfile::tempdir().unwrap();
        let rows = |rows: &str| {
            fs::write(
                folder.path().join("README.md"),
                format!("| `solve` | Cost |\n|---|---|\n{rows}"),
            )
            .unwrap();
            command_lines(folder.path()).ok()
        };
        assert!(command_lines(folder.path()).is_err());
        assert_eq!([rows(""), rows("| `a` | 2 |\n| `b` | 2,5 |")], [None, None]);
        assert_eq!(rows("| `a --b` | 2.5 |"), Some(vec![("a --b".into(), 2.5)]));
    }
}
