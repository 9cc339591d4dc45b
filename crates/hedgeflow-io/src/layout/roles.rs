//! What a table holds, by its title or its contents.

use super::columns::{is_ignored, meaning};
use super::tableau::Tableau;
use super::view::View;
use crate::cells::{Date, Moment, Sheet};
use crate::faults::Log;
use crate::options::Options;
use crate::vocabulary::{Bands, Field, LANE, Role, fold, is_among, is_product};

/// Whether most of a column is dates. The rest may be totals.
pub(crate) fn is_date_column(table: &View, column: usize) -> bool {
    let vote = |cell: &str| if Date::read(cell).is_some() { 1 } else { -1 };
    table.is_text(column) && table.sample(column).take(40).map(vote).sum::<i32>() > 0
}

/// The forecasts that a table's headings may name.
pub(crate) fn forecasts(table: &View) -> Vec<Bands> {
    let headings = (0..table.width()).map(|column| (column, table.heading(column)));
    Bands::find(headings.filter(|heading| !is_ignored(table.options, heading.1)))
}

/// Those that cannot be anything else. `S1` and `S2` may be stores, and `Low` and `High` scenarios.
pub(crate) fn plain_forecasts(table: &View) -> Vec<Bands> {
    let is_plain = |bands: &Bands| {
        !bands.stem.is_empty()
            || (!bands.has_paths() && Field::meanings(table.heading(bands.columns[0].0)).is_empty())
    };
    forecasts(table).into_iter().filter(is_plain).collect()
}

/// The column that numbers the sample paths of a forecast.
pub(crate) fn path_column(table: &View) -> Option<usize> {
    const HEADINGS: &str =
        "sampleid sample path pathid draw sim simulation rep replicate trajectory";
    (0..table.width()).find(|&column| {
        is_among(&fold(table.heading(column)), HEADINGS)
            && !is_ignored(table.options, table.heading(column))
    })
}

/// By the sheet's name, or by its file's if that has no other sheet.
pub(crate) fn by_title(sheet: &Sheet) -> Option<Role> {
    sheet.titles.iter().take(1 + usize::from(sheet.is_alone)).find_map(|title| Role::by_name(title))
}

/// Whether a sheet or its file has one of these names.
pub(crate) fn is_titled(sheet: &Sheet, titles: &str) -> bool {
    sheet
        .titles
        .iter()
        .take(1 + usize::from(sheet.is_alone))
        .any(|title| is_among(&fold(title), titles))
}

/// Whether its name says that it holds shared limits. Some names say so only `loosely`, beside products.
pub(crate) fn is_of_limits(sheet: &Sheet, loosely: bool) -> bool {
    is_titled(sheet, "sharedlimits sharedlimit sharedcapacity sharedcapacities")
        || (loosely && is_titled(sheet, "limits"))
}

pub(crate) fn by_contents(sheet: &Sheet, options: &Options) -> Option<Role> {
    of_table(&View::find(sheet, options, &mut Log::default()).ok()?)
}

fn of_table(table: &View) -> Option<Role> {
    if table.has_places_across() {
        return of_table(&table.transposed());
    }
    let fields = [
        Field::From,
        Field::To,
        Field::Cost,
        Field::Sd,
        Field::ShortageCost,
        Field::Date,
        Field::Period,
        Field::Demand,
        Field::Stock,
    ];
    let means = |column: usize, fields: &[Field]| {
        meaning(table.options, table.heading(column), fields).is_some()
    };
    let telling: Vec<_> = (0..table.width()).filter(|&column| means(column, &fields)).collect();
    let has = |fields: &[Field]| telling.iter().any(|&column| means(column, fields));
    let sampled = || (0..table.width().min(30)).filter(|_| table.height() > 0);
    let has_dates = sampled().any(|column| is_date_column(table, column));
    let names = sampled()
        .filter(|&column| table.is_text(column) && !is_product(table.heading(column)))
        .count();
    let has_ends = has(&[Field::From]) && has(&[Field::To]);
    let has_forecast = || {
        !plain_forecasts(table).is_empty()
            || (0..table.width()).any(|column| {
                fold(table.heading(column)) == "sampleid"
                    || fold(table.heading(column)) == "quantile"
            })
    };
    let is_date = |heading: &&str| Date::read(heading).is_some() || Moment::span(heading).is_some();
    let dates_across = sampled().map(|column| table.heading(column)).filter(is_date).count();
    Some(match () {
        _ if Tableau::upright(table).is_some_and(|(_, has_both)| has_both) => Role::Lanes,
        _ if has(&[Field::Cost]) && has_ends => Role::Lanes,
        _ if has_ends => return None,
        _ if has(&[Field::Sd, Field::ShortageCost]) => Role::Destinations,
        _ if has_forecast() => Role::Forecast,
        _ if has_dates || has(&[Field::Date, Field::Period]) => {
            return (table.height() > 1 && names < table.width()).then_some(Role::History);
        }
        _ if dates_across > 1 && !has(&[Field::From]) => Role::History,
        _ if has(&[Field::Cost]) && names >= 2 => Role::Lanes,
        _ if has(&[Field::Demand]) && !has(&[Field::From]) => Role::Destinations,
        _ if has(&[Field::Stock]) => Role::Sources,
        _ if names == 1
            && table.is_text(0)
            && table.width() > 1
            && (table.heading(0).is_empty()
                || table.heading(0).contains(['\\', '/'])
                || table.width() > 2)
            && !(1..table.width()).any(|column| means(column, LANE)) =>
        {
            Role::Lanes
        }
        _ => return None,
    })
}
