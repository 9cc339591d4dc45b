//! Demand that is given by some of its quantiles.
//!
//! Demand is `max(0, g(Z))`, where `Z` is standard normal and `g` is straight between the points
//! `(Φ⁻¹(p), value)` and beyond them. With `Ψ(z) = E(Z − z)⁺`, a stretch of `g` from `z` to `z′` with
//! slope `b` adds `b · (Ψ(z) − Ψ(z′))` to the loss at any level below it. No term is negative.

use super::normal;

/// A point where the slope of `g` changes.
#[derive(Debug, Clone, Copy)]
struct Knot {
    score: f64,
    value: f64,
    /// Of the stretch above it.
    slope: f64,
    /// The mean of `max(demand − value, 0)`.
    loss: f64,
    /// `Ψ(score)`.
    normal_loss: f64,
}

/// The knots in order. Demand is never below the first one's value.
#[derive(Debug)]
pub(super) struct Quantiles(Vec<Knot>);

/// The `(probability, value)` pairs in order of probability.
pub(super) fn in_order(probabilities: &[f64], values: &[f64]) -> Vec<(f64, f64)> {
    let mut points: Vec<_> = probabilities.iter().copied().zip(values.iter().copied()).collect();
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    points
}

impl Quantiles {
    /// For two or more points, whose scores rise and whose values do not fall.
    pub fn new(probabilities: &[f64], values: &[f64]) -> Self {
        let knot = |score, value, slope| Knot { score, value, slope, loss: 0.0, normal_loss: 0.0 };
        let mut knots: Vec<_> = in_order(probabilities, values)
            .into_iter()
            .map(|(p, value)| knot(normal::quantile(p), value, 0.0))
            .collect();
        for k in 0..knots.len() {
            let [low, high] = [0, 1].map(|step| knots[k.min(knots.len() - 2) + step]);
            knots[k].slope = (high.value - low.value) / (high.score - low.score);
        }
        // The cut replaces the knots at or below 0 with the point where `g` leaves 0.
        let cut = knots.partition_point(|knot| knot.value <= 0.0);
        let from = knots[cut.saturating_sub(1)];
        let leaves = from.score - from.value / from.slope;
        if leaves.is_finite() {
            knots.splice(..cut, [knot(leaves, 0.0, from.slope)]);
        } else if cut > 0 {
            knots = vec![knot(0.0, 0.0, 0.0)];
        }
        let mut above = (0.0, 0.0);
        for knot in knots.iter_mut().rev() {
            knot.normal_loss = normal::loss(knot.score);
            knot.loss = above.0 + knot.slope * (knot.normal_loss - above.1);
            above = (knot.loss, knot.normal_loss);
        }
        Self(knots)
    }

    /// The stretch above knot `k` is measured from its upper end, since the cut may lie so far out
    /// that its score has no digits to spare.
    fn anchor(&self, k: usize) -> Knot {
        self.0[(k + 1).min(self.0.len() - 1)]
    }

    /// The stretch on which `g` passes `level`, and the score at which it does. `None` below all demand.
    fn passing(&self, level: f64) -> Option<(usize, f64)> {
        let k = self.0.partition_point(|knot| knot.value <= level).checked_sub(1)?;
        let (anchor, slope) = (self.anchor(k), self.0[k].slope);
        let score = anchor.score + (level - anchor.value) / slope;
        Some((k, if slope > 0.0 { score } else { f64::INFINITY }))
    }

    pub fn at_score(&self, score: f64) -> f64 {
        let k = self.0.partition_point(|knot| knot.score < score).saturating_sub(1);
        let (low, anchor) = (self.0[k], self.anchor(k));
        if low.slope > 0.0 && score > low.score {
            (anchor.value + low.slope * (score - anchor.score)).max(low.value)
        } else {
            low.value
        }
    }

    pub fn cdf(&self, level: f64) -> f64 {
        self.passing(level).map_or(0.0, |(_, score)| normal::cdf(score))
    }

    pub fn survival(&self, level: f64) -> f64 {
        self.passing(level).map_or(1.0, |(_, score)| normal::cdf(-score))
    }

