//! The problem as a network.

use hedgeflow_model::{Plan, Problem, Site};
use hedgeflow_network::{self as network, Lanes, Network, Solver};

use super::curve::{Curve, in_packs, usable, usable_stock};
use super::reasons;
use super::solved::{Answer, Solved};
use crate::error::{Error, numerical};
use crate::proof::Proof;
use crate::search::{Context, Prices};

/// The costs and limits of a problem's lanes and sources, for a method to change.
pub(crate) struct Terms {
    pub costs: Vec<f64>,
    capacities: Option<Vec<f64>>,
    pub throughputs: Vec<f64>,
    /// Whether the sources charge nothing.
    is_free: bool,
}

impl Terms {
    pub fn of(problem: &Problem) -> Self {
        let (lanes, usable) = (problem.lanes(), |&limit: &f64| usable(problem, limit));
        Self {
            costs: lanes.costs().to_vec(),
            capacities: lanes.capacities().map(|all| all.iter().map(usable).collect()),
            throughputs: throughputs(problem),
            is_free: false,
        }
    }

    /// With no cost on any lane or at any source.
    pub fn free(problem: &Problem) -> Self {
        Self { costs: vec![0.0; problem.lanes().len()], is_free: true, ..Self::of(problem) }
    }

    /// Lowers the capacity of a lane.
    pub fn cap(&mut self, lane: usize, most: f64) {
        let all = self.capacities.get_or_insert_with(|| vec![f64::INFINITY; self.costs.len()]);
        all[lane] = all[lane].min(most);
    }
}

fn throughputs(problem: &Problem) -> Vec<f64> {
    problem
        .sources()
        .iter()
        .map(|own| usable(problem, own.throughput.unwrap_or(f64::INFINITY)))
        .collect()
}

fn sources(problem: &Problem, throughputs: &[f64], is_free: bool) -> Vec<network::Source> {
    let source = |(i, source): (usize, &hedgeflow_model::Source)| {
        let free = network::Source::new(usable_stock(problem, i))
            .throughput(throughputs[i])
            .ship_all_stock(problem.ship_all_stock());
        if is_free {
            free
        } else {
            free.leftover_cost(source.leftover_cost).unit_cost(source.unit_cost)
        }
    };
    problem.sources().iter().enumerate().map(source).collect()
}

pub(crate) struct Routes<'a> {
    sources: Vec<network::Source>,
    lanes: Lanes<'a>,
    near: Option<(&'a Plan, &'a [f64])>,
}

/// Whether the network solver finds the problem's optimum. Packs on lanes with gains make it an integer program.
pub(crate) fn is_network(problem: &Problem) -> bool {
    problem.pack().is_none() || problem.lanes().gains().is_none()
}

