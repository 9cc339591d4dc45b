//! Finds a cycle of lanes with no limit that makes goods or earns money.
//!
//! Both are cycles of negative length, which Bellman and Ford's method finds. First a lane's length is
//! `−ln gain`. If no cycle is negative, a cycle keeps its goods only where every lane of it is tight
//! under the distances `d`, and a unit that goes round is `e^−d` units at each place. So then a
//! tight lane's length is `cost · e^−d`. A cycle that loses goods ends with the stock, and is allowed.

use crate::{Lane, Lanes, Source};

/// A cycle must be negative by more than this share of each lane's terms: 0.8 × 1.25 keeps its goods.
const ROUNDING: f64 = 1e-12;
/// A lane is tight to within the rounding that a long path gathers.
const TIGHT: f64 = 1e-10;

pub(crate) enum Cycle {
    MakesGoods(Vec<Lane>),
    EarnsMoney(Vec<Lane>),
}

pub(crate) fn runaway(sources: &[Source], lanes: &Lanes) -> Option<Cycle> {
    if !lanes.has_transfers() {
        return None;
    }
    let (m, ships) = (sources.len(), lanes.shippers());
    let source = |lane: &Lane| sources.get(lane.origin().among(m));
    let is_free = |lane: &Lane| {
        lane.capacity.is_infinite() && source(lane).is_none_or(|source| source.throughput.is_none())
    };
    let mut free: Vec<Lane> =
        lanes.iter().filter(|lane| ships[lane.end().among(m)] && is_free(lane)).collect();
    let distances = match shortest(&free, (m, ships.len()), |lane| (-lane.gain.ln(), 1.0)) {
        Ok(distances) => distances,
        Err(cycle) => return Some(Cycle::MakesGoods(cycle)),
    };
    let at_origin = |lane: &Lane| distances[lane.origin().among(m)];
    free.retain(|lane| at_origin(lane) - lane.gain.ln() - distances[lane.end().among(m)] <= TIGHT);
    let length = |lane: &Lane| {
        let (unit_cost, units) =
            (source(lane).map_or(0.0, |source| source.unit_cost), (-at_origin(lane)).exp());
        ((lane.cost + unit_cost) * units, (lane.cost.abs() + unit_cost.abs()) * units)
    };
    shortest(&free, (m, ships.len()), length).err().map(Cycle::EarnsMoney)
}

/// The shortest distance to each place from any, or a negative cycle. `length` also gives the size of its terms.
fn shortest(
    lanes: &[Lane],
    (m, places): (usize, usize),
    length: impl Fn(&Lane) -> (f64, f64),
) -> Result<Vec<f64>, Vec<Lane>> {
    let lengths: Vec<f64> =
        lanes.iter().map(length).map(|(length, size)| length + ROUNDING * size).collect();
    let (mut distances, mut via) = (vec![0.0; places], vec![None::<&Lane>; places]);
    loop {
        let mut is_settled = true;
        for (lane, length) in lanes.iter().zip(&lengths) {
            let (distance, end) = (distances[lane.origin().among(m)] + length, lane.end().among(m));
            if distance < distances[end] {
                (distances[end], via[end], is_settled) = (distance, Some(lane), false);
            }
        }
        if is_settled {
            return Ok(distances);
        }
        // A walk back along the lanes that meets its own trail has found a cycle, which is negative.
        let back = |place: usize| via[place].map(|lane| lane.origin().among(m));
        let mut walks = vec![usize::MAX; places];
        for start in 0..places {
            let mut place = Some(start);
            while let Some(here) = place.filter(|&here| walks[here] == usize::MAX) {
                (walks[here], place) = (start, back(here));
            }
            if let Some(first) = place.filter(|&here| walks[here] == start) {
                let round = std::iter::successors(Some(first), |&here| {
                    back(here).filter(|&next| next != first)
                });
                let mut cycle: Vec<Lane> = round.filter_map(|here| via[here].copied()).collect();
                cycle.reverse();
                return Err(cycle);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Demand, Destination, Lane, Problem, Site, Source};

    /// A mill, a hub and a shop, with these two lanes between the hub and the shop.
    fn fault(
        out: (f64, f64),
        back: (f64, f64),
        change: fn(Source, Lane) -> (Source, Lane),
    ) -> Option<String> {
        let (hub, shop) = (Site::Source(1), Site::Destination(0));
        let (source, back) =
            change(Source::new("Hub", 0.0), Lane::between(shop, hub, back.0).gain(back.1));
        let mut builder = Problem::builder();
        builder.source(Source::new("Mill", 9.0)).source(source);
        builder.destination(Destination::new("Shop").demand(Demand::Fixed(1.0)));
        builder.lane(Lane::between(Site::Source(0), hub, 1.0)).lane(back);
        builder
            .lane(Lane::between(hub, shop, out.0).gain(out.1))
            .build()
            .err()
            .map(|faults| faults.to_string())
    }

    #[test]
    fn a_cycle_is_refused_only_if_nothing_ends_it() {
        let same = |source, lane| (source, lane);
        let earns = fault((1.0, 1.0), (-1.5, 1.0), same).unwrap();
        assert!(earns.contains(r#""Hub" → "Shop" → "Hub" earns 0.5"#), "{earns}");
        assert!(fault((1.0, 2.0), (1.0, 0.6), same).unwrap().contains("into 1.2"));
        // Two units come back for each that goes out, so the rebate is paid twice.
        assert!(fault((1.0, 2.0), (-0.6, 0.5), same).unwrap().contains("earns"));
        for (out, back) in
            [((1.0, 0.8), (0.0, 1.25)), ((0.3, 1.0), (-0.1 - 0.2, 1.0)), ((1.0, 0.9), (-5.0, 1.0))]
        {
            assert_eq!(fault(out, back, same), None);
        }
        assert_eq!(
            fault((1.0, 2.0), (-9.0, 1.0), |source, lane| (source, lane.capacity(3.0))),
            None
        );
        assert_eq!(
            fault((1.0, 2.0), (-9.0, 1.0), |source, lane| (source.throughput(3.0), lane)),
            None
        );
        assert_eq!(
            fault((1.0, 1.0), (-1.5, 1.0), |source, lane| (source.unit_cost(0.5), lane)),
            None
        );
    }
}
