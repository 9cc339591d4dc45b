//! The smoothed dual, whose gradient is continuous in the prices `p` of the *shippers*: the nodes that are no sinks.
//!
//! Each arc is given a cost of `arrivals² / 2w`, where the *weight* `w` is its head's size over the
//! smoothing `τ`. At `τ = 0` this is the true problem. An arc then brings
//!
//! ```text
//! x = clamp(w · (price of its head − offer), 0, gain · capacity)
//! ```
//!
//! and a [`Buyer`] finds a sink's price. With `f = 1 / gain`, the gradient and its rate of fall are
//!
//! ```text
//! ∂D/∂p = wanted level + Σ over arcs out of f x − Σ over arcs in of x          the excess demand
//! −∇²D  = Σ over sinks of w · diag(f²) − w² / (k w + fall) · f fᵀ              each on its own k free arcs
//!       + Σ over free arcs into shippers of w · (f e_tail − e_head)²  +  diag(fall)
//! ```
//!
//! where a *free* arc is in use but not full, and `fall` is how fast demand falls as its price rises.

use rayon::prelude::*;

use super::buyer::{Buyer, Offer};
use super::hessian::{Hessian, Ties};
use super::sample::Sinks;
use crate::problem::{Arc, Market};
use crate::vectors::{each_up_to, least, least_above, smaller, vectorised};

/// A node with this few arcs lists them all.
const FEW_ARCS: usize = 4;

/// The buyers of one task, with their cheap arcs, and their sums at the last evaluation.
#[derive(Default)]
struct Block {
    buyers: Vec<Buyer>,
    offers: Vec<Offer>,
    /// For each shipper: what is asked of it, and how fast that falls with its own price alone.
    totals: Vec<(f64, f64)>,
    ties: Ties,
    /// The free arcs, beyond one for each sink.
    extra: usize,
    asked: Vec<f64>,
    buffer: Vec<f64>,
}

/// The prices of one evaluation.
struct Pass<'a> {
    shippers: &'a [f64],
    nodes: &'a [f64],
    /// The most that any offer has fallen since each evaluation.
    falls: &'a [f64],
}

pub(super) struct Smoothed<'a> {
    pub market: &'a Market<'a>,
    pub shippers: Vec<u32>,
    /// Each node's place among the shippers.
    places: Vec<u32>,
    pub sinks: Sinks,
    /// The first holds the shippers, and the rest a sample of the sinks.
    blocks: Vec<Block>,
    has_limits: bool,
    pub tau: f64,
    /// How far above a buyer's price its list reaches.
    pub reach: f64,
    /// The shippers' prices at each evaluation of this stage.
    history: Vec<Vec<f64>>,
}

impl<'a> Smoothed<'a> {
    pub fn new(market: &'a Market<'a>) -> Self {
        let graph = &market.graph;
        let shippers: Vec<u32> =
            (0..graph.nodes() as u32).filter(|&node| !graph.is_sink[node as usize]).collect();
        let mut places = vec![u32::MAX; graph.nodes()];
        shippers.iter().zip(0..).for_each(|(&node, place)| places[node as usize] = place);
        let sinks = Sinks::new(market);
        let receives = |&&node: &&u32| {
            !graph.inflow(node as usize).tails.is_empty() || market.curve(node as usize).is_some()
        };
        let receivers = shippers.iter().filter(receives);
        let size = sinks.typical.max(
            sinks.total.min(market.goods) / receivers.clone().count() as f64 * crate::knob(22, 2.0),
        );
        let buyer = |&node: &u32| Buyer::new(node, size, 0.0);
        let blocks = vec![Block { buyers: receivers.map(buyer).collect(), ..Block::default() }];
        Self {
            market,
            shippers,
            places,
            sinks,
            blocks,
            has_limits: graph.lanes.capacities.is_some(),
            tau: 0.0,
            reach: 0.0,
            history: Vec::new(),
        }
    }

