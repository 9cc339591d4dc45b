//! Which table plays which role.

use std::path::PathBuf;

use hedgeflow_model::sorting::sort_by;

use super::sheets::{Sheets, is_chosen};
use crate::cells::Sheet;
use crate::faults::{Fault, Log, Setting, phrase};
use crate::layout::{
    Tableau, View, by_contents, by_title, distinct, has_heading, meaning, product_columns,
};
use crate::names::Names;
use crate::options::Options;
use crate::vocabulary::{Field, Hint, Hints, Role, words};

/// This many rows and columns of a grid show whether it is a plan.
const CORNER: usize = 50;

/// The table for each role.
pub(super) struct Cast<'a> {
    pub parts: Vec<(Role, &'a Sheet)>,
    /// A grid of shipments, whose edges may give the stock and the demand.
    pub plan: Option<&'a Sheet>,
}

/// What the figures of a grid are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Figures {
    Costs,
    Shipments,
    /// Such as distances, limits or profits.
    Other,
}

/// By the nearest caption that tells, which is returned too.
pub(super) fn captioned(sheet: &Sheet) -> Option<(Figures, &str)> {
    sheet.captions.iter().rev().chain(&sheet.titles[..1]).find_map(|caption| {
        let hints = Hints::of(caption);
        let figures = match () {
            _ if hints.has(Hint::Cost) && !hints.any(&[Hint::Total, Hint::FixedCharge]) => {
                Figures::Costs
            }
            _ if hints.has(Hint::Plan) => Figures::Shipments,
            _ if hints.any(&[
                Hint::Distance,
                Hint::Profit,
                Hint::FixedCharge,
                Hint::Surcharge,
                Hint::Limit,
            ]) =>
            {
                Figures::Other
            }
            _ => return None,
        };
        Some((figures, &**caption))
    })
}

/// A plan is empty; or it has two of a caption, sums along its edges, and lanes that carry nothing.
pub(super) fn is_plan(sheet: &Sheet, options: &Options) -> bool {
    let Ok(table) = View::find(sheet, options, &mut Log::default()) else { return false };
    let is_sum = |label: &str| Hints::of(label).any(&[Hint::Total, Hint::Plan]);
    let has_sums = (1..table.width()).any(|column| is_sum(table.heading(column)))
        || (0..table.height()).rev().take(CORNER).any(|row| is_sum(table.text(row, 0)));
    let grid = Tableau::split(
        &Tableau::upright(&table).map_or(table, |upright| upright.0),
        &|_, _| None,
        &mut Log::default(),
    )
    .grid;
    let cells = || {
        (0..grid.height().min(CORNER))
            .flat_map(|row| (1..grid.width().min(CORNER)).map(move |column| (row, column)))
    };
    let is_idle =
        |(row, column): (usize, usize)| grid.guess(row, column).is_none_or(|figure| figure == 0.0);
    let caption = captioned(sheet).map(|caption| caption.0);
    let clues = [caption == Some(Figures::Shipments), has_sums, cells().any(is_idle)];
    caption != Some(Figures::Costs)
        && (cells().all(is_idle) || clues.iter().filter(|&&clue| clue).count() >= 2)
}

