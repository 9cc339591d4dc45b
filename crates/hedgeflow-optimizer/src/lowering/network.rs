//! The problem as a network, where no lane has a gain.

use hedgeflow_model::{Plan, Problem};
use hedgeflow_network::{self as network, Lanes, Network, Solver};

use super::curve::{Curve, usable};
use super::reasons;
use super::solved::{Answer, Solved};
use crate::error::{Error, numerical};
use crate::proof::Proof;
use crate::search::{Context, Prices};

pub(super) struct Routes<'a> {
    sources: Vec<network::Source>,
    lanes: Lanes<'a>,
}

impl<'a> Routes<'a> {
    /// `None` if any lane has a gain.
    pub fn new(problem: &'a Problem) -> Result<Option<Self>, Error> {
        if problem.lanes().gains().is_some() {
            return Ok(None);
        }
        let source = |source: &hedgeflow_model::Source| {
            network::Source::new(usable(problem, source.stock))
                .leftover_cost(source.leftover_cost)
                .ship_all_stock(problem.ship_all_stock())
        };
        let lanes = network_lanes(problem).map_err(numerical)?;
        Ok(Some(Self { sources: problem.sources().iter().map(source).collect(), lanes }))
    }

    pub fn solve(
        &self,
        context: &Context,
        curves: &[Curve],
        earlier: Option<&Solved>,
    ) -> Result<Answer, Error> {
        let interrupt = context.interrupt();
        let solver = Solver::default().interrupt_when(&interrupt);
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
        Ok(Ok(Solved {
            plan: Plan::new(solution.flows().iter().copied()),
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
