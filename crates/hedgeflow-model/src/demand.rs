//! Demand as the user describes it.

use std::fmt::Debug;
use std::sync::Arc;

use crate::{Invalid, Place};

/// How far probabilities, typed to a few decimals, may miss a sum of 1.
const PROBABILITY_ROUNDING: f64 = 1e-6;
/// Up to this, counts are whole numbers in an f64 with room to spare.
const LARGEST_COUNT: f64 = 1e12;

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
    Custom(Arc<dyn Distribution>),
}

impl Demand {
    /// Returns true if it added no fault.
    pub(crate) fn validate(&self, place: Place, faults: &mut Invalid) -> bool {
        let before = faults.count();
        match *self {
            Self::Fixed(value) => _ = faults.amount(place, "demand", value, "demand"),
            Self::Normal { mean, sd }
            | Self::LogNormal { mean, sd }
            | Self::Gamma { mean, sd }
            | Self::NegativeBinomial { mean, sd } => {
                let are_amounts = faults.amount(place, "demand.mean", mean, "mean demand")
                    & faults.amount(place, "demand.sd", sd, "a standard deviation");
                if !are_amounts || sd == 0.0 || matches!(self, Self::Normal { .. }) {
                } else if mean == 0.0 {
                    faults.add(
                        place,
                        "demand.sd",
                        "demand that cannot be negative and has a mean of 0 has an sd of 0",
                    );
                } else if sd > 1e3 * mean {
                    faults.add(
                        place,
                        "demand.sd",
                        format_args!("{sd} is more than 1,000 times the mean; check the units"),
                    );
                } else if matches!(self, Self::NegativeBinomial { .. })
                    && sd * sd < mean * (1.0 - 1e-9)
                {
                    let least = mean.sqrt();
                    faults.add(place, "demand.sd", format_args!("{sd} is too small; a negative binomial with this mean has an sd of at least {least:.6}"));
                }
            }
            Self::Uniform { min, max } => {
                if faults.amount(place, "demand.min", min, "demand")
                    & faults.number(place, "demand.max", max)
                    && max < min
                {
                    faults.add(place, "demand.max", format_args!("{max} is below the min, {min}"));
                }
            }
            Self::Poisson { mean } => _ = faults.amount(place, "demand.mean", mean, "mean demand"),
            Self::Discrete { ref values, ref probabilities } => {
                values
                    .iter()
                    .for_each(|&value| _ = faults.amount(place, "demand.values", value, "demand"));
                probabilities.iter().for_each(|&p| {
                    _ = faults.amount(place, "demand.probabilities", p, "a probability")
                });
                let total = probabilities.iter().fold(0.0, |sum, p| sum + p);
                if values.len() != probabilities.len() {
                    let counts = (probabilities.len(), values.len());
                    faults.add(
                        place,
                        "demand.probabilities",
                        format_args!("there are {} of them for {} values", counts.0, counts.1),
                    );
                } else if (total - 1.0).abs() > 1.001 * PROBABILITY_ROUNDING {
                    faults.add(
                        place,
                        "demand.probabilities",
                        format_args!("they sum to {}, and must sum to 1", total as f32),
                    );
                }
            }
            Self::Custom(ref custom) => {
                faults.number(place, "demand.mean", custom.mean());
                faults.amount(place, "demand.sd", custom.sd(), "a standard deviation");
            }
        }
        if let Self::Poisson { mean } | Self::NegativeBinomial { mean, .. } = *self
            && mean > LARGEST_COUNT
        {
            faults.add(
                place,
                "demand.mean",
                format_args!("{mean:e} is too large for a count; use Normal or Gamma"),
            );
        }
        faults.count() == before
    }
}
