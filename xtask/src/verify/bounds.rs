//! What a coupled answer claims, checked on two destinations against costs that are worked out here.
//!
//! Stock is plentiful, so a plan's cost depends on its two levels alone.

use anyhow::{Context, Result, ensure};
use hedgeflow_model::{Compensation, Coupling, Distribution, Matrix, Problem, Scope};
use hedgeflow_optimizer::{GapKind, Method, Settings, Solution};
use rand::RngExt;

use super::hybrid::PAST_ONE_LP;
use super::{Property, agree};
use crate::families::{self, Rng};
use crate::parts::{Parts, solved};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "bounds: no plan on a grid beats the bound, on scenarios",
        slowness: 4,
        max_size: 8,
        holds: holds_on_scenarios,
    },
    Property {
        name: "bounds: no plan on a grid beats the bound, on sampled demand",
        slowness: 100,
        max_size: 2,
        holds: holds_on_samples,
    },
];

/// Equally likely slices that stand for a continuous demand.
const SLICES: usize = 120;
/// A nearby plan differs by this share of each demand's sd.
const NEARBY: f64 = 0.03;

type Square = [[f64; 2]; 2];

/// Any signs of ties, either scope, and at times free or salvaged surplus.
fn two_destinations(m: usize, rng: &mut Rng) -> Result<Parts> {
    let mut parts = families::separable(m, 2, rng.random());
    let signs = [-0.7..0.0, 0.0..0.9, -0.7..0.9][rng.random_range(0..3)].clone();
    let mut matrix = || {
        let [upper, lower] = [(); 2].map(|()| rng.random_range(signs.clone()));
        Matrix::from_rows(&[[1.0, upper], [lower, 1.2]])
    };
    let compensation = Compensation::new(matrix()?).surplus_matrix(matrix()?);
    parts.compensation =
        Some(compensation.scope(if rng.random() { Scope::All } else { Scope::Affected }));
    parts.sources.iter_mut().for_each(|source| source.stock = 1e3);
    parts.destinations[0].surplus_cost *= [1.0, 1.0, 0.0, -0.1][rng.random_range(0..4)];
    (parts.ship_all_stock, parts.whole_units) = (false, rng.random_bool(0.25));
    Ok(parts)
}

/// The cost of one LCP in two unknowns, by trying each support.
fn action_cost(b: &Square, q: [f64; 2], prices: [f64; 2], scope: Scope) -> f64 {
    let takes_part = q.map(|q| scope == Scope::All || q < -1e-10);
    let determinant = b[0][0] * b[1][1] - b[0][1] * b[1][0];
    let both = [
        (b[0][1] * q[1] - b[1][1] * q[0]) / determinant,
        (b[1][0] * q[0] - b[0][0] * q[1]) / determinant,
    ];
    let solves = |y: &[f64; 2]| {
        (0..2).all(|i| match takes_part[i] {
            true => y[i] >= 0.0 && b[i][0] * y[0] + b[i][1] * y[1] + q[i] >= -1e-9,
            false => y[i] == 0.0,
        })
    };
    let supports = [[0.0; 2], [-q[0] / b[0][0], 0.0], [0.0, -q[1] / b[1][1]], both];
    supports.into_iter().find(solves).map_or(f64::NAN, |y| prices[0] * y[0] + prices[1] * y[1])
}

/// The cost of two levels, over `(demands, probability)` outcomes that may depend on them.
fn cost_of(
    problem: &Problem,
    outcomes: impl Fn([f64; 2]) -> Vec<([f64; 2], f64)>,
) -> Result<impl Fn([f64; 2]) -> f64> {
    let (compensation, lanes) = (problem.compensation().context("no matrix")?, problem.lanes());
    let [short, over] =
        compensation.matrices().map(|b| [0, 1].map(|i| [0, 1].map(|j| b.get(i, j))));
    let freight =
        [0, 1].map(|j| lanes.costs()[lanes.reaching(j)].iter().copied().fold(f64::MAX, f64::min));
    let places = [0, 1].map(|j| &problem.destinations()[j]);
    let prices =
        [places.map(|own| own.shortage_cost.unwrap_or(0.0)), places.map(|own| own.surplus_cost)];
    Ok(move |levels: [f64; 2]| {
        let recourse = |(demand, chance): ([f64; 2], f64)| {
            let q = [0, 1].map(|j| levels[j] - demand[j]);
            let shortage = action_cost(&short, q, prices[0], compensation.scope);
            chance * (shortage + action_cost(&over, q.map(|q| -q), prices[1], compensation.scope))
        };
        freight[0] * levels[0]
            + freight[1] * levels[1]
            + outcomes(levels).into_iter().map(recourse).sum::<f64>()
    })
}

/// The least cost on a grid, and on ever finer ones around its best point.
fn least_on_grids(problem: &Problem, cost: &impl Fn([f64; 2]) -> f64, first_reach: i32) -> f64 {
    let (mut best, mut step) = ((f64::INFINITY, [150.0; 2]), 150.0 / f64::from(first_reach));
    for reach in [first_reach, 4, 4, 4] {
        let offsets = (-reach..=reach).flat_map(|i| (-reach..=reach).map(move |k| [i, k]));
        let centre = best.1;
        for offset in offsets {
            let levels = [0, 1].map(|j| (centre[j] + step * f64::from(offset[j])).max(0.0));
            let levels = if problem.whole_units() { levels.map(f64::round) } else { levels };
            best = Some((cost(levels), levels)).filter(|next| next.0 < best.0).unwrap_or(best);
        }
        step /= 4.0;
    }
    best.0
}

