//! The problem as a linear program, built apart from the solver's own so that each checks the other.
//!
//! No row or column is kept. Each is made when it is visited, so a program takes no more memory than its demands.

use std::io;

use hedgeflow_model::{
    Coupling, Distribution, Lane, Problem, Products, RiskAversion, Scenarios, Site,
};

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

/// The name of a row or a column, such as `G2P14_3`. It has at most four numbers, each below 2³².
#[derive(Clone, Copy)]
pub(super) struct Name {
    bytes: [u8; 48],
    length: usize,
}

impl Name {
    const EMPTY: Self = Self { bytes: [0; 48], length: 0 };

    fn with(mut self, text: &str) -> Self {
        self.bytes[self.length..][..text.len()].copy_from_slice(text.as_bytes());
        Self { length: self.length + text.len(), ..self }
    }

    /// Followed by `letters`, and by a position as counted from 1.
    pub fn then(self, letters: &str, at: usize) -> Self {
        self.with(letters).with(itoa::Buffer::new().format(at + 1))
    }

    /// What starts each name of a product, if there are products.
    pub fn of_product(products: Option<&Products>, at: usize) -> Self {
        products.map_or(Self::EMPTY, |_| Self::EMPTY.then("G", at))
    }
}

impl AsRef<[u8]> for Name {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

pub(super) struct Row {
    pub name: Name,
    /// `E`, `L` or `G`.
    pub relation: &'static str,
    pub limit: f64,
}

pub(super) struct Column<'a> {
    pub name: Name,
    pub cost: f64,
    pub entries: &'a [(Name, f64)],
    pub least: f64,
    pub most: f64,
    pub is_integer: bool,
}

impl<'a> Column<'a> {
    fn new(name: Name, cost: f64, entries: &'a [(Name, f64)]) -> Self {
        Self { name, cost, entries, least: 0.0, most: f64::INFINITY, is_integer: false }
    }
}

pub(super) type VisitRow<'a> = &'a mut dyn FnMut(Row) -> io::Result<()>;
pub(super) type VisitColumn<'a> = &'a mut dyn FnMut(Column) -> io::Result<()>;

/// The demands that one product's second stage meets.
#[derive(Clone, Copy)]
pub(super) enum Outcomes<'a> {
    /// With a diagonal matrix: each destination's own, which come from this sample where they are not finite.
    Marginal(Option<&'a Scenarios>),
    /// Every destination's together, with these probabilities.
    Joint(&'a Scenarios, &'a [f64]),
    /// The mean alone, which the core of SMPS holds.
    Mean,
}

/// One product's demands in a joint scenario. Fixed demand may list only one.
pub(super) fn joint_demand(own: &Scenarios, scenario: usize) -> &[f64] {
    own.demand(scenario.min(own.count() - 1))
}

/// One outcome of the demand at a run of destinations.
struct Outcome<'a> {
    /// Its position, unless it is the mean.
    at: Option<usize>,
    probability: f64,
    first: usize,
    demands: &'a [f64],
}

/// The rows of the second stage that hold one destination's demand: the letter that starts the
/// name, and the sign of its demand, net of stock on hand, on the right.
///
/// ```text
/// with a diagonal matrix:  D + P − M = demand − on hand          with any other:  B P + D ≥ demand − on hand ≥ D − B M
/// ```
pub(super) fn demand_rows(problem: &Problem) -> &'static [(&'static str, f64)] {
    if problem.coupling() == Coupling::Separable {
        &[("B", 1.0)]
    } else {
        &[("U", 1.0), ("O", -1.0)]
    }
}

/// The programs of all the products as one, with every first stage before any second.
///
/// A `tail` puts the second stages, each at its full cost `Q`, in Rockafellar and Uryasev's form. The first stage's
/// cost is the same in every scenario, so it stays as it is.
///
/// ```text
/// (1 − w) Σ p Q + w (EDGE + Σ p Z / (1 − level)),   with   Z + EDGE − Q ≥ 0
/// ```
pub(super) struct Program<'a> {
    pub problems: &'a [&'a Problem],
    pub products: Option<&'a Products>,
    /// For each product.
    pub outcomes: Vec<Outcomes<'a>>,
    /// The aversion to risk, and the probabilities of the joint scenarios.
    pub tail: Option<(RiskAversion, &'a [f64])>,
}

fn tail_row(scenario: usize) -> Name {
    Name::EMPTY.then("R", scenario)
}

