//! Newton's method on the smoothed dual, which has one unknown for each source.
//!
//! With `g` the excess demand and `H` its rate of fall, a step solves
//!
//! ```text
//! (H + diag(|g| + a little) / radius) · step = g
//! ```
//!
//! on the sources that are not held at their floor. The damping keeps each price's move within
//! about the radius where `H` is singular, and fades as `g` does.

use super::hessian::dot;
use super::smoothed::Smoothed;
use super::smoothing::SHRINK;
use crate::problem::{ConvexCost, Market};

/// No one source may be out of balance by more than this many times the mean that is allowed.
const WORST_SOURCE: f64 = 15.0;
/// The damping of a source that is in balance, as a share of the mean source's.
const LEAST_DAMPING: f64 = 0.01;
/// The radius, in units of `τ`, at first and at least. A move of about `τ` changes the lanes in use.
const FIRST_RADIUS: f64 = 1.5;
const LEAST_RADIUS: f64 = 0.1;
/// A full step multiplies the radius by this. A shorter one multiplies it by its length, or by this at least.
const RADIUS_GROWTH: f64 = 2.5;
const RADIUS_CUT: f64 = 0.2;
/// A step may end past the top, where the dual falls at this share of the rate at which it first
/// rose; or at the second share, if the sources are closer to balance there.
const OVERSHOOT: f64 = 0.3;
const OVERSHOOT_IF_CLOSER: f64 = 0.8;
/// Each further trial is between these shares of the one before, and there are this many in all.
const BACKTRACK: (f64, f64) = (0.1, 0.6);
const MAX_TRIALS: usize = 8;
/// After the first stage there is no line to follow, and prices are raised by this share of `τ`.
const FIRST_RISE: f64 = 0.5;

/// How closely a stage balances the sources.
#[derive(Clone, Copy)]
pub(super) enum Balance {
    /// As `Coarse`, but soon given up.
    Trial,
    /// Enough to start the next stage from.
    Coarse,
    /// Enough to tell which lanes are in use.
    Fine,
}

impl Balance {
    /// The mean imbalance that is allowed, as a share of a typical delivery, and the most steps.
    fn limits(self) -> (f64, usize) {
        match self {
            Self::Trial => (0.025, 16),
            Self::Coarse => (0.025, 80),
            Self::Fine => (0.002, 80),
        }
    }
}

pub(super) struct Newton<'a, C> {
    pub smoothed: Smoothed<'a, C>,
    pub prices: Vec<f64>,
    excess: Vec<f64>,
    /// Below this price a source would rather keep its stock.
    floors: Vec<f64>,
    /// Where the stage before ended.
    last_stage: Option<Vec<f64>>,
    interrupt: &'a dyn Fn() -> bool,
}

impl<'a, C: ConvexCost> Newton<'a, C> {
    pub fn new(
        market: &'a Market<'a, C>,
        start: Vec<f64>,
        spacing: f64,
        interrupt: &'a dyn Fn() -> bool,
    ) -> Self {
        let floors: Vec<f64> = market
            .sources
            .iter()
            .map(|s| if s.ships_all { f64::NEG_INFINITY } else { -s.leftover_cost })
            .collect();
        Self {
            smoothed: Smoothed::new(market, spacing),
            prices: start.iter().zip(&floors).map(|(price, &floor)| price.max(floor)).collect(),
            excess: Vec::new(),
            floors,
            last_stage: None,
            interrupt,
        }
    }

    /// Whether a source is at its floor with stock to spare.
    pub fn is_held(&self, source: usize) -> bool {
        self.prices[source] <= self.floors[source] && self.excess[source] < 0.0
    }

    pub fn must_stop(&self) -> bool {
        (self.interrupt)() || !self.smoothed.market.are_sane(&self.prices)
    }

    /// Steps until the sources are in balance at this smoothing. Returns false if they never are.
    pub fn converge(&mut self, tau: f64, balance: Balance) -> bool {
        let (m, n) = (self.prices.len(), self.smoothed.market.destinations.len());
        let (share, steps) = balance.limits();
        let allowed = share * self.smoothed.size * (n as f64 / m as f64).min(1.0);
        if self.smoothed.tau != tau {
            self.excess = self.smoothed.excess_demand(&self.prices, tau);
        }
        let (mut radius, mut best) = (FIRST_RADIUS * tau, (f64::INFINITY, self.prices.clone()));
        for _ in 0..steps {
            let gradient: Vec<f64> =
                (0..m).map(|i| if self.is_held(i) { 0.0 } else { self.excess[i] }).collect();
            let imbalance: f64 = gradient.iter().map(|excess| excess.abs()).sum();
            if imbalance <= allowed * m as f64
                && gradient.iter().all(|excess| excess.abs() <= WORST_SOURCE * allowed)
            {
                return true;
            } else if self.must_stop() {
                return false;
            } else if imbalance < best.0 {
                best = (imbalance, self.prices.clone());
            }
            let step = self.direction(&gradient, imbalance, radius);
            let length = self.search(&step, imbalance);
            radius *= if length == 1.0 { RADIUS_GROWTH } else { length.max(RADIUS_CUT) };
            radius = radius.max(LEAST_RADIUS * tau);
        }
        self.prices = best.1;
        self.excess = self.smoothed.excess_demand(&self.prices, tau);
        false
    }

    /// Moves the prices to where the next stage should end. While the same lanes are in use, the
    /// optimum moves along a line as `τ` falls.
    pub fn extrapolate(&mut self) {
        let now = self.prices.clone();
        for (i, price) in self.prices.iter_mut().enumerate() {
            let rise = match &self.last_stage {
                Some(before) => (now[i] - before[i]) / SHRINK,
                None => FIRST_RISE * self.smoothed.tau,
            };
            if *price > self.floors[i] {
                *price = (*price + rise).max(self.floors[i]);
            }
        }
        self.last_stage = Some(now);
    }

    /// The damped step, cut off at the floors.
    fn direction(&self, gradient: &[f64], imbalance: f64, radius: f64) -> Vec<f64> {
        let m = gradient.len();
        let damping = |i: usize| {
            if self.is_held(i) {
                f64::INFINITY
            } else {
                (gradient[i].abs() + LEAST_DAMPING * imbalance / m as f64) / radius
            }
        };
        let mut step =
            self.smoothed.hessian().solve(&(0..m).map(damping).collect::<Vec<_>>(), gradient);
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
            self.excess = self.smoothed.excess_demand(&self.prices, self.smoothed.tau);
            let there = dot(&self.excess, step);
            let is_closer = || {
                (0..step.len())
                    .filter(|&i| !self.is_held(i))
                    .map(|i| self.excess[i].abs())
                    .sum::<f64>()
                    < imbalance
            };
            if there >= -OVERSHOOT * slope
                || (there >= -OVERSHOOT_IF_CLOSER * slope && is_closer())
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
