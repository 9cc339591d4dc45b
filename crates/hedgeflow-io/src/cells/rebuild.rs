//! A new sheet from some of the cells of another, which keep their places for messages.

use super::number::decimal_mark;
use super::sheet::{Sheet, Typed};
use crate::faults::{Halt, fault};

/// Any sheet may be rebuilt to this many bytes and cells, or else to 16 times its size.
const MAX_GROWTH: usize = 64 << 20;

impl Sheet {
    /// A cell as [`rebuilt`](Self::rebuilt) takes it.
    pub fn entry(&self, row: usize, column: usize) -> (&str, Typed) {
        (self.cell(row, column), self.type_of(row, column))
    }

    /// A sheet that stands in the place of these rows and columns, with `cell(row, position)` for
    /// the column at each position.
    pub fn rebuilt<'a>(
        &self,
        rows: impl IntoIterator<Item = usize>,
        columns: &[usize],
        mut cell: impl FnMut(usize, usize) -> (&'a str, Typed),
    ) -> Result<Self, Halt> {
        self.rebuild(&mut rows.into_iter(), columns, &mut cell)
    }

    /// Compiled once for all of its callers.
    #[inline(never)]
    fn rebuild<'a>(
        &self,
        rows: &mut dyn Iterator<Item = usize>,
        columns: &[usize],
        cell: &mut dyn FnMut(usize, usize) -> (&'a str, Typed),
    ) -> Result<Self, Halt> {
        let mut sheet = Self::new(self.place.clone(), self.titles.clone(), self.delimiter);
        (sheet.path, sheet.file) = (self.path.clone(), self.file.clone());
        (sheet.is_alone, sheet.is_headed) = (self.is_alone, self.is_headed);
        (sheet.captions, sheet.decimal) = (self.captions.clone(), decimal_mark(self).into());
        sheet.letters = columns.iter().map(|&column| self.letter(column)).collect();
        for row in rows {
            // In a text file, the length of a row shows whether its cells have shifted.
            let end = if self.delimiter.is_some() { self.width(row) } else { usize::MAX };
            for (at, &column) in columns.iter().enumerate() {
                let (text, typed) = cell(row, at);
                if column >= end && text.is_empty() {
                    break;
                }
                sheet.push(text);
                sheet.typed.extend((!self.typed.is_empty()).then_some(typed));
            }
            // Labels that are filled in, and short rows that are filled out, take room.
            let has_grown = sheet.size() > MAX_GROWTH.max(16 * self.size());
            if !sheet.end_row(self.number(row)) || has_grown {
                return Err(fault(&self.place, "written out in full, it is too large to read"));
            }
        }
        Ok(sheet)
    }
}