    /// A stretch from `z` to `z′` adds `b · (Ψ(−z′) − Ψ(−z))` to the excess at any level above it.
    pub fn excess(&self, level: f64) -> f64 {
        let Some((last, score)) = self.passing(level) else { return 0.0 };
        if score.is_infinite() {
            return level - self.mean();
        }
        let stretch = |k: usize| {
            let end = if k == last { score } else { self.0[k + 1].score };
            self.0[k].slope * (normal::loss(-end) - normal::loss(-self.0[k].score))
        };
        (0..=last).map(stretch).sum()
    }

    /// The density of the part of demand that is in no atom.
    pub fn density(&self, level: f64) -> f64 {
        let passing = self.passing(level).filter(|passing| passing.1.is_finite());
        passing.map_or(0.0, |(k, score)| normal::density(score) / self.0[k].slope)
    }

    pub fn loss(&self, level: f64) -> f64 {
        match self.passing(level) {
            None => self.mean() - level,
            Some((_, f64::INFINITY)) => 0.0,
            Some((k, score)) => {
                let above = self.0.get(k + 1).map_or((0.0, 0.0), |up| (up.loss, up.normal_loss));
                above.0 + self.0[k].slope * (normal::loss(score) - above.1)
            }
        }
    }

    pub fn mean(&self) -> f64 {
        self.0[0].value + self.0[0].loss
    }

    /// Where demand less its mean is `a + b·z`, the variance gains `[(a² + b²)·Φ − (2ab + b²z)·φ]`.
    pub fn sd(&self) -> f64 {
        let (first, mean) = (self.0[0], self.mean());
        let stretch = |k: usize| {
            let (low, anchor) = (self.0[k], self.anchor(k));
            let (a, b) = (anchor.value - mean - low.slope * anchor.score, low.slope);
            let beyond = |z: f64| {
                (a * a + b * b) * normal::cdf(-z) + (2.0 * a * b + b * b * z) * normal::density(z)
            };
            beyond(low.score) - self.0.get(k + 1).map_or(0.0, |up| beyond(up.score))
        };
        let floor = (first.value - mean).powi(2) * normal::cdf(first.score);
        (0..self.0.len()).map(stretch).fold(floor, |sum, term| sum + term).max(0.0).sqrt()
    }

    /// Whether some value has a probability that shows beside 1.
    pub fn has_atom(&self) -> bool {
        normal::cdf(self.0[0].score) > f64::EPSILON || self.0.iter().any(|knot| knot.slope == 0.0)
    }
}

#[cfg(test)]
mod tests {
    use crate::{Demand, Distribution, Marginal};

    use super::*;

    fn marginal(probabilities: &[f64], values: &[f64]) -> Marginal {
        let (probabilities, values) = (probabilities.into(), values.into());
        Marginal::new(&Demand::Quantiles { probabilities, values }).unwrap()
    }

    /// The mean of `f(demand)` straight from the definition, by Simpson's rule over the score.
    fn quadrature(probabilities: &[f64], values: &[f64], f: impl Fn(f64) -> f64) -> f64 {
        const STEPS: usize = 200_000;
        let scores: Vec<_> = probabilities.iter().map(|&p| normal::quantile(p)).collect();
        let term = |step: usize| {
            let z = -10.0 + 20.0 * step as f64 / STEPS as f64;
            let k = scores.iter().filter(|&&score| score < z).count().clamp(1, scores.len() - 1);
            let share = (z - scores[k - 1]) / (scores[k] - scores[k - 1]);
            let demand = (values[k - 1] + share * (values[k] - values[k - 1])).max(0.0);
            [2.0, 4.0][step % 2] * f(demand) * normal::density(z)
        };
        (1..STEPS).map(term).sum::<f64>() * 20.0 / (3 * STEPS) as f64
    }

