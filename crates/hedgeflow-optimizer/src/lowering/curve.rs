//! A destination's expected cost, as a convex function of what it receives.
//!
//! With `u` the level and `F` the cdf of demand, its slope is `(short + over) · F(u) − short + tilt`.
//! So at a price it wants the newsvendor's quantile, `F⁻¹((short − tilt − price) / (short + over))`.

use hedgeflow_model::{Distribution, Marginal, Problem};
use hedgeflow_network::ConvexCost;

/// A limit this near a whole number is that number, as one typed or summed in decimals would be.
const NEARLY_WHOLE: f64 = 1e-9;
/// A level within this share of a demand has reached it, whatever adding the stock on hand rounded.
const REACHED: f64 = 1e-13;
/// Fixed demand has no spread, so this share of its size stands in.
const FIXED_WIDTH: f64 = 0.2;

/// `short · E(b − u)⁺ + over · E(u − b)⁺ + tilt · delivered`, where `u` is the level and `b` the demand.
#[derive(Clone, Copy)]
pub(crate) struct Curve<'a> {
    pub marginal: &'a Marginal,
    pub on_hand: f64,
    pub short: f64,
    pub over: f64,
    pub tilt: f64,
    pub range: (f64, f64),
    /// Whether only whole numbers can arrive. The curve is then straight between them.
    pub is_whole: bool,
}

/// The largest whole number not above `limit`, where 2.9999999999999996 counts as 3.
fn whole_part(limit: f64) -> f64 {
    (limit + (4.0 * f64::EPSILON * limit.abs()).clamp(NEARLY_WHOLE, 0.25)).floor()
}

/// How much of a stock or capacity can be used.
pub(super) fn usable(problem: &Problem, limit: f64) -> f64 {
    if problem.whole_units() { whole_part(limit) } else { limit }
}

/// The part of a range that can arrive.
fn reachable((least, most): (f64, f64), is_whole: bool) -> (f64, f64) {
    if is_whole { (0.0 - whole_part(-least), whole_part(most)) } else { (least, most) }
}

impl<'a> Curve<'a> {
    /// The true curves if the matrices are diagonal, and otherwise those of their diagonals.
    pub fn all(problem: &'a Problem) -> Vec<Self> {
        let curve = |(j, marginal)| {
            let gains = problem
                .lanes()
                .gains()
                .map_or(&[][..], |gains| &gains[problem.lanes().reaching(j)]);
            let is_whole = problem.whole_units() && gains.iter().all(|gain| gain.fract() == 0.0);
            let (short, over) = problem.unit_costs(j);
            Self {
                marginal,
                on_hand: problem.destinations()[j].on_hand,
                short,
                over,
                tilt: 0.0,
                range: reachable(problem.delivery_range(j), is_whole),
                is_whole,
            }
        };
        problem.marginals().iter().enumerate().map(curve).collect()
    }

    /// Narrows the range, but never to nothing: rounding can leave a plan's delivery just outside it.
    pub fn within(self, limits: (f64, f64)) -> Self {
        let (least, most) = reachable(limits, self.is_whole);
        let most = most.min(self.range.1).max(self.range.0);
        Self { range: (least.max(self.range.0).min(most), most), ..self }
    }

    /// A length over which the slope changes, for sizing steps.
    pub fn width(&self) -> f64 {
        if self.marginal.sd() > 0.0 {
            self.marginal.sd()
        } else {
            FIXED_WIDTH * self.marginal.mean().max(self.on_hand)
        }
    }

    /// The cost on the curve through the real numbers.
    pub fn real_cost(&self, delivered: f64) -> f64 {
        let level = self.on_hand + delivered;
        let loss = self.marginal.loss(level);
        self.short * loss
            + self.over * (loss + (level - self.marginal.mean()))
            + self.tilt * delivered
    }

    /// The slope of that curve just above `delivered`.
    pub fn real_slope(&self, delivered: f64) -> f64 {
        let covered = self.marginal.cdf((self.on_hand + delivered) * (1.0 + REACHED));
        // Past all demand, a steep `short` must not round `over` away.
        let slope = if covered == 1.0 {
            self.over
        } else {
            (self.short + self.over) * covered - self.short
        };
        slope + self.tilt
    }

