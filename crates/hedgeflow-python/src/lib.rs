//! `hedgeflow._native`: the workspace's crates, as the Python package calls them. The package in `python/` gives
//! the names, the docstrings and the frames, and `_native.pyi` there lists what is here.

#![cfg(feature = "python")]

mod arrays;
mod background;
mod cluster;
mod errors;
mod found;
mod job;
mod keywords;
mod lcp;
mod matrices;
mod pickles;
mod solving;
mod spelling;
mod table;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        arrays::from_arrays,
        cluster::Worker,
        found::Found,
        job::{Job, read},
        lcp::solve_lcp,
        solving::{evaluate, solve},
        table::Table,
    };

    #[pymodule_export]
    const VERSION: &str = crate::pickles::VERSION;

    /// Runs the command, and returns its exit code.
    #[pyfunction]
    fn run(py: Python, arguments: Vec<OsString>) -> PyResult<u8> {
        crate::background::in_place(py, || Ok(hedgeflow::run(arguments)))
    }
}
