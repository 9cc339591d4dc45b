//! The extensive form: one linear program over the scenarios.

use hedgeflow_lp::{Relation, Status, Variable};
use hedgeflow_model::{Coupling, Marginal, Plan, Problem, Scenarios};

use crate::context::{Context, Purpose};
use crate::curve::Curve;
use crate::driver::{Found, Search, Step, decline};
use crate::error::numerical;
use crate::separable::{Answer, Separable, Solved};
use crate::transport_lp::{TransportLp, relative};
use crate::{Error, Method, exact, infeasible, piecewise};

/// The most demands, over all scenarios, that the program may hold.
const MAX_DEMANDS: usize = 20_000_000;

pub(crate) struct Extensive<'a>(&'a Context<'a>);

impl<'a> Extensive<'a> {
    pub fn new(context: &'a Context<'a>) -> Result<Self, Error> {
        let problem = context.problem;
        if context
            .settings
            .scenarios
            .is_some_and(|count| count * problem.destinations().len() > MAX_DEMANDS)
        {
            return Err(decline(
                problem,
                Method::Extensive,
                "more than 20 million demands over all its scenarios",
            ));
        }
        match problem.coupling() {
            Coupling::Separable | Coupling::Convex => Ok(Self(context)),
            _ => Err(decline(
                problem,
                Method::Extensive,
                "a compensation that is not an LP (which needs off-diagonals of 0 or less, scope All and no salvage)",
            )),
        }
    }

    fn draw(&self, default: usize, found: &mut Found) -> Scenarios {
        found.samples = self.0.settings.scenarios.unwrap_or(default);
        self.0.sample(Purpose::Search, 0, found.samples).to_scenarios()
    }
}

impl Search for Extensive<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        let (context, problem) = (self.0, self.0.problem);
        let curves = Curve::all(problem);
        if let Some(reason) = infeasible::at_one_place(problem, &curves) {
            return Ok(Step::Infeasible(reason));
        }
        if problem.coupling() == Coupling::Convex {
            let outcomes = context.outcomes();
            let is_finite = outcomes.is_some();
            let scenarios =
                outcomes.unwrap_or_else(|| self.draw(context.sample_size(1 << 10, 16, 256), found));
            return exact::record(solve_coupled(context, &curves, &scenarios)?, is_finite, found);
        }
        // Each destination needs only its own values, and only those that are not finite are drawn.
        let is_finite = |curve: &Curve| curve.marginal.outcomes().is_some();
        let scenarios = (!curves.iter().all(is_finite))
            .then(|| self.draw(context.sample_size(1 << 13, 64, 1024), found));
        let drawn: Vec<Option<Marginal>> = (0..curves.len())
            .map(|j| scenarios.as_ref().filter(|_| !is_finite(&curves[j])).map(|s| s.marginal(j)))
            .collect();
        let curves: Vec<_> = curves
            .iter()
            .zip(&drawn)
            .map(|(curve, drawn)| Curve {
                marginal: drawn.as_ref().unwrap_or(curve.marginal),
                ..*curve
            })
            .collect();
        exact::record(piecewise::solve(context, &curves)?, scenarios.is_none(), found)
    }
}

/// Without gains, whole deliveries can always be routed in whole units at no more cost. Branching on
/// them alone spares a search among routes that cost the same.
fn branches_on_deliveries(problem: &Problem) -> bool {
    problem.whole_units() && problem.lanes().gains().is_none()
}

/// How many variables of [`solve_coupled`] must be whole.
pub(crate) fn integers(problem: &Problem) -> usize {
    match problem.whole_units() {
        true if branches_on_deliveries(problem) => problem.destinations().len(),
        true => problem.lanes().len(),
        false => 0,
    }
}

/// The cheapest plan that makes these deliveries, in whole units.
fn routed(context: &Context, curves: &[Curve], delivered: &[f64]) -> Result<Plan, Error> {
    let fixed: Vec<_> = curves
        .iter()
        .zip(delivered)
        .map(|(curve, &delivered)| curve.within((delivered.round(), delivered.round())))
        .collect();
    Ok(Separable::new(context)?.solve(&fixed, None)?.map_err(numerical)?.plan)
}

/// With an M-matrix and prices of 0 or more, the LCP's solution is the cheapest `y ≥ 0` with `B y + q ≥ 0`.
pub(crate) fn solve_coupled(
    context: &Context,
    curves: &[Curve],
    scenarios: &Scenarios,
) -> Result<Answer, Error> {
    let (problem, n) = (context.problem, curves.len());
    let is_routed_later = branches_on_deliveries(problem);
    let mut lp = TransportLp::with_whole_lanes(problem, problem.whole_units() && !is_routed_later);
    let delivered = lp.add_deliveries(curves, is_routed_later);
    for (matrix, sign) in problem
        .compensation()
        .iter()
        .flat_map(|compensation| compensation.matrices())
        .zip([1.0, -1.0])
    {
        let mut rows = vec![Vec::new(); n];
        matrix.for_each_entry(|i, j, value| rows[i].push((j, value)));
        for (scenario, &probability) in scenarios.probabilities().iter().enumerate() {
            let first = lp.program.variables().len();
            for destination in problem.destinations() {
                let price = if sign > 0.0 {
                    destination.shortage_cost.unwrap_or(0.0)
                } else {
                    destination.surplus_cost
                };
                lp.program.add_variable(Variable::new(probability * price));
            }
            for (i, row) in rows.iter().enumerate() {
                let terms =
                    row.iter().map(|&(j, value)| (first + j, value)).chain([(delivered + i, sign)]);
                lp.program.add_constraint(
                    terms,
                    Relation::AtLeast,
                    sign * (scenarios.demand(scenario)[i] - curves[i].on_hand),
                );
            }
        }
    }
    let Some(solution) = lp.solve(context, true)? else {
        return infeasible::explain(context).map(Err);
    };
    let cost = solution.objective().unwrap_or(0.0) + lp.constant;
    let slack = lp.bound(&solution).map_or(f64::INFINITY, |bound| (cost - bound).max(0.0));
    let was_interrupted = solution.status() != Status::Optimal;
    let plan = match solution.values() {
        Some(values) if is_routed_later => routed(context, curves, &values[delivered..][..n])?,
        _ => lp.plan(&solution),
    };
    Ok(Ok(Solved {
        plan,
        gap: slack.is_finite().then(|| relative(problem, slack, cost)),
        slack,
        prices: lp.prices(&solution),
        iterations: 1,
        was_interrupted,
        network: None,
    }))
}
