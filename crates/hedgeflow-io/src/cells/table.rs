//! A table of typed columns, which is read by the same rules as a sheet of a workbook.

use std::ops::Range;

use calamine::{ExcelDateTime, ExcelDateTimeType};
use foldhash::HashMap;

use super::dates::{is_date, write_date};
use super::sheet::{MAX_CELLS, Sheet, Typed};
use crate::faults::{Halt, Locate, fault, quoted};

/// In seconds.
const DAY: i64 = 86_400;
/// The first of January 1970, as a workbook counts days.
const EPOCH: f64 = 25_569.0;
/// Whole numbers below this size fit an `i64`, and are spelled without a point, as names are.
const EXACT: f64 = 9e18;
/// The most bytes that a number or a time is spelled in.
const LONGEST: usize = 24;
/// A table of fewer cells is not worth a second thread.
const TWO_HALVES: usize = 1 << 17;

#[derive(Debug, Clone)]
enum Values {
    /// All the text run together, and where each cell ends.
    Text(String, Vec<usize>),
    Numbers(Vec<f64>),
    Integers(Vec<Option<i64>>),
    Times(Vec<Option<i64>>),
}

/// One column of a [`Table`]. A missing value is an empty cell.
#[derive(Debug, Clone)]
pub struct Column(Values);

impl Column {
    /// Names, or anything else that a person might type. Numbers in it are read as in a file.
    pub fn text<T: AsRef<str>>(cells: impl IntoIterator<Item = Option<T>>) -> Self {
        let mut text = String::new();
        let end = |cell: Option<T>| {
            text.push_str(cell.as_ref().map_or("", T::as_ref));
            text.len()
        };
        let ends = cells.into_iter().map(end).collect();
        Self(Values::Text(text, ends))
    }

    /// Numbers, of which NaN is missing. Each is read exactly, whatever the decimal mark.
    pub fn numbers(cells: impl IntoIterator<Item = f64>) -> Self {
        Self(Values::Numbers(cells.into_iter().collect()))
    }

    /// Whole numbers, which keep every digit where they are names.
    pub fn integers(cells: impl IntoIterator<Item = Option<i64>>) -> Self {
        Self(Values::Integers(cells.into_iter().collect()))
    }

    /// Dates or times from 1900 on, in seconds since the start of 1970 on the local clock.
    pub fn times(cells: impl IntoIterator<Item = Option<i64>>) -> Self {
        Self(Values::Times(cells.into_iter().collect()))
    }

    fn len(&self) -> usize {
        match &self.0 {
            Values::Text(_, ends) => ends.len(),
            Values::Numbers(cells) => cells.len(),
            Values::Integers(cells) | Values::Times(cells) => cells.len(),
        }
    }

    fn typed(&self) -> Typed {
        let is_number = matches!(self.0, Values::Numbers(_) | Values::Integers(_));
        if is_number { Typed::Number } else { Typed::Text }
    }

    /// About how much text its cells come to.
    fn bytes(&self) -> usize {
        if let Values::Text(text, _) = &self.0 { text.len() } else { LONGEST * self.len() }
    }

    /// The first row with a time that is out of range.
    fn stray_time(&self) -> Option<usize> {
        let Values::Times(cells) = &self.0 else { return None };
        cells.iter().position(|cell| cell.is_some_and(|at| !is_date(&date(at.div_euclid(DAY)))))
    }
}

fn date(day: i64) -> ExcelDateTime {
    ExcelDateTime::new(EPOCH + day as f64, ExcelDateTimeType::DateTime, false)
}

/// Spells the cells of one column.
struct Speller<'a> {
    values: &'a Values,
    /// Whether any time is not midnight. If none is, they are plain dates.
    has_clock: bool,
    /// The days that have been spelled, which are few beside the rows.
    days: HashMap<i64, String>,
    spare: String,
}

impl<'a> Speller<'a> {
    fn new(Column(values): &'a Column) -> Self {
        let has_clock =
            matches!(values, Values::Times(all) if all.iter().flatten().any(|at| at % DAY != 0));
        Self { values, has_clock, days: HashMap::default(), spare: String::new() }
    }

