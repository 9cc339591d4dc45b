//! The result for several products, which stays short however many there are: the totals, then the
//! limits that bind, then the products that suffer most.

use hedgeflow_model::{Distribution, Problem, Products, SharedLimit};
use hedgeflow_optimizer::{ProductsSolution, ProductsSummary};

use crate::charts::{self, Chart};
use crate::format::{self, amount, count};
use crate::frontier;
use crate::html::{MOST_ROWS, Page};
use crate::tables::{self, Column, Table, table};
use crate::text::{CUT, joined, lines};
use crate::words::{self, Goal, Run};

/// A table shows this many limits or products, and a chart the second number.
const MOST: (usize, usize) = (20, 10);
/// A limit that is used to within this share of it is full.
const FULL: f64 = 1e-6;

/// The plans' costs, the limits that bind, the products that suffer most, and the largest shipments.
pub fn products_text(summary: &ProductsSummary) -> String {
    let (ranked, goal) = (Ranked::of(summary), Goal::of_products(summary));
    let tables = ranked.tables();
    let title = summary.products().name().map(|name| format::name(name, 200)).into_iter().collect();
    let headed =
        tables.iter().map(|(heading, table)| [vec![heading.to_string()], lines(table)].concat());
    let mut footer = legend(summary, &tables);
    footer.extend(tables.iter().any(|table| table.1.summed > 0).then(|| CUT.into()));
    footer.push(work(summary));
    let rest = [
        words::risk(summary.risk()),
        comparison(summary),
        summary.frontier().map_or(Vec::new(), |own| lines(&frontier::table(own))),
        frontier::words(summary.frontier(), goal.weight()),
        footer,
    ];
    joined([title, answer(summary, ranked.limits.len())].into_iter().chain(headed).chain(rest))
}

/// The same as one HTML file, with charts. Call [`ProductsSummary::add_comparison`] first, for that of the cost's distribution.
pub fn products_html(summary: &ProductsSummary) -> String {
    let (ranked, goal) = (Ranked::of(summary), Goal::of_products(summary));
    let charts = [
        ranked.limit_chart(),
        ranked.product_chart(),
        charts::spread(summary.risk(), summary.mean_demand_risk()),
        charts::frontier(summary.frontier(), goal.weight()),
    ];
    let tables = ranked.tables();
    let mut page = Page {
        title: format::name(summary.products().name().unwrap_or("Shipping plan"), 200),
        answer: answer(summary, ranked.limits.len()),
        expected_cost: goal.cost.value,
        comparison: comparison(summary),
        assumptions: summary.assumptions().into(),
        charts: charts.into_iter().flatten().collect(),
        work: [legend(summary, &tables), vec![work(summary)]].concat().join(" "),
        tables,
    };
    page.add_frontier(summary.frontier());
    page.html()
}

fn comparison(summary: &ProductsSummary) -> Vec<String> {
    let risks = [summary.risk(), summary.mean_demand_risk()];
    words::comparison(summary.comparison(), Goal::of_products(summary), risks)
}

