//! How far to move the prices of a group of nodes: the least step at which
//!
//! ```text
//! overflow(step) = sign · Σ over the group of [ level − wanted level at (price − sign · step) ]
//! ```
//!
//! has fallen to 0. That is the slope of the dual along the move, so the step ends at its top.

use rayon::prelude::*;

use crate::problem::{ConvexCost, Market};

/// Prices move by about this many times the guess's error, but seldom by more than this share of a
/// typical price. The first trial goes that far.
const REACH: (f64, f64) = (24.0, 0.01);
/// Until the step is bracketed, each trial goes this many times as far.
const GROWTH: f64 = 16.0;
/// One more such trial could overflow.
const FARTHEST: f64 = 1e300;
/// This share of the first overflow is the rounding of its sum.
const ROUNDING: f64 = 1e-14;
/// The secant is trusted while each trial leaves at most this share of the overflow.
const CONVERGING: f64 = 0.5;
/// A trial stays this many blurs inside the bracket: under a half, so that it fits.
const INSIDE: f64 = 0.4;
/// Fewer nodes than this are not worth a thread.
const NODES_PER_TASK: usize = 4096;

/// What is known of the level that a node wants, over a span of prices.
#[derive(Clone, Copy)]
enum Tread {
    Untested,
    /// It wants `level` at every price from `low` to `high`.
    Flat {
        low: f64,
        high: f64,
        level: f64,
    },
    /// It wanted `level` in the middle, but not at both ends.
    Uneven {
        low: f64,
        high: f64,
        level: f64,
    },
}

/// What each node wants at a price. Where that is a staircase, it remembers the tread that the node is on.
pub(super) struct Wishes<'a, C> {
    market: &'a Market<'a, C>,
    treads: Vec<Tread>,
    /// How far to each side a tread is tested: about as far as prices will move.
    reach: f64,
}

impl<'a, C: ConvexCost> Wishes<'a, C> {
    pub fn new(market: &'a Market<'a, C>, price_error: f64) -> Self {
        Self {
            market,
            treads: vec![Tread::Untested; market.ranges.len()],
            reach: (REACH.0 * price_error).min(REACH.1 * market.scale),
        }
    }

    #[inline]
    pub fn level_at(&self, node: usize, price: f64) -> f64 {
        match self.treads[node] {
            Tread::Flat { low, high, level } if low <= price && price <= high => level,
            _ => self.market.level_at(node, price),
        }
    }

    /// Tests, once at each place, whether a node that has not moved with its price is on a tread.
    fn note_still(&mut self, node: usize, price: f64, level: f64) {
        if let Tread::Flat { low, high, level: known } | Tread::Uneven { low, high, level: known } =
            self.treads[node]
            && known == level
            && (low..=high).contains(&price)
        {
            return;
        }
        let [low, high] = [price - self.reach, price + self.reach];
        let is_flat = [low, high].iter().all(|&price| self.market.level_at(node, price) == level);
        self.treads[node] = if is_flat {
            Tread::Flat { low, high, level }
        } else {
            Tread::Uneven { low, high, level }
        };
    }
}

/// A node whose wanted level, times the sign of the move, is known at both ends of the bracket.
struct Mover {
    node: usize,
    near: f64,
    far: f64,
    trial: f64,
}

/// Moves the prices of `nodes` by `−sign · step`, and updates the side ahead of what they accept.
/// The step is the least, up to `limit`, after which they accept their total level to within `dust`.
/// Returns it, and the overflow that is left.
pub(super) fn advance<C: ConvexCost>(
    wishes: &mut Wishes<C>,
    nodes: &[usize],
    prices: &mut [f64],
    levels: &[f64],
    accepted: &mut [(f64, f64)],
    sign: f64,
    (limit, dust): (f64, f64),
) -> (f64, f64) {
    let ahead = |node: usize| if sign > 0.0 { accepted[node].1 } else { -accepted[node].0 };
    let mut movers: Vec<Mover> = nodes
        .iter()
        .map(|&node| Mover { node, near: ahead(node), far: f64::INFINITY, trial: 0.0 })
        .collect();
    let overflow = |movers: &[Mover], wanted: fn(&Mover) -> f64| {
        movers.iter().map(|mover| sign * levels[mover.node] - wanted(mover)).sum()
    };
    let start = overflow(&movers, |mover| mover.near);
    let step = step(wishes, &mut movers, prices, start, sign, (limit, dust.max(ROUNDING * start)));
    for mover in &movers {
        prices[mover.node] -= sign * step;
        let ahead =
            if sign > 0.0 { &mut accepted[mover.node].1 } else { &mut accepted[mover.node].0 };
        if std::mem::replace(ahead, sign * mover.far) == sign * mover.far {
            wishes.note_still(mover.node, prices[mover.node], *ahead);
        }
    }
    (step, overflow(&movers, |mover| mover.far))
}

