//! The gamma distribution.

use std::sync::OnceLock;

use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

use super::normal;

/// Draws are interpolated between quantiles this far apart in normal score, out to `EDGE`. The
/// relative error is about 1e-8, far below that of any sample.
const STEP: f64 = 0.125;
const EDGE: f64 = 4.5;
/// statrs returns 0 below about 1e-15, where the series has one term.
const TINY: f64 = 1e-14;

#[derive(Debug)]
pub(super) struct Gamma {
    shape: f64,
    scale: f64,
    ln_gamma: f64,
    /// The logarithm of the unscaled quantile at each node, and its slope in the score.
    nodes: OnceLock<Vec<(f64, f64)>>,
}

impl Gamma {
    pub fn new(mean: f64, sd: f64) -> Self {
        let shape = (mean / sd).powi(2);
        Self { shape, scale: mean / shape, ln_gamma: ln_gamma(shape), nodes: OnceLock::new() }
    }

    /// `x` times the unscaled density at `x`, from `ln x`.
    fn mass(&self, log: f64) -> f64 {
        (self.shape * log - log.exp() - self.ln_gamma).exp()
    }

    /// The unscaled probability below `x`, or above it, from `ln x`.
    fn tail(&self, log: f64, upper: bool) -> f64 {
        let x = log.exp();
        if x >= TINY && x.is_finite() {
            return if upper { gamma_ur(self.shape, x) } else { gamma_lr(self.shape, x) };
        }
        let below = if x < TINY { self.mass(log) / self.shape } else { 1.0 };
        if upper { 1.0 - below } else { below }
    }

    pub fn cdf(&self, level: f64) -> f64 {
        self.tail((level.max(0.0) / self.scale).ln(), false)
    }

    pub fn loss(&self, level: f64) -> f64 {
        let log = (level / self.scale).ln();
        (self.shape * self.scale - level) * self.tail(log, true) + self.scale * self.mass(log)
    }

    pub fn quantile(&self, p: f64) -> f64 {
        match p {
            0.0 => 0.0,
            1.0 => f64::INFINITY,
            _ => self.scale * self.log_quantile(p).exp(),
        }
    }

    /// Newton's method on the logarithm of the nearer tail, which is concave in `ln x`. statrs's
    /// own quantile stops at 9e-10 for small shapes.
    fn log_quantile(&self, p: f64) -> f64 {
        let (upper, target) = if p > 0.5 { (true, (1.0 - p).ln()) } else { (false, p.ln()) };
        // Start from Wilson and Hilferty's cube, but no lower than the one-term series gives.
        let cube_root =
            1.0 - 1.0 / (9.0 * self.shape) + normal::quantile(p) / (9.0 * self.shape).sqrt();
        let mut log = (self.shape.ln() + 3.0 * cube_root.ln())
            .max((p.ln() + self.ln_gamma + self.shape.ln()) / self.shape);
        for _ in 0..100 {
            let tail = self.tail(log, upper);
            let step =
                (tail.ln() - target) * tail / self.mass(log) * if upper { 1.0 } else { -1.0 };
            if !step.is_finite() {
                break;
            }
            log += step.min((-log).max(1.0));
            // Convergence is quadratic, so the error left is the square of this.
            if step.abs() * self.shape.sqrt().max(1.0) < 1e-7 {
                break;
            }
        }
        log
    }

    pub fn at_score(&self, score: f64) -> f64 {
        if score.abs() >= EDGE || self.shape < 0.1 {
            return self.quantile(normal::cdf(score).min(1.0 - 2e-16));
        }
        let node = |k: usize| {
            let score = k as f64 * STEP - EDGE;
            let log = self.log_quantile(normal::cdf(score));
            (log, STEP * normal::density(score) / self.mass(log))
        };
        let nodes =
            self.nodes.get_or_init(|| (0..=(2.0 * EDGE / STEP) as usize + 1).map(node).collect());
        let position = (score + EDGE) / STEP;
        let (t, (a, da), (b, db)) =
            (position.fract(), nodes[position as usize], nodes[position as usize + 1]);
        // Cubic Hermite interpolation.
        self.scale
            * (a + t * (da + t * (3.0 * (b - a) - 2.0 * da - db + t * (da + db - 2.0 * (b - a)))))
                .exp()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolated_draws_match_the_quantiles() {
        for sd in [0.01, 0.3, 1.0, 3.0] {
            let gamma = Gamma::new(1.0, sd);
            for score in (-500..500).map(|k| f64::from(k) / 101.0) {
                let error = gamma.at_score(score) / gamma.quantile(normal::cdf(score)) - 1.0;
                assert!(error.abs() < 1e-5, "sd {sd} at {score}: {error}");
            }
        }
    }

    #[test]
    fn a_shape_of_1_is_the_exponential() {
        let gamma = Gamma::new(2.0, 2.0);
        for level in [0.01, 1.0, 7.0f64] {
            let beyond = (-level / 2.0).exp();
            assert!((gamma.cdf(level) - (1.0 - beyond)).abs() < 1e-14);
            assert!((gamma.loss(level) - 2.0 * beyond).abs() < 1e-14);
            assert!((gamma.quantile(1.0 - beyond) / level - 1.0).abs() < 1e-12);
        }
    }
}
