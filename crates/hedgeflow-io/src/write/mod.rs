//! Problems and results, out to files.

mod document;
mod files;
mod json;
mod lcp;
mod mps;
mod page;
mod product_tables;
mod program;
#[cfg(feature = "results")]
mod result;
mod stochastic;
mod tables;
mod workbook;
mod writer;

pub use files::write_file;
pub use lcp::lcp_json;
#[cfg(feature = "results")]
pub use result::{
    infeasible_json, products_json, result_json, write_products_result, write_result,
};
pub use writer::{Exported, Writer};
