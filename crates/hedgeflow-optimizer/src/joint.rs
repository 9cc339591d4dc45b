//! The scenarios that several products meet together, and the work that is done for each product.

use hedgeflow_model::{Estimator, Plan, Problem, Product, Products, Sample, Scenarios};

use crate::error::Error;
use crate::parallel;
use crate::search::{Context, Purpose};

/// `work(product, its context)` for each product, on every core and under one clock. An error names its product.
pub(crate) fn for_each<'a, T: Send>(
    products: &'a Products,
    clock: &Context<'a>,
    work: impl Fn(usize, &Context<'a>) -> Result<T, Error> + Sync,
) -> Result<Vec<T>, Error> {
    let one = |at: usize| {
        if clock.is_abandoned() {
            return Err(Error::Interrupted);
        }
        let product = &products.products()[at];
        let starts = clock.starts.get(at..=at).unwrap_or_default();
        let context = Context { starts, ..clock.with_problem(&product.problem) };
        work(at, &context).map_err(|cause| match cause {
            Error::Interrupted => cause,
            _ => Error::Product { name: product.name.clone(), cause: cause.into() },
        })
    };
    parallel::try_each(products.products().len(), &one)
}

/// Does work that is written for products on one problem, whose aversion to risk becomes that of the whole.
pub(crate) fn as_products<T>(
    problem: &Problem,
    work: impl FnOnce(&Products) -> Result<T, Error>,
) -> Result<T, Error> {
    let only = Product::new("only", problem.clone().with_risk_aversion(None));
    let products = Products::new(vec![only], Vec::new()).expect("it has a name and a size");
    work(&products.with_risk_aversion(problem.risk_aversion())).map_err(|error| match error {
        Error::Product { cause, .. } => *cause,
        other => other,
    })
}

/// The destinations of all the products.
pub(crate) fn demands(products: &Products) -> usize {
    products.products().iter().map(|own| own.problem.destinations().len()).sum()
}

/// Which joint scenarios to draw. No two share a stream.
#[derive(Clone, Copy)]
pub(crate) struct Draw {
    pub purpose: Purpose,
    /// Below 4,096.
    pub index: usize,
    pub size: usize,
}

impl Draw {
    /// One product's part. Those with as many given scenarios share a stream, and so meet the same ones.
    pub fn sample<'a>(self, context: &Context<'a>, product: usize) -> Sample<'a> {
        let own = context.problem.scenarios().map_or(product + 2, |given| given.count() << 32);
        context.sample(self.purpose, own + (self.index << 20), self.size)
    }
}

/// Each product's demand in each joint scenario. A product whose demand is fixed may have only one.
pub(crate) struct Joint {
    pub each: Vec<Scenarios>,
    pub probabilities: Vec<f64>,
}

impl Joint {
    pub fn of(each: Vec<Scenarios>) -> Self {
        let longest = each.iter().max_by_key(|own| own.count()).expect("there is a product");
        Self { probabilities: longest.probabilities().to_vec(), each }
    }

    /// Every outcome, if they are given or are few enough to sum.
    pub fn listed(products: &Products, clock: &Context) -> Option<Self> {
        let all = products.products();
        if all.len() > 1 {
            products.joint_probabilities()?;
        }
        let each = all.iter().map(|own| clock.with_problem(&own.problem).outcomes());
        each.collect::<Option<_>>().map(Self::of)
    }

    /// What the plans cost in each scenario, at the lanes' mean costs.
    pub fn costs(
        &self,
        products: &Products,
        clock: &Context,
        plans: &[Plan],
    ) -> Result<Vec<f64>, Error> {
        let own = |at: usize, context: &Context| {
            scenario_costs(context, &plans[at], &Sample::listed(context.problem, &self.each[at]))
        };
        let mut sums = vec![0.0; self.probabilities.len()];
        for costs in for_each(products, clock, own)? {
            sums.iter_mut().zip(costs.iter().cycle()).for_each(|(sum, cost)| *sum += cost);
        }
        Ok(sums)
    }
}

/// What one product's plan costs in each scenario, at the lanes' mean costs.
pub(crate) fn scenario_costs(
    context: &Context,
    plan: &Plan,
    sample: &Sample,
) -> Result<Vec<f64>, Error> {
    let problem = context.problem;
    let first_stage = plan.transport_cost(problem) + plan.leftover_cost(problem);
    let estimator = Estimator::new(problem, &*context.settings.lcp_solver);
    let costs = estimator.scenario_costs(&plan.levels(problem), sample)?;
    Ok(costs.into_iter().map(|cost| first_stage + cost).collect())
}

/// `(lane, cost_sd · quantity)` for each lane in use whose cost is random.
pub(crate) fn swings<'a>(
    problem: &'a Problem,
    plan: &'a Plan,
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let sds = problem.lanes().cost_sds().unwrap_or_default();
    let swing = |&(lane, quantity): &(usize, f64)| Some((lane, sds.get(lane)? * quantity));
    plan.shipments().iter().filter_map(swing).filter(|own| own.1 != 0.0)
}

/// The lanes' costs are independent normals, so their total is one normal.
pub(crate) fn freight_sd<'a>(each: impl IntoIterator<Item = (&'a Problem, &'a Plan)>) -> f64 {
    let all = each.into_iter().flat_map(|(problem, plan)| swings(problem, plan));
    all.fold(0.0, |sum, own| sum + own.1 * own.1).sqrt()
}

/// Each product's problem beside its plan.
pub(crate) fn paired<'a>(
    products: &'a Products,
    plans: &'a [Plan],
) -> impl Iterator<Item = (&'a Problem, &'a Plan)> {
    products.products().iter().map(|own| &own.problem).zip(plans)
}
