//! Risk-averse solves, against the extensive form and against closed forms.

mod plain;
mod sampled;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use hedgeflow_io::Reader;
use hedgeflow_model::{Problem, Product, Products, RiskAversion, Scope};
use hedgeflow_optimizer::{
    Frontier, GapKind, ProductsSummary, Settings, evaluate, evaluate_products, solve_products,
};
use rand::RngExt;
use serde_json::Value;

use super::random::{self, Demands};
use super::random_products::{any_parts, kept, random_products};
use super::{Property, agree};
use crate::families::Rng;
use crate::parts::{Parts, solved};
pub use sampled::run;

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "risk: agrees with the extensive form",
        slowness: 4,
        max_size: 6,
        holds: alone_agrees,
    },
    Property {
        name: "risk: convex ties agree with the extensive form",
        slowness: 20,
        max_size: 4,
        holds: ties_agree,
    },
    Property {
        name: "risk: products agree with the extensive form",
        slowness: 20,
        max_size: 3,
        holds: products_agree,
    },
    Property {
        name: "risk: packs agree with an integer program",
        slowness: 10,
        max_size: 3,
        holds: packs_agree,
    },
    Property {
        name: "risk: the gap of products in packs covers an integer program",
        slowness: 20,
        max_size: 2,
        holds: products_in_packs_agree,
    },
    Property {
        name: "risk: no answer is worse than the plan for a weight of 0",
        slowness: 20,
        max_size: 2,
        holds: beats_the_neutral_plan,
    },
    Property {
        name: "risk: along the frontier, cost rises and risk falls",
        slowness: 20,
        max_size: 5,
        holds: frontier_is_in_order,
    },
    Property {
        name: "risk: no other plan beats a bound, with any ties or lane costs",
        slowness: 20,
        max_size: 4,
        holds: bounds_hold,
    },
];

/// An LP back end's optimum is good to about this share of itself.
const LP_ROUNDING: f64 = 1e-7;

fn aversion(rng: &mut Rng) -> Result<RiskAversion> {
    let weight = [1.0, 0.5, 0.01, rng.random_range(0.01..1.0)][rng.random_range(0..4)];
    let level = [0.5, 0.9, 0.99, rng.random_range(0.05..0.95)][rng.random_range(0..4)];
    Ok(RiskAversion::new(weight, level)?)
}

fn as_products(problem: Problem) -> Result<Products> {
    Ok(Products::new(vec![Product::new("Only", problem.with_risk_aversion(None))], Vec::new())?)
}

/// Scenario weights for several products to share. Some may be 0.
fn weights(most: usize, rng: &mut Rng) -> Vec<f64> {
    let (count, is_even) = (rng.random_range(1..=most), rng.random());
    (0..count)
        .map(|at| if is_even || at == 0 { 1.0 } else { f64::from(rng.random_range(0..5)) })
        .collect()
}

/// With these scenarios in place of its own demand. A week is good or bad at all the destinations together, in part.
fn on_scenarios(mut parts: Parts, weights: &[f64], size: f64, rng: &mut Rng) -> Parts {
    random::use_scenarios(&mut parts, size, rng);
    let (n, is_whole) = (parts.destinations.len(), rng.random());
    let scenario = |&weight: &f64| {
        let week = rng.random_range(0.5..1.5);
        let demand = (0..n).map(|_| week * size * rng.random_range(0.0..2.0));
        (demand.map(|units: f64| if is_whole { units.round() } else { units }).collect(), weight)
    };
    Parts { scenarios: weights.iter().map(scenario).collect(), ..parts }
}

fn any_problem(size: usize, rng: &mut Rng) -> Option<Problem> {
    let weights = weights(30, rng);
    on_scenarios(any_parts(size, 20.0, Demands::Finite, rng), &weights, 20.0, rng).build().ok()
}

/// Holds a solve to the definitions and to the plain optimum. With a `tolerance`, it must also be solved to that.
fn agrees(products: Products, aversion: RiskAversion, tolerance: Option<f64>) -> Result<()> {
    let (products, (weight, level)) =
        (kept(products.with_risk_aversion(Some(aversion)))?, (aversion.weight(), aversion.level()));
    let found = solve_products(&products, &Settings::default())?.into_solution().ok();
    let optimum = plain::optimum(&products, weight, level)?;
    ensure!(found.is_some() == optimum.is_some(), "the plain optimum is {optimum:?}");
    let (Some(solution), Some(optimum)) = (found, optimum) else { return Ok(()) };
    let (gap, bound) = solution.gap().zip(solution.lower_bound()).context("there is no bound")?;
    let is_solved = |tolerance| solution.stop().is_none() && gap.relative <= tolerance;
    ensure!(tolerance.is_none_or(is_solved), "it stopped with {gap:?}");
    ensure!(gap.kind == GapKind::Proved && bound.kind == GapKind::Proved, "{gap:?} is not proved");
    let [mean, cvar] = plain::mean_and_cvar(&products, &solution.evaluation().plans(), level)?;
    let (objective, floor) = (solution.objective(), mean.abs().max(cvar.abs()).max(1.0));
    agree("the expected cost", solution.expected_cost(), mean, LP_ROUNDING, floor)?;
    agree("the objective", objective, (1.0 - weight) * mean + weight * cvar, LP_ROUNDING, floor)?;
    ensure!(
        bound.value <= optimum + LP_ROUNDING * floor,
        "the bound {} is above {optimum}",
        bound.value
    );
    agree("the optimum", objective, optimum, gap.relative + LP_ROUNDING, floor)
}

