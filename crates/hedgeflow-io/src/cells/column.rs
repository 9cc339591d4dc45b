//! A column of one type, and how its cells are spelled in a sheet.

use std::sync::Arc;

use jiff::SignedDuration;
use jiff::civil::Date;

use super::sheet::{Sheet, Typed};

/// In seconds.
pub(super) const DAY: i64 = 86_400;
const EPOCH: Date = Date::constant(1970, 1, 1);
const NO_TIME: i64 = i64::MIN;
/// Whole numbers below this size fit an `i64`, and are spelled without a point, as names are.
const EXACT: f64 = 9e18;
/// The most bytes that a number or a time is spelled in.
const LONGEST: usize = 24;

/// Each kind is held in few bytes, since fresh memory costs more than the work that is done on it.
#[derive(Debug, Clone)]
enum Values {
    /// All the text run together, and where each cell ends. Text too long for that is too long for a sheet.
    Text(String, Vec<u32>),
    Numbers(Arc<[f64]>),
    /// With whether each is there.
    Integers(Vec<i64>, Vec<bool>),
    /// With whether any is not at midnight. If none is, they are plain dates.
    Times(Vec<i64>, bool),
}

/// One column of a [`Table`](super::Table). A missing value is an empty cell.
#[derive(Debug, Clone)]
pub struct Column(Values);

impl Column {
    /// Names, or anything else that a person might type. Numbers in it are read as in a file.
    pub fn text<T: AsRef<str>>(cells: impl IntoIterator<Item = Option<T>>) -> Self {
        let mut text = String::new();
        let end = |cell: Option<T>| {
            text.push_str(cell.as_ref().map_or("", T::as_ref));
            text.len() as u32
        };
        let ends = cells.into_iter().map(end).collect();
        Self(Values::Text(text, ends))
    }

    /// The same from cells that are run together, and the byte at which each ends. There is none unless those
    /// ends are in order, and each lies between two characters.
    pub fn joined(text: impl Into<String>, ends: impl IntoIterator<Item = usize>) -> Option<Self> {
        let (text, mut start, mut is_sound) = (text.into(), 0, true);
        let checked = |end: usize| {
            is_sound &= std::mem::replace(&mut start, end) <= end && text.is_char_boundary(end);
            end as u32
        };
        let ends = ends.into_iter().map(checked).collect();
        is_sound.then_some(Self(Values::Text(text, ends)))
    }

    /// Numbers, of which NaN is missing. Each is read exactly, whatever the decimal mark.
    pub fn numbers(cells: impl IntoIterator<Item = f64>) -> Self {
        Self(Values::Numbers(cells.into_iter().collect()))
    }

    /// Whole numbers, which keep every digit where they are names.
    pub fn integers(cells: impl IntoIterator<Item = Option<i64>>) -> Self {
        let (values, are_there) =
            cells.into_iter().map(|own| (own.unwrap_or(0), own.is_some())).unzip();
        Self(Values::Integers(values, are_there))
    }

    /// Dates or times in the years 1 to 9999, in seconds since the start of 1970 on the local clock.
    pub fn times(cells: impl IntoIterator<Item = Option<i64>>) -> Self {
        let mut has_clock = false;
        let held = |cell: Option<i64>| {
            has_clock |= cell.is_some_and(|seconds| seconds % DAY != 0);
            cell.map_or(NO_TIME, |seconds| seconds.max(NO_TIME + 1))
        };
        let cells = cells.into_iter().map(held).collect();
        Self(Values::Times(cells, has_clock))
    }

    pub(super) fn len(&self) -> usize {
        match &self.0 {
            Values::Text(_, ends) => ends.len(),
            Values::Numbers(cells) => cells.len(),
            Values::Integers(cells, _) | Values::Times(cells, _) => cells.len(),
        }
    }

    pub(super) fn typed(&self) -> Typed {
        let is_number = matches!(self.0, Values::Numbers(_) | Values::Integers(..));
        if is_number { Typed::Number } else { Typed::Text }
    }

