//! The problem as a linear program, built apart from the solver's own so that each checks the other.

use hedgeflow_model::{Coupling, Lane, Problem, Products, RiskAversion, SharedLimit, Site, Source};

/// What the names in the files stand for.
pub(super) const KEY: &str = "\
* Xi_j ships from source i to destination j, Ki stays at source i, and Dj arrives at j.
* Pj makes up a shortage and Mj clears a surplus; _s is the outcome.
";

/// What is made least.
pub(super) fn goal(aversion: Option<RiskAversion>) -> String {
    aversion.map_or("* Minimise COST, which is the expected cost with nothing left out.\n".into(), |own| {
        format!(
            "* Minimise COST, which is (1 - w) x the mean + w x the CVaR of the whole cost.\n\
             * w = {}, and the level is {}.\n\
             * The second stage's tail starts at EDGE, and Zs is how far outcome s passes it (row Rs).\n",
            own.weight(),
            own.level()
        )
    })
}

/// What more there is to say where lanes join other places, or have modes.
pub(super) const NETWORK_KEY: &str = "\
* XDi_j leaves destination i, Xi_Sj reaches source j, and Dj is net of departures.
* A last _k tells lanes between two places apart, in order of mode.
";

/// And where there are products.
pub(super) const PRODUCT_KEY: &str = "\
* Each name of product p starts with Gp, and Ck is the shared limit k.
";

pub(super) struct Row {
    pub name: String,
    pub relation: char,
    pub limit: f64,
}

pub(super) struct Column {
    pub name: String,
    pub cost: f64,
    pub entries: Vec<(usize, f64)>,
    pub least: f64,
    pub most: f64,
    pub is_integer: bool,
    /// The joint scenario that it belongs to.
    pub scenario: usize,
}

impl Column {
    fn new(name: String, cost: f64, entries: Vec<(usize, f64)>) -> Self {
        Self {
            name,
            cost,
            entries,
            least: 0.0,
            most: f64::INFINITY,
            is_integer: false,
            scenario: 0,
        }
    }
}

pub(super) struct Program<'a> {
    pub problem: &'a Problem,
    pub rows: Vec<Row>,
    pub columns: Vec<Column>,
    first_delivery: usize,
    /// How many columns and rows the first stage has.
    first_stage: [usize; 2],
}

/// The programs of all the products as one, with every first stage before any second.
pub(super) struct Whole {
    pub rows: Vec<Row>,
    pub columns: Vec<Column>,
    pub first_stage: [usize; 2],
}

/// What starts each name of a product, if there are products.
pub(super) fn prefix(products: Option<&Products>, product: usize) -> String {
    products.map_or(String::new(), |_| format!("G{}", product + 1))
}

impl Whole {
    pub fn join(programs: Vec<Program>, products: Option<&Products>) -> Self {
        let limit = |(k, limit): (usize, &SharedLimit)| Row {
            name: format!("C{}", k + 1),
            relation: 'L',
            limit: limit.capacity,
        };
        let limits = products.map_or(&[][..], Products::limits);
        let mut rows = [Vec::from_iter(limits.iter().enumerate().map(limit)), Vec::new()];
        let first_rows =
            limits.len() + programs.iter().map(|own| own.first_stage[1]).sum::<usize>();
        let mut columns = [Vec::new(), Vec::new()];
        for (at, program) in programs.into_iter().enumerate() {
            let (prefix, [own_columns, own_rows]) = (prefix(products, at), program.first_stage);
            let starts = [rows[0].len(), first_rows + rows[1].len() - own_rows];
            for (k, mut row) in program.rows.into_iter().enumerate() {
                row.name.insert_str(0, &prefix);
                rows[usize::from(k >= own_rows)].push(row);
            }
            for (k, mut column) in program.columns.into_iter().enumerate() {
                column.name.insert_str(0, &prefix);
                column
                    .entries
                    .iter_mut()
                    .for_each(|entry| entry.0 += starts[usize::from(entry.0 >= own_rows)]);
                // The lanes come first.
                if let Some(all) = products {
                    let room = all.products()[at].size * program.problem.pack().unwrap_or(1.0);
                    column
                        .entries
                        .extend(all.limits_on(at, k).iter().map(|&limit| (limit as usize, room)));
                }
                columns[usize::from(k >= own_columns)].push(column);
            }
        }
        let first_stage = [columns[0].len(), first_rows];
        Self {
            rows: rows.into_iter().flatten().collect(),
            columns: columns.into_iter().flatten().collect(),
            first_stage,
        }
    }

