//! The basis: every node hangs by one arc, from another node or from the *ground*.
//!
//! The arc is tight, which fixes the node's price, and says what its parent must give for each unit
//! that it brings:
//!
//! ```text
//! price = offset + factor · parent's price,    (offset, factor) = (cost / gain, 1 / gain) if the arc leaves the parent,
//!                                                                 (−cost, gain)           if it reaches the parent
//! ```
//!
//! The ground's price is 0. With gains, parents may also run in a loop, whose prices fix themselves.
//! A *root* hangs from the ground, or is the one node chosen from a loop.
//!
//! Most nodes have no child. Their parents do not list them, and their prices are worked out
//! when asked for. So a pivot takes time in proportion to the nodes that have children, and not to all.

use crate::problem::{Arc, Graph};

/// No node.
pub(super) const NONE: u32 = u32::MAX;
/// The number of a node's own arc to the ground, whose flow is its level.
pub(super) const OWN: u32 = u32::MAX;
/// The number of an arc from or to the ground that makes up for an imbalance.
pub(super) const STAND_IN: u32 = u32::MAX - 1;
/// The number of an arc from or to the ground that stands for many smooth curves. Lanes and gates come below it.
pub(super) const POOL: u32 = u32::MAX - 2;

/// An arc, the bounds on its flow, and that flow.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    pub arc: Arc,
    pub least: f64,
    pub flow: f64,
}

