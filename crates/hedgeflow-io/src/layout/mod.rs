//! The second phase of reading a table: from a sheet of cells to its tables, their headers and
//! data, and what each column is.

mod blocks;
mod columns;
mod draft;
mod ends;
mod evidence;
mod filter;
mod find;
mod pivot;
mod products;
mod roles;
mod signs;
mod spare;
mod tableau;
mod tidy;
mod totals;
mod values;
mod view;

pub(crate) use blocks::tables;
pub(crate) use columns::{Columns, check_options, is_ignored, meaning};
pub(crate) use ends::{take_ends, take_names};
pub(crate) use evidence::{Evidence, Ground, best, overlap};
pub(crate) use filter::{filter, filter_table};
pub(crate) use products::{Split, has_heading, product_columns};
pub(crate) use roles::{
    by_contents, by_title, forecasts, is_date_column, is_of_limits, is_titled, path_column,
    plain_forecasts,
};
pub(crate) use spare::{choose_rows, distinct};
pub(crate) use tableau::Tableau;
pub(crate) use totals::{
    Arithmetic, Clues, Verdict, add_up, is_near, note_totals, without_subtotals,
};
pub(crate) use view::{View, is_total, unguarded};
