#![doc = include_str!("../README.md")]

mod document;
mod error;
mod export;
mod input;
mod names;
mod output;
mod plan;
mod reader;
mod result;
mod table;

pub use document::read_lcp;
pub use error::Error;
pub use export::{Exported, Writer};
pub use output::write_file;
pub use reader::{Decimal, Fit, Loaded, Missing, Reader, Role};
pub use result::{infeasible_json, lcp_json, result_json, write_result};

/// The version of the problem and result formats.
const VERSION: u64 = 1;
