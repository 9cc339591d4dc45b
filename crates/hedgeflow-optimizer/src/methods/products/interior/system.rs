//! The step that joins the products: `(M − U Uᵀ) dμ = r`, summed over all of them.
//!
//! `M` ties only limits on one place, and *wide* limits, which name no `to`. `U` has a column for each hub of
//! each product. With more hubs than limits, the matrix is summed in full. With fewer, the limits on
//! each place are eliminated first, which leaves a row for each wide limit and each hub:
//!
//! ```text
//! [ M   U ] [ dμ ]   [ r ]
//! [ Uᵀ  I ] [ t  ] = [ 0 ]
//! ```

use std::ops::Range;

use hedgeflow_lcp::linalg::{self, MatMut, MatRef};
use hedgeflow_model::SharedLimit;
use hedgeflow_model::sorting::sort_by;

use super::dense::{self, cholesky, subtract_square};
use crate::parallel;

/// Each diagonal is raised by this share, which is above its rounding. Limits may repeat each other.
const RIDGE: f64 = 1e-13;

/// The order of the limits: the wide ones, and then those on each place.
pub(super) struct Rows {
    /// The row of each limit.
    pub of: Vec<u32>,
    wide: usize,
    places: Vec<Range<usize>>,
    /// Each row of `M` holds its entries for the wide limits, and then for its own place's.
    starts: Vec<usize>,
    columns: Vec<usize>,
}

impl Rows {
    pub fn new(limits: &[SharedLimit]) -> Self {
        let mut order: Vec<_> = (0..limits.len()).collect();
        sort_by(&mut order, |a, b| limits[*a].to.cmp(&limits[*b].to));
        let wide = limits.iter().filter(|limit| limit.to.is_none()).count();
        let (mut of, mut places, mut columns) =
            (vec![0; order.len()], Vec::new(), Vec::from_iter(0..wide));
        order.iter().zip(0..).for_each(|(&limit, row)| of[limit] = row);
        for place in order[wide..].chunk_by(|&a, &b| limits[a].to == limits[b].to) {
            places.push(columns.len()..columns.len() + place.len());
            columns.extend(wide..wide + place.len());
        }
        let mut starts = vec![0];
        columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column + 1));
        Self { of, wide, places, starts, columns }
    }

    pub fn len(&self) -> usize {
        self.of.len()
    }

    /// How many entries `M` has.
    pub fn entries(&self) -> usize {
        self.starts[self.len()]
    }

    /// Where `M` holds the entry of two limits that are on one place, or of which one is wide.
    #[inline]
    pub fn entry(&self, a: usize, b: usize) -> usize {
        self.starts[a.max(b)] + self.columns[a.min(b)]
    }

    /// The side of the dense matrix, with this many hubs in all.
    pub fn side(&self, hubs: usize) -> usize {
        self.len().min(self.wide + hubs)
    }
}

pub(super) struct System {
    side: usize,
    /// The dense matrix by columns, and then its Cholesky factor.
    dense: Vec<f64>,
    /// Whether the limits on each place are eliminated first.
    is_bordered: bool,
    /// If so, the wide limits' columns of `M` and all of `U`, scaled by the factors of the places.
    /// Otherwise, some columns of `U`.
    border: Vec<f64>,
    ties: Vec<f64>,
}

impl System {
    pub fn new(rows: &Rows, hubs: usize) -> Self {
        let (side, is_bordered) = (rows.side(hubs), rows.side(hubs) < rows.len());
        let border = vec![0.0; if is_bordered { rows.len() * side } else { 0 }];
        Self { side, dense: vec![0.0; side * side], is_bordered, border, ties: Vec::new() }
    }

    /// For a worker that has some of those hubs. It only collects its [`part`](Self::part).
    pub fn for_part(rows: &Rows, hubs: usize, own: usize) -> Self {
        if rows.side(hubs) == rows.len() {
            return Self::new(rows, hubs);
        }
        let border = vec![0.0; rows.len() * (rows.wide + own)];
        Self { side: 0, dense: Vec::new(), is_bordered: true, border, ties: Vec::new() }
    }

