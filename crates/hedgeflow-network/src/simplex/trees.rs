//! The nodes of the basis, tree by tree.

use std::ops::Range;

use super::forest::{Branch, Forest, NONE};

#[derive(Clone, Default)]
pub(super) struct Trees {
    /// Each tree's root, and then its other nodes, each after its parent.
    pub order: Vec<u32>,
    starts: Vec<u32>,
    /// The tree of each node.
    pub of: Vec<u32>,
    /// How far a node's price moves with its root's, which is also what the root gives for a unit there.
    pub factors: Vec<f64>,
    inner: Vec<u32>,
}

impl Trees {
    /// Sorts the nodes into their trees, and brings all their prices up to date.
    pub fn survey(&mut self, forest: &mut Forest) {
        let Self { order, starts, of, factors, inner } = self;
        of.resize(forest.links.len(), 0);
        factors.resize(forest.links.len(), 1.0);
        starts.clear();
        inner.clear();
        let nodes = 0..forest.ground;
        for root in nodes.clone().filter(|&node| !forest.is_leaf(node) && forest.is_root(node)) {
            let (tree, first) = (starts.len() as u32, inner.len());
            (of[root as usize], factors[root as usize]) = (tree, 1.0);
            inner.push(root);
            let mut done = first;
            while let Some(&node) = inner.get(done) {
                done += 1;
                let mut child = forest.branches[node as usize].child;
                while child != NONE {
                    let Branch { next, factor, .. } = forest.branches[child as usize];
                    if child != root {
                        (of[child as usize], factors[child as usize]) =
                            (tree, factor * factors[node as usize]);
                        inner.push(child);
                    }
                    child = next;
                }
            }
            starts.push((done - first) as u32);
        }
        for node in nodes.clone() {
            if forest.is_leaf(node) {
                forest.refresh(node);
                let Branch { parent, factor, .. } = forest.branches[node as usize];
                (of[node as usize], factors[node as usize]) =
                    (of[parent as usize], factor * factors[parent as usize]);
                starts[of[node as usize] as usize] += 1;
            }
        }
        // Each count becomes the end of its tree, and falls to the start as the tree is filled from the back.
        (1..starts.len()).for_each(|tree| starts[tree] += starts[tree - 1]);
        order.resize(nodes.len(), 0);
        let leaves = nodes.clone().filter(|&node| forest.is_leaf(node));
        for node in inner.iter().copied().chain(leaves).rev() {
            let start = &mut starts[of[node as usize] as usize];
            *start -= 1;
            order[*start as usize] = node;
        }
        starts.push(nodes.len() as u32);
    }

    /// Where each tree lies in `order`.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|ends| ends[0] as usize..ends[1] as usize)
    }

    pub fn each(&self) -> impl Iterator<Item = &[u32]> {
        self.ranges().map(|range| &self.order[range])
    }
}
