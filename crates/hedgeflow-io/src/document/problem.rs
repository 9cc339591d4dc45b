//! From the shape of a problem file to a validated problem.

use std::fmt::Display;

use foldhash::HashSet;
use hedgeflow_model::{
    Compensation, Destination, Lane, Location, Matrix, Place, Problem, ProblemBuilder, Scope,
    Source,
};

use super::demand::{demand, spread};
use super::shape;
use super::values::{Key, Numbers, Value};
use crate::faults::{Fault, Halt, Locate, Log, Setting, quoted};
use crate::names::{Names, site};
use crate::options::Options;

/// What a product takes from the file around it.
#[derive(Clone, Copy)]
pub(super) struct Inherited<'a, const RON: bool> {
    pub file: &'a str,
    /// Their costs are for one unit of size, and their capacities are shared.
    pub lanes: Option<&'a shape::LaneList<RON>>,
    pub cost_per_km: Option<f64>,
    pub pack: Option<f64>,
    pub size: f64,
}

struct Conversion<'a> {
    file: &'a str,
    log: &'a mut Log,
    builder: ProblemBuilder,
    sources: Names,
    destinations: Names,
    /// The lanes of the file that were not given to the builder, or `None` for `costs`.
    skipped: Option<Vec<usize>>,
}

#[inline(never)]
pub(super) fn convert<const RON: bool>(
    shape: shape::Problem<RON>,
    file: &str,
    options: &Options,
    inherited: Option<Inherited<RON>>,
    log: &mut Log,
) -> Result<Problem, Halt> {
    if !shape.size.is_absent() {
        log.fault(
            format_args!("{file}, size"),
            "only a product has a size, and there are no products or shared_limits",
        );
    }
    shape.strays.report(file, log);
    let mut builder = Problem::builder();
    if let Some(name) = (!shape.name.is_absent())
        .then(|| shape.name.text(format_args!("{file}, name"), log))
        .flatten()
    {
        builder.name(name);
    }
    builder.ship_all_stock(
        shape.ship_all_stock.flag(format_args!("{file}, ship_all_stock"), log)
            || options.ship_all_stock,
    );
    builder.whole_units(
        shape.whole_units.flag(format_args!("{file}, whole_units"), log) || options.whole_units,
    );
    let mut figure = |own: &Value, given: Option<f64>, field: &str| {
        given.or(own.optional(format_args!("{file}, {field}"), log))
    };
    figure(&shape.pack, options.pack, "pack")
        .or(inherited.and_then(|all| all.pack))
        .inspect(|&pack| _ = builder.pack(pack));
    let cost_per_km = figure(&shape.cost_per_km, options.cost_per_km, "cost_per_km");
    let inherited = inherited
        .filter(|_| shape.lanes.is_none() && shape.costs.is_none() && cost_per_km.is_none());
    let cost_per_km = cost_per_km.or(inherited.and_then(|all| Some(all.cost_per_km? * all.size)));
    cost_per_km.inspect(|&cost| _ = builder.cost_per_km(cost));
    let mut this = Conversion {
        file,
        log,
        builder,
        sources: Names::default(),
        destinations: Names::default(),
        skipped: None,
    };
    this.sources(shape.sources);
    this.destinations(shape.destinations);
    let has_spreads = shape.cost_sds.is_some() || shape.cost_variances.is_some();
    let mut is_open = Vec::new();
    match (shape.lanes, shape.costs) {
        (Some(lanes), None) if !has_spreads => {
            report_faulty(&lanes, file, this.log);
            this.lanes(&lanes, None)
        }
        (None, None)
            if let Some(Inherited { lanes: Some(lanes), size, .. }) =
                inherited.filter(|_| !has_spreads) =>
        {
            this.lanes(lanes, Some(size))
        }
        (None, Some(costs)) => is_open = this.costs(costs, shape.cost_sds, shape.cost_variances),
        (None, None) if cost_per_km.is_some() && !has_spreads => {}
        (None, None) => this.log.add(
            Fault::new(file, "it has neither lanes nor costs")
                .advise("give one of them, or coordinates and a cost_per_km"),
        ),
        _ => this.log.add(
            Fault::new(file, "it has lanes and also costs, cost_sds or cost_variances")
                .advise("keep one form"),
        ),
    }
    if let Some(scenarios) = shape.scenarios {
        this.scenarios(scenarios);
    }
    if let Some(matrix) = shape.correlation.and_then(|matrix| this.matrix(matrix.0, "correlation"))
    {
        this.builder.correlation(matrix);
    }
    match shape.compensation {
        Some(compensation) => this.compensation(compensation, options.scope),
        None if options.scope.is_some() => {
            this.log.fault(Setting::new("scope"), "there is no compensation matrix")
        }
        None => {}
    }
    let Conversion { log, mut builder, sources, destinations, skipped, .. } = this;
    builder.build().map_err(|invalid| {
        log.add_invalid(&invalid, |place, field| {
            match (place, &skipped) {
                (Place::Problem, _)
                    if field == "pack" && options.pack.is_some()
                        || field == "cost_per_km" && options.cost_per_km.is_some() =>
                {
                    return Setting::new(field).locate();
                }
                (Place::Lane(_), None) if is_open.is_empty() => format!("{file}, cost_per_km"),
                (Place::Source(i), _) => {
                    format!("{}, {field}", named(file, "sources", i, sources.get(i)))
                }
                (Place::Destination(j), _) => {
                    format!("{}, {field}", named(file, "destinations", j, destinations.get(j)))
                }
                (Place::Lane(at), Some(skipped)) => {
                    format!(
                        "{}, lanes[{}], {field}",
                        inherited.map_or(file, |all| all.file),
                        position(at, skipped)
                    )
                }
                (Place::Lane(at), None) => {
                    let (at, n) = (nth_open(at, &is_open), destinations.len());
                    format!("{file}, {field}s[{}][{}]", at / n, at % n)
                }
                (Place::Scenario(at), _) => format!("{file}, scenarios.{field}[{at}]"),
                _ => format!("{file}, {field}"),
            }
            .locate()
        });
        Halt::Logged
    })
}

