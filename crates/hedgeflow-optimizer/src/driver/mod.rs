//! The loop that every method runs in. It owns the limits, the observer and the final costing.

mod products;
mod risk;
mod table;

use std::time::Instant;

use hedgeflow_model::{Estimator, Plan, Problem, Products};

use crate::error::{Error, numerical};
use crate::evaluation::evaluate_feasible;
use crate::joint::as_products;
use crate::lowering::{any_plan, floor};
use crate::objective::averse;
use crate::party::Party;
use crate::products::ProductsOutcome;
use crate::progress::Progress;
use crate::proof::GapKind;
use crate::search::{Context, Found, Prices, Step, Stop};
use crate::settings::Settings;
use crate::solution::{Infeasible, Outcome, Solution};

#[cfg(feature = "cluster")]
pub(crate) use products::work_on_products;
pub(crate) use products::{solve_products_in, solve_products_with};
pub(crate) use risk::solve as solve_averse;

/// An LP back end's quantities may be off by this share of themselves.
const BACK_END_TOLERANCE: f64 = 1e-7;

/// Finds a plan, or the reason that there is none.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Outcome, Error> {
    let context = Context::new(problem, settings)?;
    // On one of the pool's own threads, each parallel step starts without waiting for one to wake.
    rayon::scope(|_| match averse(problem.risk_aversion()) {
        Some(aversion) => as_products(problem, |own| solve_averse(own, aversion, &context, &[]))
            .map(ProductsOutcome::into_only),
        None => solve_in(&context),
    })
}

/// Finds a plan for each product that together keep the shared limits, or the reason that there is none.
///
/// A product that can use no shared limit is solved apart, by whichever method it needs. Where the limits
/// bind, a product with a compensation matrix is refused by name, and so is any method but `Exact`.
pub fn solve_products(products: &Products, settings: &Settings) -> Result<ProductsOutcome, Error> {
    solve_from(products, &[], settings)
}

/// The same, with any plans for a local search to start from.
pub(crate) fn solve_from(
    products: &Products,
    starts: &[Plan],
    settings: &Settings,
) -> Result<ProductsOutcome, Error> {
    let Some(aversion) = averse(products.risk_aversion()) else {
        return solve_products_with(products, starts, settings, Party::ALONE);
    };
    let clock = Context::new(&products.products()[0].problem, settings)?;
    rayon::scope(|_| solve_averse(products, aversion, &clock, starts))
}

