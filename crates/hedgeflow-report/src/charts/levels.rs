//! Each destination's level against the range of its demand.

use hedgeflow_model::Distribution;
use hedgeflow_optimizer::Summary;

use super::{Chart, NAME, ROW, Scale, WIDTH, short};
use crate::format::{self, amount, chance, count};
use crate::tables::largest;

const MOST: usize = 24;

pub(crate) fn levels(summary: &Summary) -> Option<Chart> {
    let (problem, evaluation) = (summary.problem(), summary.evaluation());
    let (levels, means): (_, Vec<_>) = (
        evaluation.plan().levels(problem),
        problem.marginals().iter().map(|marginal| marginal.mean()).collect(),
    );
    let shown = largest(&means, MOST);
    let range = |j: usize| [0.05, 0.95].map(|share| problem.marginals()[j].quantile(share));
    let scale = Scale::covering(
        shown.iter().flat_map(|&j| range(j).into_iter().chain([levels[j], 0.0])),
        [NAME + 30.0, WIDTH - 110.0],
    );
    let rest = |values: &[f64]| {
        amount((0..values.len()).filter(|j| !shown.contains(j)).map(|j| values[j]).sum())
    };
    let mut caption = "Nine times in ten, demand lies within the bar; the line is its mean. The diamond is the stock after delivery.".to_owned();
    if means.len() > MOST {
        caption += &format!(
            " These are the largest; {} hold {} against a mean demand of {}.",
            count(means.len() - MOST, "other"),
            rest(&levels),
            rest(&means)
        );
    }
    let bottom = ROW * (shown.len() + 1) as f64;
    let mut chart = Chart::new("levels", "Stock against demand", caption, bottom + 24.0);
    chart.axis(&scale, [ROW, bottom]);
    chart.label("end faint", WIDTH - 2.0, 0.5 * ROW, "Stock-out chance");
    for (row, &j) in shown.iter().enumerate() {
        let (y, name, [low, high]) =
            (ROW * (row as f64 + 1.5), &problem.destinations()[j].name, range(j));
        let (mean, level) =
            (scale.at(means[j].clamp(scale.values[0], scale.values[1])), scale.at(levels[j]));
        chart.label("end", NAME, y, short(name));
        chart.bar(
            "range",
            [scale.at(low), scale.at(high)],
            [y - 6.0, y + 6.0],
            format!("{}: demand from {} to {}", format::name(name, 200), amount(low), amount(high)),
        );
        chart.bar(
            "node",
            [mean - 0.6, mean + 0.6],
            [y - 7.0, y + 7.0],
            format!("mean {}", amount(means[j])),
        );
        chart.shape(
            "c1",
            format!("M{level:.1} {:.1}l6 6l-6 6l-6 -6Z", y - 6.0),
            format!("level {}", amount(levels[j])),
        );
        chart.label("end", WIDTH - 2.0, y, chance(evaluation.stockout_probabilities()[j]));
    }
    Some(chart)
}
