//! Writes a problem in any format.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use hedgeflow_model::{Demand, Problem, Products};

use super::document::{self, File};
use super::files::{Cancel, stage};
use super::page::{any_has_accents, has_accents, write_folder};
use super::workbook::write_workbook;
use super::{product_tables, stochastic, tables};
use crate::error::Error;
use crate::faults::quoted;
use crate::format::extension;

/// Writes problems. A file takes the place of any that is there; [`is_own_export`](crate::is_own_export) says whether
/// that would lose anything.
#[derive(Debug, Clone)]
#[must_use]
pub struct Writer {
    scenarios: Option<usize>,
    seed: u64,
    replaces_tables: bool,
    cancel: Option<Arc<AtomicBool>>,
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

enum Subject<'a> {
    One(&'a Problem),
    Many(&'a Products),
}

impl Default for Writer {
    fn default() -> Self {
        Self { scenarios: None, seed: 1, replaces_tables: false, cancel: None }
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

    /// With `true`, a folder that is not empty may have its tables replaced.
    pub fn replace_tables(self, replaces_tables: bool) -> Self {
        Self { replaces_tables, ..self }
    }

    /// Gives up once `flag` is set, with [`Error::Cancelled`].
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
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
        self.write_to(Subject::One(problem), path.as_ref())
    }

    /// The same for several products. Each is written with its own lanes, and each table has a column of products.
    pub fn write_products(
        &self,
        products: &Products,
        path: impl AsRef<Path>,
    ) -> Result<Exported, Error> {
        self.write_to(Subject::Many(products), path.as_ref())
    }

    fn write_to(&self, subject: Subject, path: &Path) -> Result<Exported, Error> {
        let (format, outputs) = (extension(path), Self::outputs(path));
        let cancel = Cancel(self.cancel.as_deref());
        let (problems, products) = match subject {
            Subject::One(problem) => (vec![problem], None),
            Subject::Many(all) => {
                (all.products().iter().map(|own| &own.problem).collect(), Some(all))
            }
        };
        if format == "mps" || format == "smps" {
            let sampled = stochastic::write(
                &problems,
                products,
                self.scenarios,
                self.seed,
                &outputs,
                cancel,
            )?;
            return Ok(Exported { outputs, sampled });
        }
        if let Some(custom) = problems
            .iter()
            .flat_map(|problem| problem.destinations())
            .find(|destination| matches!(destination.demand, Some(Demand::Custom(_))))
        {
            return Err(Error::Unsupported(format!(
                "the demand at {} is a custom distribution, which no file can hold",
                quoted(&custom.name)
            )));
        }
        let file = || products.map_or_else(|| File::of(problems[0]), File::of_products);
        let pages = || products.map_or_else(|| tables::pages(problems[0]), product_tables::pages);
        match &*format {
            _ if self.scenarios.is_some() => Err(Error::Unsupported("--scenarios is for .mps and .smps; the other formats hold the distributions themselves".into())),
            "ron" => stage(path, cancel, |out| document::write_ron(&file(), out))?.commit(),
            "json" => stage(path, cancel, |out| document::write_json(&file(), out))?.commit(),
            "xlsx" => write_workbook(pages()?, path, cancel),
            "" => write_folder(pages()?, products.map_or_else(|| has_accents(problems[0]), any_has_accents), path, self.replaces_tables, cancel),
            _ => Err(Error::Unsupported(format!("{}: a problem is written as .ron, .json, .xlsx, .mps or .smps, or with no extension as a folder", path.display()))),
        }?;
        Ok(Exported { outputs, sampled: None })
    }
}
