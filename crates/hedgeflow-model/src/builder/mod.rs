//! From the parts, as given, to a validated problem.

mod network;

use foldhash::{HashSet, HashSetExt};

use crate::copula::Copula;
use crate::grid::Grid;
use crate::lanes::LaneList;
use crate::problem::{Joint, Structure};
use crate::{
    Compensation, Coupling, Destination, Distribution, Invalid, Lane, Marginal, Matrix, Place,
    Problem, RiskAversion, Scenarios, Source, compensation,
};

/// The most lanes that a problem may have.
pub const MAX_LANES: usize = 50_000_000;
/// The most destinations that a problem with a dense matrix, or any correlation, may have.
pub const MAX_DENSE_SIZE: usize = 5_000;

/// Collects the parts of a [`Problem`]. Nothing is checked until [`build`](Self::build).
#[derive(Debug, Clone, Default)]
pub struct ProblemBuilder {
    name: Option<String>,
    sources: Vec<Source>,
    destinations: Vec<Destination>,
    lanes: LaneList,
    /// `None` stands for one that is too large.
    grids: Vec<Option<Grid>>,
    ship_all_stock: bool,
    whole_units: bool,
    pack: Option<f64>,
    cost_per_km: Option<f64>,
    correlation: Option<Matrix>,
    compensation: Option<Compensation>,
    risk_aversion: Option<RiskAversion>,
    scenario_demand: Vec<f64>,
    /// The length and weight of each scenario.
    scenarios: Vec<(usize, f64)>,
}

impl Problem {
    /// Starts an empty problem.
    pub fn builder() -> ProblemBuilder {
        ProblemBuilder::default()
    }
}

impl ProblemBuilder {
    /// Names the problem.
    pub fn name(&mut self, name: impl Into<String>) -> &mut Self {
        self.name = Some(name.into());
        self
    }

    /// Adds the next source.
    pub fn source(&mut self, source: Source) -> &mut Self {
        self.sources.push(source);
        self
    }

    /// Adds the next destination.
    pub fn destination(&mut self, destination: Destination) -> &mut Self {
        self.destinations.push(destination);
        self
    }

    /// Opens a lane.
    #[inline]
    pub fn lane(&mut self, lane: Lane) -> &mut Self {
        self.lane_by("", lane)
    }

    /// Opens a lane with a mode, such as "rail". Lanes may join the same places if their modes differ.
    #[inline]
    pub fn lane_by(&mut self, mode: &str, lane: Lane) -> &mut Self {
        self.lanes.push(lane, mode);
        self
    }

    /// In place of any other lanes, opens one from each source to each destination, at this cost
    /// for each kilometre between their locations.
    pub fn cost_per_km(&mut self, cost: f64) -> &mut Self {
        self.cost_per_km = Some(cost);
        self
    }

    /// Adds a scenario, with a demand for each destination. Weights are relative.
    pub fn scenario(&mut self, demand: &[f64], weight: f64) -> &mut Self {
        self.scenario_demand.extend_from_slice(demand);
        self.scenarios.push((demand.len(), weight));
        self
    }

    /// Whether every source must ship everything.
    pub fn ship_all_stock(&mut self, ship_all_stock: bool) -> &mut Self {
        self.ship_all_stock = ship_all_stock;
        self
    }

    /// Whether every shipment must be a whole number.
    pub fn whole_units(&mut self, whole_units: bool) -> &mut Self {
        self.whole_units = whole_units;
        self
    }

    /// Makes every shipment a whole multiple of `pack`.
    pub fn pack(&mut self, pack: f64) -> &mut Self {
        self.pack = Some(pack);
        self
    }

    /// Correlates the demands, through a Gaussian copula.
    pub fn correlation(&mut self, correlation: Matrix) -> &mut Self {
        self.correlation = Some(correlation);
        self
    }

    /// Lets corrective action at one destination affect others.
    pub fn compensation(&mut self, compensation: Compensation) -> &mut Self {
        self.compensation = Some(compensation);
        self
    }

    /// Gives weight to the worst outcomes, beside the expected cost.
    pub fn risk_aversion(&mut self, risk_aversion: RiskAversion) -> &mut Self {
        self.risk_aversion = Some(risk_aversion);
        self
    }

