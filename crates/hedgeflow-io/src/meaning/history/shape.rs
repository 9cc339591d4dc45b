//! How a history is laid out: where its destinations, its periods and its figures are.

use hedgeflow_model::sorting::sort_by;

use super::labels::{DATED, commonest, form};
use super::period_columns::{counter, period_form, take_labels, take_period};
use super::quantity::{self, is_quantity};
use crate::faults::{Fault, Halt, Log, Setting, fault, listed, phrase, quoted};
use crate::layout::{Columns, Ground, View, distinct, is_date_column, overlap, take_names};
use crate::names::Names;
use crate::vocabulary::{Field, Hint, Hints, has_total_word, is_product, words};

/// The hints of a column that sums up or describes the sales, and holds none.
const BESIDE_THE_SALES: [Hint; 6] =
    [Hint::Total, Hint::Statistic, Hint::Price, Hint::Money, Hint::Cost, Hint::Profit];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// A row for each period and destination, whose name is in this column.
    Long(usize),
    /// A column for each destination.
    Wide,
    /// A column for each period, and a row for each destination, whose name is in this column.
    Sideways(usize),
}

pub(super) struct Shape<'a> {
    pub columns: Columns<'a>,
    pub layout: Layout,
    /// The columns that hold demand.
    pub figures: Vec<usize>,
}

impl<'a> Shape<'a> {
    /// Without `destinations`, the history itself says which there are.
    #[inline(never)]
    pub fn find(
        table: &'a View<'a>,
        destinations: Option<&Names>,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let mut columns =
            Columns::new(table, &[Field::Date, Field::Period, Field::Weight, Field::To], 0, log);
        let stated = Columns::new(table, &[Field::Quantity], 0, &mut Log::default());
        let stated = stated.get(Field::Quantity).filter(|_| stated.is_stated(Field::Quantity));
        let is_known = |column: &usize| {
            destinations.is_some_and(|names| names.find(table.heading(*column)).is_some())
        };
        let across: Vec<_> = (0..table.width()).filter(is_known).collect();
        let mut long = columns.clone();
        let is_period =
            |column: usize| is_date_column(table, column) || period_form(table, column).is_some();
        // "Week" in the corner may head the columns, and not the names below it.
        let has_names = || {
            destinations.map_or_else(
                || table.is_text(0) && !is_period(0),
                |names| overlap(table.sample(0), names) > 0.0,
            )
        };
        if across.is_empty()
            && columns.spare().next() != Some(0)
            && has_names()
            && series(&columns, &mut Log::default()).len() + 2 >= table.width().max(4)
        {
            [Field::Date, Field::Period]
                .into_iter()
                .filter(|&field| columns.get(field) == Some(0) && !columns.is_stated(field))
                .for_each(|field| long.release(field));
        }
        let name = take_names(&mut long, destinations, &is_period)?.filter(|&(column, ground)| {
            let down = || {
                distinct(table, column, usize::MAX)
                    .iter()
                    .filter(|name| destinations.and_then(|names| names.find(name)).is_some())
                    .count()
            };
            across.is_empty()
                || ground == Ground::Stated
                || ((table.is_text(column)
                    || Field::of(table.heading(column), &[Field::To]).is_some())
                    && down() >= across.len())
        });
        let shape = match (name, destinations) {
            (Some((name, _)), _) => Self::by_rows(long, name, stated, log)?,
            (None, Some(names)) if across.is_empty() => {
                let cause = format!(
                    "neither its headings nor any column hold the names of the destinations, which are {}",
                    listed(names.iter())
                );
                return Err(fault(&table.sheet.place, cause));
            }
            (None, _) => {
                columns.set_aside(across.iter().copied());
                take_period(&mut columns)?;
                let figures = if destinations.is_some() { across } else { sales_columns(&columns) };
                columns.set_aside(figures.iter().copied());
                take_labels(&mut columns, destinations, log);
                Self { columns, layout: Layout::Wide, figures }
            }
        };
        match shape.figures.first() {
            None => return Err(shape.columns.missing(Field::Quantity).into()),
            Some(&first) if stated.is_none() => shape.check_money(first, log)?,
            Some(_) => {}
        }
        Ok(shape)
    }

