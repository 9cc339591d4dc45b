//! Whether a plan keeps to the limits.

use crate::{Lane, Plan, Problem};

impl Plan {
    /// The [`breaches`](Self::breaches) of a plan that a person may have rounded.
    ///
    /// A quantity is taken to be rounded to its last decimal: 12.34 may be off by 0.005. Whole numbers
    /// are taken to be rounded like the plan's other quantities, and never by more than 1% of themselves.
    /// Any quantity may be off by a millionth.
    pub fn breaches_as_written(&self, problem: &Problem) -> Vec<String> {
        self.breaches(problem, self.rounding(problem))
    }

    /// How far each quantity may be off, by those rules.
    pub(crate) fn rounding(&self, problem: &Problem) -> impl Fn(f64) -> f64 + use<> {
        let is_rounded_to = |scale: f64| {
            self.shipments().iter().all(|&(_, quantity)| {
                ((quantity * scale).round() / scale - quantity).abs() <= 1e-13 * quantity.abs()
            })
        };
        let half_digit = (0..12)
            .map(|decimals| 10f64.powi(decimals))
            .find(|&scale| is_rounded_to(scale))
            .map_or(0.0, |scale| 0.5 / scale);
        let half_digit = if problem.pack().is_some() { 0.0 } else { half_digit };
        move |quantity| half_digit.min(0.01 * quantity.abs()).max(1e-6 * quantity.abs())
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
        let lanes = self
            .in_order(problem)
            .filter_map(|(lane, quantity)| on_lane(problem, &lane, quantity, rounding(quantity)));
        let (mut found, m): (Vec<String>, _) = (lanes.collect(), problem.sources().len());
        for (place, (traffic, slack)) in
            self.traffic(problem).into_iter().zip(slack.traffic(problem)).enumerate()
        {
            found.extend(match place.checked_sub(m) {
                None => at_source(problem, place, traffic, slack),
                Some(j) => at_destination(problem, j, traffic, slack.0 + slack.1),
            });
        }
        found
    }
}

pub(crate) fn exceeds(more: f64, less: f64, slack: f64) -> bool {
    more - less > slack + 1e-9 * more.abs()
}

pub(crate) fn short(value: f64) -> f64 {
    format!("{value:.9e}").parse().unwrap_or(value)
}

fn on_lane(problem: &Problem, lane: &Lane, quantity: f64, slack: f64) -> Option<String> {
    let is_broken = |pack: f64| {
        (quantity / pack - (quantity / pack).round()).abs()
            > 1e-6 + 4.0 * f64::EPSILON * quantity / pack * pack.fract().ceil()
    };
    let breach = match problem.pack() {
        _ if quantity < 0.0 => "which is negative".into(),
        _ if exceeds(quantity, lane.capacity, slack) => {
            format!("more than its capacity of {}", lane.capacity)
        }
        Some(1.0) if is_broken(1.0) => "which is not a whole number".into(),
        Some(pack) if is_broken(pack) => format!("which is not a whole number of packs of {pack}"),
        _ => return None,
    };
    let (from, to) = (problem.name_of(lane.origin()), problem.name_of(lane.end()));
    let by = problem.lanes().mode(lane).map_or(String::new(), |mode| format!(" by {mode:?}"));
    Some(format!("the lane from {from:?} to {to:?}{by} carries {}, {breach}", short(quantity)))
}

fn at_source(
    problem: &Problem,
    i: usize,
    (arrives, leaves): (f64, f64),
    slack: (f64, f64),
) -> Option<String> {
    let source = &problem.sources()[i];
    let stock = || match arrives > 0.0 {
        true => format!("stock of {} and the {} that it receives", source.stock, short(arrives)),
        false => format!("stock of {}", source.stock),
    };
    let breach = match source.throughput {
        _ if exceeds(leaves, source.stock + arrives, slack.0 + slack.1) => {
            format!("more than its {}", stock())
        }
        Some(most) if exceeds(leaves, most, slack.1) => {
            format!("more than its throughput of {most}")
        }
        _ if problem.ship_all_stock()
            && exceeds(source.stock + arrives, leaves, slack.0 + slack.1) =>
        {
            format!("but must ship all its {}", stock())
        }
        _ => return None,
    };
    Some(format!("{:?} ships {}, {breach}", source.name, short(leaves)))
}

fn at_destination(
    problem: &Problem,
    j: usize,
    (arrives, leaves): (f64, f64),
    slack: f64,
) -> Option<String> {
    let (destination, (least, most)) = (&problem.destinations()[j], problem.delivery_range(j));
    let breach = if exceeds(arrives, most + leaves, slack) {
        format!("more than its max_delivery of {most}")
    } else if !exceeds(least.max(0.0) + leaves, arrives - least.min(0.0), slack) {
        return None;
    } else if leaves > 0.0 && least == -destination.on_hand {
        format!("but has only {} on hand", destination.on_hand)
    } else {
        let reason = if destination.shortage_cost.is_some() {
            "for its min_service"
        } else {
            "to meet its demand"
        };
        match leaves > 0.0 {
            true => {
                format!("but must be left with {} {reason}", short(least + destination.on_hand))
            }
            false => format!("but needs {} {reason}", short(least)),
        }
    };
    let sends =
        if leaves > 0.0 { format!(" and sends on {}", short(leaves)) } else { String::new() };
    Some(format!("{:?} receives {}{sends}, {breach}", destination.name, short(arrives)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Demand, Destination, Site, Source};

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

    #[test]
    fn a_network_plan_is_held_to_each_limit_and_costed_with_unit_costs() {
        let (mill, hub, [east, west]) =
            (Site::Source(0), Site::Source(1), [0, 1].map(Site::Destination));
        let shop = |name| Destination::new(name).demand(Demand::Fixed(9.0)).shortage_cost(5.0);
        let mut builder = Problem::builder();
        builder
            .source(Source::new("Mill", 50.0))
            .source(Source::new("Hub", 2.0).throughput(12.0).unit_cost(0.5).leftover_cost(3.0));
        builder.destination(shop("East").on_hand(4.0)).destination(shop("West")).pack(2.0);
        builder.lane_by("van", Lane::between(hub, east, 1.0)).lane(Lane::between(east, west, 2.0));
        let problem = builder.lane(Lane::between(mill, hub, 4.0).gain(0.5)).build().unwrap();
        let plan = |quantities: [f64; 3]| Plan::new(quantities.into_iter().enumerate());
        let good = plan([10.0, 14.0, 20.0]);
        assert_eq!(
            (good.delivered(&problem), good.leftovers(&problem)),
            (vec![-4.0, 14.0], vec![30.0, 2.0])
        );
        assert_eq!((good.transport_cost(&problem), good.leftover_cost(&problem)), (123.0, 6.0));
        assert!(good.breaches_as_written(&problem).is_empty());
        for (quantities, breach) in [
            (
                [10.0, 0.0, 8.0],
                r#""Hub" ships 10, more than its stock of 2 and the 4 that it receives"#,
            ),
            ([14.0, 0.0, 40.0], r#""Hub" ships 14, more than its throughput of 12"#),
            ([2.0, 8.0, 0.0], r#""East" receives 2 and sends on 8, but has only 4 on hand"#),
            (
                [1.0, 0.0, 0.0],
                r#"the lane from "Hub" to "East" by "van" carries 1, which is not a whole number of packs of 2"#,
            ),
        ] {
            assert_eq!(plan(quantities).breaches_as_written(&problem), [breach]);
        }
    }
}