    /// Goes on to a smaller `τ`, and a sample of about this many sinks.
    pub fn refine(&mut self, tau: f64, wanted: f64, premium: f64) {
        let (market, shrink) = (self.market, if self.tau > 0.0 { tau / self.tau } else { 1.0 });
        (self.tau, self.reach) = (tau, crate::knob(8, 3.0) * premium);
        let share = (self.sinks.nodes.len() as f64 / self.shippers.len() as f64).min(1.0);
        let drawn = (wanted > self.sample_size() as f64).then(|| self.sinks.draw(wanted));
        if let Some(drawn) = drawn {
            let known: Vec<Buyer> = self.blocks.drain(1..).flat_map(|block| block.buyers).collect();
            let mut known = known.into_iter().peekable();
            let buyer = |(node, size, count)| match known.next_if(|buyer| buyer.node == node) {
                Some(known) => {
                    Buyer { count, cell: known.cell, ..Buyer::new(node, known.size, known.premium) }
                }
                None => Buyer { count, ..Buyer::new(node, size * share, premium / shrink.sqrt()) },
            };
            let buyers: Vec<Buyer> = drawn.into_iter().map(buyer).collect();
            let tasks = market.graph.tasks(buyers.len(), crate::knob(23, 100.0) as usize);
            let block = |buyers: &[Buyer]| Block { buyers: buyers.to_vec(), ..Block::default() };
            self.blocks.extend(buyers.chunks(buyers.len().div_ceil(tasks).max(1)).map(block));
        }
        let (prices, falls) = (self.history.last().map_or(&[][..], |last| last), self.falls());
        let (reach, has_limits) = (self.reach, self.has_limits);
        each_block(&mut self.blocks, &|block| {
            let mut kept = Vec::with_capacity(block.offers.len());
            for buyer in &mut block.buyers {
                buyer.cell.refine(market, tau);
                let listed = &block.offers[buyer.start as usize..buyer.end as usize];
                buyer.start = kept.len() as u32;
                if !listed.is_empty() {
                    (buyer.cover, buyer.listed_at) =
                        (buyer.cover - falls[buyer.listed_at as usize], falls.len() as u32 - 1);
                }
                for offer in listed {
                    let asked = offer.cost + offer.factor * prices[offer.shipper as usize];
                    if asked <= buyer.price + reach || listed.len() <= crate::knob(33, 2.0) as usize
                    {
                        kept.push(*offer);
                    } else {
                        buyer.cover = smaller(asked, buyer.cover);
                    }
                }
                buyer.end = kept.len() as u32;
                buyer.premium *= if has_limits { 1.0 } else { shrink.sqrt() };
            }
            block.offers = kept;
        });
    }

    /// The most that any price has fallen, from each evaluation to the last.
    fn falls(&self) -> Vec<f64> {
        let Some(now) = self.history.last() else { return Vec::new() };
        let mut rises = vec![0.0; now.len()];
        let fall = |then: &Vec<f64>| {
            rises.iter_mut().zip(now).zip(then).for_each(|((rise, now), then)| *rise = now - then);
            -least(&rises)
        };
        vectorised(
            #[inline(always)]
            || self.history.iter().map(fall).collect(),
        )
    }

