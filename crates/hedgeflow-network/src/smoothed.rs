//! The smoothed market, whose demand for each source's stock is continuous in the prices.

use std::ops::Range;

use rayon::prelude::*;

use crate::ConvexCost;
use crate::buyer::{Buyer, Pass};
use crate::hessian::Hessian;
use crate::lanes::{smaller, vectorised};
use crate::market::{Market, median};

/// A destination that draws on several lanes below their capacity, and so ties their sources' prices.
#[derive(Debug, Clone, Copy)]
struct Tie {
    end: usize,
    weight: f64,
    share: f64,
}

#[derive(Debug, Default)]
struct Block {
    destinations: Range<usize>,
    buyers: Vec<Buyer>,
    /// What each source ships, and the part of the Hessian from destinations with one free lane.
    totals: Vec<(f64, f64)>,
    ties: Vec<Tie>,
    tied_sources: Vec<u32>,
    offers: Vec<f64>,
    unsettled: Vec<u32>,
}

pub(crate) struct Smoothed<'a, C> {
    pub market: &'a Market<'a, C>,
    blocks: Vec<Block>,
    /// The source prices at each evaluation so far.
    history: Vec<Vec<f64>>,
    /// The smoothing at the last evaluation.
    pub tau: f64,
    /// How much dearer than its best a destination's next few lanes typically are.
    spacing: f64,
    /// A typical delivery.
    pub size: f64,
}

impl<'a, C: ConvexCost> Smoothed<'a, C> {
    pub fn new(market: &'a Market<'a, C>, spacing: f64) -> Self {
        let (m, n) = (market.sources.len(), market.destinations.len());
        let average = -market.ranges[..m].iter().map(|range| range.0).sum::<f64>() / n as f64;
        let size = median(market.wants.iter().copied())
            .map_or(average, |want| want.clamp(0.0, 2.0 * average));
        let buyer = |j: usize| {
            Buyer::new(
                market.wants[j].clamp(0.1 * size, 10.0 * size) * (n as f64 / m as f64).min(1.0),
            )
        };
        let block = |destinations: Range<usize>| Block {
            buyers: destinations.clone().map(buyer).collect(),
            destinations,
            ..Block::default()
        };
        Self {
            market,
            blocks: market.lanes.blocks().into_iter().map(block).collect(),
            history: Vec::new(),
            tau: 0.0,
            spacing,
            size,
        }
    }

    pub fn evaluations(&self) -> usize {
        self.history.len()
    }

    /// The demand for each source's stock beyond what it has: the gradient of the smoothed dual.
    pub fn excess_demand(&mut self, prices: &[f64], tau: f64) -> Vec<f64> {
        self.history.push(prices.to_vec());
        let falls: Vec<f64> = vectorised(
            #[inline(always)]
            || {
                self.history
                    .iter()
                    .map(
                        #[inline(always)]
                        |then| largest_fall(then, prices),
                    )
                    .collect()
            },
        );
        let before = std::mem::replace(&mut self.tau, tau);
        let is_finer = before > tau;
        let pass = Pass {
            market: self.market,
            prices,
            tau,
            inverse_tau: 1.0 / tau,
            falls: &falls,
            reach: (2.0 * tau).max(self.spacing),
            near_reach: 0.7 * tau,
            straightness: 4e-3
                * (prices.len() as f64 / self.market.destinations.len() as f64).min(1.0),
        };
        let evaluate = |block: &mut Block| {
            block
                .buyers
                .iter_mut()
                .filter(|_| is_finer)
                .for_each(|buyer| buyer.refine(&pass, before));
            vectorised(
                #[inline(always)]
                || block.evaluate(&pass),
            )
        };
        self.blocks.par_iter_mut().for_each(evaluate);
        (0..prices.len())
            .map(|i| {
                self.blocks
                    .iter()
                    .fold(self.market.ranges[i].0, |sum, block| sum + block.totals[i].0)
            })
            .collect()
    }

    fn ties(&self) -> impl Iterator<Item = (&Tie, &[u32])> {
        self.blocks.iter().flat_map(|block| {
            block.ties.iter().scan(0, |start, tie| {
                Some((tie, &block.tied_sources[std::mem::replace(start, tie.end)..tie.end]))
            })
        })
    }

