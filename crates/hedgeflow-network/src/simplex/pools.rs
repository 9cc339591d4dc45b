//! Lets a few arcs stand for the many smooth curves of a large tree.
//!
//! When a tree's price moves, every smooth node in it wants a little more or less, and a pivot for each
//! would be slow. So neighbours are pooled. A pool whose demand falls at the rate `E` has arcs to and from the
//! ground, each of which carries `E` times a step in price. The nodes themselves keep their levels,
//! unless the price passes all those steps, and get their share when the tree is next balanced.

use super::basis::{Basis, STRAYED};
use super::forest::{Link, OWN, POOL, STAND_IN, stand_in};
use crate::problem::Arc;

/// The prices at which a pool's steps end, in widths from where it began.
const STEPS: [f64; 7] = [0.5, 2.0, 6.0, 18.0, 54.0, 162.0, STRAYED];
/// Steps beyond the first two end within this many typical prices.
const FURTHEST: f64 = 2.0;
/// A tree has about this many pools, and none if it has no more than this many nodes.
const POOLS: f64 = 2.0;
const SMALL_TREE: usize = 6;
/// A root is stiff if it can move by less than this share of what its pool can.
const STIFF: f64 = 1e-3;

impl Basis<'_> {
    /// Starts a round of pivots on pieces of the present width.
    pub fn lay_steps(&mut self, has_pools: bool) {
        let width = self.width;
        self.trees.survey(&mut self.forest);
        let (trees, ground) = (std::mem::take(&mut self.trees), self.forest.ground);
        let steps = &STEPS
            [..STEPS.partition_point(|end| end * width <= FURTHEST * self.market.scale).max(2)];
        let mut pooled = vec![0.0; ground as usize + 1];
        for tree in trees.each() {
            let fall = |basis: &Self, node: usize| {
                basis.steps.answers[node].fall * trees.factors[node].powi(2)
            };
            let share = tree.iter().map(|&node| fall(self, node as usize)).sum::<f64>() / POOLS;
            let may_pool = tree.len() > SMALL_TREE && has_pools;
            for &node in tree.iter().rev() {
                let (at, id) = (node as usize, self.forest.links[node as usize].arc.id);
                let (own, price) = (fall(self, at), self.forest.prices[at]);
                let is_pooled = may_pool && 0.0 < own && own < share;
                let reach = if is_pooled { steps[steps.len() - 1] * width } else { 0.0 };
                self.steps.reset(
                    at,
                    price,
                    width.max(reach).max(self.market.blur(price)),
                    reach,
                    id == OWN,
                );
                pooled[at] += if is_pooled { own } else { 0.0 };
                if node != tree[0] && (pooled[at] < share || self.forest.is_leaf(node)) {
                    pooled[self.forest.branches[at].parent as usize] += pooled[at];
                } else if pooled[at] > 0.0 {
                    // A root that can give nothing would let any other price take over the whole tree.
                    let Link { arc, least, .. } = self.forest.links[at];
                    let amount = width * pooled[at] / trees.factors[at].powi(2);
                    let is_stiff = (id == OWN && arc.capacity - least < STIFF * amount)
                        || (id == STAND_IN && arc.capacity == 0.0);
                    self.add_pool(node, amount, steps, is_stiff);
                }
            }
        }
        self.trees = trees;
    }

    /// `amount` is what the pool takes up when its price moves by `width`.
    fn add_pool(&mut self, node: u32, amount: f64, steps: &[f64], is_root: bool) {
        let (ground, price, width) =
            (self.forest.ground, self.forest.prices[node as usize], self.width);
        let arc =
            |tail, head, cost, capacity| Arc { id: POOL, ..stand_in(tail, head, cost, capacity) };
        if is_root {
            let middle =
                Link::new(arc(ground, node, price, 2.0 * STEPS[0] * amount), STEPS[0] * amount);
            let left = self.forest.rehang(node, middle, node);
            if left.arc.id == OWN {
                self.steps.reset(node as usize, price, width, 0.0, false);
            }
        }
        let mut start = if is_root { STEPS[0] } else { 0.0 };
        for &end in &steps[usize::from(is_root)..] {
            let (rise, capacity) = (0.5 * (start + end) * width, (end - start) * amount);
            self.list.put(&Link::new(arc(ground, node, price + rise, capacity), 0.0));
            self.list.put(&Link::new(arc(node, ground, rise - price, capacity), 0.0));
            start = end;
        }
    }
}
