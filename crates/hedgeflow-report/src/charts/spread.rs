//! The distribution of the cost, beside that of the plan for mean demand.

use hedgeflow_optimizer::Risk;

use super::{Chart, Scale, WIDTH};
use crate::words;

const BINS: usize = 40;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 200.0;

pub(crate) fn spread(own: Option<&Risk>, for_mean_demand: Option<&Risk>) -> Option<Chart> {
    let risks: Vec<_> = [own?].into_iter().chain(for_mean_demand).collect();
    let scale = Scale::covering(
        risks.iter().flat_map(|risk| [0.002, 0.995].map(|share| risk.quantile(share))),
        [55.0, WIDTH - 55.0],
    );
    let edge = |bin: usize| {
        scale.values[0] + (scale.values[1] - scale.values[0]) * bin as f64 / BINS as f64
    };
    // The first and last bars take in the tails.
    let shares = |risk: &&Risk| {
        let below: Vec<_> = (0..=BINS)
            .map(|bin| if bin % BINS == 0 { (bin / BINS) as f64 } else { risk.cdf(edge(bin)) })
            .collect();
        below.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()
    };
    let shares: Vec<_> = risks.iter().map(shares).collect();
    let heights = Scale::covering(shares.iter().flatten().copied().chain([0.0]), [BOTTOM, TOP]);
    let mut chart = Chart::new(
        "spread",
        "What it could cost",
        words::risk(own).join(" ") + " A taller bar is a likelier cost.",
        BOTTOM + 24.0,
    );
    chart.axis(&scale, [TOP, BOTTOM]);
    for ((shares, (class, name)), x) in shares
        .iter()
        .zip([("own", "This plan"), ("rival", "The plan for mean demand")])
        .zip([55.0, 190.0])
    {
        let steps = shares.iter().enumerate().flat_map(|(bin, &share)| {
            [bin, bin + 1].map(|side| (scale.at(edge(side)), heights.at(share)))
        });
        chart.line(
            class,
            [(scale.positions[0], BOTTOM)]
                .into_iter()
                .chain(steps)
                .chain([(scale.positions[1], BOTTOM)]),
        );
        chart.bar(class, [x, x + 22.0], [6.0, 18.0], String::new());
        chart.label("", x + 30.0, 12.0, name);
    }
    Some(chart)
}
