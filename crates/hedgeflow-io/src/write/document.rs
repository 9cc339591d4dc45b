//! Writes a problem file, a line for each source, destination and lane.

use std::io::{self, Write};

use hedgeflow_model::{
    Demand, Destination, Lane, Matrix, Problem, Product, Products, Scope, SharedLimit, Source,
};
use serde::{Serialize, Serializer};

use crate::document::ron_options;
use crate::format::VERSION;

pub(super) fn write_ron(file: &File, out: &mut dyn Write) -> io::Result<()> {
    let layout = ron::ser::PrettyConfig::new().depth_limit(file.depth()).new_line("\n");
    ron_options().to_io_writer_pretty(&mut *out, file, layout).map_err(io::Error::other)?;
    writeln!(out)
}

pub(super) fn write_json(file: &File, out: &mut dyn Write) -> io::Result<()> {
    super::json::write_lines(file, file.depth(), out)
}

/// Serialises what an iterator gives, without collecting it.
struct List<'a, T>(Box<dyn Fn() -> Box<dyn Iterator<Item = T> + 'a> + 'a>);

fn list<'a, T, I: Iterator<Item = T> + 'a>(items: impl Fn() -> I + 'a) -> List<'a, T> {
    List(Box::new(move || Box::new(items())))
}

impl<T: Serialize> Serialize for List<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A whole file, or one of its products.
#[derive(Serialize, Default)]
pub(super) struct File<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    version: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    ship_all_stock: bool,
    #[serde(skip_serializing_if = "is_default")]
    whole_units: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pack: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    risk_aversion: Option<AversionLine>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sources: Option<List<'a, SourceLine<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    destinations: Option<List<'a, DestinationLine<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lanes: Option<List<'a, LaneLine<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    correlation: Option<MatrixForm<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<Scenarios<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    compensation: Option<Compensation<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    products: Option<Vec<File<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shared_limits: Option<Vec<LimitLine<'a>>>,
}

#[derive(Serialize)]
pub(super) struct LimitLine<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    to: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mode: Option<&'a str>,
    capacity: f64,
}

impl<'a> LimitLine<'a> {
    pub fn of(limit: &'a SharedLimit) -> Self {
        let [from, to, mode] = [&limit.from, &limit.to, &limit.mode].map(Option::as_deref);
        Self { from, to, mode, capacity: limit.capacity }
    }
}

#[derive(Serialize)]
pub(super) struct AversionLine {
    weight: f64,
    level: f64,
}

impl AversionLine {
    pub fn of(aversion: hedgeflow_model::RiskAversion) -> Self {
        Self { weight: aversion.weight(), level: aversion.level() }
    }
}

#[derive(Serialize)]
struct SourceLine<'a> {
    name: &'a str,
    stock: f64,
    #[serde(skip_serializing_if = "is_default")]
    leftover_cost: f64,
    #[serde(skip_serializing_if = "is_default")]
    unit_cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    throughput: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    latitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    longitude: Option<f64>,
}

#[derive(Serialize)]
struct DestinationLine<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    demand: Option<DemandForm<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shortage_cost: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    surplus_cost: f64,
    #[serde(skip_serializing_if = "is_default")]
    on_hand: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    min_service: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max_delivery: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    latitude: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    longitude: Option<f64>,
}

#[derive(Serialize)]
struct LaneLine<'a> {
    from: &'a str,
    to: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    mode: Option<&'a str>,
    cost: f64,
    #[serde(skip_serializing_if = "is_default")]
    cost_sd: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    capacity: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    gain: Option<f64>,
}

#[derive(Serialize)]
enum DemandForm<'a> {
    Fixed(f64),
    Normal { mean: f64, sd: f64 },
    LogNormal { mean: f64, sd: f64 },
    Gamma { mean: f64, sd: f64 },
    NegativeBinomial { mean: f64, sd: f64 },
    Uniform { min: f64, max: f64 },
    Poisson { mean: f64 },
    Discrete { values: &'a [f64], probabilities: &'a [f64] },
    Quantiles { probabilities: &'a [f64], values: &'a [f64] },
}

#[derive(Serialize)]
enum MatrixForm<'a> {
    Dense(List<'a, Vec<f64>>),
    Sparse(Vec<Entry<'a>>),
}

#[derive(Serialize)]
struct Entry<'a> {
    row: &'a str,
    column: &'a str,
    value: f64,
}

#[derive(Serialize)]
struct Scenarios<'a> {
    demand: List<'a, &'a [f64]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    weights: Option<&'a [f64]>,
}

#[derive(Serialize)]
struct Compensation<'a> {
    matrix: MatrixForm<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    surplus_matrix: Option<MatrixForm<'a>>,
    scope: ScopeForm,
}

#[derive(Serialize)]
enum ScopeForm {
    Affected,
    All,
}

