#![doc = include_str!("../README.md")]

mod finish;
mod guess;
mod problem;
mod proof;
mod sets;
mod simplex;
mod solution;
mod solve;
#[cfg(test)]
mod testing;
mod vectors;

pub use problem::{Bottleneck, ConvexCost, Error, FixedDemand, Lane, Lanes, Network, Source};
pub use proof::{GapScale, Unproved};
pub use solution::{Outcome, Solution};
pub use solve::Solver;
