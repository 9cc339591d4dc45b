//! The smoothed dual, whose gradient is continuous in the sources' prices `p`.
//!
//! ```text
//! D(p) = Σⱼ min over 0 ≤ x ≤ capacity of [ Σᵢ (costᵢⱼ + pᵢ) xᵢⱼ + Σᵢ xᵢⱼ² / 2wⱼ + fⱼ(Σᵢ xᵢⱼ) ] − Σᵢ pᵢ · stockᵢ
//! ```
//!
//! Here `fⱼ` is a destination's cost, and its *weight* `wⱼ` is its size over the smoothing `τ`. At
//! `τ = 0` this is the true dual, but for a constant. A [`Buyer`] finds one destination's `x`. Then
//!
//! ```text
//! ∂D/∂pᵢ = Σⱼ xᵢⱼ − stockᵢ                          the excess demand
//! −∇²D   = Σⱼ wⱼ I − wⱼ² / (kⱼ wⱼ + fallⱼ) · 1 1ᵀ    each term on its own kⱼ free lanes
//! ```
//!
//! where a *free* lane is in use but not full, and `fallⱼ` is how fast demand falls as its price rises.

use std::ops::Range;

use rayon::prelude::*;

use super::buyer::{Buyer, Pass};
use super::hessian::Hessian;
use crate::problem::{ConvexCost, Market, median};
use crate::vectors::{smaller, vectorised};

/// A typical delivery is at most this many times the stock for each destination.
const MOST_DELIVERED: f64 = 2.0;
/// A destination's size follows its demand within these multiples of a typical delivery, which
/// keeps the weights, and so the Hessian, level.
const SIZES: (f64, f64) = (0.1, 10.0);
/// In units of `τ`, how far above a destination's price its list of lanes reaches at least, and how
/// far the near part of it does. Longer lists are slower to go through, and shorter ones run out sooner.
const LIST_REACH: f64 = 2.0;
const NEAR_REACH: f64 = 0.7;
/// The error allowed in interpolating demand, as a share of a delivery, summed over a source's destinations.
const STRAIGHTNESS: f64 = 4e-3;

/// A destination that draws on several lanes below their capacity, and so ties their sources' prices.
#[derive(Debug, Clone, Copy)]
struct Tie {
    /// Where its sources end in `tied_sources`.
    end: usize,
    weight: f64,
    /// `w / (k w + fall)`
    share: f64,
}

/// The destinations of one task, and their sums at the last evaluation.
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

pub(super) struct Smoothed<'a, C> {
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
            .map_or(average, |want| want.clamp(0.0, MOST_DELIVERED * average));
        let buyer = |j: usize| {
            Buyer::new(
                market.wants[j].clamp(SIZES.0 * size, SIZES.1 * size)
                    * (n as f64 / m as f64).min(1.0),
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
            reach: (LIST_REACH * tau).max(self.spacing),
            near_reach: NEAR_REACH * tau,
            straightness: STRAIGHTNESS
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

/// The largest `then[i] − now[i]`, in eight running minima of the rise.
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
    /// Settles the destinations with one lane in closed form, and then the rest.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Curve, Instance, numbers};

    /// Straight demand curves, which the buyers' grids interpolate without error.
    fn instance(seed: u64) -> Instance {
        let mut instance = Instance::random(20, 25, seed);
        instance.curves =
            (0..25).map(|j| Curve::Smooth { at: 40.0 + f64::from(j), bend: 0.5 }).collect();
        instance
    }

    /// By bisection on each destination's price, over all its lanes.
    fn plain_excess(smoothed: &Smoothed<Curve>, prices: &[f64]) -> Vec<f64> {
        let (market, m) = (smoothed.market, prices.len());
        let mut excess: Vec<f64> = market.ranges[..m].iter().map(|range| range.0).collect();
        for (j, buyer) in smoothed.blocks.iter().flat_map(|block| &block.buyers).enumerate() {
            let flows = |price: f64| {
                market.lanes.of(j).map(|lane| market.lanes.get(lane)).map(move |lane| {
                    let wanted =
                        buyer.weight(1.0 / smoothed.tau) * (price - lane.cost - prices[lane.from]);
                    (lane.from, wanted.clamp(0.0, lane.capacity))
                })
            };
            let (mut low, mut high) = (-100.0, 100.0);
            for _ in 0..60 {
                let price = 0.5 * (low + high);
                let is_short =
                    flows(price).map(|flow| flow.1).sum::<f64>() < market.level_at(m + j, price);
                *(if is_short { &mut low } else { &mut high }) = price;
            }
            flows(low).for_each(|(source, flow)| excess[source] += flow);
        }
        excess
    }

    #[test]
    fn the_short_lists_match_all_lanes_as_prices_move_and_the_smoothing_falls() {
        for seed in 0..12 {
            let (instance, mut draw) = (instance(seed), numbers(seed));
            let market = instance.market();
            let (mut smoothed, mut prices) = (Smoothed::new(&market, 0.3), vec![2.0; 20]);
            for step in 0..24 {
                let tau = 0.5f64.powi(step / 3);
                prices.iter_mut().for_each(|price| {
                    *price += (draw() - 0.5) * if step % 5 == 4 { 2.0 } else { tau }
                });
                let mut found = smoothed.excess_demand(&prices, tau);
                // With capacities, a buyer can run out of steps in one evaluation.
                if market.lanes.has_capacities() {
                    found = smoothed.excess_demand(&prices, tau);
                }
                for (found, plain) in found.iter().zip(plain_excess(&smoothed, &prices)) {
                    assert!(
                        (found - plain).abs() < 1e-3,
                        "seed {seed}, step {step}: {found}, not {plain}"
                    );
                }
            }
        }
    }

    #[test]
    fn the_hessian_matches_differences_of_the_excess_demand() {
        for seed in 0..12 {
            let (instance, mut draw) = (instance(seed), numbers(seed));
            let market = instance.market();
            let (mut smoothed, prices) = (Smoothed::new(&market, 0.3), vec![2.0; 20]);
            smoothed.excess_demand(&prices, 0.5);
            let (direction, mut product): (Vec<f64>, _) =
                ((0..20).map(|_| draw()).collect(), [0.0; 20]);
            smoothed.hessian().multiply(&direction, &mut product);
            let moved: Vec<f64> = direction.iter().map(|rise| 2.0 + 1e-7 * rise).collect();
            let (here, there) = (plain_excess(&smoothed, &prices), plain_excess(&smoothed, &moved));
            assert!(
                (0..20).all(|i| ((here[i] - there[i]) / 1e-7 - product[i]).abs() < 1e-3),
                "seed {seed}"
            );
        }
    }

    #[test]
    fn the_largest_fall_matches_a_plain_loop() {
        let mut draw = numbers(1);
        for length in 1..40 {
            let [then, now]: [Vec<f64>; 2] =
                [(); 2].map(|()| (0..length).map(|_| draw()).collect());
            let plain =
                then.iter().zip(&now).map(|(then, now)| then - now).fold(f64::MIN, f64::max);
            assert_eq!(vectorised(|| largest_fall(&then, &now)), plain);
        }
    }
}
