//! What every method works with: the problem, the settings, the clock and the seeds.

use hedgeflow_lp::{Limits, Status};
use hedgeflow_model::{Problem, Sample, Scenarios};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::{Error, Settings, Stop};

/// What a random stream is for. No two purposes share scenarios.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Search,
    Starts,
    Bound,
    Pilot,
    Valuation,
    Risk,
    Foresight,
    Strides,
}

#[derive(Clone)]
pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub limits: Limits,
}

impl<'a> Context<'a> {
    pub fn new(problem: &'a Problem, settings: &'a Settings) -> Result<Self, Error> {
        settings.validate()?;
        let limits = settings
            .time_limit
            .map_or_else(Limits::default, |limit| Limits::default().time_limit(limit));
        Ok(Self {
            problem,
            settings,
            limits: settings.cancel.iter().cloned().fold(limits, Limits::cancel_flag),
        })
    }

    pub fn stop(&self) -> Option<Stop> {
        self.limits.reached().map(|status| {
            if status == Status::Cancelled { Stop::Cancelled } else { Stop::TimeLimit }
        })
    }

    pub fn interrupt(&self) -> impl Fn() -> bool + Sync + use<> {
        let limits = self.limits.clone();
        move || limits.reached().is_some()
    }

    pub fn rng(&self, purpose: Purpose, index: usize) -> Xoshiro256PlusPlus {
        let base: u64 = Xoshiro256PlusPlus::seed_from_u64(self.settings.seed).random();
        Xoshiro256PlusPlus::seed_from_u64(base ^ ((purpose as u64) << 56) ^ index as u64)
    }

    pub fn seed(&self, purpose: Purpose, index: usize) -> u64 {
        self.rng(purpose, index).random()
    }

    pub fn sample(&self, purpose: Purpose, index: usize, size: usize) -> Sample<'a> {
        Sample::drawn(self.problem, &*self.settings.sampler, self.seed(purpose, index), size)
    }

    /// The power of two, within limits, of scenarios that hold about this many demands.
    pub fn sample_size(&self, demands: usize, least: usize, most: usize) -> usize {
        (demands / self.problem.destinations().len()).next_power_of_two().clamp(least, most)
    }

    /// Every outcome, if they are given or are few enough to sum.
    pub fn outcomes(&self) -> Option<Scenarios> {
        self.problem.outcomes(self.sample_size(1 << 18, 1, 1 << 14))
    }
}
