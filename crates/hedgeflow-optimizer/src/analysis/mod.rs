//! What could go wrong with a plan, and what it saves.

mod better;
mod comparison;
mod frontier;
mod products;
mod risk;
mod summary;

pub use comparison::{Comparison, compare};
pub use frontier::{Frontier, FrontierPoint};
pub use products::{ProductsFindings, ProductsSummary};
pub use risk::{Risk, risk};
pub use summary::{Findings, Summary};
