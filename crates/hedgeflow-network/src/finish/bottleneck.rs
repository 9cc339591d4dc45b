//! The places whose limits clash, from prices that prove it.
//!
//! Where only imbalance costs anything, the prices `y` are above 0 on a group that is short, and below
//! 0 on one that has too much. For a group that is short, every plan would have to meet
//!
//! ```text
//! Σ y · least level  ≤  Σ over arcs of capacity · (gain · y(head) − y(tail))⁺
//! ```
//!
//! and none can. Without gains `y` is 1, and this says that more is needed than stock and lanes can give.

use crate::problem::{Arc, Bottleneck, Market};
use crate::sets::Sets;
use crate::simplex::Clash;

/// A price below this, or a difference below this share of one, is 0.
const NOTHING: f64 = 1e-8;

pub(crate) fn bottleneck(market: &Market, clash: &Clash) -> Bottleneck {
    let (graph, sign) = (&market.graph, clash.prices[clash.node].signum());
    let arcs = || (0..graph.nodes()).flat_map(|node| graph.arcs_into(node));
    let weights = group(market, clash, sign);
    let weight = |node: u32| weights[node as usize];
    // The group's own end of an arc that could relieve it, and the other end.
    let ends = |arc: &Arc| if sign > 0.0 { (arc.head, arc.tail) } else { (arc.tail, arc.head) };
    let (mut relief, mut is_beside, mut throughputs) =
        (0.0, vec![false; weights.len()], Vec::new());
    for arc in arcs().filter(|arc| weight(ends(arc).0) > 0.0) {
        let (rise, is_gate) = (
            sign * (arc.gain * weight(arc.head) - weight(arc.tail)),
            arc.id as usize >= graph.lanes.costs.len(),
        );
        is_beside[ends(&arc).1 as usize] |= !is_gate;
        if rise > NOTHING * weight(ends(&arc).0) && arc.capacity.is_finite() {
            relief += rise * arc.capacity;
            throughputs.extend(is_gate.then_some(arc.head as usize));
        }
    }
    // Each node's own limit either adds to the strain or relieves it.
    let limit =
        |node: usize| sign * if sign > 0.0 { market.ranges[node].0 } else { market.ranges[node].1 };
    let inside = || (0..weights.len()).filter(|&node| weights[node] > 0.0);
    let strained: Vec<usize> = inside().filter(|&node| limit(node) > 0.0).collect();
    let miss = inside().map(|node| weights[node] * limit(node)).sum::<f64>() - relief;
    let required: f64 = strained.iter().map(|&node| limit(node)).sum();
    let heaviest = strained.iter().map(|&node| weights[node]).fold(0.0, f64::max);
    let possible = required - miss / heaviest;
    let m = market.sources.len();
    let helps = |node: usize| is_beside[node] || weights[node] > 0.0 && limit(node) < 0.0;
    if sign > 0.0 {
        let stores = graph.destinations().filter(|&node| helps(node) && limit(node) < 0.0);
        Bottleneck::Shortage {
            destinations: strained.iter().map(|node| node - m).collect(),
            sources: (0..m).filter(|&i| is_beside[i] || helps(graph.homes[i] as usize)).collect(),
            stores: stores.map(|node| node - m).collect(),
            throughputs,
            needed: required,
            available: possible,
        }
    } else {
        let mut sources: Vec<usize> =
            strained.iter().filter_map(|&node| graph.source_at(node)).collect();
        sources.sort_unstable();
        Bottleneck::Surplus {
            sources,
            destinations: graph
                .destinations()
                .filter(|&node| is_beside[node])
                .map(|node| node - m)
                .collect(),
            throughputs,
            stock: required,
            room: possible,
        }
    }
}

/// The size of the price of each node that arcs join to the clash through prices of its sign, and 0 for the rest.
fn group(market: &Market, clash: &Clash, sign: f64) -> Vec<f64> {
    let is_strained = |node: usize| sign * clash.prices[node] > NOTHING;
    let mut sets = Sets::new(clash.prices.len());
    for head in (0..clash.prices.len()).filter(|&node| is_strained(node)) {
        for &tail in
            market.graph.inflow(head).tails.iter().filter(|&&tail| is_strained(tail as usize))
        {
            sets.join(head, tail as usize);
        }
    }
    let own = sets.leader(clash.node);
    let weight =
        |node: usize| if sets.leader(node) == own { sign * clash.prices[node] } else { 0.0 };
    (0..clash.prices.len()).map(weight).collect()
}
