//! Products under shared limits: beside the same products with none, at ten times the size, and beside
//! HiGHS and Clarabel.

use std::path::Path;

use anyhow::{Context, Result};
use hedgeflow_model::{Distribution, Plan, Product, Products};
use hedgeflow_optimizer::{Settings, evaluate_products};

use super::{Peers, measure, median, repeat, time, timed};
use crate::products::{Sharing, on_common_lanes, proved};
use crate::shapes::{Kind, Shape, Sizes};

const SEEDS: [u64; 3] = [1, 2, 3];
/// The peers get each demand as this many equally likely values.
const SLICES: usize = 20;

const SLOW: Shape = Shape { sizes: Sizes::Slow, kind: Kind::Poisson, ..Shape::even(3, 300) };
/// The name, the products, each of them, the limits, and the gap.
const SHAPES: [(&str, usize, Shape, Sharing, f64); 3] = [
    ("shelves", 200, Shape::even(5, 500), Sharing::Shelves, 1e-6),
    ("trucks", 200, Shape::even(5, 500), Sharing::Trucks, 1e-6),
    ("slow-shelves", 1000, SLOW, Sharing::Shelves, 1e-3),
];

/// The time of one solve to this proved gap.
fn seconds(products: &Products, gap: f64) -> Result<f64> {
    let (seconds, solution) = timed(|| proved(products, &Settings::default(), gap));
    solution?.context("there is no plan").map(|_| seconds)
}

/// Solves one shape in this process, so that its memory can be measured from outside, and saves its time.
pub fn one(arguments: &[String]) -> Result<()> {
    let (_, count, each, sharing, gap) = SHAPES[arguments[0].parse::<usize>()?];
    let products = on_common_lanes(
        count * arguments[1].parse::<usize>()?,
        each,
        sharing,
        arguments[2].parse()?,
    )?;
    Ok(std::fs::write(&arguments[3], seconds(&products, gap)?.to_string())?)
}

fn listed(values: impl IntoIterator<Item = f64>, decimals: usize) -> String {
    values.into_iter().map(|value| format!("{value:.decimals$}")).collect::<Vec<_>>().join(", ")
}

pub fn run(peers: &Peers, folder: &Path) -> Result<()> {
    println!(
        "\n| Shape | our time | with no limits | the ratio, by seed | widest gap |\n|---|---|---|---|---|"
    );
    for (name, count, each, sharing, gap) in SHAPES {
        let (mut times, mut widest) = (Vec::new(), 0.0f64);
        for seed in SEEDS {
            let products = on_common_lanes(count, each, sharing, seed)?;
            let free = Products::new(products.products().into(), Vec::new())?;
            widest = widest.max(
                proved(&products, &Settings::default(), gap)?
                    .and_then(|own| own.gap())
                    .map_or(1.0, |own| own.relative),
            );
            // The machine's speed drifts, so the products alone are timed on both sides.
            let (before, ours) =
                (repeat(0.3, || seconds(&free, gap))?, repeat(0.0, || seconds(&products, gap))?);
            times.push((ours, (before * repeat(0.3, || seconds(&free, gap))?).sqrt()));
        }
        let [ours, free] =
            [times.iter().map(|own| own.0).collect(), times.iter().map(|own| own.1).collect()]
                .map(median)
                .map(time);
        println!(
            "| {name} | {ours} | {free} | {} | {widest:.0e} |",
            listed(times.iter().map(|own| own.0 / own.1), 1)
        );
    }

    println!(
        "\n| 50 products, 5 × 200 | our time | HiGHS | Clarabel | the faster / ours, by seed | their plan costs more by |\n|---|---|---|---|---|---|"
    );
    for sharing in [Sharing::Shelves, Sharing::Trucks] {
        let races = SEEDS
            .map(|seed| race(&on_common_lanes(50, Shape::even(5, 200), sharing, seed)?, peers));
        let races = races.into_iter().collect::<Result<Vec<_>>>()?;
        let [ours, highs, clarabel, excess] =
            [0, 1, 2, 3].map(|at| median(races.iter().map(|race| race[at]).collect()));
        let ratios = listed(races.iter().map(|race| race[1].min(race[2]) / race[0]), 0);
        println!(
            "| {sharing:?} | {} | {} | {} | {ratios} | {excess:.0e} |",
            time(ours),
            time(highs),
            time(clarabel)
        );
    }

    println!(
        "\n| Shape | MB | ten times the products: time, by seed | memory |\n|---|---|---|---|"
    );
    for (at, (name, ..)) in SHAPES.into_iter().enumerate() {
        let (program, saved) = (std::env::current_exe()?, folder.join("seconds"));
        let apart = |times: usize, seed: u64| -> Result<(f64, f64)> {
            let numbers = [at.to_string(), times.to_string(), seed.to_string()];
            let (_, memory) = measure(
                &program,
                &[&"bench", &"--one", &numbers[0], &numbers[1], &numbers[2], &saved],
            )?;
            Ok((std::fs::read_to_string(&saved)?.parse()?, memory))
        };
        let pairs = SEEDS
            .into_iter()
            .map(|seed| Ok((apart(1, seed)?, apart(10, seed)?)))
            .collect::<Result<Vec<_>>>()?;
        let growth = listed(pairs.iter().map(|(small, large)| large.0 / small.0), 1);
        println!(
            "| {name} | {:.0} | {growth} | {:.1} |",
            pairs[0].0.1,
            pairs[0].1.1 / pairs[0].0.1
        );
    }
    Ok(())
}