fn alone_agrees(size: usize, rng: &mut Rng) -> Result<()> {
    // Independent demands are summed over all their combinations.
    let independent =
        || random::separable(size.min(3), 20.0, Demands::Finite, &mut rng.clone()).build().ok();
    let problem = if size.is_multiple_of(3) { independent() } else { any_problem(size, rng) };
    let Some(problem) = problem else { return Ok(()) };
    agrees(as_products(problem)?, aversion(rng)?, Some(1e-4))
}

fn ties_agree(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::without_far_tails(random::separable(size, 20.0, Demands::Finite, rng));
    let mut parts = on_scenarios(parts, &weights(12, rng), 20.0, rng);
    random::add_compensation(&mut parts, [-1.0, 0.0], Scope::All, rng)?;
    agrees(as_products(parts.build()?)?, aversion(rng)?, Some(1e-4))
}

fn products_agree(size: usize, rng: &mut Rng) -> Result<()> {
    let weights = weights(12, rng);
    let parts = |rng: &mut Rng| {
        on_scenarios(any_parts(size, 20.0, Demands::Finite, rng), &weights, 20.0, rng)
    };
    agrees(random_products(rng, parts)?, aversion(rng)?, Some(1e-4))
}

/// Few enough packs for a plain integer program, and for the search to split the deliveries until the gap is closed.
fn in_packs(size: usize, pack: Option<f64>, weights: &[f64], rng: &mut Rng) -> Parts {
    let unit = pack.unwrap_or(1.0);
    let mut parts = random::without_far_tails(any_parts(size, 3.0 * unit, Demands::Finite, rng));
    parts.lanes.truncate(6);
    parts.lanes.iter_mut().for_each(|lane| lane.capacity = lane.capacity.min(6.0 * unit));
    Parts { pack, ..on_scenarios(parts, weights, 3.0 * unit, rng) }
}

fn packs_agree(size: usize, rng: &mut Rng) -> Result<()> {
    let pack = [1.0, 1.0, 6.0, 0.3][rng.random_range(0..4)];
    let Ok(problem) = in_packs(size, Some(pack), &weights(10, rng), rng).build() else {
        return Ok(());
    };
    agrees(as_products(problem)?, aversion(rng)?, Some(1e-3))
}

/// Some are in packs, and some are not. Under shared limits the search may stall, but its gap must still hold.
fn products_in_packs_agree(size: usize, rng: &mut Rng) -> Result<()> {
    let weights = weights(6, rng);
    let parts = |rng: &mut Rng| in_packs(size, rng.random_bool(0.6).then_some(1.0), &weights, rng);
    agrees(random_products(rng, parts)?, aversion(rng)?, None)
}

/// In packs under shared limits, with gains, the search can stop short of the optimum.
fn beats_the_neutral_plan(size: usize, rng: &mut Rng) -> Result<()> {
    let (weights, settings) = (weights(6, rng), Settings::default());
    let parts = |rng: &mut Rng| {
        let mut parts = in_packs(size, Some(1.0), &weights, rng);
        random::add_gains(&mut parts, rng);
        parts
    };
    let neutral = random_products(rng, parts)?;
    let averse = kept(neutral.clone().with_risk_aversion(Some(aversion(rng)?)))?;
    let Ok(held) = solve_products(&neutral, &settings)?.into_solution() else { return Ok(()) };
    let held = evaluate_products(&averse, &held.evaluation().plans(), &settings)?.objective().value;
    let found = solve_products(&averse, &settings)?.into_solution()?.objective();
    ensure!(found <= held + LP_ROUNDING * held.abs().max(1.0), "{found} is worse than {held}");
    Ok(())
}

