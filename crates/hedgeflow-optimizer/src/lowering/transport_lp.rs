//! The part that all our linear programs share: a variable for each lane, and rows for each source.

use hedgeflow_lp::{LinearProgram, Relation, Solution, Status, Variable};
use hedgeflow_model::{Distribution, Plan, Problem, Site, Source};

use super::curve::{Curve, in_packs, usable, usable_stock};
use super::margins::least_duals;
use crate::error::{Error, numerical};
use crate::search::{Context, Prices};

/// A shipment below this share of its source's, and of its destination's, is the back end's rounding.
const DUST: f64 = 1e-10;
/// So is one below this share of all that is shipped.
const SUM_ROUNDING: f64 = 1e-14;
/// Rounding is followed down a chain of this many lanes. The driver refuses a plan in which any is left.
const MAX_TRIMS: usize = 64;

#[derive(Clone)]
pub(crate) struct TransportLp<'a> {
    problem: &'a Problem,
    pub program: LinearProgram,
    /// What the program's objective leaves out of the cost.
    pub constant: f64,
    /// What one of a lane's variable stands for.
    unit: f64,
    /// For each destination, the terms of what arrives less what leaves.
    deliveries: Vec<Vec<(usize, f64)>>,
    /// The rows that the program starts with.
    rows: usize,
}

