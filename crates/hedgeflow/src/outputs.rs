//! The files to be written. They are checked before any work is done, so that no run ends by losing a file or a plan.

use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use anyhow::Result;
use hedgeflow_io::{
    Error, Exported, Job, Writer, check_result_fits, check_writable, extension, is_own_export,
    is_own_result,
};

use crate::Usage;
use crate::spelling::Spelling;

/// A report under one of these endings would be opened as something that it is not.
const DATA_FORMATS: [&str; 9] = ["csv", "json", "mps", "ods", "ron", "smps", "tsv", "xls", "xlsx"];
/// As much of a file as [`hedgeflow_report::is_report`] needs.
const REPORT_START: u64 = 16 << 10;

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

fn refusal(path: &Path, cause: impl std::fmt::Display) -> Usage {
    Usage(format!("cannot write {}: {cause}", path.display()))
}

pub fn check_plan_formats(outputs: &[PathBuf]) -> Result<(), Usage> {
    let is_known = |path: &&PathBuf| ["csv", "json", "xlsx"].contains(&&*extension(path));
    let unknown = outputs.iter().find(|path| !is_known(path));
    unknown.map_or(Ok(()), |path| Err(refusal(path, "a plan is saved as .csv, .json or .xlsx")))
}

/// The path through any links, whether or not the file exists yet.
fn resolved(path: &Path) -> Option<PathBuf> {
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    path.canonicalize().ok().or_else(|| Some(folder.canonicalize().ok()?.join(path.file_name()?)))
}

fn is_own_report(path: &Path) -> bool {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(REPORT_START).read_to_end(&mut start)).is_ok()
        && hedgeflow_report::is_report(&String::from_utf8_lossy(&start))
}

/// What an output may replace in silence, and what to call that.
pub struct Earlier<'a>(pub &'a str, pub &'a dyn Fn(&Path) -> bool);

impl Earlier<'static> {
    const PLAN: Self = Self("a plan as Hedgeflow wrote it", &|path| is_own_result(path));
    const REPORT: Self = Self("a report of Hedgeflow's", &is_own_report);
    pub const EXPORT: Self = Self("an export as Hedgeflow wrote it", &|path| is_own_export(path));
}

/// Decides which paths a run may write to.
pub struct Guard<'a> {
    /// The files that the run has read. Not even `force` replaces them.
    pub inputs: &'a [PathBuf],
    pub force: bool,
    pub spell: Spelling,
}

impl Guard<'_> {
    /// For the plans and reports of a solve or an evaluation.
    pub fn check_results(&self, job: &Job, plans: &[PathBuf], reports: &[PathBuf]) -> Result<()> {
        check_plan_formats(plans)?;
        self.check_places(plans.iter().chain(reports))?;
        for path in plans {
            self.check_file(path, &Earlier::PLAN)?;
            check_result_fits(job, path)?;
        }
        for path in reports {
            self.check_file(path, &Earlier::REPORT)?;
            if !self.force && DATA_FORMATS.contains(&&*extension(path)) {
                return Err(self.unless_forced(
                    path,
                    "a report is a web page, so its name should end in .html",
                ));
            }
        }
        Ok(())
    }

    /// For all that [`Writer::write`] makes of `path`. Returns the writer to use.
    pub fn check_problem(&self, path: &Path, earlier: &Earlier) -> Result<Writer> {
        let mut files = Writer::outputs(path);
        self.check_places(&files)?;
        if extension(path).is_empty() {
            files = path.read_dir().into_iter().flatten().flatten().map(|own| own.path()).collect();
            self.check_places(&files)?;
            if !self.force && !files.is_empty() {
                return Err(self.unless_forced(path, "it is not empty"));
            }
        } else {
            files.iter().try_for_each(|file| self.check_file(file, earlier))?;
        }
        Ok(Writer::default().replace_tables(self.force))
    }

    /// Refuses an output that is an input, is named twice, or has no folder to go in.
    fn check_places<'p>(
        &self,
        outputs: impl IntoIterator<Item = &'p PathBuf>,
    ) -> Result<(), Usage> {
        let mut taken: Vec<_> = self.inputs.iter().filter_map(|input| resolved(input)).collect();
        let inputs = taken.len();
        for output in outputs {
            let path =
                resolved(output).ok_or_else(|| refusal(output, "its folder does not exist"))?;
            match taken.iter().position(|other| *other == path) {
                Some(at) if at < inputs => {
                    let cause = "it is one of the inputs, which are never overwritten; choose another name or folder";
                    return Err(refusal(output, cause));
                }
                Some(_) => return Err(refusal(output, "it is named as two outputs")),
                None => taken.push(path),
            }
        }
        Ok(())
    }

    /// Refuses a path that cannot be written, and a file whose loss would be felt.
    fn check_file(&self, path: &Path, Earlier(what, is_earlier): &Earlier) -> Result<()> {
        check_writable(path)?;
        let Some(old) = fs::metadata(path).ok().filter(|_| !self.force) else { return Ok(()) };
        let cause = match File::options().write(true).open(path) {
            _ if old.permissions().readonly() => "it is read-only".into(),
            Err(error) if error.kind() == ErrorKind::PermissionDenied => "it is read-only".into(),
            // On Windows, a spreadsheet may have it open.
            Err(error) => error.to_string(),
            Ok(_) if old.len() == 0 || is_earlier(path) => return Ok(()),
            Ok(_) => format!("it exists, and is not {what}"),
        };
        Err(self.unless_forced(path, &cause))
    }

    fn unless_forced(&self, path: &Path, cause: &str) -> anyhow::Error {
        let force = (self.spell)("force", None);
        refusal(path, format_args!("{cause}; choose another name, or give {force}")).into()
    }
}