    /// Turns second stages, each at its full cost `Q`, into Rockafellar and Uryasev's form. The first stage's cost is
    /// the same in every scenario, so it stays as it is.
    ///
    /// ```text
    /// (1 − w) Σ p Q + w (EDGE + Σ p Z / (1 − level)),   with   Z + EDGE − Q ≥ 0
    /// ```
    pub fn weigh_tail(&mut self, aversion: RiskAversion, probabilities: &[f64]) {
        let (weight, first_row) = (aversion.weight(), self.rows.len());
        for column in &mut self.columns[self.first_stage[0]..] {
            column.entries.push((first_row + column.scenario, -column.cost));
            column.cost *= (1.0 - weight) * probabilities[column.scenario];
        }
        for (at, probability) in probabilities.iter().enumerate() {
            self.rows.push(Row { name: format!("R{}", at + 1), relation: 'G', limit: 0.0 });
            let cost = weight * probability / (1.0 - aversion.level());
            self.columns.push(Column::new(
                format!("Z{}", at + 1),
                cost,
                vec![(first_row + at, 1.0)],
            ));
        }
        let entries = (first_row..self.rows.len()).map(|row| (row, 1.0)).collect();
        let edge =
            Column { least: f64::NEG_INFINITY, ..Column::new("EDGE".into(), weight, entries) };
        self.columns.insert(self.first_stage[0], edge);
        self.first_stage[0] += 1;
    }
}

/// The rows of the second stage that hold one destination's demand: the letter that starts the
/// name, and the sign of its demand, net of stock on hand, on the right.
pub(super) fn demand_rows(problem: &Problem) -> &'static [(char, f64)] {
    if problem.coupling() == Coupling::Separable {
        &[('B', 1.0)]
    } else {
        &[('U', 1.0), ('O', -1.0)]
    }
}

/// As [`KEY`] and [`NETWORK_KEY`] say.
fn lane_name(problem: &Problem, at: usize, lane: &Lane) -> String {
    let from = if lane.origin() == Site::Source(lane.from) { "" } else { "D" };
    let to = if lane.end() == Site::Source(lane.to) { "S" } else { "" };
    let joining = problem.lanes().joining(lane.origin(), lane.end());
    let mode =
        if joining.len() > 1 { format!("_{}", at - joining.start + 1) } else { String::new() };
    format!("X{from}{}_{to}{}{mode}", lane.from + 1, lane.to + 1)
}

