//! The frontier between cost and risk, in words and as a table.

use hedgeflow_optimizer::{Frontier, FrontierPoint, GapKind};

use crate::format::{self, amount, bound, worst};
use crate::tables::Table;

/// A difference below this share of the cost is rounding.
const ROUNDING: f64 = 1e-9;

/// How much more a point costs on average than the first, and how much less in the worst outcomes.
fn trade(first: &FrontierPoint, own: &FrontierPoint) -> [f64; 2] {
    [own.expected_cost.value - first.expected_cost.value, first.cvar.value - own.cvar.value]
}

fn figures(first: &FrontierPoint, own: &FrontierPoint) -> [f64; 4] {
    let [more, less] = trade(first, own);
    [own.expected_cost.value, own.cvar.value, more, less]
}

fn decimals(points: &[FrontierPoint]) -> usize {
    format::decimals(&points.iter().flat_map(|own| figures(&points[0], own)).collect::<Vec<_>>())
}

/// What the plan's own weight buys, or else the middle one; and then the highest.
pub(crate) fn words(frontier: Option<&Frontier>, own_weight: f64) -> Vec<String> {
    let Some(frontier) = frontier else { return Vec::new() };
    let (points, tail) = (frontier.points(), worst(frontier.level()));
    let (first, last) = (&points[0], &points[points.len() - 1]);
    let buys = |own: &&FrontierPoint| trade(first, own)[1] > ROUNDING * first.cvar.value.abs();
    let own = points[1..].iter().find(|point| point.weight == own_weight);
    let mut shown: Vec<_> =
        [own.unwrap_or(&points[points.len() / 2]), last].into_iter().filter(buys).collect();
    shown.dedup_by(|a, b| trade(first, a) == trade(first, b));
    let places = decimals(points);
    let small = |value: f64| format::fixed(value, places);
    let with_share = |value: f64, of: f64| match of > 0.0 {
        true => format!("{} ({:.1}%)", small(value), 100.0 * value / of),
        false => small(value),
    };
    let sentence = |own: &FrontierPoint| {
        let [more, less] = trade(first, own);
        format!(
            "At a weight of {}, paying {} more on average buys {} less in {tail}.",
            own.weight,
            with_share(more, first.expected_cost.value),
            with_share(less, first.cvar.value)
        )
    };
    let mut sentences = vec![format!(
        "At a weight of {}, the expected cost is {}, and {tail} average {}.",
        first.weight,
        amount(first.expected_cost.value),
        amount(first.cvar.value)
    )];
    sentences.extend(
        (shown.is_empty() && points.len() > 1)
            .then(|| "No higher weight finds a safer plan.".into()),
    );
    sentences.extend(shown.into_iter().map(sentence));
    let margin = points
        .iter()
        .map(|own| own.cvar.margin().max(own.expected_cost.margin()))
        .fold(0.0, f64::max);
    sentences.extend((margin > 0.0).then(|| {
        format!("The figures are sampled, each to within {} (95% interval).", small(margin))
    }));
    sentences
}

pub(crate) fn table(frontier: &Frontier) -> Table {
    let points = frontier.points();
    let decimals = decimals(points);
    let row = |own: &FrontierPoint| {
        let gap = own.gap.map_or("none".into(), |gap| {
            let size = if gap.relative <= ROUNDING { "0%".into() } else { bound(gap.relative) };
            let kind = match gap.kind {
                GapKind::Proved => "proved",
                GapKind::Statistical => "statistical",
                _ => "local",
            };
            format!("{size} {kind}")
        });
        let stopped = if own.stop.is_some() { ", stopped" } else { "" };
        let figures = figures(&points[0], own).map(|value| format::fixed(value, decimals));
        [own.weight.to_string()].into_iter().chain(figures).chain([gap + stopped]).collect()
    };
    let headings =
        vec!["Weight", "On average", "In the worst", "More on average", "Less in the worst", "Gap"];
    Table {
        id: "frontier-table",
        headings,
        names: 1,
        rows: points.iter().map(row).collect(),
        summed: 0,
    }
}