impl<'a> File<'a> {
    /// How many levels are laid out in lines.
    fn depth(&self) -> usize {
        if self.products.is_some() { 4 } else { 2 }
    }

    pub fn of_products(products: &'a Products) -> Self {
        let product = |own: &'a Product| Self {
            version: None,
            name: Some(&own.name),
            size: Some(own.size),
            ..Self::of(&own.problem)
        };
        Self {
            version: Some(VERSION),
            name: products.name(),
            risk_aversion: products.risk_aversion().map(AversionLine::of),
            products: Some(products.products().iter().map(product).collect()),
            shared_limits: Some(products.limits().iter().map(LimitLine::of).collect()),
            ..Self::default()
        }
    }

    pub fn of(problem: &'a Problem) -> Self {
        let name = |j: usize| &*problem.destinations()[j].name;
        let source = |source: &'a Source| SourceLine {
            name: &source.name,
            stock: source.stock,
            leftover_cost: source.leftover_cost,
            unit_cost: source.unit_cost,
            throughput: source.throughput,
            latitude: source.location.map(|at| at.latitude),
            longitude: source.location.map(|at| at.longitude),
        };
        let destination = |destination: &'a Destination| DestinationLine {
            name: &destination.name,
            demand: destination.demand.as_ref().and_then(demand),
            shortage_cost: destination.shortage_cost,
            surplus_cost: destination.surplus_cost,
            on_hand: destination.on_hand,
            min_service: destination.min_service,
            max_delivery: destination.max_delivery,
            latitude: destination.location.map(|at| at.latitude),
            longitude: destination.location.map(|at| at.longitude),
        };
        let lane = move |lane: Lane| LaneLine {
            from: problem.name_of(lane.origin()),
            to: problem.name_of(lane.end()),
            mode: problem.lanes().mode(&lane),
            cost: lane.cost,
            cost_sd: lane.cost_sd,
            capacity: Some(lane.capacity).filter(|capacity| capacity.is_finite()),
            gain: Some(lane.gain).filter(|&gain| gain != 1.0),
        };
        let matrix = |matrix: &'a Matrix| {
            let n = matrix.size();
            if !matrix.is_sparse() {
                return MatrixForm::Dense(list(move || {
                    (0..n).map(move |i| (0..n).map(|j| matrix.get(i, j)).collect())
                }));
            }
            MatrixForm::Sparse(
                crate::format::beyond_identity(matrix)
                    .into_iter()
                    .map(|(i, j, value)| Entry { row: name(i), column: name(j), value })
                    .collect(),
            )
        };
        Self {
            version: Some(VERSION),
            name: problem.name(),
            ship_all_stock: problem.ship_all_stock(),
            whole_units: problem.whole_units(),
            pack: crate::format::stated_pack(problem),
            risk_aversion: problem.risk_aversion().map(AversionLine::of),
            sources: Some(list(move || problem.sources().iter().map(source))),
            destinations: Some(list(move || problem.destinations().iter().map(destination))),
            lanes: Some(list(move || problem.lanes().iter().map(lane))),
            correlation: problem.correlation().map(matrix),
            scenarios: problem.scenarios().map(|scenarios| Scenarios {
                demand: list(|| (0..scenarios.count()).map(|at| scenarios.demand(at))),
                weights: Some(scenarios.probabilities())
                    .filter(|all| all.iter().any(|&p| p != all[0])),
            }),
            compensation: problem.compensation().map(|compensation| Compensation {
                matrix: matrix(&compensation.matrix),
                surplus_matrix: compensation.surplus_matrix.as_ref().map(matrix),
                scope: if compensation.scope == Scope::All {
                    ScopeForm::All
                } else {
                    ScopeForm::Affected
                },
            }),
            ..Self::default()
        }
    }
}

/// `None` for a custom distribution, which the writer has refused by now.
fn demand(demand: &Demand) -> Option<DemandForm<'_>> {
    Some(match *demand {
        Demand::Fixed(value) => DemandForm::Fixed(value),
        Demand::Normal { mean, sd } => DemandForm::Normal { mean, sd },
        Demand::LogNormal { mean, sd } => DemandForm::LogNormal { mean, sd },
        Demand::Gamma { mean, sd } => DemandForm::Gamma { mean, sd },
        Demand::NegativeBinomial { mean, sd } => DemandForm::NegativeBinomial { mean, sd },
        Demand::Uniform { min, max } => DemandForm::Uniform { min, max },
        Demand::Poisson { mean } => DemandForm::Poisson { mean },
        Demand::Quantiles { ref probabilities, ref values } => {
            DemandForm::Quantiles { probabilities, values }
        }
        Demand::Discrete { ref values, ref probabilities } => {
            DemandForm::Discrete { values, probabilities }
        }
        _ => return None,
    })
}