impl<'a> Program<'a> {
    pub fn first_stage(problem: &'a Problem) -> Self {
        let (mut this, m) = (
            Self {
                problem,
                rows: Vec::new(),
                columns: Vec::new(),
                first_delivery: 0,
                first_stage: [0; 2],
            },
            problem.sources().len(),
        );
        problem
            .sources()
            .iter()
            .enumerate()
            .for_each(|(i, source)| _ = this.row(format!("S{}", i + 1), 'E', source.stock));
        (1..=problem.destinations().len()).for_each(|j| _ = this.row(format!("A{j}"), 'E', 0.0));
        let throughput = |(i, source): (usize, &Source)| {
            source.throughput.map(|most| this.row(format!("T{}", i + 1), 'L', most))
        };
        let throughputs: Vec<_> = problem.sources().iter().enumerate().map(throughput).collect();
        for (at, lane) in problem.lanes().iter().enumerate() {
            let pack = problem.pack().unwrap_or(1.0);
            let most =
                problem.pack().map_or(lane.capacity, |pack| (lane.capacity / pack + 1e-9).floor());
            // A source's row counts what leaves it, and a destination's what arrives.
            let entry = |site: Site, arrives: f64| {
                (site.among(m), if site.among(m) < m { -arrives } else { arrives })
            };
            let mut entries =
                vec![entry(lane.origin(), -pack), entry(lane.end(), pack * lane.gain)];
            entries.extend(
                throughputs.get(lane.origin().among(m)).and_then(|&row| Some((row?, pack))),
            );
            let column =
                this.column(lane_name(problem, at, &lane), pack * problem.cost_of(&lane), entries);
            (column.most, column.is_integer) = (most, problem.pack().is_some());
        }
        for (i, source) in
            problem.sources().iter().enumerate().filter(|_| !problem.ship_all_stock())
        {
            this.column(format!("K{}", i + 1), source.leftover_cost, vec![(i, 1.0)]);
        }
        this.first_delivery = this.columns.len();
        for j in 0..problem.destinations().len() {
            let ((least, most), mut entries) = (problem.delivery_range(j), vec![(m + j, -1.0)]);
            entries
                .extend((least > 0.0).then(|| (this.row(format!("L{}", j + 1), 'G', least), 1.0)));
            let column = this.column(format!("D{}", j + 1), 0.0, entries);
            (column.least, column.most) = (least.min(0.0), most);
        }
        this.first_stage = [this.columns.len(), this.rows.len()];
        this
    }

    fn row(&mut self, name: String, relation: char, limit: f64) -> usize {
        self.rows.push(Row { name, relation, limit });
        self.rows.len() - 1
    }

    fn column(&mut self, name: String, cost: f64, entries: Vec<(usize, f64)>) -> &mut Column {
        self.columns.push_mut(Column::new(name, cost, entries))
    }

    /// With a diagonal matrix: `D + P − M = demand − on hand`, for one outcome at one destination.
    pub fn add_balance(&mut self, j: usize, suffix: &str, demand: f64, probability: f64) {
        let (short, over) = self.problem.unit_costs(j);
        let row = self.row(
            format!("B{}{suffix}", j + 1),
            'E',
            demand - self.problem.destinations()[j].on_hand,
        );
        self.columns[self.first_delivery + j].entries.push((row, 1.0));
        self.column(format!("P{}{suffix}", j + 1), probability * short, vec![(row, 1.0)]);
        self.column(format!("M{}{suffix}", j + 1), probability * over, vec![(row, -1.0)]);
    }

    /// One outcome at every destination. With coupling: `B P + D ≥ demand − on hand ≥ D − B M`.
    pub fn add_scenario(&mut self, suffix: &str, demand: &[f64], probability: f64) {
        let problem = self.problem;
        let Some(compensation) =
            problem.compensation().filter(|_| problem.coupling() != Coupling::Separable)
        else {
            return demand
                .iter()
                .enumerate()
                .for_each(|(j, &demand)| self.add_balance(j, suffix, demand, probability));
        };
        for (matrix, &(letter, sign)) in
            compensation.matrices().into_iter().zip(demand_rows(problem))
        {
            let (first_row, first_column) = (self.rows.len(), self.columns.len());
            for (j, destination) in problem.destinations().iter().enumerate() {
                let row = self.row(
                    format!("{letter}{}{suffix}", j + 1),
                    'G',
                    sign * (demand[j] - destination.on_hand),
                );
                self.columns[self.first_delivery + j].entries.push((row, sign));
                let (action, price) = if sign > 0.0 {
                    ('P', destination.shortage_cost.unwrap_or(0.0))
                } else {
                    ('M', destination.surplus_cost)
                };
                self.column(format!("{action}{}{suffix}", j + 1), probability * price, Vec::new());
            }
            matrix.for_each_entry(|i, j, value| {
                self.columns[first_column + j].entries.push((first_row + i, value))
            });
        }
    }
}
