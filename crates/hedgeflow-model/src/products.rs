//! Several products, and the limits that they share.

use foldhash::{HashMap, HashSet};

use crate::breaches::{exceeds, short};
use crate::builder::check_names;
use crate::warnings::first_few;
use crate::{Distribution, Invalid, Place, Plan, Problem, RiskAversion, Scenarios};

/// One product: a whole problem, and the room that a unit of it takes.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Product {
    /// Unique among the products.
    pub name: String,
    /// How much of a shared limit each unit sent uses.
    pub size: f64,
    /// Its own stock, demand, lanes and limits.
    pub problem: Problem,
}

impl Product {
    /// A product of size 1.
    pub fn new(name: impl Into<String>, problem: Problem) -> Self {
        Self { name: name.into(), size: 1.0, problem }
    }

    /// Sets the size.
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }
}

/// A cap on the sum of size × quantity sent, over every product and every lane that matches.
///
/// `to` alone is a store's space, `from` alone a depot's dispatch, both a truck, and neither a total.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SharedLimit {
    /// The most that the sum may be.
    pub capacity: f64,
    /// The name of the place that the lanes leave.
    pub from: Option<String>,
    /// The name of the place that they reach.
    pub to: Option<String>,
    /// Their mode. An empty one matches the lanes that have none.
    pub mode: Option<String>,
}

impl SharedLimit {
    /// A limit on all lanes.
    pub fn new(capacity: f64) -> Self {
        Self { capacity, from: None, to: None, mode: None }
    }

    /// Narrows it to the lanes that leave a place.
    pub fn from(self, place: impl Into<String>) -> Self {
        Self { from: Some(place.into()), ..self }
    }

    /// Narrows it to the lanes that reach a place.
    pub fn to(self, place: impl Into<String>) -> Self {
        Self { to: Some(place.into()), ..self }
    }

    /// Narrows it to the lanes of a mode.
    pub fn mode(self, mode: impl Into<String>) -> Self {
        Self { mode: Some(mode.into()), ..self }
    }
}

/// Which lanes it is on, as in `from "North" to "Ash"`.
impl std::fmt::Display for SharedLimit {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let parts = [("from", &self.from), ("to", &self.to), ("by", &self.mode)];
        let given = parts.into_iter().filter_map(|(word, name)| {
            name.as_ref().filter(|name| !name.is_empty()).map(|name| format!("{word} {name:?}"))
        });
        let words = given.collect::<Vec<_>>().join(" ");
        f.write_str(if words.is_empty() { "on all lanes" } else { &words })
    }
}

/// The shared limits on each lane of one product.
#[derive(Debug, Clone, Default)]
struct Matches {
    starts: Vec<u32>,
    limits: Vec<u32>,
}

/// Products that are planned together, checked against the limits that they share.
///
/// A plan for them is a [`Plan`] for each, in order. Methods panic on an index or a count that does not fit.
#[derive(Debug, Clone)]
pub struct Products {
    name: Option<String>,
    products: Vec<Product>,
    limits: Vec<SharedLimit>,
    matches: Vec<Matches>,
    risk_aversion: Option<RiskAversion>,
}

impl Products {
    /// Checks the names, sizes and limits. A place is the same one in each product that has its name.
    pub fn new(products: Vec<Product>, limits: Vec<SharedLimit>) -> Result<Self, Invalid> {
        Self::checked(products, limits, true)
    }

    /// Unless they are the whole, a limit may name a place or a mode that only other products have.
    pub(crate) fn checked(
        products: Vec<Product>,
        limits: Vec<SharedLimit>,
        is_whole: bool,
    ) -> Result<Self, Invalid> {
        let mut faults = Invalid::default();
        let names = products.iter().map(|product| &*product.name);
        check_names(names, "products", Place::Product, &mut faults);
        for (at, product) in products.iter().enumerate() {
            faults.amount(Place::Product(at), "size", product.size, "a size");
            if product.problem.risk_aversion().is_some() {
                let message = "a product has none of its own, since the risk is that of the whole cost; give it beside the products";
                faults.add(Place::Product(at), "risk_aversion", message);
            }
        }
        let mut index = Index::new(&limits);
        let matches = products.iter().map(|product| index.matches(&product.problem)).collect();
        for (at, limit) in limits.iter().enumerate() {
            let place = Place::SharedLimit(at);
            faults.amount(place, "capacity", limit.capacity, "a capacity");
            for (field, name, known, what) in [
                ("from", &limit.from, &index.seen_places, "place"),
                ("to", &limit.to, &index.seen_places, "place"),
                ("mode", &limit.mode, &index.seen_modes, "lane of the mode"),
            ] {
                if let Some(name) = name.as_deref().filter(|name| is_whole && !known.contains(name))
                {
                    faults.add(place, field, format_args!("no product has a {what} {name:?}"));
                }
            }
        }
        if faults.count() > 0 {
            return Err(faults);
        }
        Ok(Self { name: None, products, limits, matches, risk_aversion: None })
    }

