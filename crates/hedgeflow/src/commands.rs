//! What each command does.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::Result;
use clap::CommandFactory;
use hedgeflow_io::{
    Job, Origin, Writer, extension, infeasible_json, lcp_json, read_lcp, write_file,
};
use hedgeflow_lcp::Status;
use hedgeflow_optimizer::Error;

use crate::arguments::{Arguments, Check, Evaluate, Export, Lcp, Solve, say_assumptions};
use crate::console::{Spinner, cancel_flag, print, printable, say};
use crate::outputs::Earlier;
use crate::spelling::flag;
use crate::summary::{Summary, left_out, problem_text};
use crate::{Exit, Usage, outputs, usage};

/// What the spinner says, and what is left out on a failure.
const COMPARING: (&str, &str) = ("comparing", "comparison");

pub fn solve(arguments: &Solve) -> Result<Exit> {
    outputs::check_plan_formats(&arguments.output)?;
    arguments.run.start_threads()?;
    let (loaded, mut assumed) = arguments.input.read(arguments.problem.as_deref())?;
    let guard = arguments.replacing.guard(&loaded.inputs);
    guard
        .check_results(&loaded.value, &arguments.output, arguments.report.as_slice())
        .map_err(usage)?;
    let settings = arguments.run.settings(cancel_flag()?);
    let settings = arguments.method.apply(settings, &arguments.gradient, flag)?;
    assumed.extend(arguments.method.note(flag).inspect(|note| say("note", note)));
    say_what_was_read(&loaded.understood, arguments.json)?;
    let (started, spinner) = (Instant::now(), Spinner::new("solving"));
    let observed = settings.clone().observer(spinner.clone());
    let mut summary = match spinner.during(|| Summary::solve(&loaded.value, &observed))? {
        Ok(summary) => summary,
        Err(mut infeasible) => {
            infeasible.assumptions = assumed;
            print(if arguments.json {
                infeasible_json(&infeasible)
            } else {
                format!("No plan exists: {}.\n", infeasible.reason)
            })?;
            for path in arguments.output.iter().chain(&arguments.report) {
                match &*extension(path) {
                    "json" => write_file(path, infeasible_json(&infeasible))?,
                    _ => say(
                        "note",
                        format_args!(
                            "the problem is infeasible, so {} was not written",
                            path.display()
                        ),
                    ),
                }
            }
            return Ok(Exit::Infeasible);
        }
    };
    summary.assume(assumed);
    let mut exit = Exit::Solved;
    let left = || arguments.run.after(&settings, started.elapsed());
    if let Some(weights) = arguments.frontier.weights() {
        exit = extend(&mut summary, ("solving each weight", "frontier"), exit, |summary| {
            let warning = summary.add_frontier(weights, &left())?;
            summary.assume(warning.inspect(|warning| say("warning", warning)));
            Ok(())
        });
    }
    if arguments.compare || arguments.report.is_some() {
        exit = extend(&mut summary, COMPARING, exit, |summary| summary.add_comparison(&left()));
    }
    let words = ("solving from a better plan", "search from a better plan");
    exit = extend(&mut summary, words, exit, |summary| summary.take_better_plan(&left()));
    present(&summary, arguments.json, &arguments.output, arguments.report.as_deref())?;
    let was_stopped = summary.was_stopped() || summary.frontier_was_stopped();
    Ok(if was_stopped && exit == Exit::Solved { Exit::Stopped } else { exit })
}

pub fn evaluate(arguments: &Evaluate) -> Result<Exit> {
    let (problem, plan) = match &arguments.second {
        Some(plan) => (Some(&*arguments.first), plan),
        None if arguments.input.names_tables() => (None, &arguments.first),
        None => return Err(Usage("name the problem, and then the plan".into()).into()),
    };
    arguments.run.start_threads()?;
    let (loaded, assumed) = arguments.input.read(problem)?;
    let (reader, origin) = (arguments.input.reader(), Origin::Path(plan));
    let plans = match &loaded.value {
        Job::One(problem) => {
            reader.plan(origin, problem).map(|own| (say_assumptions(&own), vec![own.value]))
        }
        Job::Many(products) => {
            reader.plans(origin, products).map(|all| (say_assumptions(&all), all.value))
        }
    };
    let (assumed_of_plan, plans) = plans.map_err(hedgeflow_io::Error::from)?;
    let inputs = [loaded.inputs, vec![plan.clone()]].concat();
    let guard = arguments.replacing.guard(&inputs);
    guard.check_results(&loaded.value, &[], arguments.report.as_slice()).map_err(usage)?;
    let (settings, started, mut exit) =
        (arguments.run.settings(cancel_flag()?), Instant::now(), Exit::Solved);
    say_what_was_read(&loaded.understood, arguments.json)?;
    let mut summary = Spinner::new("evaluating")
        .during(|| Summary::evaluate(&loaded.value, &plans, &settings))?;
    summary.assume([assumed, assumed_of_plan].concat());
    let left = || arguments.run.after(&settings, started.elapsed());
    if !arguments.json || arguments.report.is_some() {
        let words = ("solving, to compare", "comparison");
        exit = extend(&mut summary, words, exit, |summary| summary.add_best(&left()));
    }
    if arguments.report.is_some() {
        exit = extend(&mut summary, COMPARING, exit, |summary| summary.add_comparison(&left()));
    }
    present(&summary, arguments.json, &[], arguments.report.as_deref())?;
    Ok(exit)
}

