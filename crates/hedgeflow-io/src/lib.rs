#![doc = include_str!("../README.md")]

mod aversion;
mod cells;
mod document;
mod error;
mod faults;
mod filters;
mod format;
mod job;
mod layout;
mod meaning;
mod names;
mod options;
mod plan;
mod reader;
mod vocabulary;
mod write;

pub use cells::{Column, Decimal, Table};
pub use document::read_lcp;
pub use error::Error;
pub use faults::{Fault, Faults, Phrase, Place, Setting};
pub use filters::split_condition;
pub use format::extension;
pub use job::Job;
pub use options::{Fit, Missing, Negative, Period};
pub use reader::{Loaded, Origin, Reader};
pub use vocabulary::Role;
pub use write::{
    Exported, Writer, check_writable, has_same_contents, is_own_export, is_own_result, lcp_json,
    write_file,
};
#[cfg(feature = "results")]
pub use write::{
    check_result_fits, infeasible_json, products_json, result_json, write_products_result,
    write_result,
};
