#![doc = include_str!("../README.md")]

mod analysis;
#[cfg(feature = "cluster")]
pub mod cluster;
mod driver;
mod error;
mod evaluation;
mod joint;
mod lowering;
mod method;
mod methods;
mod objective;
mod parallel;
mod party;
mod products;
mod progress;
mod proof;
mod search;
mod settings;
mod solution;
mod statistics;
mod tail;
#[cfg(test)]
mod testing;
mod unseen;

pub use analysis::{
    Comparison, Findings, Frontier, FrontierPoint, ProductsFindings, ProductsSummary, Risk,
    Summary, compare, risk,
};
pub use driver::{solve, solve_products};
pub use error::Error;
pub use evaluation::{Costs, Evaluation, evaluate, saving};
pub use hedgeflow_network::Unproved;
pub use method::Method;
pub use methods::feasible_direction;
pub use products::{ProductsEvaluation, ProductsOutcome, ProductsSolution, evaluate_products};
pub use progress::{Observer, Progress};
pub use proof::{Gap, GapKind, LowerBound};
pub use search::Stop;
pub use settings::{GradientSettings, Settings};
pub use solution::{Infeasible, Outcome, Solution};
pub use statistics::Figure;
