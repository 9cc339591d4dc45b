//! What a solve or an evaluation of several products returns.

use hedgeflow_model::{Distribution, Plan, Products};
use hedgeflow_network::Unproved;

use crate::error::Error;
use crate::evaluation::{Costs, Evaluation, evaluate_feasible};
use crate::joint::for_each;
use crate::method::Method;
use crate::objective::{self, TailCost};
use crate::proof::{Gap, LowerBound};
use crate::search::{Context, Prices, Stop};
use crate::settings::Settings;
use crate::solution::{Infeasible, Outcome, Solution};
use crate::statistics::Figure;

/// A plan for each product, or the reason that there is none.
#[derive(Debug, Clone)]
pub enum ProductsOutcome {
    /// Plans that keep to every limit.
    Feasible(Box<ProductsSolution>),
    /// No plans do.
    Infeasible(Infeasible),
}

impl ProductsOutcome {
    /// The solution, or the infeasibility as an error.
    pub fn into_solution(self) -> Result<ProductsSolution, Infeasible> {
        match self {
            Self::Feasible(solution) => Ok(*solution),
            Self::Infeasible(infeasible) => Err(infeasible),
        }
    }

    /// For one problem that was solved [as products](crate::joint::as_products).
    pub(crate) fn into_only(self) -> Outcome {
        match self {
            Self::Feasible(solution) => Outcome::Feasible(solution.into_only().into()),
            Self::Infeasible(infeasible) => Outcome::Infeasible(infeasible),
        }
    }
}

/// What the plans for several products are expected to cost and to serve.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ProductsEvaluation {
    each: Vec<Evaluation>,
    fill_rates: Vec<f64>,
    used: Vec<f64>,
    tail: Option<TailCost>,
}

impl ProductsEvaluation {
    pub(crate) fn new(products: &Products, each: Vec<Evaluation>, tail: Option<TailCost>) -> Self {
        let fill_rate = |(evaluation, product): (&Evaluation, &hedgeflow_model::Product)| {
            let means = || product.problem.marginals().iter().map(|demand| demand.mean().max(0.0));
            let served: f64 =
                means().zip(evaluation.fill_rates()).map(|(mean, rate)| mean * rate).sum();
            Some(served / means().sum::<f64>()).filter(|rate| rate.is_finite()).unwrap_or(1.0)
        };
        let fill_rates = each.iter().zip(products.products()).map(fill_rate).collect();
        Self { used: products.used(each.iter().map(Evaluation::plan)), fill_rates, each, tail }
    }

    /// For one problem that was costed [as products](crate::joint::as_products).
    pub(crate) fn into_only(mut self) -> Evaluation {
        let mut only = self.each.remove(0);
        only.tail = self.tail;
        only
    }

    /// Each product's plan, costs and service.
    pub fn each(&self) -> &[Evaluation] {
        &self.each
    }

    /// A copy of each product's plan.
    pub fn plans(&self) -> Vec<Plan> {
        self.each.iter().map(|own| own.plan().clone()).collect()
    }

    /// The sum over the products. Its margin is the sum of theirs.
    pub fn expected_cost(&self) -> Figure {
        Figure::sum(self.each.iter().map(Evaluation::expected_cost))
    }

    /// The mean of the worst outcomes of the whole cost, if the products give them weight.
    pub fn cvar(&self) -> Option<Figure> {
        self.tail.map(|tail| tail.cvar)
    }

    /// What a solve makes least: the expected cost, unless the products are averse to risk.
    pub fn objective(&self) -> Figure {
        objective::objective(self.expected_cost(), self.tail)
    }

    /// The parts of the expected cost.
    pub fn costs(&self) -> Costs {
        let sum = |part: fn(Costs) -> f64| self.each.iter().map(|own| part(own.costs())).sum();
        Costs {
            transport: sum(|costs| costs.transport),
            leftover: sum(|costs| costs.leftover),
            shortage: sum(|costs| costs.shortage),
            surplus: sum(|costs| costs.surplus),
        }
    }

    /// The share of each product's mean demand that is served.
    pub fn fill_rates(&self) -> &[f64] {
        &self.fill_rates
    }

    /// How much of each shared limit is used.
    pub fn used(&self) -> &[f64] {
        &self.used
    }

    /// The scenarios gone through.
    pub fn samples(&self) -> usize {
        self.each.iter().map(Evaluation::samples).sum()
    }
}

