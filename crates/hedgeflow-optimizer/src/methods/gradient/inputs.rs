//! The paper's inputs, with the defaults that [`GradientSettings`] documents.

use hedgeflow_model::{Distribution, Gradient, Problem};

use crate::settings::GradientSettings;

/// Fixed demand has no spread, so this share of its size stands in.
const FIXED_SPREAD: f64 = 0.1;
/// About `√2π`: a normal density peaks at 1 over this many standard deviations.
const PEAK_WIDTH: f64 = 2.5;

pub(super) struct Inputs {
    pub epsilon: f64,
    pub step: f64,
    pub interval_width: Option<f64>,
    pub gradient: Gradient,
    pub initial_samples: usize,
    pub gamma: f64,
    pub beta: f64,
}

impl Inputs {
    pub fn new(given: &GradientSettings, problem: &Problem) -> Self {
        let n = problem.destinations().len();
        let spread = |j: usize| {
            Some(problem.marginals()[j].sd())
                .filter(|&sd| sd > 0.0)
                .unwrap_or(FIXED_SPREAD * problem.marginals()[j].mean())
        };
        let least = |values: &mut dyn Iterator<Item = f64>| {
            values.filter(|value| value.is_normal()).reduce(f64::min).unwrap_or(1.0)
        };
        let inverse_curvature =
            least(&mut (0..n).map(|j| {
                PEAK_WIDTH * spread(j) / (problem.unit_costs(j).0 + problem.unit_costs(j).1)
            }));
        let difference_step = given
            .difference_step
            .or(given.differences.then(|| 1e-4 * least(&mut (0..n).map(spread))));
        Self {
            epsilon: given.epsilon.unwrap_or(0.1),
            step: given.step.unwrap_or(inverse_curvature / 2.0),
            interval_width: given.interval_width,
            gradient: difference_step.map_or(Gradient::Adjoint, Gradient::Differences),
            initial_samples: given.initial_samples.unwrap_or((4 * n).max(100)),
            gamma: given.gamma.unwrap_or(0.95),
            beta: given.beta.unwrap_or(0.975),
        }
    }
}
