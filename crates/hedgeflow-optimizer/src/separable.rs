//! Solves the problem for any separable curves: as a network, or with gains as a linear program.

use hedgeflow_model::{Plan, Problem};
use hedgeflow_network::{self as network, ConvexCost, Lanes, Network, Solver};

use crate::context::Context;
use crate::curve::{Curve, whole_part};
use crate::error::numerical;
use crate::solution::Prices;
use crate::{Error, infeasible, piecewise};

/// A plan for given curves.
#[derive(Clone)]
pub(crate) struct Solved {
    pub plan: Plan,
    /// The proved gap, relative to the cost.
    pub gap: Option<f64>,
    /// The same in money; infinite if nothing is proved.
    pub slack: f64,
    pub prices: Prices,
    pub iterations: usize,
    pub was_interrupted: bool,
    pub network: Option<network::Solution>,
}

impl Solved {
    /// The cost of lanes and leftovers.
    pub fn first_stage(&self, problem: &Problem) -> f64 {
        self.plan.transport_cost(problem) + self.plan.leftover_cost(problem)
    }
}

/// A plan, or the reason that there is none.
pub(crate) type Answer = Result<Solved, String>;

pub(crate) struct Separable<'a> {
    context: &'a Context<'a>,
    sources: Vec<network::Source>,
    /// `None` if any lane has a gain.
    lanes: Option<Lanes<'a>>,
}

impl<'a> Separable<'a> {
    pub fn new(context: &'a Context<'a>) -> Result<Self, Error> {
        let problem = context.problem;
        let source = |source: &hedgeflow_model::Source| {
            network::Source::new(usable(problem, source.stock))
                .leftover_cost(source.leftover_cost)
                .ship_all_stock(problem.ship_all_stock())
        };
        let lanes = problem
            .lanes()
            .gains()
            .is_none()
            .then(|| network_lanes(problem))
            .transpose()
            .map_err(numerical)?;
        Ok(Self { context, sources: problem.sources().iter().map(source).collect(), lanes })
    }

    pub fn solve(&self, curves: &[Curve], earlier: Option<&Solved>) -> Result<Answer, Error> {
        let problem = self.context.problem;
        if let Some(reason) = infeasible::at_one_place(problem, curves) {
            return Ok(Err(reason));
        }
        let Some(lanes) = &self.lanes else { return piecewise::solve(self.context, curves) };
        let interrupt = self.context.interrupt();
        let solver = Solver::default().interrupt_when(&interrupt);
        let solver = earlier
            .and_then(|earlier| earlier.network.as_ref())
            .map_or(solver, |earlier| solver.restart_from(earlier));
        let solution = match Network::new(&self.sources, lanes, curves)
            .and_then(|network| solver.solve(&network))
            .map_err(numerical)?
        {
            network::Outcome::Feasible(solution) => solution,
            network::Outcome::Infeasible(bottleneck) => {
                return Ok(Err(infeasible::describe(problem, &bottleneck)));
            }
        };
        let prices = solution.destination_prices().iter().zip(curves).zip(solution.delivered());
        let destinations = prices
            .map(|((&price, curve), &delivered)| on_hand_price(curve, delivered, price))
            .collect();
        let was_interrupted = solution.was_interrupted();
        Ok(Ok(Solved {
            plan: Plan::new(solution.flows().iter().copied()),
            gap: Some(solution.gap()),
            slack: (solution.cost() - solution.lower_bound()).max(0.0),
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

/// How much of a stock or capacity can be used.
pub(crate) fn usable(problem: &Problem, limit: f64) -> f64 {
    if problem.whole_units() { whole_part(limit) } else { limit }
}

/// A unit on hand is worth a unit delivered; or more where deliveries are capped, since it does not
/// count against the cap.
pub(crate) fn on_hand_price(
    curve: &Curve,
    delivered: f64,
    delivery_price: Option<f64>,
) -> Option<f64> {
    let is_capped = delivered >= curve.range.1 * (1.0 - 1e-9);
    delivery_price
        .into_iter()
        .chain(is_capped.then(|| 0.0 - curve.slope(delivered * (1.0 + 1e-12))))
        .reduce(f64::max)
}

fn network_lanes(problem: &Problem) -> Result<Lanes<'_>, network::Error> {
    let (m, lanes) = (problem.sources().len(), problem.lanes());
    if lanes
        .capacities()
        .is_some_and(|all| all.iter().any(|&capacity| usable(problem, capacity) != capacity))
    {
        let rounded = lanes.iter().map(|lane| {
            network::Lane::new(lane.from, lane.to, lane.cost)
                .capacity(usable(problem, lane.capacity))
        });
        return Lanes::new(m, problem.destinations().len(), rounded);
    }
    Lanes::grouped(m, lanes.starts(), lanes.sources(), lanes.costs(), lanes.capacities())
}
