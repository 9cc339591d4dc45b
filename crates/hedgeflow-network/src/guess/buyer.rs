//! One destination in the smoothed market: the price `π` at which its lanes carry what it wants.
//!
//! ```text
//! Σ over lanes of clamp(weight · (π − offer), 0, capacity) = demand(π),    weight = size / τ
//! ```
//!
//! A lane's offer is its cost plus its source's price. Demand is interpolated on a grid of prices,
//! so both sides are piecewise linear. Only lanes that offer less than `π` count, so a buyer keeps a
//! list of cheap ones, with a *cover*: a price that no other lane can offer less than.

use std::hint::select_unpredictable;

use crate::problem::{ConvexCost, Market};
use crate::vectors::smaller;

/// A destination with this few lanes lists them all, and never scans again.
const FEW_LANES: usize = 12;
/// The near lanes are tried alone if their cover leaves room for this share of the last premium.
const LIKELY_PREMIUM: f64 = 0.5;
/// The list is made afresh once its cover is within this share of the near reach of the price.
const LIST_MARGIN: f64 = 0.25;
/// Each time that its lanes fall short, a buyer reaches this many times as far.
const WIDENING: f64 = 4.0;
/// A reach this many times the first has passed any sane offer, so it takes in every lane.
const WIDEST_LIST: f64 = 1e9;
/// Only prices that have overflowed need one this many times the first. The guess is then thrown away.
const OVERFLOWED: f64 = 1e30;
/// Each step towards the price crosses a kink or halves a bracket. Lanes with capacities can need
/// more steps than this, and the next evaluation then goes on from where they ended.
const MAX_STEPS: usize = 24;
/// Supply meets demand when they differ by this share of the size: far less than any stage allows.
const CLEARED: f64 = 1e-6;
/// Where supply and demand are both flat, a step multiplies the premium, plus one `τ`, by this at most.
const MAX_GROWTH: f64 = 4.0;
/// The most premium, in units of `τ`, that one evaluation hands to the next as its start.
const MAX_PREMIUM: f64 = 1e6;
/// In units of `τ`: the width of a new cell, and the least width. A jump in demand is spread over that.
const FIRST_CELL: f64 = 8.0;
const LEAST_CELL: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Offer {
    pub source: u32,
    pub lane: u32,
    pub cost: f64,
}

/// One cell of the grid of prices, with the demand at its left end and its rate of fall.
#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    left: f64,
    right: f64,
    demand: f64,
    fall: f64,
}

/// No lane beyond a list offered less than `least` at the prices of evaluation `at`.
#[derive(Debug, Clone, Copy)]
struct Cover {
    least: f64,
    at: u32,
}

#[derive(Debug)]
pub(super) struct Buyer {
    /// The cheap lanes, of which the first `near` are all that most evaluations look at.
    offers: Vec<Offer>,
    near: u32,
    first: Offer,
    near_cover: Cover,
    list_cover: Cover,
    size: f64,
    pub price: f64,
    /// How far the price was above the best offer, in units of `τ`.
    premium: f64,
    cell: Cell,
    /// Whether demand is straight enough across the cell for it to outlast a fall in `τ`.
    is_straight: bool,
}

/// One evaluation of the market.
pub(super) struct Pass<'a, C> {
    pub market: &'a Market<'a, C>,
    pub prices: &'a [f64],
    pub tau: f64,
    pub inverse_tau: f64,
    /// The most that any source's price has fallen since each evaluation.
    pub falls: &'a [f64],
    /// How far above a destination's price its list reaches, and the near part of it.
    pub reach: f64,
    pub near_reach: f64,
    /// The error that is allowed in a cell of the grid, as a share of a delivery.
    pub straightness: f64,
}

impl Buyer {
    pub fn new(size: f64) -> Self {
        let cover = Cover { least: f64::NEG_INFINITY, at: 0 };
        Self {
            offers: Vec::new(),
            near: 0,
            first: Offer::default(),
            near_cover: cover,
            list_cover: cover,
            size,
            price: 0.0,
            premium: 1.0,
            cell: Cell::default(),
            is_straight: false,
        }
    }

    pub fn near(&self) -> &[Offer] {
        &self.offers[..self.near as usize]
    }

    /// The flow on a lane for each unit by which the price exceeds its offer.
    #[inline(always)]
    pub fn weight(&self, inverse_tau: f64) -> f64 {
        self.size * inverse_tau
    }

