#![doc = include_str!("../README.md")]

mod charts;
mod format;
mod frontier;
mod html;
mod products;
mod tables;
mod text;
mod words;

pub use html::{html, is_report};
pub use products::{products_html, products_problem_text, products_text};
pub use text::{problem_text, text};
