//! A problem that has been read, and the reading of it.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use hedgeflow::internal::{self, ProblemOptions};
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
        Self { understood, notes: lines(false), warnings: lines(true), inputs }
    }
}

#[pyclass(frozen, module = "hedgeflow._native")]
pub struct Job(pub Arc<io::Job>);

impl Job {
    /// With what looks like a slip in it.
    pub fn with(job: io::Job, mut said: Said) -> (Self, Said) {
        said.warnings.extend(job.warnings());
        (Self(job.into()), said)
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
        let job = py.detach(|| to_the_end(|| pickles::load::<Result<Problem, Products>>(bytes)));
        Ok(Self(job.map_err(raise)?.map_or_else(io::Job::Many, io::Job::One).into()))
    }

    fn __getnewargs__(&self, py: Python) -> PyResult<(Vec<u8>,)> {
        let either = match &*self.0 {
            io::Job::One(problem) => Ok(problem),
            io::Job::Many(products) => Err(products),
        };
        Ok((py.detach(|| pickles::dump(&either)).map_err(raise)?,))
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
        }
        let write = || {
            let Export { scenarios, seed } = parse(&keywords)?;
            internal::check(&Writer::outputs(&path), &inputs)?;
            let writer =
                scenarios.into_iter().fold(Writer::default().seed(seed), Writer::scenarios);
            let exported = internal::write_job(&writer, &self.0, &path)?;
            Ok(internal::export_note(&exported, scenarios, seed, keyword))
        };
        py.detach(|| to_the_end(write)).map_err(raise)
    }
}