    /// Names the whole.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// The same products with another aversion to the risk of their whole cost, or with none.
    pub fn with_risk_aversion(self, risk_aversion: Option<RiskAversion>) -> Self {
        Self { risk_aversion, ..self }
    }

    /// How much the worst outcomes of the whole cost count.
    pub fn risk_aversion(&self) -> Option<RiskAversion> {
        self.risk_aversion
    }

    /// The probability of each joint outcome, if every product has fixed demand, or scenarios that match the others'
    /// in number and weight. They then meet them together, as the weeks of one history are met.
    pub fn joint_probabilities(&self) -> Option<&[f64]> {
        let mut weights = None;
        for problem in self.products.iter().map(|product| &product.problem) {
            match problem.scenarios().map(Scenarios::probabilities) {
                Some(own) if *weights.get_or_insert(own) == own => {}
                None if problem.marginals().iter().all(|demand| demand.sd() == 0.0) => {}
                _ => return None,
            }
        }
        weights.or(Some(&[1.0]))
    }

    /// One or more of the products, under all of the limits.
    pub fn part(&self, products: std::ops::Range<usize>) -> Self {
        assert!(!products.is_empty(), "a part has at least one product");
        Self {
            name: self.name.clone(),
            products: self.products[products.clone()].to_vec(),
            limits: self.limits.clone(),
            matches: self.matches[products].to_vec(),
            risk_aversion: self.risk_aversion,
        }
    }

    /// Its name, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The products; at least one.
    pub fn products(&self) -> &[Product] {
        &self.products
    }

    /// The shared limits.
    pub fn limits(&self) -> &[SharedLimit] {
        &self.limits
    }

    /// The indices of the shared limits that match one lane of a product.
    #[inline]
    pub fn limits_on(&self, product: usize, lane: usize) -> &[u32] {
        let Matches { starts, limits } = &self.matches[product];
        starts.get(lane..lane + 2).map_or(&[], |ends| &limits[ends[0] as usize..ends[1] as usize])
    }

    /// Whether a product can use any shared limit.
    pub fn shares(&self, product: usize) -> bool {
        self.products[product].size > 0.0 && !self.matches[product].limits.is_empty()
    }

