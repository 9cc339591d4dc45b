//! The gamma distribution.

use std::sync::OnceLock;

use statrs::function::gamma::ln_gamma;

use super::incomplete::{Incomplete, Split};
use super::normal;

/// Draws are interpolated between quantiles this far apart in normal score, out to `EDGE`. The
/// relative error is about 1e-8, far below that of any sample.
const STEP: f64 = 0.125;
const EDGE: f64 = 4.5;

#[derive(Debug)]
pub(super) struct Gamma {
    shape: f64,
    mean: f64,
    incomplete: Incomplete,
    /// `ln Γ(shape + 1) − shape · ln shape`
    first_term: f64,
    /// The logarithm of the quantile over the mean at each node, and its slope in the score.
    nodes: OnceLock<Vec<(f64, f64)>>,
}

impl Gamma {
    pub fn new(mean: f64, sd: f64) -> Self {
        let shape = (mean / sd).powi(2);
        let (incomplete, first_term) =
            (Incomplete::gamma(shape), ln_gamma(shape + 1.0) - shape * shape.ln());
        Self { shape, mean, incomplete, first_term, nodes: OnceLock::new() }
    }

    fn split(&self, level: f64) -> Split {
        self.incomplete.at(super::log_ratio(level, self.mean))
    }

    pub fn cdf(&self, level: f64) -> f64 {
        self.split(level).below
    }

    pub fn survival(&self, level: f64) -> f64 {
        self.split(level).above
    }

    pub fn excess(&self, level: f64) -> f64 {
        let Split { below, density, .. } = self.split(level);
        (level - self.mean) * below + self.mean / self.shape * density
    }

    pub fn loss(&self, level: f64) -> f64 {
        let Split { above, density, .. } = self.split(level);
        (self.mean - level) * above + self.mean / self.shape * density
    }

    pub fn quantile(&self, p: f64) -> f64 {
        match p {
            0.0 => 0.0,
            1.0 => f64::INFINITY,
            _ => self.mean * self.log_quantile(p).exp(),
        }
    }

    /// Halley's method on the logarithm of the nearer tail, which is concave in `ln(x / mean)`.
    fn log_quantile(&self, p: f64) -> f64 {
        let (sign, target) = if p > 0.5 { (-1.0, 1.0 - p) } else { (1.0, p) };
        // Start from Wilson and Hilferty's cube, but no lower than the one-term series gives.
        let cube_root =
            1.0 - 1.0 / (9.0 * self.shape) + normal::quantile(p) / (9.0 * self.shape).sqrt();
        let mut log = (3.0 * cube_root.ln()).max((p.ln() + self.first_term) / self.shape);
        for _ in 0..100 {
            let Split { below, above, density } = self.incomplete.at(log);
            let tail = if sign > 0.0 { below } else { above };
            let slope = sign * density / tail;
            let newton = (target / tail).ln() / slope;
            let bend = 0.5 * newton * (-self.shape * log.exp_m1() - slope);
            let step = newton / (1.0 + bend.clamp(-0.5, 0.5));
            if !step.is_finite() {
                break;
            }
            log += step.min((-log).max(1.0));
            // Convergence is cubic, so the error left is the cube of this.
            if step.abs() * self.shape.sqrt().max(1.0) < 1e-5 {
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
            (log, STEP * normal::density(score) / self.incomplete.at(log).density)
        };
        let nodes =
            self.nodes.get_or_init(|| (0..=(2.0 * EDGE / STEP) as usize + 1).map(node).collect());
        let position = (score + EDGE) / STEP;
        let (t, (a, da), (b, db)) =
            (position.fract(), nodes[position as usize], nodes[position as usize + 1]);
        // Cubic Hermite interpolation.
        self.mean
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
