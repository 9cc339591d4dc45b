//! Goes through a sample on all cores.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hedgeflow_lcp::{LcpSolver, Status};

use crate::estimate::Sums;
use crate::recourse::Recourse;
use crate::sample::Draw;
use crate::{Coupling, Estimate, Gradient, PACK, Pack, Problem, Request, Sample};

/// A sample is cut into at most this many tasks, whatever the number of threads. They are summed in
/// a fixed order, so the result has the same bits on any number.
const MAX_TASKS: usize = 32;
/// A task covers at least this many demands, or it is not worth a thread.
const TASK_DEMANDS: usize = 4096;

/// Why there is no estimate.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// An LCP solver did not solve a scenario.
    #[error("the LCP solver did not solve a scenario ({0})")]
    Unsolved(Status),
    /// A demand or level was not finite.
    #[error("a scenario's LCP is invalid: {0}")]
    Lcp(hedgeflow_lcp::Error),
    /// The sample is another problem's, or the levels or controls are not one for each destination.
    #[error("the sample, levels or controls do not belong to this problem")]
    Mismatch,
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

struct Worker<'a> {
    recourse: Recourse<'a>,
    draw: Draw,
    spare: Vec<Pack>,
}

/// Estimates the recourse cost and its gradient. It allocates nothing for each scenario, its memory
/// does not grow with the sample, and its results do not depend on the number of threads.
pub struct Estimator<'a> {
    problem: &'a Problem,
    template: Mutex<Recourse<'a>>,
    idle: Mutex<Vec<Worker<'a>>>,
    interrupt: Option<&'a (dyn Fn() -> bool + Sync)>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Estimator<'a> {
    /// An estimator that solves LCPs with `solver`. Diagonal matrices need none solved.
    pub fn new(problem: &'a Problem, solver: &'a dyn LcpSolver) -> Self {
        Self {
            problem,
            template: Recourse::new(problem, solver).into(),
            idle: Mutex::default(),
            interrupt: None,
        }
    }

    /// Asks `interrupt` before each pack of scenarios, and stops if it says yes.
    pub fn interrupt_when(self, interrupt: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { interrupt: Some(interrupt), ..self }
    }

    /// The mean over `sample`, with each destination at its level.
    pub fn estimate(
        &self,
        levels: &[f64],
        sample: &Sample,
        request: Request,
    ) -> Result<Estimate, EstimateError> {
        if request.controls.is_some_and(|controls| controls.len() != levels.len()) {
            return Err(EstimateError::Mismatch);
        }
        let has_jump_term =
            request.gradient.is_some() && self.problem.coupling() == Coupling::Jumps;
        let add = |sums: &mut Sums, recourse: &mut Recourse, draw: &Draw, pack: usize| {
            if has_jump_term {
                recourse.jump_terms(levels, draw, sample.packs(), pack)?;
            }
            sums.add(recourse, draw, &request);
            Ok(())
        };
        let fold = Fold {
            levels,
            sample,
            gradient: request.gradient,
            start: || Sums::new(levels.len(), &request),
            add,
            merge: Sums::merge,
        };
        Ok(self.run(&fold, 0..sample.packs())?.finish(levels, sample, &request))
    }

    /// The recourse cost in each scenario of `sample`.
    pub fn scenario_costs(
        &self,
        levels: &[f64],
        sample: &Sample,
    ) -> Result<Vec<f64>, EstimateError> {
        self.list(levels, sample, None, |recourse, k| recourse.costs[0][k] + recourse.costs[1][k])
    }

    /// The recourse cost in each scenario, and its gradient in the levels with the index sets frozen.
    pub fn scenario_gradients(
        &self,
        levels: &[f64],
        sample: &Sample,
        gradient: Gradient,
    ) -> Result<Vec<(f64, Vec<f64>)>, EstimateError> {
        self.list(levels, sample, Some(gradient), |recourse, k| {
            (
                recourse.costs[0][k] + recourse.costs[1][k],
                recourse.slopes.iter().map(|slope| slope[k]).collect(),
            )
        })
    }

    fn list<T: Send>(
        &self,
        levels: &[f64],
        sample: &Sample,
        gradient: Option<Gradient>,
        item: impl Fn(&Recourse, usize) -> T + Sync,
    ) -> Result<Vec<T>, EstimateError> {
        let add = |items: &mut Vec<T>, recourse: &mut Recourse, _: &Draw, pack: usize| {
            items.extend((0..PACK.min(sample.size() - pack * PACK)).map(|k| item(recourse, k)));
            Ok(())
        };
        let merge = |first: Vec<T>, second: Vec<T>| first.into_iter().chain(second).collect();
        self.run(&Fold { levels, sample, gradient, start: Vec::new, add, merge }, 0..sample.packs())
    }

    fn run<T: Send, S, A, M>(
        &self,
        fold: &Fold<S, A, M>,
        packs: Range<usize>,
    ) -> Result<T, EstimateError>
    where
        S: Fn() -> T + Sync,
        A: Fn(&mut T, &mut Recourse, &Draw, usize) -> Result<(), EstimateError> + Sync,
        M: Fn(T, T) -> T + Sync,
    {
        let &Fold { levels, sample, gradient, .. } = fold;
        if !std::ptr::eq(sample.problem, self.problem)
            || levels.len() != self.problem.destinations.len()
        {
            return Err(EstimateError::Mismatch);
        }
        if packs.len()
            > sample.packs().div_ceil(MAX_TASKS).max(TASK_DEMANDS.div_ceil(PACK * levels.len()))
        {
            let middle = packs.start + packs.len() / 2;
            let (first, second) = rayon::join(
                || self.run(fold, packs.start..middle),
                || self.run(fold, middle..packs.end),
            );
            return Ok((fold.merge)(first?, second?));
        }
        let idle = lock(&self.idle).pop();
        let mut worker = idle.unwrap_or_else(|| Worker {
            recourse: lock(&self.template).clone(),
            draw: Draw::default(),
            spare: Vec::new(),
        });
        let mut total = (fold.start)();
        for pack in packs {
            if self.interrupt.is_some_and(|interrupt| interrupt()) {
                return Err(EstimateError::Interrupted);
            }
            let mut remembered = sample.memory.get(pack).map(lock);
            let is_drawn = remembered.as_ref().is_some_and(|draw| !draw.demand.is_empty());
            let draw = remembered.as_deref_mut().unwrap_or(&mut worker.draw);
            if !is_drawn {
                sample.draw(pack, draw, &mut worker.spare);
            }
            worker.recourse.solve(levels, draw, gradient)?;
            (fold.add)(&mut total, &mut worker.recourse, draw, pack)?;
        }
        lock(&self.idle).push(worker);
        Ok(total)
    }
}

struct Fold<'a, S, A, M> {
    levels: &'a [f64],
    sample: &'a Sample<'a>,
    gradient: Option<Gradient>,
    start: S,
    add: A,
    merge: M,
}
