#![doc = include_str!("../README.md")]

mod bound;
mod buyer;
mod conclude;
mod cost;
mod crossover;
mod dual_ascent;
mod forest;
mod graph;
mod hessian;
mod lanes;
mod line_search;
mod margins;
mod market;
mod network;
mod newton;
mod smoothed;
mod solution;
mod solve;

pub use cost::{ConvexCost, FixedDemand};
pub use lanes::{Lane, Lanes};
pub use network::{Error, Network, Source};
pub use solution::{Bottleneck, Outcome, Solution};
pub use solve::Solver;
