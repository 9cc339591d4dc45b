//! Properties of the readers and writers.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use hedgeflow_io::{Reader, Writer, write_result};
use hedgeflow_model::{Location, Scope};
use hedgeflow_optimizer::{Settings, Summary, evaluate};
use rand::RngExt;

use super::random::{self, Demands};
use super::{Property, agree};
use crate::families::Rng;
use crate::parts::{Parts, outcome};

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "files: a problem survives RON",
        slowness: 5,
        max_size: 6,
        holds: |size, rng| survives("p.ron", size, rng),
    },
    Property {
        name: "files: a problem survives JSON",
        slowness: 5,
        max_size: 6,
        holds: |size, rng| survives("p.json", size, rng),
    },
    Property {
        name: "files: a problem survives a folder of CSV",
        slowness: 5,
        max_size: 6,
        holds: |size, rng| survives("p", size, rng),
    },
    Property {
        name: "files: a problem survives a workbook",
        slowness: 10,
        max_size: 6,
        holds: |size, rng| survives("p.xlsx", size, rng),
    },
    Property {
        name: "files: a saved plan evaluates to its cost",
        slowness: 10,
        max_size: 6,
        holds: plan_survives,
    },
    Property {
        name: "files: damaged bytes cause no panic",
        slowness: 1,
        max_size: 8,
        holds: damage_is_reported,
    },
];

const AWKWARD_NAMES: [&str; 16] = [
    "=1+1",
    "007",
    "-5",
    "@home",
    "'quoted'",
    "a, \"b\"",
    "semi;colon",
    "two\nlines",
    "Zürich",
    "東京",
    "<b>&amp;",
    "1,234",
    "2024-01-05",
    "'=x",
    "tab\there",
    "TRUE",
];

pub fn with_awkward_names(mut parts: Parts, rng: &mut Rng) -> Parts {
    let start = rng.random_range(0..AWKWARD_NAMES.len());
    let names = parts
        .sources
        .iter_mut()
        .map(|source| &mut source.name)
        .chain(parts.destinations.iter_mut().map(|destination| &mut destination.name));
    names
        .zip(AWKWARD_NAMES.iter().cycle().skip(start))
        .filter(|_| rng.random())
        .for_each(|(name, awkward)| *name = awkward.to_string());
    parts
}

fn any_lanes(size: usize, rng: &mut Rng) -> Parts {
    let is_network = rng.random();
    let parts = if is_network { random::network } else { random::separable }(
        size,
        2000.0,
        Demands::Any,
        rng,
    );
    let mut parts = with_awkward_names(parts, rng);
    if is_network {
        // With a limit on every lane, no cycle is refused.
        parts.lanes.iter_mut().for_each(|lane| lane.capacity = lane.capacity.min(9000.0));
        parts
            .modes
            .iter_mut()
            .zip(AWKWARD_NAMES)
            .for_each(|(mode, awkward)| *mode = awkward.into());
        let mut location = || {
            rng.random_bool(0.8).then(|| {
                Location::new(rng.random_range(-90.0..90.0), rng.random_range(-180.0..180.0))
            })
        };
        parts.sources.iter_mut().for_each(|source| source.location = location());
        parts.destinations.iter_mut().for_each(|destination| destination.location = location());
    }
    parts
}

fn anything(size: usize, rng: &mut Rng) -> Result<Parts> {
    let mut parts = Parts { whole_units: rng.random(), ..any_lanes(size, rng) };
    parts.pack = rng.random_bool(0.3).then_some(if parts.whole_units { 12.0 } else { 2.5 });
    parts
        .lanes
        .iter_mut()
        .for_each(|lane| lane.cost_sd = f64::from(rng.random_range(0..3)) * 1.125);
    if rng.random() {
        random::add_gains(&mut parts, rng);
        random::add_compensation(
            &mut parts,
            [-1.0, 1.0],
            if rng.random() { Scope::All } else { Scope::Affected },
            rng,
        )?;
        random::add_correlation(&mut parts, rng)?;
    }
    Ok(parts)
}

/// Every field, to the last bit.
fn survives(name: &str, size: usize, rng: &mut Rng) -> Result<()> {
    let (problem, folder) = (anything(size, rng)?.build()?, tempfile::tempdir()?);
    Writer::default().write(&problem, folder.path().join(name))?;
    let loaded = Reader::default().read(folder.path().join(name))?;
    ensure!(loaded.notes.is_empty(), "{:?}", loaded.notes);
    let [before, after] = [&problem, &loaded.value]
        .map(|problem| format!("{:#?}", Parts::of(problem)).replace("-0.0,", "0.0,"));
    let difference = before.lines().zip(after.lines()).find(|lines| lines.0 != lines.1);
    ensure!(before == after, "it changed: {difference:?}");
    Ok(())
}

