//! The one rule by which a cost and a bound become a gap:
//!
//! ```text
//! gap = (cost − bound) / max(|cost|, worth of the goods moved / 1000)
//! ```

/// A cost below this share of the goods' worth is too near 0 to measure a gap against: the
/// rounding of the prices alone would fill it.
const NEAR_ZERO: f64 = 1e-3;
/// A bound may pass the cost by this share of the cost or of the goods' worth. A plan may miss its
/// limits by a billionth, and an LP back end's prices are good to about this.
const ROUNDING: f64 = 1e-8;

/// Why a plan has no proof.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its variant")]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Unproved {
    #[error("no finite lower bound was found")]
    NoBound,
    #[error("the lower bound is above the cost of a plan, so one of them is wrong")]
    BoundAboveCost,
    #[error("a destination's cost and its slope do not describe one convex curve")]
    WrongCurve,
}

/// What a gap is a share of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct GapScale {
    worth: f64,
}

impl GapScale {
    /// For a plan that moves goods of about this worth: their quantity times a typical price.
    pub fn new(worth: f64) -> Self {
        Self { worth }
    }

    /// The size of `cost`; or a thousandth of the worth, if that is more.
    pub fn divisor(self, cost: f64) -> f64 {
        cost.abs().max(NEAR_ZERO * self.worth)
    }

    /// How far `bound` lies below `cost`, as a share of the [`divisor`](Self::divisor). A bound that
    /// is not finite, or is above the cost by more than rounding, proves nothing.
    pub fn gap(self, cost: f64, bound: f64) -> Result<f64, Unproved> {
        let slack = cost - bound;
        if !slack.is_finite() || !self.worth.is_finite() {
            Err(Unproved::NoBound)
        } else if slack > 0.0 {
            Some(slack / self.divisor(cost)).filter(|gap| gap.is_finite()).ok_or(Unproved::NoBound)
        } else if -slack <= ROUNDING * cost.abs().max(self.worth) {
            Ok(0.0)
        } else {
            Err(Unproved::BoundAboveCost)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_is_a_share_of_the_cost_unless_that_is_near_0() {
        let scale = GapScale::new(4000.0);
        assert_eq!(scale.gap(200.0, 150.0), Ok(0.25));
        assert_eq!(scale.gap(-200.0, -250.0), Ok(0.25));
        assert_eq!(scale.gap(0.0, -1.0), Ok(0.25));
        assert_eq!(GapScale::new(0.0).gap(0.0, 0.0), Ok(0.0));
    }

    #[test]
    fn what_is_not_finite_proves_nothing() {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            for (worth, cost, bound) in
                [(1.0, 1.0, bad), (1.0, bad, 1.0), (1.0, bad, bad), (bad, 2.0, 1.0)]
            {
                assert_eq!(GapScale::new(worth).gap(cost, bound), Err(Unproved::NoBound));
            }
        }
        assert_eq!(GapScale::new(0.0).gap(0.0, -1.0), Err(Unproved::NoBound));
    }

    #[test]
    fn a_bound_may_pass_the_cost_by_rounding_alone() {
        for size in [1e-12, 1.0, 1e12] {
            let scale = GapScale::new(size);
            assert_eq!(scale.gap(size, size * (1.0 + 1e-12)), Ok(0.0));
            assert_eq!(scale.gap(size, size * (1.0 + 1e-7)), Err(Unproved::BoundAboveCost));
            assert_eq!(scale.gap(0.0, size * 1e-7), Err(Unproved::BoundAboveCost));
        }
    }
}
