//! The price at which a tree balances, on the true curves. It is the root of the falling function
//!
//! ```text
//! F(t) = Σ over its nodes of factor · (level wanted at price + factor · t  +  need of full arcs)
//! ```
//!
//! Secant steps find it where the curves are smooth. Where they are slow, `F` has jumps, and the
//! slope of the node that jumps most gives the very price of one. A node that wants the same at both ends
//! of the bracket is not asked again. The search never ends past the root.

use rayon::prelude::*;

use crate::problem::Market;

/// A tree is in balance when `F` is this share of its terms.
const BALANCED: f64 = 2e-15;
/// A step is slow if it leaves more than this share of the least `F` so far.
const SLOW: f64 = 0.25;
/// Every third step halves the bracket or better, so this many reach the rounding of a price.
const MAX_TRIALS: usize = 150;

/// Fewer curves than this are not worth a thread.
pub(super) const MEMBERS_PER_TASK: usize = 1024;

/// A node of the tree, with its level at each end of the bracket.
pub(super) struct Member {
    pub node: usize,
    pub price: f64,
    pub factor: f64,
    /// At the near end, and in the end at the price found.
    pub level: f64,
    far: f64,
    tried: f64,
}

impl Member {
    pub fn new(node: usize, price: f64, factor: f64, level: f64) -> Self {
        Self { node, price, factor, level, far: f64::NAN, tried: level }
    }

    /// What it wants a hair to one side of the price that `shift` gives it.
    #[inline]
    fn wants(&self, market: &Market, shift: f64, side: f64) -> f64 {
        let price = self.price + self.factor * shift;
        market.level_at(self.node, price + side * market.blur(price))
    }
}

/// `F` at the present prices.
pub(super) struct Start {
    pub excess: f64,
    /// The size of its terms, and how fast the smooth curves make it fall.
    pub size: f64,
    pub fall: f64,
    /// The most that the price may move.
    pub limit: f64,
}

impl Start {
    pub fn is_balanced(&self, excess: f64) -> bool {
        excess.abs() <= BALANCED * self.size
    }
}

/// Returns the root's shift in price, and leaves each member's level there.
pub(super) fn search(market: &Market, mut members: &mut [Member], start: &Start) -> f64 {
    // Shifts and excesses are counted in the direction in which the price must move.
    let (sign, limit) = (start.excess.signum(), start.limit);
    let (mut near, mut far) = ((0.0, start.excess.abs()), None::<(f64, f64)>);
    let (mut last, mut shift) = (near, (near.1 / start.fall).min(limit));
    let (mut is_at_kink, mut slow_steps, mut least) = (false, 0, near.1);
    let excess_at = |members: &mut [Member], near: f64, shift: f64, side: f64| {
        let ask = |part: &mut [Member]| {
            part.iter_mut()
                .for_each(|member| member.tried = member.wants(market, sign * shift, side))
        };
        if members.len() > MEMBERS_PER_TASK {
            members.par_chunks_mut(MEMBERS_PER_TASK).for_each(ask)
        } else {
            ask(members)
        }
        members.iter().fold(near, |excess, member| {
            excess + sign * member.factor * (member.tried - member.level)
        })
    };
    for _ in 0..MAX_TRIALS {
        let mut excess = excess_at(members, near.1, shift, if is_at_kink { sign } else { 1.0 });
        let mut note_if_past = |members: &mut [Member], excess: f64| {
            let is_past = excess < 0.0 && !start.is_balanced(excess);
            if is_past {
                members.iter_mut().for_each(|member| member.far = member.tried);
                far = Some((shift, excess));
            }
            is_past
        };
        let mut is_past = note_if_past(members, excess);
        if is_past && is_at_kink {
            excess = excess_at(members, near.1, shift, -sign);
            is_past = note_if_past(members, excess);
        }
        if !is_past {
            members.iter_mut().for_each(|member| member.level = member.tried);
            near = (shift, excess);
        }
        if start.is_balanced(near.1) || near.0 == limit && far.is_none() {
            break;
        }
        let secant = shift - excess * (shift - last.0) / (excess - last.1);
        slow_steps = if excess.abs() > SLOW * least { slow_steps + 1 } else { 0 };
        (last, least) = ((shift, excess), least.min(excess.abs()));
        let Some(far) = far else {
            shift = if slow_steps == 0 && secant > shift {
                secant.min(limit)
            } else {
                secant.max(4.0 * shift).min(limit)
            };
            continue;
        };
        let moving = gather_moving(members);
        members = &mut members[..moving];
        let Some(leader) = members.iter().max_by(|a, b| a.change().total_cmp(&b.change())) else {
            break;
        };
        if far.0 - near.0 <= market.blur(leader.price) / leader.factor {
            fill(members, near.1);
            break;
        }
        let is_inside = |shift: &f64| near.0 < *shift && *shift < far.0;
        let kink = (slow_steps % 3 == 1)
            .then(|| sign * leader.kink(market, near.1))
            .filter(|kink| (near.0..=far.0).contains(kink));
        let chord = Some(near.0 + (far.0 - near.0) * near.1 / (near.1 - far.1)).filter(is_inside);
        let straight = if slow_steps == 0 {
            Some(secant).filter(is_inside).or(chord)
        } else {
            chord.filter(|_| slow_steps % 3 != 0)
        };
        (shift, is_at_kink) = (kink.or(straight).unwrap_or(0.5 * (near.0 + far.0)), kink.is_some());
    }
    sign * near.0
}

