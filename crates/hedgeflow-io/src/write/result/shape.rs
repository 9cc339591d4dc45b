//! The fields of the result JSON, in order. `docs/reference.md` says what each means.

use hedgeflow_model::{Problem, RiskAversion};
use hedgeflow_optimizer::{
    self as optimizer, Evaluation, Figure, Frontier, FrontierPoint, Gap, GapKind, Infeasible,
    LowerBound, Method, ProductsSummary, Stop, Summary,
};
use serde::Serialize;

use crate::format::VERSION;
use crate::write::document::{AversionLine, LimitLine};

#[derive(Serialize)]
pub(super) struct NoPlan<'a> {
    version: u64,
    method: String,
    seed: u64,
    status: &'static str,
    reason: &'a str,
    assumptions: &'a [String],
}

#[derive(Serialize, Default)]
pub(super) struct Report<'a> {
    version: u64,
    method: String,
    seed: u64,
    status: &'static str,
    expected_cost: f64,
    cost_interval: [f64; 2],
    objective: f64,
    objective_interval: [f64; 2],
    #[serde(skip_serializing_if = "Option::is_none")]
    risk_aversion: Option<Tail>,
    #[serde(skip_serializing_if = "Option::is_none")]
    prices_refer_to: Option<&'static str>,
    gap: Option<f64>,
    gap_kind: Option<&'static str>,
    lower_bound: Option<f64>,
    lower_bound_kind: Option<&'static str>,
    costs: Costs,
    pub shipments: Vec<Shipment<'a>>,
    sources: Vec<Source<'a>>,
    destinations: Vec<Destination<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub products: Option<Vec<Product<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shared_limits: Option<Vec<Limit<'a>>>,
    iterations: usize,
    samples: usize,
    solve_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    risk: Option<Risk>,
    #[serde(skip_serializing_if = "Option::is_none")]
    comparison: Option<Comparison>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frontier: Option<Vec<Point>>,
    pub assumptions: Vec<String>,
}

#[derive(Serialize)]
struct Tail {
    #[serde(flatten)]
    given: AversionLine,
    cvar: f64,
    cvar_interval: [f64; 2],
}

#[derive(Serialize)]
struct Point {
    weight: f64,
    level: f64,
    status: &'static str,
    expected_cost: f64,
    cost_interval: [f64; 2],
    cvar: f64,
    cvar_interval: [f64; 2],
    objective: f64,
    objective_interval: [f64; 2],
    gap: Option<f64>,
    gap_kind: Option<&'static str>,
}

#[derive(Serialize, Default)]
struct Costs {
    transport: f64,
    leftover: f64,
    shortage: f64,
    surplus: f64,
}

#[derive(Serialize)]
pub(super) struct Shipment<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub product: Option<&'a str>,
    pub from: &'a str,
    pub to: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<&'a str>,
    pub quantity: f64,
}

#[derive(Serialize)]
struct Source<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    product: Option<&'a str>,
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    received: Option<f64>,
    shipped: f64,
    price: Option<f64>,
}

#[derive(Serialize)]
struct Destination<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    product: Option<&'a str>,
    name: &'a str,
    delivered: f64,
    stockout_probability: f64,
    fill_rate: f64,
    price: Option<f64>,
}

#[derive(Serialize)]
pub(super) struct Product<'a> {
    name: &'a str,
    expected_cost: f64,
    fill_rate: f64,
    cost_alone: Option<f64>,
}

#[derive(Serialize)]
struct Limit<'a> {
    #[serde(flatten)]
    given: LimitLine<'a>,
    used: f64,
    price: Option<f64>,
}

#[derive(Serialize)]
struct Risk {
    sd: f64,
    p5: f64,
    p50: f64,
    p95: f64,
    cvar95: f64,
    samples: Option<usize>,
}

#[derive(Serialize)]
struct Comparison {
    refers_to: &'static str,
    mean_demand_cost: f64,
    mean_demand_cost_interval: [f64; 2],
    perfect_information_cost: f64,
    perfect_information_cost_interval: [f64; 2],
    vss: f64,
    vss_interval: [f64; 2],
    evpi: f64,
    evpi_interval: [f64; 2],
    local: bool,
}

