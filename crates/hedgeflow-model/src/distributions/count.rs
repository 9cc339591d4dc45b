//! Poisson and negative binomial counts.

use std::sync::OnceLock;

use super::incomplete::Incomplete;
use super::{Table, normal};

/// Values less likely than this share of the likeliest are left out of a table.
const NEGLIGIBLE: f64 = 1e-18;
/// A table has fewer values than this. Past that, making it takes longer than a solve spends in the closed forms.
const MAX_VALUES: usize = 1024;
/// The values that are not negligible span at least this many sds.
const SPAN: f64 = 18.0;

/// Draws are interpolated between quantiles this far apart in normal score, out to `EDGE`. The error
/// is about 1e-6 of the sd, far below that of any sample.
const STEP: f64 = 0.125;
const EDGE: f64 = 4.5;
/// Below this count the steps of the cdf are too coarse to interpolate.
const COARSE: f64 = 64.0;

/// A count, the normal score of its cdf, and how fast the logarithm of the count rises with that.
#[derive(Debug)]
struct Node {
    count: f64,
    score: f64,
    slope: f64,
}

#[derive(Debug)]
pub(super) struct Count {
    nodes: OnceLock<Vec<Node>>,
    mean: f64,
    /// `variance / mean − 1`: 0 for a Poisson.
    spread: f64,
}

/// `P(X ≤ k)`, `P(X > k)` and `P(X = k)`.
struct Chances {
    up_to: f64,
    above: f64,
    at: f64,
}

impl Count {
    pub fn new(mean: f64, variance: f64) -> Self {
        let spread = variance / mean - 1.0;
        Self { nodes: OnceLock::new(), mean, spread: if spread > 1e-9 { spread } else { 0.0 } }
    }