/// Where the `at`th entry that was kept stood, given those skipped in ascending order.
fn position(at: usize, skipped: &[usize]) -> usize {
    skipped.iter().fold(at, |at, &skipped| at + usize::from(skipped <= at))
}

fn nth_open(at: usize, is_open: &[bool]) -> usize {
    is_open.iter().enumerate().filter(|entry| *entry.1).nth(at).map_or(0, |entry| entry.0)
}

fn named(file: &str, list: &str, at: usize, name: &str) -> impl Display {
    std::fmt::from_fn(move |f| write!(f, "{file}, {list}[{at}] {}", quoted(name)))
}

/// Either coordinate needs the other.
fn location(
    [latitude, longitude]: [Value; 2],
    place: &dyn Display,
    log: &mut Log,
) -> Option<Location> {
    let mut number =
        |value: &Value, field: &str| value.number(format_args!("{place}, {field}"), log);
    (!latitude.is_absent() || !longitude.is_absent())
        .then(|| Location::new(number(&latitude, "latitude"), number(&longitude, "longitude")))
}

pub(super) fn report_faulty<const RON: bool>(
    list: &shape::LaneList<RON>,
    file: &str,
    log: &mut Log,
) {
    for (at, lane) in &list.faulty {
        let place = format!("{file}, lanes[{at}]");
        lane.strays.report(&place, log);
        lane.from.text(format_args!("{place}, from"), log);
        lane.to.text(format_args!("{place}, to"), log);
        lane.cost.number(format_args!("{place}, cost"), log);
        spread(&lane.cost_sd, &lane.cost_variance, &format_args!("{place}, cost_"), log);
        lane.capacity.optional(format_args!("{place}, capacity"), log);
        lane.gain.optional(format_args!("{place}, gain"), log);
        (!lane.mode.is_absent()).then(|| lane.mode.text(format_args!("{place}, mode"), log));
    }
}

