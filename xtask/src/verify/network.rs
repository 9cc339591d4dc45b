//! Properties of networks: warehouses, stores that ship on, cycles, gains, modes and packs.

use anyhow::{Context, Result, bail, ensure};
use hedgeflow_lp::{Embedded, Limits, LinearProgram, LpSolver, Relation, Variable};
use hedgeflow_model::{Lane, Problem, Scope, Site};
use hedgeflow_optimizer::{GapKind, Method, Settings, Solution, solve};
use rand::RngExt;

use super::exact::{check_price, cost, plain_cost, same_cost};
use super::random::{self, Demands};
use super::reference::{add_plain_program, has_plan, optimum_of};
use super::{Property, agree};
use crate::families::Rng;
use crate::parts::{Parts, outcome};
use crate::shapes::Shape;

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "network: exact and extensive agree with a plain LP",
        slowness: 1,
        max_size: 10,
        holds: agrees_with_lp,
    },
    Property {
        name: "network: packs agree with enumeration",
        slowness: 4,
        max_size: 3,
        holds: agrees_with_enumeration,
    },
    Property {
        name: "network: plans are feasible, sparse and proved",
        slowness: 1,
        max_size: 24,
        holds: is_proved,
    },
    Property {
        name: "network: mixtures of the benchmark shapes are proved",
        slowness: 20,
        max_size: 12,
        holds: mixtures_are_proved,
    },
    Property {
        name: "network: prices are differences of the optimum",
        slowness: 2,
        max_size: 8,
        holds: prices_are_differences,
    },
    Property {
        name: "network: a solve cut short keeps to the limits",
        slowness: 4,
        max_size: 24,
        holds: survives_a_cut,
    },
    Property {
        name: "network: hybrid agrees with extensive",
        slowness: 40,
        max_size: 5,
        holds: hybrid_agrees,
    },
    Property {
        name: "network: gradient takes modes and unit costs",
        slowness: 200,
        max_size: 3,
        holds: gradient_agrees,
    },
];

fn method(problem: &Problem, method: Method) -> Result<Option<Solution>> {
    outcome(problem, &Settings::default().method(method))
}

/// The problem; or `None` if it is refused for a cycle, which an LP over its lanes with no limit must confirm.
fn built(parts: &Parts) -> Result<Option<Problem>> {
    let (refusal, m) = (parts.build(), parts.sources.len());
    let source = |lane: &Lane| parts.sources.get(lane.origin().among(m));
    let is_free = |lane: &&Lane| {
        lane.capacity.is_infinite() && source(lane).is_none_or(|source| source.throughput.is_none())
    };
    // The most that up to one unit on each such lane can make, or with nothing made can earn.
    let best = |makes_goods: bool| -> Result<f64> {
        let (mut program, mut rows) =
            (LinearProgram::new(), vec![Vec::new(); m + parts.destinations.len()]);
        for lane in parts.lanes.iter().filter(is_free) {
            let cost = if makes_goods {
                1.0 - lane.gain
            } else {
                lane.cost + source(lane).map_or(0.0, |source| source.unit_cost)
            };
            let flow = program.add_variable(Variable::new(cost).between(0.0, 1.0));
            rows[lane.origin().among(m)].push((flow, -1.0));
            rows[lane.end().among(m)].push((flow, lane.gain));
        }
        rows.into_iter().for_each(|row| {
            _ = program.add_constraint(
                row,
                if makes_goods { Relation::AtLeast } else { Relation::Equal },
                0.0,
            )
        });
        Ok(-Embedded::default()
            .solve(&program, &Limits::default())?
            .objective()
            .context("no flow at all is feasible")?)
    };
    let expected = if best(true)? > 1e-9 {
        "makes goods"
    } else if best(false)? > 1e-9 {
        "earns"
    } else {
        return refusal.map(Some);
    };
    match refusal {
        Err(error) if error.to_string().contains(expected) => Ok(None),
        other => bail!("a cycle {expected}, but the builder said {:?}", other.err()),
    }
}

/// The optimum for finite demand in fractions, by an LP written from the definitions.
fn plain_optimum(problem: &Problem) -> Result<Option<f64>> {
    let mut program = LinearProgram::new();
    add_plain_program(&mut program, problem, 1.0)?;
    optimum_of(&program)
}

fn agrees_with_lp(size: usize, rng: &mut Rng) -> Result<()> {
    let Some(problem) = built(&random::network(size, 20.0, Demands::Finite, rng))? else {
        return Ok(());
    };
    let expected = plain_optimum(&problem)?;
    same_cost(cost(method(&problem, Method::Exact)?), expected, 1e-8).context("exact")?;
    same_cost(cost(method(&problem, Method::Extensive)?), expected, 1e-8).context("extensive")
}

fn agrees_with_enumeration(size: usize, rng: &mut Rng) -> Result<()> {
    const MOST_PACKS: usize = 4;
    let pack = [1.0, 2.0, 0.5, 0.3][rng.random_range(0..4)];
    let mut parts =
        Parts { pack: Some(pack), ..random::network(size, 2.0 * pack, Demands::Any, rng) };
    while parts.lanes.len() > 6 {
        let at = rng.random_range(0..parts.lanes.len());
        (_, _) = (parts.lanes.remove(at), parts.modes.remove(at));
    }
    parts
        .lanes
        .iter_mut()
        .for_each(|lane| lane.capacity = lane.capacity.min((MOST_PACKS as f64 + 0.5) * pack));
    let problem = parts.build()?;
    let plan = |index: usize| {
        (0..problem.lanes().len())
            .map(|k| (index / (MOST_PACKS + 1).pow(k as u32) % (MOST_PACKS + 1)) as f64 * pack)
            .collect::<Vec<_>>()
    };
    let plans = 0..(MOST_PACKS + 1).pow(problem.lanes().len() as u32);
    let least = plans.filter_map(|index| plain_cost(&problem, &plan(index))).reduce(f64::min);
    same_cost(cost(method(&problem, Method::Exact)?), least, 1e-8)
}

