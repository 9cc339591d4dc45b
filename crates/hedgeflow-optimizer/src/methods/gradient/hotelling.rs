//! Hotelling's test of whether the direction could be noise.
//!
//! A scenario's gradient is `c + E h`, where `E` copies each destination's slope to its lanes. With
//! `P` the projection onto the face, the direction's covariance is `Q = P E Σ Eᵀ P`. All the work
//! is done on n × n matrices, through `G = Eᵀ P E = V Λ Vᵀ`: the columns of `P E V Λ^(−1/2)` are an
//! orthonormal basis of the moves that change a level.

use faer::{Col, Mat, Side};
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
        let (mut g, mut level_rates) = (Mat::<f64>::zeros(n, n), Col::<f64>::zeros(n));
        for group in flows.groups.iter() {
            let face: Vec<usize> =
                group.clone().filter(|&slot| direction.is_on_face[slot]).collect();
            let destinations =
                || face.iter().filter_map(|&slot| Some((slot, flows.slots[slot].destination?)));
            for (slot, j) in destinations() {
                level_rates[j] += direction.rates[slot];
                g[(j, j)] += 1.0;
                destinations().for_each(|(_, k)| g[(j, k)] -= 1.0 / face.len() as f64);
            }
        }
        let (values, vectors) = eigen_above(&g, NULL)?;
        let root = Mat::from_fn(n, values.len(), |j, k| vectors[(j, k)] * values[k].sqrt());
        let projected = vectors.transpose() * level_rates;
        let coordinates = Col::from_fn(values.len(), |k| projected[k] / values[k].sqrt());
        let covariance = root.transpose()
            * Mat::from_fn(n, n, |i, j| estimate.covariance(i, j).unwrap_or(0.0))
            * &root;

        let negligible = (ROUNDING * direction.scale).powi(2);
        let (variances, axes) = eigen_above(&covariance, negligible)?;
        let noisy = axes.transpose() * &coordinates;
        let length: f64 = direction.rates.iter().map(|rate| rate * rate).sum();
        let is_beyond = |part: f64| length - part > negligible + 1e-12 * length;
        let statistic: f64 =
            variances.iter().enumerate().map(|(k, variance)| noisy[k].powi(2) / variance).sum();

        let (rank, spare) = (variances.len() as f64, size as f64 - variances.len() as f64);
        let threshold = if rank > 0.0 {
            rank * fisher_quantile(inputs.gamma, rank, spare.max(1.0))
        } else {
            0.0
        };
        Ok(Self {
            passes: spare >= rank
                && spare * statistic <= threshold
                && !is_beyond(noisy.squared_norm_l2()),
            has_cycle: is_beyond(coordinates.squared_norm_l2()),
            rank: variances.len(),
            size_to_resolve: if rank > 0.0 { (threshold / statistic).max(2.0 * rank) } else { 0.0 },
        })
    }
}

/// The eigenvalues above `floor`, and their eigenvectors.
fn eigen_above(matrix: &Mat<f64>, floor: f64) -> Result<(Vec<f64>, Mat<f64>), Error> {
    let n = matrix.nrows();
    if n == 0 {
        return Ok((Vec::new(), Mat::zeros(0, 0)));
    }
    let eigen = matrix
        .self_adjoint_eigen(Side::Lower)
        .map_err(|_| numerical("the gradient's covariance has no eigenvalues"))?;
    let values: Vec<f64> = (0..n).map(|k| eigen.S()[k]).filter(|&value| value > floor).collect();
    let vectors = eigen.U().subcols(n - values.len(), values.len()).to_owned();
    Ok((values, vectors))
}
