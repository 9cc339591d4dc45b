//! The open lanes, grouped by destination, and the scans over them.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::Error;
use crate::vectors::{smaller, vectorised};

/// Work on fewer lanes than this is not worth handing to another thread.
const LANES_PER_TASK: usize = 150_000;
/// Settling a destination's price takes about as long as scanning this many lanes.
const LANES_PER_DESTINATION: usize = 32;
/// Each task keeps a total for every source, so more tasks cost more to add up.
const MAX_TASKS: usize = 16;

/// An open lane.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    /// The source's index.
    pub from: usize,
    /// The destination's index.
    pub to: usize,
    /// The cost of a unit.
    pub cost: f64,
    /// The most that it can carry.
    pub capacity: f64,
}

impl Lane {
    /// A lane with no limit.
    pub fn new(from: usize, to: usize, cost: f64) -> Self {
        Self { from, to, cost, capacity: f64::INFINITY }
    }

    /// Limits what it can carry.
    pub fn capacity(self, capacity: f64) -> Self {
        Self { capacity, ..self }
    }
}

/// The open lanes, numbered in order of destination and then source.
#[derive(Debug, Clone)]
pub struct Lanes<'a> {
    pub(crate) source_count: usize,
    starts: Cow<'a, [usize]>,
    pub(crate) sources: Cow<'a, [u32]>,
    pub(crate) costs: Cow<'a, [f64]>,
    capacities: Option<Cow<'a, [f64]>>,
}

impl<'a> Lanes<'a> {
    /// From a list in any order, with at most one lane for each pair.
    pub fn new(
        source_count: usize,
        destination_count: usize,
        lanes: impl IntoIterator<Item = Lane>,
    ) -> Result<Self, Error> {
        let mut lanes: Vec<Lane> = lanes.into_iter().collect();
        if let Some(lane) =
            lanes.iter().find(|lane| lane.from >= source_count || lane.to >= destination_count)
        {
            return Err(Error(format!(
                "the lane from {} to {} has an end that does not exist",
                lane.from, lane.to
            )));
        }
        lanes.sort_by_key(|lane| (lane.to, lane.from));
        let is_limited = lanes.iter().any(|lane| lane.capacity != f64::INFINITY);
        Self {
            source_count,
            starts: (0..=destination_count)
                .map(|to| lanes.partition_point(|lane| lane.to < to))
                .collect(),
            sources: lanes.iter().map(|lane| lane.from as u32).collect(),
            costs: lanes.iter().map(|lane| lane.cost).collect(),
            capacities: is_limited.then(|| lanes.iter().map(|lane| lane.capacity).collect()),
        }
        .validated()
    }

    /// Borrows lanes that are already grouped: those into destination `j` are
    /// `starts[j]..starts[j + 1]`, in ascending order of source.
    pub fn grouped(
        source_count: usize,
        starts: &'a [usize],
        sources: &'a [u32],
        costs: &'a [f64],
        capacities: Option<&'a [f64]>,
    ) -> Result<Self, Error> {
        Self {
            source_count,
            starts: starts.into(),
            sources: sources.into(),
            costs: costs.into(),
            capacities: capacities.map(Into::into),
        }
        .validated()
    }

    fn validated(self) -> Result<Self, Error> {
        let count = self.costs.len();
        let lengths = [self.sources.len(), self.capacities.as_ref().map_or(count, |c| c.len())];
        if self.starts.first() != Some(&0)
            || self.starts.last() != Some(&count)
            || !self.starts.is_sorted()
            || lengths != [count; 2]
        {
            return Err(Error(
                "the starts must rise from 0 to the number of lanes, which each list must match"
                    .into(),
            ));
        } else if count.max(self.source_count + self.starts.len()) > i32::MAX as usize {
            return Err(Error("there are more than 2³¹ lanes or places".into()));
        }
        let is_sound = |to: usize| {
            vectorised(
                #[inline(always)]
                || {
                    let (lanes, sources) = (self.of(to), &self.sources[self.of(to)]);
                    let rises = sources
                        .iter()
                        .zip(sources.iter().skip(1))
                        .fold(true, |all, (a, b)| all & (a < b));
                    rises
                        && sources.last().is_none_or(|&last| (last as usize) < self.source_count)
                        && self.costs[lanes.clone()]
                            .iter()
                            .fold(true, |all, cost| all & cost.is_finite())
                        && self
                            .capacities
                            .as_ref()
                            .is_none_or(|c| c[lanes].iter().all(|&capacity| capacity >= 0.0))
                },
            )
        };
        match self
            .map_blocks(|block| block.into_iter().find(|&to| !is_sound(to)))
            .into_iter()
            .flatten()
            .next()
        {
            Some(to) => Err(Error(format!(
                "a lane into destination {to} is repeated or out of order, or has a bad source, cost or capacity"
            ))),
            None => Ok(self),
        }
    }

