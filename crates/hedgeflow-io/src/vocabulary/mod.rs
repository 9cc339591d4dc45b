//! The words by which a table, a column or a distribution is known.

mod distributions;
mod fields;
mod titles;

pub(crate) use distributions::Family;
pub(crate) use fields::{DEMAND, DESTINATION, FIELDS, Field, LANE, SOURCE};
pub use titles::Role;

/// A heading without its case, spaces, punctuation, and any unit in brackets.
pub(crate) fn fold(heading: &str) -> String {
    let mut depth = 0u32;
    let is_kept = |&c: &char| {
        depth = match c {
            '(' | '[' | '{' => depth + 1,
            ')' | ']' | '}' => depth.saturating_sub(1),
            _ => depth,
        };
        depth == 0 && c.is_alphanumeric()
    };
    heading.chars().take(200).filter(is_kept).flat_map(char::to_lowercase).collect()
}
