//! Properties of the exact method, and of the comparisons built on it.

use anyhow::{Context, Result, ensure};
use hedgeflow_model::{Distribution, Problem};
use hedgeflow_optimizer::{GapKind, Method, Settings, Solution, compare};
use rand::RngExt;
use rand::seq::SliceRandom;

use super::random::{self, Demands};
use super::{Property, agree, reference};
use crate::families::Rng;
use crate::parts::{Parts, outcome, solved};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "exact: plans are feasible, sparse and proved",
        slowness: 1,
        max_size: 24,
        holds: is_proved,
    },
    Property {
        name: "exact: agrees with extensive on finite demand",
        slowness: 1,
        max_size: 12,
        holds: agrees_with_extensive,
    },
    Property {
        name: "exact: agrees with enumeration in whole units",
        slowness: 2,
        max_size: 2,
        holds: agrees_with_enumeration,
    },
    Property {
        name: "exact: gains agree with a change of units",
        slowness: 10,
        max_size: 5,
        holds: gains_are_units,
    },
    Property {
        name: "exact: prices are differences of the optimum",
        slowness: 1,
        max_size: 10,
        holds: prices_are_differences,
    },
    Property {
        name: "exact: order and units change nothing",
        slowness: 1,
        max_size: 16,
        holds: is_invariant,
    },
    Property {
        name: "compare: perfect information <= our plan <= the mean-demand plan",
        slowness: 100,
        max_size: 5,
        holds: comparisons_are_ordered,
    },
    Property {
        name: "compare: perfect information is the mean of each scenario's own LP",
        slowness: 10,
        max_size: 5,
        holds: foresight_is_the_mean_optimum,
    },
];

fn exact(parts: &Parts) -> Result<Option<Solution>> {
    outcome(&parts.build()?, &Settings::default().method(Method::Exact))
}

pub fn same_cost(found: Option<f64>, expected: Option<f64>, tolerance: f64) -> Result<()> {
    ensure!(
        found.is_some() == expected.is_some(),
        "the cost is {found:?}, but should be {expected:?}"
    );
    agree("the cost", found.unwrap_or(0.0), expected.unwrap_or(0.0), tolerance, 1.0)
}

pub fn cost(solution: Option<Solution>) -> Option<f64> {
    solution.map(|solution| solution.expected_cost())
}

fn confirm_infeasible(problem: &Problem) -> Result<()> {
    ensure!(!reference::has_plan(problem)?, "a feasible problem was called infeasible");
    Ok(())
}

fn is_proved(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = Parts {
        whole_units: rng.random_bool(0.3),
        ..random::separable(size, 20.0, Demands::Any, rng)
    };
    let problem = parts.build()?;
    let Some(solution) = exact(&parts)? else { return confirm_infeasible(&problem) };
    ensure!(
        solution.gap().is_some_and(|gap| gap.kind == GapKind::Proved && gap.relative <= 1e-9),
        "the gap is {:?}",
        solution.gap()
    );
    let breaches = solution.plan().breaches(&problem, |_| 0.0);
    ensure!(breaches.is_empty(), "{breaches:?}");
    let shipments = solution.plan().shipments();
    ensure!(
        !parts.whole_units || shipments.iter().all(|shipment| shipment.1.fract() == 0.0),
        "a shipment is not whole"
    );
    let free = shipments
        .iter()
        .filter(|&&(lane, quantity)| {
            quantity < problem.lanes().get(lane).capacity - f64::from(parts.whole_units)
        })
        .count();
    ensure!(
        free < parts.sources.len() + parts.destinations.len(),
        "{free} lanes below capacity are no forest"
    );
    Ok(())
}

fn agrees_with_extensive(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::separable(size, 20.0, Demands::Finite, rng);
    same_cost(
        cost(exact(&parts)?),
        cost(outcome(&parts.build()?, &Settings::default().method(Method::Extensive))?),
        1e-8,
    )
}

