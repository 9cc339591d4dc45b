//! Solves a problem, or costs a plan for it.

use std::sync::Arc;
use std::time::Duration;

use hedgeflow::internal::Summary;
use hedgeflow_io as io;
use hedgeflow_optimizer::{Progress, Settings};
use pyo3::prelude::*;

use crate::background::{Caller, interruptible};
use crate::cluster::Cluster;
use crate::found::Found;
use crate::job::{Given, Job, Reading, Said};
use crate::keywords::{Keywords, Solving, parse};
use crate::spelling::keyword;

fn observed(settings: Settings, caller: &Caller, progress: Py<PyAny>) -> Settings {
    let (caller, progress) = (caller.clone(), Arc::new(progress));
    settings.observer(move |step: &Progress| {
        let (progress, gap) = (progress.clone(), step.gap.map(|gap| gap.relative));
        let seconds = step.elapsed.as_secs_f64();
        let fields =
            (step.method.to_string(), step.iteration, step.cost, gap, step.samples, seconds);
        caller.tell(move |py| progress.call1(py, fields).map(drop));
    })
}

/// Also returns any notes.
#[pyfunction]
pub fn solve(
    py: Python,
    job: &Job,
    keywords: Keywords,
    progress: Option<Py<PyAny>>,
    cluster: Option<Cluster>,
) -> PyResult<(Found, Vec<String>)> {
    let (options, Job(job, assumed)) = (parse::<Solving>(&keywords)?, job.clone());
    interruptible(py, options.run.threads(), move |caller| {
        let settings = options.settings(caller.cancel.clone())?;
        let settings = progress.into_iter().fold(settings, |own, call| observed(own, caller, call));
        let mut notes = Vec::from_iter(options.method.note(keyword));
        let mut summary = match (&*job, cluster) {
            (io::Job::Many(products), Some(cluster)) => {
                match cluster.solve(products, &settings, caller)? {
                    Some(summary) => summary,
                    None => {
                        notes.push("no worker of the cluster was free when the time ran out, so the plan was made here".into());
                        Summary::solve(&job, &settings.time_limit(Duration::ZERO))??
                    }
                }
            }
            (_, cluster) => {
                let note = "there is one product, so it was solved here and not on the cluster";
                notes.extend(cluster.map(|_| note.into()));
                Summary::solve(&job, &settings)??
            }
        };
        summary.assume([&assumed[..], &notes].concat());
        Ok((Found::of(&job, summary), notes))
    })
}

#[pyfunction]
pub fn evaluate(
    py: Python,
    job: &Job,
    plan: Given,
    reading: Reading,
    keywords: Keywords,
) -> PyResult<(Found, Said)> {
    let (options, Job(job, assumed)) = (parse::<Solving>(&keywords)?, job.clone());
    interruptible(py, options.run.threads(), move |caller| {
        let (reader, settings) = (reading.reader()?, options.settings(caller.cancel.clone())?);
        let (said, plans) = match &*job {
            io::Job::One(problem) => {
                reader.plan(plan.origin(), problem).map(|own| (Said::of(&own), vec![own.value]))
            }
            io::Job::Many(products) => {
                reader.plans(plan.origin(), products).map(|all| (Said::of(&all), all.value))
            }
        }?;
        let mut summary = Summary::evaluate(&job, &plans, &settings)?;
        summary.assume([&assumed[..], &said.assumptions].concat());
        Ok((Found::of(&job, summary), said))
    })
}
