//! A problem file with products, or with shared limits.

use foldhash::HashSet;
use hedgeflow_model::{Place, Product, Products, SharedLimit};

use super::problem::{Inherited, convert, report_faulty};
use super::shape::{self, LaneList};
use super::values::Value;
use crate::faults::{Fault, Halt, Locate, Log, quoted};
use crate::job::ONLY_PRODUCT;
use crate::names::suggestion;
use crate::options::Options;

#[inline(never)]
pub(super) fn read<const RON: bool>(
    mut whole: shape::Problem<RON>,
    file: &str,
    options: &Options,
    log: &mut Log,
) -> Result<Products, Halt> {
    // Each limit, and where it was given.
    let mut limits = Vec::new();
    for (at, own) in whole.shared_limits.take().into_iter().flatten().enumerate() {
        let place = format!("{file}, shared_limits[{at}]");
        limits.push((shared_limit(own, &place, log), place));
    }
    let name = text(&whole.name, file, "name", log);
    let products = match whole.products.take() {
        Some(each) => {
            let products = several(each, &whole, file, options, log);
            if let Some(lanes) = whole.lanes.as_ref().filter(|_| !log.has_faults()) {
                limits.extend(lane_limits(lanes, &products, file, log));
            }
            products
        }
        None => {
            let size = std::mem::take(&mut whole.size).optional(format_args!("{file}, size"), log);
            let problem = convert(whole, file, options, None, log)?;
            vec![
                Product::new(name.as_deref().unwrap_or(ONLY_PRODUCT), problem)
                    .size(size.unwrap_or(1.0)),
            ]
        }
    };
    if log.has_faults() {
        return Err(Halt::Logged);
    }
    let (names, (limits, places)): (Vec<_>, (Vec<_>, Vec<_>)) =
        (products.iter().map(|own| own.name.clone()).collect(), limits.into_iter().unzip());
    let products = Products::new(products, limits).map_err(|invalid| {
        log.add_invalid(&invalid, |place, field| {
            match place {
                Place::Product(at) => {
                    format!("{file}, products[{at}] {}, {field}", quoted(&names[at]))
                }
                Place::SharedLimit(at) => format!("{}, {field}", places[at]),
                _ => format!("{file}, {field}"),
            }
            .locate()
        });
        Halt::Logged
    })?;
    Ok(name.into_iter().fold(products, Products::named))
}

fn text(value: &Value, place: &str, field: &str, log: &mut Log) -> Option<String> {
    (!value.is_absent()).then(|| value.text(format_args!("{place}, {field}"), log))?.map(Into::into)
}

fn shared_limit<const RON: bool>(
    own: shape::SharedLimit<RON>,
    place: &str,
    log: &mut Log,
) -> SharedLimit {
    own.strays.report(place, log);
    let mut limit = SharedLimit::new(own.capacity.number(format_args!("{place}, capacity"), log));
    limit.from = text(&own.from, place, "from", log);
    limit.to = text(&own.to, place, "to", log);
    limit.mode = text(&own.mode, place, "mode", log);
    limit
}

