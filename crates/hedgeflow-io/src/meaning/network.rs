//! Works out the sources, destinations and lanes from up to three tables, each of which helps to read the others.

use hedgeflow_model::{Lane, ProblemBuilder};

use super::lanes::{grid_place, read_grid, read_list};
use super::places::Places;
use crate::faults::{Fault, Halt, Locate, Log, Place, Setting};
use crate::layout::{
    Columns, Evidence, Tableau, View, best, is_total, meaning, overlap, take_ends,
};
use crate::names::Names;
use crate::vocabulary::{DESTINATION, Field, LANE, SOURCE};

/// The names of places are among this many columns that nothing else explains.
const NAME_COLUMNS: usize = 8;

const ENDS: [Field; 2] = [Field::From, Field::To];
const FIELDS: [&[Field]; 2] = [SOURCE, DESTINATION];
const KINDS: [&str; 2] = ["sources", "destinations"];

/// The tables, with a tableau split up and a grid turned so that its rows are the sources.
pub(super) struct Tables<'a> {
    /// For the sources and the destinations: their table, and whether it is the edge of a grid.
    places: [Option<(View<'a>, bool)>; 2],
    lanes: View<'a>,
    is_grid: bool,
}

/// The names in each column that may hold them.
fn name_sets(columns: &Columns, side: usize) -> Vec<(usize, f64, Names)> {
    let set = |(column, hint): (usize, f64)| {
        let mut names = Names::default();
        (0..columns.table.height()).for_each(|row| _ = names.add(columns.table.name(row, column)));
        (column, hint + Evidence::Distinct.weight_if(names.len() == columns.table.height()), names)
    };
    columns
        .name_candidates(ENDS[side])
        .into_iter()
        .take(NAME_COLUMNS)
        .map(|one| set((one.column, one.score())))
        .collect()
}

fn place_columns<'a>(
    table: &'a View<'a>,
    side: usize,
    is_edge: bool,
    log: &mut Log,
) -> Columns<'a> {
    let mut columns = Columns::new(
        table,
        &[FIELDS[side], &[Field::Name, ENDS[side]]].concat(),
        usize::from(is_edge),
        log,
    );
    if is_edge {
        columns.take(Field::Name, 0);
    }
    drop_unused_range(&mut columns);
    columns
}

/// A `min_demand` beside the demand, with nothing to say that it is uniform, is some other figure.
fn drop_unused_range(columns: &mut Columns) {
    let is_complete = |column: usize| {
        (0..columns.table.height()).all(|row| !columns.table.text(row, column).is_empty())
    };
    if columns.get(Field::Distribution).is_none()
        && columns.get(Field::Demand).is_some_and(is_complete)
    {
        columns.release(Field::Min);
        columns.release(Field::Max);
    }
}

impl<'a> Tables<'a> {
    #[inline(never)]
    pub fn arrange(
        places: [Option<View<'a>>; 2],
        lanes: View<'a>,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let has = |field: Field| {
            (0..lanes.width())
                .any(|column| meaning(lanes.options, lanes.heading(column), &[field]).is_some())
        };
        let sets = [0, 1].map(|side| {
            places[side]
                .as_ref()
                .map(|table| {
                    name_sets(&place_columns(table, side, false, &mut Log::default()), side)
                })
                .unwrap_or_default()
        });
        let fit = |side: usize, cells: &[&str]| {
            sets[side].iter().map(|set| overlap(cells.iter().copied(), &set.2)).fold(0.0, f64::max)
        };
        let (down, across): (Vec<_>, Vec<_>) = (
            lanes.sample(0).collect(),
            (1..lanes.width().min(500)).map(|column| lanes.heading(column)).collect(),
        );
        let has_two_names = (1..lanes.width().min(30)).any(|column| {
            lanes.is_text(column)
                && meaning(
                    lanes.options,
                    lanes.heading(column),
                    &[DESTINATION, &[Field::Ignore]].concat(),
                )
                .is_none()
        });
        let has_cost = (1..lanes.width())
            .any(|column| meaning(lanes.options, lanes.heading(column), &[Field::Cost]).is_some());
        let is_named_across = fit(0, &across).max(fit(1, &across)) > 0.0;
        let mut places = places.map(|table| table.map(|table| (table, false)));
        let tableau = Tableau::split(&lanes, log).filter(|tableau| {
            !has_two_names || (tableau.sources.is_some() && tableau.destinations.is_some())
        });
        if tableau.is_none()
            && !is_named_across
            && (has_cost || has_two_names || (has(Field::From) && has(Field::To)))
        {
            return Ok(Self { places, lanes, is_grid: false });
        }
        let grid = match tableau {
            Some(Tableau { sources, destinations, grid }) => {
                for (side, edge) in [sources, destinations].into_iter().enumerate() {
                    if let (Some(_), Some((own, _))) = (&edge, &places[side]) {
                        return Err(Fault::new(
                            &lanes.sheet.place,
                            format!(
                                "this tableau gives the {}, and so does {}",
                                KINDS[side], own.sheet.place
                            ),
                        )
                        .advise("keep one of them")
                        .into());
                    }
                    places[side] = places[side].take().or(edge.map(|edge| (edge, true)));
                }
                grid
            }
            None => {
                let (upright, sideways) =
                    (fit(0, &down) + fit(1, &across), fit(0, &across) + fit(1, &down));
                let corner = lanes
                    .heading(0)
                    .split(['\\', '/'])
                    .next()
                    .and_then(|label| Field::of(label, &ENDS));
                if upright == sideways && upright > 0.0 && corner.is_none() {
                    log.notes.push(Fault::new(&lanes.sheet.place, "its rows and columns have the same names, and the rows were taken as the sources").advise("if they are not, write To in the corner"));
                }
                let grid =
                    if sideways > upright || (sideways == upright && corner == Some(Field::To)) {
                        lanes.transposed()
                    } else {
                        lanes
                    };
                let is_place = |side: usize, label: &str| {
                    fit(side, &[label]) > 0.0
                        || !(is_total(label)
                            || meaning(grid.options, label, &[Field::Ignore]).is_some())
                };
                grid.select(
                    |row| is_place(0, grid.text(row, 0)),
                    |column| is_place(1, grid.heading(column)),
                )
            }
        };
        places[0].get_or_insert_with(|| (grid.select(|_| true, |_| false), true));
        places[1].get_or_insert_with(|| (grid.select(|_| false, |_| true).transposed(), true));
        Ok(Self { places, lanes: grid, is_grid: true })
    }

