//! A relaxation method on the prices.
//!
//! An arc's reduced cost is `cost + source's price − destination's price`, and it is *tight* at 0.
//! Flows always agree with prices: an arc with a positive reduced cost is empty, and one with a
//! negative reduced cost is full. Only the nodes can be out of balance. From such a node, search
//! along tight arcs. If the search finds room for the imbalance, move flow there. If not, moving the
//! prices of all the nodes reached raises the dual, so move them until they balance or another arc
//! turns tight. Whole-number data give whole-number flows, since flow only ever moves by differences.

use std::collections::VecDeque;

use super::graph::{Arc, Graph};
use super::line_search::{self, Wishes};
use crate::problem::{ConvexCost, Market};

/// An imbalance below this share of all that is shipped is rounding.
const DUST: f64 = 2e-15;
/// Limits that miss each other by this share were meant to meet, as 0.1 + 0.2 and 0.3 are.
const NEAR_MISS: f64 = 1e-11;
/// Rounding gathers over many moves: in a level to this many times the dust, and in the reduced
/// cost of an arc in use to this many blurs.
const LEVEL_DRIFT: f64 = 100.0;
const PRICE_DRIFT: f64 = 8.0;
/// A group of more than this many nodes, and more than one in this many of all, is quicker to go
/// through in the order of memory than in the order reached.
const LARGE_GROUP: (usize, usize) = (2000, 8);

pub(super) enum End {
    Balanced,
    Interrupted,
    /// No price balances these nodes on the present arcs. The sign is that of their surplus.
    Stuck(Vec<usize>, f64),
}

pub(super) struct Ascent<'a, C> {
    market: &'a Market<'a, C>,
    wishes: Wishes<'a, C>,
    pub graph: Graph,
    pub prices: Vec<f64>,
    /// Inflow less outflow, with any near miss forgiven.
    pub levels: Vec<f64>,
    forgiven: Vec<f64>,
    /// The levels that each node accepts at its price.
    accepted: Vec<(f64, f64)>,
    /// Set to look for any feasible flow: every arc is then tight, and every level in range accepted.
    pub ignores_costs: bool,
    pub dust: f64,
    pub moves: usize,
    queue: VecDeque<usize>,
    /// The search: nodes in the order reached, the arc that reached each, and the arcs not yet tight.
    order: Vec<usize>,
    via: Vec<u32>,
    reached: Vec<bool>,
    frontier: Vec<u32>,
    amounts: Vec<f64>,
    arrivals: Vec<f64>,
}

/// What a search has found, measured in the direction of the root's imbalance.
#[derive(Default)]
struct Tally {
    scanned: usize,
    room: f64,
    net: f64,
}

impl<'a, C: ConvexCost> Ascent<'a, C> {
    pub fn new(market: &'a Market<'a, C>, prices: Vec<f64>, error: f64) -> Self {
        let nodes = prices.len();
        Self {
            market,
            wishes: Wishes::new(market, error),
            graph: Graph::new(market.lanes),
            prices,
            levels: vec![0.0; nodes],
            forgiven: vec![0.0; nodes],
            accepted: vec![(0.0, 0.0); nodes],
            ignores_costs: false,
            dust: 0.0,
            moves: 0,
            queue: VecDeque::new(),
            order: Vec::new(),
            via: vec![0; nodes],
            reached: vec![false; nodes],
            frontier: Vec::new(),
            amounts: vec![0.0; nodes],
            arrivals: vec![0.0; nodes],
        }
    }

    /// The rounding that a level may have gathered.
    pub fn drift(&self) -> f64 {
        LEVEL_DRIFT * self.dust
    }

    /// The rounding in an arc's reduced cost.
    #[inline]
    fn blur(&self, arc: &Arc) -> f64 {
        self.market.blur(self.prices[arc.from as usize].abs() + self.prices[arc.to as usize].abs())
    }

    #[inline]
    fn is_tight(&self, arc: &Arc, forwards: bool) -> bool {
        let reduced = arc.reduced_cost(&self.prices);
        self.ignores_costs
            || arc.is_free()
            || (if forwards { reduced } else { -reduced }) <= self.blur(arc)
    }

