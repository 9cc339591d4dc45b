//! A guess from the caller's own flows and prices.

use super::Guess;
use crate::problem::{Arc, Market};

/// A flow within this share of its capacity is taken to fill it.
const NEARLY_FULL: f64 = 1e-6;
/// The prices are taken to be off by this share of a typical one.
const ERROR: f64 = 1e-3;

/// The caller's `(lane, quantity)`s, and a price for each source's stock.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub flows: &'a [(usize, f64)],
    pub source_prices: &'a [f64],
}

impl Given<'_> {
    /// Gives nothing if the numbers do not fit the network.
    pub fn guess(self, market: &Market) -> Option<Guess> {
        let Self { flows, source_prices } = self;
        let graph = &market.graph;
        if source_prices.len() != market.sources.len() {
            return None;
        }
        let (mut on_arc, mut levels) = (vec![0.0; graph.arcs()], vec![0.0; graph.nodes()]);
        for &(lane, flow) in flows {
            *on_arc[..graph.lanes.costs.len()].get_mut(lane)? = flow;
        }
        let (mut prices, mut used) = (vec![0.0; graph.nodes()], Vec::with_capacity(flows.len()));
        let mut send = |arc: Arc, flow: f64, levels: &mut [f64]| {
            let flow = if flow >= arc.capacity * (1.0 - NEARLY_FULL) { arc.capacity } else { flow };
            if flow > 0.0 {
                levels[arc.tail as usize] -= flow;
                levels[arc.head as usize] += arc.gain * flow;
                used.push((arc, flow));
            }
        };
        for arc in (0..graph.nodes()).flat_map(|node| graph.arcs_into(node)) {
            send(arc, on_arc[arc.id as usize], &mut levels);
        }
        for (source, (&home, &price)) in graph.homes.iter().zip(source_prices).enumerate() {
            (prices[home as usize], prices[source]) =
                (price, price + market.sources[source].unit_cost);
            // A gate passes all that the source's lanes take.
            for gate in graph.arcs_into(source).filter(|_| home as usize != source) {
                send(gate, -levels[source], &mut levels);
            }
        }
        // A destination's price is the offer of a free arc from a source, or else what its own level is worth.
        let mut offers = vec![None; graph.nodes()];
        for (arc, _) in used
            .iter()
            .filter(|(arc, flow)| *flow < arc.capacity && market.curve(arc.tail as usize).is_none())
        {
            offers[arc.head as usize] = Some((arc.cost + prices[arc.tail as usize]) / arc.gain);
        }
        for (node, curve) in graph.destinations().zip(&market.destinations) {
            let (least, most) = market.ranges[node];
            prices[node] =
                offers[node].unwrap_or_else(|| -curve.slope(levels[node].max(least).min(most)));
        }
        let is_finite =
            prices.iter().chain(&on_arc).chain(&levels).all(|number| number.is_finite());
        is_finite.then_some(Guess { prices, flows: used, error: ERROR * market.scale })
    }
}
