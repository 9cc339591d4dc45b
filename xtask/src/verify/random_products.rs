//! Random products under shared limits.

use anyhow::Result;
use hedgeflow_io::Writer;
use hedgeflow_model::{Lane, Problem, Product, Products, SharedLimit};
use hedgeflow_optimizer::Settings;
use rand::RngExt;

use super::random::{self, Demands};
use crate::families::Rng;
use crate::parts::{KEPT, Parts, outcome};
use crate::products::{Sharing, on_common_lanes};
use crate::shapes::{Kind, Shape, Sizes};

pub fn matches(limit: &SharedLimit, problem: &Problem, lane: &Lane) -> bool {
    let own = [
        problem.name_of(lane.origin()),
        problem.name_of(lane.end()),
        problem.lanes().mode(lane).unwrap_or_default(),
    ];
    [&limit.from, &limit.to, &limit.mode]
        .into_iter()
        .zip(own)
        .all(|(wanted, own)| wanted.as_ref().is_none_or(|name| name == own))
}

/// From this many products on, the steps of the method are bolder. One case in `ONE_IN` has as many.
const MANY: usize = 16;
const ONE_IN: u32 = 12;

/// Products that each have a plan alone, under limits of every kind near what those plans use.
pub fn random_products(rng: &mut Rng, parts: impl FnMut(&mut Rng) -> Parts) -> Result<Products> {
    so_many(rng.random_range(1..=4), rng, parts)
}

pub fn sometimes_many(rng: &mut Rng, parts: impl FnMut(&mut Rng) -> Parts) -> Result<Products> {
    let counts = if rng.random_ratio(1, ONE_IN) { MANY..=2 * MANY } else { 1..=4 };
    so_many(rng.random_range(counts), rng, parts)
}

fn so_many(
    count: usize,
    rng: &mut Rng,
    mut parts: impl FnMut(&mut Rng) -> Parts,
) -> Result<Products> {
    let (mut products, mut plans) = (Vec::new(), Vec::new());
    while products.len() < count {
        let Ok(problem) = parts(rng).build() else { continue };
        let Ok(Some(alone)) = outcome(&problem, &Settings::default()) else { continue };
        plans.push(alone.plan().lanes(&problem));
        let size = [1.0, 1.0, 0.5, 2.0, rng.random_range(0.1..3.0), 0.0]
            [rng.random_range(0..if count > 2 { 6 } else { 5 })];
        products.push(Product::new(format!("P{}", products.len()), problem).size(size));
    }
    let (mut limits, rounds) = (Vec::new(), rng.random());
    for _ in 0..rng.random_range(1..12) {
        let own = &products[rng.random_range(0..count)].problem;
        let Some(lane) = own.lanes().iter().nth(rng.random_range(0..own.lanes().len().max(1)))
        else {
            continue;
        };
        let mut limit = SharedLimit::new(0.0);
        limit.from = rng.random_bool(0.4).then(|| own.name_of(lane.origin()).into());
        limit.to = rng.random_bool(0.7).then(|| own.name_of(lane.end()).into());
        limit.mode =
            rng.random_bool(0.15).then(|| own.lanes().mode(&lane).unwrap_or_default().into());
        let uses = products.iter().zip(&plans).flat_map(|(own, plan)| {
            plan.iter()
                .filter(|sent| matches(&limit, &own.problem, &sent.0))
                .map(|sent| own.size * sent.1)
        });
        let share = [0.0, 0.5, 1.0, 1.0, 1e6]
            .get(rng.random_range(0..20))
            .copied()
            .unwrap_or(rng.random_range(0.5..1.3));
        let capacity = share * uses.fold(0.0, |sum, own| sum + own);
        limit.capacity = if rounds { capacity.round() } else { capacity };
        limits.push(limit);
    }
    kept(Products::new(products, limits)?)
}

pub fn kept(products: Products) -> Result<Products> {
    KEPT.get()
        .map(|folder| Writer::default().write_products(&products, folder.join("products.json")))
        .transpose()?;
    Ok(products)
}

pub fn any_parts(size: usize, demand: f64, demands: Demands, rng: &mut Rng) -> Parts {
    let draw = if rng.random() { random::network } else { random::separable };
    draw(size, demand, demands, rng)
}

/// Few enough packs for a plain integer program.
pub fn in_packs(size: usize, rng: &mut Rng) -> Result<Products> {
    let parts = |rng: &mut Rng| {
        let pack = [Some(1.0), Some(1.0), Some(2.0), Some(0.3), None][rng.random_range(0..5)];
        let mut parts =
            Parts { pack, ..any_parts(size, 2.0 * pack.unwrap_or(1.0), Demands::Finite, rng) };
        parts.lanes.truncate(6);
        parts.lanes.iter_mut().for_each(|lane| lane.capacity = lane.capacity.min(9.0));
        parts
    };
    random_products(rng, parts)
}

pub fn random_shape(
    products: usize,
    stores: usize,
    sizes: Sizes,
    kinds: &[Kind],
    rng: &mut Rng,
) -> Result<Products> {
    let each = Shape {
        sizes,
        kind: kinds[rng.random_range(0..kinds.len())],
        ..Shape::even(rng.random_range(2..6), stores)
    };
    kept(on_common_lanes(
        products,
        each,
        if rng.random() { Sharing::Shelves } else { Sharing::Trucks },
        rng.random(),
    )?)
}