impl Program<'_> {
    fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        (self.problems.iter().zip(&self.outcomes).enumerate()).map(|(at, (problem, &outcomes))| {
            Part {
                program: self,
                at,
                prefix: Name::of_product(self.products, at),
                problem,
                outcomes,
            }
        })
    }

    fn tail_probabilities(&self) -> &[f64] {
        self.tail.map_or(&[], |tail| tail.1)
    }

    pub fn first_rows(&self, visit: VisitRow) -> io::Result<()> {
        for (k, limit) in self.products.map_or(&[][..], Products::limits).iter().enumerate() {
            visit(Row { name: Name::EMPTY.then("C", k), relation: "L", limit: limit.capacity })?;
        }
        self.parts().try_for_each(|part| part.first_rows(visit))
    }

    pub fn second_rows(&self, visit: VisitRow) -> io::Result<()> {
        self.parts().try_for_each(|part| part.second_rows(visit))?;
        (0..self.tail_probabilities().len())
            .try_for_each(|at| visit(Row { name: tail_row(at), relation: "G", limit: 0.0 }))
    }

    pub fn first_columns(&self, visit: VisitColumn) -> io::Result<()> {
        self.parts().try_for_each(|part| part.first_columns(visit))?;
        let Some((aversion, probabilities)) = self.tail else { return Ok(()) };
        let entries: Vec<_> = (0..probabilities.len()).map(|at| (tail_row(at), 1.0)).collect();
        let edge = Column::new(Name::EMPTY.with("EDGE"), aversion.weight(), &entries);
        visit(Column { least: f64::NEG_INFINITY, ..edge })
    }

    /// Each lies between 0 and infinity, and none is an integer.
    pub fn second_columns(&self, visit: VisitColumn) -> io::Result<()> {
        self.parts().try_for_each(|part| part.second_columns(visit))?;
        let Some((aversion, probabilities)) = self.tail else { return Ok(()) };
        probabilities.iter().enumerate().try_for_each(|(at, probability)| {
            let cost = aversion.weight() * probability / (1.0 - aversion.level());
            visit(Column::new(Name::EMPTY.then("Z", at), cost, &[(tail_row(at), 1.0)]))
        })
    }
}

/// One product's rows and columns.
struct Part<'a> {
    program: &'a Program<'a>,
    at: usize,
    prefix: Name,
    problem: &'a Problem,
    outcomes: Outcomes<'a>,
}

