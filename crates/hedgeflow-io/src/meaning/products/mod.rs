//! Tables with a column of products. Each product's rows are read as a problem of its own, and the
//! history is read once for all, so that every product has the same periods.

mod catalogue;
mod limits;
mod notes;
mod roles;

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use hedgeflow_model::{Place, Product, Products};

use super::assemble::{assemble, read_sheets, survey};
use super::cast::Cast;
use super::found::{find_tables, stand_ins, with_places_left_out};
use super::history::{Goods, History};
use super::places::Places;
use super::sharing::{Part, Shared};
use super::sheets::Sheets;
use super::sides::{best_set, name_sets, own_fields, place_columns};
use super::{doubts, fills, settings};
use crate::cells::Sheet;
use crate::faults::{Fault, Halt, Locate, Log, Setting, counted, phrase, quoted};
use crate::job::{Job, ONLY_PRODUCT};
use crate::layout::{Columns, Ground, Split, View, distinct, has_heading, product_columns};
use crate::names::{Names, suggestion};
use crate::options::Options;
use crate::vocabulary::{DEMAND, Field, Role, has_total_word};
use catalogue::{Catalogue, Entry};
pub(crate) use limits::NO_MODE;
use notes::Notes;

const SIDES: [Role; 2] = [Role::Sources, Role::Destinations];

#[inline(never)]
pub(crate) fn read_job(
    options: &Options,
    sheets: Vec<Sheet>,
    log: &mut Log,
    inputs: &mut Vec<PathBuf>,
) -> Result<Job, Halt> {
    let sheets = Sheets::prepare(sheets, options, log);
    let mut trial = log.clone();
    if let Some(cast) = roles::cast(&sheets, options, &mut trial) {
        let options = &with_places_left_out(&cast, options);
        let tables = find_tables(&cast, options, &mut trial);
        if tables
            .as_ref()
            .map_or(cast.is_of_products(), |tables| cast.is_of_products() || has_several(tables))
        {
            *log = trial;
            inputs.extend(cast.paths());
            return Tables::split(&cast, tables?, log)?.read(options, log).map(Job::Many);
        }
    }
    read_sheets(options, &sheets, log, inputs).map(Job::One)
}

/// The table that gives the stock, and so says which products there are.
fn stock_role(has: impl Fn(Role) -> bool) -> Role {
    if has(Role::Sources) { Role::Sources } else { Role::Lanes }
}

fn has_several(tables: &[(Role, View)]) -> bool {
    let role = stock_role(|role| tables.iter().any(|table| table.0 == role));
    let mut own = tables.iter().filter(|table| table.0 == role).map(|table| &table.1);
    own.any(|table| {
        product_columns(table).iter().any(|&column| distinct(table, column, 2).len() > 1)
    })
}