    /// Makes the flows agree with the prices, after prices were set or arcs added.
    pub fn restore(&mut self) {
        for at in (0..self.graph.arcs.len()).filter(|_| !self.ignores_costs) {
            let arc = self.graph.arcs[at];
            if arc.capacity == f64::INFINITY && arc.reduced_cost(&self.prices) < -self.blur(&arc) {
                self.prices[arc.to as usize] = arc.cost + self.prices[arc.from as usize];
            }
        }
        for at in (0..self.graph.arcs.len()).filter(|_| !self.ignores_costs) {
            let arc = self.graph.arcs[at];
            let reduced = arc.reduced_cost(&self.prices);
            if reduced.abs() > self.blur(&arc) * if arc.is_free() { PRICE_DRIFT } else { 1.0 } {
                self.graph.arcs[at].flow =
                    if reduced < 0.0 && arc.capacity.is_finite() { arc.capacity } else { 0.0 };
            }
        }
        for node in 0..self.prices.len() {
            self.accepted[node] = if self.ignores_costs {
                self.market.ranges[node]
            } else {
                self.market.levels_at(node, self.prices[node])
            };
        }
        self.recount();
    }

    /// Sums the levels afresh, and returns the largest imbalance.
    pub fn recount(&mut self) -> f64 {
        self.levels.copy_from_slice(&self.forgiven);
        for arc in &self.graph.arcs {
            self.levels[arc.from as usize] -= arc.flow;
            self.levels[arc.to as usize] += arc.flow;
        }
        self.dust = DUST * self.levels[self.market.sources.len()..].iter().sum::<f64>().abs();
        (0..self.levels.len()).map(|node| self.imbalance(node).abs()).fold(0.0, f64::max)
    }

    /// First flows: each destination takes what it wants from tight arcs, those with no choice
    /// first, starting from the guessed `flows` of each lane. Then each tight tree gathers its
    /// imbalance at one node.
    pub fn fill(&mut self, flows: &[(usize, f64)]) {
        let (m, nodes) = (self.market.sources.len(), self.prices.len());
        let mut tight = Vec::new();
        for has_choice in [false, true] {
            for node in m..nodes {
                tight.clear();
                tight.extend((0..self.graph.degree(node)).map(|k| self.graph.arc_at(node, k)));
                tight.retain(|&at| {
                    self.is_tight(&self.graph.arcs[at], true)
                        && self.is_tight(&self.graph.arcs[at], false)
                });
                for &at in tight.iter().filter(|_| has_choice && tight.len() > 1) {
                    let Arc { lane, from, flow, .. } = self.graph.arcs[at];
                    if let Ok(found) = flows.binary_search_by_key(&(lane as usize), |guess| guess.0)
                    {
                        self.push(at, from as usize, flows[found].1 - flow);
                    }
                }
                for &at in tight.iter().filter(|_| has_choice == (tight.len() > 1)) {
                    let source = self.graph.arcs[at].from as usize;
                    let amount = (-self.imbalance(node)).min(if has_choice && flows.is_empty() {
                        self.levels[source] - self.accepted[source].0
                    } else {
                        f64::INFINITY
                    });
                    self.push(at, source, amount.max(0.0));
                }
            }
        }
        for root in 0..m {
            if std::mem::replace(&mut self.reached[root], true) {
                continue;
            }
            self.order.clear();
            self.order.push(root);
            let mut scanned = 0;
            while let Some(&node) = self.order.get(scanned) {
                scanned += 1;
                for at in (0..self.graph.degree(node)).map(|k| self.graph.arc_at(node, k)) {
                    let (arc, other) = (&self.graph.arcs[at], self.graph.arcs[at].other(node));
                    if !self.reached[other] && self.is_tight(arc, true) && self.is_tight(arc, false)
                    {
                        (self.reached[other], self.via[other]) = (true, at as u32);
                        self.order.push(other);
                    }
                }
            }
            self.gather();
        }
        self.reached.fill(false);
        self.recount();
    }

    #[inline]
    fn imbalance(&self, node: usize) -> f64 {
        let (level, (least, most)) = (self.levels[node], self.accepted[node]);
        level - level.max(least).min(most)
    }

    fn is_balanced(&self, node: usize) -> bool {
        self.imbalance(node).abs() <= self.dust.max(DUST * self.levels[node].abs())
    }

    /// How far a node's level is past the last that it accepts, in the direction `sign`.
    #[inline]
    fn overflow(&self, node: usize, sign: f64) -> f64 {
        if sign > 0.0 {
            self.levels[node] - self.accepted[node].1
        } else {
            self.accepted[node].0 - self.levels[node]
        }
    }

