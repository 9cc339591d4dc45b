//! A plan, from a list or a grid of quantities.

use hedgeflow_model::Site;

use super::cast::is_plan;
use super::lanes::{Lookup, mode_in, read_grid};
use super::sheets::pick;
use super::sides::ENDS;
use crate::cells::Sheet;
use crate::faults::{Fault, Halt, Locate, Log, fault, listed};
use crate::layout::{
    Columns, Ground, Tableau, View, filter_table, overlap, tables, take_ends, without_subtotals,
};
use crate::names::Names;
use crate::options::Options;
use crate::vocabulary::{Field, Role, fold};

/// Finds the plan among the sheets, and hands it to `read`.
pub(crate) fn with_plan_table(
    mut sheets: Vec<Sheet>,
    options: &Options,
    log: &mut Log,
    read: &mut dyn FnMut(&View, &mut Log) -> Result<(), Halt>,
) -> Result<(), Halt> {
    pick(&mut sheets, options, log);
    let is_titled = |sheet: &Sheet| ["shipments", "plan"].contains(&&*fold(&sheet.titles[0]));
    let at = sheets.iter().position(is_titled).or((sheets.len() == 1).then_some(0)).ok_or_else(
        || {
            let titles = listed(sheets.iter().map(|sheet| &*sheet.titles[0]));
            fault(
                &sheets[0].file,
                format_args!("none of the sheets {titles} is named shipments or plan"),
            )
        },
    )?;
    // In a sheet for Excel's Solver, the plan stands beside the costs.
    let parts = tables(sheets.swap_remove(at), None, options, log)?;
    let mut plans = parts.iter().filter(|part| parts.len() == 1 || is_plan(part, options));
    let sheet = plans.next().filter(|_| plans.next().is_none()).ok_or_else(|| {
        Fault::new(&parts[0].file, "it has several tables, and not just one is a plan")
            .advise("keep the plan alone on a sheet")
    })?;
    let mut table = View::find(sheet, options, log)?;
    // A filter that is meant for the problem's tables need not apply to the plan.
    filter_table(&mut table, &options.filters, log)?;
    read(&table, log)
}

/// Calls `ship(ends, mode, quantity, place, log)` for each shipment.
pub(crate) fn read_shipments(
    table: &View,
    (names, has_transfers): ([&Names; 2], bool),
    log: &mut Log,
    mut ship: impl FnMut([Site; 2], &str, f64, &dyn Locate, &mut Log),
) -> Result<(), Halt> {
    let across =
        |side: usize| overlap((1..table.width()).map(|column| table.heading(column)), names[side]);
    if across(0).max(across(1)) > 0.0 {
        let is_sideways = across(0) + overlap(table.sample(0), names[1])
            > across(1) + overlap(table.sample(0), names[0]);
        let upright = Tableau::upright(table).map_or_else(
            || if is_sideways { table.transposed() } else { table.clone() },
            |upright| upright.0,
        );
        let grid = Tableau::split(
            &upright,
            &|_, name| Some(names.iter().any(|names| names.find(name).is_some())),
            log,
        )
        .grid;
        let mut cells = Vec::new();
        read_grid(&grid, names, Field::Quantity, log, |from, to, quantity, row, column| {
            cells.push((from, to, quantity, row, column))
        })?;
        cells.into_iter().for_each(|(from, to, quantity, row, column)| {
            ship([from, to], "", quantity, &grid.place(row, column), log)
        });
        return Ok(());
    }
    let mut columns =
        Columns::new(table, &[Field::Quantity, Field::Mode, Field::From, Field::To], 0, log);
    let ends = take_ends(&mut columns, |column, side| {
        let [own, other] = [side, 1 - side].map(|list| overlap(table.sample(column), names[list]));
        // Where lanes join any places, names cannot overrule a heading.
        let is_headed =
            has_transfers && Field::of(table.heading(column), &ENDS) == Some(ENDS[side]);
        Some((if is_headed { 1.0f64.min(own + other) } else { own }, Ground::Names))
    })?;
    let quantity = columns.get(Field::Quantity).ok_or_else(|| columns.missing(Field::Quantity))?;
    columns.report("a plan", Role::History, log);
    let trimmed = without_subtotals(table, &ends, Some(quantity), names[1], log);
    let table = trimmed.as_ref().unwrap_or(table);
    let (columns, mut lookups, mut modes) =
        (columns.over(table), Lookup::both(names), Names::default());
    for row in 0..table.height() {
        let found = [0, 1].map(|side| {
            lookups[side].find(table.name(row, ends[side]), table.place(row, ends[side]), log)
        });
        let text = table.text(row, quantity);
        match (found, table.number(row, quantity, Field::Quantity, log)) {
            // A dash is 0, but n/a and null may as well mean that nobody knows.
            (_, None) if text.is_empty() || text.starts_with(['n', 'N']) => log.add(
                Fault::absence(table.place(row, quantity), "the quantity is missing")
                    .advise("write 0 if nothing is shipped"),
            ),
            ([Some(from), Some(to)], Some(value)) => ship(
                [from, to],
                mode_in(&columns, row, &mut modes),
                value,
                &table.place(row, quantity),
                log,
            ),
            _ => {}
        }
    }
    Ok(())
}
