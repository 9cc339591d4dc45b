//! The table within a sheet: its header, and the rows and columns that hold data.

use crate::cells::{Sheet, Typed, UNCALCULATED, number};
use crate::faults::{Halt, Locate, Log, Place};
use crate::filters::Comparison;
use crate::options::Options;
use crate::vocabulary::is_sign;

/// This many cells stand for a column.
const SAMPLED: usize = 500;
/// This many show whether it is text.
const TYPED: usize = 100;

/// A view of a sheet. Where it is transposed, its rows are the sheet's columns.
#[derive(Clone)]
pub(crate) struct View<'a> {
    pub sheet: &'a Sheet,
    pub options: &'a Options,
    pub(super) header: u32,
    pub(super) rows: Vec<u32>,
    pub(super) columns: Vec<u32>,
    pub(super) is_transposed: bool,
}

pub(crate) fn is_number(text: &str) -> bool {
    number::plain(text).is_some()
        || (text.bytes().any(|byte| byte.is_ascii_digit() || byte == b'-' || !byte.is_ascii())
            && number::read(text).is_some())
}

/// Whether a cell stands where a number would: it is one, or says that there is none.
pub(super) fn is_figure(text: &str) -> bool {
    !text.is_empty()
        && (is_number(text) || number::is_blank(text) || is_sign(text) || text == UNCALCULATED)
}

/// "X" and "M" close a lane, but are names as often.
pub(super) fn is_plainly_figure(text: &str) -> bool {
    is_figure(text) && !text.bytes().all(|byte| byte.is_ascii_alphabetic())
}

/// Whether more of some cells are text than are figures.
pub(super) fn is_text<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let vote = |cell: &str| if is_figure(cell) { -i32::from(is_plainly_figure(cell)) } else { 1 };
    cells.map(vote).sum::<i32>() > 0
}

#[inline]
pub(crate) fn is_total(text: &str) -> bool {
    matches!(text.as_bytes().first(), Some(b'T' | b't' | b'G' | b'g' | b'S' | b's'))
        && text.len() < 16
        && {
            let text = text.trim_end_matches(':');
            [
                "total",
                "totals",
                "grand total",
                "subtotal",
                "sum",
                "summe",
                "gesamt",
                "totaal",
                "totale",
            ]
            .iter()
            .any(|word| text.eq_ignore_ascii_case(word))
        }
}

/// A name without the guards that keep a spreadsheet from taking it as a formula or a number.
#[inline]
pub(crate) fn unguarded(text: &str) -> &str {
    match text.as_bytes() {
        [b'\'', b'=' | b'+' | b'-' | b'@' | b'\'', ..] => &text[1..],
        [b'=', b'"', inner @ .., b'"'] if inner.iter().all(u8::is_ascii_digit) => {
            &text[2..text.len() - 1]
        }
        _ => text,
    }
}

impl<'a> View<'a> {
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    /// The first column becomes the header.
    pub fn transposed(&self) -> Self {
        let columns = [self.header].into_iter().chain(self.rows.iter().copied()).collect();
        Self {
            header: self.columns[0],
            rows: self.columns[1..].into(),
            columns,
            is_transposed: !self.is_transposed,
            ..*self
        }
    }

    /// Some of the rows, with the first column and some of the others.
    pub fn select(
        &self,
        has_row: impl Fn(usize) -> bool,
        has_column: impl Fn(usize) -> bool,
    ) -> Self {
        let rows =
            (0..self.height()).filter(|&row| has_row(row)).map(|row| self.rows[row]).collect();
        let columns = (0..self.width())
            .filter(|&column| column == 0 || has_column(column))
            .map(|column| self.columns[column])
            .collect();
        Self { rows, columns, ..*self }
    }

    /// Without some of the columns, of which the first may be one.
    pub fn without(&self, is_dropped: impl Fn(usize) -> bool) -> Self {
        let kept = (0..self.width()).filter(|&column| !is_dropped(column));
        Self {
            rows: self.rows.clone(),
            columns: kept.map(|column| self.columns[column]).collect(),
            ..*self
        }
    }

    /// These rows, read under other options.
    pub fn part<'b>(&'b self, rows: &[u32], options: &'b Options) -> View<'b> {
        let rows = rows.iter().map(|&row| self.rows[row as usize]).collect();
        View { rows, columns: self.columns.clone(), options, ..*self }
    }

    /// A row's position in the sheet.
    #[inline]
    pub fn line(&self, row: usize) -> usize {
        self.rows[row] as usize
    }

