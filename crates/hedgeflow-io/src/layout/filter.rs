//! Keeps the rows that the user asked for.

use std::cmp::Ordering;

use jiff::ToSpan;

use super::spare::distinct;
use super::view::View;
use crate::cells::{Date, Grain, Moment, calendar, number};
use crate::faults::{Fault, Halt, Locate, Log, Setting, listed, quoted};
use crate::filters::{Comparison, Filter};
use crate::names::{Names, suggestion};
use crate::vocabulary::{Field, fold, has_total_word};

/// Whether each of `cells` is `value`: by its spelling, or else as the same number or day.
fn matching(cells: &[&str], value: &str) -> Vec<bool> {
    let name = Names::of([value]);
    let mut found: Vec<_> = cells.iter().map(|cell| name.find(cell).is_some()).collect();
    if let (Some(_), Ok(own), Ok(all)) = (Date::read(value), calendar(&[value]), calendar(cells))
        && let (Some(own), None) = (own.moments[0], all.doubt.or(own.doubt))
    {
        let is_then = |at: usize| {
            all.moments[at].or_else(|| Moment::serial(cells[at])).is_some_and(|other| {
                other.day == own.day && (own.time == 0 || own.time == other.time)
            })
        };
        (0..cells.len()).for_each(|at| found[at] |= is_then(at));
    } else if let (Ok(own), false) = (value.parse::<f64>(), found.contains(&true)) {
        found = cells.iter().map(|cell| cell.parse() == Ok(own)).collect();
    }
    found
}

/// One column of a table, by its distinct cells.
struct Cells<'t, 'a> {
    table: &'t View<'a>,
    column: usize,
    values: Vec<&'a str>,
    /// The first row that has each value, and which value each row has.
    first_rows: Vec<usize>,
    of_row: Vec<usize>,
}

impl<'t, 'a> Cells<'t, 'a> {
    fn new(table: &'t View<'a>, column: usize) -> Self {
        let (mut known, mut first_rows) = (foldhash::HashMap::default(), Vec::new());
        let number = |row: usize| {
            *known.entry(table.name(row, column)).or_insert_with(|| {
                first_rows.push(row);
                first_rows.len() - 1
            })
        };
        let of_row = (0..table.height()).map(number).collect();
        let values = first_rows.iter().map(|&row| table.name(row, column)).collect();
        Self { table, column, values, first_rows, of_row }
    }

    /// How each value compares with the filter's. A blank and the label of a total have no order.
    fn order(&self, filter: &Filter, log: &mut Log) -> Result<Vec<Option<Ordering>>, Halt> {
        let is_date = |text: &str| Date::read(text).is_some() || Moment::span(text).is_some();
        let is_numeric = || self.values.iter().any(|cell| number::plain(cell).is_some());
        match number::plain(&filter.value) {
            Some(limit) if is_numeric() || !is_date(&filter.value) => {
                self.order_numbers(limit, filter, log)
            }
            _ if is_date(&filter.value) => self.order_dates(filter),
            _ => {
                let cause = format!("{} is neither a number nor a date", quoted(&filter.value));
                let remedy = "write it as in 1250.5, 2026-03-02, 2026-W10 or 2026-03";
                Err(Fault::new(Setting::new("where"), cause).advise(remedy).into())
            }
        }
    }

    fn order_numbers(
        &self,
        limit: f64,
        filter: &Filter,
        log: &mut Log,
    ) -> Result<Vec<Option<Ordering>>, Halt> {
        let order = |(at, &row): (usize, &usize)| {
            let Some(_) = self.table.guess(row, self.column) else {
                return self.without_order(at, "number", filter);
            };
            // Any field that is a share may be written in percent, and no other.
            let is_percent = self.table.is_percent(row, self.column);
            let field = if is_percent { Field::Probabilities } else { Field::Quantity };
            let own = self.table.number(row, self.column, field, log);
            own.map(|own| own.partial_cmp(&limit).ok_or(Halt::Logged)).transpose()
        };
        self.first_rows.iter().enumerate().map(order).collect()
    }

    /// The filter's day, week or month counts whole, and a cell counts by its start.
    fn order_dates(&self, filter: &Filter) -> Result<Vec<Option<Ordering>>, Halt> {
        let labels = [&self.values[..], &[&filter.value]].concat();
        let found = calendar(&labels).and_then(|all| all.doubt.map_or(Ok(all.moments), Err));
        let mut moments = found.map_err(|label| {
            let cause = format!("in {} the day and month could be either way round", quoted(label));
            Fault::new(self.table.place(None, self.column), cause).advise("write the year first")
        })?;
        let limit = moments.pop().flatten().ok_or(Halt::Logged)?;
        let end = limit.day.saturating_add(match limit.grain {
            Grain::Day => 1.day(),
            Grain::Week => 1.week(),
            Grain::Month => 1.month(),
        });
        let order = |(at, moment): (usize, Option<Moment>)| {
            let Some(own) = moment.or_else(|| Moment::serial(self.values[at])) else {
                return self.without_order(at, "date", filter);
            };
            Ok(Some(match filter.value.contains(':') {
                true => (own.day, own.time).cmp(&(limit.day, limit.time)),
                false if (limit.day..end).contains(&own.day) => Ordering::Equal,
                false => own.day.cmp(&limit.day),
            }))
        };
        moments.into_iter().enumerate().map(order).collect()
    }

