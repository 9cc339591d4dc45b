//! Properties of the LCP solvers.

use anyhow::{Context, Result, anyhow, bail, ensure};
use hedgeflow_lcp::conformance::{Case, Family};
use hedgeflow_lcp::{Auto, Lcp, LcpSolver, Lemke, Matrix, Pgs, Pivot, Status, TOLERANCE};
use rand::RngExt;

use super::Property;
use crate::families::Rng;

pub const PROPERTIES: &[Property] = &[
    Property {
        name: "lcp: symmetric positive definite",
        slowness: 1,
        max_size: 24,
        holds: |n, rng| meets_kkt(Family::Symmetric, n, rng),
    },
    Property {
        name: "lcp: unsymmetric positive definite",
        slowness: 1,
        max_size: 24,
        holds: |n, rng| meets_kkt(Family::Unsymmetric, n, rng),
    },
    Property {
        name: "lcp: diagonally dominant",
        slowness: 1,
        max_size: 24,
        holds: |n, rng| meets_kkt(Family::DiagonallyDominant, n, rng),
    },
    Property {
        name: "lcp: degenerate",
        slowness: 1,
        max_size: 24,
        holds: |n, rng| meets_kkt(Family::Degenerate, n, rng),
    },
    Property {
        name: "lcp: badly scaled",
        slowness: 1,
        max_size: 24,
        holds: |n, rng| meets_kkt(Family::BadlyScaled, n, rng),
    },
    Property {
        name: "lcp: semidefinite",
        slowness: 1,
        max_size: 16,
        holds: |n, rng| meets_kkt(Family::Semidefinite, n, rng),
    },
    Property {
        name: "lcp: large matrices of each family",
        slowness: 100,
        max_size: 200,
        holds: |n, rng| meets_kkt(Family::ALL[rng.random_range(0..5)], n, rng),
    },
    Property {
        name: "lcp: the solvers agree with each other and with enumeration",
        slowness: 1,
        max_size: 7,
        holds: agree_with_enumeration,
    },
    Property {
        name: "lcp: no false claim on any matrix",
        slowness: 1,
        max_size: 6,
        holds: claim_nothing_false,
    },
    Property {
        name: "lcp: the KKT check rejects a perturbed answer",
        slowness: 1,
        max_size: 24,
        holds: rejects_perturbed,
    },
];

pub fn solvers() -> [Box<dyn LcpSolver>; 4] {
    [
        Box::new(Auto::default()),
        Box::new(Lemke::default()),
        Box::new(Pivot::default()),
        Box::new(Pgs::default()),
    ]
}

/// Whether projected Gauss-Seidel has no excuse: the matrix is strictly dominant by rows, or it is
/// symmetric positive definite and too small to be ill-conditioned.
fn suits_pgs(family: Family, n: usize) -> bool {
    family == Family::DiagonallyDominant || (family == Family::Symmetric && n <= 24)
}

/// Each solver finds the planted solution. Pivoting may give up on a singular matrix.
fn meets_kkt(family: Family, n: usize, rng: &mut Rng) -> Result<()> {
    let case = Case::new(family, n, rng.random());
    solvers().iter().try_for_each(|solver| {
        let must_solve = match solver.name() {
            "pgs" => suits_pgs(family, n),
            "pivot" => family != Family::Semidefinite,
            _ => true,
        };
        case.check(&**solver, must_solve).map_err(|fault| anyhow!("{}: {fault}", solver.name()))
    })
}

/// The largest `|min(z, M z + q)|`: the textbook conditions, with no scaling.
pub fn plain_residual(matrix: &Matrix, q: &[f64], z: &[f64]) -> f64 {
    let mut w = q.to_vec();
    matrix.for_each_entry(|i, j, value| w[i] += value * z[j]);
    z.iter()
        .zip(w)
        .map(|(z, w)| if (z + w).is_finite() { z.min(w).abs() } else { f64::INFINITY })
        .fold(0.0, f64::max)
}

