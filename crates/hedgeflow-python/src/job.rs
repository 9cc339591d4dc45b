//! A problem that has been read, and the reading of it.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use hedgeflow::internal::{self, Earlier, Guard, ProblemOptions};
use hedgeflow_io::{self as io, Loaded, Origin, Reader, Role, Writer};
use hedgeflow_model::{Problem, Products};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::background::{interruptible, to_the_end};
use crate::errors::raise;
use crate::keywords::{Keywords, parse};
use crate::pickles;
use crate::spelling::{keyword, spell};
use crate::table::Table;

const ROLES: [(&str, Role); 11] = [
    ("sources", Role::Sources),
    ("warehouses", Role::Warehouses),
    ("destinations", Role::Destinations),
    ("lanes", Role::Lanes),
    ("products", Role::Products),
    ("shared_limits", Role::SharedLimits),
    ("history", Role::History),
    ("forecast", Role::Forecast),
    ("compensation", Role::Compensation),
    ("surplus_compensation", Role::SurplusCompensation),
    ("correlation", Role::Correlation),
];

/// What Python hands over to be read. Bytes are the text of a JSON document.
pub enum Given {
    Path(PathBuf),
    Json(String),
    Table(io::Table),
    Tables(Vec<io::Table>),
}

impl<'py> FromPyObject<'_, 'py> for Given {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(if let Ok(bytes) = given.cast::<PyBytes>() {
            Self::Json(String::from_utf8_lossy(bytes.as_bytes()).into_owned())
        } else if let Ok(mut table) = given.extract::<PyRefMut<Table>>() {
            Self::Table(table.take())
        } else if let Ok(mut tables) = given.extract::<Vec<PyRefMut<Table>>>() {
            Self::Tables(tables.iter_mut().map(|table| table.take()).collect())
        } else {
            Self::Path(given.extract()?)
        })
    }
}

impl Given {
    pub fn origin(&self) -> Origin<'_> {
        match self {
            Self::Path(path) => Origin::Path(path),
            Self::Json(text) => Origin::Json(text),
            Self::Table(table) => Origin::Table(table),
            Self::Tables(tables) => Origin::Tables(tables),
        }
    }
}

/// How to read: the keywords with one value, then the pairs of `column`, and those of `where`.
#[derive(FromPyObject)]
pub struct Reading(Keywords, Vec<(String, String)>, Vec<(String, String)>);

impl Reading {
    pub fn reader(self) -> Result<Reader> {
        let mut reader = parse::<ProblemOptions>(&self.0)?.reader();
        reader =
            self.1.into_iter().fold(reader, |all, (field, heading)| all.column(field, heading));
        Ok(self.2.into_iter().fold(reader, |all, (heading, value)| all.filter(heading, value)))
    }
}

/// What there is to say of something that was read.
#[derive(Default, IntoPyObject)]
pub struct Said {
    pub understood: Vec<String>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// All that a result should say of it.
    pub assumptions: Vec<String>,
    /// The files that were used.
    pub inputs: Vec<PathBuf>,
}

impl Said {
    pub fn of<T>(loaded: &Loaded<T>) -> Self {
        let lines = |are_warnings: bool| {
            let kept = loaded.assumptions().iter().filter(|note| note.is_warning() == are_warnings);
            kept.map(|note| note.spelled(&spell)).collect()
        };
        let (understood, inputs) = (loaded.understood.clone(), loaded.inputs.clone());
        let assumptions = internal::assumptions(loaded, &spell);
        Self { understood, notes: lines(false), warnings: lines(true), assumptions, inputs }
    }
}

/// A problem, and what was assumed on the way to it.
#[pyclass(frozen, module = "hedgeflow._native")]
#[derive(Clone)]
pub struct Job(pub Arc<io::Job>, pub Vec<String>);

