//! One destination's term in the bound: a floor under `g(q) = cost(q) + price · q` on a range.
//!
//! The solver's `demand_at` only says where to look. The floor comes from tangents, which lie
//! below a convex curve wherever they touch. From the hint, walk downhill until the range ends or
//! the slope turns. Two tangents `a` and `b`, with slopes of opposite sign, then cross at the height
//!
//! ```text
//! g(a) − |g′(a)| / (|g′(a)| + |g′(b)|) · [ g(a) − (g(b) + g′(b) · (a − b)) ]
//! ```
//!
//! and a third, taken where they cross, replaces one of them until that height is `g(a)`.
//! With a right hint the first two nearly always do.
//!
//! Each tangent is checked against the costs beside it. If the curve dips below one, `slope` is not
//! to be trusted either, and the floor is searched for by `cost` alone.

use crate::problem::ConvexCost;
use crate::vectors::smaller;

/// The first step to each side, as a share of the hint. It is long enough for a wrong slope to show
/// in the costs, and short enough that it seldom passes a second kink.
const FIRST_STEP: f64 = 1e-3;
/// Each further step downhill is this many times as long.
const GROWTH: f64 = 8.0;
/// A tangent at the crossing halves a smooth bracket, so this many reach the rounding of a quantity.
const MAX_CUTS: usize = 60;
/// The rounding in a cost or a quantity, as a share of its terms.
const ROUNDING: f64 = 1e-13;
/// A dip below this share of the terms is not worth a search: over a first step, it stands for an
/// error in the slope that no gap would show.
const SLIGHT_DIP: f64 = 1e-12;
/// Each step of that search keeps two thirds of the range, so this many leave 1e-35 of it.
const SEARCH_STEPS: usize = 200;

#[derive(Debug, Clone, Copy)]
pub(super) struct Floor {
    /// No quantity in the range gives less. It is lowered by any dip of the curve below its own
    /// tangents, and is NaN if a cost or a slope was.
    pub height: f64,
    /// That dip.
    pub dip: f64,
}

#[derive(Clone, Copy)]
struct Point {
    at: f64,
    value: f64,
    /// The size of the two terms of the value.
    size: f64,
}

#[derive(Clone, Copy)]
struct Tangent {
    point: Point,
    slope: f64,
}

impl Tangent {
    /// How far `other` lies above this line.
    fn clearance(&self, other: &Point) -> f64 {
        other.value - self.point.value - self.slope * (other.at - self.point.at)
    }
}

/// Takes tangents, and notes where they contradict the curve.
struct Survey<'a, C> {
    cost: &'a C,
    price: f64,
    range: (f64, f64),
    step: f64,
    /// The most that a point lay below a tangent.
    dip: f64,
}

impl<C: ConvexCost> Survey<'_, C> {
    fn point(&self, at: f64) -> Point {
        let (cost, charge) = (self.cost.cost(at), self.price * at);
        Point { at, value: cost + charge, size: cost.abs() + charge.abs() }
    }

    fn tangent(&self, at: f64) -> Tangent {
        Tangent { point: self.point(at), slope: self.cost.slope(at) + self.price }
    }

    fn check(&mut self, tangent: &Tangent, point: &Point) {
        let dip = -tangent.clearance(point) - ROUNDING * (tangent.point.size + point.size);
        if dip > self.dip || dip.is_nan() {
            self.dip = dip;
        }
    }

    /// A new tangent, which must agree with an earlier one both ways.
    fn tangent_beside(&mut self, earlier: &Tangent, at: f64) -> Tangent {
        let tangent = self.tangent(at);
        self.check(earlier, &tangent.point);
        self.check(&tangent, &earlier.point);
        tangent
    }

    /// Checks a tangent against the costs a step away in these directions.
    fn probe(&mut self, tangent: &Tangent, directions: &[f64]) {
        for direction in directions {
            let point = self.point(self.within(tangent.point.at + direction * self.step));
            self.check(tangent, &point);
        }
    }

    fn within(&self, at: f64) -> f64 {
        at.clamp(self.range.0, self.range.1)
    }

    /// The lowest tangent found, and how far the floor may lie below its point.
    fn descend(&mut self, mut near: Tangent, downhill: f64) -> (Tangent, f64) {
        let (end, mut step) = (self.within(downhill * f64::INFINITY), self.step);
        while near.point.at != end && !self.dip.is_nan() {
            let next = self.tangent_beside(&near, self.within(near.point.at + downhill * step));
            if downhill * next.slope >= 0.0 {
                return self.close_in(near, next);
            }
            (near, step) = (next, GROWTH * step);
        }
        (near, 0.0)
    }

    /// The least value, by dropping the outer third of the range on the higher side again and again.
    fn search_by_cost(&self) -> f64 {
        let ((mut low, mut high), mut least) = (self.range, f64::INFINITY);
        for _ in 0..SEARCH_STEPS {
            let [left, right] =
                [1.0, 2.0].map(|thirds| self.point(low + (high - low) * thirds / 3.0));
            if left.value <= right.value {
                high = right.at
            } else {
                low = left.at
            }
            least = least.min(left.value).min(right.value);
        }
        least
    }

    /// As [`descend`](Self::descend), from tangents on either side of the lowest point.
    fn close_in(&mut self, mut a: Tangent, mut b: Tangent) -> (Tangent, f64) {
        let mut cuts = 0;
        loop {
            if b.point.value < a.point.value {
                std::mem::swap(&mut a, &mut b);
            }
            if a.slope == 0.0 {
                return (a, 0.0);
            }
            // A clearance below 0 has been noted as a dip.
            let distance = b.clearance(&a.point).max(0.0) / (a.slope - b.slope).abs();
            let (depth, crossing) =
                (a.slope.abs() * distance, a.point.at - a.slope.signum() * distance);
            let is_between = (crossing - a.point.at) * (crossing - b.point.at) < 0.0;
            if depth <= ROUNDING * a.point.size || !is_between || cuts == MAX_CUTS {
                return (a, depth);
            }
            let cut = self.tangent_beside(&a, crossing);
            self.check(&cut, &b.point);
            *(if cut.slope * a.slope > 0.0 { &mut a } else { &mut b }) = cut;
            cuts += 1;
        }
    }
}

