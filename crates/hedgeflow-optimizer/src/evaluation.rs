//! A plan's expected cost and service.

use hedgeflow_model::{
    Coupling, Distribution, Estimator, Gradient, Plan, Problem, Request, Sample,
};

use crate::error::Error;
use crate::joint::as_products;
use crate::objective::{self, TailCost};
use crate::parallel;
use crate::search::{Context, Purpose};
use crate::settings::Settings;
use crate::statistics::Figure;
use crate::unseen;

/// Independent samples behind a sampled cost.
const REPLICATIONS: usize = 16;
/// Sampling goes on until the interval is narrower than this share of the cost.
const WIDTH: f64 = 0.002;
/// The most demands in one replication.
const MAX_DEMANDS: usize = 1 << 22;
/// The first replications each hold about this many demands, which is usually enough, in between
/// these numbers of scenarios. Once time is up they have the least.
const FIRST_DEMANDS: usize = 1 << 14;
const LEAST_SIZE: usize = 32;
const MOST_FIRST_SIZE: usize = 4096;
/// The most scenarios behind the control variates, whose slopes need only be rough.
const PILOT_SIZE: usize = 256;

/// The parts of an expected cost.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Costs {
    /// The lanes, and the sources' unit costs.
    pub transport: f64,
    /// The stock not shipped.
    pub leftover: f64,
    /// Making up shortages.
    pub shortage: f64,
    /// Clearing surpluses.
    pub surplus: f64,
}

/// What a plan is expected to cost and to serve.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Evaluation {
    plan: Plan,
    costs: Costs,
    expected_cost: Figure,
    pub(crate) tail: Option<TailCost>,
    shipped: Vec<f64>,
    delivered: Vec<f64>,
    stockout_probabilities: Vec<f64>,
    fill_rates: Vec<f64>,
    samples: usize,
}

impl Evaluation {
    /// The plan.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Exact with diagonal matrices or finite demand; otherwise sampled.
    pub fn expected_cost(&self) -> Figure {
        self.expected_cost
    }

    /// The mean of the worst outcomes, if the problem gives them weight. It is exact with finite demand.
    pub fn cvar(&self) -> Option<Figure> {
        self.tail.map(|tail| tail.cvar)
    }

    /// What a solve makes least: the expected cost, unless the problem is averse to risk.
    pub fn objective(&self) -> Figure {
        objective::objective(self.expected_cost, self.tail)
    }

    /// The parts of the expected cost, which sum to it.
    pub fn costs(&self) -> Costs {
        self.costs
    }

    /// What leaves each source.
    pub fn shipped(&self) -> &[f64] {
        &self.shipped
    }

    /// What arrives at each destination, less what it sends on.
    pub fn delivered(&self) -> &[f64] {
        &self.delivered
    }

    /// The chance that demand exceeds each destination's level, before any corrective action.
    pub fn stockout_probabilities(&self) -> &[f64] {
        &self.stockout_probabilities
    }

    /// The share of each destination's mean demand that its level serves.
    pub fn fill_rates(&self) -> &[f64] {
        &self.fill_rates
    }

    /// The scenarios gone through.
    pub fn samples(&self) -> usize {
        self.samples
    }
}

/// Costs any plan. One that breaks a limit by more than rounding is an [`Error::Breaches`]; see
/// [`Plan::breaches_as_written`].
pub fn evaluate(problem: &Problem, plan: &Plan, settings: &Settings) -> Result<Evaluation, Error> {
    check(problem, plan)?;
    let context = Context::new(problem, settings)?;
    let mut evaluation = evaluate_feasible(&context, plan.clone())?.0;
    if objective::averse(problem.risk_aversion()).is_some() {
        let plans = std::slice::from_ref(plan);
        evaluation.tail = as_products(problem, |own| objective::tail_cost(own, &context, plans))?.0;
    }
    Ok(evaluation)
}

pub(crate) fn check(problem: &Problem, plan: &Plan) -> Result<(), Error> {
    let breaches = plan.breaches_as_written(problem);
    if breaches.is_empty() { Ok(()) } else { Err(Error::Breaches(breaches)) }
}

