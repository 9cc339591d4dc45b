//! One path of Lemke's method.
//!
//! Start from the basis of all `w` in `w − M z − d z₀ = q`, and bring in the artificial `z₀` until
//! every value is 0 or more. Then bring in the complement of whichever variable left, until `z₀`
//! leaves, which is a solution, or nothing does, which is a ray.

use crate::kernels::{axpy, axpy4, larger, largest_of, reset, scramble};
use crate::scaling::Scaling;
use crate::{Lcp, Reason};

/// An entry below this share of the largest in its column is rounding.
pub(crate) const DUST: f64 = 1e-11;
/// Ratios tie when they differ by this share of the largest value that their rows have held.
const TIE: f64 = 1e-12;
/// The most numbers that the basis inverse may hold: 512 MB.
const MAX_STORED: usize = 1 << 26;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Variable {
    W(usize),
    Z(usize),
    Artificial,
}

pub(crate) enum End {
    Solution,
    Ray(Variable),
    GaveUp(Reason),
}

/// Where column `i` of the basis inverse is.
#[derive(Debug, Clone, Copy)]
enum Place {
    /// `w_i` is basic in this row, so the column is a unit vector.
    Unit(usize),
    Stored(usize),
}

/// The basis of `w − M z − d z₀ = q`, scaled. Only the columns of the inverse that are not unit
/// vectors are stored, so a pivot costs `n × (positive unknowns)` and not `2 n²`.
#[derive(Debug, Default)]
pub(crate) struct Tableau {
    pub scaling: Scaling,
    basis: Vec<Variable>,
    pub values: Vec<f64>,
    /// The largest term that each value has been summed from, which sizes its rounding.
    sizes: Vec<f64>,
    places: Vec<Place>,
    owners: Vec<usize>,
    inverse: Vec<f64>,
    /// The entering column, times the basis inverse.
    column: Vec<f64>,
    spare: Vec<f64>,
    ties: Vec<usize>,
}

impl Tableau {
    #[inline(always)]
    pub fn follow(
        &mut self,
        problem: &Lcp,
        path: usize,
        threshold: f64,
        limit: usize,
        pivots: &mut usize,
    ) -> End {
        let Some(mut row) = self.start(problem, path) else { return End::Solution };
        let mut entering = Variable::Artificial;
        for _ in 0..limit {
            if self.inverse.len() + self.basis.len() > MAX_STORED {
                return End::GaveUp(Reason::TooLarge);
            }
            *pivots += 1;
            entering = match self.pivot(row, entering) {
                Variable::Artificial => return End::Solution,
                Variable::W(i) => Variable::Z(i),
                Variable::Z(i) => Variable::W(i),
            };
            self.load_column(problem, entering);
            match self.leaving_row(threshold) {
                Some(next) => row = next,
                None => return End::Ray(entering),
            }
        }
        End::GaveUp(Reason::IterationLimit)
    }

    /// Sets up the basis of all `w`, and returns the row where the artificial variable enters.
    fn start(&mut self, problem: &Lcp, path: usize) -> Option<usize> {
        let n = problem.size();
        reset(&mut self.basis, n, Variable::Artificial);
        reset(&mut self.places, n, Place::Unit(0));
        for buffer in [&mut self.values, &mut self.sizes, &mut self.column] {
            reset(buffer, n, -1.0);
        }
        self.owners.clear();
        self.inverse.clear();
        for i in 0..n {
            (self.basis[i], self.places[i]) = (Variable::W(i), Place::Unit(i));
            self.values[i] = problem.q[i] * self.scaling.rows[i];
            self.sizes[i] = self.values[i].abs();
            if path > 0 {
                // A covering vector in the units of q, so that no row is lost beside another.
                let size = if path > 1 && self.sizes[i] > 0.0 { self.sizes[i] } else { 1.0 };
                self.column[i] = -size * (0.05 + scramble(path * n + i) as f64 / u64::MAX as f64);
            }
        }
        // `max_by` takes the last of equals, which is the lexicographic choice.
        let ratio = |i: usize| self.values[i] / self.column[i];
        (0..n).filter(|&i| self.values[i] < 0.0).max_by(|&a, &b| ratio(a).total_cmp(&ratio(b)))
    }

    #[inline(always)]
    fn load_column(&mut self, problem: &Lcp, entering: Variable) {
        let n = self.basis.len();
        match entering {
            Variable::Z(j) => {
                let (entries, unit) = (&mut self.spare, -self.scaling.columns[j]);
                entries.clear();
                if problem.matrix.is_sparse() {
                    entries.extend((0..n).map(|i| problem.matrix.get(i, j)));
                } else {
                    entries.extend_from_slice(problem.matrix.column(j));
                }
                entries
                    .iter_mut()
                    .zip(&self.scaling.rows)
                    .for_each(|(entry, row)| *entry *= row * unit);
                entries.push(0.0);
                for (value, variable) in self.column.iter_mut().zip(&self.basis) {
                    *value = entries[if let Variable::W(i) = *variable { i } else { n }];
                }
                // Backwards, since the pivot has just left the last columns in the cache.
                for (stored, owners) in self.inverse.chunks(4 * n).zip(self.owners.chunks(4)).rev()
                {
                    if let &[a, b, c, d] = owners {
                        axpy4(
                            &mut self.column,
                            [entries[a], entries[b], entries[c], entries[d]],
                            stored,
                        );
                        continue;
                    }
                    for (stored, &i) in stored.chunks_exact(n).zip(owners) {
                        axpy(&mut self.column, entries[i], stored);
                    }
                }
            }
            Variable::W(i) => {
                if let Place::Stored(slot) = self.places[i] {
                    self.column.copy_from_slice(&self.inverse[slot * n..][..n]);
                }
            }
            Variable::Artificial => {}
        }
    }

