//! The hybrid method beside HiGHS and the paper's method.

use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use hedgeflow_io::Writer;
use hedgeflow_model::{Demand, Scope};
use hedgeflow_optimizer::{Method, Settings, solve};

use super::exact::seconds;
use super::{Peers, measure, time};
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

pub fn run(peers: &Peers, folder: &Path) -> Result<()> {
    let (parts, settings) = (families::convex(20, 100, 1)?, Settings::default());
    let problem = parts.build()?;
    Writer::default().write(&problem, folder.join("convex-20x100.json"))?;
    let (ours, fresh_cost) = (seconds(&problem, &settings)?, yardstick(&problem, 1 << 16));
    let cost = fresh_cost(solved(&problem, &settings)?.plan())?;
    println!(
        "\n| Convex 20×100 | time | time / ours | its plan's cost above ours, on fresh scenarios |\n|---|---|---|---|\n| hybrid, with its bound | {} | 1 | 0 |",
        time(ours)
    );
    let sample: Vec<_> = families::with_scenarios(parts, 300, 2)
        .scenarios
        .into_iter()
        .flat_map(|scenario| scenario.0)
        .collect();
    let highs = peers.transport("highs", &problem, &sample)?;
    let gradient = solve(
        &problem,
        &settings.clone().method(Method::Gradient).time_limit(Duration::from_secs(60)),
    )?
    .into_solution()?;
    let name = if gradient.stop().is_some() { "gradient, stopped early" } else { "gradient" };
    for (name, seconds, plan) in [
        ("HiGHS, 300 scenarios", highs.seconds, highs.plan()),
        (name, gradient.solve_seconds(), Some(gradient.plan().clone())),
    ] {
        println!(
            "| {name} | {} | {:.0} | {:.1e} |",
            time(seconds),
            seconds / ours,
            plan.map_or(Ok(f64::NAN), |plan| fresh_cost(&plan))? / cost - 1.0
        );
    }
    let family = || Family::separable(20, 100, 20, 1);
    let others = [
        ("convex 200×1000", families::convex(200, 1000, 1)?),
        ("dense 100×100 matrix", family().coupled(99, -0.5, Scope::All)?),
        ("positive ties", family().coupled(3, 0.5, Scope::Affected)?),
        ("ties that jump", family().coupled(3, -0.5, Scope::Affected)?),
        ("365 scenarios", families::with_scenarios(families::convex(20, 100, 1)?, 365, 2)),
        ("Poisson demand", with_counts(families::convex(20, 100, 1)?)),
    ];
    println!("\n| hybrid | time | time / convex 20×100 | memory |\n|---|---|---|---|");
    for (name, parts) in others {
        let (problem, path) =
            (parts.build()?, folder.join(name.replace(' ', "-").replace('×', "x") + ".json"));
        Writer::default().write(&problem, &path)?;
        let (own, (_, memory)) = (
            seconds(&problem, &settings)?,
            measure(&crate::command()?, &[&"solve", &path, &"--json"])?,
        );
        println!("| {name} | {} | {:.1} | {memory:.0} MB |", time(own), own / ours);
    }
    Ok(())
}
