//! The estimated cost after each step of a sampled method.

use hedgeflow_optimizer::Summary;

use super::{Chart, Scale, WIDTH};

const MOST_POINTS: usize = 400;
const BOTTOM: f64 = 160.0;

pub(crate) fn convergence(summary: &Summary) -> Option<Chart> {
    let history = Some(summary.solution()?.history()).filter(|history| !history.is_empty())?;
    let steps = Scale::covering([0.0, history.len().max(6) as f64], [140.0, WIDTH - 30.0]);
    let costs = Scale::covering(history.iter().copied(), [BOTTOM - 10.0, 12.0]);
    let mut chart = Chart::new(
        "convergence",
        "How the search settled",
        "The estimated cost after each step. It is sampled, so it can rise.",
        BOTTOM + 24.0,
    );
    chart.axis(&steps, [4.0, BOTTOM]);
    for (y, text) in costs.ticks() {
        chart.line("grid", steps.positions.map(|x| (x, y)));
        chart.label("end faint", steps.positions[0] - 8.0, y, text);
    }
    let point = |step: usize| (steps.at(step as f64 + 1.0), costs.at(history[step]));
    chart.line(
        "line",
        (0..history.len())
            .step_by(history.len().div_ceil(MOST_POINTS))
            .chain([history.len() - 1])
            .map(point),
    );
    let (x, y) = point(history.len() - 1);
    chart.bar("c0", [x - 3.0, x + 3.0], [y - 3.0, y + 3.0], String::new());
    Some(chart)
}
