//! Sets each node's level by its true curve, and moves each tree to the price at which it balances.

use super::basis::Basis;
use super::steps::{Answer, WIDENING};
use super::tree_price::{Member, Start, search};

/// How fast demand falls is measured over this many blurs of the price.
const PROBE: f64 = 1e6;
/// A tree's price moves by at most this many times the widest cell that its nodes ended a round in.
/// The round cannot have been much further off, and any more is likely to pass an arc that should enter.
const TRUST: f64 = 2.0;

impl Basis<'_> {
    /// The level that a node wants this many blurs above its price.
    pub fn level_beside(&self, node: usize, blurs: f64) -> f64 {
        let price = self.forest.prices[node];
        crate::stat(9, 1);
        self.market.level_at(node, price + blurs * self.market.blur(price))
    }

    /// Gives each node, of the levels that it accepts at its price, the nearest to its own. Where it
    /// accepts a range, a level from a guess or from pivots moves to an end of that, since it may not be whole.
    pub fn relevel(&mut self) {
        let is_stale = |&node: &u32| {
            let Answer { price, level, .. } = self.steps.answers[node as usize];
            price != self.forest.prices[node as usize] || level != self.steps.levels[node as usize]
        };
        let stale: Vec<u32> = (0..self.forest.ground).filter(is_stale).collect();
        let answer = |&node: &u32| {
            let (node, price) = (node as usize, self.forest.prices[node as usize]);
            let (level, least) = (self.steps.levels[node], self.level_beside(node, 1.0));
            let has_moved = self.market.curve(node).is_some() && least != level;
            let fall = if has_moved {
                (least - self.level_beside(node, PROBE)) / (PROBE * self.market.blur(price))
            } else {
                0.0
            };
            let most =
                if level <= least || fall > 0.0 { least } else { self.level_beside(node, -1.0) };
            let is_kept = level == self.steps.answers[node].level && level < most;
            let level = if is_kept {
                level.max(least)
            } else if level - least < most - level {
                least
            } else {
                most
            };
            Answer { price, level, fall }
        };
        let answers = self
            .market
            .graph
            .map_parts(&stale, 0, &|part| part.iter().map(answer).collect::<Vec<_>>());
        for (&node, &answer) in stale.iter().zip(answers.iter().flatten()) {
            (self.steps.answers[node as usize], self.steps.levels[node as usize]) =
                (answer, answer.level);
        }
    }

    /// Moves a tree's prices to lie around the guessed ones, unless its root keeps stock.
    pub fn recentre(&mut self, tree: &[u32], factors: &[f64], guessed: &[f64]) {
        if !self.keeps_stock(tree[0] as usize) {
            let miss = |&node: &u32| {
                (guessed[node as usize] - self.forest.prices[node as usize])
                    / factors[node as usize]
            };
            self.shift(tree, tree.iter().map(miss).sum::<f64>() / tree.len() as f64);
        }
    }

    /// Whether a node is a source that has stock left, at a price at which it would keep that.
    pub fn keeps_stock(&self, node: usize) -> bool {
        let market = self.market;
        market.curve(node).is_none()
            && self.steps.levels[node] > market.ranges[node].0
            && self.forest.prices[node] <= market.floor(node)
    }

    fn shift(&mut self, tree: &[u32], by: f64) {
        self.forest.prices[tree[0] as usize] += by;
        for &node in &tree[1..] {
            self.forest.prices[node as usize] = self.forest.price(node);
        }
    }

    /// `needs` gives what each node's full arcs take from it, and the size of that.
    pub fn move_price(
        &mut self,
        tree: &[u32],
        factors: &[f64],
        needs: impl Fn(usize) -> (f64, f64),
    ) {
        let (mut start, mut moved) = (Start { excess: 0.0, size: 0.0, fall: 0.0 }, 0.0f64);
        for node in tree.iter().map(|&node| node as usize) {
            let (level, need, factor) = (self.steps.levels[node], needs(node), factors[node]);
            start.excess += factor * (level + need.0);
            start.size += factor * (level.abs() + need.1);
            start.fall += factor * factor * self.steps.answers[node].fall;
            moved = moved.max((self.forest.prices[node] - self.steps.centre(node)).abs() / factor);
        }
        let (root, sign) = (tree[0] as usize, start.excess.signum());
        if start.is_balanced(start.excess)
            || sign * (self.steps.levels[root] - self.level_beside(root, sign))
                >= start.excess.abs()
        {
            return;
        }
        let can_move = |&node: &usize| self.market.ranges[node].0 < self.market.ranges[node].1;
        let member = |node: usize| {
            Member::new(node, self.forest.prices[node], factors[node], self.steps.levels[node])
        };
        let mut members: Vec<Member> =
            tree.iter().map(|&node| node as usize).filter(can_move).map(member).collect();
        let shift = search(
            self.market,
            &mut members,
            &start,
            crate::knob(18, TRUST) * (self.width + WIDENING * moved),
        );
        self.shift(tree, shift);
        for Member { node, level, .. } in members {
            self.steps.levels[node] = level;
            if self.loose.is_empty() {
                (self.steps.answers[node].price, self.steps.answers[node].level) =
                    (self.forest.prices[node], level);
            }
        }
    }
}