    /// Checks everything, and returns the problem or all that is wrong. Leaves the builder empty.
    pub fn build(&mut self) -> Result<Problem, Invalid> {
        let (mut parts, mut faults) = (std::mem::take(self), Invalid::default());
        parts.check_sources(&mut faults);
        parts.check_pack(&mut faults);
        let scenarios = parts.take_scenarios(&mut faults);
        let marginals = parts.marginals(scenarios.as_ref(), &mut faults);
        let lanes = parts.take_lanes(&mut faults);
        let copula = parts.take_copula(&mut faults);
        let has_sound_matrices = parts.check_compensation(&mut faults);
        let diagonal = |side: usize, j: usize| {
            parts
                .compensation
                .as_ref()
                .filter(|_| has_sound_matrices)
                .map_or(1.0, |c| c.matrices()[side].get(j, j))
        };
        let (mut prices, mut unit_costs) = ([Vec::new(), Vec::new()], Vec::new());
        for (j, destination) in parts.destinations.iter().enumerate() {
            let surplus = destination.surplus_cost / diagonal(1, j);
            // Demand that must be met is never short, so any cost that keeps the curve convex will do.
            let shortage =
                destination.shortage_cost.map_or((-surplus).max(0.0), |cost| cost / diagonal(0, j));
            if shortage >= 0.0 && shortage + surplus < -1e-12 * shortage {
                let message = format_args!(
                    "a salvage of {} is more than a shortage costs; the two costs must sum to 0 or more",
                    -destination.surplus_cost
                );
                faults.add(Place::Destination(j), "surplus_cost", message);
            }
            prices[0].push(destination.shortage_cost.unwrap_or(0.0));
            prices[1].push(destination.surplus_cost);
            unit_costs.push((shortage, surplus));
        }
        if faults.count() > 0 {
            return Err(faults);
        }
        let ships = if lanes.has_transfers() { lanes.shippers() } else { Vec::new() };
        let range = |(j, marginal)| {
            delivery_range(
                &parts.destinations[j],
                marginal,
                ships.get(parts.sources.len() + j) == Some(&true),
            )
        };
        let ranges = marginals.iter().enumerate().map(range).collect();
        let coupling = parts
            .compensation
            .as_ref()
            .map_or(Coupling::Separable, |compensation| compensation.coupling(&prices));
        let joint = match (scenarios, copula) {
            (Some(scenarios), _) => Joint::of_scenarios(scenarios),
            (None, Some(copula)) => Joint::Copula(copula.into()),
            (None, None) => Joint::Independent,
        };
        let Self {
            name,
            sources,
            destinations,
            ship_all_stock,
            whole_units,
            pack,
            compensation,
            risk_aversion,
            ..
        } = parts;
        let structure = Structure {
            name,
            sources,
            lanes,
            ship_all_stock,
            whole_units,
            pack: pack.or(whole_units.then_some(1.0)),
            compensation,
            coupling,
            prices,
            unit_costs,
            ranges,
            tie_order: Default::default(),
        };
        Ok(Problem { structure: structure.into(), destinations, marginals, joint, risk_aversion })
    }

    fn check_sources(&self, faults: &mut Invalid) {
        check_names(
            self.sources.iter().map(|source| &*source.name),
            "sources",
            Place::Source,
            faults,
        );
        for (i, source) in self.sources.iter().enumerate() {
            faults.amount(Place::Source(i), "stock", source.stock, "stock");
            faults.number(Place::Source(i), "leftover_cost", source.leftover_cost);
            faults.number(Place::Source(i), "unit_cost", source.unit_cost);
            faults.amount(
                Place::Source(i),
                "throughput",
                source.throughput.unwrap_or(0.0),
                "a throughput",
            );
            source.location.inspect(|location| location.validate(Place::Source(i), faults));
        }
    }

    fn take_scenarios(&mut self, faults: &mut Invalid) -> Option<Scenarios> {
        let (n, before, mut start) = (self.destinations.len(), faults.count(), 0);
        for (at, &(length, weight)) in self.scenarios.iter().enumerate() {
            faults.amount(Place::Scenario(at), "weights", weight, "a weight");
            if length != n {
                faults.add(
                    Place::Scenario(at),
                    "demand",
                    format_args!("it has {length} values, but there are {n} destinations"),
                );
            }
            for (&value, destination) in
                self.scenario_demand[start..start + length].iter().zip(&self.destinations)
            {
                if faults.number(Place::Scenario(at), "demand", value) && value < 0.0 {
                    faults.add(
                        Place::Scenario(at),
                        "demand",
                        format_args!(
                            "{value} at {:?} is negative; demand is 0 or more",
                            destination.name
                        ),
                    );
                }
            }
            start += length;
        }
        let weights: Vec<f64> = self.scenarios.iter().map(|scenario| scenario.1).collect();
        if !weights.is_empty() && weights.iter().all(|&weight| weight == 0.0) {
            faults.add(Place::Problem, "scenarios.weights", "they are all 0");
        }
        (!weights.is_empty() && faults.count() == before)
            .then(|| Scenarios::new(n, std::mem::take(&mut self.scenario_demand), weights))
    }