    /// Moves up to `amount` from `node` to the other end of an arc.
    #[inline]
    fn push(&mut self, at: usize, node: usize, amount: f64) {
        let arc = &mut self.graph.arcs[at];
        let moved = arc.push(if arc.from as usize == node { amount } else { -amount });
        self.levels[arc.from as usize] -= moved;
        self.levels[arc.to as usize] += moved;
    }

    /// Works until every node is balanced. `interrupt` is asked before each search.
    pub fn run(&mut self, mut interrupt: impl FnMut() -> bool) -> End {
        self.queue = (0..self.prices.len()).rev().filter(|&node| !self.is_balanced(node)).collect();
        while let Some(root) = self.queue.pop_front() {
            if self.is_balanced(root) {
                continue;
            } else if interrupt() {
                return End::Interrupted;
            }
            let sign = self.imbalance(root).signum();
            let is_stuck = !self.relax(root, sign);
            self.order.iter().for_each(|&node| self.reached[node] = false);
            if is_stuck {
                return End::Stuck(self.order.clone(), sign);
            }
        }
        End::Balanced
    }

    /// One search from `root`, ended by moving flow or prices. Returns false if neither helps.
    fn relax(&mut self, root: usize, sign: f64) -> bool {
        self.order.clear();
        self.frontier.clear();
        let (need, dust) = (self.overflow(root, sign), self.dust);
        let mut tally = Tally::default();
        self.reach(root, 0, sign, &mut tally);
        if self.search(sign, &mut tally, |tally| tally.room > 0.0 && tally.room >= need - dust) {
            self.route(sign, need);
            self.queue.push_front(root);
            return true;
        }
        // Until the end, only the side ahead of what these nodes accept is kept up.
        let mut moved = Vec::new();
        loop {
            let (limit, next) = self.nearest_arc(sign);
            if limit == f64::INFINITY
                && let Some((miss, size)) = self.unavoidable(sign)
            {
                if miss > NEAR_MISS * size + dust {
                    self.catch_up(&moved, sign);
                    return false;
                }
                self.forgive(sign * miss);
                break;
            }
            self.moves += 1;
            let mut step = 0.0;
            if limit > 0.0 {
                moved.clear();
                if self.order.len() > (self.prices.len() / LARGE_GROUP.1).max(LARGE_GROUP.0) {
                    moved.extend((0..self.prices.len()).filter(|&node| self.reached[node]));
                } else {
                    moved.extend_from_slice(&self.order);
                }
                (step, tally.net) = line_search::advance(
                    &mut self.wishes,
                    &moved,
                    &mut self.prices,
                    &self.levels,
                    &mut self.accepted,
                    sign,
                    (limit, dust),
                );
            }
            if step < limit || tally.net <= dust {
                break;
            }
            let arc = self.graph.arcs[next];
            let outside = if self.reached[arc.from as usize] { arc.to } else { arc.from };
            self.reach(outside as usize, next, sign, &mut tally);
            if self.search(sign, &mut tally, |tally| tally.net <= dust) {
                break;
            }
        }
        self.catch_up(&moved, sign);
        self.gather();
        true
    }

    /// Works out the side behind of what these nodes accept.
    fn catch_up(&mut self, moved: &[usize], sign: f64) {
        for &node in moved {
            let (price, (least, most)) = (self.prices[node], self.accepted[node]);
            let behind = self.wishes.level_at(node, price + sign * self.market.blur(price));
            self.accepted[node] =
                if sign > 0.0 { (behind.min(most), most) } else { (least, behind.max(least)) };
        }
    }

    #[inline]
    fn reach(&mut self, node: usize, via: usize, sign: f64, tally: &mut Tally) {
        (self.reached[node], self.via[node]) = (true, via as u32);
        self.order.push(node);
        let overflow = self.overflow(node, sign);
        tally.net += overflow;
        tally.room += (-overflow).max(0.0);
    }