/// `error` is that of `cost` itself, as a share of it.
fn check(
    problem: &Problem,
    solution: &Solution,
    cost: impl Fn([f64; 2]) -> f64,
    least: f64,
    error: f64,
) -> Result<()> {
    let (gap, bound) = solution.gap().zip(solution.lower_bound()).context("there is no bound")?;
    let levels = [0, 1].map(|j| solution.evaluation().delivered()[j]);
    let own = cost(levels);
    ensure!(bound.value <= least.min(own) * (1.0 + error), "a plan at {least} beats {bound:?}");
    ensure!(bound.kind != GapKind::Local && bound.value <= solution.expected_cost());
    let is_global = problem.coupling() == Coupling::Convex && !problem.whole_units();
    ensure!(!is_global || gap.kind != GapKind::Local, "a convex problem has {gap:?}");
    // Strides move one destination at a time, and slopes any number.
    let is_alone = problem.whole_units() || problem.coupling() == Coupling::Jumps;
    let nearby = (0..16).filter(|turn| !is_alone || turn % 4 == 0).map(|turn| {
        let way = <[f64; 2]>::from((f64::from(turn) * std::f64::consts::TAU / 16.0).sin_cos());
        let step = |j: usize| match problem.whole_units() {
            true => way[j].round(),
            false => way[j] * NEARBY * problem.marginals()[j].sd(),
        };
        let at = |share: f64| cost([0, 1].map(|j| (levels[j] + share * step(j)).max(0.0)));
        // A saving counts if it starts at the plan. One that starts beyond a ridge belongs to another valley.
        if problem.whole_units() { at(1.0) } else { at(1.0).max(own + 10.0 * (at(0.1) - own)) }
    });
    let rival = if gap.kind == GapKind::Local { nearby.fold(own, f64::min) } else { least };
    // A local search passes over savings far below its tolerance, of 1e-4 or more.
    let allowed = gap.relative + error + if gap.kind == GapKind::Local { 1e-5 } else { 0.0 };
    ensure!(own - rival <= allowed * own, "a plan at {rival} beats {own}, despite {gap:?}");
    Ok(())
}

/// Half get their scenarios many times over. That changes no cost, but makes the search answer, and not one LP.
fn holds_on_scenarios(count: usize, rng: &mut Rng) -> Result<()> {
    let parts = families::with_scenarios(two_destinations(2, rng)?, count, rng.random());
    let outcomes: Vec<_> =
        parts.scenarios.iter().map(|own| ([own.0[0], own.0[1]], 1.0 / count as f64)).collect();
    let copies = if rng.random() { 1 } else { PAST_ONE_LP.div_ceil(2 * count) };
    let problem = Parts { scenarios: vec![parts.scenarios; copies].concat(), ..parts }.build()?;
    let solution = solved(&problem, &Settings::default())?;
    let cost = cost_of(&problem, |_| outcomes.clone())?;
    agree(
        "the cost",
        solution.expected_cost(),
        cost([0, 1].map(|j| solution.evaluation().delivered()[j])),
        1e-8,
        0.0,
    )?;
    // Where the cost jumps, the best plans meet demands exactly, which no even grid does.
    let met = outcomes.iter().flat_map(|one| outcomes.iter().map(|other| [one.0[0], other.0[1]]));
    let least = met
        .filter(|_| !problem.whole_units())
        .map(&cost)
        .fold(least_on_grids(&problem, &cost, 40), f64::min);
    check(&problem, &solution, cost, least, 1e-8)
}

fn holds_on_samples(m: usize, rng: &mut Rng) -> Result<()> {
    let problem = two_destinations(m, rng)?.build()?;
    // The slice that holds the level is split there, so that a jump falls on an edge.
    let slices = |j: usize, level: f64| {
        let (demand, even) =
            (&problem.marginals()[j], (0..=SLICES).map(|k| k as f64 / SLICES as f64));
        let mut edges: Vec<_> = even.chain([demand.cdf(level).clamp(1e-9, 1.0 - 1e-9)]).collect();
        edges.sort_by(f64::total_cmp);
        // The mean of all the demand above a quantile.
        let above = |p: f64| match demand.quantile(p) {
            at if at.is_finite() => demand.loss(at) + at * (1.0 - p),
            _ => demand.mean() * (1.0 - p),
        };
        let slice =
            |&[low, high]: &[f64; 2]| ((above(low) - above(high)) / (high - low), high - low);
        edges
            .array_windows()
            .filter(|[low, high]| high - low > 1e-10)
            .map(slice)
            .collect::<Vec<_>>()
    };
    let cost = cost_of(&problem, |levels| {
        let (first, second) = (slices(0, levels[0]), slices(1, levels[1]));
        first.iter().flat_map(|a| second.iter().map(|b| ([a.0, b.0], a.1 * b.1))).collect()
    })?;
    let least = least_on_grids(&problem, &cost, 8);
    let solution = solved(&problem, &Settings::default())?;
    let own = cost([0, 1].map(|j| solution.evaluation().delivered()[j]));
    agree("the cost", solution.expected_cost(), own, 2e-3, 0.0)?;
    // A statistical bound may miss, but by far less than its own tolerance.
    check(&problem, &solution, &cost, least, 1e-4)?;
    if !problem.whole_units() {
        let cut_short = Settings::default().method(Method::Gradient).max_iterations(1);
        let bound =
            hedgeflow_optimizer::solve(&problem, &cut_short)?.into_solution()?.lower_bound();
        ensure!(
            bound.is_some_and(|own| own.value <= least * (1.0 + 1e-4)),
            "{least} beats {bound:?}"
        );
    }
    Ok(())
}
