//! The exact method beside POT, OR-Tools and HiGHS.

use std::fs;
use std::path::Path;

use anyhow::Result;
use hedgeflow_io::Writer;
use hedgeflow_model::{Demand, Problem};
use hedgeflow_optimizer::{Settings, evaluate};
use serde_json::Value;

use super::{Peers, measure, repeat, time};
use crate::families::{self, Family};
use crate::parts::{Parts, solved};

pub fn seconds(problem: &Problem, settings: &Settings) -> Result<f64> {
    repeat(1.0, || Ok(solved(problem, settings)?.solve_seconds()))
}

fn variants(parts: &Parts) -> [(&'static str, Parts); 4] {
    let (mut scarce, mut counts, mut fixed) =
        (parts.clone(), Parts { whole_units: true, ..parts.clone() }, parts.clone());
    scarce.sources.iter_mut().for_each(|source| source.stock *= 0.7 / 1.05);
    counts.sources.iter_mut().for_each(|source| source.stock = source.stock.round());
    for (count, fixed) in counts.destinations.iter_mut().zip(&mut fixed.destinations) {
        if let Some(Demand::Normal { mean, .. }) = count.demand {
            (count.demand, fixed.demand) =
                (Some(Demand::Poisson { mean }), Some(Demand::Fixed(1.05 * mean)));
        }
    }
    [
        ("scarce stock", scarce),
        ("Poisson in whole units", counts),
        ("365 scenarios", families::with_scenarios(parts.clone(), 365, 1)),
        ("fixed demand", fixed),
    ]
}

/// With a grid of `costs`, which is how a file with every lane open is written.
fn write_grid(parts: &Parts, path: &Path) -> Result<()> {
    Writer::default().write(&Parts { lanes: Vec::new(), ..parts.clone() }.build()?, path)?;
    let mut costs = vec![vec![0.0; parts.destinations.len()]; parts.sources.len()];
    parts.lanes.iter().for_each(|lane| costs[lane.from][lane.to] = lane.cost);
    let mut file: serde_json::Map<String, Value> = serde_json::from_slice(&fs::read(path)?)?;
    file.remove("lanes");
    Ok(fs::write(
        path,
        format!(
            "{{\"costs\": {},{}",
            serde_json::to_string(&costs)?,
            &serde_json::to_string(&file)?[1..]
        ),
    )?)
}

pub fn run(peers: &Peers, folder: &Path) -> Result<()> {
    let (settings, command) = (Settings::default(), crate::command()?);
    for (m, n) in [(100, 1000), (1000, 10_000)] {
        let parts = families::separable(m, n, 1);
        let (problem, path) = (parts.build()?, folder.join(format!("separable-{m}x{n}.json")));
        let (ours, cost) =
            (seconds(&problem, &settings)?, solved(&problem, &settings)?.expected_cost());
        println!(
            "\n| Separable {m}×{n} | time | time / ours | its plan's cost above ours |\n|---|---|---|---|\n| exact | {} | 1 | 0 |",
            time(ours)
        );
        let sample: Vec<_> =
            families::with_scenarios(Parts { lanes: Vec::new(), ..parts.clone() }, 100, 2)
                .scenarios
                .into_iter()
                .flat_map(|scenario| scenario.0)
                .collect();
        // HiGHS would take hours on the larger problem.
        for (name, peer) in [
            ("POT, no uncertainty", "pot"),
            ("OR-Tools, 100 slices", "ortools"),
            ("HiGHS, 100 scenarios", "highs"),
        ]
        .into_iter()
        .take(if m > 100 { 2 } else { 3 })
        {
            let answer = peers.transport(peer, &problem, &sample)?;
            let true_cost = answer
                .plan()
                .map(|plan| evaluate(&problem, &plan, &settings))
                .transpose()?
                .map_or(f64::NAN, |evaluation| evaluation.expected_cost().value);
            println!(
                "| {name} | {} | {:.1} | {:.1e} |",
                time(answer.seconds),
                answer.seconds / ours,
                true_cost / cost - 1.0
            );
        }
        for (name, variant) in variants(&parts) {
            let own = seconds(&variant.build()?, &settings)?;
            println!("| exact, {name} | {} | {:.1} | |", time(own), own / ours);
            if m == 100 {
                Writer::default()
                    .write(&variant.build()?, folder.join(name.replace(' ', "-") + ".json"))?;
            }
        }
        write_grid(&parts, &path)?;
        let (plain, memory) = measure(&command, &[&"solve", &path, &"--json"])?;
        println!("\nThe command, reading included: {} in {memory:.0} MB", time(plain));
        if m == 100 {
            let report = folder.join("report.html");
            let (whole, memory) = measure(&command, &[&"solve", &path, &"--report", &report])?;
            let size = fs::metadata(&report)?.len() / 1000;
            println!(
                "With --report: {} in {memory:.0} MB, for a page of {size} kB: {:.0} times the command, and {:.0} times solve_seconds",
                time(whole),
                whole / plain,
                whole / ours
            );
        }
    }
    let mut times = Vec::new();
    for n in [10_000, 100_000] {
        let (problem, path) = (
            Family::separable(1000, n, 10, 1).parts.build()?,
            folder.join(format!("ten-lanes-{n}.json")),
        );
        Writer::default().write(&problem, &path)?;
        times.push((
            seconds(&problem, &settings)?,
            measure(&command, &[&"solve", &path, &"--json"])?.1,
        ));
    }
    println!(
        "Ten lanes to each of 100,000 destinations: {}, {:.1} times 10,000, in {:.0} MB with reading",
        time(times[1].0),
        times[1].0 / times[0].0,
        times[1].1
    );
    Ok(())
}
