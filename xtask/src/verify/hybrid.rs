//! Properties of the hybrid method.

use anyhow::{Context, Result, ensure};
use hedgeflow_lp::{Attempt, Embedded, Limits, LinearProgram, LpSolver};
use hedgeflow_model::{Coupling, Demand, Distribution, Plan, Problem, Scope};
use hedgeflow_optimizer::{GapKind, Method, Settings, Solution, evaluate, solve};
use rand::RngExt;
use rayon::prelude::*;

use super::exact::{cost, same_cost, whole_plans};
use super::random::{self, Demands};
use super::{Property, Tally, agree, reference};
use crate::families::{self, Family, Rng, rng};
use crate::parts::{Parts, outcome, solved};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "hybrid: agrees with exact on separable problems",
        slowness: 10,
        max_size: 8,
        holds: agrees_with_exact,
    },
    Property {
        name: "hybrid: agrees with extensive on independent finite demand",
        slowness: 20,
        max_size: 4,
        holds: agrees_on_finite_demand,
    },
    Property {
        name: "hybrid: agrees with extensive on many convex scenarios",
        slowness: 500,
        max_size: 3,
        holds: agrees_on_many_scenarios,
    },
    Property {
        name: "hybrid: agrees with extensive on a few convex scenarios",
        slowness: 20,
        max_size: 6,
        holds: |size, rng| agrees_with_extensive(few_scenarios(size, false, rng)?).map(drop),
    },
    Property {
        name: "hybrid: agrees with branch and bound in whole units",
        slowness: 50,
        max_size: 4,
        holds: |size, rng| agrees_with_extensive(few_scenarios(size, true, rng)?).map(drop),
    },
    Property {
        name: "hybrid: agrees with enumeration in whole units",
        slowness: 20,
        max_size: 3,
        holds: agrees_with_enumeration,
    },
    Property {
        name: "hybrid: agrees with extensive on sampled counts",
        slowness: 500,
        max_size: 3,
        holds: agrees_on_counts,
    },
    Property {
        name: "hybrid: converges on coarse demand at many destinations",
        slowness: 250,
        max_size: 40,
        holds: converges_on_coarse_demand,
    },
    Property {
        name: "hybrid: takes the whole format",
        slowness: 20,
        max_size: 5,
        holds: takes_everything,
    },
    Property {
        name: "hybrid: takes the whole format with known demand",
        slowness: 4,
        max_size: 5,
        holds: takes_known_demand,
    },
];

fn hybrid() -> Settings {
    Settings::default().method(Method::Hybrid)
}

fn agrees_with_exact(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::separable(size, 20.0, Demands::Any, rng);
    parts.whole_units = rng.random_bool(0.2);
    let problem = parts.build()?;
    same_cost(
        cost(outcome(&problem, &hybrid())?),
        cost(outcome(&problem, &Settings::default())?),
        1e-4,
    )
}

fn extensive() -> Settings {
    Settings::default().method(Method::Extensive)
}

/// More demands than hybrid would ever put in one LP.
pub const PAST_ONE_LP: usize = 1_001;

/// A back end that fails on an LP over all of those demands. Lanes with gains need smaller ones.
struct SmallLps;

impl LpSolver for SmallLps {
    fn name(&self) -> &str {
        "small"
    }

    fn attempt(
        &self,
        program: &LinearProgram,
        limits: &Limits,
    ) -> Result<Attempt, hedgeflow_lp::Error> {
        if program.variables().len() >= PAST_ONE_LP {
            return Err(hedgeflow_lp::Error::Failed("the whole LP answered for the search".into()));
        }
        Embedded::default().attempt(program, limits)
    }
}

/// Checks what hybrid claims against the optimum of the LP, and returns whether it reached that.
///
/// It gets the scenarios many times over. That changes no cost, but makes its own search answer.
fn agrees_with_extensive(parts: Parts) -> Result<bool> {
    let twin = parts.build()?;
    let copies = PAST_ONE_LP.div_ceil(parts.scenarios.len() * parts.destinations.len());
    let problem = Parts { scenarios: vec![parts.scenarios; copies].concat(), ..parts }.build()?;
    let found = solve(&problem, &hybrid().lp_solver(SmallLps))?.into_solution().ok();
    let expected = cost(outcome(&twin, &extensive())?);
    let (Some(found), Some(expected)) = (&found, expected) else {
        return same_cost(cost(found), expected, 0.0).map(|()| true);
    };
    let gap = found.gap().with_context(|| format!("there is no gap: {:?}", found.unproved()))?;
    let (own, size) =
        (found.expected_cost(), expected.abs().max(found.expected_cost().abs()).max(1.0));
    ensure!(own - expected >= -1e-8 * size, "{own} beats the optimum, {expected}");
    let bound = found.lower_bound().filter(|bound| bound.kind == GapKind::Proved);
    ensure!(
        bound.is_some_and(|own| own.value - expected <= 1e-8 * size),
        "{expected} beats {bound:?}"
    );
    if gap.kind == GapKind::Proved {
        ensure!(
            own - expected <= (gap.relative + 1e-8) * size,
            "{gap:?} is no bound on {own} against {expected}"
        );
    } else {
        ensure!(problem.whole_units(), "the gap is {gap:?}");
        is_a_local_optimum(&twin, found)?;
    }
    ensure!(found.stop().is_some() || gap.relative <= 1e-4, "{gap:?} was called solved");
    Ok(found.stop().is_none() && own - expected <= 1e-4 * size)
}

