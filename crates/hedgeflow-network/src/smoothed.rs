//! The smoothed market, whose demand for each source's stock is continuous in the prices.
//!
//! At smoothing `τ` a lane carries `size · (destination's price − offer) / τ`, within its bounds,
//! where the offer is the lane's cost plus its source's price. The destination's price is the one
//! at which its lanes carry what it wants, with its demand curve interpolated on a grid of prices.

use std::ops::Range;

use rayon::prelude::*;

use crate::ConvexCost;
use crate::lanes::{smaller, vectorised};
use crate::market::{Market, median};

/// A destination with this few lanes lists them all, and never scans again.
const FEW_LANES: usize = 12;
/// The short list reaches this many `τ` above the destination's price.
const REACH: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
struct Offer {
    source: u32,
    lane: u32,
    cost: f64,
}

/// One cell of the grid of prices, with the demand at its left end and its rate of fall.
#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    left: f64,
    right: f64,
    demand: f64,
    fall: f64,
}

#[derive(Debug, Default)]
struct Buyer {
    offers: Vec<Offer>,
    /// No lane off the list offered less than this at the prices of evaluation `scanned`.
    covered: f64,
    scanned: usize,
    size: f64,
    price: f64,
    /// How far the price was above the best offer, in units of `τ`.
    premium: f64,
    cell: Cell,
}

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
    shipped: Vec<f64>,
    /// The part of the Hessian that comes from destinations with one free lane.
    elasticity: Vec<f64>,
    ties: Vec<Tie>,
    tied_sources: Vec<u32>,
    offers: Vec<f64>,
}

pub(crate) struct Smoothed<'a, C> {
    market: &'a Market<'a, C>,
    blocks: Vec<Block>,
    /// The source prices at each evaluation so far.
    history: Vec<Vec<f64>>,
    tau: f64,
    /// The short lists reach at least this far, so that they outlast the late stages.
    least_reach: f64,
    /// A typical delivery.
    pub size: f64,
}

impl<'a, C: ConvexCost> Smoothed<'a, C> {
    pub fn new(market: &'a Market<'a, C>, least_reach: f64) -> Self {
        let (m, n) = (market.sources.len(), market.destinations.len());
        let average = -market.ranges[..m].iter().map(|range| range.0).sum::<f64>() / n as f64;
        let size = median(market.wants.iter().copied())
            .map_or(average, |want| want.clamp(0.0, 2.0 * average));
        let buyer = |j: usize| Buyer {
            size: market.wants[j].clamp(0.1 * size, 10.0 * size),
            covered: f64::NEG_INFINITY,
            premium: 1.0,
            ..Buyer::default()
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
            least_reach,
            size,
        }
    }

    pub fn evaluations(&self) -> usize {
        self.history.len()
    }

