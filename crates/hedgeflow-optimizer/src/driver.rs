//! The loop that every method runs in. It owns the limits, the observer and the final costing.

use std::time::{Duration, Instant};

use hedgeflow_model::{Coupling, Estimator, Plan, Problem};

use crate::analysis::evaluate_feasible;
use crate::context::Context;
use crate::error::numerical;
use crate::separable::Solved;
use crate::solution::Prices;
use crate::{
    Error, Gap, Infeasible, Method, Outcome, Settings, Solution, Stop, exact, extensive, gradient,
    hybrid,
};

/// The state of a solve after one step.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The method that is running.
    pub method: Method,
    /// The steps taken so far.
    pub iteration: usize,
    /// The estimated cost of the present plan, if the method samples.
    pub cost: Option<f64>,
    /// The present bound on the gap.
    pub gap: Option<Gap>,
    /// The scenarios gone through so far.
    pub samples: usize,
    /// The time since the solve began.
    pub elapsed: Duration,
}

/// Hears of each step of a solve. Any `Fn(&Progress)` is one.
pub trait Observer: Send + Sync {
    /// Called after each step.
    fn observe(&self, progress: &Progress);
}

impl<F: Fn(&Progress) + Send + Sync> Observer for F {
    fn observe(&self, progress: &Progress) {
        self(progress);
    }
}

pub(crate) enum Step {
    Continue,
    Converged,
    Stalled,
    Infeasible(String),
}

/// The best that a method has so far.
#[derive(Default)]
pub(crate) struct Found {
    pub plan: Option<Plan>,
    pub cost: Option<f64>,
    pub gap: Option<Gap>,
    pub prices: Prices,
    /// Iterations inside steps, beyond the steps themselves.
    pub inner_iterations: usize,
    pub samples: usize,
    pub history: Vec<f64>,
}

impl Found {
    /// Takes a new plan, whose gap is not yet known.
    pub fn record(&mut self, solved: &Solved, cost: f64) {
        (self.plan, self.cost, self.gap) = (Some(solved.plan.clone()), Some(cost), None);
        self.prices = solved.prices.clone();
        self.history.push(cost);
    }
}

/// A method only takes steps, and keeps `found` true even if a step is interrupted.
pub(crate) trait Search {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error>;
}

/// Finds a plan, or the reason that there is none.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Outcome, Error> {
    let context = Context::new(problem, settings)?;
    // On one of the pool's own threads, each parallel step starts without waiting for one to wake.
    rayon::scope(|_| solve_in(&context))
}

pub(crate) fn solve_in(context: &Context) -> Result<Outcome, Error> {
    let (started, &Context { problem, settings, .. }) = (Instant::now(), context);
    let method = match settings.method {
        Method::Auto => best_method(problem),
        method => method,
    };
    let interrupt = context.interrupt();
    let estimator = || Estimator::new(problem, &*settings.lcp_solver).interrupt_when(&interrupt);
    let mut search: Box<dyn Search> = match method {
        Method::Gradient => Box::new(gradient::Gradient::new(context, estimator())?),
        Method::Hybrid => Box::new(hybrid::Hybrid::new(context, estimator())?),
        Method::Extensive => Box::new(extensive::Extensive::new(context)?),
        Method::Exact | Method::Auto => Box::new(exact::Exact::new(context)?),
    };
    let (mut found, mut iteration) = (Found::default(), 0);
    let stop = loop {
        iteration += 1;
        let step = search.step(&mut found);
        if let Some(observer) = &settings.observer {
            observer.observe(&Progress {
                method,
                iteration,
                cost: found.cost,
                gap: found.gap,
                samples: found.samples,
                elapsed: started.elapsed(),
            });
        }
        match step {
            Ok(Step::Converged) => break None,
            Ok(Step::Stalled) => break Some(Stop::Stalled),
            Ok(Step::Infeasible(reason)) => {
                return Ok(Outcome::Infeasible(Infeasible { reason, method, seed: settings.seed }));
            }
            Ok(Step::Continue) if iteration >= settings.max_iterations => {
                break Some(Stop::IterationLimit);
            }
            Ok(Step::Continue) if context.stop().is_none() => {}
            Ok(Step::Continue) | Err(Error::Interrupted) => {
                break context.stop().or(Some(Stop::Cancelled));
            }
            Err(error) => return Err(error),
        }
    };
    let plan = found.plan.map_or_else(|| exact::any_plan(context), Ok)?;
    // No method's word is taken for feasibility. An LP back end's answer may be off by its tolerance.
    if let Some(breach) = plan.breaches(problem, |quantity| 1e-7 * quantity).first() {
        return Err(numerical(format_args!("in the plan found, {breach}")));
    }
    let (evaluation, is_precise) = evaluate_feasible(context, plan)?;
    Ok(Outcome::Feasible(Box::new(Solution {
        method,
        seed: settings.seed,
        stop: stop.or_else(|| (!is_precise).then(|| context.stop().unwrap_or(Stop::Stalled))),
        gap: found.gap,
        prices: found.prices,
        iterations: iteration + found.inner_iterations,
        samples: found.samples + evaluation.samples(),
        history: found.history,
        evaluation,
        seconds: started.elapsed().as_secs_f64(),
    })))
}

fn best_method(problem: &Problem) -> Method {
    if problem.coupling() == Coupling::Separable { Method::Exact } else { Method::Hybrid }
}

/// Refuses a feature, and names the method that takes it.
pub(crate) fn decline(problem: &Problem, method: Method, feature: impl Into<String>) -> Error {
    Error::Unsupported { method, feature: feature.into(), instead: best_method(problem) }
}
