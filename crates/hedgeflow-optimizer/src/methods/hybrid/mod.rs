//! The hybrid method: solve a convex model that lies under the cost, and search only for what is left.
//!
//! `docs/method.md` gives the steps, and [`Hybrid::step`] takes them in that order.

mod descent;
mod minorant;
mod multipliers;
mod polyline;
mod setup;
mod steps;
mod strides;
mod sweep;

use hedgeflow_model::{Coupling, Estimator, Sample, Scenarios};

use crate::error::Error;
use crate::lowering::{Solved, conclude, floor, scenario_lp};
use crate::parallel;
use crate::proof::GapKind;
use crate::search::{Context, Found, Purpose, Search, Step};
use crate::statistics::mean_and_margin;
use setup::{Run, Setup};
use strides::Strides;

/// The default tolerance; and the one where the cost jumps, which makes samples far noisier.
const TOLERANCES: (f64, f64) = (1e-4, 1e-3);
/// A plan is sought to this share of the tolerance, which leaves the rest for the noise of sampling.
const PRECISION: f64 = 0.3;
/// The convex model is solved as one LP up to this many demands over all scenarios. In packs, the demands
/// times the integers are at most the second number.
const SMALL_LP: (usize, usize) = (1_000, 4_000);
/// The first sample holds about this many demands, in between these numbers of scenarios.
const FIRST_SAMPLE: (usize, usize, usize) = (1 << 16, 512, 8192);
/// No later one holds more demands than this, at 40 bytes each, unless it is only the second.
const MAX_DEMANDS: usize = 1 << 24;
/// From this many destinations on, the gap is measured on this many samples, which share twice the plan's scenarios.
/// Over many destinations they differ little, so fewer and larger ones are tighter.
const REPLICATIONS: [(usize, usize); 4] = [(0, 8), (50, 4), (1000, 3), (8000, 2)];
/// The chance that the first round's gap is understated. It halves with each round, so that stopping
/// at the first gap that passes is wrong at most 5% of the time.
const FIRST_DOUBT: f64 = 0.025;

pub(crate) struct Hybrid<'a> {
    setup: Setup<'a>,
    strides: Option<Strides>,
    /// The levels of the first plan, which say whose shortages or surpluses are rare.
    first_levels: Vec<f64>,
    best: Option<Solved>,
    sample_size: usize,
    round: usize,
    tolerance: f64,
}

impl Search for Hybrid<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        if self.round == 0
            && let Some(last) = self.start(found)?
        {
            return Ok(last);
        }
        self.round += 1;
        let step = self.take_round(found);
        (found.samples, found.inner_iterations) = self.setup.work();
        step
    }
}

impl<'a> Hybrid<'a> {
    pub fn new(context: &'a Context<'a>, estimator: Estimator<'a>) -> Result<Self, Error> {
        let has_jumps = context.problem.coupling() == Coupling::Jumps;
        let default = if has_jumps { TOLERANCES.1 } else { TOLERANCES.0 };
        let setup = Setup::new(context, estimator)?;
        Ok(Self {
            strides: Strides::new(&setup),
            setup,
            first_levels: Vec::new(),
            best: None,
            sample_size: context.sample_size(FIRST_SAMPLE.0, FIRST_SAMPLE.1, FIRST_SAMPLE.2),
            round: 0,
            tolerance: context.settings.tolerance.unwrap_or(default),
        })
    }

    /// Step 1: a plan for the diagonal alone, and a proved floor. Returns the last step if that is all there is to do.
    fn start(&mut self, found: &mut Found) -> Result<Option<Step>, Error> {
        let (context, curves) = (self.setup.context, &self.setup.curves);
        let coupling = context.problem.coupling();
        let solved = match self.setup.find_plan(curves, None)? {
            Ok(solved) if coupling != Coupling::Separable && !solved.was_interrupted => solved,
            answer => return conclude(answer, coupling == Coupling::Separable, found).map(Some),
        };
        found.plan = Some(solved.plan.clone());
        found.floor = floor::solve(context, Some(&solved))?;
        let plan = context.starts.first().unwrap_or(&solved.plan).clone();
        found.start = Some(plan.clone());
        let solved = Solved { plan, ..solved };
        (self.first_levels, self.best) = (solved.plan.levels(context.problem), Some(solved));
        match self.small_outcomes().filter(|_| coupling == Coupling::Convex) {
            Some(all) => conclude(scenario_lp::solve(context, curves, all)?, true, found).map(Some),
            None => Ok(None),
        }
    }

