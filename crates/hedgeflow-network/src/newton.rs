//! Newton's method on the smoothed dual, which has one unknown for each source.
//!
//! It only has to find good prices: the exact phase is right from any start.

use crate::ConvexCost;
use crate::market::{Market, median};
use crate::smoothed::{Hessian, Smoothed};

/// Each stage divides the smoothing by this.
const SHRINK: f64 = 4.0;
const MAX_STAGES: usize = 9;
const MAX_STEPS: usize = 40;

/// Prices near the optimum, and the lanes that look free there.
pub(crate) struct Guess {
    pub prices: Vec<f64>,
    /// `(confidence, lane, destination)`
    pub free_lanes: Vec<(f64, usize, usize)>,
    /// The sources that look set to keep some stock.
    pub keepers: Vec<usize>,
    /// About how far the prices may be off.
    pub error: f64,
    pub evaluations: usize,
}

pub(crate) fn guess<C: ConvexCost>(
    market: &Market<C>,
    earlier: Option<&[f64]>,
    interrupt: &dyn Fn() -> bool,
) -> Guess {
    let (m, n) = (market.sources.len(), market.destinations.len());
    let floors: Vec<f64> = market
        .sources
        .iter()
        .map(|s| if s.ships_all { f64::NEG_INFINITY } else { -s.leftover_cost })
        .collect();
    let spacing = spacing(market);
    let start = earlier.unwrap_or(&market.free_prices);
    let mut newton = Newton {
        smoothed: Smoothed::new(market, 0.15 * spacing),
        prices: (0..m).map(|i| start[i].max(floors[i])).collect(),
        excess: Vec::new(),
        floors,
        tau: if earlier.is_some() { spacing / SHRINK.powi(2) } else { spacing },
    };
    // About one destination in `spacing / τ` is split by the smoothing alone.
    let last_tau = spacing * (0.05 * m as f64 / n as f64).min(0.01);
    let mut before: Option<Vec<f64>> = None;
    let mut extra_before = usize::MAX;
    for stage in 0.. {
        let is_last = newton.tau <= last_tau || stage == MAX_STAGES;
        let converged = newton.converge(if is_last { 0.002 } else { 0.05 }, interrupt);
        // Where costs tie, less smoothing would not thin out the lanes in use.
        let extra = newton.smoothed.extra_lanes();
        if is_last || !converged || (extra > 4 * (m + n) && extra == extra_before) {
            break;
        }
        extra_before = extra;
        // The optimum moves along a line as τ falls, while the same lanes are in use.
        let now = newton.prices.clone();
        for (i, price) in newton.prices.iter_mut().enumerate() {
            let rise =
                before.as_ref().map_or(0.5 * newton.tau, |before| (now[i] - before[i]) / SHRINK);
            *price = if *price > newton.floors[i] {
                (*price + rise).max(newton.floors[i])
            } else {
                *price
            };
        }
        before = Some(now);
        newton.tau /= SHRINK;
    }
    let keepers = (0..m).filter(|&i| newton.is_held(i)).collect();
    let Newton { smoothed, mut prices, tau, .. } = newton;
    prices.extend(smoothed.prices());
    Guess {
        prices,
        free_lanes: smoothed.free_lanes(),
        keepers,
        error: tau,
        evaluations: smoothed.evaluations(),
    }
}

/// How much dearer than its cheapest lane a destination's next few typically are.
fn spacing<C: ConvexCost>(market: &Market<C>) -> f64 {
    let n = market.destinations.len();
    let gap = |j: usize| {
        let costs = &market.lanes.costs[market.lanes.of(j)];
        let above = |floor: f64| {
            costs.iter().copied().filter(|&cost| cost > floor).fold(f64::INFINITY, f64::min)
        };
        let best = above(f64::NEG_INFINITY);
        let second = above(best);
        Some(above(second)).filter(|third| third.is_finite()).unwrap_or(second) - best
    };
    median((0..n).step_by(n / 32 + 1).map(gap))
        .unwrap_or(0.1 * market.scale)
        .clamp(1e-4 * market.scale, 10.0 * market.scale)
}

