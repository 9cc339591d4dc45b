//! Reads a plan: ours, or the planner's own.

use hedgeflow_model::{Plan, Problem, Site};
use serde::Deserialize;

use crate::cells::Sheet;
use crate::document::{self, Document};
use crate::faults::{Fault, Halt, Locate, Log, fault, listed, quoted};
use crate::format::check_version;
use crate::meaning::read_shipments;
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

#[inline(never)]
pub(crate) fn read(
    input: Opened,
    problem: &Problem,
    options: &Options,
    log: &mut Log,
) -> Result<Plan, Halt> {
    let sources = Names::of(problem.sources().iter().map(|source| &*source.name));
    let destinations =
        Names::of(problem.destinations().iter().map(|destination| &*destination.name));
    let file = match &input {
        Opened::Document(document) => document.name().to_owned(),
        Opened::Sheets(sheets) => sheets[0].file.clone(),
    };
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
    match input {
        Opened::Sheets(sheets) => read_shipments(
            sheets,
            ([&sources, &destinations], problem.lanes().has_transfers()),
            options,
            log,
            ship,
        )?,
        Opened::Document(document) => {
            let parse = if document.is_ron() {
                document::parse::<Saved, true>
            } else {
                document::parse::<Saved, false>
            };
            let saved = parse(document, options.encoding.as_deref(), log)?;
            saved.version.map_or(Ok(()), |version| check_version(&file, version))?;
            for (at, shipment) in saved
                .shipments
                .ok_or_else(|| fault(&file, "it has no shipments, so it is not a plan"))?
                .iter()
                .enumerate()
            {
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
        log.note(&file, "several rows for one lane were summed");
    }
    // A closed lane stops the plan from being evaluated, so its other breaches are listed here.
    if has_closed_lane {
        for breach in plan.breaches_as_written(problem) {
            log.fault(&file, format_args!("on the open lanes, {breach}"));
        }
    }
    Ok(plan)
}
