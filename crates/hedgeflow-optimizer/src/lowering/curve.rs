//! A destination's expected cost, as a convex function of what it receives.
//!
//! With `u` the level and `F` the cdf of demand, its slope is `(short + over) · F(u) − short + tilt`.
//! So at a price it wants the newsvendor's quantile, `F⁻¹((short − tilt − price) / (short + over))`.

use hedgeflow_model::{Distribution, Marginal, Problem, Site};
use hedgeflow_network::ConvexCost;

/// A limit this near a whole number is that number, as one typed or summed in decimals would be.
const NEARLY_WHOLE: f64 = 1e-9;
/// A level within this share of a demand has reached it, whatever adding the stock on hand rounded.
const REACHED: f64 = 1e-13;
/// A chance below this is worked out from its own end, or a steep cost would magnify the rounding of 1 less it.
const TAIL: f64 = 1e-4;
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
    /// What all deliveries are multiples of, if anything. The curve is straight between them.
    pub pack: Option<f64>,
}

/// The largest multiple of `pack` not above `limit`, where 2.9999999999999996 counts as 3.
fn whole_part(limit: f64, pack: f64) -> f64 {
    let packs = limit / pack;
    (packs + (4.0 * f64::EPSILON * packs.abs()).clamp(NEARLY_WHOLE, 0.25)).floor() * pack
}

/// What this many packs hold, as a person would write it: three of 0.1 are 0.3.
pub(crate) fn in_packs(count: f64, pack: f64) -> f64 {
    let units = count * pack;
    if pack.fract() == 0.0 { units } else { format!("{units:.14e}").parse().unwrap_or(units) }
}

/// How much of a capacity or throughput can be used.
pub(crate) fn usable(problem: &Problem, limit: f64) -> f64 {
    problem.pack().map_or(limit, |pack| whole_part(limit, pack))
}

/// What all arrivals at a place are multiples of, if anything.
fn pack_at(problem: &Problem, site: Site) -> Option<f64> {
    let lanes = problem.lanes();
    let gains = lanes.gains().map_or(&[][..], |gains| &gains[lanes.ending_at(site)]);
    problem.pack().filter(|_| gains.iter().all(|gain| gain.fract() == 0.0))
}

/// How much of a source's stock can be used. Part of a pack can be, if parts arrive to fill it.
pub(crate) fn usable_stock(problem: &Problem, i: usize) -> f64 {
    let stock = problem.sources()[i].stock;
    pack_at(problem, Site::Source(i)).map_or(stock, |pack| whole_part(stock, pack))
}

/// The part of a range that can arrive.
fn reachable((least, most): (f64, f64), pack: Option<f64>) -> (f64, f64) {
    pack.map_or((least, most), |pack| (0.0 - whole_part(-least, pack), whole_part(most, pack)))
}

impl<'a> Curve<'a> {
    /// The true curves if the matrices are diagonal, and otherwise those of their diagonals.
    pub fn all(problem: &'a Problem) -> Vec<Self> {
        let curve = |(j, marginal)| {
            let ((short, over), pack) =
                (problem.unit_costs(j), pack_at(problem, Site::Destination(j)));
            Self {
                marginal,
                on_hand: problem.destinations()[j].on_hand,
                short,
                over,
                tilt: 0.0,
                range: reachable(problem.delivery_range(j), pack),
                pack,
            }
        };
        problem.marginals().iter().enumerate().map(curve).collect()
    }

    /// Narrows the range, but never to nothing: rounding can leave a plan's delivery just outside it.
    pub fn within(self, limits: (f64, f64)) -> Self {
        let (least, most) = reachable(limits, self.pack);
        let most = most.min(self.range.1).max(self.range.0);
        Self { range: (least.max(self.range.0).min(most), most), ..self }
    }

    /// The largest delivery that can be made up to this one.
    pub fn floor(&self, delivered: f64) -> f64 {
        match self.pack {
            None => delivered,
            Some(1.0) => delivered.floor(),
            // A multiple of 0.1, divided by it, can round to just under its count.
            Some(pack) => {
                (delivered / pack + 4.0 * f64::EPSILON * (delivered / pack).abs()).floor() * pack
            }
        }
    }

    /// The smallest delivery that can be made from this one up.
    pub fn ceil(&self, delivered: f64) -> f64 {
        0.0 - self.floor(-delivered)
    }

    /// A length over which the slope changes, for sizing steps.
    pub fn width(&self) -> f64 {
        if self.marginal.sd() > 0.0 {
            self.marginal.sd()
        } else {
            FIXED_WIDTH * self.marginal.mean().max(self.on_hand)
        }
    }

