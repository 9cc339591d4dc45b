//! What to ship, and what that comes to at each place.

use crate::{Lane, Problem, Source};

/// The rounding in a sum of shipments, as a share of it.
const SUM_ROUNDING: f64 = 1e-13;

/// A quantity for each lane in use. Methods that take a problem panic if it lacks one of the lanes,
/// apart from [`breaches`](Self::breaches), which reports that.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Plan {
    pub(crate) shipments: Vec<(usize, f64)>,
}

impl Plan {
    /// From `(lane, quantity)` in any order. Repeats are summed and zeros dropped.
    pub fn new(shipments: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self::of_list(shipments.into_iter().collect())
    }

    /// Not generic, so that its sort is not compiled again for each caller.
    fn of_list(mut all: Vec<(usize, f64)>) -> Self {
        all.sort_by_key(|shipment| shipment.0);
        let summed = all
            .chunk_by(|a, b| a.0 == b.0)
            .map(|repeats| (repeats[0].0, repeats.iter().map(|shipment| shipment.1).sum()));
        Self { shipments: summed.filter(|shipment| shipment.1 != 0.0).collect() }
    }

    /// `(lane, quantity)`, in order of lane.
    pub fn shipments(&self) -> &[(usize, f64)] {
        &self.shipments
    }

    /// Each lane in use with its quantity, in order of source and then destination. Those that leave destinations come last.
    pub fn lanes(&self, problem: &Problem) -> Vec<(Lane, f64)> {
        let mut all: Vec<_> = self.in_order(problem).collect();
        all.sort_by_key(|(lane, _)| lane.origin());
        all
    }

    pub(crate) fn in_order(&self, problem: &Problem) -> impl Iterator<Item = (Lane, f64)> {
        let lanes = problem.lanes().each(self.shipments.iter().map(|shipment| shipment.0));
        lanes.zip(self.shipments.iter().map(|shipment| shipment.1))
    }

    /// What arrives at each place and what leaves it, with the sources first.
    pub(crate) fn traffic(&self, problem: &Problem) -> Vec<(f64, f64)> {
        let m = problem.sources().len();
        let mut traffic = vec![(0.0, 0.0); m + problem.destinations().len()];
        for (lane, quantity) in self.in_order(problem) {
            traffic[lane.end().among(m)].0 += quantity * lane.gain;
            traffic[lane.origin().among(m)].1 += quantity;
        }
        traffic
    }

    /// What leaves each source.
    pub fn shipped(&self, problem: &Problem) -> Vec<f64> {
        self.traffic(problem)[..problem.sources().len()].iter().map(|traffic| traffic.1).collect()
    }

    /// What arrives at each source.
    pub fn received(&self, problem: &Problem) -> Vec<f64> {
        self.traffic(problem)[..problem.sources().len()].iter().map(|traffic| traffic.0).collect()
    }

    /// What each source is left with: its stock and what arrives, less what leaves.
    pub fn leftovers(&self, problem: &Problem) -> Vec<f64> {
        let left = |(source, (arrives, leaves)): (&Source, (f64, f64))| {
            let left = source.stock + arrives - leaves;
            // What passes through a warehouse is summed twice, and the sums round differently.
            if left > SUM_ROUNDING * arrives { left } else { 0.0 }
        };
        problem.sources().iter().zip(self.traffic(problem)).map(left).collect()
    }

    /// What arrives at each destination, less what it sends on.
    pub fn delivered(&self, problem: &Problem) -> Vec<f64> {
        self.traffic(problem)[problem.sources().len()..]
            .iter()
            .map(|(arrives, leaves)| arrives - leaves)
            .collect()
    }

    /// Each destination's stock on hand plus what it is [`delivered`](Self::delivered).
    pub fn levels(&self, problem: &Problem) -> Vec<f64> {
        self.delivered(problem)
            .iter()
            .zip(problem.destinations())
            .map(|(delivered, destination)| delivered + destination.on_hand)
            .collect()
    }

    /// The mean cost of the lanes, with the sources' unit costs.
    pub fn transport_cost(&self, problem: &Problem) -> f64 {
        self.in_order(problem)
            .fold(0.0, |sum, (lane, quantity)| sum + quantity * problem.cost_of(&lane))
    }

    /// The cost of the stock not shipped.
    pub fn leftover_cost(&self, problem: &Problem) -> f64 {
        if problem.ship_all_stock() {
            return 0.0;
        }
        problem
            .sources()
            .iter()
            .zip(self.leftovers(problem))
            .fold(0.0, |sum, (source, left)| sum + source.leftover_cost * left)
    }
}
