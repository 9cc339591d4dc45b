//! The distribution of a plan's cost.

use hedgeflow_model::{Coupling, Estimator, PACK, Plan, Problem, Sample, Scenarios};

use crate::evaluation::check;
use crate::joint::freight_sd;
use crate::search::{Context, Purpose};
use crate::{Error, Settings};

/// The sample holds about this many demands, or half as many where each scenario needs an LCP. It
/// has enough scenarios to put 50 in the worst 5%, and no more than are quick to sort.
pub(super) const DEMANDS: usize = 1 << 22;
pub(super) const SCENARIOS: (usize, usize) = (1 << 10, 1 << 17);

/// The cost of a plan as a random quantity, with random lane costs and correlation included.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Risk {
    /// `(cost, probability)`, in order of cost.
    outcomes: Vec<(f64, f64)>,
    samples: Option<usize>,
}

impl Risk {
    /// From the cost in each scenario at the mean freight. Without `weights`, the scenarios were drawn.
    pub(super) fn of(
        context: &Context,
        costs: &[f64],
        weights: Option<&[f64]>,
        freight_sd: f64,
    ) -> Self {
        let (mut outcomes, mut scores, seed) =
            (Vec::with_capacity(costs.len()), [[0.0; PACK]], context.seed(Purpose::Risk, 1));
        for (at, cost) in costs.iter().enumerate() {
            if at % PACK == 0 && freight_sd > 0.0 {
                context.settings.sampler.fill(seed, at / PACK, &mut scores);
            }
            let probability = weights.map_or(1.0 / costs.len() as f64, |weights| weights[at]);
            // Each freight meets the scenario with both signs, so that the two show no chance correlation.
            let signs = if freight_sd > 0.0 { &[-1.0, 1.0][..] } else { &[0.0] };
            outcomes.extend(signs.iter().map(|sign| {
                (cost + sign * freight_sd * scores[0][at % PACK], probability / signs.len() as f64)
            }));
        }
        outcomes.retain(|outcome| outcome.1 > 0.0);
        outcomes.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { outcomes, samples: weights.is_none().then_some(costs.len()) }
    }

    /// The standard deviation.
    pub fn sd(&self) -> f64 {
        let mean: f64 =
            self.outcomes.iter().map(|(cost, p)| p * (cost - self.outcomes[0].0)).sum::<f64>()
                + self.outcomes[0].0;
        self.outcomes.iter().map(|(cost, p)| p * (cost - mean).powi(2)).sum::<f64>().sqrt()
    }

    /// The least cost that is not exceeded with this probability.
    pub fn quantile(&self, probability: f64) -> f64 {
        let mut left = probability - 1e-12;
        let reaches = |outcome: &&(f64, f64)| {
            left -= outcome.1;
            left <= 0.0
        };
        self.outcomes.iter().find(reaches).unwrap_or(&self.outcomes[self.outcomes.len() - 1]).0
    }

    /// The mean cost beyond that quantile: 0.95 gives the mean of the worst 5%.
    pub fn cvar(&self, probability: f64) -> f64 {
        let edge = self.quantile(probability);
        edge + self.outcomes.iter().map(|(cost, p)| p * (cost - edge).max(0.0)).sum::<f64>()
            / (1.0 - probability).max(f64::EPSILON)
    }

    /// The probability that the cost is at most `cost`.
    pub fn cdf(&self, cost: f64) -> f64 {
        self.outcomes
            .iter()
            .take_while(|outcome| outcome.0 <= cost)
            .fold(0.0, |sum, outcome| sum + outcome.1)
    }

    /// The number of scenarios drawn; `None` if every outcome was counted.
    pub fn samples(&self) -> Option<usize> {
        self.samples
    }
}

/// The distribution of a plan's cost. Under the same settings, every plan meets the same scenarios.
pub fn risk(problem: &Problem, plan: &Plan, settings: &Settings) -> Result<Risk, Error> {
    check(problem, plan)?;
    let context = Context::new(problem, settings)?;
    let first_stage = plan.transport_cost(problem) + plan.leftover_cost(problem);
    let freight_sd = freight_sd([(problem, plan)]);
    let listed = context.outcomes().filter(|_| freight_sd == 0.0);
    let demands = if problem.coupling() == Coupling::Separable { DEMANDS } else { DEMANDS / 2 };
    let sample = match &listed {
        Some(outcomes) => Sample::listed(problem, outcomes),
        None => {
            context.sample(Purpose::Risk, 0, context.sample_size(demands, SCENARIOS.0, SCENARIOS.1))
        }
    };
    let interrupt = context.interrupt();
    let costs = Estimator::new(problem, &*settings.lcp_solver)
        .interrupt_when(&interrupt)
        .scenario_costs(&plan.levels(problem), &sample)?;
    let costs: Vec<_> = costs.iter().map(|cost| first_stage + cost).collect();
    Ok(Risk::of(&context, &costs, listed.as_ref().map(Scenarios::probabilities), freight_sd))
}