    /// The level, moved a hair to one `side` (−1 or 1) of any demand that it meets.
    pub fn nudged(&self, delivered: f64, side: f64) -> f64 {
        let level = self.on_hand + delivered;
        level + side * 1e-9 * (level + self.width()).max(1e-200)
    }

    /// The cost on the curve through the real numbers.
    pub fn real_cost(&self, delivered: f64) -> f64 {
        let (loss, excess) = self.marginal.loss_and_excess(self.on_hand + delivered);
        self.short * loss + self.over * excess + self.tilt * delivered
    }

    /// The slope of that curve just above `delivered`.
    pub fn real_slope(&self, delivered: f64) -> f64 {
        let (level, kink) = ((self.on_hand + delivered) * (1.0 + REACHED), self.short + self.over);
        let slope = match self.marginal.cdf(level) {
            covered if covered > 1.0 - TAIL => self.over - kink * self.marginal.survival(level),
            covered => kink * covered - self.short,
        };
        slope + self.tilt
    }

    /// The share of the next pack above `level` that demand takes on average, or with `is_left` that it leaves.
    fn share_of_pack(&self, level: f64, pack: f64, is_left: bool) -> f64 {
        let demand = self.marginal;
        if !demand.is_count() || pack != 1.0 {
            let change = match is_left {
                true => demand.excess(level + pack) - demand.excess(level),
                false => demand.loss(level) - demand.loss(level + pack),
            };
            return (change / pack).clamp(0.0, 1.0);
        }
        // The loss of a large count is too rough to take differences of.
        let chance = |at: f64| if is_left { demand.cdf(at) } else { demand.survival(at) };
        let part = level - level.floor();
        (1.0 - part) * chance(level) + if part > 0.0 { part * chance(level + 1.0) } else { 0.0 }
    }

    /// A unit on hand is worth a unit delivered; or more where deliveries are capped, since it does
    /// not count against the cap.
    pub fn on_hand_price(&self, delivered: f64, delivery_price: Option<f64>) -> Option<f64> {
        let is_capped = delivered >= self.range.1 * (1.0 - 1e-9);
        delivery_price
            .into_iter()
            .chain(is_capped.then(|| 0.0 - self.slope(delivered + 1e-12 * delivered.abs())))
            .reduce(f64::max)
    }
}

impl ConvexCost for Curve<'_> {
    fn cost(&self, delivered: f64) -> f64 {
        let below = self.floor(delivered);
        let Some(pack) = self.pack.filter(|_| below != delivered) else {
            return self.real_cost(delivered);
        };
        let [low, high] = [below, below + pack].map(|end| self.real_cost(end));
        low + (delivered - below) / pack * (high - low)
    }

    fn slope(&self, delivered: f64) -> f64 {
        let Some(pack) = self.pack else { return self.real_slope(delivered) };
        let (level, kink) = (self.on_hand + self.floor(delivered), self.short + self.over);
        let slope = match self.share_of_pack(level, pack, false) {
            taken if taken > 1.0 - TAIL => {
                kink * self.share_of_pack(level, pack, true) - self.short
            }
            taken => self.over - kink * taken,
        };
        slope + self.tilt
    }

    #[inline]
    fn demand_at(&self, price: f64) -> f64 {
        let (gain, kink) = (self.short - self.tilt - price, self.short + self.over);
        // Tested without `short`, which may be large enough to round the price away.
        if gain <= 0.0 || price + self.tilt + self.over < 0.0 {
            return if gain <= 0.0 { self.range.0.min(0.0) } else { f64::INFINITY };
        }
        let level = match (price + self.tilt + self.over) / kink {
            0.0 => self.marginal.quantile(1.0 - f64::EPSILON / 2.0),
            chance if chance < TAIL => self.marginal.upper_quantile(chance),
            _ => self.marginal.quantile(gain / kink),
        };
        let best = level - self.on_hand;
        match self.floor(best) {
            below if below != best && best.is_finite() && self.slope(best) + price < 0.0 => {
                self.ceil(best)
            }
            below if best.is_finite() => below,
            _ => best,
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
            let packed =
                [1.0, 0.3, 6.0].map(|pack| shop(demand.clone(), 9.0).pack(pack).build().unwrap());
            packed.into_iter().chain([shop(demand, 9.0).build().unwrap()])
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
                assert!(curve.pack.is_none_or(|pack| best == (best / pack).round() * pack));
            }
        }
    }

    #[test]
    fn a_steep_shortage_cost_leaves_the_slope_past_all_demand() {
        let problem = shop(Demand::Fixed(10.0), 1e18).build().unwrap();
        assert_eq!(Curve::all(&problem)[0].slope(10.0), 1.0);
    }
}
