//! Reads a plan: ours, or the planner's own.

use hedgeflow_model::{Plan, Problem, Products, Site};
use serde::Deserialize;

use crate::cells::Sheet;
use crate::document::{self, Document};
use crate::faults::{Fault, Halt, Locate, Log, Setting, fault, listed, phrase, quoted};
use crate::format::check_version;
use crate::layout::{Split, View};
use crate::meaning::{read_shipments, with_plan_table};
use crate::names::{Names, site};
use crate::options::Options;

/// Input whose kind is known.
pub(crate) enum Opened<'a> {
    Document(Document<'a>),
    Sheets(Vec<Sheet>),
}

/// The part of a result that makes a plan.
#[derive(Deserialize)]
struct Saved {
    version: Option<f64>,
    shipments: Option<Vec<Shipment>>,
}

#[derive(Deserialize)]
struct Shipment {
    product: Option<String>,
    from: String,
    to: String,
    mode: Option<String>,
    quantity: f64,
}

/// The lane that a shipment means, or else the modes of those that join its places. A mode need be
/// given only to tell lanes apart.
fn lane_by<'a>(
    problem: &'a Problem,
    [from, to]: [Site; 2],
    mode: &str,
) -> Result<usize, Vec<&'a str>> {
    let (lanes, joining) = (problem.lanes(), problem.lanes().joining(from, to));
    let own = |lane: usize| lanes.mode(&lanes.get(lane)).unwrap_or_default();
    if joining.len() == 1 && (mode.is_empty() || own(joining.start).is_empty()) {
        return Ok(joining.start);
    }
    let modes = Names::of(joining.clone().map(own));
    modes.find(mode).map(|at| joining.start + at).ok_or_else(|| joining.map(own).collect())
}

/// One product's shipments.
enum Rows<'a> {
    Table(&'a View<'a>),
    /// Each with its position in the file.
    Saved(Vec<(usize, &'a Shipment)>),
}

fn saved(document: Document, options: &Options, log: &mut Log) -> Result<Vec<Shipment>, Halt> {
    let file = document.name().to_owned();
    let parse = if document.is_ron() {
        document::parse::<Saved, true>
    } else {
        document::parse::<Saved, false>
    };
    let saved = parse(document, options.encoding.as_deref(), log)?;
    saved.version.map_or(Ok(()), |version| check_version(&file, version))?;
    saved.shipments.ok_or_else(|| fault(&file, "it has no shipments, so it is not a plan"))
}

impl Opened<'_> {
    fn file(&self) -> String {
        match self {
            Self::Document(document) => document.name().to_owned(),
            Self::Sheets(sheets) => sheets[0].file.clone(),
        }
    }
}

pub(crate) fn read(
    input: Opened,
    problem: &Problem,
    options: &Options,
    log: &mut Log,
) -> Result<Plan, Halt> {
    let (file, mut plan) = (input.file(), Plan::default());
    match input {
        Opened::Sheets(sheets) => with_plan_table(sheets, options, log, &mut |table, log| {
            read_rows(Rows::Table(table), problem, &file, log).map(|found| plan = found)
        })
        .map(|()| plan),
        Opened::Document(document) => {
            let all = saved(document, options, log)?;
            if let Some(at) = all.iter().position(|own| own.product != all[0].product) {
                return Err(fault(
                    format_args!("{file}, shipments[{at}]"),
                    "the plan is for several products, and the problem for one",
                ));
            }
            read_rows(Rows::Saved(all.iter().enumerate().collect()), problem, &file, log)
        }
    }
}

