//! Poisson and negative binomial counts.

use std::sync::OnceLock;

use statrs::function::beta::beta_reg;
use statrs::function::gamma::{gamma_ur, ln_gamma};

use super::{Table, normal};

/// Values less likely than this share of the likeliest are left out of a table.
const NEGLIGIBLE: f64 = 1e-18;

/// Sampling brackets each draw between two of this many evenly spaced quantiles.
const MARKS: usize = 256;

#[derive(Debug)]
pub(super) struct Count {
    marks: OnceLock<Vec<f64>>,
    mean: f64,
    /// `variance / mean − 1`: 0 for a Poisson.
    spread: f64,
}

impl Count {
    pub fn new(mean: f64, variance: f64) -> Self {
        let spread = variance / mean - 1.0;
        Self { marks: OnceLock::new(), mean, spread: if spread > 1e-9 { spread } else { 0.0 } }
    }

    /// The negative binomial's number of successes.
    fn size(&self) -> f64 {
        self.mean / self.spread
    }

    /// `P(k + 1) / P(k)`
    fn ratio(&self, k: f64) -> f64 {
        (self.mean + k * self.spread) / ((1.0 + self.spread) * (k + 1.0))
    }

    /// All values that matter, unless there are too many.
    pub fn table(&self) -> Option<Table> {
        // statrs's incomplete beta stops short when both its parameters are large.
        let limit = if self.spread > 0.0 && self.size() > 1e3 { 1 << 20 } else { 1 << 11 };
        let mode = (self.mean - self.spread).max(0.0).floor();
        let down = std::iter::successors(Some((mode, 1.0)), |&(k, p)| {
            (k > 0.0).then(|| (k - 1.0, p / self.ratio(k - 1.0)))
        });
        let up =
            std::iter::successors(Some((mode, 1.0)), |&(k, p)| Some((k + 1.0, p * self.ratio(k))))
                .skip(1);
        let mut outcomes: Vec<_> =
            down.take_while(|outcome| outcome.1 > NEGLIGIBLE).take(limit).collect();
        outcomes.reverse();
        outcomes
            .extend(up.take_while(|outcome| outcome.1 > NEGLIGIBLE).take(limit - outcomes.len()));
        (outcomes.len() < limit).then(|| Table::new(outcomes.into_iter()))
    }

    pub fn cdf(&self, level: f64) -> f64 {
        match level.floor() {
            k if k < 0.0 || k.is_nan() => 0.0,
            k if k > 1e18 => 1.0,
            k if self.spread == 0.0 => gamma_ur(k + 1.0, self.mean),
            k => beta_reg(self.size(), k + 1.0, 1.0 / (1.0 + self.spread)),
        }
    }

    /// `(mean − level) P(X > k) + (mean + k · spread) P(X = k)`, with `k` the whole part of `level`.
    pub fn loss(&self, level: f64) -> f64 {
        let (k, r) = (level.floor(), self.size());
        let log = if self.spread == 0.0 {
            k * self.mean.ln() - self.mean
        } else {
            ln_gamma(k + r)
                - ln_gamma(r)
                - r * self.spread.ln_1p()
                - k * self.spread.recip().ln_1p()
        };
        (self.mean - level) * (1.0 - self.cdf(k))
            + (self.mean + k * self.spread) * (log - ln_gamma(k + 1.0)).exp()
    }

    /// Gallops out from the normal approximation, then bisects.
    pub fn quantile(&self, p: f64) -> f64 {
        if p == 0.0 || p == 1.0 {
            return if p == 0.0 { 0.0 } else { f64::INFINITY };
        }
        let guess = (self.mean + normal::quantile(p) * (self.mean * (1.0 + self.spread)).sqrt())
            .round()
            .max(0.0);
        let (mut low, mut high, mut step) = (guess - 1.0, guess, 1.0);
        while self.cdf(high) < p {
            (low, high, step) = (high, high + step, 2.0 * step);
        }
        while self.cdf(low) >= p {
            (low, high, step) = (low - step, low, 2.0 * step);
        }
        self.bisect(p, low, high)
    }

    /// The same, for a distribution that will be asked thousands of times.
    pub fn draw(&self, p: f64) -> f64 {
        let marks = self
            .marks
            .get_or_init(|| (0..MARKS).map(|k| self.quantile(k as f64 / MARKS as f64)).collect());
        match marks.get((p * MARKS as f64) as usize..) {
            Some([low, high, ..]) => self.bisect(p, low - 1.0, *high),
            _ => self.quantile(p),
        }
    }

    /// For `cdf(low) < p ≤ cdf(high)`.
    fn bisect(&self, p: f64, mut low: f64, mut high: f64) -> f64 {
        loop {
            let middle = (0.5 * (low + high)).floor();
            if middle <= low || middle >= high {
                return high;
            }
            *(if self.cdf(middle) < p { &mut low } else { &mut high }) = middle;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MOMENTS: [(f64, f64); 4] = [(0.4, 0.4), (300.0, 300.0), (12.0, 49.0), (200.0, 900.0)];

    /// The table comes from the ratio of neighbouring probabilities, and shares no formula with the rest.
    #[test]
    fn the_closed_forms_match_the_table() {
        for (mean, variance) in MOMENTS {
            let count = Count::new(mean, variance);
            let table = count.table().unwrap();
            for level in (0..40).map(|k| f64::from(k) * 0.053 * mean.max(2.0)) {
                assert!((count.cdf(level) - table.cdf(level)).abs() < 1e-11);
                assert!((count.loss(level) - table.loss(level)).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn galloping_and_marks_match_counting_up() {
        for (mean, variance) in MOMENTS {
            let count = Count::new(mean, variance);
            for p in (1..100).map(|k| f64::from(k) / 100.0).chain([1e-9, 1.0 - 1e-9]) {
                let plain = (0..).map(f64::from).find(|&k| count.cdf(k) >= p).unwrap();
                assert_eq!([count.quantile(p), count.draw(p)], [plain; 2]);
            }
        }
    }
}
