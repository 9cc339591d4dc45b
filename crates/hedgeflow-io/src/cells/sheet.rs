//! Cells of text, packed at 4 bytes each beyond the text itself. Blank rows are not kept.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::faults::{Locate, Place};
use crate::format::extension;

/// The decimal mark, which settles a number such as `1,234`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What a workbook says that a cell holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Typed {
    Text,
    Number,
    /// A number that is shown as a percentage. Its text is the share, such as `0.2`.
    Percent,
    /// A number that is shown with a currency.
    Money,
}

/// Stands in the cell of a formula that has never been calculated. Taken as empty or as 0, it would
/// quietly close a lane or make one free.
pub(crate) const UNCALCULATED: &str = "#formula with no saved value";

pub(crate) const MAX_CELLS: usize = 250_000_000;

#[derive(Debug, Default)]
pub(crate) struct Sheet {
    /// `None` for a typed table.
    pub path: Option<PathBuf>,
    /// The file, or the typed table.
    pub file: String,
    /// The file, and the sheet if it is a workbook's.
    pub place: String,
    /// The sheet's name, and the file's without its extension.
    pub titles: Vec<String>,
    /// Whether its file has no other sheet, so that the file's name may say what it holds.
    pub is_alone: bool,
    /// Whether the first row is known to be the header.
    pub is_headed: bool,
    /// `None` unless it is delimited text.
    pub delimiter: Option<u8>,
    /// The decimal mark that the cells show, once it has been looked for.
    pub decimal: OnceCell<Option<Decimal>>,
    /// Each column's position in a workbook, whose empty columns are not kept.
    pub letters: Vec<u32>,
    /// The type of each cell. Empty for delimited text.
    pub typed: Vec<Typed>,
    /// A typed table's columns of floats, by the number of the row, so that their text need not be parsed.
    pub floats: Vec<Option<Arc<[f64]>>>,
    /// The titles just above the table, and then its corner.
    pub captions: Vec<String>,
    text: String,
    /// Where each cell ends in `text`.
    ends: Vec<u32>,
    /// Where each row ends in `ends`, and its number as the user sees it.
    rows: Vec<(u32, u32)>,
}

pub(crate) fn stem(path: &Path) -> String {
    unpacked(path).file_stem().unwrap_or_default().to_string_lossy().into()
}

/// The name without `.gz`.
pub(crate) fn unpacked(path: &Path) -> &Path {
    path.file_stem().filter(|_| extension(path) == "gz").map_or(path, Path::new)
}

#[inline(always)]
pub(crate) fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] | [first @ last]
            if first.is_ascii_graphic() && last.is_ascii_graphic() =>
        {
            text
        }
        _ => trim_slowly(text),
    }
}

fn trim_slowly(text: &str) -> &str {
    text.trim_matches(|c: char| {
        c.is_whitespace() || matches!(c, '\u{FEFF}' | '\u{200B}'..='\u{200F}')
    })
}

impl Sheet {
    pub fn new(place: String, titles: Vec<String>, delimiter: Option<u8>) -> Self {
        Self { place, titles, delimiter, ..Self::default() }
    }

    #[inline]
    pub fn push(&mut self, cell: &str) {
        self.text.push_str(trim(cell));
        self.ends.push(self.text.len() as u32);
    }

    /// With one copy, unless a cell needs trimming.
    #[inline]
    pub fn push_all(&mut self, record: &csv::StringRecord) {
        let (first, mut end, mut is_trim) = (self.ends.len(), self.text.len(), true);
        for cell in record.as_byte_record() {
            if let [first, .., last] | [first @ last] = cell {
                is_trim &= first.is_ascii_graphic() & last.is_ascii_graphic();
            }
            end += cell.len();
            self.ends.push(end as u32);
        }
        if is_trim {
            self.text.push_str(record.as_slice());
        } else {
            self.ends.truncate(first);
            record.iter().for_each(|cell| self.push(cell));
        }
    }

    /// Adds the rows of another part of the same file or table. Returns false if they do not fit.
    #[must_use]
    pub fn append(&mut self, other: &Self) -> bool {
        let (bytes, cells) = (self.text.len() as u32, self.ends.len() as u32);
        self.text.push_str(&other.text);
        self.ends.extend(other.ends.iter().map(|end| bytes + end));
        self.rows.extend(other.rows.iter().map(|&(end, number)| (cells + end, number)));
        self.text.len() <= i32::MAX as usize
    }

    /// Makes room if it can. Blank rows take none, so this may be more than is needed.
    pub fn reserve(&mut self, rows: usize, cells: usize, bytes: usize) {
        _ = (
            self.rows.try_reserve(rows),
            self.ends.try_reserve(cells),
            self.text.try_reserve(bytes.saturating_sub(cells)),
        );
    }

