//! Importance sampling of shortages and surpluses that are too rare for a sample to meet.
//!
//! A *tail* is the far end of one destination's demand, with chance `τ`. Half of a sample is drawn as usual. The other half
//! is shared equally between the `K` tails, and has that demand drawn from the tail. A scenario's weight is then divided by
//!
//! ```text
//! ½ + Σ over the tails that it lies in of 1 / (2 K τ)
//! ```

use crate::distributions::normal;
use crate::{Distribution, PACK, Pack, Problem};

/// A tail is this many times as likely as passing the level, so that it also holds the demands which a
/// neighbour's action pushes past it, and the levels that a search may try.
const BREADTH: f64 = 16.0;
/// A side matters if it costs more than this share of the mean destination's recourse.
const MATTERS: f64 = 1e-4;
/// Demand is drawn no further out than this, which is where a probability rounds to 1.
const LEAST_CHANCE: f64 = 1e-15;

#[derive(Debug, Clone, Copy)]
struct Tail {
    destination: usize,
    /// 1 for high demand, and −1 for low.
    sign: f64,
    chance: f64,
    /// The normal score at which it starts, times `sign`.
    edge: f64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Stress(Vec<Tail>);

impl Stress {
    /// The tails that matter at these levels, and that the stressed half would meet more often than the other.
    pub fn new(problem: &Problem, levels: &[f64]) -> Self {
        let each = || problem.marginals().iter().zip(levels).enumerate();
        let sides = each().flat_map(|(j, (demand, &level))| {
            let ((short, over), hair) = (problem.unit_costs(j), 1e-9 * level.abs());
            [
                (j, 1.0, demand.survival(level - hair), short.abs() * demand.loss(level - hair)),
                (j, -1.0, demand.cdf(level + hair), over.abs() * demand.excess(level + hair)),
            ]
        });
        let (sides, n): (Vec<_>, _) = (sides.collect(), levels.len() as f64);
        let least_cost = MATTERS * sides.iter().map(|side| side.3).sum::<f64>() / n;
        let tail = |(destination, sign, chance, cost): (usize, f64, f64, f64)| {
            let chance = BREADTH * chance.max(LEAST_CHANCE);
            let edge = || -normal::quantile(chance);
            (cost > least_cost && chance * n.max(2.0) < 1.0).then(|| Tail {
                destination,
                sign,
                chance,
                edge: edge(),
            })
        };
        Self(sides.into_iter().filter_map(tail).collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// For each side of each destination, the weight of a scenario in its tail, over that in a plain sample.
    pub fn weights(&self, n: usize) -> Vec<[f64; 2]> {
        let mut weights = vec![[if self.is_empty() { 1.0 } else { 2.0 }; 2]; n];
        for tail in &self.0 {
            weights[tail.destination][usize::from(tail.sign < 0.0)] =
                1.0 / (0.5 + self.boost(tail));
        }
        weights
    }

    fn boost(&self, tail: &Tail) -> f64 {
        0.5 / (self.0.len() as f64 * tail.chance)
    }

    /// Moves the normal `scores` of one pack of a sample of this size, and divides its `weights`. The stressed
    /// scenarios are spread evenly over the tails and through each, at `offsets` that are one more normal score.
    pub fn apply(
        &self,
        problem: &Problem,
        (pack, size): (usize, usize),
        offsets: &Pack,
        scores: &mut [Pack],
        weights: &mut Pack,
    ) {
        let half = size / 2;
        for k in 0..PACK {
            if let Some(at) = (pack * PACK + k).checked_sub(half).filter(|&at| at < half) {
                let place =
                    (at as f64 + normal::cdf(offsets[k])) / half as f64 * self.0.len() as f64;
                let Tail { destination: j, sign, chance, .. } =
                    self.0[(place as usize).min(self.0.len() - 1)];
                let score =
                    -sign * normal::quantile((chance * place.fract()).max(0.1 * LEAST_CHANCE));
                let shift = score - scores[j][k];
                match problem.correlation() {
                    Some(all) => {
                        (0..scores.len()).for_each(|i| scores[i][k] += all.get(i, j) * shift)
                    }
                    None => scores[j][k] = score,
                }
            }
            let holds = |tail: &&Tail| tail.sign * scores[tail.destination][k] >= tail.edge;
            weights[k] /=
                0.5 + self.0.iter().filter(holds).map(|tail| self.boost(tail)).sum::<f64>();
        }
    }
}