    /// How much of each shared limit the plans use.
    pub fn used<'a>(&self, plans: impl IntoIterator<Item = &'a Plan>) -> Vec<f64> {
        self.sums(plans, &|_, quantity| quantity)
    }

    fn sums<'a>(
        &self,
        plans: impl IntoIterator<Item = &'a Plan>,
        term: &dyn Fn(usize, f64) -> f64,
    ) -> Vec<f64> {
        let mut sums = vec![0.0; self.limits.len()];
        for (at, plan) in plans.into_iter().enumerate() {
            for &(lane, quantity) in plan.shipments() {
                for &limit in self.limits_on(at, lane) {
                    sums[limit as usize] += self.products[at].size * term(at, quantity);
                }
            }
        }
        sums
    }

    /// Each limit that the plans break, whether shared or a product's own, as in [`Plan::breaches`].
    pub fn breaches(&self, plans: &[Plan], rounding: impl Fn(f64) -> f64) -> Vec<String> {
        self.breaches_by(plans, &|_, quantity| rounding(quantity))
    }

    /// The same for plans that a person may have rounded, as in [`Plan::breaches_as_written`].
    pub fn breaches_as_written(&self, plans: &[Plan]) -> Vec<String> {
        let each = plans.iter().zip(&self.products);
        let roundings: Vec<_> = each.map(|(plan, own)| plan.rounding(&own.problem)).collect();
        self.breaches_by(plans, &|product, quantity| roundings[product](quantity))
    }

    fn breaches_by(&self, plans: &[Plan], rounding: &dyn Fn(usize, f64) -> f64) -> Vec<String> {
        let count = self.products.len();
        if plans.len() != count {
            return vec![format!("there are {} plans for {count} products", plans.len())];
        }
        let mut found = Vec::new();
        for (at, (plan, product)) in plans.iter().zip(&self.products).enumerate() {
            let own = plan.breaches(&product.problem, |quantity| rounding(at, quantity));
            found.extend(own.iter().map(|breach| format!("for {:?}, {breach}", product.name)));
        }
        let slacks = self.sums(plans, rounding);
        for ((limit, used), slack) in self.limits.iter().zip(self.used(plans)).zip(slacks) {
            found.extend(exceeds(used, limit.capacity, slack).then(|| {
                format!(
                    "the products use {} of the shared limit {limit}, more than its capacity of {}",
                    short(used),
                    limit.capacity
                )
            }));
        }
        found
    }

    /// What looks like a slip, one line for each kind.
    pub fn warnings(&self) -> Vec<String> {
        let mut kinds: Vec<(&str, Vec<&str>, String)> = Vec::new();
        for product in &self.products {
            for (words, places) in product.problem.slips() {
                match kinds.iter_mut().find(|kind| kind.0 == words) {
                    Some(kind) => kind.1.push(&product.name),
                    None => kinds.push((words, vec![&product.name], first_few(&places))),
                }
            }
        }
        let line = |(words, products, places): (&str, Vec<&str>, String)| match &products[1..] {
            [] => format!("for {:?}, {words} {places}", products[0]),
            others => {
                format!(
                    "for {:?}, {words} {places}; likewise for {}",
                    products[0],
                    first_few(others)
                )
            }
        };
        let mut is_idle = vec![true; self.limits.len()];
        let matched = self.matches.iter().flat_map(|matches| &matches.limits);
        matched.for_each(|&limit| is_idle[limit as usize] = false);
        let mut idle = self.limits.iter().zip(is_idle).filter(|both| both.1);
        let unmatched = idle.next().map(|(limit, _)| match idle.count() {
            0 => format!("no lane matches the shared limit {limit}"),
            more => format!("no lane matches the shared limit {limit}, nor {more} more"),
        });
        let averse = self.risk_aversion.filter(|own| own.weight() > 0.0);
        let tail = averse.and_then(|own| self.tail_warning(own.level()));
        kinds.into_iter().map(line).chain(unmatched).chain(tail).collect()
    }

    /// A warning, if the given scenarios are too few for a CVaR at this level, or cannot be met together.
    pub fn tail_warning(&self, level: f64) -> Option<String> {
        let mut given =
            self.products.iter().filter_map(|own| Some((own, own.problem.scenarios()?)));
        let (first, scenarios) = given.next()?;
        match given.find(|own| own.1.probabilities() != scenarios.probabilities()) {
            Some((other, _)) => Some(format!(
                "the scenarios of {:?} and {:?} differ in number or weight, so the CVaR cannot pair them as the same weeks, and is sampled; give every product the same periods",
                first.name, other.name
            )),
            None => first.problem.tail_warning(level),
        }
    }

    /// The same products with demand known to be `demand(product, destination)`, as in
    /// [`Problem::with_known_demand`].
    pub fn with_known_demand(&self, demand: impl Fn(usize, usize) -> f64) -> Self {
        let known = |(at, product): (usize, &Product)| {
            let problem = product.problem.with_known_demand(|j| demand(at, j));
            Product::new(&product.name, problem).size(product.size)
        };
        self.with(self.products.iter().enumerate().map(known).collect())
    }

    /// For products with the same lanes as these.
    pub(crate) fn with(&self, products: Vec<Product>) -> Self {
        Self {
            name: self.name.clone(),
            products,
            limits: self.limits.clone(),
            matches: self.matches.clone(),
            risk_aversion: None,
        }
    }
}

/// Finds the limits on a lane by the names of its ends.
struct Index<'a> {
    limits: &'a [SharedLimit],
    /// A number from 1 for each place that a limit names. 0 stands for any place.
    places: HashMap<&'a str, u32>,
    by_ends: HashMap<[u32; 2], Vec<u32>>,
    /// Those of the limits' places and modes that some product has.
    seen_places: HashSet<&'a str>,
    seen_modes: HashSet<&'a str>,
}

