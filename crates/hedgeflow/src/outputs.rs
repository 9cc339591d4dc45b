//! The files to be written, which are checked before any work is done.

use std::path::{Path, PathBuf};

use hedgeflow_io::{Error, Exported, Job, Writer};

use crate::Usage;

pub fn write_job(writer: &Writer, job: &Job, path: &Path) -> Result<Exported, Error> {
    match job {
        Job::One(problem) => writer.write(problem, path),
        Job::Many(products) => writer.write_products(products, path),
    }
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
