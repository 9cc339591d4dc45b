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

#[cfg(test)]
mod tests {
    use crate::{Demand, Destination, Lane, Problem, ProblemBuilder, Source};

    fn places(m: usize, n: usize) -> ProblemBuilder {
        let mut builder = Problem::builder();
        (0..m).for_each(|i| _ = builder.source(Source::new(format!("S{i}"), 1.0)));
        let shop = |j| Destination::new(format!("D{j}")).demand(Demand::Fixed(1.0));
        (0..n).for_each(|j| _ = builder.destination(shop(j)));
        builder
    }

    #[test]
    fn a_grid_gives_what_its_lanes_do_one_by_one() {
        let specials = [1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e60];
        for ((m, n), special) in
            [(1, 1), (3, 16), (5, 53)].into_iter().flat_map(|size| specials.map(|own| (size, own)))
        {
            let cost =
                |i, j| if (i + j) % 4 == 0 && j / 16 != 1 { special } else { (7 * i + j) as f64 };
            let mut plain = places(m, n);
            for (i, j) in (0..n).flat_map(|j| (0..m).map(move |i| (i, j))) {
                (cost(i, j) < f64::INFINITY).then(|| plain.lane(Lane::new(i, j, cost(i, j))));
            }
            let grid = places(m, n).lane_grid(m, n, cost).build();
            assert_eq!(format!("{grid:?}"), format!("{:?}", plain.build()));
        }
    }

    #[test]
    fn a_grid_is_checked_against_the_places_and_the_other_lanes() {
        let refusal = |builder: &mut ProblemBuilder| builder.build().unwrap_err().to_string();
        assert!(refusal(places(1, 1).lane_grid(2, 1, |_, _| 1.0)).contains("no such place"));
        let mut twice = places(1, 1);
        assert!(
            refusal(twice.lane_grid(1, 1, |_, _| 1.0).lane(Lane::new(0, 0, 2.0))).contains("twice")
        );
        assert!(refusal(places(1, 1).lane_grid(usize::MAX, 2, |_, _| 1.0)).contains("50 million"));
    }
}
