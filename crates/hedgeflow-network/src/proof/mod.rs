//! The last phase: from the prices to a proof that no plan is cheaper, or to the reason that there is none.

mod bound;
mod floor;
mod gap;

use crate::problem::{ConvexCost, Market, median};
pub use gap::{GapScale, Unproved};

/// A gap this small is the rounding of the prices, and no other prices are tried.
const CLOSED: f64 = 1e-11;
/// Curves may dip below their tangents by this share of the cost, as the far tail of a distribution
/// does by rounding. That only widens the gap. Any more, and they are not the curves that they claim.
const ROUGHNESS: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Proof {
    pub lower_bound: f64,
    pub gap: f64,
}

/// For a plan that has this cost and makes these deliveries, and any price for each node.
#[inline(never)]
pub(crate) fn prove(
    market: &Market,
    cost: f64,
    delivered: &[f64],
    prices: &[f64],
) -> Result<Proof, Unproved> {
    let scale = GapScale::new(worth(market, delivered, &prices[market.graph.destinations()]));
    let attempt = |prices: &[f64]| {
        let bound = bound::lower_bound(market, prices);
        if bound.dip > ROUGHNESS * scale.divisor(cost) {
            return Err(Unproved::WrongCurve);
        }
        Ok(Proof { lower_bound: bound.height, gap: scale.gap(cost, bound.height)? })
    };
    let mut best = attempt(prices);
    let is_open = match best {
        Ok(proof) => proof.gap > CLOSED,
        Err(cause) => cause == Unproved::NoBound && prices.iter().all(|price| price.is_finite()),
    };
    if is_open {
        // A price a hair too low can leave a destination wanting all the stock there is, or fall without
        // end round a free cycle that loses goods.
        let lift = 2.0 * prices.iter().fold(0.0, |most, &price| market.blur(price).max(most));
        let lifted: Vec<f64> = prices.iter().map(|price| price + lift).collect();
        // Where the cost is 0, nothing but prices of exactly 0 will prove it.
        let zeroed = prices
            .iter()
            .map(|&price| if price.abs() <= 2.0 * lift { 0.0 } else { price })
            .collect();
        for prices in [lifted, zeroed] {
            best = match attempt(&prices) {
                Ok(other) if best.is_ok_and(|best| best.lower_bound >= other.lower_bound) => best,
                Err(Unproved::NoBound) => best,
                other => Ok(other?),
            };
        }
    }
    best
}

/// The goods delivered, each at its own price plus a typical one. At least one unit counts, or all
/// the stock if that is less.
fn worth(market: &Market, delivered: &[f64], prices: &[f64]) -> f64 {
    let stock = market.goods;
    let typical = market.freight.or_else(|| typical_slope(market, stock)).unwrap_or(market.scale);
    let each = prices.iter().zip(delivered);
    let moved: f64 = each.map(|(price, quantity)| (price.abs() + typical) * quantity.abs()).sum();
    moved.max(typical * stock.min(1.0))
}

/// Stands in for the freight where lanes are free. It takes the gentler end of each curve, since a
/// steep one would shrink every gap. Where no place gains by shipping, the market's ranges may lie
/// wholly in a level tail, so it takes the slopes with all the stock delivered.
fn typical_slope(market: &Market, stock: f64) -> Option<f64> {
    let curves = || market.destinations.iter().copied().zip(&market.ranges[market.sources.len()..]);
    let stock_may_stay =
        market.sources.iter().all(|source| !source.ships_all && source.leftover_cost <= 0.0);
    if stock_may_stay && curves().all(|(cost, range)| cost.slope(range.0) >= 0.0) {
        let fullest =
            |cost: &dyn ConvexCost, least: f64| cost.slope(cost.range().1.min(stock).max(least));
        return median(curves().map(|(cost, range)| fullest(cost, range.0)));
    }
    let gentler = |(cost, range): (&dyn ConvexCost, &(f64, f64))| {
        median([range.0, range.1].map(|end| cost.slope(end)).into_iter())
    };
    median(curves().filter_map(gentler))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{FixedDemand, Lane, Lanes, Network, Source};

    /// Ten units at 2 each, offered with this cost and these prices.
    fn proof(cost: f64, prices: [f64; 2]) -> Result<Proof, Unproved> {
        let (sources, lanes) =
            ([Source::new(30.0)], Lanes::new(1, 1, [Lane::new(0, 0, 2.0)]).unwrap());
        let network = Network::new(&sources, &lanes, &[FixedDemand(10.0)]).unwrap();
        prove(&Market::new(&network).unwrap(), cost, &[10.0], &prices)
    }

    #[test]
    fn poor_prices_leave_a_gap() {
        assert_eq!(proof(20.0, [0.0, 2.0]), Ok(Proof { lower_bound: 20.0, gap: 0.0 }));
        assert!((proof(20.0, [0.0, 1.0]).unwrap().gap - 0.5).abs() < 1e-9);
    }

    #[test]
    fn a_price_or_cost_that_is_not_finite_proves_nothing() {
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            for (cost, prices) in [(20.0, [bad, 2.0]), (20.0, [0.0, bad]), (bad, [0.0, 2.0])] {
                assert_eq!(proof(cost, prices), Err(Unproved::NoBound));
            }
        }
    }

    /// Stock that must go is lost for nothing between two stores, so its true price is 0.
    #[test]
    fn a_price_a_hair_below_0_on_a_free_cycle_that_loses_goods_still_proves() {
        let lanes = [Lane::new(0, 0, 1.0), Lane::new(1, 1, 0.0).gain(0.5), Lane::new(2, 0, 0.0)];
        let (sources, lanes) =
            ([Source::new(8.0).ship_all_stock(true)], Lanes::linking(1, 2, lanes).unwrap());
        let network = Network::new(&sources, &lanes, &[FixedDemand(0.0); 2]).unwrap();
        let proof = prove(&Market::new(&network).unwrap(), 8.0, &[0.0; 2], &[-1.0, -1e-17, -1e-17]);
        assert!(proof.unwrap().gap < 1e-11);
    }

    #[test]
    fn a_cost_below_its_bound_proves_nothing() {
        assert_eq!(proof(19.999, [0.0, 2.0]), Err(Unproved::BoundAboveCost));
    }
}