    /// How fast demand falls as the price rises.
    #[inline(always)]
    pub fn fall(&self) -> f64 {
        self.cell.fall
    }

    /// Drops what was fitted to a larger `τ`.
    pub fn refine<C>(&mut self, pass: &Pass<C>, larger_tau: f64) {
        // Past full lanes the premium is a real difference in price, and not the smoothing's.
        if pass.market.lanes.has_capacities() {
            self.premium *= larger_tau * pass.inverse_tau;
        }
        if !self.is_straight {
            self.cell.left = self.cell.right;
        }
        if self.near > 1 {
            self.near_cover.least = f64::NEG_INFINITY;
        }
    }

    /// The usual case, one lane with no limit, where `π = offer + demand(offer) / (weight + fall)`.
    /// Returns its source, its flow, and how fast that falls as the source's price rises.
    #[inline(always)]
    pub fn settle_alone<C>(&mut self, pass: &Pass<C>) -> Option<(usize, f64, f64)> {
        let (weight, cell, source) =
            (self.weight(pass.inverse_tau), &self.cell, self.first.source as usize);
        let (offer, inverse) = (self.first.cost + pass.prices[source], 1.0 / (weight + cell.fall));
        let rise = (cell.demand - cell.fall * (offer - cell.left)) * inverse;
        let price = offer + rise;
        let holds = (self.near == 1)
            & (rise >= 0.0)
            & (cell.left <= price)
            & (price < cell.right)
            & (price < pass.cover(self.near_cover));
        holds.then(|| {
            (self.price, self.premium) = (price, rise * pass.inverse_tau);
            (source, weight * rise, weight * cell.fall * inverse)
        })
    }

    /// Finds the price, and leaves the offers of the near lanes in `offers`. It looks further, first
    /// in its list and then at all its lanes, for as long as another lane might undercut that price.
    #[inline(always)]
    pub fn settle<C: ConvexCost>(&mut self, j: usize, pass: &Pass<C>, offers: &mut Vec<f64>) {
        let (mut widening, mut is_list_spent) = (1.0, false);
        loop {
            let covered = pass.cover(self.near_cover);
            offers.clear();
            offers.extend(self.near().iter().map(|offer| pass.offer(offer)));
            let best = offers.iter().fold(f64::INFINITY, |best, &offer| smaller(best, offer));
            if best + LIKELY_PREMIUM * self.premium * pass.tau < covered {
                self.clear(j, pass, offers, best, covered);
                if self.price < covered {
                    return;
                }
            }
            if widening > OVERFLOWED {
                return;
            }
            let mut best = self
                .offers
                .iter()
                .fold(f64::INFINITY, |best, offer| smaller(best, pass.offer(offer)));
            if best + self.premium * pass.tau + LIST_MARGIN * pass.near_reach
                >= pass.cover(self.list_cover)
                || (is_list_spent && self.list_cover.least.is_finite())
            {
                best = self.scan(j, pass, widening);
            }
            self.choose_near(pass, best + self.premium * pass.tau + widening * pass.near_reach);
            (widening, is_list_spent) =
                (WIDENING * widening, self.near as usize == self.offers.len());
        }
    }

    /// Makes the list afresh from all the lanes, and returns the best offer.
    #[inline(always)]
    fn scan<C: ConvexCost>(&mut self, j: usize, pass: &Pass<C>, widening: f64) -> f64 {
        let lanes = pass.market.lanes;
        let best = lanes.best_offer(j, pass.prices);
        let is_short = lanes.of(j).len() <= FEW_LANES || widening > WIDEST_LIST;
        self.list_cover = Cover {
            least: if is_short {
                f64::INFINITY
            } else {
                best + self.premium * pass.tau + widening * pass.reach
            },
            at: pass.falls.len() as u32 - 1,
        };
        self.offers.clear();
        self.offers.reserve(2 * FEW_LANES.min(lanes.of(j).len().div_ceil(2)));
        lanes.offers_up_to(
            j,
            pass.prices,
            self.list_cover.least,
            #[inline(always)]
            |lane| {
                self.offers.push(Offer {
                    source: lanes.sources[lane],
                    lane: lane as u32,
                    cost: lanes.costs[lane],
                })
            },
        );
        best
    }

