//! The part that all our linear programs share: a variable for each lane and a row for each source.

use hedgeflow_lp::{LinearProgram, Relation, Solution, Status, Variable};
use hedgeflow_model::{Plan, Problem};

use super::curve::{Curve, usable};
use crate::error::{Error, numerical};
use crate::search::{Context, Prices};

/// A shipment below this share of its source's, and of its destination's, is the back end's rounding.
const DUST: f64 = 1e-10;
/// So is one below this share of all that is shipped.
const SUM_ROUNDING: f64 = 1e-14;

#[derive(Clone)]
pub(crate) struct TransportLp<'a> {
    problem: &'a Problem,
    pub program: LinearProgram,
    /// What the program's objective leaves out of the cost.
    pub constant: f64,
}

impl<'a> TransportLp<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self::with_whole_lanes(problem, problem.whole_units())
    }

    pub fn with_whole_lanes(problem: &'a Problem, is_whole: bool) -> Self {
        let leftover_cost = |i: usize| {
            if problem.ship_all_stock() { 0.0 } else { problem.sources()[i].leftover_cost }
        };
        let relation = if problem.ship_all_stock() { Relation::Equal } else { Relation::AtMost };
        let variable = |lane: &hedgeflow_model::Lane| {
            Variable::new(lane.cost - leftover_cost(lane.from)).integer(is_whole)
        };
        let constant = problem
            .sources()
            .iter()
            .enumerate()
            .map(|(i, source)| leftover_cost(i) * source.stock)
            .sum();
        Self { constant, ..Self::with(problem, relation, variable) }
    }

    /// With free lanes, fractions allowed, and no duty to ship.
    pub fn relaxed(problem: &'a Problem) -> Self {
        Self::with(problem, Relation::AtMost, |_| Variable::new(0.0))
    }

    fn with(
        problem: &'a Problem,
        relation: Relation,
        variable: impl Fn(&hedgeflow_model::Lane) -> Variable,
    ) -> Self {
        let (mut program, mut rows) =
            (LinearProgram::new(), vec![Vec::new(); problem.sources().len()]);
        for lane in problem.lanes().iter() {
            rows[lane.from].push((
                program.add_variable(variable(&lane).between(0.0, usable(problem, lane.capacity))),
                1.0,
            ));
        }
        for (terms, source) in rows.into_iter().zip(problem.sources()) {
            program.add_constraint(terms, relation, usable(problem, source.stock));
        }
        Self { problem, program, constant: 0.0 }
    }

    /// Adds a row on what arrives at a destination, plus other terms.
    pub fn add_arrivals(
        &mut self,
        destination: usize,
        others: impl IntoIterator<Item = (usize, f64)>,
        relation: Relation,
        limit: f64,
    ) {
        let lanes = self.problem.lanes();
        let arrivals = lanes
            .reaching(destination)
            .map(|lane| (lane, lanes.gains().map_or(1.0, |gains| gains[lane])));
        self.program.add_constraint(arrivals.chain(others), relation, limit);
    }

    /// Adds a variable for what each destination receives, and returns the first.
    pub fn add_deliveries(&mut self, curves: &[Curve], is_whole: bool) -> usize {
        let first = self.program.variables().len();
        for (j, curve) in curves.iter().enumerate() {
            let delivered = self.program.add_variable(
                Variable::new(0.0).integer(is_whole).between(curve.range.0, curve.range.1),
            );
            self.add_arrivals(j, [(delivered, -1.0)], Relation::Equal, 0.0);
        }
        first
    }

    /// A solution with values, or `None` if there is no plan.
    pub fn solve(&self, context: &Context, with_prices: bool) -> Result<Option<Solution>, Error> {
        let (solver, limits) = (&context.settings.lp_solver, &context.limits);
        let solution = if with_prices {
            solver.solve_with_prices(&self.program, limits)
        } else {
            solver.solve(&self.program, limits)
        }?;
        match solution.status() {
            _ if solution.values().is_some() => Ok(Some(solution)),
            Status::Infeasible => Ok(None),
            Status::Unbounded => {
                Err(numerical("the LP back end called a bounded problem unbounded"))
            }
            _ => Err(Error::Interrupted),
        }
    }

    pub fn plan(&self, solution: &Solution) -> Plan {
        let (problem, lanes) = (self.problem, self.problem.lanes());
        let plan = Plan::new(
            solution.values().unwrap_or(&[]).iter().copied().take(lanes.len()).enumerate(),
        );
        let (shipped, delivered) = (plan.shipped(problem), plan.delivered(problem));
        let rounding = SUM_ROUNDING * shipped.iter().sum::<f64>();
        let is_real = |&(lane, quantity): &(usize, f64)| {
            let lane = lanes.get(lane);
            quantity > (DUST * shipped[lane.from].min(delivered[lane.to] / lane.gain)).max(rounding)
        };
        // The back end's tolerance is of the size of the whole program, and can exceed a small limit.
        let within_limits = |(lane, quantity): (usize, f64)| {
            let ends = lanes.get(lane);
            let share = (problem.sources()[ends.from].stock / shipped[ends.from])
                .min(problem.delivery_range(ends.to).1 / delivered[ends.to]);
            (lane, if share < 1.0 - DUST { share * quantity } else { quantity })
        };
        Plan::new(plan.shipments().iter().copied().filter(is_real).map(within_limits))
    }

    /// A lower bound on the cost: by duality, or for an integer program by the back end's search.
    pub fn bound(&self, solution: &Solution) -> Option<f64> {
        let searched = solution
            .objective()
            .filter(|_| self.problem.whole_units() && solution.status() == Status::Optimal);
        solution.lower_bound().or(searched).map(|bound| bound + self.constant)
    }

    /// Whether a limit ended the solve, or that of its dual.
    pub fn was_interrupted(&self, context: &Context, solution: &Solution) -> bool {
        solution.status() != Status::Optimal
            || (self.bound(solution).is_none() && context.stop().is_some())
    }

    /// The value of a unit at each source, and of a unit delivered, if the rows of arrivals came next.
    pub fn prices(&self, solution: &Solution) -> Prices {
        let (problem, Some(duals)) = (self.problem, solution.prices()) else {
            return Prices::default();
        };
        let leftover_cost = |source: &hedgeflow_model::Source| {
            if problem.ship_all_stock() { 0.0 } else { source.leftover_cost }
        };
        let sources = problem
            .sources()
            .iter()
            .zip(duals)
            .map(|(source, dual)| Some(0.0 - dual - leftover_cost(source)))
            .collect();
        Prices {
            sources,
            destinations: duals[problem.sources().len()..][..problem.destinations().len()]
                .iter()
                .copied()
                .map(Some)
                .collect(),
        }
    }
}
