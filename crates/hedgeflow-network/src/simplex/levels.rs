//! Sets each node's level by its true curve, and moves each tree to the price at which it balances.

use rayon::prelude::*;

use super::basis::Basis;
use super::steps::{Answer, WIDENING};
use super::tree_price::{MEMBERS_PER_TASK, Member, Start, search};
use super::trees::Trees;

/// How fast demand falls is measured over this many blurs of the price.
const PROBE: f64 = 1e6;
/// Prices worked out by another path differ by less than this share of a blur.
const SAME: f64 = 0.1;
/// Working out what a node wants takes about as long as scanning this many arcs.
const CURVE_WORK: usize = 200;
/// A tree's price moves by at most this many times the widest cell that its nodes ended a round in.
/// The round cannot have been much further off, and any more is likely to pass an arc that should enter.
const TRUST: f64 = 2.0;

impl Basis<'_> {
    /// The level that a node wants this many blurs above its price.
    pub fn level_beside(&self, node: usize, blurs: f64) -> f64 {
        let price = self.forest.prices[node];
        self.market.level_at(node, price + blurs * self.market.blur(price))
    }

    /// Gives each node, of the levels that it accepts at its price, the nearest to its own. Where it
    /// accepts a range, a level from a guess or from pivots moves to an end of that, since it may not be whole.
    pub fn relevel(&mut self) {
        let is_stale = |&node: &u32| {
            let Answer { price, level, .. } = self.steps.answers[node as usize];
            let is_same_price =
                (price - self.forest.prices[node as usize]).abs() <= SAME * self.market.blur(price);
            !is_same_price || level != self.steps.levels[node as usize]
        };
        let stale: Vec<u32> = (0..self.forest.ground).filter(is_stale).collect();
        let answer = |&node: &u32| {
            let (node, price) = (node as usize, self.forest.prices[node as usize]);
            let (level, least) = (self.steps.levels[node], self.level_beside(node, 1.0));
            // A node that wants the same at another price is at a kink, and one that has not moved is as it was.
            let last = self.steps.answers[node];
            let probe = PROBE * self.market.blur(price);
            let fall = match self.market.curve(node) {
                Some(_) if least != level => (least - self.level_beside(node, PROBE)) / probe,
                Some(_) if (price - last.price).abs() <= probe => last.fall,
                _ => 0.0,
            };
            let most =
                if level <= least || fall > 0.0 { least } else { self.level_beside(node, -1.0) };
            let is_kept = level == last.level && level < most;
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
            .map_parts(&stale, CURVE_WORK, &|part| part.iter().map(answer).collect::<Vec<_>>());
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

    /// Moves each tree that hangs from the ground. `needs` gives what each node's full arcs take from it, and the size of that.
    pub fn move_prices(&mut self, trees: &Trees, needs: &(dyn Fn(usize) -> (f64, f64) + Sync)) {
        let is_grounded =
            |tree: &&[u32]| self.forest.branches[tree[0] as usize].parent == self.forest.ground;
        let start = |tree| Some((tree, self.start_of_search(tree, &trees.factors, needs)?));
        let unbalanced: Vec<_> = trees.each().filter(is_grounded).filter_map(start).collect();
        let run = |(tree, start): &(&[u32], Start)| {
            let can_move = |&node: &usize| self.market.ranges[node].0 < self.market.ranges[node].1;
            let member = |node: usize| {
                Member::new(
                    node,
                    self.forest.prices[node],
                    trees.factors[node],
                    self.steps.levels[node],
                )
            };
            let mut members: Vec<Member> =
                tree.iter().map(|&node| node as usize).filter(can_move).map(member).collect();
            (search(self.market, &mut members, start), members)
        };
        let found: Vec<_> =
            match unbalanced.iter().map(|tree| tree.0.len()).sum::<usize>() > MEMBERS_PER_TASK {
                true => unbalanced.par_iter().map(run).collect(),
                false => unbalanced.iter().map(run).collect(),
            };
        for ((tree, _), (shift, members)) in unbalanced.iter().zip(found) {
            self.shift(tree, shift);
            for Member { node, level, .. } in members {
                self.steps.levels[node] = level;
                (self.steps.answers[node].price, self.steps.answers[node].level) =
                    (self.forest.prices[node], level);
            }
        }
    }

    /// `None` if the tree is in balance, or its root can make it so.
    fn start_of_search(
        &self,
        tree: &[u32],
        factors: &[f64],
        needs: &dyn Fn(usize) -> (f64, f64),
    ) -> Option<Start> {
        let (mut start, mut moved) =
            (Start { excess: 0.0, size: 0.0, fall: 0.0, limit: 0.0 }, 0.0f64);
        for node in tree.iter().map(|&node| node as usize) {
            let (level, need, factor) = (self.steps.levels[node], needs(node), factors[node]);
            start.excess += factor * (level + need.0);
            start.size += factor * (level.abs() + need.1);
            start.fall += factor * factor * self.steps.answers[node].fall;
            moved = moved.max((self.forest.prices[node] - self.steps.centre(node)).abs() / factor);
        }
        start.limit = TRUST * (self.width + WIDENING * moved);
        let (root, sign) = (tree[0] as usize, start.excess.signum());
        let room = || sign * (self.steps.levels[root] - self.level_beside(root, sign));
        (!start.is_balanced(start.excess) && room() < start.excess.abs()).then_some(start)
    }
}
