//! How far to move the prices of a group of nodes.

use rayon::prelude::*;

use crate::ConvexCost;
use crate::market::Market;

/// What each node wants at a price. Where that is a staircase, it remembers the step that the node is on.
pub(crate) struct Wishes<'a, C> {
    market: &'a Market<'a, C>,
    /// The least and greatest price of a step, and its level.
    steps: Vec<(f64, f64, f64)>,
    /// How far to each side a step is tested: about as far as prices will move.
    reach: f64,
}

impl<'a, C: ConvexCost> Wishes<'a, C> {
    pub fn new(market: &'a Market<'a, C>, price_error: f64) -> Self {
        Self {
            market,
            steps: vec![(f64::NAN, f64::NAN, f64::NAN); market.ranges.len()],
            reach: (24.0 * price_error).min(0.01 * market.scale),
        }
    }

    #[inline]
    pub fn level_at(&self, node: usize, price: f64) -> f64 {
        let (low, high, level) = self.steps[node];
        if low <= price && price <= high { level } else { self.market.level_at(node, price) }
    }

    /// Tests, once at each place, whether a node that has not moved with its price is on a step.
    fn note_still(&mut self, node: usize, price: f64, level: f64) {
        let (low, high, known) = self.steps[node];
        if known != level || price < low.min(high) || price > low.max(high) {
            let [low, high] = [price - self.reach, price + self.reach];
            let is_step =
                [low, high].iter().all(|&price| self.market.level_at(node, price) == level);
            self.steps[node] = if is_step { (low, high, level) } else { (high, low, level) };
        }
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
pub(crate) fn advance<C: ConvexCost>(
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
    let step = step(wishes, &mut movers, prices, start, sign, (limit, dust.max(1e-14 * start)));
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
        movers.par_chunks_mut(4096).for_each(|movers| movers.iter_mut().for_each(take));
        movers.iter().map(|mover| mover.trial - mover.near).sum()
    };
    let (mut near, mut far) = (0.0, limit.min(wishes.reach));
    let mut far_overflow = loop {
        let left = overflow - taken(movers, far);
        movers.iter_mut().for_each(|mover| mover.far = mover.trial);
        if left <= dust {
            break left;
        } else if far >= limit || far > 1e300 {
            return far;
        }
        movers.iter_mut().for_each(|mover| mover.near = mover.trial);
        (near, far, overflow) = (far, limit.min(16.0 * far), left);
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
        let is_converging = last.1.abs() <= 0.5 * last_overflow && near <= secant && secant <= far;
        let trial = if is_converging {
            secant.max(near + 0.4 * blur).min(far - 0.4 * blur)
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
