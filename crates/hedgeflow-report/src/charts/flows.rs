//! The shipments, as bands from the sources to the destinations.

use hedgeflow_optimizer::Summary;

use super::{Chart, NAME, ROW, WIDTH, short};
use crate::format::{self, amount, count, decimals, fixed};
use crate::tables::largest;

const MOST: [usize; 2] = [8, 24];
/// The room for a node's total, beside its name.
const TOTAL: f64 = 80.0;

/// The nodes on one side: those shown, and then one for all the others if there are any.
struct Side {
    names: Vec<String>,
    node_of: Vec<usize>,
    shown: usize,
}

impl Side {
    fn new<'a>(
        shown: &[usize],
        totals: &[f64],
        name: impl Fn(usize) -> &'a str,
        noun: &str,
    ) -> Self {
        let mut node_of = vec![shown.len(); totals.len()];
        shown.iter().enumerate().for_each(|(node, &place)| node_of[place] = node);
        let others = totals.iter().filter(|&&total| total > 0.0).count() - shown.len();
        Self {
            names: shown
                .iter()
                .map(|&place| name(place).into())
                .chain([count(others, noun)])
                .collect(),
            node_of,
            shown: shown.len(),
        }
    }
}

pub(crate) fn flows(summary: &Summary) -> Option<Chart> {
    let (problem, evaluation) = (summary.problem(), summary.evaluation());
    let shipments = evaluation.plan().lanes(problem);
    let in_use = |totals: &[f64], most: usize| {
        largest(totals, most).into_iter().filter(|&place| totals[place] > 0.0).collect::<Vec<_>>()
    };
    let from = Side::new(
        &in_use(evaluation.shipped(), MOST[0]),
        evaluation.shipped(),
        |i| &problem.sources()[i].name,
        "other source",
    );
    // Each destination sits near its suppliers, so that few bands cross.
    let (mut received, mut moment) =
        (vec![0.0; evaluation.delivered().len()], vec![0.0; evaluation.delivered().len()]);
    for (lane, quantity) in shipments.iter().filter(|(lane, _)| {
        from.node_of[lane.from] < from.shown || evaluation.delivered().len() <= MOST[1]
    }) {
        received[lane.to] += quantity;
        moment[lane.to] += quantity * from.node_of[lane.from] as f64;
    }
    let mut shown = in_use(&received, MOST[1]);
    shown.sort_by(|&a, &b| (moment[a] / received[a]).total_cmp(&(moment[b] / received[b])));
    let to = Side::new(
        &shown,
        evaluation.delivered(),
        |j| &problem.destinations()[j].name,
        "other destination",
    );
    let mut bands = vec![vec![0.0; to.shown + 1]; from.shown + 1];
    shipments.iter().for_each(|(lane, quantity)| {
        bands[from.node_of[lane.from]][to.node_of[lane.to]] += quantity
    });
    let hidden = std::mem::take(&mut bands[from.shown][to.shown]);
    let totals = [
        bands.iter().map(|row| row.iter().sum()).collect::<Vec<f64>>(),
        (0..=to.shown).map(|node| bands.iter().map(|row| row[node]).sum()).collect(),
    ];
    let thickness = (150.0 + 10.0 * to.shown as f64)
        / Some(totals[0].iter().sum::<f64>()).filter(|&all| all > 0.0)?;
    let slot = |total: f64| if total > 0.0 { (total * thickness + 6.0).max(ROW) } else { 0.0 };
    let heights = [0, 1].map(|side| totals[side].iter().map(|&total| slot(total)).sum::<f64>());
    let rest = if hidden > 0.0 {
        format!(
            " A further {} go from the other sources to the other destinations, and are not drawn.",
            amount(hidden)
        )
    } else {
        String::new()
    };
    let mut chart = Chart::new(
        "flows",
        "What goes where",
        format!("A band is as thick as the units sent.{rest}"),
        heights[0].max(heights[1]),
    );
    let (edges, decimals) = (
        [NAME + TOTAL, WIDTH - NAME - TOTAL],
        decimals(&totals.concat()).min(if totals[0][0] >= 100.0 { 0 } else { 12 }),
    );
    let mut tops = [Vec::new(), Vec::new()];
    for (side, nodes) in [&from, &to].into_iter().enumerate() {
        let (mut y, outward) = (0.5 * (chart.height - heights[side]), [-1.0, 1.0][side]);
        for (name, &total) in nodes.names.iter().zip(&totals[side]) {
            let (middle, half) = (y + 0.5 * slot(total), 0.5 * total * thickness);
            tops[side].push(middle - half);
            y += slot(total);
            if total > 0.0 {
                chart.bar(
                    "node",
                    [edges[side], edges[side] + 6.0 * outward],
                    [middle - half.max(0.5), middle + half.max(0.5)],
                    format::name(name, 200),
                );
                let figure = if total >= 1e7 || decimals > 6 {
                    format!("{total:.2e}")
                } else {
                    fixed(total, decimals)
                };
                chart.label(
                    ["end faint", "faint"][side],
                    edges[side] + 12.0 * outward,
                    middle,
                    figure,
                );
                chart.label(["end", ""][side], edges[side] + TOTAL * outward, middle, short(name));
            }
        }
    }
    for (i, row) in bands.iter().enumerate() {
        for (j, &quantity) in row.iter().enumerate().filter(|band| *band.1 > 0.0) {
            let class = if i < from.shown && j < to.shown {
                format!("band c{i}")
            } else {
                "band rest".into()
            };
            chart.band(
                class,
                edges,
                [tops[0][i], tops[1][j]],
                quantity * thickness,
                format!(
                    "{} to {}: {}",
                    format::name(&from.names[i], 200),
                    format::name(&to.names[j], 200),
                    amount(quantity)
                ),
            );
            tops[0][i] += quantity * thickness;
            tops[1][j] += quantity * thickness;
        }
    }
    Some(chart)
}
