//! Which column of a table is what.

use super::evidence::{Candidate, Evidence, Ground};
use super::values::hundredth;
use super::view::{View, is_number};
use crate::faults::{Fault, Log, Setting, listed, phrase, quoted};
use crate::names::suggestion;
use crate::options::Options;
use crate::vocabulary::{DEMAND, FIELDS, Field, fold, scale, words};

/// Only this many spare columns are looked into, since a wide table's others hold figures.
pub(super) const SPARE: usize = 30;
/// No yield, service level or coefficient of variation is 10, and none that is written in percent is less.
const LEAST_PERCENT: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Taken {
    pub field: Field,
    pub column: usize,
    pub ground: Ground,
}

#[derive(Clone)]
pub(crate) struct Columns<'a> {
    pub table: &'a View<'a>,
    pub(super) among: Vec<Field>,
    pub(super) taken: Vec<Taken>,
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
        .or_else(|| Field::loosely(heading, among))
        .filter(|&field| field != Field::Ignore || among.contains(&field))
}

fn rivals(table: &View, field: Field, columns: [usize; 2]) -> Fault {
    let (name, [first, second]) = (field.name(), columns.map(|column| table.heading(column)));
    let cause = format!("{} and {} both look like the {name}", quoted(first), quoted(second));
    Fault::new(table.place(None, columns[1]), cause)
        .advise(phrase!["choose with ", Setting::column(name, Some(first))])
}

/// Whether the user has said to leave out the column or row with this label.
pub(crate) fn is_ignored(options: &Options, label: &str) -> bool {
    stated(options, label, &[], false).is_some()
}

