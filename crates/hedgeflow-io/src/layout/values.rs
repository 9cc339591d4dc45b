//! The number in a cell, by the decimal mark that the rest of its sheet shows.

use super::view::View;
use crate::cells::number::{self, Reading};
use crate::cells::{Decimal, Sheet, Typed, UNCALCULATED};
use crate::faults::{Fault, Log, Setting, phrase, quoted};
use crate::vocabulary::Field;

/// The likeliest value of a cell, to weigh as evidence. It never goes into a problem.
pub(super) fn guess(sheet: &Sheet, row: usize, column: usize) -> Option<f64> {
    let text = sheet.cell(row, column);
    number::plain(text).or_else(|| match number::read(text)?.0 {
        Reading::Certain(value, _) => Some(value),
        Reading::Either(point, comma) => {
            let has_comma =
                !sheet.is_typed(row, column) && number::decimal_mark(sheet) == Some(Decimal::Comma);
            Some(if has_comma { comma } else { point })
        }
    })
}

impl View<'_> {
    pub fn guess(&self, row: usize, column: usize) -> Option<f64> {
        let (row, column) = self.position(self.rows[row], column);
        guess(self.sheet, row, column)
    }

    #[inline]
    fn type_of(&self, row: usize, column: usize) -> Typed {
        let (row, column) = self.position(self.rows[row], column);
        self.sheet.type_of(row, column)
    }

    pub fn is_percent(&self, row: usize, column: usize) -> bool {
        self.type_of(row, column) == Typed::Percent || self.text(row, column).contains('%')
    }

    /// Whether the top of a column has no fractions.
    pub fn is_whole(&self, column: usize) -> bool {
        (0..self.height().min(500))
            .filter_map(|row| self.guess(row, column))
            .all(|figure| figure.fract() == 0.0)
    }

    /// Whether the top of a column shows a currency.
    pub fn is_money(&self, column: usize) -> bool {
        (0..self.height().min(50)).any(|row| {
            self.type_of(row, column) == Typed::Money || number::is_money(self.text(row, column))
        })
    }

    /// `None` for a blank; NaN, after logging why, for what is no number.
    #[inline]
    pub fn number(&self, row: usize, column: usize, field: Field, log: &mut Log) -> Option<f64> {
        let (line, letter) = self.position(self.rows[row], column);
        if let Some(value) = self.sheet.float(line, letter) {
            return Some(value);
        }
        let text = self.sheet.cell(line, letter);
        number::plain(text)
            .filter(|_| self.sheet.typed.is_empty() || self.type_of(row, column) != Typed::Percent)
            .or_else(|| self.spelled(text, row, column, field, log))
    }

    /// The same, for any text that comes from this cell.
    pub fn spelled(
        &self,
        text: &str,
        row: usize,
        column: usize,
        field: Field,
        log: &mut Log,
    ) -> Option<f64> {
        if number::leaves_out(text, field) {
            if field == Field::Cost && text.starts_with(['n', 'N']) && log.is_first(field) {
                log.note(
                    self.place(row, column),
                    format_args!(
                        "{} was taken as a closed lane, as was any such cell",
                        quoted(text)
                    ),
                );
            }
            return None;
        }
        let (line, letter) = self.position(self.rows[row], column);
        let mark = || self.options.decimal.or_else(|| number::decimal_mark(self.sheet));
        // Where commas part the cells, a point is a decimal point unless the file shows otherwise.
        let has_point = || {
            self.sheet.is_typed(line, letter)
                || (matches!(self.sheet.delimiter, Some(b',') | None)
                    && mark() != Some(Decimal::Comma))
        };
        let is_misplaced = !field.is_share() && self.is_percent(row, column);
        if let Some(value) = text.parse().ok().filter(|value: &f64| {
            value.is_finite() && !is_misplaced && (has_point() || mark() == Some(Decimal::Point))
        }) {
            return Some(value);
        }
        let fault = |problem: String| {
            Fault::new(self.place(row, column), format!("{} {problem}", quoted(text)))
        };
        log.add(match number::read(text) {
            Some(_) if is_misplaced => {
                fault(format!("is a percentage, but {} is an amount", field.name()))
            }
            Some((reading, is_percent)) => {
                let value = match (reading, mark()) {
                    (Reading::Certain(value, _), _)
                    | (Reading::Either(value, _), Some(Decimal::Point))
                    | (Reading::Either(_, value), Some(Decimal::Comma)) => Ok(value),
                    (Reading::Either(value, _), None) if text.contains('.') && has_point() => {
                        Ok(value)
                    }
                    (Reading::Either(point, comma), None) => Err((point, comma)),
                };
                match value {
                    Ok(value) => return Some(if is_percent { hundredth(value) } else { value }),
                    Err((point, comma)) => {
                        let choice = |mark| Setting::with_value("decimal", mark);
                        let doubt = format!(
                            "may be {point} or {comma}, and no other number in the file settles it"
                        );
                        fault(doubt).advise(phrase![
                            "give ",
                            choice("point"),
                            " or ",
                            choice("comma")
                        ])
                    }
                }
            }
            None if text == UNCALCULATED => Fault::new(
                self.place(row, column),
                "it is a formula whose value was never calculated",
            )
            .advise("open the workbook in a spreadsheet, recalculate it and save it"),
            None => fault("is not a number".into()),
        });
        Some(f64::NAN)
    }
}

/// Moves the decimal point, so that 95.1% is the very number that 0.951 is.
pub(super) fn hundredth(value: f64) -> f64 {
    format!("{value}e-2").parse().unwrap_or(value)
}
