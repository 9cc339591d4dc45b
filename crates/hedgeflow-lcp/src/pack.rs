//! Gauss-Seidel on many right-hand sides at once, one in each vector lane.

use std::array::from_fn;

use crate::check::{TOLERANCE, violation};
use crate::kernels::{larger, vectorised};
use crate::{Matrix, pack_pivot};

/// How many problems [`Batch::solve_pack`](crate::Batch::solve_pack) takes at once.
pub const PACK: usize = 16;

/// One entry of a vector, for each of [`PACK`] problems.
pub type Pack = [f64; PACK];

/// Past this many sweeps, one factorisation for each problem is cheaper.
const MAX_SWEEPS: usize = 300;
/// A sweep that moves no entry by more than this share of the largest has converged.
const SETTLED: f64 = 2e-10;

/// `M = D (I − N)` and `Mᵀ = D (I − T)`, with `D` the diagonal.
#[derive(Debug)]
pub(crate) struct Splitting {
    pub inverse_diagonal: Vec<f64>,
    n: Matrix,
    t: Matrix,
    /// Whether elimination is quicker than the sweeps that it saves.
    eliminates: bool,
}

impl Splitting {
    /// `None` unless sweeps converge quickly on this matrix, as two trial problems show.
    pub fn new(matrix: &Matrix) -> Option<Self> {
        let size = matrix.size();
        let inverse_diagonal: Vec<f64> = (0..size).map(|i| 1.0 / matrix.get(i, i)).collect();
        if !inverse_diagonal.iter().all(|&inverse| inverse > 0.0 && inverse.is_finite()) {
            return None;
        }
        let off_diagonal = |transposed: bool| {
            let mut entries = Vec::new();
            matrix.for_each_entry(|i, j, value| {
                let (i, j) = if transposed { (j, i) } else { (i, j) };
                if i != j {
                    entries.push((i as u32, j as u32, -value * inverse_diagonal[i]));
                }
            });
            Matrix::compress(size, entries)
        };
        let mut splitting = Self {
            n: off_diagonal(false),
            t: off_diagonal(true),
            inverse_diagonal,
            eliminates: false,
        };
        let trial: Vec<Pack> = (0..size)
            .map(|i| from_fn(|lane| if lane == 0 || i % 2 == 0 { 1.0 } else { -1.0 }))
            .collect();
        let (solved, sweeps) = splitting.sweep(&trial, &mut vec![[0.0; PACK]; size]);
        let work = sweeps * (splitting.n.stored() + 4 * size);
        splitting.eliminates = size <= pack_pivot::MAX_SIZE && size * size * (size + 12) < work;
        solved.contains(&true).then_some(splitting)
    }

    /// Solves `z = max(0, r + N z)`, where `r = −q / D`, or −∞ for an index that takes no part.
    /// Returns the lanes that pass the KKT check.
    pub fn solve(&self, r: &[Pack], z: &mut [Pack], spare: &mut Vec<Pack>) -> [bool; PACK] {
        if self.eliminates {
            vectorised(
                #[inline(always)]
                || pack_pivot::exchange(&self.n, r, z, spare),
            );
        }
        self.sweep(r, z).0
    }

    /// Also returns the number of sweeps.
    fn sweep(&self, r: &[Pack], z: &mut [Pack]) -> ([bool; PACK], usize) {
        vectorised(
            #[inline(always)]
            || {
                let mut sweeps = 0;
                let mut settled = SETTLED;
                // Unknowns with q = 0 can keep each other a hair above 0 for ever, unless they start again from it.
                let mut may_hold_dust = true;
                loop {
                    let converged = iterate(
                        &self.n,
                        z,
                        settled,
                        &mut sweeps,
                        #[inline(always)]
                        |i| r[i],
                        #[inline(always)]
                        |_, _, sum| larger(sum, 0.0),
                    );
                    let passed = self.check(r, z);
                    settled *= 0.03;
                    if !passed.contains(&false) || sweeps >= MAX_SWEEPS || settled < 1e-16 {
                        return (from_fn(|lane| passed[lane] && converged[lane]), sweeps);
                    }
                    if std::mem::take(&mut may_hold_dust) {
                        for (z, r) in z.iter_mut().zip(r) {
                            *z = from_fn(
                                #[inline(always)]
                                |lane| if r[lane] == 0.0 && !passed[lane] { 0.0 } else { z[lane] },
                            );
                        }
                    }
                }
            },
        )
    }