/// The cost of shipping `quantities`, from the definition, if they keep to every limit.
pub fn plain_cost(problem: &Problem, quantities: &[f64]) -> Option<f64> {
    let (m, mut cost) = (problem.sources().len(), 0.0);
    let [mut arrived, mut sent] = [(); 2].map(|()| vec![0.0; m + problem.destinations().len()]);
    // Sums of gains and of packs such as 0.3 round.
    let exceeds = |more: f64, less: f64| more - less > 1e-9 * more.max(1.0);
    for (lane, &quantity) in problem.lanes().iter().zip(quantities) {
        sent[lane.origin().among(m)] += quantity;
        arrived[lane.end().among(m)] += lane.gain * quantity;
        cost += lane.cost * Some(quantity).filter(|&quantity| !exceeds(quantity, lane.capacity))?;
    }
    for (i, source) in problem.sources().iter().enumerate() {
        let held = source.stock + arrived[i];
        if exceeds(sent[i], held.min(source.throughput.unwrap_or(held)))
            || problem.ship_all_stock() && exceeds(held, sent[i])
        {
            return None;
        }
        cost += source.leftover_cost * (held - sent[i]) + source.unit_cost * sent[i];
    }
    for (j, (destination, marginal)) in
        problem.destinations().iter().zip(problem.marginals()).enumerate()
    {
        let (arrived, sent) = (arrived[m + j], sent[m + j]);
        let level = destination.on_hand + (arrived - sent);
        let service = if destination.shortage_cost.is_some() {
            destination.min_service.unwrap_or(0.0)
        } else {
            1.0
        };
        if exceeds(arrived, sent + destination.max_delivery.unwrap_or(f64::INFINITY))
            || exceeds(sent, destination.on_hand + arrived)
            || marginal.cdf(level + 1e-12 * (level + sent)) < service - 1e-12
        {
            return None;
        }
        cost += destination.shortage_cost.unwrap_or(0.0) * marginal.loss(level)
            + destination.surplus_cost * marginal.excess(level);
    }
    Some(cost)
}

/// Every plan in whole units that keeps each lane within its capacity and its source's stock.
pub fn whole_plans(problem: &Problem) -> impl Iterator<Item = Vec<f64>> {
    let choices: Vec<_> = problem
        .lanes()
        .iter()
        .map(|lane| lane.capacity.min(problem.sources()[lane.from].stock) as usize + 1)
        .collect();
    (0..choices.iter().product()).map(move |index: usize| {
        let digit = |rest: &mut usize, count: &usize| {
            Some((std::mem::replace(rest, *rest / count) % count) as f64)
        };
        choices.iter().scan(index, digit).collect()
    })
}

fn agrees_with_enumeration(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::tiny_and_whole(size + 1, Demands::Any, rng);
    let problem = parts.build()?;
    let least =
        whole_plans(&problem).filter_map(|plan| plain_cost(&problem, &plan)).reduce(f64::min);
    same_cost(cost(exact(&parts)?), least, 1e-8)
}

/// A source whose every lane has the gain `g` is a source of `g` times the stock at `1 / g` of the costs.
fn gains_are_units(size: usize, rng: &mut Rng) -> Result<()> {
    let plain = random::separable(size, 20.0, Demands::Any, rng);
    let (mut parts, gains): (_, Vec<f64>) = (
        plain.clone(),
        plain.sources.iter().map(|_| [0.5, 2.0, 8.0][rng.random_range(0..3)]).collect(),
    );
    for (source, gain) in parts.sources.iter_mut().zip(&gains) {
        (source.stock, source.leftover_cost) = (source.stock / gain, source.leftover_cost * gain);
    }
    for lane in &mut parts.lanes {
        (lane.gain, lane.cost, lane.capacity) =
            (gains[lane.from], lane.cost * gains[lane.from], lane.capacity / gains[lane.from]);
    }
    same_cost(cost(exact(&parts)?), cost(exact(&plain)?), 1e-7)
}

fn prices_are_differences(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::separable(size, 20.0, Demands::Any, rng);
    let Some(solution) = exact(&parts)? else { return confirm_infeasible(&parts.build()?) };
    check_price(&parts, &solution, rng)
}

