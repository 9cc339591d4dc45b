//! The validated problem.

use super::{ConvexCost, Error, Lanes};

/// A place that holds stock. If lanes reach it, it is a warehouse, and keeps what it does not send on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Source {
    pub(crate) stock: f64,
    pub(crate) leftover_cost: f64,
    pub(crate) ships_all: bool,
    pub(crate) unit_cost: f64,
    pub(crate) throughput: f64,
}

impl Source {
    /// A source that may keep any of its stock at no cost.
    pub fn new(stock: f64) -> Self {
        Self {
            stock,
            leftover_cost: 0.0,
            ships_all: false,
            unit_cost: 0.0,
            throughput: f64::INFINITY,
        }
    }

    /// The cost of each unit that it does not ship.
    pub fn leftover_cost(self, leftover_cost: f64) -> Self {
        Self { leftover_cost, ..self }
    }

    /// The cost of each unit that leaves it.
    pub fn unit_cost(self, unit_cost: f64) -> Self {
        Self { unit_cost, ..self }
    }

    /// The most that may leave it.
    pub fn throughput(self, throughput: f64) -> Self {
        Self { throughput, ..self }
    }

    /// Whether it must ship everything.
    pub fn ship_all_stock(self, ships_all: bool) -> Self {
        Self { ships_all, ..self }
    }
}

/// Minimise the cost of the lanes, the stock left over and the destinations.
#[derive(Debug)]
pub struct Network<'a, C> {
    pub(crate) sources: &'a [Source],
    pub(crate) lanes: &'a Lanes<'a>,
    pub(crate) destinations: &'a [C],
}

impl<'a, C: ConvexCost> Network<'a, C> {
    /// Checks that the parts fit together.
    pub fn new(
        sources: &'a [Source],
        lanes: &'a Lanes<'a>,
        destinations: &'a [C],
    ) -> Result<Self, Error> {
        let expected = (lanes.source_count, lanes.destination_count);
        if (sources.len(), destinations.len()) != expected {
            return Err(Error(format!(
                "the lanes join {} sources to {} destinations",
                expected.0, expected.1
            )));
        }
        if let Some(at) = sources
            .iter()
            .position(|s| !(s.stock >= 0.0 && s.stock.is_finite() && s.leftover_cost.is_finite()))
        {
            return Err(Error(format!(
                "source {at} needs a finite stock of 0 or more, and a finite leftover cost"
            )));
        }
        if let Some(at) =
            sources.iter().position(|s| !(s.unit_cost.is_finite() && s.throughput >= 0.0))
        {
            return Err(Error(format!(
                "source {at} needs a finite unit cost, and a throughput of 0 or more"
            )));
        }
        let is_range = |(least, most): (f64, f64)| {
            least.is_finite() && !most.is_nan() && (lanes.is_linking || least.min(most) >= 0.0)
        };
        match destinations.iter().position(|destination| !is_range(destination.range())) {
            Some(at) => Err(Error(format!(
                "the range of destination {at} needs a finite start, and both ends 0 or more"
            ))),
            None => Ok(Self { sources, lanes, destinations }),
        }
    }
}
