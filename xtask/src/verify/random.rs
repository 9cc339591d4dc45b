//! Random problems that use the whole format, and lean towards its awkward corners.

use anyhow::Result;
use hedgeflow_model::{Compensation, Demand, Destination, Lane, Matrix, Scope, Site, Source};
use rand::RngExt;

use crate::families::Rng;
use crate::parts::Parts;

#[derive(Clone, Copy, PartialEq)]
pub enum Demands {
    Finite,
    /// Anything but counts, which cannot change their units.
    Scalable,
    Any,
}

/// Draws numbers that are all whole, which makes ties, or all real.
struct Dice<'a> {
    rng: &'a mut Rng,
    is_whole: bool,
}

impl Dice<'_> {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        let value = self.rng.random_range(low..high);
        if self.is_whole { value.round() } else { value }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    fn scenarios(&mut self, n: usize, size: f64) -> Vec<(Vec<f64>, f64)> {
        let count = self.rng.random_range(1..8);
        let scenario =
            |_| ((0..n).map(|_| self.between(0.0, 2.0 * size)).collect(), self.between(1.0, 3.0));
        (0..count).map(scenario).collect()
    }

    fn demand(&mut self, size: f64, demands: Demands) -> Demand {
        let mean = self.between(0.5 * size, 1.5 * size).max(1.0);
        let sd = mean * [0.0, 0.001, 0.1, 0.3, 0.3, 1.5][self.rng.random_range(0..6)];
        match self.rng.random_range(0..[3, 8, 10][demands as usize]) {
            0 => Demand::Fixed(mean),
            1 | 2 => {
                let weights: Vec<f64> =
                    (0..self.rng.random_range(1..6)).map(|_| self.between(1.0, 4.0)).collect();
                let total: f64 = weights.iter().sum();
                Demand::Discrete {
                    values: weights.iter().map(|_| self.between(0.0, 2.0 * size)).collect(),
                    probabilities: weights.iter().map(|weight| weight / total).collect(),
                }
            }
            3 => Demand::Normal { mean, sd },
            4 => Demand::LogNormal { mean, sd },
            5 => Demand::Gamma { mean, sd },
            6 => Demand::Uniform { min: mean, max: mean + 2.0 * sd },
            7 => {
                // Skewed, with an atom wherever a step is 0, and often cut off at 0.
                let probabilities = vec![0.05, 0.25, 0.5, 0.9];
                let mut value = mean - 2.0 * sd;
                let next = |_| {
                    value += sd * [0.0, 0.5, 1.0, 2.0][self.rng.random_range(0..4)];
                    value
                };
                Demand::Quantiles {
                    values: probabilities.iter().map(next).collect(),
                    probabilities,
                }
            }
            8 => Demand::Poisson { mean },
            _ => Demand::NegativeBinomial { mean, sd: mean.sqrt() + sd },
        }
    }
}

/// Up to `size` sources and destinations, each with a demand of about `demand`. It may be infeasible.
pub fn separable(size: usize, demand: f64, demands: Demands, rng: &mut Rng) -> Parts {
    let (m, n) = (rng.random_range(1..=size), rng.random_range(1..=size * (1 + size / 8)));
    let mut pick = |choices: &[f64]| choices[rng.random_range(0..choices.len())];
    let (plenty, openness, limits, top_cost) = (
        pick(&[0.02, 0.7, 1.0, 1.3, 1.3, 8.0]),
        pick(&[1.0, 1.0, 0.7, 0.3]),
        pick(&[0.0, 0.0, 0.1, 0.4]),
        pick(&[1.2, 3.0, 9.0, 9.0]),
    );
    let dice = &mut Dice { is_whole: rng.random(), rng };
    let (mut parts, has_scenarios) =
        (Parts { ship_all_stock: dice.chance(0.25), ..Parts::default() }, dice.chance(0.15));
    for i in 0..m {
        let stock = if dice.chance(0.1) {
            0.0
        } else {
            dice.between(0.0, 2.0 * plenty * demand * n as f64 / m as f64)
        };
        parts.sources.push(
            Source::new(format!("S{i}"), stock).leftover_cost(if dice.chance(0.3) {
                dice.between(-1.0, 3.0)
            } else {
                0.0
            }),
        );
    }
    for j in 0..n {
        let shortage = if dice.chance(0.05) { 1e5 } else { dice.between(0.0, 20.0) };
        let mut destination = Destination::new(format!("D{j}"))
            .shortage_cost(shortage)
            .surplus_cost(dice.between(-2.0, 5.0).max(-shortage));
        destination.demand = (!has_scenarios).then(|| dice.demand(demand, demands));
        if matches!(destination.demand, Some(Demand::Fixed(_))) && dice.chance(limits) {
            destination.shortage_cost = None;
        }
        destination.on_hand = if dice.chance(0.2) { dice.between(0.0, 1.5 * demand) } else { 0.0 };
        destination.min_service =
            dice.chance(0.5 * limits).then(|| [0.25, 0.5, 0.9][dice.rng.random_range(0..3)]);
        destination.max_delivery = dice.chance(limits).then(|| dice.between(0.0, 3.0 * demand));
        parts.destinations.push(destination);
        for i in 0..m {
            let lane =
                Lane::new(i, j, dice.between(if top_cost > 5.0 { -0.5 } else { 1.0 }, top_cost));
            let lane = if dice.chance(1.5 * limits) {
                lane.capacity(dice.between(0.0, 1.5 * demand))
            } else {
                lane
            };
            parts.lanes.extend(dice.chance(openness).then_some(lane));
        }
    }
    if has_scenarios {
        parts.scenarios = dice.scenarios(n, demand);
    }
    parts
}