impl<'a> Routes<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self, Error> {
        let lanes = network_lanes(problem).map_err(numerical)?;
        Ok(Self { sources: sources(problem, &throughputs(problem), false), lanes, near: None })
    }

    pub fn on(problem: &'a Problem, terms: &'a Terms) -> Result<Self, Error> {
        let lanes = borrowed_lanes(problem, &terms.costs, terms.capacities.as_deref())
            .map_err(numerical)?;
        Ok(Self { sources: sources(problem, &terms.throughputs, terms.is_free), lanes, near: None })
    }

    /// Gives it flows and the sources' prices to start from, if any are known.
    pub fn near(self, near: Option<(&'a Plan, &'a [f64])>) -> Self {
        Self { near, ..self }
    }

    pub fn solve(
        &self,
        context: &Context,
        curves: &[Curve],
        earlier: Option<&Solved>,
    ) -> Result<Answer, Error> {
        self.solve_from(context, curves, self.near, earlier)
    }

    /// For curves that have changed so little that the earlier flows are nearly right.
    pub fn solve_again(
        &self,
        context: &Context,
        curves: &[Curve],
        earlier: &Solved,
    ) -> Result<Answer, Error> {
        let prices: Vec<f64> =
            earlier.prices.sources.iter().map(|price| price.unwrap_or(0.0)).collect();
        self.solve_from(context, curves, Some((&earlier.plan, &prices)), Some(earlier))
    }

    fn solve_from(
        &self,
        context: &Context,
        curves: &[Curve],
        near: Option<(&Plan, &[f64])>,
        earlier: Option<&Solved>,
    ) -> Result<Answer, Error> {
        let interrupt = context.interrupt();
        let solver = Solver::default().interrupt_when(&interrupt);
        let solver =
            near.map_or(solver, |(flows, prices)| solver.start_near(flows.shipments(), prices));
        let solver = earlier
            .and_then(|earlier| earlier.network.as_ref())
            .map_or(solver, |earlier| solver.restart_from(earlier));
        let solution = match Network::new(&self.sources, &self.lanes, curves)
            .and_then(|network| solver.solve(&network))
            .map_err(numerical)?
        {
            network::Outcome::Feasible(solution) => solution,
            network::Outcome::Infeasible(bottleneck) => {
                return Ok(Err(reasons::describe(context.problem, &bottleneck)));
            }
        };
        let prices = solution.destination_prices().iter().zip(curves).zip(solution.delivered());
        let destinations = prices
            .map(|((&price, curve), &delivered)| curve.on_hand_price(delivered, price))
            .collect();
        let (was_interrupted, slack) =
            (solution.was_interrupted(), solution.cost() - solution.lower_bound());
        // Sums of a pack such as 0.1 round. Where a method has set the packs aside, flows stay as they are.
        let pack =
            context.problem.pack().filter(|_| curves.iter().all(|curve| curve.pack.is_some()));
        let packed = |&(lane, flow): &(usize, f64)| {
            (lane, pack.map_or(flow, |pack| in_packs((flow / pack).round(), pack)))
        };
        Ok(Ok(Solved {
            plan: Plan::new(solution.flows().iter().map(packed)),
            proof: solution.unproved().map_or(Ok(Proof { gap: solution.gap(), slack }), Err),
            prices: if was_interrupted {
                Prices::default()
            } else {
                Prices { sources: solution.source_prices().to_vec(), destinations }
            },
            iterations: solution.iterations(),
            was_interrupted,
            network: Some(solution),
        }))
    }
}

fn network_lanes(problem: &Problem) -> Result<Lanes<'_>, network::Error> {
    let (m, n, lanes) = (problem.sources().len(), problem.destinations().len(), problem.lanes());
    let capacities = lanes.capacities();
    let is_rounded = |&capacity: &f64| usable(problem, capacity) != capacity;
    if problem.pack().is_some() && capacities.is_some_and(|all| all.iter().any(is_rounded)) {
        let rounded = lanes.iter().map(|lane| {
            let to = if lane.end() == Site::Source(lane.to) { n + lane.to } else { lane.to };
            network::Lane::new(lane.origin().among(m), to, lane.cost)
                .capacity(usable(problem, lane.capacity))
                .gain(lane.gain)
        });
        Lanes::linking(m, n, rounded)
    } else {
        borrowed_lanes(problem, lanes.costs(), capacities)
    }
}

fn borrowed_lanes<'a>(
    problem: &'a Problem,
    costs: &'a [f64],
    capacities: Option<&'a [f64]>,
) -> Result<Lanes<'a>, network::Error> {
    let (m, n, lanes) = (problem.sources().len(), problem.destinations().len(), problem.lanes());
    let (starts, origins) = (lanes.starts(), lanes.sources());
    if lanes.has_transfers() || lanes.has_modes() || lanes.gains().is_some() {
        Lanes::grouped_linking((m, n), starts, origins, costs, capacities, lanes.gains())
    } else {
        Lanes::grouped(m, starts, origins, costs, capacities)
    }
}