    #[inline]
    fn push(&mut self, row: usize, sheet: &mut Sheet) {
        match self.values {
            Values::Text(text, ends) => {
                sheet.push(&text[row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]])
            }
            Values::Numbers(cells) => match cells[row] {
                cell if cell.is_nan() => sheet.push(""),
                cell if cell.abs() < EXACT && cell as i64 as f64 == cell => {
                    sheet.push(itoa::Buffer::new().format(cell as i64))
                }
                cell => sheet.push(zmij::Buffer::new().format(cell)),
            },
            Values::Integers(cells) => match cells[row] {
                Some(cell) => sheet.push(itoa::Buffer::new().format(cell)),
                None => sheet.push(""),
            },
            Values::Times(cells) => sheet.push(cells[row].map_or("", |cell| self.time(cell))),
        }
    }

    fn time(&mut self, seconds: i64) -> &str {
        let day = self.days.entry(seconds.div_euclid(DAY)).or_insert_with_key(|&day| {
            let mut text = String::new();
            _ = write_date(&date(day), &mut text);
            text.split(' ').take(1).collect()
        });
        if !self.has_clock {
            return day;
        }
        let second = seconds.rem_euclid(DAY);
        self.spare.clone_from(day);
        for (mark, count) in [(' ', second / 3600), (':', second / 60 % 60), (':', second % 60)] {
            let [tens, ones] = [count / 10, count % 10].map(|digit| char::from(b'0' + digit as u8));
            self.spare.extend([mark, tens, ones]);
        }
        &self.spare
    }
}

/// A table in memory, such as a data frame. Nothing is checked until it is read.
#[derive(Debug, Clone)]
#[must_use]
pub struct Table {
    name: String,
    columns: Vec<(String, Column)>,
}

