//! The columns of a table of sources (side 0) or of destinations (side 1).

use crate::faults::Log;
use crate::layout::{Columns, Evidence, Ground, View, best, overlap};
use crate::names::Names;
use crate::vocabulary::{DESTINATION, DISPATCH, Field, LOCATION, Role, SOURCE};

/// The names of places are among this many columns that nothing else explains.
pub(super) const NAME_COLUMNS: usize = 8;

pub(super) const ENDS: [Field; 2] = [Field::From, Field::To];
pub(super) const FIELDS: [&[Field]; 2] = [SOURCE, DESTINATION];
pub(super) const ROLES: [Role; 2] = [Role::Sources, Role::Destinations];

pub(super) fn source_fields() -> Vec<Field> {
    [SOURCE, DISPATCH, LOCATION].concat()
}

/// The fields of a table that has a row for each place.
pub(super) fn own_fields(side: usize) -> Vec<Field> {
    if side == 0 { source_fields() } else { [DESTINATION, LOCATION].concat() }
}

/// A column that may hold the names of places, with its score and those names.
pub(super) type NameSet = (usize, f64, Names);

/// The names in each column that may hold them.
pub(super) fn name_sets(columns: &Columns, side: usize) -> Vec<NameSet> {
    let set = |(column, hint): (usize, f64)| {
        let mut names = Names::with_capacity(columns.table.height());
        (0..columns.table.height()).for_each(|row| _ = names.add(columns.table.name(row, column)));
        (column, hint + Evidence::Distinct.weight_if(names.len() == columns.table.height()), names)
    };
    columns
        .name_candidates(ENDS[side])
        .into_iter()
        .filter(|one| one.is_text || one.heading.is_some() || columns.table.is_whole(one.column))
        .take(NAME_COLUMNS)
        .map(|one| set((one.column, one.score())))
        .collect()
}

pub(super) fn place_columns<'a>(
    table: &'a View<'a>,
    side: usize,
    is_edge: bool,
    log: &mut Log,
) -> Columns<'a> {
    let mut columns = Columns::new(
        table,
        &[&own_fields(side)[..], &[Field::Name, ENDS[side]]].concat(),
        usize::from(is_edge),
        log,
    );
    if is_edge {
        columns.take(Field::Name, 0, Ground::Heading);
    }
    drop_unused_range(&mut columns);
    columns
}

/// A `min_demand` beside the demand, with nothing to say that it is uniform, is some other figure.
pub(super) fn drop_unused_range(columns: &mut Columns) {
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

/// The column whose names best match some cells.
pub(super) fn best_set<'a>(sets: &'a [NameSet], cells: &[&str]) -> Option<(&'a NameSet, f64)> {
    best(sets.iter().map(|set| (set, set.1 + overlap(cells.iter().copied(), &set.2))))
}
