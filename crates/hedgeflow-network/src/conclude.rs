//! From balanced flows to a solution: tidy the plan, cost it, and prove it.

use crate::dual_ascent::Ascent;
use crate::graph::Graph;
use crate::market::Market;
use crate::{ConvexCost, Network, Solution, bound, forest, margins};

/// A flow below this share of what passes through both its ends is rounding.
const DUST_FLOW: f64 = 1e-11;

/// Rounding is of the size of the whole plan, and can be large beside the limit of a small place.
/// This scales such a place's flows to fit, the smallest last, which leaves the error with larger ones.
fn shift_rounding<C: ConvexCost>(market: &Market<C>, graph: &mut Graph, levels: &mut [f64]) {
    let allowed =
        |node: usize, level: f64| level.clamp(market.ranges[node].0, market.ranges[node].1);
    let mut nodes: Vec<_> = (0..levels.len())
        .filter(|&node| {
            (allowed(node, levels[node]) / levels[node] - 1.0).abs() > 1e-12 && levels[node] != 0.0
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

pub(crate) fn conclude<C: ConvexCost>(
    network: &Network<C>,
    market: &Market<C>,
    mut ascent: Ascent<C>,
    evaluations: usize,
) -> Solution {
    let (m, nodes) = (market.sources.len(), ascent.prices.len());
    forest::cancel_cycles(&mut ascent.graph.arcs, nodes);
    let (mut flows, mut cost) = (Vec::new(), 0.0);
    let mut levels = vec![0.0; nodes];
    for arc in &mut ascent.graph.arcs {
        let (from, to) = (arc.from as usize, arc.to as usize);
        if arc.flow
            <= (DUST_FLOW * ascent.levels[to].min(-ascent.levels[from])).max(100.0 * ascent.dust)
        {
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
        if ascent.prices[i] + source.leftover_cost <= 4.0 * market.blur(source.leftover_cost) {
            ascent.prices[i] = -source.leftover_cost;
        }
    }
    let prices = &ascent.prices;
    let size = cost.abs().max(
        1e-3 * (m..nodes)
            .map(|node| (prices[node].abs() + market.scale) * levels[node])
            .sum::<f64>(),
    );
    let gap_to = |bound: f64| {
        if cost > bound { (cost - bound) / size.max(1e-3 * market.scale) } else { 0.0 }
    };
    let mut lower_bound = bound::lower_bound(network, &prices[..m], &prices[m..]);
    if gap_to(lower_bound) > 1e-11 {
        // A price a hair too low can leave a destination wanting all the stock there is.
        let lift = 2.0 * prices.iter().fold(0.0, |most, &price| market.blur(price).max(most));
        let lifted = prices.iter().map(|price| price + lift).collect::<Vec<f64>>();
        // Where the cost is 0, nothing but prices of exactly 0 will prove it.
        let zeroed = prices
            .iter()
            .map(|&price| if price.abs() <= 2.0 * lift { 0.0 } else { price })
            .collect();
        for prices in [lifted, zeroed] {
            lower_bound = lower_bound.max(bound::lower_bound(network, &prices[..m], &prices[m..]));
        }
    }
    let was_interrupted = ascent.ignores_costs;
    Solution {
        flows,
        delivered: levels.split_off(m),
        cost,
        lower_bound,
        gap: gap_to(lower_bound),
        margins: if was_interrupted {
            vec![None; nodes]
        } else {
            margins::margins(market, &ascent)
        },
        iterations: evaluations + ascent.moves,
        prices: ascent.prices,
        was_interrupted,
    }
}
