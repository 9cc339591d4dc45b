//! The second phase: from any guess to the optimum, by the network simplex method with gains and convex costs.
//!
//! [`start`] makes a basis of the guess, and [`rounds`] then alternates two steps. In one, [`pivot`]s
//! solve the problem with each curve cut into straight [`steps`]. In the other, each tree of the basis is
//! brought into [`balance`] on the true curves. Once that leaves nothing to mend, the plan is exact.
//! Whole data give whole flows, since a flow is a sum of levels and capacities.
//!
//! Where a number in this folder is not a rounding allowance, it was tuned on the benchmarks, and can
//! change the time of a solve but not its cost.

mod balance;
mod basis;
mod forest;
mod levels;
mod pivot;
mod pools;
mod rounds;
mod short_list;
mod start;
mod steps;
mod tree_price;
mod trees;

use crate::guess::Guess;
use crate::problem::{Arc, Error, Market};
use basis::{Basis, Halt};
use forest::POOL;
pub(crate) use rounds::Clash;
use rounds::{Rounds, repair};

/// A flow this near a bound, as a share of all the flows in the basis, is on it but for rounding.
const SUM_ROUNDING: f64 = 1e-14;

/// Flows that keep every node in balance, to within rounding.
pub(crate) struct Flows {
    pub arcs: Vec<(Arc, f64)>,
    pub levels: Vec<f64>,
    pub prices: Vec<f64>,
    /// A node of each loop whose arcs are all between their bounds.
    pub loops: Vec<u32>,
    pub pivots: usize,
    pub was_interrupted: bool,
}

/// Once `interrupt` says yes, it looks only for flows that keep to the limits.
#[inline(never)]
pub(crate) fn solve(
    market: &Market,
    guess: Guess,
    interrupt: &dyn Fn() -> bool,
) -> Result<Result<Flows, Clash>, Error> {
    let mut basis = Basis::start(market, guess).map_err(failure)?;
    let (clash, prices_so_far) = match Rounds::new(&mut basis, interrupt).run() {
        Err(Halt::Interrupted) => {
            let prices = (0..basis.forest.ground).map(|node| basis.forest.price(node)).collect();
            (repair(&mut basis).map_err(failure)?, Some(prices))
        }
        end => (end.map_err(failure)?, None),
    };
    Ok(clash.map_or_else(|| Ok(flows(basis, prices_so_far)), Err))
}

fn failure(halt: Halt) -> Error {
    Error(match halt {
        Halt::Unbounded => "a cycle of lanes earns money without limit".into(),
        _ => "the prices do not settle; a destination's cost may not be convex".into(),
    })
}

/// From a basis that has just been balanced.
fn flows(mut basis: Basis, prices_so_far: Option<Vec<f64>>) -> Flows {
    let forest = &mut basis.forest;
    (0..forest.ground).for_each(|node| forest.refresh(node));
    let real = forest.links.iter().filter(|link| link.arc.id < POOL);
    let rounding = SUM_ROUNDING * real.map(|link| link.flow.abs()).sum::<f64>();
    let is_free = |node: u32| {
        let link = &forest.links[node as usize];
        rounding < link.flow && link.flow < link.arc.capacity - rounding
    };
    let is_free_loop = |&node: &u32| {
        forest.is_root(node)
            && forest.branches[node as usize].parent != forest.ground
            && forest.round(node).all(is_free)
    };
    let arcs = forest
        .links
        .iter()
        .map(|link| (link.arc, link.flow))
        .chain(basis.list.full().map(|&arc| (arc, arc.capacity)));
    Flows {
        arcs: arcs.filter(|(arc, flow)| arc.id < POOL && *flow > 0.0).collect(),
        levels: basis.steps.levels,
        loops: (0..forest.ground).filter(is_free_loop).collect(),
        was_interrupted: prices_so_far.is_some(),
        prices: prices_so_far.unwrap_or_else(|| forest.prices[..forest.links.len()].to_vec()),
        pivots: basis.pivots,
    }
}
