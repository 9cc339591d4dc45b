//! Zykina and Kaneva's method, repaired as `docs/method.md` describes.

mod direction;
mod flows;
mod hotelling;
mod inputs;

use hedgeflow_model::{Coupling, Estimate, Estimator, MonteCarlo, Request, Sample};

use crate::error::Error;
use crate::lowering::infeasible;
use crate::search::{Context, Found, Prices, Purpose, Search, Step};
use crate::settings::GradientSettings;
use crate::statistics::normal_quantile;
use direction::Direction;
pub use direction::feasible_direction;
use flows::Flows;
use hotelling::Test;
use inputs::Inputs;

/// The width of the cost interval at which to stop, as a share of the cost, unless one is given.
const INTERVAL_WIDTH: f64 = 0.002;
/// The next sample is this many times what the interval seems to need, so that noise does not leave it just short.
const SPARE: f64 = 1.2;
/// A step that saves less than this share of the cost is idle.
const IDLE_FALL: f64 = 1e-10;
/// Steps in a row without a fall in cost, after which the plan is taken to sit on a kink.
const MAX_IDLE_STEPS: usize = 25;
/// A step this often halved is too short to matter.
const MAX_HALVINGS: usize = 12;

pub(crate) struct Gradient<'a> {
    context: &'a Context<'a>,
    estimator: Estimator<'a>,
    inputs: Inputs,
    flows: Flows<'a>,
    sample_size: usize,
    idle_steps: usize,
}

impl<'a> Gradient<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Self {
        let problem = context.problem;
        let inputs = Inputs::new(&context.settings.gradient, problem);
        Self {
            context,
            estimator,
            sample_size: inputs.initial_samples,
            inputs,
            flows: Flows::new(problem),
            idle_steps: 0,
        }
    }

    /// The first trial is ρ̂. Double it, up to the ratio limit, while the cost on the same sample
    /// falls; or halve it if even that step raises the cost. Returns the length and the fall.
    fn step_length(
        &self,
        direction: &Direction,
        sample: &Sample,
        cost: f64,
        samples: &mut usize,
    ) -> Result<(f64, f64), Error> {
        let mut cost_at = |length: f64| -> Result<f64, Error> {
            let moved = self.flows.moved(&direction.rates, length);
            *samples += sample.size();
            Ok(moved.cost()
                + self.estimator.estimate(&moved.levels(), sample, Request::default())?.cost())
        };
        let limit = self.flows.ratio_limit(&direction.rates);
        let mut length = self.inputs.step.min(limit);
        let mut least = cost_at(length)?;
        // Where the recourse jumps, so does the sample's cost, and a short step cannot be judged by it.
        if least > cost && self.context.problem.coupling() != Coupling::Jumps {
            for _ in 0..MAX_HALVINGS {
                length /= 2.0;
                least = cost_at(length)?;
                if least <= cost {
                    break;
                }
            }
            return Ok((length, cost - least));
        }
        while length < limit {
            let longer = (2.0 * length).min(limit);
            match cost_at(longer)? {
                there if there < least => (length, least) = (longer, there),
                _ => break,
            }
        }
        Ok((length, cost - least))
    }

    /// The sample at which the cost interval is just narrow enough.
    fn size_for_interval(&self, estimate: &Estimate, cost: f64) -> f64 {
        let width = self.inputs.interval_width.unwrap_or(INTERVAL_WIDTH * cost.abs());
        if estimate.sd() == 0.0 {
            0.0
        } else {
            (2.0 * normal_quantile(self.inputs.beta) * estimate.sd() / width).powi(2)
        }
    }

    /// Rule (18) at a full step, but never shrinking, at most doubling, and capped by what the interval needs.
    fn next_sample_size(&self, test: &Test, for_interval: f64) -> usize {
        let size = self.sample_size as f64;
        let wanted = if test.passes { f64::INFINITY } else { test.size_to_resolve };
        (wanted.min(2.0 * size).min((SPARE * for_interval).max(2.0 * test.rank as f64)).max(size)
            as usize)
            .min(GradientSettings::MAX_SAMPLE)
    }
}

impl Search for Gradient<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        let context = self.context;
        if found.plan.is_none() {
            if !self.flows.start(context)? {
                return infeasible::explain(context).map(Step::Infeasible);
            }
            found.plan = Some(self.flows.plan());
            found.start = found.plan.clone();
        }
        let sampler = MonteCarlo::default();
        let sample = Sample::drawn(
            context.problem,
            &sampler,
            context.seed(Purpose::Search, found.history.len()),
            self.sample_size,
        );
        let estimate = self.estimator.estimate(
            &self.flows.levels(),
            &sample,
            Request::default().gradient(self.inputs.gradient).covariance(),
        )?;
        found.samples += sample.size();

        let gradient = self.flows.gradient(estimate.gradient());
        let mut direction = Direction::new(&self.flows, &gradient, &self.inputs);
        let mut test =
            Test::new(&self.flows, &direction, &estimate, self.sample_size, &self.inputs)?;
        if test.has_cycle && self.flows.reroute(context)? {
            direction = Direction::new(&self.flows, &gradient, &self.inputs);
            test = Test::new(&self.flows, &direction, &estimate, self.sample_size, &self.inputs)?;
        }
        let cost = self.flows.cost() + estimate.cost();
        (found.plan, found.cost) = (Some(self.flows.plan()), Some(cost));
        found.history.push(cost);

        let for_interval = self.size_for_interval(&estimate, cost);
        if test.passes && self.sample_size as f64 >= for_interval {
            found.prices = Prices {
                sources: direction.prices,
                destinations: estimate.gradient().iter().map(|slope| Some(0.0 - slope)).collect(),
            };
            return Ok(Step::Converged);
        }
        let (length, fall) = self.step_length(&direction, &sample, cost, &mut found.samples)?;
        self.flows = self.flows.moved(&direction.rates, length);
        let next_size = self.next_sample_size(&test, for_interval);
        let is_idle = next_size == self.sample_size
            && length < self.flows.ratio_limit(&direction.rates)
            && fall <= IDLE_FALL * cost.abs();
        self.idle_steps = if is_idle { self.idle_steps + 1 } else { 0 };
        self.sample_size = next_size;
        Ok(
            if self.idle_steps >= MAX_IDLE_STEPS
                || (test.passes && sample.size() == GradientSettings::MAX_SAMPLE)
            {
                Step::Stalled
            } else {
                Step::Continue
            },
        )
    }
}