impl<'a> Cast<'a> {
    pub fn get(&self, role: Role) -> Option<&'a Sheet> {
        self.parts.iter().find(|part| part.0 == role).map(|part| part.1)
    }

    /// The files that it uses.
    pub fn paths(&self) -> Vec<PathBuf> {
        let sheets = self.parts.iter().map(|part| part.1).chain(self.plan);
        let mut paths: Vec<_> = sheets.filter_map(|sheet| sheet.path.clone()).collect();
        paths.dedup();
        paths
    }

    pub fn names_products(sheet: &Sheet, options: &Options) -> bool {
        View::find(sheet, options, &mut Log::default())
            .is_ok_and(|table| !product_columns(&table).is_empty())
    }

    /// Whether it has a table that only products can use: their own, shared limits, or a second one of places.
    pub fn is_of_products(&self) -> bool {
        self.parts.iter().enumerate().any(|(at, part)| {
            matches!(part.0, Role::Products | Role::SharedLimits)
                || self.parts[..at].iter().any(|other| other.0 == part.0)
        })
    }

    /// Tables named by the user come first, then those known by name, then those known by their contents.
    ///
    /// Where there may be products, `own` has the tables that are about them. The sources and the destinations may
    /// then each have a second table, with no column of products, which comes after the first.
    #[inline(never)]
    pub fn new(
        sheets: &'a Sheets,
        own: Option<&[(Role, &'a Sheet)]>,
        options: &Options,
        log: &mut Log,
    ) -> Self {
        let mut cast = Self {
            parts: sheets.named.iter().map(|(role, sheet)| (*role, sheet)).collect(),
            plan: None,
        };
        let is_own =
            |sheet: &Sheet| own.into_iter().flatten().any(|own| std::ptr::eq(own.1, sheet));
        let is_alone = sheets.others.iter().filter(|sheet| !is_own(sheet)).count() == 1
            && cast.get(Role::Lanes).is_none()
            && options.lane_setting().is_none();
        let by_name = |sheet: &Sheet| if is_alone { Some(Role::Lanes) } else { by_title(sheet) };
        let mut claims: Vec<_> =
            own.into_iter().flatten().map(|&(role, sheet)| (1, role, sheet)).collect();
        for sheet in sheets.others.iter().filter(|sheet| !is_own(sheet)) {
            match by_name(sheet) {
                // Such as "Sales forecast".
                Some(Role::History)
                    if sheet.titles.iter().any(|title| {
                        words(title).iter().any(|word| Field::of(word, &[Field::Demand]).is_some())
                    }) && by_contents(sheet, options) == Some(Role::Forecast) =>
                {
                    claims.push((1, Role::Forecast, sheet))
                }
                Some(role) => claims.push((1, role, sheet)),
                None if let Some(role) = by_contents(sheet, options) => {
                    claims.push((2, role, sheet))
                }
                None => {
                    let remedy = "to use it, name it sources, destinations, lanes, history, compensation or correlation";
                    log.notes.push(Fault::omission(&sheet.place, "it was ignored").advise(remedy));
                }
            }
        }
        cast.sift_grids(&mut claims, options, log);
        let seconds = if own.is_some() {
            take_seconds(&mut claims, &cast.parts, options)
        } else {
            Vec::new()
        };
        find_warehouses(&mut claims);
        claims.iter_mut().filter(|claim| is_chosen(claim.2, options)).for_each(|claim| claim.0 = 0);
        sort_by(&mut claims, |a, b| a.0.cmp(&b.0));
        for group in claims.chunk_by(|a, b| a.0 == b.0) {
            let settled = cast.parts.len();
            for &(rank, role, sheet) in group {
                let is_of_demand = |role: Role| matches!(role, Role::History | Role::Forecast);
                let Some(at) = cast.parts.iter().position(|part| {
                    part.0 == role || (is_of_demand(part.0) && is_of_demand(role))
                }) else {
                    cast.parts.push((role, sheet));
                    continue;
                };
                let (held, other) = cast.parts[at];
                let is_stated = at < sheets.named.len() || is_chosen(other, options);
                let note = Fault::omission(
                    &sheet.place,
                    format!("it was ignored, since {} gives the {}", other.place, held.title()),
                );
                match () {
                    _ if is_stated => log.notes.push(note),
                    _ if at < settled && held == role && rank > 1 => log.warn(note),
                    _ => log.add(rivals(
                        [(held, other), (role, sheet)],
                        claims.iter().all(|claim| claim.1 == role || claim.2.file != sheet.file),
                    )),
                }
            }
        }
        cast.parts.extend(seconds);
        cast
    }

    /// Where several tables look like the lanes, sets aside a plan and grids of other figures.
    fn sift_grids(
        &mut self,
        claims: &mut Vec<(u8, Role, &'a Sheet)>,
        options: &Options,
        log: &mut Log,
    ) {
        let grids: Vec<_> =
            claims.iter().filter(|claim| claim.1 == Role::Lanes).map(|claim| claim.2).collect();
        let kind = |sheet: &Sheet| match captioned(sheet) {
            _ if is_chosen(sheet, options) => None,
            Some((Figures::Other, _)) => Some(Figures::Other),
            _ => is_plan(sheet, options).then_some(Figures::Shipments),
        };
        let kinds: Vec<_> =
            grids.iter().filter(|_| grids.len() > 1).map(|sheet| kind(sheet)).collect();
        for (&sheet, kind) in
            grids.iter().zip(&kinds).filter(|one| one.1.is_some() && kinds.contains(&None))
        {
            claims.retain(|claim| !std::ptr::eq(claim.2, sheet));
            if *kind == Some(Figures::Shipments) {
                self.plan.get_or_insert(sheet);
                log.notes.push(Fault::omission(
                    &sheet.place,
                    "it is a plan, so its shipments were ignored",
                ));
            } else {
                log.warn(Fault::omission(&sheet.place, "it holds other figures than the cost of each lane, and the plan takes no account of them").advise("to use lane capacities, give the lanes as a list"));
            }
        }
    }
}

/// Takes out each table of places that has no column of products, and names places of a table that has one.
fn take_seconds<'a>(
    claims: &mut Vec<(u8, Role, &'a Sheet)>,
    named: &[(Role, &'a Sheet)],
    options: &Options,
) -> Vec<(Role, &'a Sheet)> {
    let view = |sheet| View::find(sheet, options, &mut Log::default()).ok();
    for claim in claims.iter_mut().filter(|claim| claim.1 == Role::Sources) {
        // The stock of each product at the stores.
        if view(claim.2).is_some_and(|own| {
            !product_columns(&own).is_empty()
                && has_heading(&own, &[Field::To])
                && !has_heading(&own, &[Field::From])
        }) {
            claim.1 = Role::Destinations;
        }
    }
    let places = |table: &View| {
        let is_named = |&column: &usize| {
            meaning(options, table.heading(column), &[Field::From, Field::To, Field::Name])
                .is_some()
        };
        Names::of(
            (0..table.width())
                .filter(is_named)
                .flat_map(|column| distinct(table, column, usize::MAX)),
        )
    };
    let mut seconds = Vec::new();
    for role in [Role::Sources, Role::Destinations] {
        let all = named.iter().copied().chain(claims.iter().map(|claim| (claim.1, claim.2)));
        let first = all
            .filter(|own| own.0 == role)
            .filter_map(|own| view(own.1))
            .find(|own| !product_columns(own).is_empty());
        let Some(known) = first.map(|first| places(&first)) else { continue };
        let is_second = |own: View| {
            product_columns(&own).is_empty()
                && places(&own).iter().any(|name| known.find(name).is_some())
        };
        let at =
            claims.iter().position(|claim| claim.1 == role && view(claim.2).is_some_and(is_second));
        seconds.extend(at.map(|at| (role, claims.remove(at).2)));
    }
    seconds
}

/// Of two tables whose titles name sources, such as "plants" and "warehouses", the later tier is the warehouses.
fn find_warehouses(claims: &mut [(u8, Role, &Sheet)]) {
    let mut titled: Vec<_> =
        claims.iter_mut().filter(|claim| (claim.0, claim.1) == (1, Role::Sources)).collect();
    let tier = |sheet: &Sheet| Role::passes_on(&sheet.titles[0]);
    if let [first, second] = &mut titled[..]
        && tier(first.2) != tier(second.2)
    {
        let later = if tier(first.2) < tier(second.2) { second } else { first };
        later.1 = Role::Warehouses;
    }
}

/// `stand_alone` says whether their file has no table for another role.
fn rivals([(held, first), (role, second)]: [(Role, &Sheet); 2], stand_alone: bool) -> Fault {
    let title = if held == role { role.title() } else { "demand" };
    let question =
        Fault::new(&second.place, format!("this and {} both look like the {title}", first.place));
    let name = if first.place.contains(", table ") {
        first.captions.first()
    } else {
        first.titles.first().filter(|_| stand_alone)
    };
    question.advise(match name.filter(|_| first.file == second.file) {
        Some(name) => phrase!["choose with ", Setting::with_value("sheet", name)],
        None if held != role => {
            phrase!["choose with ", Setting::new("history"), " or ", Setting::new("forecast")]
        }
        None => phrase!["remove or rename one"],
    })
}
