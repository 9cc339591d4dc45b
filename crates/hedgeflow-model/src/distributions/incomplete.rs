//! The incomplete beta function `I_p(a, b)`, and with `b = ∞` the incomplete gamma function, in a time
//! that does not grow with `a` or `b`.
//!
//! Let `s` be how far the logarithm of the odds `p / (1 − p)`, or of `x`, lies above its likeliest value.
//! With `w = a / (a + b)` and `δ` the error of Stirling's formula, the density of `s` is
//!
//! ```text
//! √(a (1 − w) / 2π) · exp(δ(a + b) − δ(a) − δ(b)) · exp h(s),    h(s) = a s − (a + b) ln(1 + w (eˢ − 1))
//! ```
//!
//! which has no large terms to cancel. For small `a`, the lower tail is a series of positive terms:
//!
//! ```text
//! density / a · Σₙ Π over k < n of (y + k p) / (a + 1 + k),    y = (a + b) p, or x
//! ```
//!
//! Otherwise `h` is a smooth concave bump, and Gauss and Legendre's rule integrates the nearer tail.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use statrs::function::gamma::ln_gamma;

/// From this `a` on, the series is longer than the rule, and the bump is round enough for that.
const LARGE: f64 = 100.0;
/// A tail is integrated until `h` has fallen by this much, which leaves less than 1e-16 of it.
const FALL: f64 = 37.0;
/// This many points integrate such a tail to about 1e-14.
const POINTS: usize = 24;
/// Within this, three terms of the series for `s − (eˢ − 1)` keep more digits than the difference.
const NEAR: f64 = 1e-4;

/// The rule's points on 0 to 1, and their weights: the roots of a Legendre polynomial, by Newton's method.
static RULE: LazyLock<[(f64, f64); POINTS]> = LazyLock::new(|| {
    let n = POINTS as f64;
    let value_and_slope = |x: f64| {
        let next = |(before, last): (f64, f64), k: f64| {
            (last, ((2.0 * k - 1.0) * x * last - (k - 1.0) * before) / k)
        };
        let (before, last) = (2..=POINTS).map(|k| k as f64).fold((1.0, x), next);
        (last, n * (x * last - before) / (x * x - 1.0))
    };
    std::array::from_fn(|k| {
        let start = (PI * (k as f64 + 0.75) / (n + 0.5)).cos();
        let root = (0..8).fold(start, |x, _| x - value_and_slope(x).0 / value_and_slope(x).1);
        (0.5 * (1.0 + root), 1.0 / ((1.0 - root * root) * value_and_slope(root).1.powi(2)))
    })
});

/// `ln Γ(x) − (x − ½) ln x + x − ½ ln 2π`
fn stirling_error(x: f64) -> f64 {
    if x < 15.0 {
        return ln_gamma(x) - (x - 0.5) * x.ln() + x - 0.5 * TAU.ln();
    }
    let r = 1.0 / (x * x);
    (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r * (1.0 / 1680.0 - r / 1188.0)))) / x
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Incomplete {
    a: f64,
    b: f64,
    height: f64,
}

/// The probability below a point and above it, and the density of `s` there.
#[derive(Debug, Clone, Copy)]
pub(super) struct Split {
    pub below: f64,
    pub above: f64,
    pub density: f64,
}

impl Incomplete {
    pub fn gamma(a: f64) -> Self {
        Self::beta(a, f64::INFINITY)
    }

    pub fn beta(a: f64, b: f64) -> Self {
        let errors = stirling_error(a + b) - stirling_error(a) - stirling_error(b);
        Self { a, b, height: (a / (1.0 + a / b) / TAU).sqrt() * errors.exp() }
    }

    /// `h(s)` and its slope. It is the same with `a` and `b` swapped and `s` reversed, and is taken the way in which `w ≤ ½`.
    fn bump(&self, s: f64) -> (f64, f64) {
        let (a, b, sign) =
            if self.a <= self.b { (self.a, self.b, 1.0) } else { (self.b, self.a, -1.0) };
        let (rise, w) = ((sign * s).exp_m1(), a / (a + b));
        let height = match b.is_finite() {
            true => a * sign * s - (a + b) * (w * rise).ln_1p(),
            false if s.abs() < NEAR => -0.5 * a * s * s * (1.0 + s / 3.0 * (1.0 + s / 4.0)),
            false => a * s - a * rise,
        };
        (height, -sign * a * rise * (1.0 - w) / (1.0 + w * rise))
    }

