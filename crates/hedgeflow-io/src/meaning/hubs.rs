//! The places that goods pass through, however the tables show them.
//!
//! A warehouse may be in the table of sources, in a table of its own, or in the lanes alone. A list of
//! lanes that carries its places, or a tableau, shows a warehouse or a store that ships on at both ends.

use hedgeflow_model::{Distribution, Problem, Site};

use super::arrange::Lanes;
use super::places::Places;
use crate::faults::{Fault, Log, Setting, counted, listed, phrase, quoted};
use crate::layout::View;
use crate::names::Names;
use crate::vocabulary::{Field, Hint, Hints};

/// The names at the ends of the lanes, in a list with these columns or in a grid.
#[derive(Clone, Copy)]
pub(super) enum LaneNames<'a> {
    List(&'a View<'a>, [usize; 2]),
    Grid(&'a View<'a>),
}

impl<'a> LaneNames<'a> {
    pub fn of(lanes: &'a Lanes<'a>, list: Option<(&'a View<'a>, [usize; 2])>) -> Option<Self> {
        match (list, lanes) {
            (Some((table, ends)), _) => Some(Self::List(table, ends)),
            (_, Lanes::Grid(grid)) => Some(Self::Grid(grid)),
            _ => None,
        }
    }

    /// Visits the name at one end of each lane that does not lead back to its own name.
    fn each(self, side: usize, visit: &mut dyn FnMut(&'a str)) {
        match self {
            Self::List(table, ends) => {
                let mut last = "";
                for row in 0..table.height() {
                    let name = table.name(row, ends[side]);
                    if name != last && name != table.name(row, ends[1 - side]) {
                        last = name;
                        visit(name);
                    }
                }
            }
            Self::Grid(grid) => {
                let (rows, columns) = (0..grid.height(), 1..grid.width());
                let is_open = |row, column| {
                    grid.name(row, 0) != grid.heading(column) && grid.guess(row, column).is_some()
                };
                if side == 0 {
                    rows.filter(|&row| columns.clone().any(|column| is_open(row, column)))
                        .for_each(|row| visit(grid.name(row, 0)));
                } else {
                    columns
                        .filter(|&column| rows.clone().any(|row| is_open(row, column)))
                        .for_each(|column| visit(grid.heading(column)));
                }
            }
        }
    }

    /// Those of the names that pass `test` which lanes both leave and reach.
    fn at_both_ends(self, test: impl Fn(&str) -> bool) -> Names {
        let (mut left, mut both) = (Names::default(), Names::default());
        self.each(0, &mut |name| _ = (!name.is_empty() && test(name)).then(|| left.add(name)));
        if left.len() > 0 {
            self.each(1, &mut |name| _ = left.find(name).map(|at| both.add(left.get(at))));
        }
        both
    }

    /// The warehouses that are in no table.
    pub fn unlisted(self, tables: [&Names; 2]) -> Names {
        self.at_both_ends(|name| tables.iter().all(|names| names.find(name).is_none()))
    }

    /// Makes one place of a name that is both a source and a destination, where one of the two is
    /// only an end of lanes. `is_forecast` says whether a history or a forecast gives a name's demand.
    pub fn merge_twins(
        self,
        sources: &mut Places,
        destinations: &mut Places,
        is_forecast: &dyn Fn(&str) -> bool,
    ) {
        let twin = |name: &str| sources.names.find(name).zip(destinations.names.find(name));
        if !sources.names.iter().any(|name| twin(name).is_some()) {
            return;
        }
        let mut dropped = [Vec::new(), Vec::new()];
        for name in self.at_both_ends(|name| twin(name).is_some()).iter() {
            let Some((i, j)) = twin(name) else { continue };
            let is_empty = sources.is_nil(i, Field::Stock);
            let is_idle =
                destinations.is_bare(j) || is_empty && destinations.is_nil_but_for_costs(j);
            if is_idle && !is_forecast(name) {
                dropped[1].push(j);
            } else if sources.is_bare(i) {
                dropped[0].push(i);
            }
        }
        sources.remove(&dropped[0]);
        destinations.remove(&dropped[1]);
    }
}

/// Says which places pass goods on.
pub(super) fn describe(problem: &Problem, log: &mut Log) {
    let lanes = problem.lanes();
    if !lanes.has_transfers() {
        return;
    }
    let is_reached = |&i: &usize| !lanes.ending_at(Site::Source(i)).is_empty();
    let warehouses = listed(
        (0..problem.sources().len()).filter(is_reached).map(|i| problem.name_of(Site::Source(i))),
    );
    let onward = lanes.iter().filter(|lane| matches!(lane.origin(), Site::Destination(_))).count();
    log.understood
        .extend((!warehouses.is_empty()).then(|| format!("goods may pass through {warehouses}")));
    log.understood.extend(
        (onward > 0)
            .then(|| format!("destinations may send goods on, by {}", counted(onward, "lane"))),
    );
}

/// The capacity of a plant is its stock, but that of a place that receives may as well be its throughput.
pub(super) fn check_capacities(problem: &Problem, sources: &Places, log: &mut Log) {
    let Some((column, heading)) =
        sources.unstated_heading(Field::Stock).filter(|own| Hints::of(own.1).has(Hint::Limit))
    else {
        return;
    };
    let is_in_doubt = |&i: &usize| {
        problem.sources()[i].stock > 0.0 && !problem.lanes().ending_at(Site::Source(i)).is_empty()
    };
    if let Some(i) = (0..sources.names.len()).find(is_in_doubt) {
        let cause = format!(
            "lanes reach {}, so its {} may be stock that it holds or the most that may pass through",
            quoted(sources.names.get(i)),
            quoted(heading)
        );
        let remedy = phrase![
            "put the latter in a column headed throughput, or give ",
            Setting::column("stock", Some(heading))
        ];
        log.add(Fault::new(sources.table().place(None, column), cause).advise(remedy));
    }
}

/// A name that is still a source and a destination is two places, between which nothing passes. If
/// one of them is empty, that may not be what was meant.
pub(super) fn check_twins(problem: &Problem, names: [&Names; 2], place: &str, log: &mut Log) {
    let is_empty = |i: usize| problem.sources()[i].stock == 0.0;
    let is_idle = |j: usize| problem.marginals()[j].mean() == 0.0;
    let twins = (0..names[0].len()).filter_map(|i| Some([i, names[1].find(names[0].get(i))?]));
    let twins: Vec<_> = twins.filter(|&[i, j]| is_empty(i) || is_idle(j)).collect();
    if twins.is_empty() {
        return;
    }
    let m = problem.sources().len();
    let mut is_linked = vec![[false; 2]; m + names[1].len()];
    for lane in problem
        .lanes()
        .iter()
        .filter(|lane| problem.name_of(lane.origin()) != problem.name_of(lane.end()))
    {
        (is_linked[lane.origin().among(m)][0], is_linked[lane.end().among(m)][1]) = (true, true);
    }
    let hubs = twins.into_iter().filter(|&[i, j]| is_linked[i][0] && is_linked[m + j][1]);
    let Some([i, j]) = hubs.max_by_key(|&[i, j]| is_empty(i) && is_idle(j)) else { return };
    let cause = format!(
        "{} is a source and a destination, so it was taken as two places, and goods cannot pass through it",
        quoted(names[1].get(j))
    );
    let remedy = if is_idle(j) {
        "to make it a warehouse, leave it out of the destinations"
    } else {
        "to let it send goods on, leave it out of the sources"
    };
    let fault = Fault::new(place, cause).advise(remedy);
    if is_empty(i) && is_idle(j) { log.add(fault) } else { log.warn(fault) }
}
