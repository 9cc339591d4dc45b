//! Row and column factors that take the units out of a matrix.

use crate::Matrix;
use crate::kernels::{reset, sum_of, vectorised};

/// Sinkhorn's iteration is slow on triangular matrices, but by now they are level enough.
const MAX_PASSES: usize = 30;

/// Powers of two, so that scaling rounds nothing, with which the absolute values in each row and
/// column of `rows · M · columns` sum to about 1.
#[derive(Debug, Default)]
pub(crate) struct Scaling {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
    sums: Vec<f64>,
}

impl Scaling {
    pub fn fit(&mut self, matrix: &Matrix) {
        let n = matrix.size();
        let Self { rows, columns, sums } = self;
        reset(rows, n, 1.0);
        reset(columns, n, 1.0);
        for pass in 0..MAX_PASSES {
            reset(sums, n, 0.0);
            if matrix.is_sparse() {
                matrix.for_each_entry(|i, j, value| sums[j] += value.abs() * rows[i]);
                invert(columns, sums);
                sums.fill(0.0);
                matrix.for_each_entry(|i, j, value| sums[i] += value.abs() * columns[j]);
            } else {
                vectorised(
                    #[inline(always)]
                    || {
                        for j in 0..n {
                            let column = matrix.column(j);
                            let factor =
                                reciprocal(sum_of(column, rows, |value, row| value.abs() * row));
                            columns[j] = factor;
                            for (sum, value) in sums.iter_mut().zip(column) {
                                *sum += value.abs() * factor;
                            }
                        }
                    },
                );
            }
            let is_level =
                |(row, sum): (&f64, &f64)| *sum == 0.0 || (0.8..1.25).contains(&(row * sum));
            let done = pass > 0 && rows.iter().zip(&*sums).all(is_level);
            invert(rows, sums);
            if done {
                break;
            }
        }
        const EXPONENT_BITS: u64 = 0x7FF << 52;
        for factor in rows.iter_mut().chain(columns) {
            *factor = f64::from_bits(factor.to_bits() & EXPONENT_BITS);
        }
    }

    /// Factors with which the entries that are not 0 average about 1 in each row and column. Such
    /// factors always exist, whereas those of [`fit`](Self::fit) drift apart on a matrix that is
    /// singular by its pattern alone.
    pub fn fit_means(&mut self, matrix: &Matrix) {
        let n = matrix.size();
        let Self { rows, columns, sums } = self;
        reset(rows, n, 1.0);
        reset(columns, n, 1.0);
        for pass in 0..2 * MAX_PASSES {
            let (own, other) =
                if pass % 2 == 0 { (&mut *columns, &*rows) } else { (&mut *rows, &*columns) };
            reset(sums, n, 0.0);
            own.fill(0.0);
            matrix.for_each_entry(|i, j, value| {
                let (at, across) = if pass % 2 == 0 { (j, i) } else { (i, j) };
                own[at] += 1.0;
                sums[at] += value.abs() * other[across];
            });
            own.iter_mut().zip(&*sums).for_each(|(count, sum)| *count = reciprocal(sum / *count));
        }
    }
}

#[inline(always)]
fn reciprocal(sum: f64) -> f64 {
    if (1.0 / sum).is_normal() { 1.0 / sum } else { 1.0 }
}

fn invert(factors: &mut [f64], sums: &[f64]) {
    for (factor, &sum) in factors.iter_mut().zip(sums) {
        *factor = reciprocal(sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{dominant, sparse, vector};

    #[test]
    fn rows_and_columns_in_any_units_come_out_level() {
        let (plain, units) = (dominant(11, false), vector(22, 1));
        let dense =
            Matrix::from_fn(11, |i, j| plain.get(i, j) * 1e6f64.powf(units[i] + units[11 + j]))
                .unwrap();
        for matrix in [&dense, &sparse(&dense)] {
            let (mut scaling, mut sums) = (Scaling::default(), [0.0; 22]);
            scaling.fit(matrix);
            matrix.for_each_entry(|i, j, value| {
                let size = (scaling.rows[i] * value * scaling.columns[j]).abs();
                (sums[i], sums[11 + j]) = (sums[i] + size, sums[11 + j] + size);
            });
            // Rounding each factor down to a power of two can quarter a sum.
            assert!(sums.iter().all(|sum| (0.2..1.25).contains(sum)), "{sums:?}");
            assert!(
                scaling
                    .rows
                    .iter()
                    .chain(&scaling.columns)
                    .all(|factor| factor.log2().fract() == 0.0)
            );
        }
    }
}
