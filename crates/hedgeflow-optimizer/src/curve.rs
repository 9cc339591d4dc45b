//! A destination's expected cost, as a convex function of what it receives.

use hedgeflow_model::{Distribution, Marginal, Problem};
use hedgeflow_network::ConvexCost;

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
pub(crate) fn whole_part(limit: f64) -> f64 {
    (limit + (4.0 * f64::EPSILON * limit.abs()).clamp(1e-9, 0.25)).floor()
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
            0.2 * self.marginal.mean().max(self.on_hand)
        }
    }

    /// The slope just above `delivered`, of the curve through the real numbers.
    pub fn real_slope(&self, delivered: f64) -> f64 {
        (self.short + self.over) * self.marginal.cdf((self.on_hand + delivered) * (1.0 + 1e-13))
            - self.short
            + self.tilt
    }
}

impl ConvexCost for Curve<'_> {
    fn cost(&self, delivered: f64) -> f64 {
        let level = self.on_hand + delivered;
        let loss = self.marginal.loss(level);
        self.short * loss
            + self.over * (loss + (level - self.marginal.mean()))
            + self.tilt * delivered
    }

    fn slope(&self, delivered: f64) -> f64 {
        if !self.is_whole {
            return self.real_slope(delivered);
        }
        let level = self.on_hand + delivered.floor();
        (self.short + self.over)
            * (self.marginal.loss(level + 1.0) - self.marginal.loss(level)).clamp(-1.0, 0.0)
            + self.over
            + self.tilt
    }

    /// The newsvendor's quantile.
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
