//! The first phase: prices and flows near the optimum. They need only be good, since the second
//! phase is right from any start.
//!
//! [`smoothed`] states the function to maximise, and [`newton`] maximises it for one smoothing `τ`,
//! which falls from stage to stage. Where a number in this folder is not a rounding allowance, it
//! was tuned on the benchmarks, and can change the time of a solve but not its cost.

mod buyer;
mod hessian;
mod newton;
mod sample;
mod smoothed;

use crate::problem::{Arc, Market};
use newton::Newton;

/// With fewer arcs than this, guessing takes longer than it saves.
const GUESS_FROM: usize = 60;
/// After this many stages, `τ` has fallen to the rounding of a price.
const MAX_STAGES: usize = 22;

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
    let tau = market.scale * crate::knob(5, 0.5) * if earlier.is_some() { 0.06 } else { 1.0 };
    let is_worthwhile =
        market.graph.arcs() >= GUESS_FROM && market.goods > 0.0 && crate::knob(38, 1.0) == 1.0;
    let smoothed = is_worthwhile.then(|| follow_smoothing(market, &prices, tau, interrupt));
    smoothed.flatten().unwrap_or(Guess { prices, flows: Vec::new(), error: tau })
}

/// Follows the top of the smoothed dual as the smoothing falls.
fn follow_smoothing(
    market: &Market,
    start: &[f64],
    mut tau: f64,
    interrupt: &dyn Fn() -> bool,
) -> Option<Guess> {
    let mut newton = Newton::new(market, start);
    let (m, n) = (newton.prices.len() as f64, newton.smoothed.sinks.nodes.len() as f64);
    let (shrink, splits) = (
        crate::knob(3, 4.0),
        (crate::knob(4, 8.0) * m).max(market.graph.arcs() as f64 / crate::knob(28, 64.0)),
    );
    let (mut wanted, mut arcs_each, mut before, mut last) =
        (crate::knob(6, 2.0) * m + 64.0, 2.0, f64::INFINITY, Vec::<f64>::new());
    crate::report("sinks");
    for stage in 0..MAX_STAGES {
        let premium = tau / arcs_each;
        wanted = if wanted > 0.6 * n { n } else { wanted };
        newton.smoothed.refine(tau, wanted, premium);
        let sinks = &newton.smoothed.sinks;
        let each =
            sinks.typical.max(sinks.total.min(market.goods) / n.max(m)) * (n / wanted).max(1.0);
        let allowed = crate::knob(7, 0.05) * each * m.min(if n > 0.0 { n } else { m });
        let has_converged = newton.converge(2.0 * premium, allowed, 40, interrupt);
        let (extra, drawn) =
            (newton.smoothed.extra_arcs() as f64, newton.smoothed.sample_size() as f64);
        let cycles = newton.smoothed.cycles() as f64;
        crate::report(&format!(
            "tau {tau:.1e} n {drawn} extra/m {:.1} cyc {:.2} {has_converged}",
            extra / m,
            cycles / m
        ));
        if interrupt() || !newton.prices.iter().all(|price| price.abs() < 1e9 * market.scale) {
            return None;
        }
        let each = extra / drawn.max(m);
        let meets_ties = each > 0.9 * before;
        if wanted == n && (cycles <= crate::knob(10, 0.5) * m || meets_ties || !has_converged)
            || stage + 1 == MAX_STAGES
        {
            break;
        }
        let now = newton.prices.clone();
        for (i, then) in last.iter().enumerate().filter(|_| wanted == n) {
            newton.prices[i] = (now[i] + (now[i] - then) / shrink).max(newton.floors[i]);
        }
        last = if wanted == n { now } else { Vec::new() };
        let next = if meets_ties {
            each
        } else if each > 1.0 {
            each / shrink.sqrt()
        } else {
            each / shrink
        };
        wanted = if meets_ties || !has_converged { n } else { wanted.max(splits / next) };
        (arcs_each, before, tau) = (1.0 + if m > n { 0.0 } else { next }, each, tau / shrink);
    }
    let Newton { smoothed, prices, .. } = newton;
    let guess = Guess {
        prices: smoothed.all_prices(&prices),
        flows: smoothed.flows(&prices),
        error: tau / arcs_each,
    };
    let is_finite = guess
        .prices
        .iter()
        .chain(guess.flows.iter().map(|flow| &flow.1))
        .all(|number| number.is_finite());
    is_finite.then_some(guess)
}

/// Each node's price if no stock were scarce and no arc full, or nearly so.
fn free_prices(market: &Market) -> Vec<f64> {
    let graph = &market.graph;
    let own = |node: usize| match market.curve(node) {
        _ if market.ranges[node].0 >= 0.0 && !graph.inflow(node).tails.is_empty() => f64::INFINITY,
        Some(curve) => -curve.slope(0f64.max(market.ranges[node].0)),
        None => market.floor(node),
    };
    let (mut prices, mut buffer): (Vec<f64>, _) =
        ((0..graph.nodes()).map(own).collect(), Vec::new());
    let mut waiting: Vec<usize> = (0..prices.len())
        .filter(|&node| !graph.is_sink[node] && prices[node].is_infinite())
        .collect();
    for _ in 0..8 {
        waiting.retain(|&node| {
            prices[node] = crate::vectors::least(graph.inflow(node).offers(&prices, &mut buffer));
            !prices[node].is_finite()
        });
    }
    prices.iter().map(|&price| if price.is_finite() { price } else { market.scale }).collect()
}