    /// The price of every node: of a sink, as last found.
    pub fn all_prices(&self, prices: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.places.len()];
        self.sampled().for_each(|buyer| all[buyer.node as usize] = buyer.price);
        self.shippers.iter().zip(prices).for_each(|(&node, &price)| all[node as usize] = price);
        all
    }

    fn sampled(&self) -> impl Iterator<Item = &Buyer> {
        self.blocks[1..].iter().flat_map(|block| &block.buyers)
    }

    pub fn sample_size(&self) -> usize {
        self.blocks[1..].iter().map(|block| block.buyers.len()).sum()
    }

    /// Lists a buyer's arcs afresh, as far as `reach` above `price`, or above its last premium if that is more.
    #[inline(always)]
    fn list(
        &self,
        buyer: &mut Buyer,
        (offers, buffer): (&mut Vec<Offer>, &mut Vec<f64>),
        pass: &Pass,
        price: f64,
        reach: f64,
    ) {
        crate::stat(4, 1);
        let inflow = self.market.graph.inflow(buyer.node as usize);
        let all = inflow.offers(pass.nodes, buffer);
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
                    shipper: self.places[tail as usize],
                    place: k as u32,
                    cost: cost * factor,
                    factor,
                    room: gain * capacity,
                });
            },
        );
        let count = offers.len() - first;
        crate::stat(5, count);
        // The new list takes the place of the old one if it fits there.
        if count <= (buyer.end - buyer.start) as usize {
            offers.copy_within(first.., buyer.start as usize);
            offers.truncate(first);
        } else {
            buyer.start = first as u32;
        }
        buyer.end = buyer.start + count as u32;
        (buyer.cover, buyer.listed_at) = (least_above(all, limit), pass.falls.len() as u32 - 1);
    }

    /// The demand at each shipper beyond what it has: the gradient of the smoothed dual.
    pub fn excess_demand(&mut self, prices: &[f64]) -> Vec<f64> {
        crate::stat(8, 1);
        self.history.push(prices.to_vec());
        let falls = self.falls();
        let mut nodes = vec![0.0; self.shippers.last().map_or(0, |&last| last as usize + 1)];
        self.shippers.iter().zip(prices).for_each(|(&node, &price)| nodes[node as usize] = price);
        let (pass, mut blocks) = (
            Pass { shippers: prices, nodes: &nodes, falls: &falls },
            std::mem::take(&mut self.blocks),
        );
        each_block(&mut blocks, &|block| {
            block.totals.clear();
            block.totals.resize(prices.len(), (0.0, 0.0));
            block.ties.clear();
            block.extra = 0;
            match block.buyers.first().map(|buyer| self.market.graph.is_sink[buyer.node as usize]) {
                Some(true) => vectorised(
                    #[inline(always)]
                    || self.settle_sinks(block, &pass),
                ),
                _ => self.supply_shippers(block, &pass),
            }
        });
        self.blocks = blocks;
        let excess = |(place, &node): (usize, &u32)| {
            let own = if self.market.curve(node as usize).is_some() {
                0.0
            } else {
                self.market.ranges[node as usize].0
            };
            self.blocks.iter().fold(own, |sum, block| sum + block.totals[place].0)
        };
        self.shippers.iter().enumerate().map(excess).collect()
    }

    #[inline(always)]
    fn settle_sinks(&self, block: &mut Block, pass: &Pass) {
        let Block { buyers, offers: listed, totals, ties, extra, asked, buffer } = block;
        let (prices, inverse_tau) = (pass.shippers, 1.0 / self.tau);
        'buyers: for buyer in buyers {
            let (weight, mut reach) = (buyer.size * inverse_tau, self.reach);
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
                    let demand = buyer.cell.demand(self.market, buyer.node, guess, self.tau)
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
                    let is_served =
                        buyer.settle(self.market, offers, asked, (best, self.tau), self.has_limits);
                    if is_served && buyer.price < cover || cover == f64::INFINITY {
                        break (offers, asked);
                    }
                }
                if !reach.is_finite() {
                    continue 'buyers;
                }
                self.list(buyer, (listed, buffer), pass, f64::NEG_INFINITY, reach);
                reach *= 4.0;
            };
            let mut tie = ties.open(offers.len());
            for (offer, &asked) in offers.iter().zip(&*asked) {
                let flow = weight * (buyer.price - smaller(asked, buyer.price));
                totals[offer.shipper as usize].0 +=
                    buyer.count * offer.factor * smaller(flow, offer.room);
                tie.add_if((flow > 0.0) & (flow < offer.room), offer.shipper, offer.factor);
            }
            let free = tie.len();
            *extra += free.saturating_sub(1);
            tie.close(
                buyer.count * weight,
                weight / (free as f64 * weight + buyer.cell.fall),
                totals,
            );
        }
    }

    fn supply_shippers(&self, block: &mut Block, pass: &Pass) {
        let (Block { buyers, offers, totals, ties, extra, buffer, .. }, prices) =
            (block, pass.shippers);
        for buyer in buyers {
            let (head, weight) = (self.places[buyer.node as usize], buyer.size / self.tau);
            buyer.price = prices[head as usize];
            if self.market.curve(buyer.node as usize).is_some() {
                totals[head as usize].0 +=
                    buyer.cell.demand(self.market, buyer.node, buyer.price, self.tau);
                totals[head as usize].1 += buyer.cell.fall;
            }
            if buyer.price >= buyer.cover - pass.falls[buyer.listed_at as usize] {
                self.list(buyer, (offers, buffer), pass, buyer.price, self.reach);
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
            *extra += free.saturating_sub(1);
        }
    }

    /// How fast the excess demand falls as prices rise, at the last evaluation.
    pub fn hessian(&self) -> Hessian<'_> {
        let own = |place: usize| self.blocks.iter().map(|block| block.totals[place].1).sum();
        Hessian::new(
            (0..self.shippers.len()).map(own).collect(),
            self.blocks.iter().map(|block| &block.ties).collect(),
        )
    }

    /// How many cycles the free arcs close.
    pub fn cycles(&self) -> usize {
        let mut sets = crate::sets::Sets::new(self.shippers.len());
        self.blocks.iter().map(|block| block.ties.join(&mut sets)).sum()
    }

    /// How many more arcs are free than one for each buyer.
    pub fn extra_arcs(&self) -> usize {
        self.blocks.iter().map(|block| block.extra).sum()
    }

    /// Each arc in use at these prices, which were the last evaluated, and what it carries. Arcs into one node are together.
    pub fn flows(&self, prices: &[f64]) -> Vec<(Arc, f64)> {
        let mut found = Vec::with_capacity(self.places.len() + self.extra_arcs());
        for block in &self.blocks {
            for buyer in &block.buyers {
                let inflow = self.market.graph.inflow(buyer.node as usize);
                for offer in &block.offers[buyer.start as usize..buyer.end as usize] {
                    let premium =
                        buyer.price - offer.cost - offer.factor * prices[offer.shipper as usize];
                    if premium > 0.0 && offer.room > 0.0 {
                        let arc = inflow.arc(offer.place as usize, buyer.node as usize);
                        found.push((
                            arc,
                            arc.capacity.min(buyer.size / self.tau * premium * offer.factor),
                        ));
                    }
                }
            }
        }
        found
    }
}

fn each_block(blocks: &mut [Block], work: &(dyn Fn(&mut Block) + Sync)) {
    if blocks.len() > 2 {
        blocks.par_iter_mut().for_each(work)
    } else {
        blocks.iter_mut().for_each(work)
    }
}
