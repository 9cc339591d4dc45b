//! Goes through a sample on all cores.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use hedgeflow_lcp::LcpSolver;

use crate::estimate::Sums;
use crate::recourse::{Recourse, Response};
use crate::sample::Draw;
use crate::{Coupling, Estimate, EstimateError, Gradient, PACK, Pack, Problem, Request, Sample};

/// A sample is cut into at most this many tasks, whatever the number of threads. They are summed in
/// a fixed order, so the result has the same bits on any number.
const MAX_TASKS: usize = 32;
/// A task covers at least this many demands, or it is not worth a thread.
const TASK_DEMANDS: usize = 4096;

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

    /// All that the second stage does in each pack of `sample`. Its memory grows with the sample.
    pub fn responses(
        &self,
        levels: &[f64],
        sample: &Sample,
    ) -> Result<Vec<Response>, EstimateError> {
        let add = |all: &mut Vec<Response>, recourse: &mut Recourse, draw: &Draw, _| {
            all.push(recourse.response(draw));
            Ok(())
        };
        let (gradient, merge) = (Some(Gradient::Adjoint), concatenate);
        self.run(&Fold { levels, sample, gradient, start: Vec::new, add, merge }, 0..sample.packs())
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
        let merge = concatenate;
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

fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}

struct Fold<'a, S, A, M> {
    levels: &'a [f64],
    sample: &'a Sample<'a>,
    gradient: Option<Gradient>,
    start: S,
    add: A,
    merge: M,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Compensation, Demand, Destination, Distribution, Lane, Marginal, Matrix, MonteCarlo, Scope,
        Source,
    };
    use hedgeflow_lcp::{Auto, Lcp, Lemke};
    use std::array::from_fn;

    const LEVELS: [f64; 3] = [48.0, 55.0, 51.0];

    fn problem() -> Problem {
        let mut builder = Problem::builder();
        builder.source(Source::new("Mill", 500.0));
        for j in 0..3 {
            let demand = Demand::Normal { mean: 50.0, sd: 5.0 + j as f64 };
            let shop = Destination::new(format!("Shop {j}"))
                .demand(demand)
                .shortage_cost(10.0)
                .surplus_cost(2.0);
            builder.destination(shop).lane(Lane::new(0, j, 1.0));
        }
        let matrix =
            Matrix::from_fn(3, |i, j| if i == j { 1.0 } else { -0.1 * (1 + i) as f64 }).unwrap();
        builder.compensation(Compensation::new(matrix).scope(Scope::All)).build().unwrap()
    }

    /// One scenario's cost, by two single LCPs.
    fn plain_cost(problem: &Problem, levels: [f64; 3], demand: &[f64]) -> f64 {
        let side = |sign: f64| {
            let q: Vec<f64> = (0..3).map(|j| sign * (levels[j] - demand[j])).collect();
            let lcp = Lcp::new(&problem.compensation().unwrap().matrix, &q).unwrap();
            Lemke::default().solve(&lcp).z().unwrap().iter().sum::<f64>()
        };
        10.0 * side(1.0) + 2.0 * side(-1.0)
    }

    /// The size fills no whole number of packs, and is cut into several tasks.
    #[test]
    fn the_packed_sums_match_single_scenarios() {
        let (problem, solver, sampler, size) =
            (problem(), Auto::default(), MonteCarlo::default(), 3001);
        let sample = Sample::drawn(&problem, &sampler, 1, size);
        let found = Estimator::new(&problem, &solver)
            .estimate(&LEVELS, &sample, Request::default().covariance())
            .unwrap();
        let scenarios = sample.to_scenarios();
        // The cost, and then its slope in each level.
        let row = |s: usize| {
            let cost = |moved| {
                plain_cost(
                    &problem,
                    from_fn(|j| LEVELS[j] + 1e-6 * f64::from(j + 1 == moved)),
                    scenarios.demand(s),
                )
            };
            from_fn(|k| if k == 0 { cost(0) } else { (cost(k) - cost(0)) / 1e-6 })
        };
        let rows: Vec<[f64; 4]> = (0..size).map(row).collect();
        let means: [f64; 4] = from_fn(|k| rows.iter().map(|row| row[k]).sum::<f64>() / size as f64);
        let covariance = |a: usize, b: usize| {
            rows.iter().map(|row| (row[a] - means[a]) * (row[b] - means[b])).sum::<f64>()
                / (size - 1) as f64
        };
        assert!(
            (found.cost() - means[0]).abs() < 1e-7
                && (found.sd() - covariance(0, 0).sqrt()).abs() < 1e-7
        );
        for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
            assert!((found.gradient()[i] - means[i + 1]).abs() < 1e-5);
            assert!((found.covariance(i, j).unwrap() - covariance(i + 1, j + 1)).abs() < 1e-4);
        }
    }

    #[test]
    fn a_control_swaps_its_sampled_mean_for_its_true_one() {
        let (problem, solver, sampler) = (problem(), Auto::default(), MonteCarlo::default());
        let (sample, estimator) =
            (Sample::drawn(&problem, &sampler, 1, 100), Estimator::new(&problem, &solver));
        let [plain, controlled] =
            [Request::default(), Request::default().controls(&[(7.0, 3.0); 3])]
                .map(|request| estimator.estimate(&LEVELS, &sample, request).unwrap().cost());
        let control = |demand: &Marginal, j: usize| {
            7.0 * demand.loss(LEVELS[j]) + 3.0 * demand.excess(LEVELS[j])
        };
        let swap = |j: usize| {
            control(&problem.marginals()[j], j) - control(&sample.to_scenarios().marginal(j), j)
        };
        assert!((controlled - plain - (0..3).map(swap).sum::<f64>()).abs() < 1e-9);
    }
}
