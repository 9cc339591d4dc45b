//! Compact storage for the lanes: 12 bytes each, and more only for the fields in use.

use std::ops::Range;

use foldhash::HashMap;

use crate::grid::Grid;
use crate::{Lane, Site};

/// Until the places are counted, this bit marks an index into the other list than the usual one.
const OTHER_LIST: u32 = 1 << 31;

/// A column that takes no memory while every value is the default.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Optional<T>(Vec<T>);

impl<T: Copy + PartialEq> Optional<T> {
    #[inline]
    fn push(&mut self, at: usize, value: T, default: T) {
        if value != default || !self.0.is_empty() {
            self.0.resize(at, default);
            self.0.push(value);
        }
    }

    #[inline]
    fn get_or(&self, at: usize, default: T) -> T {
        self.0.get(at).copied().unwrap_or(default)
    }

    fn values(&self) -> Option<&[T]> {
        (!self.0.is_empty()).then_some(&self.0)
    }

    /// In the order of the second of each pair.
    fn sorted(self, order: &[(u32, u32)]) -> Self {
        if self.0.is_empty() {
            self
        } else {
            Self(order.iter().map(|&(_, at)| self.0[at as usize]).collect())
        }
    }
}

#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Columns {
    origins: Vec<u32>,
    costs: Vec<f64>,
    cost_sds: Optional<f64>,
    capacities: Optional<f64>,
    gains: Optional<f64>,
    modes: Optional<u32>,
    mode_names: Vec<String>,
}

impl Columns {
    /// Indices from `m` among the origins, and from `n` among the ends, are in the other list.
    #[inline]
    fn get(&self, at: usize, to: usize, (m, n): (usize, usize)) -> Lane {
        let from = self.origins[at] as usize;
        let origin = from.checked_sub(m).map_or(Site::Source(from), Site::Destination);
        let lane = Lane::between(
            origin,
            to.checked_sub(n).map_or(Site::Destination(to), Site::Source),
            self.costs[at],
        );
        Lane {
            cost_sd: self.cost_sds.get_or(at, lane.cost_sd),
            capacity: self.capacities.get_or(at, lane.capacity),
            gain: self.gains.get_or(at, lane.gain),
            mode: self.modes.get_or(at, 0),
            ..lane
        }
    }
}

/// Lanes in the order given.
#[derive(Debug, Clone, Default)]
pub(crate) struct LaneList {
    columns: Columns,
    ends: Vec<u32>,
    modes: HashMap<String, u32>,
}

impl LaneList {
    /// An empty mode is none.
    #[inline]
    pub fn push(&mut self, lane: Lane, mode: &str) {
        let mode = if mode.is_empty() { 0 } else { self.number_of(mode) };
        let (at, columns) = (self.ends.len(), &mut self.columns);
        let marked = |index: usize, is_other: bool| {
            index.min(OTHER_LIST as usize - 1) as u32 | if is_other { OTHER_LIST } else { 0 }
        };
        self.ends.push(marked(lane.to, lane.reaches_source));
        columns.origins.push(marked(lane.from, lane.leaves_destination));
        columns.costs.push(lane.cost);
        columns.cost_sds.push(at, lane.cost_sd, 0.0);
        columns.capacities.push(at, lane.capacity, f64::INFINITY);
        columns.gains.push(at, lane.gain, 1.0);
        columns.modes.push(at, mode, 0);
    }

