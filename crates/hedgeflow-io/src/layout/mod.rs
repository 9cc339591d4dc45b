//! The second phase of reading a table: from a sheet of cells to its header, its data, and what
//! each column is.

mod columns;
mod evidence;
mod find;
mod roles;
mod values;
mod view;

pub(crate) use columns::{Columns, check_options, meaning, take_ends};
pub(crate) use evidence::{Evidence, best, overlap};
pub(crate) use roles::{Tableau, by_contents};
pub(crate) use view::{View, is_total, unguarded};
