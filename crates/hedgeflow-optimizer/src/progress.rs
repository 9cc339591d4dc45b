//! What a solve tells of itself as it runs.

use std::time::Duration;

use crate::method::Method;
use crate::proof::Gap;

/// The state of a solve after one step.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The method that is running.
    pub method: Method,
    /// The steps taken so far.
    pub iteration: usize,
    /// The estimated cost of the present plan, if the method samples.
    pub cost: Option<f64>,
    /// The present bound on the gap.
    pub gap: Option<Gap>,
    /// The scenarios gone through so far.
    pub samples: usize,
    /// The time since the solve began.
    pub elapsed: Duration,
}

/// Hears of each step of a solve. Any `Fn(&Progress)` is one.
pub trait Observer: Send + Sync {
    /// Called after each step.
    fn observe(&self, progress: &Progress);
}

impl<F: Fn(&Progress) + Send + Sync> Observer for F {
    fn observe(&self, progress: &Progress) {
        self(progress);
    }
}