impl<'a> NoPlan<'a> {
    pub fn of(infeasible: &'a Infeasible) -> Self {
        let Infeasible { reason, method, seed, assumptions, .. } = infeasible;
        Self {
            version: VERSION,
            method: method.to_string(),
            seed: *seed,
            status: "infeasible",
            reason,
            assumptions,
        }
    }
}

/// How a solve went: its method, its gap, why it stopped, and its iterations.
type Run = (Method, Option<Gap>, Option<Stop>, usize, Option<LowerBound>);

impl<'a> Report<'a> {
    pub fn of(summary: &Summary<'a>) -> Self {
        let (evaluation, solution) = (summary.evaluation(), summary.solution());
        let run = solution
            .map(|own| (own.method(), own.gap(), own.stop(), own.iterations(), own.lower_bound()));
        let mut report = Self {
            seed: summary.seed(),
            samples: solution.map_or(evaluation.samples(), |solution| solution.samples()),
            solve_seconds: summary.solve_seconds(),
            risk: summary.risk().map(Risk::of),
            comparison: summary.comparison().map(Comparison::of),
            frontier: summary.frontier().map(Point::all),
            assumptions: summary.assumptions().into(),
            ..Self::new(run, evaluation.expected_cost(), evaluation.costs())
        };
        report.add_objective(
            evaluation.objective(),
            summary.problem().risk_aversion().zip(evaluation.cvar()),
        );
        let prices: [&dyn Fn(usize) -> Option<f64>; 2] =
            [&|i| solution?.source_price(i), &|j| solution?.destination_price(j)];
        report.add(None, summary.problem(), evaluation, prices);
        report
    }

    pub fn of_products(summary: &ProductsSummary<'a>) -> Self {
        let (all, evaluation, solution) =
            (summary.products(), summary.evaluation(), summary.solution());
        let run = solution
            .map(|own| (own.method(), own.gap(), own.stop(), own.iterations(), own.lower_bound()));
        let products = all.products().iter().enumerate().map(|(at, product)| Product {
            name: &product.name,
            expected_cost: evaluation.each()[at].expected_cost().value,
            fill_rate: evaluation.fill_rates()[at],
            cost_alone: solution.and_then(|own| own.cost_alone(at)),
        });
        let limits = all.limits().iter().enumerate().map(|(at, limit)| Limit {
            given: LimitLine::of(limit),
            used: evaluation.used()[at],
            price: solution.and_then(|own| own.limit_price(at)),
        });
        let mut report = Self {
            seed: summary.seed(),
            samples: solution.map_or(evaluation.samples(), |solution| solution.samples()),
            solve_seconds: summary.solve_seconds(),
            risk: summary.risk().map(Risk::of),
            comparison: summary.comparison().map(Comparison::of),
            products: Some(products.collect()),
            shared_limits: Some(limits.collect()),
            frontier: summary.frontier().map(Point::all),
            assumptions: summary.assumptions().into(),
            ..Self::new(run, evaluation.expected_cost(), evaluation.costs())
        };
        report.add_objective(evaluation.objective(), all.risk_aversion().zip(evaluation.cvar()));
        for (at, (product, own)) in all.products().iter().zip(evaluation.each()).enumerate() {
            let prices: [&dyn Fn(usize) -> Option<f64>; 2] =
                [&|i| solution?.source_price(at, i), &|j| solution?.destination_price(at, j)];
            report.add(Some(&product.name), &product.problem, own, prices);
        }
        report
    }

    fn new(run: Option<Run>, cost: Figure, costs: optimizer::Costs) -> Self {
        let optimizer::Costs { transport, leftover, shortage, surplus, .. } = costs;
        let (gap, stop, iterations, bound) =
            run.map_or((None, None, 0, None), |run| (run.1, run.2, run.3, run.4));
        Self {
            version: VERSION,
            method: run.map_or("evaluate".into(), |run| run.0.to_string()),
            status: status(stop),
            expected_cost: cost.value,
            cost_interval: cost.interval,
            gap: gap.map(|gap| gap.relative),
            gap_kind: gap.map(|gap| kind_name(gap.kind)),
            lower_bound: bound.map(|bound| bound.value),
            lower_bound_kind: bound.map(|bound| kind_name(bound.kind)),
            costs: Costs { transport, leftover, shortage, surplus },
            iterations,
            reason: stop.map(|stop| match stop {
                Stop::TimeLimit => "time_limit",
                Stop::Cancelled => "cancelled",
                Stop::IterationLimit => "iteration_limit",
                Stop::Unproved => "unproved",
                _ => "stalled",
            }),
            ..Self::default()
        }
    }

