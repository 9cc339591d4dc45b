//! Problems and results, out to files.

mod document;
mod files;
mod json;
mod lcp;
mod mps;
mod page;
mod product_tables;
mod program;
mod recognise;
#[cfg(feature = "results")]
mod result;
mod stochastic;
mod tables;
mod workbook;
mod writer;

pub use files::{check_writable, write_file};
pub use lcp::lcp_json;
pub use recognise::{has_same_contents, is_own_export, is_own_result};
#[cfg(feature = "results")]
pub use result::{
    check_result_fits, infeasible_json, products_json, result_json, write_products_result,
    write_result,
};
pub use writer::{Exported, Writer};
