//! Lanes, from a list or a grid.

use hedgeflow_model::{Lane, MAX_LANES, ProblemBuilder};

use super::places::root;
use crate::cells::number::is_blank;
use crate::faults::{Fault, Halt, Locate, Log, Place, fault, quoted};
use crate::layout::{Columns, View};
use crate::names::Names;
use crate::vocabulary::{Field, LANE};

/// Looks up names, and remembers the last, since a sorted list repeats it or goes on to the next.
pub(super) struct Lookup<'a> {
    names: &'a Names,
    kind: &'static str,
    last: Option<(&'a str, usize)>,
}

impl<'a> Lookup<'a> {
    /// For the two ends of a lane; or of an entry in a matrix, where both are the destinations.
    pub fn both(names: [&'a Names; 2]) -> [Self; 2] {
        names.map(|own| {
            let kind = if std::ptr::eq(own, names[1]) { "destination" } else { "source" };
            Self { names: own, kind, last: None }
        })
    }

    #[inline]
    pub fn find(&mut self, name: &'a str, place: impl Locate, log: &mut Log) -> Option<usize> {
        if self.last.is_none_or(|last| last.0 != name) {
            let next = self
                .last
                .map(|last| last.1 + 1)
                .filter(|&next| next < self.names.len() && self.names.get(next) == name);
            self.last = next.or_else(|| self.names.find(name)).map(|at| (name, at));
        }
        match self.last {
            None if name.is_empty() => {
                log.add(Fault::absence(place, format!("the {} is missing", self.kind)))
            }
            None => log.fault(place, self.names.unknown(name, self.kind)),
            _ => {}
        }
        self.last.map(|last| last.1)
    }
}

/// Adds the lanes of a list, and returns the row of each.
pub(super) fn read_list(
    columns: &Columns,
    ends: [usize; 2],
    names: [&Names; 2],
    builder: &mut ProblemBuilder,
    log: &mut Log,
) -> Result<Vec<u32>, Halt> {
    let (table, mut lookups) = (columns.table, Lookup::both(names));
    let cost_column = columns.get(Field::Cost).ok_or_else(|| columns.missing(Field::Cost))?;
    let extras: Vec<_> = LANE[1..]
        .iter()
        .map(|&field| (field, columns.get(field), columns.fill(field)))
        .filter(|extra| extra.1.is_some() || extra.2.is_some())
        .collect();
    let mut rows = Vec::with_capacity(table.height());
    for row in 0..table.height() {
        let [from, to] = [0, 1].map(|side| {
            lookups[side].find(table.name(row, ends[side]), table.place(row, ends[side]), log)
        });
        let cost = table.number(row, cost_column, Field::Cost, log);
        if cost.is_none() && table.text(row, cost_column).is_empty() {
            log.add(
                Fault::absence(table.place(row, cost_column), "the cost is missing")
                    .advise("to close the lane, write - or delete the row"),
            );
        }
        let (Some(from), Some(to), Some(cost)) = (from, to, cost) else { continue };
        let mut lane = Lane::new(from, to, cost);
        for &(field, column, fill) in &extras {
            let Some(value) =
                column.and_then(|column| columns.number(row, column, field, log)).or(fill)
            else {
                continue;
            };
            match field {
                Field::CostSd => lane.cost_sd = value,
                Field::CostVariance => {
                    lane.cost_sd = root(
                        value,
                        lane.cost_sd != 0.0,
                        || table.place(row, column.unwrap_or(cost_column)).locate(),
                        log,
                    )
                }
                Field::Capacity => lane.capacity = value,
                _ => lane.gain = value,
            }
        }
        builder.lane(lane);
        rows.push(row as u32);
    }
    Ok(rows)
}

/// Calls `visit(from, to, value, row, column)` for each cell that is not blank, of a grid whose rows are sources.
pub(super) fn read_grid(
    grid: &View,
    names: [&Names; 2],
    field: Field,
    log: &mut Log,
    mut visit: impl FnMut(usize, usize, f64, usize, usize),
) -> Result<(), Halt> {
    let cells = || {
        (0..grid.height())
            .flat_map(|row| (1..grid.width()).map(move |column| grid.text(row, column)))
    };
    if grid.height() * grid.width() > MAX_LANES
        && (grid.height() * grid.width() > 10 * MAX_LANES
            || cells().filter(|cell| !cell.is_empty()).nth(MAX_LANES).is_some())
    {
        return Err(fault(&grid.sheet.place, "it has more than the limit of 50 million lanes"));
    }
    let [mut sources, mut destinations] = Lookup::both(names);
    let mut is_seen = names.map(|names| vec![false; names.len()]);
    let mut once = |side: usize, found: Option<usize>, place: &dyn Locate, log: &mut Log| {
        let is_repeat = std::mem::replace(&mut is_seen[side][found?], true);
        if is_repeat {
            log.fault(place, format_args!("{} is listed twice", quoted(names[side].get(found?))));
        }
        found.filter(|_| !is_repeat)
    };
    let to = |column: usize| {
        once(
            1,
            destinations.find(grid.heading(column), grid.place(None, column), log),
            &grid.place(None, column),
            log,
        )
    };
    let tos: Vec<_> = (1..grid.width()).map(to).collect();
    for row in 0..grid.height() {
        let Some(from) = once(
            0,
            sources.find(grid.name(row, 0), grid.place(row, 0), log),
            &grid.place(row, 0),
            log,
        ) else {
            continue;
        };
        for (column, to) in (1..).zip(&tos) {
            if let Some(to) = *to
                && let Some(value) = grid.number(row, column, field, log)
            {
                visit(from, to, value, row, column);
            }
        }
    }
    Ok(())
}

/// The place of the cell that [`read_grid`] visited after `count` others.
pub(super) fn grid_place(grid: &View, names: [&Names; 2], count: usize) -> Place {
    let (mut seen, mut place) = (0, grid.sheet.place.locate());
    _ = read_grid(grid, names, Field::Cost, &mut Log::default(), |_, _, _, row, column| {
        if seen == count && !is_blank(grid.text(row, column)) {
            place = grid.place(row, column).locate();
        }
        seen += 1;
    });
    place
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lookup_that_remembers_matches_one_that_does_not() {
        let names = Names::of(["Ashford", "Bexley", "Crawley"]);
        let ([mut lookup, _], mut log) = (Lookup::both([&names; 2]), Log::default());
        for name in [
            "Ashford", "Ashford", "Bexley", "Crawley", "Dover", "Dover", "bexley ", "Ashford",
            "Crawley",
        ] {
            assert_eq!(lookup.find(name, "a.csv", &mut log), names.find(name));
        }
        assert_eq!(log.finish(Ok(())).unwrap_err().faults().len(), 2);
    }
}
