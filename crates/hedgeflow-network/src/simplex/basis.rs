//! The state of the simplex method, and its pivots on the short list.

use super::forest::{Forest, Link, OWN, STAND_IN};
use super::pivot::{Pivot, Unbounded};
use super::short_list::ShortList;
use super::steps::Steps;
use super::trees::Trees;
use crate::problem::{Market, PRICE_ROUNDING};

/// An imbalance below this share of the largest flow in its tree is rounding, or comes of limits
/// that were meant to meet, as 0.1 + 0.2 and 0.3 are.
pub(super) const NEAR_MISS: f64 = 1e-11;
/// Terms whose sum is this share of the largest have cancelled.
pub(super) const CANCELLED: f64 = 1e-14;
/// The caller is asked whether to stop after this many pivots, which take well under a millisecond.
const PIVOTS_PER_CHECK: usize = 64;
/// No pool reaches this many widths, so beyond them each node of a tree needs pivots of its own.
pub(super) const STRAYED: f64 = 486.0;
/// The short list has this many arcs for each node, where the count is the geometric mean of all nodes and the shippers.
const LIST_LENGTH: f64 = 4.0;
/// Pivots look only at arcs that were within this many widths of pulling.
const NEAR: f64 = 2.0;
/// A block of the list has so many times the root of its length, and so many more.
const BLOCK: (usize, usize) = (2, 8);
/// The pivots allowed: so many, and so many for each node. No convex problem has been seen to come near that.
const MAX_PIVOTS: (usize, usize) = (1_000_000, 5_000);
/// One part in this many of them is already far more than usual.
const SUSPECT: usize = 200;

/// Why pivots ended before the optimum.
pub(super) enum Halt {
    Interrupted,
    Unbounded,
    /// The pieces are too narrow for the way that prices have to go, which is at least this far.
    TooNarrow(f64),
    /// They go round in a circle, or prices run away.
    Stuck,
}

#[derive(Clone)]
pub(super) struct Basis<'a> {
    pub market: &'a Market<'a>,
    pub forest: Forest,
    pub steps: Steps,
    pub list: ShortList,
    pub trees: Trees,
    /// The nodes that arcs reach.
    heads: Vec<u32>,
    /// Arcs outside the basis whose flow is still between its bounds.
    pub loose: Vec<Link>,
    /// Of the pieces of this round, in price.
    pub width: f64,
    /// How many more pivots this round may spend on nodes whose price has strayed beyond every pool.
    pub strays_left: usize,
    pub pivots: usize,
    pub pivot: Pivot,
    cursor: usize,
    /// What a pull must pass besides the tolerance, once pivots seem to go round in a circle.
    blur: f64,
}

impl<'a> Basis<'a> {
    /// Every node is a root, with a level of 0.
    pub fn new(market: &'a Market<'a>, prices: Vec<f64>) -> Self {
        let nodes = prices.len();
        Self {
            market,
            forest: Forest::new(&market.graph, prices),
            steps: Steps::new(vec![0.0; nodes]),
            list: ShortList::new(&market.graph, market.scale),
            trees: Trees::default(),
            heads: (0..nodes as u32)
                .filter(|&node| !market.graph.inflow(node as usize).tails.is_empty())
                .collect(),
            loose: Vec::new(),
            width: 0.0,
            strays_left: usize::MAX,
            pivots: 0,
            pivot: Pivot::default(),
            cursor: 0,
            blur: 0.0,
        }
    }

    /// Makes the short list afresh, and says whether an arc on it pulls by more than `tolerance`.
    pub fn scan(&mut self, tolerance: f64) -> bool {
        (0..self.forest.ground).for_each(|node| self.forest.refresh(node));
        let shippers = self.market.graph.is_sink.iter().filter(|&&is_sink| !is_sink).count();
        let wanted = (LIST_LENGTH * ((self.forest.links.len() * shippers) as f64).sqrt()) as usize;
        self.list.scan(&self.market.graph, &self.forest, &self.heads, wanted, tolerance);
        self.pulls(tolerance)
    }

    /// Whether an arc on the short list that is not yet near pulls by more than `tolerance`.
    pub fn pulls(&mut self, tolerance: f64) -> bool {
        self.list.bring_near(&self.forest, NEAR * self.width, tolerance + self.blur)
    }

    /// Pivots until no arc on the short list, and no node, gains more than `tolerance`.
    pub fn optimise(&mut self, tolerance: f64, interrupt: &dyn Fn() -> bool) -> Result<(), Halt> {
        loop {
            self.try_arcs(tolerance, interrupt)?;
            let between = self.pivots;
            self.try_nodes(tolerance, interrupt)?;
            if self.pivots == between && !self.pulls(tolerance) {
                return Ok(());
            }
        }
    }

    /// Takes the arc that pulls most from each block of the list, until none pulls.
    fn try_arcs(&mut self, tolerance: f64, interrupt: &dyn Fn() -> bool) -> Result<(), Halt> {
        let block = BLOCK.0 * self.list.near.len().isqrt() + BLOCK.1;
        let mut idle = 0;
        while idle < self.list.near.len() {
            let near = &self.list.near;
            let start = if self.cursor < near.len() { self.cursor } else { 0 };
            self.cursor = (start + block).min(near.len());
            let mut best = (tolerance + self.blur, usize::MAX);
            for (at, candidate) in (start..).zip(&near[start..self.cursor]) {
                let pull = candidate.pull(&self.forest);
                if pull > best.0 {
                    best = (pull, at);
                }
            }
            idle += self.cursor - start;
            if best.1 != usize::MAX {
                let candidate = self.list.near[best.1];
                self.list.set_busy(candidate.arc.id, true);
                // The arc that leaves is added at the end, and so takes this one's place.
                let end = self.enter(candidate.link(), candidate.sign > 0.0, interrupt);
                self.list.near.swap_remove(best.1);
                end?;
                idle = 0;
            }
        }
        Ok(())
    }

