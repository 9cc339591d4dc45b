//! The tables that the text and the page share. A long one shows its largest rows and sums the rest.

use hedgeflow_model::{Distribution, Lane};
use hedgeflow_optimizer::{Costs, Figure, Summary};

use crate::format::{self, chance, count, decimals, fixed};

const NAME_WIDTH: usize = 120;

pub(crate) struct Table {
    pub id: &'static str,
    pub headings: Vec<&'static str>,
    /// How many columns, from the left, hold names.
    pub names: usize,
    pub rows: Vec<Vec<String>>,
    /// How many rows were summed into the last.
    pub summed: usize,
}

pub(crate) enum Column {
    Names(Vec<String>),
    /// Figures that can be summed.
    Amounts(Vec<f64>),
    /// Figures that cannot, and that a row may lack.
    Prices(Vec<Option<f64>>),
    Chances(Vec<f64>),
}

/// The positions of the `most` largest, in their own order.
pub(crate) fn largest(sizes: &[f64], most: usize) -> Vec<usize> {
    let mut order: Vec<_> = (0..sizes.len()).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
    order.truncate(most);
    order.sort_unstable();
    order
}

pub(crate) fn table(
    id: &'static str,
    mut columns: Vec<(&'static str, Column)>,
    sizes: &[f64],
    most: usize,
) -> Table {
    columns.retain(
        |column| !matches!(&column.1, Column::Prices(prices) if prices.iter().all(Option::is_none)),
    );
    let shown = largest(sizes, most);
    let (mut rows, summed) = (vec![Vec::new(); shown.len() + 1], sizes.len() - shown.len());
    for (at, (_, column)) in columns.iter().enumerate() {
        let (cells, rest): (Vec<_>, _) = match column {
            Column::Names(names) => (
                shown.iter().map(|&row| format::name(&names[row], NAME_WIDTH)).collect(),
                if at == 0 { count(summed, "other") } else { String::new() },
            ),
            Column::Amounts(values) => {
                let (decimals, rest) = (
                    decimals(values),
                    (0..values.len())
                        .filter(|row| shown.binary_search(row).is_err())
                        .map(|row| values[row])
                        .sum(),
                );
                (
                    shown.iter().map(|&row| fixed(values[row], decimals)).collect(),
                    fixed(rest, decimals),
                )
            }
            Column::Prices(prices) => {
                let decimals = decimals(&prices.iter().flatten().copied().collect::<Vec<_>>());
                (
                    shown
                        .iter()
                        .map(|&row| prices[row].map_or("-".into(), |price| fixed(price, decimals)))
                        .collect(),
                    String::new(),
                )
            }
            Column::Chances(shares) => {
                (shown.iter().map(|&row| chance(shares[row])).collect(), String::new())
            }
        };
        rows.iter_mut().zip(cells.into_iter().chain([rest])).for_each(|(row, cell)| row.push(cell));
    }
    rows.truncate(shown.len() + usize::from(summed > 0));
    let names = columns.iter().filter(|column| matches!(column.1, Column::Names(_))).count();
    Table { id, headings: columns.iter().map(|column| column.0).collect(), names, rows, summed }
}

pub(crate) fn shipments(summary: &Summary, most: usize) -> Table {
    let problem = summary.problem();
    let all = summary.evaluation().plan().lanes(problem);
    let quantities: Vec<_> = all.iter().map(|shipment| shipment.1).collect();
    let names = |name: &dyn Fn(&Lane) -> String| {
        Column::Names(all.iter().map(|(lane, _)| name(lane)).collect())
    };
    let mut columns = vec![
        ("From", names(&|lane| problem.name_of(lane.origin()).into())),
        ("To", names(&|lane| problem.name_of(lane.end()).into())),
    ];
    let mode = |lane: &Lane| problem.lanes().mode(lane).unwrap_or_default().into();
    columns.extend(problem.lanes().has_modes().then(|| ("Mode", names(&mode))));
    columns.push(("Quantity", Column::Amounts(quantities.clone())));
    let packs = |pack: f64| {
        Column::Amounts(quantities.iter().map(|quantity| (quantity / pack).round()).collect())
    };
    columns.extend(problem.pack().filter(|&pack| pack != 1.0).map(|pack| ("Packs", packs(pack))));
    columns.push((
        "Freight",
        Column::Amounts(all.iter().map(|(lane, quantity)| lane.cost * quantity).collect()),
    ));
    table("shipments", columns, &quantities, most)
}

pub(crate) fn destinations(summary: &Summary, most: usize) -> Table {
    let (problem, evaluation) = (summary.problem(), summary.evaluation());
    let means: Vec<_> = problem.marginals().iter().map(|marginal| marginal.mean()).collect();
    let on_hand: Vec<_> =
        problem.destinations().iter().map(|destination| destination.on_hand).collect();
    let mut columns = vec![
        (
            "Destination",
            Column::Names(
                problem.destinations().iter().map(|destination| destination.name.clone()).collect(),
            ),
        ),
        ("Mean demand", Column::Amounts(means.clone())),
    ];
    columns.extend(
        on_hand.iter().any(|&stock| stock > 0.0).then_some(("On hand", Column::Amounts(on_hand))),
    );
    columns.extend([
        ("Delivered", Column::Amounts(evaluation.delivered().into())),
        ("Stock-out", Column::Chances(evaluation.stockout_probabilities().into())),
        ("Fill rate", Column::Chances(evaluation.fill_rates().into())),
        (
            "Price",
            Column::Prices(
                (0..means.len()).map(|j| summary.solution()?.destination_price(j)).collect(),
            ),
        ),
    ]);
    table("destinations", columns, &means, most)
}

pub(crate) fn sources(summary: &Summary, most: usize) -> Table {
    let (problem, evaluation) = (summary.problem(), summary.evaluation());
    let (sources, shipped) = (problem.sources(), evaluation.shipped());
    let mut columns = vec![
        ("Source", Column::Names(sources.iter().map(|source| source.name.clone()).collect())),
        ("Stock", Column::Amounts(sources.iter().map(|source| source.stock).collect())),
    ];
    let received = evaluation.plan().received(problem);
    columns.extend(
        received
            .iter()
            .any(|&units| units > 0.0)
            .then_some(("Received", Column::Amounts(received))),
    );
    columns.push(("Shipped", Column::Amounts(shipped.into())));
    columns.push((
        "Throughput",
        Column::Prices(sources.iter().map(|source| source.throughput).collect()),
    ));
    let paid: Vec<_> =
        sources.iter().zip(shipped).map(|(source, units)| source.unit_cost * units).collect();
    columns.extend(
        paid.iter().any(|&cost| cost != 0.0).then_some(("Unit costs", Column::Amounts(paid))),
    );
    columns.push((
        "Price",
        Column::Prices((0..sources.len()).map(|i| summary.solution()?.source_price(i)).collect()),
    ));
    table("sources", columns, shipped, most)
}

pub(crate) fn costs(costs: Costs, total: Figure) -> Table {
    let values = vec![costs.transport, costs.leftover, costs.shortage, costs.surplus, total.value];
    let names =
        ["Transport", "Leftover stock", "Shortages", "Surpluses", "Total"].map(String::from).into();
    table(
        "costs",
        vec![("Expected cost", Column::Names(names)), ("", Column::Amounts(values))],
        &[0.0; 5],
        5,
    )
}
