//! The first phase: prices and flows near the optimum. They need only be good, since the second
//! phase is right from any start.
//!
//! [`smoothed`] states the function to maximise, [`newton`] maximises it for one smoothing `τ`, and
//! [`stages`] lets `τ` fall. Where a number in this folder is not a rounding allowance, it was tuned on
//! the benchmarks, and can change the time of a solve but not its cost.

mod block;
mod buyer;
mod given;
mod hessian;
mod newton;
mod sample;
mod smoothed;
mod stages;

use crate::problem::{Arc, Market};
use crate::vectors::least;
pub(crate) use given::Given;

/// With fewer arcs than this, guessing takes longer than it saves.
const GUESS_FROM: usize = 60;
/// The first `τ` is this share of a typical price, or the second share after an earlier solve.
const FIRST_TAU: (f64, f64) = (0.5, 0.03);
/// Starting prices are passed down this many tiers. Any deeper node starts at a typical price.
const TIERS: usize = 8;

/// Prices near the optimum, and flows that nearly balance.
pub(crate) struct Guess {
    /// For every node.
    pub prices: Vec<f64>,
    /// Arcs into one node are together.
    pub flows: Vec<(Arc, f64)>,
    /// About how far the prices may be off.
    pub error: f64,
}

/// Starts from the `earlier` prices of every node, if there are any.
#[inline(never)]
pub(crate) fn guess(
    market: &Market,
    earlier: Option<&[f64]>,
    interrupt: &dyn Fn() -> bool,
) -> Guess {
    let prices = earlier.map_or_else(|| free_prices(market), <[f64]>::to_vec);
    let tau = market.scale * if earlier.is_some() { FIRST_TAU.1 } else { FIRST_TAU.0 };
    let is_worthwhile = market.graph.arcs() >= GUESS_FROM && market.goods > 0.0;
    let smoothed = is_worthwhile.then(|| stages::follow(market, &prices, tau, interrupt));
    smoothed.flatten().unwrap_or(Guess { prices, flows: Vec::new(), error: tau })
}

/// Each node's price if no stock were scarce and no arc full, or nearly so.
fn free_prices(market: &Market) -> Vec<f64> {
    let graph = &market.graph;
    let own = |node: usize| match market.curve(node) {
        _ if market.ranges[node].0 >= 0.0 && !graph.inflow(node).tails.is_empty() => f64::INFINITY,
        Some(curve) => -curve.slope(0f64.max(market.ranges[node].0)),
        None => market.floor(node),
    };
    let mut prices: Vec<f64> = (0..graph.nodes()).map(own).collect();
    let is_waiting = |&node: &usize| !graph.is_sink[node] && prices[node].is_infinite();
    let mut waiting: Vec<usize> = (0..prices.len()).filter(is_waiting).collect();
    let mut buffer = Vec::new();
    for _ in 0..TIERS {
        waiting.retain(|&node| {
            prices[node] = least(graph.inflow(node).offers(&prices, &mut buffer));
            !prices[node].is_finite()
        });
    }
    prices.iter().map(|&price| if price.is_finite() { price } else { market.scale }).collect()
}
