//! Gauss-Seidel on many right-hand sides at once, one in each vector slot.
//!
//! With `D` the diagonal and `M = D (I − N)`, the LCP's solution is the fixed point of
//! `z = max(0, −q / D + N z)`. A sweep applies that to each row in turn.

use std::array::from_fn;

use crate::check::{TOLERANCE, violation};
use crate::kernels::{larger, vectorised};
use crate::{Matrix, PACK, Pack, pack_pivot};

/// Past this many sweeps, one factorisation for each problem is cheaper.
const MAX_SWEEPS: usize = 300;
/// A sweep that moves no entry by more than this share of the largest has converged.
const SETTLED: f64 = 2e-10;
/// Where that fails the check, sweeps go on to this share of it, and so on down to rounding.
const TIGHTENING: f64 = 0.03;
const ROUNDING: f64 = 1e-16;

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
            .map(|i| from_fn(|slot| if slot == 0 || i % 2 == 0 { 1.0 } else { -1.0 }))
            .collect();
        let (solved, sweeps) = splitting.sweep(&trial, &mut vec![[0.0; PACK]; size]);
        // Rough counts of vector operations: for the sweeps, and for a few eliminations.
        let work = sweeps * (splitting.n.stored() + 4 * size);
        splitting.eliminates = size <= pack_pivot::MAX_SIZE && size * size * (size + 12) < work;
        solved.contains(&true).then_some(splitting)
    }

    /// Solves `z = max(0, r + N z)`, where `r = −q / D`, or −∞ for an index that takes no part.
    /// Returns the slots that pass the KKT check.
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
                    settled *= TIGHTENING;
                    if !passed.contains(&false) || sweeps >= MAX_SWEEPS || settled < ROUNDING {
                        return (from_fn(|slot| passed[slot] && converged[slot]), sweeps);
                    }
                    if std::mem::take(&mut may_hold_dust) {
                        for (z, r) in z.iter_mut().zip(r) {
                            *z = from_fn(
                                #[inline(always)]
                                |slot| if r[slot] == 0.0 && !passed[slot] { 0.0 } else { z[slot] },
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
            for slot in 0..PACK {
                (w[slot], size[slot]) = (z[i][slot] - r[i][slot], z[i][slot] + r[i][slot].abs());
            }
            let (columns, values) = self.n.row(i);
            for (&j, value) in columns.iter().zip(values) {
                let other = &z[j as usize];
                for slot in 0..PACK {
                    w[slot] -= value * other[slot];
                    size[slot] += value.abs() * other[slot];
                }
            }
            for slot in 0..PACK {
                let passes = violation(z[i][slot], w[slot]) <= TOLERANCE * size[slot];
                failures[slot] += if passes & (z[i][slot] < f64::INFINITY) { 0.0 } else { 1.0 };
            }
        }
        failures.map(|failures| failures == 0.0)
    }

    /// Solves `Mᵀ g = −weights` on the support of `z`. Returns the slots that converged.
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
                        |i, slot| z[i][slot] > 0.0,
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
                    |i, slot, sum| if z[i][slot] > 0.0 { sum } else { 0.0 },
                )
            },
        )
    }
}

/// Sweeps `x_i = finish(start_i + Σ matrix_ij x_j)` until every slot settles or the sweeps run out.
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
                for slot in 0..PACK {
                    sum[slot] += value * other[slot];
                }
            }
            let before = x[i];
            for slot in 0..PACK {
                sum[slot] = finish(i, slot, sum[slot]);
                step[slot] = larger(step[slot], (sum[slot] - before[slot]).abs());
                largest[slot] = larger(largest[slot], sum[slot].abs());
            }
            x[i] = sum;
        }
        *sweeps += 1;
        // Keeps the slot-by-slot tests below from splitting up the vector loops above.
        let (step, largest) = std::hint::black_box((step, largest));
        let converged =
            from_fn(|slot| step[slot] <= settled * largest[slot] && largest[slot] < f64::INFINITY);
        if !converged.contains(&false) || *sweeps >= MAX_SWEEPS {
            return converged;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, dominant, packs, solution, vector};

    #[test]
    fn each_slot_matches_the_plain_iteration_and_its_adjoint() {
        for (n, eliminates) in [(1, true), (7, true), (7, false), (25, false)] {
            let (matrix, q, weights) = (dominant(n, false), packs(n, 1), vector(n, 2));
            let splitting = Splitting { eliminates, ..Splitting::new(&matrix).unwrap() };
            let r: Vec<Pack> = (0..n).map(|i| q[i].map(|q| -q / matrix.get(i, i))).collect();
            let [mut z, mut gradient, mut spare] = [(); 3].map(|()| vec![[0.0; PACK]; n]);
            assert_eq!(splitting.solve(&r, &mut z, &mut spare), [true; PACK]);
            assert_eq!(splitting.adjoint(&z, &weights, &mut gradient, &mut spare), [true; PACK]);
            for slot in 0..PACK {
                let [q, z, gradient] = [&q, &z, &gradient]
                    .map(|packs| packs.iter().map(|pack| pack[slot]).collect::<Vec<_>>());
                assert_close(&z, &solution(&matrix, &q), 1e-9);
                for j in 0..n {
                    let column: f64 = (0..n).map(|i| matrix.get(i, j) * gradient[i]).sum();
                    assert!(if z[j] > 0.0 {
                        (column + weights[j]).abs() < 1e-8
                    } else {
                        gradient[j] == 0.0
                    });
                }
            }
        }
    }

    #[test]
    fn the_check_fails_just_the_slots_that_are_wrong() {
        let (splitting, r) = (Splitting::new(&dominant(5, false)).unwrap(), packs(5, 1));
        let mut z = vec![[0.0; PACK]; 5];
        splitting.solve(&r, &mut z, &mut Vec::new());
        (z[2][3], z[0][8], z[4][9]) = (z[2][3] + 1e-6, f64::NAN, f64::INFINITY);
        assert_eq!(splitting.check(&r, &z), from_fn(|slot| ![3, 8, 9].contains(&slot)));
    }
}
