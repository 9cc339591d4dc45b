//! The two ends of a solve on a cluster. `_dask.py` carries the bytes between them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use hedgeflow::internal::Summary;
use hedgeflow_model::Products;
use hedgeflow_optimizer::{Error, ProductsSummary, Settings, cluster};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use rayon::prelude::*;

use crate::background::{Caller, in_place};
use crate::keywords::{Keywords, Solving, parse};

/// Each worker's share of the work, a function that takes the parts, and one that runs a round, or gives `None` if the
/// time ran out with no worker free for it.
#[derive(FromPyObject)]
pub struct Cluster(Vec<usize>, Py<PyAny>, Py<PyAny>);

impl Cluster {
    /// `None` if a round was given up.
    pub fn solve<'a>(
        self,
        products: &'a Products,
        settings: &Settings,
        caller: &Caller,
    ) -> Result<Option<Summary<'a>>> {
        let Self(shares, start, exchange) = self;
        let spread = cluster::Spread::new(products, &shares);
        let parts = (0..spread.parts()).into_par_iter().map(|at| spread.part(at));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        caller.ask(move |py| start.call1(py, (parts,)).map(drop)).ok_or(Error::Interrupted)?;
        let (caller, exchange) = (caller.clone(), Arc::new(exchange));
        let is_given_up = Arc::new(AtomicBool::new(false));
        let gives_up = is_given_up.clone();
        let outcome = spread.solve(settings, move |messages| {
            let exchange = exchange.clone();
            let answers = caller.ask(move |py| {
                exchange.call1(py, (messages,))?.extract::<Option<Vec<PyBackedBytes>>>(py)
            })?;
            gives_up.store(answers.is_none(), Relaxed);
            Some(answers?.iter().map(|answer| answer.to_vec()).collect())
        });
        if is_given_up.load(Relaxed) {
            return Ok(None);
        }
        let summary = ProductsSummary::of_solution(products, outcome?.into_solution()?);
        Ok(Some(Summary::Many(summary.into())))
    }
}

/// A part at work, and the flag that cancels it.
#[pyclass(frozen, module = "hedgeflow._native")]
pub struct Worker(Mutex<cluster::Worker>, Arc<AtomicBool>);

#[pymethods]
impl Worker {
    /// It uses so many threads, unless the keywords say otherwise.
    #[new]
    fn new(py: Python, part: &[u8], keywords: Keywords, threads: usize) -> PyResult<Self> {
        in_place(py, || {
            let (options, cancel) = (parse::<Solving>(&keywords)?, Arc::<AtomicBool>::default());
            let settings = options.settings(Arc::default())?.abandon_flag(cancel.clone());
            let threads = options.run.threads().unwrap_or(threads);
            Ok(Self(cluster::Worker::new(part, settings, threads)?.into(), cancel))
        })
    }

    /// Ends any work that another thread is waiting for. The worker is of no use after that.
    fn cancel(&self) {
        self.1.store(true, Relaxed);
    }

    fn answer(&self, py: Python, message: &[u8]) -> PyResult<Vec<u8>> {
        in_place(py, || {
            Ok(self.0.lock().unwrap_or_else(PoisonError::into_inner).answer(message.to_vec()))
        })
    }
}
