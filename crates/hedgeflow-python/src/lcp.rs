//! One linear complementarity problem.

use std::time::Instant;

use hedgeflow::internal::LcpChoice;
use hedgeflow_lcp::Lcp;
use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::background::interruptible;
use crate::errors::Refusal;
use crate::keywords::{Keywords, parse};
use crate::matrices::Square;

#[derive(clap::Args)]
struct Options {
    #[arg(long)]
    solver: LcpChoice,
}

/// Returns the command's JSON.
#[pyfunction]
pub fn solve_lcp(
    py: Python,
    matrix: Square,
    q: PyReadonlyArray1<f64>,
    keywords: Keywords,
) -> PyResult<String> {
    let q = q.to_vec()?;
    interruptible(py, None, move |_| {
        let (solver, matrix) =
            (parse::<Options>(&keywords)?.solver.solver(), matrix.build("matrix")?);
        let lcp =
            Lcp::new(&matrix, &q).map_err(|error| Refusal::of_keyword("q", error.to_string()))?;
        let (started, solution) = (Instant::now(), solver.solve(&lcp));
        Ok(hedgeflow_io::lcp_json(&solution, started.elapsed().as_secs_f64()))
    })
}