    /// Moves the offers up to `limit` to the front, without a branch that could be mispredicted.
    #[inline(always)]
    fn choose_near<C>(&mut self, pass: &Pass<C>, limit: f64) {
        let (mut near, mut least) = (0, pass.cover(self.list_cover));
        for at in 0..self.offers.len() {
            let offer = pass.offer(&self.offers[at]);
            self.offers.swap(near, at);
            near += usize::from(offer <= limit);
            least = smaller(least, select_unpredictable(offer <= limit, f64::INFINITY, offer));
        }
        (self.near, self.first, self.near_cover) =
            (near as u32, self.offers[0], Cover { least, at: pass.falls.len() as u32 - 1 });
    }

    /// Newton's method, in a bracket, on the piecewise-linear gap between supply and demand.
    #[inline(always)]
    fn clear<C: ConvexCost>(
        &mut self,
        j: usize,
        pass: &Pass<C>,
        offers: &[f64],
        best: f64,
        ceiling: f64,
    ) {
        let (lanes, weight) = (pass.market.lanes, self.weight(pass.inverse_tau));
        let (mut low, mut high) = (best, f64::INFINITY);
        let mut price = best + self.premium * pass.tau;
        for _ in 0..MAX_STEPS {
            if !(self.cell.left <= price && price < self.cell.right) {
                self.fit_cell(j, pass, price);
            }
            let (mut gap, mut slope) =
                (self.cell.fall * (price - self.cell.left) - self.cell.demand, self.cell.fall);
            // The nearest prices, below and above, at which a lane is halfway between its bounds.
            let mut stops = [f64::NEG_INFINITY, f64::INFINITY];
            if lanes.has_capacities() {
                for (entry, &offer) in self.offers.iter().zip(offers) {
                    let (flow, capacity) =
                        (weight * (price - offer), lanes.capacity(entry.lane as usize));
                    let (is_empty, is_full, middle) = (
                        flow < 0.0,
                        flow >= capacity,
                        offer + 0.5 * smaller(capacity, self.size) * pass.tau / self.size,
                    );
                    gap += flow.max(0.0).min(capacity);
                    slope += select_unpredictable(is_empty | is_full, 0.0, weight);
                    stops = [
                        stops[0].max(select_unpredictable(is_full, middle, stops[0])),
                        smaller(stops[1], select_unpredictable(is_empty, middle, stops[1])),
                    ];
                }
            } else {
                for &offer in offers {
                    let weight = select_unpredictable(offer <= price, weight, 0.0);
                    gap += weight * (price - offer);
                    slope += weight;
                }
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = price;
            if gap.abs() <= CLEARED * self.size || low >= ceiling {
                break;
            }
            let next = (price - gap / slope)
                .max(best.max(stops[0]))
                .min(stops[1].min(best + MAX_GROWTH * (price - best) + MAX_GROWTH * pass.tau));
            price =
                if (low < next || low == best) && next < high { next } else { 0.5 * (low + high) };
        }
        (self.price, self.premium) = (price, ((price - best) * pass.inverse_tau).min(MAX_PREMIUM));
    }

    /// Halves the cell round `price` until demand is straight across it, or it is as narrow as `τ` calls for.
    fn fit_cell<C: ConvexCost>(&mut self, j: usize, pass: &Pass<C>, price: f64) {
        let demand = |price: f64| pass.market.level_at(pass.prices.len() + j, price);
        let mut width = if self.is_straight {
            (self.cell.right - self.cell.left).max(LEAST_CELL * pass.tau)
        } else {
            FIRST_CELL * pass.tau
        };
        let mut left = (price / width).floor() * width;
        let mut ends = [demand(left), demand(left + width)];
        self.is_straight = ends[0] == ends[1];
        // Widths halve, so this tests for more than the least, and is safe from rounding.
        while !self.is_straight && width > 1.5 * LEAST_CELL * pass.tau {
            width *= 0.5;
            let middle = demand(left + width);
            self.is_straight =
                (middle - 0.5 * (ends[0] + ends[1])).abs() <= pass.straightness * self.size;
            (left, ends) = if price < left + width {
                (left, [ends[0], middle])
            } else {
                (left + width, [middle, ends[1]])
            };
        }
        self.cell = Cell {
            left,
            right: left + width,
            demand: ends[0],
            fall: (ends[0] - ends[1]).max(0.0) / width,
        };
    }
}

impl<C> Pass<'_, C> {
    #[inline(always)]
    pub fn offer(&self, offer: &Offer) -> f64 {
        offer.cost + self.prices[offer.source as usize]
    }

    #[inline(always)]
    fn cover(&self, cover: Cover) -> f64 {
        cover.least - self.falls[cover.at as usize]
    }
}
