//! What a table holds, by its contents. A tableau holds three things.

use super::columns::meaning;
use super::view::{View, is_total};
use crate::cells::Date;
use crate::faults::{Fault, Log};
use crate::vocabulary::{DESTINATION, Field, LANE, Role, SOURCE};

fn has(table: &View, fields: &[Field]) -> bool {
    (0..table.width()).any(|column| meaning(table.options, table.heading(column), fields).is_some())
}

pub(crate) fn by_contents(table: &View) -> Option<Role> {
    let sampled = || (0..table.width().min(30)).filter(|_| table.height() > 0);
    let has_dates = sampled().any(|column| {
        table.is_text(column) && table.sample(column).take(5).all(|cell| Date::read(cell).is_some())
    });
    let names = sampled().filter(|&column| table.is_text(column)).count();
    let has_ends = has(table, &[Field::From]) && has(table, &[Field::To]);
    Some(match () {
        _ if Tableau::split(table, &mut Log::default())
            .is_some_and(|tableau| tableau.sources.is_some() && tableau.destinations.is_some()) =>
        {
            Role::Lanes
        }
        _ if has(table, &[Field::Cost]) && has_ends => Role::Lanes,
        _ if has_ends => return None,
        _ if has(table, &[Field::Sd, Field::ShortageCost]) => Role::Destinations,
        _ if has_dates || has(table, &[Field::Date, Field::Period]) => {
            return (table.height() > 1 && names < table.width()).then_some(Role::History);
        }
        _ if has(table, &[Field::Cost]) && names >= 2 => Role::Lanes,
        _ if has(table, &[Field::Demand]) && !has(table, &[Field::From]) => Role::Destinations,
        _ if has(table, &[Field::Stock]) => Role::Sources,
        _ if names == 1
            && table.is_text(0)
            && table.width() > 1
            && (table.heading(0).is_empty()
                || table.heading(0).contains(['\\', '/'])
                || table.width() > 2)
            && !has(table, LANE) =>
        {
            Role::Lanes
        }
        _ => return None,
    })
}

/// A grid of costs, with the stock along one edge or the demand along another, or both.
pub(crate) struct Tableau<'a> {
    pub sources: Option<View<'a>>,
    pub destinations: Option<View<'a>>,
    /// Its rows are the sources.
    pub grid: View<'a>,
}

impl<'a> Tableau<'a> {
    pub fn split(table: &View<'a>, log: &mut Log) -> Option<Self> {
        let is = |label: &str, fields: &[Field]| meaning(table.options, label, fields).is_some();
        let across =
            |fields: &[Field]| (1..table.width()).any(|column| is(table.heading(column), fields));
        // The rows of a tableau's edge are near its top or bottom.
        let edge = (0..table.height()).filter(|&row| row < 20 || row + 20 >= table.height());
        let down = |fields: &[Field]| edge.clone().any(|row| is(table.text(row, 0), fields));
        let demand = &[Field::Demand, Field::ShortageCost];
        let table =
            match (across(&[Field::Stock]), down(demand), across(demand), down(&[Field::Stock])) {
                _ if across(&[Field::Cost]) => return None,
                (true, true, ..) => table.clone(),
                (_, _, true, true) => table.transposed(),
                (true, _, false, _) | (false, true, ..) => table.clone(),
                (_, _, true, _) | (.., true) => table.transposed(),
                _ => return None,
            };
        let is_aside = |label: &str| is_total(label) || is(label, &[Field::Ignore]);
        let kind = |label: &str, fields: &[Field]| {
            if is(label, fields) { Some(true) } else { (!is_aside(label)).then_some(false) }
        };
        let rows: Vec<_> =
            (0..table.height()).map(|row| kind(table.text(row, 0), DESTINATION)).collect();
        let columns: Vec<_> = (0..table.width())
            .map(|column| kind(table.heading(column), SOURCE).filter(|_| column > 0))
            .collect();
        if let Some(column) = (1..table.width()).find(|&column| columns[column].is_none()) {
            log.notes.push(Fault::omission(
                table.place(None, column),
                "it was ignored as a total or a remark",
            ));
        }
        let part = |is_field_row: bool, is_field_column: bool| {
            table.select(
                |row| rows[row] == Some(is_field_row),
                |column| columns[column] == Some(is_field_column),
            )
        };
        Some(Self {
            sources: columns.contains(&Some(true)).then(|| part(false, true)),
            destinations: rows.contains(&Some(true)).then(|| part(true, false).transposed()),
            grid: part(false, false),
        })
        .filter(|tableau| tableau.grid.width() > 1 && tableau.grid.height() > 0)
    }
}
