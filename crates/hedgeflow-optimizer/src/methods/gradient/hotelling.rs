//! Hotelling's test of whether the direction could be noise.
//!
//! A scenario's gradient is `c + E h`, where `E` copies each destination's slope to its lanes. With
//! `P` the projection onto the face, the direction's covariance is `Q = P E Σ Eᵀ P`. All the work
//! is done on n × n matrices, through `G = Eᵀ P E = V Λ Vᵀ`: the columns of `P E V Λ^(−1/2)` are an
//! orthonormal basis of the moves that change a level.

use hedgeflow_lcp::linalg::{Mat, eigen, product};
use hedgeflow_model::Estimate;

use super::direction::Direction;
use super::flows::Flows;
use super::inputs::Inputs;
use crate::Error;
use crate::error::numerical;
use crate::statistics::fisher_quantile;

/// A part of the direction, or a standard deviation, below this share of the gradient is rounding.
const ROUNDING: f64 = 1e-6;
/// `G` is made of small fractions, so an eigenvalue below this is 0.
const NULL: f64 = 1e-9;

pub(super) struct Test {
    pub passes: bool,
    /// Whether the direction moves flow round a cycle, which changes no level.
    pub has_cycle: bool,
    pub rank: usize,
    /// The sample size at which this direction would just stand out from the noise.
    pub size_to_resolve: f64,
}

impl Test {
    pub fn new(
        flows: &Flows,
        direction: &Direction,
        estimate: &Estimate,
        size: usize,
        inputs: &Inputs,
    ) -> Result<Self, Error> {
        let n = estimate.gradient().len();
        let (mut g, mut level_rates) = (Mat::<f64>::zeros(n, n), Mat::<f64>::zeros(n, 1));
        for group in flows.groups.iter() {
            let face: Vec<usize> =
                group.clone().filter(|&slot| direction.is_on_face[slot]).collect();
            let destinations =
                || face.iter().filter_map(|&slot| Some((slot, flows.slots[slot].destination?)));
            for (slot, j) in destinations() {
                level_rates[(j, 0)] += direction.rates[slot];
                g[(j, j)] += 1.0;
                destinations().for_each(|(_, k)| g[(j, k)] -= 1.0 / face.len() as f64);
            }
        }
        let (values, vectors) = eigen_above(&g, NULL)?;
        let root = Mat::from_fn(n, values.len(), |j, k| vectors[(j, k)] * values[k].sqrt());
        let projected = product(vectors.transpose(), level_rates.as_ref());
        let coordinates =
            Mat::from_fn(values.len(), 1, |k, _| projected[(k, 0)] / values[k].sqrt());
        let spread = Mat::from_fn(n, n, |i, j| estimate.covariance(i, j).unwrap_or(0.0));
        let covariance =
            product(product(root.transpose(), spread.as_ref()).as_ref(), root.as_ref());

        let negligible = (ROUNDING * direction.scale).powi(2);
        let (variances, axes) = eigen_above(&covariance, negligible)?;
        let noisy = product(axes.transpose(), coordinates.as_ref());
        let length: f64 = direction.rates.iter().map(|rate| rate * rate).sum();
        let is_beyond = |part: f64| length - part > negligible + 1e-12 * length;
        let statistic: f64 = variances
            .iter()
            .enumerate()
            .map(|(k, variance)| noisy[(k, 0)].powi(2) / variance)
            .sum();

        let (rank, spare) = (variances.len() as f64, size as f64 - variances.len() as f64);
        let threshold = if rank > 0.0 {
            rank * fisher_quantile(inputs.gamma, rank, spare.max(1.0))
        } else {
            0.0
        };
        Ok(Self {
            passes: spare >= rank
                && spare * statistic <= threshold
                && !is_beyond(squared_length(&noisy)),
            has_cycle: is_beyond(squared_length(&coordinates)),
            rank: variances.len(),
            size_to_resolve: if rank > 0.0 { (threshold / statistic).max(2.0 * rank) } else { 0.0 },
        })
    }
}

fn squared_length(column: &Mat<f64>) -> f64 {
    column.col_as_slice(0).iter().map(|entry| entry * entry).sum()
}

/// The eigenvalues above `floor`, and their eigenvectors.
fn eigen_above(matrix: &Mat<f64>, floor: f64) -> Result<(Vec<f64>, Mat<f64>), Error> {
    let n = matrix.nrows();
    if n == 0 {
        return Ok((Vec::new(), Mat::zeros(0, 0)));
    }
    let (mut values, vectors) =
        eigen(matrix).ok_or_else(|| numerical("the gradient's covariance has no eigenvalues"))?;
    values.retain(|&value| value > floor);
    let vectors = vectors.subcols(n - values.len(), values.len()).to_owned();
    Ok((values, vectors))
}
