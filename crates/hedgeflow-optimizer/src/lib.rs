#![doc = include_str!("../README.md")]

mod analysis;
mod context;
mod curve;
mod driver;
mod error;
mod exact;
mod extensive;
mod gradient;
mod hybrid;
mod infeasible;
mod piecewise;
mod separable;
mod settings;
mod solution;
mod statistics;
mod transport_lp;

pub use analysis::{
    Comparison, Costs, Evaluation, Figure, Risk, Summary, compare, evaluate, risk, saving,
};
pub use driver::{Observer, Progress, solve};
pub use error::Error;
pub use gradient::{GradientSettings, feasible_direction};
pub use settings::{Method, Settings};
pub use solution::{Gap, GapKind, Infeasible, Outcome, Solution, Stop};
