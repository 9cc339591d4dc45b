//! Rounds a plan in fractions to packs, where gains keep the network from doing so. It proves nothing.

use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::{Plan, Problem, Site};

use super::curve::{Curve, in_packs, usable};

/// Each pass moves a lane by at most a pack, and few are ever needed.
const MAX_PASSES: usize = 20;

struct Rounding<'a> {
    problem: &'a Problem,
    curves: &'a [Curve<'a>],
    pack: f64,
    /// The packs on each lane.
    counts: Vec<f64>,
    /// What is left at each source, and then what is delivered to each destination.
    levels: Vec<f64>,
}

/// Every flow is rounded down. Then lanes gain or lose a pack, the best moves first, while that pays or a limit
/// needs it. `None` if the plan still breaks a limit.
pub(crate) fn to_packs(
    problem: &Problem,
    curves: &[Curve],
    flows: &Plan,
    pack: f64,
) -> Option<Plan> {
    let counts = vec![0.0; problem.lanes().len()];
    let mut rounding = Rounding { problem, curves, pack, counts, levels: Vec::new() };
    for &(lane, units) in flows.shipments() {
        rounding.counts[lane] = (usable(problem, units) / pack).round();
    }
    let plan = rounding.plan();
    rounding.levels = [plan.leftovers(problem), plan.delivered(problem)].concat();
    for _ in 0..MAX_PASSES {
        let all = (0..problem.lanes().len()).flat_map(|lane| [(lane, 1.0), (lane, -1.0)]);
        let mut moves: Vec<_> = all.filter_map(|own| Some((rounding.fall(own)?, own))).collect();
        if moves.is_empty() {
            break;
        }
        sort_by(&mut moves, |(a, _), (b, _)| b.0.total_cmp(&a.0).then(b.1.total_cmp(&a.1)));
        for (_, own) in moves {
            if rounding.fall(own).is_some() {
                rounding.make(own);
            }
        }
    }
    Some(rounding.plan()).filter(|plan| plan.breaches(problem, |_| 0.0).is_empty())
}

impl Rounding<'_> {
    fn plan(&self) -> Plan {
        let used = self.counts.iter().enumerate().filter(|own| *own.1 > 0.0);
        Plan::new(used.map(|(lane, &count)| (lane, in_packs(count, self.pack))))
    }

    /// The two places that these packs on a lane change, and by how much.
    fn changes(&self, (lane, packs): (usize, f64)) -> [(Site, f64); 2] {
        let lane = self.problem.lanes().get(lane);
        [(lane.origin(), -packs * self.pack), (lane.end(), lane.gain * packs * self.pack)]
    }

    /// How much nearer to the limits a move brings the plan, and what it saves; if it is a gain, in that order.
    fn fall(&self, (at, packs): (usize, f64)) -> Option<(f64, f64)> {
        let (problem, lane) = (self.problem, self.problem.lanes().get(at));
        let units = (self.counts[at] + packs) * self.pack;
        let (mut nearer, mut saved) = (0.0, -packs * self.pack * problem.cost_of(&lane));
        for (site, by) in self.changes((at, packs)) {
            let from = self.levels[site.among(problem.sources().len())];
            let ((least, most), rise) = match site {
                Site::Source(_) if problem.ship_all_stock() => ((0.0, 0.0), 0.0),
                Site::Source(i) => ((0.0, f64::INFINITY), problem.sources()[i].leftover_cost * by),
                Site::Destination(j) => (
                    problem.delivery_range(j),
                    self.curves[j].real_cost(from + by) - self.curves[j].real_cost(from),
                ),
            };
            let outside = |level: f64| (least - level).max(level - most).max(0.0);
            (nearer, saved) = (nearer + outside(from) - outside(from + by), saved - rise);
        }
        Some((nearer, saved))
            .filter(|&fall| fall > (0.0, 0.0) && (0.0..=lane.capacity).contains(&units))
    }

    fn make(&mut self, (lane, packs): (usize, f64)) {
        self.counts[lane] += packs;
        for (site, by) in self.changes((lane, packs)) {
            self.levels[site.among(self.problem.sources().len())] += by;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hedgeflow_model::{Demand, Destination, Lane, Source};

    /// Two shops want 5 each, and only one lane can be rounded up.
    #[test]
    fn the_last_pack_goes_where_it_gains_most_unless_a_limit_needs_it() {
        for (service, first) in [(0.0, 9.0), (0.9, 10.0)] {
            let shop = |name: &str, cost| {
                Destination::new(name).demand(Demand::Fixed(5.0)).shortage_cost(cost)
            };
            let mut builder = Problem::builder();
            builder.source(Source::new("Mill", 19.0)).whole_units(true);
            builder.destination(shop("A", 5.0).min_service(service)).destination(shop("B", 9.0));
            (0..2).for_each(|j| _ = builder.lane(Lane::new(0, j, 1.0).gain(0.5)));
            let (problem, flows) = (builder.build().unwrap(), Plan::new([(0, 9.5), (1, 9.5)]));
            let plan = to_packs(&problem, &Curve::all(&problem), &flows, 1.0).unwrap();
            assert_eq!(plan.shipments(), [(0, first), (1, 19.0 - first)]);
        }
    }
}
