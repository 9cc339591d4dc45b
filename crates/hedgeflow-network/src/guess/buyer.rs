//! One sink in the smoothed market: the price `π` at which its arcs bring what it wants.
//!
//! ```text
//! Σ over arcs of clamp(weight · (π − offer), 0, room) = demand(π),    weight = size / τ
//! ```
//!
//! Demand is interpolated on a grid of prices, so both sides are piecewise linear.

use std::hint::select_unpredictable;

use crate::problem::Market;
use crate::vectors::smaller;

/// Each step towards the price crosses a kink or halves a bracket. The next evaluation goes on from
/// where this many ended.
const MAX_STEPS: usize = 24;
/// Supply meets demand when they differ by this share of the size: far less than any stage allows.
const CLEARED: f64 = 1e-4;
/// A cell of the grid is at least this many `τ` wide, and this share of its price plus a typical one.
const CELL_TAUS: f64 = 2.0;
const CELL_SHARE: f64 = 0.08;

/// An arc, in terms of what arrives by it. Its offer is `cost + factor · price of its tail`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Offer {
    /// Its tail's place among the shippers.
    pub shipper: u32,
    /// Its place among the arcs into its head.
    pub place: u32,
    pub cost: f64,
    pub factor: f64,
    pub room: f64,
}

/// One cell of the grid of prices, with the demand at its left end and its rate of fall.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cell {
    left: f64,
    right: f64,
    demand: f64,
    pub fall: f64,
}

impl Cell {
    #[inline(always)]
    pub fn holds(&self, price: f64) -> bool {
        (self.left <= price) & (price < self.right)
    }

    /// The demand at `price`, after moving to the cell that holds it.
    #[inline(always)]
    pub fn demand(&mut self, market: &Market, node: u32, price: f64, tau: f64) -> f64 {
        if !self.holds(price) {
            self.shift(market, node as usize, price, tau);
        }
        self.demand - self.fall * (price - self.left)
    }

    /// A cell that adjoins the last shares an end with it, so that demand has no jump there.
    fn shift(&mut self, market: &Market, node: usize, price: f64, tau: f64) {
        let width = (CELL_TAUS * tau).max(CELL_SHARE * (price.abs() + market.scale));
        let demand = |price: f64| market.level_at(node, price);
        let is_set = self.left < self.right;
        let (left, ends) = if is_set && self.right <= price && price < self.right + width {
            (
                self.right,
                [self.demand - self.fall * (self.right - self.left), demand(self.right + width)],
            )
        } else if is_set && self.left - width <= price && price < self.left {
            (self.left - width, [demand(self.left - width), self.demand])
        } else {
            (price - 0.5 * width, [-0.5, 0.5].map(|side| demand(price + side * width)))
        };
        *self = Self {
            left,
            right: left + width,
            demand: ends[0],
            fall: (ends[0] - ends[1]).max(0.0) / width,
        };
    }

    /// Forgets a cell that was made for a far larger `τ`.
    pub fn refine(&mut self, market: &Market, tau: f64) {
        let width = (CELL_TAUS * tau).max(CELL_SHARE * (self.left.abs() + market.scale));
        if self.right - self.left > 2.0 * width {
            self.right = self.left;
        }
    }
}

/// A node that receives.
#[derive(Debug, Clone, Copy)]
pub(super) struct Buyer {
    pub node: u32,
    /// Where its offers are in the list.
    pub start: u32,
    pub end: u32,
    /// No other arc offered less than `cover` at the prices of evaluation `listed_at`.
    pub listed_at: u32,
    pub cover: f64,
    pub size: f64,
    /// How many like it it stands for.
    pub count: f64,
    pub price: f64,
    /// How far the price was above the best offer.
    pub premium: f64,
    pub cell: Cell,
}

impl Buyer {
    pub fn new(node: u32, size: f64, premium: f64) -> Self {
        let (cover, cell) = (f64::NEG_INFINITY, Cell::default());
        Self {
            node,
            start: 0,
            end: 0,
            listed_at: 0,
            cover,
            size,
            count: 1.0,
            price: 0.0,
            premium,
            cell,
        }
    }

    /// Finds the price, where `asked` is what each arc now offers. Returns false if all are full, and it wants more.
    #[inline(always)]
    pub fn settle(
        &mut self,
        market: &Market,
        offers: &[Offer],
        asked: &[f64],
        (best, tau): (f64, f64),
        has_limits: bool,
    ) -> bool {
        let (weight, span) = (self.size / tau, tau / self.size);
        let (mut low, mut high, mut price) = (best, f64::INFINITY, best + self.premium);
        for _ in 0..MAX_STEPS {
            let mut gap = -self.cell.demand(market, self.node, price, tau);
            let mut slope = self.cell.fall;
            // The nearest prices, below and above, at which an arc is halfway between its bounds.
            let mut stops = [best, f64::INFINITY];
            if has_limits {
                for (offer, &asked) in offers.iter().zip(asked) {
                    let flow = weight * (price - asked);
                    let (is_empty, is_full) = (flow < 0.0, flow >= offer.room);
                    let middle = asked + 0.5 * smaller(offer.room, self.size) * span;
                    gap += smaller(select_unpredictable(is_empty, 0.0, flow), offer.room);
                    slope += select_unpredictable(is_empty | is_full, 0.0, weight);
                    stops[0] =
                        select_unpredictable(is_full & (middle > stops[0]), middle, stops[0]);
                    stops[1] =
                        select_unpredictable(is_empty & (middle < stops[1]), middle, stops[1]);
                }
                if gap < 0.0 && stops[1] == f64::INFINITY && slope == self.cell.fall {
                    (self.price, self.premium) = (price, price - best);
                    return false;
                }
            } else {
                for &asked in asked {
                    let weight = select_unpredictable(asked <= price, weight, 0.0);
                    gap += weight * (price - asked);
                    slope += weight;
                }
            }
            if gap.abs() <= CLEARED * self.size {
                break;
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = price;
            let next = (price - gap / slope).max(stops[0]).min(stops[1]);
            let is_inside = (low < next || low == best) && next < high;
            price =
                if is_inside { next } else { smaller(0.5 * (low + high), 2.0 * low - best + tau) };
        }
        (self.price, self.premium) = (price, price - best);
        true
    }
}
