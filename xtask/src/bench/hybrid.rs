//! The hybrid method beside Clarabel, HiGHS and the paper's method.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use hedgeflow_io::Writer;
use hedgeflow_model::{Demand, Scope};
use hedgeflow_optimizer::{Method, Settings, solve};

use super::exact::seconds;
use super::{Peers, measure, median, time};
use crate::families::{self, Family};
use crate::parts::{Parts, solved};
use crate::verify::yardstick;

/// The problem at a tenth of the quantities, with Poisson demand.
fn with_counts(mut parts: Parts) -> Parts {
    parts.sources.iter_mut().for_each(|source| source.stock /= 10.0);
    for destination in &mut parts.destinations {
        if let Some(Demand::Normal { mean, .. }) = destination.demand {
            destination.demand = Some(Demand::Poisson { mean: mean / 10.0 });
        }
    }
    parts
}

/// A problem's name, how to make it from a seed, and any target for its time, in units.
type Shape = (&'static str, fn(u64) -> Result<Parts>, Option<f64>);

fn tied(m: usize, n: usize, ties: (usize, f64, Scope), seed: u64) -> Result<Parts> {
    Family::separable(m, n, m, seed).coupled(ties.0, ties.1, ties.2)
}

const SHAPES: [Shape; 8] = [
    ("convex 20×100", |seed| families::convex(20, 100, seed), Some(0.02)),
    ("convex 200×10000", |seed| families::convex(200, 10_000, seed), Some(1.0)),
    ("positive ties 100×2000", |seed| tied(100, 2000, (3, 0.5, Scope::Affected), seed), Some(0.5)),
    ("jumps 100×1000", |seed| tied(100, 1000, (3, -0.5, Scope::Affected), seed), Some(2.0)),
    ("dense matrix 20×100", |seed| tied(20, 100, (99, -0.5, Scope::All), seed), None),
    (
        "365 scenarios 20×100",
        |seed| Ok(families::with_scenarios(families::convex(20, 100, seed)?, 365, 2)),
        None,
    ),
    ("Poisson 20×100", |seed| families::convex(20, 100, seed).map(with_counts), None),
    (
        "Poisson in whole units 20×100",
        |seed| {
            Ok(Parts {
                whole_units: true,
                ship_all_stock: false,
                ..with_counts(families::convex(20, 100, seed)?)
            })
        },
        None,
    ),
];

pub fn run(peers: &Peers, folder: &Path) -> Result<()> {
    let unit = race(peers)?;
    println!(
        "\n| hybrid | time | units, by seed | target | widest gap | lowest bound | memory |\n|---|---|---|---|---|---|---|"
    );
    for (name, make, target) in SHAPES {
        let path = folder.join(name.replace(' ', "-").replace('×', "x") + ".json");
        let (mut times, mut gap, mut under) = (Vec::new(), 0.0f64, 0.0f64);
        for seed in 1..=3 {
            let problem = make(seed)?.build()?;
            let solution = solved(&problem, &Settings::default())?;
            let (own, bound) =
                solution.gap().zip(solution.lower_bound()).context("there is no bound")?;
            (gap, under) =
                (gap.max(own.relative), under.max(1.0 - bound.value / solution.expected_cost()));
            times.push(seconds(&problem, &Settings::default())?);
            if seed == 1 {
                Writer::default().write(&problem, &path)?;
            }
        }
        let (_, memory) = measure(&crate::command()?, &[&"solve", &path, &"--json"])?;
        let units: Vec<_> = times.iter().map(|own| format!("{:.3}", own / unit)).collect();
        println!(
            "| {name} | {} | {} | {} | {gap:.0e} | −{:.2}% | {memory:.0} MB |",
            time(median(times)),
            units.join(", "),
            target.map_or(String::new(), |most| most.to_string()),
            100.0 * under
        );
    }
    Ok(())
}

/// Returns the unit: Clarabel's time for the convex 20×100 with 300 scenarios.
fn race(peers: &Peers) -> Result<f64> {
    let (parts, settings) = (families::convex(20, 100, 1)?, Settings::default());
    let problem = parts.build()?;
    let (ours, fresh_cost) = (seconds(&problem, &settings)?, yardstick(&problem, 1 << 16));
    let cost = fresh_cost(solved(&problem, &settings)?.plan())?;
    println!(
        "\n| Convex 20×100 | time | time / ours | its plan's cost above ours, on fresh scenarios |\n|---|---|---|---|\n| hybrid, with its bound | {} | 1 | 0 |",
        time(ours)
    );
    let scenarios = families::with_scenarios(parts, 300, 2).scenarios;
    let sample: Vec<_> = scenarios.into_iter().flat_map(|scenario| scenario.0).collect();
    let (clarabel, highs) = (
        peers.transport("clarabel", &problem, &sample)?,
        peers.transport("highs", &problem, &sample)?,
    );
    let patient = settings.method(Method::Gradient).time_limit(Duration::from_secs(60));
    let gradient = solve(&problem, &patient)?.into_solution()?;
    let name = if gradient.stop().is_some() { "gradient, stopped early" } else { "gradient" };
    for (name, seconds, plan) in [
        ("Clarabel, 300 scenarios", clarabel.seconds, clarabel.plan()),
        ("HiGHS, 300 scenarios", highs.seconds, highs.plan()),
        (name, gradient.solve_seconds(), Some(gradient.plan().clone())),
    ] {
        let dearer = plan.map_or(Ok(f64::NAN), |plan| fresh_cost(&plan))? / cost - 1.0;
        println!("| {name} | {} | {:.0} | {dearer:.1e} |", time(seconds), seconds / ours);
    }
    Ok(clarabel.seconds)
}
