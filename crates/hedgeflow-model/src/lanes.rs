//! Compact storage for the lanes: 12 bytes each, and more only for the fields in use.

use std::ops::Range;

use crate::Lane;

/// A column that takes no memory while every value is the default.
#[derive(Debug, Clone, Default)]
struct Optional(Vec<f64>);

impl Optional {
    #[inline]
    fn push(&mut self, at: usize, value: f64, default: f64) {
        if value != default || !self.0.is_empty() {
            self.0.resize(at, default);
            self.0.push(value);
        }
    }

    fn values(&self) -> Option<&[f64]> {
        (!self.0.is_empty()).then_some(&self.0)
    }
}

#[derive(Debug, Clone, Default)]
struct Columns {
    sources: Vec<u32>,
    costs: Vec<f64>,
    cost_sds: Optional,
    capacities: Optional,
    gains: Optional,
}

impl Columns {
    #[inline]
    fn get(&self, at: usize, to: usize) -> Lane {
        let or = |column: &Optional, default: f64| column.0.get(at).copied().unwrap_or(default);
        let lane = Lane::new(self.sources[at] as usize, to, self.costs[at]);
        Lane {
            cost_sd: or(&self.cost_sds, lane.cost_sd),
            capacity: or(&self.capacities, lane.capacity),
            gain: or(&self.gains, lane.gain),
            ..lane
        }
    }
}

/// Lanes in the order given.
#[derive(Debug, Clone, Default)]
pub(crate) struct LaneList {
    columns: Columns,
    destinations: Vec<u32>,
}

impl LaneList {
    #[inline]
    pub fn push(&mut self, lane: Lane) {
        let (at, columns) = (self.destinations.len(), &mut self.columns);
        self.destinations.push(lane.to.try_into().unwrap_or(u32::MAX));
        columns.sources.push(lane.from.try_into().unwrap_or(u32::MAX));
        columns.costs.push(lane.cost);
        columns.cost_sds.push(at, lane.cost_sd, 0.0);
        columns.capacities.push(at, lane.capacity, f64::INFINITY);
        columns.gains.push(at, lane.gain, 1.0);
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Lane> {
        self.destinations.iter().enumerate().map(|(at, &to)| self.columns.get(at, to as usize))
    }

    /// Sorts the lanes whose ends exist, and calls `repeated` with the position of each that has
    /// the same ends as an earlier one.
    pub fn grouped(
        self,
        source_count: usize,
        destination_count: usize,
        mut repeated: impl FnMut(usize, Lane),
    ) -> Lanes {
        let Self { columns, destinations } = self;
        let real = || {
            destinations.iter().zip(&columns.sources).enumerate().filter(|(_, (to, from))| {
                (**to as usize) < destination_count && (**from as usize) < source_count
            })
        };
        let mut starts = vec![0; destination_count + 1];
        real().for_each(|(_, (&to, _))| starts[to as usize + 1] += 1);
        (0..destination_count).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut order) = (starts.clone(), vec![(0u32, 0u32); starts[destination_count]]);
        for (at, (&to, &from)) in real() {
            order[next[to as usize]] = (from, at as u32);
            next[to as usize] += 1;
        }
        drop(destinations);
        for j in 0..destination_count {
            let group = &mut order[starts[j]..starts[j + 1]];
            group.sort_unstable();
            for pair in group.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
                repeated(pair[1].1 as usize, columns.get(pair[1].1 as usize, j));
            }
        }
        drop(columns.sources);
        let sorted = |column: Vec<f64>| {
            if column.is_empty() {
                column
            } else {
                order.iter().map(|&(_, at)| column[at as usize]).collect()
            }
        };
        let columns = Columns {
            costs: sorted(columns.costs),
            cost_sds: Optional(sorted(columns.cost_sds.0)),
            capacities: Optional(sorted(columns.capacities.0)),
            gains: Optional(sorted(columns.gains.0)),
            sources: order.iter().map(|&(from, _)| from).collect(),
        };
        Lanes { columns, starts }
    }
}

/// The open lanes, numbered in order of destination and then source.
#[derive(Debug, Clone)]
pub struct Lanes {
    columns: Columns,
    starts: Vec<usize>,
}

impl Lanes {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.columns.costs.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The lane with this number.
    ///
    /// # Panics
    /// If there is none.
    pub fn get(&self, lane: usize) -> Lane {
        self.columns.get(lane, self.starts.partition_point(|&start| start <= lane) - 1)
    }

    /// The number of the lane between two places, if it is open.
    pub fn find(&self, from: usize, to: usize) -> Option<usize> {
        let lanes = *self.starts.get(to)?..*self.starts.get(to + 1)?;
        Some(lanes.start + self.columns.sources[lanes].binary_search(&from.try_into().ok()?).ok()?)
    }

    /// The numbers of the lanes into a destination.
    pub fn reaching(&self, destination: usize) -> Range<usize> {
        self.starts[destination]..self.starts[destination + 1]
    }

    /// Every lane, in order.
    pub fn iter(&self) -> impl Iterator<Item = Lane> {
        (0..self.starts.len() - 1)
            .flat_map(move |to| self.reaching(to).map(move |lane| self.columns.get(lane, to)))
    }

    /// Where each destination's lanes start, and then their count.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// Each lane's source.
    pub fn sources(&self) -> &[u32] {
        &self.columns.sources
    }

    /// Each lane's mean cost.
    pub fn costs(&self) -> &[f64] {
        &self.columns.costs
    }

    /// Each lane's capacity, unless none has one.
    pub fn capacities(&self) -> Option<&[f64]> {
        self.columns.capacities.values()
    }

    /// Each lane's gain, unless all are 1.
    pub fn gains(&self) -> Option<&[f64]> {
        self.columns.gains.values()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grouping_matches_a_plain_sort_and_reports_repeats() {
        let lane = |k: usize| {
            Lane::new(k * 7 % 5, k * 3 % 4, k as f64).capacity(if k > 6 {
                9.0
            } else {
                f64::INFINITY
            })
        };
        let (mut list, mut repeats) = (LaneList::default(), Vec::new());
        (0..22).for_each(|k| list.push(lane(k)));
        let lanes = list.grouped(5, 4, |at, _| repeats.push(at));
        let mut plain: Vec<Lane> = (0..22).map(lane).collect();
        plain.sort_by_key(|lane| (lane.to, lane.from));
        assert_eq!((lanes.iter().collect::<Vec<_>>(), repeats), (plain, vec![20, 21]));
        assert_eq!(lanes.get(lanes.find(4, 2).unwrap()), lane(2));
        assert!(lanes.gains().is_none() && lanes.find(0, 4).is_none());
    }
}
