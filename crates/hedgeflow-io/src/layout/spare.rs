//! Accounts for the columns that were not used: each is harmless, or gets a warning or a question.

use foldhash::HashSet;

use hedgeflow_model::sorting::sort_by;

use super::columns::{Columns, SPARE};
use super::view::View;
use crate::faults::{Fault, Locate, Log, Phrase, Setting, listed, phrase, quoted};
use crate::names::nearest;
use crate::vocabulary::{Field, Hint, Hints, Role, fold, is_among, is_product};

/// A heading this alike to a known one, by Jaro and Winkler's measure, is probably a slip for it.
const MISSPELT: f64 = 0.93;

/// Up to `most` of a column's values, in order of first sight.
pub(crate) fn distinct<'a>(table: &View<'a>, column: usize, most: usize) -> Vec<&'a str> {
    // A few values are quicker to compare than to hash.
    const FEW: usize = 8;
    let (mut few, mut seen, mut values) = (Vec::<&[u8]>::new(), HashSet::default(), Vec::new());
    for row in 0..table.height() {
        let cell = table.bytes(row, column);
        let is_same = |other: &&[u8]| {
            other.len() == cell.len() && other.iter().zip(cell).all(|(a, b)| a == b)
        };
        if !few.iter().any(is_same) && seen.insert(cell) {
            few.extend((few.len() < FEW).then_some(cell));
            values.push(table.name(row, column));
            if values.len() == most {
                break;
            }
        }
    }
    values
}

/// Asks which of a column's values is meant. `why` says what reading them all would do.
pub(crate) fn choose_rows(table: &View, column: usize, why: &str) -> Fault {
    let (heading, values) = (table.heading(column), distinct(table, column, usize::MAX));
    let cause = format!("{} has {}, {why}", quoted(heading), listed(values.iter().copied()));
    Fault::new(table.place(None, column), cause)
        .advise(phrase!["keep one with ", Setting::filter(heading, values.first().unwrap_or(&""))])
}

pub(super) fn unmodelled_cost(place: impl Locate, heading: &str) -> Fault {
    let (cause, remedy) = match Hints::of(heading).has(Hint::FixedCharge) {
        true => ("a fixed charge, and Hedgeflow models only costs for each unit", ""),
        false => (
            "a further cost, which the plan would leave out",
            "add it to the cost of the lanes, or ",
        ),
    };
    Fault::new(place, format!("{} looks like {cause}", quoted(heading))).advise(phrase![
        remedy,
        "give ",
        Setting::column("ignore", Some(heading)),
        " to plan without it"
    ])
}

