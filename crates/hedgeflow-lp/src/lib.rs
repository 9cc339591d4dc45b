#![doc = include_str!("../README.md")]

mod cbc;
pub mod conformance;
mod dual;
mod embedded;
mod error;
mod glpk;
mod process;
mod program;
mod scaling;
mod solver;

pub use cbc::Cbc;
pub use embedded::Embedded;
pub use error::Error;
pub use glpk::Glpk;
pub use program::{Constraint, LinearProgram, Relation, Variable};
pub use solver::{Attempt, Limits, LpSolver, Solution, Status};
