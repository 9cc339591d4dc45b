//! The step between rounds. Each node takes the level that its true curve wants, and the levels then fix
//! the flows, from the leaves up.
//!
//! An arc that cannot carry its flow is cut, and a *stand-in* to or from the ground makes up the
//! difference. If none is needed and no arc pulls, the plan is the exact optimum.

use super::basis::{Basis, CANCELLED, NEAR_MISS};
use super::forest::{Link, OWN, stand_in};
use super::steps::own;

/// What a node needs from its own arc in the basis, and the largest of the terms that went into that.
#[derive(Clone, Copy, Default)]
struct Need {
    amount: f64,
    size: f64,
    /// The node below it at which that term arose, if it was not its own.
    largest: Option<u32>,
}

impl Need {
    fn add(&mut self, amount: f64) {
        self.amount += amount;
        if amount.abs() > self.size {
            (self.size, self.largest) = (amount.abs(), None);
        }
    }
}

/// How a round leaves levels and prices for the next.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Levels<'a> {
    /// As they are.
    Kept,
    /// What each node wants at these prices, which each tree then keeps on average.
    Guessed(&'a [f64]),
    /// What each node wants at the prices that balance its tree.
    Balanced,
}

impl Basis<'_> {
    /// Sets the levels and then the flows. Returns the nodes that need a stand-in.
    pub fn balance(&mut self, levels: Levels) -> Vec<u32> {
        self.list.clear();
        let ground = self.forest.ground;
        for node in (0..ground).filter(|_| matches!(levels, Levels::Guessed(_))) {
            if self.forest.branches[node as usize].parent == ground {
                self.forest.reprice(node, false);
            }
        }
        self.trees.survey(&mut self.forest);
        let mut needs = vec![Need::default(); ground as usize + 1];
        let loose = self.loose.iter().map(|link| (&link.arc, link.flow));
        for (arc, flow) in self.list.full().map(|arc| (arc, arc.capacity)).chain(loose) {
            needs[arc.tail as usize].add(flow);
            needs[arc.head as usize].add(-arc.gain * flow);
        }
        let (trees, mut unbalanced) = (std::mem::take(&mut self.trees), Vec::new());
        for tree in trees.each() {
            let root = tree[0] as usize;
            if self.forest.links[root].arc.id == OWN {
                self.steps.levels[root] = self.forest.links[root].flow;
            }
            if let Levels::Guessed(prices) = levels {
                self.recentre(tree, &trees.factors, prices);
            }
        }
        if levels != Levels::Kept {
            self.relevel();
        }
        if levels == Levels::Balanced {
            self.move_prices(&trees, &|node| (needs[node].amount, needs[node].size));
        }
        for tree in trees.each() {
            let has_loop = self.forest.branches[tree[0] as usize].parent != ground;
            tree.iter()
                .for_each(|&node| needs[node as usize].add(self.steps.levels[node as usize]));
            let mut carry = |basis: &mut Self, node: u32, needs: &mut [Need]| {
                unbalanced.extend((!basis.carry(node, needs, levels)).then_some(node));
            };
            if has_loop {
                let mut round: Vec<u32> = self.forest.round(tree[0]).collect();
                let mut sorted = round.clone();
                sorted.sort_unstable();
                for &node in tree.iter().rev().filter(|node| sorted.binary_search(node).is_err()) {
                    carry(self, node, &mut needs);
                }
                self.carry_round(&mut round, &mut needs);
                round.into_iter().for_each(|node| carry(self, node, &mut needs));
            } else {
                tree.iter().rev().for_each(|&node| carry(self, node, &mut needs));
            }
        }
        self.trees = trees;
        self.pivot.largest =
            unbalanced.iter().map(|&node| needs[node as usize].size).fold(0.0, f64::max);
        for node in 0..ground {
            if self.forest.branches[node as usize].parent == ground {
                self.forest.reprice(node, false);
            }
        }
        unbalanced
    }

    /// Has a node's arc meet its need, and passes that on to its parent. If the arc cannot, the node
    /// becomes a root. Returns false if it is left out of balance.
    fn carry(&mut self, node: u32, needs: &mut [Need], levels: Levels) -> bool {
        let (at, ground) = (node as usize, self.forest.ground);
        let (Need { mut amount, size, largest }, branch) = (needs[at], self.forest.branches[at]);
        if branch.parent != ground {
            if amount != 0.0 && amount.abs() <= CANCELLED * size {
                self.shift_rounding(largest, node, std::mem::take(&mut amount));
            }
            let (rate, link) = (self.forest.rate(node), &mut self.forest.links[at]);
            link.flow = (rate * amount).max(0.0).min(link.arc.capacity);
            // An arc stays only if it could bring more, which the rule against cycling needs.
            if link.flow == rate * amount
                && link.flow != if rate > 0.0 { link.arc.capacity } else { 0.0 }
            {
                let parent = &mut needs[branch.parent as usize];
                parent.add(branch.factor * amount);
                if branch.factor * size > parent.size && amount != 0.0 {
                    (parent.size, parent.largest) = (branch.factor * size, largest.or(Some(node)));
                }
                return true;
            }
            let brought = link.flow / rate;
            needs[branch.parent as usize].add(branch.factor * brought);
            self.list.put(link);
            amount -= brought;
        }
        let (price, level) = (self.forest.prices[at], self.steps.levels[at]);
        let (least, most) = match levels {
            Levels::Kept => self.market.ranges[at],
            _ => (self.level_beside(at, 1.0).min(level), self.level_beside(at, -1.0).max(level)),
        };
        let taken = (level - amount).max(least).min(most);
        let short = if taken == level - amount { 0.0 } else { amount + (taken - level) };
        let is_balanced = short.abs() <= NEAR_MISS * size;
        let link = if is_balanced && taken > least {
            Link { arc: own(at, ground as usize, price, most), least, flow: taken }
        } else if is_balanced {
            Link::new(stand_in(ground, node, price, 0.0), 0.0)
        } else if short > 0.0 {
            Link::new(stand_in(ground, node, price, 2.0 * short + self.market.goods), short)
        } else {
            Link::new(stand_in(node, ground, -price, -short), -short)
        };
        self.steps.levels[at] = taken;
        self.forest.rehang(node, link, node);
        if is_balanced && short != 0.0 {
            self.shift_rounding(largest, node, short);
        }
        is_balanced
    }

    /// Has the `largest` node below `top` go without what that is short of. Rounding is of the size of the largest
    /// place in a tree, and can be large beside the limits of a small one.
    fn shift_rounding(&mut self, largest: Option<u32>, top: u32, short: f64) {
        let parent = |&node: &u32| Some(self.forest.branches[node as usize].parent);
        let path: Vec<u32> =
            std::iter::successors(largest, parent).take_while(|&node| node != top).collect();
        path.iter().rev().fold(short, |short, &node| {
            let short = short / self.forest.branches[node as usize].factor;
            let (rate, link) = (self.forest.rate(node), &mut self.forest.links[node as usize]);
            link.flow = (link.flow - rate * short).max(0.0).min(link.arc.capacity);
            short
        });
    }

    /// Has a loop meet the needs of its nodes, and empties `round`. If it cannot, it is cut where it
    /// fails most, and `round` is left in the order in which to [`carry`](Self::carry) the rest.
    fn carry_round(&mut self, round: &mut Vec<u32>, needs: &mut [Need]) {
        let factor = |node: u32| self.forest.branches[node as usize].factor;
        let passed_on =
            |passed: f64, &node: &u32| factor(node) * (passed + needs[node as usize].amount);
        let gain: f64 = round.iter().map(|&node| factor(node)).product();
        let (mut passed, mut worst) = (round.iter().fold(0.0, passed_on) / (1.0 - gain), (0.0, 0));
        for (at, &node) in round.iter().enumerate() {
            let (amount, rate) = (passed + needs[node as usize].amount, self.forest.rate(node));
            let link = &mut self.forest.links[node as usize];
            link.flow = (rate * amount).max(0.0).min(link.arc.capacity);
            let miss = (link.flow - rate * amount).abs();
            worst = if miss > worst.0 { (miss, at) } else { worst };
            passed = self.forest.branches[node as usize].factor * amount;
        }
        if worst.0 == 0.0 {
            return round.clear();
        }
        let cut = round[worst.1];
        let (link, ground) = (self.forest.links[cut as usize], self.forest.ground);
        needs[link.arc.tail as usize].add(link.flow);
        needs[link.arc.head as usize].add(-link.arc.gain * link.flow);
        self.list.put(&link);
        let root = stand_in(ground, cut, self.forest.prices[cut as usize], 0.0);
        self.forest.rehang(cut, Link::new(root, 0.0), cut);
        round.rotate_left(worst.1 + 1);
    }
}
