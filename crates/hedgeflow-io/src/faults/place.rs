//! Where a fault lies.

use std::fmt::{self, Display, Write};

use super::phrase::{Phrase, Setting, Spelling, Words, quoted};

/// A file, a row or cell of a table, or a setting.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Place {
    source: Phrase,
    row: Option<usize>,
    column: Option<usize>,
    heading: Option<String>,
    detail: Option<String>,
}

impl Place {
    /// The file, sheet, table or setting. In a problem file it goes on to the field, as in
    /// `bakery.ron, lanes[3], cost`. It is empty for a fault of the input as a whole.
    pub fn source(&self) -> &Phrase {
        &self.source
    }

    /// The row of a table, from 1. A file's header is a row, and a [`Table`](crate::Table)'s is not.
    pub fn row(&self) -> Option<usize> {
        self.row
    }

    /// The column of a table, from 1. It displays as a spreadsheet's letter.
    pub fn column(&self) -> Option<usize> {
        self.column
    }

    /// The heading of the cell.
    pub fn heading(&self) -> Option<&str> {
        self.heading.as_deref()
    }

    pub(crate) fn at_row(self, row: Option<usize>) -> Self {
        Self { row, ..self }
    }

    pub(crate) fn at_column(self, column: usize, heading: Option<&str>) -> Self {
        Self { column: Some(column), heading: heading.map(Into::into), ..self }
    }

    /// Says which value is meant, where the rest does not.
    pub(crate) fn about(self, detail: String) -> Self {
        Self {
            detail: Some(self.detail.map_or(detail.clone(), |first| format!("{first}, {detail}"))),
            ..self
        }
    }

    pub(super) fn spelled(&self, spell: Spelling) -> String {
        let mut text = self.source.spelled(spell);
        self.row.inspect(|row| _ = write!(text, ", row {row}"));
        self.column.inspect(|&column| _ = write!(text, ", column {}", letters(column)));
        self.heading.iter().for_each(|heading| _ = write!(text, " {}", quoted(heading)));
        self.detail.iter().for_each(|detail| _ = write!(text, ", {detail}"));
        text
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.spelled(&Setting::to_string))
    }
}

/// A column's name in a spreadsheet: A, B, …, Z, AA.
fn letters(column: usize) -> String {
    let Some(before) = column.checked_sub(1) else { return String::new() };
    format!("{}{}", letters(before / 26), char::from(b'A' + (before % 26) as u8))
}

/// Knows a place, and spells it out only when there is a fault to report.
pub(crate) trait Locate {
    fn locate(&self) -> Place;
}

impl Locate for Place {
    fn locate(&self) -> Place {
        self.clone()
    }
}

impl<T: Locate + ?Sized> Locate for &T {
    fn locate(&self) -> Place {
        (**self).locate()
    }
}

impl Locate for Phrase {
    fn locate(&self) -> Place {
        Place { source: self.clone(), ..Place::default() }
    }
}

impl Locate for Setting {
    fn locate(&self) -> Place {
        self.clone().into_phrase().locate()
    }
}

macro_rules! named_by_their_text {
    ($($kind:ty),*) => {
        $(impl Locate for $kind {
            fn locate(&self) -> Place {
                self.to_string().into_phrase().locate()
            }
        })*
    };
}

named_by_their_text!(str, String, fmt::Arguments<'_>, std::path::Display<'_>, dyn Display + '_);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_have_a_spreadsheets_letters() {
        assert_eq!(
            [1, 26, 27, 702, 703, 16_384].map(letters),
            ["A", "Z", "AA", "ZZ", "AAA", "XFD"]
        );
    }
}
