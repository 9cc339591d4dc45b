//! A lower bound from any prices, by weak duality. It trusts nothing from the solver.
//!
//! Charge each arc for what it takes from its tail, and credit it for what it brings to its head, each
//! at that node's price `p`. Every plan's cost is then a sum of terms that each depend on one node or
//! one arc, and no plan can cost less than the sum of their minima:
//!
//! ```text
//! Σ over nodes of min over q of [ f(q) + p · q ]  +  Σ over arcs of capacity · min(0, cost + p(tail) − gain · p(head))
//! ```
//!
//! Here `q` is a node's level, and a source's `f(q)` is its leftover cost times `stock + q`. An arc
//! with no limit would make its term −∞, so first its head's price is lowered to what the arc offers.

use super::floor::{Floor, floor};
use crate::problem::{Graph, Market};
use crate::vectors::{least, smaller, vectorised};

/// An offer is itself rounded, by up to this share of its terms. Round a cycle, lowering a price by
/// less than that could go on for ever.
const OFFER_ROUNDING: f64 = 4.0 * f64::EPSILON;

pub(super) fn lower_bound(market: &Market, prices: &[f64]) -> Floor {
    let graph = &market.graph;
    // The minima below would pass over a NaN.
    let Some(prices) =
        lowered(graph, prices).filter(|_| prices.iter().all(|price| price.is_finite()))
    else {
        return Floor { height: f64::NAN, dip: 0.0 };
    };
    let sum_part = |part: &[u32]| {
        let (mut sum, mut buffer) = (Floor { height: 0.0, dip: 0.0 }, Vec::new());
        for node in part.iter().map(|&node| node as usize) {
            let (price, arcs) = vectorised(
                #[inline(always)]
                || arc_terms(graph, node, &prices, &mut buffer),
            );
            let own = node_term(market, node, price);
            (sum.height, sum.dip) = (sum.height + arcs + own.height, sum.dip + own.dip);
        }
        sum
    };
    let nodes: Vec<u32> = (0..graph.nodes() as u32).collect();
    let parts = graph.map_parts(&nodes, CURVE_WORK, &sum_part);
    Floor {
        height: parts.iter().map(|part| part.height).sum(),
        dip: parts.iter().map(|part| part.dip).sum(),
    }
}

/// A floor under one curve takes about as long as scanning this many arcs.
const CURVE_WORK: usize = 400;

/// The prices of the nodes that ship, lowered by Bellman and Ford's method; `None` if that does not end.
fn lowered(graph: &Graph, prices: &[f64]) -> Option<Vec<f64>> {
    let mut prices = prices.to_vec();
    let shippers: Vec<usize> = (0..graph.nodes()).filter(|&node| !graph.is_sink[node]).collect();
    for _ in 0..=shippers.len() {
        let mut is_settled = true;
        for arc in shippers.iter().flat_map(|&node| graph.arcs_into(node)) {
            let tail = prices[arc.tail as usize];
            let rounding = OFFER_ROUNDING * (arc.cost.abs() + tail.abs());
            if arc.reduced_cost(&prices) < -rounding && arc.capacity == f64::INFINITY {
                (prices[arc.head as usize], is_settled) = ((arc.cost + tail) / arc.gain, false);
            }
        }
        if is_settled {
            return Some(prices);
        }
    }
    None
}

/// A node's price, lowered if it is a sink, and the terms of the arcs into it.
#[inline(always)]
fn arc_terms(graph: &Graph, node: usize, prices: &[f64], buffer: &mut Vec<f64>) -> (f64, f64) {
    let (inflow, mut price) = (graph.inflow(node), prices[node]);
    let offers = inflow.offers(prices, buffer);
    let Some(capacities) = inflow.capacities else {
        return (if graph.is_sink[node] { smaller(least(offers), price) } else { price }, 0.0);
    };
    if graph.is_sink[node]
        && capacities.iter().fold(false, |any, capacity| any | capacity.is_infinite())
    {
        let unlimited = offers.iter().zip(capacities).filter(|arc| arc.1.is_infinite());
        price = unlimited.fold(price, |price, (&offer, _)| smaller(offer, price));
    }
    let cheaper = (0..offers.len()).filter(|&k| offers[k] < price && capacities[k].is_finite());
    (price, cheaper.map(|k| capacities[k] * inflow.arc(k, node).gain * (offers[k] - price)).sum())
}

fn node_term(market: &Market, node: usize, price: f64) -> Floor {
    let (least, most) = market.ranges[node];
    let most = most.min(market.goods).max(least);
    market.curve(node).map_or_else(
        || {
            let at = |level: f64| -market.floor(node) * (level - least) + price * level;
            Floor { height: at(least).min(at(most)), dip: 0.0 }
        },
        |curve| floor(&curve, price, (least, most)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{ConvexCost, FixedDemand, Lane, Lanes, Network, Source};
    use crate::testing::{Instance, numbers};

    /// At prices that leave no lane without a limit below its destination's, the formula applies as it stands.
    #[test]
    fn the_bound_matches_its_formula() {
        for seed in 0..30 {
            let (instance, mut draw) = (Instance::random(9, 6, seed), numbers(seed));
            let Instance { sources, lanes, curves } = &instance;
            let has_capacities = lanes.capacities.is_some();
            let highest = if has_capacities { 9.0 } else { 0.5 };
            let prices: Vec<f64> = (0..15)
                .map(|node| if node < 9 { draw() - 0.5 } else { highest * draw() })
                .collect();
            let mut plain: f64 =
                sources.iter().zip(&prices).map(|(source, p)| source.stock * (-p).min(0.0)).sum();
            for lane in
                (0..lanes.costs.len()).map(|lane| lanes.get(lane)).filter(|_| has_capacities)
            {
                plain +=
                    lane.capacity * (lane.cost + prices[lane.from] - prices[9 + lane.to]).min(0.0);
            }
            for (curve, &price) in curves.iter().zip(&prices[9..]) {
                let best = curve.demand_at(price).max(0.0);
                plain += curve.cost(best) + price * best;
            }
            let found = lower_bound(&instance.market(), &prices).height;
            assert!((found - plain).abs() < 1e-9, "{found}, not {plain}");
        }
    }

    /// Ten units must arrive through a warehouse and over a lane that loses half: 20 × (1 + 0.5 + 2).
    #[test]
    fn no_prices_prove_more_than_the_optimum_through_a_warehouse() {
        let sources = [Source::new(50.0), Source::new(0.0).unit_cost(0.5).throughput(30.0)];
        let lanes =
            Lanes::linking(2, 1, [Lane::new(0, 2, 1.0), Lane::new(1, 0, 2.0).gain(0.5)]).unwrap();
        let market =
            Market::new(&Network::new(&sources, &lanes, &[FixedDemand(10.0)]).unwrap()).unwrap();
        assert_eq!(lower_bound(&market, &[0.0, 1.5, 7.0, 1.0]).height, 70.0);
        let mut draw = numbers(1);
        for _ in 0..1000 {
            assert!(lower_bound(&market, &[(); 4].map(|()| 12.0 * draw() - 1.0)).height <= 70.0);
        }
    }
}
