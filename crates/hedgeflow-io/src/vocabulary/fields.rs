//! The one list of headings, and what each means.

use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};

use super::units::unit_words;
use super::{fold, is_among, outside_brackets, words};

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
    Name "name": "id, code, row labels, unique id, site, location, city, zeilenbeschriftungen, nom, nombre, nome, naam",
    From "from": "source, origin, plant, factory, depot, supplier, warehouse, dc, ship from, shipper, mill, bakery, source plant, quelle, werk, lager, von, herkunft, lieferant, usine, entrepot, origine, depart, origen, planta, fabrica, almacen, desde, stabilimento, magazzino, origem, fabriek, herkomst",
    To "to": "destination, dest, store, shop, customer, cust, client, market, region, outlet, branch, ship to, receiver, cafe, retailer, pharmacy, restaurant, ziel, filiale, kunde, markt, nach, senke, magasin, boutique, vers, arrivee, destino, tienda, cliente, mercado, sucursal, hasta, destinazione, negozio, loja, winkel, klant, naar, bestemming",
    Stock "stock": "supply, capacity, available, availability, inventory, on hand, stock on hand, total supply, quantity, qty, units, production, available stock, available supply, stock available, units available, supplies, angebot, bestand, lagerbestand, vorrat, kapazität, offre, disponible, capacité, oferta, capacidad, existencias, offerta, disponibilità, capacità, estoque, capacidade, aanbod, voorraad, capaciteit",
    LeftoverCost "leftover_cost": "holding cost, storage cost, carrying cost, unshipped cost, unused cost",
    UnitCost "unit_cost": "cost per unit, cost unit, production cost, unit production cost, manufacturing cost, purchase cost, purchase price, handling cost, unit handling cost, dispatch cost, variable cost, stückkosten, produktionskosten, coût unitaire, coût de production, costo unitario, coste unitario, costo de producción, custo unitário",
    Throughput "throughput": "max throughput, maximum throughput, throughput limit, throughput capacity, dispatch limit, dispatch capacity, handling capacity, outbound capacity, durchsatz",
    Latitude "latitude": "lat, breitengrad, latitud, latitudine, breedtegraad",
    Longitude "longitude": "lon, long, lng, längengrad, longitud, longitudine, lengtegraad",
    Demand "demand": "mean, mean demand, demand mean, forecast, demand forecast, forecast demand, expected demand, average demand, avg demand, average, avg, mu, requirement, requirements, required, need, total demand, quantity, qty, bedarf, nachfrage, prognose, demande, besoin, prévision, demanda, pronóstico, domanda, fabbisogno, previsione, procura, previsão, vraag",
    Sd "sd": "std, std dev, stdev, st dev, standard deviation, std deviation, sigma, demand sd, sd demand, sd of demand, demand std, demand std dev, demand stdev, demand standard deviation, forecast sd, forecast error, forecast std, standardabweichung, écart type, desviación estándar, desviación típica, deviazione standard, desvio padrão, standaardafwijking",
    Cv "cv": "coefficient of variation, demand cv",
    Variance "variance": "var, demand variance",
    Distribution "distribution": "dist, demand distribution, distribution type, demand type",
    Min "min": "minimum, min demand, demand min, minimum demand, low",
    Max "max": "maximum, max demand, demand max, maximum demand, high",
    Values "values": "demand values, outcomes",
    Probabilities "probabilities": "probs, demand probabilities",
    ShortageCost "shortage_cost": "shortage, stockout cost, stockout penalty, shortage penalty, penalty, penalty cost, underage cost, underage, lost sale cost, lost sales cost, backorder cost, shortfall cost, short cost, fehlmengenkosten, coût de rupture, costo de faltante, coste de rotura",
    SurplusCost "surplus_cost": "surplus, holding cost, holding, overage cost, overage, excess cost, overstock cost, waste cost, disposal cost, carrying cost, surplus penalty, storage cost, leftover cost, lagerkosten, überschusskosten, coût de stockage, costo de almacenamiento",
    OnHand "on_hand": "stock, stock on hand, inventory, initial stock, opening stock, current stock, initial inventory, starting inventory, qty on hand, in stock",
    MinService "min_service": "service, service level, min service level, minimum service, minimum service level, target service, target service level, service target",
    MaxDelivery "max_delivery": "maximum delivery, delivery cap, delivery limit, receiving capacity, receiving limit",
    Cost "cost": "unit cost, cost per unit, freight, freight cost, freight rate, rate, shipping cost, transport cost, transportation cost, lane cost, tariff, price, unit price, costs, mean cost, cost unit, freight per unit, shipping cost per unit, unit shipping cost, unit transport cost, kosten, transportkosten, stückkosten, frachtkosten, fracht, coût, coût unitaire, coût de transport, costo, coste, costo unitario, coste unitario, flete, custo, custo unitário, frete",
    CostSd "cost_sd": "cost std, cost std dev, cost stdev, cost standard deviation, sd cost, sd of cost, freight sd",
    CostVariance "cost_variance": "cost var, freight variance",
    Capacity "capacity": "lane capacity, max flow, max quantity, max qty, max units, limit, cap, upper bound",
    Gain "gain": "yield, multiplier, arrival rate",
    Mode "mode": "transport mode, mode of transport, shipping mode, ship mode, freight mode, transport type, carrier, vehicle, vehicle type, verkehrsträger, transportart, mode de transport, modo, modo de transporte",
    Date "date": "week ending, week starting, week beginning, week commencing, week start, week end, order date, sale date, sales date, invoice date, timestamp, datetime, ds, forecast timestamp, datum, belegdatum, fecha",
    Period "period": "week, month, day, year, quarter, scenario, time, wk, week number, week no, fiscal year, fiscal week, fy, fiscal month, fiscal period, fiscal quarter, calendar week, week of year, iso week, iso year, year week, year month, month number, yr, qtr, season, years, quarters, months, woche, kw, kalenderwoche, monat, jahr, quartal, periode, semaine, mois, année, jour, semana, mes, año, día, periodo, settimana, mese, anno, giorno, maand, jaar, dag",
    Quantity "quantity": "qty, units, units sold, sales, sold, demand, volume, sales units, unit sales, quantity sold, qty sold, sales qty, sales quantity, sales volume, total volume, orders, amount, shipment, shipped, flow, quantity shipped, units shipped, actual, actual demand, pieces, pcs, cases, items sold, order quantity, order qty, quantity ordered, qty ordered, net quantity, net qty, net units, total units, total quantity, total qty, menge, absatz, anzahl, stück, stückzahl, verkaufsmenge, quantité, ventes, unités, cantidad, unidades, ventas, quantità, vendite, pezzi, quantidade, vendas, aantal, verkoop",
    Weight "weight": "weights, probability, prob, scenario weight",
    Row "row": "for, affected, affects",
    Column "column": "col, action at",
    Value "value": "effect, coefficient, correlation, rho, entry",
    Product "product": "sku",
    Size "size": "unit size, volume, unit volume, volume per unit, cube, unit cube, space per unit",
    Pack "pack": "pack size, case pack, case size, units per pack, units per case, lot size, order multiple",
    Ignore "ignore": "note, notes, comment, comments, remark, remarks",
}

