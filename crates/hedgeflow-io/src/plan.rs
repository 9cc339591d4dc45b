//! Reads a plan: ours, or the planner's own.

use hedgeflow_model::{Plan, Problem};
use serde::Deserialize;

use crate::error::{Log, fault, quoted};
use crate::input::{Input, Kind};
use crate::names::Names;
use crate::{Error, Reader, document, table};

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
    quantity: f64,
}

pub(crate) fn read(
    input: Input,
    problem: &Problem,
    reader: &Reader,
    log: &mut Log,
) -> Result<Plan, Error> {
    let sources = Names::of(problem.sources().iter().map(|source| &*source.name));
    let destinations =
        Names::of(problem.destinations().iter().map(|destination| &*destination.name));
    let (file, mut shipments, mut has_closed_lane) = (input.name.clone(), Vec::new(), false);
    let mut ship = |from: usize,
                    to: usize,
                    quantity: f64,
                    place: &dyn std::fmt::Display,
                    log: &mut Log| match problem.lanes().find(from, to) {
        _ if quantity == 0.0 || quantity.is_nan() => {}
        _ if quantity < 0.0 || quantity.is_infinite() => log.fault(
            place,
            format_args!("{quantity} cannot be shipped; a quantity is finite and 0 or more"),
        ),
        Some(lane) => shipments.push((lane, quantity)),
        None => {
            has_closed_lane = true;
            log.fault(
                place,
                format_args!(
                    "the lane from {} to {} is closed, but carries {quantity}",
                    quoted(sources.get(from)),
                    quoted(destinations.get(to))
                ),
            );
        }
    };
    if matches!(input.kind, Kind::Json | Kind::Ron) {
        let saved: Saved =
            document::parse(document::Document::File(input), reader.encoding.as_deref(), log)?;
        saved.version.map_or(Ok(()), |version| document::check_version(&file, version))?;
        for (at, shipment) in saved
            .shipments
            .ok_or_else(|| fault(&file, "it has no shipments, so it is not a plan"))?
            .iter()
            .enumerate()
        {
            let place = format!("{file}, shipments[{at}]");
            match (sources.find(&shipment.from), destinations.find(&shipment.to)) {
                (Some(from), Some(to)) => ship(from, to, shipment.quantity, &place, log),
                (None, _) => log.fault(place, sources.unknown(&shipment.from, "source")),
                _ => log.fault(place, destinations.unknown(&shipment.to, "destination")),
            }
        }
    } else {
        table::read_shipments(
            &table::sheets(input, reader, log)?,
            [&sources, &destinations],
            reader,
            log,
            ship,
        )?;
    }
    let (listed, plan) = (shipments.len(), Plan::new(shipments));
    if plan.shipments().len() < listed {
        log.note(&file, "several rows for one lane were summed");
    }
    // A closed lane stops the plan from being evaluated, so its other breaches are listed here.
    if has_closed_lane
        && let Err(hedgeflow_optimizer::Error::Breaches(breaches)) =
            hedgeflow_optimizer::evaluate(problem, &plan, &Default::default())
    {
        breaches
            .iter()
            .for_each(|breach| log.fault(&file, format_args!("on the open lanes, {breach}")));
    }
    Ok(plan)
}
