//! Quantities `x ≥ 0` and their dual slacks `z ≥ 0`, led along the path `x · z = ν · weight`.
//!
//! Each weight is the pair's first product. So the start lies on the path, and large and small
//! products approach their optimum at the same relative rate.

use crate::parallel::vectorised;

/// Sums and extremes are kept in this many vector slots.
const SLOTS: usize = 4;

#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut slots) =
        (a.as_chunks::<SLOTS>(), b.as_chunks::<SLOTS>(), [0.0; SLOTS]);
    a.iter().zip(b).for_each(|(a, b)| (0..SLOTS).for_each(|k| slots[k] += a[k] * b[k]));
    slots.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

#[derive(Default)]
pub(super) struct Pairs {
    pub x: Vec<f64>,
    pub z: Vec<f64>,
    pub dx: Vec<f64>,
    dz: Vec<f64>,
    /// What the step aims `x · z` at, over `x`.
    pub aim: Vec<f64>,
    /// The first `z / x`.
    pub first_stiffness: Vec<f64>,
    weights: Vec<f64>,
    /// `Σ x · z`.
    pub slack: f64,
}

/// What a step does to the pairs. For lengths `a` and `b`, `Σ x · z` changes by
/// `a · Σ z dx + b · Σ x dz + a · b · Σ dx dz`.
#[derive(Clone, Copy, Default)]
pub(super) struct Reach {
    /// The largest share of itself by which any `x` falls, and any `z`.
    pub falls: [f64; 2],
    pub sums: [f64; 3],
}

/// How far a step goes. No `z` falls below the share `kept` of itself.
#[derive(Clone, Copy, Default)]
pub(super) struct Lengths {
    pub primal: f64,
    pub dual: f64,
    pub kept: f64,
}

impl Reach {
    /// The primal and the dual length that go this share of the way to the nearest limit.
    pub fn lengths(self, share: f64) -> [f64; 2] {
        self.falls.map(|fall| (share / fall).min(1.0))
    }

    pub fn change(self, [a, b]: [f64; 2]) -> f64 {
        a * self.sums[0] + b * self.sums[1] + a * b * self.sums[2]
    }
}

impl Pairs {
    pub fn new(x: Vec<f64>, z: Vec<f64>) -> Self {
        let (zeros, weights) = (vec![0.0; x.len()], x.iter().zip(&z).map(|(x, z)| x * z).collect());
        let slack = x.iter().zip(&z).map(|(x, z)| x * z).sum();
        Self {
            slack,
            dx: zeros.clone(),
            dz: zeros.clone(),
            aim: zeros,
            first_stiffness: x.iter().zip(&z).map(|(x, z)| z / x).collect(),
            weights,
            x,
            z,
        }
    }

    /// Whether `x` has fallen further than `z`, and so is on its way to 0.
    #[inline]
    pub fn is_vanishing(&self, at: usize) -> bool {
        self.x[at] * self.first_stiffness[at] < self.z[at]
    }

    /// What the first stiffness would have charged for the last step, in money.
    pub fn drag(&self) -> f64 {
        let terms = self.first_stiffness.iter().zip(&self.dx).zip(&self.x);
        terms.map(|((stiffness, dx), x)| stiffness * dx.abs() * x).sum()
    }

    /// Aims at the path at `ν`, with a share of Mehrotra's allowance for the product of the last steps.
    pub fn aim_at(&mut self, (nu, trust): (f64, f64)) {
        let steps = self.dx.iter().zip(&self.dz);
        let terms = self.aim.iter_mut().zip(&self.x).zip(&self.weights).zip(steps);
        terms.for_each(|(((aim, x), weight), (dx, dz))| *aim = (nu * weight - trust * dx * dz) / x);
    }

    /// `dz = aim − z − z · dx / x`, once `dx` is known.
    pub fn complete(&mut self) -> Reach {
        let (mut falls, mut sums) = ([[0.0; SLOTS]; 2], [[0.0; SLOTS]; 3]);
        vectorised(
            #[inline(always)]
            || {
                let [x, z, dx, aim] =
                    [&self.x, &self.z, &self.dx, &self.aim].map(|all| all.as_chunks::<SLOTS>().0);
                let chunks =
                    self.dz.as_chunks_mut::<SLOTS>().0.iter_mut().zip(x).zip(z).zip(dx).zip(aim);
                for ((((dz, x), z), dx), aim) in chunks {
                    for k in 0..SLOTS {
                        let fall = -dx[k] / x[k];
                        dz[k] = aim[k] - z[k] + z[k] * fall;
                        let dual_fall = -dz[k] / z[k];
                        falls[0][k] = if fall > falls[0][k] { fall } else { falls[0][k] };
                        falls[1][k] = if dual_fall > falls[1][k] { dual_fall } else { falls[1][k] };
                        sums[0][k] += z[k] * dx[k];
                        sums[1][k] += x[k] * dz[k];
                        sums[2][k] += dx[k] * dz[k];
                    }
                }
            },
        );
        for at in self.x.len() - self.x.len() % SLOTS..self.x.len() {
            let (x, z, dx) = (self.x[at], self.z[at], self.dx[at]);
            let dz = self.aim[at] - z - z * dx / x;
            (self.dz[at], falls[0][0], falls[1][0]) =
                (dz, falls[0][0].max(-dx / x), falls[1][0].max(-dz / z));
            sums.iter_mut().zip([z * dx, x * dz, dx * dz]).for_each(|(sum, term)| sum[0] += term);
        }
        Reach {
            falls: falls.map(|slots| slots.into_iter().fold(0.0, f64::max)),
            sums: sums.map(|slots| slots.iter().sum()),
        }
    }

    pub fn advance(&mut self, Lengths { primal, dual, kept }: Lengths) {
        self.x.iter_mut().zip(&self.dx).for_each(|(x, dx)| *x += primal * dx);
        self.z.iter_mut().zip(&self.dz).for_each(|(z, dz)| *z = (*z + dual * dz).max(kept * *z));
        self.slack = dot(&self.x, &self.z);
        self.aim.fill(0.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reach_of_a_step_matches_taking_it() {
        let numbers = |shift: f64| (0..7).map(|k| 1.5 + (f64::from(k) + shift).sin()).collect();
        let mut pairs = Pairs::new(numbers(0.0), numbers(2.0));
        pairs.dx = (0..7).map(|k| 3.0 * f64::from(k).cos()).collect();
        let (before, Reach { falls, sums }) = (pairs.slack, pairs.complete());
        let [a, b] = falls.map(f64::recip);
        pairs.advance(Lengths { primal: a, dual: b, kept: 0.0 });
        assert!((pairs.slack - before - a * sums[0] - b * sums[1] - a * b * sums[2]).abs() < 1e-12);
        for values in [&pairs.x, &pairs.z] {
            assert!(values.iter().copied().fold(f64::INFINITY, f64::min).abs() < 1e-12);
        }
    }
}
