//! The shipments of a network, as bands from tier to tier.

use hedgeflow_model::{Problem, Site};
use hedgeflow_optimizer::Summary;

use super::{Chart, NAME, ROW, WIDTH, cut_to, short, total};
use crate::format::{self, amount, count};
use crate::tables::largest;

/// More tiers than this leave no room for their names, so any further ones join the last that sends.
const MOST_TIERS: usize = 4;
/// The places shown in a tier that sends, and in the last.
const MOST: [usize; 2] = [8, 24];
/// The room for a total, and the width of a node.
const TOTAL: f64 = 64.0;
const NODE: f64 = 6.0;

/// A place, or all the others of a tier.
struct Node {
    name: String,
    /// Its place in the tier, which gives its colour; `None` for the others.
    rank: Option<usize>,
    tier: usize,
    /// What the bands bring and take.
    sizes: [f64; 2],
    /// Where the next band in, and the next out, starts.
    tops: [f64; 2],
}

impl Node {
    fn size(&self) -> f64 {
        self.sizes[0].max(self.sizes[1])
    }
}

/// The tier of each place: as many lanes as lead to it, or the last if it sends nothing.
fn tiers_of(flows: &[(usize, usize, f64)], places: usize) -> Vec<usize> {
    let (mut tiers, mut sends) = (vec![0; places], vec![false; places]);
    flows.iter().for_each(|flow| sends[flow.0] = true);
    for tier in 1..MOST_TIERS - 1 {
        let reached: Vec<usize> =
            flows.iter().filter(|flow| tiers[flow.0] == tier - 1).map(|flow| flow.1).collect();
        reached.into_iter().for_each(|place| tiers[place] = tier);
    }
    let last =
        1 + (0..places).filter(|&place| sends[place]).map(|place| tiers[place]).max().unwrap_or(0);
    (0..places).map(|place| if sends[place] { tiers[place] } else { last }).collect()
}

/// The nodes, tier by tier, and the node of each place. Each sits near its suppliers, so that few bands cross.
fn nodes(
    problem: &Problem,
    flows: &[(usize, usize, f64)],
    tiers: &[usize],
) -> (Vec<Node>, Vec<usize>) {
    let (m, last) = (problem.sources().len(), tiers.iter().copied().max().unwrap_or(0));
    let (mut nodes, mut node_of, mut heights) =
        (Vec::new(), vec![0; tiers.len()], vec![0.0; tiers.len()]);
    for tier in 0..=last {
        let (mut sizes, mut moments) = (vec![0.0; tiers.len()], vec![(0.0, 0.0); tiers.len()]);
        for &(from, to, quantity) in flows {
            let own = if tier == last { to } else { from };
            sizes[own] += if tiers[own] == tier { quantity } else { 0.0 };
            moments[to] = (moments[to].0 + quantity * heights[from], moments[to].1 + quantity);
        }
        let mut shown = largest(&sizes, MOST[usize::from(tier == last)]);
        shown.retain(|&place| sizes[place] > 0.0);
        let height =
            |place: usize| if tier > 0 { moments[place].0 / moments[place].1 } else { 0.0 };
        shown.sort_by(|&a, &b| height(a).total_cmp(&height(b)));
        let members: Vec<usize> = (0..tiers.len()).filter(|&place| sizes[place] > 0.0).collect();
        members
            .iter()
            .for_each(|&place| (node_of[place], heights[place]) = (nodes.len() + shown.len(), 1.0));
        let node = |name: String, rank| Node { name, rank, tier, sizes: [0.0; 2], tops: [0.0; 2] };
        for (rank, &place) in shown.iter().enumerate() {
            (node_of[place], heights[place]) =
                (nodes.len(), (rank as f64 + 0.5) / (shown.len() + 1) as f64);
            let site = place.checked_sub(m).map_or(Site::Source(place), Site::Destination);
            nodes.push(node(problem.name_of(site).into(), Some(rank)));
        }
        nodes.extend(
            (members.len() > shown.len())
                .then(|| node(count(members.len() - shown.len(), "other"), None)),
        );
    }
    (nodes, node_of)
}

