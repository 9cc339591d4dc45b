//! The exact method on many shapes, beside the faster of POT and LEMON at mean demand.

use std::path::Path;

use anyhow::{Result, ensure};
use hedgeflow_io::Reader;
use hedgeflow_model::{Distribution, Problem};
use hedgeflow_optimizer::{GapKind, Settings};

use super::exact::seconds;
use super::{Peers, median, time};
use crate::parts::solved;
use crate::shapes::{Kind, Layout, Links, Shape, Sizes};

const SEEDS: [u64; 3] = [1, 2, 3];

const fn even(sources: usize, destinations: usize) -> Shape {
    Shape::even(sources, destinations)
}

const LOSSES: Shape = Shape { links: Links::Losses, ..even(100, 1000) };
const TIERS: Shape = Shape { links: Links::Tiers(500), ..even(20, 20_000) };

const SHAPES: &[(&str, Shape)] = &[
    ("even", even(100, 1000)),
    ("ports", Shape { layout: Layout::Ports, ..even(200, 5000) }),
    (
        "cities",
        Shape {
            layout: Layout::Cities,
            sizes: Sizes::Skewed,
            kind: Kind::Gamma,
            ..even(200, 5000)
        },
    ),
    ("zones", Shape { has_zones: true, ..even(200, 10_000) }),
    ("slow-movers", Shape { sizes: Sizes::Slow, kind: Kind::Poisson, ..even(20, 20_000) }),
    (
        "classical",
        Shape { sizes: Sizes::Skewed, kind: Kind::Fixed, cover: 1.0, ..even(1000, 1000) },
    ),
    ("capped", Shape { links: Links::Capped, ..even(100, 1000) }),
    ("sparse", Shape { links: Links::Sparse, ..even(10_000, 10_000) }),
    ("tiers", TIERS),
    ("rebalance", Shape { links: Links::Rebalance, ..even(1, 5000) }),
    ("losses", LOSSES),
    (
        "ports, skewed gamma",
        Shape { layout: Layout::Ports, sizes: Sizes::Skewed, kind: Kind::Gamma, ..even(100, 3000) },
    ),
    (
        "ports, slow negative binomial",
        Shape {
            layout: Layout::Ports,
            sizes: Sizes::Slow,
            kind: Kind::NegativeBinomial,
            ..even(50, 8000)
        },
    ),
    (
        "cities in zones, fixed",
        Shape {
            layout: Layout::Cities,
            sizes: Sizes::Skewed,
            kind: Kind::Fixed,
            has_zones: true,
            cover: 1.0,
            ..even(300, 3000)
        },
    ),
    (
        "cities, capped gamma",
        Shape {
            layout: Layout::Cities,
            sizes: Sizes::Skewed,
            kind: Kind::Gamma,
            links: Links::Capped,
            ..even(60, 2000)
        },
    ),
    ("many sources", even(3000, 100)),
    ("square and scarce", Shape { cover: 0.8, ..even(700, 700) }),
    (
        "sparse, skewed gamma",
        Shape {
            links: Links::Sparse,
            sizes: Sizes::Skewed,
            kind: Kind::Gamma,
            ..even(2000, 20_000)
        },
    ),
    (
        "sparse and slow",
        Shape { links: Links::Sparse, sizes: Sizes::Slow, kind: Kind::Poisson, ..even(5000, 5000) },
    ),
    (
        "tiers, slow",
        Shape {
            links: Links::Tiers(100),
            sizes: Sizes::Slow,
            kind: Kind::Poisson,
            ..even(10, 10_000)
        },
    ),
    ("ports with losses", Shape { layout: Layout::Ports, links: Links::Losses, ..even(100, 2000) }),
];

/// Our time to the proved optimum, the faster peer's time, and its name.
fn race(problem: &Problem, peers: &Peers) -> Result<(f64, f64, &'static str)> {
    let settings = Settings::default();
    let gap = solved(problem, &settings)?.gap();
    ensure!(
        gap.is_some_and(|gap| gap.kind == GapKind::Proved && gap.relative <= 1e-9),
        "the gap is {gap:?}"
    );
    let before = seconds(problem, &settings)?;
    let (lanes, m, n) = (problem.lanes(), problem.sources().len(), problem.destinations().len());
    let is_grid = lanes.len() == m * n && !lanes.has_transfers() && lanes.capacities().is_none();
    let pot = if is_grid { peers.transport("pot", problem, &[])?.seconds } else { f64::NAN };
    let lemon =
        peers.python("lemon", &at_mean_demand(problem).each_ref().map(Vec::as_slice))?.seconds;
    // The machine's speed drifts, so we are timed on both sides of the peers.
    let ours = (before * seconds(problem, &settings)?).sqrt();
    Ok((ours, pot.min(lemon), if pot < lemon { "POT" } else { "LEMON" }))
}

