//! Results for programs and spreadsheets.

use std::io::{self, Write};
use std::path::Path;

use hedgeflow_lcp::Status;
use hedgeflow_model::Distribution;
use hedgeflow_optimizer::{GapKind, Infeasible, Stop, Summary};
use serde::Serialize;
use serde_json::ser::Formatter;
use serde_json::{Value, json};

use crate::input::extension;
use crate::output::stage;
use crate::table::{Cell, Page, write_csv, write_workbook};
use crate::{Error, VERSION, write_file};

/// The result JSON of a solve or an evaluation.
pub fn result_json(summary: &Summary) -> String {
    to_text(&result(summary))
}

/// The result JSON of a problem that has no plan.
pub fn infeasible_json(infeasible: &Infeasible) -> String {
    to_text(
        &json!({"version": VERSION, "method": infeasible.method.to_string(), "seed": infeasible.seed, "status": "infeasible", "reason": infeasible.reason}),
    )
}

/// The result JSON of one LCP.
pub fn lcp_json(solution: &hedgeflow_lcp::Solution, solve_seconds: f64) -> String {
    let (status, reason) = match solution.status() {
        Status::Solved => ("solved", None),
        Status::Infeasible => ("infeasible", None),
        Status::GaveUp(reason) => ("stopped", Some(reason.to_string())),
        _ => ("stopped", None),
    };
    to_text(&json!({
        "status": status, "reason": reason, "solver": solution.solver(), "z": solution.z(), "w": solution.w(), "residual": solution.residual(),
        "certificate": solution.certificate(), "iterations": solution.iterations(), "solve_seconds": solve_seconds,
    }))
}

