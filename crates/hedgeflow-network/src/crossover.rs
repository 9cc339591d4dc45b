//! From approximate prices to prices at which a forest of lanes is exactly tight.

use crate::ConvexCost;
use crate::market::Market;
use crate::newton::Guess;

/// Disjoint sets of nodes, each node with a price relative to the root of its set.
pub(crate) struct Trees {
    parents: Vec<usize>,
    offsets: Vec<f64>,
    sizes: Vec<u32>,
}

impl Trees {
    pub fn new(nodes: usize) -> Self {
        Self { parents: (0..nodes).collect(), offsets: vec![0.0; nodes], sizes: vec![1; nodes] }
    }

    fn root(&self, mut node: usize) -> (usize, f64) {
        let mut offset = 0.0;
        while self.parents[node] != node {
            offset += self.offsets[node];
            node = self.parents[node];
        }
        (node, offset)
    }

    /// Records that `to` is dearer than `from` by `cost`. Returns false if they were already joined.
    pub fn join(&mut self, from: usize, to: usize, cost: f64) -> bool {
        let ((a, from_offset), (b, to_offset)) = (self.root(from), self.root(to));
        if a != b {
            let rise = from_offset + cost - to_offset;
            let (child, parent, offset) =
                if self.sizes[a] < self.sizes[b] { (a, b, -rise) } else { (b, a, rise) };
            (self.parents[child], self.offsets[child]) = (parent, offset);
            self.sizes[parent] += self.sizes[child];
        }
        a != b
    }
}

/// Joins the likeliest lanes first. A tree with a source that keeps stock takes its prices from
/// that source; any other keeps the mean price of its destinations.
pub(crate) fn snap<C: ConvexCost>(market: &Market<C>, guess: &mut Guess) {
    let (m, nodes) = (market.sources.len(), guess.prices.len());
    let mut trees = Trees::new(nodes + 1);
    for &source in &guess.keepers {
        trees.join(nodes, source, -market.sources[source].leftover_cost);
    }
    let mut join = |&(_, lane, j): &(f64, usize, usize)| {
        trees.join(market.lanes.sources[lane] as usize, m + j, market.lanes.costs[lane]);
    };
    // A destination's first lane can close no cycle, so only the others need sorting.
    let mut others = Vec::new();
    for lanes in guess.free_lanes.chunk_by_mut(|a, b| a.2 == b.2) {
        lanes.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        join(&lanes[0]);
        others.extend_from_slice(&lanes[1..]);
    }
    others.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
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
