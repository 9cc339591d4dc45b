//! The Gaussian copula that correlates demands.

use hedgeflow_lcp::linalg::{Mat, cholesky, eigen};

use crate::{Invalid, Matrix, PACK, Pack, Place};

/// Entries that should be equal may differ by this, as computed ones do.
const ROUNDING: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(crate) struct Copula {
    pub correlation: Matrix,
    /// The rows of `L`, without trailing zeros, where `L Lᵀ` is the correlation.
    factor: Vec<Vec<f64>>,
}

impl Copula {
    pub fn new(
        correlation: Matrix,
        name: impl Fn(usize) -> String,
        faults: &mut Invalid,
    ) -> Option<Self> {
        let (n, before) = (correlation.size(), faults.count());
        let mut fail = |message: String| faults.add(Place::Problem, "correlation", message);
        for i in 0..n {
            if (correlation.get(i, i) - 1.0).abs() > ROUNDING {
                fail(format!(
                    "{} with itself is {}, and must be 1",
                    name(i),
                    correlation.get(i, i)
                ));
            }
            for (j, value, mirror) in
                (0..i).map(|j| (j, correlation.get(i, j), correlation.get(j, i)))
            {
                if value.abs().max(mirror.abs()) > 1.0 + ROUNDING {
                    fail(format!("{} with {} lies outside −1 to 1", name(i), name(j)));
                } else if (value - mirror).abs() > ROUNDING {
                    fail(format!(
                        "{} with {} is {value} one way and {mirror} the other; it must be symmetric",
                        name(i),
                        name(j)
                    ));
                }
            }
        }
        if faults.count() > before {
            return None;
        }
        let factor = square_root(&Mat::from_fn(n, n, |i, j| correlation.get(i, j)));
        if factor.is_none() {
            faults.add(
                Place::Problem,
                "correlation",
                "the entries contradict each other; the matrix must be positive semidefinite",
            );
        }
        Some(Self { factor: factor?, correlation })
    }

    /// `scores = L · independent`
    #[inline(always)]
    pub fn correlate(&self, independent: &[Pack], scores: &mut [Pack]) {
        for (row, score) in self.factor.iter().zip(scores) {
            let mut sum = [0.0; PACK];
            for (weight, other) in row.iter().zip(independent) {
                for k in 0..PACK {
                    sum[k] += weight * other[k];
                }
            }
            *score = sum;
        }
    }
}

/// Cholesky's factor; or, for a singular matrix, its eigenvectors, the weightiest first.
fn square_root(matrix: &Mat<f64>) -> Option<Vec<Vec<f64>>> {
    let n = matrix.nrows();
    if let Some(lower) = cholesky(matrix) {
        return Some((0..n).map(|i| (0..=i).map(|j| lower[(i, j)]).collect()).collect());
    }
    let (values, vectors) = eigen(matrix)?;
    let row = |i: usize| {
        (0..n)
            .rev()
            .filter(|&k| values[k] > 0.0)
            .map(|k| vectors[(i, k)] * values[k].sqrt())
            .collect()
    };
    (values[0] >= -ROUNDING * n as f64).then(|| (0..n).map(row).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Slot `k` of the independent scores is the unit vector `k`, so the scores are the rows of `L`.
    #[test]
    fn the_scores_have_the_correlation_even_where_it_is_singular() {
        for loadings in [[0.9, -0.5, 0.2, 0.7], [1.0, -1.0, 1.0, 0.3]] {
            let correlation =
                Matrix::from_fn(4, |i, j| if i == j { 1.0 } else { loadings[i] * loadings[j] })
                    .unwrap();
            let copula =
                Copula::new(correlation.clone(), |j| j.to_string(), &mut Invalid::default())
                    .unwrap();
            let independent: [Pack; 4] =
                std::array::from_fn(|i| std::array::from_fn(|k| f64::from(i == k)));
            let mut scores = [[0.0; PACK]; 4];
            copula.correlate(&independent, &mut scores);
            for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
                let product: f64 = (0..PACK).map(|k| scores[i][k] * scores[j][k]).sum();
                assert!((product - correlation.get(i, j)).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn entries_that_contradict_each_other_are_refused() {
        let (correlation, mut faults) =
            (Matrix::from_fn(3, |i, j| if i == j { 1.0 } else { -0.6 }), Invalid::default());
        assert!(Copula::new(correlation.unwrap(), |j| j.to_string(), &mut faults).is_none());
        assert!(faults.to_string().contains("positive semidefinite"));
    }
}