impl Part<'_> {
    fn name(&self, letters: &str, place: usize, outcome: Option<usize>) -> Name {
        let name = self.prefix.then(letters, place);
        outcome.map_or(name, |at| name.then("_", at))
    }

    /// As [`KEY`] and [`NETWORK_KEY`] say.
    fn lane_name(&self, at: usize, lane: &Lane) -> Name {
        let from = if lane.origin() == Site::Source(lane.from) { "X" } else { "XD" };
        let to = if lane.end() == Site::Source(lane.to) { "_S" } else { "_" };
        let joining = self.problem.lanes().joining(lane.origin(), lane.end());
        let name = self.prefix.then(from, lane.from).then(to, lane.to);
        if joining.len() > 1 { name.then("_", at - joining.start) } else { name }
    }

    fn first_rows(&self, visit: VisitRow) -> io::Result<()> {
        let (sources, n) =
            (self.problem.sources().iter().enumerate(), self.problem.destinations().len());
        let stocks = sources.clone().map(|(i, source)| ("S", i, "E", source.stock));
        let arrivals = (0..n).map(|j| ("A", j, "E", 0.0));
        let throughputs = sources.filter_map(|(i, source)| Some(("T", i, "L", source.throughput?)));
        let duties = (0..n).map(|j| ("L", j, "G", self.problem.delivery_range(j).0));
        let all = stocks.chain(arrivals).chain(throughputs).chain(duties.filter(|row| row.3 > 0.0));
        all.into_iter().try_for_each(|(letter, at, relation, limit)| {
            visit(Row { name: self.name(letter, at, None), relation, limit })
        })
    }

    fn first_columns(&self, visit: VisitColumn) -> io::Result<()> {
        let (problem, mut entries) = (self.problem, Vec::new());
        let (is_integer, pack) = (problem.pack().is_some(), problem.pack().unwrap_or(1.0));
        // A source's row counts what leaves it, and a destination's what arrives.
        let entry = |site: Site, arrives: f64| match site {
            Site::Source(i) => (self.name("S", i, None), -arrives),
            Site::Destination(j) => (self.name("A", j, None), arrives),
        };
        for (at, lane) in problem.lanes().iter().enumerate() {
            entries.clear();
            entries.extend([entry(lane.origin(), -pack), entry(lane.end(), pack * lane.gain)]);
            if let Site::Source(i) = lane.origin() {
                entries.extend(
                    problem.sources()[i].throughput.map(|_| (self.name("T", i, None), pack)),
                );
            }
            if let Some(all) = self.program.products {
                let room = all.products()[self.at].size * pack;
                let limits = all.limits_on(self.at, at).iter();
                entries.extend(limits.map(|&k| (Name::EMPTY.then("C", k as usize), room)));
            }
            let most =
                if is_integer { (lane.capacity / pack + 1e-9).floor() } else { lane.capacity };
            let column =
                Column::new(self.lane_name(at, &lane), pack * problem.cost_of(&lane), &entries);
            visit(Column { most, is_integer, ..column })?;
        }
        for (i, source) in
            problem.sources().iter().enumerate().filter(|_| !problem.ship_all_stock())
        {
            let (name, row) = (self.name("K", i, None), self.name("S", i, None));
            visit(Column::new(name, source.leftover_cost, &[(row, 1.0)]))?;
        }
        for j in 0..problem.destinations().len() {
            let (least, most) = problem.delivery_range(j);
            entries.clear();
            entries.push((self.name("A", j, None), -1.0));
            entries.extend((least > 0.0).then(|| (self.name("L", j, None), 1.0)));
            let count = match self.outcomes {
                Outcomes::Marginal(sample) => Some(self.own_outcomes(j, sample).len()),
                Outcomes::Joint(_, probabilities) => Some(probabilities.len()),
                Outcomes::Mean => None,
            };
            for at in (0..count.unwrap_or(1)).map(|at| count.map(|_| at)) {
                let rows = demand_rows(problem).iter();
                entries.extend(rows.map(|&(letter, sign)| (self.name(letter, j, at), sign)));
            }
            let column = Column::new(self.name("D", j, None), 0.0, &entries);
            visit(Column { least: least.min(0.0), most, ..column })?;
        }
        Ok(())
    }

    /// Each `(demand, probability)` at one destination.
    fn own_outcomes(&self, j: usize, sample: Option<&Scenarios>) -> Vec<(f64, f64)> {
        let finite = self.problem.marginals()[j].outcomes();
        finite.or_else(|| sample?.marginal(j).outcomes()).unwrap_or_default()
    }

    fn each_outcome(&self, visit: &mut dyn FnMut(Outcome) -> io::Result<()>) -> io::Result<()> {
        match self.outcomes {
            Outcomes::Marginal(sample) => {
                (0..self.problem.destinations().len()).try_for_each(|j| {
                    let mut own = self.own_outcomes(j, sample).into_iter().enumerate();
                    own.try_for_each(|(at, (demand, probability))| {
                        visit(Outcome { at: Some(at), probability, first: j, demands: &[demand] })
                    })
                })
            }
            Outcomes::Joint(all, probabilities) => {
                probabilities.iter().enumerate().try_for_each(|(at, &probability)| {
                    let demands = joint_demand(all, at);
                    visit(Outcome { at: Some(at), probability, first: 0, demands })
                })
            }
            Outcomes::Mean => {
                let means: Vec<_> =
                    self.problem.marginals().iter().map(Distribution::mean).collect();
                visit(Outcome { at: None, probability: 1.0, first: 0, demands: &means })
            }
        }
    }

    fn second_rows(&self, visit: VisitRow) -> io::Result<()> {
        let (problem, rows) = (self.problem, demand_rows(self.problem));
        let relation = if rows.len() == 1 { "E" } else { "G" };
        self.each_outcome(&mut |outcome| {
            for &(letter, sign) in rows {
                for (j, demand) in (outcome.first..).zip(outcome.demands) {
                    let limit = sign * (demand - problem.destinations()[j].on_hand);
                    visit(Row { name: self.name(letter, j, outcome.at), relation, limit })?;
                }
            }
            Ok(())
        })
    }

    fn second_columns(&self, visit: VisitColumn) -> io::Result<()> {
        let (problem, mut entries) = (self.problem, Vec::new());
        // An action at `j`, with its price and its `(destination, factor)` in the rows of one letter.
        let mut action =
            |outcome: &Outcome, [own, row]: [&str; 2], j, price: f64, terms: &[(usize, f64)]| {
                entries.clear();
                entries.extend(
                    terms.iter().map(|&(i, factor)| (self.name(row, i, outcome.at), factor)),
                );
                let mut weight = outcome.probability;
                if let Some((aversion, _)) = self.program.tail {
                    entries.push((tail_row(outcome.at.unwrap_or(0)), -price));
                    weight *= 1.0 - aversion.weight();
                }
                visit(Column::new(self.name(own, j, outcome.at), weight * price, &entries))
            };
        let Some(compensation) =
            problem.compensation().filter(|_| problem.coupling() != Coupling::Separable)
        else {
            return self.each_outcome(&mut |outcome| {
                (outcome.first..outcome.first + outcome.demands.len()).try_for_each(|j| {
                    let (short, over) = problem.unit_costs(j);
                    action(&outcome, ["P", "B"], j, short, &[(j, 1.0)])?;
                    action(&outcome, ["M", "B"], j, over, &[(j, -1.0)])
                })
            });
        };
        let [short, over] = compensation.matrices().map(|matrix| {
            let mut columns = vec![Vec::new(); matrix.size()];
            matrix.for_each_entry(|i, j, value| columns[j].push((i, value)));
            columns
        });
        self.each_outcome(&mut |outcome| {
            let mut places = problem.destinations().iter().enumerate();
            places.clone().try_for_each(|(j, own)| {
                action(&outcome, ["P", "U"], j, own.shortage_cost.unwrap_or(0.0), &short[j])
            })?;
            places.try_for_each(|(j, own)| {
                action(&outcome, ["M", "O"], j, own.surplus_cost, &over[j])
            })
        })
    }
}