/// The overflow is monotone but may jump, so this is the secant method guarded by bisection. A node
/// that wants the same at both ends of the bracket is not asked again, which makes jumps cheap to find.
fn step<C: ConvexCost>(
    wishes: &Wishes<C>,
    mut movers: &mut [Mover],
    prices: &[f64],
    mut overflow: f64,
    sign: f64,
    (limit, dust): (f64, f64),
) -> f64 {
    let market = wishes.market;
    // How much more the movers take at `step` than at the near end.
    let taken = |movers: &mut [Mover], step: f64| -> f64 {
        let take = |mover: &mut Mover| {
            let price = prices[mover.node] - sign * step;
            mover.trial = sign * wishes.level_at(mover.node, price - sign * market.blur(price));
        };
        movers.par_chunks_mut(NODES_PER_TASK).for_each(|movers| movers.iter_mut().for_each(take));
        movers.iter().map(|mover| mover.trial - mover.near).sum()
    };
    let (mut near, mut far) = (0.0, limit.min(wishes.reach));
    let mut far_overflow = loop {
        let left = overflow - taken(movers, far);
        movers.iter_mut().for_each(|mover| mover.far = mover.trial);
        if left <= dust {
            break left;
        } else if far >= limit || far > FARTHEST {
            return far;
        }
        movers.iter_mut().for_each(|mover| mover.near = mover.trial);
        (near, far, overflow) = (far, limit.min(GROWTH * far), left);
    };
    // The secant runs through the last two points, wherever they lie.
    let (mut last, mut before_last) = ((far, far_overflow), (near, overflow));
    let mut last_overflow = f64::INFINITY;
    while far_overflow < -dust {
        let mut unsettled = 0;
        for at in 0..movers.len() {
            if movers[at].near != movers[at].far {
                movers.swap(unsettled, at);
                unsettled += 1;
            }
        }
        movers = &mut movers[..unsettled];
        let blur = movers
            .iter()
            .map(|mover| market.blur(prices[mover.node] - sign * far))
            .fold(f64::INFINITY, f64::min);
        let middle = 0.5 * (near + far);
        if far - near <= blur || middle <= near || middle >= far {
            break;
        }
        let secant = last.0 - last.1 * (last.0 - before_last.0) / (last.1 - before_last.1);
        let is_converging =
            last.1.abs() <= CONVERGING * last_overflow && near <= secant && secant <= far;
        let trial = if is_converging {
            secant.max(near + INSIDE * blur).min(far - INSIDE * blur)
        } else {
            middle
        };
        let left = overflow - taken(movers, trial);
        if left > dust {
            movers.iter_mut().for_each(|mover| mover.near = mover.trial);
            (near, overflow) = (trial, left);
        } else {
            movers.iter_mut().for_each(|mover| mover.far = mover.trial);
            (far, far_overflow) = (trial, left);
        }
        last_overflow =
            if is_converging { last.1.abs().min(before_last.1.abs()) } else { f64::INFINITY };
        (last, before_last) = ((trial, left), last);
    }
    far
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Instance, numbers};

    #[test]
    fn the_step_matches_plain_bisection() {
        for seed in 0..60 {
            let (instance, mut draw) = (Instance::random(1, 12, seed), numbers(seed));
            let (market, nodes): (_, Vec<_>) = (instance.market(), (1..13).collect());
            let (mut wishes, mut prices) = (Wishes::new(&market, 0.01), vec![4.0; 13]);
            // The later moves meet the treads that the earlier ones noted.
            for sign in [-1.0, -1.0, 1.0, -1.0, 1.0] {
                let (start, shift) = (prices.clone(), 0.1 + draw());
                let wanted =
                    |node: usize, step: f64| market.level_at(node, start[node] - sign * step);
                let levels: Vec<f64> =
                    (0..13).map(|node| wanted(node, 0.0) + sign * shift).collect();
                let mut accepted: Vec<_> =
                    (0..13).map(|node| market.levels_at(node, start[node])).collect();
                let (mut low, mut high) = (0.0, 3.0);
                for _ in 0..60 {
                    let step = 0.5 * (low + high);
                    let overflow: f64 =
                        nodes.iter().map(|&node| sign * (levels[node] - wanted(node, step))).sum();
                    *(if overflow > 0.0 { &mut low } else { &mut high }) = step;
                }
                let (step, _) = advance(
                    &mut wishes,
                    &nodes,
                    &mut prices,
                    &levels,
                    &mut accepted,
                    sign,
                    (3.0, 1e-12),
                );
                assert!((step - high).abs() < 1e-9, "seed {seed}: {step}, not {high}");
            }
        }
    }
}
