//! The arcs outside the basis that are worth trying, and the scan of all arcs that finds them.
//!
//! An arc's *pull* is what sending one more unit by it would save, or one less if it is full.
//! The basis is optimal when no pull is above rounding.

use super::forest::{Forest, Link, POOL, STAND_IN};
use crate::problem::{Arc, Graph, PRICE_ROUNDING};
use crate::vectors::{each_up_to, vectorised};

/// A sink may list this many times its even share of the arcs.
const MOST_SHARES: usize = 3;
/// The sample that sets the reach should hold so many of the wanted arcs, and so many nodes.
const SAMPLE: (usize, usize) = (48, 16);
/// The reach is first sought within this many times the last one.
const GROWTH: f64 = 4.0;
/// An offer within this share of the price ties with it, and says nothing of the reach.
const TIED: f64 = 1e-9;
/// 2³² over the golden ratio, whose multiples scatter evenly.
const SCATTER: u32 = 0x9E37_79B9;

/// An arc outside the basis, with `pull = sign · (gain · price of head − price of tail − cost)`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate {
    pub arc: Arc,
    /// 1 if it is empty, and −1 if it is full.
    pub sign: f64,
}

impl Candidate {
    #[inline(always)]
    pub fn pull(&self, forest: &Forest) -> f64 {
        let (arrives, leaves) =
            (self.arc.gain * forest.price(self.arc.head), forest.price(self.arc.tail));
        self.sign * (arrives - leaves - self.arc.cost)
            - PRICE_ROUNDING * (arrives.abs() + leaves.abs())
    }

    pub fn link(&self) -> Link {
        Link::new(self.arc, if self.sign > 0.0 { 0.0 } else { self.arc.capacity })
    }
}

#[derive(Clone)]
pub(super) struct ShortList {
    pub near: Vec<Candidate>,
    /// The rest of the list.
    far: Vec<Candidate>,
    /// A bit for each arc that is full or in the basis.
    busy: Vec<u64>,
    /// How far below 0 a pull may be for its arc to be listed.
    pub reach: f64,
    scans: u32,
}

impl ShortList {
    pub fn new(graph: &Graph, reach: f64) -> Self {
        Self {
            near: Vec::new(),
            far: Vec::new(),
            busy: vec![0; graph.arcs().div_ceil(64)],
            reach,
            scans: 0,
        }
    }

    #[inline(always)]
    pub fn is_busy(&self, id: usize) -> bool {
        self.busy[id / 64] >> (id % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn set_busy(&mut self, id: u32, is_busy: bool) {
        if id < POOL {
            let (word, bit) = (&mut self.busy[id as usize / 64], id % 64);
            *word = *word & !(1 << bit) | u64::from(is_busy) << bit;
        }
    }

    /// Takes an arc whose flow is on a bound. A stand-in with no flow is of no more use.
    #[inline(always)]
    pub fn put(&mut self, link: &Link) {
        let is_full = link.flow > 0.0;
        self.set_busy(link.arc.id, is_full);
        if is_full || link.arc.id != STAND_IN {
            self.near.push(Candidate { arc: link.arc, sign: if is_full { -1.0 } else { 1.0 } });
        }
    }

    pub fn full(&self) -> impl Iterator<Item = &Arc> {
        self.near.iter().chain(&self.far).filter(|listed| listed.sign < 0.0).map(|full| &full.arc)
    }

    pub fn full_mut(&mut self) -> impl Iterator<Item = &mut Arc> {
        self.near.iter_mut().filter(|near| near.sign < 0.0).map(|full| &mut full.arc)
    }

    /// Keeps only the lanes and gates, and none as near.
    pub fn clear(&mut self) {
        self.far.extend(self.near.drain(..).filter(|near| near.arc.id < POOL));
    }

    /// Brings near the arcs whose pull is within `reach` of 0, and says whether any is above `tolerance`.
    pub fn bring_near(&mut self, forest: &Forest, reach: f64, tolerance: f64) -> bool {
        let (mut at, mut pulls) = (0, false);
        while let Some(candidate) = self.far.get(at) {
            let pull = candidate.pull(forest);
            if pull > -reach {
                pulls |= pull > tolerance;
                self.near.push(self.far.swap_remove(at));
            } else {
                at += 1;
            }
        }
        pulls
    }

    /// Makes the list afresh, of about `wanted` arcs into `nodes`.
    pub fn scan(
        &mut self,
        graph: &Graph,
        forest: &Forest,
        nodes: &[u32],
        wanted: usize,
        tolerance: f64,
    ) {
        self.scans += 1;
        let lanes = self.near.extract_if(.., |near| near.arc.id < POOL);
        self.far.extend(lanes);
        self.far.retain(|far| far.sign < 0.0);
        let most = (MOST_SHARES * wanted / nodes.len().max(1)).max(2);
        self.reach = self.reach_for(graph, forest, nodes, wanted).max(tolerance);
        let scan_part = |part: &[u32]| {
            let (mut found, mut buffer, mut hits) = (Vec::new(), Vec::new(), Vec::new());
            vectorised(
                #[inline(always)]
                || {
                    for &node in part {
                        let (inflow, price) = (graph.inflow(node as usize), forest.price(node));
                        let offers = inflow.offers(&forest.prices, &mut buffer);
                        hits.clear();
                        each_up_to(
                            offers,
                            price + self.reach,
                            #[inline(always)]
                            |k| {
                                if !self.is_busy(inflow.first + k)
                                    && inflow.capacities.is_none_or(|all| all[k] > 0.0)
                                {
                                    hits.push(k as u32);
                                }
                            },
                        );
                        if hits.len() > most && graph.is_sink[node as usize] {
                            // Offers that tie take turns.
                            let turn = (node.wrapping_add(self.scans).wrapping_mul(SCATTER) >> 8)
                                as usize
                                % hits.len();
                            hits.rotate_left(turn);
                            hits.select_nth_unstable_by(most, |&a, &b| {
                                offers[a as usize].total_cmp(&offers[b as usize])
                            });
                            hits.truncate(most);
                        }
                        found.extend(hits.iter().map(|&k| Candidate {
                            arc: inflow.arc(k as usize, node as usize),
                            sign: 1.0,
                        }));
                    }
                },
            );
            found
        };
        for part in graph.map_parts(nodes, 0, &scan_part) {
            self.far.extend(part);
        }
    }

    /// The reach that lists about `wanted` arcs with no pull, by a sample of the nodes.
    fn reach_for(&self, graph: &Graph, forest: &Forest, nodes: &[u32], wanted: usize) -> f64 {
        let stride = (wanted / SAMPLE.0).clamp(1, nodes.len() / SAMPLE.1 + 1);
        let (mut gaps, mut buffer) = (Vec::new(), Vec::new());
        let mut limit = if self.scans > 1 { GROWTH * self.reach } else { f64::INFINITY };
        let rank = wanted / stride;
        loop {
            gaps.clear();
            for &node in nodes.iter().step_by(stride) {
                let (inflow, price) = (graph.inflow(node as usize), forest.price(node));
                let offers = inflow.offers(&forest.prices, &mut buffer);
                each_up_to(offers, price + limit, |k| {
                    if offers[k] > price + TIED * price.abs() {
                        gaps.push(offers[k] - price);
                    }
                });
            }
            if rank < gaps.len() {
                return *gaps.select_nth_unstable_by(rank, f64::total_cmp).1;
            } else if limit == f64::INFINITY {
                return f64::INFINITY;
            }
            limit = f64::INFINITY;
        }
    }
}