/// What the products hold: their counts, their stock against their mean demand, and their limits.
pub fn products_problem_text(products: &Products) -> String {
    let all = products.products();
    let sum =
        |term: &dyn Fn(&Problem) -> f64| all.iter().map(|own| term(&own.problem)).sum::<f64>();
    let stock = |own: &Problem| {
        own.sources()
            .iter()
            .map(|source| source.stock)
            .chain(own.destinations().iter().map(|own| own.on_hand))
            .sum()
    };
    let demand = |own: &Problem| own.marginals().iter().map(Distribution::mean).sum();
    let having =
        |test: &dyn Fn(&Problem) -> bool| all.iter().filter(|own| test(&own.problem)).count();
    let mut lines: Vec<_> =
        products.name().map(|name| format::name(name, 200)).into_iter().collect();
    lines.push(format!(
        "{} and {}, with {} in all.",
        count(all.len(), "product"),
        count(products.limits().len(), "shared limit"),
        count(all.iter().map(|own| own.problem.lanes().len()).sum(), "open lane")
    ));
    lines.push(format!(
        "Stock is {} against a mean demand of {}.",
        amount(sum(&stock)),
        amount(sum(&demand))
    ));
    for (products, what) in [
        (having(&|own| stock(own) < demand(own)), "Stock is below mean demand"),
        (having(&|own| own.scenarios().is_some()), "Demand comes from scenarios"),
        (having(&|own| own.pack().is_some()), "Shipments are in whole units or packs"),
        (having(&|own| own.ship_all_stock()), "All stock must be shipped"),
        (having(&|own| own.compensation().is_some()), "There is a compensation matrix"),
    ] {
        lines.extend((products > 0).then(|| format!("{what} for {}.", count(products, "product"))));
    }
    lines.extend(words::aversion(products.risk_aversion()));
    lines.join("\n") + "\n"
}

/// The solve whose prices are shown.
fn priced<'a>(summary: &'a ProductsSummary) -> Option<&'a ProductsSolution> {
    summary.solution().or(summary.best().map(|best| best.0))
}

/// `binding` is how many shared limits bind.
fn answer(summary: &ProductsSummary, binding: usize) -> Vec<String> {
    let (all, evaluation) = (summary.products().products(), summary.evaluation());
    let units = all
        .iter()
        .zip(evaluation.each())
        .map(|(product, own)| words::units_moved(&product.problem, own));
    let what = format!(
        "{} {} units of {} in {}",
        if summary.solution().is_some() { "Ship" } else { "This plan ships" },
        amount(units.sum()),
        count(all.len(), "product"),
        count(evaluation.each().iter().map(|own| own.plan().shipments().len()).sum(), "shipment")
    );
    let run = summary.solution().map(|own| Run {
        method: own.method(),
        gap: own.gap(),
        lower_bound: own.lower_bound(),
        stop: own.stop(),
        unproved: own.unproved(),
    });
    let best = summary.best().map(|(best, saving)| (best.evaluation().objective(), saving));
    let mut sentences = words::verdict(what, Goal::of_products(summary), run, best);
    let limits = summary.products().limits().len();
    let alone = summary
        .solution()
        .and_then(|own| (0..all.len()).map(|at| own.cost_alone(at)).sum::<Option<f64>>());
    let verb = if binding == 1 { "binds" } else { "bind" };
    let without = alone.map_or(String::new(), |alone| {
        format!(", and with none the cost would be {}", amount(alone))
    });
    sentences.extend((limits > 0).then(|| match binding {
        0 => "No shared limit binds.".into(),
        _ => format!(
            "Of {}, {} {verb}{without}.",
            count(limits, "shared limit"),
            format::fixed(binding as f64, 0)
        ),
    }));
    sentences
}

/// The limits that are full or have a price, with the highest price first.
fn binding(summary: &ProductsSummary) -> Vec<usize> {
    let (limits, used) = (summary.products().limits(), summary.evaluation().used());
    let price = |at: usize| priced(summary).and_then(|own| own.limit_price(at)).unwrap_or(0.0);
    let binds = |&at: &usize| {
        used[at] >= limits[at].capacity * (1.0 - FULL)
            || (price(at) > 0.0 && summary.solution().is_some())
    };
    let mut found: Vec<_> = (0..limits.len()).filter(binds).collect();
    found.sort_by(|&a, &b| price(b).total_cmp(&price(a)));
    found
}

fn label(limit: &SharedLimit) -> String {
    let places = match (&limit.from, &limit.to) {
        (Some(from), Some(to)) => format!("{from} → {to}"),
        (Some(from), None) => format!("From {from}"),
        (None, Some(to)) => format!("To {to}"),
        (None, None) => "All lanes".into(),
    };
    limit
        .mode
        .iter()
        .filter(|mode| !mode.is_empty())
        .fold(places, |places, mode| format!("{places} by {mode}"))
}