fn check_proof(problem: &Problem) -> Result<()> {
    let Some(solution) = method(problem, Method::Exact)? else {
        ensure!(!has_plan(problem)?, "a feasible problem was called infeasible");
        return Ok(());
    };
    ensure!(
        solution.gap().is_some_and(|gap| gap.kind == GapKind::Proved && gap.relative <= 1e-9),
        "the gap is {:?}",
        solution.gap()
    );
    let (plan, places) = (solution.plan(), problem.sources().len() + problem.destinations().len());
    let breaches = plan.breaches(problem, |_| 0.0);
    ensure!(breaches.is_empty(), "{breaches:?}");
    let mut quantities = vec![0.0; problem.lanes().len()];
    plan.shipments().iter().for_each(|&(lane, quantity)| quantities[lane] = quantity);
    agree(
        "the cost",
        solution.expected_cost(),
        plain_cost(problem, &quantities).context("the plan breaks a limit")?,
        1e-9,
        1.0,
    )?;
    let has_room = |(lane, quantity): &(Lane, f64)| {
        *quantity < lane.capacity * (1.0 - 1e-9) - problem.pack().unwrap_or(0.0)
    };
    let free = plan.lanes(problem).into_iter().filter(has_room).count();
    let gates = problem.sources().iter().filter(|source| source.throughput.is_some()).count();
    ensure!(free <= places + gates, "{free} lanes below capacity are no basis");
    Ok(())
}

/// Packs come only without gains, where the network solver takes them.
fn with_some_pack(mut parts: Parts, rng: &mut Rng) -> Parts {
    if parts.lanes.iter().all(|lane| lane.gain == 1.0) {
        parts.pack = [None, None, Some(1.0), Some(6.0), Some(0.1)][rng.random_range(0..5)];
    }
    parts
}

fn is_proved(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = with_some_pack(random::network(size, 20.0, Demands::Any, rng), rng);
    built(&parts)?.map_or(Ok(()), |problem| check_proof(&problem))
}

fn mixtures_are_proved(size: usize, rng: &mut Rng) -> Result<()> {
    check_proof(&Shape::random(3 * size, 25 * size, rng).parts(rng.random()).build()?)
}

fn prices_are_differences(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::network(size, 20.0, Demands::Any, rng);
    let Some(problem) = built(&parts)? else { return Ok(()) };
    method(&problem, Method::Exact)?.map_or(Ok(()), |solution| check_price(&parts, &solution, rng))
}

/// The driver checks every plan against the limits, so a plan that breaks one is an error.
fn survives_a_cut(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = with_some_pack(random::network(size, 20.0, Demands::Any, rng), rng);
    let Some(problem) = built(&parts)? else { return Ok(()) };
    let cancelled = Settings::default().cancel_flag(std::sync::Arc::new(true.into()));
    let (cut, best) =
        (solve(&problem, &cancelled)?.into_solution().ok(), cost(method(&problem, Method::Exact)?));
    ensure!(cut.is_some() == best.is_some(), "the two solves differ on whether there is a plan");
    let (cut, best) = (cost(cut).unwrap_or(0.0), best.unwrap_or(0.0));
    ensure!(
        cut >= best - 1e-8 * best.abs().max(1.0),
        "a plan of {cut} beats the optimum of {best}"
    );
    Ok(())
}

fn hybrid_agrees(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::without_far_tails(random::network(size, 20.0, Demands::Finite, rng));
    random::use_scenarios(&mut parts, 20.0, rng);
    // Enough scenarios that the method does not hand the whole problem to an LP at once.
    let count = 1200 / parts.destinations.len() * usize::from(rng.random_bool(0.3));
    parts.scenarios.extend(
        (0..count).map(|_| {
            (parts.destinations.iter().map(|_| rng.random_range(0.0..40.0)).collect(), 1.0)
        }),
    );
    random::add_compensation(&mut parts, [-1.0, 0.0], Scope::All, rng)?;
    let Some(problem) = built(&parts)? else { return Ok(()) };
    same_cost(
        cost(method(&problem, Method::Hybrid)?),
        cost(method(&problem, Method::Extensive)?),
        1e-4,
    )
}

fn gradient_agrees(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = crate::families::separable(size + 1, 2 * size, rng.random());
    parts.sources.iter_mut().for_each(|source| source.unit_cost = rng.random_range(0.0..3.0));
    let by_rail: Vec<_> = parts
        .lanes
        .iter()
        .map(|lane| {
            Lane::between(
                Site::Source(lane.from),
                lane.end(),
                lane.cost * rng.random_range(0.8..1.2),
            )
        })
        .collect();
    parts.modes = [vec![String::new(); by_rail.len()], vec!["rail".into(); by_rail.len()]].concat();
    parts.lanes.extend(by_rail);
    let problem = Parts { ship_all_stock: false, ..parts }.build()?;
    same_cost(
        cost(method(&problem, Method::Gradient)?),
        cost(method(&problem, Method::Exact)?),
        2e-3,
    )
}
