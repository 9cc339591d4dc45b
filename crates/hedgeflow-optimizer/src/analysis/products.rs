//! The risk of several products' plans together, and their rivals.

use std::time::Instant;

use hedgeflow_model::{Distribution, Estimator, Plan, Products, Sample};

use super::better::{Better, Held, better};
use super::comparison::{Comparison, DESTINATION_WORK};
use super::frontier::{Frontier, Solved, frontier};
use super::risk::{self, Risk};
use crate::driver::{solve_products, solve_products_in};
use crate::error::{Error, numerical};
use crate::evaluation::saving;
use crate::joint::{self, Draw, for_each};
use crate::objective;
use crate::parallel;
use crate::party::Party;
use crate::products::{ProductsEvaluation, ProductsSolution, check, evaluate_products};
use crate::proof::GapKind;
use crate::search::{Context, Purpose, Stop};
use crate::settings::Settings;
use crate::{Figure, Method};

/// Each scenario of a perfect forecast is a whole solve. They get this much work in all, counted in
/// lanes, and between these numbers of scenarios.
const WORK: usize = 4_000_000;
const SCENARIOS: (usize, usize) = (4, 256);
/// Products are costed in groups of this many, each with its own sums.
const GROUP: usize = 16;

/// The plans for several products, with the analyses that have been run on them.
///
/// Products whose scenarios match in number and weight meet them together, as the weeks of one history
/// are met. All other demand is independent between products.
#[derive(Debug, Clone)]
pub struct ProductsSummary<'a> {
    products: &'a Products,
    findings: ProductsFindings,
}

/// All of a [`ProductsSummary`] but its products, for keeping where a borrow cannot go.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ProductsFindings {
    subject: Subject,
    risk: Option<Risk>,
    comparison: Option<(Comparison<Vec<Plan>>, Risk)>,
    best: Option<(ProductsSolution, Figure)>,
    frontier: Option<Frontier>,
    assumptions: Vec<String>,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Subject {
    Solved(ProductsSolution),
    Given { evaluation: ProductsEvaluation, seed: u64, seconds: f64 },
}

impl<'a> ProductsSummary<'a> {
    /// For a solution of `products`.
    pub fn of_solution(products: &'a Products, solution: ProductsSolution) -> Self {
        Self::new(products, Subject::Solved(solution), None)
    }

    /// Evaluates any plans, with their risk.
    pub fn of_plans(
        products: &'a Products,
        plans: &[Plan],
        settings: &Settings,
    ) -> Result<Self, Error> {
        let (started, evaluation) = (Instant::now(), evaluate_products(products, plans, settings)?);
        let risk = Some(risk(products, plans, settings)?);
        let (seed, seconds) = (settings.seed, started.elapsed().as_secs_f64());
        Ok(Self::new(products, Subject::Given { evaluation, seed, seconds }, risk))
    }

    fn new(products: &'a Products, subject: Subject, risk: Option<Risk>) -> Self {
        Self::of_findings(
            products,
            ProductsFindings {
                subject,
                risk,
                comparison: None,
                best: None,
                frontier: None,
                assumptions: Vec::new(),
            },
        )
    }

    /// From what [`into_findings`](Self::into_findings) gave for these products.
    pub fn of_findings(products: &'a Products, findings: ProductsFindings) -> Self {
        Self { products, findings }
    }

    /// Lets go of the products.
    pub fn into_findings(self) -> ProductsFindings {
        self.findings
    }

    /// Adds the risk of the whole cost, and the [`Comparison`] with mean demand and perfect foresight.
    pub fn add_comparison(&mut self, settings: &Settings) -> Result<(), Error> {
        let plans = self.evaluation().plans();
        if self.findings.risk.is_none() {
            self.findings.risk = Some(risk(self.products, &plans, settings)?);
        }
        let comparison =
            compare(self.products, &plans, self.evaluation().expected_cost(), settings)?;
        let rival_risk = risk(self.products, &comparison.mean_demand_plan, settings)?;
        self.findings.comparison = Some((comparison, rival_risk));
        Ok(())
    }

    /// Solves the problem, and adds what that solution saves over the plans, in the objective.
    pub fn add_best(&mut self, settings: &Settings) -> Result<(), Error> {
        let best =
            finished(solve_products(self.products, settings)?.into_solution().map_err(numerical)?)?;
        let (products, plans) =
            (self.products, [best.evaluation(), self.evaluation()].map(|own| own.plans()));
        let in_mean = savings(products, &plans[0], &plans[1], settings)?;
        let saving = objective::saving(
            products,
            &clock(products, settings)?,
            [&plans[0], &plans[1]],
            in_mean,
        )?;
        self.findings.best = Some((best, saving));
        Ok(())
    }