impl Table {
    /// An empty table. Messages call it by this name.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), columns: Vec::new() }
    }

    /// Adds the next column.
    pub fn column(mut self, heading: impl Into<String>, column: Column) -> Self {
        self.columns.push((heading.into(), column));
        self
    }

    pub(crate) fn sheet(&self) -> Result<Sheet, Halt> {
        let place = format!("the table {}", quoted(&self.name));
        let mut sheet = Sheet::new(place.clone(), vec![self.name.clone(); 2], None);
        (sheet.file, sheet.is_alone, sheet.is_headed) = (place.clone(), true, true);
        self.columns.iter().for_each(|(heading, _)| sheet.push(heading));
        if !sheet.end_row(0) || sheet.height() == 0 {
            return Err(fault(place, "it has no column with a heading"));
        }
        let height = self.columns[0].1.len();
        if let Some((heading, other)) = self.columns.iter().find(|column| column.1.len() != height)
        {
            let cause = format!(
                "{} has {} rows, but the first column has {height}",
                quoted(heading),
                other.len()
            );
            return Err(fault(place, cause));
        }
        for (at, (heading, column)) in self.columns.iter().enumerate() {
            if let Some(row) = column.stray_time() {
                let cell = place.locate().at_row(Some(row + 1)).at_column(at + 1, Some(heading));
                return Err(fault(cell, "it is not a time between the years 1900 and 9999"));
            }
        }
        let cells = height * self.columns.len();
        let bytes: usize = self.columns.iter().map(|column| column.1.bytes()).sum();
        let (middle, mut rest) =
            (if cells > TWO_HALVES { height / 2 } else { height }, Sheet::default());
        sheet.reserve(height + 1, cells + self.columns.len(), bytes + cells);
        if middle < height {
            rest.reserve(height - middle, cells - middle * self.columns.len(), (bytes + cells) / 2);
        }
        let (first, second) = rayon::join(
            || self.write(0..middle, &mut sheet),
            || self.write(middle..height, &mut rest),
        );
        if cells > MAX_CELLS || !(first && second && sheet.append(&rest)) {
            let cause = "it has more than the limit of 250 million cells or 2 GiB of text";
            return Err(fault(place, cause));
        }
        let types: Vec<_> = self.columns.iter().map(|column| column.1.typed()).collect();
        sheet.typed = types.repeat(sheet.height());
        sheet.typed[..types.len()].fill(Typed::Text);
        Ok(sheet)
    }

    /// Returns false if the rows do not fit.
    fn write(&self, mut rows: Range<usize>, sheet: &mut Sheet) -> bool {
        let mut spellers: Vec<_> = self.columns.iter().map(|own| Speller::new(&own.1)).collect();
        rows.all(|row| {
            spellers.iter_mut().for_each(|speller| speller.push(row, sheet));
            sheet.end_row(row as u32 + 1)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(table: Table) -> String {
        let Err(Halt::Fault(fault)) = table.sheet() else { panic!("it was taken") };
        fault.to_string()
    }

    #[test]
    fn each_type_keeps_its_value() {
        let sheet = Table::new("all")
            .column("text", Column::text([Some(" 007 "), None]))
            .column("numbers", Column::numbers([0.1 + 0.2, f64::NAN]))
            .column("integers", Column::integers([None, Some(i64::MAX)]))
            .column("times", Column::times([Some(1_709_251_199), Some(-86_400)]))
            .sheet()
            .unwrap();
        let row = |row| [0, 1, 2, 3].map(|column| sheet.cell(row, column));
        assert_eq!(row(1), ["007", "0.30000000000000004", "", "2024-02-29 23:59:59"]);
        assert_eq!(row(2), ["", "", "9223372036854775807", "1969-12-31 00:00:00"]);
        assert_eq!([0, 1, 3].map(|column| sheet.is_typed(1, column)), [false, true, false]);
    }

    #[test]
    fn every_second_of_a_day_keeps_its_time() {
        let day = Column::times((0..86_400).map(|second| Some(1_709_164_800 + second)));
        let sheet = Table::new("day").column("time", day).sheet().unwrap();
        for second in 0..86_400 {
            let plain = format!(
                "2024-02-29 {:02}:{:02}:{:02}",
                second / 3600,
                second / 60 % 60,
                second % 60
            );
            assert_eq!(sheet.cell(second + 1, 0), plain);
        }
    }

    #[test]
    fn a_long_table_keeps_each_rows_number_and_each_numbers_bits() {
        let number = |row: usize| (row as f64 * 0.37).sin() * 10f64.powi(row as i32 % 61 - 30);
        let kept = |row: usize| (row % 7 > 0).then_some(row as i64);
        let sheet = Table::new("long")
            .column("day", Column::times((0..TWO_HALVES).map(|row| kept(row).map(|day| day * DAY))))
            .column(
                "number",
                Column::numbers(
                    (0..TWO_HALVES).map(|row| kept(row).map_or(f64::NAN, |_| number(row))),
                ),
            )
            .sheet()
            .unwrap();
        assert_eq!(sheet.height() - 1, (0..TWO_HALVES).filter_map(kept).count());
        assert_eq!(sheet.cell(1, 0), "1970-01-02");
        for row in 1..sheet.height() {
            assert_eq!(sheet.cell(row, 1).parse(), Ok(number(sheet.number(row) as usize - 1)));
            assert!(sheet.is_typed(row, 1) && !sheet.is_typed(row, 0));
        }
    }

    #[test]
    fn a_misshapen_table_is_refused_by_name() {
        let one = || Table::new("t").column("a", Column::numbers([1.0]));
        assert_eq!(refusal(Table::new("t")), "the table \"t\": it has no column with a heading");
        assert!(
            refusal(one().column("b", Column::numbers([])))
                .ends_with("\"b\" has 0 rows, but the first column has 1")
        );
        let nanoseconds = Column::times([Some(1_709_251_199_000_000_000)]);
        assert!(
            refusal(one().column("b", nanoseconds))
                .contains("row 1, column B \"b\": it is not a time")
        );
    }
}
