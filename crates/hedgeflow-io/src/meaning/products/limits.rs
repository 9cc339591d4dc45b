//! Shared limits, from their own table and from further tables of places.

use hedgeflow_model::SharedLimit;

use crate::cells::number::is_blank;
use crate::faults::{Fault, Halt, Locate, Log};
use crate::layout::{Columns, Ground, View, meaning, product_columns};
use crate::meaning::places::Places;
use crate::meaning::sharing::{Shared, not_for_each};
use crate::names::Names;
use crate::vocabulary::{Field, LIMITS, Role};

/// Stands for the lanes that have no mode, where an empty cell means any mode.
pub(crate) const NO_MODE: &str = "(none)";

/// The columns of a table of shared limits.
pub(super) fn columns<'a>(table: &'a View<'a>, log: &mut Log) -> Result<Columns<'a>, Halt> {
    if let Some(&column) = product_columns(table).first() {
        let cause =
            "a shared limit holds for all the products together, and this table tells them apart";
        return Err(Fault::new(table.place(None, column), cause)
            .advise("give a product's own limit in the table of its sources, destinations or lanes")
            .into());
    }
    let mut columns =
        Columns::new(table, &[LIMITS, &[Field::Mode, Field::From, Field::To]].concat(), 0, log);
    for column in columns.spare().collect::<Vec<_>>() {
        match meaning(table.options, table.heading(column), &[Field::From, Field::To]) {
            Some(end) if let Some(other) = columns.get(end) => {
                return Err(columns.rivals(end, [other, column]).into());
            }
            Some(end) => columns.take(end, column, Ground::Heading),
            // Without it, each limit would be taken for a total.
            None if table.is_text(column)
                && columns.get(Field::From).or(columns.get(Field::To)).is_none()
                && !(column + 1..table.width()).any(|later| {
                    meaning(table.options, table.heading(later), &[Field::From, Field::To])
                        .is_some()
                }) =>
            {
                return Err(columns.missing(Field::To).into());
            }
            None => {}
        }
    }
    match LIMITS.iter().filter_map(|&field| columns.get(field)).collect::<Vec<_>>()[..] {
        [] => return Err(columns.missing(Field::Capacity).into()),
        [column] => columns.take(Field::Capacity, column, Ground::Heading),
        [first, second, ..] => return Err(columns.rivals(Field::Capacity, [first, second]).into()),
    }
    columns.report(Role::SharedLimits.title(), Role::Lanes, log);
    Ok(columns)
}

/// A limit on a place that is `elsewhere`, but that no product has, holds nothing.
pub(super) fn read(columns: &Columns, elsewhere: &Names, shared: &mut Shared, log: &mut Log) {
    let (table, Some(column)) = (columns.table, columns.get(Field::Capacity)) else { return };
    for row in 0..table.height() {
        let is_idle =
            |name: &str| elsewhere.find(name).is_some() && shared.places.find(name).is_none();
        if [Field::From, Field::To]
            .iter()
            .filter_map(|&end| columns.get(end))
            .any(|end| is_idle(table.name(row, end)))
        {
            continue;
        }
        let place = table.place(row, column);
        let mut name = |field: Field, known: &Names, kind: &str| {
            let column = columns.get(field).filter(|&column| {
                !is_blank(table.name(row, column)) || table.name(row, column) == NO_MODE
            })?;
            let name = table.name(row, column);
            let found = known
                .find(name)
                .map(|at| known.get(at))
                .or((field == Field::Mode && name == NO_MODE).then_some(""));
            found.is_none().then(|| log.fault(table.place(row, column), known.unknown(name, kind)));
            found.map(String::from)
        };
        let mut limit = SharedLimit::new(0.0);
        limit.from = name(Field::From, &shared.places, "place");
        limit.to = name(Field::To, &shared.places, "place");
        limit.mode = name(Field::Mode, &shared.modes, "mode");
        match columns.number(row, column, Field::Capacity, log) {
            None if table.text(row, column).is_empty() => log.add(
                Fault::absence(place, "the capacity is missing")
                    .advise("to lift the limit, delete the row"),
            ),
            Some(capacity) if capacity != f64::INFINITY => {
                limit.capacity = capacity;
                shared.limits.push((limit, place.locate()));
            }
            _ => {}
        }
    }
}

/// Takes the limits of a further table of sources (0) or destinations (1), for the places that some product has.
pub(super) fn take_beside(side: usize, table: &Places, shared: &mut Shared, log: &mut Log) {
    let (held, what) = [(Field::Stock, "stock"), (Field::OnHand, "stock on hand")][side];
    let limit = [Field::Throughput, Field::MaxDelivery][side];
    for (at, name) in table.names.iter().enumerate() {
        // Read once here, so that each fault is reported once.
        if side == 0 {
            _ = table.source(at, log)
        } else {
            _ = table.destination(at, log)
        }
        if table.has_cell(at, held) && !table.is_nil(at, held) {
            log.add(not_for_each(table, at, held, what));
        } else if side == 1 && table.has_demand(at) {
            log.add(not_for_each(table, at, Field::Demand, "demand"));
        }
        let most =
            table.value(at, limit, &mut Log::default()).filter(|_| table.has_cell(at, limit));
        if let Some(most) = most.filter(|_| shared.places.find(name).is_some()) {
            shared.add([0, 1].map(|end| (end == side).then_some(name)), None, most, &|| {
                table.locate(at, limit.name())
            });
        }
    }
}