impl Member {
    fn change(&self) -> f64 {
        self.factor * (self.far - self.level).abs()
    }

    /// The shift at which it would take up `excess` alone, or else be halfway across the bracket.
    fn kink(&self, market: &Market, excess: f64) -> f64 {
        let share = Some(excess / self.change()).filter(|&share| share < 1.0).unwrap_or(0.5);
        let level = self.level + share * (self.far - self.level);
        let value = market
            .curve(self.node)
            .map_or_else(|| market.floor(self.node), |curve| -curve.slope(level));
        (value - self.price) / self.factor
    }
}

/// Moves to the front the members whose level differs across the bracket, and counts them.
fn gather_moving(members: &mut [Member]) -> usize {
    let mut count = 0;
    for at in 0..members.len() {
        if members[at].level != members[at].far {
            if count < at {
                members.swap(count, at);
            }
            count += 1;
        }
    }
    count
}

/// Takes up `excess` at one price, member by member, which keeps whole levels whole.
fn fill(members: &mut [Member], mut excess: f64) {
    for member in members {
        if member.change() > excess {
            member.level += (excess / member.factor).copysign(member.far - member.level);
            return;
        }
        (excess, member.level) = (excess - member.change(), member.far);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Curve, Instance, numbers};

    /// Smooth curves, kinked ones and ties among those, against plain bisection.
    #[test]
    fn the_search_ends_in_balance_at_the_price_that_bisection_finds() {
        for seed in 0..2000 {
            let (mut instance, mut draw) =
                (Instance::random(3, 1 + seed as usize % 40, seed), numbers(seed));
            if seed % 3 == 0 {
                instance.curves.iter_mut().for_each(|curve| {
                    *curve = Curve::Kinked {
                        at: 50.0 * draw(),
                        short: (5.0 + 3.0 * draw()).round(),
                        over: 1.0,
                    }
                });
            }
            let market = instance.market();
            let nodes = market.graph.destinations();
            let total =
                |price: f64| nodes.clone().map(|node| market.level_at(node, price)).sum::<f64>();
            let (first, stock) = (12.0 * draw(), total(0.0) * (0.05 + 0.9 * draw()));
            let root = (0..100).fold([0.0, 200.0], |[low, high], _| {
                if total(0.5 * (low + high)) > stock {
                    [0.5 * (low + high), high]
                } else {
                    [low, 0.5 * (low + high)]
                }
            })[0];
            let mut members: Vec<_> = nodes
                .clone()
                .map(|node| Member::new(node, first, 1.0, market.level_at(node, first)))
                .collect();
            let start = Start {
                excess: total(first) - stock,
                size: 2.0 * total(0.0),
                fall: f64::from(seed as u32 % 2),
                limit: 300.0,
            };
            let shift = search(&market, &mut members, &start);
            assert!(
                (first + shift - root).abs() < 1e-9,
                "seed {seed}: {}, not {root}",
                first + shift
            );
            assert!(
                (members.iter().map(|member| member.level).sum::<f64>() - stock).abs() < 1e-9,
                "seed {seed}"
            );
        }
    }
}