    fn take_round(&mut self, found: &mut Found) -> Result<Step, Error> {
        let start = self.best.take().ok_or(Error::Interrupted)?;
        let sample = self.sample(Purpose::Search, 0, self.sample_size);
        let convex = self.solve_convex_model(start.clone(), &sample, found)?;
        let (mut best, mut is_local) = self.search_what_is_left(convex, &sample, found)?;
        // Rounding to packs leaves the start behind, and may lead to a worse valley.
        if self.setup.context.problem.pack().is_some()
            && self.setup.has_convex_model()
            && self.setup.cost(&start, &sample)? < best.cost
        {
            (best, is_local) = (self.search_nearby(start, &sample, Some(found))?, true);
        }
        best.plan.record(best.cost, found);
        let from_slopes = || descent::prices(&self.setup, &best.plan, &sample);
        // The plan stands without prices.
        found.prices = best.prices.take().or_else(|| from_slopes().ok()).unwrap_or_default();
        drop(sample);
        let gap = self.measure_gap(&best, is_local, found)?;
        self.best = Some(best.plan);
        let can_go_on = self.setup.outcomes.is_none() && self.enlarge_sample(gap);
        Ok(match gap <= self.tolerance {
            true => Step::Converged,
            false if can_go_on => Step::Continue,
            false => Step::Stalled,
        })
    }