    /// What a worker adds to the lead's: its columns of `U`, or else the lower triangle of their `−U Uᵀ`.
    pub fn part(&self, rows: &Rows) -> Vec<f64> {
        if self.is_bordered {
            return self.border[rows.wide * rows.len()..].to_vec();
        }
        self.dense.chunks(self.side).enumerate().flat_map(|(at, own)| &own[at..]).copied().collect()
    }

    /// Takes in a part that follows this many columns, and returns how many there then are.
    pub fn add_part(&mut self, rows: &Rows, first: usize, part: &[f64]) -> usize {
        if self.is_bordered {
            let end = first + part.len() / rows.len();
            self.columns(rows, first..end).copy_from_slice(part);
            return end;
        }
        let lower =
            self.dense.chunks_mut(self.side).enumerate().flat_map(|(at, own)| &mut own[at..]);
        lower.zip(part).for_each(|(sum, term)| *sum += term);
        first
    }

    pub fn clear(&mut self) {
        self.dense.fill(0.0);
    }

    /// The room for these columns of `U`.
    pub fn columns(&mut self, rows: &Rows, columns: Range<usize>) -> &mut [f64] {
        if self.is_bordered {
            return &mut self.border[(rows.wide + columns.start) * rows.len()..]
                [..columns.len() * rows.len()];
        }
        self.border.resize(columns.len() * rows.len(), 0.0);
        &mut self.border
    }

    /// Takes in the columns that were just written.
    pub fn absorb(&mut self) {
        if !self.is_bordered {
            let width = self.border.len() / self.side;
            let columns = MatRef::from_column_major_slice(&self.border, self.side, width);
            subtract_square(&mut self.dense, self.side, columns);
        }
    }

    /// Takes in `M`, and factors the whole.
    pub fn factor(&mut self, rows: &Rows, mut ties: Vec<f64>) {
        let (side, height, wide) = (self.side, rows.len(), rows.wide);
        (0..height).for_each(|row| ties[rows.entry(row, row)] *= 1.0 + RIDGE);
        for column in 0..wide {
            let into = if self.is_bordered { &mut self.border } else { &mut self.dense };
            (column..height).for_each(|row| {
                let own = &mut into[column * height + row];
                *own = ties[rows.entry(row, column)] + if self.is_bordered { 0.0 } else { *own }
            });
        }
        if !self.is_bordered {
            for place in &rows.places {
                for (column, row) in place.clone().flat_map(|a| (a..place.end).map(move |b| (a, b)))
                {
                    self.dense[column * side + row] += ties[rows.entry(row, column)];
                }
            }
            return cholesky(&mut self.dense, side);
        }
        for (column, row) in (0..wide).flat_map(|a| (a..side).map(move |b| (a, b))) {
            let at = if row < wide { column * height + row } else { row * height + column };
            self.dense[column * side + row] = self.border[at];
        }
        (wide..side).for_each(|row| self.dense[row * side + row] = 1.0 + RIDGE);
        rows.places.iter().for_each(|place| factor_place(rows, place.clone(), &mut ties));
        parallel::map(self.border.chunks_mut(height), |column| forward(rows, &ties, column));
        let border = MatRef::from_column_major_slice(&self.border, height, side);
        subtract_square(&mut self.dense, side, border.subrows(wide, height - wide).transpose());
        self.ties = ties;
        cholesky(&mut self.dense, side)
    }