    /// The test of [`Lcp::residual`](crate::Lcp::residual), with each row divided by its diagonal.
    #[inline(always)]
    fn check(&self, r: &[Pack], z: &[Pack]) -> [bool; PACK] {
        let mut failures = [0.0; PACK];
        for i in 0..z.len() {
            let (mut w, mut size) = ([0.0; PACK], [0.0; PACK]);
            for lane in 0..PACK {
                (w[lane], size[lane]) = (z[i][lane] - r[i][lane], z[i][lane] + r[i][lane].abs());
            }
            let (columns, values) = self.n.row(i);
            for (&j, value) in columns.iter().zip(values) {
                let other = &z[j as usize];
                for lane in 0..PACK {
                    w[lane] -= value * other[lane];
                    size[lane] += value.abs() * other[lane];
                }
            }
            for lane in 0..PACK {
                let passes = violation(z[i][lane], w[lane]) <= TOLERANCE * size[lane];
                failures[lane] += if passes & (z[i][lane] < f64::INFINITY) { 0.0 } else { 1.0 };
            }
        }
        failures.map(|failures| failures == 0.0)
    }

    /// Solves `Mᵀ g = −weights` on the support of `z`. Returns the lanes that converged.
    pub fn adjoint(
        &self,
        z: &[Pack],
        weights: &[f64],
        gradient: &mut [Pack],
        spare: &mut Vec<Pack>,
    ) -> [bool; PACK] {
        gradient.fill([0.0; PACK]);
        vectorised(
            #[inline(always)]
            || {
                if self.eliminates {
                    pack_pivot::solve_on(
                        &self.t,
                        #[inline(always)]
                        |i, lane| z[i][lane] > 0.0,
                        #[inline(always)]
                        |i| [-weights[i] * self.inverse_diagonal[i]; PACK],
                        gradient,
                        spare,
                    );
                }
                iterate(
                    &self.t,
                    gradient,
                    SETTLED,
                    &mut 0,
                    #[inline(always)]
                    |i| [-weights[i] * self.inverse_diagonal[i]; PACK],
                    #[inline(always)]
                    |i, lane, sum| if z[i][lane] > 0.0 { sum } else { 0.0 },
                )
            },
        )
    }
}

/// Sweeps `x_i = finish(start_i + Σ matrix_ij x_j)` until every lane settles or the sweeps run out.
#[inline(always)]
fn iterate(
    matrix: &Matrix,
    x: &mut [Pack],
    settled: f64,
    sweeps: &mut usize,
    start: impl Fn(usize) -> Pack,
    finish: impl Fn(usize, usize, f64) -> f64,
) -> [bool; PACK] {
    loop {
        let (mut step, mut largest) = ([0.0; PACK], [0.0; PACK]);
        for i in 0..x.len() {
            let mut sum = start(i);
            let (columns, values) = matrix.row(i);
            for (&j, value) in columns.iter().zip(values) {
                let other = &x[j as usize];
                for lane in 0..PACK {
                    sum[lane] += value * other[lane];
                }
            }
            let before = x[i];
            for lane in 0..PACK {
                sum[lane] = finish(i, lane, sum[lane]);
                step[lane] = larger(step[lane], (sum[lane] - before[lane]).abs());
                largest[lane] = larger(largest[lane], sum[lane].abs());
            }
            x[i] = sum;
        }
        *sweeps += 1;
        // Keeps the lane-by-lane tests below from splitting up the vector loops above.
        let (step, largest) = std::hint::black_box((step, largest));
        let converged =
            from_fn(|lane| step[lane] <= settled * largest[lane] && largest[lane] < f64::INFINITY);
        if !converged.contains(&false) || *sweeps >= MAX_SWEEPS {
            return converged;
        }
    }
}
