//! Where Newton's method starts.

use crate::problem::{ConvexCost, Market};

/// How many destinations stand for all in judging whether stock is scarce.
const SAMPLED: usize = 48;
/// The shift is looked for up to 4¹³ typical prices away, far past any that is sane.
const MAX_QUADRUPLINGS: i32 = 14;
/// It is then found to 2⁻⁶ of a typical price, which is well within the first smoothing.
const HALVINGS: usize = 6;

/// Each source's earlier price; or else its free one, shifted until supply meets demand overall.
pub(super) fn prices<C: ConvexCost>(market: &Market<C>, earlier: Option<&[f64]>) -> Vec<f64> {
    let (start, shift) = earlier
        .map_or_else(|| (&market.free_prices[..], common_shift(market)), |earlier| (earlier, 0.0));
    start[..market.sources.len()].iter().map(|price| price + shift).collect()
}

/// The rise in every price at which about all the stock is wanted, judged from a sample of destinations.
fn common_shift<C: ConvexCost>(market: &Market<C>) -> f64 {
    let (m, n) = (market.sources.len(), market.destinations.len());
    let sample = || (0..n).step_by(n / SAMPLED + 1);
    let stock = -market.ranges[..m].iter().map(|range| range.0).sum::<f64>();
    let target =
        stock * sample().map(|j| market.wants[j]).sum::<f64>() / market.wants.iter().sum::<f64>();
    let is_scarce = |shift: f64| {
        sample().map(|j| market.level_at(m + j, market.free_prices[m + j] + shift)).sum::<f64>()
            > target
    };
    let sign = if is_scarce(0.0) { 1.0 } else { -1.0 };
    let is_past = |distance: f64| is_scarce(sign * distance) == (sign < 0.0);
    let far = (0..MAX_QUADRUPLINGS)
        .map(|step| market.scale * 4f64.powi(step))
        .find(|&distance| is_past(distance));
    let Some(far) =
        far.filter(|_| sign > 0.0 || market.sources.iter().all(|source| source.ships_all))
    else {
        return 0.0;
    };
    let halve = |[near, far]: [f64; 2], _| {
        if is_past(0.5 * (near + far)) {
            [near, 0.5 * (near + far)]
        } else {
            [0.5 * (near + far), far]
        }
    };
    sign * (0..HALVINGS + (far / market.scale).log2() as usize).fold([0.0, far], halve)[0]
}