    /// Ends the row, and returns false if the sheet has outgrown its limits.
    #[inline]
    #[must_use]
    pub fn end_row(&mut self, number: u32) -> bool {
        let first = self.start(self.rows.len());
        if self.text.len() == self.offset(first) {
            self.ends.truncate(first);
            self.typed.truncate(first);
        } else {
            self.rows.push((self.ends.len() as u32, number));
        }
        self.ends.len() <= MAX_CELLS && self.text.len() <= i32::MAX as usize
    }

    #[inline]
    fn start(&self, row: usize) -> usize {
        row.checked_sub(1).map_or(0, |before| self.rows[before].0 as usize)
    }

    #[inline]
    fn offset(&self, cell: usize) -> usize {
        cell.checked_sub(1).map_or(0, |before| self.ends[before] as usize)
    }

    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// The cells in a row, empty ones included.
    #[inline]
    pub fn width(&self, row: usize) -> usize {
        self.rows[row].0 as usize - self.start(row)
    }

    #[inline(always)]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let at = self.start(row) + column;
        if at < self.rows[row].0 as usize {
            &self.text[self.offset(at)..self.ends[at] as usize]
        } else {
            ""
        }
    }

    /// The same as bytes, which is quicker.
    #[inline(always)]
    pub fn bytes(&self, row: usize, column: usize) -> &[u8] {
        let at = self.start(row) + column;
        if at < self.rows[row].0 as usize {
            &self.text.as_bytes()[self.offset(at)..self.ends[at] as usize]
        } else {
            &[]
        }
    }

    /// Whether either of a row's first two cells is empty.
    #[inline(always)]
    pub fn has_blank_start(&self, row: usize) -> bool {
        let start = self.start(row);
        match self.ends[start..self.rows[row].0 as usize] {
            [first, second, ..] => first == second || first as usize == self.offset(start),
            _ => true,
        }
    }

    /// All the text of a row, run together.
    #[inline(always)]
    pub fn joined(&self, row: usize) -> &str {
        &self.text[self.offset(self.start(row))..self.offset(self.rows[row].0 as usize)]
    }

    /// The cells of a row that are not empty, with their columns.
    pub fn filled(&self, row: usize) -> impl DoubleEndedIterator<Item = (usize, &str)> {
        (0..self.width(row))
            .map(move |column| (column, self.cell(row, column)))
            .filter(|cell| !cell.1.is_empty())
    }

    #[inline]
    pub fn type_of(&self, row: usize, column: usize) -> Typed {
        let is_there = !self.typed.is_empty() && column < self.width(row);
        if is_there { self.typed[self.start(row) + column] } else { Typed::Text }
    }

    /// The value of a cell, if it is at hand and is finite.
    #[inline]
    pub fn float(&self, row: usize, column: usize) -> Option<f64> {
        let column = self.floats.get(column)?.as_ref()?;
        Some(column[(self.number(row) as usize).checked_sub(1)?]).filter(|value| value.is_finite())
    }

    pub fn is_typed(&self, row: usize, column: usize) -> bool {
        self.type_of(row, column) != Typed::Text
    }

    /// A column's position as the user sees it, from 0.
    pub fn letter(&self, column: usize) -> u32 {
        self.letters.get(column).copied().unwrap_or(column as u32)
    }

    /// Its bytes and its cells together.
    pub(super) fn size(&self) -> usize {
        self.text.len() + self.ends.len()
    }

    pub fn number(&self, row: usize) -> u32 {
        self.rows[row].1
    }

    pub fn row_place(&self, row: usize) -> Place {
        // A typed table numbers its header 0.
        self.place.locate().at_row(Some(self.number(row) as usize).filter(|&number| number > 0))
    }

    pub fn cell_place(&self, row: usize, column: usize, heading: Option<&str>) -> Place {
        self.row_place(row).at_column(self.letter(column) as usize + 1, heading)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_copied_whole_matches_one_pushed_cell_by_cell() {
        for row in
            [["a", "", "b c"], [" a", "b ", "c"], ["é", "\u{A0}1\u{200B}", "\t"], ["", " ", ""]]
        {
            let (mut whole, mut plain) = (Sheet::default(), Sheet::default());
            whole.push_all(&csv::StringRecord::from(&row[..]));
            row.iter().for_each(|cell| plain.push(cell.trim().trim_matches('\u{200B}')));
            assert!(whole.end_row(1) && plain.end_row(1));
            assert_eq!((whole.text, whole.ends, whole.rows), (plain.text, plain.ends, plain.rows));
        }
    }
}
