//! Checks that any [`LcpSolver`] can be put through, on problems with a planted solution.
//!
//! ```
//! use hedgeflow_lcp::Pgs;
//! use hedgeflow_lcp::conformance::{Family, check};
//!
//! assert_eq!(check(&Pgs::default(), &[Family::DiagonallyDominant], 50), Ok(()));
//! ```

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{Batch, Lcp, LcpSolver, Matrix, Status};

/// A kind of matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Symmetric positive definite.
    Symmetric,
    /// Positive definite, with a large skew part.
    Unsymmetric,
    /// Strictly dominant by rows, and stored sparsely.
    DiagonallyDominant,
    /// Positive definite in small integers, with ties and with `z = w = 0` in places.
    Degenerate,
    /// Positive definite or dominant, with each row and column in its own units, from 1e-6 to 1e6.
    BadlyScaled,
    /// Singular and positive semidefinite, so that the solution need not be unique.
    Semidefinite,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[
        Self::Symmetric,
        Self::Unsymmetric,
        Self::DiagonallyDominant,
        Self::Degenerate,
        Self::BadlyScaled,
        Self::Semidefinite,
    ];
}

/// A problem built from a known solution.
#[derive(Debug, Clone)]
pub struct Case {
    family: Family,
    matrix: Matrix,
    q: Vec<f64>,
    z: Vec<f64>,
    /// The unit of each unknown.
    units: Vec<f64>,
}

impl Case {
    /// The case of this family and size that `seed` names.
    pub fn new(family: Family, size: usize, seed: u64) -> Self {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut rows = match family {
            Family::BadlyScaled => entries(
                [Family::Unsymmetric, Family::DiagonallyDominant][(seed % 2) as usize],
                size,
                rng,
            ),
            _ => entries(family, size, rng),
        };
        let is_integer = matches!(family, Family::Degenerate | Family::Semidefinite);
        let (mut z, mut q) = (vec![0.0; size], vec![0.0; size]);
        for i in 0..size {
            let value = if is_integer {
                f64::from(rng.random_range(0..3))
            } else {
                rng.random_range(0.1..2.0)
            };
            *(if rng.random() { &mut z[i] } else { &mut q[i] }) = value;
        }
        let mut unit = || {
            if family == Family::BadlyScaled {
                10f64.powf(rng.random_range(-6.0..6.0))
            } else {
                1.0
            }
        };
        let units: Vec<f64> = (0..size).map(|_| unit()).collect();
        for (row, q) in rows.iter_mut().zip(&mut q) {
            let row_unit = unit();
            *q = (*q - row.iter().zip(&z).map(|(m, z)| m * z).sum::<f64>()) * row_unit;
            row.iter_mut().zip(&units).for_each(|(m, unit)| *m *= row_unit / unit);
        }
        z.iter_mut().zip(&units).for_each(|(z, unit)| *z *= unit);
        let matrix = if family == Family::DiagonallyDominant {
            let all = (0..size).flat_map(|i| (0..size).map(move |j| (i, j)));
            Matrix::sparse(
                size,
                all.map(|(i, j)| (i, j, rows[i][j])).filter(|entry| entry.2 != 0.0),
            )
        } else {
            Matrix::from_rows(&rows)
        };
        Self { family, matrix: matrix.expect("the entries are finite"), q, z, units }
    }

    /// The problem.
    pub fn problem(&self) -> Lcp<'_> {
        Lcp { matrix: &self.matrix, q: &self.q }
    }

    /// The planted solution.
    pub fn solution(&self) -> &[f64] {
        &self.z
    }

    /// Runs `solver` cold and from a wrong guess. Giving up is a failure only if it `must_solve`.
    pub fn check(&self, solver: &dyn LcpSolver, must_solve: bool) -> Result<(), String> {
        let mut batch = Batch::new(&self.matrix, solver);
        for mut z in [vec![0.0; self.q.len()], self.units.clone()] {
            match batch.solve(&self.q, None, &mut z).map_err(|error| error.to_string())? {
                Status::Solved if self.family == Family::Semidefinite => self.check_plainly(&z)?,
                Status::Solved => {
                    if let Some(i) =
                        (0..z.len()).find(|&i| (z[i] - self.z[i]).abs() > 1e-6 * self.units[i])
                    {
                        return Err(format!(
                            "z[{i}] is {}, but the only solution has {}",
                            z[i], self.z[i]
                        ));
                    }
                }
                Status::GaveUp(_) if !must_solve => {}
                status => {
                    return Err(format!(
                        "the problem has a solution, but the solver's status is: {status}"
                    ));
                }
            }
        }
        Ok(())
    }

    /// The textbook conditions, written apart from the crate's own check.
    fn check_plainly(&self, z: &[f64]) -> Result<(), String> {
        let mut w = self.q.clone();
        self.matrix.for_each_entry(|i, j, value| w[i] += value * z[j]);
        match (0..z.len()).find(|&i| z[i].min(w[i]).abs() > 1e-6) {
            Some(i) => Err(format!("z[{i}] is {} and w[{i}] is {}", z[i], w[i])),
            None => Ok(()),
        }
    }
}

fn entries(family: Family, n: usize, rng: &mut Xoshiro256PlusPlus) -> Vec<Vec<f64>> {
    let is_integer = matches!(family, Family::Degenerate | Family::Semidefinite);
    let mut draw = |rows: usize| -> Vec<Vec<f64>> {
        let mut entry = || {
            if is_integer {
                f64::from(rng.random_range(-1..=1))
            } else {
                rng.random_range(-1.0..1.0)
            }
        };
        (0..rows).map(|_| (0..n).map(|_| entry()).collect()).collect()
    };
    let (a, mut m) = (draw(if family == Family::Semidefinite { n / 2 } else { n }), draw(n));
    if family == Family::DiagonallyDominant {
        for (i, row) in m.iter_mut().enumerate() {
            row.iter_mut().zip(&a[i]).for_each(|(m, a)| *m = if a.abs() < 0.4 { *m } else { 0.0 });
            row[i] = 0.1 + 1.1 * row.iter().map(|m| m.abs()).sum::<f64>();
        }
        return m;
    }
    let (shift, skew) = match family {
        Family::Symmetric => (0.05, 0.0),
        Family::Unsymmetric => (0.05, 2.0),
        Family::Degenerate => (1.0, f64::from(rng.random_range(0..2))),
        _ => (0.0, f64::from(rng.random_range(0..2))),
    };
    let entry = |i: usize, j: usize| {
        a.iter().map(|a| a[i] * a[j]).sum::<f64>()
            + if i == j { shift } else { skew * (m[i][j] - m[j][i]) }
    };
    (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
}

/// Runs `count` cases of every family, of sizes 0 to 12. The solver may give up, except on the
/// families in `must_solve`. The error names the first case that fails.
pub fn check(solver: &dyn LcpSolver, must_solve: &[Family], count: usize) -> Result<(), String> {
    for &family in Family::ALL {
        for seed in 0..count {
            let size = seed % 13;
            Case::new(family, size, seed as u64)
                .check(solver, must_solve.contains(&family))
                .map_err(|fault| {
                    format!("{} on Case::new({family:?}, {size}, {seed}): {fault}", solver.name())
                })?;
        }
    }
    Ok(())
}
