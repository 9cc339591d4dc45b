//! The families of problems that the benchmarks use, and some properties too.

use anyhow::Result;
use hedgeflow_model::{Compensation, Demand, Destination, Lane, Matrix, Scope, Source};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::parts::Parts;

pub type Rng = Xoshiro256PlusPlus;

pub fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

pub struct Family {
    pub parts: Parts,
    destinations: Vec<[f64; 2]>,
}

/// The `count` points nearest to `from`, with their distances.
pub fn nearest(from: [f64; 2], points: &[[f64; 2]], count: usize) -> Vec<(usize, f64)> {
    let mut all: Vec<_> = points
        .iter()
        .map(|to| ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt())
        .enumerate()
        .collect();
    if count < all.len() {
        all.select_nth_unstable_by(count, |a, b| a.1.total_cmp(&b.1));
        all.truncate(count);
    }
    all
}

impl Family {
    /// Places in the unit square, with a lane to each destination from its `lanes` nearest sources.
    pub fn separable(m: usize, n: usize, lanes: usize, seed: u64) -> Self {
        let rng = &mut rng(seed);
        let mut points =
            |count: usize| (0..count).map(|_| [rng.random(), rng.random()]).collect::<Vec<_>>();
        let (sources, destinations, mut parts, mut demand) =
            (points(m), points(n), Parts { ship_all_stock: true, ..Parts::default() }, 0.0);
        for (j, &point) in destinations.iter().enumerate() {
            let mean = rng.random_range(50.0..150.0);
            let normal = Demand::Normal { mean, sd: mean * rng.random_range(0.1..0.3) };
            parts.destinations.push(
                Destination::new(format!("D{}", j + 1))
                    .demand(normal)
                    .shortage_cost(rng.random_range(10.0..20.0))
                    .surplus_cost(rng.random_range(1.0..4.0)),
            );
            parts.lanes.extend(
                nearest(point, &sources, lanes)
                    .into_iter()
                    .map(|(i, distance)| Lane::new(i, j, 1.0 + 8.0 * distance)),
            );
            demand += mean;
        }
        let shares: Vec<f64> = (0..m).map(|_| rng.random_range(0.5..1.5)).collect();
        let total: f64 = shares.iter().sum();
        parts.sources = shares
            .iter()
            .enumerate()
            .map(|(i, share)| Source::new(format!("S{}", i + 1), 1.05 * demand * share / total))
            .collect();
        Self { parts, destinations }
    }

    /// Ties each destination both ways to its `neighbours` nearest, so that the largest off-diagonal row sum is `strength`.
    pub fn coupled(mut self, neighbours: usize, strength: f64, scope: Scope) -> Result<Parts> {
        let n = self.destinations.len();
        let near = |j: usize| {
            nearest(self.destinations[j], &self.destinations, neighbours + 1)
                .into_iter()
                .filter(move |other| other.0 != j)
                .flat_map(move |(k, _)| [(j, k), (k, j)])
        };
        let mut ties: Vec<_> = (0..n).flat_map(near).collect();
        ties.sort_unstable();
        ties.dedup();
        let value =
            strength / ties.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max().unwrap_or(1) as f64;
        let sparse = Matrix::sparse(
            n,
            ties.into_iter().map(|(j, k)| (j, k, value)).chain((0..n).map(|j| (j, j, 1.0))),
        )?;
        let matrix =
            if neighbours + 1 >= n { Matrix::from_fn(n, |i, j| sparse.get(i, j))? } else { sparse };
        self.parts.compensation = Some(Compensation::new(matrix).scope(scope));
        Ok(self.parts)
    }
}

pub fn separable(m: usize, n: usize, seed: u64) -> Parts {
    Family::separable(m, n, m, seed).parts
}

pub fn convex(m: usize, n: usize, seed: u64) -> Result<Parts> {
    Family::separable(m, n, m, seed).coupled(3, -0.5, Scope::All)
}

/// Replaces each normal demand with `count` draws of it.
pub fn with_scenarios(mut parts: Parts, count: usize, seed: u64) -> Parts {
    let rng = &mut rng(seed);
    let mut draw = |destination: &Destination| match destination.demand {
        Some(Demand::Normal { mean, sd }) => {
            (mean + sd * rng.sample::<f64, _>(StandardNormal)).max(0.0)
        }
        _ => 0.0,
    };
    parts.scenarios =
        (0..count).map(|_| (parts.destinations.iter().map(&mut draw).collect(), 1.0)).collect();
    parts.destinations.iter_mut().for_each(|destination| destination.demand = None);
    parts
}

/// `M = AᵀA / n + shift · I`, with `A` and `q` standard normal.
pub fn lcp(n: usize, shift: f64, seed: u64) -> Result<(Matrix, Vec<f64>)> {
    let rng = &mut rng(seed);
    let mut normals = || (0..n).map(|_| rng.sample(StandardNormal)).collect::<Vec<f64>>();
    let columns: Vec<_> = (0..n).map(|_| normals()).collect();
    let entry = |i: usize, j: usize| {
        columns[i].iter().zip(&columns[j]).map(|(a, b)| a * b).sum::<f64>() / n as f64
            + if i == j { shift } else { 0.0 }
    };
    Ok((Matrix::from_fn(n, entry)?, normals()))
}