struct Tables<'a> {
    cast: &'a Cast<'a>,
    /// Those with a column of products, and those without.
    split: Vec<(Role, Split<'a>)>,
    common: Vec<(Role, View<'a>)>,
    /// Further tables of the sources and of the destinations, beside those with products.
    beside: [Option<View<'a>>; 2],
    limits: Option<View<'a>>,
    names: Names,
}

impl<'a> Tables<'a> {
    fn split(
        cast: &'a Cast<'a>,
        tables: Vec<(Role, View<'a>)>,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let mut this = Self {
            cast,
            split: Vec::new(),
            common: Vec::new(),
            beside: [None, None],
            limits: None,
            names: Names::default(),
        };
        // The names in every column that may hold products show which column of another table does.
        let has_rivals = tables.iter().any(|table| product_columns(&table.1).len() > 1);
        let own_names = |(_, table): &(Role, View)| {
            let columns = product_columns(table).into_iter().filter(|_| has_rivals);
            Names::of(columns.flat_map(|column| distinct(table, column, usize::MAX)))
        };
        let all_names: Vec<_> = tables.iter().map(own_names).collect();
        for (at, (role, table)) in tables.into_iter().enumerate() {
            let known = |name: &str| {
                all_names
                    .iter()
                    .enumerate()
                    .any(|(other, names)| other != at && names.find_exact(name).is_some())
            };
            let side = SIDES.iter().position(|&side| side == role && this.get(role).is_some());
            match (role, Split::new(&table, &known, log), side) {
                (Role::SharedLimits, ..) => this.limits = Some(table),
                (_, Some(split), _) => this.split.push((role, split)),
                (Role::Products, None, _) => {
                    this.split.push((role, Split::by_column(&table, 0, log)))
                }
                (_, None, Some(side)) => this.beside[side] = Some(table),
                (_, None, None) => this.common.push((role, table)),
            }
        }
        this.find_names(log);
        if log.has_faults() { Err(Halt::Logged) } else { Ok(this) }
    }

    fn get(&self, role: Role) -> Option<&Split<'a>> {
        self.split.iter().find(|table| table.0 == role).map(|table| &table.1)
    }

    fn has(&self, role: Role) -> bool {
        self.get(role).is_some() || self.common.iter().any(|table| table.0 == role)
    }

    /// The products are those that have stock. Any other that has demand is a fault.
    fn find_names(&mut self, log: &mut Log) {
        let listed = self
            .get(Role::Products)
            .filter(|own| has_heading(&own.table, &[Field::Stock]) && !self.has(Role::Sources));
        let Some(stock) = listed.or(self.get(stock_role(|role| self.has(role)))) else {
            self.names = Names::of([ONLY_PRODUCT]);
            if let Some((_, split)) =
                self.split.iter().find(|table| table.0 != Role::Products).or(self.split.first())
            {
                let fault = Fault::new(
                    split.whole.place(None, split.column),
                    "there are products, but their stock is not given for each, and is never pooled or copied",
                );
                log.add(fault.advise("give the table of sources a column of products"));
            }
            return;
        };
        // Such as "Soup total".
        let is_subtotal = |name: &str| {
            has_total_word(name) && stock.names.iter().any(|own| own != name && name.contains(own))
        };
        let names = Names::of(stock.names.iter().filter(|name| !is_subtotal(name)));
        for (role, split) in &self.split {
            let strangers = split
                .names
                .iter()
                .zip(&split.rows)
                .filter(|own| names.find(own.0).is_none() && !is_subtotal(own.0));
            let strangers: Vec<_> = strangers.collect();
            let Some(&(first, rows)) = strangers.first() else { continue };
            let (place, all) = (
                split.whole.place(rows[0] as usize, split.column),
                crate::faults::listed(strangers.iter().map(|own| own.0)),
            );
            let cause = format!(
                "{} gives no stock for {all}{}",
                stock.table.sheet.place,
                suggestion(first, names.iter())
            );
            match role {
                Role::Products | Role::Lanes => {
                    log.notes.push(Fault::omission(place, cause + ", so those rows were left out"))
                }
                _ => log.add(Fault::absence(place, cause).advise(phrase![
                    "give each product a stock, even of 0, or keep some with ",
                    Setting::filter(
                        split.whole.heading(split.column),
                        names.iter().next().unwrap_or_default()
                    )
                ])),
            }
        }
        self.names = names;
    }

    /// One product's tables. A history has no rows, since it is read for all at once.
    fn of<'b>(
        &'b self,
        product: &str,
        stand_in: Option<&'b (Role, Sheet)>,
        options: &'b Options,
        log: &mut Log,
    ) -> Result<Vec<(Role, View<'b>)>, Halt> {
        let mut tables: Vec<_> = self
            .common
            .iter()
            .map(|(role, table)| {
                (*role, table.part(&Vec::from_iter(0..table.height() as u32), options))
            })
            .collect();
        for (role, split) in self.split.iter().filter(|table| table.0 != Role::Products) {
            let (rows, has_demand) = (split.rows_of(product), || self.gives_demand());
            match role {
                Role::History if !rows.is_empty() || !has_demand() => {
                    tables.push((*role, split.table.part(&[], options)))
                }
                _ if !rows.is_empty() => tables.push((*role, split.table.part(rows, options))),
                Role::Forecast if has_demand() => {}
                Role::Sources | Role::Destinations | Role::Lanes | Role::Forecast => {
                    log.add(Fault::absence(
                        &split.table.sheet.place,
                        format!("it has no row for {}", quoted(product)),
                    ))
                }
                _ => {}
            }
        }
        if let Some((role, sheet)) = stand_in {
            tables.push((*role, View::find(sheet, options, log)?));
        }
        if log.has_faults() { Err(Halt::Logged) } else { Ok(tables) }
    }

    /// Whether the table of destinations gives each product's demand.
    fn gives_demand(&self) -> bool {
        self.get(Role::Destinations).is_some_and(|own| has_heading(&own.table, DEMAND))
    }

    fn check(&self, options: &Options, log: &mut Log) {
        for (_, table) in self.common.iter().filter(|table| {
            matches!(table.0, Role::History | Role::Forecast) && self.names.len() > 1
        }) {
            let fault = Fault::absence(
                &table.sheet.place,
                "it has no column of products, and demand is never pooled or copied",
            );
            log.add(
                fault.advise(phrase!["name that column with ", Setting::column("product", None)]),
            );
        }
        if options.stock.is_some() && self.names.len() > 1 {
            log.add(
                Fault::new(
                    Setting::new("stock"),
                    "it is one stock, and there are several products",
                )
                .advise("give each product's stock in a table"),
            );
        }
    }

    #[inline(never)]
    fn read(self, options: &Options, log: &mut Log) -> Result<Products, Halt> {
        self.check(options, log);
        let catalogue = self.get(Role::Products).map(|split| Catalogue::new(split, log));
        let entry = |name| {
            catalogue
                .as_ref()
                .map_or_else(|| Entry::plain(options), |all| all.entry(name, options, log))
        };
        let mut entries: Vec<_> = self.names.iter().map(entry).collect();
        let beside = [0, 1]
            .map(|side| self.beside[side].as_ref().map(|table| beside_columns(table, side, log)));
        let mut named = Vec::new();
        for (side, role) in SIDES.into_iter().enumerate() {
            let own = self
                .common
                .iter()
                .find(|table| table.0 == role)
                .map(|own| place_columns(&own.1, side, false, &mut Log::default()));
            for columns in own.iter().chain(beside[side].iter().flatten()) {
                catalogue.iter().for_each(|all| all.check_beside(columns, log));
            }
            let columns = beside[side].as_ref().and_then(Option::as_ref);
            named.push(columns.and_then(|own| {
                Some(Places::gather(own, own.get(Field::Name)?, &own_fields(side), None, None, log))
            }));
        }
        let limit_columns =
            self.limits.as_ref().map(|table| limits::columns(table, log)).transpose()?;
        // Where only the history names the destinations, all of it does.
        let history = self.get(Role::History);
        let stand_in =
            match history.filter(|_| !self.has(Role::Lanes) && !self.has(Role::Destinations)) {
                Some(history) => {
                    let tables = [
                        (Role::History, history.table.clone()),
                        (Role::Sources, history.table.part(&[], options)),
                    ];
                    stand_ins(&tables, options, log)?.pop()
                }
                None => None,
            };
        if log.has_faults() {
            return Err(Halt::Logged);
        }
        // First, which places each product has.
        let (mut shared, mut destinations, mut sold) =
            (Shared::default(), Names::default(), Vec::new());
        for (name, entry) in self.names.iter().zip(&entries) {
            let log = &mut Log::default();
            let [sources, own] = self
                .of(name, stand_in.as_ref(), &entry.options, log)
                .and_then(|tables| survey(self.cast, tables, &entry.options, log))
                .unwrap_or_default();
            sources.iter().chain(own.iter()).for_each(|name| _ = shared.places.add(name));
            let is_sold = history
                .is_some_and(|history| !history.rows_of(name).is_empty() || !self.gives_demand());
            sold.push(
                own.iter()
                    .filter(|_| is_sold)
                    .map(|name| destinations.add(name))
                    .collect::<Vec<_>>(),
            );
        }
        let mut elsewhere = Names::clone(&options.elsewhere);
        shared.places.iter().for_each(|name| _ = elsewhere.add(name));
        for (side, table) in
            named.iter().enumerate().filter_map(|(side, table)| Some((side, table.as_ref()?)))
        {
            limits::take_beside(side, table, &mut shared, log);
            table.names.iter().for_each(|name| _ = elsewhere.add(name));
        }
        let sales = history.filter(|_| destinations.len() > 0).map(|split| {
            let mut rows: Vec<_> =
                self.names.iter().flat_map(|name| split.rows_of(name)).copied().collect();
            rows.sort_unstable();
            (
                split.table.part(&rows, options),
                Goods::new(split, &self.names, &sold, destinations.len()),
            )
        });
        let history = sales
            .as_ref()
            .map(|(table, goods)| History::read(table, &destinations, Some(goods), log))
            .transpose()?;
        if log.has_faults() {
            return Err(Halt::Logged);
        }

        let (shared, elsewhere) = (RefCell::new(shared), Arc::new(elsewhere));
        entries.iter_mut().for_each(|entry| entry.options.elsewhere = elsewhere.clone());
        let is_common = |role: Role| match self.has(role) {
            false if role != Role::Warehouses => self.get(Role::Lanes).is_none(),
            _ => self.get(role).is_none(),
        };
        let has_matrix = |name: &str| {
            self.get(Role::Compensation).is_none_or(|own| !own.rows_of(name).is_empty())
        };
        let (mut notes, mut products, given) = (Notes::default(), Vec::new(), options.fills.len());
        for (at, (name, entry)) in self.names.iter().zip(&entries).enumerate() {
            let part = Part {
                size: entry.size,
                unit_cost: entry.unit_cost,
                is_common: [Role::Sources, Role::Warehouses, Role::Destinations, Role::Lanes]
                    .map(is_common),
                beside: [named[0].as_ref(), named[1].as_ref()],
                history: history
                    .as_ref()
                    .filter(|_| !sold[at].is_empty())
                    .map(|history| (history, at)),
                shared: &shared,
            };
            let options = Options {
                scope: entry.options.scope.filter(|_| has_matrix(name)),
                ..entry.options.clone()
            };
            let mut own = Log::default();
            let tables = self.of(name, stand_in.as_ref(), &options, &mut own);
            let problem = tables
                .and_then(|tables| assemble(self.cast, tables, &options, Some(&part), &mut own));
            products.extend(
                own.keep(problem).map(|problem| Product::new(name, problem).size(entry.size)),
            );
            // What the table of products gives comes after the user's values, and takes their place.
            let listed = &entry.options.fills[given..];
            for &field in &own.filled {
                if listed.iter().all(|fill| fill.0 != field.name()) {
                    log.fill(field);
                }
            }
            log.needed_coverage |= own.needed_coverage;
            notes.add(own, name);
        }
        notes.report(log);
        fills::check(options, log);
        doubts::check_units(false, log);
        let mut shared = shared.into_inner();
        if let Some(columns) = limit_columns.filter(|_| !log.has_faults()) {
            limits::read(&columns, &elsewhere, &mut shared, log);
        }
        let sheet = self.cast.get(Role::Settings);
        let aversion = settings::risk_aversion(sheet, options, log);
        if log.has_faults() {
            return Err(Halt::Logged);
        }
        Ok(join(products, shared, settings::name(sheet), log)?.with_risk_aversion(aversion))
    }
}

