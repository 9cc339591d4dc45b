//! The one list of headings, and what each means.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::fold;

macro_rules! fields {
    ($($field:ident $name:literal: $synonyms:literal,)*) => {
        /// What a column can hold.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Field {
            $($field,)*
        }

        /// Each field, its name in the problem file, and other headings for it.
        pub(crate) const FIELDS: &[(Field, &str, &str)] = &[$((Field::$field, $name, $synonyms),)*];
    };
}

fields! {
    Name "name": "id, code",
    From "from": "source, origin, plant, factory, depot, supplier, warehouse, dc, ship from, shipper, mill",
    To "to": "destination, dest, store, shop, customer, cust, client, market, region, outlet, branch, ship to, receiver",
    Stock "stock": "supply, capacity, available, availability, inventory, on hand, stock on hand, total supply, quantity, qty, units, production, available stock, available supply, stock available, units available, supplies",
    LeftoverCost "leftover_cost": "holding cost, storage cost, carrying cost, unshipped cost, unused cost",
    Demand "demand": "mean, mean demand, demand mean, forecast, demand forecast, forecast demand, expected demand, average demand, avg demand, average, avg, mu, requirement, requirements, required, need, total demand, quantity, qty",
    Sd "sd": "std, std dev, stdev, st dev, standard deviation, std deviation, sigma, demand sd, sd demand, sd of demand, demand std, demand std dev, demand stdev, demand standard deviation, forecast sd, forecast error",
    Variance "variance": "var, demand variance",
    Distribution "distribution": "dist, demand distribution, distribution type, demand type",
    Min "min": "minimum, min demand, demand min, minimum demand, low",
    Max "max": "maximum, max demand, demand max, maximum demand, high",
    Values "values": "demand values, outcomes",
    Probabilities "probabilities": "probs, demand probabilities",
    ShortageCost "shortage_cost": "shortage, stockout cost, stockout penalty, shortage penalty, penalty, penalty cost, underage cost, underage, lost sale cost, lost sales cost, backorder cost, shortfall cost, short cost",
    SurplusCost "surplus_cost": "surplus, holding cost, holding, overage cost, overage, excess cost, overstock cost, waste cost, disposal cost, carrying cost, surplus penalty, storage cost, leftover cost",
    OnHand "on_hand": "stock, stock on hand, inventory, initial stock, opening stock, current stock, initial inventory, starting inventory, qty on hand, in stock",
    MinService "min_service": "service, service level, min service level, minimum service, minimum service level, target service, target service level, service target",
    MaxDelivery "max_delivery": "maximum delivery, delivery cap, delivery limit, receiving capacity, receiving limit",
    Cost "cost": "unit cost, cost per unit, freight, freight cost, freight rate, rate, shipping cost, transport cost, transportation cost, lane cost, tariff, price, unit price, costs, mean cost, cost unit, freight per unit, shipping cost per unit, unit shipping cost, unit transport cost",
    CostSd "cost_sd": "cost std, cost std dev, cost stdev, cost standard deviation, sd cost, sd of cost, freight sd",
    CostVariance "cost_variance": "cost var, freight variance",
    Capacity "capacity": "lane capacity, max flow, max quantity, max qty, max units, limit, cap, upper bound",
    Gain "gain": "yield, multiplier, arrival rate",
    Date "date": "week ending, week starting, week beginning, week commencing, week start, week end, order date, sale date, sales date, invoice date, timestamp, datetime, ds",
    Period "period": "week, month, day, year, quarter, scenario, time, wk, week number, week no, fiscal year, fiscal week",
    Quantity "quantity": "qty, units, units sold, sales, sold, demand, volume, sales units, unit sales, quantity sold, qty sold, sales qty, sales quantity, sales volume, total volume, orders, amount, shipment, shipped, flow, quantity shipped, units shipped, actual, actual demand",
    Weight "weight": "weights, probability, prob, scenario weight",
    Row "row": "for, affected, affects",
    Column "column": "col, action at",
    Value "value": "effect, coefficient, correlation, rho, entry",
    Ignore "ignore": "note, notes, comment, comments, remark, remarks",
}

use Field::*;

pub(crate) const SOURCE: &[Field] = &[Stock, LeftoverCost];
pub(crate) const DEMAND: &[Field] =
    &[Demand, Sd, Variance, Distribution, Min, Max, Values, Probabilities];
pub(crate) const DESTINATION: &[Field] = &[
    Demand,
    Sd,
    Variance,
    Distribution,
    Min,
    Max,
    Values,
    Probabilities,
    ShortageCost,
    SurplusCost,
    OnHand,
    MinService,
    MaxDelivery,
];
pub(crate) const LANE: &[Field] = &[Cost, CostSd, CostVariance, Capacity, Gain];

/// The fields that each folded heading may mean; first the one that it names exactly.
static MEANINGS: LazyLock<HashMap<String, Vec<Field>>> = LazyLock::new(|| {
    let mut meanings = HashMap::<_, Vec<_>>::default();
    let names = FIELDS.iter().map(|&(field, name, _)| (name, field));
    let synonyms = FIELDS
        .iter()
        .flat_map(|&(field, _, synonyms)| synonyms.split(',').map(move |synonym| (synonym, field)));
    names
        .chain(synonyms)
        .for_each(|(heading, field)| meanings.entry(fold(heading)).or_default().push(field));
    meanings
});

impl Field {
    pub fn name(self) -> &'static str {
        FIELDS[self as usize].1
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::meanings(name)
            .first()
            .copied()
            .filter(|field| fold(field.name()) == fold(name) || *field == Demand)
    }

    pub fn meanings(heading: &str) -> &'static [Self] {
        let heading = fold(heading);
        let ends = || {
            ["id", "name", "code"]
                .iter()
                .find_map(|suffix| MEANINGS.get(heading.strip_suffix(suffix)?))
                .filter(|fields| matches!(fields[0], From | To))
        };
        MEANINGS.get(&heading).or_else(ends).map_or(&[], Vec::as_slice)
    }

    /// What a heading means in a table with these fields, which come in order of preference.
    pub fn of(heading: &str, among: &[Self]) -> Option<Self> {
        let meanings = Self::meanings(heading);
        let exact = meanings
            .first()
            .filter(|field| among.contains(field) && fold(field.name()) == fold(heading));
        exact.or_else(|| among.iter().find(|field| meanings.contains(field))).copied()
    }

    pub fn headings(self) -> impl Iterator<Item = &'static str> {
        [self.name()].into_iter().chain(FIELDS[self as usize].2.split(", "))
    }

    /// Whether `5%` means 0.05 here. In a quantity or a cost it means nothing.
    pub fn is_share(self) -> bool {
        matches!(self, MinService | Gain | Weight | Value | Probabilities)
    }
}
