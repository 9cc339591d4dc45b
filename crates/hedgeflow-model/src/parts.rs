//! Sources, destinations and lanes, as given to the builder.

use crate::{Demand, Location};

/// One end of a lane: a source or a destination, by its index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Site {
    /// A source.
    Source(usize),
    /// A destination.
    Destination(usize),
}

impl Site {
    /// Its index in its own list.
    pub fn index(self) -> usize {
        self.among(0)
    }

    /// Its index among all places, where this many sources come first.
    #[inline]
    pub fn among(self, sources: usize) -> usize {
        match self {
            Self::Source(i) => i,
            Self::Destination(j) => sources + j,
        }
    }
}

/// A place that holds stock. One that lanes reach is a warehouse, and may send on what arrives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Source {
    /// Unique among the sources.
    pub name: String,
    /// What it holds at the start.
    pub stock: f64,
    /// The cost of each unit that it does not ship.
    pub leftover_cost: f64,
    /// The cost of each unit that leaves it.
    pub unit_cost: f64,
    /// The most that may leave it.
    pub throughput: Option<f64>,
    /// Where it is.
    pub location: Option<Location>,
}

impl Source {
    /// A source that keeps leftovers at no cost.
    pub fn new(name: impl Into<String>, stock: f64) -> Self {
        Self {
            name: name.into(),
            stock,
            leftover_cost: 0.0,
            unit_cost: 0.0,
            throughput: None,
            location: None,
        }
    }

    /// Sets the cost of each unit not shipped.
    pub fn leftover_cost(self, leftover_cost: f64) -> Self {
        Self { leftover_cost, ..self }
    }

    /// Sets the cost of each unit that leaves.
    pub fn unit_cost(self, unit_cost: f64) -> Self {
        Self { unit_cost, ..self }
    }

    /// Sets the most that may leave.
    pub fn throughput(self, most: f64) -> Self {
        Self { throughput: Some(most), ..self }
    }

    /// Sets where it is.
    pub fn location(self, location: Location) -> Self {
        Self { location: Some(location), ..self }
    }
}

/// A place with demand.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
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
    /// The most that may arrive, less what it sends on.
    pub max_delivery: Option<f64>,
    /// Where it is.
    pub location: Option<Location>,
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
            location: None,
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

    /// Sets where it is.
    pub fn location(self, location: Location) -> Self {
        Self { location: Some(location), ..self }
    }
}

/// An open route between two places.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Lane {
    /// The source's index; or a destination's, if that is its [`origin`](Self::origin).
    pub from: usize,
    /// The destination's index; or a source's, if that is its [`end`](Self::end).
    pub to: usize,
    /// The mean cost of a unit sent.
    pub cost: f64,
    /// The standard deviation of that cost, which is normal and independent of all else.
    pub cost_sd: f64,
    /// The most that can be sent; infinite if there is no limit.
    pub capacity: f64,
    /// The units that arrive for each one sent.
    pub gain: f64,
    pub(crate) leaves_destination: bool,
    pub(crate) reaches_source: bool,
    /// 0 for none, or else counted from 1 in its problem's list.
    pub(crate) mode: u32,
}

impl Lane {
    /// A lane from a source to a destination, with a certain cost, no limit and a gain of 1.
    #[inline]
    pub fn new(from: usize, to: usize, cost: f64) -> Self {
        Self::between(Site::Source(from), Site::Destination(to), cost)
    }

    /// The same between any two places.
    #[inline]
    pub fn between(origin: Site, end: Site, cost: f64) -> Self {
        let (from, to) = (origin.index(), end.index());
        let (leaves_destination, reaches_source) =
            (origin == Site::Destination(from), end == Site::Source(to));
        Self {
            from,
            to,
            cost,
            cost_sd: 0.0,
            capacity: f64::INFINITY,
            gain: 1.0,
            leaves_destination,
            reaches_source,
            mode: 0,
        }
    }

    /// The place that it leaves.
    #[inline]
    pub fn origin(&self) -> Site {
        if self.leaves_destination { Site::Destination(self.from) } else { Site::Source(self.from) }
    }

    /// The place that it reaches.
    #[inline]
    pub fn end(&self) -> Site {
        if self.reaches_source { Site::Source(self.to) } else { Site::Destination(self.to) }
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