struct Newton<'a, C> {
    smoothed: Smoothed<'a, C>,
    prices: Vec<f64>,
    excess: Vec<f64>,
    /// Below this price a source would rather keep its stock.
    floors: Vec<f64>,
    tau: f64,
}

impl<C: ConvexCost> Newton<'_, C> {
    fn is_held(&self, source: usize) -> bool {
        self.prices[source] <= self.floors[source] && self.excess[source] < 0.0
    }

    /// Steps until the sources are out of balance, on average, by this share of a typical delivery.
    fn converge(&mut self, share: f64, interrupt: &dyn Fn() -> bool) -> bool {
        let (m, n) = (self.prices.len(), self.smoothed.prices().count());
        self.excess = self.smoothed.excess_demand(&self.prices, self.tau);
        let mut radius = 4.0 * self.tau;
        for _ in 0..MAX_STEPS {
            let gradient: Vec<f64> =
                (0..m).map(|i| if self.is_held(i) { 0.0 } else { self.excess[i] }).collect();
            let imbalance: f64 = gradient.iter().map(|excess| excess.abs()).sum();
            if imbalance <= share * self.smoothed.size * m.min(n) as f64 {
                return true;
            } else if interrupt() {
                return false;
            }
            // The damping keeps each step within about the radius where the Hessian is singular.
            let damping = |i: usize| {
                if self.is_held(i) {
                    f64::INFINITY
                } else {
                    (gradient[i].abs() + 0.01 * imbalance / m as f64) / radius
                }
            };
            let mut step = conjugate_gradients(
                &self.smoothed.hessian(),
                &(0..m).map(damping).collect::<Vec<_>>(),
                &gradient,
            );
            (0..m).for_each(|i| step[i] = step[i].max(self.floors[i] - self.prices[i]));
            let length = self.search(&step);
            radius *= if length == 1.0 { 3.0 } else { length.max(0.2) };
        }
        false
    }

    /// Moves along `step`, but not far past the top of the dual, and returns how far.
    fn search(&mut self, step: &[f64]) -> f64 {
        let (start, slope) = (self.prices.clone(), dot(&self.excess, step));
        let mut length = 1.0;
        for trial in 1.. {
            (0..step.len())
                .for_each(|i| self.prices[i] = (start[i] + length * step[i]).max(self.floors[i]));
            self.excess = self.smoothed.excess_demand(&self.prices, self.tau);
            let there = dot(&self.excess, step);
            if there >= -0.8 * slope || slope <= 0.0 || trial == 6 {
                break;
            }
            length *= (slope / (slope - there)).sqrt().clamp(0.1, 0.6);
        }
        length
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Roughly solves `(H + damping) x = right`. Infinite damping holds an unknown at 0.
fn conjugate_gradients(hessian: &Hessian, damping: &[f64], right: &[f64]) -> Vec<f64> {
    let m = right.len();
    let inverse: Vec<f64> = (0..m).map(|i| 1.0 / (hessian.diagonal[i] + damping[i])).collect();
    let damping: Vec<f64> =
        damping.iter().map(|&damping| if damping.is_finite() { damping } else { 0.0 }).collect();
    let (mut x, mut residual, mut product) = (vec![0.0; m], right.to_vec(), vec![0.0; m]);
    let mut direction: Vec<f64> = (0..m).map(|i| inverse[i] * residual[i]).collect();
    let mut size = dot(&direction, &residual);
    let enough = 1e-3 * size;
    for _ in 0..400 {
        hessian.multiply(&direction, &mut product);
        (0..m).for_each(|i| product[i] += damping[i] * direction[i]);
        let length = size / dot(&direction, &product);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        let mut next = 0.0;
        for i in 0..m {
            x[i] += length * direction[i];
            residual[i] -= length * product[i];
            next += residual[i] * residual[i] * inverse[i];
        }
        if next <= enough {
            break;
        }
        let keep = next / size;
        (0..m).for_each(|i| direction[i] = inverse[i] * residual[i] + keep * direction[i]);
        size = next;
    }
    x
}
