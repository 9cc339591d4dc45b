//! A lower bound from any prices, by weak duality. It trusts nothing from the solver.
//!
//! Charge each lane for what it takes from its source, at the price `p`, and credit it for what it
//! brings to its destination, at the price `π`. Every plan's cost is then a sum of terms that each
//! depend on one source, lane or destination, and no plan can cost less than the sum of their minima:
//!
//! ```text
//! Σᵢ stockᵢ · min(−pᵢ, leftover costᵢ) + Σᵢⱼ capacityᵢⱼ · min(0, costᵢⱼ + pᵢ − πⱼ) + Σⱼ min over q of [ fⱼ(q) + πⱼ q ]
//! ```
//!
//! A source that must ship everything has `−pᵢ` alone.

use rayon::prelude::*;

use super::floor::{Floor, floor};
use crate::problem::{ConvexCost, Network, Source};
use crate::vectors::smaller;

/// Fewer destinations than this are not worth a thread.
const DESTINATIONS_PER_TASK: usize = 256;

/// For the price of each source, and then of each destination.
pub(super) fn lower_bound<C: ConvexCost>(network: &Network<C>, prices: &[f64]) -> Floor {
    // The minima below would pass over a NaN.
    if !prices.iter().all(|price| price.is_finite()) {
        return Floor { height: f64::NAN, dip: 0.0 };
    }
    let (source_prices, destination_prices) = prices.split_at(network.sources.len());
    let Network { sources, lanes, destinations } = *network;
    let all_stock: f64 = sources.iter().map(|source| source.stock).sum();
    let source_term = |(source, price): (&Source, &f64)| {
        let all_shipped = -price * source.stock;
        if source.ships_all {
            all_shipped
        } else {
            all_shipped.min(source.leftover_cost * source.stock)
        }
    };
    let destination_term = |j: usize| {
        let (costs, from) = (&lanes.costs[lanes.of(j)], &lanes.sources[lanes.of(j)]);
        let offers = || {
            lanes
                .of(j)
                .zip(costs.iter().zip(from))
                .map(|(lane, (cost, &i))| (lanes.capacity(lane), cost + source_prices[i as usize]))
        };
        // A price above the offer of a lane with no limit would make that lane's term −∞.
        let mut price = destination_prices[j];
        let mut lane_terms = 0.0;
        if lanes.has_capacities() {
            price = offers()
                .filter(|(capacity, _)| capacity.is_infinite())
                .fold(price, |price, (_, offer)| price.min(offer));
            lane_terms = offers()
                .filter(|&(_, offer)| offer < price)
                .map(|(capacity, offer)| capacity * (offer - price))
                .sum();
        } else if costs.len() == sources.len() {
            price = least_sum(costs, source_prices, price);
        } else {
            price =
                offers().fold(price, |price, (_, offer)| if offer < price { offer } else { price });
        }
        let (least, most) = destinations[j].range();
        let own = floor(&destinations[j], price, (least, most.min(all_stock).max(least)));
        Floor { height: lane_terms + own.height, ..own }
    };
    let tasks = (0..destinations.len()).into_par_iter().with_min_len(DESTINATIONS_PER_TASK);
    let terms: Vec<Floor> = tasks.map(destination_term).collect();
    Floor {
        height: sources.iter().zip(source_prices).map(source_term).sum::<f64>()
            + terms.iter().map(|term| term.height).sum::<f64>(),
        dip: terms.iter().map(|term| term.dip).sum(),
    }
}

/// The least of `start` and every `costs[i] + prices[i]`, in eight runs that can share a vector.
fn least_sum(costs: &[f64], prices: &[f64], start: f64) -> f64 {
    let ((costs, last_costs), (prices, last_prices)) =
        (costs.as_chunks::<8>(), prices.as_chunks::<8>());
    let runs = costs.iter().zip(prices).fold([start; 8], |runs, (costs, prices)| {
        std::array::from_fn(|k| smaller(costs[k] + prices[k], runs[k]))
    });
    last_costs
        .iter()
        .zip(last_prices)
        .map(|(cost, price)| cost + price)
        .chain(runs)
        .fold(start, smaller)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Instance, numbers};

    #[test]
    fn least_sum_matches_a_plain_loop() {
        let mut draw = numbers(1);
        for length in 0..40 {
            let [costs, prices]: [Vec<f64>; 2] =
                [(); 2].map(|()| (0..length).map(|_| draw()).collect());
            let plain =
                costs.iter().zip(&prices).map(|(cost, price)| cost + price).fold(0.4, f64::min);
            assert_eq!(least_sum(&costs, &prices, 0.4), plain);
        }
    }

    /// At prices that leave no lane without a limit below its destination's, the formula applies as it stands.
    #[test]
    fn the_bound_matches_its_formula() {
        for seed in 0..30 {
            let (Instance { sources, lanes, curves }, mut draw) =
                (Instance::random(9, 6, seed), numbers(seed));
            let highest = if lanes.has_capacities() { 9.0 } else { 0.5 };
            let prices: Vec<f64> = (0..15)
                .map(|node| if node < 9 { draw() - 0.5 } else { highest * draw() })
                .collect();
            let mut plain: f64 =
                sources.iter().zip(&prices).map(|(source, p)| source.stock * (-p).min(0.0)).sum();
            for lane in (0..lanes.costs.len())
                .map(|lane| lanes.get(lane))
                .filter(|_| lanes.has_capacities())
            {
                plain +=
                    lane.capacity * (lane.cost + prices[lane.from] - prices[9 + lane.to]).min(0.0);
            }
            for (curve, &price) in curves.iter().zip(&prices[9..]) {
                let best = curve.demand_at(price).max(0.0);
                plain += curve.cost(best) + price * best;
            }
            let found =
                lower_bound(&Network::new(&sources, &lanes, &curves).unwrap(), &prices).height;
            assert!((found - plain).abs() < 1e-9, "{found}, not {plain}");
        }
    }
}
