//! One task's share of an evaluation of the [smoothed dual](super::smoothed).
//!
//! Each buyer lists only its cheap arcs, and notes its *cover*: the least offer that it left out. No offer
//! can have fallen by more than the price that has fallen most, so the list holds until that fall
//! brings the cover down to the buyer's price.

use super::buyer::{Buyer, Offer};
use super::hessian::Ties;
use crate::problem::{Arc, Market};
use crate::vectors::{each_up_to, least, least_above, smaller, vectorised};

/// A node with this few arcs lists them all.
const FEW_ARCS: usize = 4;
/// A list that proves too short is made again with this many times the reach.
const WIDER: f64 = 4.0;

/// What holds for all evaluations of one stage.
pub(super) struct Terms<'a> {
    pub market: &'a Market<'a>,
    /// Each node's place among the shippers.
    pub places: Vec<u32>,
    pub has_limits: bool,
    pub tau: f64,
    /// How far above a buyer's price its list reaches.
    pub reach: f64,
}

/// The prices of one evaluation.
pub(super) struct Pass<'a> {
    pub terms: &'a Terms<'a>,
    pub shippers: &'a [f64],
    /// The same, by node.
    pub nodes: &'a [f64],
    /// The most that any price has fallen since each evaluation.
    pub falls: &'a [f64],
}

/// Buyers that are all sinks or all shippers, with their cheap arcs, and their sums at the last evaluation.
#[derive(Default)]
pub(super) struct Block {
    pub buyers: Vec<Buyer>,
    pub offers: Vec<Offer>,
    /// For each shipper: what is asked of it, and how fast that falls with its own price alone.
    pub totals: Vec<(f64, f64)>,
    pub ties: Ties,
    /// The free arcs, beyond one for each buyer.
    pub splits: usize,
    asked: Vec<f64>,
    buffer: Vec<f64>,
}

impl Pass<'_> {
    /// Lists a buyer's arcs afresh, as far as `reach` above `price`, or above its last premium if that is more.
    #[inline(always)]
    fn list(
        &self,
        buyer: &mut Buyer,
        (offers, buffer): (&mut Vec<Offer>, &mut Vec<f64>),
        price: f64,
        reach: f64,
    ) {
        let inflow = self.terms.market.graph.inflow(buyer.node as usize);
        let all = inflow.offers(self.nodes, buffer);
        let limit = if all.len() <= FEW_ARCS {
            f64::INFINITY
        } else {
            price.max(least(all) + buyer.premium) + reach
        };
        let first = offers.len();
        each_up_to(
            all,
            limit,
            #[inline(always)]
            |k| {
                let Arc { tail, cost, gain, capacity, .. } = inflow.arc(k, 0);
                let factor = if inflow.gains.is_some() { 1.0 / gain } else { 1.0 };
                offers.push(Offer {
                    shipper: self.terms.places[tail as usize],
                    place: k as u32,
                    cost: cost * factor,
                    factor,
                    room: gain * capacity,
                });
            },
        );
        let count = offers.len() - first;
        // The new list takes the place of the old one if it fits there.
        if count <= (buyer.end - buyer.start) as usize {
            offers.copy_within(first.., buyer.start as usize);
            offers.truncate(first);
        } else {
            buyer.start = first as u32;
        }
        buyer.end = buyer.start + count as u32;
        (buyer.cover, buyer.listed_at) = (least_above(all, limit), self.falls.len() as u32 - 1);
    }
}

impl Block {
    pub fn new(buyers: Vec<Buyer>) -> Self {
        Self { buyers, ..Self::default() }
    }

    /// Shortens the lists at the last evaluation's prices, now that `τ` is this share of what it was.
    pub fn refine(&mut self, last: &Pass, shrink: f64) {
        let (terms, mut kept) = (last.terms, Vec::with_capacity(self.offers.len()));
        for buyer in &mut self.buyers {
            buyer.cell.refine(terms.market, terms.tau);
            let listed = &self.offers[buyer.start as usize..buyer.end as usize];
            buyer.start = kept.len() as u32;
            if !listed.is_empty() {
                buyer.cover -= last.falls[buyer.listed_at as usize];
                buyer.listed_at = last.falls.len() as u32 - 1;
            }
            for offer in listed {
                let asked = offer.cost + offer.factor * last.shippers[offer.shipper as usize];
                if asked <= buyer.price + terms.reach || listed.len() <= FEW_ARCS {
                    kept.push(*offer);
                } else {
                    buyer.cover = smaller(asked, buyer.cover);
                }
            }
            buyer.end = kept.len() as u32;
            buyer.premium *= if terms.has_limits { 1.0 } else { shrink.sqrt() };
        }
        self.offers = kept;
    }

    pub fn evaluate(&mut self, pass: &Pass) {
        self.totals.clear();
        self.totals.resize(pass.shippers.len(), (0.0, 0.0));
        self.ties.clear();
        self.splits = 0;
        let is_sink = |buyer: &Buyer| pass.terms.market.graph.is_sink[buyer.node as usize];
        if self.buyers.first().is_some_and(is_sink) {
            vectorised(
                #[inline(always)]
                || self.settle_sinks(pass),
            );
        } else {
            self.supply_shippers(pass);
        }
    }