    /// The lane with this number.
    ///
    /// # Panics
    /// If there is none.
    pub fn get(&self, lane: usize) -> Lane {
        let to = self.starts.partition_point(|&start| start <= lane) - 1;
        Lane {
            from: self.sources[lane] as usize,
            to,
            cost: self.costs[lane],
            capacity: self.capacity(lane),
        }
    }

    pub(crate) fn destination_count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub(crate) fn of(&self, destination: usize) -> Range<usize> {
        self.starts[destination]..self.starts[destination + 1]
    }

    pub(crate) fn has_capacities(&self) -> bool {
        self.capacities.is_some()
    }

    #[inline(always)]
    pub(crate) fn capacity(&self, lane: usize) -> f64 {
        self.capacities.as_ref().map_or(f64::INFINITY, |capacities| capacities[lane])
    }

    /// Runs of destinations, one for each task. They do not depend on the number of threads, so
    /// neither does any sum over them.
    pub(crate) fn blocks(&self) -> Vec<Range<usize>> {
        let n = self.destination_count();
        let work = self.costs.len() + LANES_PER_DESTINATION * n;
        let count = (work / LANES_PER_TASK).clamp(1, MAX_TASKS).next_power_of_two();
        (0..count).map(|block| block * n / count..(block + 1) * n / count).collect()
    }

    pub(crate) fn map_blocks<T: Send>(
        &self,
        work: impl Fn(Range<usize>) -> T + Sync + Send,
    ) -> Vec<T> {
        self.blocks().into_par_iter().map(work).collect()
    }

    /// The least *offer*, `cost + price of the source`, over the lanes into a destination.
    ///
    /// Where every source has a lane, costs and prices line up, and go through 16 running minima.
    #[inline(always)]
    pub(crate) fn best_offer(&self, destination: usize, prices: &[f64]) -> f64 {
        let (lanes, mut best) = (self.of(destination), f64::INFINITY);
        if lanes.len() < self.source_count {
            return lanes.fold(best, |best, lane| {
                smaller(best, self.costs[lane] + prices[self.sources[lane] as usize])
            });
        }
        let ((costs, last_costs), (prices, last_prices)) =
            (self.costs[lanes].as_chunks::<16>(), prices[..self.source_count].as_chunks::<16>());
        let mut least = [f64::INFINITY; 16];
        for (costs, prices) in costs.iter().zip(prices) {
            for k in 0..16 {
                least[k] = smaller(least[k], costs[k] + prices[k]);
            }
        }
        last_costs
            .iter()
            .zip(last_prices)
            .for_each(|(cost, price)| best = smaller(best, cost + price));
        // Keeps the reduction below from splitting up the vector loop above.
        let least = std::hint::black_box(least);
        let half: [f64; 8] = std::array::from_fn(|k| smaller(least[k], least[k + 8]));
        let quarter: [f64; 4] = std::array::from_fn(|k| smaller(half[k], half[k + 4]));
        smaller(best, smaller(smaller(quarter[0], quarter[2]), smaller(quarter[1], quarter[3])))
    }

    /// Visits, in order, the lanes into a destination whose offer is at most `limit`.
    ///
    /// Where every source has a lane, 64 are tested at once into the bits of a word.
    #[inline(always)]
    pub(crate) fn offers_up_to(
        &self,
        destination: usize,
        prices: &[f64],
        limit: f64,
        mut visit: impl FnMut(usize),
    ) {
        let lanes = self.of(destination);
        if lanes.len() < self.source_count {
            return lanes
                .filter(|&lane| self.costs[lane] + prices[self.sources[lane] as usize] <= limit)
                .for_each(visit);
        }
        for (block, (costs, prices)) in
            self.costs[lanes.clone()].chunks(64).zip(prices.chunks(64)).enumerate()
        {
            let mut hits = 0u64;
            for (k, (cost, price)) in costs.iter().zip(prices).enumerate() {
                hits |= u64::from(cost + price <= limit) << k;
            }
            while hits != 0 {
                visit(lanes.start + 64 * block + hits.trailing_zeros() as usize);
                hits &= hits - 1;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scans_match_plain_loops() {
        for m in [1, 15, 16, 17, 64, 65, 200] {
            let all = (0..m).flat_map(|i| [0, 1].map(|j| Lane::new(i, j, (i as f64 * 2.3).sin())));
            let lanes =
                Lanes::new(m, 2, all.filter(|lane| lane.to == 0 || lane.from % 3 == 1)).unwrap();
            let prices: Vec<f64> = (0..m).map(|i| (i as f64).cos()).collect();
            let offer = |lane: usize| lanes.get(lane).cost + prices[lanes.get(lane).from];
            for j in 0..2 {
                assert_eq!(
                    vectorised(|| lanes.best_offer(j, &prices)),
                    lanes.of(j).map(offer).fold(f64::INFINITY, f64::min)
                );
                let mut found = Vec::new();
                vectorised(|| lanes.offers_up_to(j, &prices, 0.2, |lane| found.push(lane)));
                assert_eq!(
                    found,
                    lanes.of(j).filter(|&lane| offer(lane) <= 0.2).collect::<Vec<_>>()
                );
            }
        }
    }
}
