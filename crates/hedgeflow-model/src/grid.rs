//! The lanes of a whole matrix of costs, written straight into their final order on every core.

use rayon::prelude::*;

use crate::fault::LARGEST;

/// Destinations are filled this many at a time. A matrix that is held by sources is then read in whole cache lines.
const TILE: usize = 16;

/// The lanes in order of destination and then source.
#[derive(Debug, Clone)]
pub(crate) struct Grid {
    /// Of the sources and of the destinations.
    pub counts: (usize, usize),
    pub origins: Vec<u32>,
    pub costs: Vec<f64>,
    pub starts: Vec<usize>,
    /// Whether every cost is one that a lane may have.
    pub is_sound: bool,
}

fn is_open(cost: f64) -> bool {
    cost < f64::INFINITY
}

impl Grid {
    pub fn new((m, n): (usize, usize), cost: impl Fn(usize, usize) -> f64 + Sync) -> Self {
        let (mut origins, mut costs, mut starts) =
            (vec![0; m * n], vec![0.0; m * n], vec![0; n + 1]);
        let width = TILE * m.max(1);
        let tiles = origins.par_chunks_mut(width).zip(costs.par_chunks_mut(width));
        let tiles = tiles.zip(starts[1..].par_chunks_mut(TILE)).enumerate();
        let is_sound = tiles
            .map(|(tile, ((origins, costs), counts))| {
                fill(origins, costs, counts, |i, j| cost(i, tile * TILE + j))
            })
            .reduce(|| true, |a, b| a && b);
        (0..n).for_each(|j| starts[j + 1] += starts[j]);
        for first in (0..n).step_by(TILE).filter(|&first| starts[first] < first * m) {
            let packed = first * m..first * m + starts[n.min(first + TILE)] - starts[first];
            origins.copy_within(packed.clone(), starts[first]);
            costs.copy_within(packed, starts[first]);
        }
        origins.truncate(starts[n]);
        costs.truncate(starts[n]);
        origins.shrink_to_fit();
        costs.shrink_to_fit();
        Self { counts: (m, n), origins, costs, starts, is_sound }
    }
}

/// Packs one tile's open lanes at its start, and counts those of each destination. Returns whether they are sound.
fn fill(
    origins: &mut [u32],
    costs: &mut [f64],
    counts: &mut [usize],
    cost: impl Fn(usize, usize) -> f64,
) -> bool {
    let m = costs.len() / counts.len();
    for i in 0..m {
        (0..counts.len()).for_each(|j| costs[j * m + i] = cost(i, j));
    }
    // With no early exit, this runs in vectors.
    if costs.iter().fold(true, |all, cost| all & (cost.abs() <= LARGEST)) {
        origins
            .chunks_mut(m)
            .for_each(|own| own.iter_mut().zip(0..).for_each(|(from, i)| *from = i));
        counts.fill(m);
        return true;
    }
    let mut end = 0;
    for (j, count) in counts.iter_mut().enumerate() {
        for i in 0..m {
            (origins[end], costs[end]) = (i as u32, costs[j * m + i]);
            let step = usize::from(is_open(costs[end]));
            (end, *count) = (end + step, *count + step);
        }
    }
    costs[..end].iter().all(|cost| cost.abs() <= LARGEST)
}
