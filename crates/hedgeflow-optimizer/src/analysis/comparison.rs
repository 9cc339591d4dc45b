//! A plan beside two others: the one for mean demand, and the one that knows the future.

use hedgeflow_model::{Coupling, Distribution, Estimator, Plan, Problem, Sample, Scenarios};
use rayon::prelude::*;

use super::evaluation::check;
use super::{Evaluation, Figure, saving};
use crate::context::{Context, Purpose};
use crate::driver::solve_in;
use crate::error::numerical;
use crate::{Error, Method, Settings, Solution, Stop};

const REPLICATIONS: usize = 8;

/// What a plan saves, and what a perfect forecast would save on top.
///
/// Both rivals keep to the same least and greatest deliveries as the plan, service levels included.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// The plan that is best if demand equals its mean.
    pub mean_demand_plan: Plan,
    /// That plan's expected cost under the real demand.
    pub mean_demand_cost: Figure,
    /// The value of the stochastic solution: how much less the plan costs than that one.
    pub vss: Figure,
    /// The mean cost if demand were known before shipping.
    pub perfect_information_cost: Figure,
    /// The expected value of perfect information: how much less that is than the plan's cost.
    pub evpi: Figure,
    /// Whether the rivals are only local optima, because the problem is not convex.
    pub is_local: bool,
}

/// Compares an evaluated plan with planning for mean demand and with perfect foresight.
pub fn compare(
    problem: &Problem,
    evaluation: &Evaluation,
    settings: &Settings,
) -> Result<Comparison, Error> {
    let (plan, cost) = (evaluation.plan(), evaluation.expected_cost());
    check(problem, plan)?;
    let quiet = Settings { method: Method::Auto, observer: None, ..settings.clone() };
    let context = Context::new(problem, &quiet)?;
    let mean_demand_plan = solve_known(&context, |j| problem.marginals()[j].mean())?.plan().clone();
    let vss = saving(problem, plan, &mean_demand_plan, settings)?;

    // Each scenario is a whole solve, so their number falls as the problem grows.
    let is_network = problem.coupling() == Coupling::Separable && problem.lanes().gains().is_none();
    let work = (problem.lanes().len() + 40 * problem.destinations().len())
        * if is_network { 1 } else { 300 };
    let size = (2_000_000 / work).next_power_of_two().clamp(4, 2048);
    let evpi = match problem
        .outcomes(REPLICATIONS * size)
        .filter(|outcomes| outcomes.count() <= 4 * REPLICATIONS * size)
    {
        Some(outcomes) => Figure::mean_of(&[regret(&context, plan, &outcomes)?]),
        None => {
            let replicate = |index| {
                regret(
                    &context,
                    plan,
                    &context.sample(Purpose::Foresight, index, size).to_scenarios(),
                )
            };
            Figure::mean_of(&(0..REPLICATIONS).map(replicate).collect::<Result<Vec<_>, _>>()?)
        }
    };
    let beside_cost = |sign: f64, figure: Figure| {
        Figure::around(cost.value + sign * figure.value, cost.margin() + figure.margin())
    };
    Ok(Comparison {
        mean_demand_plan,
        mean_demand_cost: beside_cost(1.0, vss),
        vss,
        perfect_information_cost: beside_cost(-1.0, evpi),
        evpi,
        is_local: !matches!(problem.coupling(), Coupling::Separable | Coupling::Convex),
    })
}

fn solve_known(context: &Context, demand: impl Fn(usize) -> f64) -> Result<Solution, Error> {
    let known = context.problem.with_known_demand(demand);
    let solution = solve_in(&Context { problem: &known, ..context.clone() })?
        .into_solution()
        .map_err(numerical)?;
    if matches!(solution.stop(), Some(Stop::TimeLimit | Stop::Cancelled)) {
        Err(Error::Interrupted)
    } else {
        Ok(solution)
    }
}

/// The mean, over scenarios, of what the plan costs beyond the best plan for that scenario.
fn regret(context: &Context, plan: &Plan, scenarios: &Scenarios) -> Result<f64, Error> {
    let problem = context.problem;
    let first_stage = plan.transport_cost(problem) + plan.leftover_cost(problem);
    let recourse = Estimator::new(problem, &*context.settings.lcp_solver)
        .scenario_costs(&plan.levels(problem), &Sample::listed(problem, scenarios))?;
    let regret = |scenario: usize| {
        let best = solve_known(context, |j| scenarios.demand(scenario)[j])?.expected_cost();
        Ok(scenarios.probabilities()[scenario] * (first_stage + recourse[scenario] - best).max(0.0))
    };
    Ok((0..scenarios.count())
        .into_par_iter()
        .map(regret)
        .collect::<Result<Vec<f64>, Error>>()?
        .iter()
        .sum())
}
