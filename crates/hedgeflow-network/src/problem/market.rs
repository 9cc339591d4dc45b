//! The network seen through prices: what each place wants at a given price.
//!
//! Nodes are the sources and then the destinations. A node's *level* is its inflow less its
//! outflow, so a source's is minus what it ships. Every node wants a lower level at a higher price.

use super::{ConvexCost, Lanes, Network, Source};
use crate::vectors::vectorised;

/// Prices that differ by this share are the same price. The proved gap ends up of this order.
const PRICE_ROUNDING: f64 = 1e-13;
/// Prices up to this many times the typical one still leave the lanes' costs nine exact digits.
const SANE_PRICES: f64 = 1e4;
/// How many lanes show what a typical one costs.
const SAMPLED_LANES: usize = 1000;

pub(crate) struct Market<'a, C> {
    pub sources: &'a [Source],
    pub lanes: &'a Lanes<'a>,
    pub destinations: &'a [C],
    /// The least and greatest level of each node. Both are finite.
    pub ranges: Vec<(f64, f64)>,
    /// The price of each node if no stock were scarce.
    pub free_prices: Vec<f64>,
    /// What each destination wants at that price.
    pub wants: Vec<f64>,
    /// The cost of a typical lane, unless all are free.
    pub freight: Option<f64>,
    /// A typical price, above 0.
    pub scale: f64,
}

impl<'a, C: ConvexCost> Market<'a, C> {
    pub fn new(network: &Network<'a, C>) -> Self {
        let &Network { sources, lanes, destinations } = network;
        let total: f64 = sources.iter().map(|source| source.stock).sum();
        let mut free_prices: Vec<f64> =
            sources.iter().map(|s| if s.ships_all { 0.0 } else { -s.leftover_cost }).collect();
        let blocks = lanes.map_blocks(|block| {
            vectorised(
                #[inline(always)]
                || {
                    let mut found = Vec::with_capacity(block.len());
                    for j in block {
                        let offer = Some(lanes.best_offer(j, &free_prices))
                            .filter(|offer| offer.is_finite())
                            .unwrap_or(0.0);
                        let (least, most) = destinations[j].range();
                        let want = destinations[j].demand_at(offer - PRICE_ROUNDING * offer.abs());
                        found.push((offer, want.min(most).min(total).max(least)));
                    }
                    found
                },
            )
        });
        let (offers, wants): (Vec<f64>, Vec<f64>) = blocks.into_iter().flatten().unzip();
        // No optional stock beyond all that is wanted is ever shipped. Leaving it out keeps a stock
        // of 1e15, meant as "plenty", from swamping the sums.
        let plenty = 2.0 * wants.iter().sum::<f64>();
        let mut ranges: Vec<_> = sources
            .iter()
            .map(|s| if s.ships_all { (-s.stock, -s.stock) } else { (-s.stock.min(plenty), 0.0) })
            .collect();
        let usable: f64 = -ranges.iter().map(|range| range.0).sum::<f64>();
        // Out of reach, so that a destination which wants more still bids its price up.
        let ceiling = if usable > 0.0 { 2.0 * usable } else { 1.0 };
        ranges.extend(
            destinations
                .iter()
                .map(C::range)
                .map(|(least, most)| (least, most.min(ceiling).max(least))),
        );
        let freight = median(offers.iter().copied()).or_else(|| {
            median(lanes.costs.iter().copied().step_by(lanes.costs.len() / SAMPLED_LANES + 1))
        });
        let scale = freight.or_else(|| {
            median(destinations.iter().map(|destination| destination.slope(destination.range().0)))
        });
        free_prices.extend(offers);
        Self {
            sources,
            lanes,
            destinations,
            ranges,
            free_prices,
            wants,
            freight,
            scale: scale.unwrap_or(1.0),
        }
    }

    /// The level that a node wants at `price`.
    #[inline]
    pub fn level_at(&self, node: usize, price: f64) -> f64 {
        let (least, most) = self.ranges[node];
        match self.sources.get(node) {
            Some(source) if price > -source.leftover_cost => least,
            Some(_) => most,
            None if least == most => least,
            None => {
                self.destinations[node - self.sources.len()].demand_at(price).max(least).min(most)
            }
        }
    }

    /// An infeasible problem drives prices towards infinity, where rounding would spoil them. A
    /// feasible one needs none far beyond its lanes' costs and its steepest slope.
    pub fn are_sane(&self, prices: &[f64]) -> bool {
        let are_within =
            |limit: f64| prices.iter().all(|price| price.abs() <= SANE_PRICES * self.scale + limit);
        are_within(0.0)
            || are_within(
                self.destinations
                    .iter()
                    .map(|cost| 2.0 * cost.slope(cost.range().0).abs())
                    .fold(0.0, f64::max),
            )
    }

    /// How far a price of this size is blurred by rounding.
    #[inline]
    pub fn blur(&self, price: f64) -> f64 {
        PRICE_ROUNDING * (price.abs() + self.scale)
    }

    /// The least and greatest level that a node accepts at `price`. They differ visibly only where
    /// its cost is linear with just that slope.
    #[inline]
    pub fn levels_at(&self, node: usize, price: f64) -> (f64, f64) {
        let (a, b) = (
            self.level_at(node, price + self.blur(price)),
            self.level_at(node, price - self.blur(price)),
        );
        (a.min(b), a.max(b))
    }
}

/// The median size of the values that are not 0; of two in the middle, the smaller.
pub(crate) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_normal()).collect();
    let middle = sizes.len().checked_sub(1)? / 2;
    Some(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
}
