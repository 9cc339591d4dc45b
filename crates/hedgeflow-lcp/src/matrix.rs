//! Square matrices, dense or sparse.

use crate::Error;
use crate::kernels::{axpy, axpy_with_size, vectorised};

/// A square matrix of finite numbers.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Matrix {
    size: usize,
    /// Column by column when dense; row by row, in column order, when sparse.
    values: Vec<f64>,
    /// Where each row starts in `values` and `columns`. Empty when dense.
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Matrix {
    /// A dense matrix from its rows.
    pub fn from_rows<R: AsRef<[f64]>>(rows: &[R]) -> Result<Self, Error> {
        let size = rows.len();
        match rows.iter().position(|row| row.as_ref().len() != size) {
            Some(row) => Err(Error::NotSquare { row, length: rows[row].as_ref().len(), size }),
            None => Self::from_fn(size, |row, column| rows[row].as_ref()[column]),
        }
    }

    /// A dense matrix whose entries are `entry(row, column)`.
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Result<Self, Error> {
        let mut values = Vec::with_capacity(size * size);
        for column in 0..size {
            values.extend((0..size).map(|row| entry(row, column)));
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(Error::MatrixNotFinite { row: at % size, column: at / size }),
            None => Ok(Self { size, values, ..Self::default() }),
        }
    }

    /// A sparse matrix from `(row, column, value)` in any order. Repeats are summed.
    pub fn sparse(
        size: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self, Error> {
        u32::try_from(size).map_err(|_| Error::TooLarge)?;
        let narrow = |(row, column, value)| match row < size && column < size {
            true => Ok((row as u32, column as u32, value)),
            false => Err(Error::OutOfRange { row, column, size }),
        };
        let matrix =
            Self::compress(size, entries.into_iter().map(narrow).collect::<Result<_, _>>()?);
        let mut fault = None;
        matrix.for_each_entry(|row, column, value| {
            if !value.is_finite() {
                fault.get_or_insert(Error::MatrixNotFinite { row, column });
            }
        });
        fault.map_or(Ok(matrix), Err)
    }

    pub(crate) fn compress(size: usize, mut entries: Vec<(u32, u32, f64)>) -> Self {
        entries.sort_unstable_by_key(|&(row, column, _)| (row, column));
        let mut matrix = Self { size, starts: vec![0; size + 1], ..Self::default() };
        matrix.values.reserve(entries.len());
        matrix.columns.reserve(entries.len());
        for repeats in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            matrix.starts[repeats[0].0 as usize + 1] += 1;
            matrix.columns.push(repeats[0].1);
            matrix.values.push(repeats.iter().map(|entry| entry.2).sum());
        }
        for row in 0..size {
            matrix.starts[row + 1] += matrix.starts[row];
        }
        matrix
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Whether only the listed entries are stored.
    pub fn is_sparse(&self) -> bool {
        !self.starts.is_empty()
    }

    /// One entry.
    ///
    /// # Panics
    /// If the row or column is out of range.
    #[inline]
    pub fn get(&self, row: usize, column: usize) -> f64 {
        assert!(row < self.size && column < self.size, "the entry lies outside the matrix");
        if !self.is_sparse() {
            return self.values[column * self.size + row];
        }
        let (columns, values) = self.row(row);
        columns.binary_search(&(column as u32)).map_or(0.0, |at| values[at])
    }

    /// Calls `visit(row, column, value)` for each entry that is not zero.
    #[inline]
    pub fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, f64)) {
        for outer in 0..self.size {
            if self.is_sparse() {
                let (columns, values) = self.row(outer);
                for (&column, &value) in columns.iter().zip(values).filter(|entry| *entry.1 != 0.0)
                {
                    visit(outer, column as usize, value);
                }
            } else {
                for (row, &value) in
                    self.column(outer).iter().enumerate().filter(|entry| *entry.1 != 0.0)
                {
                    visit(row, outer, value);
                }
            }
        }
    }

    pub(crate) fn stored(&self) -> usize {
        self.values.len()
    }

    /// A column of a dense matrix.
    #[inline(always)]
    pub(crate) fn column(&self, column: usize) -> &[f64] {
        &self.values[column * self.size..][..self.size]
    }

    /// A row of a sparse matrix.
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.starts[row]..self.starts[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    /// Adds `M z` to `sum`, and `|M| |z|` to `size`.
    pub(crate) fn multiply_with_size(&self, z: &[f64], sum: &mut [f64], size: &mut [f64]) {
        if self.is_sparse() {
            for row in 0..self.size {
                let (columns, values) = self.row(row);
                let terms =
                    columns.iter().zip(values).map(|(&column, value)| value * z[column as usize]);
                (sum[row], size[row]) =
                    terms.fold((sum[row], size[row]), |(s, a), term| (s + term, a + term.abs()));
            }
            return;
        }
        vectorised(
            #[inline(always)]
            || {
                for (column, &factor) in z.iter().enumerate() {
                    if factor != 0.0 {
                        axpy_with_size(sum, size, factor, self.column(column));
                    }
                }
            },
        );
    }

    /// Adds `M z` to `sum`, for a dense matrix.
    #[inline(always)]
    pub(crate) fn multiply(&self, z: &[f64], sum: &mut [f64]) {
        for (column, &factor) in z.iter().enumerate() {
            if factor != 0.0 {
                axpy(sum, factor, self.column(column));
            }
        }
    }

    /// Copies the rows and columns in `subset` (ascending) into `part`, reusing its memory.
    pub(crate) fn restrict(&self, subset: &[usize], positions: &mut Vec<u32>, part: &mut Self) {
        part.size = subset.len();
        part.values.clear();
        part.starts.clear();
        part.columns.clear();
        if !self.is_sparse() {
            for &column in subset {
                let column = self.column(column);
                part.values.extend(subset.iter().map(|&row| column[row]));
            }
            return;
        }
        positions.clear();
        positions.resize(self.size, u32::MAX);
        for (position, &index) in subset.iter().enumerate() {
            positions[index] = position as u32;
        }
        part.starts.push(0);
        for &row in subset {
            let (columns, values) = self.row(row);
            for (&column, &value) in columns.iter().zip(values) {
                if positions[column as usize] != u32::MAX {
                    part.columns.push(positions[column as usize]);
                    part.values.push(value);
                }
            }
            part.starts.push(part.values.len());
        }
    }
}
