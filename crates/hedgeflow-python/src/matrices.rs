//! NumPy's matrices, as Rust reads them.

use hedgeflow_model::{Matrix, ProblemBuilder};
use numpy::{PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors::Refusal;

/// A square matrix: its size, and its entries by rows, or else the row, column and value of each.
pub struct Square(usize, Option<[Vec<i64>; 2]>, Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Square {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        type Places<'py> = Option<(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>)>;
        let (size, places, values): (usize, Places, PyReadonlyArray1<f64>) = given.extract()?;
        let places =
            places.map(|(rows, columns)| PyResult::Ok([rows.to_vec()?, columns.to_vec()?]));
        Ok(Self(size, places.transpose()?, values.to_vec()?))
    }
}

impl Square {
    pub fn build(self, name: &str) -> Result<Matrix, Refusal> {
        let Self(size, places, values) = self;
        let matrix = match places {
            None => Matrix::from_fn(size, |row, column| values[row * size + column]),
            Some([rows, columns]) => {
                let entries = rows.into_iter().zip(columns).zip(values);
                Matrix::sparse(size, entries.map(|((i, j), value)| (i as usize, j as usize, value)))
            }
        };
        matrix.map_err(|error| {
            Refusal::of_keyword(name, error.to_string().replacen("matrix", name, 1))
        })
    }
}

/// A contiguous matrix of one of the usual types. Converting ten million costs first would take a third of the
/// time of their solve.
#[derive(FromPyObject)]
pub enum Array<'py> {
    F64(PyReadonlyArray2<'py, f64>),
    F32(PyReadonlyArray2<'py, f32>),
    I64(PyReadonlyArray2<'py, i64>),
    I32(PyReadonlyArray2<'py, i32>),
}

#[derive(Clone, Copy)]
enum Values<'a> {
    F64(&'a [f64]),
    F32(&'a [f32]),
    I64(&'a [i64]),
    I32(&'a [i32]),
}

/// Its values, in either order.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    values: Values<'a>,
    shape: [usize; 2],
    strides: [usize; 2],
}

impl Array<'_> {
    pub fn cells(&self) -> PyResult<Cells<'_>> {
        let (values, array) = match self {
            Self::F64(own) => (Values::F64(own.as_slice()?), own.as_untyped()),
            Self::F32(own) => (Values::F32(own.as_slice()?), own.as_untyped()),
            Self::I64(own) => (Values::I64(own.as_slice()?), own.as_untyped()),
            Self::I32(own) => (Values::I32(own.as_slice()?), own.as_untyped()),
        };
        let shape = [array.shape()[0], array.shape()[1]];
        let strides = if array.is_c_contiguous() { [shape[1], 1] } else { [1, shape[0]] };
        Ok(Cells { values, shape, strides })
    }
}

impl Cells<'_> {
    #[inline]
    pub fn get(self, row: usize, column: usize) -> f64 {
        let at = row * self.strides[0] + column * self.strides[1];
        match self.values {
            Values::F64(values) => values[at],
            Values::F32(values) => values[at].into(),
            Values::I64(values) => values[at] as f64,
            Values::I32(values) => values[at].into(),
        }
    }

    /// With these as the costs.
    pub fn open_lanes(self, builder: &mut ProblemBuilder) {
        builder.lane_grid(self.shape[0], self.shape[1], move |i, j| self.get(i, j));
    }
}
