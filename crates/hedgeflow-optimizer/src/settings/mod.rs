//! How to solve.

mod gradient;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use hedgeflow_lcp::LcpSolver;
use hedgeflow_lp::LpSolver;
use hedgeflow_model::Sampler;

use crate::error::Error;
use crate::method::Method;
use crate::progress::Observer;
pub use gradient::GradientSettings;

/// The method, its back ends and its limits. Work runs on rayon's current thread pool, and the
/// result does not depend on its size.
#[derive(Clone)]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) tolerance: Option<f64>,
    pub(crate) scenarios: Option<usize>,
    pub(crate) max_iterations: usize,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) cancel: Option<Arc<AtomicBool>>,
    pub(crate) abandon: Option<Arc<AtomicBool>>,
    pub(crate) gradient: GradientSettings,
    pub(crate) lcp_solver: Arc<dyn LcpSolver>,
    pub(crate) lp_solver: Arc<dyn LpSolver>,
    pub(crate) sampler: Arc<dyn Sampler>,
    pub(crate) observer: Option<Arc<dyn Observer>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            seed: 1,
            tolerance: None,
            scenarios: None,
            max_iterations: 10_000,
            time_limit: None,
            cancel: None,
            abandon: None,
            gradient: GradientSettings::default(),
            lcp_solver: Arc::new(hedgeflow_lcp::Auto::default()),
            lp_solver: Arc::new(hedgeflow_lp::Embedded::default()),
            sampler: Arc::new(hedgeflow_model::Sobol::default()),
            observer: None,
        }
    }
}

impl Settings {
    /// The method (default `Auto`).
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The seed of every sample (default 1).
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The gap, relative to the objective, at which to stop. The default for `Hybrid` is 1e-4, or 1e-3 where the recourse jumps.
    /// Under shared limits it is 1e-6, or 1e-3 in packs. With weight on the CVaR it is 1e-4, or 1e-3 for each of sampling, packs and jumps.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// How many scenarios `Extensive` draws of demand that is not finite (default: by the problem's size).
    pub fn scenarios(self, scenarios: usize) -> Self {
        Self { scenarios: Some(scenarios), ..self }
    }

    /// The most steps of `Gradient`, rounds of `Hybrid`, or reweightings of a risk-averse solve (default 10,000).
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Stops each call after this long. A solve then returns its best plan so far.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Stops in the same way once `flag` is set.
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), abandon: None, ..self }
    }

    /// In place of a cancel flag, for when nobody waits for the result. Once `flag` is set, not even the best plan so
    /// far is finished, so the work may end with an error.
    pub fn abandon_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag.clone()), abandon: Some(flag), ..self }
    }

    /// The inputs of the `Gradient` method.
    pub fn gradient(self, gradient: GradientSettings) -> Self {
        Self { gradient, ..self }
    }

    /// What solves the second stage (default [`hedgeflow_lcp::Auto`]).
    pub fn lcp_solver(self, solver: impl LcpSolver + 'static) -> Self {
        Self { lcp_solver: Arc::new(solver), ..self }
    }

    /// What solves linear programs (default [`hedgeflow_lp::Embedded`]).
    pub fn lp_solver(self, solver: impl LpSolver + 'static) -> Self {
        Self { lp_solver: Arc::new(solver), ..self }
    }

    /// What draws scenarios (default [`hedgeflow_model::Sobol`]). The steps of `Gradient` always use
    /// independent ones, which its tests assume.
    pub fn sampler(self, sampler: impl Sampler + 'static) -> Self {
        Self { sampler: Arc::new(sampler), ..self }
    }

    /// What to tell of each step.
    pub fn observer(self, observer: impl Observer + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        require("tolerance", self.tolerance.is_none_or(is_fraction), FRACTION)?;
        require(
            "scenarios",
            self.scenarios.is_none_or(|count| (1..=1_000_000).contains(&count)),
            "from 1 to 1,000,000",
        )?;
        self.gradient.validate()
    }
}

const FRACTION: &str = "above 0 and below 1";

fn is_fraction(value: f64) -> bool {
    0.0 < value && value < 1.0
}

fn require(name: &'static str, holds: bool, range: &'static str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Setting { name, range }) }
}