    fn number_of(&mut self, mode: &str) -> u32 {
        self.modes.get(mode).copied().unwrap_or_else(|| {
            self.columns.mode_names.push(mode.into());
            *self.modes.entry(mode.into()).or_insert(self.columns.mode_names.len() as u32)
        })
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Lane> {
        let lists = (OTHER_LIST as usize, OTHER_LIST as usize);
        self.ends.iter().enumerate().map(move |(at, &to)| self.columns.get(at, to as usize, lists))
    }

    /// Sorts the lanes whose ends exist, among `m` sources and `n` destinations. Calls `repeated`
    /// with the position and mode of each that has the same ends and mode as an earlier one.
    pub fn grouped(
        self,
        m: usize,
        n: usize,
        mut repeated: impl FnMut(usize, Lane, Option<&str>),
    ) -> Lanes {
        let Self { mut columns, mut ends, modes } = self;
        // Modes are numbered by name, so that lanes come out the same in whatever order they are given.
        columns.mode_names.sort_unstable();
        let mut numbers = vec![0; modes.len() + 1];
        columns
            .mode_names
            .iter()
            .zip(1..)
            .for_each(|(name, number)| numbers[modes[name] as usize] = number);
        columns.modes.0.iter_mut().for_each(|mode| *mode = numbers[*mode as usize]);
        // An index that is in neither list becomes one past both.
        let count_on = |index: &mut u32, usual: usize| {
            let own = (*index & !OTHER_LIST) as usize;
            *index = if *index >= OTHER_LIST {
                (usual + own).min(m + n)
            } else if own < usual {
                own
            } else {
                m + n
            } as u32;
        };
        columns.origins.iter_mut().for_each(|from| count_on(from, m));
        ends.iter_mut().for_each(|to| count_on(to, n));
        let real = || {
            let all = ends.iter().zip(&columns.origins).enumerate();
            all.filter(|(_, (to, from))| (**to.max(from) as usize) < m + n)
        };
        let has_warehouses = real().any(|(_, (&to, _))| to as usize >= n);
        let has_transfers = has_warehouses || real().any(|(_, (_, &from))| from as usize >= m);
        let groups = if has_warehouses { m + n } else { n };
        let mut starts = vec![0; groups + 1];
        real().for_each(|(_, (&to, _))| starts[to as usize + 1] += 1);
        (0..groups).for_each(|to| starts[to + 1] += starts[to]);
        let (mut next, mut order) = (starts.clone(), vec![(0u32, 0u32); starts[groups]]);
        for (at, (&to, &from)) in real() {
            order[next[to as usize]] = (from, at as u32);
            next[to as usize] += 1;
        }
        drop(ends);
        let mode = |at: u32| {
            columns
                .modes
                .get_or(at as usize, 0)
                .checked_sub(1)
                .map(|mode| &*columns.mode_names[mode as usize])
        };
        for to in 0..groups {
            let group = &mut order[starts[to]..starts[to + 1]];
            group.sort_unstable();
            for same in group.chunk_by_mut(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
                same.sort_by_key(|&(_, at)| mode(at));
                for pair in same.windows(2).filter(|pair| mode(pair[0].1) == mode(pair[1].1)) {
                    repeated(
                        pair[1].1 as usize,
                        columns.get(pair[1].1 as usize, to, (m, n)),
                        mode(pair[1].1),
                    );
                }
            }
        }
        drop(columns.origins);
        let columns = Columns {
            costs: Optional(columns.costs).sorted(&order).0,
            cost_sds: columns.cost_sds.sorted(&order),
            capacities: columns.capacities.sorted(&order),
            gains: columns.gains.sorted(&order),
            modes: columns.modes.sorted(&order),
            mode_names: columns.mode_names,
            origins: order.iter().map(|&(from, _)| from).collect(),
        };
        Lanes { columns, starts, counts: (m, n), has_transfers }
    }
}

/// The open lanes, numbered in order of destination and then source.
///
/// Lanes into sources come after all those into destinations. Among the lanes into one place, those from
/// destinations come after those from sources, and lanes that join the same places are in order of mode.
#[derive(Debug, Clone)]
pub struct Lanes {
    columns: Columns,
    starts: Vec<usize>,
    /// Of the sources and of the destinations.
    counts: (usize, usize),
    has_transfers: bool,
}

impl Lanes {
    pub(crate) fn of_grid(Grid { counts, origins, costs, starts, .. }: Grid) -> Self {
        let columns = Columns { origins, costs, ..Columns::default() };
        Self { columns, starts, counts, has_transfers: false }
    }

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
        self.columns.get(lane, self.starts.partition_point(|&start| start <= lane) - 1, self.counts)
    }

    /// The lanes with these numbers, which must rise.
    pub(crate) fn each(&self, numbers: impl Iterator<Item = usize>) -> impl Iterator<Item = Lane> {
        numbers.scan(0, |to, lane| {
            while self.starts[*to + 1] <= lane {
                *to += 1;
            }
            Some(self.columns.get(lane, *to, self.counts))
        })
    }

    /// The number of the first lane from a source to a destination, if one is open.
    pub fn find(&self, from: usize, to: usize) -> Option<usize> {
        self.joining(Site::Source(from), Site::Destination(to)).next()
    }

    /// The numbers of the lanes from one place to another: one for each mode.
    pub fn joining(&self, origin: Site, end: Site) -> Range<usize> {
        let (m, n) = self.counts;
        let exists = |site: Site| {
            matches!(site, Site::Source(i) if i < m)
                || matches!(site, Site::Destination(j) if j < n)
        };
        if !exists(origin) || !exists(end) {
            return 0..0;
        }
        let (lanes, from) = (self.ending_at(end), origin.among(m));
        let before = |limit: usize| {
            lanes.start
                + self.columns.origins[lanes.clone()]
                    .partition_point(|&other| (other as usize) < limit)
        };
        before(from)..before(from + 1)
    }

    /// The numbers of the lanes into a destination.
    pub fn reaching(&self, destination: usize) -> Range<usize> {
        self.starts[destination]..self.starts[destination + 1]
    }

