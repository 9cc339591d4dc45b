//! The slope and the curvature of a smooth curve, for Newton's step.
//!
//! The curvature is that of the secant from the level to what is wanted at the price, which unlike the
//! tangent does not run off along a flat tail. Near the end, the secant along the last move does as
//! well, and needs no quantile.

use hedgeflow_model::Distribution;
use hedgeflow_network::ConvexCost;

use crate::lowering::Curve;

/// A secant shorter than this share of the sd is mostly rounding, and the last one stands.
const SHORTEST: f64 = 1e-7;
/// No secant reaches further than this many sds past the level or the mean, and the quantity again.
const LONGEST: f64 = 4.0;
/// Over this share of the sd, the curvature changes too little to matter.
const NEAR: f64 = 0.1;

#[derive(Clone, Copy, Default)]
pub(super) struct Secant {
    level: f64,
    pub slope: f64,
    pub bend: f64,
}

impl Secant {
    /// Moves to this quantity above the start of the curve's range. Returns about how much more that is than is wanted at the price.
    #[inline]
    pub fn move_to(&mut self, curve: &Curve, quantity: f64, price: f64) -> f64 {
        let (level, sd) = (curve.range.0 + quantity, curve.marginal.sd());
        let (slope, moved) = (curve.real_slope(level), level - self.level);
        // A curvature that is far too high stops the moves that would correct it, so a short move proves nothing.
        let along = if moved.abs() > SHORTEST * sd { (slope - self.slope) / moved } else { 0.0 };
        let is_near = self.bend > 0.0
            && moved.abs().max(((slope + price) / along).abs()) < NEAR * sd
            && along > 0.0;
        (self.level, self.slope) = (level, slope);
        if is_near {
            self.bend = along;
            return (slope + price) / along;
        }
        let farthest = level.max(curve.marginal.mean() - curve.on_hand) + LONGEST * sd + quantity;
        let distance = level - curve.demand_at(price).clamp(curve.range.0, farthest);
        if distance.abs() > SHORTEST * sd {
            self.bend = ((slope + price) / distance).max(0.0);
        }
        distance
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::shop;
    use hedgeflow_model::Demand;

    /// From far out in the tail, where the tangent is level.
    #[test]
    fn steps_along_the_secants_end_at_the_quantile() {
        let problem = shop(Demand::Gamma { mean: 9.0, sd: 6.0 }, 9.0).build().unwrap();
        let (curve, mut secant, mut quantity) = (Curve::all(&problem)[0], Secant::default(), 500.0);
        for price in [2.0, 2.1, 2.11, 2.11, 2.11, 2.11, 2.11] {
            secant.move_to(&curve, quantity, price);
            quantity -= (secant.slope + price) / secant.bend;
        }
        assert!((quantity - curve.demand_at(2.11)).abs() < 1e-9);
    }

    #[test]
    fn the_curvature_from_a_price_that_ran_away_does_not_last() {
        let problem = shop(Demand::Gamma { mean: 9.0, sd: 6.0 }, 9.0).build().unwrap();
        let (curve, mut secant) = (Curve::all(&problem)[0], Secant::default());
        secant.move_to(&curve, 5.0, 1e12);
        let distance = secant.move_to(&curve, 5.0, 2.0);
        assert!((distance - (5.0 - curve.demand_at(2.0))).abs() < 1e-9);
    }
}
