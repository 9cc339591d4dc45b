//! Finds the table in a sheet: its header, and which rows and columns hold data.

use std::fmt::{self, Display};

use super::fields::{Field, fold};
use super::number::{self, Reading};
use super::sheet::Sheet;
use crate::error::{Log, fault, quoted};
use crate::{Decimal, Error, Reader};

/// The header is among this many rows from the top.
const TOP: usize = 40;

/// A view of a sheet. Where it is transposed, its rows are the sheet's columns.
#[derive(Clone)]
pub(super) struct Table<'a> {
    pub sheet: &'a Sheet,
    pub reader: &'a Reader,
    header: u32,
    rows: Vec<u32>,
    columns: Vec<u32>,
    is_transposed: bool,
}

pub(super) fn is_number(text: &str) -> bool {
    number::read(text).is_some()
}

#[inline]
pub(super) fn is_total(text: &str) -> bool {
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
pub(super) fn unguarded(text: &str) -> &str {
    match text.as_bytes() {
        [b'\'', b'=' | b'+' | b'-' | b'@' | b'\'', ..] => &text[1..],
        [b'=', b'"', inner @ .., b'"'] if inner.iter().all(u8::is_ascii_digit) => {
            &text[2..text.len() - 1]
        }
        _ => text,
    }
}

/// The first row that is as wide as the data, unless a row just below it reads more like a header.
fn find_header(sheet: &Sheet) -> Option<usize> {
    let shape = |row: usize| {
        (sheet.filled(row).next_back().map_or(0, |cell| cell.0), sheet.filled(row).count())
    };
    let mut shapes: Vec<_> =
        (0..sheet.height().min(200)).map(shape).filter(|shape| shape.1 > 1).collect();
    shapes.sort_unstable();
    let (last, filled) = *shapes.get(shapes.len() / 2)?;
    let known = |row: usize| {
        sheet.filled(row).take(50).filter(|cell| !Field::meanings(cell.1).is_empty()).count()
    };
    let numbers = |row: usize| sheet.filled(row).take(50).any(|cell| is_number(cell.1));
    let is_wide = |row: usize| match shape(row) {
        (own_last, 1) => {
            own_last == last
                && filled == 2
                && sheet.filled(row + 1).count() == 2
                && numbers(row + 1)
        }
        (own_last, own) => {
            (own_last >= last && 2 * own > filled)
                || ((known(row) >= 2 || own >= 3)
                    && !numbers(row)
                    && own + 2 >= filled
                    && numbers(row + 1))
        }
    };
    let top = (sheet.height() - 1).min(TOP);
    let first =
        (0..top).find(|&row| is_wide(row)).or_else(|| (0..=top).find(|&row| shape(row).1 > 1))?;
    // Lines such as "Exported:,2024-01-05" are as wide as a table of two columns.
    let is_preamble = |row: usize| shape(row).1 <= 2;
    let better = (first + 1..top)
        .take_while(|&row| is_preamble(row - 1))
        .take(8)
        .find(|&row| known(row) >= 2 && !numbers(row));
    Some(better.filter(|_| known(first) < 2).unwrap_or(first))
}

impl<'a> Table<'a> {
    pub fn find(sheet: &'a Sheet, reader: &'a Reader, log: &mut Log) -> Result<Self, Error> {
        let header = find_header(sheet)
            .or_else(|| (sheet.height() > 1 && sheet.filled(0).count() == 1).then_some(0));
        let header = header.ok_or_else(|| fault(&sheet.place, "no table was found; one needs a row of headings, and commas, semicolons or tabs between its cells"))?;
        let mut table = Self {
            sheet,
            reader,
            header: header as u32,
            rows: Vec::new(),
            columns: Vec::new(),
            is_transposed: false,
        };
        table.find_rows(log);
        table.check_widths(log);
        let width = table
            .rows
            .iter()
            .map(|&row| sheet.width(row as usize))
            .fold(sheet.width(header), usize::max);
        let mut is_used: Vec<_> =
            (0..width).map(|column| !sheet.cell(header, column).is_empty()).collect();
        if is_used.contains(&false) {
            table.rows.iter().for_each(|&row| {
                sheet.filled(row as usize).for_each(|cell| is_used[cell.0] = true)
            });
        }
        table.columns = (0..width as u32).filter(|&column| is_used[column as usize]).collect();
        if table.has_row_numbers() {
            table.columns.remove(0);
        }
        // A grid's labels need not be its first column.
        let is_labels = |&column: &usize| {
            table.is_text(column) && Field::of(table.heading(column), &[Field::Ignore]).is_none()
        };
        if let [labels] =
            (0..table.width().min(50)).filter(is_labels).take(2).collect::<Vec<_>>()[..]
            && !table.heading(0).is_empty()
            && (table.heading(labels).is_empty() || table.heading(labels).contains(['\\', '/']))
        {
            table.columns[..=labels].rotate_right(1);
        }
        Ok(table)
    }

    /// Leaves out repeats of the header, totals, comments and footnotes.
    fn find_rows(&mut self, log: &mut Log) {
        let (sheet, header) = (self.sheet, self.header as usize);
        let is_lone =
            |row: usize| sheet.filled(header).count() > 1 && sheet.filled(row).count() == 1;
        let is_remark = |row: usize| {
            let text = sheet.joined(row);
            let is_apart = sheet.number(row) > sheet.number(row - 1) + 1;
            is_lone(row)
                && !is_number(text)
                && (is_apart
                    || text.contains(':')
                    || text.starts_with(['#', '*', '(', '©', '`'])
                    || text.split(' ').count() > 3)
        };
        let end = (header + 1..sheet.height())
            .rev()
            .take_while(|&row| is_lone(row))
            .filter(|&row| is_remark(row))
            .last()
            .unwrap_or(sheet.height());
        let (mut skipped, heading_text) = (Vec::new(), sheet.joined(header));
        self.rows.reserve(end - header);
        for row in header + 1..end {
            let text = sheet.joined(row);
            let is_totals = || {
                let mut cells = sheet.filled(row).map(|cell| cell.1);
                cells.next().is_some_and(is_total)
                    && cells.all(|cell| is_number(cell) || number::is_blank(cell))
            };
            match text.as_bytes() {
                [b'#', ..] if is_lone(row) => skipped.push(row),
                [b'T' | b't', b'O' | b'o', ..]
                | [b'G' | b'g', ..]
                | [b'S' | b's', b'U' | b'u', ..]
                    if is_totals() =>
                {
                    skipped.push(row)
                }
                _ if text == heading_text && sheet.filled(row).eq(sheet.filled(header)) => {}
                _ => self.rows.push(row as u32),
            }
        }
        skipped.extend(end..sheet.height());
        if let Some(&first) = skipped.first() {
            let more = if skipped.len() > 1 {
                format!(", with {} more such rows", skipped.len() - 1)
            } else {
                String::new()
            };
            let label = sheet.filled(first).next().map_or("", |cell| cell.1);
            log.note(
                format_args!("{}, row {}", sheet.place, sheet.number(first)),
                format_args!("{} was ignored as a total or a remark{more}", quoted(label)),
            );
        }
    }

    /// In a text file, a row of the wrong length has probably had its cells shifted.
    fn check_widths(&self, log: &mut Log) {
        let (sheet, header) = (self.sheet, self.header as usize);
        let (least, most) =
            (sheet.filled(header).next_back().map_or(0, |cell| cell.0 + 1), sheet.width(header));
        let rows =
            || self.rows.iter().map(|&row| row as usize).filter(|_| sheet.delimiter.is_some());
        let place = |row: usize| format!("{}, row {}", sheet.place, sheet.number(row));
        for row in rows()
            .filter(|&row| sheet.width(row) > most && sheet.filled(row).any(|cell| cell.0 >= most))
            .take(20)
        {
            log.fault(place(row), format_args!("it has {} cells, but the header has {most}; put quotes round a name or number that holds the separator", sheet.width(row)));
        }
        // Some programs leave out the empty cells at the end of every row.
        let mut short = rows().filter(|&row| sheet.width(row) < least);
        match (short.next(), short.count()) {
            (Some(row), 0) => log.fault(place(row), format_args!("it has {} cells, but the header has {least}; add a separator for each empty cell", sheet.width(row))),
            (Some(row), more) => log.note(place(row), format_args!("this row and {more} more are shorter than the header; their last cells were taken as empty")),
            _ => {}
        }
    }

    /// Whether the first column only counts the rows, as a data frame's index does.
    fn has_row_numbers(&self) -> bool {
        let counts_from = |first: usize| {
            (0..self.height()).all(|row| self.text(row, 0).parse() == Ok(first + row))
        };
        self.width() > 2
            && self.height() > 0
            && ["", "unnamed0", "index", "no"].contains(&&*fold(self.heading(0)))
            && !is_number(self.text(0, 1))
            && !number::is_blank(self.text(0, 1))
            && (counts_from(0) || counts_from(1))
    }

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

    #[inline]
    fn position(&self, row: u32, column: usize) -> (usize, usize) {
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

    #[inline]
    pub fn name(&self, row: usize, column: usize) -> &'a str {
        unguarded(self.text(row, column))
    }

    /// Up to 500 cells of a column that are not empty, from all along it.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &'a str> {
        // An irregular stride, so as not to keep step with rows that repeat in a cycle.
        let rows = (0..self.height().min(500)).map(|k| {
            if self.height() <= 500 {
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
        self.sample(column)
            .map(|cell| if is_number(cell) || number::is_blank(cell) { -1 } else { 1 })
            .sum::<i32>()
            > 0
    }

    /// The file, sheet, row and column of a cell; or of the heading, for a row of `None`.
    pub fn place(&self, row: impl Into<Option<usize>>, column: usize) -> impl Display {
        let row = row.into();
        fmt::from_fn(move |f| {
            let (line, letter) =
                self.position(row.map_or(self.header, |row| self.rows[row]), column);
            write!(
                f,
                "{}, row {}, column {}",
                self.sheet.place,
                self.sheet.number(line),
                self.sheet.letter(letter)
            )?;
            if row.is_some() && !self.heading(column).is_empty() {
                write!(f, " {}", quoted(self.heading(column)))
            } else {
                Ok(())
            }
        })
    }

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
            const CLOSED: &str = "was taken as a closed lane, as was any such cell";
            if field == Field::Cost
                && text.starts_with(['n', 'N'])
                && !log.notes.iter().any(|note| note.ends_with(CLOSED))
            {
                log.note(self.place(row, column), format_args!("{} {CLOSED}", quoted(text)));
            }
            return None;
        }
        let (line, letter) = self.position(self.rows[row], column);
        let mark = || self.reader.decimal.or_else(|| number::decimal_mark(self.sheet));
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
        let problem = match number::read(text) {
            Some((_, true)) if !field.is_share() => {
                format!("is a percentage, but {} is an amount", field.name())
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
                    Err((point, comma)) => format!(
                        "may be {point} or {comma}, and no other number in the file settles it; give --decimal point or --decimal comma"
                    ),
                }
            }
            None => "is not a number".into(),
        };
        log.fault(self.place(row, column), format_args!("{} {problem}", quoted(text)));
        Some(f64::NAN)
    }
}

/// Moves the decimal point, so that 95.1% is the very number that 0.951 is.
pub(super) fn hundredth(value: f64) -> f64 {
    format!("{value}e-2").parse().unwrap_or(value)
}