    /// `tail` is the aversion to risk and the CVaR, if that has any weight.
    fn add_objective(&mut self, objective: Figure, tail: Option<(RiskAversion, Figure)>) {
        (self.objective, self.objective_interval) = (objective.value, objective.interval);
        self.prices_refer_to = tail.map(|_| "objective");
        self.risk_aversion = tail.map(|(aversion, cvar)| Tail {
            given: AversionLine::of(aversion),
            cvar: cvar.value,
            cvar_interval: cvar.interval,
        });
    }

    /// Adds one product's places, and its shipments in order of source and then destination.
    fn add(
        &mut self,
        product: Option<&'a str>,
        problem: &'a Problem,
        evaluation: &Evaluation,
        prices: [&dyn Fn(usize) -> Option<f64>; 2],
    ) {
        self.shipments.extend(evaluation.plan().lanes(problem).into_iter().map(
            |(lane, quantity)| Shipment {
                product,
                from: problem.name_of(lane.origin()),
                to: problem.name_of(lane.end()),
                mode: problem.lanes().mode(&lane),
                quantity,
            },
        ));
        let received = problem.lanes().has_transfers().then(|| evaluation.plan().received(problem));
        self.sources.extend(problem.sources().iter().enumerate().map(|(i, source)| Source {
            product,
            name: &source.name,
            received: received.as_ref().map(|received| received[i]),
            shipped: evaluation.shipped()[i],
            price: prices[0](i),
        }));
        self.destinations.extend(problem.destinations().iter().enumerate().map(
            |(j, destination)| Destination {
                product,
                name: &destination.name,
                delivered: evaluation.delivered()[j],
                stockout_probability: evaluation.stockout_probabilities()[j],
                fill_rate: evaluation.fill_rates()[j],
                price: prices[1](j),
            },
        ));
    }
}

fn status(stop: Option<Stop>) -> &'static str {
    if stop.is_some() { "stopped" } else { "solved" }
}

impl Point {
    fn all(frontier: &Frontier) -> Vec<Self> {
        let point = |own: &FrontierPoint| Self {
            weight: own.weight,
            level: frontier.level(),
            status: status(own.stop),
            expected_cost: own.expected_cost.value,
            cost_interval: own.expected_cost.interval,
            cvar: own.cvar.value,
            cvar_interval: own.cvar.interval,
            objective: own.objective.value,
            objective_interval: own.objective.interval,
            gap: own.gap.map(|gap| gap.relative),
            gap_kind: own.gap.map(|gap| kind_name(gap.kind)),
        };
        frontier.points().iter().map(point).collect()
    }
}

fn kind_name(kind: GapKind) -> &'static str {
    match kind {
        GapKind::Proved => "proved",
        GapKind::Statistical => "statistical",
        _ => "local",
    }
}

impl Risk {
    fn of(risk: &optimizer::Risk) -> Self {
        let [p5, p50, p95] = [0.05, 0.5, 0.95].map(|share| risk.quantile(share));
        Self { sd: risk.sd(), p5, p50, p95, cvar95: risk.cvar(0.95), samples: risk.samples() }
    }
}

impl Comparison {
    fn of<P>(figures: &optimizer::Comparison<P>) -> Self {
        Self {
            refers_to: "expected_cost",
            mean_demand_cost: figures.mean_demand_cost.value,
            mean_demand_cost_interval: figures.mean_demand_cost.interval,
            perfect_information_cost: figures.perfect_information_cost.value,
            perfect_information_cost_interval: figures.perfect_information_cost.interval,
            vss: figures.vss.value,
            vss_interval: figures.vss.interval,
            evpi: figures.evpi.value,
            evpi_interval: figures.evpi.interval,
            local: figures.is_local,
        }
    }
}