/// For a finite range that is not empty.
pub(super) fn floor<C: ConvexCost>(cost: &C, price: f64, (least, most): (f64, f64)) -> Floor {
    if least == most {
        return Floor { height: cost.cost(least) + price * least, dip: 0.0 };
    }
    let hint = cost.demand_at(price).min(most).max(least);
    let zero = least.min(0.0);
    let step = (FIRST_STEP * (if hint > zero { hint } else { most } - zero)).max(f64::MIN_POSITIVE);
    let mut survey = Survey { cost, price, range: (least, most), step, dip: 0.0 };
    let first = survey.tangent(hint);
    let downhill = if first.slope >= 0.0 { -1.0 } else { 1.0 };
    let (lowest, depth) = survey.descend(first, downhill);
    // The floor rests on the lowest tangent, so that is checked on both sides. The walk has checked the hint's on one.
    survey.probe(&lowest, &[-downhill, downhill][..if lowest.point.at == hint { 1 } else { 2 }]);
    let mut height = lowest.point.value - depth;
    if survey.dip > SLIGHT_DIP * lowest.point.size {
        height = smaller(survey.search_by_cost(), height);
    }
    Floor { height: height - survey.dip, dip: survey.dip }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Curve, Misled, Mixed, numbers};

    const RANGE: (f64, f64) = (0.0, 100.0);

    #[test]
    fn the_floor_is_the_least_value_wherever_the_hint_points() {
        let mut draw = numbers(1);
        for case in 0..2000 {
            let (curve, price) = (Curve::random(&mut draw), 30.0 * draw() - 10.0);
            let best = curve.demand_at(price).clamp(RANGE.0, RANGE.1);
            let least = curve.cost(best) + price * best;
            let hint = [best, 100.0 * draw(), 0.0, 1e-300, f64::INFINITY, f64::NAN][case % 6];
            let found = floor(&Misled(curve, move |_| hint), price, RANGE);
            assert!(
                (found.height - least).abs() <= 1e-9,
                "{curve:?} at {price}: {found:?}, not {least}"
            );
            assert_eq!(found.dip, 0.0);
        }
    }

    #[test]
    fn the_floor_holds_when_the_slope_belongs_to_another_curve() {
        let mut draw = numbers(2);
        for _ in 0..2000 {
            let (curve, other, price) =
                (Curve::random(&mut draw), Curve::random(&mut draw), 8.0 * draw());
            let best = curve.demand_at(price).clamp(RANGE.0, RANGE.1);
            let found = floor(&Mixed(|q| curve.cost(q), other), price, RANGE);
            assert!(
                found.height <= curve.cost(best) + price * best + 1e-9,
                "{curve:?} as {other:?} at {price}"
            );
        }
    }

    #[test]
    fn a_level_floor_without_end_keeps_its_height() {
        let curve = Curve::Kinked { at: 20.0, short: 9.0, over: -3.0 };
        assert_eq!(floor(&curve, 3.0, (0.0, 1e15)).height, 60.0);
    }
}
