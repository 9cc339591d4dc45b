//! Lanes in bulk, and the checks on the lanes and the pack.

use foldhash::HashSet;

use super::{MAX_LANES, ProblemBuilder};
use crate::cycles::{Cycle, runaway};
use crate::grid::Grid;
use crate::lanes::LaneList;
use crate::{Invalid, Lane, Lanes, Location, Place, Site};

/// A fault names this many places of a cycle.
const NAMED: usize = 12;

impl ProblemBuilder {
    /// Opens a lane from each of so many sources to each of so many destinations, at `cost(source, destination)`.
    /// A cost that is NaN or `+∞` leaves it closed. This is far quicker than opening them one by one. A fault
    /// counts these lanes after any others, by destination and then source.
    pub fn lane_grid(
        &mut self,
        sources: usize,
        destinations: usize,
        cost: impl Fn(usize, usize) -> f64 + Sync,
    ) -> &mut Self {
        let fits = sources.max(1).saturating_mul(destinations.max(1)) <= MAX_LANES;
        self.grids.push(fits.then(|| Grid::new((sources, destinations), cost)));
        self
    }

    pub(super) fn check_pack(&self, faults: &mut Invalid) {
        let Some(pack) = self.pack.filter(|&pack| faults.number(Place::Problem, "pack", pack))
        else {
            return;
        };
        if pack <= 0.0 {
            faults.add(Place::Problem, "pack", format_args!("{pack} is not above 0"));
        } else if self.whole_units && pack.fract() != 0.0 {
            let message = format_args!(
                "{pack} is not a whole number, but whole_units is set; keep one or the other"
            );
            faults.add(Place::Problem, "pack", message);
        }
    }

    fn name_of(&self, site: Site) -> Option<&str> {
        match site {
            Site::Source(i) => self.sources.get(i).map(|source| &*source.name),
            Site::Destination(j) => self.destinations.get(j).map(|destination| &*destination.name),
        }
    }

    fn quoted(&self, site: Site) -> String {
        format!("{:?}", self.name_of(site).unwrap_or_default())
    }

    pub(super) fn take_lanes(&mut self, faults: &mut Invalid) -> Lanes {
        let (m, n, before) = (self.sources.len(), self.destinations.len(), faults.count());
        let mut list = std::mem::take(&mut self.lanes);
        let (has_huge_grid, grids) = (self.grids.iter().any(Option::is_none), self.grids.len());
        let is_alone = grids == 1 && list.iter().len() == 0 && self.cost_per_km.is_none();
        for grid in self.grids.drain(..).flatten() {
            if is_alone && grid.is_sound && grid.counts == (m, n) {
                return Lanes::of_grid(grid);
            }
            Lanes::of_grid(grid).iter().for_each(|lane| list.push(lane, ""));
        }
        if has_huge_grid || self.cost_per_km.map_or(list.iter().len(), |_| m * n) > MAX_LANES {
            faults.add(
                Place::Problem,
                "lanes",
                "there are more than the limit of 50 million lanes",
            );
            list = LaneList::default();
        } else if let Some(cost) = self.cost_per_km {
            self.open_by_distance(cost, &mut list, faults);
        }
        list.iter()
            .enumerate()
            .for_each(|(at, lane)| self.check_lane(Place::Lane(at), &lane, faults));
        let lanes = list.grouped(m, n, |at, lane, mode| {
            let (from, to) = (self.quoted(lane.origin()), self.quoted(lane.end()));
            let message = match mode {
                Some(mode) => format!("the lane from {from} to {to} by {mode:?} is listed twice"),
                None => format!(
                    "the lane from {from} to {to} is listed twice; to keep both, give each a mode"
                ),
            };
            faults.add(Place::Lane(at), "to", message);
        });
        if faults.count() == before && lanes.has_transfers() {
            self.check_twins(&lanes, faults);
            runaway(&self.sources, &lanes)
                .inspect(|cycle| faults.add(Place::Problem, "lanes", self.describe(cycle)));
        }
        lanes
    }

    #[inline]
    fn check_lane(&self, place: Place, lane: &Lane, faults: &mut Invalid) {
        if self.name_of(lane.origin()).is_none() {
            faults.add(place, "from", "there is no such place");
        } else if self.name_of(lane.end()).is_none() {
            faults.add(place, "to", "there is no such place");
        } else if lane.origin() == lane.end() {
            faults.add(
                place,
                "to",
                format_args!("the lane leads from {} back to itself", self.quoted(lane.end())),
            );
        }
        faults.number(place, "cost", lane.cost);
        faults.amount(place, "cost_sd", lane.cost_sd, "a standard deviation");
        if lane.capacity != f64::INFINITY {
            faults.amount(place, "capacity", lane.capacity, "a capacity");
        }
        if faults.number(place, "gain", lane.gain) && lane.gain <= 0.0 {
            faults.add(
                place,
                "gain",
                format_args!("{} is not above 0; to close a lane, leave it out", lane.gain),
            );
        }
    }

