//! A plan beside two others: the one for mean demand, and the one that knows the future.

use hedgeflow_model::{Coupling, Distribution, Estimator, Plan, Problem, Sample, Scenarios};

use crate::driver::solve_in;
use crate::error::numerical;
use crate::evaluation::{check, evaluate_feasible};
use crate::lowering::is_network;
use crate::parallel;
use crate::search::{Context, Purpose};
use crate::{Error, Evaluation, Figure, GapKind, Method, Settings, Solution, Stop, saving};

const REPLICATIONS: usize = 8;
/// Each scenario is a whole solve, so their number falls as the problem grows. A replication gets
/// this much work, counted in lanes, and between these numbers of scenarios.
const WORK: usize = 2_000_000;
const SCENARIOS: (usize, usize) = (4, 2048);
/// A destination is as much work as this many lanes, and a solve that is no plain network is this
/// many times slower.
pub(super) const DESTINATION_WORK: usize = 40;
const SLOWDOWN: usize = 300;

/// What a plan saves, and what a perfect forecast would save on top.
///
/// Both rivals keep to the same least and greatest deliveries as the plan, service levels included. Every figure
/// is an expected cost, even where the plan is averse to risk, so its VSS may then be below 0.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Comparison<P = Plan> {
    /// The plan that is best if demand equals its mean; or one for each product.
    pub mean_demand_plan: P,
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

impl<P> Comparison<P> {
    pub(super) fn new(
        mean_demand_plan: P,
        cost: Figure,
        vss: Figure,
        evpi: Figure,
        is_local: bool,
    ) -> Self {
        let beside_cost = |sign: f64, figure: Figure| {
            Figure::around(cost.value + sign * figure.value, cost.margin() + figure.margin())
        };
        let (mean_demand_cost, perfect_information_cost) =
            (beside_cost(1.0, vss), beside_cost(-1.0, evpi));
        Self { mean_demand_plan, mean_demand_cost, vss, perfect_information_cost, evpi, is_local }
    }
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
    let mean_demand = problem.with_known_demand(|j| problem.marginals()[j].mean());
    let mean_demand_plan = solve_rival(&context.with_problem(&mean_demand))?.plan().clone();
    let vss = saving(problem, plan, &mean_demand_plan, settings)?;

    let is_plain = problem.coupling() == Coupling::Separable && is_network(problem);
    let work = (problem.lanes().len() + DESTINATION_WORK * problem.destinations().len())
        * if is_plain { 1 } else { SLOWDOWN };
    let size = (WORK / work).next_power_of_two().clamp(SCENARIOS.0, SCENARIOS.1);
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
    let is_local = !matches!(problem.coupling(), Coupling::Separable | Coupling::Convex);
    Ok(Comparison::new(mean_demand_plan, cost, vss, evpi, is_local))
}

fn solve_rival(context: &Context) -> Result<Solution, Error> {
    let solution = solve_in(context)?.into_solution().map_err(numerical)?;
    match (solution.stop(), solution.unproved()) {
        (Some(Stop::TimeLimit | Stop::Cancelled), _) => Err(Error::Interrupted),
        (_, Some(unproved)) => Err(unproved.into()),
        _ => Ok(solution),
    }
}

/// The lesser of a plan's `cost` and its rival's, on known demand. The plan may beat a rival that is
/// only local or within its gap, and so may one that was rounded past a limit. Otherwise a proof has failed.
fn best_known(context: &Context, plan: &Plan, cost: f64, rival: &Solution) -> Result<f64, Error> {
    if rival.expected_cost() <= cost {
        return Ok(rival.expected_cost());
    }
    if let Some(gap) = rival.gap().filter(|gap| gap.kind == GapKind::Proved)
        && plan.breaches(context.problem, |_| 0.0).is_empty()
    {
        // Costed as the rival was, so that the two round alike.
        let own = evaluate_feasible(context, plan.clone())?.0.expected_cost().value;
        context.scale.prove(own, Some(context.scale.bound(rival.expected_cost(), gap)))?;
    }
    Ok(cost)
}

/// The mean, over scenarios, of what the plan costs beyond the best plan for that scenario.
fn regret(context: &Context, plan: &Plan, scenarios: &Scenarios) -> Result<f64, Error> {
    let problem = context.problem;
    let first_stage = plan.transport_cost(problem) + plan.leftover_cost(problem);
    let recourse = Estimator::new(problem, &*context.settings.lcp_solver)
        .scenario_costs(&plan.levels(problem), &Sample::listed(problem, scenarios))?;
    let regret = |scenario: usize| {
        let known = problem.with_known_demand(|j| scenarios.demand(scenario)[j]);
        let (context, cost) = (context.with_problem(&known), first_stage + recourse[scenario]);
        let best = best_known(&context, plan, cost, &solve_rival(&context)?)?;
        Ok(scenarios.probabilities()[scenario] * (cost - best))
    };
    Ok(parallel::try_each(scenarios.count(), &regret)?.iter().sum())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{coin, shop};
    use crate::{Gap, Unproved, solve};
    use hedgeflow_model::Demand;

    #[test]
    fn both_values_match_the_figures_worked_by_hand() {
        let (problem, settings) = (shop(coin(), 9.0).build().unwrap(), Settings::default());
        let solution = solve(&problem, &settings).unwrap().into_solution().unwrap();
        let found = compare(&problem, solution.evaluation(), &settings).unwrap();
        // Shipping 30 costs 60 + 10, shipping 20 costs 40 + 45 + 5, and shipping the demand costs 40.
        assert_eq!(
            [solution.expected_cost(), found.vss.value, found.evpi.value],
            [70.0, 20.0, 30.0]
        );
    }

    #[test]
    fn a_plan_that_beats_a_proved_rival_is_an_error() {
        let settings = Settings::default();
        let [small, large] =
            [10.0, 30.0].map(|demand| shop(Demand::Fixed(demand), 9.0).build().unwrap());
        let (context, plan) = (Context::new(&small, &settings).unwrap(), Plan::new([(0, 10.0)]));
        let mut rival = solve(&large, &settings).unwrap().into_solution().unwrap();
        assert_eq!(best_known(&context, &plan, 20.0, &rival), Err(Unproved::BoundAboveCost.into()));
        rival.gap = Some(Gap { relative: 0.0, kind: GapKind::Local });
        assert_eq!(best_known(&context, &plan, 20.0, &rival), Ok(20.0));
    }
}
