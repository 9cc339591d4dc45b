//! A table of typed columns, which is read by the same rules as a sheet of a workbook.

use std::ops::Range;

use rayon::prelude::*;

use super::column::{Column, Speller};
use super::sheet::{MAX_CELLS, Sheet, Typed};
use crate::faults::{Halt, Locate, fault, quoted};

/// Cells are spelled in runs of about this many, which stay in the cache; and so many runs at a time.
const RUN: usize = 1 << 14;
const RUNS: usize = 8;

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
                return Err(fault(cell, "it is not a time between the years 1 and 9999"));
            }
        }
        if !self.fill(&mut sheet, height) {
            let cause = "it has more than the limit of 250 million cells or 2 GiB of text";
            return Err(fault(place, cause));
        }
        let types: Vec<_> = self.columns.iter().map(|column| column.1.typed()).collect();
        sheet.typed = types.repeat(sheet.height());
        sheet.typed[..types.len()].fill(Typed::Text);
        sheet.floats = self.columns.iter().map(|column| column.1.floats()).collect();
        Ok(sheet)
    }

    /// Adds some runs of rows to the sheet while the next are spelled. Returns false if they do not fit.
    fn fill(&self, sheet: &mut Sheet, height: usize) -> bool {
        let (cells, rows) = ((height + 1) * self.columns.len(), RUN.div_ceil(self.columns.len()));
        let [least, most] =
            [0, 1].map(|at| self.columns.iter().map(|own| own.1.bytes()[at]).sum::<usize>());
        if cells > MAX_CELLS || least > i32::MAX as usize {
            return false;
        }
        sheet.reserve(height, cells, most + cells);
        let runs: Vec<_> =
            (0..height).step_by(rows).map(|first| first..height.min(first + rows)).collect();
        let mut spelled = Vec::new();
        runs.chunks(RUNS).chain([&[][..]]).all(|runs| {
            let (fits, next) = rayon::join(
                || {
                    spelled
                        .drain(..)
                        .all(|part: Option<Sheet>| part.is_some_and(|part| sheet.append(&part)))
                },
                || runs.par_iter().map(|rows| self.spell(rows.clone())).collect(),
            );
            spelled = next;
            fits
        })
    }

    fn spell(&self, mut rows: Range<usize>) -> Option<Sheet> {
        let mut spellers: Vec<_> = self.columns.iter().map(|own| Speller::new(&own.1)).collect();
        let mut part = Sheet::default();
        let fits = rows.all(|row| {
            spellers.iter_mut().for_each(|speller| speller.push(row, &mut part));
            part.end_row(row as u32 + 1)
        });
        fits.then_some(part)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells::column::DAY;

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
    fn the_first_day_and_the_last_are_spelled() {
        let ends = Column::times([Some(-719_162 * DAY), Some(2_932_896 * DAY)]);
        let sheet = Table::new("ends").column("day", ends).sheet().unwrap();
        assert_eq!([sheet.cell(1, 0), sheet.cell(2, 0)], ["0001-01-01", "9999-12-31"]);
    }

    #[test]
    fn a_long_table_keeps_each_rows_number_and_each_numbers_bits() {
        let number = |row: usize| (row as f64 * 0.37).sin() * 10f64.powi(row as i32 % 61 - 30);
        let kept = |row: usize| (!row.is_multiple_of(7)).then_some(row as i64);
        let sheet = Table::new("long")
            .column("day", Column::times((0..RUN * RUNS).map(|row| kept(row).map(|day| day * DAY))))
            .column(
                "number",
                Column::numbers(
                    (0..RUN * RUNS).map(|row| kept(row).map_or(f64::NAN, |_| number(row))),
                ),
            )
            .sheet()
            .unwrap();
        assert_eq!(sheet.height() - 1, (0..RUN * RUNS).filter_map(kept).count());
        assert_eq!(sheet.cell(1, 0), "1970-01-02");
        for row in 1..sheet.height() {
            assert_eq!(sheet.cell(row, 1).parse(), Ok(number(sheet.number(row) as usize - 1)));
            assert_eq!(sheet.float(row, 1), sheet.cell(row, 1).parse().ok());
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