use Field::*;

pub(crate) const SOURCE: &[Field] = &[Stock, LeftoverCost];
/// What a table of sources may have besides. In a list of lanes these headings may mean something else.
pub(crate) const DISPATCH: &[Field] = &[UnitCost, Throughput];
pub(crate) const LOCATION: &[Field] = &[Latitude, Longitude];
pub(crate) const DEMAND: &[Field] =
    &[Demand, Sd, Cv, Variance, Distribution, Min, Max, Values, Probabilities];
pub(crate) const DESTINATION: &[Field] = &[
    Demand,
    Sd,
    Cv,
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
/// What may head the capacity of a shared limit.
pub(crate) const LIMITS: &[Field] = &[Capacity, MaxDelivery, Throughput];
pub(crate) const LANE: &[Field] = &[Cost, CostSd, CostVariance, Capacity, Gain];

/// How a pivot table starts a heading.
const SUMMARIES: &str =
    "sum average min max summe mittelwert somme moyenne suma promedio somma soma som";
/// Words that leave the meaning of a heading as it is.
const NEUTRAL: &str =
    "per in s expected estimated planned projected current opening usd eur gbp dollars euros";

static QUALIFIERS: LazyLock<HashSet<&str>> =
    LazyLock::new(|| NEUTRAL.split(' ').chain(unit_words()).collect());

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
            ["id", "name", "code", "no", "nr", "nbr", "number", "nummer", "key"]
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

    /// What a heading means once the words that only qualify it are taken off, as in `Sum of Units`,
    /// `Weekly demand` and `Plant capacity in tons`.
    pub fn loosely(heading: &str, among: &[Self]) -> Option<Self> {
        // Most headings of a wide table are one word, or end in a number.
        let is_numbered =
            heading.ends_with(|c: char| c.is_ascii_digit()) && !heading.ends_with("000");
        if is_numbered || heading.bytes().skip(1).all(|byte| byte.is_ascii_lowercase()) {
            return None;
        }
        let inner = heading.strip_suffix(')').and_then(|call| call.split_once('('));
        let mut words = match inner {
            Some((sum, inner)) if sum.trim().eq_ignore_ascii_case("sum") => words(inner),
            _ => words(&outside_brackets(heading)),
        };
        let (mut among, count) = (among.to_vec(), words.len() + usize::from(inner.is_some()));
        if let [summary, of, rest @ ..] = &words[..]
            && is_among(of, "of von de di van")
            && !rest.is_empty()
        {
            let is_of_sales = Self::meanings(&rest.concat()).contains(&Quantity);
            match &**summary {
                "stddev" | "stdev" if is_of_sales => return among.contains(&Sd).then_some(Sd),
                "average" if is_of_sales => return among.contains(&Demand).then_some(Demand),
                "min" | "max" if is_of_sales => return None,
                summary if is_among(summary, SUMMARIES) => _ = words.drain(..2),
                _ => {}
            }
        } else if words.starts_with(&["std", "dev", "of"].map(String::from)) {
            return Self::loosely(&heading.to_lowercase(), &among);
        }
        while let [first, .., last] = &words[..]
            && Self::of(&words.concat(), &among).is_none()
        {
            let is_neutral = |word: &str| QUALIFIERS.contains(word);
            match Self::meanings(first) {
                _ if is_neutral(last) => _ = words.pop(),
                _ if is_neutral(first) => _ = words.remove(0),
                [end @ (From | To)] => {
                    let own = if *end == From { SOURCE } else { DESTINATION };
                    among.retain(|field| own.contains(field));
                    words.remove(0);
                }
                _ => return None,
            }
        }
        // What is left of "Lead time in days" is no period, nor of "Customer units" a place.
        Self::of(&words.concat(), &among).filter(|field| {
            words.len() < count && !matches!(field, Name | From | To | Date | Period)
        })
    }

    pub fn headings(self) -> impl Iterator<Item = &'static str> {
        [self.name()].into_iter().chain(FIELDS[self as usize].2.split(", "))
    }

    /// Whether it is a number of units.
    pub fn is_amount(self) -> bool {
        matches!(
            self,
            Stock
                | Demand
                | Sd
                | Variance
                | Min
                | Max
                | Values
                | OnHand
                | MaxDelivery
                | Throughput
                | Capacity
                | Quantity
        )
    }

    /// Whether `5%` means 0.05 here. In a quantity or a cost it means nothing.
    pub fn is_share(self) -> bool {
        matches!(self, Cv | MinService | Gain | Weight | Value | Probabilities)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_qualified_heading_keeps_its_meaning_and_another_does_not() {
        let all = [LANE, SOURCE, DESTINATION, &[Quantity]].concat();
        for (heading, field) in [
            ("Sum of Forecast", Some(Demand)),
            ("StdDev of Units", Some(Sd)),
            ("SUM(sold)", Some(Quantity)),
            ("Weekly demand in thousands", Some(Demand)),
            ("Plant capacity", Some(Stock)),
            ("Store inventory", Some(OnHand)),
            ("Cost per pallet", Some(Cost)),
            ("Count of Units", None),
            ("Cost per km", None),
            ("Total cost", None),
            ("Fixed cost", None),
            ("Plant cost", None),
        ] {
            assert_eq!(Field::loosely(heading, &all), field, "{heading}");
        }
    }
}
