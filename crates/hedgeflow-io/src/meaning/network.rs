//! Settles which column is what in the tables of sources, destinations and lanes, each of which
//! helps to read the others.

use std::cell::OnceCell;

use hedgeflow_model::{Lane, Location, MAX_LANES, ProblemBuilder, Site};

use super::arrange::{Lanes, Tables};
use super::hubs::LaneNames;
use super::lanes::{grid_place, read_grid, read_list};
use super::places::Places;
use super::sharing::Part;
use super::sides::{
    ENDS, FIELDS, NameSet, ROLES, best_set, drop_unused_range, name_sets, own_fields, place_columns,
};
use super::spread::Spread;
use super::totals::without_totals;
use crate::faults::{Fault, Halt, Locate, Log, Place, Setting};
use crate::layout::{Columns, Evidence, Ground, View, meaning, take_ends, without_subtotals};
use crate::names::Names;
use crate::vocabulary::{Field, LANE, Role};

/// A first look at every so many lanes finds all of their sources in most lists.
const STRIDE: usize = 61;

fn is_listed(sets: &[Vec<NameSet>; 2], side: usize, name: &str) -> bool {
    sets[side].iter().any(|set| set.2.find(name).is_some())
}

/// The columns of a list of lanes, which also describe the places that have no table.
fn list_columns<'a>(
    lanes: &'a View<'a>,
    places: &[Option<Columns>; 2],
    sets: &[Vec<NameSet>; 2],
    is_exported: bool,
    log: &mut Log,
) -> Result<(Columns<'a>, [usize; 2]), Halt> {
    let carried = [1, 0]
        .into_iter()
        .filter(|&side| places[side].is_none())
        .flat_map(|side| FIELDS[side])
        .copied();
    // "Stock" and "inventory" are the source's, but "holding cost" is the destination's.
    let stock = places[0].is_none().then_some(Field::Stock);
    let mut columns = Columns::new(
        lanes,
        &LANE
            .iter()
            .copied()
            .chain([Field::Mode])
            .chain(stock)
            .chain(carried)
            .chain(stock.map(|_| Field::Throughput))
            .chain(ENDS)
            .collect::<Vec<_>>(),
        0,
        log,
    );
    drop_unused_range(&mut columns);
    let figures = [Field::Stock, Field::Demand].map(|field| columns.get(field));
    let is_plain = ENDS
        .map(|end| columns.name_candidates(end).iter().filter(|one| one.is_headed()).count() == 1);
    let fit = |column: usize, side: usize| {
        let Some(places) = &places[side] else {
            let figure = figures[side].filter(|_| !is_plain[side] && lanes.is_text(column))?;
            return lanes
                .determines([column, figure])
                .then_some((Evidence::Consistent.weight(), Ground::Arithmetic));
        };
        let (set, mut score) = best_set(&sets[side], &lanes.sample(column).collect::<Vec<_>>())?;
        // Lanes may join any places, so the names overrule a heading only if all of them do.
        let is_own = |name: &str| is_listed(sets, side, name) || !is_listed(sets, 1 - side, name);
        if Field::of(lanes.heading(column), &ENDS) == Some(ENDS[side])
            && is_plain == [true; 2]
            && (is_exported || lanes.sample(column).any(is_own))
        {
            score = set.1 + 1.0;
        }
        let is_same = places.table.heading(set.0).eq_ignore_ascii_case(lanes.heading(column));
        Some((score + Evidence::SameHeading.weight_if(is_same), Ground::Names))
    };
    let ends = take_ends(&mut columns, fit)?;
    // With no other stock, a capacity that is the same on all of a source's lanes is the source's.
    if let (Some(_), None, None, Some(column)) =
        (stock, figures[0], lanes.options.stock, columns.get(Field::Capacity))
        && !columns.is_stated(Field::Capacity)
        && meaning(lanes.options, lanes.heading(column), &[Field::Stock]).is_some()
        && lanes.determines([ends[0], column])
    {
        columns.take(Field::Stock, column, Ground::Arithmetic);
    }
    Ok((columns, ends))
}