    /// The numbers of the lanes into any place.
    pub fn ending_at(&self, end: Site) -> Range<usize> {
        match end {
            Site::Destination(j) => self.reaching(j),
            Site::Source(i) => self
                .starts
                .get(self.counts.1 + i..self.counts.1 + i + 2)
                .map_or(0..0, |ends| ends[0]..ends[1]),
        }
    }

    /// Every lane, in order.
    pub fn iter(&self) -> impl Iterator<Item = Lane> {
        (0..self.starts.len() - 1).flat_map(move |to| {
            self.reaching(to).map(move |lane| self.columns.get(lane, to, self.counts))
        })
    }

    /// The mode of one of these lanes, if it has one.
    pub fn mode(&self, lane: &Lane) -> Option<&str> {
        self.columns.mode_names.get((lane.mode as usize).checked_sub(1)?).map(|name| &**name)
    }

    /// Whether any lane has a mode.
    pub fn has_modes(&self) -> bool {
        !self.columns.mode_names.is_empty()
    }

    /// Whether any lane leaves a destination or reaches a source.
    pub fn has_transfers(&self) -> bool {
        self.has_transfers
    }

    /// Whether a lane leaves each place: the sources, and then the destinations.
    pub(crate) fn shippers(&self) -> Vec<bool> {
        let mut ships = vec![false; self.counts.0 + self.counts.1];
        self.columns.origins.iter().for_each(|&from| ships[from as usize] = true);
        ships
    }

    /// Where each destination's lanes start, then each source's if lanes reach any, and then their count.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// Each lane's source. For a lane that leaves a destination, see [`Site::among`].
    pub fn sources(&self) -> &[u32] {
        &self.columns.origins
    }

    /// Each lane's mean cost.
    pub fn costs(&self) -> &[f64] {
        &self.columns.costs
    }

    /// Each lane's standard deviation of cost, unless all are 0.
    pub fn cost_sds(&self) -> Option<&[f64]> {
        self.columns.cost_sds.values()
    }

    /// Adds each `(lane, surcharge)` to that lane's cost, and takes the capacities if there are any.
    pub(crate) fn vary(&mut self, surcharges: &[(usize, f64)], capacities: &[f64]) {
        surcharges.iter().for_each(|&(lane, surcharge)| self.columns.costs[lane] += surcharge);
        if !capacities.is_empty() {
            self.columns.capacities = Optional(capacities.to_vec());
        }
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

/// [`Lanes`] as they are stored.
#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct StoredLanes<'a> {
    columns: std::borrow::Cow<'a, Columns>,
    starts: Vec<usize>,
}

#[cfg(feature = "serde")]
impl<'a> StoredLanes<'a> {
    pub fn of(lanes: &'a Lanes) -> Self {
        Self { columns: std::borrow::Cow::Borrowed(&lanes.columns), starts: lanes.starts.clone() }
    }

    /// Lanes that are only fit to be listed, among so many sources and destinations; if the lengths agree.
    pub fn unchecked(self, counts: (usize, usize)) -> Option<Lanes> {
        let (columns, starts) = (self.columns.into_owned(), self.starts);
        let is_whole = [columns.origins.len(), columns.costs.len()] == [*starts.last()?; 2];
        (is_whole && starts.is_sorted()).then_some(Lanes {
            columns,
            starts,
            counts,
            has_transfers: true,
        })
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
        (0..22).for_each(|k| list.push(lane(k), ""));
        let lanes = list.grouped(5, 4, |at, _, _| repeats.push(at));
        let mut plain: Vec<Lane> = (0..22).map(lane).collect();
        plain.sort_by_key(|lane| (lane.to, lane.from));
        assert_eq!((lanes.iter().collect::<Vec<_>>(), repeats), (plain, vec![20, 21]));
        assert_eq!(lanes.get(lanes.find(4, 2).unwrap()), lane(2));
        assert!(lanes.gains().is_none() && lanes.find(0, 4).is_none());
    }

    #[test]
    fn lanes_between_any_places_are_found_by_their_ends_and_told_apart_by_mode() {
        let (hub, shop, mut list) = (Site::Source(1), Site::Destination(0), LaneList::default());
        for (origin, end, mode) in
            [(shop, hub, ""), (hub, shop, "road"), (hub, shop, "rail"), (hub, shop, "road")]
        {
            list.push(Lane::between(origin, end, 1.0), mode);
        }
        let mut repeats = Vec::new();
        let lanes = list.grouped(2, 1, |at, _, _| repeats.push(at));
        assert_eq!(
            (lanes.joining(hub, shop), lanes.joining(shop, hub), repeats),
            (0..3, 3..4, vec![3])
        );
        assert_eq!(
            [0, 1, 3].map(|lane| lanes.mode(&lanes.get(lane))),
            [Some("rail"), Some("road"), None]
        );
        assert_eq!((lanes.get(3).origin(), lanes.get(3).end()), (shop, hub));
        assert!(lanes.find(2, 0).is_none() && lanes.has_transfers());
    }
}
