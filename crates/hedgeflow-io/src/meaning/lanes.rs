//! Lanes, from a list or a grid.

use hedgeflow_model::{Lane, MAX_LANES, Site};

use super::places::root;
use crate::cells::number::is_blank;
use crate::faults::{Fault, Halt, Locate, Log, Place, fault, quoted};
use crate::layout::{Columns, View};
use crate::names::{Names, site};
use crate::vocabulary::{Field, LANE};

/// Looks up the names at one end of lanes, and remembers the last, since a sorted list repeats it or goes on to the next.
pub(super) struct Lookup<'a> {
    names: [&'a Names; 2],
    side: usize,
    /// Places that are passed over without a fault.
    elsewhere: Option<&'a Names>,
    last: Option<(&'a str, Site)>,
}

impl<'a> Lookup<'a> {
    /// For the two ends of a lane; or of an entry in a matrix, where both lists are the destinations.
    pub fn both(names: [&'a Names; 2]) -> [Self; 2] {
        [0, 1].map(|side| Self { names, side, elsewhere: None, last: None })
    }

    /// The same for a table of lanes, which may have places that only other products have.
    fn in_table(names: [&'a Names; 2], table: &View<'a>) -> [Self; 2] {
        Self::both(names).map(|own| Self { elsewhere: Some(&table.options.elsewhere), ..own })
    }

    #[inline]
    pub fn find(&mut self, name: &'a str, place: impl Locate, log: &mut Log) -> Option<Site> {
        let (own, side) = (self.names[self.side], self.side);
        if self.last.is_none_or(|last| last.0 != name) {
            let next = self
                .last
                .map(|last| last.1.index() + 1)
                .filter(|&next| next < own.len() && own.get(next) == name);
            let find =
                |list: usize| next.filter(|_| list == side).or_else(|| self.names[list].find(name));
            self.last = site(side, find).map(|site| (name, site));
        }
        let kind = if std::ptr::eq(own, self.names[1]) { "destination" } else { "source" };
        match self.last {
            None if name.is_empty() => {
                log.add(Fault::absence(place, format!("the {kind} is missing")))
            }
            None if self.elsewhere.is_some_and(|places| places.find(name).is_some()) => {}
            None => log.fault(place, own.unknown(name, kind)),
            _ => {}
        }
        self.last.map(|last| last.1)
    }
}

/// The mode in a row, spelled as where it first came; or nothing.
pub(super) fn mode_in<'b>(columns: &Columns, row: usize, modes: &'b mut Names) -> &'b str {
    match columns
        .get(Field::Mode)
        .map(|column| columns.table.name(row, column))
        .filter(|mode| !is_blank(mode))
    {
        Some(mode) => {
            let at = modes.add(mode);
            modes.get(at)
        }
        None => "",
    }
}

/// Calls `add(lane, mode)` for each lane of a list, and returns the row of each. `by_distance` gives
/// the cost between two places, where the list has none.
pub(super) fn read_list(
    columns: &Columns,
    ends: [usize; 2],
    names: [&Names; 2],
    by_distance: Option<&dyn Fn(Site, Site) -> f64>,
    add: &mut dyn FnMut(Lane, &str),
    log: &mut Log,
) -> Result<Vec<u32>, Halt> {
    let (table, mut lookups, mut modes) =
        (columns.table, Lookup::in_table(names, columns.table), Names::default());
    let (cost_column, has_modes) = (columns.get(Field::Cost), columns.get(Field::Mode).is_some());
    if cost_column.is_none() && by_distance.is_none() {
        return Err(columns.missing(Field::Cost).into());
    }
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
        let cost = cost_column.map(|column| {
            let cost = table.number(row, column, Field::Cost, log);
            if cost.is_none() && table.text(row, column).is_empty() {
                log.add(
                    Fault::absence(table.place(row, column), "the cost is missing")
                        .advise("to close the lane, write - or delete the row"),
                );
            }
            cost
        });
        let (Some(from), Some(to)) = (from, to) else { continue };
        // A table of all pairs has each place with itself.
        let cost = cost
            .unwrap_or_else(|| Some(by_distance?(from, to)))
            .filter(|&cost| from != to || cost != 0.0);
        let Some(mut lane) = cost.map(|cost| Lane::between(from, to, cost)) else { continue };
        for &(field, column, fill) in &extras {
            let own = column.and_then(|column| columns.number(row, column, field, log));
            let Some(value) = own.or_else(|| fill.inspect(|_| log.fill(field))) else { continue };
            match field {
                Field::CostSd => lane.cost_sd = value,
                Field::CostVariance => {
                    lane.cost_sd = root(
                        value,
                        lane.cost_sd != 0.0,
                        || table.place(row, column.unwrap_or(ends[0])).locate(),
                        log,
                    )
                }
                Field::Capacity => lane.capacity = value,
                _ => lane.gain = value,
            }
        }
        add(lane, if has_modes { mode_in(columns, row, &mut modes) } else { "" });
        rows.push(row as u32);
    }
    Ok(rows)
}

/// Calls `visit(from, to, value, row, column)` for each cell that is not blank, of a grid whose rows
/// are where lanes start. It leaves out the cell of a place with itself.
pub(super) fn read_grid(
    grid: &View,
    names: [&Names; 2],
    field: Field,
    log: &mut Log,
    mut visit: impl FnMut(Site, Site, f64, usize, usize),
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
    let [mut sources, mut destinations] = Lookup::in_table(names, grid);
    let mut is_seen = vec![[false; 2]; names[0].len() + names[1].len()];
    let mut once = |side: usize, found: Option<Site>, place: &dyn Locate, log: &mut Log| {
        let is_repeat = std::mem::replace(&mut is_seen[found?.among(names[0].len())][side], true);
        if is_repeat {
            let name =
                names[usize::from(matches!(found?, Site::Destination(_)))].get(found?.index());
            log.fault(place, format_args!("{} is listed twice", quoted(name)));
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
            if let Some(to) = to.filter(|&to| to != from)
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
            assert_eq!(lookup.find(name, "a.csv", &mut log), names.find(name).map(Site::Source));
        }
        assert_eq!(log.finish(Ok(())).unwrap_err().faults().len(), 2);
    }
}