impl Job {
    /// With what looks like a slip in it.
    pub fn with(job: io::Job, mut said: Said) -> (Self, Said) {
        let warnings = job.warnings();
        let assumptions = [&said.assumptions[..], &warnings].concat();
        said.warnings.extend(warnings);
        (Self(job.into(), assumptions), said)
    }
}

#[pyfunction]
pub fn read(
    py: Python,
    problem: Option<Given>,
    tables: Vec<(String, Given)>,
    reading: Reading,
) -> PyResult<(Job, Said)> {
    interruptible(py, None, move |_| {
        let mut reader = reading.reader()?;
        for (name, given) in tables {
            reader = match (ROLES.iter().find(|role| role.0 == name), given) {
                (Some(&(_, role)), Given::Path(path)) => reader.table(role, path),
                (Some(&(_, role)), Given::Table(table)) => reader.typed_table(role, table),
                _ => anyhow::bail!("{name} is no role that takes this"),
            };
        }
        let loaded = reader.job(problem.as_ref().map_or(Origin::NamedTables, Given::origin))?;
        let said = Said::of(&loaded);
        Ok(Job::with(loaded.value, said))
    })
}

#[pymethods]
impl Job {
    /// From the bytes of a pickle.
    #[new]
    fn new(py: Python, bytes: &[u8]) -> PyResult<Self> {
        let (job, assumptions): (Result<Problem, Products>, _) =
            py.detach(|| to_the_end(|| pickles::load(bytes))).map_err(raise)?;
        Ok(Self(job.map_or_else(io::Job::Many, io::Job::One).into(), assumptions))
    }

    fn __getnewargs__(&self, py: Python) -> PyResult<(Vec<u8>,)> {
        let either = match &*self.0 {
            io::Job::One(problem) => Ok(problem),
            io::Job::Many(products) => Err(products),
        };
        Ok((py.detach(|| pickles::dump(&(either, &self.1))).map_err(raise)?,))
    }

    fn text(&self, py: Python) -> PyResult<String> {
        py.detach(|| to_the_end(|| Ok(internal::problem_text(&self.0)))).map_err(raise)
    }

    /// The names of the sources and of the destinations, if it is one product and each lane is a cell of their matrix.
    fn axes(&self) -> Option<(Vec<&str>, Vec<&str>)> {
        let io::Job::One(problem) = &*self.0 else { return None };
        (!problem.lanes().has_transfers() && !problem.lanes().has_modes()).then(|| {
            let sources = problem.sources().iter().map(|own| &*own.name).collect();
            (sources, problem.destinations().iter().map(|own| &*own.name).collect())
        })
    }

    /// Refuses plans and reports that could not be written, or that would replace these inputs or another's file.
    fn check_outputs(
        &self,
        plans: Vec<PathBuf>,
        reports: Vec<PathBuf>,
        inputs: Vec<PathBuf>,
        force: bool,
    ) -> PyResult<()> {
        let guard = Guard { inputs: &inputs, force, spell: keyword };
        guard.check_results(&self.0, &plans, &reports).map_err(raise)
    }

    /// Writes it, and returns any note.
    fn save(
        &self,
        py: Python,
        path: PathBuf,
        inputs: Vec<PathBuf>,
        keywords: Keywords,
    ) -> PyResult<Option<String>> {
        #[derive(clap::Args)]
        struct Export {
            #[arg(long)]
            scenarios: Option<usize>,
            #[arg(long)]
            seed: u64,
            #[arg(long)]
            force: bool,
        }
        let (Export { scenarios, seed, force }, job) = (parse(&keywords)?, self.0.clone());
        interruptible(py, None, move |caller| {
            let guard = Guard { inputs: &inputs, force, spell: keyword };
            let writer = guard.check_problem(&path, &Earlier::EXPORT)?;
            let writer = writer.seed(seed).cancel_flag(caller.cancel.clone());
            let writer = scenarios.into_iter().fold(writer, Writer::scenarios);
            let exported = internal::write_job(&writer, &job, &path)?;
            Ok(internal::export_note(&exported, scenarios, seed, keyword))
        })
    }
}