/// For the least expected cost, whatever the aversion to risk.
pub(crate) fn solve_in(context: &Context) -> Result<Outcome, Error> {
    let (started, &Context { problem, settings, .. }) = (Instant::now(), context);
    let (entry, interrupt) = (table::choose(context)?, context.interrupt());
    let estimator = || Estimator::new(problem, &*settings.lcp_solver).interrupt_when(&interrupt);
    let (method, mut search) = (entry.method, (entry.start)(context, &estimator)?);
    let (mut found, mut iteration, mut unproved) = (Found::default(), 0, None);
    let mut stop = loop {
        iteration += 1;
        let step = search.step(&mut found);
        if let Some(observer) = &settings.observer {
            observer.observe(&Progress {
                method,
                iteration,
                cost: found.cost,
                gap: found.gap,
                samples: found.samples,
                elapsed: started.elapsed(),
            });
        }
        match step {
            Ok(Step::Converged) => break None,
            Ok(Step::Stalled) => break Some(Stop::Stalled),
            Ok(Step::Infeasible(reason)) => {
                return Ok(Outcome::Infeasible(Infeasible::new(reason, method, settings.seed)));
            }
            Ok(Step::Continue) if iteration >= settings.max_iterations => {
                break Some(Stop::IterationLimit);
            }
            Ok(Step::Continue) if context.stop().is_none() => {}
            Ok(Step::Continue) | Err(Error::Interrupted) => {
                break context.stop().or(Some(Stop::Cancelled));
            }
            Err(Error::Unproved(cause)) => {
                (found.gap, unproved) = (None, Some(cause));
                break Some(Stop::Unproved);
            }
            Err(error) => return Err(error),
        }
    };
    let plan = found.plan.map_or_else(|| any_plan(context), Ok)?;
    // No method's word is taken for feasibility.
    let breaches = |plan: &Plan| plan.breaches(problem, |quantity| BACK_END_TOLERANCE * quantity);
    if let Some(breach) = breaches(&plan).first() {
        return Err(numerical(format_args!("in the plan found, {breach}")));
    }
    let start =
        found.start.filter(|start| stop.is_some() && *start != plan && breaches(start).is_empty());
    let (mut evaluation, mut is_precise) = evaluate_feasible(context, plan)?;
    if let Some(start) = start.map(|start| evaluate_feasible(context, start)).transpose()?
        && start.0.expected_cost().is_below(evaluation.expected_cost())
    {
        (evaluation, is_precise) = start;
        (found.gap, found.sampled_slack, found.prices) = (None, None, Prices::default());
    }
    let cost = evaluation.expected_cost().value;
    let bound =
        |gap| found.slack.map_or_else(|| context.scale.bound(cost, gap), |slack| cost - slack);
    let proved = found.gap.filter(|gap| gap.kind == GapKind::Proved).map(bound);
    let floor = match proved.or(found.floor) {
        _ if unproved.is_some() => None,
        None => floor::solve(context, None)?,
        known => known,
    };
    let lower_bound =
        context.scale.lower_bound(evaluation.expected_cost(), floor, found.sampled_slack);
    if let Err(cause) = lower_bound {
        (found.gap, unproved, stop) = (None, Some(cause), Some(Stop::Unproved));
    }
    Ok(Outcome::Feasible(Box::new(Solution {
        method,
        seed: settings.seed,
        stop: stop.or_else(|| (!is_precise).then(|| context.stop().unwrap_or(Stop::Stalled))),
        unproved,
        gap: found.gap,
        bound: found.gap.map(bound),
        lower_bound: lower_bound.ok().flatten().filter(|_| unproved.is_none()),
        prices: found.prices,
        iterations: iteration + found.inner_iterations,
        samples: found.samples + evaluation.samples(),
        history: found.history,
        evaluation,
        seconds: started.elapsed().as_secs_f64(),
    })))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::Method;
    use crate::testing::{coin, shop, tied};
    use hedgeflow_lp::{Attempt, Embedded, Limits, LinearProgram, LpSolver, Status};
    use hedgeflow_model::{Demand, Distribution, ProblemBuilder, Scope};
    use hedgeflow_network::Unproved;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    fn solved(problem: &mut ProblemBuilder, settings: Settings) -> Solution {
        solve(&problem.build().unwrap(), &settings).unwrap().into_solution().unwrap()
    }

    /// Uniform from 0 to 100, but for one of its functions.
    #[derive(Debug)]
    enum Wrong {
        Quantile,
        QuantileAndCdf,
    }

    impl Distribution for Wrong {
        fn mean(&self) -> f64 {
            50.0
        }

        fn sd(&self) -> f64 {
            100.0 / 12f64.sqrt()
        }

        fn cdf(&self, level: f64) -> f64 {
            (level / if matches!(self, Self::Quantile) { 100.0 } else { 50.0 }).clamp(0.0, 1.0)
        }

        fn quantile(&self, probability: f64) -> f64 {
            50.0 * probability
        }

        fn loss(&self, level: f64) -> f64 {
            (100.0 - level).max(0.0).powi(2) / 200.0
        }
    }

    #[test]
    fn a_wrong_quantile_leaves_the_true_gap() {
        let solution =
            solved(&mut shop(Demand::Custom(Arc::new(Wrong::Quantile)), 9.0), Settings::default());
        // Shipping q costs 2 q + 9 (100 − q)² / 200 + q² / 200: at best 205, at 70; and 266.25 at 35.
        assert_eq!(solution.stop(), Some(Stop::Stalled));
        assert!((solution.expected_cost() - 266.25).abs() < 1e-9);
        assert!((solution.gap().unwrap().relative - (1.0 - 205.0 / 266.25)).abs() < 1e-9);
    }

    #[test]
    fn a_wrong_curve_is_reported_with_a_plan_and_no_gap() {
        let demand = Demand::Custom(Arc::new(Wrong::QuantileAndCdf));
        let solution = solved(&mut shop(demand, 9.0), Settings::default());
        assert_eq!(
            (solution.stop(), solution.unproved()),
            (Some(Stop::Unproved), Some(Unproved::WrongCurve))
        );
        assert!(solution.gap().is_none() && (solution.expected_cost() - 266.25).abs() < 1e-9);
    }

    /// Solves the first program that it is given, and calls the dual of that infeasible.
    #[derive(Default)]
    struct NoDual(AtomicBool);

    impl LpSolver for NoDual {
        fn name(&self) -> &str {
            "no dual"
        }

        fn attempt(
            &self,
            program: &LinearProgram,
            limits: &Limits,
        ) -> Result<Attempt, hedgeflow_lp::Error> {
            match self.0.swap(true, Ordering::Relaxed) {
                true => Ok(Attempt::new(Status::Infeasible, None)),
                false => Embedded::default().attempt(program, limits),
            }
        }
    }

    #[test]
    fn a_linear_program_without_a_bound_is_not_solved() {
        let cases = [
            (shop(coin(), 9.0), Method::Extensive),
            (tied(-0.5, Scope::All), Method::Extensive),
            (tied(-0.5, Scope::All), Method::Hybrid),
        ];
        for (mut problem, method) in cases {
            let settings = Settings::default().method(method);
            assert_eq!(solved(&mut problem.clone(), settings.clone()).stop(), None);
            let solution = solved(&mut problem, settings.lp_solver(NoDual::default()));
            assert_eq!(
                (solution.stop(), solution.unproved()),
                (Some(Stop::Unproved), Some(Unproved::NoBound))
            );
            assert_eq!(solution.gap(), None);
        }
    }

    #[test]
    fn a_cancelled_solve_returns_a_plan_that_keeps_to_the_limits() {
        for method in [Method::Exact, Method::Hybrid, Method::Extensive, Method::Gradient] {
            let settings = Settings::default().method(method).cancel_flag(Arc::new(true.into()));
            let solution = solved(shop(coin(), 9.0).ship_all_stock(true), settings);
            assert_eq!(
                (solution.stop(), solution.plan().shipments()),
                (Some(Stop::Cancelled), &[(0, 100.0)][..])
            );
        }
    }
}
