//! The far ends of a distribution, which a steep cost magnifies. Each function here keeps its digits however small it is.
//! A [`Demand::Custom`](crate::Demand::Custom) has only its cdf and its loss, and is as exact as differences of those.

use super::{FAR_TAIL, Marginal, Shape, TAIL, normal};
use crate::Distribution;

impl Marginal {
    /// The probability that demand is above `level`.
    pub fn survival(&self, level: f64) -> f64 {
        match &self.shape {
            _ if !level.is_finite() => f64::from(level < 0.0),
            Shape::Normal => normal::cdf((self.mean - level) / self.sd),
            Shape::LogNormal(own) => normal::cdf(-own.score(level)),
            Shape::Gamma(gamma) => gamma.survival(level),
            Shape::Uniform(min, max) => ((max - level) / (max - min)).clamp(0.0, 1.0),
            Shape::Quantiles(quantiles) => quantiles.survival(level),
            Shape::Finite(table) => table.survival(level),
            Shape::SmallCount(table) => match table.survival(level) {
                chance if chance < FAR_TAIL => self.count().survival(level),
                chance => chance,
            },
            Shape::LargeCount(count) => count.survival(level),
            Shape::Fixed | Shape::Custom(_) => 1.0 - self.cdf(level),
        }
    }

    /// The least level whose [`survival`](Self::survival) is at most `chance`.
    pub fn upper_quantile(&self, chance: f64) -> f64 {
        if chance >= FAR_TAIL || chance <= 0.0 || chance.is_nan() {
            return self.quantile(1.0 - chance);
        }
        let (mut high, mut step) = (self.quantile(1.0 - 2.0 * FAR_TAIL), self.sd);
        let mut low = high;
        while self.survival(high) > chance {
            (low, high, step) = (high, high + step, 2.0 * step);
        }
        loop {
            let middle = 0.5 * (low + high);
            if middle <= low || middle >= high {
                return high;
            }
            *(if self.survival(middle) > chance { &mut low } else { &mut high }) = middle;
        }
    }

    /// The mean of `max(level − demand, 0)`.
    pub fn excess(&self, level: f64) -> f64 {
        self.loss_and_excess(level).1.max(0.0)
    }

    /// [`loss`](Self::loss) and [`excess`](Self::excess), in about the time of one.
    pub fn loss_and_excess(&self, level: f64) -> (f64, f64) {
        let loss = self.loss(level);
        let difference = loss + (level - self.mean);
        let excess = match &self.shape {
            _ if difference >= TAIL * loss || !level.is_finite() => difference,
            Shape::Custom(_) => difference,
            Shape::Normal => self.sd * normal::loss((self.mean - level) / self.sd),
            Shape::Uniform(min, max) => (level - min).max(0.0).powi(2) / (2.0 * (max - min)),
            Shape::Quantiles(quantiles) => quantiles.excess(level),
            Shape::Finite(table) => table.excess(level),
            _ if level <= 0.0 => 0.0,
            Shape::LogNormal(own) => own.beyond(level, -1.0),
            Shape::Gamma(gamma) => gamma.excess(level),
            Shape::SmallCount(_) | Shape::LargeCount(_) => self.count().excess(level),
            Shape::Fixed => 0.0,
        };
        (loss, excess)
    }
}
