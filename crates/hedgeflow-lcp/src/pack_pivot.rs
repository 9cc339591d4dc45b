//! Block pivoting on a whole pack, one problem in each vector slot, for matrices so small that
//! elimination costs less than sweeps. Its answers are only a start for the sweeps, which check them.

use std::array::from_fn;

use crate::{Matrix, PACK, Pack};

/// Elimination grows as the cube of the size, and past this never beats the sweeps.
pub(crate) const MAX_SIZE: usize = 12;
/// Two or three exchanges usually do, and the sweeps finish whatever is left.
const MAX_EXCHANGES: usize = 6;

/// Solves `x = right + coupling · x` where `is_basic`, with `x = 0` elsewhere. It swaps no rows, which
/// is safe for the matrices on which sweeps converge.
#[inline(always)]
pub(crate) fn solve_on(
    coupling: &Matrix,
    is_basic: impl Fn(usize, usize) -> bool,
    right: impl Fn(usize) -> Pack,
    x: &mut [Pack],
    rows: &mut Vec<Pack>,
) {
    let n = x.len();
    rows.clear();
    rows.resize(n * n, [0.0; PACK]);
    for i in 0..n {
        let (keep, right): (Pack, _) = (
            from_fn(
                #[inline(always)]
                |slot| f64::from(u8::from(is_basic(i, slot))),
            ),
            right(i),
        );
        x[i] = from_fn(
            #[inline(always)]
            |slot| if keep[slot] > 0.0 { right[slot] } else { 0.0 },
        );
        rows[i * n + i] = [1.0; PACK];
        let (columns, values) = coupling.row(i);
        for (&j, value) in columns.iter().zip(values) {
            rows[i * n + j as usize] = from_fn(
                #[inline(always)]
                |slot| -value * keep[slot],
            );
        }
    }
    for k in 0..n {
        let inverse: Pack = from_fn(
            #[inline(always)]
            |slot| 1.0 / rows[k * n + k][slot],
        );
        x[k] = from_fn(
            #[inline(always)]
            |slot| x[k][slot] * inverse[slot],
        );
        for j in k + 1..n {
            rows[k * n + j] = from_fn(
                #[inline(always)]
                |slot| rows[k * n + j][slot] * inverse[slot],
            );
        }
        for i in k + 1..n {
            let factor = rows[i * n + k];
            x[i] = less(x[i], factor, x[k]);
            for j in k + 1..n {
                rows[i * n + j] = less(rows[i * n + j], factor, rows[k * n + j]);
            }
        }
    }
    for k in (0..n).rev() {
        for j in k + 1..n {
            x[k] = less(x[k], rows[k * n + j], x[j]);
        }
    }
}

/// `a − b · c`
#[inline(always)]
fn less(a: Pack, b: Pack, c: Pack) -> Pack {
    from_fn(
        #[inline(always)]
        |slot| a[slot] - b[slot] * c[slot],
    )
}

/// Moves `z` towards the solution of `z = max(0, r + coupling · z)`, and usually reaches it.
#[inline(always)]
pub(crate) fn exchange(coupling: &Matrix, r: &[Pack], z: &mut [Pack], rows: &mut Vec<Pack>) {
    let mut basis = [[0.0; PACK]; MAX_SIZE];
    for round in 0..MAX_EXCHANGES {
        let mut changes = [0.0; PACK];
        for i in 0..z.len() {
            let (mut sum, (columns, values)) = (r[i], coupling.row(i));
            for (&j, value) in columns.iter().zip(values) {
                sum = less(sum, [-value; PACK], z[j as usize]);
            }
            let next: Pack = from_fn(
                #[inline(always)]
                |slot| if sum[slot] > 0.0 { 1.0 } else { 0.0 },
            );
            changes = from_fn(
                #[inline(always)]
                |slot| changes[slot] + (next[slot] - basis[i][slot]).abs(),
            );
            basis[i] = next;
        }
        if round > 0 && std::hint::black_box(changes) == [0.0; PACK] {
            break;
        }
        solve_on(
            coupling,
            #[inline(always)]
            |i, slot| basis[i][slot] > 0.0,
            #[inline(always)]
            |i| r[i],
            z,
            rows,
        );
    }
    z.as_flattened_mut().iter_mut().for_each(
        #[inline(always)]
        |z| *z = if *z > 0.0 && *z < f64::INFINITY { *z } else { 0.0 },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, dominant, packs, solution, sparse};

    /// With no sweeps to mend its answer.
    #[test]
    fn each_slot_matches_the_plain_iteration() {
        for n in 1..=MAX_SIZE {
            let plain = dominant(n, false);
            let matrix = Matrix::from_fn(n, |i, j| plain.get(i, j) / plain.get(i, i)).unwrap();
            let coupling =
                sparse(&Matrix::from_fn(n, |i, j| f64::from(i == j) - matrix.get(i, j)).unwrap());
            let (r, mut z) = (packs(n, 1), vec![[0.0; PACK]; n]);
            exchange(&coupling, &r, &mut z, &mut Vec::new());
            for slot in 0..PACK {
                let (q, z): (Vec<f64>, Vec<f64>) =
                    (0..n).map(|i| (-r[i][slot], z[i][slot])).unzip();
                assert_close(&z, &solution(&matrix, &q), 1e-12);
            }
        }
    }
}
