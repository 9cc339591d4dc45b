//! The paper's inputs.

use super::{FRACTION, is_fraction, require};
use crate::error::Error;

/// The inputs of the paper's method. Each default comes from the data, so units do not matter.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct GradientSettings {
    pub(crate) epsilon: Option<f64>,
    pub(crate) step: Option<f64>,
    pub(crate) interval_width: Option<f64>,
    pub(crate) differences: bool,
    pub(crate) difference_step: Option<f64>,
    pub(crate) initial_samples: Option<usize>,
    pub(crate) gamma: Option<f64>,
    pub(crate) beta: Option<f64>,
}

impl GradientSettings {
    /// The largest sample, for a cost so near 0 that no interval is narrow beside it.
    pub(crate) const MAX_SAMPLE: usize = 1 << 24;

    /// ε̂: how near 0 a shipment must be, as a share of a step, to count as at its bound (default 0.1).
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// ρ̂: the first step length tried (default half the inverse of the sharpest curvature).
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// δ: the width of the cost interval, in money, at which to stop (default 0.2% of the cost).
    pub fn interval_width(self, width: f64) -> Self {
        Self { interval_width: Some(width), ..self }
    }

    /// Whether to use the paper's finite differences instead of the adjoint.
    pub fn differences(self, differences: bool) -> Self {
        Self { differences, ..self }
    }

    /// Δ: the step of those differences, which this turns on (default 1e-4 of the least sd).
    pub fn difference_step(self, step: f64) -> Self {
        Self { difference_step: Some(step), ..self }
    }

    /// N⁰: the first sample size (default 100, or 4 for each destination if that is more).
    pub fn initial_samples(self, count: usize) -> Self {
        Self { initial_samples: Some(count), ..self }
    }

    /// γ: the quantile of Fisher's distribution in the gradient test (default 0.95).
    pub fn gamma(self, gamma: f64) -> Self {
        Self { gamma: Some(gamma), ..self }
    }

    /// β: the normal quantile in the interval test (default 0.975, which makes a 95% interval).
    pub fn beta(self, beta: f64) -> Self {
        Self { beta: Some(beta), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        for (name, value) in [
            ("step", self.step),
            ("interval width", self.interval_width),
            ("difference step", self.difference_step),
        ] {
            require(
                name,
                value.is_none_or(|value| value > 0.0 && value.is_finite()),
                "a finite number above 0",
            )?;
        }
        require("epsilon", self.epsilon.is_none_or(is_fraction), FRACTION)?;
        require("gamma", self.gamma.is_none_or(is_fraction), FRACTION)?;
        require(
            "beta",
            self.beta.is_none_or(|beta| is_fraction(2.0 * beta - 1.0)),
            "above 0.5 and below 1",
        )?;
        require(
            "initial samples",
            self.initial_samples.is_none_or(|count| (2..=Self::MAX_SAMPLE).contains(&count)),
            "from 2 to 16,777,216",
        )
    }
}