/// At a random place. The optimum is convex in the stock, so its slope just above 0 lies between the
/// secants on each side, and the secants above approach it.
pub fn check_price(parts: &Parts, solution: &Solution, rng: &mut Rng) -> Result<()> {
    let (m, place) =
        (parts.sources.len(), rng.random_range(0..parts.sources.len() + parts.destinations.len()));
    let price = if place < m {
        solution.source_price(place)
    } else {
        solution.destination_price(place - m)
    };
    let fall = |step: f64| -> Result<Option<f64>> {
        let mut moved = parts.clone();
        *(if place < m {
            &mut moved.sources[place].stock
        } else {
            &mut moved.destinations[place - m].on_hand
        }) += step;
        Ok(exact(&moved)?.map(|moved| (solution.expected_cost() - moved.expected_cost()) / step))
    };
    let Some(price) = price else {
        return same_cost(fall(1e-4)?, None, 0.0).context("there is no price");
    };
    // The optimum itself is known only to within its proved gap.
    let (mut falls, gap) = (Vec::new(), solution.gap().context("there is no gap")?.relative);
    let doubt =
        1e-12 * (solution.expected_cost().abs() + 1e3) + gap * solution.expected_cost().abs();
    for step in [1e-2, 1e-4, 1e-6] {
        let (Some(fall), rounding) = (fall(step)?, doubt / step) else {
            continue;
        };
        ensure!(
            fall <= price + rounding + 1e-9 * price.abs(),
            "a step of {step} saves {fall} a unit, more than the price of {price}"
        );
        if price - fall <= rounding + 1e-4 * price.abs().max(1.0) {
            return Ok(());
        }
        falls.push(fall);
    }
    // Where the cost curves sharply, the secants are still closing in.
    ensure!(
        matches!(falls[..], [.., far, near] if price - near <= 0.5 * (price - far)),
        "the price is {price}, but the differences are {falls:?}"
    );
    Ok(())
}

fn is_invariant(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::separable(size, 20.0, Demands::Scalable, rng);
    let [quantity, unit_cost] = [(); 2].map(|()| 10f64.powi(rng.random_range(-6..=6)));
    let mut other = parts.clone().scaled(quantity, unit_cost);
    let [from, to] = [parts.sources.len(), parts.destinations.len()].map(|count| {
        let mut order: Vec<_> = (0..count).collect();
        order.shuffle(rng);
        order
    });
    let before = other.clone();
    from.iter()
        .enumerate()
        .for_each(|(old, &new)| other.sources[new] = before.sources[old].clone());
    for (old, &new) in to.iter().enumerate() {
        other.destinations[new] = before.destinations[old].clone();
        other
            .scenarios
            .iter_mut()
            .zip(&before.scenarios)
            .for_each(|(scenario, before)| scenario.0[new] = before.0[old]);
    }
    other.lanes.iter_mut().for_each(|lane| (lane.from, lane.to) = (from[lane.from], to[lane.to]));
    other.lanes.shuffle(rng);
    same_cost(
        cost(exact(&other)?).map(|cost| cost / quantity / unit_cost),
        cost(exact(&parts)?),
        1e-8,
    )
}

/// Perfect information is checked against Jensen's bound too: it costs at least what mean demand would.
fn comparisons_are_ordered(size: usize, rng: &mut Rng) -> Result<()> {
    let parts = random::without_far_tails(random::separable(size, 20.0, Demands::Any, rng));
    let (problem, settings) = (parts.build()?, Settings::default());
    let Some(solution) = outcome(&problem, &settings)? else { return confirm_infeasible(&problem) };
    let (comparison, own) =
        (compare(&problem, solution.evaluation(), &settings)?, solution.expected_cost());
    let jensen =
        cost(outcome(&problem.with_known_demand(|j| problem.marginals()[j].mean()), &settings)?)
            .context("mean demand is infeasible")?;
    let foresight = comparison.perfect_information_cost;
    let order = [
        jensen - 10.0 * foresight.margin(),
        foresight.value,
        own,
        comparison.mean_demand_cost.value,
    ];
    ensure!(
        order.windows(2).all(|pair| pair[0] <= pair[1] + 1e-8 * own.abs().max(1.0)),
        "these should ascend: {order:?}"
    );
    Ok(())
}

fn foresight_is_the_mean_optimum(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = random::separable(size, 20.0, Demands::Finite, rng);
    random::use_scenarios(&mut parts, 20.0, rng);
    let (problem, settings) = (parts.build()?, Settings::default());
    let Some(solution) = outcome(&problem, &settings)? else { return confirm_infeasible(&problem) };
    let (scenarios, mut mean) = (problem.scenarios().context("there are no scenarios")?, 0.0);
    for (at, probability) in scenarios.probabilities().iter().enumerate() {
        let known = problem.with_known_demand(|j| scenarios.demand(at)[j]);
        mean += probability
            * solved(&known, &settings.clone().method(Method::Extensive))?.expected_cost();
    }
    let found = compare(&problem, solution.evaluation(), &settings)?.perfect_information_cost;
    agree(
        "the cost with perfect information",
        found.value,
        mean,
        1e-8,
        solution.expected_cost().abs().max(1.0),
    )
}
