//! What a solve returns.

/// A plan, or the reason that there is none.
#[derive(Debug, Clone)]
pub enum Outcome {
    /// A feasible plan: the optimum, unless it [`was_interrupted`](Solution::was_interrupted).
    Feasible(Solution),
    /// No plan meets the limits.
    Infeasible(Bottleneck),
}

/// A group of places whose limits cannot all be met.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Bottleneck {
    /// A destination's range is empty.
    #[non_exhaustive]
    Range {
        /// Its index.
        destination: usize,
    },
    /// These destinations need more than the sources and lanes that reach them can give.
    #[non_exhaustive]
    Shortage {
        /// The destinations.
        destinations: Vec<usize>,
        /// The sources with a lane to any of them.
        sources: Vec<usize>,
        /// The least that they must receive.
        needed: f64,
        /// The most that can reach them.
        available: f64,
    },
    /// These sources must ship more than the lanes and destinations that they reach can take.
    #[non_exhaustive]
    Surplus {
        /// The sources.
        sources: Vec<usize>,
        /// The destinations with a lane from any of them.
        destinations: Vec<usize>,
        /// What they must ship.
        stock: f64,
        /// The most that can leave them.
        room: f64,
    },
}

/// A feasible plan, with its proof.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(crate) flows: Vec<(usize, f64)>,
    pub(crate) delivered: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) lower_bound: f64,
    pub(crate) gap: f64,
    /// The value of one more unit at each source, and then at each destination.
    pub(crate) margins: Vec<Option<f64>>,
    /// The dual prices, in the same order.
    pub(crate) prices: Vec<f64>,
    pub(crate) iterations: usize,
    pub(crate) was_interrupted: bool,
}

impl Solution {
    /// `(lane, quantity)` for each lane in use, in order of lane. Those not full form a forest.
    pub fn flows(&self) -> &[(usize, f64)] {
        &self.flows
    }

    /// What each destination receives.
    pub fn delivered(&self) -> &[f64] {
        &self.delivered
    }

    /// The cost of the plan.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// No plan costs less than this.
    pub fn lower_bound(&self) -> f64 {
        self.lower_bound
    }

    /// The distance to the bound, as a share of the cost; or, where the cost is near 0, of a
    /// thousandth of the value of the goods moved.
    pub fn gap(&self) -> f64 {
        self.gap
    }

    /// The fall in cost for one more unit of stock at each source. `None` where one more unit could
    /// go nowhere, or the solve was interrupted.
    pub fn source_prices(&self) -> &[Option<f64>] {
        &self.margins[..self.margins.len() - self.delivered.len()]
    }

    /// The same for one more unit that arrives free at each destination.
    pub fn destination_prices(&self) -> &[Option<f64>] {
        &self.margins[self.margins.len() - self.delivered.len()..]
    }

    /// Newton evaluations and price moves, together.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Whether the solve was stopped before it reached the optimum.
    pub fn was_interrupted(&self) -> bool {
        self.was_interrupted
    }
}
