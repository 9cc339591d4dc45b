//! Whether the 95% statements of a sampled risk-averse solve are true 95% of the time, against closed forms.

use anyhow::{Context, Result, ensure};
use hedgeflow_model::{
    Demand, Destination, Distribution, Lane, Marginal, Matrix, Plan, Problem, RiskAversion, Source,
};
use hedgeflow_optimizer::{Method, Settings};
use rayon::prelude::*;

use crate::families;
use crate::parts::solved;
use crate::verify::Tally;
use crate::verify::coverage::same_on_any_threads;

const SEEDS: u64 = 100;

/// The lowest point of a convex function, and its value.
fn least(mut low: f64, mut high: f64, value: impl Fn(f64) -> f64) -> (f64, f64) {
    for _ in 0..100 {
        let [left, right] = [1.0, 2.0].map(|thirds| low + thirds * (high - low) / 3.0);
        if value(left) < value(right) { high = right } else { low = left }
    }
    (low, value(low))
}

/// A problem with one lane in use, and the true objective of any quantity on it.
type Case = (Problem, Box<dyn Fn(f64) -> f64 + Sync>);

/// One shop, with free freight and a surplus cost of 1. The cost passes an edge `η` where demand is `η / shortage_cost` above
/// the quantity, or `η` below it.
fn newsvendor(demand: Demand, shortage_cost: f64, aversion: RiskAversion) -> Result<Case> {
    let (marginal, mut builder) = (Marginal::new(&demand)?, Problem::builder());
    let shop =
        Destination::new("Shop").demand(demand).shortage_cost(shortage_cost).surplus_cost(1.0);
    builder.source(Source::new("Mill", 1000.0)).destination(shop).lane(Lane::new(0, 0, 0.0));
    let objective = move |quantity: f64| {
        let beyond = |edge: f64| {
            shortage_cost * marginal.loss(quantity + edge / shortage_cost)
                + marginal.excess(quantity - edge)
        };
        let cvar =
            least(0.0, 1e3 * shortage_cost, |edge| edge + beyond(edge) / (1.0 - aversion.level()))
                .1;
        aversion.objective(beyond(0.0), cvar)
    };
    Ok((builder.risk_aversion(aversion).build()?, Box::new(objective)))
}

/// Two shops with correlated demand are always short, and a lane with a random cost can bring one of them a little. So
/// the whole cost is normal, and the mean of its worst 5% is 2.0627 sds above its own.
fn always_short() -> Result<Case> {
    let (aversion, mut builder) = (RiskAversion::new(0.8, 0.95)?, Problem::builder());
    for (name, sd) in [("Ash", 10.0), ("Bex", 20.0)] {
        builder.destination(
            Destination::new(name).demand(Demand::Normal { mean: 500.0, sd }).shortage_cost(5.0),
        );
    }
    builder.source(Source::new("Mill", 400.0)).lane(Lane::new(0, 0, 3.0).cost_sd(2.0));
    builder.correlation(Matrix::from_rows(&[[1.0, 0.6], [0.6, 1.0]])?).risk_aversion(aversion);
    let objective = move |quantity: f64| {
        let variance = 25.0 * (100.0 + 400.0 + 2.0 * 0.6 * 200.0) + (2.0 * quantity).powi(2);
        let mean = 5.0 * (1000.0 - quantity) + 3.0 * quantity;
        aversion.objective(mean, mean + 2.062_712_807_5 * variance.sqrt())
    };
    Ok((builder.build()?, Box::new(objective)))
}

/// The seeds are the same on every run, since a true 95% statement fails this check once in 90 tries.
fn check((problem, objective): Case) -> Result<String> {
    let optimum = least(0.0, problem.sources()[0].stock, &objective).1;
    let covers = |seed: u64| {
        let solution = solved(&problem, &Settings::default().seed(seed))?;
        let quantity = |plan: &Plan| plan.shipments().first().map_or(0.0, |own| own.1);
        let (own, [low, high]) =
            (objective(quantity(solution.plan())), solution.evaluation().objective().interval);
        let (gap, bound) =
            solution.gap().zip(solution.lower_bound()).context("there is no bound")?;
        let holds = |value: f64| low <= value && value <= high;
        Ok([
            holds(own),
            holds(optimum),
            own - optimum <= gap.relative * own,
            bound.value <= optimum,
        ])
    };
    let results = (1..=SEEDS).into_par_iter().map(covers).collect::<Result<Vec<_>>>()?;
    let [own, best, gaps, bounds] =
        [0, 1, 2, 3].map(|at| results.iter().filter(|result| result[at]).count());
    let detail = format!(
        "of {SEEDS} seeds, {own} intervals cover their plan's objective and {best} the optimum; {gaps} gaps and {bounds} lower bounds hold"
    );
    ensure!(own.min(best).min(gaps).min(bounds) >= 90, "{detail}");
    Ok(detail)
}

pub fn run(tally: &mut Tally) {
    tally.check("risk: coverage, for a newsvendor", || {
        check(newsvendor(
            Demand::Normal { mean: 100.0, sd: 20.0 },
            4.0,
            RiskAversion::new(1.0, 0.9)?,
        )?)
    });
    tally.check("risk: coverage, with a rare and costly shortage", || {
        check(newsvendor(
            Demand::LogNormal { mean: 100.0, sd: 30.0 },
            1e4,
            RiskAversion::new(0.5, 0.95)?,
        )?)
    });
    tally.check("risk: coverage, with correlation and a random lane cost", || {
        check(always_short()?)
    });
    tally.check("risk: threads", || {
        let problem = families::separable(4, 12, 1).build()?;
        same_on_any_threads(
            &problem.with_risk_aversion(Some(RiskAversion::new(0.5, 0.9)?)),
            Method::Auto,
        )
    });
}