fn legend(summary: &ProductsSummary, tables: &[(&str, Table)]) -> Vec<String> {
    let has = |heading| tables.iter().any(|table| table.1.headings.contains(&heading));
    let has_packs = summary.products().products().iter().any(|own| own.problem.pack().is_some());
    let price = format!(
        "A price is the fall in {} for one more unit of that limit{}{}.",
        Goal::of_products(summary).either("cost", "the objective"),
        if summary.solution().is_some() { "" } else { ", under Hedgeflow's plan" },
        if has_packs { ", as if packs could be split" } else { "" }
    );
    let added =
        "What limits add is a product's cost, less what it would cost with no shared limit.";
    has("Price")
        .then_some(price)
        .into_iter()
        .chain(has("Limits add").then(|| added.into()))
        .collect()
}

fn work(summary: &ProductsSummary) -> String {
    let solution = summary.solution();
    let samples = solution.map_or(summary.evaluation().samples(), |own| own.samples());
    words::effort(
        solution.map(|own| (own.method(), own.iterations())),
        samples,
        summary.seed(),
        summary.solve_seconds(),
    )
}

/// The limits and the products in the order in which they are shown.
struct Ranked<'a> {
    summary: &'a ProductsSummary<'a>,
    limits: Vec<usize>,
    products: Vec<usize>,
    /// What the shared limits add to the cost of each product, if they bind.
    added: Option<Vec<f64>>,
}

impl<'a> Ranked<'a> {
    fn of(summary: &'a ProductsSummary) -> Self {
        let (evaluation, limits) = (summary.evaluation(), binding(summary));
        let each = evaluation.each().iter().enumerate();
        let added = each
            .map(|(at, own)| Some(own.expected_cost().value - summary.solution()?.cost_alone(at)?));
        let added =
            added.collect::<Option<Vec<_>>>().filter(|all| all.iter().any(|&added| added != 0.0));
        let harm =
            |at: usize| added.as_ref().map_or(-evaluation.fill_rates()[at], |added| added[at]);
        let mut products: Vec<_> = (0..evaluation.each().len()).collect();
        products.sort_by(|&a, &b| harm(b).total_cmp(&harm(a)));
        Self { summary, limits, products, added }
    }

    fn tables(&self) -> Vec<(&'static str, Table)> {
        let evaluation = self.summary.evaluation();
        let tables = [
            (
                "Where the cost comes from",
                tables::costs(evaluation.costs(), evaluation.expected_cost()),
            ),
            ("The shared limits that bind", self.limit_table()),
            (
                if self.added.is_some() {
                    "The products that the limits cost most"
                } else {
                    "The products, with the least served first"
                },
                self.product_table(),
            ),
            ("Shipments", self.shipment_table()),
        ];
        tables.into_iter().filter(|table| !table.1.rows.is_empty()).collect()
    }

    fn limit_table(&self) -> Table {
        let (limits, used, order) =
            (self.summary.products().limits(), self.summary.evaluation().used(), || {
                self.limits.iter().copied()
            });
        let columns = vec![
            ("Limit", Column::Names(order().map(|at| label(&limits[at])).collect())),
            ("Capacity", Column::Amounts(order().map(|at| limits[at].capacity).collect())),
            ("Used", Column::Amounts(order().map(|at| used[at]).collect())),
            (
                "Price",
                Column::Prices(order().map(|at| priced(self.summary)?.limit_price(at)).collect()),
            ),
        ];
        table("limits", columns, &vec![0.0; self.limits.len()], MOST.0)
    }

