//! Which lanes the exact phase works on: those near to tight, and then any that prove to be needed.

use super::dual_ascent::Ascent;
use crate::problem::{Bottleneck, ConvexCost, Market};
use crate::vectors::vectorised;

/// A stuck group gains this many lanes for each destination at a time, which keeps the list short.
const FEW: usize = 3;

/// Adds to the graph each lane whose offer is within `reach` of its destination's price.
pub(super) fn admit<C: ConvexCost>(market: &Market<C>, ascent: &mut Ascent<C>, reach: f64) {
    let (m, lanes, prices) = (market.sources.len(), market.lanes, &ascent.prices);
    let found = lanes.map_blocks(|block| {
        vectorised(
            #[inline(always)]
            || {
                let mut found = Vec::with_capacity(2 * block.len());
                for j in block {
                    // Without capacities the price is about to fall to the best offer.
                    let price = if lanes.has_capacities() {
                        prices[m + j]
                    } else {
                        prices[m + j].min(lanes.best_offer(j, prices))
                    };
                    lanes.offers_up_to(
                        j,
                        prices,
                        price + reach,
                        #[inline(always)]
                        |lane| found.push((lane as u32, j as u32)),
                    );
                }
                found
            },
        )
    });
    ascent.graph.extend(lanes, found.into_iter().flatten());
}

/// Whether a lane outside the graph offers less than its destination's price.
pub(super) fn is_undercut<C: ConvexCost>(market: &Market<C>, ascent: &Ascent<C>) -> bool {
    let (m, prices, graph) = (market.sources.len(), &ascent.prices, &ascent.graph);
    let found = market.lanes.map_blocks(|block| {
        vectorised(
            #[inline(always)]
            || {
                let mut found = false;
                for j in block {
                    let limit = prices[m + j] - market.blur(prices[m + j]);
                    market.lanes.offers_up_to(
                        j,
                        prices,
                        limit,
                        #[inline(always)]
                        |lane| found |= !graph.has(lane),
                    );
                }
                found
            },
        )
    });
    found.contains(&true)
}

/// Adds the best few lanes, for each destination, that could relieve a stuck group of nodes. If
/// there are none, the group is the reason that no plan exists.
pub(super) fn open_a_way_out<C: ConvexCost>(
    market: &Market<C>,
    ascent: &mut Ascent<C>,
    nodes: &[usize],
    sign: f64,
) -> Option<Bottleneck> {
    let (m, lanes) = (market.sources.len(), market.lanes);
    let mut inside = vec![false; ascent.prices.len()];
    nodes.iter().for_each(|&node| inside[node] = true);
    // The group's own side: its sources if it has a surplus, else its destinations.
    let mut touched = vec![false; inside.len()];
    let (mut found, mut ways, mut through_lanes) = (Vec::new(), Vec::new(), 0.0);
    for j in (0..market.destinations.len()).filter(|&j| sign > 0.0 || inside[m + j]) {
        ways.clear();
        for lane in lanes.of(j) {
            let source = lanes.sources[lane] as usize;
            let (own, other) = if sign > 0.0 { (source, m + j) } else { (m + j, source) };
            touched[other] |= inside[own];
            if inside[own] && !inside[other] {
                through_lanes += lanes.capacity(lane);
                ways.extend(
                    (!ascent.graph.has(lane))
                        .then(|| (lanes.costs[lane] + ascent.prices[source], lane)),
                );
            }
        }
        if ways.len() > FEW {
            ways.select_nth_unstable_by(FEW, |a, b| a.0.total_cmp(&b.0));
        }
        found.extend(ways.iter().take(FEW).map(|way| (way.1 as u32, j as u32)));
    }
    if !found.is_empty() {
        ascent.graph.extend(lanes, found);
        return None;
    }
    let list = |marks: &[bool]| (0..marks.len()).filter(|&at| marks[at]).collect::<Vec<_>>();
    let (mut sources, mut destinations) = (list(&inside[..m]), list(&inside[m..]));
    let stock_of =
        |sources: &[usize]| sources.iter().fold(0.0, |sum, &i| sum + market.sources[i].stock);
    Some(if sign > 0.0 {
        sources.retain(|&i| market.sources[i].ships_all);
        let room = destinations
            .iter()
            .fold(through_lanes, |sum, &j| sum + market.destinations[j].range().1);
        Bottleneck::Surplus {
            stock: stock_of(&sources),
            room,
            sources,
            destinations: list(&touched[m..]),
        }
    } else {
        destinations.retain(|&j| market.destinations[j].range().0 > 0.0);
        let needed = destinations.iter().map(|&j| market.destinations[j].range().0).sum();
        Bottleneck::Shortage {
            needed,
            available: stock_of(&sources) + through_lanes,
            destinations,
            sources: list(&touched[..m]),
        }
    })
}