/// Writes, by the extension, the result as `.json`, the shipments as `.csv`, or both as `.xlsx`.
pub fn write_result(summary: &Summary, path: impl AsRef<Path>) -> Result<(), Error> {
    let (path, problem) = (path.as_ref(), summary.problem());
    let shipments = || {
        Page::new(
            "shipments",
            ["from", "to", "quantity"],
            shipments(summary)
                .map(|(from, to, quantity)| vec![from.into(), to.into(), quantity.into()]),
        )
    };
    let mut result;
    match &*extension(path) {
        "json" => write_file(path, result_json(summary)),
        "csv" => {
            stage(path, |out| write_csv(shipments(), crate::export::has_accents(problem), out))?
                .commit()
        }
        "xlsx" => {
            result = self::result(summary);
            for (j, row) in result["destinations"].as_array_mut().into_iter().flatten().enumerate()
            {
                (row["on_hand"], row["mean_demand"]) = (
                    problem.destinations()[j].on_hand.into(),
                    problem.marginals()[j].mean().into(),
                );
            }
            for (i, row) in result["sources"].as_array_mut().into_iter().flatten().enumerate() {
                row["stock"] = problem.sources()[i].stock.into();
            }
            let mut lines = Vec::new();
            flatten(String::new(), &result, &mut lines);
            write_workbook(
                vec![
                    shipments(),
                    records("destinations", &result),
                    records("sources", &result),
                    Page::new("summary", ["figure", "value"], lines),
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

/// In order of source, and then destination.
fn shipments<'a>(summary: &Summary<'a>) -> impl Iterator<Item = (&'a str, &'a str, f64)> + use<'a> {
    let problem = summary.problem();
    summary.evaluation().plan().lanes(problem).into_iter().map(|(lane, quantity)| {
        (&*problem.sources()[lane.from].name, &*problem.destinations()[lane.to].name, quantity)
    })
}

fn result(summary: &Summary) -> Value {
    let (problem, evaluation, solution) =
        (summary.problem(), summary.evaluation(), summary.solution());
    let (cost, costs, gap, stop) = (
        evaluation.expected_cost(),
        evaluation.costs(),
        solution.and_then(|solution| solution.gap()),
        solution.and_then(|solution| solution.stop()),
    );
    let sources = problem.sources().iter().enumerate().map(|(i, source)| json!({"name": source.name, "shipped": evaluation.shipped()[i], "price": solution.and_then(|solution| solution.source_price(i))}));
    let destinations = problem.destinations().iter().enumerate().map(|(j, destination)| {
        json!({
            "name": destination.name, "delivered": evaluation.delivered()[j], "stockout_probability": evaluation.stockout_probabilities()[j],
            "fill_rate": evaluation.fill_rates()[j], "price": solution.and_then(|solution| solution.destination_price(j)),
        })
    });
    let mut result = json!({
        "version": VERSION,
        "method": solution.map_or("evaluate".into(), |solution| solution.method().to_string()),
        "seed": summary.seed(),
        "status": if stop.is_some() { "stopped" } else { "solved" },
        "expected_cost": cost.value,
        "cost_interval": cost.interval,
        "gap": gap.map(|gap| gap.relative),
        "gap_kind": gap.map(|gap| match gap.kind { GapKind::Proved => "proved", GapKind::Statistical => "statistical", _ => "local" }),
        "costs": {"transport": costs.transport, "leftover": costs.leftover, "shortage": costs.shortage, "surplus": costs.surplus},
    });
    result["shipments"] = shipments(summary)
        .map(|(from, to, quantity)| json!({"from": from, "to": to, "quantity": quantity}))
        .collect();
    (result["sources"], result["destinations"]) = (sources.collect(), destinations.collect());
    result["iterations"] = solution.map_or(0, |solution| solution.iterations()).into();
    result["samples"] = solution.map_or(evaluation.samples(), |solution| solution.samples()).into();
    result["solve_seconds"] = summary.solve_seconds().into();
    if let Some(stop) = stop {
        result["reason"] = match stop {
            Stop::TimeLimit => "time_limit",
            Stop::Cancelled => "cancelled",
            Stop::IterationLimit => "iteration_limit",
            _ => "stalled",
        }
        .into();
    }
    if let Some(risk) = summary.risk() {
        result["risk"] = json!({"sd": risk.sd(), "p5": risk.quantile(0.05), "p50": risk.quantile(0.5), "p95": risk.quantile(0.95), "cvar95": risk.cvar(0.95), "samples": risk.samples()});
    }
    if let Some(comparison) = summary.comparison() {
        let figures = [
            ("mean_demand_cost", comparison.mean_demand_cost),
            ("perfect_information_cost", comparison.perfect_information_cost),
            ("vss", comparison.vss),
            ("evpi", comparison.evpi),
        ];
        for (name, figure) in figures {
            result["comparison"][name] = figure.value.into();
            result["comparison"][format!("{name}_interval")] = json!(figure.interval);
        }
        result["comparison"]["local"] = comparison.is_local.into();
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

fn to_text(value: &Value) -> String {
    let mut bytes = Vec::new();
    write_lines(value, &mut bytes).expect("memory takes any JSON value");
    String::from_utf8(bytes).expect("JSON is UTF-8")
}

/// JSON with a line for each field, and for each element of a field that is a list.
pub(crate) fn write_lines(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut *out, Lines(0)))?;
    writeln!(out)
}

/// Holds the depth.
struct Lines(usize);

impl Lines {
    fn open<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.0 += 1;
        out.write_all(bracket)
    }

    fn next<W: Write + ?Sized>(&self, out: &mut W, is_first: bool) -> io::Result<()> {
        let start = [&b""[..], b",\n  ", b",\n    "].get(self.0).copied().unwrap_or(b", ");
        out.write_all(if !is_first {
            start
        } else if self.0 <= 2 {
            &start[1..]
        } else {
            b""
        })
    }

    fn close<W: Write + ?Sized>(&mut self, out: &mut W, bracket: &[u8]) -> io::Result<()> {
        self.0 -= 1;
        out.write_all([&b"\n"[..], b"\n  "].get(self.0).copied().unwrap_or(b""))?;
        out.write_all(bracket)
    }
}

impl Formatter for Lines {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"[")
    }
    fn begin_array_value<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        is_first: bool,
    ) -> io::Result<()> {
        self.next(out, is_first)
    }
    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"]")
    }
    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, b"{")
    }
    fn begin_object_key<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        is_first: bool,
    ) -> io::Result<()> {
        self.next(out, is_first)
    }
    fn begin_object_value<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        out.write_all(b": ")
    }
    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, b"}")
    }
}
