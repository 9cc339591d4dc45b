//! The result of a solve or an evaluation, for programs and spreadsheets.

mod shape;

use std::path::Path;

use hedgeflow_model::Distribution;
use hedgeflow_optimizer::{Infeasible, Summary};
use serde_json::Value;

use super::files::{stage, write_file};
use super::json::to_text;
use super::page::{Cell, Page, has_accents, write_csv};
use super::workbook::write_workbook;
use crate::error::Error;
use crate::format::extension;
use shape::{NoPlan, Report, Shipment};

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
    write(summary, path.as_ref())
}

fn write(summary: &Summary, path: &Path) -> Result<(), Error> {
    let shipments = || {
        let has_modes = summary.problem().lanes().has_modes();
        let rows = Shipment::all(summary).into_iter().map(move |one| {
            let mode = has_modes.then(|| one.mode.into());
            [one.from.into(), one.to.into()]
                .into_iter()
                .chain(mode)
                .chain([one.quantity.into()])
                .collect()
        });
        let header = ["from", "to", "mode", "quantity"]
            .into_iter()
            .filter(|&field| field != "mode" || has_modes);
        Page::new("shipments", header, rows)
    };
    match &*extension(path) {
        "json" => write_file(path, result_json(summary)),
        "csv" => {
            stage(path, |out| write_csv(shipments(), has_accents(summary.problem()), out))?.commit()
        }
        "xlsx" => {
            let (result, mut lines) = (with_inputs(summary), Vec::new());
            flatten(String::new(), &result, &mut lines);
            let figures = Page::new("summary", ["figure", "value"], lines);
            write_workbook(
                vec![
                    shipments(),
                    records("destinations", &result),
                    records("sources", &result),
                    figures,
                ],
                path,
            )
        }
        _ => Err(Error::Unsupported(format!(
            "{}: a result is written as .json, .csv or .xlsx",
            path.display()
        ))),
    }
}

/// The result, with the stock and demand of each place beside it.
fn with_inputs(summary: &Summary) -> Value {
    let problem = summary.problem();
    let mut result = serde_json::to_value(Report::of(summary)).expect("its keys are all text");
    for (j, row) in result["destinations"].as_array_mut().into_iter().flatten().enumerate() {
        row["on_hand"] = problem.destinations()[j].on_hand.into();
        row["mean_demand"] = problem.marginals()[j].mean().into();
    }
    for (i, row) in result["sources"].as_array_mut().into_iter().flatten().enumerate() {
        row["stock"] = problem.sources()[i].stock.into();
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
    Page::new(
        name,
        rows().take(1).flat_map(|row| row.keys().map(String::as_str)),
        rows().map(|row| row.values().map(cell).collect()),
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
