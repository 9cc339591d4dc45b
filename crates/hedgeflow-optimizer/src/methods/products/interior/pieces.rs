//! A curve with kinks, as straight pieces. Where it has too many, they are merged into chords that
//! are short near a given price and grow away from it.

use hedgeflow_network::ConvexCost;

use crate::lowering::Curve;

/// Slopes that differ by this share of the price belong to one piece.
const SAME_SLOPE: f64 = 1e-9;

/// Where the chords are shortest, and how short.
#[derive(Clone, Copy)]
pub(super) struct Focus {
    pub price: f64,
    /// The rise in slope along the shortest chords.
    pub finest: f64,
    /// Along any other it rises by this share of its distance from the price.
    pub growth: f64,
}

/// Fills `pieces` with the `(width, slope)` of each, from the start of the range, and returns whether
/// they are the curve itself, as they are if it has at most `most`. The last may be infinitely wide.
pub(super) fn cut(curve: &Curve, most: usize, focus: Focus, pieces: &mut Vec<(f64, f64)>) -> bool {
    let least = SAME_SLOPE * (focus.price.abs() + focus.finest);
    if walk(curve, &|_| least, most, pieces) {
        return true;
    }
    let rise = |slope: f64| focus.finest.max(focus.growth * (slope + focus.price).abs());
    walk(curve, &rise, usize::MAX, pieces);
    false
}

/// Each chord ends where the slope has risen by `rise(slope)`. Gives up after `most` of them.
fn walk(
    curve: &Curve,
    rise: &dyn Fn(f64) -> f64,
    most: usize,
    pieces: &mut Vec<(f64, f64)>,
) -> bool {
    let (mut at, end) = curve.range;
    let mut cost = curve.cost(at);
    pieces.clear();
    while at < end && pieces.len() < most {
        let slope = curve.slope(at);
        let (mut step, mut next) = (rise(slope).max(f64::MIN_POSITIVE), at);
        // Rounding can hide a small step.
        while next <= at {
            (next, step) = (curve.demand_at(-slope - step).min(end), 4.0 * step);
        }
        if next.is_infinite() {
            pieces.push((next, curve.over));
            return true;
        }
        let next_cost = curve.cost(next);
        // The difference of two costs rounds, but no chord is below the slope at its start.
        pieces.push((next - at, ((next_cost - cost) / (next - at)).clamp(slope, slope + step)));
        (at, cost) = (next, next_cost);
    }
    at >= end
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{coin, shop};
    use hedgeflow_model::Demand;

    const FOCUS: Focus = Focus { price: 4.0, finest: 0.01, growth: 0.5 };

    #[test]
    fn a_few_pieces_are_the_curve_itself() {
        let (problem, mut pieces) = (shop(coin(), 9.0).pack(4.0).build().unwrap(), Vec::new());
        assert!(cut(&Curve::all(&problem)[0], 24, FOCUS, &mut pieces));
        let expected = [(8.0, -9.0), (4.0, -6.5), (16.0, -4.0), (4.0, -1.5), (f64::INFINITY, 1.0)];
        assert_eq!(pieces, expected);
    }

    #[test]
    fn chords_meet_the_curve_and_are_shortest_at_the_price() {
        let problem = shop(Demand::Poisson { mean: 1e6 }, 9.0).build().unwrap();
        let (curve, mut pieces) = (Curve::all(&problem)[0], Vec::new());
        assert!(!cut(&curve, 24, FOCUS, &mut pieces) && pieces.len() < 40);
        let (best, mut at, mut cost) = (curve.demand_at(FOCUS.price), 0.0, curve.cost(0.0));
        for &(width, slope) in &pieces[..pieces.len() - 1] {
            assert!(!(at..at + width).contains(&best) || width <= 4.0);
            (at, cost) = (at + width, cost + width * slope);
            assert!((cost - curve.cost(at)).abs() < 1e-3);
        }
    }
}
