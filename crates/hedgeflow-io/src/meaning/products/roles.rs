//! Finds the table of products and that of shared limits, and tells whether there are products at all.

use super::catalogue::{FILLED, OWN};
use crate::cells::Sheet;
use crate::faults::Log;
use crate::layout::{View, by_title, has_heading, is_of_limits, is_titled, product_columns};
use crate::meaning::cast::Cast;
use crate::meaning::sheets::Sheets;
use crate::options::Options;
use crate::vocabulary::{Field, Role};

const PRODUCTS: &str = "products product items skus articles productmaster itemmaster productlist catalogue catalog artikel produkte produits productos";

fn role(sheet: &Sheet, options: &Options, has_products: bool) -> Option<Role> {
    let table = View::find(sheet, options, &mut Log::default()).ok()?;
    let keys = [Field::From, Field::To, Field::Date, Field::Period];
    let names_products = !product_columns(&table).is_empty();
    let has_other_names = || {
        has_heading(&table, &[Field::Name])
            || (0..table.width())
                .any(|at| table.is_text(at) && !product_columns(&table).contains(&at))
    };
    match () {
        _ if is_of_limits(sheet, false) => Some(Role::SharedLimits),
        _ if !has_products => None,
        _ if is_of_limits(sheet, true) && !names_products => Some(Role::SharedLimits),
        _ if is_titled(sheet, PRODUCTS) && !has_heading(&table, &keys[..2]) => Some(Role::Products),
        _ => (names_products
            && !has_heading(&table, &keys)
            && has_heading(&table, &[FILLED, OWN].concat())
            && by_title(sheet).is_none_or(|role| role == Role::Sources)
            && (has_heading(&table, &OWN[..2]) || !has_other_names()))
        .then_some(Role::Products),
    }
}

/// The tables in their roles, unless nothing in them is about products.
pub(super) fn cast<'a>(sheets: &'a Sheets, options: &Options, log: &mut Log) -> Option<Cast<'a>> {
    let mut all = sheets.others.iter().chain(sheets.named.iter().map(|named| &named.1));
    let has_products = all.any(|sheet| Cast::names_products(sheet, options))
        || sheets.named.iter().any(|named| named.0 == Role::Products);
    let own: Vec<_> = sheets
        .others
        .iter()
        .filter_map(|sheet| Some((role(sheet, options, has_products)?, sheet)))
        .collect();
    let has_limits = sheets.named.iter().any(|named| named.0 == Role::SharedLimits);
    (has_products || has_limits || !own.is_empty())
        .then(|| Cast::new(sheets, Some(&own), options, log))
}
