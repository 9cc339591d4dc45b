//! A plan with all that is known of it, and its problem.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail};
use hedgeflow::internal::{Summary, left_out};
use hedgeflow_io as io;
use hedgeflow_optimizer::{
    self as optimizer, Findings, ProductsFindings, ProductsSummary, Settings,
};
use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use crate::background::{interruptible, to_the_end};
use crate::errors::raise;
use crate::job::Job;
use crate::keywords::{Keywords, Solving, parse};
use crate::pickles;

#[derive(Clone, Serialize, Deserialize)]
enum Held {
    One(Box<Findings>),
    Many(Box<ProductsFindings>),
}

#[pyclass(frozen, module = "hedgeflow._native")]
#[derive(Clone)]
pub struct Found {
    job: Arc<io::Job>,
    held: Arc<Held>,
}

impl Found {
    pub fn of(job: &Arc<io::Job>, summary: Summary) -> Self {
        let held = match summary {
            Summary::One(one) => Held::One(one.into_findings().into()),
            Summary::Many(many) => Held::Many(many.into_findings().into()),
        };
        Self { job: job.clone(), held: held.into() }
    }

    fn summary(&self) -> Result<Summary<'_>> {
        Ok(match (&*self.job, (*self.held).clone()) {
            (io::Job::One(problem), Held::One(findings)) => {
                Summary::One(optimizer::Summary::of_findings(problem, *findings).into())
            }
            (io::Job::Many(products), Held::Many(findings)) => {
                Summary::Many(ProductsSummary::of_findings(products, *findings).into())
            }
            _ => bail!("the result is another problem's"),
        })
    }

    /// The same after a further analysis, which is given the settings for the time that is left, and returns its warnings.
    fn extended(
        &self,
        py: Python,
        keywords: Keywords,
        spent: f64,
        analyse: fn(&mut Summary, &Solving, &dyn Fn() -> Settings) -> Vec<String>,
    ) -> PyResult<(Self, Vec<String>)> {
        let (options, this) = (parse::<Solving>(&keywords)?, self.clone());
        interruptible(py, options.run.threads(), move |caller| {
            let (mut summary, settings) =
                (this.summary()?, options.settings(caller.cancel.clone())?);
            let (started, spent) = (Instant::now(), std::time::Duration::try_from_secs_f64(spent)?);
            let left = || options.run.after(&settings, spent + started.elapsed());
            let warnings = analyse(&mut summary, &options, &left);
            summary.assume(warnings.iter().cloned());
            Ok((Self::of(&this.job, summary), warnings))
        })
    }

    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Summary) -> Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| to_the_end(|| work(self.summary()?))).map_err(raise)
    }
}

#[pymethods]
impl Found {
    /// From the bytes of a pickle.
    #[new]
    fn new(job: &Job, bytes: &[u8]) -> PyResult<Self> {
        Ok(Self { job: job.0.clone(), held: Arc::new(pickles::load(bytes).map_err(raise)?) })
    }

    /// The bytes of a pickle, which leave out the problem.
    fn dump(&self) -> PyResult<Vec<u8>> {
        pickles::dump(&*self.held).map_err(raise)
    }

    /// The expected cost and whether the solve stopped early, without the wait for the whole JSON.
    fn headline(&self) -> PyResult<(f64, bool)> {
        let summary = self.summary().map_err(raise)?;
        let cost = match &summary {
            Summary::One(one) => one.evaluation().expected_cost(),
            Summary::Many(many) => many.evaluation().expected_cost(),
        };
        Ok((cost.value, summary.was_stopped()))
    }

    fn json(&self, py: Python) -> PyResult<String> {
        self.with(py, |summary| Ok(summary.json()))
    }

    fn text(&self, py: Python) -> PyResult<String> {
        self.with(py, |summary| Ok(summary.text()))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |summary| Ok(summary.write(&path)?))
    }

    fn report(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |summary| Ok(io::write_file(path, summary.html())?))
    }

    /// The same with the frontier that the keywords ask for, and any warnings. `spent` seconds of the time limit have gone.
    fn with_frontier(
        &self,
        py: Python,
        keywords: Keywords,
        spent: f64,
    ) -> PyResult<(Self, Vec<String>)> {
        self.extended(py, keywords, spent, |summary, options, left| {
            let found = options.frontier.weights().map(|own| summary.add_frontier(own, &left()));
            let warning = found
                .and_then(|own| own.unwrap_or_else(|error| Some(left_out("frontier", &error))));
            let stopped = summary
                .frontier_was_stopped()
                .then(|| "the solve for a weight of the frontier stopped early".into());
            warning.into_iter().chain(stopped).collect()
        })
    }

    /// The same with any better plan that its analyses came by, and any warning.
    fn bettered(
        &self,
        py: Python,
        keywords: Keywords,
        spent: f64,
    ) -> PyResult<(Self, Vec<String>)> {
        self.extended(py, keywords, spent, |summary, _, left| {
            let error = summary.take_better_plan(&left()).err();
            Vec::from_iter(error.map(|error| left_out("search from a better plan", &error)))
        })
    }

    /// The same with its comparison, and with the best plan if this one was given. It also returns why any is left
    /// out. `spent` seconds of the time limit have gone.
    fn compared(
        &self,
        py: Python,
        keywords: Keywords,
        spent: f64,
    ) -> PyResult<(Self, Vec<String>)> {
        self.extended(py, keywords, spent, |summary, _, left| {
            let is_given = match &summary {
                Summary::One(one) => one.solution().is_none(),
                Summary::Many(many) => many.solution().is_none(),
            };
            let best = if is_given { summary.add_best(&left()) } else { Ok(()) };
            let errors =
                [best, summary.add_comparison(&left())].into_iter().filter_map(Result::err);
            errors.map(|error| left_out("comparison", &error)).collect()
        })
    }
}
