//! The log-normal distribution.
//!
//! With `σ` the sd of the logarithm and `z` a level's normal score, the loss and the excess are
//!
//! ```text
//! mean · D + (mean − level) · Φ(−z)   and   mean · D + (level − mean) · Φ(z),    D = Φ(z) − Φ(z − σ)
//! ```

use super::{log_ratio, normal};

/// Below this `σ`, two terms of a series give `D` better than the difference does.
const NARROW: f64 = 1e-4;

#[derive(Debug, Clone, Copy)]
pub(super) struct LogNormal {
    mean: f64,
    sigma: f64,
}

impl LogNormal {
    pub fn new(mean: f64, sd: f64) -> Self {
        Self { mean, sigma: (sd / mean).powi(2).ln_1p().sqrt() }
    }

    pub fn score(self, level: f64) -> f64 {
        log_ratio(level, self.mean) / self.sigma + 0.5 * self.sigma
    }

    #[inline(always)]
    pub fn at_score(self, score: f64) -> f64 {
        self.mean * (self.sigma * (score - 0.5 * self.sigma)).exp()
    }

    /// The mean of `max(0, sign · (demand − level))`, for a level above 0.
    pub fn beyond(self, level: f64, sign: f64) -> f64 {
        let (Self { mean, sigma }, z) = (self, self.score(level));
        let (tail, middle) = (normal::cdf(-sign * z), z - 0.5 * sigma);
        let slice = match sigma < NARROW {
            true => {
                sigma
                    * normal::density(middle)
                    * (1.0 + sigma * sigma * (middle * middle - 1.0) / 24.0)
            }
            false => sign * (normal::cdf(sign * (sigma - z)) - tail),
        };
        mean * slice + sign * (mean - level) * tail
    }
}
