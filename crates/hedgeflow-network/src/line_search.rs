//! How far to move the prices of a group of nodes.

use crate::ConvexCost;
use crate::market::Market;

/// A node whose wanted level, times the sign of the move, is known at both ends of the bracket.
struct Mover {
    node: usize,
    near: f64,
    far: f64,
    trial: f64,
}

/// The least step, up to `limit`, after which `nodes` accept their total level to within `dust`.
/// Prices move by `−sign · step`.
///
/// The overflow is monotone but may jump, so this is false position guarded by bisection. A node
/// that wants the same at both ends of the bracket is not asked again, which makes jumps cheap to find.
pub(crate) fn step<C: ConvexCost>(
    market: &Market<C>,
    nodes: &[usize],
    prices: &[f64],
    levels: &[f64],
    accepted: &[(f64, f64)],
    sign: f64,
    (limit, dust): (f64, f64),
) -> f64 {
    let start = |node: usize| if sign > 0.0 { accepted[node].1 } else { -accepted[node].0 };
    let mut movers: Vec<Mover> = nodes
        .iter()
        .map(|&node| Mover { node, near: start(node), far: f64::INFINITY, trial: 0.0 })
        .collect();
    // How much more the movers take at `step` than at the near end.
    let taken = |movers: &mut [Mover], step: f64| -> f64 {
        let take = |mover: &mut Mover| {
            let price = prices[mover.node] - sign * step;
            mover.trial = sign * market.level_at(mover.node, price - sign * market.blur(price));
            mover.trial - mover.near
        };
        movers.iter_mut().map(take).sum()
    };
    let mut overflow: f64 = nodes.iter().map(|&node| sign * levels[node] - start(node)).sum();
    let (mut near, mut far) = (0.0, limit.min(market.scale));
    let mut far_overflow = loop {
        let left = overflow - taken(&mut movers, far);
        if left <= dust {
            break left;
        } else if far >= limit || far > 1e300 {
            return far;
        }
        movers.iter_mut().for_each(|mover| mover.near = mover.trial);
        (near, far, overflow) = (far, limit.min(8.0 * far), left);
    };
    movers.iter_mut().for_each(|mover| mover.far = mover.trial);
    // The secant runs through the last two points, wherever they lie.
    let (mut last, mut before_last) = ((far, far_overflow), (near, overflow));
    let mut last_overflow = f64::INFINITY;
    while far_overflow < -dust {
        movers.retain(|mover| mover.near != mover.far);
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
        let left = overflow - taken(&mut movers, trial);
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
