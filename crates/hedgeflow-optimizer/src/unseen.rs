//! What a sample may have missed: the allowance that widens a sampled cost's interval.
//!
//! Replications agree about an event that none of them met. By the rule of three, one as likely as three
//! scenarios is missed 5% of the time. Only the cost beyond the control variate is sampled, and for each unit
//! short or over that is at most `d`, the control's distance from the furthest of the [`Ties`]' rates. So a side can hide
//!
//! ```text
//! a = d · E[ the units short or over, in the worst 3 scenarios' worth of its demand ]
//! ```
//!
//! The sides' errors are added as `√(Σᵢⱼ |correlation_ij| · a_i · a_j)`.

use hedgeflow_model::{Distribution, Marginal, Problem, Sample, Slopes};

use crate::lowering::Ties;

/// `−ln 0.05`
pub(crate) const MISSED: f64 = 3.0;

/// For this many replications like `sample`, at these levels and with these controls.
pub(crate) fn cost(
    problem: &Problem,
    levels: &[f64],
    controls: &[Slopes],
    sample: &Sample,
    replications: usize,
) -> f64 {
    let (weights, mut hidden) = (sample.tail_weights(), vec![0.0; levels.len()]);
    for (side, ties) in Ties::both(problem).iter().flatten().enumerate() {
        // Ties too strong to bound are taken to double a price, or to cancel it.
        let scaled = |factor: f64| ties.prices.iter().map(|price| factor * price.abs()).collect();
        let least: Vec<f64> = ties.least_rates().unwrap_or_else(|| scaled(-2.0));
        let most: Vec<f64> = ties.greatest_rates().unwrap_or_else(|| scaled(2.0));
        for (j, hidden) in hidden.iter_mut().enumerate() {
            let control = <[f64; 2]>::from(controls[j])[side];
            let chance = MISSED * weights[j][side] / replications as f64;
            *hidden += (most[j] - control).max(control - least[j])
                * worst(&problem.marginals()[j], levels[j], ties.sign, chance);
        }
    }
    let mut square = 0.0;
    match problem.correlation() {
        Some(all) => {
            all.for_each_entry(|i, j, value| square += value.abs() * hidden[i] * hidden[j])
        }
        None => square = hidden.iter().map(|own| own * own).sum(),
    }
    square.sqrt()
}

/// The mean of `max(0, sign · (demand − level))`, counting only the outcomes of this `chance` in which it is largest.
fn worst(demand: &Marginal, level: f64, sign: f64, chance: f64) -> f64 {
    let edge = if sign > 0.0 { demand.upper_quantile(chance) } else { demand.quantile(chance) };
    let beyond = |at: f64| if sign > 0.0 { demand.loss(at) } else { demand.excess(at) };
    if sign * (edge - level) > 0.0 {
        beyond(edge) + chance * (edge - level).abs()
    } else {
        beyond(level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use hedgeflow_model::Demand;

    /// The top tenth of 0 to 100 has a mean of 95, and the bottom tenth one of 5.
    #[test]
    fn the_worst_outcomes_of_a_uniform_demand() {
        let demand = Marginal::new(&Demand::Uniform { min: 0.0, max: 100.0 }).unwrap();
        for (level, sign, mean) in [(60.0, 1.0, 3.5), (60.0, -1.0, 5.5), (96.0, 1.0, 0.08)] {
            assert!((worst(&demand, level, sign, 0.1) - mean).abs() < 1e-12);
        }
    }
}
