//! The open lanes, grouped by the place that they reach.

use std::borrow::Cow;
use std::ops::Range;

use rayon::prelude::*;

use super::Error;
use crate::vectors::{LANES_PER_TASK, vectorised};

/// An open lane.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    /// The source's index. In [`Lanes::linking`], the destinations are counted on after the sources.
    pub from: usize,
    /// The destination's index. In [`Lanes::linking`], the sources are counted on after the destinations.
    pub to: usize,
    /// The cost of a unit.
    pub cost: f64,
    /// The most that it can carry.
    pub capacity: f64,
    /// The units that arrive for each one sent.
    pub gain: f64,
}

impl Lane {
    /// A lane with no limit and a gain of 1.
    pub fn new(from: usize, to: usize, cost: f64) -> Self {
        Self { from, to, cost, capacity: f64::INFINITY, gain: 1.0 }
    }

    /// Limits what it can carry.
    pub fn capacity(self, capacity: f64) -> Self {
        Self { capacity, ..self }
    }

    /// Sets the units that arrive for each one sent.
    pub fn gain(self, gain: f64) -> Self {
        Self { gain, ..self }
    }
}

/// The open lanes, numbered in order of `to` and then `from`.
#[derive(Debug, Clone)]
pub struct Lanes<'a> {
    pub(crate) source_count: usize,
    pub(crate) destination_count: usize,
    starts: Cow<'a, [usize]>,
    pub(crate) origins: Cow<'a, [u32]>,
    pub(crate) costs: Cow<'a, [f64]>,
    pub(crate) capacities: Option<Cow<'a, [f64]>>,
    pub(crate) gains: Option<Cow<'a, [f64]>>,
    /// Whether lanes may join any two places, and do so more than once.
    pub(crate) is_linking: bool,
}

impl<'a> Lanes<'a> {
    /// From sources to destinations, in any order, with at most one lane for each pair.
    pub fn new(
        source_count: usize,
        destination_count: usize,
        lanes: impl IntoIterator<Item = Lane>,
    ) -> Result<Self, Error> {
        Self::listed(source_count, destination_count, lanes.into_iter().collect(), false)
    }

    /// Between any two places, in any order. Lanes that join the same places keep their order.
    pub fn linking(
        source_count: usize,
        destination_count: usize,
        lanes: impl IntoIterator<Item = Lane>,
    ) -> Result<Self, Error> {
        Self::listed(source_count, destination_count, lanes.into_iter().collect(), true)
    }

    fn listed(m: usize, n: usize, mut lanes: Vec<Lane>, is_linking: bool) -> Result<Self, Error> {
        let (origins, ends) = if is_linking { (m + n, m + n) } else { (m, n) };
        if let Some(lane) = lanes.iter().find(|lane| lane.from >= origins || lane.to >= ends) {
            return Err(Error(format!(
                "the lane from {} to {} has an end that does not exist",
                lane.from, lane.to
            )));
        }
        lanes.sort_by_key(|lane| (lane.to, lane.from));
        let column = |field: fn(&Lane) -> f64, default: f64| {
            let is_used = lanes.iter().any(|lane| field(lane) != default);
            is_used.then(|| lanes.iter().map(field).collect())
        };
        Self {
            source_count: m,
            destination_count: n,
            starts: (0..=ends).map(|to| lanes.partition_point(|lane| lane.to < to)).collect(),
            origins: lanes.iter().map(|lane| lane.from as u32).collect(),
            costs: lanes.iter().map(|lane| lane.cost).collect(),
            capacities: column(|lane| lane.capacity, f64::INFINITY),
            gains: column(|lane| lane.gain, 1.0),
            is_linking,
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
            destination_count: starts.len().saturating_sub(1),
            starts: starts.into(),
            origins: sources.into(),
            costs: costs.into(),
            capacities: capacities.map(Into::into),
            gains: None,
            is_linking: false,
        }
        .validated()
    }

    /// Borrows lanes between any two places, grouped as [`linking`](Self::linking) would number
    /// them. `starts` may end after the last place that a lane reaches, but not before the last destination.
    pub fn grouped_linking(
        (source_count, destination_count): (usize, usize),
        starts: &'a [usize],
        origins: &'a [u32],
        costs: &'a [f64],
        capacities: Option<&'a [f64]>,
        gains: Option<&'a [f64]>,
    ) -> Result<Self, Error> {
        Self {
            source_count,
            destination_count,
            starts: starts.into(),
            origins: origins.into(),
            costs: costs.into(),
            capacities: capacities.map(Into::into),
            gains: gains.map(Into::into),
            is_linking: true,
        }
        .validated()
    }

