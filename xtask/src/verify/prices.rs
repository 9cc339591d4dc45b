//! Each method's prices, against a second solve with a little more at one place. Those of `exact` are in its own
//! properties.
//!
//! A convex optimum falls by less for each further unit. So a price is at least the fall for a step more, and at most
//! the rise for a step less. Where the optimum is straight over the step, the price of one more unit is that fall.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use hedgeflow_model::{Coupling, Demand, Product, Products, RiskAversion, Scope};
use hedgeflow_optimizer::{Method, ProductsSolution, Settings, solve_products};
use rand::RngExt;

use super::Property;
use super::random::{self, Demands};
use super::random_products::{any_parts, random_products};
use crate::families::Rng;
use crate::parts::Parts;

const fn property(
    name: &'static str,
    slowness: u32,
    holds: fn(usize, &mut Rng) -> Result<()>,
) -> Property {
    Property { name, slowness, max_size: 3, holds }
}

pub const PROPERTIES: &[Property] = &[
    property("prices: extensive", 1, extensive),
    property("prices: convex ties on a few outcomes", 1, few_outcomes),
    property("prices: convex ties on a long history", 10, long_history),
    property("prices: any ties on smooth demand", 10, smooth_ties),
    property("prices: gradient", 100, gradient),
    property("prices: weight on the CVaR", 10, averse),
    property("prices: products under shared limits", 4, products),
];

/// The size of a demand.
const DEMAND: f64 = 20.0;

/// How a price is compared.
#[derive(Clone, Copy)]
struct Trial {
    method: Method,
    step: f64,
    /// How far a price may be off, as a share of the largest cost of a unit short and a unit over.
    share: f64,
    /// Whether the price must be that of one more unit, where one less would cost more.
    is_one_sided: bool,
}

/// For a method that ends at a vertex.
const SHARP: Trial = Trial { method: Method::Auto, step: 1e-3, share: 1e-6, is_one_sided: true };
/// For a method that ends within a tolerance. A gap of 1e-4 leaves a level, and so its slope, off by the root of that.
const ROUGH: Trial = Trial { method: Method::Auto, step: 0.5, share: 0.02, is_one_sided: false };

fn solve(products: &Products, method: Method) -> Result<Option<ProductsSolution>> {
    Ok(solve_products(products, &Settings::default().method(method))?.into_solution().ok())
}

fn alone(parts: &Parts) -> Result<Option<Products>> {
    // A random network may have a cycle that earns money.
    let Ok(problem) = parts.build() else { return Ok(None) };
    Ok(Some(Products::new(vec![Product::new("only", problem)], Vec::new())?))
}

/// With `step` more at these places of one product, unless that leaves one less than nothing.
fn moved(
    products: &Products,
    at: usize,
    places: Range<usize>,
    step: f64,
) -> Result<Option<Products>> {
    let mut all = products.products().to_vec();
    let mut parts = Parts::of(&all[at].problem);
    let stocks = parts.sources.iter_mut().map(|own| &mut own.stock);
    let on_hand = parts.destinations.iter_mut().map(|own| &mut own.on_hand);
    for units in stocks.chain(on_hand).take(places.end).skip(places.start) {
        *units += step;
        if *units < 0.0 {
            return Ok(None);
        }
    }
    all[at].problem = parts.build()?;
    let moved = Products::new(all, products.limits().to_vec())?;
    Ok(Some(moved.with_risk_aversion(products.risk_aversion())))
}

/// At a random place, or at all of one product's together.
fn check(products: Option<Products>, trial: Trial, rng: &mut Rng) -> Result<()> {
    let Some(products) = products else { return Ok(()) };
    let Some(solution) = solve(&products, trial.method)? else { return Ok(()) };
    let at = rng.random_range(0..products.products().len());
    let problem = &products.products()[at].problem;
    let (m, n) = (problem.sources().len(), problem.destinations().len());
    let (place, is_all) = (rng.random_range(0..m + n), trial.is_one_sided && rng.random());
    let places = if is_all { 0..m + n } else { place..place + 1 };
    let price = |place: usize| match place.checked_sub(m) {
        None => solution.source_price(at, place),
        Some(j) => solution.destination_price(at, j),
    };
    let price: Option<f64> = places.clone().map(price).sum();
    let base = solve(&products, Method::Auto)?.context("the default method found no plan")?;
    // The fall for each unit of the step, and how far the two solves' own gaps leave that in doubt.
    let fall = |step: f64| -> Result<Option<(f64, f64)>> {
        let Some(moved) = moved(&products, at, places.clone(), step)? else { return Ok(None) };
        Ok(solve(&moved, Method::Auto)?.map(|other| {
            let slack = |own: &ProductsSolution| {
                (own.gap().map_or(0.0, |gap| gap.relative) + 1e-12) * own.objective().abs().max(1.0)
            };
            (
                (base.objective() - other.objective()) / step,
                (slack(&base) + slack(&other)) / step.abs(),
            )
        }))
    };
    let Some((more, doubt)) = fall(trial.step)? else { return Ok(()) };
    let Some(price) = price else {
        let is_excused =
            solution.stop().is_some() || (places.start < m && problem.ship_all_stock());
        ensure!(is_excused, "places {places:?} have no price, and a step more saves {more} a unit");
        return Ok(());
    };
    let kinks = (0..n).map(|j| problem.unit_costs(j)).map(|(short, over)| short.abs() + over.abs());
    let error = trial.share * kinks.fold(price.abs().max(1.0), f64::max);
    ensure!(
        price >= more - doubt - error,
        "places {places:?}: the price {price} is below the fall {more}"
    );
    if let Some((less, doubt)) = fall(-trial.step)? {
        ensure!(
            price <= less + doubt + error,
            "places {places:?}: the price {price} is above the rise {less}"
        );
    }
    // Where several levels lie on one kink of the ties, only the sum of the prices is sure to be least.
    if trial.is_one_sided
        && is_all == (problem.coupling() != Coupling::Separable)
        && let Some((nearer, nearer_doubt)) = fall(0.1 * trial.step)?
        && (nearer - more).abs() <= nearer_doubt + doubt
    {
        ensure!(
            price <= more + doubt + error,
            "places {places:?}: the price {price} is above the fall {more}"
        );
    }
    Ok(())
}