    fn product_table(&self) -> Table {
        let (all, evaluation, order) =
            (self.summary.products().products(), self.summary.evaluation(), || {
                self.products.iter().copied()
            });
        let amounts = |term: &dyn Fn(usize) -> f64| Column::Amounts(order().map(term).collect());
        let mut columns = vec![
            ("Product", Column::Names(order().map(|at| all[at].name.clone()).collect())),
            (
                "Mean demand",
                amounts(&|at| all[at].problem.marginals().iter().map(Distribution::mean).sum()),
            ),
            (
                "Shipped",
                amounts(&|at| words::units_moved(&all[at].problem, &evaluation.each()[at])),
            ),
            ("Fill rate", Column::Chances(order().map(|at| evaluation.fill_rates()[at]).collect())),
            ("Expected cost", amounts(&|at| evaluation.each()[at].expected_cost().value)),
        ];
        columns.extend(self.added.as_ref().map(|added| ("Limits add", amounts(&|at| added[at]))));
        table("products", columns, &vec![0.0; all.len()], MOST.0)
    }

    fn shipment_table(&self) -> Table {
        let (all, each) = (self.summary.products().products(), self.summary.evaluation().each());
        let shipments: Vec<_> = (all.iter().zip(each))
            .flat_map(|(product, own)| {
                own.plan()
                    .lanes(&product.problem)
                    .into_iter()
                    .map(move |sent| (product, sent.0, sent.1))
            })
            .collect();
        let quantities: Vec<_> = shipments.iter().map(|sent| sent.2).collect();
        let names = |column: usize| {
            let name =
                |(product, lane, _): &(&hedgeflow_model::Product, hedgeflow_model::Lane, f64)| {
                    let own = &product.problem;
                    [
                        &*product.name,
                        own.name_of(lane.origin()),
                        own.name_of(lane.end()),
                        own.lanes().mode(lane).unwrap_or_default(),
                    ][column]
                        .into()
                };
            Column::Names(shipments.iter().map(name).collect())
        };
        let mut columns = vec![("Product", names(0)), ("From", names(1)), ("To", names(2))];
        columns.extend(
            all.iter().any(|own| own.problem.lanes().has_modes()).then(|| ("Mode", names(3))),
        );
        columns.push(("Quantity", Column::Amounts(quantities.clone())));
        columns.push((
            "Freight",
            Column::Amounts(shipments.iter().map(|sent| sent.1.cost * sent.2).collect()),
        ));
        table("shipments", columns, &quantities, MOST_ROWS)
    }

    fn limit_chart(&self) -> Option<Chart> {
        let (solution, limits) = (priced(self.summary)?, self.summary.products().limits());
        let priced = self.limits.iter().filter_map(|&at| {
            Some((label(&limits[at]), solution.limit_price(at).filter(|&price| price > 0.0)?))
        });
        let priced: Vec<_> = priced.collect();
        let caption = format!(
            "The fall in {} for one more unit of each shared limit.{}",
            Goal::of_products(self.summary).either("expected cost", "the objective"),
            cut_note(priced.len())
        );
        let bars = priced.iter().take(MOST.1).map(|(label, price)| (&**label, *price)).collect();
        charts::bars(
            "limit-prices",
            "Where more room is worth most",
            caption,
            &[("Price", "c0", bars)],
        )
    }

    fn product_chart(&self) -> Option<Chart> {
        let (added, all) = (self.added.as_ref()?, self.summary.products().products());
        let harmed: Vec<_> = self
            .products
            .iter()
            .filter(|&&at| added[at] > 0.0)
            .map(|&at| (&*all[at].name, added[at]))
            .collect();
        let caption = format!(
            "What each product costs beyond what it would with no shared limit.{}",
            cut_note(harmed.len())
        );
        let bars = harmed.into_iter().take(MOST.1).collect();
        charts::bars("harm", "Which products give way", caption, &[("Added cost", "c1", bars)])
    }
}

fn cut_note(all: usize) -> String {
    if all > MOST.1 {
        format!(" These are the highest {} of {}.", MOST.1, format::fixed(all as f64, 0))
    } else {
        String::new()
    }
}
