//! Whether the 95% statements of the sampled methods are true 95% of the time.

use std::cell::LazyCell;

use anyhow::{Result, anyhow, ensure};
use hedgeflow_model::{Estimator, Gradient, Plan, Problem, Request, Sample, Sobol};
use hedgeflow_optimizer::{Method, Settings};
use rayon::prelude::*;

use super::{Tally, reference};
use crate::families;
use crate::parts::solved;

const SEEDS: u64 = 100;

/// Costs plans on one sample, far larger than any that the methods draw.
pub fn yardstick(problem: &Problem, size: usize) -> impl Fn(&Plan) -> Result<f64> + Sync {
    move |plan| {
        let (solver, sampler, levels) =
            (hedgeflow_lcp::Auto::default(), Sobol::default(), plan.levels(problem));
        let estimator = Estimator::new(problem, &solver);
        let pilot = estimator.estimate(
            &levels,
            &Sample::drawn(problem, &sampler, u64::MAX, 1024),
            Request::default().gradient(Gradient::Adjoint),
        )?;
        let estimate = estimator.estimate(
            &levels,
            &Sample::drawn(problem, &sampler, u64::MAX - 1, size),
            Request::default().controls(pilot.slopes()),
        )?;
        Ok(plan.transport_cost(problem) + plan.leftover_cost(problem) + estimate.cost())
    }
}

/// The seeds are the same on every run, since a true 95% statement fails this check once in 90 tries.
fn check(problem: &Problem, best: &Plan, method: Method) -> Result<String> {
    let true_cost = yardstick(problem, 1 << 19);
    let least = true_cost(best)?;
    let covers = |seed: u64| {
        let solution = solved(problem, &Settings::default().method(method).seed(seed))?;
        let (cost, [low, high]) =
            (true_cost(solution.plan())?, solution.evaluation().expected_cost().interval);
        ensure!(cost >= least * (1.0 - 1e-6), "a plan at {cost} beats the reference, at {least}");
        Ok([
            Some(low <= cost && cost <= high),
            solution.gap().map(|gap| cost - least <= gap.relative * cost),
        ])
    };
    let results = (1..=SEEDS).into_par_iter().map(covers).collect::<Result<Vec<_>>>()?;
    let [intervals, bounds] =
        [0, 1].map(|at| results.iter().filter(|result| result[at] == Some(true)).count());
    let detail = format!("of {SEEDS} seeds, {intervals} intervals cover the cost");
    let detail = if method == Method::Hybrid {
        format!("{detail} and {bounds} bounds the gap")
    } else {
        detail
    };
    ensure!(intervals >= 90 && (bounds >= 90 || method != Method::Hybrid), "{detail}");
    Ok(detail)
}

fn same_on_any_threads(problem: &Problem, method: Method) -> Result<String> {
    let run = |threads: usize| -> Result<_> {
        let solution = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?
            .install(|| solved(problem, &Settings::default().method(method)))?;
        Ok((solution.plan().clone(), solution.evaluation().expected_cost(), solution.gap()))
    };
    let alone = run(1)?;
    ensure!(run(2)? == alone && run(5)? == alone, "the results differ");
    Ok("1, 2 and 5 threads give the same bits".into())
}

pub fn run(tally: &mut Tally) {
    let solved_apart = LazyCell::new(|| -> Result<_> {
        let problem = families::convex(3, 6, 1)?.build()?;
        Ok((reference::convex_optimum(&problem)?, problem))
    });
    for method in [Method::Hybrid, Method::Gradient] {
        tally.check(&format!("{method}: coverage"), || {
            let (best, problem) = solved_apart.as_ref().map_err(|error| anyhow!("{error:#}"))?;
            check(problem, best, method)
        });
        tally.check(&format!("{method}: threads"), || {
            same_on_any_threads(&families::convex(4, 12, 1)?.build()?, method)
        });
    }
    tally.check("exact: threads", || {
        same_on_any_threads(&families::separable(100, 2000, 1).build()?, Method::Exact)
    });
}
