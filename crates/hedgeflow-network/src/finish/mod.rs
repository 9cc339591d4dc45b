//! The second phase: from any prices to an optimal plan. It balances the places on a short list of
//! lanes, and confirms on all of them.

mod dual_ascent;
mod forest;
mod graph;
mod line_search;
mod margins;
mod short_list;
mod tidy;

use crate::guess::Guess;
use crate::problem::{Bottleneck, ConvexCost, Error, Market};
use dual_ascent::{Ascent, End};
use short_list::{admit, is_undercut, open_a_way_out};

/// The first short list holds the lanes within this many times the guess's error of being tight.
/// A longer one slows every search, and a shorter one needs more scans of all lanes.
const REACH: f64 = 48.0;
/// The searches allowed: so many, and so many for each place. No convex problem has been seen to
/// come near that.
const SEARCHES: (usize, usize) = (100_000, 2_000);
/// A round counts as this many searches, so that rounds without any come to an end too.
const SEARCHES_PER_ROUND: usize = 10;

/// A feasible plan and its prices. Lists over the nodes have the sources first.
#[derive(Debug, Clone)]
pub(crate) struct Finished {
    /// `(lane, quantity)`, in order of lane.
    pub flows: Vec<(usize, f64)>,
    pub delivered: Vec<f64>,
    pub cost: f64,
    pub prices: Vec<f64>,
    /// The value of one more unit at each node.
    pub margins: Vec<Option<f64>>,
    pub moves: usize,
    pub was_interrupted: bool,
}

/// Once `interrupt` says yes, it looks only for a feasible plan.
#[inline(never)]
pub(crate) fn finish<C: ConvexCost>(
    market: &Market<C>,
    guess: Guess,
    interrupt: &dyn Fn() -> bool,
) -> Result<Result<Finished, Bottleneck>, Error> {
    let mut ascent = Ascent::new(market, guess.prices, guess.error);
    let mut reach = REACH * guess.error;
    admit(market, &mut ascent, reach);
    ascent.restore();
    ascent.fill(&guess.flows);
    let mut searches_left = SEARCHES.0 + SEARCHES.1 * ascent.prices.len();
    loop {
        let is_repairing = ascent.ignores_costs;
        let end = ascent.run(|| {
            searches_left = searches_left.saturating_sub(1);
            searches_left == 0 || (!is_repairing && interrupt())
        });
        searches_left = searches_left.saturating_sub(SEARCHES_PER_ROUND);
        match end {
            _ if searches_left == 0 => {
                return Err(Error(
                    "the prices do not settle; a destination's cost may not be convex".into(),
                ));
            }
            End::Interrupted => ascent.ignores_costs = true,
            End::Stuck(nodes, sign) => {
                if let Some(bottleneck) = open_a_way_out(market, &mut ascent, &nodes, sign) {
                    return Ok(Err(bottleneck));
                }
            }
            End::Balanced if ascent.recount() > ascent.drift() => continue,
            End::Balanced if is_repairing || !is_undercut(market, &ascent) => break,
            End::Balanced => {
                reach *= 2.0;
                admit(market, &mut ascent, reach);
            }
        }
        ascent.restore();
    }
    Ok(Ok(tidy::tidy(market, ascent)))
}