    /// Turns `r` into `dμ`.
    pub fn solve(&self, rows: &Rows, values: &mut [f64]) {
        let (side, height, wide) = (self.side, rows.len(), rows.wide);
        if !self.is_bordered {
            return dense::solve(&self.dense, values);
        }
        forward(rows, &self.ties, values);
        let border = MatRef::from_column_major_slice(&self.border, height, side);
        let (border, mut rest) = (border.subrows(wide, height - wide), values[..wide].to_vec());
        rest.resize(side, 0.0);
        let subtract = |out: &mut [f64], matrix: MatRef<f64>, vector: &[f64]| {
            let out = MatMut::from_column_major_slice_mut(out, matrix.nrows(), 1);
            linalg::subtract_product(
                out,
                matrix,
                MatRef::from_row_major_slice(vector, 1, vector.len()),
            );
        };
        subtract(&mut rest, border.transpose(), &values[wide..]);
        dense::solve(&self.dense, &mut rest);
        subtract(&mut values[wide..], border, &rest);
        values[..wide].copy_from_slice(&rest[..wide]);
        for place in &rows.places {
            for row in place.clone().rev() {
                let later = (row + 1..place.end).map(|k| self.ties[rows.entry(k, row)] * values[k]);
                values[row] = (values[row] - later.sum::<f64>()) * self.ties[rows.entry(row, row)];
            }
        }
    }
}

/// Cholesky's factor of one place's part of `M`, with the inverse of each diagonal.
fn factor_place(rows: &Rows, place: Range<usize>, ties: &mut [f64]) {
    for (row, column) in place.clone().flat_map(|a| (place.start..=a).map(move |b| (a, b))) {
        let earlier =
            (place.start..column).map(|k| ties[rows.entry(row, k)] * ties[rows.entry(column, k)]);
        let rest = ties[rows.entry(row, column)] - earlier.sum::<f64>();
        ties[rows.entry(row, column)] = match row == column {
            true if rest > 0.0 => rest.sqrt().recip(),
            true => 0.0,
            false => rest * ties[rows.entry(column, column)],
        };
    }
}

/// Applies the inverse of those factors.
fn forward(rows: &Rows, ties: &[f64], values: &mut [f64]) {
    for row in rows.wide..rows.len() {
        let (diagonal, count) = (rows.starts[row + 1] - 1, rows.columns[row] - rows.wide);
        let mut value = values[row];
        (1..=count).for_each(|back| value -= ties[diagonal - back] * values[row - back]);
        values[row] = value * ties[diagonal];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_orders_of_elimination_solve_the_plain_equations() {
        let limit = |k: usize| match k % 50 {
            0 => SharedLimit::new(1.0),
            _ => SharedLimit::new(1.0).to((k % 97).to_string()),
        };
        let rows = Rows::new(&(0..300).map(limit).collect::<Vec<_>>());
        let number = |k: usize| (k as f64 * 0.7548776662).fract() - 0.5;
        let ties: Vec<_> = (0..rows.entries()).map(number).collect();
        let is_tied = |a: usize, b: usize| {
            a.min(b) < rows.wide
                || rows.places.iter().any(|own| own.contains(&a) && own.contains(&b))
        };
        for hubs in [3, 200, 400] {
            let (mut system, mut ties) = (System::new(&rows, hubs), ties.clone());
            (0..300).for_each(|row| ties[rows.entry(row, row)] = 50.0);
            let all: Vec<_> = (0..300 * hubs).map(|k| 0.1 * number(k * k % 9973)).collect();
            for columns in [0..2, 2..hubs] {
                system
                    .columns(&rows, columns.clone())
                    .copy_from_slice(&all[300 * columns.start..300 * columns.end]);
                system.absorb();
            }
            system.factor(&rows, ties.clone());
            assert_eq!(system.is_bordered, hubs < 300);
            let mut steps: Vec<_> = (0..300).map(number).collect();
            system.solve(&rows, &mut steps);
            for a in 0..300 {
                let entry = |b: usize| {
                    let tie = if is_tied(a, b) { ties[rows.entry(a, b)] } else { 0.0 };
                    tie - all.chunks(300).map(|column| column[a] * column[b]).sum::<f64>()
                };
                assert!(
                    ((0..300).map(|b| entry(b) * steps[b]).sum::<f64>() - number(a)).abs() < 1e-11
                );
            }
        }
    }
}
