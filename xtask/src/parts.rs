//! A problem that can still be changed.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Result, ensure};
use hedgeflow_io::Writer;
use hedgeflow_model::{Compensation, Demand, Destination, Lane, Matrix, Problem, Source};
use hedgeflow_optimizer::{Outcome, Settings, Solution, solve};

/// Once set, the folder in which every problem that is built is saved.
pub static KEPT: OnceLock<PathBuf> = OnceLock::new();

#[derive(Debug, Clone, Default)]
pub struct Parts {
    pub sources: Vec<Source>,
    pub destinations: Vec<Destination>,
    pub lanes: Vec<Lane>,
    /// The mode of each lane, unless none has one.
    pub modes: Vec<String>,
    pub scenarios: Vec<(Vec<f64>, f64)>,
    pub compensation: Option<Compensation>,
    pub correlation: Option<Matrix>,
    pub ship_all_stock: bool,
    pub whole_units: bool,
    pub pack: Option<f64>,
}

impl Parts {
    pub fn of(problem: &Problem) -> Self {
        let scenarios = problem.scenarios().into_iter().flat_map(|all| {
            (0..all.count()).map(|at| (all.demand(at).into(), all.probabilities()[at]))
        });
        let (lanes, has_modes) = (problem.lanes(), problem.lanes().has_modes());
        Self {
            sources: problem.sources().into(),
            destinations: problem.destinations().into(),
            lanes: lanes.iter().collect(),
            modes: lanes
                .iter()
                .filter(|_| has_modes)
                .map(|lane| lanes.mode(&lane).unwrap_or_default().into())
                .collect(),
            pack: problem.pack(),
            scenarios: scenarios.collect(),
            compensation: problem.compensation().cloned(),
            correlation: problem.correlation().cloned(),
            ship_all_stock: problem.ship_all_stock(),
            whole_units: problem.whole_units(),
        }
    }

    pub fn build(&self) -> Result<Problem> {
        let mut builder = Problem::builder();
        self.sources.iter().for_each(|source| _ = builder.source(source.clone()));
        self.destinations
            .iter()
            .for_each(|destination| _ = builder.destination(destination.clone()));
        for (at, &lane) in self.lanes.iter().enumerate() {
            builder.lane_by(self.modes.get(at).map_or("", |mode| mode), lane);
        }
        self.pack.inspect(|&pack| _ = builder.pack(pack));
        self.scenarios.iter().for_each(|(demand, weight)| _ = builder.scenario(demand, *weight));
        self.compensation
            .iter()
            .for_each(|compensation| _ = builder.compensation(compensation.clone()));
        self.correlation
            .iter()
            .for_each(|correlation| _ = builder.correlation(correlation.clone()));
        let problem =
            builder.ship_all_stock(self.ship_all_stock).whole_units(self.whole_units).build()?;
        if let Some(folder) = KEPT.get() {
            static COUNT: AtomicUsize = AtomicUsize::new(1);
            Writer::default().write(
                &problem,
                folder.join(format!("{}.ron", COUNT.fetch_add(1, Ordering::Relaxed))),
            )?;
        }
        Ok(problem)
    }

    /// The same problem with quantities and unit costs in other units. Counts have no other units.
    pub fn scaled(mut self, quantity: f64, cost: f64) -> Self {
        for source in &mut self.sources {
            (source.stock, source.leftover_cost) =
                (source.stock * quantity, source.leftover_cost * cost);
            (source.unit_cost, source.throughput) =
                (source.unit_cost * cost, source.throughput.map(|most| most * quantity));
        }
        for lane in &mut self.lanes {
            (lane.cost, lane.cost_sd, lane.capacity) =
                (lane.cost * cost, lane.cost_sd * cost, lane.capacity * quantity);
        }
        self.scenarios
            .iter_mut()
            .flat_map(|scenario| &mut scenario.0)
            .for_each(|demand| *demand *= quantity);
        for destination in &mut self.destinations {
            destination
                .shortage_cost
                .iter_mut()
                .chain([&mut destination.surplus_cost])
                .for_each(|price| *price *= cost);
            let amounts = match &mut destination.demand {
                Some(Demand::Fixed(value)) => vec![value],
                Some(
                    Demand::Normal { mean, sd }
                    | Demand::LogNormal { mean, sd }
                    | Demand::Gamma { mean, sd },
                ) => vec![mean, sd],
                Some(Demand::Uniform { min, max }) => vec![min, max],
                Some(Demand::Discrete { values, .. } | Demand::Quantiles { values, .. }) => {
                    values.iter_mut().collect()
                }
                _ => Vec::new(),
            };
            amounts
                .into_iter()
                .chain(&mut destination.max_delivery)
                .chain([&mut destination.on_hand])
                .for_each(|amount| *amount *= quantity);
        }
        self
    }
}

/// The solution, or `None` if the problem is infeasible. Stopping early is an error.
pub fn outcome(problem: &Problem, settings: &Settings) -> Result<Option<Solution>> {
    let Outcome::Feasible(solution) = solve(problem, settings)? else { return Ok(None) };
    ensure!(
        solution.stop().is_none(),
        "{} stopped early ({:?}) with the gap {:?}",
        solution.method(),
        solution.stop(),
        solution.gap()
    );
    Ok(Some(*solution))
}

pub fn solved(problem: &Problem, settings: &Settings) -> Result<Solution> {
    outcome(problem, settings)?
        .ok_or_else(|| anyhow::anyhow!("a feasible problem was called infeasible"))
}
