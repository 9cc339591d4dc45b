//! Reading large tables, beside a bare pass that only parses their numbers.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::Result;
use hedgeflow_io::Reader;
use rand::RngExt;

use super::{Peers, measure, median, time, timed};
use crate::families::rng;

fn lines(
    header: &str,
    count: usize,
    mut line: impl FnMut(&mut String, usize) -> std::fmt::Result,
) -> Result<String> {
    let mut text = format!("{header}\n");
    (0..count).try_for_each(|at| line(&mut text, at))?;
    Ok(text)
}

/// A folder with `rows` rows in its table of lanes or of history, and 1,000 destinations.
fn write(folder: &Path, table: &str, rows: usize) -> Result<()> {
    let (rng, m) = (&mut rng(1), if table == "lanes" { rows / 1000 } else { 1 });
    fs::create_dir_all(folder)?;
    fs::write(
        folder.join("sources.csv"),
        lines("Depot,Stock", m, |text, i| writeln!(text, "Depot {i},500"))?,
    )?;
    fs::write(
        folder.join("lanes.csv"),
        lines("From,To,Cost", m * 1000, |text, at| {
            writeln!(
                text,
                "Depot {},Store {},{:.4}",
                at / 1000,
                at % 1000,
                rng.random_range(1.0..9.0)
            )
        })?,
    )?;
    if table == "lanes" {
        return Ok(fs::write(
            folder.join("destinations.csv"),
            lines("Store,Forecast,SD,Shortage cost", 1000, |text, j| {
                writeln!(text, "Store {j},100,20,15")
            })?,
        )?);
    }
    fs::write(
        folder.join("destinations.csv"),
        lines("Store,Shortage cost", 1000, |text, j| writeln!(text, "Store {j},15"))?,
    )?;
    let sale = |text: &mut String, at: usize| {
        let day = at / 1000;
        writeln!(
            text,
            "{}-{:02}-{:02},Store {},{:.2}",
            2020 + day / 336,
            day / 28 % 12 + 1,
            day % 28 + 1,
            at % 1000,
            rng.random_range(50.0..150.0)
        )
    };
    Ok(fs::write(folder.join("history.csv"), lines("Date,Store,Units sold", rows, sale)?)?)
}

/// The csv crate, with one record reused, parsing the last cell of each row.
fn bare_pass(path: &Path) -> Result<f64> {
    let (mut reader, mut record, mut sum) =
        (csv::Reader::from_path(path)?, csv::StringRecord::new(), 0.0);
    while reader.read_record(&mut record)? {
        sum += record[2].parse::<f64>()?;
    }
    Ok(sum)
}

pub fn run(_: &Peers, folder: &Path) -> Result<()> {
    println!(
        "\n| A million rows | read and checked | / bare pass | time / a tenth | memory | memory / a tenth |\n|---|---|---|---|---|---|"
    );
    for table in ["lanes", "history"] {
        let (small, large) = (folder.join(format!("{table}-small")), folder.join(table));
        write(&small, table, 100_000)?;
        write(&large, table, 1_000_000)?;
        let read = |path: &Path| -> Result<f64> {
            let (seconds, loaded) = timed(|| Reader::default().read(path));
            loaded.map(|_| seconds).map_err(Into::into)
        };
        let round = |_| {
            let (bare, sum) = timed(|| bare_pass(&large.join(table).with_extension("csv")));
            sum.and_then(|_| Ok([bare, read(&small)?, read(&large)?]))
        };
        let rounds = (0..9).map(round).collect::<Result<Vec<_>>>()?;
        let [bare, tenth, whole] =
            [0, 1, 2].map(|at| median(rounds.iter().map(|round| round[at]).collect()));
        let (small, large) = (
            measure(&crate::command()?, &[&"check", &small])?.1,
            measure(&crate::command()?, &[&"check", &large])?.1,
        );
        println!(
            "| {table} | {} | {:.1} | {:.1} | {large:.0} MB | {:.1} |",
            time(whole),
            whole / bare,
            whole / tenth,
            large / small
        );
    }
    Ok(())
}