fn beside_columns<'a>(table: &'a View<'a>, side: usize, log: &mut Log) -> Option<Columns<'a>> {
    let mut columns = place_columns(table, side, false, log);
    let Some(column) = best_set(&name_sets(&columns, side), &[]).map(|(set, _)| set.0) else {
        log.add(columns.missing(Field::Name));
        return None;
    };
    columns.take(Field::Name, column, Ground::Form);
    columns.report(&format!("{}, for all products", SIDES[side].title()), SIDES[side], log);
    Some(columns)
}

fn join(
    products: Vec<Product>,
    shared: Shared,
    name: Option<&str>,
    log: &mut Log,
) -> Result<Products, Halt> {
    let lanes = products.iter().map(|product| product.problem.lanes().len()).sum();
    let (limits, places): (Vec<_>, Vec<_>) = shared.limits.into_iter().unzip();
    log.understood.push(format!(
        "in all: {} in {}, with {} over all the products and {}",
        counted(products.len(), "product"),
        counted(shared.places.len(), "place"),
        counted(lanes, "lane"),
        counted(limits.len(), "shared limit")
    ));
    let products = Products::new(products, limits).map_err(|invalid| {
        log.add_invalid(&invalid, |place, field| match place {
            Place::SharedLimit(at) => places[at].clone(),
            _ => format!("the products' {field}").locate(),
        });
        Halt::Logged
    })?;
    Ok(name.into_iter().fold(products, Products::named))
}
