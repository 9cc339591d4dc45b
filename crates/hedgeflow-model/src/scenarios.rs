//! A finite list of joint outcomes.

use std::sync::Arc;

use crate::Marginal;

/// Demand at every destination, in each of a number of scenarios.
#[derive(Debug, Clone, PartialEq)]
pub struct Scenarios {
    width: usize,
    demand: Arc<Vec<f64>>,
    probabilities: Vec<f64>,
}

impl Scenarios {
    /// `demand` holds the rows one after another, and `weights` has a positive sum.
    pub(crate) fn new(
        width: usize,
        demand: impl Into<Arc<Vec<f64>>>,
        mut weights: Vec<f64>,
    ) -> Self {
        let total: f64 = weights.iter().sum();
        // Probabilities that were written out and read back stay as they were.
        if (total - 1.0).abs() > 1e-13 {
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
        Self { width, demand: demand.into(), probabilities: weights }
    }

    /// The same demands, which are not copied.
    pub(crate) fn reweighted(&self, weights: &[f64]) -> Self {
        Self::new(self.width, self.demand.clone(), weights.to_vec())
    }

    /// Every combination of independent marginals, if each is finite and there are at most `limit`.
    pub(crate) fn product(marginals: &[Marginal], limit: usize) -> Option<Self> {
        let (mut count, mut outcomes) = (1usize, Vec::new());
        for marginal in marginals {
            outcomes.push(marginal.outcomes()?);
            count = count.checked_mul(outcomes.last()?.len()).filter(|&count| count <= limit)?;
        }
        let (mut demand, mut weights) = (Vec::new(), vec![1.0; count]);
        for (mut rest, weight) in weights.iter_mut().enumerate() {
            for outcomes in &outcomes {
                let (value, probability) = outcomes[rest % outcomes.len()];
                demand.push(value);
                *weight *= probability;
                rest /= outcomes.len();
            }
        }
        Some(Self::new(marginals.len(), demand, weights))
    }

    /// How many there are; never 0.
    pub fn count(&self) -> usize {
        self.probabilities.len()
    }

    /// The demand at each destination in one scenario.
    pub fn demand(&self, scenario: usize) -> &[f64] {
        &self.demand[scenario * self.width..][..self.width]
    }

    /// The probability of each scenario.
    pub fn probabilities(&self) -> &[f64] {
        &self.probabilities
    }

    /// One destination's demand, on its own.
    pub fn marginal(&self, destination: usize) -> Marginal {
        Marginal::weighted(
            self.demand
                .iter()
                .copied()
                .skip(destination)
                .step_by(self.width)
                .zip(self.probabilities.iter().copied()),
        )
    }
}
