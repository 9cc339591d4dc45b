//! From sheets to a problem.

use std::path::PathBuf;

use hedgeflow_model::{Compensation, Place, Problem, ProblemBuilder, Scope};

use super::arrange::Tables;
use super::cast::Cast;
use super::demand::add_destinations;
use super::found::{find_tables, stand_ins, with_places_left_out};
use super::network::Layout;
use super::places::Places;
use super::sharing::Part;
use super::sheets::{Sheets, is_own_settings};
use super::sides::source_fields;
use super::sources::{Sources, warehouse_columns};
use super::{doubts, fills, forecast, history, hubs, matrix, settings};
use crate::cells::Sheet;
use crate::faults::{Fault, Halt, Locate, Log, Setting, counted, fault, listed, quoted};
use crate::layout::View;
use crate::names::Names;
use crate::options::Options;
use crate::vocabulary::{DEMAND, Field, Role};

#[inline(never)]
pub(crate) fn read_problem(
    options: &Options,
    sheets: Vec<Sheet>,
    log: &mut Log,
    inputs: &mut Vec<PathBuf>,
) -> Result<Problem, Halt> {
    read_sheets(options, &Sheets::prepare(sheets, options, log), log, inputs)
}

pub(super) fn read_sheets(
    options: &Options,
    sheets: &Sheets,
    log: &mut Log,
    inputs: &mut Vec<PathBuf>,
) -> Result<Problem, Halt> {
    let cast = Cast::new(sheets, None, options, log);
    if let Some((role, sheet)) =
        cast.parts.iter().find(|part| matches!(part.0, Role::Products | Role::SharedLimits))
    {
        return Err(fault(
            &sheet.place,
            format_args!("it gives the {}, and one product was asked for", role.title()),
        ));
    }
    inputs.extend(cast.paths());
    let (options, before) = (&with_places_left_out(&cast, options), log.clone());
    let read = |options: &Options, log: &mut Log| {
        assemble(&cast, find_tables(&cast, options, log)?, options, None, log)
    };
    let mut problem = read(options, log)?;
    let converts_units = doubts::needs_converting(&problem, log);
    if converts_units {
        *log = before;
        problem = read(&Options { converts_units, ..options.clone() }, log)?;
    }
    fills::check(options, log);
    doubts::check_units(converts_units, log);
    let (sources, destinations) = (
        counted(problem.sources().len(), "source"),
        counted(problem.destinations().len(), "destination"),
    );
    log.understood.push(format!(
        "in all: {sources}, {destinations} and {}",
        counted(problem.lanes().len(), "lane")
    ));
    Ok(problem.with_risk_aversion(settings::risk_aversion(cast.get(Role::Settings), options, log)))
}

/// The destinations that a history or a forecast names, unless it cannot tell without their table.
fn forecast_names((role, table): &(Role, View)) -> Option<Names> {
    let names = if *role == Role::History {
        history::destinations(table, &mut Log::default())
    } else {
        forecast::destinations(table)
    };
    let mut distinct = Names::default();
    names.ok()?.iter().for_each(|name| _ = distinct.add(name));
    Some(distinct)
}

/// The places, once it is settled what each table and column is.
struct Settled<'a> {
    layout: &'a Layout<'a>,
    sources: &'a Sources<'a>,
    destinations: &'a Places<'a>,
    /// The history or the forecast.
    other: Option<&'a (Role, View<'a>)>,
    matrices: [Option<View<'a>>; 3],
}

/// The names of the sources and of the destinations.
pub(super) fn survey(
    cast: &Cast,
    tables: Vec<(Role, View)>,
    options: &Options,
    log: &mut Log,
) -> Result<[Names; 2], Halt> {
    let mut names = Default::default();
    settle(cast, tables, options, log, &mut |settled, _| {
        names = [settled.sources.names.clone(), settled.destinations.names.clone()];
        Ok(())
    })?;
    Ok(names)
}

/// `part` is given for one product among several.
pub(super) fn assemble(
    cast: &Cast,
    tables: Vec<(Role, View)>,
    options: &Options,
    part: Option<&Part>,
    log: &mut Log,
) -> Result<Problem, Halt> {
    let mut problem = None;
    settle(cast, tables, options, log, &mut |settled, log| {
        problem = Some(build(cast, settled, options, part, log)?);
        Ok(())
    })?;
    problem.ok_or(Halt::Logged)
}

