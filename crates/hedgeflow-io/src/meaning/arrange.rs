//! Tells a list of lanes from a grid, turns a grid the right way, and splits a tableau into its parts.

use super::cast::{Figures, captioned};
use super::sides::{ENDS, ROLES, name_sets, place_columns};
use super::totals::total_labels;
use crate::faults::{Fault, Halt, Log, quoted};
use crate::layout::{Tableau, View, meaning, overlap};
use crate::names::Names;
use crate::vocabulary::{DESTINATION, Field, Hint, Hints};

pub(super) enum Lanes<'a> {
    List(View<'a>),
    /// Its rows are the sources.
    Grid(View<'a>),
    /// Every lane, at this cost.
    Open(f64),
    /// Every lane, at this cost for each kilometre.
    ByDistance(f64),
}

pub(super) struct Tables<'a> {
    /// For the sources and the destinations: their table, and whether it is the edge of a grid.
    pub places: [Option<(View<'a>, bool)>; 2],
    pub lanes: Lanes<'a>,
}

/// The names down a grid, and across it.
fn labels<'a>(grid: &View<'a>) -> [Vec<&'a str>; 2] {
    [
        grid.sample(0).collect(),
        (1..grid.width().min(500)).map(|column| grid.heading(column)).collect(),
    ]
}

/// The stock and the demand along the edges of a grid of shipments, for the places that the costs name.
fn plan_edges<'a>(plan: &View<'a>, costs: &View) -> [Option<View<'a>>; 2] {
    let Some((plan, _)) = Tableau::upright(plan) else { return [None, None] };
    let Tableau { sources, destinations, .. } =
        Tableau::split(&plan, &|_, _| None, &mut Log::default());
    let names = (0..costs.height())
        .map(|row| costs.name(row, 0))
        .chain((1..costs.width()).map(|column| costs.heading(column)));
    let mut known = Names::default();
    names.for_each(|name| _ = known.add(name));
    [sources, destinations].map(|edge| {
        edge.map(|edge| {
            edge.select(
                |row| known.find(edge.name(row, 0)).is_some() || !edge.text(row, 1).is_empty(),
                |_| true,
            )
        })
    })
}

impl<'a> Tables<'a> {
    #[inline(never)]
    pub fn arrange(
        places: [Option<View<'a>>; 2],
        lanes: Option<View<'a>>,
        plan: Option<View<'a>>,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let mut places = places.map(|table| table.map(|table| (table, false)));
        let Some(lanes) = lanes else {
            let options = places[0].as_ref().ok_or(Halt::Logged)?.0.options;
            let lanes =
                options.freight.map(Lanes::Open).or(options.cost_per_km.map(Lanes::ByDistance));
            return Ok(Self { places, lanes: lanes.ok_or(Halt::Logged)? });
        };
        let upright = Tableau::upright(&lanes);
        let own = upright.as_ref().filter(|_| plan.is_some()).map_or([false; 2], |(table, _)| {
            let Tableau { sources, destinations, .. } =
                Tableau::split(table, &|_, _| None, &mut Log::default());
            [sources.is_some(), destinations.is_some()]
        });
        for (side, edge) in plan
            .iter()
            .flat_map(|plan| plan_edges(plan, &lanes).into_iter().enumerate())
            .filter(|edge| !own[edge.0])
        {
            places[side] = places[side].take().or(edge.map(|edge| (edge, true)));
        }
        let means = |column: usize, fields: &[Field]| {
            meaning(lanes.options, lanes.heading(column), fields).is_some()
        };
        let has = |first: usize, field: Field| {
            (first..lanes.width()).any(|column| means(column, &[field]))
        };
        if upright.is_none() && has(0, Field::From) && has(0, Field::To) && has(0, Field::Cost) {
            return Ok(Self { places, lanes: Lanes::List(lanes) });
        }
        let sets = [0, 1].map(|side| {
            places[side].as_ref().map(|(table, is_edge)| {
                name_sets(&place_columns(table, side, *is_edge, &mut Log::default()), side)
            })
        });
        let fit = |side: usize, cells: &[&str]| {
            sets[side]
                .iter()
                .flatten()
                .map(|set| overlap(cells.iter().copied(), &set.2))
                .fold(0.0, f64::max)
        };
        let has_two_names = (1..lanes.width().min(30)).any(|column| {
            lanes.is_text(column) && !means(column, &[DESTINATION, &[Field::Ignore]].concat())
        });
        let [down, across] = labels(&lanes);
        let is_list = || {
            fit(0, &across).max(fit(1, &across)) == 0.0
                && (has(1, Field::Cost)
                    || has_two_names
                    || (has(0, Field::From) && has(0, Field::To)))
        };
        let table = match upright.filter(|(_, has_both)| !has_two_names || *has_both) {
            Some((table, _)) => table,
            None if is_list() => return Ok(Self { places, lanes: Lanes::List(lanes) }),
            None => {
                let (upright, sideways) =
                    (fit(0, &down) + fit(1, &across), fit(0, &across) + fit(1, &down));
                let corner = lanes
                    .heading(0)
                    .split(['\\', '/'])
                    .next()
                    .and_then(|label| Field::of(label, &ENDS));
                if upright == sideways && upright > 0.0 && corner.is_none() {
                    let doubt = Fault::new(
                        &lanes.sheet.place,
                        "its rows and columns have the same names, and the rows were taken as the sources",
                    );
                    log.warn(doubt.advise("if they are not, write To in the corner"));
                }
                if sideways > upright || (sideways == upright && corner == Some(Field::To)) {
                    lanes.transposed()
                } else {
                    lanes
                }
            }
        };
        if let Some((Figures::Other, caption)) = captioned(table.sheet)
            && Hints::of(caption).any(&[Hint::Distance, Hint::Profit])
        {
            log.warn(Fault::new(&table.sheet.place, format!("its figures were taken as costs for each unit, to be made least, though it is headed {}", quoted(caption))));
        }
        let totals = [0, 1].map(|side| {
            places[side]
                .as_ref()
                .map(|(table, is_edge)| {
                    total_labels(&place_columns(table, side, *is_edge, &mut Log::default()))
                })
                .unwrap_or_default()
        });
        let known = |side: usize, name: &str| {
            let sets = sets[side].as_ref()?;
            Some(
                totals[side].find(name).is_none()
                    && sets.iter().any(|set| set.2.find(name).is_some()),
            )
        };
        let Tableau { sources, destinations, grid } = Tableau::split(&table, &known, log);
        let bare =
            [grid.select(|_| true, |_| false), grid.select(|_| false, |_| true).transposed()];
        for (side, (edge, bare)) in [sources, destinations].into_iter().zip(bare).enumerate() {
            if let (Some(_), Some((own, _))) = (&edge, &places[side]) {
                let cause = format!(
                    "this tableau gives the {}, and so does {}",
                    ROLES[side].title(),
                    own.sheet.place
                );
                return Err(Fault::new(&table.sheet.place, cause)
                    .advise("keep one of them")
                    .into());
            }
            places[side].get_or_insert((edge.unwrap_or(bare), true));
        }
        Ok(Self { places, lanes: Lanes::Grid(grid) })
    }
}