    /// As [`Summary::add_frontier`](crate::Summary::add_frontier), for the whole cost.
    pub fn add_frontier(&mut self, weights: &[f64], settings: &Settings) -> Result<(), Error> {
        let solved = self.solution().map(Solved::of);
        self.findings.frontier = Some(frontier(self.products, weights, solved, settings)?);
        Ok(())
    }

    /// As [`Summary::take_better_plan`](crate::Summary::take_better_plan).
    pub fn take_better_plan(&mut self, settings: &Settings) -> Result<(), Error> {
        let ProductsFindings { subject: Subject::Solved(own), frontier, comparison, .. } =
            &mut self.findings
        else {
            return Ok(());
        };
        let held = Held { objective: own.evaluation.objective(), gap: own.gap, stop: own.stop };
        let for_means = comparison.as_ref().map(|both| &both.0.mean_demand_plan[..]);
        match better(self.products, held, frontier.as_ref(), for_means, settings)? {
            None => return Ok(()),
            Some(Better::Plans(evaluation)) => own.evaluation = evaluation,
            Some(Better::Solution(solution)) => *own = *solution,
        }
        self.findings.risk = None;
        self.findings.comparison.take().map_or(Ok(()), |_| self.add_comparison(settings))
    }

    /// Adds lines that say what was assumed or left out, which the result JSON, the workbook and the report then hold.
    pub fn assume(&mut self, lines: impl IntoIterator<Item = String>) {
        self.findings.assumptions.extend(lines);
    }

    /// What [`assume`](Self::assume) was given.
    pub fn assumptions(&self) -> &[String] {
        &self.findings.assumptions
    }

    /// What [`add_frontier`](Self::add_frontier) found.
    pub fn frontier(&self) -> Option<&Frontier> {
        self.findings.frontier.as_ref()
    }

    /// The products.
    pub fn products(&self) -> &'a Products {
        self.products
    }

    /// The plans, their costs and their service.
    pub fn evaluation(&self) -> &ProductsEvaluation {
        match &self.findings.subject {
            Subject::Solved(solution) => solution.evaluation(),
            Subject::Given { evaluation, .. } => evaluation,
        }
    }

    /// The solve that found the plans, unless they were given.
    pub fn solution(&self) -> Option<&ProductsSolution> {
        if let Subject::Solved(solution) = &self.findings.subject { Some(solution) } else { None }
    }

    /// The seed of every sample.
    pub fn seed(&self) -> u64 {
        match &self.findings.subject {
            Subject::Solved(solution) => solution.seed(),
            Subject::Given { seed, .. } => *seed,
        }
    }

    /// The wall time of the solve, or of the evaluation of given plans.
    pub fn solve_seconds(&self) -> f64 {
        match &self.findings.subject {
            Subject::Solved(solution) => solution.solve_seconds(),
            Subject::Given { seconds, .. } => *seconds,
        }
    }

    /// The distribution of the whole cost, for given plans or after [`add_comparison`](Self::add_comparison).
    pub fn risk(&self) -> Option<&Risk> {
        self.findings.risk.as_ref()
    }

    /// What [`add_comparison`](Self::add_comparison) found. Its intervals allow for the rivals' own gaps.
    pub fn comparison(&self) -> Option<&Comparison<Vec<Plan>>> {
        self.findings.comparison.as_ref().map(|both| &both.0)
    }

    /// The distribution of the mean-demand plans' cost, on the same scenarios as [`risk`](Self::risk).
    pub fn mean_demand_risk(&self) -> Option<&Risk> {
        self.findings.comparison.as_ref().map(|both| &both.1)
    }

    /// What [`add_best`](Self::add_best) found: a solution, and its saving over the plans.
    pub fn best(&self) -> Option<(&ProductsSolution, Figure)> {
        self.findings.best.as_ref().map(|(solution, saving)| (solution, *saving))
    }
}

fn finished(solution: ProductsSolution) -> Result<ProductsSolution, Error> {
    match (solution.stop(), solution.unproved()) {
        (Some(Stop::TimeLimit | Stop::Cancelled), _) => Err(Error::Interrupted),
        (_, Some(unproved)) => Err(unproved.into()),
        _ => Ok(solution),
    }
}

fn clock<'a>(products: &'a Products, settings: &'a Settings) -> Result<Context<'a>, Error> {
    Context::new(&products.products()[0].problem, settings)
}

fn savings(
    products: &Products,
    plans: &[Plan],
    others: &[Plan],
    settings: &Settings,
) -> Result<Figure, Error> {
    let each = for_each(products, &clock(products, settings)?, |at, context| {
        saving(context.problem, &plans[at], &others[at], settings)
    })?;
    Ok(Figure::sum(each.into_iter()))
}

/// One product's part of `size` joint scenarios: its own if they are `listed`, and otherwise drawn.
fn sample<'a>(
    context: &Context<'a>,
    product: usize,
    purpose: Purpose,
    size: usize,
    is_listed: bool,
) -> Sample<'a> {
    match context.problem.scenarios() {
        Some(own) if is_listed => Sample::listed(context.problem, own),
        _ => Draw { purpose, index: 0, size }.sample(context, product),
    }
}