impl Conversion<'_> {
    fn name(&mut self, name: &Value, list: &str, at: usize) -> String {
        name.text(format_args!("{}, {list}[{at}], name", self.file), self.log)
            .map_or_else(|| format!("number {}", at + 1), Into::into)
    }

    fn sources<const RON: bool>(&mut self, sources: Vec<shape::Source<RON>>) {
        let names: Vec<_> = sources
            .iter()
            .enumerate()
            .map(|(i, source)| self.name(&source.name, "sources", i))
            .collect();
        self.sources = Names::of(names.iter().map(String::as_str));
        for (i, (source, name)) in sources.into_iter().zip(&names).enumerate() {
            let place = named(self.file, "sources", i, name);
            source.strays.report(&place, self.log);
            let stock = source.stock.number(format_args!("{place}, stock"), self.log);
            let mut built = Source::new(name, stock);
            let mut optional = |value: Value, field: &str| {
                value.optional(format_args!("{place}, {field}"), self.log)
            };
            built.leftover_cost = optional(source.leftover_cost, "leftover_cost").unwrap_or(0.0);
            built.unit_cost = optional(source.unit_cost, "unit_cost").unwrap_or(0.0);
            built.throughput = optional(source.throughput, "throughput");
            built.location = location([source.latitude, source.longitude], &place, self.log);
            self.builder.source(built);
        }
    }

    fn destinations<const RON: bool>(&mut self, destinations: Vec<shape::Destination<RON>>) {
        let names: Vec<_> = destinations
            .iter()
            .enumerate()
            .map(|(j, destination)| self.name(&destination.name, "destinations", j))
            .collect();
        self.destinations = Names::of(names.iter().map(String::as_str));
        for (j, (given, name)) in destinations.into_iter().zip(&names).enumerate() {
            let (place, mut destination) =
                (named(self.file, "destinations", j, name), Destination::new(name));
            given.strays.report(&place, self.log);
            destination.demand =
                given.demand.map(|given| demand(given, &format_args!("{place}, demand"), self.log));
            let mut optional = |value: Value, field: &str| {
                value.optional(format_args!("{place}, {field}"), self.log)
            };
            destination.shortage_cost = optional(given.shortage_cost, "shortage_cost");
            destination.surplus_cost = optional(given.surplus_cost, "surplus_cost").unwrap_or(0.0);
            destination.on_hand = optional(given.on_hand, "on_hand").unwrap_or(0.0);
            destination.min_service = optional(given.min_service, "min_service");
            destination.max_delivery = optional(given.max_delivery, "max_delivery");
            destination.location = location([given.latitude, given.longitude], &place, self.log);
            self.builder.destination(destination);
        }
    }

    /// With a `size`, they are the lanes beside the products.
    fn lanes<const RON: bool>(&mut self, list: &shape::LaneList<RON>, size: Option<f64>) {
        let (file, log) = (self.file, &mut *self.log);
        let mut ends = vec![("", [None; 2]); list.names.len()];
        for (name, &at) in &list.names {
            ends[at as usize] =
                (name, [&self.sources, &self.destinations].map(|names| names.find_exact(name)));
        }
        let (mut extras, mut skipped) = (list.extras.iter().peekable(), Vec::new());
        let mut modes = list.modes.iter().peekable();
        for (at, &(from, to, cost)) in list.lanes.iter().enumerate() {
            let extras = extras
                .next_if(|extras| extras.0 as usize == at)
                .map_or([f64::NAN; 3], |extras| extras.1);
            let mode = modes
                .next_if(|mode| mode.0 as usize == at)
                .map_or("", |mode| ends[mode.1 as usize].0);
            let mut end = |name: u32, side: usize| {
                let (name, found) = ends.get(name as usize)?;
                let found = site(side, |list| found[list]);
                if found.is_none() && size.is_none() {
                    let (field, names, kind) = [
                        ("from", &self.sources, "source"),
                        ("to", &self.destinations, "destination"),
                    ][side];
                    log.fault(
                        format_args!("{file}, lanes[{at}], {field}"),
                        names.unknown(name, kind),
                    );
                }
                found
            };
            let (Some(from), Some(to)) = (end(from, 0), end(to, 1)) else {
                skipped.push(at);
                continue;
            };
            let mut lane = Lane::between(from, to, cost);
            for (field, extra) in
                [&mut lane.cost_sd, &mut lane.capacity, &mut lane.gain].into_iter().zip(extras)
            {
                *field = if extra.is_nan() { *field } else { extra };
            }
            if let Some(size) = size {
                (lane.cost, lane.cost_sd, lane.capacity) =
                    (cost * size, lane.cost_sd * size, f64::INFINITY);
            }
            self.builder.lane_by(mode, lane);
        }
        self.skipped = Some(skipped);
    }

    /// Returns whether each entry of the grid is an open lane.
    fn costs(
        &mut self,
        costs: Vec<Numbers>,
        sds: Option<Vec<Numbers>>,
        variances: Option<Vec<Numbers>>,
    ) -> Vec<bool> {
        if sds.is_some() && variances.is_some() {
            self.log.add(
                Fault::new(self.file, "it has both cost_sds and cost_variances")
                    .advise("keep one of them"),
            );
        }
        let sds = sds.and_then(|rows| self.grid(rows, "cost_sds"));
        let variances = variances.and_then(|rows| self.grid(rows, "cost_variances"));
        let mut is_open = Vec::new();
        for (i, row) in self.grid(costs, "costs").into_iter().flatten().enumerate() {
            is_open.extend(row.iter().map(|cost| !cost.is_nan()));
            for (j, &cost) in row.iter().enumerate().filter(|entry| !entry.1.is_nan()) {
                let [sd, variance] = [&sds, &variances].map(|rows| {
                    rows.as_ref().map(|rows| rows[i][j]).filter(|value| !value.is_nan())
                });
                if let Some(variance) = variance.filter(|&variance| variance < 0.0) {
                    self.log.fault(
                        format_args!("{}, cost_variances[{i}][{j}]", self.file),
                        format_args!("{variance} is negative; a variance is 0 or more"),
                    );
                }
                self.builder.lane(
                    Lane::new(i, j, cost).cost_sd(sd.or(variance.map(f64::sqrt)).unwrap_or(0.0)),
                );
            }
        }
        is_open
    }

    fn grid(&mut self, rows: Vec<Numbers>, field: &str) -> Option<Vec<Vec<f64>>> {
        let is_whole = self.has_shape(&rows, field, self.sources.len(), "sources");
        let rows = rows
            .into_iter()
            .enumerate()
            .map(|(i, row)| row.with_gaps(format_args!("{}, {field}[{i}]", self.file), self.log))
            .collect();
        is_whole.then_some(rows)
    }

    fn has_shape(&mut self, rows: &[Numbers], field: &str, height: usize, of: &str) -> bool {
        let (file, n) = (self.file, self.destinations.len());
        if rows.len() != height {
            self.log.fault(
                format_args!("{file}, {field}"),
                format_args!("it has {} rows, but there are {height} {of}", rows.len()),
            );
        }
        for (i, row) in rows.iter().enumerate().filter(|row| row.1.values.len() != n) {
            self.log.fault(
                format_args!("{file}, {field}[{i}]"),
                format_args!("it has {} entries, but there are {n} destinations", row.values.len()),
            );
        }
        rows.len() == height && rows.iter().all(|row| row.values.len() == n)
    }

    fn scenarios<const RON: bool>(&mut self, scenarios: shape::Scenarios<RON>) {
        let (place, count) = (format!("{}, scenarios", self.file), scenarios.demand.len());
        scenarios.strays.report(&place, self.log);
        let weights = scenarios
            .weights
            .map(|weights| weights.complete(format_args!("{place}.weights"), self.log));
        if count == 0 {
            self.log.add(
                Fault::new(format_args!("{place}.demand"), "it has no rows")
                    .advise("give a row for each scenario"),
            );
        } else if let Some(weights) = weights.as_ref().filter(|weights| weights.len() != count) {
            self.log.fault(
                format_args!("{place}.weights"),
                format_args!("there are {} of them for {count} scenarios", weights.len()),
            );
        }
        for (at, row) in scenarios.demand.into_iter().enumerate() {
            let weight =
                weights.as_ref().and_then(|weights| weights.get(at).copied()).unwrap_or(1.0);
            self.builder
                .scenario(&row.complete(format_args!("{place}.demand[{at}]"), self.log), weight);
        }
    }

    fn compensation<const RON: bool>(
        &mut self,
        given: shape::Compensation<RON>,
        scope: Option<Scope>,
    ) {
        let place = format!("{}, compensation", self.file);
        given.strays.report(&place, self.log);
        if given.matrix.is_none() {
            self.log.fault(format_args!("{place}.matrix"), "it is missing");
        }
        let stated = given.scope.map_or(Ok(0), |scope| scope.0).unwrap_or_else(|name| {
            self.log
                .fault(format_args!("{place}.scope"), Key(shape::SCOPES).unknown(&name, "scope"));
            0
        });
        let surplus_matrix = given
            .surplus_matrix
            .and_then(|matrix| self.matrix(matrix, "compensation.surplus_matrix"));
        if let Some(matrix) =
            given.matrix.and_then(|matrix| self.matrix(matrix, "compensation.matrix"))
        {
            let mut compensation = Compensation::new(matrix)
                .scope(scope.unwrap_or([Scope::Affected, Scope::All][stated]));
            compensation.surplus_matrix = surplus_matrix;
            self.builder.compensation(compensation);
        }
    }

    fn matrix<const RON: bool>(
        &mut self,
        matrix: shape::Matrix<RON>,
        field: &str,
    ) -> Option<Matrix> {
        let (place, n) = (format!("{}, {field}", self.file), self.destinations.len());
        let matrix = match matrix {
            shape::Matrix::Dense(rows) => {
                let is_square = self.has_shape(&rows, field, n, "destinations");
                let rows: Vec<_> = rows
                    .into_iter()
                    .enumerate()
                    .map(|(i, row)| row.complete(format_args!("{place}[{i}]"), self.log))
                    .collect();
                (is_square && !rows.iter().flatten().any(|value| value.is_nan()))
                    .then(|| Matrix::from_rows(&rows))?
            }
            shape::Matrix::Sparse(entries) => {
                let (mut seen, mut kept) = (HashSet::default(), Vec::new());
                for (at, entry) in entries.iter().enumerate() {
                    entry.strays.report(format_args!("{place}[{at}]"), self.log);
                    let value = entry.value.number(format_args!("{place}[{at}], value"), self.log);
                    let ends =
                        [(&entry.row, "row"), (&entry.column, "column")].map(|(name, field)| {
                            let name =
                                name.text(format_args!("{place}[{at}], {field}"), self.log)?;
                            let found = self.destinations.find_exact(name);
                            if found.is_none() {
                                self.log.fault(
                                    format_args!("{place}[{at}], {field}"),
                                    self.destinations.unknown(name, "destination"),
                                );
                            }
                            found
                        });
                    match ends {
                        [Some(i), Some(j)] if !seen.insert((i, j)) => self.log.fault(
                            format_args!("{place}[{at}]"),
                            "this row and column are listed twice",
                        ),
                        [Some(i), Some(j)] if !value.is_nan() => kept.push((i, j, value)),
                        _ => {}
                    }
                }
                crate::format::over_identity(n, kept, field == "correlation")
            }
        };
        matrix.inspect_err(|error| self.log.fault(&place, error)).ok()
    }
}