impl Columns<'_> {
    /// Asks or warns about a spare column that could change the answer.
    fn account_for(&self, column: usize, role: Role, log: &mut Log) {
        let (table, heading) = (self.table, self.table.heading(column));
        let (hints, ignore) = (Hints::of(heading), Setting::column("ignore", Some(heading)));
        let varies = || distinct(table, column, 2).len() > 1;
        let has_figures = || {
            (0..table.height())
                .any(|row| table.guess(row, column).is_some_and(|figure| figure != 0.0))
        };
        if is_product(heading) && !table.is_chosen_by(column) && varies() {
            let question =
                choose_rows(table, column, "and several products cannot be planned as one");
            let others = ", or give the stock of each to plan them all, or pool them with ";
            return log.add(question.advise(phrase![others, ignore]));
        } else if is_among(&fold(heading), "uom unit unitofmeasure measure metric")
            && table.is_text(column)
            && !table.is_chosen_by(column)
            && varies()
        {
            let question = choose_rows(
                table,
                column,
                "and figures in different units cannot be planned as one",
            );
            return log.add(question.advise(phrase![", or take them as they are with ", ignore]));
        }
        let is_of_network =
            matches!(role, Role::Sources | Role::Destinations | Role::Lanes | Role::Forecast);
        let is_derived = hints.any(&[Hint::Total, Hint::Distance, Hint::Statistic]);
        let is_added = !is_derived
            && match role {
                Role::Sources => hints.any(&[Hint::Cost, Hint::Surcharge]),
                Role::Lanes => {
                    hints.has(Hint::Surcharge) || (hints.has(Hint::Cost) && hints.has(Hint::Making))
                }
                _ => false,
            };
        let what = match () {
            _ if !is_of_network
                && hints.has(Hint::Return)
                && !hints.has(Hint::Statistic)
                && table.is_whole(column)
                && has_figures() =>
            {
                "units that came back"
            }
            _ if !is_of_network
                && hints.has(Hint::Kind)
                && table.is_text(column)
                && !table.is_chosen_by(column)
                && varies() =>
            {
                "several kinds of goods"
            }
            _ if !is_of_network => return,
            _ if (hints.has(Hint::FixedCharge) || is_added) && has_figures() => {
                let question = unmodelled_cost(table.place(None, column), heading);
                let may_be_for_each = role == Role::Sources
                    && !hints.has(Hint::FixedCharge)
                    && self.get(Field::UnitCost).is_none();
                let remedy = phrase![
                    ", or ",
                    Setting::column("unit_cost", Some(heading)),
                    " if it is paid for each unit that leaves"
                ];
                return log.add(if may_be_for_each { question.advise(remedy) } else { question });
            }
            _ if hints.any(&[Hint::Cost, Hint::Surcharge, Hint::Price, Hint::Profit])
                && has_figures() =>
            {
                "a cost or a price"
            }
            _ if role != Role::Forecast
                && (hints.has(Hint::Limit)
                    || Field::of(heading, &[Field::Min, Field::Max]).is_some())
                && has_figures() =>
            {
                "a limit or a range"
            }
            _ if hints.has(Hint::Status)
                && Field::meanings(heading).is_empty()
                && !heading.eq_ignore_ascii_case("state")
                && !table.is_filtered_by(column)
                && varies() =>
            {
                "a mark of which rows count"
            }
            _ => return,
        };
        let doubt = Fault::new(
            table.place(None, column),
            format!("{} looks like {what}, and the plan takes no account of it", quoted(heading)),
        );
        log.warn(doubt.advise(phrase!["if that is right, ", ignore, " says so"]));
    }

    /// Says which column is what, and accounts for the rest.
    #[inline(never)]
    pub fn report(&self, what: &str, role: Role, log: &mut Log) {
        let table = self.table;
        let mut taken: Vec<_> =
            self.taken.iter().filter(|taken| taken.field != Field::Ignore).collect();
        sort_by(&mut taken, |a, b| a.column.cmp(&b.column));
        let mut line = format!("{}: {what}", table.sheet.place);
        for (at, taken) in taken.into_iter().enumerate() {
            let heading = table.heading(taken.column);
            let column = if heading.is_empty() {
                "the column with no heading".into()
            } else {
                quoted(heading)
            };
            line += &format!(
                "{} {column} is {}{}",
                if at == 0 { ";" } else { "," },
                taken.field.name(),
                taken.ground.phrase()
            );
            log.headings.push((
                taken.field,
                table.place(None, taken.column).locate(),
                heading.into(),
            ));
        }
        self.spare().take(SPARE).for_each(|column| self.account_for(column, role, log));
        let spare = listed(
            self.spare()
                .filter(|&column| !table.is_filtered_by(column))
                .map(|column| table.heading(column)),
        );
        if !spare.is_empty() {
            line += &format!("; left out {spare}");
            let note = Fault::omission(&table.sheet.place, format!("ignored the columns {spare}"));
            match self.spare().take(SPARE).find_map(|column| self.slip(table.heading(column))) {
                Some(remedy) => log.warn(note.advise(remedy)),
                None => log.notes.push(note),
            }
        }
        let ignored = listed(self.all(Field::Ignore).map(|column| table.heading(column)));
        if !ignored.is_empty() {
            log.left_out.push(format!("{}: left out the columns {ignored}", table.sheet.place));
        }
        log.understood.push(line);
    }

    /// How to use a column whose heading is nearly that of a field that has none.
    fn slip(&self, heading: &str) -> Option<Phrase> {
        let mut unused = self.among.iter().filter(|&&field| {
            self.get(field).is_none() && !matches!(field, Field::Date | Field::Period)
        });
        let near = unused.find(|field| nearest(heading, field.headings(), MISSPELT).is_some());
        let near = near.filter(|_| Field::of(heading, &self.among).is_none())?.name();
        Some(phrase![
            format!("if {} is the {near}, give ", quoted(heading)),
            Setting::column(near, Some(heading))
        ])
    }
}
