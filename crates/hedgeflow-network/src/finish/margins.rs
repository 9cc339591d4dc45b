//! The value of one more unit at each node.
//!
//! At a degenerate optimum many prices are optimal, and this value is the least of them: the best
//! that the unit can do, along lanes with room, on its way to a node that will take it.
//!
//! ```text
//! value(a) = price(a) − min over nodes b of [ reduced costs from a to b + price(b) + slope at b ]
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::dual_ascent::Ascent;
use crate::problem::{ConvexCost, Market};

/// A level within this share of a kink in the cost, and this many times the dust, is taken to be on it.
const NUDGE: f64 = 1e-12;
const NUDGE_DUST: f64 = 4.0;
/// A fall or a value within this many blurs is rounding in the slopes, and not worth a scan of all lanes.
const SLOPE_ROUNDING: f64 = 1e3;
/// On a smooth cost the nudge alone makes a fall: up to this many blurs, while the slope changes
/// over no less than 1e-5 of the level.
const NUDGE_FALL: f64 = 1e6;

/// Dijkstra's method, backwards from the nodes that take a unit, on how far each price can fall.
pub(super) fn margins<C: ConvexCost>(market: &Market<C>, ascent: &Ascent<C>) -> Vec<Option<f64>> {
    let Ascent { graph, prices, levels, .. } = ascent;
    let (m, lanes) = (market.sources.len(), market.lanes);
    let value_of_taking = |node: usize| match market.sources.get(node) {
        Some(source) => (!source.ships_all).then_some(-source.leftover_cost),
        None => {
            let (cost, level) = (
                &market.destinations[node - m],
                levels[node] * (1.0 + NUDGE) + NUDGE_DUST * ascent.dust,
            );
            (level < cost.range().1).then(|| -cost.slope(level))
        }
    };
    let fall = |node: usize, fall: f64| {
        if fall <= SLOPE_ROUNDING * market.blur(prices[node]) { 0.0 } else { fall }
    };
    let mut falls = vec![f64::INFINITY; prices.len()];

    // Most nodes are tied by arcs in use to one whose price cannot fall.
    let mut stack = Vec::new();
    for start in 0..prices.len() {
        if falls[start] > 0.0 {
            falls[start] =
                value_of_taking(start).map_or(f64::INFINITY, |value| prices[start] - value);
            falls[start] = if falls[start] <= NUDGE_FALL * market.blur(prices[start]) {
                0.0
            } else {
                falls[start]
            };
            stack.extend((falls[start] == 0.0).then_some(start));
        }
        while let Some(node) = stack.pop() {
            for arc in (0..graph.degree(node)).map(|k| &graph.arcs[graph.arc_at(node, k)]) {
                if arc.is_free() && std::mem::replace(&mut falls[arc.other(node)], 0.0) > 0.0 {
                    stack.push(arc.other(node));
                }
            }
        }
    }
    // The bits of a float that is not negative sort as the float does.
    let mut heap: BinaryHeap<_> =
        falls.iter().enumerate().map(|(node, fall)| Reverse((fall.to_bits(), node))).collect();
    let mut sources_left = if falls[..m].iter().any(|&fall| fall > 0.0) { m } else { 0 };
    if falls.iter().all(|&fall| fall == 0.0) {
        heap.clear();
    }
    let mut full = Vec::new();
    while let Some(Reverse((bits, node))) = heap.pop() {
        let here = f64::from_bits(bits);
        if here > falls[node] || here == f64::INFINITY {
            continue;
        }
        let mut offer = |other: usize, reduced_cost: f64| {
            let there = here + fall(other, reduced_cost);
            if there < falls[other] {
                falls[other] = there;
                heap.push(Reverse((there.to_bits(), other)));
            }
        };
        let arcs = (0..graph.degree(node)).map(|k| &graph.arcs[graph.arc_at(node, k)]);
        if node < m {
            sources_left = sources_left.saturating_sub(1);
            arcs.filter(|arc| arc.flow > 0.0)
                .for_each(|arc| offer(arc.to as usize, -arc.reduced_cost(prices)));
        } else if sources_left > 0 {
            full.clear();
            full.extend(
                arcs.filter(|arc| arc.room(true) <= ascent.dust).map(|arc| arc.lane as usize),
            );
            for lane in lanes
                .of(node - m)
                .filter(|lane| lanes.capacity(*lane) > 0.0 && !full.contains(lane))
            {
                let source = lanes.sources[lane] as usize;
                offer(source, lanes.costs[lane] + prices[source] - prices[node]);
            }
        }
    }
    let tidy =
        |value: f64| if value.abs() <= SLOPE_ROUNDING * market.blur(0.0) { 0.0 } else { value };
    prices
        .iter()
        .zip(falls)
        .map(|(price, fall)| fall.is_finite().then(|| tidy(price - fall)))
        .collect()
}