    #[inline(always)]
    fn settle_sinks(&mut self, pass: &Pass) {
        let Self { buyers, offers: listed, totals, ties, splits, asked, buffer } = self;
        let terms = pass.terms;
        let (prices, inverse_tau) = (pass.shippers, 1.0 / terms.tau);
        'buyers: for buyer in buyers {
            let (weight, mut reach) = (buyer.size * inverse_tau, terms.reach);
            let (offers, asked) = loop {
                let offers = &listed[buyer.start as usize..buyer.end as usize];
                if asked.len() < offers.len() {
                    asked.resize(offers.len(), 0.0);
                }
                let asked = &mut asked[..offers.len()];
                let cover = buyer.cover - pass.falls[buyer.listed_at as usize];
                let (mut best, mut second, mut first) = (f64::INFINITY, cover, 0);
                for (k, (offer, asked)) in offers.iter().zip(&mut *asked).enumerate() {
                    *asked = offer.cost + offer.factor * prices[offer.shipper as usize];
                    second = smaller(second, if *asked < best { best } else { *asked });
                    first = std::hint::select_unpredictable(*asked < best, k, first);
                    best = smaller(*asked, best);
                }
                if best + 0.5 * buyer.premium < cover {
                    // The usual case is one arc with room, where `π = offer + demand(offer) / (weight + fall)`.
                    let (offer, guess) = (&offers[first], best + buyer.premium);
                    let demand = buyer.cell.demand(terms.market, buyer.node, guess, terms.tau)
                        + buyer.cell.fall * buyer.premium;
                    let inverse = 1.0 / (weight + buyer.cell.fall);
                    let rise = (demand * inverse).max(0.0);
                    if best + rise <= second
                        && weight * rise <= offer.room
                        && buyer.cell.holds(best + rise)
                    {
                        (buyer.price, buyer.premium) = (best + rise, rise);
                        let (total, share) = (
                            &mut totals[offer.shipper as usize],
                            buyer.count * offer.factor * weight,
                        );
                        *total = (
                            total.0 + share * rise,
                            total.1 + share * offer.factor * buyer.cell.fall * inverse,
                        );
                        continue 'buyers;
                    }
                    let is_served = buyer.settle(
                        terms.market,
                        offers,
                        asked,
                        (best, terms.tau),
                        terms.has_limits,
                    );
                    if is_served && buyer.price < cover || cover == f64::INFINITY {
                        break (offers, asked);
                    }
                }
                if !reach.is_finite() {
                    continue 'buyers;
                }
                pass.list(buyer, (listed, buffer), f64::NEG_INFINITY, reach);
                reach *= WIDER;
            };
            let mut tie = ties.open(offers.len());
            for (offer, &asked) in offers.iter().zip(&*asked) {
                let flow = weight * (buyer.price - smaller(asked, buyer.price));
                totals[offer.shipper as usize].0 +=
                    buyer.count * offer.factor * smaller(flow, offer.room);
                tie.add_if((flow > 0.0) & (flow < offer.room), offer.shipper, offer.factor);
            }
            let free = tie.len();
            *splits += free.saturating_sub(1);
            tie.close(
                buyer.count * weight,
                weight / (free as f64 * weight + buyer.cell.fall),
                totals,
            );
        }
    }

    fn supply_shippers(&mut self, pass: &Pass) {
        let Self { buyers, offers, totals, ties, splits, buffer, .. } = self;
        let (terms, prices) = (pass.terms, pass.shippers);
        for buyer in buyers {
            let (head, weight) = (terms.places[buyer.node as usize], buyer.size / terms.tau);
            buyer.price = prices[head as usize];
            if terms.market.curve(buyer.node as usize).is_some() {
                totals[head as usize].0 +=
                    buyer.cell.demand(terms.market, buyer.node, buyer.price, terms.tau);
                totals[head as usize].1 += buyer.cell.fall;
            }
            if buyer.price >= buyer.cover - pass.falls[buyer.listed_at as usize] {
                pass.list(buyer, (offers, buffer), buyer.price, terms.reach);
            }
            let mut free = 0usize;
            for offer in &offers[buyer.start as usize..buyer.end as usize] {
                let flow = weight
                    * (buyer.price - offer.cost - offer.factor * prices[offer.shipper as usize]);
                if flow >= 0.0 {
                    totals[head as usize].0 -= flow.min(offer.room);
                    totals[offer.shipper as usize].0 += offer.factor * flow.min(offer.room);
                }
                if flow >= 0.0 && flow < offer.room {
                    free += 1;
                    totals[head as usize].1 += weight;
                    totals[offer.shipper as usize].1 += weight * offer.factor * offer.factor;
                    ties.pairs.push((offer.shipper, head, weight * offer.factor));
                }
            }
            *splits += free.saturating_sub(1);
        }
    }
}
