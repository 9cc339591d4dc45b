//! Which column of a table is what.

use super::evidence::{Candidate, Evidence, best};
use super::values::hundredth;
use super::view::{View, is_number};
use crate::faults::{Fault, Halt, Log, Setting, listed, phrase, quoted};
use crate::names::{nearest, suggestion};
use crate::options::Options;
use crate::vocabulary::{FIELDS, Field, fold};

/// Only this many spare columns are looked into, since a wide table's others hold figures.
const SPARE: usize = 30;
/// A heading this alike to a known one, by Jaro and Winkler's measure, is probably a slip for it.
const MISSPELT: f64 = 0.93;

pub(crate) struct Columns<'a> {
    pub table: &'a View<'a>,
    among: Vec<Field>,
    taken: Vec<(Field, usize)>,
    /// Whether each column is read by its position, and so is neither taken nor spare.
    is_aside: Vec<bool>,
    /// Columns of shares whose heading says that they are in percent.
    in_percent: Vec<usize>,
    fills: Vec<(Field, f64)>,
}

/// Checks the fields named by `--column` and by the values to fill in.
pub(crate) fn check_options(options: &Options, tables: &[&View], log: &mut Log) {
    for name in options
        .columns
        .iter()
        .map(|column| &column.0)
        .chain(options.fills.iter().map(|fill| &fill.0))
    {
        if Field::named(name).is_none() {
            log.fault(
                Setting::new("column"),
                format_args!(
                    "{} is not a field{}",
                    quoted(name),
                    suggestion(name, FIELDS.iter().map(|field| field.1))
                ),
            );
        }
    }
    for (name, value) in options.fills.iter().filter(|fill| !fill.1.is_finite()) {
        log.fault(Setting::new(name), format_args!("{value} is not a finite number"));
    }
    let headings = || {
        tables.iter().flat_map(|table| {
            (0..table.width())
                .map(|column| table.heading(column))
                .chain((0..table.height().min(20_000)).map(|row| table.text(row, 0)))
        })
    };
    for (_, heading) in options
        .columns
        .iter()
        .filter(|(_, wanted)| !headings().any(|heading| fold(heading) == fold(wanted)))
    {
        let cause = format!(
            "no table has the heading {}{}",
            quoted(heading),
            suggestion(heading, headings())
        );
        log.add(Fault::absence(Setting::new("column"), cause));
    }
}

/// What the user has said that a heading means, among these fields.
fn stated(options: &Options, heading: &str, among: &[Field], is_exact: bool) -> Option<Field> {
    let matches = |wanted: &str| {
        if is_exact {
            wanted.trim().to_lowercase() == heading.to_lowercase()
        } else {
            fold(wanted) == fold(heading)
        }
    };
    options
        .columns
        .iter()
        .filter(|column| matches(&column.1))
        .filter_map(|column| Field::named(&column.0))
        .find(|field| among.contains(field) || *field == Field::Ignore)
}

/// What a heading means, by the user's word or else by the list of synonyms.
pub(crate) fn meaning(options: &Options, heading: &str, among: &[Field]) -> Option<Field> {
    stated(options, heading, among, false)
        .or_else(|| Field::of(heading, among))
        .filter(|&field| field != Field::Ignore || among.contains(&field))
}

impl<'a> Columns<'a> {
    /// Recognises `among` by their headings. The columns of names are left for [`take`](Self::take).
    pub fn new(table: &'a View<'a>, among: &[Field], first: usize, log: &mut Log) -> Self {
        let (options, mut taken) = (table.options, Vec::<(Field, usize)>::new());
        let of_names = [Field::Name, Field::From, Field::To];
        // A heading given in full wins over one that matches only without its unit, and both over a synonym.
        for pass in 0..3 {
            let settled = taken.clone();
            for column in (first..table.width())
                .filter(|&column| settled.iter().all(|taken| taken.1 != column))
            {
                let heading = table.heading(column);
                let field = if pass < 2 {
                    stated(options, heading, among, pass == 0)
                } else {
                    Field::of(heading, among).filter(|field| !of_names.contains(field))
                };
                let Some(field) = field.filter(|&field| {
                    field == Field::Ignore || settled.iter().all(|taken| taken.0 != field)
                }) else {
                    continue;
                };
                match taken.iter().find(|taken| {
                    taken.0 == field && !matches!(field, Field::Ignore | Field::Period)
                }) {
                    Some(&(_, other)) => {
                        let (name, other) = (field.name(), table.heading(other));
                        let cause = format!(
                            "{} and {} both look like the {name}",
                            quoted(other),
                            quoted(heading)
                        );
                        let remedy = phrase!["choose with ", Setting::column(name, Some(other))];
                        log.add(Fault::new(table.place(None, column), cause).advise(remedy));
                    }
                    None => taken.push((field, column)),
                }
            }
        }
        let is_in_percent = |&&(field, column): &&(Field, usize)| {
            let is_above_one = |cell: &str| {
                !cell.contains('%')
                    && cell
                        .split([',', '.'])
                        .next()
                        .and_then(|whole| whole.parse().ok())
                        .is_some_and(|whole: u32| whole > 1)
            };
            field.is_share()
                && table.heading(column).contains('%')
                && table.sample(column).any(is_above_one)
        };
        let in_percent = taken.iter().filter(is_in_percent).map(|taken| taken.1).collect();
        let fills = options
            .fills
            .iter()
            .filter_map(|(name, value)| Some((Field::named(name)?, *value)))
            .collect();
        Self {
            table,
            among: among.into(),
            taken,
            is_aside: vec![false; table.width()],
            in_percent,
            fills,
        }
    }

