//! The column that tells products apart, and the rows of each product.

use super::columns::{is_ignored, meaning};
use super::spare::distinct;
use super::view::{View, is_total};
use crate::faults::{Fault, Log, counted};
use crate::names::Names;
use crate::vocabulary::{Field, fold, has_total_word, is_product};

/// Only this many columns can name products, since a wide table's others hold figures.
const LEADING: usize = 30;

/// The columns that may name products: the one that the user named, or else those whose headings say so.
pub(crate) fn product_columns(table: &View) -> Vec<usize> {
    let (options, all) = (table.options, 0..table.width().min(LEADING));
    let is_stated = |column: &usize, as_product: bool| {
        options.columns.iter().any(|(field, heading)| {
            fold(heading) == fold(table.heading(*column))
                && (Field::named(field) == Some(Field::Product)) == as_product
        })
    };
    let stated: Vec<_> = all.clone().filter(|column| is_stated(column, true)).collect();
    let is_headed = |column: &usize| {
        let heading = table.heading(*column);
        is_product(heading) && !is_ignored(options, heading) && !is_stated(column, false)
    };
    if stated.is_empty() { all.filter(is_headed).collect() } else { stated }
}

/// Whether a table has a column for any of these fields.
pub(crate) fn has_heading(table: &View, fields: &[Field]) -> bool {
    (0..table.width().min(LEADING))
        .any(|column| meaning(table.options, table.heading(column), fields).is_some())
}

/// A table with a column of products.
pub(crate) struct Split<'a> {
    /// Without the columns that only describe the product.
    pub table: View<'a>,
    /// With them.
    pub whole: View<'a>,
    pub column: usize,
    pub names: Names,
    /// The rows of each of those.
    pub rows: Vec<Vec<u32>>,
}

impl<'a> Split<'a> {
    /// Of several columns, such as a code and a description, it takes the one that has most of the
    /// `known` names, and then the one with most names.
    pub fn new(whole: &View<'a>, known: &dyn Fn(&str) -> bool, log: &mut Log) -> Option<Self> {
        let candidates = product_columns(whole);
        let score = |&&column: &&usize| {
            let names =
                if candidates.len() > 1 { distinct(whole, column, usize::MAX) } else { Vec::new() };
            (names.iter().filter(|name| known(name)).count(), names.len(), usize::MAX - column)
        };
        Some(Self::by_column(whole, *candidates.iter().max_by_key(score)?, log))
    }

    pub fn by_column(whole: &View<'a>, column: usize, log: &mut Log) -> Self {
        let (mut names, mut rows, mut totals) = (Names::default(), Vec::<Vec<u32>>::new(), 0);
        for row in 0..whole.height() {
            let name = whole.name(row, column);
            let is_sum = || {
                (0..whole.width().min(LEADING)).any(|other| has_total_word(whole.text(row, other)))
            };
            if is_total(name) || (name.is_empty() && is_sum()) {
                totals += 1;
            } else if name.is_empty() {
                log.add(Fault::absence(whole.place(row, column), "the product is missing"));
            } else {
                let at = names.add(name);
                rows.resize(names.len(), Vec::new());
                rows[at].push(row as u32);
            }
        }
        if totals > 0 {
            log.notes.push(Fault::omission(
                &whole.sheet.place,
                format!("left out {} of totals over the products", counted(totals, "row")),
            ));
        }
        let candidates = product_columns(whole);
        let describes = |other: usize| {
            other == column || (candidates.contains(&other) && whole.determines([column, other]))
        };
        Self { table: whole.without(describes), whole: whole.clone(), column, names, rows }
    }

    /// The rows of one product, which may be none.
    pub fn rows_of(&self, product: &str) -> &[u32] {
        self.names.find(product).map_or(&[], |at| &self.rows[at])
    }
}
