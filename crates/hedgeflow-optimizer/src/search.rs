//! All that a method knows of the driver: the steps that it takes, what it reports, and what it works with.

use std::sync::atomic::Ordering::Relaxed;

use hedgeflow_lp::{Limits, Status};
use hedgeflow_model::{Plan, Problem, Sample, Scenarios};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::error::Error;
use crate::proof::{Gap, Scale};
use crate::settings::Settings;

pub(crate) enum Step {
    Continue,
    Converged,
    Stalled,
    Infeasible(String),
}

/// The best that a method has so far.
#[derive(Default)]
pub(crate) struct Found {
    pub plan: Option<Plan>,
    /// The plan that the method set out from. One that is cut short may not yet have bettered it.
    pub start: Option<Plan>,
    pub cost: Option<f64>,
    pub gap: Option<Gap>,
    /// The gap in money, where it is a share of something other than the problem's [`Scale`].
    pub slack: Option<f64>,
    /// It is proved that no plan costs less.
    pub floor: Option<f64>,
    /// How much less than this plan any other may cost, by samples.
    pub sampled_slack: Option<f64>,
    pub prices: Prices,
    /// Iterations inside steps, beyond the steps themselves.
    pub inner_iterations: usize,
    pub samples: usize,
    pub history: Vec<f64>,
}

impl Found {
    pub fn raise_floor(&mut self, floor: f64) {
        self.floor = Some(self.floor.map_or(floor, |known| known.max(floor)));
    }
}

/// A method only takes steps. It keeps `found` true even if a step ends with [`Error::Interrupted`]
/// or [`Error::Unproved`], since the driver then returns the plan in it.
pub(crate) trait Search {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error>;
}

/// The fall in cost for one more unit at each source, and for one more on hand at each destination.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Prices {
    pub sources: Vec<Option<f64>>,
    pub destinations: Vec<Option<f64>>,
}

/// Why a method ended before its own test passed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub enum Stop {
    /// The time limit passed.
    TimeLimit,
    /// The cancel flag was set.
    Cancelled,
    /// It took as many steps as allowed.
    IterationLimit,
    /// More steps, or the largest sample that it draws, brought it no closer.
    Stalled,
    /// Its proof failed, so nothing is claimed but that the plan keeps to the limits.
    Unproved,
}

/// Outcomes are summed while they hold about this many demands, and are no more than this many:
/// the work of a few samples.
const SUMMED_DEMANDS: usize = 1 << 18;
const SUMMED_OUTCOMES: usize = 1 << 14;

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
    Tail,
}

#[derive(Clone)]
pub(crate) struct Context<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Settings,
    pub limits: Limits,
    pub scale: Scale,
    /// A plan for each product that a search may start from, or none.
    pub starts: &'a [Plan],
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
            scale: Scale::of(problem),
            starts: &[],
            limits: settings.cancel.iter().cloned().fold(limits, Limits::cancel_flag),
        })
    }

    /// For another problem, under the same clock.
    pub fn with_problem(&self, problem: &'a Problem) -> Self {
        Self { problem, scale: Scale::of(problem), starts: &[], ..self.clone() }
    }

    /// For work that goes on after a stop, since a plan is still due.
    pub fn last_limits(&self) -> Limits {
        self.settings.abandon.iter().cloned().fold(Limits::default(), Limits::cancel_flag)
    }

    pub fn is_abandoned(&self) -> bool {
        self.settings.abandon.as_ref().is_some_and(|flag| flag.load(Relaxed))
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
        self.problem.outcomes(self.sample_size(SUMMED_DEMANDS, 1, SUMMED_OUTCOMES))
    }
}