/// Our time, that of HiGHS, that of Clarabel, and the share by which the plan of HiGHS costs more.
fn race(products: &Products, peers: &Peers) -> Result<[f64; 4]> {
    let before = repeat(0.3, || seconds(products, 1e-6))?;
    let program = sliced(products);
    let program = program.each_ref().map(Vec::as_slice);
    let (highs, clarabel) =
        (peers.python("highs-lp", &program)?, peers.python("clarabel-lp", &program)?);
    let ours = (before * repeat(0.3, || seconds(products, 1e-6))?).sqrt();
    let mut excess = f64::NAN;
    if !highs.values.is_empty() {
        let mut values = highs.values.iter().map(|value| value.max(0.0));
        let plan =
            |own: &Product| Plan::new(values.by_ref().take(own.problem.lanes().len()).enumerate());
        let plans: Vec<_> = products.products().iter().map(plan).collect();
        let best = proved(products, &Settings::default(), 1e-6)?
            .context("there is no plan")?
            .expected_cost();
        excess = evaluate_products(products, &plans, &Settings::default())?.expected_cost().value
            / best
            - 1.0;
    }
    Ok([ours, highs.seconds, clarabel.seconds, excess])
}

/// The smallest program for sliced demand: all the lanes, and then a bounded variable for each slice that is
/// worth filling. As arrays: each variable's cost and its most; each row's limit and whether that must be met;
/// and each entry's row, column and value.
fn sliced(products: &Products) -> [Vec<f64>; 7] {
    let [mut costs, mut widths, mut rows, mut columns, mut values] = [(); 5].map(|()| Vec::new());
    let mut limits: Vec<_> = products.limits().iter().map(|limit| limit.capacity).collect();
    let (mut is_equal, mut firsts) = (vec![0.0; limits.len()], Vec::new());
    let mut add = |cost: f64, most: f64, entries: &mut dyn Iterator<Item = (usize, f64)>| {
        for (row, value) in entries {
            rows.push(row as f64);
            columns.push(costs.len() as f64);
            values.push(value);
        }
        costs.push(cost);
        widths.push(most);
    };
    for (at, Product { problem, size, .. }) in products.products().iter().enumerate() {
        let (first, m) = (limits.len(), problem.sources().len());
        limits.extend(
            problem
                .sources()
                .iter()
                .map(|source| source.stock)
                .chain(problem.destinations().iter().map(|_| 0.0)),
        );
        is_equal.extend((first..limits.len()).map(|row| f64::from(row >= first + m)));
        for (index, lane) in problem.lanes().iter().enumerate() {
            let shared = products.limits_on(at, index).iter().map(|&limit| (limit as usize, *size));
            add(
                lane.cost,
                f64::INFINITY,
                &mut shared.chain([(first + lane.from, 1.0), (first + m + lane.to, 1.0)]),
            );
        }
        firsts.push(first + m);
    }
    for (Product { problem, .. }, first) in products.products().iter().zip(firsts) {
        for (j, demand) in problem.marginals().iter().enumerate() {
            let ((short, over), mut start) = (problem.unit_costs(j), 0.0);
            for slice in 0..SLICES {
                let end = demand.quantile((slice as f64 + 0.5) / SLICES as f64).max(start);
                let slope = (short + over) * slice as f64 / SLICES as f64 - short;
                if slope < 0.0 {
                    add(
                        slope,
                        end - std::mem::replace(&mut start, end),
                        &mut [(first + j, -1.0)].into_iter(),
                    );
                }
            }
        }
    }
    [costs, widths, limits, is_equal, rows, columns, values]
}