    #[inline(always)]
    fn leaving_row(&mut self, threshold: f64) -> Option<usize> {
        let floor = threshold * largest_of(&self.column, 0.0, f64::abs);
        let n = self.column.len();
        self.spare.resize(2 * n, 0.0);
        let (ratios, loose) = self.spare.split_at_mut(n);
        for ((((ratio, loose), &a), value), size) in
            ratios.iter_mut().zip(&mut *loose).zip(&self.column).zip(&self.values).zip(&self.sizes)
        {
            let (exact, rounded) = (value / a, (value + TIE * size) / a);
            (*ratio, *loose) =
                if a > floor { (exact, rounded) } else { (f64::INFINITY, f64::INFINITY) };
        }
        // The longest step that takes no value below 0 by more than its rounding.
        let step = Some(-largest_of(loose, f64::NEG_INFINITY, |ratio| -ratio))
            .filter(|step| step.is_finite())?;
        self.ties.clear();
        self.ties.extend((0..n).filter(|&r| ratios[r] <= step));
        if let Some(&row) = self.ties.iter().find(|&&r| self.basis[r] == Variable::Artificial) {
            return Some(row);
        }
        self.break_tie()
    }

    /// Keeps the row of the basis inverse that, over its pivot, is lexicographically least.
    fn break_tie(&mut self) -> Option<usize> {
        let n = self.basis.len();
        for place in &self.places {
            if self.ties.len() <= 1 {
                break;
            }
            match *place {
                Place::Unit(row) => self.ties.retain(|&r| r != row),
                Place::Stored(slot) => {
                    let stored = &self.inverse[slot * n..][..n];
                    let rounding = TIE * stored.iter().fold(0.0, |most, a| larger(a.abs(), most));
                    let least = self
                        .ties
                        .iter()
                        .map(|&r| (stored[r] + rounding) / self.column[r])
                        .fold(f64::INFINITY, f64::min);
                    self.ties.retain(|&r| stored[r] / self.column[r] <= least);
                }
            }
        }
        self.ties.first().copied()
    }

    /// Makes `entering` basic in `row`, and returns the variable that leaves.
    #[inline(always)]
    fn pivot(&mut self, row: usize, entering: Variable) -> Variable {
        let n = self.basis.len();
        let leaving = std::mem::replace(&mut self.basis[row], entering);
        if let Variable::W(i) = entering
            && let Place::Stored(slot) = std::mem::replace(&mut self.places[i], Place::Unit(row))
        {
            let last = self.inverse.len() - n;
            self.inverse.copy_within(last.., slot * n);
            self.inverse.truncate(last);
            self.owners.swap_remove(slot);
            if let Some(&moved) = self.owners.get(slot) {
                self.places[moved] = Place::Stored(slot);
            }
        }
        if let Variable::W(i) = leaving {
            self.places[i] = Place::Stored(self.owners.len());
            self.inverse.resize(self.inverse.len() + n, 0.0);
            self.inverse[self.owners.len() * n + row] = 1.0;
            self.owners.push(i);
        }
        let scale = 1.0 / self.column[row];
        for stored in self.inverse.chunks_exact_mut(n) {
            let factor = stored[row] * scale;
            if factor != 0.0 {
                axpy(stored, -factor, &self.column);
                stored[row] = factor;
            }
        }
        let step = self.values[row] * scale;
        for ((value, size), a) in self.values.iter_mut().zip(&mut self.sizes).zip(&self.column) {
            *size = larger(*size, (step * a).abs());
            let next = *value - step * a;
            *value = if next > f64::EPSILON * *size { next } else { 0.0 };
        }
        (self.values[row], self.sizes[row]) = (step, step);
        leaving
    }

    /// The `z` part of a vector over the basis, in the problem's units.
    pub fn read(&self, values: &[f64], z: &mut [f64]) {
        z.fill(0.0);
        for (variable, value) in self.basis.iter().zip(values) {
            if let Variable::Z(j) = *variable {
                z[j] = value * self.scaling.columns[j];
            }
        }
    }

    /// On a copositive-plus matrix the ray's `z` part refutes the problem.
    pub fn certificate(&self, problem: &Lcp, entering: Variable) -> Option<Vec<f64>> {
        let dust = DUST * self.column.iter().fold(1.0, |most, a| larger(a.abs(), most));
        let ray: Vec<f64> = self.column.iter().map(|&a| if -a > dust { -a } else { 0.0 }).collect();
        let mut y = vec![0.0; ray.len()];
        self.read(&ray, &mut y);
        if let Variable::Z(j) = entering {
            y[j] = self.scaling.columns[j];
        }
        problem.is_refuted_by(&y).then_some(y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, dominant, solution, sparse, vector};

    /// With no polish to mend its answer.
    #[test]
    fn each_path_matches_the_plain_iteration() {
        for (n, path) in (1..30).flat_map(|n| (0..4).map(move |path| (n, path))) {
            let (dense, q) = (dominant(n, false), vector(n, n + 1));
            for matrix in [&dense, &sparse(&dense)] {
                let (mut tableau, mut z) = (Tableau::default(), vec![0.0; n]);
                tableau.scaling.fit(matrix);
                let end = tableau.follow(&Lcp::new(matrix, &q).unwrap(), path, DUST, 1000, &mut 0);
                assert!(matches!(end, End::Solution));
                tableau.read(&tableau.values, &mut z);
                assert_close(&z, &solution(matrix, &q), 1e-12);
            }
        }
    }
}
