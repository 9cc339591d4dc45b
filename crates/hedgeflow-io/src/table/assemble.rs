//! From sheets to a problem.

use std::path::PathBuf;

use hedgeflow_model::{Compensation, Demand, Place, Problem, ProblemBuilder, Scope};

use super::columns::check_options;
use super::fields::{DEMAND, Field, fold};
use super::history::{History, is_sideways};
use super::layout::{Table, unguarded};
use super::network::Tables;
use super::places::Places;
use super::sheet::Sheet;
use super::{matrix, roles};
use crate::document::check_version;
use crate::error::{Log, fault, listed, logged, quoted};
use crate::input::Input;
use crate::names::{Names, suggestion};
use crate::{Error, Fit, Missing, Reader, Role};

/// The sheet for each role.
struct Cast<'a>(Vec<(Role, &'a Sheet)>);

impl<'a> Cast<'a> {
    fn get(&self, role: Role) -> Option<&'a Sheet> {
        self.0.iter().find(|part| part.0 == role).map(|part| part.1)
    }

    /// Tables named by the user come first, then those known by name, then those known by their contents.
    fn fill(&mut self, sheets: &'a [Sheet], reader: &Reader, log: &mut Log) {
        let is_alone = sheets.len() == 1 && self.get(Role::Lanes).is_none();
        let by_name = |sheet: &Sheet| {
            if is_alone {
                Some(Role::Lanes)
            } else {
                sheet
                    .titles
                    .iter()
                    .take(if sheet.is_alone { 2 } else { 1 })
                    .find_map(|title| roles::by_name(title))
            }
        };
        let by_contents = |sheet: &Sheet| {
            roles::by_contents(&Table::find(sheet, reader, &mut Log::default()).ok()?)
        };
        let (named, unnamed): (Vec<_>, Vec<_>) =
            sheets.iter().map(|sheet| (by_name(sheet), sheet)).partition(|both| both.0.is_some());
        for group in [named, unnamed] {
            let settled = self.0.len();
            for (role, sheet) in group {
                match role.or_else(|| by_contents(sheet)).map(|role| (role, self.0.iter().position(|part| part.0 == role))) {
                    Some((role, None)) => self.0.push((role, sheet)),
                    Some((role, Some(at))) if at >= settled => log.fault(&sheet.place, format_args!("this and {} both look like the {}; remove or rename one", self.0[at].1.place, roles::title(role))),
                    Some((role, Some(at))) => log.note(&sheet.place, format_args!("it was ignored, since {} gives the {}", self.0[at].1.place, roles::title(role))),
                    None => log.note(&sheet.place, "it was ignored; to use it, name it sources, destinations, lanes, history, compensation or correlation"),
                }
            }
        }
    }
}

/// The one sheet of a file that the user named for a role.
fn named_sheet(mut sheets: Vec<Sheet>, role: Role, reader: &Reader) -> Result<Sheet, Error> {
    let only = |test: &dyn Fn(&Sheet) -> bool| {
        Some((0..sheets.len()).filter(|&at| test(&sheets[at])).collect::<Vec<_>>())
            .filter(|found| found.len() == 1)
            .map(|found| found[0])
    };
    let fits = |sheet: &Sheet| {
        Table::find(sheet, reader, &mut Log::default())
            .is_ok_and(|table| roles::by_contents(&table) == Some(role))
    };
    match only(&|_| true)
        .or_else(|| only(&|sheet| roles::by_name(&sheet.titles[0]) == Some(role)))
        .or_else(|| only(&fits))
    {
        Some(at) => Ok(sheets.swap_remove(at)),
        None => Err(fault(
            &sheets[0].titles[1],
            format_args!(
                "it has the sheets {}; name one of them {}",
                listed(sheets.iter().map(|sheet| &*sheet.titles[0])),
                roles::title(role)
            ),
        )),
    }
}

