//! One pivot: more or less flow on an arc outside the basis, until some arc reaches a bound.
//!
//! Each end of the arc passes its *need* up to its parent, times its factor. Without gains the two
//! needs cancel where their paths meet. With gains the rest goes on to the ground, or round a loop
//! whose factors multiply to `G`, which takes `need / (1 − G)`.
//!
//! Of arcs that reach a bound together, the first along the flow leaves. Every node can then still get
//! more from its root, which is Cunningham's (1976) rule against cycling.

use super::forest::{Forest, Link};

/// Needs that cancel to within this share of their size have cancelled.
const CANCELLED: f64 = 1e-11;

/// A node whose arc changes.
#[derive(Clone, Copy)]
struct Change {
    node: u32,
    /// The end of the entering arc that hangs from it.
    end: u32,
    /// What its arc must bring it for each unit of the step.
    need: f64,
    /// Whether both ends hang from it.
    is_shared: bool,
}

#[derive(Clone, Default)]
pub(super) struct Pivot {
    changes: Vec<Change>,
    is_in_one_tree: bool,
    /// The largest flow that has been set or moved since the flows were last worked out afresh.
    pub largest: f64,
}

/// Nothing limits the flow.
pub(super) struct Unbounded;

impl Pivot {
    /// Moves the flow of `entering` away from the bound that it is on. Returns the link that ends
    /// outside the basis, with its flow on a bound: it may be the same one.
    pub fn run(
        &mut self,
        forest: &mut Forest,
        mut entering: Link,
        rises: bool,
    ) -> Result<Link, Unbounded> {
        let (arc, sign) = (entering.arc, if rises { 1.0 } else { -1.0 });
        self.trace(forest, [(arc.tail, sign), (arc.head, -sign * arc.gain)]);
        let mut step =
            if rises { arc.capacity - entering.flow } else { entering.flow - entering.least };
        let mut leaving = None;
        for change in &self.changes {
            let (link, rate) =
                (&forest.links[change.node as usize], change.need * forest.rate(change.node));
            let bound = if rate > 0.0 { link.arc.capacity } else { link.least };
            let room = (bound - link.flow) / rate;
            if room < step || (room == step && change.need > 0.0) {
                (step, leaving) = (room, Some((change, bound)));
            }
        }
        if step == f64::INFINITY {
            return Err(Unbounded);
        } else if step > 0.0 {
            self.largest = self.largest.max(step);
            for change in &self.changes {
                let rate = change.need * forest.rate(change.node);
                let link = &mut forest.links[change.node as usize];
                link.flow = within(link, link.flow + step * rate);
            }
        }
        let Some((&Change { node, end, is_shared, .. }, bound)) = leaving else {
            return Ok(Link {
                flow: if rises { arc.capacity } else { entering.least },
                ..entering
            });
        };
        entering.flow = within(&entering, entering.flow + sign * step);
        // If the other end hangs from the arc that leaves too, the entering one closes a loop.
        let closes = is_shared || self.is_in_one_tree && forest.is_on_loop(node);
        let left = forest.rehang(end, entering, node);
        forest.reprice(end, closes);
        Ok(Link { flow: bound, ..left })
    }

    /// Lists the changes that meet a need at each of two nodes.
    fn trace(&mut self, forest: &mut Forest, ends: [(u32, f64); 2]) {
        self.changes.clear();
        let [mut a, mut b] =
            ends.map(|(node, need)| Change { node, end: node, need, is_shared: false });
        forest.refresh(a.node);
        forest.refresh(b.node);
        let depth = |change: &Change| forest.branches[change.node as usize].depth;
        while a.node != b.node {
            if depth(&a) >= depth(&b) {
                a = self.climb(forest, a);
            } else {
                b = self.climb(forest, b);
            }
        }
        self.is_in_one_tree = a.node != forest.ground;
        let mut both = Change { need: a.need + b.need, is_shared: true, ..a };
        if both.need.abs() > CANCELLED * a.need.abs() {
            while both.node != forest.ground {
                both = self.climb(forest, both);
            }
        }
    }

    /// Notes a change, and returns the need that it passes up.
    #[inline(always)]
    fn climb(&mut self, forest: &Forest, change: Change) -> Change {
        let branch = &forest.branches[change.node as usize];
        if branch.depth == 1 && branch.parent != forest.ground {
            self.go_round(forest, change);
            return Change { node: forest.ground, ..change };
        }
        self.changes.push(change);
        Change { node: branch.parent, need: change.need * branch.factor, ..change }
    }

    /// Meets a need at the root of a loop. Part of the loop may be among the changes already.
    #[cold]
    fn go_round(&mut self, forest: &Forest, root: Change) {
        let branch = |node: u32| &forest.branches[node as usize];
        let gain: f64 = forest.round(root.node).map(|node| branch(node).factor).product();
        let mut need = root.need / (1.0 - gain);
        // Both the changes and the loop run towards the root, so one pass finds all that are in both.
        let (count, mut at) = (self.changes.len(), 0);
        for node in forest.round(root.node) {
            match self.changes[at..count].iter().position(|change| change.node == node) {
                Some(found) => {
                    at += found;
                    let change = &mut self.changes[at];
                    let sum = change.need + need;
                    change.need = if sum.abs() > CANCELLED * need.abs() { sum } else { 0.0 };
                }
                None => self.changes.push(Change { node, need, ..root }),
            }
            need *= branch(node).factor;
        }
        self.changes.retain(|change| change.need != 0.0);
    }
}

/// Rounding must not take a flow past its bounds.
#[inline(always)]
fn within(link: &Link, flow: f64) -> f64 {
    let flow = if flow < link.least { link.least } else { flow };
    if flow > link.arc.capacity { link.arc.capacity } else { flow }
}
