//! The number in a cell, by the decimal mark that the rest of its sheet shows.

use super::view::View;
use crate::cells::Decimal;
use crate::cells::number::{self, Reading};
use crate::faults::{Fault, Log, Setting, phrase, quoted};
use crate::vocabulary::Field;

impl View<'_> {
    /// `None` for a blank; NaN, after logging why, for what is no number.
    #[inline]
    pub fn number(&self, row: usize, column: usize, field: Field, log: &mut Log) -> Option<f64> {
        let text = self.text(row, column);
        number::plain(text).or_else(|| self.spelled(text, row, column, field, log))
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
            if field == Field::Cost
                && text.starts_with(['n', 'N'])
                && !std::mem::replace(&mut log.has_noted_closed_lane, true)
            {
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
        if let Some(value) = text.parse().ok().filter(|value: &f64| {
            value.is_finite() && (has_point() || mark() == Some(Decimal::Point))
        }) {
            return Some(value);
        }
        let fault = |problem: String| {
            Fault::new(self.place(row, column), format!("{} {problem}", quoted(text)))
        };
        log.add(match number::read(text) {
            Some((_, true)) if !field.is_share() => {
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
            None => fault("is not a number".into()),
        });
        Some(f64::NAN)
    }
}

/// Moves the decimal point, so that 95.1% is the very number that 0.951 is.
pub(super) fn hundredth(value: f64) -> f64 {
    format!("{value}e-2").parse().unwrap_or(value)
}