/// Leaves any aversion to risk aside. Also returns whether the interval is as narrow as it should be.
pub(crate) fn evaluate_feasible(
    context: &Context,
    plan: Plan,
) -> Result<(Evaluation, bool), Error> {
    let problem = context.problem;
    let (transport, leftover, levels) =
        (plan.transport_cost(problem), plan.leftover_cost(problem), plan.levels(problem));
    let (mut size, mut samples) =
        (if context.stop().is_some() { LEAST_SIZE } else { first_size(context) }, 0);
    loop {
        let Recourse { parts, unseen } = recourse(context, &levels, &levels, size, &mut samples)?;
        let seen = Figure::mean_of(
            &parts.iter().map(|part| transport + leftover + part[0] + part[1]).collect::<Vec<_>>(),
        );
        let expected_cost = Figure::around(seen.value, seen.margin() + unseen);
        let is_precise =
            context.scale.share(2.0 * expected_cost.margin(), expected_cost.value) < WIDTH;
        if is_precise || context.stop().is_some() || size * levels.len() >= MAX_DEMANDS {
            let [shortage, surplus] = [0, 1]
                .map(|side| parts.iter().map(|part| part[side]).sum::<f64>() / parts.len() as f64);
            let each = |figure: fn(&Problem, usize, f64) -> f64| {
                levels.iter().enumerate().map(|(j, &level)| figure(problem, j, level)).collect()
            };
            let evaluation = Evaluation {
                costs: Costs { transport, leftover, shortage, surplus },
                expected_cost,
                tail: None,
                shipped: plan.shipped(problem),
                delivered: plan.delivered(problem),
                stockout_probabilities: each(Problem::stockout_probability),
                fill_rates: each(Problem::fill_rate),
                samples,
                plan,
            };
            return Ok((evaluation, is_precise));
        }
        size *= 4;
    }
}

/// How much lower the expected cost of `plan` is than that of `other`. Where it must be sampled, both meet the same scenarios.
pub fn saving(
    problem: &Problem,
    plan: &Plan,
    other: &Plan,
    settings: &Settings,
) -> Result<Figure, Error> {
    let context = Context::new(problem, settings)?;
    check(problem, plan)?;
    let focus = plan.levels(problem);
    let totals = |plan: &Plan| -> Result<Vec<f64>, Error> {
        check(problem, plan)?;
        let first_stage = plan.transport_cost(problem) + plan.leftover_cost(problem);
        Ok(recourse(&context, &plan.levels(problem), &focus, first_size(&context), &mut 0)?
            .parts
            .iter()
            .map(|part| first_stage + part[0] + part[1])
            .collect())
    };
    Ok(Figure::mean_of(
        &totals(other)?
            .iter()
            .zip(totals(plan)?)
            .map(|(other, own)| other - own)
            .collect::<Vec<_>>(),
    ))
}

fn first_size(context: &Context) -> usize {
    context.sample_size(FIRST_DEMANDS, LEAST_SIZE, MOST_FIRST_SIZE)
}

struct Recourse {
    /// The mean costs of shortages and surpluses: once if exact, else from each replication.
    parts: Vec<[f64; 2]>,
    /// What scenarios too rare to have been drawn could add to their sum, or take from it.
    unseen: f64,
}

/// Any samples are focused on the levels in `focus`.
fn recourse(
    context: &Context,
    levels: &[f64],
    focus: &[f64],
    size: usize,
    samples: &mut usize,
) -> Result<Recourse, Error> {
    let (problem, exact) = (context.problem, |parts| Recourse { parts: vec![parts], unseen: 0.0 });
    if problem.coupling() == Coupling::Separable {
        let mut sums = [0.0; 2];
        for (j, (marginal, &level)) in problem.marginals().iter().zip(levels).enumerate() {
            let (short, over) = problem.unit_costs(j);
            sums =
                [sums[0] + short * marginal.loss(level), sums[1] + over * marginal.excess(level)];
        }
        return Ok(exact(sums));
    }
    let is_abandoned = || context.is_abandoned();
    let estimator =
        Estimator::new(problem, &*context.settings.lcp_solver).interrupt_when(&is_abandoned);
    let mut estimate = |sample: Sample, request: Request| {
        *samples += sample.size();
        estimator.estimate(levels, &sample, request)
    };
    let parts =
        |estimate: hedgeflow_model::Estimate| [estimate.shortage_cost(), estimate.surplus_cost()];
    if let Some(outcomes) = context.outcomes() {
        return Ok(exact(parts(estimate(Sample::listed(problem, &outcomes), Request::default())?)));
    }
    let pilot = estimate(
        context.sample(Purpose::Pilot, 1, (4 * size).min(PILOT_SIZE)),
        Request::default().gradient(Gradient::Adjoint),
    )?;
    let request = Request::default().controls(pilot.slopes());
    let sample = |index| context.sample(Purpose::Valuation, index, size).focused(focus);
    let replicate = |index| Ok(parts(estimator.estimate(levels, &sample(index), request)?));
    let parts = parallel::try_each(REPLICATIONS, &replicate)?;
    *samples += REPLICATIONS * size;
    let unseen = unseen::cost(problem, levels, pilot.slopes(), &sample(0), REPLICATIONS);
    Ok(Recourse { parts, unseen })
}
