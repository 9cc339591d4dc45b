//! From the simplex method's flows to an answer: a plan with its prices, or the reason that there is none.

mod bottleneck;
mod margins;

use crate::problem::{Arc, Market};
use crate::simplex::Flows;
pub(crate) use bottleneck::bottleneck;

/// A flow below this share of what passes through both its ends is rounding.
const DUST: f64 = 1e-11;
/// So is one below this share of what passes through one end, unless a destination lives on it.
const FINE_DUST: f64 = 1e-14;

/// A feasible plan and its prices.
#[derive(Debug, Clone)]
pub(crate) struct Finished {
    /// `(lane, quantity)`, in order of lane.
    pub flows: Vec<(usize, f64)>,
    pub delivered: Vec<f64>,
    pub cost: f64,
    /// For each node.
    pub prices: Vec<f64>,
    /// The value of one more unit at each source, and then at each destination.
    pub margins: Vec<Option<f64>>,
    pub was_interrupted: bool,
}

#[inline(never)]
pub(crate) fn finish(market: &Market, mut flows: Flows) -> Finished {
    let graph = &market.graph;
    drop_dust(market, &mut flows.arcs);
    flows.arcs.sort_unstable_by_key(|(arc, _)| arc.id);
    let (mut levels, mut cost) = (vec![0.0; graph.nodes()], 0.0);
    for &(arc, flow) in &flows.arcs {
        levels[arc.tail as usize] -= flow;
        levels[arc.head as usize] += arc.gain * flow;
        cost += arc.cost * flow;
    }
    for (source, &home) in market.sources.iter().zip(&graph.homes) {
        if !source.ships_all && graph.inflow(home as usize).tails.is_empty() {
            // Where nothing is shipped, any lower price was right too. But a further unit is worth at least its keeping.
            flows.prices[home as usize] =
                flows.prices[home as usize].max(market.floor(home as usize));
        }
        cost -= market.floor(home as usize) * (source.stock + levels[home as usize]);
    }
    let delivered = levels[graph.destinations()].to_vec();
    cost +=
        market.destinations.iter().zip(&delivered).map(|(curve, &q)| curve.cost(q)).sum::<f64>();
    let margins = match flows.was_interrupted {
        true => vec![None; graph.nodes()],
        false => margins::margins(market, &flows),
    };
    let places = graph.homes.iter().map(|&home| home as usize).chain(graph.destinations());
    let lanes = flows.arcs.iter().map(|&(arc, flow)| (arc.id as usize, flow));
    Finished {
        flows: lanes.filter(|lane| lane.0 < graph.lanes.costs.len()).collect(),
        delivered,
        cost,
        margins: places.map(|node| margins[node]).collect(),
        prices: flows.prices,
        was_interrupted: flows.was_interrupted,
    }
}

fn drop_dust(market: &Market, arcs: &mut Vec<(Arc, f64)>) {
    let mut through = vec![0.0; market.graph.nodes()];
    for &(arc, flow) in &*arcs {
        through[arc.tail as usize] += flow;
        through[arc.head as usize] += arc.gain * flow;
    }
    arcs.retain(|&(arc, flow)| {
        let (from, to) = (through[arc.tail as usize], through[arc.head as usize] / arc.gain);
        let (smaller, node) = if from < to { (from, arc.tail) } else { (to, arc.head) };
        let is_needed =
            market.curve(node as usize).is_some() || market.ranges[node as usize].1 < 0.0;
        flow > DUST * smaller && (is_needed || flow > FINE_DUST * from.max(to))
    });
}
