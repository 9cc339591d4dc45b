#![doc = include_str!("../README.md")]

mod attempt;
mod auto;
mod batch;
mod check;
pub mod conformance;
mod error;
mod factor;
mod kernels;
mod lemke;
#[doc(hidden)]
pub mod linalg;
mod matrix;
mod pack;
mod pack_pivot;
mod pgs;
mod pivot;
mod problem;
mod scaling;
mod search;
mod small;
mod solver;
mod splitting;
mod tableau;
#[cfg(test)]
mod testing;
mod workspace;

pub use attempt::{Attempt, Reason, Status};
pub use auto::Auto;
pub use batch::Batch;
pub use check::TOLERANCE;
pub use error::Error;
pub use lemke::Lemke;
pub use matrix::Matrix;
pub use pack::{PACK, Pack};
pub use pgs::Pgs;
pub use pivot::Pivot;
pub use problem::Lcp;
pub use solver::{LcpSolver, Solution};
pub use workspace::Workspace;