    /// Goes once through the nodes, and moves each that gains by it along its next piece.
    fn try_nodes(&mut self, tolerance: f64, interrupt: &dyn Fn() -> bool) -> Result<(), Halt> {
        for node in 0..self.forest.links.len() {
            let price = self.forest.price(node as u32);
            let tolerance = tolerance + self.blur + PRICE_ROUNDING * price.abs();
            if self.steps.strain(node, price) > tolerance
                && let Some((link, rises)) = self.steps.next(self.market, node, price, tolerance)
            {
                self.steps.enter(node, rises);
                self.enter(link, rises, interrupt)?;
                let moved = (price - self.steps.centre(node)).abs();
                if moved > STRAYED * self.width {
                    self.strays_left =
                        self.strays_left.checked_sub(1).ok_or(Halt::TooNarrow(moved))?;
                }
            }
        }
        Ok(())
    }

    pub fn enter(
        &mut self,
        link: Link,
        rises: bool,
        interrupt: &dyn Fn() -> bool,
    ) -> Result<(), Halt> {
        let left =
            self.pivot.run(&mut self.forest, link, rises).map_err(|Unbounded| Halt::Unbounded)?;
        if left.arc.id == OWN {
            self.steps.leave(&left)
        } else {
            self.list.put(&left)
        }
        self.pivots += 1;
        let most = MAX_PIVOTS.0 + MAX_PIVOTS.1 * self.forest.links.len();
        // A low price that is reached by way of a high one has the rounding of that, so tied arcs can pull in turn.
        if self.pivots.is_multiple_of(most / SUSPECT) {
            let prices = (0..self.forest.ground).map(|node| self.forest.price(node).abs());
            self.blur = PRICE_ROUNDING * prices.fold(0.0, f64::max);
        }
        match self.pivots.is_multiple_of(PIVOTS_PER_CHECK) {
            true if self.pivots > most => Err(Halt::Stuck),
            true if interrupt() => Err(Halt::Interrupted),
            _ => Ok(()),
        }
    }

    /// The most that a price has moved in this round, in blurs.
    pub fn largest_move(&self) -> f64 {
        let moved = |node: u32| {
            (self.forest.price(node) - self.steps.centre(node as usize)).abs()
                / self.market.blur(self.forest.price(node))
        };
        (0..self.forest.ground).map(moved).fold(0.0, f64::max)
    }

    /// The nodes whose stand-ins carry more than rounding.
    pub fn unbalanced(&mut self) -> Vec<u32> {
        let ground = self.forest.ground;
        let roots = self.forest.links.iter();
        let carried: Vec<(u32, f64)> = (roots.map(|link| (&link.arc, link.flow)))
            .chain(self.list.full().map(|arc| (arc, arc.capacity)))
            .filter(|(arc, flow)| arc.id == STAND_IN && *flow > 0.0)
            .map(|(arc, flow)| (arc.tail ^ arc.head ^ ground, flow))
            .collect();
        if carried.is_empty() {
            return Vec::new();
        }
        self.trees.survey(&mut self.forest);
        let size = |&node: &u32| self.size(node as usize) * self.trees.factors[node as usize];
        let sizes: Vec<f64> =
            self.trees.each().map(|tree| tree.iter().map(size).fold(0.0, f64::max)).collect();
        let is_real = |&&(node, flow): &&(u32, f64)| {
            flow > CANCELLED * self.pivot.largest
                && flow * self.trees.factors[node as usize]
                    > NEAR_MISS * sizes[self.trees.of[node as usize] as usize]
        };
        carried.iter().filter(is_real).map(|real| real.0).collect()
    }

    /// The larger of a node's level and what its arc brings it, unless that is a stand-in.
    fn size(&self, node: usize) -> f64 {
        let Link { arc, flow, .. } = self.forest.links[node];
        match arc.id {
            OWN => flow.abs(),
            STAND_IN => self.steps.levels[node].abs(),
            _ => self.steps.levels[node].abs().max(flow / self.forest.rate(node as u32).abs()),
        }
    }

    /// Makes the stand-ins of these nodes dearer by `rise`.
    pub fn raise(&mut self, nodes: &[u32], rise: f64) {
        let ground = self.forest.ground;
        for &node in nodes {
            let mut link = self.forest.links[node as usize];
            if link.arc.id == STAND_IN {
                link.arc.cost += rise;
                self.forest.rehang(node, link, node);
                self.forest.reprice(node, false);
            }
        }
        let mut nodes = nodes.to_vec();
        nodes.sort_unstable();
        for arc in self.list.full_mut().filter(|arc| arc.id == STAND_IN) {
            arc.cost += if nodes.binary_search(&(arc.tail ^ arc.head ^ ground)).is_ok() {
                rise
            } else {
                0.0
            };
        }
    }
}