impl<'a> Index<'a> {
    fn new(limits: &'a [SharedLimit]) -> Self {
        let (mut places, mut by_ends) = (HashMap::default(), HashMap::<_, Vec<_>>::default());
        for (at, limit) in limits.iter().enumerate() {
            let ends = [&limit.from, &limit.to].map(|name| {
                let next = places.len() as u32 + 1;
                name.as_deref().map_or(0, |name| *places.entry(name).or_insert(next))
            });
            by_ends.entry(ends).or_default().push(at as u32);
        }
        let seen_modes = HashSet::from_iter([""]);
        Self { limits, places, by_ends, seen_places: HashSet::default(), seen_modes }
    }

    fn matches(&mut self, problem: &'a Problem) -> Matches {
        if self.limits.is_empty() {
            return Matches::default();
        }
        let sources = problem.sources().iter().map(|source| &*source.name);
        let names = sources.chain(problem.destinations().iter().map(|own| &*own.name));
        let number = |name: &str| {
            let (&name, &number) = self.places.get_key_value(name)?;
            self.seen_places.insert(name);
            Some(number)
        };
        let numbers: Vec<Option<u32>> = names.map(number).collect();
        let (lanes, m) = (problem.lanes(), problem.sources().len());
        let mut found = Matches { starts: vec![0], limits: Vec::new() };
        for lane in lanes.iter() {
            let mode = lanes.mode(&lane).inspect(|mode| _ = self.seen_modes.insert(mode));
            let [from, to] = [lane.origin(), lane.end()].map(|site| numbers[site.among(m)]);
            let keys = [[from, to], [Some(0), to], [from, Some(0)], [Some(0); 2]];
            let lists = keys.into_iter().filter_map(|[from, to]| self.by_ends.get(&[from?, to?]));
            found.limits.extend(lists.flatten().filter(|&&at| {
                let wanted = self.limits[at as usize].mode.as_deref();
                wanted.is_none_or(|wanted| wanted == mode.unwrap_or_default())
            }));
            found.starts.push(found.limits.len() as u32);
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Demand, Destination, Lane, Source};

    /// North to Ash with no mode and by rail, and North to Bex.
    fn product(name: &str) -> Product {
        let shop = |name| Destination::new(name).demand(Demand::Fixed(9.0)).shortage_cost(5.0);
        let mut builder = Problem::builder();
        builder
            .source(Source::new("North", 20.0))
            .destination(shop("Ash"))
            .destination(shop("Bex"));
        builder.lane(Lane::new(0, 0, 1.0)).lane_by("rail", Lane::new(0, 0, 1.0));
        Product::new(name, builder.lane(Lane::new(0, 1, 1.0)).build().unwrap())
    }

    #[test]
    fn a_limit_sums_size_times_quantity_over_the_lanes_that_match() {
        let any = || SharedLimit::new(20.0);
        let limits = vec![
            any(),
            any().to("Ash"),
            any().from("North").to("Ash").mode(""),
            any().mode("rail"),
            any().from("Bex"),
        ];
        let products = Products::new(vec![product("Tea").size(0.5), product("Rice")], limits);
        let (products, plan) = (products.unwrap(), Plan::new([(0, 2.0), (1, 4.0), (2, 8.0)]));
        let plans = [plan.clone(), plan];
        assert_eq!(products.used(&plans), [21.0, 9.0, 3.0, 6.0, 0.0]);
        assert_eq!(
            products.breaches(&plans, |_| 0.0),
            ["the products use 21 of the shared limit on all lanes, more than its capacity of 20"]
        );
        assert_eq!(products.warnings(), ["no lane matches the shared limit from \"Bex\""]);
    }

    #[test]
    fn every_fault_names_its_product_or_its_limit() {
        let limits = vec![SharedLimit::new(-1.0).to("Ahs"), SharedLimit::new(1.0).mode("sea")];
        let invalid = Products::new(vec![product("Tea"), product("Tea").size(-2.0)], limits);
        assert_eq!(
            invalid.unwrap_err().to_string().lines().collect::<Vec<_>>(),
            [
                "products[1].name: \"Tea\" is used twice; names must differ",
                "products[1].size: -2 is negative; a size is 0 or more",
                "shared_limits[0].capacity: -1 is negative; a capacity is 0 or more",
                "shared_limits[0].to: no product has a place \"Ahs\"",
                "shared_limits[1].mode: no product has a lane of the mode \"sea\"",
            ]
        );
    }
}
