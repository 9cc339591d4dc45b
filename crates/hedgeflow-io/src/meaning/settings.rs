//! The sheet of settings.

use hedgeflow_model::{ProblemBuilder, RiskAversion, Scope};

use crate::aversion;
use crate::cells::Sheet;
use crate::faults::{Halt, Locate, Log, Place, quoted};
use crate::format::check_version;
use crate::layout::unguarded;
use crate::names::suggestion;
use crate::options::Options;
use crate::vocabulary::fold;

/// The name that a sheet of settings gives.
pub(super) fn name(sheet: Option<&Sheet>) -> Option<&str> {
    values(sheet, "name").next().map(|found| unguarded(found.0))
}

/// Each value that the sheet gives for a setting, with its place.
fn values<'a>(sheet: Option<&'a Sheet>, key: &str) -> impl Iterator<Item = (&'a str, Place)> {
    let key = fold(key);
    let rows = sheet.into_iter().flat_map(|sheet| {
        (usize::from(sheet.is_headed)..sheet.height()).map(move |row| (sheet, row))
    });
    rows.filter_map(move |(sheet, row)| {
        let mut cells = sheet.filled(row).map(|cell| cell.1);
        let value = cells.next().filter(|own| fold(own) == key).and(cells.next())?;
        Some((value, sheet.row_place(row).locate()))
    })
}

/// The aversion to risk of the sheet and of the reader. It is that of the whole, and of no one product.
pub(super) fn risk_aversion(
    sheet: Option<&Sheet>,
    options: &Options,
    log: &mut Log,
) -> Option<RiskAversion> {
    let stated = aversion::NAMES.map(|key| {
        let mut all = values(sheet, key);
        let (text, place) = all.next()?;
        if let Some((_, again)) = all.find(|other| other.0 != text) {
            log.fault(again, format_args!("{key} is given twice, with different values"));
        }
        let (digits, unit) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
        let value = digits.trim().replace(',', ".").parse().unwrap_or_else(|_| {
            let cause = format_args!("{} is not a plain number, such as 0.5 or 95%", quoted(text));
            log.fault(place.clone(), cause);
            f64::NAN
        });
        Some((value / unit, place))
    });
    aversion::settle(stated, options, log)
}

/// Applies the sheet of settings and the reader's own, but for the aversion to risk, and returns the scope.
pub(super) fn apply(
    sheet: Option<&Sheet>,
    options: &Options,
    builder: &mut ProblemBuilder,
    log: &mut Log,
) -> Result<Option<Scope>, Halt> {
    const KEYS: [&str; 8] = [
        "version",
        "name",
        "ship_all_stock",
        "whole_units",
        "scope",
        "pack",
        aversion::NAMES[0],
        aversion::NAMES[1],
    ];
    let (mut scope, mut flags) = (None, [options.ship_all_stock, options.whole_units]);
    for (sheet, row) in sheet.into_iter().flat_map(|sheet| {
        (usize::from(sheet.is_headed)..sheet.height()).map(move |row| (sheet, row))
    }) {
        let mut cells = sheet.filled(row).map(|cell| cell.1);
        let (Some(key), Some(value)) = (cells.next(), cells.next()) else { continue };
        let place = sheet.row_place(row);
        match (KEYS.iter().position(|known| fold(known) == fold(key)), &*fold(value)) {
            (None, "value") => {}
            (None, _) => log.fault(
                place,
                format_args!("{} is not a setting{}", quoted(key), suggestion(key, KEYS)),
            ),
            (Some(0), _) => check_version(&sheet.place, value.parse().unwrap_or(f64::NAN))?,
            (Some(1), _) => _ = builder.name(unguarded(value)),
            (Some(at @ (2 | 3)), "true" | "yes" | "1") => flags[at - 2] = true,
            (Some(2 | 3), "false" | "no" | "0") => {}
            (Some(4), "affected") => scope = Some(Scope::Affected),
            (Some(4), "all") => scope = Some(Scope::All),
            (Some(5), _) => match value.replace(',', ".").parse() {
                // 1,000 may be a thousand or one.
                Ok(pack) if value.split_once(',').is_none_or(|parts| parts.1.len() != 3) => {
                    _ = builder.pack(pack)
                }
                _ => log.fault(
                    place,
                    format_args!("{} is not a plain number, such as 12 or 0.5", quoted(value)),
                ),
            },
            (Some(6 | 7), _) => {}
            (Some(at), _) => log.fault(
                place,
                format_args!(
                    "{} is not {}",
                    quoted(value),
                    if at == 4 { "Affected or All" } else { "yes or no" }
                ),
            ),
        }
    }
    builder.ship_all_stock(flags[0]).whole_units(flags[1]);
    options.pack.inspect(|&pack| _ = builder.pack(pack));
    Ok(options.scope.or(scope))
}
