//! What could go wrong with a plan, and what it saves.

mod comparison;
mod risk;
mod summary;

pub use comparison::{Comparison, compare};
pub use risk::{Risk, risk};
pub use summary::Summary;
