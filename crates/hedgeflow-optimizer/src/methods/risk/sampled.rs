//! The best plans where demand must be sampled: solve one sample, measure the gap on fresh ones, and enlarge it.
//!
//! The gap is that of Mak, Morton and Wood (1999). A sample's own CVaR is too low on average, so the plans are
//! costed there at an edge that was fixed before, which makes it too high.

use hedgeflow_model::Plan;

use super::arena::{Arena, Candidate, blend};
use super::brief::{Averse, Brief, Floors};
use super::listed;
use crate::error::{Error, numerical};
use crate::joint::{self, Draw, Joint, for_each};
use crate::objective::{self, FarEnds, TailCost};
use crate::parallel;
use crate::proof::{Gap, GapKind};
use crate::search::{Purpose, Stop};
use crate::solution::Infeasible;
use crate::statistics::mean_and_margin;

/// A sample is solved to this share of the tolerance, which leaves the rest for the noise of sampling.
const PRECISION: f64 = 0.1;
/// The first sample has at least this many scenarios in the tail. It holds about the second number of demands,
/// in between the last two numbers of scenarios.
const FIRST_SAMPLE: (f64, usize, usize, usize) = (64.0, 1 << 16, 512, 4096);
/// No sample holds more demands than this, at about 60 bytes each, nor more scenarios than the second number.
const MAX_SAMPLE: (usize, usize) = (1 << 23, 1 << 18);
/// With fewer scenarios than this in the tail, a sample is not worth solving.
const FEWEST_IN_TAIL: f64 = 4.0;
/// From this many demands on, the gap is measured on this many samples. Over many demands they differ little.
const REPLICATIONS: [(usize, usize); 2] = [(0, 8), (20, 4)];
/// The chance that the first round's gap is understated. It halves with each round, so all of them together
/// are wrong at most 2.5% of the time. The interval of the objective takes the other 2.5%.
const FIRST_DOUBT: f64 = 0.0125;
/// A larger sample that leaves more than this share of the gap shows that sampling is not its cause.
const NARROWED: f64 = 0.9;
/// The shares of a sample's plans that are tried beside those of the least expected cost.
const SHARES: [f64; 5] = [1.0, 0.75, 0.5, 0.25, 0.0];

pub(super) fn solve(brief: &Brief) -> Result<Result<Averse, Infeasible>, Error> {
    let (products, level) = (brief.products, brief.aversion.level());
    objective::first_size(products, brief.clock, level)?;
    let solve = || (brief.oracle)(products, &[], brief.tolerance).map(|own| own.into_solution());
    let neutral = match brief.neutral.map_or_else(solve, |known| Ok(Ok(known.clone())))? {
        Ok(neutral) => neutral,
        Err(infeasible) => return Ok(Err(infeasible)),
    };
    let (plans, mean) = (neutral.evaluation().plans(), neutral.evaluation().expected_cost());
    let mut found = Averse::of_neutral(neutral, brief.clock);
    let floor = found.floors.global;
    let demands = joint::demands(products);
    let largest = ((MAX_SAMPLE.0 / demands + 1).next_power_of_two() / 2).min(MAX_SAMPLE.1);
    let usual = (FIRST_SAMPLE.1 / demands).clamp(FIRST_SAMPLE.2, FIRST_SAMPLE.3);
    let wanted = usual.max((FIRST_SAMPLE.0 / (1.0 - level)) as usize).next_power_of_two();
    // Over very many demands, the tail may lie so near the mean that no sample is needed.
    let is_needless = || {
        let cvar = objective::cvar(products, brief.clock, &plans, level)?.0;
        let whole = objective::objective(mean, Some(TailCost { aversion: brief.aversion, cvar }));
        Ok::<_, Error>(whole.interval[1] - floor <= brief.money(brief.tolerance, whole.value))
    };
    if (largest as f64) * (1.0 - level) < FEWEST_IN_TAIL || (wanted > largest && is_needless()?) {
        return Ok(Ok(found));
    }
    let (mut size, mut last_gap) = (wanted.min(largest), f64::INFINITY);
    for round in 0.. {
        if found.stop.is_some() {
            break;
        }
        let gap = match (Round { brief, round, size }).take(&plans, &mut found) {
            Err(Error::Interrupted) => {
                found.stop = brief.clock.stop().or(Some(Stop::Cancelled));
                break;
            }
            Err(Error::Unproved(cause)) => {
                found.unproved = Some(cause);
                break;
            }
            gap => gap?,
        };
        if gap <= brief.tolerance || gap > NARROWED * last_gap || size == largest {
            break;
        }
        // The gap falls about as the inverse of the size.
        let factor = ((gap / brief.tolerance).ceil() as usize).clamp(4, 8).next_power_of_two();
        (size, last_gap) = ((factor * size).min(largest), gap);
    }
    Ok(Ok(found))
}

struct Round<'a> {
    brief: &'a Brief<'a>,
    round: usize,
    size: usize,
}

