//! The first phase: prices near the optimum. They need only be good, since the second phase is
//! right from any start.
//!
//! [`smoothed`] states the function to maximise, [`newton`] maximises it for one smoothing `τ`, and
//! [`smoothing`] says how `τ` falls. Where a number in this folder is not a rounding allowance, it
//! was tuned on the benchmarks, and can change the time of a solve but not its cost.

mod buyer;
mod crossover;
mod hessian;
mod newton;
mod smoothed;
mod smoothing;
mod start;

use crate::problem::{ConvexCost, Market};
use newton::{Balance, Newton};
use smoothing::Smoothing;

/// With fewer lanes than this, guessing prices takes longer than it saves.
const GUESS_FROM: usize = 60;
/// How far off prices that were not guessed are taken to be, as a share of a typical price.
const UNGUESSED_ERROR: f64 = 0.01;
/// How often the first smoothing may be raised before Newton's method goes on regardless.
const MAX_RETREATS: usize = 5;

/// Prices near the optimum, and the lanes that look free there.
#[derive(Default)]
pub(crate) struct Guess {
    pub prices: Vec<f64>,
    /// `(confidence, lane, destination)`
    free_lanes: Vec<(f64, usize, usize)>,
    /// Where costs tie, `(lane, flow)` in order of lane. Otherwise the forest fixes the flows.
    pub flows: Vec<(usize, f64)>,
    /// The sources that look set to keep some stock.
    keepers: Vec<usize>,
    /// About how far the prices may be off.
    pub error: f64,
    pub evaluations: usize,
}

/// Starts from the `earlier` prices of every node, if there are any.
#[inline(never)]
pub(crate) fn guess<C: ConvexCost>(
    market: &Market<C>,
    earlier: Option<&[f64]>,
    interrupt: &dyn Fn() -> bool,
) -> Guess {
    let is_small = market.lanes.costs.len() < GUESS_FROM;
    if !is_small && market.ranges.iter().any(|range| range.0 < 0.0) {
        let mut guess = follow_smoothing(market, earlier, interrupt);
        crossover::snap(market, &mut guess);
        if market.are_sane(&guess.prices) {
            return guess;
        }
    }
    Guess {
        prices: earlier.unwrap_or(&market.free_prices).to_vec(),
        error: if is_small { f64::INFINITY } else { UNGUESSED_ERROR * market.scale },
        ..Guess::default()
    }
}

/// Follows the top of the smoothed dual as the smoothing falls.
fn follow_smoothing<C: ConvexCost>(
    market: &Market<C>,
    earlier: Option<&[f64]>,
    interrupt: &dyn Fn() -> bool,
) -> Guess {
    let mut smoothing = Smoothing::first(market, earlier.is_some());
    let mut newton =
        Newton::new(market, start::prices(market, earlier), smoothing.spacing, interrupt);
    // Prices that have far to go get there sooner under more smoothing.
    for _ in 0..MAX_RETREATS {
        if newton.converge(smoothing.tau, Balance::Trial) || newton.must_stop() {
            break;
        }
        smoothing.retreat();
    }
    let error = loop {
        let balance = if smoothing.is_last() { Balance::Fine } else { Balance::Coarse };
        if !newton.converge(smoothing.tau, balance) || smoothing.is_last() {
            break smoothing.tau;
        }
        if smoothing.meets_ties(newton.smoothed.extra_lanes()) {
            newton.converge(smoothing.tau, Balance::Fine);
            break smoothing.last_tau;
        }
        newton.extrapolate();
        smoothing.next();
    };
    read_off(newton, error)
}

/// The prices and the lanes in use at the last evaluation.
fn read_off<C: ConvexCost>(newton: Newton<C>, error: f64) -> Guess {
    let market = newton.smoothed.market;
    let m = market.sources.len();
    let keepers = (0..m).filter(|&i| newton.is_held(i)).collect();
    let Newton { smoothed, mut prices, .. } = newton;
    prices.extend(smoothed.prices());
    let (mut free_lanes, mut flows) = (smoothed.flows(), Vec::new());
    if smoothing::exceeds_a_forest(smoothed.extra_lanes(), m) {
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
    Guess { prices, free_lanes, flows, keepers, error, evaluations: smoothed.evaluations() }
}
