//! From sheets to a problem.

use std::path::PathBuf;

use hedgeflow_model::{Compensation, Demand, Place, Problem, ProblemBuilder, Scope};

use super::cast::{Cast, named_sheets};
use super::history::{History, is_sideways};
use super::network::Tables;
use super::places::Places;
use super::{matrix, settings};
use crate::cells::Sheet;
use crate::faults::{self, Fault, Halt, Locate, Log, Setting, listed, phrase};
use crate::layout::{View, check_options};
use crate::names::Names;
use crate::options::{Fit, Missing, Options};
use crate::vocabulary::{DEMAND, Field, Role};

#[inline(never)]
pub(crate) fn read_problem(
    options: &Options,
    sheets: Vec<Sheet>,
    log: &mut Log,
    inputs: &mut Vec<PathBuf>,
) -> Result<Problem, Halt> {
    let named = named_sheets(options, log);
    let mut cast = Cast(named.iter().map(|(role, sheet)| (*role, sheet)).collect());
    cast.fill(&sheets, options, log);
    inputs.extend(cast.0.iter().filter_map(|part| part.1.path.clone()));
    inputs.dedup();
    let mut tables = Vec::new();
    for &(role, sheet) in cast.0.iter().filter(|part| part.0 != Role::Settings) {
        let table = View::find(sheet, options, log);
        tables.extend(log.keep(table).map(|table| (role, table)));
    }
    if log.has_faults() {
        return Err(Halt::Logged);
    }
    check_options(options, &tables.iter().map(|table| &table.1).collect::<Vec<_>>(), log);
    let mut take = |role: Role| {
        tables.iter().position(|table| table.0 == role).map(|at| tables.swap_remove(at).1)
    };
    let lanes = take(Role::Lanes).ok_or_else(|| {
        Fault::absence(faults::Place::default(), "there is no table of lanes")
            .advise(phrase!["name a sheet or file \"lanes\", or give ", Setting::new("lanes")])
    })?;
    let arranged = Tables::arrange([take(Role::Sources), take(Role::Destinations)], lanes, log)?;
    let layout = arranged.columns(log)?;
    let (sources, destinations) = (layout.places(0, log)?, layout.places(1, log)?);
    let history = take(Role::History);
    for (side, fields, other) in [(0, &[Field::Stock][..], None), (1, DEMAND, history.as_ref())] {
        let columns = layout.columns(side)?;
        if other.is_none()
            && fields
                .iter()
                .all(|&field| columns.get(field).is_none() && columns.fill(field).is_none())
        {
            let advice =
                [", or add a table of sources", ", or add a table of destinations or a history"]
                    [side];
            log.add(columns.missing(fields[0]).advise(advice));
        }
    }
    if log.has_faults() {
        return Err(Halt::Logged);
    }

    let mut builder = Problem::builder();
    let scope = settings::apply(cast.get(Role::Settings), options, &mut builder, log)?;
    (0..sources.names.len()).for_each(|i| _ = builder.source(sources.source(i, log)));
    add_destinations(&destinations, history, &mut builder, log)?;
    let lane_place = layout.add_lanes([&sources.names, &destinations.names], &mut builder, log)?;
    add_matrices(
        [Role::Compensation, Role::SurplusCompensation, Role::Correlation].map(take),
        scope,
        &destinations.names,
        &mut builder,
        log,
    );
    builder.build().map_err(|invalid| {
        let sheet = |role: Role| {
            cast.get(role)
                .or(cast.get(Role::Lanes))
                .map_or_else(Default::default, |sheet| sheet.place.locate())
        };
        log.add_invalid(&invalid, |place, field| match (place, field) {
            (Place::Source(i), _) => sources.locate(i, field),
            (Place::Destination(j), _) => destinations.locate(j, field),
            (Place::Lane(at), _) => lane_place(at, field),
            (_, "compensation.matrix") => sheet(Role::Compensation),
            (_, "compensation.surplus_matrix") => sheet(Role::SurplusCompensation),
            (_, "correlation") => sheet(Role::Correlation),
            (Place::Scenario(_), _) => sheet(Role::History),
            _ => sheet(Role::by_name(field).unwrap_or(Role::History)).about(field.into()),
        });
        Halt::Logged
    })
}

#[inline(never)]
fn add_destinations(
    destinations: &Places,
    history: Option<View>,
    builder: &mut ProblemBuilder,
    log: &mut Log,
) -> Result<(), Halt> {
    let (names, options) = (&destinations.names, destinations.table().options);
    let table = history.map(|table| {
        if is_sideways(&table, names) { (table.transposed(), true) } else { (table, false) }
    });
    let history = table
        .as_ref()
        .map(|(table, is_sideways)| History::read(table, names, *is_sideways, log))
        .transpose()?;
    if history.is_none() && (options.fit.is_some() || options.missing.is_some()) {
        let settings = phrase![Setting::new("fit"), " and ", Setting::new("missing")];
        log.add(Fault::absence(settings, "they need a history"));
    }
    let (mut overridden, mut narrow) = (Vec::new(), Vec::new());
    for j in 0..names.len() {
        let mut destination = destinations.destination(j, log);
        let is_covered = |history: &&History| {
            options.fit.is_none()
                || history.covers[j]
                || (options.missing == Some(Missing::Zero) && !destinations.has_demand(j))
        };
        destination.demand = match history.as_ref().filter(is_covered) {
            Some(history) => {
                overridden.extend(destinations.has_demand(j).then(|| names.get(j)));
                options.fit.map(|fit| history.fit(j, fit))
            }
            None => Some(destinations.demand(j, log)),
        };
        narrow.extend(
            (options.fit == Some(Fit::NegativeBinomial)
                && matches!(destination.demand, Some(Demand::Poisson { .. })))
            .then(|| names.get(j)),
        );
        builder.destination(destination);
    }
    let (Some(history), Some((table, _))) = (&history, &table) else { return Ok(()) };
    if !overridden.is_empty() {
        log.note(
            &table.sheet.place,
            format_args!(
                "the history was used, and not the demand given for {}",
                listed(overridden)
            ),
        );
    }
    if !narrow.is_empty() {
        log.note(
            &table.sheet.place,
            format_args!(
                "demand varies too little for a negative binomial, so a Poisson was fitted, at {}",
                listed(narrow)
            ),
        );
    }
    if options.fit.is_none() {
        history
            .weights
            .iter()
            .enumerate()
            .for_each(|(period, &weight)| _ = builder.scenario(history.period(period), weight));
    }
    Ok(())
}

#[inline(never)]
fn add_matrices(
    tables: [Option<View>; 3],
    scope: Option<Scope>,
    destinations: &Names,
    builder: &mut ProblemBuilder,
    log: &mut Log,
) {
    match &tables {
        [None, Some(surplus), _] => log.fault(
            &surplus.sheet.place,
            "a surplus matrix needs a compensation matrix for shortages too",
        ),
        [None, ..] if scope.is_some() => log.fault("the scope", "there is no compensation matrix"),
        _ => {}
    }
    let [shortage, surplus, correlation] = [0, 1, 2].map(|at| {
        let what =
            ["the compensation matrix", "the compensation matrix for surpluses", "the correlation"]
                [at];
        let matrix = matrix::read(tables[at].as_ref()?, what, destinations, at == 2, log);
        log.keep(matrix)
    });
    if let Some(matrix) = shortage {
        let mut compensation = Compensation::new(matrix).scope(scope.unwrap_or_default());
        compensation.surplus_matrix = surplus;
        builder.compensation(compensation);
    }
    if let Some(matrix) = correlation {
        builder.correlation(matrix);
    }
}