    /// Settles which column is what in each table.
    pub fn columns(&'a self, log: &mut Log) -> Result<Layout<'a>, Halt> {
        let mut places = [0, 1].map(|side| {
            self.places[side]
                .as_ref()
                .map(|(table, is_edge)| place_columns(table, side, *is_edge, log))
        });
        let sets = [0, 1].map(|side| places[side].as_ref().map(|columns| name_sets(columns, side)));
        let best_set = |side: usize, cells: &[&str]| {
            best(sets[side].iter().flatten().map(|(column, hint, names)| {
                (*column, hint + overlap(cells.iter().copied(), names))
            }))
        };
        let (lanes, mut list) = (&self.lanes, None);
        let cells: [Vec<&str>; 2] = if self.is_grid {
            log.understood.push(format!("{}: lanes, as a grid of costs", lanes.sheet.place));
            [
                lanes.sample(0).collect(),
                (1..lanes.width().min(500)).map(|column| lanes.heading(column)).collect(),
            ]
        } else {
            let carried = [1, 0]
                .into_iter()
                .filter(|&side| places[side].is_none())
                .flat_map(|side| FIELDS[side])
                .copied();
            // "Stock" and "inventory" are the source's, but "holding cost" is the destination's.
            let stock = places[0].is_none().then_some(Field::Stock);
            let mut columns = Columns::new(
                lanes,
                &LANE.iter().copied().chain(stock).chain(carried).chain(ENDS).collect::<Vec<_>>(),
                0,
                log,
            );
            drop_unused_range(&mut columns);
            let same_heading = |column: usize, side: usize, own: usize| {
                places[side].as_ref().is_some_and(|places| {
                    places.table.heading(own).eq_ignore_ascii_case(lanes.heading(column))
                })
            };
            let fit = |column: usize, side: usize| {
                best_set(side, &lanes.sample(column).collect::<Vec<_>>()).map(|(own, score)| {
                    score + Evidence::SameHeading.weight_if(same_heading(column, side, own))
                })
            };
            let ends = take_ends(&mut columns, fit)?;
            columns.report("lanes, as a list", log);
            list = Some((columns, ends));
            ends.map(|column| lanes.sample(column).collect())
        };
        for (side, columns) in places.iter_mut().enumerate() {
            let Some(columns) = columns else { continue };
            columns.take(
                Field::Name,
                best_set(side, &cells[side]).ok_or_else(|| columns.missing(Field::Name))?.0,
            );
            if columns.table.width() > 1 {
                columns.report(KINDS[side], log);
            }
        }
        Ok(Layout { places, list, lanes })
    }
}

pub(super) struct Layout<'a> {
    places: [Option<Columns<'a>>; 2],
    list: Option<(Columns<'a>, [usize; 2])>,
    lanes: &'a View<'a>,
}

impl<'a> Layout<'a> {
    /// The columns that describe the sources (0) or the destinations (1).
    pub fn columns(&self, side: usize) -> Result<&Columns<'a>, Halt> {
        self.places[side].as_ref().or(self.list.as_ref().map(|list| &list.0)).ok_or(Halt::Logged)
    }

    pub fn places(&'a self, side: usize, log: &mut Log) -> Result<Places<'a>, Halt> {
        let (columns, is_own) = (self.columns(side)?, self.places[side].is_some());
        let name_column =
            columns.get(if is_own { Field::Name } else { ENDS[side] }).ok_or(Halt::Logged)?;
        Ok(Places::gather(columns, name_column, FIELDS[side], !is_own, log))
    }

    /// Adds the lanes, and returns what finds the place of a field of one.
    #[inline(never)]
    pub fn add_lanes(
        &'a self,
        names: [&'a Names; 2],
        builder: &mut ProblemBuilder,
        log: &mut Log,
    ) -> Result<impl Fn(usize, &str) -> Place + use<'a>, Halt> {
        let mut rows = Vec::new();
        if let Some((columns, ends)) = &self.list {
            rows = read_list(columns, *ends, names, builder, log)?;
        } else {
            let (columns, plain) = (self.columns(0)?, Lane::new(0, 0, 0.0));
            let filled = plain
                .cost_sd(columns.fill(Field::CostSd).unwrap_or(0.0))
                .capacity(columns.fill(Field::Capacity).unwrap_or(plain.capacity))
                .gain(columns.fill(Field::Gain).unwrap_or(1.0));
            read_grid(self.lanes, names, Field::Cost, log, |from, to, cost, _, _| {
                let mut lane = filled;
                (lane.from, lane.to, lane.cost) = (from, to, cost);
                builder.lane(lane);
            })?;
        }
        Ok(move |lane: usize, field: &str| {
            let column = self.list.as_ref().and_then(|list| list.0.get(Field::named(field)?));
            match column {
                Some(column) => self.lanes.place(rows[lane] as usize, column).locate(),
                None if field == "cost" => grid_place(self.lanes, names, lane),
                None => Setting::new(field).locate(),
            }
        })
    }
}
