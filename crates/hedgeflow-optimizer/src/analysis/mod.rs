//! What a plan costs, what could go wrong, and what it saves.

mod comparison;
mod evaluation;
mod risk;
mod summary;

pub use comparison::{Comparison, compare};
pub(crate) use evaluation::evaluate_feasible;
pub use evaluation::{Costs, Evaluation, evaluate, saving};
pub use risk::{Risk, risk};
pub use summary::Summary;

use crate::statistics::mean_and_margin;

/// A figure that may have been sampled.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// The figure, or its estimate.
    pub value: f64,
    /// Its 95% interval. Both ends equal the value when it is exact.
    pub interval: [f64; 2],
}

impl Figure {
    /// From independent estimates; a single one is exact.
    fn mean_of(values: &[f64]) -> Self {
        let (value, margin) = mean_and_margin(values, 0.975);
        Self::around(value, margin)
    }

    fn around(value: f64, margin: f64) -> Self {
        Self { value, interval: [value - margin, value + margin] }
    }

    /// Half the width of the interval.
    pub fn margin(&self) -> f64 {
        0.5 * (self.interval[1] - self.interval[0])
    }
}