/// The frontier sorts its own plans, so each is also held to the extensive form, and costed from the definitions.
fn frontier_is_in_order(size: usize, rng: &mut Rng) -> Result<()> {
    let Some(problem) = any_problem(size, rng) else { return Ok(()) };
    let (aversion, settings) = (aversion(rng)?, Settings::default());
    let products = kept(as_products(problem)?.with_risk_aversion(Some(aversion)))?;
    let Ok(solution) = solve_products(&products, &settings)?.into_solution() else { return Ok(()) };
    let mut summary = ProductsSummary::of_solution(&products, solution);
    summary.add_frontier(&Frontier::DEFAULT_WEIGHTS, &settings)?;
    let mut last = [f64::NEG_INFINITY, f64::INFINITY];
    for point in summary.frontier().context("there is none")?.points() {
        let [mean, cvar] = plain::mean_and_cvar(&products, &point.plans, aversion.level())?;
        let (weight, floor) = (point.weight, mean.abs().max(cvar.abs()).max(1.0));
        let optimum =
            plain::optimum(&products, weight, aversion.level())?.context("there is no plan")?;
        agree("the expected cost", point.expected_cost.value, mean, LP_ROUNDING, floor)?;
        agree("the CVaR", point.cvar.value, cvar, LP_ROUNDING, floor)?;
        agree("the objective", point.objective.value, optimum, 1e-4, floor)?;
        let is_in_order =
            mean >= last[0] - LP_ROUNDING * floor && cvar <= last[1] + LP_ROUNDING * floor;
        ensure!(is_in_order && point.stop.is_none(), "{point:?} follows {last:?}");
        last = [mean, cvar];
    }
    Ok(())
}

/// Where no LP gives the optimum, the plans for other weights and levels stand in for it.
fn bounds_hold(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::without_far_tails(random::separable(size, 20.0, Demands::Finite, rng));
    let mut parts = on_scenarios(parts, &weights(12, rng), 20.0, rng);
    let is_tied = rng.random();
    if is_tied {
        let scope = if rng.random() { Scope::All } else { Scope::Affected };
        random::add_compensation(&mut parts, [-1.0, 1.0], scope, rng)?;
    }
    if !is_tied || rng.random() {
        parts
            .lanes
            .iter_mut()
            .for_each(|lane| lane.cost_sd = rng.random_range(-2.0..4.0_f64).max(0.0));
    }
    let (plain, settings) = (as_products(parts.build()?)?, Settings::default());
    let products = kept(plain.clone().with_risk_aversion(Some(aversion(rng)?)))?;
    let Ok(solution) = solve_products(&products, &settings)?.into_solution() else { return Ok(()) };
    let (bound, gap) = (solution.lower_bound().context("there is no bound")?, solution.gap());
    let is_proved = solution.stop().is_none() && gap.is_some_and(|gap| gap.kind == GapKind::Proved);
    ensure!(bound.kind == GapKind::Proved && (is_proved || is_tied), "it ended with {gap:?}");
    for other in [None, Some(aversion(rng)?)] {
        let rival =
            solve_products(&plain.clone().with_risk_aversion(other), &settings)?.into_solution()?;
        let objective =
            evaluate_products(&products, &rival.evaluation().plans(), &settings)?.objective().value;
        let floor = objective.abs().max(1.0);
        ensure!(
            bound.value <= objective + LP_ROUNDING * floor,
            "{objective} beats the bound {}",
            bound.value
        );
    }
    Ok(())
}

/// A case with a known optimum, and perhaps the quantity on each lane.
pub fn check_case(path: &Path, expected: &Value) -> Result<String> {
    let (problem, settings) = (Reader::default().read(path)?.value, Settings::default());
    let (solution, known) =
        (solved(&problem, &settings)?, expected["objective"].as_f64().context("it has no answer")?);
    let (objective, gap) = (solution.objective(), solution.gap().context("there is no gap")?);
    let is_listed = problem.scenarios().is_some();
    agree("the objective", objective, known, if is_listed { 1e-4 } else { 2e-3 }, 0.0)?;
    agree(
        "its evaluation",
        evaluate(&problem, solution.plan(), &settings)?.objective().value,
        objective,
        1e-12,
        0.0,
    )?;
    if let Some(aversion) = problem.risk_aversion().filter(|_| is_listed) {
        ensure!(gap.kind == GapKind::Proved && gap.relative <= 1e-4, "the gap is {gap:?}");
        let plans = [solution.plan().clone()];
        let [mean, cvar] =
            plain::mean_and_cvar(&as_products(problem.clone())?, &plans, aversion.level())?;
        agree("the objective of its plan", objective, aversion.objective(mean, cvar), 1e-9, 0.0)?;
    }
    let mut furthest = 0.0f64;
    for (lane, quantity) in expected["quantities"].as_array().into_iter().flatten().enumerate() {
        let found =
            solution.plan().shipments().iter().find(|own| own.0 == lane).map_or(0.0, |own| own.1);
        furthest =
            furthest.max((found - quantity.as_f64().context("a quantity is no number")?).abs());
    }
    ensure!(furthest <= 1.5, "a quantity is off by {furthest}");
    let quantities = if expected["quantities"].is_array() {
        format!(", quantities by {furthest:.2}")
    } else {
        String::new()
    };
    Ok(format!(
        "off by {:.0e}{quantities}; gap {:.0e}, {:?}",
        (objective / known - 1.0).abs(),
        gap.relative,
        gap.kind
    ))
}