/// A plan for each product, what they cost, and how good they are known to be together.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ProductsSolution {
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) stop: Option<Stop>,
    pub(crate) unproved: Option<Unproved>,
    pub(crate) evaluation: ProductsEvaluation,
    pub(crate) gap: Option<Gap>,
    pub(crate) lower_bound: Option<LowerBound>,
    /// The gap in money.
    pub(crate) slack: f64,
    pub(crate) prices: Vec<Prices>,
    pub(crate) limit_prices: Option<Vec<f64>>,
    pub(crate) costs_alone: Vec<Option<f64>>,
    pub(crate) iterations: usize,
    pub(crate) samples: usize,
    pub(crate) seconds: f64,
}

impl ProductsSolution {
    /// For one problem that was solved [as products](crate::joint::as_products).
    pub(crate) fn into_only(mut self) -> Solution {
        Solution {
            method: self.method,
            seed: self.seed,
            stop: self.stop,
            unproved: self.unproved,
            gap: self.gap,
            bound: self.gap.map(|_| self.objective() - self.slack),
            evaluation: self.evaluation.into_only(),
            lower_bound: self.lower_bound,
            prices: self.prices.pop().unwrap_or_default(),
            iterations: self.iterations,
            samples: self.samples,
            seconds: self.seconds,
            history: Vec::new(),
        }
    }

    /// `Exact`, unless another method ran for any product.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The seed that it was given.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Why it ended early. `None` means solved.
    pub fn stop(&self) -> Option<Stop> {
        self.stop
    }

    /// Why the proof failed, if it ended with [`Stop::Unproved`].
    pub fn unproved(&self) -> Option<Unproved> {
        self.unproved
    }

    /// What to ship of one product.
    pub fn plan(&self, product: usize) -> &Plan {
        self.evaluation.each[product].plan()
    }

    /// The expected cost of all the products.
    pub fn expected_cost(&self) -> f64 {
        self.evaluation.expected_cost().value
    }

    /// What was made least: the expected cost, unless the products are averse to risk. The gap, the lower bound and the prices refer to it.
    pub fn objective(&self) -> f64 {
        self.evaluation.objective().value
    }

    /// The plans' costs and service.
    pub fn evaluation(&self) -> &ProductsEvaluation {
        &self.evaluation
    }

    /// The bound on the gap of the whole. Its kind is the weakest among the products.
    pub fn gap(&self) -> Option<Gap> {
        self.gap
    }

    /// An objective that no plans at all can beat. It is statistical if that of any product is.
    pub fn lower_bound(&self) -> Option<LowerBound> {
        self.lower_bound
    }

    /// The fall in the objective for one more unit of a shared limit, if known. Where products come in packs, it
    /// is the rate at which the cost would fall if packs could be split.
    pub fn limit_price(&self, limit: usize) -> Option<f64> {
        self.limit_prices.as_ref()?.get(limit).copied()
    }

    /// The fall in the objective for one more unit of a product at a source, if known, with the limits at their prices.
    pub fn source_price(&self, product: usize, source: usize) -> Option<f64> {
        *self.prices.get(product)?.sources.get(source)?
    }

    /// The same for one more unit on hand at a destination.
    pub fn destination_price(&self, product: usize, destination: usize) -> Option<f64> {
        *self.prices.get(product)?.destinations.get(destination)?
    }

    /// What a product would cost if there were no shared limits, unless that solve was cut short or the products are averse to risk.
    pub fn cost_alone(&self, product: usize) -> Option<f64> {
        *self.costs_alone.get(product)?
    }

    /// The steps that joined the products; or where they were solved apart, the sum of their own.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The scenarios that it went through, counting each visit.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The wall time of the solve.
    pub fn solve_seconds(&self) -> f64 {
        self.seconds
    }
}

/// Costs a plan for each product. Plans that break a limit by more than rounding are an [`Error::Breaches`].
pub fn evaluate_products(
    products: &Products,
    plans: &[Plan],
    settings: &Settings,
) -> Result<ProductsEvaluation, Error> {
    check(products, plans)?;
    let context = Context::new(&products.products()[0].problem, settings)?;
    let each =
        for_each(products, &context, |at, own| Ok(evaluate_feasible(own, plans[at].clone())?.0))?;
    Ok(ProductsEvaluation::new(products, each, objective::tail_cost(products, &context, plans)?.0))
}

pub(crate) fn check(products: &Products, plans: &[Plan]) -> Result<(), Error> {
    let breaches = products.breaches_as_written(plans);
    if breaches.is_empty() { Ok(()) } else { Err(Error::Breaches(breaches)) }
}
