//! Risk-averse solves beside HiGHS and Clarabel, and how they grow with the scenarios.

use std::path::Path;

use anyhow::{Context, Result};
use hedgeflow_io::Writer;
use hedgeflow_model::{Problem, RiskAversion};
use hedgeflow_optimizer::{Settings, evaluate};
use rand::RngExt;

use super::exact::seconds;
use super::{Peers, measure, median, time};
use crate::families;
use crate::parts::{Parts, solved};

const WEIGHT: f64 = 0.5;
const LEVEL: f64 = 0.9;

fn averse(parts: &Parts) -> Result<Problem> {
    Ok(parts.build()?.with_risk_aversion(Some(RiskAversion::new(WEIGHT, LEVEL)?)))
}

fn independent(m: usize, n: usize, count: usize, seed: u64) -> Parts {
    families::with_scenarios(families::separable(m, n, seed), count, seed + 100)
}

/// Each scenario's demands are all scaled by one factor, as a good or a bad week scales them.
fn in_weeks(mut parts: Parts, seed: u64) -> Parts {
    let rng = &mut families::rng(seed + 200);
    for (demand, _) in &mut parts.scenarios {
        let week = rng.random_range(0.7..1.3);
        demand.iter_mut().for_each(|demand| *demand *= week);
    }
    parts
}

fn weeks(m: usize, n: usize, count: usize, seed: u64) -> Parts {
    in_weeks(independent(m, n, count, seed), seed)
}

/// Stock need not all be shipped, so the plan may choose how much to.
fn loose(parts: Parts) -> Parts {
    Parts { ship_all_stock: false, ..parts }
}

/// A problem's name, and how to make it from a seed.
type Shape = (&'static str, fn(u64) -> Result<Parts>);

const SHAPES: [Shape; 8] = [
    ("20×100, 365 weeks", |seed| Ok(weeks(20, 100, 365, seed))),
    ("20×100, 3650 weeks", |seed| Ok(weeks(20, 100, 3650, seed))),
    ("200×2000, 365 weeks", |seed| Ok(loose(weeks(200, 2000, 365, seed)))),
    ("20×100, 365 weeks, whole units", |seed| {
        Ok(Parts { whole_units: true, ..loose(weeks(20, 100, 365, seed)) })
    }),
    ("20×100, 365 weeks, random lane costs", |seed| {
        let mut parts = weeks(20, 100, 365, seed);
        parts.lanes.iter_mut().for_each(|lane| lane.cost_sd = 0.3 * lane.cost);
        Ok(parts)
    }),
    ("20×100, 365 weeks, convex ties", |seed| {
        Ok(in_weeks(
            families::with_scenarios(families::convex(20, 100, seed)?, 365, seed + 100),
            seed,
        ))
    }),
    ("20×100, sampled", |seed| Ok(families::separable(20, 100, seed))),
    ("100×1000, sampled", |seed| Ok(families::separable(100, 1000, seed))),
];

pub fn run(peers: &Peers, folder: &Path) -> Result<()> {
    race(peers)?;
    println!(
        "\n| Weight {WEIGHT}, level {LEVEL} | time, by seed | most solves | widest gap | memory |\n|---|---|---|---|---|"
    );
    for (name, make) in SHAPES {
        let path = folder.join(format!(
            "risk-{}.json",
            name.replace(", ", "-").replace(' ', "-").replace('×', "x")
        ));
        let (mut times, mut gap, mut solves) = (Vec::new(), 0.0f64, 0);
        for seed in 1..=3 {
            let problem = averse(&make(seed)?)?;
            if seed == 1 {
                Writer::default().write(&problem, &path)?;
            }
            let solution = solved(&problem, &Settings::default())?;
            gap = gap.max(solution.gap().context("there is no gap")?.relative);
            solves = solves.max(solution.iterations());
            times.push(time(seconds(&problem, &Settings::default())?));
        }
        let (_, memory) = measure(&crate::command()?, &[&"solve", &path, &"--json"])?;
        println!("| {name} | {} | {solves} | {gap:.0e} | {memory:.0} MB |", times.join(", "));
    }
    Ok(())
}

fn race(peers: &Peers) -> Result<()> {
    println!(
        "\n| 20×100 with 365 scenarios | ours | Clarabel | HiGHS | the faster / ours | our objective above theirs |\n|---|---|---|---|---|---|"
    );
    let (settings, mut ratios) = (Settings::default(), Vec::new());
    for seed in 1..=2 {
        for (name, parts) in
            [("independent", independent(20, 100, 365, seed)), ("weeks", weeks(20, 100, 365, seed))]
        {
            let problem = averse(&parts)?;
            let sample: Vec<_> =
                parts.scenarios.into_iter().flat_map(|scenario| scenario.0).collect();
            let (ours, objective) =
                (seconds(&problem, &settings)?, solved(&problem, &settings)?.objective());
            let [clarabel, highs] =
                ["clarabel", "highs"].map(|peer| peers.transport(peer, &problem, &sample));
            let (clarabel, highs) = (clarabel?, highs?);
            let theirs =
                highs.plan().map(|plan| evaluate(&problem, &plan, &settings)).transpose()?;
            let ratio = clarabel.seconds.min(highs.seconds) / ours;
            println!(
                "| {name}, seed {seed} | {} | {} | {} | {ratio:.0} | {:.0e} |",
                time(ours),
                time(clarabel.seconds),
                time(highs.seconds),
                theirs.map_or(f64::NAN, |own| objective / own.objective().value - 1.0)
            );
            ratios.push(ratio);
        }
    }
    println!("| median | | | | {:.0} | |", median(ratios));
    Ok(())
}