impl Tables<'_> {
    /// `trimmed` keeps the tables of sources, destinations and lanes without their totals. Tables
    /// that are known to have none need no such place.
    #[inline(never)]
    pub fn columns<'a>(
        &'a self,
        trimmed: Option<&'a [OnceCell<View<'a>>; 3]>,
        log: &mut Log,
    ) -> Result<Layout<'a>, Halt> {
        let mut places = [0, 1].map(|side| {
            self.places[side]
                .as_ref()
                .map(|(table, is_edge)| place_columns(table, side, *is_edge, log))
        });
        let sets = [0, 1].map(|side| {
            places[side].as_ref().map(|columns| name_sets(columns, side)).unwrap_or_default()
        });
        let (mut list, mut spread) = (None, None);
        match &self.lanes {
            Lanes::Grid(grid) => {
                log.understood.push(format!("{}: lanes, as a grid of costs", grid.sheet.place))
            }
            Lanes::List(lanes) => {
                let (mut columns, ends) =
                    list_columns(lanes, &places, &sets, trimmed.is_none(), log)?;
                if let Some(trimmed) = trimmed
                    && let Some(table) = without_subtotals(
                        lanes,
                        &ends,
                        columns.get(Field::Cost),
                        &Names::default(),
                        log,
                    )
                {
                    columns = columns.over(trimmed[2].get_or_init(|| table));
                }
                if places[1].is_none() {
                    spread = Spread::among(&mut columns)?;
                }
                let quantiles = spread
                    .as_ref()
                    .map_or(String::new(), |spread| format!(", {}", spread.describe(&columns)));
                columns.report(&format!("lanes, as a list{quantiles}"), Role::Lanes, log);
                list = Some((columns, ends));
            }
            Lanes::ByDistance(cost) => log
                .understood
                .push(format!("every lane is open, at a cost of {cost} for each kilometre")),
            Lanes::Open(cost) => {
                log.understood.push(format!("every lane is open, at a cost of {cost}"))
            }
        }
        for (side, held) in places.iter_mut().enumerate() {
            let Some(mut columns) = held.take() else { continue };
            // The column of a table in which the lanes name these places.
            let across = if let (Lanes::Grid(grid), 1) = (&self.lanes, side) {
                Some(grid.transposed())
            } else {
                None
            };
            let used = match (&list, &self.lanes) {
                (Some((list, ends)), _) => Some((list.table, ends[side])),
                (_, Lanes::Grid(grid)) => Some((across.as_ref().unwrap_or(grid), 0)),
                _ => None,
            };
            let cells: Vec<_> =
                used.iter().flat_map(|(table, column)| table.sample(*column)).collect();
            let (set, _) =
                best_set(&sets[side], &cells).ok_or_else(|| columns.missing(Field::Name))?;
            let is_headed = columns.get(Field::Name).is_some()
                || meaning(
                    columns.table.options,
                    columns.table.heading(set.0),
                    &[ENDS[side], Field::Name],
                )
                .is_some();
            columns.take(
                Field::Name,
                set.0,
                if is_headed {
                    Ground::Heading
                } else if used.is_some() {
                    Ground::Names
                } else {
                    Ground::Form
                },
            );
            let names = used.map(|(table, column)| {
                (0..table.height())
                    .step_by(STRIDE)
                    .chain(0..table.height())
                    .map(move |row| table.name(row, column))
            });
            if let Some(trimmed) = trimmed
                && !self.places[side].as_ref().is_some_and(|table| table.1)
                && let Some(table) = without_totals(&columns, set, names, log)
            {
                columns = columns.over(trimmed[side].get_or_init(|| table));
            }
            if side == 1 {
                spread = Spread::among(&mut columns)?;
            }
            let quantiles = spread
                .as_ref()
                .filter(|_| side == 1)
                .map_or(String::new(), |spread| format!(", {}", spread.describe(&columns)));
            if columns.table.width() > 1 {
                columns.report(&format!("{}{quantiles}", ROLES[side].title()), ROLES[side], log);
            }
            *held = Some(columns);
        }
        Ok(Layout { places, list, lanes: &self.lanes, spread })
    }
}

