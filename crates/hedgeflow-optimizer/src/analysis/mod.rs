//! What could go wrong with a plan, and what it saves.

mod comparison;
mod products;
mod risk;
mod summary;

pub use comparison::{Comparison, compare};
pub use products::{ProductsFindings, ProductsSummary};
pub use risk::{Risk, risk};
pub use summary::{Findings, Summary};
