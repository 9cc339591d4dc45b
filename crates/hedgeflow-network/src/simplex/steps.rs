//! Each node's cost as straight pieces, made only when its price reaches them.
//!
//! Around the price `p` at which a round began lies a grid of prices, which widens outwards:
//!
//! ```text
//! P(±k) = p ± width · (1.5ᵏ − 1) / 0.5
//! ```
//!
//! A piece runs between the levels wanted at neighbouring prices of the grid, and has the true
//! slope of its middle. So it is exact where the cost is straight, as it is for discrete demand.

use super::forest::{Link, OWN};
use crate::problem::{Arc, Market};

/// Each cell of the grid is wider than the one before by this share, so a far price is reached in few.
pub(super) const WIDENING: f64 = 0.5;

/// A piece above or below a node's level, and the indices of the grid at its two ends.
#[derive(Debug, Clone, Copy)]
struct Piece {
    /// NaN until it is known.
    end: f64,
    near: i32,
    far: i32,
}

impl Piece {
    fn unknown(near: i32) -> Self {
        Self { end: f64::NAN, near, far: near }
    }
}

#[derive(Debug, Clone, Copy)]
struct Stair {
    centre: f64,
    /// Of the first cells.
    width: f64,
    /// Above and below.
    pieces: [Piece; 2],
    /// The indices at the top and the bottom of the piece that is in the basis.
    entered: [i32; 2],
}

/// A level that a node accepts at a price, and how fast its demand falls there: 0 at a kink.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    pub price: f64,
    pub level: f64,
    pub fall: f64,
}

#[derive(Clone)]
pub(super) struct Steps {
    /// The last from each node's true curve.
    pub answers: Vec<Answer>,
    /// Stale while a node's own arc is in the basis.
    pub levels: Vec<f64>,
    /// A node keeps its level between these prices. Each is the value of the next piece, if that is known.
    holds: Vec<[f64; 2]>,
    stairs: Vec<Stair>,
}

const ANY_PRICE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

impl Steps {
    pub fn new(levels: Vec<f64>) -> Self {
        let stair =
            Stair { centre: f64::NAN, width: 0.0, pieces: [Piece::unknown(0); 2], entered: [0; 2] };
        let nodes = levels.len();
        let answers = vec![Answer { price: f64::NAN, level: f64::NAN, fall: 0.0 }; nodes];
        Self { answers, levels, holds: vec![ANY_PRICE; nodes], stairs: vec![stair; nodes] }
    }

    pub fn centre(&self, node: usize) -> f64 {
        self.stairs[node].centre
    }

    /// Starts a node's grid at `price`, at which it wants its level. It keeps that within `margin` of the price.
    pub fn reset(&mut self, node: usize, price: f64, width: f64, margin: f64, is_in_basis: bool) {
        self.stairs[node] =
            Stair { centre: price, width, pieces: [Piece::unknown(0); 2], entered: [0; 2] };
        self.holds[node] = if is_in_basis { ANY_PRICE } else { [price - margin, price + margin] };
    }

    /// How far `price` may lie outside those at which a node keeps its level.
    #[inline(always)]
    pub fn strain(&self, node: usize, price: f64) -> f64 {
        let [low, high] = self.holds[node];
        if low - price > price - high { low - price } else { price - high }
    }

    /// The piece that a node would move along at `price`, if that gains more than `tolerance`, as a
    /// link to the ground and whether its flow would rise.
    pub fn next(
        &mut self,
        market: &Market,
        node: usize,
        price: f64,
        tolerance: f64,
    ) -> Option<(Link, bool)> {
        let rises = price < self.holds[node][0];
        let (side, level) = (usize::from(!rises), self.levels[node]);
        while self.stairs[node].pieces[side].end.is_nan() {
            self.look(market, node, rises);
            if self.strain(node, price) <= tolerance {
                return None;
            }
        }
        let end = self.stairs[node].pieces[side].end;
        let arc = own(node, self.levels.len(), self.holds[node][side], level.max(end));
        Some((Link { arc, least: level.min(end), flow: level }, rises))
    }

    /// Looks one cell further for the next piece.
    fn look(&mut self, market: &Market, node: usize, rises: bool) {
        let (side, level, (least, most)) =
            (usize::from(!rises), self.levels[node], market.ranges[node]);
        let last = if rises { most } else { least };
        let Stair { centre, width, pieces, .. } = &mut self.stairs[node];
        let (piece, value) = (&mut pieces[side], &mut self.holds[node][side]);
        let is_beyond = |end: f64| if rises { end > level } else { end < level };
        let curve = match market.curve(node) {
            _ if !is_beyond(last) => return *value = ANY_PRICE[side],
            None => return (piece.end, *value) = (last, market.floor(node)),
            // With no grid, a piece takes in the whole range.
            Some(_) if *width == f64::INFINITY => return piece.end = last,
            Some(curve) => curve,
        };
        piece.far = piece.near + if rises { -1 } else { 1 };
        let [near, far] = [piece.near, piece.far].map(|k| {
            *centre
                + (*width * ((1.0 + WIDENING).powi(k.abs()) - 1.0) / WIDENING).copysign(k.into())
        });
        let end = market.level_at(node, far);
        if is_beyond(end) {
            let slope = curve.slope(0.5 * (level + end));
            let (low, high) = if rises { (far, near.min(*value)) } else { (near.max(*value), far) };
            (piece.end, *value) = (end, (-slope).max(low).min(high));
        } else {
            (piece.near, *value) = (piece.far, far);
        }
    }

    /// Notes that the piece from [`next`](Self::next) is in the basis.
    pub fn enter(&mut self, node: usize, rises: bool) {
        let stair = &mut self.stairs[node];
        let Piece { near, far, .. } = stair.pieces[usize::from(!rises)];
        stair.entered = if rises { [far, near] } else { [near, far] };
        self.holds[node] = ANY_PRICE;
    }

    /// Notes that a node's own arc has left the basis, at one end of its piece.
    pub fn leave(&mut self, link: &Link) {
        let (node, is_at_top) = (link.arc.tail as usize, link.flow == link.arc.capacity);
        let (ahead, behind) = (usize::from(!is_at_top), usize::from(is_at_top));
        let Stair { pieces, entered, .. } = &mut self.stairs[node];
        let end = if is_at_top { link.least } else { link.arc.capacity };
        pieces[behind] = Piece { end, near: entered[ahead], far: entered[behind] };
        pieces[ahead] = Piece::unknown(entered[ahead]);
        (self.levels[node], self.holds[node]) = (link.flow, [-link.arc.cost; 2]);
    }
}

/// A node's own arc, on which a unit is worth `value` up to the level `most`.
pub(super) fn own(node: usize, ground: usize, value: f64, most: f64) -> Arc {
    Arc { id: OWN, tail: node as u32, head: ground as u32, cost: -value, gain: 1.0, capacity: most }
}
