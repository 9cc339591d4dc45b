//! From balanced flows to a plan: sparse, free of rounding dust, and costed.

use super::dual_ascent::Ascent;
use super::graph::Graph;
use super::{Finished, forest, margins};
use crate::problem::{ConvexCost, Market};

/// A flow below this share of what passes through both its ends is rounding.
const DUST_FLOW: f64 = 1e-11;
/// A place may miss its limit by this share, a thousandth of what a check of the plan allows.
const MISS: f64 = 1e-12;
/// A source's price within this many blurs of its floor is on it: the line search stops that near.
const ON_THE_FLOOR: f64 = 4.0;

/// Rounding is of the size of the whole plan, and can be large beside the limit of a small place.
/// This scales such a place's flows to fit, the smallest last, which leaves the error with larger ones.
fn shift_rounding<C: ConvexCost>(market: &Market<C>, graph: &mut Graph, levels: &mut [f64]) {
    let allowed =
        |node: usize, level: f64| level.clamp(market.ranges[node].0, market.ranges[node].1);
    let mut nodes: Vec<_> = (0..levels.len())
        .filter(|&node| {
            (allowed(node, levels[node]) / levels[node] - 1.0).abs() > MISS && levels[node] != 0.0
        })
        .collect();
    nodes.sort_by(|&a, &b| levels[b].abs().total_cmp(&levels[a].abs()));
    for node in nodes {
        let Some(factor) =
            Some(allowed(node, levels[node]) / levels[node]).filter(|factor| factor.is_finite())
        else {
            continue;
        };
        for k in 0..graph.degree(node) {
            let at = graph.arc_at(node, k);
            let arc = &mut graph.arcs[at];
            let moved = arc.push(arc.flow * (factor - 1.0));
            levels[arc.from as usize] -= moved;
            levels[arc.to as usize] += moved;
        }
    }
}

pub(super) fn tidy<C: ConvexCost>(market: &Market<C>, mut ascent: Ascent<C>) -> Finished {
    let (m, nodes) = (market.sources.len(), ascent.prices.len());
    forest::cancel_cycles(&mut ascent.graph.arcs, nodes);
    let (mut flows, mut cost) = (Vec::new(), 0.0);
    let (mut levels, drift) = (vec![0.0; nodes], ascent.drift());
    for arc in &mut ascent.graph.arcs {
        let (from, to) = (arc.from as usize, arc.to as usize);
        if arc.flow <= (DUST_FLOW * ascent.levels[to].min(-ascent.levels[from])).max(drift) {
            arc.flow = 0.0;
            continue;
        }
        levels[from] -= arc.flow;
        levels[to] += arc.flow;
    }
    shift_rounding(market, &mut ascent.graph, &mut levels);
    for arc in ascent.graph.arcs.iter().filter(|arc| arc.flow > 0.0) {
        flows.push((arc.lane as usize, arc.flow));
        cost += arc.cost * arc.flow;
    }
    flows.sort_unstable_by_key(|flow| flow.0);
    cost += market
        .sources
        .iter()
        .zip(&levels)
        .filter(|(s, _)| !s.ships_all)
        .map(|(s, level)| s.leftover_cost * (s.stock + level))
        .sum::<f64>();
    cost += market
        .destinations
        .iter()
        .zip(&levels[m..])
        .map(|(destination, &level)| destination.cost(level))
        .sum::<f64>();

    for (i, source) in market.sources.iter().enumerate().filter(|(_, source)| !source.ships_all) {
        // A rounding error in this price would be multiplied by all of the stock, however much stays.
        if ascent.prices[i] + source.leftover_cost
            <= ON_THE_FLOOR * market.blur(source.leftover_cost)
        {
            ascent.prices[i] = -source.leftover_cost;
        }
    }
    let was_interrupted = ascent.ignores_costs;
    Finished {
        flows,
        delivered: levels.split_off(m),
        cost,
        margins: if was_interrupted {
            vec![None; nodes]
        } else {
            margins::margins(market, &ascent)
        },
        moves: ascent.moves,
        prices: ascent.prices,
        was_interrupted,
    }
}
