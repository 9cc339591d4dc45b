//! The network seen through prices: what each node wants at a given price.
//!
//! A node's *level* is its inflow less its outflow, so a plain source's is minus what it ships. Every
//! node wants a lower level at a higher price.

use super::{ConvexCost, Error, Graph, Network, Source};

/// Prices that differ by this share are the same price. The proved gap ends up of this order.
pub(crate) const PRICE_ROUNDING: f64 = 1e-13;
/// How many destinations show what a typical lane costs.
const SAMPLED: usize = 64;
/// A cycle whose gain is within this of 1 for each lane keeps its goods, as 0.8 × 1.25 does.
const GAIN_ROUNDING: f64 = 1e-12;

pub(crate) struct Market<'a> {
    pub sources: &'a [Source],
    pub graph: Graph<'a>,
    pub destinations: Vec<&'a dyn ConvexCost>,
    /// The least and greatest level of each node. Both are finite.
    pub ranges: Vec<(f64, f64)>,
    /// No plan gives any node a higher level than this.
    pub goods: f64,
    /// The cost of a typical lane, unless all are free.
    pub freight: Option<f64>,
    /// A typical price, above 0.
    pub scale: f64,
}

impl<'a> Market<'a> {
    pub fn new<C: ConvexCost>(network: &Network<'a, C>) -> Result<Self, Error> {
        let destinations = network.destinations.iter().map(|cost| cost as _).collect();
        Self::of(network.sources, Graph::new(network.sources, network.lanes), destinations)
    }

    fn of(
        sources: &'a [Source],
        graph: Graph<'a>,
        destinations: Vec<&'a dyn ConvexCost>,
    ) -> Result<Self, Error> {
        let mut ranges = vec![(0.0, 0.0); graph.nodes()];
        for (source, &home) in sources.iter().zip(&graph.homes) {
            let receives = !graph.inflow(home as usize).tails.is_empty();
            let most = if receives { f64::INFINITY } else { 0.0 };
            ranges[home as usize] =
                (-source.stock, if source.ships_all { -source.stock } else { most });
        }
        graph
            .destinations()
            .zip(&destinations)
            .for_each(|(node, cost)| ranges[node] = cost.range());
        let goods = most_goods(&graph, &ranges)?;
        // Out of reach, so that a node which wants more still bids its price up.
        let ceiling = if goods > 0.0 { 2.0 * goods } else { 1.0 };
        ranges.iter_mut().for_each(|(least, most)| *most = most.min(ceiling).max(*least));

        let sampled = || graph.destinations().step_by(destinations.len() / SAMPLED + 1);
        let costs = |node: usize| graph.inflow(node).costs.iter().copied();
        let freight = median(sampled().filter_map(|node| costs(node).reduce(f64::min)))
            .or_else(|| median(sampled().flat_map(costs)));
        // The steeper end of a curve could blur away the slope at the other.
        let gentler = |(cost, &(least, most)): (&&dyn ConvexCost, &(f64, f64))| {
            median([least, most].map(|end| cost.slope(end)).into_iter())
        };
        let curves = || destinations.iter().zip(&ranges[sources.len()..]);
        let scale = freight.or_else(|| median(curves().filter_map(gentler))).unwrap_or(1.0);
        Ok(Self { sources, graph, destinations, ranges, goods, freight, scale })
    }

    /// A destination's cost.
    #[inline]
    pub fn curve(&self, node: usize) -> Option<&'a dyn ConvexCost> {
        self.destinations.get(node.wrapping_sub(self.sources.len())).copied()
    }

    /// What a node that is no destination would give for a unit to keep.
    #[inline]
    pub fn floor(&self, node: usize) -> f64 {
        let source = self.graph.source_at(node).map(|source| &self.sources[source]);
        source.filter(|source| !source.ships_all).map_or(0.0, |source| -source.leftover_cost)
    }

    /// The level that a node wants at `price`.
    #[inline]
    pub fn level_at(&self, node: usize, price: f64) -> f64 {
        let (least, most) = self.ranges[node];
        match self.curve(node) {
            _ if least == most => least,
            Some(curve) => curve.demand_at(price).max(least).min(most),
            None if price > self.floor(node) => least,
            None => most,
        }
    }

    /// How far a price of this size is blurred by rounding.
    #[inline]
    pub fn blur(&self, price: f64) -> f64 {
        PRICE_ROUNDING * (price.abs() + self.scale)
    }
}

/// Give each node a weight `w ≥ 1`, with `w(tail) ≥ gain · w(head)` on every arc that has no limit.
/// Only the arcs with a limit can then raise `Σ w · level`, so no level is above
///
/// ```text
/// Σ over nodes of w · (−least level)⁺  +  Σ over arcs of capacity · (gain · w(head) − w(tail))⁺
/// ```
fn most_goods(graph: &Graph, ranges: &[(f64, f64)]) -> Result<f64, Error> {
    let (mut weights, mut made) = (vec![1.0; ranges.len()], 0.0);
    let arcs = || (0..ranges.len()).flat_map(|node| graph.arcs_into(node));
    let gains = graph.lanes.gains.as_deref().unwrap_or(&[]);
    if gains.iter().fold(false, |any, &gain| any | (gain > 1.0)) {
        // Bellman and Ford's method. No path has more arcs than there are nodes that arcs leave.
        let mut passes = 0..=graph.is_sink.iter().filter(|&&is_sink| !is_sink).count();
        let mut raise = || {
            arcs().filter(|arc| arc.capacity.is_infinite()).fold(false, |any, arc| {
                let wanted = arc.gain * weights[arc.head as usize];
                let weight = &mut weights[arc.tail as usize];
                let is_low = wanted > *weight * (1.0 + GAIN_ROUNDING);
                *weight = if is_low { wanted } else { *weight };
                any | is_low
            })
        };
        while raise() {
            passes.next().ok_or(Error("a cycle of lanes makes goods without limit".into()))?;
        }
        for arc in arcs().filter(|arc| arc.capacity.is_finite()) {
            let rise = arc.gain * weights[arc.head as usize] - weights[arc.tail as usize];
            made += arc.capacity * rise.max(0.0);
        }
    }
    let held: f64 = ranges.iter().zip(weights).map(|(range, w)| w * (-range.0).max(0.0)).sum();
    Some(held + made)
        .filter(|goods| goods.is_finite())
        .ok_or(Error("the stock, or what lanes make of it, is too large to count".into()))
}

/// The median size of the values that are not 0; of two in the middle, the smaller.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_normal()).collect();
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}