/// The supply of each node, and the tail, head, capacity and cost of each arc, with gains left out.
/// The last node takes what stays behind or is left over, and makes up shortages.
fn at_mean_demand(problem: &Problem) -> [Vec<f64>; 5] {
    let (sources, m) = (problem.sources(), problem.sources().len());
    let demands = problem.destinations().iter().zip(problem.marginals());
    let stocks = sources.iter().map(|source| source.stock);
    let mut supplies: Vec<f64> = stocks
        .chain(demands.clone().map(|(place, demand)| place.on_hand - demand.mean()))
        .collect();
    let (mut arcs, mut outlets): (_, Vec<usize>) = (Vec::new(), (0..supplies.len()).collect());
    for (i, most) in
        sources.iter().enumerate().filter_map(|(i, source)| Some((i, source.throughput?)))
    {
        outlets[i] = supplies.len();
        supplies.push(0.0);
        arcs.push((i, outlets[i], most, 0.0));
    }
    arcs.extend(problem.lanes().iter().map(|lane| {
        (
            outlets[lane.origin().among(m)],
            lane.end().among(m),
            lane.capacity,
            problem.cost_of(&lane),
        )
    }));
    let last = supplies.len();
    arcs.extend(
        (0..m)
            .filter(|&i| sources[i].stock > 0.0)
            .map(|i| (i, last, f64::INFINITY, sources[i].leftover_cost)),
    );
    for (node, (place, demand)) in (m..).zip(demands) {
        arcs.extend(place.shortage_cost.map(|cost| (last, node, demand.mean(), cost)));
        arcs.extend((place.on_hand > 0.0).then_some((
            node,
            last,
            f64::INFINITY,
            place.surplus_cost,
        )));
    }
    let column = |field: fn(&(usize, usize, f64, f64)) -> f64| arcs.iter().map(field).collect();
    [
        supplies,
        column(|arc| arc.0 as f64),
        column(|arc| arc.1 as f64),
        column(|arc| arc.2),
        column(|arc| arc.3),
    ]
}

pub fn run(peers: &Peers, _: &Path) -> Result<()> {
    println!(
        "\n| Shape | lanes | our time | the peer's | peer | ours / theirs, by seed |\n|---|---|---|---|---|---|"
    );
    for (name, shape) in SHAPES {
        let (mut races, mut lanes) = (Vec::new(), 0);
        for seed in SEEDS {
            let problem = shape.parts(seed).build()?;
            lanes = problem.lanes().len();
            races.push(race(&problem, peers)?);
        }
        let ratios: Vec<_> = races.iter().map(|race| format!("{:.2}", race.0 / race.1)).collect();
        let [ours, theirs] =
            [races.iter().map(|race| race.0).collect(), races.iter().map(|race| race.1).collect()]
                .map(median)
                .map(time);
        println!(
            "| {name} | {lanes} | {ours} | {theirs} | {} | {} |",
            races[0].2,
            ratios.join(", ")
        );
    }
    for (name, shape, larger) in [
        ("tiers", TIERS, Shape { links: Links::Tiers(5000), destinations: 200_000, ..TIERS }),
        ("losses", LOSSES, Shape { destinations: 10_000, ..LOSSES }),
    ] {
        let growth = |seed: u64| -> Result<String> {
            let [small, large] = [shape, larger]
                .map(|shape| seconds(&shape.parts(seed).build()?, &Settings::default()));
            Ok(format!("{:.1}", large? / small?))
        };
        println!(
            "\nTen times the lanes of {name} take {} times as long.",
            SEEDS.into_iter().map(growth).collect::<Result<Vec<_>>>()?.join(", ")
        );
    }
    Ok(())
}

/// The same race on problem files.
pub fn run_files(peers: &Peers, files: &[std::path::PathBuf]) -> Result<()> {
    println!("\n| File | our time | the peer's | peer | ours / theirs |\n|---|---|---|---|---|");
    for file in files {
        let (ours, theirs, peer) = race(&Reader::default().read(file)?.value, peers)?;
        println!(
            "| {} | {} | {} | {peer} | {:.2} |",
            file.file_stem().unwrap_or_default().display(),
            time(ours),
            time(theirs),
            ours / theirs
        );
    }
    Ok(())
}