/// A plan for each product. One that has no rows ships nothing.
#[inline(never)]
pub(crate) fn read_all(
    input: Opened,
    products: &Products,
    options: &Options,
    log: &mut Log,
) -> Result<Vec<Plan>, Halt> {
    let (file, all) = (input.file(), products.products());
    let (names, mut plans) =
        (Names::of(all.iter().map(|own| &*own.name)), vec![Plan::default(); all.len()]);
    let mut read_one = |at: usize, rows: Rows, log: &mut Log| {
        let mut own = Log::default();
        let plan = read_rows(rows, &all[at].problem, &file, &mut own);
        plans[at] = own.keep(plan).unwrap_or_default();
        own.take_faults()
            .into_iter()
            .for_each(|fault| log.add(fault.for_products(&all[at].name, 0)));
        for note in own.notes {
            log.notes.extend((!log.notes.contains(&note)).then_some(note));
        }
    };
    match input {
        Opened::Sheets(sheets) => with_plan_table(sheets, options, log, &mut |table, log| {
            match Split::new(table, &|name| names.find(name).is_some(), log) {
                None if all.len() == 1 => read_one(0, Rows::Table(table), log),
                None => {
                    let fault = Fault::absence(
                        &table.sheet.place,
                        "it has no column of products, and there are several",
                    );
                    return Err(fault
                        .advise(phrase!["name that column with ", Setting::column("product", None)])
                        .into());
                }
                Some(split) => {
                    let mut rows = vec![Vec::new(); all.len()];
                    for row in split.rows.iter().flatten().map(|&row| row as usize) {
                        let name = table.name(row, split.column);
                        match names.find(name) {
                            Some(at) => rows[at].push(row as u32),
                            None => log.fault(
                                table.place(row, split.column),
                                names.unknown(name, "product"),
                            ),
                        }
                    }
                    for (at, rows) in rows.iter().enumerate().filter(|own| !own.1.is_empty()) {
                        read_one(at, Rows::Table(&split.table.part(rows, options)), log);
                    }
                }
            }
            Ok(())
        })?,
        Opened::Document(document) => {
            let (shipments, mut rows) =
                (saved(document, options, log)?, vec![Vec::new(); all.len()]);
            for (at, shipment) in shipments.iter().enumerate() {
                let place = format_args!("{file}, shipments[{at}]");
                match shipment.product.as_deref().map(|name| names.find(name).ok_or(name)) {
                    Some(Ok(product)) => rows[product].push((at, shipment)),
                    Some(Err(name)) => log.fault(place, names.unknown(name, "product")),
                    None if all.len() == 1 => rows[0].push((at, shipment)),
                    None => log.fault(place, "the product is missing"),
                }
            }
            rows.into_iter()
                .enumerate()
                .for_each(|(at, rows)| read_one(at, Rows::Saved(rows), log));
        }
    }
    Ok(plans)
}

#[inline(never)]
fn read_rows(rows: Rows, problem: &Problem, file: &str, log: &mut Log) -> Result<Plan, Halt> {
    let sources = Names::of(problem.sources().iter().map(|source| &*source.name));
    let destinations =
        Names::of(problem.destinations().iter().map(|destination| &*destination.name));
    let (mut shipments, mut has_closed_lane) = (Vec::new(), false);
    let mut ship = |[from, to]: [Site; 2],
                    mode: &str,
                    quantity: f64,
                    place: &dyn Locate,
                    log: &mut Log| match lane_by(problem, [from, to], mode) {
        _ if quantity == 0.0 || quantity.is_nan() => {}
        _ if quantity < 0.0 || quantity.is_infinite() => log.fault(
            place,
            format_args!("{quantity} cannot be shipped; a quantity is finite and 0 or more"),
        ),
        Ok(lane) => shipments.push((lane, quantity)),
        Err(modes) => {
            has_closed_lane = true;
            let ends = format!(
                "from {} to {}",
                quoted(problem.name_of(from)),
                quoted(problem.name_of(to))
            );
            log.add(match (modes.is_empty(), mode) {
                (true, _) => {
                    Fault::new(place, format!("the lane {ends} is closed, but carries {quantity}"))
                }
                (_, "") => {
                    Fault::new(place, format!("there are lanes {ends} by {}", listed(modes)))
                        .advise("give the shipment's mode")
                }
                _ => Fault::new(
                    place,
                    format!("no lane {ends} is by {}, only by {}", quoted(mode), listed(modes)),
                ),
            });
        }
    };
    match rows {
        Rows::Table(table) => read_shipments(
            table,
            ([&sources, &destinations], problem.lanes().has_transfers()),
            log,
            ship,
        )?,
        Rows::Saved(saved) => {
            for (at, shipment) in saved {
                let place = format!("{file}, shipments[{at}]");
                let end = |side: usize, name: &str| {
                    let names = [&sources, &destinations];
                    site(side, |list| names[list].find_exact(name))
                        .or_else(|| site(side, |list| names[list].find(name)))
                };
                match (end(0, &shipment.from), end(1, &shipment.to)) {
                    (Some(from), Some(to)) => ship(
                        [from, to],
                        shipment.mode.as_deref().unwrap_or_default(),
                        shipment.quantity,
                        &place,
                        log,
                    ),
                    (None, _) => log.fault(place, sources.unknown(&shipment.from, "source")),
                    _ => log.fault(place, destinations.unknown(&shipment.to, "destination")),
                }
            }
        }
    }
    let (rows, plan) = (shipments.len(), Plan::new(shipments));
    if plan.shipments().len() < rows {
        log.note(file, "several rows for one lane were summed");
    }
    // A closed lane stops the plan from being evaluated, so its other breaches are listed here.
    if has_closed_lane {
        for breach in plan.breaches_as_written(problem) {
            log.fault(file, format_args!("on the open lanes, {breach}"));
        }
    }
    Ok(plan)
}
