//! Where one more unit of stock is worth most.

use hedgeflow_optimizer::Summary;

use super::{Chart, bars};
use crate::words::Goal;

const MOST: usize = 8;

pub(crate) fn prices(summary: &Summary) -> Option<Chart> {
    let (problem, solution) =
        (summary.problem(), summary.solution().or(summary.best().map(|best| best.0))?);
    let sources = problem
        .sources()
        .iter()
        .enumerate()
        .filter_map(|(i, source)| Some((&*source.name, solution.source_price(i)?)));
    let destinations =
        problem.destinations().iter().enumerate().filter_map(|(j, destination)| {
            Some((&*destination.name, solution.destination_price(j)?))
        });
    let mut groups = vec![
        ("At a source", "c0", sources.collect::<Vec<_>>()),
        ("At a destination", "c2", destinations.collect()),
    ];
    let is_cut = groups.iter().any(|group| group.2.len() > MOST);
    for group in &mut groups {
        group.2.sort_by(|a, b| b.1.total_cmp(&a.1));
        group.2.truncate(MOST);
    }
    groups.retain(|group| !group.2.is_empty());
    let whose = if summary.solution().is_some() { "" } else { ", under Hedgeflow's plan" };
    let caption = format!(
        "The fall in {} for one more unit there{whose}. Below zero, more stock costs money.{}",
        Goal::of(summary).either("expected cost", "the objective"),
        if is_cut { " Only the highest are shown." } else { "" }
    );
    bars("prices", "Where more stock is worth most", caption, &groups)
}
