#![doc = include_str!("../README.md")]

mod aversion;
mod breaches;
mod builder;
mod clusters;
mod compensation;
mod copula;
mod cycles;
mod demand;
mod distributions;
mod estimate;
mod estimator;
mod fault;
mod grid;
mod lanes;
mod location;
mod parts;
mod plan;
mod problem;
mod products;
mod recourse;
mod sample;
mod sampler;
mod scenarios;
#[doc(hidden)]
pub mod sorting;
#[cfg(feature = "serde")]
mod stored;
mod stress;
#[doc(hidden)]
pub mod variation;
mod warnings;

pub use aversion::RiskAversion;
pub use builder::{MAX_DENSE_SIZE, MAX_LANES, ProblemBuilder};
pub use compensation::{Compensation, Coupling, Scope};
pub use demand::{Demand, Distribution};
pub use distributions::Marginal;
pub use estimate::{Estimate, Request, Slopes};
pub use estimator::Estimator;
pub use fault::{Fault, Invalid, Place};
pub use hedgeflow_lcp::{Matrix, PACK, Pack};
pub use lanes::Lanes;
pub use location::Location;
pub use parts::{Destination, Lane, Site, Source};
pub use plan::Plan;
pub use problem::Problem;
pub use products::{Product, Products, SharedLimit};
pub use recourse::{EstimateError, Gradient, Response};
pub use sample::Sample;
pub use sampler::{MonteCarlo, Sampler, Sobol};
pub use scenarios::Scenarios;

/// Runs `work`, and all that is inlined into it, with the widest vectors that this processor has.
#[inline(always)]
fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// `std::array::from_fn`, but always inlined, so that it shares the vectors of its caller.
#[inline(always)]
fn slots<const N: usize>(value: impl Fn(usize) -> f64) -> [f64; N] {
    let mut all = [0.0; N];
    for (k, slot) in all.iter_mut().enumerate() {
        *slot = value(k);
    }
    all
}
