//! The cost in the worst outcomes against the expected cost, for each weight.

use hedgeflow_optimizer::Frontier;

use super::{Chart, ROW, Scale, WIDTH, text_width};
use crate::format::{amount, worst};

const TOP: f64 = 52.0;
const BOTTOM: f64 = 290.0;
const LEFT: f64 = 140.0;
/// The room on the right, for the last point's label.
const RIGHT: f64 = 130.0;
/// Half the side of a point's mark, and how far the points keep from the axes.
const MARK: f64 = 4.0;
const INSET: f64 = 20.0;

/// `own` is the plan's own weight.
pub(crate) fn frontier(frontier: Option<&Frontier>, own: f64) -> Option<Chart> {
    let (points, tail) = (frontier?.points(), worst(frontier?.level()));
    let means = Scale::covering(
        points.iter().map(|point| point.expected_cost.value),
        [LEFT + INSET, WIDTH - RIGHT],
    );
    let tails = Scale::covering(points.iter().map(|point| point.cvar.value), [BOTTOM - INSET, TOP]);
    let caption = crate::frontier::words(frontier, own).join(" ")
        + " Each point is the best plan for the weight beside it.";
    let mut chart = Chart::new("frontier", "What safety costs", caption, BOTTOM + 46.0);
    chart.axis(&means, [TOP - INSET, BOTTOM]);
    for (y, text) in tails.ticks() {
        chart.line("grid", [(LEFT, y), (WIDTH - INSET, y)]);
        chart.label("end faint", LEFT - 8.0, y, text);
    }
    chart.label("", 0.0, 12.0, format!("Mean cost in {tail}"));
    chart.label("middle", 0.5 * (LEFT + WIDTH - RIGHT), BOTTOM + 34.0, "Expected cost");
    let key = WIDTH - RIGHT;
    chart.bar("c1", [key - MARK, key + MARK], [12.0 - MARK, 12.0 + MARK], String::new());
    chart.label("", key + 3.0 * MARK, 12.0, "This plan's weight");
    let places: Vec<_> = points
        .iter()
        .map(|point| (means.at(point.expected_cost.value), tails.at(point.cvar.value)))
        .collect();
    chart.line("line", places.iter().copied());
    // The plan's own mark is drawn last, since others may lie on the same spot.
    let mut order: Vec<_> = points.iter().zip(&places).collect();
    order.sort_by_key(|(point, _)| point.weight == own);
    for (point, &(x, y)) in order {
        let (mean, cvar) = (amount(point.expected_cost.value), amount(point.cvar.value));
        let hint = format!("Weight {}: {mean} on average, and {cvar} in {tail}", point.weight);
        chart.bar(
            if point.weight == own { "c1" } else { "c0" },
            [x - MARK, x + MARK],
            [y - MARK, y + MARK],
            hint,
        );
    }
    let weights: Vec<_> =
        points.iter().map(|point| format!("{}", (point.weight * 1e3).round() / 1e3)).collect();
    for (at, text) in labels(&places, &weights) {
        chart.label("haloed", places[at].0 + 2.0 * MARK, places[at].1 - 3.0 * MARK, text);
    }
    Some(chart)
}

/// Each label, and the point that it stands by. The curve falls to the right, so there is room above that side.
/// Points too close for a label each share one.
fn labels(places: &[(f64, f64)], weights: &[String]) -> Vec<(usize, String)> {
    let mut labels: Vec<(usize, String)> = Vec::new();
    for (at, &(x, y)) in places.iter().enumerate() {
        match labels.last_mut() {
            Some((first, text))
                if y - places[*first].1 < ROW
                    && x - places[*first].0 < text_width(text) + 2.0 * MARK =>
            {
                *text = format!("{} to {}", weights[*first], weights[at]);
            }
            _ => labels.push((at, weights[at].clone())),
        }
    }
    labels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_that_are_close_share_a_label() {
        let weights = ["0", "0.1", "0.5", "0.75", "1"].map(String::from);
        let places = [(0.0, 0.0), (5.0, 90.0), (200.0, 100.0), (210.0, 101.0), (260.0, 101.0)];
        let found = labels(&places, &weights);
        assert_eq!(found, [(0, "0".into()), (1, "0.1".into()), (2, "0.5 to 1".into())]);
    }
}
