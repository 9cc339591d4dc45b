//! Matrices over the destinations, from a grid or a list of pairs.

use foldhash::HashSet;
use hedgeflow_model::{MAX_DENSE_SIZE, Matrix};

use super::lanes::{Lookup, read_grid};
use crate::faults::{Fault, Halt, Log, fault};
use crate::format::{Entries, over_identity};
use crate::layout::{Columns, Ground, View, meaning, overlap};
use crate::names::Names;
use crate::vocabulary::{Field, Role};

pub(super) fn read(
    table: &View,
    what: &str,
    destinations: &Names,
    is_symmetric: bool,
    log: &mut Log,
) -> Result<Matrix, Halt> {
    let (n, mut entries) = (destinations.len(), Entries::new());
    let is_grid =
        overlap((1..table.width()).map(|column| table.heading(column)), destinations) > 0.0;
    if is_grid && table.width() > MAX_DENSE_SIZE + 1 {
        return Err(Fault::new(
            &table.sheet.place,
            "a dense matrix is limited to 5,000 destinations",
        )
        .advise("give a list of pairs")
        .into());
    } else if is_grid {
        let is_remark = |heading: &str| {
            destinations.find(heading).is_none()
                && meaning(table.options, heading, &[Field::Ignore]).is_some()
        };
        let table = &table.select(|_| true, |column| !is_remark(table.heading(column)));
        read_grid(table, [destinations; 2], Field::Value, log, |i, j, value, _, _| {
            entries.push((i.index(), j.index(), value))
        })?;
        log.understood.push(format!("{}: {what}, as a grid", table.sheet.place));
    } else {
        read_pairs(table, what, destinations, &mut entries, log)?;
    }
    if entries.iter().any(|entry| entry.2.is_nan()) {
        return Err(Halt::Logged);
    }
    let matrix = over_identity(n, entries, is_symmetric);
    let matrix = matrix.and_then(|sparse| {
        if is_grid && table.width() > n {
            Matrix::from_fn(n, |i, j| sparse.get(i, j))
        } else {
            Ok(sparse)
        }
    });
    matrix.map_err(|error| fault(&table.sheet.place, error))
}

fn read_pairs(
    table: &View,
    what: &str,
    destinations: &Names,
    entries: &mut Entries,
    log: &mut Log,
) -> Result<(), Halt> {
    let mut columns = Columns::new(table, &[Field::Row, Field::Column, Field::Value], 0, log);
    let mut take = |field: Field| {
        let fits = |&column: &usize| {
            (field == Field::Value) != (overlap(table.sample(column), destinations) > 0.0)
        };
        let mut spare = columns.spare().filter(fits);
        let ground = match field {
            _ if columns.get(field).is_some() => Ground::Heading,
            Field::Value => Ground::Form,
            _ => Ground::Names,
        };
        let found = columns
            .get(field)
            .or(spare.next().filter(|_| field != Field::Value || spare.next().is_none()));
        drop(spare);
        found
            .inspect(|&column| columns.take(field, column, ground))
            .ok_or_else(|| columns.missing(field))
    };
    let (ends, value) = ([take(Field::Row)?, take(Field::Column)?], take(Field::Value)?);
    columns.report(&format!("{what}, as pairs"), Role::Compensation, log);
    let ([_, mut lookup], mut seen) = (Lookup::both([destinations; 2]), HashSet::default());
    for row in 0..table.height() {
        let pair =
            ends.map(|column| lookup.find(table.name(row, column), table.place(row, column), log));
        match (pair, columns.number(row, value, Field::Value, log)) {
            (_, None) => log.add(Fault::absence(table.place(row, value), "the value is missing")),
            ([Some(i), Some(j)], _) if !seen.insert((i, j)) => {
                log.fault(table.place(row, ends[0]), "this pair is listed twice")
            }
            ([Some(i), Some(j)], Some(value)) => entries.push((i.index(), j.index(), value)),
            _ => {}
        }
    }
    Ok(())
}
