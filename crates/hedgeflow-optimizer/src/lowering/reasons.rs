//! Says why there is no plan, in a planner's words.

use hedgeflow_model::{Problem, Source};
use hedgeflow_network::Bottleneck;

use super::curve::{Curve, usable_stock};

/// A reason names this many places, limits or products, and counts the rest.
const NAMED: usize = 8;
/// It gives a quantity with this many digits after the first, unless it needs more.
const DIGITS: usize = 5;

pub(crate) fn first_few(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(NAMED);
    let first = items.take(NAMED).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{first} and {more} more") } else { first }
}

fn list<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    first_few(names.map(|name| format!("{name:?}")))
}

fn round(value: f64, digits: usize) -> f64 {
    format!("{value:.digits$e}").parse().unwrap_or(value)
}

/// A quantity as a reason gives it.
pub(crate) fn short(value: f64) -> f64 {
    round(value, DIGITS)
}

/// Two quantities, with enough digits to tell them apart.
fn pair(a: f64, b: f64) -> (f64, f64) {
    (DIGITS..16)
        .map(|digits| (round(a, digits), round(b, digits)))
        .find(|(a, b)| a != b)
        .unwrap_or((a, b))
}

pub(super) fn unit_name(problem: &Problem) -> String {
    problem
        .pack()
        .filter(|&pack| pack != 1.0)
        .map_or("whole units".into(), |pack| format!("packs of {pack}"))
}

/// A limit that fails without regard to any lane.
pub(crate) fn at_one_place(problem: &Problem, curves: &[Curve]) -> Option<String> {
    let is_broken = |(i, source): &(usize, &Source)| {
        source.stock - usable_stock(problem, *i) > 1e-9 * source.stock
    };
    if problem.ship_all_stock()
        && let Some((_, source)) = problem.sources().iter().enumerate().find(is_broken)
    {
        let (name, stock, units) = (&source.name, source.stock, unit_name(problem));
        return Some(format!(
            "{name:?} must ship all its stock of {stock}, which cannot be done in {units}"
        ));
    }
    let (destination, curve) = problem
        .destinations()
        .iter()
        .zip(curves)
        .find(|(_, curve)| curve.range.0 > curve.range.1)?;
    let (least, most) = pair(curve.range.0, curve.range.1);
    Some(format!(
        "{:?} needs at least {least}, but its max_delivery lets only {most} arrive{}",
        destination.name,
        pack_clause(problem)
    ))
}

/// Says so if limits were rounded to a pack other than 1.
fn pack_clause(problem: &Problem) -> String {
    let is_packed = problem.pack().is_some_and(|pack| pack != 1.0);
    if is_packed { format!(", in {}", unit_name(problem)) } else { String::new() }
}

pub(super) fn describe(problem: &Problem, bottleneck: &Bottleneck) -> String {
    let from = |sources: &[usize]| list(sources.iter().map(|&i| &problem.sources()[i].name));
    let to = |destinations: &[usize]| {
        list(destinations.iter().map(|&j| &problem.destinations()[j].name))
    };
    let only = if problem.lanes().gains().is_some() { "at most" } else { "only" };
    let cause = |throughputs: &[usize]| {
        let gains = if problem.lanes().gains().is_some() { " after gains" } else { "" };
        let held = if throughputs.is_empty() {
            String::new()
        } else {
            format!(", because of the throughput of {}", from(throughputs))
        };
        format!("{gains}{}{held}", pack_clause(problem))
    };
    match bottleneck {
        Bottleneck::Shortage {
            destinations,
            sources,
            stores,
            throughputs,
            needed,
            available,
            ..
        } => {
            let (needed, available) = pair(*needed, *available);
            let (verb, them) =
                if destinations.len() == 1 { ("needs", "it") } else { ("need", "them") };
            let sources = sources.iter().map(|&i| &problem.sources()[i].name);
            let givers: Vec<_> =
                sources.chain(stores.iter().map(|&j| &problem.destinations()[j].name)).collect();
            let supply = match givers.is_empty() {
                true if problem.lanes().has_transfers() => {
                    format!("no lane brings {them} goods from a place that has any")
                }
                true => format!("no lane reaches {them}"),
                false => format!(
                    "the {} and lanes that reach {them} ({}) can give {only} {available}{}",
                    if stores.is_empty() { "sources" } else { "places" },
                    list(givers.into_iter()),
                    cause(throughputs)
                ),
            };
            format!(
                "{} {verb} at least {needed} for service levels or demand that must be met, but {supply}",
                to(destinations)
            )
        }
        Bottleneck::Surplus { sources, destinations, throughputs, stock, room, .. } => {
            let (stock, room) = pair(*stock, *room);
            let demand = match destinations.is_empty() {
                true if room > 0.0 || !throughputs.is_empty() => {
                    format!("{only} {room} can leave{}", cause(throughputs))
                }
                true if problem.lanes().has_transfers() => {
                    "no lane leads from there to a destination".into()
                }
                true => "no lane leaves there".into(),
                false => format!(
                    "the lanes and destinations within reach ({}) can take {only} {room}{}",
                    to(destinations),
                    cause(throughputs)
                ),
            };
            format!("{} must ship all {stock} in stock, but {demand}", from(sources))
        }
        _ => "a destination needs more than it may receive".into(),
    }
}