    /// How fast the excess demand falls as prices rise, at the last evaluation.
    pub fn hessian(&self) -> Hessian<'_> {
        let elasticity = |i: usize| self.blocks.iter().map(|block| block.totals[i].1).sum();
        let mut hessian = Hessian::new((0..self.market.sources.len()).map(elasticity).collect());
        self.ties().for_each(|(tie, sources)| {
            hessian.add_tie(sources, tie.weight, tie.weight * tie.share)
        });
        hessian
    }

    /// How many more lanes are in use than one for each destination.
    pub fn extra_lanes(&self) -> usize {
        self.blocks.iter().map(|block| block.tied_sources.len() - block.ties.len()).sum()
    }

    /// Each destination's price at the last evaluation.
    pub fn prices(&self) -> impl Iterator<Item = f64> {
        self.blocks.iter().flat_map(|block| &block.buyers).map(|buyer| buyer.price)
    }

    /// `(flow, lane, destination)` for the lanes in use, in order of destination.
    pub fn flows(&self) -> Vec<(f64, usize, usize)> {
        let (mut found, Some(prices)) =
            (Vec::with_capacity(self.market.ranges.len()), self.history.last())
        else {
            return Vec::new();
        };
        for (j, buyer) in self.blocks.iter().flat_map(|block| &block.buyers).enumerate() {
            for offer in buyer.near() {
                let flow = buyer.weight(1.0 / self.tau)
                    * (buyer.price - offer.cost - prices[offer.source as usize]);
                if flow > 0.0 {
                    found.push((flow, offer.lane as usize, j));
                }
            }
        }
        found
    }
}

#[inline(always)]
fn largest_fall(then: &[f64], now: &[f64]) -> f64 {
    let ((then, last_then), (now, last_now), mut rises) =
        (then.as_chunks::<8>(), now.as_chunks::<8>(), [f64::INFINITY; 8]);
    for (then, now) in then.iter().zip(now) {
        rises = std::array::from_fn(
            #[inline(always)]
            |k| smaller(rises[k], now[k] - then[k]),
        );
    }
    -last_now
        .iter()
        .zip(last_then)
        .map(|(now, then)| now - then)
        .chain(std::hint::black_box(rises))
        .fold(f64::INFINITY, smaller)
}

impl Block {
    #[inline(always)]
    fn evaluate<C: ConvexCost>(&mut self, pass: &Pass<C>) {
        let Self { destinations, buyers, totals, ties, tied_sources, offers, unsettled } = self;
        let lanes = pass.market.lanes;
        totals.clear();
        totals.resize(pass.prices.len(), (0.0, 0.0));
        ties.clear();
        tied_sources.clear();
        unsettled.clear();
        for (at, buyer) in buyers.iter_mut().enumerate() {
            match if lanes.has_capacities() { None } else { buyer.settle_alone(pass) } {
                Some((source, flow, elasticity)) => {
                    totals[source] = (totals[source].0 + flow, totals[source].1 + elasticity)
                }
                None => unsettled.push(at as u32),
            }
        }
        for &at in &*unsettled {
            let (j, buyer) = (destinations.start + at as usize, &mut buyers[at as usize]);
            if lanes.of(j).is_empty() {
                continue;
            }
            buyer.settle(j, pass, offers);
            let (weight, start) = (buyer.weight(pass.inverse_tau), tied_sources.len());
            let mut end = start;
            tied_sources.resize(start + offers.len(), 0);
            for (entry, &offer) in buyer.near().iter().zip(&*offers) {
                let (flow, capacity) = (
                    weight * (buyer.price - smaller(offer, buyer.price)),
                    lanes.capacity(entry.lane as usize),
                );
                totals[entry.source as usize].0 += smaller(flow, capacity);
                tied_sources[end] = entry.source;
                end += usize::from((flow > 0.0) & (flow < capacity));
            }
            let share = weight / ((end - start) as f64 * weight + buyer.fall());
            if end > start + 1 {
                ties.push(Tie { end, weight, share });
            } else if std::mem::replace(&mut end, start) > start {
                totals[tied_sources[start] as usize].1 += share * buyer.fall();
            }
            tied_sources.truncate(end);
        }
    }
}