pub(super) struct Layout<'a> {
    places: [Option<Columns<'a>>; 2],
    list: Option<(Columns<'a>, [usize; 2])>,
    lanes: &'a Lanes<'a>,
    /// The quantiles of the demand, if the destinations have them.
    pub spread: Option<Spread>,
}

impl<'a> Layout<'a> {
    /// The columns that describe the sources (0) or the destinations (1).
    pub fn columns(&self, side: usize) -> Result<&Columns<'a>, Halt> {
        self.places[side].as_ref().or(self.list.as_ref().map(|list| &list.0)).ok_or(Halt::Logged)
    }

    pub fn places(&self, side: usize, log: &mut Log) -> Result<Places<'_>, Halt> {
        let (columns, is_own) = (self.columns(side)?, self.places[side].is_some());
        let name_column =
            columns.get(if is_own { Field::Name } else { ENDS[side] }).ok_or(Halt::Logged)?;
        let other_end = columns.get(ENDS[1 - side]).filter(|_| !is_own);
        Ok(Places::gather(
            columns,
            name_column,
            &own_fields(side),
            other_end,
            self.spread.as_ref().filter(|_| side == 1),
            log,
        ))
    }

    pub fn lane_names(&self) -> Option<LaneNames<'_>> {
        LaneNames::of(self.lanes, self.list.as_ref().map(|(columns, ends)| (columns.table, *ends)))
    }

    /// Adds the lanes, marks the sources that they reach, and returns what finds the place of a field
    /// of one. `locations` has the sources first.
    #[inline(never)]
    pub fn add_lanes<'b>(
        &'b self,
        (names, locations): ([&'b Names; 2], &[Option<Location>]),
        builder: &mut ProblemBuilder,
        is_reached: &mut [bool],
        part: Option<&Part>,
        log: &mut Log,
    ) -> Result<impl Fn(usize, &str) -> Place + use<'a, 'b>, Halt> {
        let (columns, (m, n), mut rows) =
            (self.columns(0)?, (names[0].len(), names[1].len()), Vec::new());
        let has_modes = self.list.as_ref().is_some_and(|list| list.0.get(Field::Mode).is_some());
        let table = match self.lanes {
            Lanes::List(table) | Lanes::Grid(table) => table.sheet.place.locate(),
            _ => Setting::new("capacity").locate(),
        };
        let mut add = |mut lane: Lane, mode: &str| {
            if let Site::Source(i) = lane.end() {
                is_reached[i] = true;
            }
            let Some(part) = part else {
                builder.lane_by(mode, lane);
                return;
            };
            let name = |site: Site| names[usize::from(site.among(m) >= m)].get(site.index());
            let ends = [lane.origin(), lane.end()].map(name);
            builder.lane_by(
                &part.adapt_lane(&mut lane, ends, has_modes.then_some(mode), &table),
                lane,
            );
        };
        let extras = [Field::CostSd, Field::Capacity, Field::Gain];
        let [sd, capacity, gain] = extras.map(|field| columns.fill(field));
        if self.list.is_none() {
            extras.into_iter().for_each(|field| log.fill(field));
        }
        let filled = |from: Site, to: Site, cost: f64| {
            Lane::between(from, to, cost)
                .cost_sd(sd.unwrap_or(0.0))
                .capacity(capacity.unwrap_or(f64::INFINITY))
                .gain(gain.unwrap_or(1.0))
        };
        let options = columns.table.options;
        // A place with no location has been reported.
        let km = |from: Site, to: Site| {
            locations[from.among(m)].zip(locations[to.among(m)]).map_or(0.0, |(a, b)| a.km_to(b))
        };
        let by_distance = options.cost_per_km.map(|cost| move |from, to| cost * km(from, to));
        let mut open_all = |cost: &dyn Fn(Site, Site) -> f64| {
            let pairs =
                (0..m).flat_map(|i| (0..n).map(move |j| (Site::Source(i), Site::Destination(j))));
            pairs.for_each(|(from, to)| add(filled(from, to, cost(from, to)), ""))
        };
        let setting = Setting::new(options.lane_setting().unwrap_or("freight"));
        let has_costs = self
            .list
            .as_ref()
            .map_or(matches!(self.lanes, Lanes::Grid(_)), |list| list.0.get(Field::Cost).is_some());
        match (self.lanes, &self.list) {
            (Lanes::List(table) | Lanes::Grid(table), _) if has_costs && by_distance.is_some() => {
                let cause = format!(
                    "it stands in for the costs of the lanes, but {} gives them",
                    table.sheet.place
                );
                return Err(Fault::new(setting, cause).advise("keep one of them").into());
            }
            (_, Some((columns, ends))) => {
                rows = read_list(
                    columns,
                    *ends,
                    names,
                    by_distance.as_ref().map(|cost| cost as _),
                    &mut add,
                    log,
                )?
            }
            (Lanes::Open(_) | Lanes::ByDistance(_), _) if m * n > MAX_LANES => {
                return Err(Fault::new(
                    setting,
                    "it would open more than the limit of 50 million lanes",
                )
                .into());
            }
            (Lanes::Open(cost), _) => open_all(&|_, _| *cost),
            (Lanes::ByDistance(cost), _) => open_all(&|from, to| cost * km(from, to)),
            (Lanes::Grid(grid) | Lanes::List(grid), _) => {
                read_grid(grid, names, Field::Cost, log, |from, to, cost, _, _| {
                    add(filled(from, to, cost), "")
                })?
            }
        }
        Ok(move |lane: usize, field: &str| {
            let cell = self
                .list
                .as_ref()
                .and_then(|list| Some((list.0.table, list.0.get(Field::named(field)?)?)));
            match (cell, self.lanes) {
                (Some((table, column)), _) => table.place(rows[lane] as usize, column).locate(),
                (_, Lanes::Grid(grid)) if field == "cost" => grid_place(grid, names, lane),
                _ => Setting::new(if field == "cost" {
                    options.lane_setting().unwrap_or("freight")
                } else {
                    field
                })
                .locate(),
            }
        })
    }
}
