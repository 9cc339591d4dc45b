//! Whether the rows that share a period and a destination may be summed.

use super::labels::{number, unit};
use super::periods::Periods;
use super::quantity::is_measure;
use super::shape::{Layout, Shape};
use crate::cells::month;
use crate::faults::{Fault, Log, Setting, phrase, quoted};
use crate::layout::{View, choose_rows, distinct, is_date_column};
use crate::vocabulary::{Field, Hint, Hints, has_total_word, is_product, words};

/// Only this many spare columns are looked into.
const SPARE: usize = 60;
/// A column with more values than this is no list of kinds of row.
const KINDS: usize = 20;

/// The values in a sample of a column.
fn common_kinds<'a>(table: &View<'a>, column: usize) -> Vec<&'a str> {
    let mut seen = foldhash::HashSet::default();
    table.sample(column).filter(|&cell| seen.insert(cell)).collect()
}

fn ask(shape: &Shape, column: usize, why: &str, log: &mut Log) {
    let table = shape.columns.table;
    let ignore = Setting::column("ignore", Some(table.heading(column)));
    log.add(choose_rows(table, column, why).advise(phrase![", or sum them all with ", ignore]));
}

/// Asks about a column that marks some rows as returned or cancelled, unless their figures are
/// negative. Returns the columns that do mark returns.
pub(super) fn check_returns(shape: &Shape, log: &mut Log) -> Vec<usize> {
    let table = shape.columns.table;
    let marks_returns = |&column: &usize| {
        let is_likely = Hints::of(table.heading(column)).any(&[Hint::Status, Hint::Return])
            || words(table.heading(column)).contains(&"type".into());
        let kinds = if is_likely {
            distinct(table, column, KINDS + 1)
        } else {
            common_kinds(table, column)
        };
        let returns: Vec<_> = kinds
            .iter()
            .filter(|kind| kinds.len() <= KINDS && Hints::of(kind).has(Hint::Return))
            .collect();
        let is_counted = |row: usize| {
            returns.contains(&&table.name(row, column))
                && table.guess(row, shape.figures[0]) > Some(0.0)
        };
        if !returns.is_empty() && (0..table.height()).any(is_counted) {
            ask(
                shape,
                column,
                "and some of those would count as demand though they are no sales",
                log,
            );
        }
        !returns.is_empty()
    };
    let is_open = |&column: &usize| {
        table.is_text(column)
            && !table.is_chosen_by(column)
            && !is_product(table.heading(column))
            && Field::of(table.heading(column), &[Field::Ignore]).is_none()
    };
    shape.columns.spare().take(SPARE).filter(is_open).filter(marks_returns).collect()
}

/// `pairs` are the rows that were added to an earlier one, each after that one. A column that
/// differs within such a pair splits the rows. Returns those that may be summed over.
pub(super) fn check<'a>(
    shape: &Shape<'a>,
    periods: &Periods,
    pairs: &[[u32; 2]],
    returns: &[usize],
    log: &mut Log,
) -> Vec<&'a str> {
    let (table, mut summed_over) = (shape.columns.table, Vec::new());
    let pairs = || {
        pairs
            .iter()
            .map(|pair| pair.map(|row| row as usize))
            .filter(|&rows| periods.is_same_day(rows))
    };
    for column in shape.columns.spare().take(SPARE) {
        let (heading, hints) = (table.heading(column), Hints::of(table.heading(column)));
        let differs =
            |[first, second]: [usize; 2]| table.text(first, column) != table.text(second, column);
        // The question about a product has been asked.
        if is_product(heading) || is_measure(table, column) || !pairs().any(differs) {
            continue;
        }
        summed_over.push(heading);
        let kinds = common_kinds(table, column);
        let is_identifier =
            || distinct(table, column, table.height() / 2 + 1).len() > table.height() / 2;
        let is_of_a_sale = hints.has(Hint::OrderLine) && !hints.has(Hint::Status);
        match () {
            _ if table.is_chosen_by(column) || returns.contains(&column) => {}
            _ if kinds.len() <= KINDS && kinds.iter().any(|kind| has_total_word(kind)) => {
                ask(shape, column, "and one of those looks like the total of the others", log)
            }
            _ if is_of_a_sale
                || is_identifier()
                || is_date_column(table, column)
                || Field::of(heading, &[Field::Ignore]).is_some() => {}
            _ if table.is_text(column) || pairs().all(differs) => {
                ask(shape, column, "which split the rows of one period and destination", log)
            }
            _ => {
                let doubt = Fault::new(
                    table.place(None, column),
                    format!("rows that differ in {} were summed", quoted(heading)),
                );
                log.warn(doubt.advise(phrase![
                    "if it tells products apart, keep one with ",
                    Setting::filter(heading, kinds.first().unwrap_or(&""))
                ]));
            }
        }
    }
    if summed_over.is_empty() {
        check_years(shape, log);
    }
    summed_over
}

/// Weeks or months that count up, start again and count up are those of several years.
fn check_years(shape: &Shape, log: &mut Log) {
    let table = shape.columns.table;
    let (&[column], false) =
        (&shape.period_columns().collect::<Vec<_>>()[..], shape.columns.is_stated(Field::Period))
    else {
        return;
    };
    let is_first = |&row: &usize| match shape.layout {
        Layout::Long(name) => table.text(row, name) == table.text(0, name),
        _ => shape.layout == Layout::Wide,
    };
    let count = |row: usize| {
        month(&table.text(row, column).to_lowercase()).or_else(|| {
            number(table.text(row, column))
                .filter(|_| unit(table.heading(column)).or(unit(table.text(row, column))).is_some())
        })
    };
    let Some(counts) = (0..table.height()).filter(is_first).map(count).collect::<Option<Vec<_>>>()
    else {
        return;
    };
    let starts_again = |pair: &[u32]| pair[1] < pair[0] && pair[1] <= 1;
    if counts.windows(2).any(starts_again)
        && counts.windows(2).all(|pair| pair[1] == pair[0] + 1 || starts_again(pair))
    {
        let heading = table.heading(column);
        let question = Fault::new(
            table.place(None, column),
            format!(
                "{} starts again from the beginning, and no column gives the year",
                quoted(heading)
            ),
        );
        log.add(question.advise(phrase![
            "add one, or give ",
            Setting::column("period", Some(heading)),
            " to sum the rows that have the same"
        ]));
    }
}