/// Tries every support, by Gauss-Jordan elimination.
fn enumerate(matrix: &Matrix, q: &[f64]) -> Option<Vec<f64>> {
    let n = q.len();
    (0..1usize << n).find_map(|support| {
        let row = |i: usize| {
            (0..n)
                .map(|j| if support >> i & 1 == 1 { matrix.get(i, j) } else { f64::from(i == j) })
                .chain([if support >> i & 1 == 1 { -q[i] } else { 0.0 }])
                .collect()
        };
        let mut rows: Vec<Vec<f64>> = (0..n).map(row).collect();
        for k in 0..n {
            let best = (k..n)
                .max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()))
                .filter(|&best| rows[best][k].abs() > 1e-9)?;
            rows.swap(k, best);
            let pivot = rows[k].clone();
            for row in rows.iter_mut().enumerate().filter(|row| row.0 != k).map(|row| row.1) {
                let factor = row[k] / pivot[k];
                row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
            }
        }
        Some((0..n).map(|i| rows[i][n] / rows[i][i]).collect::<Vec<_>>())
            .filter(|z| plain_residual(matrix, q, z) < 1e-10)
    })
}

fn agree_with_enumeration(n: usize, rng: &mut Rng) -> Result<()> {
    let family = Family::ALL[rng.random_range(0..4)];
    let case = Case::new(family, n, rng.random());
    let (matrix, q): (_, Vec<f64>) =
        (case.problem().matrix(), (0..n).map(|_| rng.random_range(-2.0..1.0)).collect());
    let expected = enumerate(matrix, &q).context("enumeration found no solution")?;
    let size = expected.iter().fold(1.0, |size, z| z.max(size));
    for solver in solvers() {
        let solution = solver.solve(&Lcp::new(matrix, &q)?);
        match solution.z() {
            Some(z) => ensure!(
                z.iter().zip(&expected).all(|(z, expected)| (z - expected).abs() <= 1e-6 * size),
                "{} gives {z:?}, not {expected:?}",
                solver.name()
            ),
            None => ensure!(
                solver.name() == "pgs"
                    && !suits_pgs(family, n)
                    && solution.status() != Status::Infeasible,
                "{}: {}",
                solver.name(),
                solution.status()
            ),
        }
    }
    Ok(())
}

fn claim_nothing_false(n: usize, rng: &mut Rng) -> Result<()> {
    let matrix = Matrix::from_fn(n, |_, _| f64::from(rng.random_range(-3..=3)))?;
    let q: Vec<f64> = (0..n).map(|_| f64::from(rng.random_range(-3..=3))).collect();
    let known = enumerate(&matrix, &q);
    for solver in solvers() {
        let solution = solver.solve(&Lcp::new(&matrix, &q)?);
        match (solution.z(), &known) {
            (Some(z), _) => ensure!(
                plain_residual(&matrix, &q, z) <= 1e-7 * z.iter().fold(1.0, |size, z| z.max(size)),
                "{} claims {z:?}",
                solver.name()
            ),
            (None, Some(z))
                if solution.status() == Status::Infeasible || solver.name() == "auto" =>
            {
                bail!("{} says {}, but {z:?} solves it", solver.name(), solution.status())
            }
            _ => {}
        }
    }
    Ok(())
}

fn rejects_perturbed(n: usize, rng: &mut Rng) -> Result<()> {
    let case = Case::new(Family::ALL[rng.random_range(0..5)], n, rng.random());
    let mut z = case.solution().to_vec();
    ensure!(case.problem().residual(&z) <= TOLERANCE, "the planted solution was rejected");
    let start = rng.random_range(0..n);
    match (0..n).map(|k| (start + k) % n).find(|&i| z[i] > 0.0) {
        Some(i) => z[i] *= if rng.random() { 1.0001 } else { 0.9999 },
        None => z[start] = -1e-300,
    }
    ensure!(case.problem().residual(&z) > TOLERANCE, "{z:?} was accepted");
    Ok(())
}
