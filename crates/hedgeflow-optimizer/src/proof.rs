//! Where a cost and a bound become a gap. The rule is [`GapScale::gap`], which the network's own
//! proof uses too, and which refuses a bound that is not finite or is above the cost.

use hedgeflow_model::{Distribution, Problem, Products};
use hedgeflow_network::{GapScale, Unproved};

use crate::statistics::Figure;

/// How many destinations show what a unit typically costs.
const SAMPLED: usize = 32;
/// An estimate is never off by this many times its 95% margin.
const NOISE: f64 = 4.0;

/// How much a bound on the gap can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum GapKind {
    /// No plan is cheaper by more, up to rounding.
    Proved,
    /// With 95% confidence, no plan is cheaper by more.
    Statistical,
    /// The search finds no nearby plan cheaper by more, with a 95% margin for any sampling.
    Local,
}

/// A bound on how much cheaper another plan could be.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Gap {
    /// As a share of the objective; or, where that is near 0, of a thousandth of the goods' worth.
    pub relative: f64,
    /// What kind of bound it is.
    pub kind: GapKind,
}

/// An objective that no plan at all can beat.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LowerBound {
    /// The expected cost, unless the problem is averse to risk.
    pub value: f64,
    /// [`GapKind::Proved`] or [`GapKind::Statistical`]; never local.
    pub kind: GapKind,
}

impl LowerBound {
    pub(crate) fn proved(value: f64) -> Self {
        Self { value, kind: GapKind::Proved }
    }

    /// For two problems together.
    pub(crate) fn plus(self, other: Self) -> Self {
        let kind = if self.kind == GapKind::Proved { other.kind } else { self.kind };
        Self { value: self.value + other.value, kind }
    }
}

/// How far a plan's cost lies above a proved bound.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Proof {
    pub gap: f64,
    /// The same in money. Rounding can take it a hair below 0.
    pub slack: f64,
}

/// What the gaps of one problem are shares of.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Scale {
    worth: f64,
}

impl Scale {
    /// The goods are the demand that the stock on hand leaves open, and its spread. Their price is
    /// that of a typical destination's cheapest lane, since a steep shortage cost would shrink every gap.
    pub fn of(problem: &Problem) -> Self {
        let (lanes, n) = (problem.lanes(), problem.destinations().len());
        let sampled = || (0..n).step_by(n / SAMPLED + 1);
        let cheapest =
            |j| lanes.costs()[lanes.reaching(j)].iter().copied().fold(f64::INFINITY, f64::min);
        let price = median(sampled().map(cheapest))
            .or_else(|| median(sampled().flat_map(|j| <[f64; 2]>::from(problem.unit_costs(j)))));
        let open = (problem.marginals().iter().zip(problem.destinations())).map(
            |(demand, destination)| (demand.mean() - destination.on_hand).max(0.0) + demand.sd(),
        );
        let quantity = Some(open.sum::<f64>()).filter(|&quantity| quantity > 0.0);
        Self { worth: price.unwrap_or(1.0) * quantity.unwrap_or(1.0) }
    }

    /// For several products together.
    pub fn sum(each: &[Self]) -> Self {
        Self { worth: each.iter().map(|own| own.worth).sum() }
    }

    pub fn of_products(products: &Products) -> Self {
        Self { worth: products.products().iter().map(|own| Self::of(&own.problem).worth).sum() }
    }

    fn rule(self) -> GapScale {
        GapScale::new(self.worth)
    }

    pub fn prove(self, cost: f64, bound: Option<f64>) -> Result<Proof, Unproved> {
        let bound = bound.ok_or(Unproved::NoBound)?;
        Ok(Proof { gap: self.rule().gap(cost, bound)?, slack: cost - bound })
    }

    pub fn gap(self, kind: GapKind, cost: f64, bound: f64) -> Result<Gap, Unproved> {
        Ok(Gap { relative: self.rule().gap(cost, bound)?, kind })
    }

    /// The higher of a proved `floor` and the bound from a plan's `sampled_slack`. A floor may pass the plan's
    /// cost by rounding, or by the noise of its estimate; the cost is then the bound. Any more, and the proof has failed.
    pub fn lower_bound(
        self,
        cost: Figure,
        floor: Option<f64>,
        sampled_slack: Option<f64>,
    ) -> Result<Option<LowerBound>, Unproved> {
        let check = |floor: f64| self.prove(cost.value + NOISE * cost.margin(), Some(floor));
        floor.map(check).transpose()?;
        let proved = floor.map(|floor| LowerBound::proved(floor.min(cost.value)));
        let sampled = sampled_slack.map(|slack| LowerBound {
            value: cost.interval[0] - slack.max(0.0),
            kind: GapKind::Statistical,
        });
        Ok(sampled.into_iter().chain(proved).max_by(|a, b| a.value.total_cmp(&b.value)))
    }

    /// The bound that a gap stands for.
    pub fn bound(self, cost: f64, gap: Gap) -> f64 {
        cost - gap.relative * self.rule().divisor(cost)
    }

    /// An amount of money in the units of a gap, for telling when to stop. It claims nothing.
    pub fn share(self, amount: f64, cost: f64) -> f64 {
        amount / self.rule().divisor(cost)
    }
}

/// The median size of the values that are finite and not 0.
fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.map(f64::abs).filter(|size| size.is_normal()).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len().checked_sub(1)? / 2).copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::shop;
    use hedgeflow_model::Demand;

    #[test]
    fn only_a_finite_bound_below_the_cost_is_a_proof() {
        let scale = Scale::of(&shop(Demand::Fixed(10.0), 9.0).build().unwrap());
        assert_eq!(scale.prove(20.0, Some(15.0)), Ok(Proof { gap: 0.25, slack: 5.0 }));
        assert_eq!(scale.prove(20.0, Some(20.001)), Err(Unproved::BoundAboveCost));
        for bound in [None, Some(f64::NAN), Some(f64::INFINITY), Some(f64::NEG_INFINITY)] {
            assert_eq!(scale.prove(20.0, bound), Err(Unproved::NoBound));
        }
        assert!(scale.share(f64::NAN, 20.0).is_nan());
    }

    #[test]
    fn a_steep_shortage_cost_does_not_shrink_a_gap() {
        let scale = Scale::of(&shop(Demand::Fixed(10.0), 1e15).build().unwrap());
        let gap = scale.gap(GapKind::Proved, 20.0, 15.0).unwrap();
        assert_eq!((gap.relative, scale.bound(20.0, gap)), (0.25, 15.0));
    }
}
