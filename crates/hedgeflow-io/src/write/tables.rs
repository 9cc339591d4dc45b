//! A problem as tables.

use std::collections::BTreeSet;

use hedgeflow_model::{Demand, Destination, Lane, Location, Matrix, Problem, Scope, Source};

use super::page::{Cell, Page};
use crate::cells::number::is_blank;
use crate::cells::trim;
use crate::error::Error;
use crate::faults::quoted;
use crate::format::{VERSION, beyond_identity, stated_pack};
use crate::layout::is_total;
use crate::names::Names;
use crate::vocabulary::Family;

pub(super) fn misread(name: &str) -> Error {
    let cause = "in a table, names ignore case and outer spaces, and a total is no place";
    Error::Unsupported(format!(
        "the name {} would not read back: {cause}; rename it, or use RON or JSON",
        quoted(name)
    ))
}

pub(super) fn pages(problem: &Problem) -> Result<Vec<Page<'_>>, Error> {
    let (mut pages, compensation) = (data_pages(problem, false)?, problem.compensation());
    let yes_or_no = |flag: bool| Cell::from(if flag { "yes" } else { "no" });
    let settings = [
        ("version", (VERSION as f64).into()),
        ("name", problem.name().into()),
        ("ship_all_stock", yes_or_no(problem.ship_all_stock())),
        ("whole_units", yes_or_no(problem.whole_units())),
        (
            "scope",
            compensation.map(|all| if all.scope == Scope::All { "All" } else { "Affected" }).into(),
        ),
    ];
    let pack = stated_pack(problem).map(|pack| ("pack", pack.into()));
    pages.push(settings_page(settings.into_iter().chain(pack).collect(), problem.risk_aversion()));
    Ok(pages)
}

pub(super) fn settings_page<'a>(
    mut settings: Vec<(&'static str, Cell<'a>)>,
    aversion: Option<hedgeflow_model::RiskAversion>,
) -> Page<'a> {
    let values = aversion.into_iter().flat_map(|own| [own.weight(), own.level()].map(Cell::from));
    settings.extend(crate::aversion::NAMES.into_iter().zip(values));
    let rows = settings.into_iter().map(|(key, value)| vec![key.into(), value]);
    Page::new("settings", ["setting", "value"], rows)
}

/// All but the settings. If it `lists_pairs`, no matrix is written as a grid.
#[inline(never)]
pub(super) fn data_pages(problem: &Problem, lists_pairs: bool) -> Result<Vec<Page<'_>>, Error> {
    let sources = Names::of(problem.sources().iter().map(|source| &*source.name));
    let destinations =
        Names::of(problem.destinations().iter().map(|destination| &*destination.name));
    let lanes = problem.lanes();
    let modes: BTreeSet<&str> = lanes
        .iter()
        .take(if lanes.has_modes() { usize::MAX } else { 0 })
        .filter_map(|lane| lanes.mode(&lane))
        .collect();
    let modes = Names::of(modes);
    // Where lanes may join any two places, a name is looked up in both lists.
    let is_near_twin = |name: &&str| {
        lanes.has_transfers()
            && destinations.find(name).is_some()
            && destinations.find_exact(name).is_none()
    };
    let lost = sources
        .iter()
        .find(is_near_twin)
        .or(modes.clash())
        .or(modes.iter().find(|mode| is_blank(mode)));
    let changed = sources
        .iter()
        .chain(destinations.iter())
        .chain(modes.iter())
        .find(|name| is_total(name) || trim(name) != *name);
    if let Some(name) = sources.clash().or(destinations.clash()).or(changed).or(lost) {
        return Err(misread(name));
    }
    let name = |j: usize| &*problem.destinations()[j].name;
    let mut pages = vec![source_page(problem), destination_page(problem), lane_page(problem)];
    if let Some(scenarios) = problem.scenarios() {
        // Long, since a workbook has far more rows than columns.
        let row = move |at: usize, j: usize| {
            vec![
                ((at + 1) as f64).into(),
                name(j).into(),
                scenarios.demand(at)[j].into(),
                scenarios.probabilities()[at].into(),
            ]
        };
        let rows = (0..scenarios.count())
            .flat_map(move |at| (0..problem.destinations().len()).map(move |j| row(at, j)));
        pages.push(Page::new("history", ["period", "destination", "quantity", "weight"], rows));
    }
    let compensation = problem.compensation();
    let matrices = [
        ("compensation", compensation.map(|all| &all.matrix)),
        ("surplus_compensation", compensation.and_then(|all| all.surplus_matrix.as_ref())),
        ("correlation", problem.correlation()),
    ];
    pages.extend(
        matrices
            .into_iter()
            .filter_map(|(title, matrix)| Some(matrix_page(title, matrix?, lists_pairs, name))),
    );
    Ok(pages)
}

fn destination_page(problem: &Problem) -> Page<'_> {
    const HEADER: [&str; 15] = [
        "name",
        "distribution",
        "mean",
        "sd",
        "min",
        "max",
        "values",
        "probabilities",
        "shortage_cost",
        "surplus_cost",
        "on_hand",
        "min_service",
        "max_delivery",
        "latitude",
        "longitude",
    ];
    place_page(
        "destinations",
        &HEADER,
        8..13,
        problem.destinations().iter().map(destination_row).collect(),
    )
}

