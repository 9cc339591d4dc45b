#![doc = include_str!("../README.md")]

mod auto;
mod batch;
mod check;
pub mod conformance;
mod factor;
mod kernels;
mod lemke;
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

pub use auto::Auto;
pub use batch::Batch;
pub use check::TOLERANCE;
pub use lemke::Lemke;
pub use matrix::Matrix;
pub use pack::{PACK, Pack};
pub use pgs::Pgs;
pub use pivot::Pivot;
pub use problem::{Error, Lcp};
pub use solver::{Attempt, LcpSolver, Reason, Solution, Status, Workspace};
