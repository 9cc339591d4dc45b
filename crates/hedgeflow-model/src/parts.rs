//! Sources, destinations and lanes, as given to the builder.

use crate::Demand;

/// A place that holds stock.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// Unique among the sources.
    pub name: String,
    /// What it can ship.
    pub stock: f64,
    /// The cost of each unit that it does not ship.
    pub leftover_cost: f64,
}

impl Source {
    /// A source that keeps leftovers at no cost.
    pub fn new(name: impl Into<String>, stock: f64) -> Self {
        Self { name: name.into(), stock, leftover_cost: 0.0 }
    }

    /// Sets the cost of each unit not shipped.
    pub fn leftover_cost(self, leftover_cost: f64) -> Self {
        Self { leftover_cost, ..self }
    }
}

/// A place with demand.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Destination {
    /// Unique among the destinations.
    pub name: String,
    /// `None` when the problem has scenarios.
    pub demand: Option<Demand>,
    /// The cost of making up a unit short. Only fixed demand may have none, and must then be met.
    pub shortage_cost: Option<f64>,
    /// The cost of clearing a unit over. Negative for salvage.
    pub surplus_cost: f64,
    /// Stock that is already there.
    pub on_hand: f64,
    /// The least probability that the level covers demand.
    pub min_service: Option<f64>,
    /// The most that may arrive.
    pub max_delivery: Option<f64>,
}

impl Destination {
    /// A destination with nothing set but its name.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            demand: None,
            shortage_cost: None,
            surplus_cost: 0.0,
            on_hand: 0.0,
            min_service: None,
            max_delivery: None,
        }
    }

    /// Sets the demand.
    pub fn demand(self, demand: Demand) -> Self {
        Self { demand: Some(demand), ..self }
    }

    /// Sets the cost of a unit short.
    pub fn shortage_cost(self, cost: f64) -> Self {
        Self { shortage_cost: Some(cost), ..self }
    }

    /// Sets the cost of a unit over.
    pub fn surplus_cost(self, surplus_cost: f64) -> Self {
        Self { surplus_cost, ..self }
    }

    /// Sets the stock already there.
    pub fn on_hand(self, on_hand: f64) -> Self {
        Self { on_hand, ..self }
    }

    /// Sets the least probability of covering demand.
    pub fn min_service(self, probability: f64) -> Self {
        Self { min_service: Some(probability), ..self }
    }

    /// Sets the most that may arrive.
    pub fn max_delivery(self, most: f64) -> Self {
        Self { max_delivery: Some(most), ..self }
    }
}

/// An open route from a source to a destination.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    /// The source's index.
    pub from: usize,
    /// The destination's index.
    pub to: usize,
    /// The mean cost of a unit sent.
    pub cost: f64,
    /// The standard deviation of that cost, which is normal and independent of all else.
    pub cost_sd: f64,
    /// The most that can be sent; infinite if there is no limit.
    pub capacity: f64,
    /// The units that arrive for each one sent.
    pub gain: f64,
}

impl Lane {
    /// A lane with a certain cost, no limit and a gain of 1.
    pub fn new(from: usize, to: usize, cost: f64) -> Self {
        Self { from, to, cost, cost_sd: 0.0, capacity: f64::INFINITY, gain: 1.0 }
    }

    /// Sets the standard deviation of the cost.
    pub fn cost_sd(self, cost_sd: f64) -> Self {
        Self { cost_sd, ..self }
    }

    /// Sets the most that can be sent.
    pub fn capacity(self, capacity: f64) -> Self {
        Self { capacity, ..self }
    }

    /// Sets the units that arrive for each one sent.
    pub fn gain(self, gain: f64) -> Self {
        Self { gain, ..self }
    }
}