    pub(super) fn floats(&self) -> Option<Arc<[f64]>> {
        if let Values::Numbers(cells) = &self.0 { Some(cells.clone()) } else { None }
    }

    /// The least and the most text that its cells come to, before they are trimmed.
    pub(super) fn bytes(&self) -> [usize; 2] {
        if let Values::Text(text, _) = &self.0 {
            [text.len(); 2]
        } else {
            [0, LONGEST * self.len()]
        }
    }

    /// The first row with a time that is out of range.
    pub(super) fn stray_time(&self) -> Option<usize> {
        let Values::Times(cells, _) = &self.0 else { return None };
        let is_stray = |&at: &i64| at != NO_TIME && date(at).is_none();
        let present = cells.iter().filter(|&&at| at != NO_TIME);
        let ends = present.fold([0; 2], |[least, most], &at| [at.min(least), at.max(most)]);
        ends.iter().any(is_stray).then(|| cells.iter().position(is_stray))?
    }
}

fn date(seconds: i64) -> Option<Date> {
    let since = SignedDuration::from_secs(seconds.div_euclid(DAY).checked_mul(DAY)?);
    EPOCH.checked_add(since).ok().filter(|date| date.year() > 0)
}

/// Spells the cells of one column.
pub(super) struct Speller<'a> {
    values: &'a Values,
    /// The last time, which the next row often has too.
    last: (i64, String),
}

impl<'a> Speller<'a> {
    pub fn new(Column(values): &'a Column) -> Self {
        Self { values, last: (NO_TIME, String::new()) }
    }

    #[inline]
    pub fn push(&mut self, row: usize, sheet: &mut Sheet) {
        match self.values {
            Values::Text(text, ends) => {
                let start = row.checked_sub(1).map_or(0, |before| ends[before]);
                sheet.push(&text[start as usize..ends[row] as usize])
            }
            Values::Numbers(cells) => match cells[row] {
                cell if cell.is_nan() => sheet.push(""),
                cell if cell.abs() < EXACT && cell as i64 as f64 == cell => {
                    sheet.push(itoa::Buffer::new().format(cell as i64))
                }
                cell => sheet.push(zmij::Buffer::new().format(cell)),
            },
            Values::Integers(_, are_there) if !are_there[row] => sheet.push(""),
            Values::Integers(cells, _) => sheet.push(itoa::Buffer::new().format(cells[row])),
            Values::Times(cells, has_clock) => {
                if cells[row] != self.last.0 {
                    self.last.0 = cells[row];
                    spell_time(cells[row], *has_clock, &mut self.last.1);
                }
                sheet.push(&self.last.1)
            }
        }
    }
}

/// As in `2026-03-28 17:05:00`. A time that is missing, or is out of range, is no text.
fn spell_time(seconds: i64, has_clock: bool, text: &mut String) {
    text.clear();
    let Some(date) = date(seconds) else { return };
    let (year, second) = (i64::from(date.year()), seconds.rem_euclid(DAY));
    let day = [year / 100, year % 100, date.month().into(), date.day().into()];
    let pairs = day.into_iter().chain([second / 3600, second / 60 % 60, second % 60]);
    let marks = ["", "", "-", "-", " ", ":", ":"];
    for (pair, mark) in pairs.zip(&marks[..if has_clock { marks.len() } else { day.len() }]) {
        text.extend(
            mark.chars().chain([pair / 10, pair % 10].map(|digit| char::from(b'0' + digit as u8))),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn joined_text_is_the_same_as_its_cells_or_is_refused() {
        let (joined, cells) =
            (Column::joined("aéb", [1, 1, 4]), Column::text([Some("a"), None, Some("éb")]));
        assert_eq!(format!("{joined:?}"), format!("{:?}", Some(cells)));
        assert!([[1, 2], [3, 1], [1, 5]].iter().all(|&ends| Column::joined("aéb", ends).is_none()));
    }
}
