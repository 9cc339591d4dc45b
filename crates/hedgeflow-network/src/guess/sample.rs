//! A sample of the sinks, which stands for all while the smoothing is coarse.
//!
//! A sink is drawn with a chance in proportion to its size, and stands for as many like it as that
//! takes. A larger sample holds every smaller one.

use crate::problem::{Market, median};

/// Multiples of the golden ratio spread evenly between whole numbers, so they make an even sample.
const GOLDEN: f64 = 0.618_033_988_749_895;
/// A sink's size follows its demand within these multiples of a typical one, which keeps the Hessian level.
const SIZES: (f64, f64) = (0.1, 10.0);
/// A typical delivery is at most this many times the goods for each sink.
const MOST_DELIVERED: f64 = 2.0;

pub(super) struct Sinks {
    pub nodes: Vec<u32>,
    /// What each wants at a typical price.
    wants: Vec<f64>,
    pub typical: f64,
    pub total: f64,
}

impl Sinks {
    pub fn new(market: &Market) -> Self {
        let graph = &market.graph;
        let receives = |&node: &usize| graph.is_sink[node] && !graph.inflow(node).tails.is_empty();
        let nodes: Vec<u32> =
            graph.destinations().filter(receives).map(|node| node as u32).collect();
        let want = |&node: &u32| market.level_at(node as usize, market.scale).min(market.goods);
        let wants =
            graph.map_parts(&nodes, 0, &|part| part.iter().map(want).collect::<Vec<_>>()).concat();
        let average = market.goods / market.destinations.len() as f64;
        let typical = median(wants.iter().copied())
            .map_or(average, |want| want.min(MOST_DELIVERED * average));
        Self { total: wants.iter().sum(), nodes, wants, typical }
    }

    /// `(node, size, count)` for about this many sinks.
    pub fn draw(&self, wanted: f64) -> Vec<(u32, f64, f64)> {
        let (all, mean) = (self.nodes.len() as f64, self.total / self.nodes.len() as f64);
        let chance = |want: f64| {
            if wanted < all && mean > 0.0 { (want / mean).max(SIZES.0) * wanted / all } else { 1.0 }
        };
        let (mut drawn, mut left, mut found) = (Vec::new(), self.total, 0.0);
        for (&node, &want) in self.nodes.iter().zip(&self.wants) {
            let chance = chance(want).min(1.0);
            if (f64::from(node) * GOLDEN).fract() < chance {
                drawn.push((
                    node,
                    want.clamp(SIZES.0 * self.typical, SIZES.1 * self.typical),
                    1.0 / chance,
                ));
                if chance < 1.0 { found += want / chance } else { left -= want }
            }
        }
        // The sample must want as much as the whole, or stock that just meets demand would not.
        for (_, _, count) in drawn.iter_mut().filter(|sink| sink.2 > 1.0 && found > 0.0) {
            *count *= left / found;
        }
        drawn
    }
}
