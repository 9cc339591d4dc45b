//! Whether the time and memory of the command grow with the mean of a count.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use hedgeflow_io::Writer;
use hedgeflow_model::Demand;

use super::{Peers, measure, repeat, time, timed};
use crate::families;

/// Writes the family of the other benchmarks, with counts of about this mean.
fn write(size: (usize, usize), mean: f64, demand: fn(f64) -> Demand, path: &Path) -> Result<()> {
    let mut parts = families::separable(size.0, size.1, 1).scaled(mean / 100.0, 1.0);
    for destination in &mut parts.destinations {
        if let Some(Demand::Normal { mean, .. }) = destination.demand {
            destination.demand = Some(demand(mean));
        }
    }
    Ok(Writer::default().write(&parts.build()?, path).map(drop)?)
}

pub fn run(_: &Peers, folder: &Path) -> Result<()> {
    let (command, path, mut first) = (crate::command()?, folder.join("counts.json"), None);
    println!(
        "\n| `--compare` on 5×50, Poisson means of | time | / the first | memory |\n|---|---|---|---|"
    );
    for mean in [1e2, 1e4, 1e6, 1e9] {
        write((5, 50), mean, |mean| Demand::Poisson { mean }, &path)?;
        let run = || measure(&command, &[&"solve", &path, &"--compare", &"--json"]);
        let seconds = repeat(0.0, || Ok(run()?.0))?;
        println!(
            "| {mean:e} | {} | {:.2} | {:.0} MB |",
            time(seconds),
            seconds / *first.get_or_insert(seconds),
            run()?.1
        );
    }
    write((5, 300), 1e7, |mean| Demand::NegativeBinomial { mean, sd: (2.5 * mean).sqrt() }, &path)?;
    for (flags, doing) in [(&[][..], "alone"), (&["--compare"], "with --compare")] {
        let (seconds, output) = timed(|| {
            Command::new(&command)
                .arg("solve")
                .arg(&path)
                .args(["--time-limit", "1"])
                .args(flags)
                .output()
        });
        let exit = output?.status.code();
        ensure!(matches!(exit, Some(0 | 4)), "the command ended with {exit:?}");
        println!(
            "\n300 negative binomials with means of 1e7, under --time-limit 1 and {doing}: {}",
            time(seconds)
        );
    }
    Ok(())
}