    fn open_by_distance(&self, cost: f64, list: &mut LaneList, faults: &mut Invalid) {
        let before = faults.count();
        faults.amount(Place::Problem, "cost_per_km", cost, "a cost for each kilometre");
        if list.iter().len() > 0 {
            faults.add(Place::Problem, "cost_per_km", "lanes are given too; keep one or the other");
        }
        let mut known = |place: Place, location: Option<Location>| {
            if location.is_none() {
                faults.add(place, "latitude", "it is missing; a cost for each kilometre needs every place's latitude and longitude");
            }
            location
                .filter(|location| (location.latitude + location.longitude).is_finite())
                .unwrap_or(Location::new(0.0, 0.0))
        };
        let origins: Vec<_> = self
            .sources
            .iter()
            .enumerate()
            .map(|(i, s)| known(Place::Source(i), s.location))
            .collect();
        let ends: Vec<_> = self
            .destinations
            .iter()
            .enumerate()
            .map(|(j, d)| known(Place::Destination(j), d.location))
            .collect();
        for (j, &end) in ends.iter().enumerate().filter(|_| faults.count() == before) {
            origins
                .iter()
                .enumerate()
                .for_each(|(i, origin)| list.push(Lane::new(i, j, cost * origin.km_to(end)), ""));
        }
    }

    /// A file names a lane's ends. There, a name that both lists hold is the source's in `from` and the
    /// destination's in `to`, so no lane may need it the other way.
    fn check_twins(&self, lanes: &Lanes, faults: &mut Invalid) {
        let sources: HashSet<&str> = self.sources.iter().map(|source| &*source.name).collect();
        let destinations: HashSet<&str> =
            self.destinations.iter().map(|destination| &*destination.name).collect();
        let ships = &lanes.shippers()[self.sources.len()..];
        for (i, source) in self.sources.iter().enumerate() {
            if !lanes.ending_at(Site::Source(i)).is_empty() && destinations.contains(&*source.name)
            {
                faults.add(
                    Place::Source(i),
                    "name",
                    "lanes reach this source, and a destination has its name; rename one of them",
                );
            }
        }
        for (j, destination) in self.destinations.iter().enumerate() {
            if ships[j] && sources.contains(&*destination.name) {
                faults.add(
                    Place::Destination(j),
                    "name",
                    "lanes leave this destination, and a source has its name; rename one of them",
                );
            }
        }
    }

    fn describe(&self, cycle: &Cycle) -> String {
        let (Cycle::MakesGoods(lanes) | Cycle::EarnsMoney(lanes)) = cycle;
        let mut names: Vec<String> =
            lanes.iter().take(NAMED).map(|lane| self.quoted(lane.origin())).collect();
        names.extend((lanes.len() > NAMED).then(|| format!("{} more", lanes.len() - NAMED)));
        let (units, cost) = lanes.iter().fold((1.0, 0.0), |(units, cost), lane| {
            let unit_cost = self
                .sources
                .get(lane.origin().among(self.sources.len()))
                .map_or(0.0, |source| source.unit_cost);
            (units * lane.gain, cost + units * (lane.cost + unit_cost))
        });
        let short = |value: f64| format!("{value:.11e}").parse().unwrap_or(value);
        let (effect, field) = match cycle {
            Cycle::MakesGoods(_) => (
                format!(
                    "makes goods without limit, since it turns each unit into {}",
                    short(units)
                ),
                "gain",
            ),
            Cycle::EarnsMoney(_) => (
                format!(
                    "earns {} for each unit that goes round, and so money without limit",
                    short(-cost)
                ),
                "cost",
            ),
        };
        format!(
            "the cycle {} → {} {effect}; correct a {field}, or give one of its lanes a capacity",
            names.join(" → "),
            names[0]
        )
    }
}

#[cfg(test)]
mod tests {
    use crate::{Demand, Destination, Lane, Problem, ProblemBuilder, Source};

    fn places(m: usize, n: usize) -> ProblemBuilder {
        let mut builder = Problem::builder();
        (0..m).for_each(|i| _ = builder.source(Source::new(format!("S{i}"), 1.0)));
        let shop = |j| Destination::new(format!("D{j}")).demand(Demand::Fixed(1.0));
        (0..n).for_each(|j| _ = builder.destination(shop(j)));
        builder
    }

    #[test]
    fn a_grid_gives_what_its_lanes_do_one_by_one() {
        let specials = [1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e60];
        for ((m, n), special) in
            [(1, 1), (3, 16), (5, 53)].into_iter().flat_map(|size| specials.map(|own| (size, own)))
        {
            let cost =
                |i, j| if (i + j) % 4 == 0 && j / 16 != 1 { special } else { (7 * i + j) as f64 };
            let mut plain = places(m, n);
            for (i, j) in (0..n).flat_map(|j| (0..m).map(move |i| (i, j))) {
                (cost(i, j) < f64::INFINITY).then(|| plain.lane(Lane::new(i, j, cost(i, j))));
            }
            let grid = places(m, n).lane_grid(m, n, cost).build();
            assert_eq!(format!("{grid:?}"), format!("{:?}", plain.build()));
        }
    }

    #[test]
    fn a_grid_is_checked_against_the_places_and_the_other_lanes() {
        let refusal = |builder: &mut ProblemBuilder| builder.build().unwrap_err().to_string();
        assert!(refusal(places(1, 1).lane_grid(2, 1, |_, _| 1.0)).contains("no such place"));
        let mut twice = places(1, 1);
        assert!(
            refusal(twice.lane_grid(1, 1, |_, _| 1.0).lane(Lane::new(0, 0, 2.0))).contains("twice")
        );
        assert!(refusal(places(1, 1).lane_grid(usize::MAX, 2, |_, _| 1.0)).contains("50 million"));
    }
}