impl<'a> Round<'a> {
    /// Improves the plans, and returns their gap. `neutral` are those of the least expected cost.
    fn take(&self, neutral: &[Plan], found: &mut Averse) -> Result<f64, Error> {
        let (brief, enough) = (self.brief, PRECISION * self.brief.tolerance);
        let start =
            if self.round == 0 && !brief.start.is_empty() { brief.start } else { &found.plans };
        let arena = Arena::new(brief, self.draw(Purpose::Search, 0, start)?.0)?;
        let watch = |objective, _| (brief.watch)(objective, None);
        let run = listed::solve(&arena, start, &[], enough, &watch)?.map_err(numerical)?;
        self.count(arena.solves(), found);
        let fresh = Arena::new(brief, self.draw(Purpose::Pilot, 0, &run.best.plans)?.0)?;
        drop(arena);
        let best = hedge(&fresh, &run.best.plans, neutral)?;
        let edge = fresh.cost(&best.column).tail(brief.aversion.level(), None).edge;
        (found.plans, found.priced) = (listed::tidy(&fresh, best.plans), run.priced);
        (found.sampled_slacks, found.stop, found.unproved) = (None, run.stop, run.unproved);
        drop(fresh);
        if run.stop.is_some() {
            return Ok(f64::INFINITY);
        }
        let slacks = self.slacks(edge, found)?;
        found.sampled_slacks = Some(slacks);
        let relative = brief.scale.share(slacks[1], best.objective);
        let kind = if slacks[0] == slacks[1] { GapKind::Statistical } else { GapKind::Local };
        found.stop = (brief.watch)(best.objective, Some(Gap { relative, kind }));
        Ok(relative)
    }

    fn count(&self, solves: usize, found: &mut Averse) {
        found.solves += solves;
        found.samples += solves * self.size;
    }

    /// A sample; and what the plans may lose, in the objective, in scenarios too rare for the replications to meet.
    /// One product's is focused on the shortages and surpluses that its plan makes rare.
    fn draw(&self, purpose: Purpose, index: usize, plans: &[Plan]) -> Result<(Joint, f64), Error> {
        let (brief, draw) =
            (self.brief, Draw { purpose, index: (self.round << 4) + index, size: self.size });
        let each = for_each(brief.products, brief.clock, |at, context| {
            let (problem, sample) = (context.problem, draw.sample(context, at));
            let sample =
                if plans.len() == 1 { sample.focused(&plans[0].levels(problem)) } else { sample };
            let weights = sample.tail_weights();
            let chances = |j: usize| weights[j].map(|weight| weight / self.replications() as f64);
            Ok((sample.to_scenarios(), FarEnds::new(problem, &plans[at], chances).mean()))
        })?;
        let (each, unseen): (Vec<_>, Vec<f64>) = each.into_iter().unzip();
        let most = brief.aversion.objective(1.0, 1.0 / (1.0 - brief.aversion.level()));
        Ok((Joint::of(each), most * unseen.iter().sum::<f64>()))
    }

    fn replications(&self) -> usize {
        let demands = joint::demands(self.brief.products);
        REPLICATIONS.iter().rfind(|row| demands >= row.0).map_or(REPLICATIONS[0].1, |row| row.1)
    }

    /// How much lower than the plans' objective that of any other may be, and of any nearby.
    fn slacks(&self, edge: f64, found: &mut Averse) -> Result<[f64; 2], Error> {
        let (brief, plans) = (self.brief, &found.plans);
        let replicate = |index: usize| {
            let (joint, unseen) = self.draw(Purpose::Bound, index, plans)?;
            let arena = Arena::new(brief, joint)?;
            let own = arena.candidate(plans.clone())?;
            let (cost, aversion) = (arena.cost(&own.column), brief.aversion);
            let high = aversion
                .objective(cost.mean(), edge + cost.beyond(edge) / (1.0 - aversion.level()));
            let run = listed::solve(&arena, plans, &[], PRECISION * brief.tolerance, &|_, _| {
                brief.clock.stop()
            })?;
            let run = run.map_err(numerical)?;
            if run.stop.is_some() {
                return Err(run.unproved.map_or(Error::Interrupted, Error::Unproved));
            }
            if run.floors.global.is_finite() {
                brief.scale.prove(run.best.objective, Some(run.floors.global))?;
            }
            let Floors { global, nearby } = run.floors;
            Ok(([global, nearby].map(|floor| high + unseen - floor), arena.solves()))
        };

        let is_large = self.size * joint::demands(brief.products) > MAX_SAMPLE.0 / 4;

        let all = parallel::try_each_unless(is_large, self.replications(), &replicate)?;
        self.count(all.iter().map(|own| own.1).sum(), found);
        let confidence = 1.0 - FIRST_DOUBT * 0.5f64.powi(self.round as i32);
        Ok([0, 1].map(|kind| {
            let slacks: Vec<_> = all.iter().map(|own| own.0[kind]).collect();
            let (mean, margin) = mean_and_margin(&slacks, confidence);
            if mean.is_finite() { mean + margin } else { f64::INFINITY }
        }))
    }
}

/// A sample's plans follow its noise too, and those of the least expected cost follow none. This is the mix of the
/// two that does best on a fresh sample.
fn hedge(fresh: &Arena, plans: &[Plan], neutral: &[Plan]) -> Result<Candidate, Error> {
    let mut best: Option<Candidate> = None;
    for share in SHARES {
        let mixed = match share {
            1.0 => plans.to_vec(),
            0.0 => neutral.to_vec(),
            _ if fresh.brief.has_packs() => continue,
            _ => blend(&[(share, plans), (1.0 - share, neutral)]),
        };
        let new = fresh.candidate(mixed)?;
        best = best.filter(|best| best.objective <= new.objective).or(Some(new));
    }
    Ok(best.expect("there are shares"))
}
