//! Sources of standard normal scores, which the model turns into demands.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::distributions::normal;
use crate::{PACK, Pack};

/// A way to draw scenarios. Implement it to plug in your own.
pub trait Sampler: Send + Sync {
    /// Fills `scores[dimension][k]` for the [`PACK`] scenarios of pack number `pack`.
    ///
    /// Over the seeds, each scenario's scores must be independent standard normals. They must
    /// depend on nothing but the arguments, so that threads can take packs in any order.
    fn fill(&self, seed: u64, pack: usize, scores: &mut [Pack]);
}

/// A generator for one of many independent streams under a seed.
pub(crate) fn stream(seed: u64, index: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(
        Xoshiro256PlusPlus::seed_from_u64(seed).random::<u64>() ^ index,
    )
}

/// Independent scenarios.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct MonteCarlo;

impl Sampler for MonteCarlo {
    fn fill(&self, seed: u64, pack: usize, scores: &mut [Pack]) {
        let mut rng = stream(seed, pack as u64);
        scores.as_flattened_mut().fill_with(|| rng.sample(StandardNormal));
    }
}

/// Owen-scrambled Sobol points, best taken in powers of two. They are not independent, so an
/// interval needs several seeds. Each 256 dimensions, and each 65,536 points, are scrambled apart.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Sobol;

impl Sampler for Sobol {
    fn fill(&self, seed: u64, pack: usize, scores: &mut [Pack]) {
        const POINTS: usize = 1 << 16;
        /// Points come as multiples of 2⁻²³, and can be exactly 0; take the middle of the cell.
        const HALF_CELL: f64 = 1.0 / (1 << 24) as f64;
        let mut scrambles = stream(seed, (pack * PACK / POINTS) as u64);
        for scores in scores.chunks_mut(sobol_burley::NUM_DIMENSIONS as usize) {
            let scramble = scrambles.random();
            for (set, scores) in scores.chunks_mut(4).enumerate() {
                for k in 0..PACK {
                    let point = sobol_burley::sample_4d(
                        ((pack * PACK + k) % POINTS) as u32,
                        set as u32,
                        scramble,
                    );
                    scores
                        .iter_mut()
                        .zip(point)
                        .for_each(|(score, u)| score[k] = f64::from(u) + HALF_CELL);
                }
            }
        }
        scores.as_flattened_mut().iter_mut().for_each(|score| *score = normal::quantile(*score));
    }
}
