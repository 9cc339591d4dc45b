//! From approximate prices to prices at which a forest of lanes is exactly tight:
//! `destination's price = cost + source's price` on each of them.

use super::Guess;
use crate::problem::{ConvexCost, Market};
use crate::trees::Trees;

/// Joins the likeliest lanes first. A tree with a source that keeps stock takes its prices from
/// that source; any other keeps the mean price of its destinations.
pub(super) fn snap<C: ConvexCost>(market: &Market<C>, guess: &mut Guess) {
    let (m, nodes) = (market.sources.len(), guess.prices.len());
    let mut trees = Trees::new(nodes + 1);
    for &source in &guess.keepers {
        trees.join(nodes, source, -market.sources[source].leftover_cost);
    }
    let mut join = |&(_, lane, j): &(f64, usize, usize)| {
        trees.join(market.lanes.sources[lane] as usize, m + j, market.lanes.costs[lane]);
    };
    // A destination's first lane can close no cycle, so only the others need sorting.
    let largest_first = |a: &(f64, usize, usize), b: &(f64, usize, usize)| b.0.total_cmp(&a.0);
    let mut others = Vec::new();
    for lanes in guess.free_lanes.chunk_by_mut(|a, b| a.2 == b.2) {
        lanes.sort_unstable_by(largest_first);
        join(&lanes[0]);
        others.extend_from_slice(&lanes[1..]);
    }
    others.sort_unstable_by(largest_first);
    others.iter().for_each(join);

    let places: Vec<(usize, f64)> = (0..=nodes).map(|node| trees.root(node)).collect();
    let mut means = vec![(0.0, 0.0); nodes + 1];
    for (&(root, offset), price) in places[m..].iter().zip(&guess.prices[m..]) {
        means[root] = (means[root].0 + price - offset, means[root].1 + 1.0);
    }
    means[places[nodes].0] = (-places[nodes].1, 1.0);
    for (&(root, offset), price) in places.iter().zip(&mut guess.prices) {
        if means[root].1 > 0.0 {
            *price = means[root].0 / means[root].1 + offset;
        }
    }
    for &source in &guess.keepers {
        guess.prices[source] = -market.sources[source].leftover_cost;
    }
}
