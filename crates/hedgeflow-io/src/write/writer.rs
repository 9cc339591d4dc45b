//! Writes a problem in any format.

use std::path::{Path, PathBuf};

use hedgeflow_model::{Demand, Problem};

use super::files::stage;
use super::page::{has_accents, write_folder};
use super::workbook::write_workbook;
use super::{document, stochastic, tables};
use crate::error::Error;
use crate::faults::quoted;
use crate::format::extension;

/// Writes problems.
#[derive(Debug, Clone)]
#[must_use]
pub struct Writer {
    scenarios: Option<usize>,
    seed: u64,
}

/// What was written.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Exported {
    /// The files, or the folder.
    pub outputs: Vec<PathBuf>,
    /// How many scenarios were drawn, if the files hold a sample and not the demand itself.
    pub sampled: Option<usize>,
}

impl Default for Writer {
    fn default() -> Self {
        Self { scenarios: None, seed: 1 }
    }
}

impl Writer {
    /// How many scenarios MPS and SMPS draw of demand that is not finite (default 100).
    pub fn scenarios(self, scenarios: usize) -> Self {
        Self { scenarios: Some(scenarios), ..self }
    }

    /// The seed of that sample (default 1).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The files that [`write`](Self::write) makes for this path.
    pub fn outputs(path: impl AsRef<Path>) -> Vec<PathBuf> {
        let path = path.as_ref();
        let beside = if extension(path) == "smps" { &["cor", "tim", "sto"][..] } else { &[] };
        beside.iter().map(|extension| path.with_extension(extension)).chain([path.into()]).collect()
    }

    /// Writes `.ron`, `.json`, `.xlsx`, `.mps` (the extensive form) or `.smps` (a list of the core, time
    /// and stoch files beside it). A path with no extension becomes a folder of CSV files.
    pub fn write(&self, problem: &Problem, path: impl AsRef<Path>) -> Result<Exported, Error> {
        self.write_to(problem, path.as_ref())
    }

    fn write_to(&self, problem: &Problem, path: &Path) -> Result<Exported, Error> {
        let (format, outputs) = (extension(path), Self::outputs(path));
        if format == "mps" || format == "smps" {
            let sampled = stochastic::write(problem, self.scenarios, self.seed, &outputs)?;
            return Ok(Exported { outputs, sampled });
        }
        if let Some(custom) = problem
            .destinations()
            .iter()
            .find(|destination| matches!(destination.demand, Some(Demand::Custom(_))))
        {
            return Err(Error::Unsupported(format!(
                "the demand at {} is a custom distribution, which no file can hold",
                quoted(&custom.name)
            )));
        }
        match &*format {
            _ if self.scenarios.is_some() => Err(Error::Unsupported("--scenarios is for .mps and .smps; the other formats hold the distributions themselves".into())),
            "ron" => stage(path, |out| document::write_ron(problem, out))?.commit(),
            "json" => stage(path, |out| document::write_json(problem, out))?.commit(),
            "xlsx" => write_workbook(tables::pages(problem)?, path),
            "" => write_folder(tables::pages(problem)?, has_accents(problem), path),
            _ => Err(Error::Unsupported(format!("{}: a problem is written as .ron, .json, .xlsx, .mps or .smps, or with no extension as a folder", path.display()))),
        }?;
        Ok(Exported { outputs, sampled: None })
    }
}