pub(crate) fn tiers(summary: &Summary) -> Option<Chart> {
    let (problem, m) = (summary.problem(), summary.problem().sources().len());
    let shipments = summary.evaluation().plan().lanes(problem);
    let flows: Vec<_> = shipments
        .iter()
        .map(|(lane, quantity)| (lane.origin().among(m), lane.end().among(m), *quantity))
        .collect();
    let tiers = tiers_of(&flows, m + problem.destinations().len());
    let (mut nodes, node_of) = nodes(problem, &flows, &tiers);
    let last = nodes.last()?.tier;
    let (mut bands, mut hidden) = (vec![vec![0.0; nodes.len()]; nodes.len()], 0.0);
    for &(from, to, quantity) in &flows {
        let (from, to) = (node_of[from], node_of[to]);
        // Among very many places, the band between the rest would dwarf all the others.
        if nodes[from].tier >= nodes[to].tier || nodes[from].rank.or(nodes[to].rank).is_none() {
            hidden += quantity;
        } else {
            bands[from][to] += quantity;
            nodes[from].sizes[1] += quantity;
            nodes[to].sizes[0] += quantity;
        }
    }
    let in_tier =
        |tier: usize| nodes.iter().filter(move |node| node.tier == tier && node.size() > 0.0);
    let widest = (0..=last).map(|tier| in_tier(tier).map(Node::size).sum()).fold(0.0, f64::max);
    let thickness =
        (150.0 + 8.0 * in_tier(last).count() as f64) / Some(widest).filter(|&all| all > 0.0)?;
    // In the last tier a name is beside its node, and in the others above it.
    let slot = |node: &Node| {
        if node.tier == last {
            (node.size() * thickness + NODE).max(ROW)
        } else {
            node.size() * thickness + 1.3 * ROW
        }
    };
    let heights: Vec<f64> = (0..=last).map(|tier| in_tier(tier).map(slot).sum()).collect();
    let rest = format!(
        " A further {} go within a tier or between places that are not named, and are not drawn.",
        amount(hidden)
    );
    let caption = format!(
        "Goods move from left to right, and a band is as thick as the units sent.{}",
        if hidden > 0.0 { &rest } else { "" }
    );
    let mut chart = Chart::new(
        "tiers",
        "What goes where",
        caption,
        heights.iter().copied().fold(0.0, f64::max),
    );
    let spacing = (WIDTH - NAME - TOTAL - NODE) / last.max(1) as f64;
    let mut ys: Vec<f64> = heights.iter().map(|height| 0.5 * (chart.height - height)).collect();
    let mut bars = Vec::new();
    for node in nodes.iter_mut().filter(|node| node.size() > 0.0) {
        let (x, y, height) = (spacing * node.tier as f64, ys[node.tier], node.size() * thickness);
        let top = y + if node.tier == last { 0.5 * (slot(node) - height) } else { ROW };
        (node.tops, ys[node.tier]) = ([top; 2], y + slot(node));
        bars.push(([x, x + NODE], [top, top + height.max(1.0)], format::name(&node.name, 200)));
        let figure = total(node.size(), widest);
        if node.tier == last {
            chart.label("faint", x + 2.0 * NODE, top + 0.5 * height, figure);
            chart.label("", x + TOTAL + NODE, top + 0.5 * height, short(&node.name));
        } else {
            chart.label(
                "haloed",
                x,
                top - 0.45 * ROW,
                format!("{} · {figure}", cut_to(&node.name, spacing - TOTAL - 3.0 * NODE)),
            );
        }
    }
    for (from, row) in bands.iter().enumerate() {
        for (to, &quantity) in row.iter().enumerate().filter(|band| *band.1 > 0.0) {
            let [start, end] = [&nodes[from], &nodes[to]];
            let class =
                start.rank.filter(|_| end.rank.is_some()).map_or("band rest".into(), |rank| {
                    format!("band c{}", (rank + 3 * start.tier) % MOST[0])
                });
            let hint = format!(
                "{} to {}: {}",
                format::name(&start.name, 200),
                format::name(&end.name, 200),
                amount(quantity)
            );
            let edges = [spacing * start.tier as f64 + NODE, spacing * end.tier as f64];
            chart.band(class, edges, [start.tops[1], end.tops[0]], quantity * thickness, hint);
            nodes[from].tops[1] += quantity * thickness;
            nodes[to].tops[0] += quantity * thickness;
        }
    }
    bars.into_iter().for_each(|(across, down, hint)| chart.bar("node", across, down, hint));
    Some(chart)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_is_as_far_right_as_its_longest_route_and_a_cycle_ends() {
        let flows = |ends: &[(usize, usize)]| {
            ends.iter().map(|&(from, to)| (from, to, 1.0)).collect::<Vec<_>>()
        };
        assert_eq!(tiers_of(&flows(&[(0, 1), (1, 2), (0, 3)]), 4), [0, 1, 2, 2]);
        assert_eq!(tiers_of(&flows(&[(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]), 5), [0, 1, 2, 2, 3]);
        assert_eq!(tiers_of(&flows(&[(0, 1), (1, 0), (1, 2)]), 3), [2, 2, 3]);
    }
}