fn source_page(problem: &Problem) -> Page<'_> {
    fn row(source: &Source) -> Vec<Cell<'_>> {
        let numbers = [
            Some(source.stock),
            Some(source.leftover_cost),
            Some(source.unit_cost).filter(|&cost| cost != 0.0),
            source.throughput,
        ];
        [(*source.name).into()]
            .into_iter()
            .chain(numbers.map(Cell::from))
            .chain(coordinates(source.location))
            .collect()
    }
    let header =
        ["name", "stock", "leftover_cost", "unit_cost", "throughput", "latitude", "longitude"];
    let mut rows: Vec<_> = problem.sources().iter().map(row).collect();
    if rows.iter().any(|row| row[3] != Cell::Empty) {
        rows.iter_mut().filter(|row| row[3] == Cell::Empty).for_each(|row| row[3] = 0.0.into());
    }
    place_page("sources", &header, 0..0, rows)
}

fn coordinates(location: Option<Location>) -> [Cell<'static>; 2] {
    [location.map(|at| at.latitude), location.map(|at| at.longitude)].map(Cell::from)
}

/// Leaves out the columns that are empty, but for those to be `offered` for filling in.
pub(super) fn place_page<'a>(
    title: &'static str,
    header: &[&'static str],
    offered: std::ops::Range<usize>,
    rows: Vec<Vec<Cell<'a>>>,
) -> Page<'a> {
    let is_kept: Vec<_> = (0..header.len())
        .map(|column| {
            offered.contains(&column) || rows.iter().any(|row| row[column] != Cell::Empty)
        })
        .collect();
    let header: Vec<_> =
        header.iter().zip(&is_kept).filter(|both| *both.1).map(|both| *both.0).collect();
    let kept = move |row: Vec<Cell<'a>>| {
        row.into_iter().zip(&is_kept).filter(|both| *both.1).map(|both| both.0).collect()
    };
    Page::new(title, header, rows.into_iter().map(kept))
}

fn destination_row(destination: &Destination) -> Vec<Cell<'_>> {
    let list = |numbers: &[f64]| {
        Cell::from(numbers.iter().map(f64::to_string).collect::<Vec<_>>().join(" "))
    };
    let (first, parameters): (_, [Cell; 2]) = match destination.demand {
        Some(Demand::Fixed(mean) | Demand::Poisson { mean }) => (2, [mean.into(), Cell::Empty]),
        Some(
            Demand::Normal { mean, sd }
            | Demand::LogNormal { mean, sd }
            | Demand::Gamma { mean, sd }
            | Demand::NegativeBinomial { mean, sd },
        ) => (2, [mean.into(), sd.into()]),
        Some(Demand::Uniform { min, max }) => (4, [min.into(), max.into()]),
        Some(
            Demand::Discrete { ref values, ref probabilities }
            | Demand::Quantiles { ref values, ref probabilities },
        ) => (6, [list(values), list(probabilities)]),
        _ => (2, [Cell::Empty, Cell::Empty]),
    };
    let family = destination.demand.as_ref().and_then(Family::of);
    let mut row = vec![(*destination.name).into(), family.map(Family::name).into()];
    row.resize(8, Cell::Empty);
    row[first..first + 2].clone_from_slice(&parameters);
    row.extend(
        [
            destination.shortage_cost,
            Some(destination.surplus_cost),
            Some(destination.on_hand),
            destination.min_service,
            destination.max_delivery,
        ]
        .map(Cell::from),
    );
    row.extend(coordinates(destination.location));
    row
}

fn lane_page(problem: &Problem) -> Page<'_> {
    let has_modes = problem.lanes().has_modes();
    let row = move |lane: Lane| {
        let ends = [lane.origin(), lane.end()].map(|site| Cell::from(problem.name_of(site)));
        let mode = has_modes.then(|| problem.lanes().mode(&lane).into());
        let numbers = [
            Some(lane.cost),
            Some(lane.cost_sd).filter(|&sd| sd != 0.0),
            Some(lane.capacity),
            Some(lane.gain).filter(|&gain| gain != 1.0),
        ];
        ends.into_iter().chain(mode).chain(numbers.map(Cell::from)).collect()
    };
    Page::new(
        "lanes",
        ["from", "to", "mode", "cost", "cost_sd", "capacity", "gain"]
            .into_iter()
            .filter(|&field| field != "mode" || has_modes),
        problem.lanes().iter().map(row),
    )
}

fn matrix_page<'a>(
    title: &'static str,
    matrix: &'a Matrix,
    lists_pairs: bool,
    name: impl Fn(usize) -> &'a str + Copy + 'a,
) -> Page<'a> {
    let n = matrix.size();
    if lists_pairs || matrix.is_sparse() {
        return Page::new(
            title,
            ["row", "column", "value"],
            beyond_identity(matrix)
                .into_iter()
                .map(move |(i, j, value)| vec![name(i).into(), name(j).into(), value.into()]),
        );
    }
    let row = move |i: usize| {
        [name(i).into()].into_iter().chain((0..n).map(|j| matrix.get(i, j).into())).collect()
    };
    Page::new(title, ["row"].into_iter().chain((0..n).map(name)), (0..n).map(row))
}
