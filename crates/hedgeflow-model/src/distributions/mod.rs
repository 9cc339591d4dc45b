//! Validated distributions, with their closed forms.

mod count;
mod gamma;
mod incomplete;
mod lognormal;
pub(crate) mod normal;
mod quantiles;
mod table;
mod tails;
mod validation;

use std::sync::Arc;

use crate::{Demand, Distribution, Invalid, Place};
use count::Count;
use gamma::Gamma;
use lognormal::LogNormal;
use quantiles::Quantiles;
pub(crate) use table::Table;

/// A chance below this loses too many digits in a difference from 1, so it is worked out from its own end.
const TAIL: f64 = 1e-4;
/// A count's table leaves out about 1e-18 of its chance, so below this the closed forms take over.
const FAR_TAIL: f64 = 1e-8;

/// `ln(level / mean)`, with all its digits near the mean.
fn log_ratio(level: f64, mean: f64) -> f64 {
    if level > 0.5 * mean { ((level - mean) / mean).ln_1p() } else { (level.max(0.0) / mean).ln() }
}

#[derive(Debug, Clone)]
enum Shape {
    Fixed,
    Normal,
    LogNormal(LogNormal),
    Gamma(Arc<Gamma>),
    Uniform(f64, f64),
    Quantiles(Arc<Quantiles>),
    Finite(Arc<Table>),
    /// Counts, tabulated as far as their probabilities show in an f64.
    SmallCount(Arc<Table>),
    LargeCount(Arc<Count>),
    Custom(Arc<dyn Distribution>),
}

/// One destination's demand on its own, ready to compute with.
#[derive(Debug, Clone)]
pub struct Marginal {
    mean: f64,
    sd: f64,
    shape: Shape,
}

impl Marginal {
    /// Validates and prepares `demand`.
    pub fn new(demand: &Demand) -> Result<Self, Invalid> {
        let mut faults = Invalid::default();
        if demand.validate(Place::Problem, &mut faults) {
            Ok(Self::of_valid(demand))
        } else {
            Err(faults)
        }
    }

    pub(crate) fn of_valid(demand: &Demand) -> Self {
        let count = |mean: f64, variance: f64| {
            let count = Count::new(mean, variance);
            count.table().map_or_else(
                || Shape::LargeCount(count.into()),
                |table| Shape::SmallCount(table.into()),
            )
        };
        let (mean, sd) = match *demand {
            Demand::Fixed(value) => (value, 0.0),
            Demand::Normal { mean, sd }
            | Demand::LogNormal { mean, sd }
            | Demand::Gamma { mean, sd }
            | Demand::NegativeBinomial { mean, sd } => (mean, sd),
            Demand::Uniform { min, max } => (0.5 * (min + max), (max - min) / 12f64.sqrt()),
            Demand::Poisson { mean } => (mean, mean.sqrt()),
            Demand::Discrete { ref values, ref probabilities } => {
                return Self::weighted(values.iter().copied().zip(probabilities.iter().copied()));
            }
            Demand::Quantiles { ref probabilities, ref values } => {
                return Self::through(Quantiles::new(probabilities, values));
            }
            Demand::Custom(ref custom) => (custom.mean(), custom.sd()),
        };
        let shape = match *demand {
            _ if sd <= f64::EPSILON * mean.abs() => return Self::fixed(mean),
            Demand::LogNormal { .. } => Shape::LogNormal(LogNormal::new(mean, sd)),
            // Past a shape of 1e16 the incomplete gamma function is less exact than this limit.
            Demand::Gamma { .. } if sd > 1e-8 * mean => Shape::Gamma(Gamma::new(mean, sd).into()),
            Demand::NegativeBinomial { .. } => count(mean, sd * sd),
            Demand::Poisson { .. } => count(mean, mean),
            Demand::Uniform { min, max } => Shape::Uniform(min, max),
            Demand::Custom(ref custom) => Shape::Custom(custom.clone()),
            _ => Shape::Normal,
        };
        Self { mean, sd, shape }
    }

    pub(crate) fn fixed(value: f64) -> Self {
        Self { mean: value, sd: 0.0, shape: Shape::Fixed }
    }

    fn through(quantiles: Quantiles) -> Self {
        let (mean, sd) = (quantiles.mean(), quantiles.sd());
        if sd <= f64::EPSILON * mean {
            Self::fixed(mean)
        } else {
            Self { mean, sd, shape: Shape::Quantiles(quantiles.into()) }
        }
    }

    /// From `(value, weight)` pairs whose weights have a positive sum.
    pub(crate) fn weighted(outcomes: impl Iterator<Item = (f64, f64)>) -> Self {
        Self::of_table(Table::new(outcomes))
    }

    pub(crate) fn of_table(table: Table) -> Self {
        let mean: f64 = table.outcomes().map(|(value, p)| p * value).sum();
        let sd = table.outcomes().map(|(value, p)| p * (value - mean).powi(2)).sum::<f64>().sqrt();
        if table.outcomes().len() == 1 {
            Self::fixed(mean)
        } else {
            Self { mean, sd, shape: Shape::Finite(table.into()) }
        }
    }

    /// Each `(value, probability)` in ascending order, if there are finitely many.
    pub fn outcomes(&self) -> Option<Vec<(f64, f64)>> {
        match &self.shape {
            Shape::Fixed => Some(vec![(self.mean, 1.0)]),
            Shape::Finite(table) => Some(table.outcomes().collect()),
            _ => None,
        }
    }

