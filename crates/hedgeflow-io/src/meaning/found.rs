//! The table for each role: found on its sheet, or made from the flags that stand in for it.

use std::sync::Arc;

use super::cast::Cast;
use super::{forecast, history};
use crate::cells::{Column, Sheet, Table};
use crate::faults::{self, Fault, Halt, Log, Setting, fault, phrase};
use crate::layout::{View, check_options, filter, meaning};
use crate::names::Names;
use crate::options::Options;
use crate::vocabulary::{Field, Role};

/// The name of the one source, where the user gives only its stock.
const DEPOT: &str = "Depot";
const OF_PLACES: [Role; 3] = [Role::Sources, Role::Warehouses, Role::Destinations];

/// The options, with the places whose rows a filter may leave out. Their lanes and limits then go with them.
pub(super) fn with_places_left_out(cast: &Cast, options: &Options) -> Options {
    let mut names = Names::default();
    let sheets =
        cast.parts.iter().filter(|part| OF_PLACES.contains(&part.0) && !options.filters.is_empty());
    for table in sheets.filter_map(|part| View::find(part.1, options, &mut Log::default()).ok()) {
        if (0..table.width()).any(|column| table.is_filtered_by(column)) {
            let columns = (0..table.width()).filter(|&column| {
                meaning(options, table.heading(column), &[Field::Name, Field::From, Field::To])
                    .is_some()
            });
            for column in columns {
                (0..table.height()).for_each(|row| _ = names.add(table.name(row, column)));
            }
        }
    }
    Options { elsewhere: Arc::new(names), ..options.clone() }
}

/// The table for each role but the settings, with the rows that the user asked for.
pub(super) fn find_tables<'a>(
    cast: &Cast<'a>,
    options: &'a Options,
    log: &mut Log,
) -> Result<Vec<(Role, View<'a>)>, Halt> {
    let mut tables = Vec::new();
    for &(role, sheet) in cast.parts.iter().filter(|part| part.0 != Role::Settings) {
        let table = View::find(sheet, options, log).and_then(|table| match role {
            Role::History | Role::Forecast if table.height() == 0 => {
                Err(fault(&sheet.place, "it has headings and no rows"))
            }
            _ if OF_PLACES.contains(&role) && table.has_places_across() => Ok(table.transposed()),
            _ => Ok(table),
        });
        tables.extend(log.keep(table).map(|table| (role, table)));
    }
    if !log.has_faults() {
        check_options(options, &tables.iter().map(|table| &table.1).collect::<Vec<_>>(), log);
        filter(
            &mut tables.iter_mut().map(|table| &mut table.1).collect::<Vec<_>>(),
            &options.filters,
            log,
        );
    }
    if let (Some(_), Some(_)) = (cast.get(Role::History), cast.get(Role::Forecast)) {
        log.add(
            Fault::new(
                phrase![Setting::new("history"), " and ", Setting::new("forecast")],
                "both give the demand",
            )
            .advise("keep one"),
        );
    }
    let figures = [
        ("stock", options.stock),
        ("freight", options.freight),
        ("cost_per_km", options.cost_per_km),
        ("coverage", options.coverage),
    ];
    for (setting, value) in
        figures.into_iter().filter_map(|(setting, value)| Some((setting, value?)))
    {
        match setting {
            "coverage" if !(0.0 < value && value < 1.0) => log.fault(
                Setting::new(setting),
                format_args!("{value} is not a share between 0 and 1, such as 0.8"),
            ),
            "cost_per_km" if value < 0.0 => {
                log.fault(Setting::new(setting), format_args!("{value} is negative"))
            }
            "cost_per_km" if options.freight.is_some() => {
                let both = phrase![Setting::new("freight"), " and ", Setting::new(setting)];
                log.add(Fault::new(both, "both give the costs of the lanes").advise("keep one"))
            }
            _ if !value.is_finite() => {
                log.fault(Setting::new(setting), format_args!("{value} is not a finite number"))
            }
            _ => {}
        }
    }
    for (setting, role, is_given) in [
        ("stock", Role::Sources, options.stock.is_some()),
        ("freight", Role::Lanes, options.freight.is_some()),
    ] {
        if let Some(sheet) = cast.get(role).filter(|_| is_given) {
            log.add(
                Fault::new(
                    Setting::new(setting),
                    format!(
                        "it stands in for the {}, but {} gives them",
                        role.title(),
                        sheet.place
                    ),
                )
                .advise("keep one of them"),
            );
        }
    }
    if log.has_faults() { Err(Halt::Logged) } else { Ok(tables) }
}

/// A table of names alone, for places that have no table.
fn names_table(title: &str, names: &[&str]) -> Result<Sheet, Halt> {
    let mut distinct = Names::default();
    names.iter().for_each(|name| _ = distinct.add(name));
    Table::new(title).column("name", Column::text(distinct.iter().map(Some))).sheet()
}

/// What stands in for the sources, the destinations and the lanes, where flags give the stock or the freight.
pub(super) fn stand_ins(
    tables: &[(Role, View)],
    options: &Options,
    log: &mut Log,
) -> Result<Vec<(Role, Sheet)>, Halt> {
    let get = |role: Role| tables.iter().find(|table| table.0 == role).map(|table| &table.1);
    if let Some(lanes) = get(Role::Lanes) {
        let has = |field: Field| {
            (1..lanes.width())
                .any(|column| meaning(options, lanes.heading(column), &[field]).is_some())
        };
        let names = (0..lanes.width().min(30)).filter(|&column| {
            lanes.is_text(column)
                || meaning(options, lanes.heading(column), &[Field::From, Field::To]).is_some()
        });
        let lacks_source = options.stock.is_some() && has(Field::Cost) && names.count() == 1;
        return lacks_source
            .then(|| Ok((Role::Lanes, lanes.with_column("From", DEPOT)?)))
            .into_iter()
            .collect();
    }
    let absent = |what: &str, remedy| {
        Fault::absence(faults::Place::default(), format!("there is no table of {what}"))
            .advise(remedy)
    };
    if options.lane_setting().is_none() {
        let remedy = phrase![
            "name a sheet or file \"lanes\", or give ",
            Setting::new("lanes"),
            ", or one cost for all with ",
            Setting::new("freight"),
            ", or costs from coordinates with ",
            Setting::new("cost_per_km")
        ];
        return Err(absent("lanes", remedy).into());
    }
    let mut sheets = Vec::new();
    if get(Role::Sources).is_none() {
        options.stock.ok_or_else(|| {
            absent(
                "sources",
                phrase![
                    "give ",
                    Setting::new("sources"),
                    ", or the stock of one with ",
                    Setting::new("stock")
                ],
            )
        })?;
        sheets.push((Role::Sources, names_table("sources", &[DEPOT])?));
    }
    let names = match (get(Role::Destinations), get(Role::History), get(Role::Forecast)) {
        (Some(_), ..) => return Ok(sheets),
        (_, Some(table), _) => history::destinations(table, log)?,
        (.., Some(table)) => forecast::destinations(table)?,
        _ => {
            let [own, history, forecast] =
                ["destinations", "history", "forecast"].map(Setting::new);
            return Err(absent(
                "destinations",
                phrase!["give ", own, ", ", history, " or ", forecast],
            )
            .into());
        }
    };
    sheets.push((Role::Destinations, names_table("destinations", &names)?));
    Ok(sheets)
}