    #[inline]
    pub(super) fn position(&self, row: u32, column: usize) -> (usize, usize) {
        let (row, column) = (row as usize, self.columns[column] as usize);
        if self.is_transposed { (column, row) } else { (row, column) }
    }

    pub fn heading(&self, column: usize) -> &'a str {
        let (row, column) = self.position(self.header, column);
        unguarded(self.sheet.cell(row, column))
    }

    #[inline(always)]
    pub fn text(&self, row: usize, column: usize) -> &'a str {
        let (row, column) = self.position(self.rows[row], column);
        self.sheet.cell(row, column)
    }

    /// The same as bytes, for a quick pass over a whole column.
    #[inline(always)]
    pub(super) fn bytes(&self, row: usize, column: usize) -> &'a [u8] {
        let (row, column) = self.position(self.rows[row], column);
        self.sheet.bytes(row, column)
    }

    #[inline]
    pub fn name(&self, row: usize, column: usize) -> &'a str {
        unguarded(self.text(row, column))
    }

    /// Some cells of a column that are not empty, from all along it.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &'a str> {
        // An irregular stride, so as not to keep step with rows that repeat in a cycle.
        let rows = (0..self.height().min(SAMPLED)).map(|k| {
            if self.height() <= SAMPLED {
                k
            } else {
                (k as f64 * 0.618_033_988_749_895).fract().mul_add(self.height() as f64, 0.0)
                    as usize
            }
        });
        rows.map(move |row| self.name(row, column)).filter(|name| !name.is_empty())
    }

    /// Whether most of a column is neither numbers nor blank.
    pub fn is_text(&self, column: usize) -> bool {
        is_text(self.sample(column).take(TYPED))
    }

    /// Whether rows that agree in the first of two columns agree in the second.
    pub fn determines(&self, [key, other]: [usize; 2]) -> bool {
        let mut seen = foldhash::HashMap::default();
        let rows = (0..self.height()).filter(|&row| !self.text(row, other).is_empty());
        rows.into_iter().all(|row| {
            *seen.entry(self.text(row, key)).or_insert(self.text(row, other))
                == self.text(row, other)
        })
    }

    /// The table as a sheet of its own, with a first column that has this value in every row.
    pub fn with_column(&self, heading: &'a str, value: &'a str) -> Result<Sheet, Halt> {
        let columns: Vec<_> =
            [0].into_iter().chain(self.columns.iter().map(|&column| column as usize)).collect();
        let rows =
            [self.header].into_iter().chain(self.rows.iter().copied()).map(|row| row as usize);
        let mut sheet = self.sheet.rebuilt(rows, &columns, |row, at| match at {
            0 => (if row == self.header as usize { heading } else { value }, Typed::Text),
            _ => self.sheet.entry(row, columns[at]),
        })?;
        sheet.is_headed = true;
        Ok(sheet)
    }

    /// Whether the user kept or left out rows by this column.
    pub fn is_filtered_by(&self, column: usize) -> bool {
        self.options.filters.iter().any(|filter| filter.is_about(self.heading(column)))
    }

    /// Whether the user named each value of this column that is kept, and so knows that they are read together.
    pub fn is_chosen_by(&self, column: usize) -> bool {
        let mut named =
            self.options.filters.iter().filter(|own| own.comparison == Comparison::Equal);
        named.any(|filter| filter.is_about(self.heading(column)))
    }

    /// With every row of its table, whatever a filter left out.
    pub fn unfiltered(&self) -> Option<Self> {
        let rows = Self::find(self.sheet, self.options, &mut Log::default()).ok()?.rows;
        Some(Self { rows, columns: self.columns.clone(), ..*self })
    }

    /// The file, sheet, row and column of a cell; or of the heading, for a row of `None`.
    pub fn place(&self, row: impl Into<Option<usize>>, column: usize) -> CellPlace<'_> {
        CellPlace { view: self, row: row.into(), column }
    }
}

/// A cell or a heading of a view, which costs nothing to pass until there is a fault.
#[derive(Clone, Copy)]
pub(crate) struct CellPlace<'a> {
    view: &'a View<'a>,
    row: Option<usize>,
    column: usize,
}

impl Locate for CellPlace<'_> {
    fn locate(&self) -> Place {
        let Self { view, row, column } = *self;
        let (line, letter) = view.position(row.map_or(view.header, |row| view.rows[row]), column);
        let heading =
            Some(view.heading(column)).filter(|heading| row.is_some() && !heading.is_empty());
        view.sheet.cell_place(line, letter, heading)
    }
}
