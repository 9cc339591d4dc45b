//! A plan, from a list or a grid of quantities.

use super::lanes::{Lookup, read_grid};
use crate::cells::Sheet;
use crate::faults::{Fault, Halt, Locate, Log, fault, listed};
use crate::layout::{Columns, Tableau, View, is_total, overlap, take_ends};
use crate::names::Names;
use crate::options::Options;
use crate::vocabulary::{Field, fold};

/// Calls `ship(from, to, quantity, place, log)` for each shipment.
pub(crate) fn read_shipments(
    sheets: &[Sheet],
    names: [&Names; 2],
    options: &Options,
    log: &mut Log,
    mut ship: impl FnMut(usize, usize, f64, &dyn Locate, &mut Log),
) -> Result<(), Halt> {
    let named =
        sheets.iter().find(|sheet| ["shipments", "plan"].contains(&&*fold(&sheet.titles[0])));
    let sheet = named.or(sheets.first().filter(|_| sheets.len() == 1)).ok_or_else(|| {
        fault(
            &sheets[0].titles[1],
            format_args!(
                "none of the sheets {} is named shipments or plan",
                listed(sheets.iter().map(|sheet| &*sheet.titles[0]))
            ),
        )
    })?;
    let table = View::find(sheet, options, log)?;
    let across =
        |side: usize| overlap((1..table.width()).map(|column| table.heading(column)), names[side]);
    if across(0).max(across(1)) > 0.0 {
        let is_sideways = across(0) + overlap(table.sample(0), names[1])
            > across(1) + overlap(table.sample(0), names[0]);
        let grid = Tableau::split(&table, log).map_or_else(
            || if is_sideways { table.transposed() } else { table.clone() },
            |tableau| tableau.grid,
        );
        let grid = grid
            .select(|row| !is_total(grid.text(row, 0)), |column| !is_total(grid.heading(column)));
        let mut cells = Vec::new();
        read_grid(&grid, names, Field::Quantity, log, |from, to, quantity, row, column| {
            cells.push((from, to, quantity, row, column))
        })?;
        cells.into_iter().for_each(|(from, to, quantity, row, column)| {
            ship(from, to, quantity, &grid.place(row, column), log)
        });
        return Ok(());
    }
    let mut columns = Columns::new(&table, &[Field::Quantity, Field::From, Field::To], 0, log);
    let ends =
        take_ends(&mut columns, |column, side| Some(overlap(table.sample(column), names[side])))?;
    let quantity = columns.get(Field::Quantity).ok_or_else(|| columns.missing(Field::Quantity))?;
    columns.report("a plan", log);
    let mut lookups = Lookup::both(names);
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
            ([Some(from), Some(to)], Some(value)) => {
                ship(from, to, value, &table.place(row, quantity), log)
            }
            _ => {}
        }
    }
    Ok(())
}
