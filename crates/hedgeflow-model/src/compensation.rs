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
    /// Off-diagonals ≤ 0, scope `All` and no negative cost: convex, and equal to an LP.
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

    pub(crate) fn coupling(&self, has_negative_cost: bool) -> Coupling {
        let [a, b] = self.matrices().map(off_diagonal_signs);
        match (a.0 || b.0, a.1 || b.1, self.scope) {
            (false, false, _) => Coupling::Separable,
            (true, _, Scope::Affected) => Coupling::Jumps,
            (true, false, Scope::All) if !has_negative_cost => Coupling::Convex,
            _ => Coupling::Continuous,
        }
    }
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