impl Link {
    pub fn new(arc: Arc, flow: f64) -> Self {
        Self { arc, least: 0.0, flow }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Branch {
    pub offset: f64,
    pub factor: f64,
    pub parent: u32,
    /// 1 for a root. It is stale on a node that is not listed.
    pub depth: u32,
    pub child: u32,
    pub next: u32,
    previous: u32,
    is_listed: bool,
    /// How many nodes hang from it, listed or not.
    children: u32,
}

#[derive(Clone)]
pub(super) struct Forest {
    pub branches: Vec<Branch>,
    pub links: Vec<Link>,
    /// Stale on a node that is not listed, until [`refresh`](Self::refresh).
    pub prices: Vec<f64>,
    pub ground: u32,
    has_gains: bool,
    queue: Vec<u32>,
}

impl Forest {
    /// Every node is a root, at its price.
    pub fn new(graph: &Graph, mut prices: Vec<f64>) -> Self {
        let ground = graph.nodes() as u32;
        prices.push(0.0);
        let branch = |(node, &offset): (usize, &f64)| Branch {
            offset,
            factor: 1.0,
            parent: ground,
            depth: u32::from(node != ground as usize),
            child: NONE,
            next: NONE,
            previous: NONE,
            is_listed: false,
            children: if node == ground as usize { ground } else { 0 },
        };
        let link = |node: u32| Link::new(stand_in(ground, node, prices[node as usize], 0.0), 0.0);
        Self {
            branches: prices.iter().enumerate().map(branch).collect(),
            links: (0..ground).map(link).collect(),
            prices,
            ground,
            has_gains: graph.lanes.gains.is_some(),
            queue: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn price(&self, node: u32) -> f64 {
        let branch = &self.branches[node as usize];
        branch.offset + branch.factor * self.prices[branch.parent as usize]
    }

    /// Works out the price and depth of a node that may not be listed.
    #[inline(always)]
    pub fn refresh(&mut self, node: u32) {
        let Branch { is_listed, parent, .. } = self.branches[node as usize];
        if !is_listed && parent != self.ground {
            self.prices[node as usize] = self.price(node);
            self.branches[node as usize].depth = self.branches[parent as usize].depth + 1;
        }
    }

    /// Whether a node is a root. Its depth must not be stale.
    #[inline(always)]
    pub fn is_root(&self, node: u32) -> bool {
        self.branches[node as usize].depth == 1
    }

    /// Whether a node hangs from another, and none from it.
    #[inline(always)]
    pub fn is_leaf(&self, node: u32) -> bool {
        let branch = &self.branches[node as usize];
        !branch.is_listed && branch.parent != self.ground
    }

    /// How much a node's arc carries for each unit that it brings to the node.
    #[inline(always)]
    pub fn rate(&self, node: u32) -> f64 {
        let is_inward = self.links[node as usize].arc.head == node;
        if is_inward { self.branches[node as usize].factor } else { -1.0 }
    }

    /// Hangs `node` by `link`, and returns the link of `cut`, which is the node itself or one that it
    /// hangs from. The nodes between them turn over. Prices are left to [`reprice`](Self::reprice).
    pub fn rehang(&mut self, mut node: u32, mut link: Link, cut: u32) -> Link {
        loop {
            let (old_parent, arc) = (self.branches[node as usize].parent, link.arc);
            self.set_listed(node, false);
            let branch = &mut self.branches[node as usize];
            (branch.parent, branch.offset, branch.factor) = match arc.head == node {
                true if arc.gain == 1.0 => (arc.tail, arc.cost, 1.0),
                true => (arc.tail, arc.cost / arc.gain, 1.0 / arc.gain),
                false => (arc.head, -arc.cost, arc.gain),
            };
            let parent = branch.parent;
            self.branches[old_parent as usize].children -= 1;
            self.branches[parent as usize].children += 1;
            self.relist(node);
            self.relist(parent);
            link = std::mem::replace(&mut self.links[node as usize], link);
            if node == cut {
                self.relist(old_parent);
                return link;
            }
            node = old_parent;
        }
    }

    /// Lists a node among its parent's children if any other price can depend on its own.
    #[inline(always)]
    fn relist(&mut self, node: u32) {
        let Branch { parent, children, .. } = self.branches[node as usize];
        self.set_listed(node, parent != self.ground && children > 0);
    }

    #[inline(always)]
    fn set_listed(&mut self, node: u32, is_listed: bool) {
        let branches = &mut self.branches;
        let Branch { parent, next, previous, is_listed: was_listed, .. } = branches[node as usize];
        if is_listed == was_listed {
            return;
        }
        branches[node as usize].is_listed = is_listed;
        if is_listed {
            let first = std::mem::replace(&mut branches[parent as usize].child, node);
            (branches[node as usize].previous, branches[node as usize].next) = (NONE, first);
            if first != NONE {
                branches[first as usize].previous = node;
            }
        } else {
            match previous {
                NONE => branches[parent as usize].child = next,
                _ => branches[previous as usize].next = next,
            }
            if next != NONE {
                branches[next as usize].previous = previous;
            }
        }
    }

    /// The nodes of a loop, from `root` round by their parents.
    pub fn round(&self, root: u32) -> impl Iterator<Item = u32> {
        let parent = move |&node: &u32| Some(self.branches[node as usize].parent);
        std::iter::successors(Some(root), move |node| parent(node).filter(|&next| next != root))
    }

    /// The depths from `node` up must not be stale.
    pub fn is_on_loop(&self, node: u32) -> bool {
        let parent = |node: u32| self.branches[node as usize].parent;
        self.has_gains && {
            let root = (1..self.branches[node as usize].depth).fold(node, |node, _| parent(node));
            parent(root) != self.ground && self.round(root).any(|other| other == node)
        }
    }

    /// Works out the prices and depths from `top` down. If it is on a loop, it becomes the root.
    pub fn reprice(&mut self, top: u32, is_on_loop: bool) {
        let (price, depth) = if is_on_loop {
            let (offset, factor) = self.round(top).fold((0.0, 1.0), |(offset, factor), node| {
                let branch = &self.branches[node as usize];
                (offset + factor * branch.offset, factor * branch.factor)
            });
            (offset / (1.0 - factor), 1)
        } else {
            let parent = self.branches[top as usize].parent;
            (self.price(top), self.branches[parent as usize].depth + 1)
        };
        (self.prices[top as usize], self.branches[top as usize].depth) = (price, depth);
        let Self { branches, prices, queue, .. } = self;
        queue.clear();
        queue.push(top);
        let mut done = 0;
        while let Some(&node) = queue.get(done) {
            done += 1;
            let Branch { mut child, depth, .. } = branches[node as usize];
            let price = prices[node as usize];
            while child != NONE {
                let branch = &mut branches[child as usize];
                if child != top {
                    branch.depth = depth + 1;
                    prices[child as usize] = branch.offset + branch.factor * price;
                    queue.push(child);
                }
                child = branch.next;
            }
        }
    }
}

/// An arc that brings goods from the ground or takes them there, at this value.
pub(super) fn stand_in(tail: u32, head: u32, cost: f64, capacity: f64) -> Arc {
    Arc { id: STAND_IN, tail, head, cost, gain: 1.0, capacity }
}