    /// For a value that is not of the `kind` that the filter's is.
    fn without_order(
        &self,
        at: usize,
        kind: &str,
        filter: &Filter,
    ) -> Result<Option<Ordering>, Halt> {
        let (cell, limit) = (self.values[at], quoted(&filter.value));
        if number::is_blank(cell) || has_total_word(cell) {
            return Ok(None);
        }
        let cause = format!("{} is no {kind}, so it cannot be compared with {limit}", quoted(cell));
        Err(Fault::new(self.table.place(self.first_rows[at], self.column), cause).into())
    }
}

/// The column that a filter is about, if the table has it.
fn column_of(table: &View, filter: &Filter) -> Option<usize> {
    let columns = (0..table.width()).filter(|&column| filter.is_about(table.heading(column)));
    columns.min_by_key(|&column| table.heading(column) != filter.heading)
}

/// Applies each filter to the table, if it has the heading. Values that one column must equal are alternatives, and
/// all else must hold together. Returns whether each filter's value is in any row, as an order's need not be.
pub(crate) fn filter_table(
    table: &mut View,
    filters: &[Filter],
    log: &mut Log,
) -> Result<Vec<bool>, Halt> {
    let columns: Vec<_> = filters.iter().map(|own| column_of(table, own)).collect();
    let (mut is_found, mut is_kept, mut terms) = (vec![false; filters.len()], None, Vec::new());
    for column in (0..table.width()).filter(|&column| columns.contains(&Some(column))) {
        let (cells, heading) = (Cells::new(table, column), quoted(table.heading(column)));
        let (mut is_allowed, mut chosen) = (vec![true; cells.values.len()], Vec::new());
        let mut is_chosen = vec![false; cells.values.len()];
        for (at, own) in filters.iter().enumerate().filter(|own| columns[own.0] == Some(column)) {
            let is_order = !matches!(own.comparison, Comparison::Equal | Comparison::Unequal);
            let hits: Vec<_> = match is_order {
                true => {
                    let holds = |order: Option<_>| order.is_some_and(|it| own.comparison.holds(it));
                    cells.order(own, log)?.into_iter().map(holds).collect()
                }
                false => matching(&cells.values, &own.value),
            };
            is_found[at] = is_order || hits.contains(&true);
            if own.comparison == Comparison::Equal {
                chosen.push(&*own.value);
                is_chosen.iter_mut().zip(hits).for_each(|(is_chosen, hit)| *is_chosen |= hit);
            } else {
                terms.push(format!("{heading} is {} {}", own.comparison, quoted(&own.value)));
                (is_allowed.iter_mut().zip(hits)).for_each(|(all, hit)| *all &= hit == is_order);
            }
        }
        let rows = is_kept.get_or_insert_with(|| vec![true; table.height()]);
        for (is_kept, &at) in rows.iter_mut().zip(&cells.of_row) {
            *is_kept &= is_allowed[at] && (is_chosen[at] || chosen.is_empty());
        }
        terms.extend((!chosen.is_empty()).then(|| format!("{heading} is {}", listed(chosen))));
    }
    let Some(is_kept) = is_kept else { return Ok(is_found) };
    let (rest, terms) = (table.select(|row| is_kept[row], |_| true), terms.join(" and "));
    let (place, counts) = (&table.sheet.place, [rest.height(), table.height()]);
    let line = format!("{place}: kept the {} of {} rows where {terms}", counts[0], counts[1]);
    log.understood.push(line.clone());
    log.left_out.push(line);
    *table = rest;
    Ok(is_found)
}

/// The same for all of a problem's tables. Each filter must find its heading and its value, and leave some rows.
#[inline(never)]
pub(crate) fn filter(tables: &mut [&mut View], filters: &[Filter], log: &mut Log) {
    if filters.is_empty() {
        return;
    }
    let before: Vec<View> = tables.iter().map(|table| View::clone(table)).collect();
    let mut is_found = vec![false; filters.len()];
    for table in tables.iter_mut() {
        let found = filter_table(table, filters, log);
        let Some(found) = log.keep(found) else { return };
        is_found.iter_mut().zip(found).for_each(|(is_found, here)| *is_found |= here);
    }
    for (own, _) in filters.iter().zip(&is_found).filter(|own| !own.1) {
        let fault = match before.iter().find_map(|table| Some((table, column_of(table, own)?))) {
            Some((table, column)) => {
                no_row(table, column, &format!("no row has {} under", quoted(&own.value)))
            }
            None => no_heading(&before, &own.heading),
        };
        log.add(fault);
    }
    for (whole, rest) in before.iter().zip(tables).filter(|_| !is_found.contains(&false)) {
        let mut columns = filters.iter().filter_map(|own| column_of(whole, own));
        if let (0, Some(column)) = (rest.height(), columns.next()) {
            log.add(no_row(whole, column, "no row is left by"));
        }
    }
}

fn no_row(table: &View, column: usize, what: &str) -> Fault {
    let (heading, values) = (quoted(table.heading(column)), distinct(table, column, usize::MAX));
    let cause = format!("{what} {heading}, which has {}", listed(values));
    Fault::absence(&table.sheet.place, cause)
}

fn no_heading(tables: &[View], heading: &str) -> Fault {
    let all =
        tables.iter().flat_map(|table| (0..table.width()).map(|column| table.heading(column)));
    let place = Setting::new("where").locate();
    if all.clone().any(|other| fold(other) == fold(heading)) {
        let cause = format!("{} ends in a sign that is no comparison", quoted(heading));
        return Fault::new(place, cause).advise("use one of =, !=, <, <=, > and >=");
    }
    let cause = format!("no table has the heading {}{}", quoted(heading), suggestion(heading, all));
    Fault::absence(place, cause)
}