    /// Step 2: the best plan in fractions if the recourse were its LP. No plan at all beats the run's floor on this sample.
    fn solve_convex_model(
        &self,
        start: Solved,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Run, Error> {
        let (setup, problem) = (&self.setup, self.setup.context.problem);
        if !setup.has_convex_model() {
            return Ok(Run::unmeasured(start));
        }
        let run = match self.small_outcomes() {
            Some(all) => setup.solve_as_lp(start, all, sample)?,
            None => multipliers::solve(setup, start, sample, self.enough(), found)?,
        };
        if self.setup.outcomes.is_some() {
            found.raise_floor(run.floor);
        }
        if problem.pack().is_none() {
            return Ok(run);
        }
        let (whole, floor) = (descent::round(setup, run.plan, sample)?, run.floor);
        Ok(Run { floor, ..whole })
    }

    /// Step 3: a local search on the true cost, unless the model has left it nothing to find. Also
    /// returns whether the run's floor now holds only nearby.
    fn search_what_is_left(
        &self,
        convex: Run,
        sample: &Sample,
        found: &mut Found,
    ) -> Result<(Run, bool), Error> {
        let (setup, problem) = (&self.setup, self.setup.context.problem);
        let is_exact = problem.coupling() == Coupling::Convex && problem.pack().is_none();
        let allowed = if self.setup.outcomes.is_some() { 1.0 } else { 0.5 } * self.tolerance;
        if is_exact || setup.share(convex.cost - convex.floor, convex.cost) <= allowed {
            return Ok((convex, false));
        }
        let mut plan = convex.plan;
        if problem.coupling() == Coupling::Continuous && problem.pack().is_some() {
            let fractional = multipliers::search(setup, plan, sample, self.enough(), None)?;
            plan = descent::round(setup, fractional.plan, sample)?.plan;
        }
        Ok((self.search_nearby(plan, sample, Some(found))?, true))
    }

    /// By multipliers; or since they know nothing of jumps or packs, by slopes and then any strides. Each better plan goes into `found`.
    fn search_nearby(
        &self,
        start: Solved,
        sample: &Sample,
        mut found: Option<&mut Found>,
    ) -> Result<Run, Error> {
        let (setup, problem, enough) = (&self.setup, self.setup.context.problem, self.enough());
        if problem.coupling() != Coupling::Jumps && problem.pack().is_none() {
            return multipliers::search(setup, start, sample, enough, found);
        }
        let run = descent::run(setup, start, sample, enough, found.as_deref_mut())?;
        match &self.strides {
            Some(strides) => strides.carry_on(setup, run, sample, enough, found),
            None => Ok(run),
        }
    }

    /// Step 4: the gap against all plans; or if that is too wide and a search was needed, against nearby ones.
    fn measure_gap(&self, best: &Run, is_local: bool, found: &mut Found) -> Result<f64, Error> {
        let (setup, plan) = (&self.setup, &best.plan);
        let gap = |kind, slack: f64| setup.context.scale.gap(kind, best.cost, best.cost - slack);
        let (global, local);
        if self.setup.outcomes.is_some() {
            global = found.floor.map(|floor| gap(GapKind::Proved, best.cost - floor));
            local = is_local.then_some(best.cost - best.floor);
        } else {
            let on_model = |sample: &Sample| multipliers::slack(setup, plan, sample, self.enough());
            found.sampled_slack =
                setup.has_convex_model().then(|| self.replicate(on_model)).transpose()?;
            global = found.sampled_slack.map(|slack| gap(GapKind::Statistical, slack));
            let is_open = !matches!(global, Some(Ok(gap)) if gap.relative <= self.tolerance);
            let nearby = |sample: &Sample| {
                self.search_nearby(plan.clone(), sample, None).map(|run| run.start_cost - run.floor)
            };
            local = (is_local && is_open).then(|| self.replicate(nearby)).transpose()?;
        }
        let global = global.transpose()?;
        found.gap = match local {
            Some(slack) if global.is_none_or(|gap| gap.relative > self.tolerance) => {
                Some(gap(GapKind::Local, slack)?)
            }
            _ => global,
        };
        Ok(found.gap.map_or(f64::INFINITY, |gap| gap.relative))
    }

    /// Mak, Morton and Wood's bound: on a fresh sample, a plan's cost less that sample's own optimum is on average
    /// at least the true gap.
    fn replicate(
        &self,
        slack: impl Fn(&Sample) -> Result<f64, Error> + Sync,
    ) -> Result<f64, Error> {
        let n = self.setup.curves.len();
        let count = REPLICATIONS.iter().rfind(|row| n >= row.0).map_or(2, |row| row.1);
        let size = (2 * self.sample_size / count).next_power_of_two().max(FIRST_SAMPLE.1);
        let slack = |index| slack(&self.sample(Purpose::Bound, index, size));
        let slacks = parallel::try_each(count, &slack)?;
        let (mean, margin) =
            mean_and_margin(&slacks, 1.0 - FIRST_DOUBT * 0.5f64.powi(self.round as i32 - 1));
        Ok(mean + margin)
    }

    /// Step 5. The gap falls about as the inverse of the sample's size. Returns false if that may grow no more.
    fn enlarge_sample(&mut self, gap: f64) -> bool {
        let factor = ((1.2 * gap / self.tolerance).ceil() as usize).clamp(2, 8).next_power_of_two();
        let largest = (MAX_DEMANDS / self.setup.curves.len() + 1).next_power_of_two() / 2;
        let next = (factor * self.sample_size).min(largest.max(2 * FIRST_SAMPLE.1));
        std::mem::replace(&mut self.sample_size, next) < next
    }

    fn sample(&self, purpose: Purpose, index: usize, size: usize) -> Sample<'_> {
        let context = self.setup.context;
        match &self.setup.outcomes {
            Some(outcomes) => Sample::listed(context.problem, outcomes),
            None => {
                context.sample(purpose, (self.round << 8) + index, size).focused(&self.first_levels)
            }
        }
        .remembered()
    }

    fn small_outcomes(&self) -> Option<&Scenarios> {
        let problem = self.setup.context.problem;
        self.setup.outcomes.as_ref().filter(|outcomes| {
            let demands = outcomes.count() * problem.destinations().len();
            demands <= SMALL_LP.0 && demands * scenario_lp::integers(problem) <= SMALL_LP.1
        })
    }

    fn enough(&self) -> f64 {
        PRECISION * self.tolerance
    }
}
