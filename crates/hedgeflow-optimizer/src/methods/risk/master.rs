//! The best mix of the plans so far, and the weights that it gives the scenarios.
//!
//! With `w` the weight, `β = w / (1 − level)` and `D` the lanes' sds, any scores `z` with `Σ π Φ(z) = 1 − level` and any
//! `v` of length at most 1 give a cost that lies under the objective of every plan `x`. That is an [`Aim`]:
//!
//! ```text
//! Σₛ qₛ · costₛ(x) + κ · v · D x,     qₛ = πₛ (1 − w + β Φ(zₛ)),     κ = β Σ π φ(z)
//! ```
//!
//! The next aim makes the least of these over the known plans greatest, less `step` times its distance from the
//! centre's scores `ẑ`. With the Bregman distance of `−φ(Φ⁻¹)`, the dual of that is smooth: it is the objective of a mix of
//! the plans, with `step · ẑ` added to the scenarios' costs and `step` to the sd of the freight. Newton's method finds that mix.

use hedgeflow_lcp::{Lcp, LcpSolver, Lemke, Matrix};
use hedgeflow_model::RiskAversion;
use hedgeflow_model::sorting::sort_by;

use crate::statistics::normal_quantile;
use crate::tail::{Cost, Tail};

/// A centre's scores stay within this of 0, so that a scenario which has left the tail can soon return.
const FARTHEST: f64 = 5.0;
/// Newton's method needs a few steps. A mix that it leaves short of the best still gives a valid aim.
const MAX_STEPS: usize = 25;
/// A step must gain this share of what its slope promises. It is cut by between these factors, at most so many times.
const SUFFICIENT: f64 = 0.05;
const CUTS: (f64, f64, usize) = (0.1, 0.5, 12);
/// A scenario whose density is below this adds nothing that matters to the curvature.
const FLAT: f64 = 1e-7;

/// A product, and one of its lanes.
pub(super) type LaneOf = (usize, usize);

/// What a plan costs.
#[derive(Clone)]
pub(super) struct Column {
    /// In each scenario, at the lanes' mean costs.
    pub costs: Vec<f64>,
    /// `D x`, in order of lane.
    pub swings: Vec<(LaneOf, f64)>,
}

impl Column {
    pub fn sd(&self) -> f64 {
        dot(&self.swings, &self.swings).sqrt()
    }
}

/// Both lists are in order of lane.
fn dot(first: &[(LaneOf, f64)], second: &[(LaneOf, f64)]) -> f64 {
    let (mut rest, mut sum) = (second.iter().peekable(), 0.0);
    for (lane, value) in first {
        while rest.next_if(|other| other.0 < *lane).is_some() {}
        sum += rest.peek().filter(|other| other.0 == *lane).map_or(0.0, |other| value * other.1);
    }
    sum
}

fn inner(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

/// An expected cost that lies under the objective.
#[derive(Clone)]
pub(super) struct Aim {
    /// `q`
    pub weights: Vec<f64>,
    /// `κ v`, in order of lane.
    pub tilts: Vec<(LaneOf, f64)>,
    pub scores: Vec<f64>,
}

impl Aim {
    /// The expected cost itself.
    pub fn neutral(probabilities: &[f64], level: f64) -> Self {
        let scores = vec![-normal_quantile(level); probabilities.len()];
        Self { weights: probabilities.to_vec(), tilts: Vec::new(), scores }
    }

    pub fn value(&self, column: &Column) -> f64 {
        inner(&self.weights, &column.costs) + dot(&self.tilts, &column.swings)
    }
}

pub(super) struct Master<'a> {
    columns: Vec<&'a Column>,
    /// The products of the columns' swings with each other.
    gram: Vec<Vec<f64>>,
    probabilities: &'a [f64],
    aversion: RiskAversion,
    centre: &'a [f64],
    /// The error in money that does not matter. It also rounds the corner that the freight's sd has at 0.
    enough: f64,
}

/// A mix, and its smooth objective.
struct Point {
    shares: Vec<f64>,
    costs: Vec<f64>,
    scores: Vec<f64>,
    tail: Tail,
    /// The product of each column's swings with the mix's, and the sd of the mix's freight.
    leans: Vec<f64>,
    sd: f64,
    value: f64,
}