/// Each property allows an honest stall, so this counts how seldom one happens.
pub fn count_optima(tally: &mut Tally) {
    const CASES: u64 = 200;
    tally.check("hybrid: the multipliers reach the optimum", || {
        let reaches =
            |seed| agrees_with_extensive(few_scenarios(4, false, &mut rng(seed))?).map(u64::from);
        let count: u64 = (0..CASES).into_par_iter().map(reaches).sum::<Result<_>>()?;
        ensure!(100 * count >= 97 * CASES, "only {count} of {CASES} cases");
        Ok(format!("{count} of {CASES} cases"))
    });
}

/// A local bound claims no more than this: one unit more or less on a lane saves at most the gap.
fn is_a_local_optimum(problem: &Problem, solution: &Solution) -> Result<()> {
    let (own, gap) = (solution.expected_cost(), solution.gap().context("there is no gap")?);
    for unit in (0..problem.lanes().len()).flat_map(|lane| [(lane, 1.0), (lane, -1.0)]) {
        let plan = Plan::new(solution.plan().shipments().iter().copied().chain([unit]));
        if plan.breaches(problem, |_| 0.0).is_empty() {
            let other = evaluate(problem, &plan, &hybrid())?.expected_cost().value;
            ensure!(
                own - other <= (gap.relative + 1e-8) * own.abs().max(1.0),
                "{unit:?} takes {own} to {other}, despite {gap:?}"
            );
        }
    }
    Ok(())
}

/// Every combination of the demands, as scenarios.
fn agrees_on_finite_demand(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::separable(size, 20.0, Demands::Finite, rng);
    let outcomes = parts.build()?.outcomes(usize::MAX).context("demand is not finite")?;
    random::use_scenarios(&mut parts, 20.0, rng);
    let probabilities = outcomes.probabilities().iter().enumerate();
    parts.scenarios =
        probabilities.map(|(at, &chance)| (outcomes.demand(at).into(), chance)).collect();
    random::add_compensation(&mut parts, [-1.0, 0.0], Scope::All, rng)?;
    agrees_with_extensive(parts).map(drop)
}

fn agrees_on_many_scenarios(m: usize, rng: &mut Rng) -> Result<()> {
    let parts = families::with_scenarios(families::convex(m, 8, rng.random())?, 130, rng.random());
    ensure!(agrees_with_extensive(parts)?, "it did not reach the optimum");
    Ok(())
}

fn few_scenarios(size: usize, whole_units: bool, rng: &mut Rng) -> Result<Parts> {
    let mut parts = random::separable(size, 20.0, Demands::Finite, rng);
    random::use_scenarios(&mut parts, 20.0, rng);
    random::add_compensation(&mut parts, [0.0, 0.5], Scope::Affected, rng)?;
    if rng.random() || parts.build()?.coupling() != Coupling::Convex {
        random::add_compensation(&mut parts, [-1.0, 0.0], Scope::All, rng)?;
    }
    parts.whole_units = whole_units;
    if !whole_units && rng.random_bool(0.15) {
        random::add_gains(&mut parts, rng);
    }
    Ok(parts)
}

/// At this size hybrid solves one LP, and this is the check of that.
fn agrees_with_enumeration(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::tiny_and_whole(size, Demands::Finite, rng);
    random::use_scenarios(&mut parts, 2.5, rng);
    random::add_compensation(&mut parts, [-1.0, 0.0], Scope::All, rng)?;
    let (problem, settings) = (parts.build()?, hybrid());
    let costs = whole_plans(&problem)
        .map(|quantities| Plan::new(quantities.into_iter().enumerate()))
        .filter(|plan| plan.breaches(&problem, |_| 0.0).is_empty())
        .map(|plan| Ok(evaluate(&problem, &plan, &settings)?.expected_cost().value));
    let least = costs.collect::<Result<Vec<_>>>()?.into_iter().reduce(f64::min);
    same_cost(cost(outcome(&problem, &settings)?), least, 1e-7)
}

