//! What changes when tables are read for one product among several. In a table with no column of
//! products, a cost holds for each product (on a lane, for each unit of size), a limit is shared, and stock or demand is a fault.

use std::cell::RefCell;

use foldhash::HashMap;
use hedgeflow_model::{Destination, Lane, Location, SharedLimit, Source};

use super::history::History;
use super::places::Places;
use crate::faults::{Fault, Locate, Log, Place, quoted};
use crate::names::Names;
use crate::vocabulary::{DESTINATION, DISPATCH, Field, SOURCE};

/// What the products have in common.
#[derive(Default)]
pub(super) struct Shared {
    /// Every place, and every mode, each in the spelling that all products then use.
    pub places: Names,
    pub modes: Names,
    /// Each limit, and where it was given.
    pub limits: Vec<(SharedLimit, Place)>,
    known: HashMap<[Option<usize>; 3], usize>,
}

impl Shared {
    /// Adds a limit from a table without products, unless an earlier product has.
    pub fn add(
        &mut self,
        ends: [Option<&str>; 2],
        mode: Option<&str>,
        capacity: f64,
        place: &dyn Fn() -> Place,
    ) {
        let [from, to] = ends.map(|name| name.map(|name| self.places.add(name)));
        let mode = mode.map(|mode| self.modes.add(mode));
        self.known.entry([from, to, mode]).or_insert_with(|| {
            let mut limit = SharedLimit::new(capacity);
            (limit.from, limit.to) = (
                from.map(|at| self.places.get(at).into()),
                to.map(|at| self.places.get(at).into()),
            );
            limit.mode = mode.map(|at| self.modes.get(at).into());
            self.limits.push((limit, place()));
            self.limits.len()
        });
    }
}

/// One product's part.
pub(super) struct Part<'a> {
    pub size: f64,
    pub unit_cost: f64,
    /// Whether the table of sources, that of warehouses, that of destinations, and the lanes are for all products.
    pub is_common: [bool; 4],
    /// Further tables of the sources and of the destinations, which are for all products.
    pub beside: [Option<&'a Places<'a>>; 2],
    /// The history of all the products, and this one's place in it.
    pub history: Option<(&'a History<'a>, usize)>,
    pub shared: &'a RefCell<Shared>,
}

/// `what` is of one place, in a table for all products.
pub(super) fn not_for_each(table: &Places, at: usize, field: Field, what: &str) -> Fault {
    let cause = format!(
        "the {what} of {} is not given for each product, and is never pooled or copied",
        quoted(table.names.get(at))
    );
    Fault::new(table.locate(at, field.name()), cause)
        .advise("give it in a table with a column of products")
}

impl Places<'_> {
    /// Logs each value to fill in that a source (side 0) or a destination (1) takes, for want of a cell in any table.
    pub fn count_fills(&self, side: usize, at: usize, part: Option<&Part>, log: &mut Log) {
        let own: &[&[Field]] = if side == 0 { &[SOURCE, DISPATCH] } else { &[DESTINATION] };
        let is_own = |field: &Field| own.iter().any(|fields| fields.contains(field));
        for field in self.filled_fields().filter(is_own) {
            let beside = |part: &Part| part.beside(side, None, self.names.get(at), field);
            if !self.has_cell(at, field) && part.and_then(beside).is_none() {
                log.fill(field);
            }
        }
    }
}

impl Part<'_> {
    fn respell(&self, name: &mut String) {
        let places = &mut self.shared.borrow_mut().places;
        let at = places.add(name);
        places.get(at).clone_into(name);
    }

    /// The cell of a further table, unless the product's own table has one.
    fn beside(
        &self,
        side: usize,
        own: Option<(&Places, usize)>,
        name: &str,
        field: Field,
    ) -> Option<f64> {
        let table =
            self.beside[side].filter(|_| own.is_none_or(|(own, at)| !own.has_cell(at, field)))?;
        let at = table.names.find(name).filter(|&at| table.has_cell(at, field))?;
        table.value(at, field, &mut Log::default())
    }

    pub fn location(&self, side: usize, name: &str) -> Option<Location> {
        let table = self.beside[side]?;
        table.location(table.names.find(name)?, &mut Log::default())
    }

    /// `own` is its row, with the number of its table.
    pub fn adapt_source(
        &self,
        source: &mut Source,
        own: Option<(usize, &Places, usize)>,
        is_reached: bool,
        log: &mut Log,
    ) {
        self.respell(&mut source.name);
        let beside = |field| self.beside(0, own.map(|own| (own.1, own.2)), &source.name, field);
        source.leftover_cost = beside(Field::LeftoverCost).unwrap_or(source.leftover_cost);
        source.unit_cost = beside(Field::UnitCost).unwrap_or(source.unit_cost)
            + if is_reached { 0.0 } else { self.unit_cost };
        source.location = source.location.or_else(|| self.location(0, &source.name));
        let Some((_, table, at)) = own.filter(|own| self.is_common[own.0]) else { return };
        if table.has_cell(at, Field::Stock) && source.stock != 0.0 {
            log.add(not_for_each(table, at, Field::Stock, "stock"));
        }
        if let Some(most) = source.throughput.take() {
            self.shared
                .borrow_mut()
                .add([Some(&source.name), None], None, most, &|| table.locate(at, "throughput"));
        }
    }

    /// `has_other` says whether a history or a forecast gives its demand.
    pub fn adapt_destination(
        &self,
        destination: &mut Destination,
        (table, at): (&Places, usize),
        has_other: bool,
        log: &mut Log,
    ) {
        self.respell(&mut destination.name);
        let beside = |field| self.beside(1, Some((table, at)), &destination.name, field);
        destination.shortage_cost = beside(Field::ShortageCost).or(destination.shortage_cost);
        destination.surplus_cost = beside(Field::SurplusCost).unwrap_or(destination.surplus_cost);
        destination.min_service = beside(Field::MinService).or(destination.min_service);
        destination.location = destination.location.or_else(|| self.location(1, &destination.name));
        if !self.is_common[2] {
            return;
        } else if destination.on_hand != 0.0 {
            log.add(not_for_each(table, at, Field::OnHand, "stock on hand"));
        } else if !has_other && table.has_demand(at) {
            log.add(not_for_each(table, at, Field::Demand, "demand"));
        }
        if let Some(most) = destination.max_delivery.take() {
            self.shared.borrow_mut().add([None, Some(&destination.name)], None, most, &|| {
                table.locate(at, "max_delivery")
            });
        }
    }

    /// Returns the mode as all the products spell it.
    pub fn adapt_lane(
        &self,
        lane: &mut Lane,
        ends: [&str; 2],
        mode: Option<&str>,
        table: &dyn Locate,
    ) -> String {
        let mut shared = self.shared.borrow_mut();
        if self.is_common[3] {
            (lane.cost, lane.cost_sd) = (lane.cost * self.size, lane.cost_sd * self.size);
            let most = std::mem::replace(&mut lane.capacity, f64::INFINITY);
            let place = || {
                table.locate().about(format!(
                    "the lane from {} to {}",
                    quoted(ends[0]),
                    quoted(ends[1])
                ))
            };
            if most != f64::INFINITY {
                shared.add(ends.map(Some), mode, most, &place);
            }
        }
        let at = mode.filter(|mode| !mode.is_empty()).map(|mode| shared.modes.add(mode));
        at.map_or(String::new(), |at| shared.modes.get(at).into())
    }
}
