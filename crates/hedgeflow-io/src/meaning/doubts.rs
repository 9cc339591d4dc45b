//! Signs, in a problem that has been read, that the tables meant another.

use hedgeflow_model::{Distribution, Problem};

use crate::faults::{Fault, Log, Place, quoted};
use crate::vocabulary::{Field, Hint, Hints, measures, scale};

/// The place and the heading of the column that gave the stock, and of that which gave the demand.
fn stock_and_demand(log: &Log) -> [Option<(&Place, &str)>; 2] {
    let heading =
        |field: Field| log.headings.iter().rfind(|one| one.0 == field).map(|one| (&one.1, &*one.2));
    [heading(Field::Stock), heading(Field::Quantity).or(heading(Field::Demand))]
}

/// Whether the headings put stock and demand in different multiples of a unit, such as thousands,
/// and the two come closer for it. A table may say "in thousands" once and mean it throughout.
pub(super) fn needs_converting(problem: &Problem, log: &Log) -> bool {
    let [stock, demand] =
        stock_and_demand(log).map(|column| column.map_or(1.0, |column| scale(column.1).max(1.0)));
    stock != demand && {
        let ratio = problem.sources().iter().map(|source| source.stock).sum::<f64>()
            / problem.marginals().iter().map(|marginal| marginal.mean()).sum::<f64>();
        (ratio * stock / demand).ln().abs() < ratio.ln().abs()
    }
}

/// Warns of headings that state units which differ.
pub(super) fn check_units(is_converted: bool, log: &mut Log) {
    let (both, mut doubts) = (stock_and_demand(log), Vec::new());
    let [stock, demand] = both.map(|column| column.map_or("", |column| column.1));
    for (field, place, heading) in
        log.headings.iter().filter(|one| one.0.is_amount() || one.0.name().contains("cost"))
    {
        let factor = scale(heading);
        let is_shared =
            field.is_amount() && [stock, demand].iter().all(|other| scale(other) == factor);
        doubts.extend((factor != 1.0 && !is_shared).then(|| {
            match is_converted && field.is_amount() {
                true => Fault::new(
                    place,
                    format!("the figures under {} were multiplied by {factor}", quoted(heading)),
                ),
                false => Fault::new(
                    place,
                    format!("the figures under {} were taken as they stand", quoted(heading)),
                )
                .advise("write all quantities in one unit, and each cost for that unit"),
            }
        }));
    }
    let is_money = |heading: &str| Hints::of(heading).has(Hint::Money);
    let differ = |(a, b): (Option<&str>, Option<&str>)| a.zip(b).is_some_and(|(a, b)| a != b);
    if let Some((place, _)) = both[0]
        && (measures(stock).into_iter().zip(measures(demand)).any(differ)
            || is_money(stock) != is_money(demand))
    {
        let cause = format!(
            "{} and {} seem to be in different units, and were not converted",
            quoted(stock),
            quoted(demand)
        );
        doubts.push(Fault::new(place, cause));
    }
    doubts.into_iter().for_each(|doubt| log.warn(doubt));
}