    #[test]
    fn the_closed_forms_match_quadrature() {
        let probabilities = [0.025, 0.1, 0.5, 0.9, 0.975];
        for values in [
            [29.0, 41.0, 78.0, 147.0, 207.0],
            [-33.0, 30.0, 30.0, 122.0, 200.0],
            [-9.0, -9.0, -2.0, 0.0, 14.0],
            [0.0, 0.0, 0.0, 3.0, 3.0],
            [20.0, 20.0, 35.0, 60.0, 60.0],
            [-9.0, -7.0, -5.0, -3.0, -1.0],
        ] {
            let demand = marginal(&probabilities, &values);
            let mean_of = |f: &dyn Fn(f64) -> f64| quadrature(&probabilities, &values, f);
            let mean = mean_of(&|x| x);
            assert!((demand.mean() - mean).abs() < 1e-7, "{values:?}");
            let variance = mean_of(&|x| (x - mean).powi(2));
            assert!((demand.sd() - variance.sqrt()).abs() < 1e-6, "{values:?}");
            for level in [-4.0, 0.0, 1.5, 3.0, 20.0, 30.0, 55.5, 60.0, 190.0, 260.0] {
                let (loss, cdf) =
                    (mean_of(&|x| (x - level).max(0.0)), mean_of(&|x| f64::from(x <= level)));
                assert!((demand.loss(level) - loss).abs() < 1e-7, "{values:?} at {level}");
                assert!((demand.cdf(level) - cdf).abs() < 1e-4, "{values:?} at {level}");
            }
            for (p, value) in probabilities.into_iter().zip(values) {
                assert!((demand.quantile(p) - value.max(0.0)).abs() < 1e-12, "{values:?} at {p}");
            }
        }
    }

    #[test]
    fn any_two_quantiles_of_a_normal_give_it_back() {
        for (mean, sd) in [(100.0, 7.0), (1e9, 4.0)] {
            let normal = Marginal::new(&Demand::Normal { mean, sd }).unwrap();
            for pair in [[0.1, 0.9], [0.6, 0.99], [0.5, 0.01]] {
                let demand = marginal(&pair, &pair.map(|p| normal.quantile(p)));
                let rounding = 1e-14 * mean;
                assert!(demand.is_continuous() && (demand.sd() - sd).abs() < rounding);
                for level in [-3.0, -0.4, 0.0, 2.5].map(|z| mean + z * sd) {
                    assert!((demand.loss(level) - normal.loss(level)).abs() < rounding);
                    assert!((demand.cdf(level) - normal.cdf(level)).abs() < rounding);
                }
            }
        }
    }

    #[test]
    fn equal_values_make_an_atom() {
        let demand = marginal(&[0.1, 0.3, 0.7, 0.9], &[10.0, 30.0, 30.0, 50.0]);
        assert!((demand.cdf(30.0) - demand.cdf(30.0 - 1e-12) - 0.4).abs() < 1e-12);
        assert!(!demand.is_continuous() && demand.quantile(0.5) == 30.0);
        assert_eq!(marginal(&[0.1, 0.9], &[4.0, 4.0]).outcomes(), Some(vec![(4.0, 1.0)]));
        assert_eq!(marginal(&[0.1, 0.9], &[-4.0, -4.0]).outcomes(), Some(vec![(0.0, 1.0)]));
        assert_eq!(marginal(&[0.1, 0.5, 0.9], &[1.0, 4.0, 4.0]).quantile(1.0), 4.0);
    }

    #[test]
    fn points_that_are_no_quantiles_are_refused() {
        for (probabilities, values, cause) in [
            (vec![0.5], vec![3.0], "two or more"),
            (vec![0.1, 0.9], vec![3.0], "2 of them for 1 values"),
            (vec![0.0, 0.9], vec![3.0, 4.0], "between 0 and 1"),
            (vec![10.0, 90.0], vec![3.0, 4.0], "between 0 and 1"),
            (vec![0.5, 0.5], vec![3.0, 4.0], "twice"),
            (vec![0.9, 0.1], vec![3.0, 4.0], "cannot fall"),
            (vec![0.1, 0.9], vec![3.0, f64::INFINITY], "inf"),
        ] {
            let error = Marginal::new(&Demand::Quantiles { probabilities, values }).unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    }
}
