//! Plain text, for a terminal.

use hedgeflow_model::{Coupling, Distribution, Problem};
use hedgeflow_optimizer::Summary;
use unicode_width::UnicodeWidthStr;

use crate::format::{self, amount, count};
use crate::frontier;
use crate::tables::{self, Table};
use crate::words::{self, Goal};

const MOST_ROWS: usize = 200;
pub(crate) const CUT: &str =
    "Only the largest rows are shown; the JSON, CSV and workbook results have them all.";

/// The plan, its costs and whatever else the summary holds. A table shows its 200 largest rows.
pub fn text(summary: &Summary) -> String {
    let goal = Goal::of(summary);
    let tables = [
        tables::shipments(summary, MOST_ROWS),
        tables::destinations(summary, MOST_ROWS),
        tables::sources(summary, MOST_ROWS),
        tables::costs(summary.evaluation().costs(), goal.cost),
    ];
    let mut footer = Vec::new();
    footer.extend(tables.iter().any(|table| table.headings.contains(&"Price")).then(|| {
        format!(
            "A price is the fall in {} for one more unit of stock there.",
            goal.either("cost", "the objective")
        )
    }));
    footer.extend(tables.iter().any(|table| table.summed > 0).then(|| CUT.into()));
    footer.push(words::work(summary));
    let title = summary.problem().name().map(|name| format::name(name, 200)).into_iter().collect();
    let paragraphs =
        [title, words::answer(summary)].into_iter().chain(tables.iter().map(lines)).chain([
            words::risk(summary.risk()),
            words::comparison(
                summary.comparison(),
                goal,
                [summary.risk(), summary.mean_demand_risk()],
            ),
            summary.frontier().map_or(Vec::new(), |own| lines(&frontier::table(own))),
            frontier::words(summary.frontier(), goal.weight()),
            footer,
        ]);
    joined(paragraphs)
}

pub(crate) fn joined(paragraphs: impl IntoIterator<Item = Vec<String>>) -> String {
    paragraphs
        .into_iter()
        .filter(|lines| !lines.is_empty())
        .map(|lines| lines.join("\n") + "\n")
        .collect::<Vec<_>>()
        .join("\n")
}

pub(crate) fn lines(table: &Table) -> Vec<String> {
    let rows: Vec<Vec<&str>> = [table.headings.clone()]
        .into_iter()
        .chain(table.rows.iter().map(|row| row.iter().map(String::as_str).collect()))
        .collect();
    let widths: Vec<_> = (0..table.headings.len())
        .map(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0))
        .collect();
    let cell = |(column, text): (usize, &&str)| {
        let padding = " ".repeat(widths[column] - text.width());
        if column < table.names { format!("{text}{padding}") } else { format!("{padding}{text}") }
    };
    rows.iter()
        .map(|row| {
            row.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned()
        })
        .collect()
}

/// What a problem holds: its counts, its stock against its mean demand, and its options.
pub fn problem_text(problem: &Problem) -> String {
    let (m, n) = (problem.sources().len(), problem.destinations().len());
    let stock: f64 = problem.sources().iter().map(|source| source.stock).sum();
    let on_hand: f64 = problem.destinations().iter().map(|destination| destination.on_hand).sum();
    let demand: f64 = problem.marginals().iter().map(|marginal| marginal.mean()).sum();
    let uncertain = problem.marginals().iter().filter(|marginal| marginal.sd() > 0.0).count();
    let mut lines: Vec<_> =
        problem.name().map(|name| format::name(name, 200)).into_iter().collect();
    lines.push(format!(
        "{}, {} and {}.",
        count(m, "source"),
        count(n, "destination"),
        count(problem.lanes().len(), "open lane")
    ));
    let also = if on_hand > 0.0 {
        format!(", with {} more on hand,", amount(on_hand))
    } else {
        String::new()
    };
    let cover = if demand > 0.0 {
        format!(" ({:.0}%)", 100.0 * (stock + on_hand) / demand)
    } else {
        String::new()
    };
    lines.push(format!(
        "Stock is {}{also} against a mean demand of {}{cover}.",
        amount(stock),
        amount(demand)
    ));
    lines.push(match problem.scenarios() {
        Some(scenarios) => format!("Demand comes from {}.", count(scenarios.count(), "scenario")),
        None if uncertain == 0 => "Demand is fixed.".into(),
        None => format!(
            "Demand is uncertain at {}, and {}.",
            count(uncertain, "destination"),
            if problem.correlation().is_some() { "correlated" } else { "independent" }
        ),
    });
    lines.extend(problem.ship_all_stock().then(|| "All stock must be shipped.".into()));
    lines.extend(problem.pack().map(|pack| {
        if pack == 1.0 {
            "Shipments are in whole units.".into()
        } else {
            format!("Shipments are in packs of {pack}.")
        }
    }));
    lines.extend(
        problem
            .lanes()
            .has_transfers()
            .then(|| "Goods may pass through other places on their way.".into()),
    );
    lines.extend(words::aversion(problem.risk_aversion()));
    let coupling = match problem.coupling() {
        Coupling::Separable => "no destination affects another, so the optimum can be proved",
        Coupling::Convex => "the problem is convex, so the gap can be bounded",
        Coupling::Jumps => {
            "the cost jumps where a destination changes side, so an optimum may be only local"
        }
        _ => "the problem may not be convex, so an optimum may be only local",
    };
    lines.extend(problem.compensation().map(|compensation| {
        format!("The compensation has scope {:?}; {coupling}.", compensation.scope)
    }));
    lines.join("\n") + "\n"
}