/// The same with lanes between any places, modes, throughputs and unit costs, and at times gains.
/// It may have a cycle that earns money or makes goods.
pub fn network(size: usize, demand: f64, demands: Demands, rng: &mut Rng) -> Parts {
    let mut parts = separable(size, demand, demands, rng);
    let (m, places) = (parts.sources.len(), parts.sources.len() + parts.destinations.len());
    let (direct, limits) =
        ([1.0, 0.5, 0.2][rng.random_range(0..3)], [0.0, 0.3, 1.0][rng.random_range(0..3)]);
    let gains: &[f64] =
        [&[1.0][..], &[1.0], &[1.0, 0.9, 0.97, 0.5], &[1.0, 0.8, 0.8, 0.5, 1.25, 2.0]]
            [rng.random_range(0..4)];
    let dice = &mut Dice { is_whole: rng.random(), rng };
    parts.lanes.retain(|_| dice.chance(direct));
    parts.modes = vec![String::new(); parts.lanes.len()];
    for source in &mut parts.sources {
        source.unit_cost = if dice.chance(0.3) { dice.between(-0.3, 2.0) } else { 0.0 };
        source.throughput = dice.chance(0.3).then(|| dice.between(0.0, 4.0 * demand));
    }
    for number in 0..dice.rng.random_range(1..=3 * places) {
        let [origin, end] = [(); 2]
            .map(|()| dice.rng.random_range(0..places))
            .map(|place| place.checked_sub(m).map_or(Site::Source(place), Site::Destination));
        let cost = if dice.chance(0.05) { dice.between(-2.0, 0.0) } else { dice.between(0.0, 3.0) };
        let capacity =
            if dice.chance(limits) { dice.between(0.0, 2.0 * demand) } else { f64::INFINITY };
        if origin != end {
            parts.lanes.push(Lane::between(origin, end, cost).capacity(capacity));
            parts.modes.push(format!("mode {number}"));
        }
    }
    parts
        .lanes
        .iter_mut()
        .for_each(|lane| lane.gain = gains[dice.rng.random_range(0..gains.len())]);
    parts
}

/// In whole units, with few enough plans to list.
pub fn tiny_and_whole(size: usize, demands: Demands, rng: &mut Rng) -> Parts {
    let mut parts = Parts { whole_units: true, ..separable(size, 2.5, demands, rng) };
    parts.sources.iter_mut().for_each(|source| source.stock = source.stock.min(5.0));
    parts.lanes.truncate(6);
    if rng.random_bool(0.2) {
        add_gains(&mut parts, rng);
    }
    parts
}

/// Puts a few scenarios in place of the destinations' own demand.
pub fn use_scenarios(parts: &mut Parts, demand: f64, rng: &mut Rng) {
    for destination in &mut parts.destinations {
        destination.demand = None;
        destination.shortage_cost.get_or_insert(demand);
    }
    parts.scenarios =
        Dice { is_whole: rng.random(), rng }.scenarios(parts.destinations.len(), demand);
}

/// For what is sampled: a cost that rests on one scenario in 100,000 has no honest interval.
pub fn without_far_tails(mut parts: Parts) -> Parts {
    parts
        .destinations
        .iter_mut()
        .flat_map(|destination| &mut destination.shortage_cost)
        .for_each(|cost| *cost = cost.min(50.0));
    parts
}

pub fn add_gains(parts: &mut Parts, rng: &mut Rng) {
    parts
        .lanes
        .iter_mut()
        .for_each(|lane| lane.gain = [1.0, 0.9, 0.5, 2.0][rng.random_range(0..4)]);
}

/// Strictly dominant by rows, with off-diagonals whose signs lie in `signs`.
pub fn matrix(n: usize, signs: [f64; 2], rng: &mut Rng) -> Result<Matrix> {
    let mut entries = Vec::new();
    for i in 0..n {
        let diagonal = rng.random_range(0.7..1.5);
        let mut others: Vec<_> =
            (0..3).map(|_| (i + rng.random_range(1..n.max(2))) % n).filter(|&j| j != i).collect();
        others.sort_unstable();
        others.dedup();
        entries.extend(others.iter().map(|&j| {
            (i, j, diagonal * 0.8 / others.len() as f64 * rng.random_range(signs[0]..=signs[1]))
        }));
        entries.push((i, i, diagonal));
    }
    let sparse = Matrix::sparse(n, entries)?;
    Ok(if rng.random() { sparse } else { Matrix::from_fn(n, |i, j| sparse.get(i, j))? })
}

/// Couples the destinations, and takes away any salvage, which a change of diagonal could make too large.
pub fn add_compensation(
    parts: &mut Parts,
    signs: [f64; 2],
    scope: Scope,
    rng: &mut Rng,
) -> Result<()> {
    let n = parts.destinations.len();
    let mut compensation = Compensation::new(matrix(n, signs, rng)?).scope(scope);
    compensation.surplus_matrix = if rng.random() { Some(matrix(n, signs, rng)?) } else { None };
    parts
        .destinations
        .iter_mut()
        .for_each(|destination| destination.surplus_cost = destination.surplus_cost.abs());
    parts.compensation = Some(compensation);
    Ok(())
}

pub fn add_correlation(parts: &mut Parts, rng: &mut Rng) -> Result<()> {
    let loadings: Vec<f64> =
        parts.destinations.iter().map(|_| rng.random_range(-0.9..0.9)).collect();
    if parts.scenarios.is_empty() {
        parts.correlation = Some(Matrix::from_fn(loadings.len(), |i, j| {
            if i == j { 1.0 } else { loadings[i] * loadings[j] }
        })?);
    }
    Ok(())
}
