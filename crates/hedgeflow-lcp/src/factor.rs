//! Factorisations of a principal submatrix, in memory that is reused.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::llt;
use faer::linalg::lu::partial_pivoting as lu;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Par};

use crate::Matrix;
use crate::kernels::{axpy, reset, sum_of, vectorised};
use crate::scaling::Scaling;

/// Up to this size a plain loop beats the set-up of faer's blocked routines.
const SMALL: usize = 16;
/// A block of a sparse matrix up to this size is factored densely, which allocates nothing.
const SMALL_SPARSE: usize = 128;
/// A pivot below this share of its column, after scaling, is rounding error.
const SINGULAR: f64 = 2e-14;

#[derive(Default)]
enum Kind {
    #[default]
    None,
    Cholesky,
    Lu,
    Sparse(Box<faer::sparse::linalg::solvers::Lu<usize, f64>>),
}

/// The factors of `M` on the rows and columns in `support`.
#[derive(Default)]
pub(crate) struct Factor {
    kind: Kind,
    support: Vec<usize>,
    block: Matrix,
    positions: Vec<u32>,
    scaling: Scaling,
    /// The factors, column by column.
    values: Vec<f64>,
    order: Vec<usize>,
    inverse_order: Vec<usize>,
    spare: Vec<f64>,
    memory: Option<MemBuffer>,
}

impl Factor {
    pub fn forget(&mut self) {
        self.kind = Kind::None;
    }

    pub fn covers(&self, support: &[usize]) -> bool {
        !matches!(self.kind, Kind::None) && self.support == support
    }

    /// Returns false if the block is singular.
    pub fn compute(&mut self, matrix: &Matrix, support: &[usize]) -> bool {
        self.support.clear();
        self.support.extend_from_slice(support);
        matrix.restrict(support, &mut self.positions, &mut self.block);
        self.kind = if matrix.is_sparse() && support.len() > SMALL_SPARSE {
            self.sparse_lu()
        } else if self.is_symmetric() && self.cholesky() {
            Kind::Cholesky
        } else if self.lu() {
            Kind::Lu
        } else {
            Kind::None
        };
        !matches!(self.kind, Kind::None)
    }

    fn is_symmetric(&self) -> bool {
        (0..self.support.len())
            .all(|j| (0..j).all(|i| self.block.get(i, j) == self.block.get(j, i)))
    }

    fn load(&mut self) {
        let k = self.support.len();
        if self.block.is_sparse() {
            reset(&mut self.values, k * k, 0.0);
            self.block.for_each_entry(|i, j, value| self.values[j * k + i] = value);
        } else {
            self.values.clear();
            (0..k).for_each(|j| self.values.extend_from_slice(self.block.column(j)));
        }
    }

