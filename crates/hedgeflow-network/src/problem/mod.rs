//! What is to be solved, and how it looks through prices.

mod cost;
mod error;
mod graph;
mod lanes;
mod market;
mod network;

pub use cost::{ConvexCost, FixedDemand};
pub use error::{Bottleneck, Error};
pub(crate) use graph::{Arc, Graph};
pub use lanes::{Lane, Lanes};
pub(crate) use market::{Market, PRICE_ROUNDING, median};
pub use network::{Network, Source};
