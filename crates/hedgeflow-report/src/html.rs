//! One page that needs nothing else. The template escapes all text.

use askama::Template;
use hedgeflow_optimizer::Summary;

use crate::charts::{self, Chart};
use crate::tables::{self, Table};
use crate::{format, words};

const MOST_ROWS: usize = 60;

#[derive(Template)]
#[template(path = "report.html")]
struct Page {
    title: String,
    answer: Vec<String>,
    /// The expected cost in full, for programs that read the page.
    expected_cost: f64,
    comparison: Vec<String>,
    charts: Vec<Chart>,
    tables: Vec<(&'static str, Table)>,
    work: String,
}

/// The report: the answer, charts and tables in one HTML file that works offline and prints well.
///
/// Call [`Summary::add_comparison`] first, for the chart of the cost's distribution.
pub fn html(summary: &Summary) -> String {
    let charts = [
        if summary.problem().lanes().has_transfers() {
            charts::tiers(summary)
        } else {
            charts::flows(summary)
        },
        charts::map(summary),
        charts::spread(summary),
        charts::levels(summary),
        charts::prices(summary),
        charts::convergence(summary),
    ];
    let page = Page {
        title: format::name(summary.problem().name().unwrap_or("Shipping plan"), 200),
        answer: words::answer(summary),
        expected_cost: summary.evaluation().expected_cost().value,
        comparison: words::comparison(summary),
        charts: charts.into_iter().flatten().collect(),
        tables: vec![
            ("Where the cost comes from", tables::costs(summary)),
            ("Shipments", tables::shipments(summary, MOST_ROWS)),
            ("Destinations", tables::destinations(summary, MOST_ROWS)),
            ("Sources", tables::sources(summary, MOST_ROWS)),
        ],
        work: words::work(summary),
    };
    page.render().expect("the template has no step that can fail")
}