fn finite(size: usize, rng: &mut Rng) -> Parts {
    random::without_far_tails(any_parts(size, DEMAND, Demands::Finite, rng))
}

/// Normal demand with a spread of a quarter of its mean, so that a step is small beside it.
fn smooth(mut parts: Parts, rng: &mut Rng) -> Parts {
    parts.scenarios.clear();
    for destination in &mut parts.destinations {
        let mean = DEMAND * rng.random_range(0.8..1.5);
        destination.demand = Some(Demand::Normal { mean, sd: 0.25 * mean });
        destination.shortage_cost.get_or_insert(DEMAND);
    }
    parts
}

fn with_convex_ties(mut parts: Parts, rng: &mut Rng) -> Result<Option<Products>> {
    let signs = if rng.random() { [-1.0, 0.0] } else { [0.0, 0.3] };
    random::add_compensation(&mut parts, signs, Scope::All, rng)?;
    let is_convex = |own: &Products| own.products()[0].problem.coupling() == Coupling::Convex;
    Ok(alone(&parts)?.filter(is_convex))
}

fn extensive(size: usize, rng: &mut Rng) -> Result<()> {
    check(alone(&finite(size, rng))?, Trial { method: Method::Extensive, ..SHARP }, rng)
}

fn few_outcomes(size: usize, rng: &mut Rng) -> Result<()> {
    let (parts, method) =
        (finite(size, rng), [Method::Hybrid, Method::Extensive][rng.random_range(0..2)]);
    check(with_convex_ties(parts, rng)?, Trial { method, ..SHARP }, rng)
}

fn long_history(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = finite(size, rng);
    random::use_scenarios(&mut parts, DEMAND, rng);
    let n = parts.destinations.len();
    // Too many for one linear program.
    let period = |_| ((0..n).map(|_| rng.random_range(0.0..2.0 * DEMAND)).collect(), 1.0);
    parts.scenarios = (0..1100 / n).map(period).collect();
    check(with_convex_ties(parts, rng)?, ROUGH, rng)
}

/// The ties are weak, so that a local optimum stays in its valley.
fn smooth_ties(size: usize, rng: &mut Rng) -> Result<()> {
    let (mut parts, scope) =
        (smooth(finite(size, rng), rng), [Scope::All, Scope::Affected][rng.random_range(0..2)]);
    random::add_compensation(&mut parts, [-0.3, 0.3], scope, rng)?;
    check(alone(&parts)?, ROUGH, rng)
}

fn gradient(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = smooth(
        random::without_far_tails(random::separable(size, DEMAND, Demands::Finite, rng)),
        rng,
    );
    parts.lanes.iter_mut().for_each(|lane| lane.capacity = f64::INFINITY);
    (parts.destinations.iter_mut())
        .for_each(|own| (own.min_service, own.max_delivery) = (None, None));
    check(alone(&parts)?, Trial { method: Method::Gradient, ..ROUGH }, rng)
}

fn averse(size: usize, rng: &mut Rng) -> Result<()> {
    let mut parts = finite(size, rng);
    random::use_scenarios(&mut parts, DEMAND, rng);
    let products = if rng.random() { alone(&parts)? } else { with_convex_ties(parts, rng)? };
    let aversion = RiskAversion::new(rng.random_range(0.1..1.0), rng.random_range(0.5..0.9))?;
    check(products.map(|own| own.with_risk_aversion(Some(aversion))), ROUGH, rng)
}

/// A stock and a shared limit that bind on the same goods share one price, so neither's is that of one more unit.
fn products(size: usize, rng: &mut Rng) -> Result<()> {
    let products = random_products(rng, |rng| finite(size, rng))?;
    check(Some(products), Trial { step: 0.01, share: 2e-3, ..ROUGH }, rng)
}