    /// At `s = ln(x / a)`, or `s = ln(odds · b / a)`.
    pub fn at(&self, s: f64) -> Split {
        let Self { a, b, height } = *self;
        let (h, slope) = self.bump(s);
        // Beyond the range of an f64 the bump is NaN, and has long been nothing.
        let density = (height * h.exp()).max(0.0);
        let split = |below: f64| Split { below, above: 1.0 - below, density };
        if density == 0.0 {
            return split(f64::from(s > 0.0));
        }
        // The slope of `h` is `a − y`, but that rounds a small `y` away.
        let y = if s > -1.0 {
            a - slope
        } else {
            a * s.exp() * (1.0 + a / b) / (1.0 + a / b * s.exp())
        };
        // Further out, the upper tail would be lost in one less the series.
        if a < LARGE && y < a + 2.0 * a.sqrt() + 3.0 {
            let (p, mut term, mut sum, mut k) = (y / (a + b), 1.0, 1.0, 0.0);
            while term > f64::EPSILON / 8.0 * sum {
                term *= (y + k * p) / (a + 1.0 + k);
                (sum, k) = (sum + term, k + 1.0);
            }
            return split((density / a * sum).min(1.0));
        }
        let curvature = y * (1.0 - y / (a + b));
        let first = (2.0 * FALL / (slope.abs() + (slope * slope + 2.0 * FALL * curvature).sqrt()))
            .copysign(s);
        let length = (0..2).fold(first, |length, _| {
            let (there, slope) = self.bump(s + length);
            length + (h - FALL - there) / slope
        });
        let sum: f64 =
            RULE.iter().map(|(share, weight)| weight * self.bump(s + share * length).0.exp()).sum();
        let tail = height * sum * length.abs();
        if length < 0.0 { split(tail) } else { Split { below: 1.0 - tail, above: tail, density } }
    }
}

#[cfg(test)]
mod tests {
    use statrs::function::beta::beta_reg;
    use statrs::function::gamma::gamma_ur;

    use super::*;

    const SIZES: [f64; 7] = [0.05, 1.0, 7.5, 99.0, 100.0, 180.0, 600.0];

    #[test]
    fn both_functions_match_statrs_where_its_series_end() {
        for (a, score) in
            SIZES.iter().flat_map(|&a| (-24..=24).map(move |k| (a, f64::from(k) / 3.0)))
        {
            let s = score / a.max(1.0).sqrt();
            let (found, known) = (Incomplete::gamma(a).at(s).above, gamma_ur(a, a * s.exp()));
            assert!(
                (found - known).abs() <= 2e-12 && (found - known).abs() <= 1e-9 * known + 1e-300,
                "{a} at {score}: {found}, not {known}"
            );
            for b in SIZES.into_iter().filter(|&b| b >= 4.0 * a || a >= LARGE && b >= LARGE) {
                let odds = a / b * s.exp();
                let (found, known) =
                    (Incomplete::beta(a, b).at(s).below, beta_reg(a, b, odds / (1.0 + odds)));
                assert!(
                    (found - known).abs() <= 2e-12,
                    "{a} and {b} at {score}: {found}, not {known}"
                );
            }
        }
    }

    /// Ramanujan showed that `P(a, a) = ½ + 1 / (3 √(2π a)) + O(a^−1.5)`, and equal `a` and `b` split evenly.
    #[test]
    fn the_middle_of_a_huge_bump_is_where_it_is_known_to_be() {
        for a in [1e8, 1e12, 1e15] {
            assert!(
                (Incomplete::gamma(a).at(0.0).below - 0.5 - 1.0 / (3.0 * (TAU * a).sqrt())).abs()
                    < 1e-13 + 1e-16 * a.sqrt()
            );
            assert!((Incomplete::beta(a, a).at(0.0).below - 0.5).abs() < 1e-13 + 1e-16 * a.sqrt());
        }
    }
}
