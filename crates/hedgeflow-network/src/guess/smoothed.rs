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

use super::block::{Block, Pass, Terms};
use super::buyer::Buyer;
use super::hessian::Hessian;
use super::sample::Sinks;
use crate::problem::{Arc, Market};
use crate::sets::Sets;
use crate::vectors::{least, vectorised};

/// A buyer lists the arcs within this many premiums above its price.
const REACH: f64 = 1.5;
/// A shipper that receives has this many times the size of its even share of all goods.
const SHIPPER_SIZE: f64 = 4.0;
/// Settling a buyer takes about as long as looking at this many arcs.
const BUYER_WORK: usize = 100;

pub(super) struct Smoothed<'a> {
    terms: Terms<'a>,
    pub shippers: Vec<u32>,
    pub sinks: Sinks,
    /// The first holds the shippers, and the rest a sample of the sinks.
    blocks: Vec<Block>,
    /// The shippers' prices at each evaluation so far.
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
        let passing = sinks.total.min(market.goods) / receivers.clone().count() as f64;
        let buyer = |&node: &u32| Buyer::new(node, sinks.typical.max(SHIPPER_SIZE * passing), 0.0);
        let blocks = vec![Block::new(receivers.map(buyer).collect())];
        let has_limits = graph.lanes.capacities.is_some();
        let terms = Terms { market, places, has_limits, tau: 0.0, reach: 0.0 };
        Self { terms, shippers, sinks, blocks, history: Vec::new() }
    }

    /// Goes on to a smaller `τ`, and a sample of about this many sinks.
    pub fn refine(&mut self, tau: f64, wanted: f64, premium: f64) {
        let (market, shrink) =
            (self.terms.market, if self.terms.tau > 0.0 { tau / self.terms.tau } else { 1.0 });
        (self.terms.tau, self.terms.reach) = (tau, REACH * premium);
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
            let tasks = market.graph.tasks(buyers.len(), BUYER_WORK);
            let block = |buyers: &[Buyer]| Block::new(buyers.to_vec());
            self.blocks.extend(buyers.chunks(buyers.len().div_ceil(tasks).max(1)).map(block));
        }
        let (prices, falls) = (self.history.last().map_or(&[][..], |last| last), self.falls());
        let pass = Pass { terms: &self.terms, shippers: prices, nodes: &[], falls: &falls };
        each_block(&mut self.blocks, &|block| block.refine(&pass, shrink));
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
        let mut all = vec![0.0; self.terms.places.len()];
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

    /// The demand at each shipper beyond what it has: the gradient of the smoothed dual.
    pub fn excess_demand(&mut self, prices: &[f64]) -> Vec<f64> {
        self.history.push(prices.to_vec());
        let falls = self.falls();
        let mut nodes = vec![0.0; self.shippers.last().map_or(0, |&last| last as usize + 1)];
        self.shippers.iter().zip(prices).for_each(|(&node, &price)| nodes[node as usize] = price);
        let pass = Pass { terms: &self.terms, shippers: prices, nodes: &nodes, falls: &falls };
        each_block(&mut self.blocks, &|block| block.evaluate(&pass));
        let market = self.terms.market;
        let excess = |(place, &node): (usize, &u32)| {
            let own = if market.curve(node as usize).is_some() {
                0.0
            } else {
                market.ranges[node as usize].0
            };
            self.blocks.iter().fold(own, |sum, block| sum + block.totals[place].0)
        };
        self.shippers.iter().enumerate().map(excess).collect()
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
        let mut sets = Sets::new(self.shippers.len());
        self.blocks.iter().map(|block| block.ties.join(&mut sets)).sum()
    }

    /// How many more arcs are free than one for each buyer.
    pub fn splits(&self) -> usize {
        self.blocks.iter().map(|block| block.splits).sum()
    }

    /// Each arc in use at these prices, which were the last evaluated, and what it carries. Arcs into one node are together.
    pub fn flows(&self, prices: &[f64]) -> Vec<(Arc, f64)> {
        let mut found = Vec::with_capacity(self.terms.places.len() + self.splits());
        for block in &self.blocks {
            for buyer in &block.buyers {
                let inflow = self.terms.market.graph.inflow(buyer.node as usize);
                for offer in &block.offers[buyer.start as usize..buyer.end as usize] {
                    let premium =
                        buyer.price - offer.cost - offer.factor * prices[offer.shipper as usize];
                    if premium > 0.0 && offer.room > 0.0 {
                        let arc = inflow.arc(offer.place as usize, buyer.node as usize);
                        found.push((
                            arc,
                            arc.capacity.min(buyer.size / self.terms.tau * premium * offer.factor),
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Network;
    use crate::testing::{Instance, numbers};

    /// Lists that were made at other prices must not hide an arc that has since become cheap.
    #[test]
    fn short_lists_give_the_flows_of_all_arcs() {
        let Instance { sources, lanes, curves } = Instance::random(12, 60, 3);
        let network = Network::new(&sources, &lanes, &curves).unwrap();
        let market = Market::new(&network).unwrap();
        let (mut smoothed, mut draw, tau) =
            (Smoothed::new(&market), numbers(1), 0.05 * market.scale);
        smoothed.refine(tau, f64::INFINITY, tau);
        for _ in 0..20 {
            let prices: Vec<f64> = (0..12).map(|_| market.scale * draw()).collect();
            let excess = smoothed.excess_demand(&prices);
            let (all, mut buffer) = (smoothed.all_prices(&prices), Vec::new());
            let mut plain: Vec<f64> = (0..12).map(|node| market.ranges[node].0).collect();
            for buyer in smoothed.sampled() {
                let inflow = market.graph.inflow(buyer.node as usize);
                for (k, offer) in inflow.offers(&all, &mut buffer).iter().enumerate() {
                    let arc = inflow.arc(k, buyer.node as usize);
                    let sent = buyer.size / tau * (buyer.price - offer) / arc.gain;
                    plain[arc.tail as usize] += sent.clamp(0.0, arc.capacity);
                }
            }
            assert!(plain.iter().zip(&excess).all(|(a, b)| (a - b).abs() < 1e-9 * market.goods));
        }
    }
}