    /// The demand for each source's stock beyond what it has: the gradient of the smoothed dual.
    pub fn excess_demand(&mut self, prices: &[f64], tau: f64) -> Vec<f64> {
        self.history.push(prices.to_vec());
        let fall_since = |then: &Vec<f64>| {
            then.iter()
                .zip(prices)
                .fold(f64::NEG_INFINITY, |most, (then, now)| -smaller(-most, now - then))
        };
        let falls: Vec<f64> = self.history.iter().map(fall_since).collect();
        let is_new_grid = std::mem::replace(&mut self.tau, tau) != tau;
        let pass = Pass {
            market: self.market,
            prices,
            tau,
            falls: &falls,
            reach: (REACH * tau).max(self.least_reach),
            is_new_grid,
        };
        self.blocks.par_iter_mut().for_each(|block| {
            vectorised(
                #[inline(always)]
                || pass.evaluate(block),
            )
        });
        (0..prices.len())
            .map(|i| {
                self.blocks
                    .iter()
                    .fold(self.market.ranges[i].0, |sum, block| sum + block.shipped[i])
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
        let m = self.market.sources.len();
        let mut hessian = Hessian {
            diagonal: vec![0.0; m],
            own: Vec::new(),
            pairs: Vec::new(),
            groups: Vec::new(),
        };
        for block in &self.blocks {
            hessian.diagonal.iter_mut().zip(&block.elasticity).for_each(|(sum, part)| *sum += part);
        }
        hessian.own = hessian.diagonal.clone();
        for (tie, sources) in self.ties() {
            let coupling = tie.weight * tie.share;
            for &source in sources {
                hessian.diagonal[source as usize] += tie.weight - coupling;
                hessian.own[source as usize] +=
                    if sources.len() == 2 { tie.weight - coupling } else { tie.weight };
            }
            match *sources {
                [a, b] => hessian.pairs.push((a, b, coupling)),
                _ => hessian.groups.push((sources, coupling)),
            }
        }
        hessian
    }

    /// How many more lanes are in use than one for each destination.
    pub fn extra_lanes(&self) -> usize {
        self.ties().map(|(_, sources)| sources.len() - 1).sum()
    }

    /// Each destination's price at the last evaluation.
    pub fn prices(&self) -> impl Iterator<Item = f64> {
        self.blocks.iter().flat_map(|block| &block.buyers).map(|buyer| buyer.price)
    }

    /// `(distance of the flow from its bounds, lane, destination)` for the lanes between their bounds.
    pub fn free_lanes(&self) -> Vec<(f64, usize, usize)> {
        let (mut found, Some(prices)) = (Vec::new(), self.history.last()) else {
            return Vec::new();
        };
        for (j, buyer) in self.blocks.iter().flat_map(|block| &block.buyers).enumerate() {
            for offer in &buyer.offers {
                let flow = buyer.size / self.tau
                    * (buyer.price - offer.cost - prices[offer.source as usize]);
                let distance = flow.min(self.market.lanes.capacity(offer.lane as usize) - flow);
                if distance > 0.0 {
                    found.push((distance, offer.lane as usize, j));
                }
            }
        }
        found
    }
}

/// A sum of small dense blocks, one for each tie, which is never assembled.
pub(crate) struct Hessian<'a> {
    pub diagonal: Vec<f64>,
    own: Vec<f64>,
    pairs: Vec<(u32, u32, f64)>,
    groups: Vec<(&'a [u32], f64)>,
}

impl Hessian<'_> {
    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        product.iter_mut().zip(x).zip(&self.own).for_each(|((product, x), own)| *product = own * x);
        for &(a, b, coupling) in &self.pairs {
            product[a as usize] -= coupling * x[b as usize];
            product[b as usize] -= coupling * x[a as usize];
        }
        for &(sources, coupling) in &self.groups {
            let pull = coupling * sources.iter().map(|&i| x[i as usize]).sum::<f64>();
            sources.iter().for_each(|&i| product[i as usize] -= pull);
        }
    }
}

/// One evaluation.
struct Pass<'a, C> {
    market: &'a Market<'a, C>,
    prices: &'a [f64],
    tau: f64,
    /// The most that any source's price has fallen since each evaluation.
    falls: &'a [f64],
    reach: f64,
    is_new_grid: bool,
}