/// What the plans cost in each of those scenarios.
fn scenario_costs(
    products: &Products,
    plans: &[Plan],
    clock: &Context,
    (purpose, size, is_listed): (Purpose, usize, bool),
) -> Result<Vec<f64>, Error> {
    let interrupt = clock.interrupt();
    let sum_group = |group: usize| {
        let mut sums = vec![0.0; size];
        for (plan, at) in plans.iter().zip(0..).skip(group * GROUP).take(GROUP) {
            let problem = &products.products()[at].problem;
            let first_stage = plan.transport_cost(problem) + plan.leftover_cost(problem);
            let costs = Estimator::new(problem, &*clock.settings.lcp_solver)
                .interrupt_when(&interrupt)
                .scenario_costs(
                    &plan.levels(problem),
                    &sample(&clock.with_problem(problem), at, purpose, size, is_listed),
                )?;
            sums.iter_mut().zip(costs).for_each(|(sum, cost)| *sum += first_stage + cost);
        }
        Ok(sums)
    };
    let parts = parallel::try_each(plans.len().div_ceil(GROUP), &sum_group)?;
    Ok((0..size).map(|at| parts.iter().map(|part| part[at]).sum()).collect())
}

fn risk(products: &Products, plans: &[Plan], settings: &Settings) -> Result<Risk, Error> {
    check(products, plans)?;
    let (clock, demands) = (clock(products, settings)?, joint::demands(products));
    let freight_sd = joint::freight_sd(joint::paired(products, plans));
    let weights = products.joint_probabilities().filter(|_| freight_sd == 0.0);
    let drawn =
        (risk::DEMANDS / demands).next_power_of_two().clamp(risk::SCENARIOS.0, risk::SCENARIOS.1);
    let costs = scenario_costs(
        products,
        plans,
        &clock,
        (Purpose::Risk, weights.map_or(drawn, <[f64]>::len), weights.is_some()),
    )?;
    Ok(Risk::of(&clock, &costs, weights, freight_sd))
}

fn compare(
    products: &Products,
    plans: &[Plan],
    cost: Figure,
    settings: &Settings,
) -> Result<Comparison<Vec<Plan>>, Error> {
    let quiet = Settings { method: Method::Auto, observer: None, ..settings.clone() };
    let (clock, all) = (clock(products, &quiet)?, products.products());
    let rival = |known: &Products| {
        finished(
            solve_products_in(
                known,
                &clock.with_problem(&known.products()[0].problem),
                None,
                Party::ALONE,
            )?
            .into_solution()
            .map_err(numerical)?,
        )
    };
    let for_means =
        rival(&products.with_known_demand(|at, j| all[at].problem.marginals()[j].mean()))?;
    let mean_demand_plan = for_means.evaluation().plans();
    let vss = savings(products, plans, &mean_demand_plan, settings)?;

    let work: usize = all
        .iter()
        .map(|own| own.problem.lanes().len() + DESTINATION_WORK * own.problem.destinations().len())
        .sum();
    let most = (WORK / work).clamp(SCENARIOS.0, SCENARIOS.1);
    let weights = products.joint_probabilities().filter(|weights| weights.len() <= most);
    let (size, is_listed) = (weights.map_or(most, <[f64]>::len), weights.is_some());
    let costs = scenario_costs(products, plans, &clock, (Purpose::Foresight, size, is_listed))?;
    let demands = for_each(products, &clock, |at, context| {
        Ok(sample(context, at, Purpose::Foresight, size, is_listed).to_scenarios())
    })?;
    // What the plans cost beyond the best for each scenario, and how much lower that best may be.
    let regret = |scenario: usize| {
        let best = rival(&products.with_known_demand(|at, j| demands[at].demand(scenario)[j]))?;
        let least = best.expected_cost().min(costs[scenario]);
        Ok((costs[scenario] - least, (best.slack - (best.expected_cost() - least)).max(0.0)))
    };
    let found = parallel::try_each_unless(size <= SCENARIOS.0, size, &regret)?;
    let (regrets, slacks): (Vec<f64>, Vec<f64>) = found.into_iter().unzip();
    let mean = |values: &[f64]| match weights {
        Some(weights) => {
            Figure::mean_of(&[values.iter().zip(weights).map(|(value, p)| value * p).sum()])
        }
        None => Figure::mean_of(values),
    };
    let evpi = Figure::around(mean(&regrets).value, mean(&regrets).margin() + mean(&slacks).value);
    let is_local = for_means.gap().is_none_or(|gap| gap.kind == GapKind::Local);
    Ok(Comparison::new(mean_demand_plan, cost, vss, evpi, is_local))
}
