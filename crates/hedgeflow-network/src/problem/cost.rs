//! What a destination pays, as a function of what it receives.

/// A convex cost of the quantity delivered to one destination.
///
/// The three functions must describe the same curve. The proof of optimality rests on `cost` being
/// convex. It checks `slope` against the costs nearby, and takes `demand_at` only as a hint.
pub trait ConvexCost: Sync {
    /// The cost of receiving `delivered`.
    fn cost(&self, delivered: f64) -> f64;

    /// The slope of the cost just above `delivered`.
    fn slope(&self, delivered: f64) -> f64;

    /// A quantity that minimises `cost(quantity) + price · quantity`. It may lie outside the
    /// [`range`](Self::range), or be infinite. This is the function that the solver calls most.
    fn demand_at(&self, price: f64) -> f64;

    /// The least and most that may be delivered. With [`Lanes::linking`](crate::Lanes::linking), that is
    /// arrivals less departures, and the least is below 0 where there is stock to pass on.
    fn range(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}

impl<C: ConvexCost + ?Sized> ConvexCost for &C {
    fn cost(&self, delivered: f64) -> f64 {
        (**self).cost(delivered)
    }

    fn slope(&self, delivered: f64) -> f64 {
        (**self).slope(delivered)
    }

    fn demand_at(&self, price: f64) -> f64 {
        (**self).demand_at(price)
    }

    fn range(&self) -> (f64, f64) {
        (**self).range()
    }
}

/// A destination that must receive exactly this much, as in the classical transportation problem.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FixedDemand(pub f64);

impl ConvexCost for FixedDemand {
    fn cost(&self, _: f64) -> f64 {
        0.0
    }

    fn slope(&self, _: f64) -> f64 {
        0.0
    }

    fn demand_at(&self, _: f64) -> f64 {
        self.0
    }

    fn range(&self) -> (f64, f64) {
        (self.0, self.0)
    }
}
