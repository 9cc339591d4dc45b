//! The compensation matrices, and what they let a method claim.

use hedgeflow_lcp::linalg::{self, Mat};
use hedgeflow_lcp::{Lcp, LcpSolver, Pivot, Status};

use crate::Matrix;

/// A matrix must clear the edge of its class by this share of its diagonal, or rounding decides.
const MARGIN: f64 = 1e-10;

/// Who takes part in each LCP.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Scope {
    /// Only the destinations that are short, or for the surplus LCP those that are over.
    #[default]
    Affected,
    /// Every destination, so that an action can push a neighbour into shortage.
    All,
}

/// How corrective action at one destination affects the others.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Compensation {
    /// Entry `(i, j)` is what one unit of action at `j` does for `i`.
    pub matrix: Matrix,
    /// The matrix for surpluses, if it differs.
    pub surplus_matrix: Option<Matrix>,
    /// Who takes part.
    pub scope: Scope,
}

/// The shape of the recourse cost as a function of the levels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coupling {
    /// Diagonal matrices: convex, with a closed-form mean.
    Separable,
    /// Convex, and equal to an LP. No cost is negative, and each matrix has off-diagonals ≤ 0 with
    /// scope `All`; or has them ≥ 0, and no action is worth taking for its neighbours' sake alone.
    Convex,
    /// Continuous, but perhaps not convex.
    Continuous,
    /// Some off-diagonal < 0 with scope `Affected`: it jumps where a destination changes side.
    Jumps,
}

impl Compensation {
    /// One matrix for shortages and surpluses, with the default scope.
    pub fn new(matrix: Matrix) -> Self {
        Self { matrix, surplus_matrix: None, scope: Scope::default() }
    }

    /// Sets a separate matrix for surpluses.
    pub fn surplus_matrix(self, matrix: Matrix) -> Self {
        Self { surplus_matrix: Some(matrix), ..self }
    }

    /// Sets who takes part.
    pub fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// The matrices for shortages and for surpluses.
    pub fn matrices(&self) -> [&Matrix; 2] {
        [&self.matrix, self.surplus_matrix.as_ref().unwrap_or(&self.matrix)]
    }

    /// `prices` are those of a unit of action, for shortages and for surpluses.
    pub(crate) fn coupling(&self, prices: &[Vec<f64>; 2]) -> Coupling {
        let signs = self.matrices().map(off_diagonal_signs);
        let is_lp = |side: usize| {
            let (has_negative, has_positive) = signs[side];
            prices[side].iter().all(|&price| price >= 0.0)
                && (!has_positive
                    || !has_negative
                        && nobody_acts_for_others(self.matrices()[side], &prices[side]))
        };
        if signs == [(false, false); 2] {
            Coupling::Separable
        } else if self.scope == Scope::Affected && (signs[0].0 || signs[1].0) {
            Coupling::Jumps
        } else if is_lp(0) && is_lp(1) {
            Coupling::Convex
        } else {
            Coupling::Continuous
        }
    }
}

/// `p_j ≥ Σ over i ≠ j of B_ij · p_i / B_ii` for each `j`. `docs/method.md` proves that the LCP's
/// solution is then the cheapest action, if no entry is negative.
fn nobody_acts_for_others(matrix: &Matrix, prices: &[f64]) -> bool {
    let rates: Vec<f64> = (0..prices.len()).map(|i| prices[i] / matrix.get(i, i)).collect();
    let mut saved = vec![0.0; prices.len()];
    matrix.for_each_entry(|i, j, value| saved[j] += if i == j { 0.0 } else { value * rates[i] });
    saved.iter().zip(prices).all(|(saved, price)| saved <= price)
}

/// Whether any off-diagonal entry is negative, and whether any is positive.
fn off_diagonal_signs(matrix: &Matrix) -> (bool, bool) {
    let mut signs = (false, false);
    matrix.for_each_entry(|i, j, value| {
        signs = (signs.0 || (i != j && value < 0.0), signs.1 || (i != j && value > 0.0))
    });
    signs
}

/// Why the matrix might not give exactly one corrective action for every imbalance.
pub(crate) fn objection(matrix: &Matrix, name: impl Fn(usize) -> String) -> Option<String> {
    let n = matrix.size();
    if let Some(i) = (0..n).find(|&i| matrix.get(i, i) < 1e-50) {
        return Some(format!(
            "the diagonal entry for {} is {}, and must be above 0",
            name(i),
            matrix.get(i, i)
        ));
    }
    let (mut rows, mut columns) = (vec![0.0; n], vec![0.0; n]);
    matrix.for_each_entry(|i, j, value| {
        if i != j {
            rows[i] += value.abs();
            columns[j] += value.abs();
        }
    });
    let weak = |sums: &[f64]| (0..n).find(|&i| sums[i] >= (1.0 - MARGIN) * matrix.get(i, i));
    let row = weak(&rows).filter(|_| {
        weak(&columns).is_some() && !is_m_matrix(matrix) && !is_positive_definite(matrix)
    })?;
    Some(format!(
        "it may give no corrective action, or several: it is not positive definite, not a nonsingular M-matrix, and not \
         strictly diagonally dominant (the row for {} has {} on the diagonal and {} in all off it); weaken the ties",
        name(row),
        matrix.get(row, row),
        rows[row] as f32
    ))
}

/// A matrix with no positive off-diagonal is one exactly when `M z = 1` has a positive solution.
fn is_m_matrix(matrix: &Matrix) -> bool {
    let q = vec![-1.0; matrix.size()];
    !off_diagonal_signs(matrix).1
        && Lcp::new(matrix, &q).is_ok_and(|lcp| {
            Pivot::default().max_iterations(1).solve(&lcp).status() == Status::Solved
        })
}

fn is_positive_definite(matrix: &Matrix) -> bool {
    let n = matrix.size();
    let weight = |i: usize, j: usize| if i == j { 1.0 - MARGIN } else { 1.0 };
    if !matrix.is_sparse() {
        let sum = Mat::from_fn(n, n, |i, j| weight(i, j) * (matrix.get(i, j) + matrix.get(j, i)));
        return linalg::cholesky(&sum).is_some();
    }
    let mut entries = Vec::new();
    matrix.for_each_entry(|i, j, value| {
        entries.extend([(i, j), (j, i)].map(|(i, j)| (i, j, weight(i, j) * value)))
    });
    linalg::is_positive_definite(n, &entries)
}
