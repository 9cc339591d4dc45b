//! Follows the top of the smoothed dual as the smoothing falls.
//!
//! A buyer's *splits* are its free arcs beyond the first. They fall with `τ`, and each cycle that they
//! close will cost the simplex a pivot. So the stages end when few cycles are left, or when the splits
//! stop falling because costs tie. Until splits are rare, a sample of the sinks shows enough of them.

use super::Guess;
use super::newton::Newton;
use crate::problem::Market;

/// Each stage divides `τ` by this, and after this many it has fallen to the rounding of a price.
const SHRINK: f64 = 4.0;
const MAX_STAGES: usize = 22;
/// The first sample has so many sinks for each shipper, and so many more.
const FIRST_SAMPLE: (f64, f64) = (2.0, 64.0);
/// A later one should show so many splits for each shipper, or one for so many arcs if that is more.
const SPLITS_SHOWN: (f64, f64) = (16.0, 64.0);
/// A sample of more than this share of the sinks saves too little to be worth its error.
const LARGEST_SAMPLE: f64 = 0.6;
/// A stage ends when the mean shipper is out of balance by this share of one delivery.
const IMBALANCE: f64 = 0.03;
/// Pivots are quicker than another stage at one cycle for each shipper, or this many for each sink.
const FEW_CYCLES: f64 = 0.02;
/// Costs tie if a stage leaves more than this share of the splits,
const STILL_SPLIT: f64 = 0.85;
/// unless more than this share of all arcs is free, which only says that `τ` is still large.
const NEARLY_ALL: f64 = 0.8;
/// A price of this many typical ones is running away, as it does when there is no plan.
const RUNAWAY: f64 = 1e9;

/// From a price for every node. Gives nothing if the prices run away or the caller interrupts.
pub(super) fn follow(
    market: &Market,
    start: &[f64],
    mut tau: f64,
    interrupt: &dyn Fn() -> bool,
) -> Option<Guess> {
    let mut newton = Newton::new(market, start);
    let (m, n) = (newton.prices.len() as f64, newton.smoothed.sinks.nodes.len() as f64);
    let arcs = market.graph.arcs() as f64;
    let sinks = &newton.smoothed.sinks;
    let delivery = sinks.typical.max(sinks.total.min(market.goods) / n.max(m));
    let mut wanted = FIRST_SAMPLE.0 * m + FIRST_SAMPLE.1;
    // About how far a buyer's price will lie above its best offer.
    let mut premium = 0.5 * tau;
    let (mut splits_before, mut prices_before) = (f64::INFINITY, Vec::new());
    for stage in 1.. {
        let is_whole = wanted > LARGEST_SAMPLE * n;
        wanted = if is_whole { n } else { wanted };
        newton.smoothed.refine(tau, wanted, premium);
        let allowed =
            IMBALANCE * delivery * (n / wanted).max(1.0) * if n > 0.0 { m.min(n) } else { m };
        let has_converged = newton.converge(2.0 * premium, allowed, interrupt);
        if interrupt() || !newton.prices.iter().all(|price| price.abs() < RUNAWAY * market.scale) {
            return None;
        }
        let (all_splits, drawn) =
            (newton.smoothed.splits() as f64, newton.smoothed.sample_size() as f64);
        let splits = all_splits / drawn.max(m);
        let meets_ties =
            splits > STILL_SPLIT * splits_before && all_splits < NEARLY_ALL * arcs * drawn / n;
        let is_near = is_whole && newton.smoothed.cycles() as f64 <= m.max(FEW_CYCLES * n);
        if is_near || meets_ties || !has_converged || stage == MAX_STAGES {
            if !is_whole {
                newton.smoothed.refine(tau, n, premium);
                newton.smoothed.excess_demand(&newton.prices);
            }
            break;
        }
        if is_whole {
            // Near the end, the top moves in proportion to τ.
            prices_before = newton.extrapolate(&prices_before, 1.0 / SHRINK);
        }
        // Many splits fall as the root of τ, and few as τ itself.
        let next = splits / if splits > 1.0 { SHRINK.sqrt() } else { SHRINK };
        wanted = wanted.max((SPLITS_SHOWN.0 * m).max(arcs / SPLITS_SHOWN.1) / next);
        (splits_before, tau) = (splits, tau / SHRINK);
        premium = if m > n { tau } else { tau / (1.0 + next) };
    }
    let Newton { smoothed, prices, .. } = newton;
    let (prices, flows) = (smoothed.all_prices(&prices), smoothed.flows(&prices));
    let is_finite = prices.iter().chain(flows.iter().map(|flow| &flow.1)).all(|x| x.is_finite());
    is_finite.then_some(Guess { prices, flows, error: premium })
}
