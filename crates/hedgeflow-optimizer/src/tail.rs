//! The CVaR of a cost that is one of a list, plus a normal term of standard deviation `sd`.
//!
//! By Rockafellar and Uryasev (2000) it is the least value, over the edge `η`, of
//!
//! ```text
//! η + Σₛ πₛ · E(costₛ + sd · ξ − η)⁺ / (1 − level),    where   E(…)⁺ = sd · (z Φ(z) + φ(z)),   z = (costₛ − η) / sd
//! ```
//!
//! So any edge gives a value that is not too low, and the best one has `Σ π Φ(z) = 1 − level`.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use crate::statistics::normal_quantile;

/// Past this score, the normal density is lost in the rounding of 1.
const FAR: f64 = 9.0;
/// An edge has settled when the tail's probability is this near its due, as a share. The CVaR is off by the square.
const SETTLED: f64 = 1e-8;
/// Bisection alone runs out of digits in fewer steps.
const MAX_STEPS: usize = 200;

/// `(Φ(z), φ(z))`
#[inline]
pub(crate) fn normal(z: f64) -> (f64, f64) {
    if z.abs() >= FAR {
        return (f64::from(z > 0.0), 0.0);
    }
    (0.5 * libm::erfc(-z * FRAC_1_SQRT_2), (-0.5 * z * z).exp() / TAU.sqrt())
}

/// A cost as a random quantity.
#[derive(Clone, Copy)]
pub(crate) struct Cost<'a> {
    pub listed: &'a [f64],
    pub probabilities: &'a [f64],
    pub sd: f64,
}

/// The worst outcomes of a [`Cost`].
pub(crate) struct Tail {
    pub edge: f64,
    pub cvar: f64,
    /// [`normal`] at each scenario's score, unless the sd is 0.
    pub shares: Vec<(f64, f64)>,
}

impl Cost<'_> {
    fn each(&self) -> impl Iterator<Item = (f64, f64)> {
        self.listed.iter().copied().zip(self.probabilities.iter().copied())
    }

    pub fn mean(&self) -> f64 {
        self.each().map(|(cost, p)| p * cost).sum()
    }

    /// The mean of what it exceeds `edge` by.
    pub fn beyond(&self, edge: f64) -> f64 {
        let excess = |over: f64| match self.sd {
            0.0 => over.max(0.0),
            sd => {
                let (chance, density) = normal(over / sd);
                over * chance + sd * density
            }
        };
        self.each().map(|(cost, p)| p * excess(cost - edge)).sum()
    }

    /// The quantile of the listed costs alone.
    fn quantile(&self, level: f64) -> f64 {
        let (mut all, mut left): (Vec<_>, _) = (self.each().collect(), 1.0 - level);
        // Each round keeps the half that holds the quantile, so the whole takes linear time.
        let mut part = &mut all[..];
        while part.len() > 1 {
            let half = part.len() / 2;
            part.select_nth_unstable_by(half, |a, b| b.0.total_cmp(&a.0));
            let (dear, cheap) = part.split_at_mut(half);
            match dear.iter().map(|own| own.1).sum::<f64>() {
                mass if mass >= left => part = dear,
                mass => (part, left) = (cheap, left - mass),
            }
        }
        part[0].0
    }

    /// A `guess` of the edge saves time.
    pub fn tail(&self, level: f64, guess: Option<f64>) -> Tail {
        let (due, sd) = (1.0 - level, self.sd);
        if sd == 0.0 {
            let edge = self.quantile(level);
            return Tail { edge, cvar: edge + self.beyond(edge) / due, shares: Vec::new() };
        }
        let (mut low, mut high) = self.listed.iter().fold((f64::MAX, f64::MIN), |ends, &cost| {
            (ends.0.min(cost - FAR * sd), ends.1.max(cost + FAR * sd))
        });
        let first = || self.quantile(level) + sd * normal_quantile(level);
        let (mut edge, mut shares) = (guess.unwrap_or_else(first).clamp(low, high), Vec::new());
        for step in 1.. {
            shares.clear();
            shares.extend(self.listed.iter().map(|cost| normal((cost - edge) / sd)));
            let (mass, density) = (shares.iter().zip(self.probabilities))
                .fold((0.0, 0.0), |sum, (own, p)| (sum.0 + p * own.0, sum.1 + p * own.1));
            *(if mass > due { &mut low } else { &mut high }) = edge;
            let newton = edge + sd * (mass / due).ln() * mass / density;
            let next = if low < newton && newton < high { newton } else { 0.5 * (low + high) };
            let is_settled = (mass - due).abs() <= SETTLED * due.min(level);
            if is_settled || next == edge || step == MAX_STEPS {
                break;
            }
            edge = next;
        }
        let terms = self.each().zip(&shares);
        let beyond: f64 =
            terms.map(|((cost, p), own)| p * ((cost - edge) * own.0 + sd * own.1)).sum();
        Tail { edge, cvar: edge + beyond / due, shares }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worst quarter is all of the 9, and 0.15 of the 5.
    #[test]
    fn a_scenario_on_the_edge_counts_in_part() {
        let (listed, probabilities) = (&[5.0, 9.0, 1.0, 99.0][..], &[0.3, 0.1, 0.6, 0.0][..]);
        for sd in [0.0, 1e-12] {
            let tail = Cost { listed, probabilities, sd }.tail(0.75, None);
            assert!((tail.edge - 5.0).abs() < 1e-9 && (tail.cvar - 6.6).abs() < 1e-9, "{sd}");
        }
    }

    /// The mean of a normal's worst 5% is 2.0627128 sds above its own.
    #[test]
    fn one_normal_has_its_closed_form_from_any_guess() {
        let cost = Cost { listed: &[100.0], probabilities: &[1.0], sd: 10.0 };
        for guess in [None, Some(-1e9), Some(100.0), Some(1e9)] {
            assert!((cost.tail(0.95, guess).cvar - 120.627128).abs() < 1e-6);
        }
    }

    #[test]
    fn a_mixture_matches_its_normals_cut_into_slices() {
        let (listed, probabilities, slices) = ([0.0, 3.0, 4.0], [0.5, 0.3, 0.2], 20_000);
        let score = |k: usize| normal_quantile(((k / 3) as f64 + 0.5) / slices as f64);
        let (fine, chances): (Vec<_>, Vec<_>) = (0..3 * slices)
            .map(|k| (listed[k % 3] + 2.0 * score(k), probabilities[k % 3] / slices as f64))
            .unzip();
        let plain = Cost { listed: &fine, probabilities: &chances, sd: 0.0 }.tail(0.9, None);
        let tail = Cost { listed: &listed, probabilities: &probabilities, sd: 2.0 }.tail(0.9, None);
        assert!((tail.cvar - plain.cvar).abs() < 1e-3 && (tail.edge - plain.edge).abs() < 1e-3);
    }
}