fn plan_survives(size: usize, rng: &mut Rng) -> Result<()> {
    let (problem, settings) = (any_lanes(size, rng).build()?, Settings::default());
    let Some(solution) = outcome(&problem, &settings)? else { return Ok(()) };
    let (cost, summary, folder) =
        (solution.expected_cost(), Summary::of_solution(&problem, solution), tempfile::tempdir()?);
    ["plan.json", "plan.csv", "plan.xlsx"].into_iter().try_for_each(|name| {
        write_result(&summary, folder.path().join(name))?;
        let plan =
            Reader::default().read_plan(folder.path().join(name), &problem).context(name)?.value;
        agree(name, evaluate(&problem, &plan, &settings)?.expected_cost().value, cost, 0.0, 0.0)
    })
}

fn damage(path: &Path, strokes: usize, rng: &mut Rng) -> Result<()> {
    const PIECES: [&[u8]; 14] = [
        b",", b"\n", b"\"", b";", b"-", b"[", b"(", b"{", b"1e999", b"\xff", b"null", b"Demand",
        b"Total", b"\n\n,,",
    ];
    let mut bytes = fs::read(path)?;
    for _ in 0..strokes {
        let start = rng.random_range(0..=bytes.len());
        let end = (start + [0, 1, 1, 4, 30, 10_000][rng.random_range(0..6)]).min(bytes.len());
        let other = rng.random_range(0..=bytes.len());
        let new = match rng.random_range(0..4) {
            0 => Vec::new(),
            1 => vec![rng.random()],
            2 => bytes[other..].iter().copied().take(rng.random_range(1..40)).collect(),
            _ => PIECES[rng.random_range(0..PIECES.len())].into(),
        };
        bytes.splice(start..end, new);
    }
    Ok(fs::write(path, bytes)?)
}

/// The runner turns a panic into a failure. A refusal must say something.
fn damage_is_reported(strokes: usize, rng: &mut Rng) -> Result<()> {
    const TABLES: [&str; 6] = [
        "Cost,,To\n,,X,Y\nFrom,A,4,7\n,B,6,3\n\nPlan,X,Y,Out,,Supply\nA,0,0,0,<=,50\nB,0,0,0,<=,60\n,>=,>=\nDemand,40,55\n",
        "Plant,Supply,,Store,P10,P90,,From,To,Cost\nA,50,,X,4,9,,A,X,4\nB,60,,Y,5,8,,,Y,7\nAll,110,,,,,,B,X,6\n",
        "<table><tr><td><td colspan=2>X<td>Stock<tr><td rowspan=2>A<td>1<td>2<td>9<tr><td>Demand<td>3</table>",
        "Plan\n,A,B,C,Stock\nN,2.1,-,4,420\nH,3.8,2.2,3,310\nMean demand,180,240,150,\nSD,35,60,20,\nShortage cost,9,11,9,\n",
        "From;To;Cost;Supply;Demand\nN;A;2,1;1.420,5;180\nN;B;3,4 €;;240\nH;A;3;310;\nTotal;;;;420\n",
        "To\\From\tN\tH\tDemand\r\nA\t1\t2\t5\r\nB\t3\t4\t6\r\nSupply\t9\t9\t\r\n",
    ];
    let (problem, folder) = (anything(3, rng)?.build()?, tempfile::tempdir()?);
    let path = folder
        .path()
        .join(["p.ron", "p.json", "p", "p", "p.csv", "p.csv", "p.xlsx"][rng.random_range(0..7)]);
    if path.ends_with("p.csv") {
        fs::write(&path, TABLES[rng.random_range(0..TABLES.len())])?;
    } else {
        Writer::default().write(&problem, &path)?;
    }
    let mut files = path.read_dir().map_or_else(
        |_| vec![path.clone()],
        |entries| entries.flatten().map(|entry| entry.path()).collect(),
    );
    files.sort();
    let file = &files[rng.random_range(0..files.len())];
    damage(file, strokes, rng)?;
    let refusals =
        [Reader::default().read(&path).err(), Reader::default().read_plan(file, &problem).err()];
    ensure!(
        refusals.iter().flatten().all(|error| error.to_string().len() > 10),
        "a refusal gives no cause"
    );
    Ok(())
}