    fn by_rows(
        mut columns: Columns<'a>,
        name: usize,
        stated: Option<usize>,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let table = columns.table;
        let is_quantity = |column: usize| stated == Some(column) || is_quantity(table, column);
        let has_quantity = columns.spare().any(|column| {
            is_quantity(column)
                && form(table.heading(column)).is_none()
                && !has_total_word(table.heading(column))
        });
        let series = series(&columns, log);
        let mut long = columns.clone();
        stated.into_iter().for_each(|column| long.take(Field::Quantity, column, Ground::Stated));
        take_period(&mut long)?;
        let has_period = long
            .get(Field::Date)
            .or(long.all(Field::Period).find(|column| !series.contains(column)))
            .is_some();
        let figures = match () {
            _ if series.len() > 1
                && !(has_quantity && has_period)
                && columns.get(Field::Date).is_none() =>
            {
                series
            }
            _ if has_quantity
                || has_period
                || distinct(table, name, usize::MAX).len() < table.height() =>
            {
                let headed = long.spare().find(|&column| is_quantity(column));
                if !has_period && let Some(column) = counter(&long, name, headed) {
                    long.take(Field::Period, column, Ground::Arithmetic);
                } else if !has_period {
                    return Err(long.missing(Field::Period).into());
                }
                let figure = stated.map_or_else(|| quantity::take(&mut long, log), Ok)?;
                return Ok(Self {
                    columns: long,
                    layout: Layout::Long(name),
                    figures: vec![figure],
                });
            }
            _ => {
                let figures = sales_columns(&columns);
                let doubt = format!(
                    "{} were each taken as a period",
                    listed(figures.iter().map(|&column| table.heading(column)))
                );
                log.warn(Fault::new(&table.sheet.place, doubt).advise(phrase![
                    "leave out any that is none with ",
                    Setting::column("ignore", None)
                ]));
                figures
            }
        };
        columns.set_aside(figures.iter().copied());
        // With one row for each destination, a column "Week" that differs between them is a sum.
        let differs = |column: usize| distinct(table, column, 2).len() > 1;
        if columns.all(Field::Period).any(differs)
            && distinct(table, name, usize::MAX).len() == table.height()
        {
            columns.release(Field::Period);
        }
        Ok(Self { columns, layout: Layout::Sideways(name), figures })
    }

    /// A pivot table says in its corner what it adds up.
    fn check_money(&self, first: usize, log: &mut Log) -> Result<(), Halt> {
        let table = self.columns.table;
        let is_summary = |caption: &&String| matches!(&words(caption)[..], [_, of, _, ..] if ["of", "von", "de"].contains(&&**of));
        match table.sheet.captions.iter().find(is_summary) {
            _ if matches!(self.layout, Layout::Long(_)) => {}
            Some(caption) if Hints::of(caption).has(Hint::Money) => {
                return Err(quantity::money(table, first, caption).into());
            }
            _ if table.is_money(first) => {
                return Err(quantity::money(table, first, table.text(0, first)).into());
            }
            Some(caption)
                if Hints::of(caption).any(&[
                    Hint::Statistic,
                    Hint::Price,
                    Hint::Cost,
                    Hint::Profit,
                ]) =>
            {
                log.warn(Fault::new(
                    &table.sheet.place,
                    format!(
                        "its figures were taken as the units sold, though they are headed {}",
                        quoted(caption)
                    ),
                ))
            }
            _ => {}
        }
        Ok(())
    }

    pub fn period_columns(&self) -> impl Iterator<Item = usize> {
        let mut all: Vec<_> =
            self.columns.all(Field::Date).chain(self.columns.all(Field::Period)).collect();
        all.sort_unstable();
        all.into_iter()
    }

    pub fn name_column(&self) -> Option<usize> {
        match self.layout {
            Layout::Long(name) | Layout::Sideways(name) => Some(name),
            Layout::Wide => None,
        }
    }
}

/// The spare columns of figures that nothing marks as something else than sales.
fn sales_columns(columns: &Columns) -> Vec<usize> {
    let table = columns.table;
    let is_sales = |&column: &usize| {
        let (heading, hints) = (table.heading(column), Hints::of(table.heading(column)));
        let is_marked = hints.any(&[
            Hint::Total,
            Hint::Price,
            Hint::Money,
            Hint::Cost,
            Hint::Profit,
            Hint::Identifier,
        ]) || (hints.has(Hint::Statistic)
            && (column + 1 == table.width() || Field::of(heading, &[Field::Sd]).is_some()));
        !table.is_text(column) && !heading.is_empty() && !is_product(heading) && !is_marked
    };
    columns.spare().filter(is_sales).collect()
}

/// The longest series of columns whose headings differ only in a number, a month or a date.
fn series(columns: &Columns, log: &mut Log) -> Vec<usize> {
    let table = columns.table;
    let formed = |column: usize| {
        let form = form(table.heading(column)).filter(|_| !table.is_text(column))?;
        (form == DATED || !Hints::of(table.heading(column)).any(&BESIDE_THE_SALES))
            .then_some((column, form))
    };
    let mut all: Vec<_> =
        columns.spare().chain(columns.all(Field::Period)).filter_map(formed).collect();
    sort_by(&mut all, Ord::cmp);
    // Units come before any other series, such as of stock or returns.
    let is_units =
        |form: &str| form.split(' ').any(|word| Field::of(word, &[Field::Quantity]).is_some());
    if all.iter().any(|one| is_units(&one.1)) {
        all.retain(|one| is_units(&one.1));
    }
    let Some((form, count)) = commonest(all.iter().map(|one| &*one.1)) else { return Vec::new() };
    let (own, others): (Vec<_>, Vec<_>) = all.iter().partition(|one| one.1 == form);
    if count > 1 && others.len() >= count && columns.get(Field::Date).is_none() {
        let doubt = format!(
            "the columns like {} were taken as the periods, and not those like {}",
            quoted(table.heading(own[0].0)),
            quoted(table.heading(others[0].0))
        );
        log.warn(Fault::new(&table.sheet.place, doubt));
    }
    own.into_iter().map(|one| one.0).collect()
}
