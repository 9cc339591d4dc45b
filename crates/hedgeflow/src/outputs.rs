//! The files to be written, which are checked before any work is done.

use std::path::{Path, PathBuf};

use hedgeflow_io::{Error, Exported, Job, Writer, extension};

use crate::Usage;
use crate::spelling::Spelling;

pub fn write_job(writer: &Writer, job: &Job, path: &Path) -> Result<Exported, Error> {
    match job {
        Job::One(problem) => writer.write(problem, path),
        Job::Many(products) => writer.write_products(products, path),
    }
}

/// What to say of the scenarios that were, or were not, drawn for an export.
pub fn export_note(
    exported: &Exported,
    scenarios: Option<usize>,
    seed: u64,
    spell: Spelling,
) -> Option<String> {
    match exported.sampled {
        Some(count) => Some(format!(
            "demand was sampled ({count} scenarios, seed {seed}), so this program's optimum only estimates the true one"
        )),
        None => scenarios.map(|_| {
            let scenarios = spell("scenarios", None);
            format!("demand is finite, so every outcome was written and {scenarios} played no part")
        }),
    }
}

pub fn check_plan_formats(outputs: &[PathBuf]) -> Result<(), Usage> {
    let is_known = |path: &&PathBuf| ["csv", "json", "xlsx"].contains(&&*extension(path));
    outputs.iter().find(|path| !is_known(path)).map_or(Ok(()), |path| {
        Err(Usage(format!(
            "cannot write {}: a plan is saved as .csv, .json or .xlsx",
            path.display()
        )))
    })
}

/// The path through any links, whether or not the file exists yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    path.canonicalize().ok().or_else(|| Some(folder.canonicalize().ok()?.join(path.file_name()?)))
}

/// Refuses an output that is an input, is named twice, or has no folder to go in.
pub fn check<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: &[PathBuf],
) -> Result<(), Usage> {
    let mut taken: Vec<_> = inputs.iter().filter_map(|input| resolved(input)).collect();
    let inputs = taken.len();
    for output in outputs {
        let refuse = |cause: &str| Usage(format!("cannot write {}: {cause}", output.display()));
        let path = resolved(output).ok_or_else(|| refuse("its folder does not exist"))?;
        match taken.iter().position(|other| *other == path) {
            Some(at) if at < inputs => {
                return Err(refuse(
                    "it is one of the inputs, which are never overwritten; choose another name or folder",
                ));
            }
            Some(_) => return Err(refuse("it is named as two outputs")),
            None => taken.push(path),
        }
    }
    Ok(())
}