/// Poisson demand is sampled. Its twin lists the counts up to 14, which leave out less than 1e-6.
fn agrees_on_counts(m: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = families::convex(m, 2, rng.random())?;
    parts.sources.iter_mut().for_each(|source| source.stock *= 0.02);
    let mut twin = parts.clone();
    for (sampled, listed) in parts.destinations.iter_mut().zip(&mut twin.destinations) {
        let mean = rng.random_range(0.5..2.9);
        let weight = |count: u32| (1..=count).map(|k| mean / f64::from(k)).product::<f64>();
        let total: f64 = (0..=14).map(weight).sum();
        sampled.demand = Some(Demand::Poisson { mean });
        listed.demand = Some(Demand::Discrete {
            values: (0..=14).map(f64::from).collect(),
            probabilities: (0..=14).map(|count| weight(count) / total).collect(),
        });
    }
    let (found, twin) = (solved(&parts.build()?, &hybrid())?, twin.build()?);
    ensure!(
        found.gap().is_some_and(|gap| gap.kind == GapKind::Statistical),
        "the gap is {:?}",
        found.gap()
    );
    agree(
        "the plan's cost over all counts",
        evaluate(&twin, found.plan(), &hybrid())?.expected_cost().value,
        solved(&twin, &extensive())?.expected_cost(),
        1e-4,
        0.0,
    )
}

/// Two values at each destination make far too many outcomes to sum, and a kink at every one.
fn converges_on_coarse_demand(more: usize, rng: &mut Rng) -> Result<()> {
    let (tie, scope) = [(-0.7, Scope::All), (0.3, Scope::Affected)][rng.random_range(0..2)];
    let mut parts = Family::separable(5, 30 + more, 5, rng.random()).coupled(3, tie, scope)?;
    parts.ship_all_stock = rng.random();
    for destination in &mut parts.destinations {
        if let Some(Demand::Normal { mean, sd }) = destination.demand {
            let (values, low) =
                (vec![mean - 2.0 * sd, mean + 2.0 * sd], rng.random_range(0.2..0.8));
            destination.demand =
                Some(Demand::Discrete { values, probabilities: vec![low, 1.0 - low] });
        }
    }
    let problem = parts.build()?;
    let gap = solved(&problem, &hybrid())?.gap().context("there is no gap")?;
    let is_global = gap.kind == GapKind::Statistical || problem.coupling() != Coupling::Convex;
    ensure!(is_global && gap.relative <= 1e-4, "the gap is {gap:?}");
    Ok(())
}

/// A problem that may use any feature, without its matrix and with it.
fn any_problem(size: usize, rng: &mut Rng) -> Result<[Problem; 2]> {
    let mut parts = random::without_far_tails(random::separable(size, 20.0, Demands::Any, rng));
    parts.whole_units = rng.random_bool(0.15);
    if rng.random_bool(0.3) {
        random::add_correlation(&mut parts, rng)?;
    }
    if rng.random_bool(0.15) && !parts.whole_units {
        random::add_gains(&mut parts, rng);
    }
    let uncoupled = parts.build()?;
    let (signs, scope) = (
        [[0.0, 1.0], [-1.0, 0.0], [-1.0, 1.0]][rng.random_range(0..3)],
        if rng.random() { Scope::All } else { Scope::Affected },
    );
    random::add_compensation(&mut parts, signs, scope, rng)?;
    Ok([uncoupled, parts.build()?])
}

/// For a pair from [`any_problem`]: hybrid finds a plan exactly when one exists, and the plan that ignores the
/// coupling beats neither its lower bound, nor a gap that is not local.
fn bounds_the_uncoupled([uncoupled, coupled]: &[Problem; 2]) -> Result<Option<Solution>> {
    let (uncoupled, found) =
        (outcome(uncoupled, &Settings::default())?, outcome(coupled, &hybrid())?);
    ensure!(found.is_some() == uncoupled.is_some(), "coupling changed whether a plan exists");
    let Some((uncoupled, found)) = uncoupled.zip(found) else { return Ok(None) };
    let (gap, bound) = found.gap().zip(found.lower_bound()).context("there is no bound")?;
    let (rival, size) = (uncoupled.plan(), found.expected_cost().abs().max(1.0));
    let cost = evaluate(coupled, rival, &hybrid())?.expected_cost();
    ensure!(
        cost.value + 2.0 * cost.margin() >= bound.value - 1e-8 * size,
        "{cost:?} beats {bound:?}"
    );
    let saving = hedgeflow_optimizer::saving(coupled, found.plan(), rival, &hybrid())?;
    ensure!(
        gap.kind == GapKind::Local
            || saving.value + 2.0 * saving.margin() >= -(2.0 * gap.relative + 1e-8) * size,
        "it costs {} more than the uncoupled plan, of {size}, despite {gap:?}",
        -saving.value
    );
    Ok(Some(found))
}

/// A comparison solves thousands of these, and their plans sit on kinks and limits.
fn takes_known_demand(size: usize, rng: &mut Rng) -> Result<()> {
    let problems = any_problem(size, rng)?;
    let demand: Vec<_> =
        problems[0].marginals().iter().map(|marginal| marginal.quantile(rng.random())).collect();
    let problems = problems.map(|problem| problem.with_known_demand(|j| demand[j]));
    let Some(found) = bounds_the_uncoupled(&problems)? else { return Ok(()) };
    let plain = reference::cost_of_known_demand(&problems[1], found.plan())?;
    agree("the reported cost", found.expected_cost(), plain, 1e-7, 1.0)
}

fn takes_everything(size: usize, rng: &mut Rng) -> Result<()> {
    bounds_the_uncoupled(&any_problem(size, rng)?)?;
    Ok(())
}
