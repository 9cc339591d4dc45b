//! All the sources: those in their table, those in a table of warehouses, and the warehouses that only lanes name.

use hedgeflow_model::Source;

use super::places::Places;
use super::sides::{name_sets, source_fields};
use crate::faults::{Fault, Halt, Log, Place, quoted};
use crate::layout::{Columns, Ground, View, best};
use crate::names::Names;
use crate::vocabulary::{Field, Hint, Hints, Role};

/// The columns of a table of warehouses, where a capacity limits what passes through.
pub(super) fn warehouse_columns<'a>(
    table: &'a View<'a>,
    log: &mut Log,
) -> Result<Columns<'a>, Halt> {
    let mut columns =
        Columns::new(table, &[&source_fields()[..], &[Field::Name, Field::From]].concat(), 0, log);
    let is_limit = |&column: &usize| {
        Hints::of(table.heading(column)).has(Hint::Limit) && !columns.is_stated(Field::Stock)
    };
    if let (Some(column), None) =
        (columns.get(Field::Stock).filter(is_limit), columns.get(Field::Throughput))
    {
        columns.take(Field::Throughput, column, Ground::Heading);
    }
    let names = best(name_sets(&columns, 0).into_iter().map(|set| (set.0, set.1)));
    columns.take(Field::Name, names.ok_or_else(|| columns.missing(Field::Name))?.0, Ground::Form);
    columns.report(Role::Warehouses.title(), Role::Sources, log);
    Ok(columns)
}

pub(super) struct Sources<'a> {
    /// The table of sources, and then any of warehouses.
    pub tables: Vec<Places<'a>>,
    pub names: Names,
}

impl<'a> Sources<'a> {
    pub fn new(tables: Vec<Places<'a>>, log: &mut Log) -> Self {
        let mut names = tables[0].names.clone();
        for table in &tables[1..] {
            for (at, name) in table.names.iter().enumerate() {
                if names.add(name) < tables[0].names.len() {
                    let cause = format!("{} is among the sources too", quoted(name));
                    log.add(
                        Fault::new(table.locate(at, "name"), cause).advise("keep it in one table"),
                    );
                }
            }
        }
        Self { tables, names }
    }

    /// The number of the table that holds a source, that table, and its place there.
    pub fn find(&self, mut i: usize) -> Option<(usize, &Places<'a>, usize)> {
        for (number, table) in self.tables.iter().enumerate() {
            if i < table.names.len() {
                return Some((number, table, i));
            }
            i -= table.names.len();
        }
        None
    }

    pub fn all(&self, log: &mut Log) -> Vec<Source> {
        let source = |(i, name)| {
            self.find(i)
                .map_or_else(|| Source::new(name, 0.0), |(_, table, at)| table.source(at, log))
        };
        let sources: Vec<Source> = self.names.iter().enumerate().map(source).collect();
        self.check_unit_costs(&sources, log);
        sources
    }

    /// A plant whose goods are free beside others that cost money would take all the orders.
    fn check_unit_costs(&self, sources: &[Source], log: &mut Log) {
        let stocked = || (0..self.tables[0].names.len()).filter(|&i| sources[i].stock > 0.0);
        let blank = stocked().find(|&i| !self.tables[0].has(i, Field::UnitCost));
        if let Some(i) = blank.filter(|_| stocked().any(|i| sources[i].unit_cost > 0.0)) {
            let cause = format!("{} has no unit cost, which counts as 0", quoted(&sources[i].name));
            log.warn(Fault::new(self.tables[0].locate(i, "unit_cost"), cause));
        }
    }

    /// `lanes` is where to look for a warehouse that is in no table.
    pub fn locate(&self, i: usize, field: &str, lanes: Place) -> Place {
        match self.find(i) {
            Some((_, table, at)) => table.locate(at, field),
            None => lanes.about(format!("the {field} of {}", quoted(self.names.get(i)))),
        }
    }

    /// Only a source that lanes reach can do without a stock.
    pub fn require_stock(&self, is_reached: &[bool], log: &mut Log) {
        for (i, (number, table, at)) in
            (0..self.names.len()).filter_map(|i| Some((i, self.find(i)?)))
        {
            if table.has(at, Field::Stock) || is_reached[i] {
                continue;
            } else if number == 0 {
                table.required(at, Field::Stock, log);
            } else {
                let cause =
                    format!("no lane reaches {}, and it has no stock", quoted(self.names.get(i)));
                log.add(
                    Fault::new(table.locate(at, "name"), cause)
                        .advise("add a lane to it, or give it a stock"),
                );
            }
        }
    }
}
