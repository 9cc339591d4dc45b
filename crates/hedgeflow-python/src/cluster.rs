//! The two ends of a solve on a cluster. `_dask.py` carries the bytes between them.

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

/// Each worker's share of the work, a function that takes the parts, and one that runs a round.
#[derive(FromPyObject)]
pub struct Cluster(Vec<usize>, Py<PyAny>, Py<PyAny>);

impl Cluster {
    pub fn solve<'a>(
        self,
        products: &'a Products,
        settings: &Settings,
        caller: &Caller,
    ) -> Result<Summary<'a>> {
        let Self(shares, start, exchange) = self;
        let spread = cluster::Spread::new(products, &shares);
        let parts = (0..spread.parts()).into_par_iter().map(|at| spread.part(at));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        caller.ask(move |py| start.call1(py, (parts,)).map(drop)).ok_or(Error::Interrupted)?;
        let (caller, exchange) = (caller.clone(), Arc::new(exchange));
        let outcome = spread.solve(settings, move |messages| {
            let exchange = exchange.clone();
            caller.ask(move |py| {
                let answers: Vec<PyBackedBytes> = exchange.call1(py, (messages,))?.extract(py)?;
                Ok(answers.iter().map(|answer| answer.to_vec()).collect())
            })
        })?;
        Ok(Summary::Many(ProductsSummary::of_solution(products, outcome.into_solution()?).into()))
    }
}

#[pyclass(frozen, module = "hedgeflow._native")]
pub struct Worker(Mutex<cluster::Worker>);

#[pymethods]
impl Worker {
    /// It uses so many threads, unless the keywords say otherwise.
    #[new]
    fn new(py: Python, part: &[u8], keywords: Keywords, threads: usize) -> PyResult<Self> {
        in_place(py, || {
            let options = parse::<Solving>(&keywords)?;
            let (settings, threads) =
                (options.settings(Arc::default())?, options.run.threads().unwrap_or(threads));
            Ok(Self(cluster::Worker::new(part, settings, threads)?.into()))
        })
    }

    fn answer(&self, py: Python, message: &[u8]) -> PyResult<Vec<u8>> {
        in_place(py, || {
            Ok(self.0.lock().unwrap_or_else(PoisonError::into_inner).answer(message.to_vec()))
        })
    }
}
