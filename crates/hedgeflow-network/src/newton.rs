//! Newton's method on the smoothed dual, which has one unknown for each source.
//!
//! It only has to find good prices: the exact phase is right from any start.

use crate::ConvexCost;
use crate::hessian::dot;
use crate::market::{Market, median};
use crate::smoothed::Smoothed;

/// Each stage divides the smoothing by this.
const SHRINK: f64 = 4.0;
const MAX_STAGES: usize = 22;
const FIRST_STEPS: usize = 16;
const MAX_STEPS: usize = 80;
/// The mean imbalance, as a share of a delivery, that ends the last stage, and each one before it.
const FINE: f64 = 0.002;
const COARSE: f64 = 0.025;

/// Prices near the optimum, and the lanes that look free there.
pub(crate) struct Guess {
    pub prices: Vec<f64>,
    /// `(confidence, lane, destination)`
    pub free_lanes: Vec<(f64, usize, usize)>,
    /// Where costs tie, `(lane, flow)` in order of lane. Otherwise the forest fixes the flows.
    pub flows: Vec<(usize, f64)>,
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
    let (start, shift) = earlier
        .map_or_else(|| (&market.free_prices[..], common_shift(market)), |earlier| (earlier, 0.0));
    let mut newton = Newton {
        smoothed: Smoothed::new(market, spacing),
        prices: (0..m).map(|i| (start[i] + shift).max(floors[i])).collect(),
        excess: Vec::new(),
        floors,
        tau: if earlier.is_some() {
            spacing / SHRINK.powi(2)
        } else {
            (spacing * ((m as f64).sqrt() / 8.0).max(1.0)).min(0.5 * market.scale.max(spacing))
        },
    };
    // About one destination in `spacing / τ` is split by the smoothing alone. The exact phase pays
    // for each such split in proportion to `n`, so large problems go further.
    let last_tau =
        spacing * (0.05 * m as f64 / n as f64).min(0.01) * (6.0 / (n as f64).powf(0.25)).min(1.0);
    newton.tau = last_tau * SHRINK.powf((newton.tau / last_tau).log(SHRINK).round());
    // Prices that have far to go get there sooner under more smoothing.
    for _ in 0..5 {
        if newton.converge(COARSE, FIRST_STEPS, interrupt)
            || interrupt()
            || !market.are_sane(&newton.prices)
        {
            break;
        }
        newton.tau *= SHRINK.powi(2);
    }
    let mut before: Option<Vec<f64>> = None;
    let (mut extra_before, mut has_ties) = (usize::MAX, false);
    for stage in 0.. {
        let is_last = newton.tau <= 2.0 * last_tau || stage == MAX_STAGES;
        let converged = newton.converge(if is_last { FINE } else { COARSE }, MAX_STEPS, interrupt);
        // Where costs tie, less smoothing would not thin out the lanes in use.
        let extra = newton.smoothed.extra_lanes();
        if is_last || !converged {
            break;
        } else if extra > 2 * m
            && extra + extra / 100 >= extra_before
            && newton.tau < 0.05 * spacing
        {
            newton.converge(FINE, MAX_STEPS, interrupt);
            has_ties = true;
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
    let (mut free_lanes, mut flows) = (smoothed.flows(), Vec::new());
    if smoothed.extra_lanes() > 2 * m {
        let is_whole = market
            .sources
            .iter()
            .map(|source| &source.stock)
            .chain(&market.wants)
            .all(|amount| amount.fract() == 0.0);
        flows.extend(
            free_lanes
                .iter()
                .map(|&(flow, lane, _)| (lane, if is_whole { flow.round() } else { flow })),
        );
        flows.sort_unstable_by_key(|flow| flow.0);
    }
    free_lanes.retain_mut(|(flow, lane, _)| {
        *flow = flow.min(market.lanes.capacity(*lane) - *flow);
        *flow > 0.0
    });
    Guess {
        prices,
        free_lanes,
        flows,
        keepers,
        error: if has_ties { last_tau } else { tau },
        evaluations: smoothed.evaluations(),
    }
}

/// The rise in every price at which about all the stock is wanted, judged from a sample of destinations.
fn common_shift<C: ConvexCost>(market: &Market<C>) -> f64 {
    let (m, n) = (market.sources.len(), market.destinations.len());
    let sample = || (0..n).step_by(n / 48 + 1);
    let stock = -market.ranges[..m].iter().map(|range| range.0).sum::<f64>();
    let target =
        stock * sample().map(|j| market.wants[j]).sum::<f64>() / market.wants.iter().sum::<f64>();
    let is_scarce = |shift: f64| {
        sample().map(|j| market.level_at(m + j, market.free_prices[m + j] + shift)).sum::<f64>()
            > target
    };
    let sign = if is_scarce(0.0) { 1.0 } else { -1.0 };
    let is_past = |distance: f64| is_scarce(sign * distance) == (sign < 0.0);
    let far =
        (0..14).map(|step| market.scale * 4f64.powi(step)).find(|&distance| is_past(distance));
    let Some(far) =
        far.filter(|_| sign > 0.0 || market.sources.iter().all(|source| source.ships_all))
    else {
        return 0.0;
    };
    let halve = |[near, far]: [f64; 2], _| {
        if is_past(0.5 * (near + far)) {
            [near, 0.5 * (near + far)]
        } else {
            [0.5 * (near + far), far]
        }
    };
    sign * (0..6 + (far / market.scale).log2() as usize).fold([0.0, far], halve)[0]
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
    fn converge(&mut self, share: f64, steps: usize, interrupt: &dyn Fn() -> bool) -> bool {
        let (m, n) = (self.prices.len(), self.smoothed.prices().count());
        if self.smoothed.tau != self.tau {
            self.excess = self.smoothed.excess_demand(&self.prices, self.tau);
        }
        let (mut radius, mut best) = (1.5 * self.tau, (f64::INFINITY, self.prices.clone()));
        for _ in 0..steps {
            let gradient: Vec<f64> =
                (0..m).map(|i| if self.is_held(i) { 0.0 } else { self.excess[i] }).collect();
            let imbalance: f64 = gradient.iter().map(|excess| excess.abs()).sum();
            let allowed = share * self.smoothed.size * (n as f64 / m as f64).min(1.0);
            if imbalance <= allowed * m as f64
                && gradient.iter().all(|excess| excess.abs() <= 15.0 * allowed)
            {
                return true;
            } else if interrupt() || !self.smoothed.market.are_sane(&self.prices) {
                return false;
            } else if imbalance < best.0 {
                best = (imbalance, self.prices.clone());
            }
            // The damping keeps each step within about the radius where the Hessian is singular.
            let damping = |i: usize| {
                if self.is_held(i) {
                    f64::INFINITY
                } else {
                    (gradient[i].abs() + 0.01 * imbalance / m as f64) / radius
                }
            };
            let mut step =
                self.smoothed.hessian().solve(&(0..m).map(damping).collect::<Vec<_>>(), &gradient);
            (0..m).for_each(|i| step[i] = step[i].max(self.floors[i] - self.prices[i]));
            let length = self.search(&step, imbalance);
            radius *= if length == 1.0 { 2.5 } else { length.max(0.2) };
            radius = radius.max(0.1 * self.tau);
        }
        self.prices = best.1;
        self.excess = self.smoothed.excess_demand(&self.prices, self.tau);
        false
    }

    /// Moves along `step`, but not far past the top of the dual, and returns how far.
    fn search(&mut self, step: &[f64], imbalance: f64) -> f64 {
        let (start, slope) = (self.prices.clone(), dot(&self.excess, step));
        let mut length = 1.0;
        for trial in 1.. {
            (0..step.len())
                .for_each(|i| self.prices[i] = (start[i] + length * step[i]).max(self.floors[i]));
            self.excess = self.smoothed.excess_demand(&self.prices, self.tau);
            let there = dot(&self.excess, step);
            let is_closer = || {
                (0..step.len())
                    .filter(|&i| !self.is_held(i))
                    .map(|i| self.excess[i].abs())
                    .sum::<f64>()
                    < imbalance
            };
            if there >= -0.3 * slope
                || (there >= -0.8 * slope && is_closer())
                || slope <= 0.0
                || trial == 8
            {
                break;
            }
            length *= (slope / (slope - there)).sqrt().clamp(0.1, 0.6);
        }
        length
    }
}
