//! How much the worst outcomes count.

use crate::{Invalid, Place, Scenarios};

/// The mean of fewer scenarios than this says more of those few than of the future.
const FEWEST_IN_TAIL: f64 = 10.0;
/// A tenth of 100 scenarios is 10, however that rounds.
const ROUNDING: f64 = 1e-9;

/// Asks for the least `(1 − weight) × mean + weight × CVaR` of the whole cost, where the CVaR is the mean of
/// its worst `1 − level`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(try_from = "crate::stored::StoredAversion"))]
pub struct RiskAversion {
    weight: f64,
    level: f64,
}

impl RiskAversion {
    /// The level where none is given: the worst 5%.
    pub const DEFAULT_LEVEL: f64 = 0.95;

    /// A weight is from 0 to 1. A level is above 0 and below 1.
    pub fn new(weight: f64, level: f64) -> Result<Self, Invalid> {
        let mut faults = Invalid::default();
        let field = "risk_aversion.weight";
        if faults.number(Place::Problem, field, weight) && !(0.0..=1.0).contains(&weight) {
            let message = format_args!(
                "{weight} is out of range; a weight is from 0, for the mean alone, to 1, for the worst outcomes alone"
            );
            faults.add(Place::Problem, field, message);
        }
        let field = "risk_aversion.level";
        if faults.number(Place::Problem, field, level) && (level <= 0.0 || level >= 1.0) {
            let message = format_args!(
                "{level} is out of range; a level is above 0 and below 1, such as 0.95 for the worst 5%"
            );
            faults.add(Place::Problem, field, message);
        }
        if faults.count() > 0 { Err(faults) } else { Ok(Self { weight, level }) }
    }

    /// The share of the objective that is the CVaR.
    pub fn weight(self) -> f64 {
        self.weight
    }

    /// The share of outcomes that the CVaR leaves out.
    pub fn level(self) -> f64 {
        self.level
    }

    /// The objective of a cost with this mean and this CVaR.
    pub fn objective(self, mean: f64, cvar: f64) -> f64 {
        (1.0 - self.weight) * mean + self.weight * cvar
    }
}

/// A warning, if too few of the scenarios lie in the tail. Unequal ones count as `1 / Σ probability²` equal ones.
pub(crate) fn thin_tail(scenarios: &Scenarios, level: f64) -> Option<String> {
    let all = scenarios.probabilities();
    let in_tail = (1.0 - level) / all.iter().map(|p| p * p).sum::<f64>();
    (in_tail < FEWEST_IN_TAIL - ROUNDING).then(|| {
        format!(
            "at level {level}, the tail holds only about {:.1} of the {} scenarios, so the CVaR rests on too few to say much of the future; give more scenarios, or a lower level",
            (10.0 * in_tail + ROUNDING).floor() / 10.0,
            all.len()
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_out_of_range_is_named() {
        let fields = |weight, level| match RiskAversion::new(weight, level) {
            Ok(_) => Vec::new(),
            Err(invalid) => invalid.faults().iter().map(|fault| fault.field).collect(),
        };
        assert!(fields(0.0, 0.01).is_empty() && fields(1.0, 0.999).is_empty());
        for (weight, level) in [(-0.1, 0.0), (1.1, 1.0), (50.0, 95.0), (f64::NAN, f64::NAN)] {
            assert_eq!(fields(weight, level), ["risk_aversion.weight", "risk_aversion.level"]);
        }
    }

    #[test]
    fn a_tail_of_fewer_than_ten_scenarios_is_thin() {
        let of = |weights: Vec<f64>| Scenarios::new(1, vec![0.0; weights.len()], weights);
        assert_eq!(thin_tail(&of(vec![1.0; 100]), 0.9), None);
        assert!(thin_tail(&of(vec![1.0; 52]), 0.95).unwrap().contains("about 2.6 of the 52"));
        assert!(thin_tail(&of([vec![1.0; 20], vec![0.0; 500]].concat()), 0.9).is_some());
    }
}
