//! The result of a solve or an evaluation, for programs and spreadsheets.

mod shape;

use std::path::Path;

use hedgeflow_model::{Distribution, Problem};
use hedgeflow_optimizer::{Infeasible, ProductsSummary, Summary};
use serde_json::Value;

use super::files::{Cancel, stage, write_file};
use super::json::to_text;
use super::page::{Cell, Page, any_has_accents, has_accents, write_csv};
use super::workbook::{too_large, write_workbook};
use crate::error::Error;
use crate::format::extension;
use crate::job::Job;
use shape::{NoPlan, Report};

/// The rows of a sheet below its header, and the characters in a cell, by Excel's limits.
const MOST_ROWS: usize = (1 << 20) - 1;
const MOST_CHARACTERS: usize = 32_767;

/// Finds out, before a solve, whether the format at `path` can hold the result. Only the number of shipments is not
/// yet known.
pub fn check_result_fits(job: &Job, path: impl AsRef<Path>) -> Result<(), Error> {
    let path = path.as_ref();
    if extension(path) != "xlsx" {
        return Ok(());
    }
    let (problems, products, limits): (Vec<_>, &[_], _) = match job {
        Job::One(problem) => (vec![problem], &[], 0),
        Job::Many(all) => (
            all.products().iter().map(|own| &own.problem).collect(),
            all.products(),
            all.limits().len(),
        ),
    };
    let sources = problems.iter().flat_map(|own| own.sources()).map(|own| &own.name);
    let destinations = problems.iter().flat_map(|own| own.destinations()).map(|own| &own.name);
    check_rows(path, destinations.clone().count(), "destinations")?;
    check_rows(path, sources.clone().count(), "sources")?;
    check_rows(path, limits, "shared limits")?;
    let mut names = sources.chain(destinations).chain(products.iter().map(|own| &own.name));
    match names.any(|name| name.chars().count() > MOST_CHARACTERS) {
        true => {
            Err(too_large(path, format_args!("a name has more than {MOST_CHARACTERS} characters")))
        }
        false => Ok(()),
    }
}

fn check_rows(path: &Path, count: usize, what: &str) -> Result<(), Error> {
    if count > MOST_ROWS {
        let cause = format_args!("{count} {what}, and a sheet has {MOST_ROWS} rows for them");
        return Err(too_large(path, cause));
    }
    Ok(())
}

/// The result JSON of a solve or an evaluation.
pub fn result_json(summary: &Summary) -> String {
    to_text(&Report::of(summary))
}

/// The result JSON of a problem that has no plan.
pub fn infeasible_json(infeasible: &Infeasible) -> String {
    to_text(&NoPlan::of(infeasible))
}

/// Writes, by the extension, the result as `.json`, the shipments as `.csv`, or both as `.xlsx`.
pub fn write_result(summary: &Summary, path: impl AsRef<Path>) -> Result<(), Error> {
    let problem = summary.problem();
    write(&Report::of(summary), &[problem], has_accents(problem), path.as_ref())
}

/// The result JSON for several products.
pub fn products_json(summary: &ProductsSummary) -> String {
    to_text(&Report::of_products(summary))
}

/// As [`write_result`], with a column of products. A workbook also has the products and the shared limits.
pub fn write_products_result(
    summary: &ProductsSummary,
    path: impl AsRef<Path>,
) -> Result<(), Error> {
    let problems: Vec<_> = summary.products().products().iter().map(|own| &own.problem).collect();
    write(
        &Report::of_products(summary),
        &problems,
        any_has_accents(summary.products()),
        path.as_ref(),
    )
}