/// Hands the places to `then`, since they borrow what is made here.
#[inline(never)]
fn settle(
    cast: &Cast,
    found: Vec<(Role, View)>,
    options: &Options,
    log: &mut Log,
    then: &mut dyn FnMut(Settled, &mut Log) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let stand_ins = stand_ins(&found, options, log)?;
    let mut tables = found;
    for (role, sheet) in &stand_ins {
        tables.retain(|table| table.0 != *role);
        tables.push((*role, View::find(sheet, options, log)?));
    }
    let mut take = |role: Role| {
        tables.iter().position(|table| table.0 == role).map(|at| tables.swap_remove(at).1)
    };
    let plan = cast.plan.and_then(|sheet| View::find(sheet, options, &mut Log::default()).ok());
    let is_exported = cast.get(Role::Settings).is_some_and(is_own_settings);
    let arranged = Tables::arrange(
        [take(Role::Sources), take(Role::Destinations)],
        take(Role::Lanes),
        plan,
        log,
    )?;
    let trimmed = Default::default();
    let layout = arranged.columns((!is_exported).then_some(&trimmed), log)?;
    let (mut sources, mut destinations) = (layout.places(0, log)?, layout.places(1, log)?);
    let warehouses = take(Role::Warehouses);
    let warehouses = warehouses.as_ref().map(|table| warehouse_columns(table, log)).transpose()?;
    let other =
        [Role::History, Role::Forecast].into_iter().find_map(|role| Some((role, take(role)?)));
    if let Some(lanes) = layout.lane_names().filter(|_| !is_exported) {
        let forecast =
            std::cell::LazyCell::new(|| other.as_ref().map(|other| forecast_names(other)));
        let is_forecast = |name: &str| {
            forecast
                .as_ref()
                .is_some_and(|names| names.as_ref().is_none_or(|names| names.find(name).is_some()))
        };
        lanes.merge_twins(&mut sources, &mut destinations, &is_forecast);
    }
    for (side, fields, is_given) in
        [(0, &[Field::Stock][..], false), (1, DEMAND, other.is_some() || layout.spread.is_some())]
    {
        let columns = layout.columns(side)?;
        if !is_given
            && fields
                .iter()
                .all(|&field| columns.get(field).is_none() && columns.fill(field).is_none())
        {
            let advice = [
                ", or add a table of sources",
                ", or add a table of destinations, a history or a forecast",
            ][side];
            log.add(columns.missing(fields[0]).advise(advice));
        }
    }
    if options.stock.is_some()
        && (sources.names.len() > 1 || layout.columns(0)?.get(Field::Stock).is_some())
    {
        let cause = format!(
            "it gives the stock of one source that has none, but the lanes have {}",
            listed(sources.names.iter())
        );
        log.add(
            Fault::new(Setting::new("stock"), cause).advise("give each source's stock in a table"),
        );
    }
    let mut tables = vec![sources];
    tables.extend(warehouses.iter().filter_map(|columns| {
        Some(Places::gather(columns, columns.get(Field::Name)?, &source_fields(), None, None, log))
    }));
    let mut sources = Sources::new(tables, log);
    if let Some(lanes) = layout.lane_names() {
        lanes
            .unlisted([&sources.names, &destinations.names])
            .iter()
            .for_each(|name| _ = sources.names.add(name));
    }
    if log.has_faults() {
        return Err(Halt::Logged);
    }
    let matrices = [Role::Compensation, Role::SurplusCompensation, Role::Correlation].map(take);
    then(
        Settled {
            layout: &layout,
            sources: &sources,
            destinations: &destinations,
            other: other.as_ref(),
            matrices,
        },
        log,
    )
}

#[inline(never)]
fn build(
    cast: &Cast,
    settled: Settled,
    options: &Options,
    part: Option<&Part>,
    log: &mut Log,
) -> Result<Problem, Halt> {
    let Settled { layout, sources, destinations, other, matrices } = settled;
    let is_exported = cast.get(Role::Settings).is_some_and(is_own_settings);
    let mut builder = Problem::builder();
    let scope = settings::apply(cast.get(Role::Settings), options, &mut builder, log)?;
    let sheet = |role: Role| {
        cast.get(role)
            .or(cast.get(Role::Lanes))
            .map_or_else(Default::default, |sheet| sheet.place.locate())
    };
    let (mut locations, all) = (Vec::new(), sources.all(log));
    for (i, source) in all.iter().enumerate() {
        if source.location.is_none() && options.cost_per_km.is_some() {
            log.add(
                Fault::absence(sources.locate(i, "latitude", sheet(Role::Lanes)), "it is missing")
                    .advise("add the place to the table of sources"),
            );
        }
        locations.push(source.location);
    }
    add_destinations(destinations, other, part, &mut builder, log)?;
    let located = (0..destinations.names.len()).filter(|_| options.cost_per_km.is_some());
    locations.extend(located.map(|j| destinations.location(j, &mut Log::default())));
    let (names, mut is_reached) =
        ([&sources.names, &destinations.names], vec![false; sources.names.len()]);
    let lane_place =
        layout.add_lanes((names, &locations), &mut builder, &mut is_reached, part, log)?;
    for (i, mut source) in all.into_iter().enumerate() {
        part.inspect(|part| part.adapt_source(&mut source, sources.find(i), is_reached[i], log));
        sources.find(i).inspect(|&(_, table, at)| table.count_fills(0, at, part, log));
        builder.source(source);
    }
    sources.require_stock(&is_reached, log);
    add_matrices(matrices, scope, &destinations.names, &mut builder, log);
    let problem = builder.build().map_err(|invalid| {
        log.add_invalid(&invalid, |place, field| match (place, field) {
            (Place::Source(i), _) => sources.locate(i, field, sheet(Role::Lanes)),
            (Place::Destination(j), _)
                if field.starts_with("demand") && cast.get(Role::Forecast).is_some() =>
            {
                sheet(Role::Forecast).about(format!("for {}", quoted(destinations.names.get(j))))
            }
            (Place::Destination(j), _) => destinations.locate(j, field),
            (Place::Lane(at), _) => lane_place(at, field),
            (_, "compensation.matrix") => sheet(Role::Compensation),
            (_, "compensation.surplus_matrix") => sheet(Role::SurplusCompensation),
            (_, "pack") if options.pack.is_some() => Setting::new("pack").locate(),
            (_, "pack") => sheet(Role::Settings).about(field.into()),
            (_, "correlation") => sheet(Role::Correlation),
            (Place::Scenario(_), _) => sheet(other.map_or(Role::History, |other| other.0)),
            _ => sheet(Role::by_name(field).unwrap_or(Role::History)).about(field.into()),
        });
        Halt::Logged
    })?;
    if let Some(lanes) = cast.get(Role::Lanes).filter(|_| !is_exported) {
        hubs::check_twins(&problem, names, &lanes.place, log);
        hubs::check_capacities(&problem, &sources.tables[0], log);
    }
    hubs::describe(&problem, log);
    Ok(problem)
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
