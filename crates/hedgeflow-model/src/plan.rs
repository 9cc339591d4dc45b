//! What to ship, and whether it keeps to the limits.

use crate::{Lane, Problem};

/// A quantity for each lane in use. Methods that take a problem panic if it lacks one of the lanes,
/// apart from [`breaches`](Self::breaches), which reports that.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Plan {
    shipments: Vec<(usize, f64)>,
}

impl Plan {
    /// From `(lane, quantity)` in any order. Repeats are summed and zeros dropped.
    pub fn new(shipments: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut all: Vec<_> = shipments.into_iter().collect();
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

    /// Each lane in use with its quantity, in order of source and then destination.
    pub fn lanes(&self, problem: &Problem) -> Vec<(Lane, f64)> {
        let mut all: Vec<_> = self
            .shipments
            .iter()
            .map(|&(lane, quantity)| (problem.lanes().get(lane), quantity))
            .collect();
        all.sort_by_key(|(lane, _)| lane.from);
        all
    }

    /// What leaves each source.
    pub fn shipped(&self, problem: &Problem) -> Vec<f64> {
        let mut shipped = vec![0.0; problem.sources().len()];
        self.shipments.iter().for_each(|&(lane, quantity)| {
            shipped[problem.lanes().sources()[lane] as usize] += quantity
        });
        shipped
    }

    /// What arrives at each destination.
    pub fn delivered(&self, problem: &Problem) -> Vec<f64> {
        let (lanes, mut to) = (problem.lanes(), 0);
        let mut delivered = vec![0.0; problem.destinations().len()];
        for &(lane, quantity) in &self.shipments {
            while lanes.reaching(to).end <= lane {
                to += 1;
            }
            delivered[to] += quantity * lanes.gains().map_or(1.0, |gains| gains[lane]);
        }
        delivered
    }

    /// Each destination's stock on hand plus what arrives.
    pub fn levels(&self, problem: &Problem) -> Vec<f64> {
        self.delivered(problem)
            .iter()
            .zip(problem.destinations())
            .map(|(delivered, destination)| delivered + destination.on_hand)
            .collect()
    }

    /// The mean cost of the lanes.
    pub fn transport_cost(&self, problem: &Problem) -> f64 {
        self.shipments
            .iter()
            .fold(0.0, |sum, &(lane, quantity)| sum + quantity * problem.lanes().costs()[lane])
    }

    /// The cost of the stock not shipped.
    pub fn leftover_cost(&self, problem: &Problem) -> f64 {
        if problem.ship_all_stock() {
            return 0.0;
        }
        problem.sources().iter().zip(self.shipped(problem)).fold(0.0, |sum, (source, shipped)| {
            sum + source.leftover_cost * (source.stock - shipped).max(0.0)
        })
    }

    /// The [`breaches`](Self::breaches) of a plan that a person may have rounded.
    ///
    /// A quantity is taken to be rounded to its last decimal: 12.34 may be off by 0.005. Whole numbers
    /// are taken to be rounded like the plan's other quantities, and never by more than 1% of themselves.
    /// Any quantity may be off by a millionth.
    pub fn breaches_as_written(&self, problem: &Problem) -> Vec<String> {
        let is_rounded_to = |scale: f64| {
            self.shipments().iter().all(|&(_, quantity)| {
                ((quantity * scale).round() / scale - quantity).abs() <= 1e-13 * quantity.abs()
            })
        };
        let half_digit = (0..12)
            .map(|decimals| 10f64.powi(decimals))
            .find(|&scale| is_rounded_to(scale))
            .map_or(0.0, |scale| 0.5 / scale);
        let half_digit = if problem.whole_units() { 0.0 } else { half_digit };
        self.breaches(problem, |quantity| {
            half_digit.min(0.01 * quantity.abs()).max(1e-6 * quantity.abs())
        })
    }

    /// Each limit that the plan breaks, in words. A limit may be missed by a billionth of itself,
    /// and by `rounding(quantity)` for each shipment that counts towards it.
    pub fn breaches(&self, problem: &Problem, rounding: impl Fn(f64) -> f64) -> Vec<String> {
        if let Some(shipment) = self
            .shipments
            .iter()
            .find(|shipment| shipment.0 >= problem.lanes().len() || !shipment.1.is_finite())
        {
            return vec![format!(
                "lane {} does not exist, or its quantity is not a finite number",
                shipment.0
            )];
        }
        let slack = Self {
            shipments: self
                .shipments
                .iter()
                .map(|&(lane, quantity)| (lane, rounding(quantity)))
                .collect(),
        };
        let exceeds = |more: f64, less: f64, slack: f64| more - less > slack + 1e-9 * more.abs();
        let short = |value: f64| format!("{value:.9e}").parse().unwrap_or(value);
        let mut found = Vec::new();
        for &(lane, quantity) in &self.shipments {
            let lane = problem.lanes().get(lane);
            let breach = match quantity {
                _ if quantity < 0.0 => "which is negative".into(),
                _ if exceeds(quantity, lane.capacity, rounding(quantity)) => {
                    format!("more than its capacity of {}", lane.capacity)
                }
                _ if problem.whole_units() && (quantity - quantity.round()).abs() > 1e-6 => {
                    "which is not a whole number".into()
                }
                _ => continue,
            };
            let (from, to) =
                (&problem.sources()[lane.from].name, &problem.destinations()[lane.to].name);
            found.push(format!(
                "the lane from {from:?} to {to:?} carries {}, {breach}",
                short(quantity)
            ));
        }
        for ((source, shipped), slack) in
            problem.sources().iter().zip(self.shipped(problem)).zip(slack.shipped(problem))
        {
            if exceeds(shipped, source.stock, slack) {
                found.push(format!(
                    "{:?} ships {}, more than its stock of {}",
                    source.name,
                    short(shipped),
                    source.stock
                ));
            } else if problem.ship_all_stock() && exceeds(source.stock, shipped, slack) {
                found.push(format!(
                    "{:?} ships {}, but must ship all its stock of {}",
                    source.name,
                    short(shipped),
                    source.stock
                ));
            }
        }
        for (j, (delivered, slack)) in
            self.delivered(problem).into_iter().zip(slack.delivered(problem)).enumerate()
        {
            let (destination, (least, most)) =
                (&problem.destinations()[j], problem.delivery_range(j));
            if exceeds(delivered, most, slack) {
                found.push(format!(
                    "{:?} receives {}, more than its max_delivery of {most}",
                    destination.name,
                    short(delivered)
                ));
            } else if exceeds(least, delivered, slack) {
                let reason = if destination.shortage_cost.is_some() {
                    "for its min_service"
                } else {
                    "to meet its demand"
                };
                found.push(format!(
                    "{:?} receives {}, but needs {} {reason}",
                    destination.name,
                    short(delivered),
                    short(least)
                ));
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Demand, Destination, Source};

    #[test]
    fn a_written_plan_may_miss_a_limit_by_half_its_last_decimal() {
        let mut builder = Problem::builder();
        builder.source(Source::new("Mill", 20.0));
        for j in 0..3 {
            let shop =
                Destination::new(format!("Shop {j}")).demand(Demand::Fixed(9.0)).shortage_cost(5.0);
            builder.destination(shop).lane(Lane::new(0, j, 1.0));
        }
        let problem = builder.build().unwrap();
        let breaches =
            |each: f64| Plan::new((0..3).map(|lane| (lane, each))).breaches_as_written(&problem);
        assert!(breaches(6.67).is_empty() && breaches(6.7).is_empty());
        assert_eq!(breaches(6.68), ["\"Mill\" ships 20.04, more than its stock of 20"]);
        assert_eq!(breaches(7.0).len(), 1);
    }
}
