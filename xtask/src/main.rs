//! Chores for the workspace: `cargo xtask verify` and `cargo xtask bench`.

mod bench;
mod families;
mod parts;
mod products;
mod shapes;
mod verify;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};
use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Runs all tests, and then the properties
    Verify(verify::Options),
    /// Times Hedgeflow beside its peers
    Bench(bench::Options),
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Verify(options) => verify::run(&options),
        Task::Bench(options) => bench::run(&options),
    };
    result
        .inspect_err(|error| eprintln!("error: {error:#}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// Cargo in the workspace, without the variables that describe this package, which would make it build again.
fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    for (name, _) in std::env::vars_os().filter(|(name, _)| {
        ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|start| name.to_string_lossy().starts_with(start))
    }) {
        command.env_remove(name);
    }
    command.current_dir(root()).args(arguments.split(' '));
    command
}

/// Builds the `hedgeflow` command, and returns its path.
fn command() -> Result<PathBuf> {
    execute(&mut cargo("build --release --quiet --workspace --bin hedgeflow"))?;
    Ok(std::env::current_exe()?
        .with_file_name("hedgeflow")
        .with_extension(std::env::consts::EXE_EXTENSION))
}

fn execute(command: &mut Command) -> Result<()> {
    let name = command.get_program().display().to_string();
    ensure!(
        command.status().with_context(|| format!("cannot run {name}"))?.success(),
        "{name} failed"
    );
    Ok(())
}