    fn cholesky(&mut self) -> bool {
        self.load();
        let k = self.support.len();
        if k <= SMALL {
            small_cholesky(&mut self.values, k);
        } else {
            let need =
                llt::factor::cholesky_in_place_scratch::<f64>(k, Par::Seq, Default::default());
            let block = MatMut::from_column_major_slice_mut(&mut self.values, k, k);
            let stack = stack(&mut self.memory, need);
            if llt::factor::cholesky_in_place(
                block,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_err()
            {
                return false;
            }
        }
        (0..k).all(|i| self.values[i * k + i].powi(2) > SINGULAR * self.block.get(i, i).abs())
    }

    fn lu(&mut self) -> bool {
        self.load();
        self.scaling.fit(&self.block);
        let k = self.support.len();
        for (column, unit) in self.values.chunks_exact_mut(k.max(1)).zip(&self.scaling.columns) {
            column.iter_mut().zip(&self.scaling.rows).for_each(|(value, row)| *value *= row * unit);
        }
        reset(&mut self.order, k, 0);
        reset(&mut self.inverse_order, k, 0);
        let need =
            lu::factor::lu_in_place_scratch::<usize, f64>(k, k, Par::Seq, Default::default());
        let block = MatMut::from_column_major_slice_mut(&mut self.values, k, k);
        let stack = stack(&mut self.memory, need);
        lu::factor::lu_in_place(
            block,
            &mut self.order,
            &mut self.inverse_order,
            Par::Seq,
            stack,
            Default::default(),
        );
        (0..k)
            .map(|i| self.values[i * k + i].abs())
            .all(|pivot| pivot > SINGULAR && pivot.is_finite())
    }

    fn sparse_lu(&mut self) -> Kind {
        self.scaling.fit(&self.block);
        let Scaling { rows, columns, .. } = &self.scaling;
        let mut entries = Vec::with_capacity(self.block.stored());
        self.block.for_each_entry(|i, j, value| {
            entries.push(Triplet::new(i, j, rows[i] * value * columns[j]))
        });
        let k = self.support.len();
        let factors = SparseColMat::try_new_from_triplets(k, k, &entries)
            .ok()
            .and_then(|block| block.sp_lu().ok());
        factors.map_or(Kind::None, |factors| Kind::Sparse(Box::new(factors)))
    }

    /// Overwrites `x` with the solution of `block · y = x`, or of its transpose.
    pub fn solve(&mut self, x: &mut [f64], transposed: bool) {
        let k = x.len();
        let values = &self.values;
        if matches!(self.kind, Kind::Cholesky) {
            return vectorised(
                #[inline(always)]
                || {
                    solve_lower(values, x, false);
                    solve_lower_transposed(values, x, false);
                },
            );
        }
        let Scaling { rows, columns, .. } = &self.scaling;
        let (before, after) = if transposed { (columns, rows) } else { (rows, columns) };
        x.iter_mut().zip(before).for_each(|(x, factor)| *x *= factor);
        match (&self.kind, transposed) {
            (Kind::Sparse(factors), false) => {
                factors.solve_in_place(MatMut::from_column_major_slice_mut(x, k, 1))
            }
            (Kind::Sparse(factors), true) => {
                factors.solve_transpose_in_place(MatMut::from_column_major_slice_mut(x, k, 1))
            }
            (_, false) => {
                permute(x, &self.order, &mut self.spare);
                vectorised(
                    #[inline(always)]
                    || {
                        solve_lower(values, x, true);
                        for j in (0..k).rev() {
                            x[j] /= values[j * k + j];
                            let (head, tail) = x.split_at_mut(j);
                            axpy(head, -tail[0], &values[j * k..]);
                        }
                    },
                );
            }
            (_, true) => {
                vectorised(
                    #[inline(always)]
                    || {
                        for j in 0..k {
                            x[j] = (x[j] - sum_of(&x[..j], &values[j * k..][..j], |x, u| x * u))
                                / values[j * k + j];
                        }
                        solve_lower_transposed(values, x, true);
                    },
                );
                permute(x, &self.inverse_order, &mut self.spare);
            }
        }
        x.iter_mut().zip(after).for_each(|(x, factor)| *x *= factor);
    }
}

fn stack(memory: &mut Option<MemBuffer>, need: StackReq) -> &mut MemStack {
    memory.take_if(|memory| !MemStack::new(memory).can_hold(need));
    MemStack::new(memory.get_or_insert_with(|| MemBuffer::new(need.and(need))))
}

fn permute(x: &mut [f64], order: &[usize], spare: &mut Vec<f64>) {
    spare.clear();
    spare.extend(order.iter().map(|&from| x[from]));
    x.copy_from_slice(spare);
}

/// Leaves NaN on the diagonal if the block is not positive definite.
fn small_cholesky(a: &mut [f64], k: usize) {
    for j in 0..k {
        let mut inverse = 0.0;
        for i in j..k {
            let rest = (0..j).fold(a[j * k + i], |rest, p| rest - a[p * k + i] * a[p * k + j]);
            if i == j {
                inverse = 1.0 / rest.sqrt();
            }
            a[j * k + i] = rest * inverse;
        }
    }
}

#[inline(always)]
fn solve_lower(values: &[f64], x: &mut [f64], unit_diagonal: bool) {
    let k = x.len();
    for j in 0..k {
        if !unit_diagonal {
            x[j] *= 1.0 / values[j * k + j];
        }
        let (head, tail) = x.split_at_mut(j + 1);
        axpy(tail, -head[j], &values[j * k + j + 1..]);
    }
}

#[inline(always)]
fn solve_lower_transposed(values: &[f64], x: &mut [f64], unit_diagonal: bool) {
    let k = x.len();
    for j in (0..k).rev() {
        x[j] -= sum_of(&x[j + 1..], &values[j * k + j + 1..(j + 1) * k], |x, l| x * l);
        if !unit_diagonal {
            x[j] *= 1.0 / values[j * k + j];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, dominant, product, sparse, vector};

    /// The sizes reach the plain and the blocked Cholesky, and the dense and the sparse LU.
    #[test]
    fn every_factorisation_undoes_the_product() {
        for (k, is_symmetric) in [1, SMALL, SMALL + 1, SMALL_SPARSE + 1]
            .into_iter()
            .flat_map(|k| [(k, true), (k, false)])
        {
            let (dense, x) = (dominant(k + 2, is_symmetric), vector(k, 1));
            for (matrix, transposed) in
                [(&dense, false), (&dense, true), (&sparse(&dense), false), (&sparse(&dense), true)]
            {
                let entry = |i, j| {
                    if transposed { dense.get(j + 1, i + 1) } else { dense.get(i + 1, j + 1) }
                };
                let (mut factor, mut right) =
                    (Factor::default(), product(&Matrix::from_fn(k, entry).unwrap(), &x));
                assert!(factor.compute(matrix, &(1..=k).collect::<Vec<_>>()));
                factor.solve(&mut right, transposed);
                assert_close(&right, &x, 1e-12);
            }
        }
    }

    #[test]
    fn a_singular_block_is_refused() {
        for rows in [[[1.0, 2.0], [2.0, 4.0]], [[0.1, 0.3], [0.2, 0.6]]] {
            let (matrix, mut factor) = (Matrix::from_rows(&rows).unwrap(), Factor::default());
            assert!(factor.compute(&matrix, &[1]) && !factor.compute(&matrix, &[0, 1]));
        }
    }
}
