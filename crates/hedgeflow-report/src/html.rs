//! One page that needs nothing else. The template escapes all text.

use askama::Template;
use hedgeflow_optimizer::{Frontier, Summary};

use crate::charts::{self, Chart};
use crate::tables::{self, Table};
use crate::words::Goal;
use crate::{format, frontier, words};

pub(crate) const MOST_ROWS: usize = 60;

#[derive(Template)]
#[template(path = "report.html")]
pub(crate) struct Page {
    pub title: String,
    pub answer: Vec<String>,
    /// The expected cost in full, for programs that read the page.
    pub expected_cost: f64,
    pub comparison: Vec<String>,
    pub assumptions: Vec<String>,
    pub charts: Vec<Chart>,
    pub tables: Vec<(&'static str, Table)>,
    pub work: String,
}

/// The report: the answer, charts and tables in one HTML file that works offline and prints well.
///
/// Call [`Summary::add_comparison`] first, for the chart of the cost's distribution.
pub fn html(summary: &Summary) -> String {
    let (evaluation, goal) = (summary.evaluation(), Goal::of(summary));
    let charts = [
        if summary.problem().lanes().has_transfers() {
            charts::tiers(summary)
        } else {
            charts::flows(summary)
        },
        charts::map(summary),
        charts::spread(summary.risk(), summary.mean_demand_risk()),
        charts::frontier(summary.frontier(), goal.weight()),
        charts::levels(summary),
        charts::prices(summary),
        charts::convergence(summary),
    ];
    let mut page = Page {
        title: format::name(summary.problem().name().unwrap_or("Shipping plan"), 200),
        answer: words::answer(summary),
        expected_cost: evaluation.expected_cost().value,
        comparison: words::comparison(
            summary.comparison(),
            goal,
            [summary.risk(), summary.mean_demand_risk()],
        ),
        assumptions: summary.assumptions().into(),
        charts: charts.into_iter().flatten().collect(),
        tables: vec![
            (
                "Where the cost comes from",
                tables::costs(evaluation.costs(), evaluation.expected_cost()),
            ),
            ("Shipments", tables::shipments(summary, MOST_ROWS)),
            ("Destinations", tables::destinations(summary, MOST_ROWS)),
            ("Sources", tables::sources(summary, MOST_ROWS)),
        ],
        work: words::work(summary),
    };
    page.add_frontier(summary.frontier());
    page.html()
}

/// Whether a file that starts with this text is a report. Its first 16 KiB are enough.
pub fn is_report(start: &str) -> bool {
    start.starts_with("<!DOCTYPE html>") && start.contains(r#"<p id="answer" data-expected-cost="#)
}

impl Page {
    /// Its table comes first.
    pub fn add_frontier(&mut self, found: Option<&Frontier>) {
        let table = found.map(|own| ("The frontier between cost and risk", frontier::table(own)));
        self.tables.splice(..0, table);
    }

    pub fn html(&self) -> String {
        self.render().expect("the template has no step that can fail")
    }
}
