//! A frame, column by column, as the reader's typed table.

use hedgeflow_io::Column;
use numpy::PyReadonlyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyString;

#[pyclass(module = "hedgeflow._native")]
pub struct Table {
    name: String,
    columns: Vec<(String, Column)>,
}

type Array<'py, T> = PyReadonlyArray1<'py, T>;

impl Table {
    /// Hands the columns over, without a copy.
    pub fn take(&mut self) -> hedgeflow_io::Table {
        let table = hedgeflow_io::Table::new(&self.name);
        self.columns.drain(..).fold(table, |table, (heading, column)| table.column(heading, column))
    }
}

#[pymethods]
impl Table {
    #[new]
    fn new(name: String) -> Self {
        Self { name, columns: Vec::new() }
    }

    /// Adds objects that are each a string, `None` or NaN. Returns false, and adds nothing, if any is something else.
    fn objects(&mut self, py: Python, heading: String, cells: Array<Py<PyAny>>) -> PyResult<bool> {
        let mut is_text = true;
        let column = Column::text(cells.as_slice()?.iter().map(|cell| {
            let cell = cell.bind(py);
            let text = cell.cast::<PyString>().ok().and_then(|text| text.to_str().ok());
            let is_nan =
                || cell.cast::<pyo3::types::PyFloat>().is_ok_and(|own| own.value().is_nan());
            is_text = is_text && (text.is_some() || cell.is_none() || is_nan());
            text
        }));
        self.columns.extend(is_text.then_some((heading, column)));
        Ok(is_text)
    }

    /// Adds text as Arrow holds it: all the bytes, and where each cell starts and the last one ends.
    fn packed(&mut self, heading: String, bytes: Array<u8>, offsets: Array<i64>) -> PyResult<()> {
        let (bytes, offsets) = (bytes.as_slice()?, offsets.as_slice()?);
        let column = offsets.split_first().and_then(|(&first, ends)| {
            let text =
                std::str::from_utf8(bytes.get(first as usize..*offsets.last()? as usize)?).ok()?;
            Column::joined(text, ends.iter().map(|end| (end - first) as usize))
        });
        let broken = || PyValueError::new_err(format!("the column {heading:?} is not UTF-8"));
        let column = column.ok_or_else(broken)?;
        self.columns.push((heading, column));
        Ok(())
    }

    /// Adds text by its place in a list. A code that is not in the list is missing.
    fn coded(&mut self, heading: String, codes: Array<i64>, names: Vec<String>) -> PyResult<()> {
        let cells = codes.as_slice()?.iter().map(|&code| names.get(code as usize));
        self.columns.push((heading, Column::text(cells)));
        Ok(())
    }

    fn numbers(&mut self, heading: String, cells: Array<f64>) -> PyResult<()> {
        self.columns.push((heading, Column::numbers(cells.as_slice()?.iter().copied())));
        Ok(())
    }

    /// Adds each number as the decimal that it is shown as, so that 0.1 stays 0.1.
    fn short_numbers(&mut self, heading: String, cells: Array<f32>) -> PyResult<()> {
        let shown = |&cell: &f32| zmij::Buffer::new().format(cell).parse().unwrap_or(cell.into());
        self.columns.push((heading, Column::numbers(cells.as_slice()?.iter().map(shown))));
        Ok(())
    }

    fn integers(
        &mut self,
        heading: String,
        cells: Array<i64>,
        missing: Array<bool>,
    ) -> PyResult<()> {
        let both = cells.as_slice()?.iter().zip(missing.as_slice()?);
        let cells = both.map(|(&cell, &is_missing)| (!is_missing).then_some(cell));
        self.columns.push((heading, Column::integers(cells)));
        Ok(())
    }

    /// Adds times as NumPy holds them: in ticks since the start of 1970, of which a second has so many.
    fn times(&mut self, heading: String, ticks: Array<i64>, per_second: i64) -> PyResult<()> {
        let seconds = |&ticks: &i64| (ticks != i64::MIN).then(|| ticks.div_euclid(per_second));
        self.columns.push((heading, Column::times(ticks.as_slice()?.iter().map(seconds))));
        Ok(())
    }
}