impl<'a> Columns<'a> {
    /// Recognises `among` by their headings. The columns of names are left for [`take`](Self::take).
    pub fn new(table: &'a View<'a>, among: &[Field], first: usize, log: &mut Log) -> Self {
        let (options, mut taken) = (table.options, Vec::<Taken>::new());
        let of_names = [Field::Name, Field::From, Field::To];
        // A heading given in full wins over one that matches only without its unit, both over a
        // synonym, and all over a synonym among other words.
        for pass in 0..4 {
            let settled = taken.clone();
            for column in (first..table.width())
                .filter(|&column| settled.iter().all(|taken| taken.column != column))
            {
                let heading = table.heading(column);
                let (field, ground) = match pass {
                    0 | 1 => (stated(options, heading, among, pass == 0), Ground::Stated),
                    2 => (
                        Field::of(heading, among).filter(|field| !of_names.contains(field)),
                        Ground::Heading,
                    ),
                    _ => (Field::loosely(heading, among), Ground::Heading),
                };
                // A spread in percent is a share of the mean.
                let field = field.map(|field| {
                    if field == Field::Sd && heading.contains('%') { Field::Cv } else { field }
                });
                let Some(field) = field.filter(|&field| {
                    field == Field::Ignore || settled.iter().all(|taken| taken.field != field)
                }) else {
                    continue;
                };
                match taken.iter().find(|taken| {
                    taken.field == field && !matches!(field, Field::Ignore | Field::Period)
                }) {
                    Some(other) => log.add(rivals(table, field, [other.column, column])),
                    None => taken.push(Taken { field, column, ground }),
                }
            }
        }
        let is_in_percent = |&&Taken { field, column, .. }: &&Taken| {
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
        let in_percent = taken.iter().filter(is_in_percent).map(|taken| taken.column).collect();
        let fills = options
            .fills
            .iter()
            .filter_map(|(name, value)| Some((Field::named(name)?, *value)))
            .chain(options.stock.map(|stock| (Field::Stock, stock)))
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

    /// The same columns in a view with other rows.
    pub fn over(self, table: &'a View<'a>) -> Self {
        Self { table, ..self }
    }

    /// Asks which of two columns is `field`.
    pub fn rivals(&self, field: Field, columns: [usize; 2]) -> Fault {
        rivals(self.table, field, columns)
    }

    pub fn get(&self, field: Field) -> Option<usize> {
        self.all(field).next()
    }

    pub fn all(&self, field: Field) -> impl Iterator<Item = usize> {
        self.taken.iter().filter(move |taken| taken.field == field).map(|taken| taken.column)
    }

    pub fn is_stated(&self, field: Field) -> bool {
        self.taken.iter().any(|taken| taken.field == field && taken.ground == Ground::Stated)
    }

    pub fn take(&mut self, field: Field, column: usize, ground: Ground) {
        self.taken.retain(|taken| taken.column != column);
        self.taken.push(Taken { field, column, ground });
    }

    pub fn release(&mut self, field: Field) {
        self.taken.retain(|taken| taken.field != field);
    }

    pub fn set_aside(&mut self, columns: impl Iterator<Item = usize>) {
        columns.for_each(|column| self.is_aside[column] = true);
        self.taken.retain(|taken| !self.is_aside[taken.column]);
    }

    pub fn spare(&self) -> impl Iterator<Item = usize> {
        (0..self.table.width()).filter(|&column| {
            !self.is_aside[column] && self.taken.iter().all(|taken| taken.column != column)
        })
    }

    pub fn fill(&self, field: Field) -> Option<f64> {
        self.fills.iter().rev().find(|fill| fill.0 == field).map(|fill| fill.1)
    }

    pub fn filled_fields(&self) -> impl Iterator<Item = Field> {
        self.fills.iter().map(|fill| fill.0)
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
        Some(match field {
            _ if !field.is_share() => value * self.scale(field),
            _ if self.table.is_percent(row, column) => value,
            _ if self.in_percent.contains(&column) => hundredth(value),
            Field::Gain | Field::MinService | Field::Cv if value >= LEAST_PERCENT => {
                self.large_share(value, row, column, field, log)
            }
            _ => value,
        })
    }

    /// A yield of 98 means 98%. A gain may turn cases into units, and so stays as it is.
    #[cold]
    fn large_share(
        &self,
        value: f64,
        row: usize,
        column: usize,
        field: Field,
        log: &mut Log,
    ) -> f64 {
        let (place, heading) = (self.table.place(row, column), fold(self.table.heading(column)));
        let is_multiplier = heading.contains("gain") || heading.contains("multiplier");
        if value > 100.0 || (is_multiplier && value < 50.0) {
            return value;
        } else if log.is_first(field) {
            log.warn(match is_multiplier {
                true => Fault::new(
                    place,
                    format!("{value} units were taken to arrive for each one sent"),
                )
                .advise("if it is a percentage, add % to the heading"),
                false => Fault::new(
                    place,
                    format!("{value} was taken as {value}%, as was any such cell"),
                )
                .advise("add % to the heading to say so"),
            });
        }
        if is_multiplier { value } else { hundredth(value) }
    }

    /// What the figures of a field are multiplied by. A spread is in the unit of its demand.
    #[inline]
    pub fn scale(&self, field: Field) -> f64 {
        if !self.table.options.converts_units || !field.is_amount() {
            return 1.0;
        }
        let own = |field: Field| {
            self.get(field)
                .map(|column| scale(self.table.heading(column)))
                .filter(|&scale| scale > 1.0)
        };
        let scale =
            own(field).or(own(Field::Demand).filter(|_| DEMAND.contains(&field))).unwrap_or(1.0);
        if field == Field::Variance { scale * scale } else { scale }
    }

    /// The columns that may hold the names at one end of a lane.
    pub fn name_candidates(&self, end: Field) -> Vec<Candidate> {
        if let Some(column) = self.get(end).or(self.get(Field::Name)) {
            return vec![Candidate { column, heading: Some(Evidence::Stated), is_text: false }];
        }
        let mentions_end = |column: usize| {
            words(self.table.heading(column)).iter().any(|word| Field::of(word, &[end]).is_some())
        };
        let candidate = |column: usize| Candidate {
            column,
            heading: match Field::of(self.table.heading(column), &[end, Field::Name]) {
                Some(field) => {
                    Some(if field == end { Evidence::EndHeading } else { Evidence::NameHeading })
                }
                None => (mentions_end(column) && self.table.is_text(column))
                    .then_some(Evidence::NameHeading),
            },
            is_text: self.table.is_text(column),
        };
        self.spare().take(SPARE).map(candidate).collect()
    }
}