    fn sd(&self) -> f64 {
        (self.mean * (1.0 + self.spread)).sqrt()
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
        let limit = Some(MAX_VALUES).filter(|&limit| SPAN * self.sd() < limit as f64)?;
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

    /// A Poisson's cdf is `Q(k + 1, mean)`, and a negative binomial's `I_p(size, k + 1)` at odds of `1 / spread`.
    fn chances(&self, k: f64) -> Chances {
        let s = ((k + 1.0 - self.mean) / self.mean).ln_1p();
        if self.spread == 0.0 {
            let split = Incomplete::gamma(k + 1.0).at(-s);
            return Chances {
                up_to: split.above,
                above: split.below,
                at: split.density / self.mean,
            };
        }
        let split = Incomplete::beta(self.size(), k + 1.0).at(s);
        let at = split.density * (1.0 + self.spread) / (self.mean + k * self.spread);
        Chances { up_to: split.below, above: split.above, at }
    }

    pub fn cdf(&self, level: f64) -> f64 {
        match level.floor() {
            k if k < 0.0 || k.is_nan() => 0.0,
            f64::INFINITY => 1.0,
            k => self.chances(k).up_to,
        }
    }

    pub fn survival(&self, level: f64) -> f64 {
        if level < 0.0 { 1.0 } else { self.chances(level.floor()).above }
    }

    /// `(level − mean) P(X ≤ k) + (mean + k · spread) P(X = k)`, for a level of 0 or more.
    pub fn excess(&self, level: f64) -> f64 {
        let (k, chances) = (level.floor(), self.chances(level.floor()));
        (level - self.mean) * chances.up_to + (self.mean + k * self.spread) * chances.at
    }

    /// `(mean − level) P(X > k) + (mean + k · spread) P(X = k)`, with `k` the whole part of `level`.
    pub fn loss(&self, level: f64) -> f64 {
        let (k, chances) = (level.floor(), self.chances(level.floor()));
        (self.mean - level) * chances.above + (self.mean + k * self.spread) * chances.at
    }

    /// Newton's method on the normal score of the cdf, in a bracket, from Wilson and Hilferty's cube
    /// for the gamma with the same skew.
    pub fn quantile(&self, p: f64) -> f64 {
        if p == 0.0 || p == 1.0 {
            return if p == 0.0 { 0.0 } else { f64::INFINITY };
        }
        let (score, sixth) = (normal::quantile(p), (1.0 + 2.0 * self.spread) / self.sd() / 6.0);
        let rise = sixth * (score - sixth);
        let mut k = (self.mean + self.sd() * (score - sixth) * (1.0 + rise + rise * rise / 3.0))
            .round()
            .max(0.0);
        // The cdf is below `p` at `low`, and not at `high`.
        let (mut low, mut high) = (-1.0, f64::INFINITY);
        for trial in 0.. {
            let Chances { up_to, at, .. } = self.chances(k);
            *(if up_to < p { &mut low } else { &mut high }) = k;
            let middle =
                if high.is_finite() { (0.5 * (low + high)).floor() } else { 2.0 * k + 1.0 };
            if middle <= low || middle >= high || (k == high && up_to - 0.99 * at < p - 1e-12) {
                break;
            }
            let here = normal::quantile(up_to);
            let next = (k + (score - here) * normal::density(here) / at).ceil();
            let next = if next == k { if k == high { k - 1.0 } else { k + 1.0 } } else { next };
            k = if low < next
                && next < high.min(4.0 * (k + self.sd()))
                && (trial < 8 || trial % 2 == 0)
            {
                next
            } else {
                middle
            };
        }
        high
    }

    /// The same at a normal score, for a distribution that will be asked thousands of times.
    pub fn at_score(&self, score: f64) -> f64 {
        let node = |step: usize| {
            let count = self.quantile(normal::cdf(step as f64 * STEP - EDGE));
            let (here, next) = (self.chances(count), self.ratio(count));
            let score = normal::quantile(here.up_to);
            Node {
                count,
                score,
                slope: normal::density(score) / (0.5 * here.at * (1.0 + next) * count),
            }
        };
        let nodes =
            self.nodes.get_or_init(|| (0..=(2.0 * EDGE / STEP) as usize).map(node).collect());
        let next = nodes.partition_point(|node| node.score < score);
        match nodes.get(next.wrapping_sub(1)..=next) {
            Some([a, b]) if a.count >= COARSE => {
                // Cubic Hermite interpolation of the logarithm.
                let (width, rise) = (b.score - a.score, (b.count / a.count).ln());
                let (t, da, db) = ((score - a.score) / width, a.slope * width, b.slope * width);
                let log = t * (da + t * (3.0 * rise - 2.0 * da - db + t * (da + db - 2.0 * rise)));
                (a.count * log.exp()).ceil().clamp(a.count + 1.0, b.count)
            }
            None if next == 0 && nodes[0].count == 0.0 => 0.0,
            _ => self.quantile(normal::cdf(score).clamp(1e-16, 1.0 - 2e-16)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// All are too wide for a table.
    const MOMENTS: [(f64, f64); 7] =
        [(4e3, 4e3), (1e6, 1e6), (3e3, 3.3e3), (1e6, 2.5e6), (400.0, 1e4), (50.0, 1e4), (2e4, 4e6)];

    /// From the ratio of neighbouring probabilities, which shares no formula with the closed forms.
    fn summed(count: &Count) -> Table {
        let mode = (count.mean - count.spread).max(0.0).floor();
        let down = std::iter::successors(Some((mode, 1.0)), |&(k, p)| {
            (k > 0.0).then(|| (k - 1.0, p / count.ratio(k - 1.0)))
        });
        let up =
            std::iter::successors(Some((mode, 1.0)), |&(k, p)| Some((k + 1.0, p * count.ratio(k))))
                .skip(1);
        let matters = |outcome: &(f64, f64)| outcome.1 > 1e-22;
        Table::new(down.take_while(matters).chain(up.take_while(matters)))
    }

    #[test]
    fn the_closed_forms_match_sums_over_every_value() {
        for (mean, variance) in MOMENTS {
            let (count, sd) = (Count::new(mean, variance), variance.sqrt());
            let table = summed(&count);
            assert!(count.table().is_none());
            for level in (-40..80).map(|k| (mean + f64::from(k) * 0.213 * sd).max(0.0)) {
                assert!((count.cdf(level) - table.cdf(level)).abs() < 2e-12, "{mean} at {level}");
                assert!(
                    (count.loss(level) - table.loss(level)).abs() < 1e-11 * sd,
                    "{mean} at {level}"
                );
            }
            for p in (1..100).map(|k| f64::from(k) / 100.0).chain([1e-9, 1.0 - 1e-6]) {
                assert_eq!(count.quantile(p), table.quantile(p), "{mean} at {p}");
            }
        }
    }

    #[test]
    fn interpolated_draws_are_the_quantiles_but_for_a_few_that_are_one_off() {
        for (mean, variance) in MOMENTS {
            let count = Count::new(mean, variance);
            let miss =
                |score: f64| (count.at_score(score) - count.quantile(normal::cdf(score))).abs();
            let misses: Vec<f64> = (-500..500).map(|k| miss(f64::from(k) / 101.0)).collect();
            assert!(
                misses.iter().all(|&miss| miss <= 1.0) && misses.iter().sum::<f64>() <= 10.0,
                "{mean}"
            );
        }
    }

    /// At its mean, a Poisson's loss is `mean · P(X = mean)`, which Stirling's formula gives.
    #[test]
    fn a_huge_count_keeps_its_digits() {
        for mean in [1e9, 1e12] {
            let known = (mean / std::f64::consts::TAU).sqrt() * (1.0 - 1.0 / (12.0 * mean));
            assert!((Count::new(mean, mean).loss(mean) / known - 1.0).abs() < 1e-12);
        }
    }
}