fn several<const RON: bool>(
    each: Vec<shape::Problem<RON>>,
    whole: &shape::Problem<RON>,
    file: &str,
    options: &Options,
    log: &mut Log,
) -> Vec<Product> {
    whole.strays.report(file, log);
    let own_fields = [
        ("sources", !whole.sources.is_empty()),
        ("destinations", !whole.destinations.is_empty()),
        (
            "costs",
            whole.costs.is_some() || whole.cost_sds.is_some() || whole.cost_variances.is_some(),
        ),
        ("correlation", whole.correlation.is_some()),
        ("scenarios", whole.scenarios.is_some()),
        ("compensation", whole.compensation.is_some()),
        ("size", !whole.size.is_absent()),
    ];
    for (field, _) in own_fields.into_iter().filter(|own| own.1) {
        let fault = Fault::new(format_args!("{file}, {field}"), "it cannot stand beside products");
        log.add(fault.advise("give it in each product"));
    }
    whole.lanes.iter().for_each(|lanes| report_faulty(lanes, file, log));
    let options = Options {
        ship_all_stock: whole.ship_all_stock.flag(format_args!("{file}, ship_all_stock"), log)
            || options.ship_all_stock,
        whole_units: whole.whole_units.flag(format_args!("{file}, whole_units"), log)
            || options.whole_units,
        ..options.clone()
    };
    let pack = whole.pack.optional(format_args!("{file}, pack"), log);
    let cost_per_km = options
        .cost_per_km
        .or(whole.cost_per_km.optional(format_args!("{file}, cost_per_km"), log));
    if cost_per_km.is_some() && whole.lanes.is_some() {
        log.add(Fault::new(file, "it has lanes and also a cost_per_km").advise("keep one of them"));
    }
    let has_matrix = each.iter().any(|own| own.compensation.is_some());
    let product = |(at, mut own): (usize, shape::Problem<RON>)| {
        let name = own.name.text(format_args!("{file}, products[{at}], name"), log)?.to_owned();
        let place = format!("{file}, products[{at}] {}", quoted(&name));
        if own.products.is_some() || own.shared_limits.is_some() {
            log.add(
                Fault::new(&place, "a product has no products or shared_limits of its own")
                    .advise("give them beside it"),
            );
        }
        if own.risk_aversion.is_some() {
            let cause = "a product has none of its own, since the risk is that of the whole cost";
            let fault = Fault::new(format_args!("{place}, risk_aversion"), cause);
            log.add(fault.advise("give it beside the products"));
        }
        let size = std::mem::take(&mut own.size)
            .optional(format_args!("{place}, size"), log)
            .unwrap_or(1.0);
        // A size that is at fault is reported once, and not for each lane.
        let factor = if size.is_finite() { size.abs() } else { 1.0 };
        let inherited =
            Inherited { file, lanes: whole.lanes.as_ref(), pack, cost_per_km, size: factor };
        let scope = options.scope.filter(|_| own.compensation.is_some() || !has_matrix);
        let problem = convert(
            own,
            &place,
            &Options { scope, cost_per_km: None, ..options.clone() },
            Some(inherited),
            log,
        );
        Some(Product::new(name, log.keep(problem)?).size(size))
    };
    each.into_iter().enumerate().filter_map(product).collect()
}

/// The capacities of the lanes beside the products, each of whose ends some product must have.
fn lane_limits<const RON: bool>(
    list: &LaneList<RON>,
    products: &[Product],
    file: &str,
    log: &mut Log,
) -> Vec<(SharedLimit, String)> {
    let mut known = HashSet::default();
    for problem in products.iter().map(|product| &product.problem) {
        known.extend(problem.sources().iter().map(|source| &*source.name));
        known.extend(problem.destinations().iter().map(|destination| &*destination.name));
    }
    let mut names = vec![""; list.names.len()];
    list.names.iter().for_each(|(name, &at)| names[at as usize] = name);
    for (at, &(from, to, _)) in list.lanes.iter().enumerate() {
        for (field, name) in [("from", names[from as usize]), ("to", names[to as usize])] {
            if !known.contains(name) {
                let mut all = Vec::from_iter(known.iter().copied().filter(|_| !log.has_faults()));
                all.sort_unstable();
                log.fault(
                    format_args!("{file}, lanes[{at}], {field}"),
                    format_args!(
                        "no product has a place {}{}",
                        quoted(name),
                        suggestion(name, all)
                    ),
                );
            }
        }
    }
    let mode = |at: u32| {
        let found = list.modes.binary_search_by_key(&at, |mode| mode.0);
        found.map_or("", |found| names[list.modes[found].1 as usize])
    };
    let limit = |&(at, [_, capacity, _]): &(u32, [f64; 3])| {
        let (from, to, _) = list.lanes[at as usize];
        let mut limit =
            SharedLimit::new(capacity).from(names[from as usize]).to(names[to as usize]);
        limit.mode = (!list.modes.is_empty()).then(|| mode(at).into());
        (capacity < f64::INFINITY).then(|| (limit, format!("{file}, lanes[{at}]")))
    };
    list.extras.iter().filter_map(limit).collect()
}
