//! Several products as tables: those of each product, stacked under a column of products.

use hedgeflow_model::{Product, Products, Scope, SharedLimit};

use super::page::{Cell, Page};
use super::tables::{self, misread};
use crate::cells::trim;
use crate::error::Error;
use crate::faults::quoted;
use crate::format::{VERSION, stated_pack};
use crate::meaning::NO_MODE;
use crate::names::Names;
use crate::vocabulary::has_total_word;

#[inline(never)]
pub(super) fn pages(products: &Products) -> Result<Vec<Page<'_>>, Error> {
    check(products)?;
    let mut stacks: Vec<Stack> = Vec::new();
    for product in products.products() {
        for Page { name, mut rows } in tables::data_pages(&product.problem, true)? {
            let at = stacks.iter().position(|stack| stack.0 == name).unwrap_or_else(|| {
                stacks.push((name, vec!["product".into()], Vec::new()));
                stacks.len() - 1
            });
            let (_, header, all) = &mut stacks[at];
            let column = |heading| {
                header.iter().position(|known| *known == heading).unwrap_or_else(|| {
                    header.push(heading);
                    header.len() - 1
                })
            };
            let columns: Vec<_> = rows.next().into_iter().flatten().map(column).collect();
            all.extend(rows.map(|own| {
                let mut row = vec![Cell::Empty; header.len()];
                row[0] = (*product.name).into();
                own.into_iter().zip(&columns).for_each(|(cell, &column)| row[column] = cell);
                row
            }));
        }
    }
    let mut pages = vec![product_page(products)];
    pages.extend(stacks.into_iter().filter(|stack| !stack.2.is_empty()).map(stacked));
    pages.extend((!products.limits().is_empty()).then(|| limit_page(products.limits())));
    let settings = [("version", (VERSION as f64).into()), ("name", products.name().into())];
    pages.push(tables::settings_page(settings.into(), products.risk_aversion()));
    Ok(pages)
}

/// Each table's name, the headings that any product needs, and its rows.
type Stack<'a> = (&'static str, Vec<Cell<'a>>, Vec<Vec<Cell<'a>>>);

fn stacked((name, header, rows): Stack) -> Page {
    let width = header.len();
    let padded = rows.into_iter().map(move |mut row| {
        row.resize(width, Cell::Empty);
        row
    });
    Page { name, rows: Box::new([header].into_iter().chain(padded)) }
}

/// Refuses what tables cannot hold.
fn check(products: &Products) -> Result<(), Error> {
    let (all, refuse) =
        (products.products(), |cause: String| Err(Error::Unsupported(cause + "; use RON or JSON")));
    let (names, mut places, mut modes) =
        (Names::of(all.iter().map(|own| &*own.name)), Names::default(), Names::default());
    if let Some(name) =
        names.clash().or(names.iter().find(|name| has_total_word(name) || trim(name) != *name))
    {
        return Err(misread(name));
    }
    let mut weights = None;
    for Product { name, problem, .. } in all {
        let sources = problem.sources().iter().map(|own| &*own.name);
        let own = sources.chain(problem.destinations().iter().map(|own| &*own.name));
        let is_respelled = |known: &mut Names, name: &str| {
            let at = known.add(name);
            known.get(at) != name
        };
        let lanes = problem.lanes();
        let mut own_modes = lanes
            .iter()
            .take(if lanes.has_modes() { usize::MAX } else { 0 })
            .filter_map(|lane| lanes.mode(&lane));
        if let Some(name) = own
            .into_iter()
            .find(|name| is_respelled(&mut places, name))
            .or_else(|| own_modes.find(|&mode| mode == NO_MODE || is_respelled(&mut modes, mode)))
        {
            return Err(misread(name));
        } else if lanes.is_empty() {
            return refuse(format!("{} has no lanes, which a table cannot say", quoted(name)));
        } else if problem
            .scenarios()
            .is_some_and(|own| *weights.get_or_insert(own.probabilities()) != own.probabilities())
        {
            return refuse(format!(
                "the scenarios of {} differ in number or weight from another product's, and one history cannot hold both",
                quoted(name)
            ));
        }
    }
    Ok(())
}

fn product_page(products: &Products) -> Page<'_> {
    fn row(product: &Product) -> Vec<Cell<'_>> {
        let (problem, flag) = (&product.problem, |flag: bool| Cell::from(flag.then_some("yes")));
        let scope = problem
            .compensation()
            .map(|all| if all.scope == Scope::All { "All" } else { "Affected" });
        let figures = [Some(product.size), stated_pack(problem)].map(Cell::from);
        let words = [flag(problem.whole_units()), flag(problem.ship_all_stock()), scope.into()];
        [(*product.name).into()].into_iter().chain(figures).chain(words).collect()
    }
    let header = ["product", "size", "pack", "whole_units", "ship_all_stock", "scope"];
    tables::place_page("products", &header, 1..3, products.products().iter().map(row).collect())
}

fn limit_page(limits: &[SharedLimit]) -> Page<'_> {
    fn row(limit: &SharedLimit) -> Vec<Cell<'_>> {
        let mode = limit.mode.as_deref().map(|mode| if mode.is_empty() { NO_MODE } else { mode });
        vec![
            limit.from.as_deref().into(),
            limit.to.as_deref().into(),
            mode.into(),
            limit.capacity.into(),
        ]
    }
    tables::place_page(
        "shared_limits",
        &["from", "to", "mode", "capacity"],
        0..2,
        limits.iter().map(row).collect(),
    )
}
