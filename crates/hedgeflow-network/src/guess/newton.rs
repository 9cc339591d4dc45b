//! Newton's method on the smoothed dual, which has one unknown for each shipper.
//!
//! With `g` the excess demand and `H` its rate of fall, a step solves
//!
//! ```text
//! (H + diag(|g| + a little) / radius) · step = g
//! ```
//!
//! on the shippers that are not held at their floor. The damping keeps each price's move within
//! about the radius where `H` is singular, and fades as `g` does.

use super::hessian::dot;
use super::smoothed::Smoothed;
use crate::problem::Market;

/// The damping of a shipper that is in balance, as a share of the mean shipper's.
const LEAST_DAMPING: f64 = 0.01;
/// The radius at first and at least, as shares of the reach.
const FIRST_RADIUS: f64 = 0.75;
const LEAST_RADIUS: f64 = 0.05;
/// A full step multiplies the radius by this. A shorter one multiplies it by its length, or by this at least.
const RADIUS_GROWTH: f64 = 2.5;
const RADIUS_CUT: f64 = 0.2;
/// A step may end past the top, where the dual falls at this share of the rate at which it first
/// rose; or at the second share, if the shippers are closer to balance there.
const OVERSHOOT: f64 = 0.3;
const OVERSHOOT_IF_CLOSER: f64 = 0.8;
/// Each further trial is between these shares of the one before, and there are this many in all.
const BACKTRACK: (f64, f64) = (0.1, 0.6);
const MAX_TRIALS: usize = 8;
/// The steps end when the imbalance and the gain that the last promised are within either pair of
/// multiples of what is allowed. The second pair stops steps that only hop over kinks.
const ENDS: [(f64, f64); 2] = [(1.0, 2.0), (4.0, 0.5)];
/// After so many steps, what is allowed grows by this factor with each: the next stage mends the rest.
const PATIENCE: (i32, f64) = (20, 1.25);
const MAX_STEPS: i32 = 40;

pub(super) struct Newton<'a> {
    pub smoothed: Smoothed<'a>,
    pub prices: Vec<f64>,
    excess: Vec<f64>,
    /// Below this price a source would rather keep its stock.
    floors: Vec<f64>,
}

impl<'a> Newton<'a> {
    /// From a price for every node.
    pub fn new(market: &'a Market<'a>, start: &[f64]) -> Self {
        let smoothed = Smoothed::new(market);
        let floor = |&node: &u32| match market.ranges[node as usize] {
            (least, most) if least < most && market.curve(node as usize).is_none() => {
                market.floor(node as usize)
            }
            _ => f64::NEG_INFINITY,
        };
        let floors: Vec<f64> = smoothed.shippers.iter().map(floor).collect();
        let prices = smoothed
            .shippers
            .iter()
            .zip(&floors)
            .map(|(&node, &floor)| start[node as usize].max(floor));
        Self { prices: prices.collect(), smoothed, excess: Vec::new(), floors }
    }

    /// Whether a shipper is at its floor with stock to spare.
    fn is_held(&self, shipper: usize) -> bool {
        self.prices[shipper] <= self.floors[shipper] && self.excess[shipper] < 0.0
    }

    fn gradient(&self) -> impl Iterator<Item = f64> {
        (0..self.prices.len()).map(|i| if self.is_held(i) { 0.0 } else { self.excess[i] })
    }

    fn imbalance(&self) -> f64 {
        self.gradient().map(f64::abs).sum()
    }

    /// Steps until the shippers are within about `allowed` of balance, all together. Returns false if they
    /// never are. `reach` is how far a price can move before its buyers turn to others.
    pub fn converge(&mut self, reach: f64, allowed: f64, interrupt: &dyn Fn() -> bool) -> bool {
        let (mut radius, mut promised) = (FIRST_RADIUS * reach, f64::INFINITY);
        self.excess = self.smoothed.excess_demand(&self.prices);
        for steps in 0..MAX_STEPS {
            let imbalance = self.imbalance();
            let allowed = allowed * PATIENCE.1.powi((steps - PATIENCE.0).max(0));
            let is_within = |&(off, gain): &(f64, f64)| {
                imbalance <= off * allowed && promised <= gain * allowed * reach
            };
            if ENDS.iter().any(is_within) {
                return true;
            } else if interrupt() || !imbalance.is_finite() {
                return false;
            }
            let step = self.direction(imbalance, radius);
            promised = dot(&self.excess, &step);
            let length = self.search(&step, imbalance);
            radius *= if length == 1.0 { RADIUS_GROWTH } else { length.max(RADIUS_CUT) };
            radius = radius.max(LEAST_RADIUS * reach);
        }
        false
    }

    /// Moves on by this share of the way from `before`, and returns the prices that it left.
    pub fn extrapolate(&mut self, before: &[f64], share: f64) -> Vec<f64> {
        let now = self.prices.clone();
        for (i, then) in before.iter().enumerate() {
            self.prices[i] = (now[i] + share * (now[i] - then)).max(self.floors[i]);
        }
        now
    }

    /// The damped step, cut off at the floors.
    fn direction(&self, imbalance: f64, radius: f64) -> Vec<f64> {
        let (gradient, m): (Vec<f64>, _) = (self.gradient().collect(), self.prices.len());
        let damping = |i: usize| match self.is_held(i) {
            true => f64::INFINITY,
            false => (gradient[i].abs() + LEAST_DAMPING * imbalance / m as f64) / radius,
        };
        let mut step =
            self.smoothed.hessian().solve(&(0..m).map(damping).collect::<Vec<_>>(), &gradient);
        (0..m).for_each(|i| step[i] = step[i].max(self.floors[i] - self.prices[i]));
        step
    }

    /// Moves along `step`, but not far past the top of the dual, and returns how far.
    fn search(&mut self, step: &[f64], imbalance: f64) -> f64 {
        let (start, slope) = (self.prices.clone(), dot(&self.excess, step));
        let mut length = 1.0;
        for trial in 1.. {
            (0..step.len())
                .for_each(|i| self.prices[i] = (start[i] + length * step[i]).max(self.floors[i]));
            self.excess = self.smoothed.excess_demand(&self.prices);
            let there = dot(&self.excess, step);
            if there >= -OVERSHOOT * slope
                || (there >= -OVERSHOOT_IF_CLOSER * slope && self.imbalance() < imbalance)
                || slope <= 0.0
                || trial == MAX_TRIALS
            {
                break;
            }
            length *= (slope / (slope - there)).sqrt().clamp(BACKTRACK.0, BACKTRACK.1);
        }
        length
    }
}
