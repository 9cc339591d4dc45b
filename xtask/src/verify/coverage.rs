//! Whether the 95% statements of the sampled methods are true 95% of the time.

use std::cell::LazyCell;
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use hedgeflow_model::{Estimator, Gradient, Plan, Problem, Request, Sample, Sobol};
use hedgeflow_optimizer::{Method, Settings, Solution, solve};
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
            solution.lower_bound().map(|bound| bound.value <= least),
        ])
    };
    let results = (1..=SEEDS).into_par_iter().map(covers).collect::<Result<Vec<_>>>()?;
    let [intervals, bounds, floors] =
        [0, 1, 2].map(|at| results.iter().filter(|result| result[at] == Some(true)).count());
    let detail = format!(
        "of {SEEDS} seeds, {intervals} intervals cover the cost, {floors} lower bounds the optimum"
    );
    let detail = if method == Method::Hybrid {
        format!("{detail} and {bounds} gaps the true gap")
    } else {
        detail
    };
    ensure!(intervals.min(floors) >= 90 && (bounds >= 90 || method != Method::Hybrid), "{detail}");
    Ok(detail)
}

/// For a problem whose optimum is known and whose cost lies partly in a tail, both when the solve ends and when it
/// is stopped at once. A plan that is cut short costs more than the optimum, so its cost comes from far more scenarios.
pub fn check_rare(problem: &Problem, optimum: f64) -> Result<String> {
    let true_cost = yardstick(problem, 1 << 22);
    let cut_short = Settings::default().time_limit(Duration::ZERO);
    let first = solve(problem, &cut_short)?.into_solution()?;
    let first_cost = true_cost(first.plan())?;
    let covers = |seed: u64| {
        let whole = solved(problem, &Settings::default().seed(seed))?;
        let short = solve(problem, &cut_short.clone().seed(seed))?.into_solution()?;
        ensure!(short.stop().is_some() && short.plan() == first.plan(), "it was not cut short");
        let holds = |solution: &Solution, cost: f64| {
            let [low, high] = solution.evaluation().expected_cost().interval;
            low <= cost
                && cost <= high
                && solution.lower_bound().is_some_and(|own| own.value <= optimum)
        };
        Ok([holds(&whole, optimum), holds(&short, first_cost)])
    };
    let results = (1..=SEEDS).into_par_iter().map(covers).collect::<Result<Vec<_>>>()?;
    let [whole, short] = [0, 1].map(|at| results.iter().filter(|result| result[at]).count());
    let detail =
        format!("of {SEEDS} seeds, {whole} intervals and bounds hold, and {short} when cut short");
    ensure!(whole.min(short) >= 90, "{detail}");
    Ok(detail)
}

pub fn same_on_any_threads(problem: &Problem, method: Method) -> Result<String> {
    let run = |threads: usize| -> Result<_> {
        let solution = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()?
            .install(|| solved(problem, &Settings::default().method(method)))?;
        Ok((solution.plan().clone(), solution.evaluation().objective(), solution.gap()))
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
