//! Demand as the user describes it.

use std::fmt::Debug;
use std::sync::Arc;

/// The distribution of one destination's demand. Implement it for [`Demand::Custom`].
pub trait Distribution: Debug + Send + Sync {
    /// The mean.
    fn mean(&self) -> f64;

    /// The standard deviation.
    fn sd(&self) -> f64;

    /// The probability that demand is at most `level`.
    fn cdf(&self, level: f64) -> f64;

    /// The least level whose [`cdf`](Self::cdf) reaches `probability`, which lies in `[0, 1]`.
    /// It may be infinite at either end.
    fn quantile(&self, probability: f64) -> f64;

    /// The mean of `max(demand − level, 0)`.
    fn loss(&self, level: f64) -> f64;
}

/// A destination's demand. Each `mean` and `sd` is that of the demand itself, and an `sd` of 0 is fixed demand.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the usual parameters")]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Demand {
    /// Known in advance.
    Fixed(f64),
    /// Not truncated at 0.
    Normal { mean: f64, sd: f64 },
    /// Positive and skewed.
    LogNormal { mean: f64, sd: f64 },
    /// Positive and skewed, with a lighter tail.
    Gamma { mean: f64, sd: f64 },
    /// Counts whose variance is at least their mean.
    NegativeBinomial { mean: f64, sd: f64 },
    /// Anywhere between two limits.
    Uniform { min: f64, max: f64 },
    /// Counts whose variance equals their mean.
    Poisson { mean: f64 },
    /// A few values, with probabilities that sum to 1.
    Discrete { values: Vec<f64>, probabilities: Vec<f64> },
    /// A distribution of your own, taken to be continuous. It cannot be written to a file.
    #[cfg_attr(feature = "serde", serde(with = "crate::stored::custom"))]
    Custom(Arc<dyn Distribution>),
    /// A forecast: demand is at most each value with the matching probability. There are two or more
    /// points. The value is straight against the normal score between and beyond them, and is cut off
    /// at 0, so two quantiles of a normal demand give it back. Equal values make an atom.
    Quantiles { probabilities: Vec<f64>, values: Vec<f64> },
}
