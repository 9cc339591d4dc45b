//! Sampled figures, and the quantiles for tests and intervals.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_lr;

/// A figure that may have been sampled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Figure {
    /// The figure, or its estimate.
    pub value: f64,
    /// Its 95% interval. Both ends equal the value when it is exact.
    pub interval: [f64; 2],
}

impl Figure {
    /// From independent estimates; a single one is exact.
    pub(crate) fn mean_of(values: &[f64]) -> Self {
        let (value, margin) = mean_and_margin(values, 0.975);
        Self::around(value, margin)
    }

    pub(crate) fn around(value: f64, margin: f64) -> Self {
        Self { value, interval: [value - margin, value + margin] }
    }

    /// The margins are added, which holds however the samples depend on each other.
    pub(crate) fn sum(figures: impl Iterator<Item = Self>) -> Self {
        let (value, margin) =
            figures.fold((0.0, 0.0), |sum, own| (sum.0 + own.value, sum.1 + own.margin()));
        Self::around(value, margin)
    }

    /// Whether it is surely the lower: by more than the intervals, and than the rounding of a sum.
    pub(crate) fn is_below(self, other: Self) -> bool {
        const ROUNDING: f64 = 1e-12;
        self.interval[1] < other.interval[0] - ROUNDING * other.value.abs()
    }

    /// Half the width of the interval.
    pub fn margin(&self) -> f64 {
        0.5 * (self.interval[1] - self.interval[0])
    }
}

pub(crate) fn normal_quantile(p: f64) -> f64 {
    Normal::standard().inverse_cdf(p)
}

/// Bisects on the cdf, since statrs's own F and t quantiles fail at many degrees of freedom.
pub(crate) fn fisher_quantile(p: f64, above: f64, below: f64) -> f64 {
    let cdf = |x: f64| match below > 1e5 {
        true => gamma_lr(above / 2.0, above * x / 2.0),
        false => beta_reg(above / 2.0, below / 2.0, above * x / (above * x + below)),
    };
    let (mut low, mut high) = (1e-12f64, 1e12);
    for _ in 0..40 {
        let middle = (low * high).sqrt();
        *(if cdf(middle) < p { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The mean of independent values, and how far above it the true mean may lie at this one-sided confidence.
pub(crate) fn mean_and_margin(values: &[f64], confidence: f64) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    if values.len() < 2 {
        return (mean, 0.0);
    }
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    // Student's t is the square root of F with one degree of freedom above.
    (mean, (fisher_quantile(2.0 * confidence - 1.0, 1.0, count - 1.0) * variance / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        assert!((fisher_quantile(0.95, 3.0, 10.0) - 3.7083).abs() < 1e-4);
        assert!((fisher_quantile(0.95, 10.0, 1e9) - 1.8307).abs() < 1e-4);
        let (mean, margin) = mean_and_margin(&[1.0, 3.0], 0.975);
        assert!(mean == 2.0 && (margin - 12.7062).abs() < 1e-4);
    }
}
