//! A problem from arrays. Python has checked their shapes, and made each one contiguous.

use std::collections::HashMap;

use anyhow::{Result, bail};
use hedgeflow_io as io;
use hedgeflow_model::{
    Compensation, Demand, Destination, Fault, Invalid, Lane, Place, Problem, ProblemBuilder,
    RiskAversion, Scope, Source,
};
use pyo3::prelude::*;

use crate::background::to_the_end;
use crate::errors::{Refusal, raise};
use crate::job::{Job, Said};
use crate::matrices::{Array, Cells, Square};

/// All but the matrices of lanes and scenarios, which are borrowed.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Parts {
    name: Option<String>,
    sources: Vec<String>,
    destinations: Vec<String>,
    /// A value for each source, destination or scenario, by keyword.
    vectors: HashMap<String, Vec<f64>>,
    squares: HashMap<String, Square>,
    distribution: String,
    reaches_all: bool,
    ship_all_stock: bool,
    whole_units: bool,
    pack: Option<f64>,
    cvar_weight: Option<f64>,
    cvar_level: Option<f64>,
}

type Grids<'a> = HashMap<&'a str, Cells<'a>>;

#[pyfunction]
pub fn from_arrays(parts: Parts, grids: HashMap<String, Array>) -> PyResult<(Job, Said)> {
    let grids = grids.iter().map(|(name, array)| Ok((&**name, array.cells()?)));
    let grids = grids.collect::<PyResult<Grids>>()?;
    // The interpreter is held, so that no other thread changes an array while it is read.
    to_the_end(|| Ok(Job::with(io::Job::One(parts.build(&grids)?), Said::default()))).map_err(raise)
}

impl Parts {
    fn value(&self, keyword: &str, at: usize) -> Option<f64> {
        self.vectors.get(keyword).map(|values| values[at])
    }

    /// For a field that may be left out, as NaN does; and as infinity does, where it is a limit.
    fn optional(&self, keyword: &str, at: usize) -> Option<f64> {
        let is_none =
            |value: f64| value.is_nan() || (value == f64::INFINITY && keyword != "min_service");
        self.value(keyword, at).filter(|&value| !is_none(value))
    }

    fn demand(&self, j: usize) -> Result<Option<Demand>> {
        let Some(mean) = self.value("demand", j) else { return Ok(None) };
        Ok(Some(match (&*self.distribution, self.value("sd", j)) {
            ("poisson", _) => Demand::Poisson { mean },
            (_, None) => Demand::Fixed(mean),
            ("normal", Some(sd)) => Demand::Normal { mean, sd },
            ("lognormal", Some(sd)) => Demand::LogNormal { mean, sd },
            ("gamma", Some(sd)) => Demand::Gamma { mean, sd },
            ("negative-binomial", Some(sd)) => Demand::NegativeBinomial { mean, sd },
            (other, _) => bail!("there is no distribution {other:?}"),
        }))
    }

    fn add_places(&self, builder: &mut ProblemBuilder) -> Result<()> {
        for (i, name) in self.sources.iter().enumerate() {
            let mut source = Source::new(name, self.value("stock", i).unwrap_or(0.0));
            source.leftover_cost = self.value("leftover_cost", i).unwrap_or(0.0);
            builder.source(source);
        }
        for (j, name) in self.destinations.iter().enumerate() {
            let mut place = Destination::new(name);
            place.demand = self.demand(j)?;
            place.shortage_cost = self.optional("shortage_cost", j);
            place.surplus_cost = self.value("surplus_cost", j).unwrap_or(0.0);
            place.on_hand = self.value("on_hand", j).unwrap_or(0.0);
            place.min_service = self.optional("min_service", j);
            place.max_delivery = self.optional("max_delivery", j);
            builder.destination(place);
        }
        Ok(())
    }

    /// The source and destination of each open lane, in the builder's order.
    fn open(&self, costs: Cells) -> impl Iterator<Item = (usize, usize)> {
        let all =
            (0..self.destinations.len()).flat_map(|j| (0..self.sources.len()).map(move |i| (i, j)));
        all.filter(move |&(i, j)| costs.get(i, j) < f64::INFINITY)
    }