    /// Whether no single value has a probability above 0.
    pub fn is_continuous(&self) -> bool {
        match &self.shape {
            Shape::Fixed | Shape::Finite(_) | Shape::SmallCount(_) | Shape::LargeCount(_) => false,
            Shape::Quantiles(quantiles) => !quantiles.has_atom(),
            _ => true,
        }
    }

    /// Whether it is a Poisson or a negative binomial.
    pub fn is_count(&self) -> bool {
        matches!(self.shape, Shape::SmallCount(_) | Shape::LargeCount(_))
    }

    /// The closed forms of a count.
    fn count(&self) -> Count {
        Count::new(self.mean, self.sd * self.sd)
    }

    pub(crate) fn is_bounded(&self) -> bool {
        !matches!(self.shape, Shape::SmallCount(_)) && self.quantile(1.0).is_finite()
    }

    /// The density; for discrete demand, that of a normal with the same mean and sd.
    pub(crate) fn density(&self, level: f64) -> f64 {
        let step = 1e-4 * self.sd;
        match &self.shape {
            Shape::Fixed => 0.0,
            Shape::Quantiles(quantiles) => quantiles.density(level),
            _ if self.is_continuous() => {
                (self.cdf(level + step) - self.cdf(level - step)) / (2.0 * step)
            }
            _ => normal::density((level - self.mean) / self.sd) / self.sd,
        }
    }

    /// Turns standard normal scores into demands with the same ranks.
    #[inline(always)]
    pub(crate) fn at_scores<const N: usize>(&self, scores: &[f64; N]) -> [f64; N] {
        match &self.shape {
            Shape::Fixed | Shape::Normal => std::array::from_fn(
                #[inline(always)]
                |k| self.mean + self.sd * scores[k],
            ),
            Shape::LogNormal(own) => scores.map(|score| own.at_score(score)),
            Shape::Gamma(gamma) => scores.map(|score| gamma.at_score(score)),
            Shape::Quantiles(quantiles) => scores.map(|score| quantiles.at_score(score)),
            Shape::LargeCount(count) => scores.map(|score| count.at_score(score)),
            _ => scores.map(|score| self.quantile(normal::cdf(score).clamp(1e-16, 1.0 - 2e-16))),
        }
    }
}

impl Distribution for Marginal {
    fn mean(&self) -> f64 {
        self.mean
    }

    fn sd(&self) -> f64 {
        self.sd
    }

    fn cdf(&self, level: f64) -> f64 {
        match &self.shape {
            Shape::Fixed => f64::from(level >= self.mean),
            Shape::Normal => normal::cdf((level - self.mean) / self.sd),
            Shape::LogNormal(own) => normal::cdf(own.score(level)),
            Shape::Gamma(gamma) => gamma.cdf(level),
            Shape::Uniform(min, max) => ((level - min) / (max - min)).clamp(0.0, 1.0),
            Shape::Quantiles(quantiles) => quantiles.cdf(level),
            Shape::Finite(table) => table.cdf(level),
            Shape::SmallCount(table) => match table.cdf(level) {
                chance if chance < FAR_TAIL => self.count().cdf(level),
                chance => chance,
            },
            Shape::LargeCount(count) => count.cdf(level),
            Shape::Custom(custom) => custom.cdf(level),
        }
    }

    /// A probability outside `[0, 1]` is taken as the nearer end.
    #[inline]
    fn quantile(&self, probability: f64) -> f64 {
        if probability.is_nan() {
            return f64::NAN;
        }
        let p = probability.clamp(0.0, 1.0);
        match &self.shape {
            Shape::Fixed => self.mean,
            Shape::Normal => self.mean + self.sd * normal::quantile(p),
            Shape::LogNormal(own) => own.at_score(normal::quantile(p)),
            Shape::Gamma(gamma) => gamma.quantile(p),
            Shape::Uniform(min, max) => min + p * (max - min),
            Shape::Quantiles(quantiles) => quantiles.at_score(normal::quantile(p)),
            Shape::SmallCount(_) if p < FAR_TAIL => self.count().quantile(p),
            Shape::Finite(table) | Shape::SmallCount(table) => table.quantile(p),
            Shape::LargeCount(count) => count.quantile(p),
            Shape::Custom(custom) => custom.quantile(p),
        }
    }

    fn loss(&self, level: f64) -> f64 {
        let loss = match &self.shape {
            _ if !level.is_finite() => -level,
            Shape::Normal => self.sd * normal::loss((level - self.mean) / self.sd),
            Shape::LogNormal(own) if level > 0.0 => own.beyond(level, 1.0),
            Shape::Gamma(gamma) if level > 0.0 => gamma.loss(level),
            Shape::Uniform(min, max) if level > *min => {
                (max - level).max(0.0).powi(2) / (2.0 * (max - min))
            }
            Shape::Quantiles(quantiles) => quantiles.loss(level),
            Shape::Finite(table) => table.loss(level),
            Shape::SmallCount(table) => match table.loss(level) {
                loss if loss < FAR_TAIL && level >= 0.0 => self.count().loss(level),
                loss => loss,
            },
            Shape::LargeCount(count) if level >= 0.0 => count.loss(level),
            Shape::Custom(custom) => custom.loss(level),
            _ => self.mean - level,
        };
        loss.max(0.0)
    }
}
