//! The fields of the result JSON, in order. `docs/reference.md` says what each means.

use hedgeflow_optimizer::{self as optimizer, GapKind, Infeasible, Stop, Summary};
use serde::Serialize;

use crate::format::VERSION;

#[derive(Serialize)]
pub(super) struct NoPlan<'a> {
    version: u64,
    method: String,
    seed: u64,
    status: &'static str,
    reason: &'a str,
}

#[derive(Serialize)]
pub(super) struct Report<'a> {
    version: u64,
    method: String,
    seed: u64,
    status: &'static str,
    expected_cost: f64,
    cost_interval: [f64; 2],
    gap: Option<f64>,
    gap_kind: Option<&'static str>,
    costs: Costs,
    shipments: Vec<Shipment<'a>>,
    sources: Vec<Source<'a>>,
    destinations: Vec<Destination<'a>>,
    iterations: usize,
    samples: usize,
    solve_seconds: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    risk: Option<Risk>,
    #[serde(skip_serializing_if = "Option::is_none")]
    comparison: Option<Comparison>,
}

#[derive(Serialize)]
struct Costs {
    transport: f64,
    leftover: f64,
    shortage: f64,
    surplus: f64,
}

#[derive(Serialize)]
pub(super) struct Shipment<'a> {
    pub from: &'a str,
    pub to: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<&'a str>,
    pub quantity: f64,
}

#[derive(Serialize)]
struct Source<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    received: Option<f64>,
    shipped: f64,
    price: Option<f64>,
}

#[derive(Serialize)]
struct Destination<'a> {
    name: &'a str,
    delivered: f64,
    stockout_probability: f64,
    fill_rate: f64,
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
        let Infeasible { reason, method, seed, .. } = infeasible;
        Self {
            version: VERSION,
            method: method.to_string(),
            seed: *seed,
            status: "infeasible",
            reason,
        }
    }
}

impl<'a> Report<'a> {
    pub fn of(summary: &Summary<'a>) -> Self {
        let (problem, evaluation, solution) =
            (summary.problem(), summary.evaluation(), summary.solution());
        let optimizer::Costs { transport, leftover, shortage, surplus, .. } = evaluation.costs();
        let (gap, stop) =
            solution.map_or((None, None), |solution| (solution.gap(), solution.stop()));
        let received = problem.lanes().has_transfers().then(|| evaluation.plan().received(problem));
        let sources = problem.sources().iter().enumerate().map(|(i, source)| Source {
            name: &source.name,
            received: received.as_ref().map(|received| received[i]),
            shipped: evaluation.shipped()[i],
            price: solution.and_then(|solution| solution.source_price(i)),
        });
        let destinations =
            problem.destinations().iter().enumerate().map(|(j, destination)| Destination {
                name: &destination.name,
                delivered: evaluation.delivered()[j],
                stockout_probability: evaluation.stockout_probabilities()[j],
                fill_rate: evaluation.fill_rates()[j],
                price: solution.and_then(|solution| solution.destination_price(j)),
            });
        Self {
            version: VERSION,
            method: solution.map_or("evaluate".into(), |solution| solution.method().to_string()),
            seed: summary.seed(),
            status: if stop.is_some() { "stopped" } else { "solved" },
            expected_cost: evaluation.expected_cost().value,
            cost_interval: evaluation.expected_cost().interval,
            gap: gap.map(|gap| gap.relative),
            gap_kind: gap.map(|gap| match gap.kind {
                GapKind::Proved => "proved",
                GapKind::Statistical => "statistical",
                _ => "local",
            }),
            costs: Costs { transport, leftover, shortage, surplus },
            shipments: Shipment::all(summary),
            sources: sources.collect(),
            destinations: destinations.collect(),
            iterations: solution.map_or(0, |solution| solution.iterations()),
            samples: solution.map_or(evaluation.samples(), |solution| solution.samples()),
            solve_seconds: summary.solve_seconds(),
            reason: stop.map(|stop| match stop {
                Stop::TimeLimit => "time_limit",
                Stop::Cancelled => "cancelled",
                Stop::IterationLimit => "iteration_limit",
                Stop::Unproved => "unproved",
                _ => "stalled",
            }),
            risk: summary.risk().map(Risk::of),
            comparison: summary.comparison().map(Comparison::of),
        }
    }
}

impl<'a> Shipment<'a> {
    /// In order of source, and then destination.
    pub fn all(summary: &Summary<'a>) -> Vec<Self> {
        let problem = summary.problem();
        let lanes = summary.evaluation().plan().lanes(problem).into_iter();
        lanes
            .map(|(lane, quantity)| Self {
                from: problem.name_of(lane.origin()),
                to: problem.name_of(lane.end()),
                mode: problem.lanes().mode(&lane),
                quantity,
            })
            .collect()
    }
}

impl Risk {
    fn of(risk: &optimizer::Risk) -> Self {
        let [p5, p50, p95] = [0.05, 0.5, 0.95].map(|share| risk.quantile(share));
        Self { sd: risk.sd(), p5, p50, p95, cvar95: risk.cvar(0.95), samples: risk.samples() }
    }
}

impl Comparison {
    fn of(figures: &optimizer::Comparison) -> Self {
        Self {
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