fn write(
    report: &Report,
    problems: &[&Problem],
    has_accents: bool,
    path: &Path,
) -> Result<(), Error> {
    let shipments = || {
        let is_kept = [
            report.products.is_some(),
            true,
            true,
            problems.iter().any(|own| own.lanes().has_modes()),
            true,
        ];
        let rows = report.shipments.iter().map(move |one| {
            let cells = [
                one.product.into(),
                one.from.into(),
                one.to.into(),
                one.mode.into(),
                one.quantity.into(),
            ];
            cells.into_iter().zip(is_kept).filter(|own| own.1).map(|own| own.0).collect()
        });
        let header = ["product", "from", "to", "mode", "quantity"].into_iter().zip(is_kept);
        Page::new("shipments", header.filter(|own| own.1).map(|own| own.0), rows)
    };
    match &*extension(path) {
        "json" => write_file(path, to_text(report)),
        "csv" => {
            stage(path, Cancel::NEVER, |out| write_csv(shipments(), has_accents, out))?.commit()
        }
        "xlsx" => {
            check_rows(path, report.shipments.len(), "shipments")?;
            let (result, mut lines) = (with_inputs(report, problems), Vec::new());
            flatten(String::new(), &result, &mut lines);
            let lists =
                ["products", "shared_limits", "destinations", "sources", "frontier"].into_iter();
            let lists = lists
                .filter(|&name| result[name].get(0).is_some())
                .map(|name| records(name, &result));
            let figures = Page::new("summary", ["figure", "value"], lines);
            let assumed = report.assumptions.iter().map(|line| vec![line.as_str().into()]);
            let assumed = (assumed.len() > 0)
                .then(|| Page::new("assumptions", ["assumed or left out"], assumed));
            let pages = [shipments()].into_iter().chain(lists).chain([figures]).chain(assumed);
            write_workbook(pages.collect(), path, Cancel::NEVER)
        }
        _ => Err(Error::Unsupported(format!(
            "{}: a result is written as .json, .csv or .xlsx",
            path.display()
        ))),
    }
}

/// The result, with the stock and demand of each place beside it.
fn with_inputs(report: &Report, problems: &[&Problem]) -> Value {
    let mut result = serde_json::to_value(report).expect("its keys are all text");
    let destinations =
        problems.iter().flat_map(|own| own.destinations().iter().zip(own.marginals()));
    for (row, (own, demand)) in
        result["destinations"].as_array_mut().into_iter().flatten().zip(destinations)
    {
        (row["on_hand"], row["mean_demand"]) = (own.on_hand.into(), demand.mean().into());
    }
    let sources = problems.iter().flat_map(|own| own.sources());
    for (row, own) in result["sources"].as_array_mut().into_iter().flatten().zip(sources) {
        row["stock"] = own.stock.into();
    }
    result
}

fn cell(value: &Value) -> Cell<'_> {
    match value {
        Value::Bool(flag) => (if *flag { "yes" } else { "no" }).into(),
        Value::String(text) => text.as_str().into(),
        other => other.as_f64().into(),
    }
}

fn records<'a>(name: &'static str, result: &'a Value) -> Page<'a> {
    let rows = || result[name].as_array().into_iter().flatten().filter_map(Value::as_object);
    // A row leaves out what it does not have, so each new key goes in before the next one that is known.
    let mut keys: Vec<&str> = Vec::new();
    for row in rows() {
        let mut at = keys.len();
        for (key, _) in row.iter().rev().filter(|own| !own.1.is_array()) {
            at = keys.iter().position(|known| known == key).unwrap_or_else(|| {
                keys.insert(at, key);
                at
            });
        }
    }
    Page::new(
        name,
        keys.clone(),
        rows().map(move |row| {
            keys.iter().map(|&key| row.get(key).map_or(Cell::Empty, cell)).collect()
        }),
    )
}

/// A line for each single figure of the result.
fn flatten<'a>(name: String, value: &'a Value, lines: &mut Vec<Vec<Cell<'a>>>) {
    let inner = |key: &str| format!("{name} {key}").trim_start().to_owned();
    match value {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, value)| flatten(inner(key), value, lines))
        }
        Value::Array(ends) => ["low", "high"]
            .iter()
            .zip(ends)
            .filter(|end| end.1.is_number())
            .for_each(|(end, value)| flatten(inner(end), value, lines)),
        _ => lines.push(vec![name.into(), cell(value)]),
    }
}
