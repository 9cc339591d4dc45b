//! The table of products: each one's size, pack and costs.

use hedgeflow_model::Scope;

use crate::faults::{Fault, Log, quoted};
use crate::layout::{Columns, Split};
use crate::options::Options;
use crate::vocabulary::{Field, Role, fold};

/// What stands in for the cells that other tables lack.
pub(super) const FILLED: [Field; 4] =
    [Field::ShortageCost, Field::SurplusCost, Field::LeftoverCost, Field::MinService];
pub(super) const OWN: [Field; 4] = [Field::Size, Field::Pack, Field::UnitCost, Field::Stock];
/// What a sheet of settings says of all products, this table may say of each.
const SETTINGS: [&str; 3] = ["wholeunits", "shipallstock", "scope"];

/// What is said of one product.
pub(super) struct Entry {
    pub size: f64,
    /// Paid once for each unit, at the source where it starts.
    pub unit_cost: f64,
    pub options: Options,
}

pub(super) struct Catalogue<'a> {
    pub split: &'a Split<'a>,
    pub columns: Columns<'a>,
    settings: [Option<usize>; 3],
}

impl<'a> Catalogue<'a> {
    pub fn new(split: &'a Split<'a>, log: &mut Log) -> Self {
        let table = &split.table;
        let mut columns = Columns::new(table, &[FILLED, OWN].concat(), 0, log);
        let settings =
            SETTINGS.map(|key| (0..table.width()).find(|&at| fold(table.heading(at)) == key));
        columns.set_aside(settings.into_iter().flatten());
        columns.report(Role::Products.title(), Role::Destinations, log);
        for (name, rows) in split.names.iter().zip(&split.rows).filter(|own| own.1.len() > 1) {
            log.fault(
                split.whole.place(rows[1] as usize, split.column),
                format_args!("{} is listed twice", quoted(name)),
            );
        }
        Self { split, columns, settings }
    }

    pub fn entry(&self, product: &str, options: &Options, log: &mut Log) -> Entry {
        let (table, mut entry) = (&self.split.table, Entry::plain(options));
        let Some(row) = self.split.rows_of(product).first().map(|&row| row as usize) else {
            let fault = Fault::absence(
                &table.sheet.place,
                format!("it has no row for {}", quoted(product)),
            );
            log.add(fault.advise("add one, even if it gives only the name"));
            return entry;
        };
        for field in [FILLED, OWN].concat() {
            let Some(column) = self.columns.get(field) else { continue };
            let (place, name) = (table.place(row, column), field.name());
            let Some(value) = self.columns.number(row, column, field, log) else {
                if matches!(field, Field::Size | Field::Stock) {
                    log.add(Fault::absence(
                        place,
                        format!("the {name} of {} is missing", quoted(product)),
                    ));
                }
                continue;
            };
            let range = match field {
                _ if value.is_nan() => continue,
                Field::Pack if value <= 0.0 => "above 0",
                Field::Pack
                    if options.whole_units && options.pack.is_none() && value.fract() != 0.0 =>
                {
                    "a whole number, since shipments are in whole units"
                }
                Field::MinService if !(0.0..=1.0).contains(&value) => "from 0 to 1",
                Field::Size | Field::Stock | Field::ShortageCost if value < 0.0 => "0 or more",
                _ => "",
            };
            match field {
                _ if !range.is_empty() => log.fault(
                    place,
                    format_args!(
                        "the {name} of {} is {value}, and must be {range}",
                        quoted(product)
                    ),
                ),
                Field::Size => entry.size = value,
                Field::UnitCost => entry.unit_cost = value,
                Field::Pack => entry.options.pack = options.pack.or(Some(value)),
                Field::Stock => entry.options.stock = Some(value),
                _ => entry.options.fills.push((name.into(), value)),
            }
        }
        for (at, column) in
            self.settings.into_iter().enumerate().filter_map(|(at, column)| Some((at, column?)))
        {
            match (at, &*fold(table.text(row, column))) {
                (_, "") | (0 | 1, "no" | "false" | "0") => {}
                (0, "yes" | "true" | "1") => entry.options.whole_units = true,
                (1, "yes" | "true" | "1") => entry.options.ship_all_stock = true,
                (2, "affected") => entry.options.scope = options.scope.or(Some(Scope::Affected)),
                (2, "all") => entry.options.scope = options.scope.or(Some(Scope::All)),
                _ => log.fault(
                    table.place(row, column),
                    format_args!(
                        "{} is not {}",
                        quoted(table.text(row, column)),
                        if at == 2 { "Affected or All" } else { "yes or no" }
                    ),
                ),
            }
        }
        entry
    }

    /// A cost for each product beside one for each place would leave a doubt about which holds.
    pub fn check_beside(&self, places: &Columns, log: &mut Log) {
        for (field, [own, other]) in FILLED
            .iter()
            .filter_map(|&field| Some((field, [self.columns.get(field)?, places.get(field)?])))
        {
            let cause = format!(
                "it gives the {} of each product, and {} gives that of each place",
                field.name(),
                places.table.sheet.place
            );
            if (0..places.table.height()).any(|row| !places.table.text(row, other).is_empty()) {
                let remedy =
                    "keep one of them, or give that table a row for each place and product";
                log.add(Fault::new(self.split.table.place(None, own), cause).advise(remedy));
            }
        }
    }
}

impl Entry {
    pub fn plain(options: &Options) -> Self {
        Self { size: 1.0, unit_cost: 0.0, options: options.clone() }
    }
}
