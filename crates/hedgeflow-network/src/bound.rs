//! The proof: a lower bound from any prices, by weak duality. It trusts nothing from the solver.
//!
//! Charge each lane for what it takes from its source and credit it for what it brings to its
//! destination, at the given prices. Every plan's cost is then a sum of terms that each depend on
//! one source, lane or destination, and no plan can cost less than the sum of their minima.

use rayon::prelude::*;

use crate::{ConvexCost, Network};

pub(crate) fn lower_bound<C: ConvexCost>(
    network: &Network<C>,
    source_prices: &[f64],
    destination_prices: &[f64],
) -> f64 {
    let Network { sources, lanes, destinations } = *network;
    let all_stock: f64 = sources.iter().map(|source| source.stock).sum();
    let source_term = |(source, price): (&crate::Source, &f64)| {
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
        let delivered = destinations[j].demand_at(price).min(most).min(all_stock).max(least);
        lane_terms + destinations[j].cost(delivered) + price * delivered
    };
    let terms: Vec<f64> =
        (0..destinations.len()).into_par_iter().with_min_len(1024).map(destination_term).collect();
    sources.iter().zip(source_prices).map(source_term).sum::<f64>() + terms.iter().sum::<f64>()
}

/// The least of `start` and every `costs[i] + prices[i]`, in eight runs that can share a vector.
fn least_sum(costs: &[f64], prices: &[f64], start: f64) -> f64 {
    let least = |a: f64, b: f64| if b < a { b } else { a };
    let ((costs, last_costs), (prices, last_prices)) =
        (costs.as_chunks::<8>(), prices.as_chunks::<8>());
    let runs = costs.iter().zip(prices).fold([start; 8], |runs, (costs, prices)| {
        std::array::from_fn(|k| least(runs[k], costs[k] + prices[k]))
    });
    last_costs
        .iter()
        .zip(last_prices)
        .map(|(cost, price)| cost + price)
        .chain(runs)
        .fold(start, least)
}