    fn build(mut self, grids: &Grids) -> Result<Problem> {
        let (mut builder, costs) = (Problem::builder(), grids["costs"]);
        self.add_places(&mut builder)?;
        let extras = ["cost_sd", "capacity", "gain"].map(|name| grids.get(name));
        if let [None, None, None] = extras {
            costs.open_lanes(&mut builder);
        } else {
            for (i, j) in self.open(costs) {
                let (lane, [sd, capacity, gain]) =
                    (Lane::new(i, j, costs.get(i, j)), extras.map(|own| Some(own?.get(i, j))));
                let capacity = capacity.filter(|most| !most.is_nan()).unwrap_or(lane.capacity);
                builder.lane(
                    lane.cost_sd(sd.unwrap_or(lane.cost_sd))
                        .capacity(capacity)
                        .gain(gain.unwrap_or(lane.gain)),
                );
            }
        }
        if let Some(demand) = grids.get("demand") {
            for (at, &weight) in self.vectors["weights"].iter().enumerate() {
                builder.scenario(
                    &Vec::from_iter((0..self.destinations.len()).map(|j| demand.get(at, j))),
                    weight,
                );
            }
        }
        let mut square =
            |name: &str| self.squares.remove(name).map(|own| own.build(name)).transpose();
        square("correlation")?.map(|matrix| builder.correlation(matrix));
        if let Some(matrix) = square("compensation")? {
            let scope = if self.reaches_all { Scope::All } else { Scope::Affected };
            let compensation = Compensation::new(matrix).scope(scope);
            builder.compensation(
                square("surplus_compensation")?
                    .into_iter()
                    .fold(compensation, Compensation::surplus_matrix),
            );
        }
        self.name.as_ref().map(|name| builder.name(name));
        if self.cvar_weight.or(self.cvar_level).is_some() {
            let level = self.cvar_level.unwrap_or(RiskAversion::DEFAULT_LEVEL);
            let aversion = RiskAversion::new(self.cvar_weight.unwrap_or(0.0), level);
            builder.risk_aversion(aversion.map_err(|invalid| self.refusal(&invalid, costs))?);
        }
        self.pack.map(|pack| builder.pack(pack));
        builder.ship_all_stock(self.ship_all_stock).whole_units(self.whole_units);
        Ok(builder.build().map_err(|invalid| self.refusal(&invalid, costs))?)
    }

    /// Each fault, by the keyword and the index that it came in by.
    fn refusal(&self, invalid: &Invalid, costs: Cells) -> Refusal {
        let open = std::cell::LazyCell::new(|| Vec::from_iter(self.open(costs)));
        let parts = |fault: &Fault| {
            let keyword = match (fault.field, fault.place) {
                ("name", Place::Source(_)) => "sources",
                ("name", _) => "destinations",
                ("cost" | "lanes", _) => "costs",
                ("risk_aversion.weight", _) => "cvar_weight",
                ("risk_aversion.level", _) => "cvar_level",
                ("demand.sd", _) => "sd",
                ("scenarios.weights", _) => "weights",
                ("compensation.surplus_matrix", _) => "surplus_compensation",
                (field, _) => field.split('.').next().unwrap_or(field),
            };
            let index = match fault.place {
                Place::Source(at) | Place::Destination(at) | Place::Scenario(at) => {
                    format!("[{at}]")
                }
                Place::Lane(at) => format!("[{}, {}]", open[at].0, open[at].1),
                _ => String::new(),
            };
            (format!("{keyword}{index}: {}", fault.message), None, None, None, vec![keyword.into()])
        };
        let faults: Vec<_> = invalid.faults().iter().map(parts).collect();
        let more = (invalid.omitted() > 0).then(|| format!("and {} more", invalid.omitted()));
        let lines: Vec<_> = faults.iter().map(|fault| fault.0.clone()).chain(more).collect();
        Refusal(lines.join("\n"), faults)
    }
}
