//! Says why there is no plan, in a planner's words.

use hedgeflow_model::Problem;
use hedgeflow_network::Bottleneck;

use super::curve::{Curve, usable};

/// A reason names this many places, and counts the rest.
const NAMED: usize = 8;

pub(super) fn list<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = names.len().saturating_sub(NAMED);
    let first = names.take(NAMED).map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{first} and {more} more") } else { first }
}

/// Two quantities, with enough digits to tell them apart.
pub(super) fn pair(a: f64, b: f64) -> (f64, f64) {
    let round = |value: f64, digits: usize| format!("{value:.digits$e}").parse().unwrap_or(value);
    (5..16)
        .map(|digits| (round(a, digits), round(b, digits)))
        .find(|(a, b)| a != b)
        .unwrap_or((a, b))
}

/// A limit that fails without regard to any lane.
pub(crate) fn at_one_place(problem: &Problem, curves: &[Curve]) -> Option<String> {
    if let Some(source) = problem
        .sources()
        .iter()
        .find(|s| problem.ship_all_stock() && s.stock - usable(problem, s.stock) > 1e-9 * s.stock)
    {
        return Some(format!(
            "{:?} must ship all its stock of {}, which cannot be done in whole units",
            source.name, source.stock
        ));
    }
    let (destination, curve) = problem
        .destinations()
        .iter()
        .zip(curves)
        .find(|(_, curve)| curve.range.0 > curve.range.1)?;
    let (least, most) = pair(curve.range.0, curve.range.1);
    Some(format!(
        "{:?} needs at least {least}, but its max_delivery lets only {most} arrive",
        destination.name
    ))
}

pub(super) fn describe(problem: &Problem, bottleneck: &Bottleneck) -> String {
    let from = |sources: &[usize]| list(sources.iter().map(|&i| &problem.sources()[i].name));
    let to = |destinations: &[usize]| {
        list(destinations.iter().map(|&j| &problem.destinations()[j].name))
    };
    match bottleneck {
        Bottleneck::Shortage { destinations, sources, needed, available, .. } => {
            let (needed, available) = pair(*needed, *available);
            let (verb, them) =
                if destinations.len() == 1 { ("needs", "it") } else { ("need", "them") };
            let supply = match sources.is_empty() {
                true => format!("no lane reaches {them}"),
                false => format!(
                    "the sources and lanes that reach {them} ({}) can give only {available}",
                    from(sources)
                ),
            };
            format!(
                "{} {verb} at least {needed} for service levels or demand that must be met, but {supply}",
                to(destinations)
            )
        }
        Bottleneck::Surplus { sources, destinations, stock, room, .. } => {
            let (stock, room) = pair(*stock, *room);
            let demand = match destinations.is_empty() {
                true => "no lane leaves there".into(),
                false => format!(
                    "the lanes and destinations within reach ({}) can take only {room}",
                    to(destinations)
                ),
            };
            format!("{} must ship all {stock} in stock, but {demand}", from(sources))
        }
        _ => "a destination needs more than it may receive".into(),
    }
}