    pub fn get(&self, field: Field) -> Option<usize> {
        self.all(field).next()
    }

    pub fn all(&self, field: Field) -> impl Iterator<Item = usize> {
        self.taken.iter().filter(move |taken| taken.0 == field).map(|taken| taken.1)
    }

    pub fn take(&mut self, field: Field, column: usize) {
        self.taken.retain(|taken| taken.1 != column);
        self.taken.push((field, column));
    }

    pub fn release(&mut self, field: Field) {
        self.taken.retain(|taken| taken.0 != field);
    }

    pub fn set_aside(&mut self, columns: impl Iterator<Item = usize>) {
        columns.for_each(|column| self.is_aside[column] = true);
        self.taken.retain(|taken| !self.is_aside[taken.1]);
    }

    pub fn spare(&self) -> impl Iterator<Item = usize> {
        (0..self.table.width()).filter(|&column| {
            !self.is_aside[column] && self.taken.iter().all(|taken| taken.1 != column)
        })
    }

    pub fn fill(&self, field: Field) -> Option<f64> {
        self.fills.iter().rev().find(|fill| fill.0 == field).map(|fill| fill.1)
    }

    pub fn missing(&self, field: Field) -> Fault {
        let (name, headings) = (
            field.name(),
            listed((0..self.table.width()).map(|column| self.table.heading(column))),
        );
        let first = if (0..self.table.width()).any(|column| is_number(self.table.heading(column))) {
            "add a row of headings, or "
        } else {
            ""
        };
        Fault::absence(
            &self.table.sheet.place,
            format!("no heading looks like the {name} among {headings}"),
        )
        .advise(phrase![first, "name one with ", Setting::column(name, None)])
    }

    #[inline]
    pub fn number(&self, row: usize, column: usize, field: Field, log: &mut Log) -> Option<f64> {
        let value = self.table.number(row, column, field, log)?;
        Some(if self.in_percent.contains(&column) && !self.table.text(row, column).contains('%') {
            hundredth(value)
        } else {
            value
        })
    }

    /// The columns that may hold the names at one end of a lane.
    pub fn name_candidates(&self, end: Field) -> Vec<Candidate> {
        if let Some(column) = self.get(end).or(self.get(Field::Name)) {
            return vec![Candidate { column, heading: Some(Evidence::Stated), is_text: false }];
        }
        let candidate = |column: usize| Candidate {
            column,
            heading: Field::of(self.table.heading(column), &[end, Field::Name]).map(|field| {
                if field == end { Evidence::EndHeading } else { Evidence::NameHeading }
            }),
            is_text: self.table.is_text(column),
        };
        self.spare().take(SPARE).map(candidate).collect()
    }

    /// Says which column is what, and which were ignored.
    pub fn report(&self, what: &str, log: &mut Log) {
        let (table, mut taken) = (self.table, self.taken.clone());
        taken.retain(|taken| taken.0 != Field::Ignore);
        taken.sort_by_key(|taken| taken.1);
        let is = |&(field, column): &(Field, usize)| match table.heading(column) {
            "" => format!("the column with no heading is {}", field.name()),
            heading => format!("{} is {}", quoted(heading), field.name()),
        };
        log.understood.push(format!(
            "{}: {what}; {}",
            table.sheet.place,
            taken.iter().map(is).collect::<Vec<_>>().join(", ")
        ));
        let unused = || self.among.iter().filter(|&&field| self.get(field).is_none());
        let hint = self.spare().take(SPARE).find_map(|column| {
            let heading = Some(table.heading(column))
                .filter(|heading| Field::of(heading, &self.among).is_none())?;
            let near =
                unused().find(|field| nearest(heading, field.headings(), MISSPELT).is_some())?;
            let question = format!("if {} is the {}, give ", quoted(heading), near.name());
            Some(phrase![question, Setting::column(near.name(), Some(heading))])
        });
        if self.spare().next().is_some() {
            let spare = listed(self.spare().map(|column| table.heading(column)));
            let note = Fault::omission(&table.sheet.place, format!("ignored the columns {spare}"));
            log.notes.push(hint.into_iter().fold(note, Fault::advise));
        }
    }
}

/// Takes the columns of `from` and `to`, by how well each fits its end. `fit(column, side)` is
/// from 0 to 1, or `None` where there are no names to go by.
pub(crate) fn take_ends(
    columns: &mut Columns,
    fit: impl Fn(usize, usize) -> Option<f64>,
) -> Result<[usize; 2], Halt> {
    let scored = |side: usize, end: Field| -> Vec<_> {
        columns
            .name_candidates(end)
            .into_iter()
            .map(|one| (one.column, one.score() + fit(one.column, side).unwrap_or(0.0)))
            .collect()
    };
    let (froms, tos) = (scored(0, Field::From), scored(1, Field::To));
    let pairs = froms.iter().flat_map(|from| {
        tos.iter().filter(|to| to.0 != from.0).map(|to| ([from.0, to.0], from.1 + to.1))
    });
    let ([from, to], _) = best(pairs)
        .ok_or_else(|| columns.missing(if froms.is_empty() { Field::From } else { Field::To }))?;
    columns.take(Field::From, from);
    columns.take(Field::To, to);
    Ok([from, to])
}