    /// Grows the search along tight arcs with room. Returns true as soon as it has found `enough`.
    fn search(&mut self, sign: f64, tally: &mut Tally, enough: impl Fn(&Tally) -> bool) -> bool {
        while !enough(tally) {
            let Some(&node) = self.order.get(tally.scanned) else { return false };
            tally.scanned += 1;
            let forwards = (node < self.market.sources.len()) == (sign > 0.0);
            for k in 0..self.graph.degree(node) {
                let at = self.graph.arc_at(node, k);
                let arc = &self.graph.arcs[at];
                if self.reached[arc.other(node)] || arc.room(forwards) <= 0.0 {
                    continue;
                } else if !self.is_tight(arc, forwards) {
                    self.frontier.push(at as u32);
                    continue;
                }
                self.reach(arc.other(node), at, sign, tally);
                if enough(tally) {
                    break;
                }
            }
        }
        true
    }

    /// The price move that makes the next arc tight, and that arc.
    fn nearest_arc(&mut self, sign: f64) -> (f64, usize) {
        let mut nearest = (f64::INFINITY, 0);
        self.frontier.retain(|&at| {
            let arc = &self.graph.arcs[at as usize];
            let (has_source, has_destination) =
                (self.reached[arc.from as usize], self.reached[arc.to as usize]);
            let reduced = arc.reduced_cost(&self.prices);
            let distance = if has_source == (sign > 0.0) { reduced } else { -reduced };
            if has_source != has_destination && distance < nearest.0 {
                nearest = (distance.max(0.0), at as usize);
            }
            has_source != has_destination
        });
        nearest
    }

    /// The imbalance that no price removes, if any, and the size of the limits that cause it.
    fn unavoidable(&self, sign: f64) -> Option<(f64, f64)> {
        let (mut miss, mut size) = (0.0, 0.0);
        for &node in &self.order {
            let last =
                if sign > 0.0 { self.market.ranges[node].1 } else { self.market.ranges[node].0 };
            miss += sign * (self.levels[node] - last);
            size += last.abs();
        }
        (miss > self.dust || self.ignores_costs).then_some((miss, size))
    }

    fn forgive(&mut self, amount: f64) {
        let size = |node: usize| self.levels[node].abs().max(self.accepted[node].0.abs());
        if let Some(&node) = self.order.iter().max_by(|&&a, &&b| size(a).total_cmp(&size(b))) {
            self.forgiven[node] -= amount;
            self.levels[node] -= amount;
        }
    }

    /// Moves each node's imbalance towards the root, as far as the arcs allow. What they hold back
    /// is dealt with first, since the group behind it is usually small.
    fn gather(&mut self) {
        // What arrives at a node is summed apart, since its large level would round each small part away.
        self.order.iter().for_each(|&node| self.arrivals[node] = 0.0);
        for &node in self.order[1..].iter().rev() {
            self.levels[node] += self.arrivals[node];
            let (amount, arc) =
                (self.imbalance(node), &mut self.graph.arcs[self.via[node] as usize]);
            let moved = arc.push_from(node, amount);
            self.levels[node] -= moved;
            self.arrivals[arc.other(node)] += moved;
            if !self.is_balanced(node) {
                self.queue.push_front(node);
            }
        }
        self.levels[self.order[0]] += self.arrivals[self.order[0]];
        self.queue.push_back(self.order[0]);
    }

    /// Sends up to `need` from the root, down the search tree, to the nodes with room.
    fn route(&mut self, sign: f64, need: f64) {
        let m = self.market.sources.len();
        for &node in &self.order {
            (self.amounts[node], self.arrivals[node]) =
                ((-self.overflow(node, sign)).max(0.0), 0.0);
        }
        for &node in self.order[1..].iter().rev() {
            let arc = &self.graph.arcs[self.via[node] as usize];
            self.amounts[node] = self.amounts[node].min(arc.room((node >= m) == (sign > 0.0)));
            self.amounts[arc.other(node)] += self.amounts[node];
        }
        self.amounts[self.order[0]] = need;
        for at in 1..self.order.len() {
            let node = self.order[at];
            let via = self.via[node] as usize;
            let parent = self.graph.arcs[via].other(node);
            let amount = self.amounts[node].min(self.amounts[parent]);
            self.amounts[parent] -= amount;
            self.amounts[node] = (amount - (-self.overflow(node, sign)).max(0.0)).max(0.0);
            let moved = self.graph.arcs[via].push_from(parent, sign * amount);
            self.arrivals[parent] -= moved;
            self.arrivals[node] += moved;
        }
        self.order.iter().for_each(|&node| self.levels[node] += self.arrivals[node]);
    }
}