/// Above the plan; or on stderr, where the output is JSON.
fn say_what_was_read(lines: &[String], as_json: bool) -> Result<()> {
    if as_json || lines.is_empty() {
        lines.iter().for_each(|line| say("read", line));
        return Ok(());
    }
    print(
        lines
            .iter()
            .fold("What was read\n".to_owned(), |text, line| text + "  " + &printable(line) + "\n")
            + "\n",
    )
}

/// Runs a further analysis. If it fails, the plan is still shown.
fn extend(
    summary: &mut Summary,
    (doing, what): (&'static str, &str),
    exit: Exit,
    analyse: impl FnOnce(&mut Summary) -> Result<(), Error>,
) -> Exit {
    let Err(error) = Spinner::new(doing).during(|| analyse(summary)) else { return exit };
    let warning = left_out(what, &error);
    say("warning", &warning);
    summary.assume([warning]);
    crate::exit_for(&error.into())
}

/// Each output is tried, whatever became of the others.
fn present(
    summary: &Summary,
    as_json: bool,
    outputs: &[PathBuf],
    report: Option<&Path>,
) -> Result<()> {
    let printed = print(if as_json { summary.json() } else { summary.text() });
    let plans = outputs.iter().map(|path| summary.write(path));
    let written = plans.chain(report.map(|path| write_file(path, summary.html())));
    let errors = printed.err().into_iter().chain(written.filter_map(|own| Some(own.err()?.into())));
    let last = errors.reduce(|earlier, next| {
        say("error", format_args!("{earlier:#}"));
        next
    });
    last.map_or(Ok(()), Err)
}

pub fn check(arguments: &Check) -> Result<Exit> {
    let (loaded, _) = arguments.input.read(arguments.problem.as_deref())?;
    say_what_was_read(&loaded.understood, false)?;
    print(problem_text(&loaded.value))?;
    Ok(Exit::Solved)
}

pub fn export(arguments: &Export) -> Result<Exit> {
    let (loaded, _) = arguments.input.read(arguments.problem.as_deref())?;
    let guard = arguments.replacing.guard(&loaded.inputs);
    let writer = guard.check_problem(&arguments.output, &Earlier::EXPORT).map_err(usage)?;
    let writer = writer.seed(arguments.seed).cancel_flag(cancel_flag()?);
    let writer = arguments.scenarios.into_iter().fold(writer, Writer::scenarios);
    let exported = outputs::write_job(&writer, &loaded.value, &arguments.output)?;
    outputs::export_note(&exported, arguments.scenarios, arguments.seed, flag)
        .inspect(|note| say("note", note));
    exported.outputs.iter().for_each(|path| say("wrote", path.display()));
    Ok(Exit::Solved)
}

pub fn lcp(arguments: &Lcp) -> Result<Exit> {
    let (matrix, q) = read_lcp(&arguments.file)?;
    let started = Instant::now();
    let solution = arguments.solver.solver().solve(&hedgeflow_lcp::Lcp::new(&matrix, &q)?);
    let seconds = started.elapsed().as_secs_f64();
    let mut text = format!(
        "{}: {}, after {} iterations\n",
        solution.solver(),
        solution.status(),
        solution.iterations()
    );
    for (name, values) in
        [("z", solution.z()), ("w", solution.w()), ("certificate", solution.certificate())]
    {
        text.extend(values.map(|values| format!("{name} = {values:?}\n")));
    }
    text.extend(solution.residual().map(|residual| format!("residual = {residual:.1e}\n")));
    print(if arguments.json { lcp_json(&solution, seconds) } else { text })?;
    Ok(match solution.status() {
        Status::Solved => Exit::Solved,
        Status::Infeasible => Exit::Infeasible,
        _ => Exit::Stopped,
    })
}

pub fn completions(shell: clap_complete::Shell) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "hedgeflow", &mut script);
    print(script)?;
    Ok(Exit::Solved)
}
