//! The `hedgeflow` command, as a function.

#![allow(missing_docs, reason = "only `run` is public; clap would print docs on the rest as help")]

mod arguments;
mod commands;
mod console;
mod examples;
mod outputs;
mod spelling;
mod summary;

use std::ffi::OsString;

use clap::Parser;

use arguments::{Arguments, Command};

/// What the Python package shares with the command, so that the two cannot differ. It may change in any version.
#[doc(hidden)]
pub mod internal {
    pub use crate::arguments::{
        FrontierOptions, GradientOptions, LcpChoice, MethodOptions, ProblemOptions, RunOptions,
    };
    pub use crate::outputs::{Earlier, Guard, export_note, write_job};
    pub use crate::summary::{Summary, assumptions, left_out, problem_text};

    /// Whether the command would call it bad input.
    pub fn is_bad_input(error: &anyhow::Error) -> bool {
        crate::exit_for(error) == crate::Exit::BadInput
    }
}

/// The exit codes, on which scripts rely.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Exit {
    Solved = 0,
    Failed = 1,
    BadInput = 2,
    Infeasible = 3,
    Stopped = 4,
}

/// A mistake in how the command was called.
#[derive(Debug)]
#[doc(hidden)]
pub struct Usage(String);

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// Whatever is wrong with an output before any work is done, the user named the wrong one.
fn usage(error: anyhow::Error) -> Usage {
    Usage(error.to_string())
}

/// Runs the command, whose name is the first argument, and returns its exit code. It takes over Ctrl-C, SIGTERM and
/// rayon's global pool, so a process may call it only once.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(message) => {
            _ = message.print();
            return message.exit_code() as u8;
        }
    };
    let result = match arguments.command {
        Command::Solve(arguments) => commands::solve(&arguments),
        Command::Evaluate(arguments) => commands::evaluate(&arguments),
        Command::Check(arguments) => commands::check(&arguments),
        Command::Export(arguments) => commands::export(&arguments),
        Command::Lcp(arguments) => commands::lcp(&arguments),
        Command::Example(arguments) => examples::run(
            &arguments.name,
            arguments.output.as_deref(),
            &arguments.replacing.guard(&[]),
        ),
        Command::Completions { shell } => commands::completions(shell),
    };
    let exit = result.unwrap_or_else(|error| {
        match error.downcast_ref() {
            Some(hedgeflow_io::Error::Input(faults)) => {
                faults.iter().for_each(|fault| console::say("error", fault))
            }
            _ => console::say("error", format_args!("{error:#}")),
        }
        exit_for(&error)
    });
    exit as u8
}

fn exit_for(error: &anyhow::Error) -> Exit {
    use hedgeflow_io::Error as Io;
    use hedgeflow_optimizer::Error as Solve;
    let solve = error.downcast_ref().map(|error| match error {
        Solve::Product { cause, .. } => &**cause,
        _ => error,
    });
    match (error.downcast_ref(), solve) {
        (Some(Io::Input(_) | Io::Unsupported(_)), _) => Exit::BadInput,
        (Some(Io::Cancelled), _) => Exit::Stopped,
        (
            _,
            Some(
                Solve::Unsupported { .. }
                | Solve::Setting { .. }
                | Solve::Breaches(_)
                | Solve::Sharing(_)
                | Solve::Risk(_),
            ),
        ) => Exit::BadInput,
        (_, Some(Solve::Interrupted | Solve::Recourse(_) | Solve::Unproved(_))) => Exit::Stopped,
        _ if error.is::<Usage>() => Exit::BadInput,
        _ => Exit::Failed,
    }
}