    fn validated(self) -> Result<Self, Error> {
        let (count, places) = (self.costs.len(), self.source_count + self.destination_count);
        let length = |column: &Option<Cow<[f64]>>| column.as_ref().map_or(count, |c| c.len());
        if self.starts.first() != Some(&0)
            || self.starts.last() != Some(&count)
            || !self.starts.is_sorted()
            || !(self.destination_count..=places).contains(&(self.starts.len() - 1))
            || [self.origins.len(), length(&self.capacities), length(&self.gains)] != [count; 3]
        {
            return Err(Error(
                "the starts must rise from 0 to the number of lanes, which each list must match"
                    .into(),
            ));
        } else if count + 2 * places > i32::MAX as usize {
            return Err(Error("there are more than 2³¹ lanes and places".into()));
        }
        let ends = self.starts.len() - 1;
        let tasks = (0..ends).into_par_iter().with_min_len(LANES_PER_TASK * ends / (count + 1) + 1);
        match tasks.find_first(|&to| {
            !vectorised(
                #[inline(always)]
                || self.is_sound(to),
            )
        }) {
            Some(to) => Err(Error(format!(
                "a lane into destination {to} is repeated or out of order, or has a bad source, cost, capacity or gain"
            ))),
            None => Ok(self),
        }
    }

    /// Each test folds over all the lanes into a place, with no early end, so that it is vectorised.
    #[inline(always)]
    fn is_sound(&self, to: usize) -> bool {
        let (lanes, m, n) = (self.reaching(to), self.source_count, self.destination_count);
        let origins = &self.origins[lanes.clone()];
        let pairs = origins.iter().zip(origins.iter().skip(1));
        let are_in_order = if self.is_linking {
            let itself = if to < n { m + to } else { to - n } as u32;
            pairs.fold(true, |all, (a, b)| all & (a <= b))
                && origins.iter().fold(true, |all, &from| all & (from != itself))
        } else {
            pairs.fold(true, |all, (a, b)| all & (a < b))
        };
        let count = if self.is_linking { m + n } else { m };
        let [capacities, gains] = [&self.capacities, &self.gains]
            .map(|column| column.as_ref().map_or(&[][..], |column| &column[lanes.clone()]));
        are_in_order
            && origins.last().is_none_or(|&last| (last as usize) < count)
            && self.costs[lanes].iter().fold(true, |all, cost| all & cost.is_finite())
            && capacities.iter().fold(true, |all, &capacity| all & (capacity >= 0.0))
            && gains.iter().fold(true, |all, &gain| all & (gain > 0.0) & gain.is_finite())
    }

    /// The lane with this number.
    ///
    /// # Panics
    /// If there is none.
    pub fn get(&self, lane: usize) -> Lane {
        Lane {
            from: self.origins[lane] as usize,
            to: self.starts.partition_point(|&start| start <= lane) - 1,
            cost: self.costs[lane],
            capacity: self.capacities.as_ref().map_or(f64::INFINITY, |all| all[lane]),
            gain: self.gains.as_ref().map_or(1.0, |all| all[lane]),
        }
    }

    /// The lanes whose `to` this is.
    #[inline(always)]
    pub(crate) fn reaching(&self, to: usize) -> Range<usize> {
        self.starts.get(to..to + 2).map_or(0..0, |ends| ends[0]..ends[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_linking_lanes_may_repeat_or_join_other_places() {
        let lane = |from, to| Lane::new(from, to, 1.0);
        for lanes in [[lane(0, 0), lane(0, 0)], [lane(0, 0), lane(2, 1)], [lane(0, 0), lane(0, 3)]]
        {
            assert!(Lanes::new(2, 2, lanes).is_err());
            assert_eq!(Lanes::linking(2, 2, lanes).unwrap().get(1), lanes[1]);
        }
        for bad in [lane(2, 0), lane(1, 3), lane(4, 0), lane(0, 0).gain(0.0)] {
            assert!(Lanes::linking(2, 2, [bad]).is_err(), "{bad:?}");
        }
    }
}