    /// Checks the destinations. One whose demand is at fault is left out of the result.
    fn marginals(&self, scenarios: Option<&Scenarios>, faults: &mut Invalid) -> Vec<Marginal> {
        check_names(
            self.destinations.iter().map(|destination| &*destination.name),
            "destinations",
            Place::Destination,
            faults,
        );
        let mut marginals = Vec::with_capacity(self.destinations.len());
        for (j, destination) in self.destinations.iter().enumerate() {
            let place = Place::Destination(j);
            let marginal = match (&destination.demand, self.scenarios.is_empty()) {
                (Some(demand), true) => {
                    demand.validate(place, faults).then(|| Marginal::of_valid(demand))
                }
                (None, false) => scenarios.map(|scenarios| scenarios.marginal(j)),
                (given, _) => {
                    let message = if given.is_some() {
                        "the scenarios give the demand too; keep one or the other"
                    } else {
                        "it is missing; give each destination a demand, or give scenarios"
                    };
                    faults.add(place, "demand", message);
                    None
                }
            };
            faults.amount(
                place,
                "shortage_cost",
                destination.shortage_cost.unwrap_or(0.0),
                "a shortage cost",
            );
            faults.number(place, "surplus_cost", destination.surplus_cost);
            destination.location.inspect(|location| location.validate(place, faults));
            faults.amount(place, "on_hand", destination.on_hand, "stock on hand");
            faults.amount(
                place,
                "max_delivery",
                destination.max_delivery.unwrap_or(0.0),
                "a delivery",
            );
            if destination.shortage_cost.is_none()
                && marginal.as_ref().is_some_and(|marginal| marginal.sd() > 0.0)
            {
                faults.add(
                    place,
                    "shortage_cost",
                    "it is missing; uncertain demand needs the cost of a unit short",
                );
            }
            match destination.min_service {
                Some(p) if !(0.0..=1.0).contains(&p) => faults.add(
                    place,
                    "min_service",
                    format_args!("{p} is not a probability; write 0.95 for 95%"),
                ),
                Some(1.0) if marginal.as_ref().is_some_and(|marginal| !marginal.is_bounded()) => {
                    faults.add(
                        place,
                        "min_service",
                        "1 can never be met, since this demand has no upper limit; ask for less",
                    );
                }
                _ => {}
            }
            marginals.extend(marginal);
        }
        marginals
    }

    fn quoted_name(&self, destination: usize) -> String {
        format!("{:?}", self.destinations[destination].name)
    }

    fn fits(
        &self,
        matrix: &Matrix,
        is_dense: bool,
        field: &'static str,
        faults: &mut Invalid,
    ) -> bool {
        let (size, n) = (matrix.size(), self.destinations.len());
        if size != n {
            faults.add(
                Place::Problem,
                field,
                format_args!("it has {size} rows, but there are {n} destinations"),
            );
        } else if is_dense && n > MAX_DENSE_SIZE {
            faults.add(Place::Problem, field, "a dense matrix is limited to 5,000 destinations");
        } else {
            return true;
        }
        false
    }

    fn take_copula(&mut self, faults: &mut Invalid) -> Option<Copula> {
        let correlation = self
            .correlation
            .take()
            .filter(|matrix| self.fits(matrix, true, "correlation", faults))?;
        if !self.scenarios.is_empty() {
            faults.add(
                Place::Problem,
                "correlation",
                "scenarios carry their own correlation; keep one or the other",
            );
        }
        Copula::new(correlation, |j| self.quoted_name(j), faults)
    }

    fn check_compensation(&self, faults: &mut Invalid) -> bool {
        let (before, Some(compensation)) = (faults.count(), &self.compensation) else {
            return true;
        };
        for (matrix, field) in [
            (Some(&compensation.matrix), "compensation.matrix"),
            (compensation.surplus_matrix.as_ref(), "compensation.surplus_matrix"),
        ] {
            let matrix =
                matrix.filter(|matrix| self.fits(matrix, !matrix.is_sparse(), field, faults));
            if let Some(objection) =
                matrix.and_then(|matrix| compensation::objection(matrix, |j| self.quoted_name(j)))
            {
                faults.add(Place::Problem, field, objection);
            }
        }
        faults.count() == before
    }
}

pub(crate) fn check_names<'a>(
    names: impl ExactSizeIterator<Item = &'a str>,
    list: &'static str,
    place: fn(usize) -> Place,
    faults: &mut Invalid,
) {
    if names.len() == 0 {
        faults.add(Place::Problem, list, "there are none; a problem needs at least one");
    }
    let mut seen = HashSet::with_capacity(names.len());
    for (at, name) in names.enumerate() {
        if name.trim().is_empty() {
            faults.add(place(at), "name", "it is empty");
        } else if !seen.insert(name) {
            faults.add(
                place(at),
                "name",
                format_args!("{name:?} is used twice; names must differ"),
            );
        }
    }
}

fn delivery_range(destination: &Destination, marginal: &Marginal, ships_on: bool) -> (f64, f64) {
    // Sums of probabilities round, and 0.1 + 0.7 must still count as a service level of 0.8.
    let slack = if marginal.is_continuous() { 0.0 } else { 1e-12 };
    let level = match (destination.shortage_cost, destination.min_service) {
        (None, _) => marginal.mean(),
        (_, Some(service)) if service > 0.0 => marginal.quantile(service - slack),
        _ => 0.0,
    };
    let lowest = if ships_on { 0.0 - destination.on_hand } else { 0.0 };
    let (least, most) = (
        (level - destination.on_hand).max(lowest),
        destination.max_delivery.unwrap_or(f64::INFINITY),
    );
    (if least - most <= 1e-14 * level { least.min(most) } else { least }, most)
}