impl<'a> Master<'a> {
    pub fn new(
        columns: Vec<&'a Column>,
        (probabilities, aversion): (&'a [f64], RiskAversion),
        centre: &'a Aim,
        enough: f64,
    ) -> Self {
        let row =
            |own: &&Column| columns.iter().map(|other| dot(&own.swings, &other.swings)).collect();
        let gram = columns.iter().map(row).collect();
        Self { columns, gram, probabilities, aversion, centre: &centre.scores, enough }
    }

    /// Improves the `shares` of the columns, and returns their aim.
    pub fn solve(&self, shares: &mut Vec<f64>, step: f64) -> Aim {
        let mut point = self.point(std::mem::take(shares), step, None);
        for _ in 0..MAX_STEPS {
            let slopes = self.slopes(&point);
            if slopes.iter().all(|&slope| slope >= -self.enough) {
                break;
            }
            let target = newton_target(&self.curvature(&point, step), &slopes);
            let Some(next) = self.advance(&point, &target, inner(&slopes, &target), step) else {
                break;
            };
            point = next;
        }
        let aim = self.aim(&point);
        *shares = point.shares;
        aim
    }

    /// The columns' costs, in these shares.
    pub fn mixed_costs(&self, shares: &[f64]) -> Vec<f64> {
        let mut costs = vec![0.0; self.probabilities.len()];
        for (column, share) in self.columns.iter().zip(shares).filter(|own| *own.1 > 0.0) {
            costs.iter_mut().zip(&column.costs).for_each(|(sum, cost)| *sum += share * cost);
        }
        costs
    }

    fn point(&self, shares: Vec<f64>, step: f64, edge: Option<f64>) -> Point {
        let (costs, probabilities) = (self.mixed_costs(&shares), self.probabilities);
        let leans: Vec<f64> = self.gram.iter().map(|row| inner(row, &shares)).collect();
        let sd = inner(&leans, &shares).sqrt().hypot(self.enough);
        let mut scores: Vec<f64> =
            costs.iter().zip(self.centre).map(|(cost, z)| cost + step * z).collect();
        let tail = Cost { listed: &scores, probabilities, sd: sd + step }
            .tail(self.aversion.level(), edge);
        scores.iter_mut().for_each(|own| *own = (*own - tail.edge) / (sd + step));
        let value = self.aversion.objective(inner(probabilities, &costs), tail.cvar);
        Point { shares, costs, scores, tail, leans, sd, value }
    }

    fn beta(&self) -> f64 {
        self.aversion.weight() / (1.0 - self.aversion.level())
    }

    /// `q` and `κ`. The tail's probability is only near its due, so it is shrunk, or mixed with all else, to meet it.
    fn weights(&self, point: &Point) -> (Vec<f64>, f64) {
        let each = || self.probabilities.iter().zip(&point.tail.shares);
        let (mass, due) =
            (each().map(|(p, own)| p * own.0).sum::<f64>(), 1.0 - self.aversion.level());
        let added = if mass < due { (due - mass) / (1.0 - mass) } else { 0.0 };
        let kept = if mass < due { 1.0 - added } else { due / mass };
        let (plain, beta) = (1.0 - self.aversion.weight(), self.beta());
        let weights = each().map(|(p, own)| p * (plain + beta * (kept * own.0 + added))).collect();
        (weights, beta * kept * each().map(|(p, own)| p * own.1).sum::<f64>())
    }

    /// How fast the freight's sd grows on the way from the mix to each column.
    fn rises(&self, point: &Point) -> Vec<f64> {
        let own = inner(&point.leans, &point.shares);
        point.leans.iter().map(|lean| (lean - own) / point.sd).collect()
    }

    /// The slope of the value on the way from the mix to each column.
    fn slopes(&self, point: &Point) -> Vec<f64> {
        let (weights, kappa) = self.weights(point);
        let slope = |(column, rise): (&&Column, f64)| {
            let changes = column.costs.iter().zip(&point.costs).map(|(own, mixed)| own - mixed);
            changes.zip(&weights).map(|(change, q)| q * change).sum::<f64>() + kappa * rise
        };
        self.columns.iter().zip(self.rises(point)).map(slope).collect()
    }

    /// The second derivatives along those ways, with the edge following. They are the covariances, under `π φ(z)`, of
    /// the changes in the scores; and the bend in the freight's sd.
    fn curvature(&self, point: &Point, step: f64) -> Vec<Vec<f64>> {
        let density = |at: usize| self.probabilities[at] * point.tail.shares[at].1;
        let near: Vec<usize> = (0..point.costs.len())
            .filter(|&at| point.tail.shares[at].1 > FLAT && density(at) > 0.0)
            .collect();
        let roots: Vec<f64> = near.iter().map(|&at| density(at).sqrt()).collect();
        let (total, rises) = (inner(&roots, &roots), self.rises(point));
        let changes = |(column, rise): (&&Column, &f64)| {
            let change = |&at: &usize| column.costs[at] - point.costs[at] - point.scores[at] * rise;
            let all: Vec<f64> =
                near.iter().map(change).zip(&roots).map(|(own, root)| own * root).collect();
            let mean = inner(&all, &roots) / total;
            all.iter().zip(&roots).map(|(own, root)| own - mean * root).collect::<Vec<_>>()
        };
        let changes: Vec<_> = self.columns.iter().zip(&rises).map(changes).collect();
        let (leans, own) = (&point.leans, inner(&point.leans, &point.shares));
        let entry = |k: usize, l: usize| {
            let bend = self.gram[k][l] - leans[k] - leans[l] + own - rises[k] * rises[l];
            self.beta()
                * (inner(&changes[k], &changes[l]) / (point.sd + step) + total * bend / point.sd)
        };
        (0..changes.len()).map(|k| (0..=k).map(|l| entry(k, l)).collect()).collect()
    }

    /// A point on the way to the `target` that is enough better, given the slope of the value that way.
    fn advance(&self, from: &Point, target: &[f64], slope: f64, step: f64) -> Option<Point> {
        let mut length = 1.0;
        for _ in (0..CUTS.2).take_while(|_| slope < 0.0) {
            let shares =
                from.shares.iter().zip(target).map(|(a, b)| (1.0 - length) * a + length * b);
            let next = self.point(shares.collect(), step, Some(from.tail.edge));
            let (rise, promised) = (next.value - from.value, length * slope);
            if rise <= SUFFICIENT * promised {
                return Some(next);
            }
            // The lowest point of the parabola through both.
            length *= (0.5 * promised / (promised - rise)).max(CUTS.0).min(CUTS.1);
        }
        None
    }

    fn aim(&self, point: &Point) -> Aim {
        let (weights, kappa) = self.weights(point);
        let used = self.columns.iter().zip(&point.shares).filter(|own| *own.1 > 0.0);
        let mut all: Vec<_> = used
            .flat_map(|(own, share)| {
                own.swings.iter().map(move |&(lane, swing)| (lane, share * swing))
            })
            .collect();
        sort_by(&mut all, |a, b| a.0.cmp(&b.0));
        let tilt = |lane: &[(LaneOf, f64)]| {
            (lane[0].0, kappa * lane.iter().map(|own| own.1).sum::<f64>() / point.sd)
        };
        let scores = point.scores.iter().map(|z| z.clamp(-FARTHEST, FARTHEST)).collect();
        Aim { weights, tilts: all.chunk_by(|a, b| a.0 == b.0).map(tilt).collect(), scores }
    }
}

/// The shares `λ` with the least `g · λ + ½ λᵀ H λ`, from the lower triangle of `H`.
///
/// Where they sum to 1, that is `½ λᵀ M λ` and a constant, for `M = H + g 1ᵀ + 1 gᵀ` with `g` raised to above 0.
/// So they are the solution of `LCP(M, −1)`, scaled. If that fails, the steepest column still leads downhill.
fn newton_target(curvature: &[Vec<f64>], slopes: &[f64]) -> Vec<f64> {
    let least = slopes.iter().copied().fold(0.0, f64::min);
    let entry = |k: usize, l: usize| {
        (curvature[k.max(l)][k.min(l)] + slopes[k] + slopes[l] - 3.0 * least) / -least
    };
    let solve = || {
        let (matrix, q) = (Matrix::from_fn(slopes.len(), entry).ok()?, vec![-1.0; slopes.len()]);
        Some(Lemke::default().solve(&Lcp::new(&matrix, &q).ok()?).z()?.to_vec())
    };
    let shares =
        solve().unwrap_or_else(|| slopes.iter().map(|&own| f64::from(own == least)).collect());
    let total: f64 = shares.iter().sum();
    shares.iter().map(|share| share / total).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    const PROBABILITIES: [f64; 5] = [0.1, 0.2, 0.3, 0.4, 0.0];

    fn column(rng: &mut Xoshiro256PlusPlus) -> Column {
        let swings =
            (0..3).map(|lane| ((0, lane), rng.random_range(-2.0..3.0))).filter(|own| own.1 > 0.0);
        Column {
            swings: swings.collect(),
            costs: (0..5).map(|_| rng.random_range(0.0..9.0)).collect(),
        }
    }

    #[test]
    fn an_aim_lies_under_the_objective_of_every_plan_and_meets_that_of_the_best_mix() {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let aversion = RiskAversion::new(rng.random(), rng.random_range(0.3..0.99)).unwrap();
            let objective = |listed: &[f64], sd: f64| {
                let cost = Cost { listed, probabilities: &PROBABILITIES, sd };
                aversion.objective(cost.mean(), cost.tail(aversion.level(), None).cvar)
            };
            let (known, mut shares) = ([(); 4].map(|()| column(rng)), vec![0.25; 4]);
            let mut aim = Aim::neutral(&PROBABILITIES, aversion.level());
            for step in (0..12).map(|halvings| 0.5f64.powi(halvings)) {
                let master =
                    Master::new(known.iter().collect(), (&PROBABILITIES, aversion), &aim, 1e-6);
                aim = master.solve(&mut shares, step);
                let other = column(rng);
                assert!(aim.value(&other) <= objective(&other.costs, other.sd()) + 1e-12);
            }
            let master =
                Master::new(known.iter().collect(), (&PROBABILITIES, aversion), &aim, 1e-9);
            let mixed = master.point(shares, 0.0, None);
            let least = known.iter().map(|own| aim.value(own)).fold(f64::MAX, f64::min);
            assert!(objective(&mixed.costs, mixed.sd) - least < 1e-3, "{aversion:?}");
        }
    }

    /// `−λ₁ + 2 λ₁²` is least at a quarter, and the last column only costs.
    #[test]
    fn the_target_is_the_least_point_of_the_parabola() {
        let curvature = [vec![0.0], vec![0.0, 4.0], vec![0.0, 0.0, 1.0]];
        let target = newton_target(&curvature, &[0.0, -1.0, 3.0]);
        assert!((target[0] - 0.75).abs() < 1e-12 && target[2] == 0.0, "{target:?}");
    }
}
