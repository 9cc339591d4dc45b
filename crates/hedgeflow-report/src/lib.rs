#![doc = include_str!("../README.md")]

mod charts;
mod format;
mod html;
mod tables;
mod text;
mod words;

pub use html::html;
pub use text::{problem_text, text};
