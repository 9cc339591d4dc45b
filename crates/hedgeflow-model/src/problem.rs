//! The validated problem.

use std::sync::{Arc, OnceLock};

use crate::copula::Copula;
use crate::distributions::Table;
use crate::{
    Compensation, Coupling, Demand, Destination, Distribution, Lane, Lanes, Marginal, Matrix,
    RiskAversion, Scenarios, Site, Source,
};

/// All that does not depend on demand, or is fixed once it has been read.
#[derive(Debug, Clone)]
pub(crate) struct Structure {
    pub name: Option<String>,
    pub sources: Vec<Source>,
    pub lanes: Lanes,
    pub ship_all_stock: bool,
    pub whole_units: bool,
    pub pack: Option<f64>,
    pub compensation: Option<Compensation>,
    pub coupling: Coupling,
    /// The price of a unit of corrective action: for shortages, and for surpluses.
    pub prices: [Vec<f64>; 2],
    pub unit_costs: Vec<(f64, f64)>,
    pub ranges: Vec<(f64, f64)>,
    pub tie_order: OnceLock<Vec<usize>>,
}

/// How the demands depend on each other.
#[derive(Debug, Clone)]
pub(crate) enum Joint {
    Independent,
    Copula(Arc<Copula>),
    /// With the distribution of the scenario's index.
    Scenarios(Arc<(Scenarios, Table)>),
}

impl Joint {
    pub fn of_scenarios(scenarios: Scenarios) -> Self {
        let chances = scenarios.probabilities().iter().enumerate();
        let picker = Table::new(chances.map(|(at, &p)| (at as f64, p)));
        Self::Scenarios(Arc::new((scenarios, picker)))
    }
}

/// A stochastic transportation problem that has passed every check.
///
/// A destination's *level* is its stock on hand plus what arrives, less what it sends on. Methods that take the index of
/// a destination panic if there is none.
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) structure: Arc<Structure>,
    pub(crate) destinations: Vec<Destination>,
    pub(crate) marginals: Vec<Marginal>,
    pub(crate) joint: Joint,
    pub(crate) risk_aversion: Option<RiskAversion>,
}

impl Problem {
    /// Its name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.structure.name.as_deref()
    }

    /// The sources; at least one.
    pub fn sources(&self) -> &[Source] {
        &self.structure.sources
    }

    /// The destinations; at least one.
    pub fn destinations(&self) -> &[Destination] {
        &self.destinations
    }

    /// The open lanes.
    pub fn lanes(&self) -> &Lanes {
        &self.structure.lanes
    }

    /// Whether every source must ship everything.
    pub fn ship_all_stock(&self) -> bool {
        self.structure.ship_all_stock
    }

    /// Whether every shipment must be a whole number.
    pub fn whole_units(&self) -> bool {
        self.structure.whole_units
    }

    /// What every shipment must be a whole multiple of. Whole units are a pack of 1.
    pub fn pack(&self) -> Option<f64> {
        self.structure.pack
    }

    /// How much the worst outcomes count. With none, or with a weight of 0, only the expected cost does.
    pub fn risk_aversion(&self) -> Option<RiskAversion> {
        self.risk_aversion
    }

    /// The same problem with another aversion to risk, or with none.
    pub fn with_risk_aversion(self, risk_aversion: Option<RiskAversion>) -> Self {
        Self { risk_aversion, ..self }
    }

    /// The name of a place.
    pub fn name_of(&self, site: Site) -> &str {
        match site {
            Site::Source(i) => &self.sources()[i].name,
            Site::Destination(j) => &self.destinations[j].name,
        }
    }

    /// The mean cost of a unit sent on one of the lanes, with the `unit_cost` of the source that it leaves.
    pub fn cost_of(&self, lane: &Lane) -> f64 {
        lane.cost
            + if let Site::Source(i) = lane.origin() { self.sources()[i].unit_cost } else { 0.0 }
    }

    /// The compensation matrices, if any were given.
    pub fn compensation(&self) -> Option<&Compensation> {
        self.structure.compensation.as_ref()
    }

    /// The shape of the recourse cost.
    pub fn coupling(&self) -> Coupling {
        self.structure.coupling
    }

    /// Every destination's index, in an order that keeps those together which the compensation ties.
    pub fn tie_order(&self) -> &[usize] {
        self.structure
            .tie_order
            .get_or_init(|| crate::clusters::order(self.destinations.len(), self.compensation()))
    }

    /// The correlation of the copula, if one was given.
    pub fn correlation(&self) -> Option<&Matrix> {
        if let Joint::Copula(copula) = &self.joint { Some(&copula.correlation) } else { None }
    }

    /// The scenarios, if they were given.
    pub fn scenarios(&self) -> Option<&Scenarios> {
        if let Joint::Scenarios(given) = &self.joint { Some(&given.0) } else { None }
    }

    /// Every joint outcome: the given scenarios, or up to `limit` combinations of independent finite demands.
    pub fn outcomes(&self, limit: usize) -> Option<Scenarios> {
        match &self.joint {
            Joint::Independent => Scenarios::product(&self.marginals, limit),
            Joint::Copula(_) => Scenarios::product(&self.marginals, 1),
            Joint::Scenarios(given) => Some(given.0.clone()),
        }
    }

    /// Each destination's demand, on its own.
    pub fn marginals(&self) -> &[Marginal] {
        &self.marginals
    }

    /// The least and most that a destination may receive, by its service level, its cap, and
    /// demand that must be met. The least may exceed the most, which makes the problem infeasible.
    /// It is below 0 where the destination can send on stock that it has on hand.
    pub fn delivery_range(&self, destination: usize) -> (f64, f64) {
        self.structure.ranges[destination]
    }

    /// What a unit short and a unit over cost at a destination, leaving its neighbours aside: each
    /// price over the matrix's diagonal. They sum to 0 or more.
    pub fn unit_costs(&self, destination: usize) -> (f64, f64) {
        self.structure.unit_costs[destination]
    }

    /// The probability that demand exceeds `level` by more than rounding.
    pub fn stockout_probability(&self, destination: usize, level: f64) -> f64 {
        let marginal = &self.marginals[destination];
        1.0 - marginal.cdf(if marginal.is_continuous() {
            level
        } else {
            level + 1e-9 * level.abs()
        })
    }

    /// The share of mean demand that `level` serves.
    pub fn fill_rate(&self, destination: usize, level: f64) -> f64 {
        let marginal = &self.marginals[destination];
        if marginal.mean() > 0.0 {
            (1.0 - marginal.loss(level) / marginal.mean()).max(0.0)
        } else {
            1.0
        }
    }

    /// The same problem with demand known to be `demand(destination)`, and no aversion to risk. Each
    /// [`delivery_range`](Self::delivery_range) stays as it is, so the same plans are feasible.
    pub fn with_known_demand(&self, demand: impl Fn(usize) -> f64) -> Self {
        let marginals: Vec<_> =
            (0..self.destinations.len()).map(|j| Marginal::fixed(demand(j))).collect();
        let known = |(destination, marginal): (&Destination, &Marginal)| Destination {
            demand: Some(Demand::Fixed(marginal.mean())),
            name: destination.name.clone(),
            ..*destination
        };
        let destinations = self.destinations.iter().zip(&marginals).map(known).collect();
        Self {
            structure: self.structure.clone(),
            destinations,
            marginals,
            joint: Joint::Independent,
            risk_aversion: None,
        }
    }
}
