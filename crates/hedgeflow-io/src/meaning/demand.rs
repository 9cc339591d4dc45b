//! The demand of each destination, from its own table, a history or a forecast.

use hedgeflow_model::{Demand, ProblemBuilder};

use super::forecast::{self, Forecast};
use super::history::History;
use super::places::Places;
use super::sharing::Part;
use crate::faults::{Fault, Halt, Log, Setting, listed, phrase, quoted};
use crate::layout::View;
use crate::options::{Fit, Missing};
use crate::vocabulary::Role;

/// Adds the destinations. `other` is the history or the forecast, if there is one.
#[inline(never)]
pub(super) fn add_destinations(
    destinations: &Places,
    other: Option<&(Role, View)>,
    part: Option<&Part>,
    builder: &mut ProblemBuilder,
    log: &mut Log,
) -> Result<(), Halt> {
    let (names, options) = (&destinations.names, destinations.table().options);
    let table = |role: Role| other.filter(|other| other.0 == role).map(|other| &other.1);
    let history = match part.and_then(|part| part.history) {
        Some((all, product)) => Some(all.of_product(product, names)),
        None => {
            table(Role::History).map(|table| History::read(table, names, None, log)).transpose()?
        }
    };
    let mut forecast =
        table(Role::Forecast).map(|table| forecast::read(table, names, log)).transpose()?;
    if history.is_none() && (options.fit.is_some() || options.missing.is_some()) {
        let settings = phrase![Setting::new("fit"), " and ", Setting::new("missing")];
        log.add(Fault::absence(settings, "they need a history"));
    }
    for (setting, is_given) in [
        ("period", options.period.is_some()),
        ("negative", options.negative.is_some() && forecast.is_none()),
    ] {
        (is_given && history.is_none())
            .then(|| log.add(Fault::absence(Setting::new(setting), "it needs a history")));
    }
    let (mut overridden, mut kept, mut narrow) = (Vec::new(), Vec::new(), Vec::new());
    for j in 0..names.len() {
        let (mut destination, has_own) =
            (destinations.destination(j, log), destinations.has_demand(j));
        // The inner `None` stands for scenarios.
        let given = match (&history, &mut forecast) {
            (Some(history), _) => {
                let is_covered = options.fit.is_none()
                    || history.covers[j]
                    || (options.missing == Some(Missing::Zero) && !has_own);
                is_covered.then(|| options.fit.map(|fit| history.fit(j, fit)))
            }
            (_, Some(Forecast::Paths(_))) => Some(None),
            (_, Some(Forecast::Demands(demands))) => demands[j].take().map(Some),
            (None, None) => None,
        };
        destination.demand = match (given, table(Role::Forecast)) {
            (Some(demand), _) => {
                overridden.extend(has_own.then(|| names.get(j)));
                demand
            }
            (None, Some(table)) if !has_own => {
                log.add(Fault::absence(
                    &table.sheet.place,
                    format!("it has no forecast for {}", quoted(names.get(j))),
                ));
                Some(Demand::Fixed(f64::NAN))
            }
            (None, _) => {
                kept.push(names.get(j));
                Some(destinations.demand(j, log))
            }
        };
        let is_narrow = options.fit == Some(Fit::NegativeBinomial)
            && matches!(destination.demand, Some(Demand::Poisson { .. }));
        narrow.extend(is_narrow.then(|| names.get(j)));
        if let Some(part) = part {
            part.adapt_destination(&mut destination, (destinations, j), other.is_some(), log);
        }
        destinations.count_fills(1, j, part, log);
        builder.destination(destination);
    }
    let Some((role, table)) = other else { return Ok(()) };
    let notes = [
        (overridden, format!("the {} was used, and not the demand given for", role.title())),
        (
            kept,
            format!(
                "the demand in the other table was used, since the {} has nothing for",
                role.title()
            ),
        ),
        (
            narrow,
            "demand varies too little for a negative binomial, so a Poisson was fitted, at".into(),
        ),
    ];
    for (names, note) in notes.into_iter().filter(|note| !note.0.is_empty()) {
        log.note(&table.sheet.place, format_args!("{note} {}", listed(names)));
    }
    if let Some(history) = history.filter(|_| options.fit.is_none()) {
        history
            .weights
            .iter()
            .enumerate()
            .for_each(|(period, &weight)| _ = builder.scenario(history.period(period), weight));
    } else if let Some(Forecast::Paths(sums)) = forecast {
        sums.chunks(names.len().max(1)).for_each(|path| _ = builder.scenario(path, 1.0));
    }
    Ok(())
}
