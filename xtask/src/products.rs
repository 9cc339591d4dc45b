//! Products on common lanes, for the benchmarks and the properties.

use anyhow::Result;
use hedgeflow_model::{Lane, Product, Products, SharedLimit};
use hedgeflow_optimizer::{GapKind, ProductsOutcome, ProductsSolution, Settings, solve_products};
use rand::RngExt;

use crate::families::{nearest, rng};
use crate::shapes::{Shape, points, rounded};

/// Each destination has a lane from this many of its nearest sources.
const NEAREST: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sharing {
    /// A limit on what reaches each destination.
    Shelves,
    /// A limit on each lane.
    Trucks,
}

/// Each limit holds 60% to 100% of its part of mean demand. `each` gives a product's places and demand.
pub fn on_common_lanes(count: usize, each: Shape, sharing: Sharing, seed: u64) -> Result<Products> {
    let rng = &mut rng(seed);
    let (from, to) = (points(each.sources, rng), points(each.destinations, rng));
    let reaching = |(j, &point)| {
        nearest(point, &from, NEAREST)
            .into_iter()
            .map(move |(i, far)| (i, j, rounded(1.0 + 3.0 * far, 4)))
    };
    let lanes: Vec<_> = to.iter().enumerate().flat_map(reaching).collect();
    let (mut products, mut volumes) = (Vec::new(), vec![0.0; to.len()]);
    for at in 0..count {
        let (mut parts, means) = Shape { cover: rng.random_range(0.7..1.4), ..each }.places(rng);
        let size = rounded(rng.random_range(0.3..1.5), 2);
        parts.lanes = lanes.iter().map(|&(i, j, cost)| Lane::new(i, j, size * cost)).collect();
        volumes.iter_mut().zip(means).for_each(|(volume, mean)| *volume += size * mean);
        products.push(Product::new(format!("P{at}"), parts.build()?).size(size));
    }
    let mut limit = |j: usize, parts: usize| {
        SharedLimit::new((volumes[j] * rng.random_range(0.6..1.0) / parts as f64).round())
            .to(format!("D{j}"))
    };
    let limits = match sharing {
        Sharing::Shelves => (0..to.len()).map(|j| limit(j, 1)).collect(),
        Sharing::Trucks => lanes
            .iter()
            .map(|&(i, j, _)| limit(j, lanes.len() / to.len()).from(format!("S{i}")))
            .collect(),
    };
    Ok(Products::new(products, limits)?)
}

/// The solution, or `None` if there is no plan. Stopping early is an error, and so is a gap that is not proved or is wider than this.
pub fn proved(
    products: &Products,
    settings: &Settings,
    gap: f64,
) -> Result<Option<ProductsSolution>> {
    with_proof(solve_products(products, settings)?, gap)
}

/// The same for any solve.
pub fn with_proof(outcome: ProductsOutcome, gap: f64) -> Result<Option<ProductsSolution>> {
    let Ok(solution) = outcome.into_solution() else { return Ok(None) };
    anyhow::ensure!(
        solution.stop().is_none()
            && solution.gap().is_some_and(|own| own.kind == GapKind::Proved && own.relative <= gap),
        "it ended with {:?} and the gap {:?}",
        solution.stop(),
        solution.gap()
    );
    Ok(Some(solution))
}