pub(crate) fn read_problem(
    reader: &Reader,
    sheets: Vec<Sheet>,
    log: &mut Log,
    inputs: &mut Vec<PathBuf>,
) -> Result<Problem, Error> {
    let mut named = Vec::new();
    for (role, path) in &reader.tables {
        let sheet = Input::open(path)
            .and_then(|input| super::sheets(input, reader, log))
            .and_then(|sheets| named_sheet(sheets, *role, reader));
        named.extend(log.keep(sheet).map(|sheet| (*role, sheet)));
    }
    let mut cast = Cast(named.iter().map(|(role, sheet)| (*role, sheet)).collect());
    cast.fill(&sheets, reader, log);
    inputs.extend(cast.0.iter().map(|part| part.1.path.clone()));
    inputs.dedup();
    let mut tables = Vec::new();
    for &(role, sheet) in cast.0.iter().filter(|part| part.0 != Role::Settings) {
        let table = Table::find(sheet, reader, log);
        tables.extend(log.keep(table).map(|table| (role, table)));
    }
    if log.has_faults() {
        return Err(logged());
    }
    check_options(reader, &tables.iter().map(|table| &table.1).collect::<Vec<_>>(), log);
    let mut take = |role: Role| {
        tables.iter().position(|table| table.0 == role).map(|at| tables.swap_remove(at).1)
    };
    let lanes = take(Role::Lanes).ok_or_else(|| {
        Error::Input(vec![
            "there is no table of lanes; name a sheet or file \"lanes\", or give --lanes".into(),
        ])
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
            log.keep::<()>(Err(Error::Input(vec![format!(
                "{}{advice}",
                columns.missing(fields[0])
            )])));
        }
    }
    if log.has_faults() {
        return Err(logged());
    }

    let mut builder = Problem::builder();
    let scope = settings(cast.get(Role::Settings), reader, &mut builder, log)?;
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
                .map_or_else(String::new, |sheet| sheet.place.clone())
        };
        log.add_invalid(&invalid, |place, field| match (place, field) {
            (Place::Source(i), _) => sources.locate(i, field),
            (Place::Destination(j), _) => destinations.locate(j, field),
            (Place::Lane(at), _) => lane_place(at, field),
            (_, "compensation.matrix") => sheet(Role::Compensation),
            (_, "compensation.surplus_matrix") => sheet(Role::SurplusCompensation),
            (_, "correlation") => sheet(Role::Correlation),
            (Place::Scenario(_), _) => sheet(Role::History),
            _ => format!("{}, {field}", sheet(roles::by_name(field).unwrap_or(Role::History))),
        });
        logged()
    })
}

fn add_destinations(
    destinations: &Places,
    history: Option<Table>,
    builder: &mut ProblemBuilder,
    log: &mut Log,
) -> Result<(), Error> {
    let (names, reader) = (&destinations.names, destinations.table().reader);
    let table = history.map(|table| {
        if is_sideways(&table, names) { (table.transposed(), true) } else { (table, false) }
    });
    let history = table
        .as_ref()
        .map(|(table, is_sideways)| History::read(table, names, *is_sideways, log))
        .transpose()?;
    if history.is_none() && (reader.fit.is_some() || reader.missing.is_some()) {
        log.fault("--fit and --missing", "they need a history");
    }
    let (mut overridden, mut narrow) = (Vec::new(), Vec::new());
    for j in 0..names.len() {
        let mut destination = destinations.destination(j, log);
        let is_covered = |history: &&History| {
            reader.fit.is_none()
                || history.covers[j]
                || (reader.missing == Some(Missing::Zero) && !destinations.has_demand(j))
        };
        destination.demand = match history.as_ref().filter(is_covered) {
            Some(history) => {
                overridden.extend(destinations.has_demand(j).then(|| names.get(j)));
                reader.fit.map(|fit| history.fit(j, fit))
            }
            None => Some(destinations.demand(j, log)),
        };
        narrow.extend(
            (reader.fit == Some(Fit::NegativeBinomial)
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
    if reader.fit.is_none() {
        history
            .weights
            .iter()
            .enumerate()
            .for_each(|(period, &weight)| _ = builder.scenario(history.period(period), weight));
    }
    Ok(())
}

fn add_matrices(
    tables: [Option<Table>; 3],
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

/// Applies the sheet of settings and the reader's own, and returns the scope.
fn settings(
    sheet: Option<&Sheet>,
    reader: &Reader,
    builder: &mut ProblemBuilder,
    log: &mut Log,
) -> Result<Option<Scope>, Error> {
    const KEYS: [&str; 5] = ["version", "name", "ship_all_stock", "whole_units", "scope"];
    let (mut scope, mut flags) = (None, [reader.ship_all_stock, reader.whole_units]);
    for (sheet, row) in
        sheet.into_iter().flat_map(|sheet| (0..sheet.height()).map(move |row| (sheet, row)))
    {
        let mut cells = sheet.filled(row).map(|cell| cell.1);
        let (Some(key), Some(value)) = (cells.next(), cells.next()) else { continue };
        let place = format!("{}, row {}", sheet.place, sheet.number(row));
        match (KEYS.iter().position(|known| fold(known) == fold(key)), &*fold(value)) {
            (None, "value") => {}
            (None, _) => log.fault(
                place,
                format_args!("{} is not a setting{}", quoted(key), suggestion(key, KEYS)),
            ),
            (Some(0), _) => check_version(&sheet.place, value.parse().unwrap_or(f64::NAN))?,
            (Some(1), _) => _ = builder.name(unguarded(value)),
            (Some(at @ (2 | 3)), "true" | "yes" | "1") => flags[at - 2] = true,
            (Some(2 | 3), "false" | "no" | "0") => {}
            (Some(4), "affected") => scope = Some(Scope::Affected),
            (Some(4), "all") => scope = Some(Scope::All),
            (Some(at), _) => log.fault(
                place,
                format_args!(
                    "{} is not {}",
                    quoted(value),
                    if at == 4 { "Affected or All" } else { "yes or no" }
                ),
            ),
        }
    }
    builder.ship_all_stock(flags[0]).whole_units(flags[1]);
    Ok(reader.scope.or(scope))
}