impl<'a> TransportLp<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self::with_whole_lanes(problem, true)
    }

    /// The lanes are counted in packs, if the problem has one and `is_whole`.
    pub fn with_whole_lanes(problem: &'a Problem, is_whole: bool) -> Self {
        let (sources, pack) = (problem.sources(), problem.pack().filter(|_| is_whole));
        let (m, unit, mut program) = (sources.len(), pack.unwrap_or(1.0), LinearProgram::new());
        let leftover_cost = |place: usize| {
            sources
                .get(place)
                .filter(|_| !problem.ship_all_stock())
                .map_or(0.0, |source| source.leftover_cost)
        };
        let mut terms = vec![Vec::new(); m + problem.destinations().len()];
        for lane in problem.lanes().iter() {
            let (origin, end) = (lane.origin().among(m), lane.end().among(m));
            let cost =
                problem.cost_of(&lane) - leftover_cost(origin) + lane.gain * leftover_cost(end);
            let most = usable(problem, lane.capacity) / unit;
            let variable = Variable::new(cost * unit)
                .between(0.0, if pack.is_some() { most.round() } else { most });
            let variable = program.add_variable(variable.integer(pack.is_some()));
            terms[origin].push((variable, -unit));
            terms[end].push((variable, lane.gain * unit));
        }
        let relation = if problem.ship_all_stock() { Relation::Equal } else { Relation::AtMost };
        let taken = |i: usize| terms[i].iter().map(|&(variable, factor)| (variable, -factor));
        (0..m)
            .for_each(|i| _ = program.add_constraint(taken(i), relation, usable_stock(problem, i)));
        let mut rows = m;
        for (i, most) in
            sources.iter().enumerate().filter_map(|(i, source)| Some((i, source.throughput?)))
        {
            program.add_constraint(
                taken(i).filter(|term| term.1 > 0.0),
                Relation::AtMost,
                usable(problem, most),
            );
            rows += 1;
        }
        let constant = (0..m).map(|i| leftover_cost(i) * sources[i].stock).sum();
        Self { problem, program, constant, unit, deliveries: terms.split_off(m), rows }
    }

    /// Adds a row on what a destination is delivered, plus other terms.
    pub fn add_arrivals(
        &mut self,
        destination: usize,
        others: impl IntoIterator<Item = (usize, f64)>,
        limit: f64,
    ) {
        let arrivals = self.deliveries[destination].iter().copied();
        self.program.add_constraint(arrivals.chain(others), Relation::Equal, limit);
    }

    /// Adds a variable for what each destination is delivered, in packs if there is one, and returns the first.
    ///
    /// In fractions a cap is a row on the lanes, and no bound on that variable. The dual of the row of arrivals is
    /// then the worth of a unit on hand, which does not count against the cap.
    pub fn add_deliveries(&mut self, curves: &[Curve], pack: Option<f64>) -> usize {
        let first = self.program.variables().len();
        for (j, &Curve { range: (least, most), .. }) in curves.iter().enumerate() {
            let (least, most) = pack.map_or((least, f64::INFINITY), |pack| {
                ((least / pack).round(), (most / pack).round())
            });
            let delivered = Variable::new(0.0).integer(pack.is_some()).between(least, most);
            let delivered = self.program.add_variable(delivered);
            self.add_arrivals(j, [(delivered, -pack.unwrap_or(1.0))], 0.0);
        }
        for (arrivals, curve) in self.deliveries.iter().zip(curves) {
            if pack.is_none() && curve.range.1.is_finite() {
                self.program.add_constraint(arrivals.clone(), Relation::AtMost, curve.range.1);
            }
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
        let values = solution.values().unwrap_or(&[]).iter().take(self.problem.lanes().len());
        let mut plan = Plan::new(
            values
                .map(|&value| if self.unit == 1.0 { value } else { in_packs(value, self.unit) })
                .enumerate(),
        );
        for _ in 0..MAX_TRIMS {
            let trimmed = self.trim(&plan);
            if trimmed == plan {
                break;
            }
            plan = trimmed;
        }
        plan
    }

    /// Takes off the back end's rounding. A place that then receives less may have to send less too.
    fn trim(&self, plan: &Plan) -> Plan {
        let (problem, lanes, m) =
            (self.problem, self.problem.lanes(), self.problem.sources().len());
        let (mut leaves, mut arrives) =
            (vec![0.0; m + self.deliveries.len()], vec![0.0; m + self.deliveries.len()]);
        for (lane, quantity) in plan.lanes(problem) {
            leaves[lane.origin().among(m)] += quantity;
            arrives[lane.end().among(m)] += quantity * lane.gain;
        }
        // Where nothing is worth shipping, all the flows may be rounding. The problem's least quantity is not.
        let stocks = problem.sources().iter().map(|source| source.stock);
        let demands = problem.marginals().iter().map(Distribution::mean);
        let limits = lanes.capacities().into_iter().flatten().copied();
        let quantities = stocks.chain(demands).chain(limits).filter(|size| size.is_normal());
        let least = quantities.map(f64::abs).reduce(f64::min).unwrap_or(0.0);
        let rounding = SUM_ROUNDING * leaves.iter().sum::<f64>().max(least);
        let is_real = |&(lane, quantity): &(usize, f64)| {
            let lane = lanes.get(lane);
            quantity
                > (DUST
                    * leaves[lane.origin().among(m)].min(arrives[lane.end().among(m)] / lane.gain))
                .max(rounding)
        };
        // The back end's tolerance is of the size of the whole program, and can exceed a small limit.
        let most_to_leave = |site: Site| match site {
            Site::Source(i) => (problem.sources()[i].stock + arrives[i])
                .min(problem.sources()[i].throughput.unwrap_or(f64::INFINITY)),
            Site::Destination(j) => problem.destinations()[j].on_hand + arrives[m + j],
        };
        let most_to_arrive = |site: Site| match site {
            Site::Source(_) => f64::INFINITY,
            Site::Destination(j) => problem.delivery_range(j).1 + leaves[m + j],
        };
        let within_limits = |(lane, quantity): (usize, f64)| {
            let (origin, end) = (lanes.get(lane).origin(), lanes.get(lane).end());
            let share = (most_to_leave(origin) / leaves[origin.among(m)])
                .min(most_to_arrive(end) / arrives[end.among(m)]);
            (lane, if share < 1.0 - DUST { share * quantity } else { quantity })
        };
        Plan::new(plan.shipments().iter().copied().filter(is_real).map(within_limits))
    }

    /// A lower bound on the cost: by duality, or for an integer program by the back end's search.
    pub fn bound(&self, solution: &Solution) -> Option<f64> {
        solution.lower_bound().map(|bound| bound + self.constant)
    }

    /// Whether a limit ended the solve, or that of its dual.
    pub fn was_interrupted(&self, context: &Context, solution: &Solution) -> bool {
        solution.status() != Status::Optimal
            || (self.bound(solution).is_none() && context.stop().is_some())
    }

    /// The worth of one more unit at each place, if [`add_deliveries`](Self::add_deliveries) added the next rows.
    pub fn prices(&self, context: &Context, solution: &Solution) -> Result<Prices, Error> {
        let (Some(optimum), Some(_)) = (solution.values(), solution.prices()) else {
            return Ok(Prices::default());
        };
        let (problem, mut weights) = (self.problem, vec![0.0; self.program.constraints().len()]);
        let arrivals = self.rows..self.rows + self.deliveries.len();
        weights[arrivals.clone()].fill(1.0);
        // Where stock must be shipped, one more unit may have nowhere to go, and the sources then get no prices.
        for sources in [problem.sources(), &[]] {
            weights[..problem.sources().len()].fill(if sources.is_empty() { 0.0 } else { -1.0 });
            let Some(duals) = least_duals(context, &self.program, optimum, &weights)? else {
                continue;
            };
            let price = |(source, dual): (&Source, &f64)| {
                Some(0.0 - dual - if problem.ship_all_stock() { 0.0 } else { source.leftover_cost })
            };
            return Ok(Prices {
                sources: sources.iter().zip(&duals).map(price).collect(),
                destinations: duals[arrivals].iter().copied().map(Some).collect(),
            });
        }
        Ok(Prices::default())
    }
}