    /// How much of the next unit above `level` demand takes, on average.
    fn chance_of_use(&self, level: f64) -> f64 {
        let demand = self.marginal;
        if !demand.is_count() {
            return (demand.loss(level) - demand.loss(level + 1.0)).clamp(0.0, 1.0);
        }
        // The loss of a large count is too rough to take differences of.
        let part = level - level.floor();
        1.0 - (1.0 - part) * demand.cdf(level) - part * demand.cdf(level + 1.0)
    }

    /// A unit on hand is worth a unit delivered; or more where deliveries are capped, since it does
    /// not count against the cap.
    pub fn on_hand_price(&self, delivered: f64, delivery_price: Option<f64>) -> Option<f64> {
        let is_capped = delivered >= self.range.1 * (1.0 - 1e-9);
        delivery_price
            .into_iter()
            .chain(is_capped.then(|| 0.0 - self.slope(delivered * (1.0 + 1e-12))))
            .reduce(f64::max)
    }
}

impl ConvexCost for Curve<'_> {
    fn cost(&self, delivered: f64) -> f64 {
        if !self.is_whole || delivered == delivered.floor() {
            return self.real_cost(delivered);
        }
        let [below, above] =
            [delivered.floor(), delivered.ceil()].map(|whole| self.real_cost(whole));
        below + (delivered - delivered.floor()) * (above - below)
    }

    fn slope(&self, delivered: f64) -> f64 {
        if !self.is_whole {
            return self.real_slope(delivered);
        }
        (self.short + self.over) * -self.chance_of_use(self.on_hand + delivered.floor())
            + self.over
            + self.tilt
    }

    #[inline]
    fn demand_at(&self, price: f64) -> f64 {
        let (gain, kink) = (self.short - self.tilt - price, self.short + self.over);
        // Tested without `short`, which may be large enough to round the price away.
        if gain <= 0.0 || price + self.tilt + self.over < 0.0 {
            return if gain <= 0.0 { 0.0 } else { f64::INFINITY };
        }
        let best =
            self.marginal.quantile((gain / kink).min(1.0 - f64::EPSILON / 2.0)) - self.on_hand;
        if self.is_whole && best.is_finite() && best != best.floor() {
            best.floor() + f64::from(self.slope(best) + price < 0.0)
        } else {
            best
        }
    }

    fn range(&self) -> (f64, f64) {
        self.range
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::shop;
    use hedgeflow_model::Demand;

    fn problems() -> impl Iterator<Item = Problem> {
        let uneven = Demand::Discrete { values: vec![4.5, 20.25], probabilities: vec![0.4, 0.6] };
        let demands = [
            uneven,
            Demand::Normal { mean: 20.0, sd: 3.0 },
            Demand::Gamma { mean: 9.0, sd: 6.0 },
            Demand::Poisson { mean: 7.0 },
        ];
        demands.into_iter().flat_map(|demand| {
            [false, true]
                .map(|is_whole| shop(demand.clone(), 9.0).whole_units(is_whole).build().unwrap())
        })
    }

    #[test]
    fn the_slope_is_the_difference_of_the_cost() {
        for problem in problems() {
            let curve = Curve { on_hand: 1.5, tilt: 0.3, ..Curve::all(&problem)[0] };
            for delivered in (0..120).map(|quarters| f64::from(quarters) / 4.0) {
                let difference = (curve.cost(delivered + 1e-6) - curve.cost(delivered)) / 1e-6;
                assert!(
                    (curve.slope(delivered) - difference).abs() < 1e-5,
                    "{:?} at {delivered}",
                    curve.marginal
                );
            }
        }
    }

    #[test]
    fn no_point_of_a_grid_beats_the_demand_at_a_price() {
        for problem in problems() {
            let curve = Curve { on_hand: 1.5, tilt: 0.3, ..Curve::all(&problem)[0] };
            for price in (-1..12).map(f64::from) {
                let (total, best) =
                    (|q: f64| curve.cost(q) + price * q, curve.demand_at(price).max(0.0));
                assert!((0..4000).all(|k| total(best) <= total(f64::from(k) / 100.0) + 1e-12));
                assert!(!curve.is_whole || best.fract() == 0.0);
            }
        }
    }

    #[test]
    fn a_steep_shortage_cost_leaves_the_slope_past_all_demand() {
        let problem = shop(Demand::Fixed(10.0), 1e18).build().unwrap();
        assert_eq!(Curve::all(&problem)[0].slope(10.0), 1.0);
    }
}