impl<C: ConvexCost> Pass<'_, C> {
    #[inline(always)]
    fn evaluate(&self, block: &mut Block) {
        let Block { destinations, buyers, shipped, elasticity, ties, tied_sources, offers } = block;
        let lanes = self.market.lanes;
        for sums in [&mut *shipped, &mut *elasticity] {
            sums.clear();
            sums.resize(self.prices.len(), 0.0);
        }
        ties.clear();
        tied_sources.clear();
        for (j, buyer) in destinations.clone().zip(buyers) {
            if lanes.of(j).is_empty() {
                continue;
            } else if self.is_new_grid {
                buyer.cell = Cell::default();
            }
            self.settle(j, buyer, offers);
            let (weight, start) = (buyer.size / self.tau, tied_sources.len());
            for (entry, &offer) in buyer.offers.iter().zip(&*offers) {
                if offer < buyer.price {
                    let (flow, capacity) =
                        (weight * (buyer.price - offer), lanes.capacity(entry.lane as usize));
                    shipped[entry.source as usize] += smaller(flow, capacity);
                    if flow < capacity {
                        tied_sources.push(entry.source);
                    }
                }
            }
            let free = tied_sources.len() - start;
            let share = weight / (free as f64 * weight + buyer.cell.fall);
            if free > 1 {
                ties.push(Tie { end: tied_sources.len(), weight, share });
            } else if let Some(source) = tied_sources.drain(start..).next() {
                elasticity[source as usize] += share * buyer.cell.fall;
            }
        }
    }

    /// Finds the buyer's price, and scans all its lanes again if one off its list might undercut that.
    #[inline(always)]
    fn settle(&self, j: usize, buyer: &mut Buyer, offers: &mut Vec<f64>) {
        let lanes = self.market.lanes;
        let mut reach = self.reach;
        loop {
            let covered = buyer.covered - self.falls[buyer.scanned];
            offers.clear();
            offers.extend(
                buyer.offers.iter().map(|offer| offer.cost + self.prices[offer.source as usize]),
            );
            let best = offers.iter().fold(f64::INFINITY, |best, &offer| smaller(best, offer));
            if best + 0.5 * buyer.premium * self.tau < covered {
                self.clear(j, buyer, offers, best, covered);
                if buyer.price < covered {
                    return;
                }
            }
            let is_short = lanes.of(j).len() <= FEW_LANES || reach > 1e9 * self.reach;
            buyer.covered = if is_short {
                f64::INFINITY
            } else {
                lanes.best_offer(j, self.prices) + buyer.premium * self.tau + reach
            };
            buyer.scanned = self.falls.len() - 1;
            buyer.offers.clear();
            buyer.offers.reserve(FEW_LANES);
            lanes.offers_up_to(
                j,
                self.prices,
                buyer.covered,
                #[inline(always)]
                |lane| {
                    buyer.offers.push(Offer {
                        source: lanes.sources[lane],
                        lane: lane as u32,
                        cost: lanes.costs[lane],
                    });
                },
            );
            reach *= 4.0;
        }
    }

    /// Newton's method, in a bracket, on the piecewise-linear gap between supply and demand.
    #[inline(always)]
    fn clear(&self, j: usize, buyer: &mut Buyer, offers: &[f64], best: f64, ceiling: f64) {
        let lanes = self.market.lanes;
        let weight = buyer.size / self.tau;
        let (mut low, mut high) = (best, f64::INFINITY);
        let mut price = best + buyer.premium * self.tau;
        for _ in 0..24 {
            if !(buyer.cell.left <= price && price < buyer.cell.right) {
                buyer.cell = self.cell(j, price);
            }
            let (mut gap, mut slope) =
                (buyer.cell.fall * (price - buyer.cell.left) - buyer.cell.demand, buyer.cell.fall);
            if lanes.has_capacities() {
                for (entry, &offer) in buyer.offers.iter().zip(offers) {
                    let (flow, capacity) =
                        (weight * (price - offer), lanes.capacity(entry.lane as usize));
                    gap += flow.clamp(0.0, capacity);
                    slope += if (0.0..capacity).contains(&flow) { weight } else { 0.0 };
                }
            } else {
                for &offer in offers {
                    let weight = if offer <= price { weight } else { 0.0 };
                    gap += weight * (price - offer);
                    slope += weight;
                }
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = price;
            if gap.abs() <= 1e-6 * buyer.size || low >= ceiling {
                break;
            }
            let next =
                (price - gap / slope).max(best).min(best + 4.0 * (price - best) + 4.0 * self.tau);
            price =
                if (low < next || next == best) && next < high { next } else { 0.5 * (low + high) };
        }
        (buyer.price, buyer.premium) = (price, ((price - best) / self.tau).min(1e6));
    }

    fn cell(&self, j: usize, price: f64) -> Cell {
        let (node, width) = (self.prices.len() + j, 2.0 * self.tau);
        let left = (price / width).floor() * width;
        let demand = self.market.level_at(node, left);
        Cell {
            left,
            right: left + width,
            demand,
            fall: (demand - self.market.level_at(node, left + width)).max(0.0) / width,
        }
    }
}
