//! A proximal bundle method on the scenarios' weights.
//!
//! Each [`Aim`] is a problem of least expected cost, whose bound is one on the objective too. Its plan joins the
//! bundle, and the [`Master`] mixes the bundle into a better plan and the next aim. The numbers here change the time
//! of a solve, and never the truth of its bound.

use hedgeflow_model::variation::Narrowing;
use hedgeflow_network::Unproved;

use super::arena::{Arena, Candidate, blend};
use super::brief::Floors;
use super::master::{Aim, Master};
use crate::error::{Error, numerical};
use crate::products::ProductsSolution;
use crate::proof::GapKind;
use crate::search::Stop;
use crate::solution::Infeasible;

/// The first step, as a share of how far the first CVaR lies above the mean.
const FIRST_STEP: f64 = 0.3;
/// An aim must promise this share of the gap. Until it does, the step shrinks by this factor, at most so many times.
const BOLDNESS: (f64, f64, usize) = (0.3, 0.4, 6);
/// An aim becomes the centre if it gains this share of its promise.
const SERIOUS: f64 = 0.1;
/// The step grows by this factor after an aim that loses.
const RETREAT: f64 = 1.5;
/// The master and any inexact solve are asked for these shares of the gap.
const CARE: (f64, f64) = (0.02, 0.1);
/// No solve is asked for a finer gap than this share of the tolerance.
const FINEST: f64 = 0.3;
/// The bundle keeps this many plans. The last mix stands for any that it drops.
const MAX_PLANS: usize = 40;
/// It has stalled when this many steps leave more than this share of the gap.
const PATIENCE: (usize, f64) = (30, 0.9);
/// Where its solves are only local, nothing says that the gap will close, so it waits for fewer.
const LOCAL_PATIENCE: usize = 6;

/// The best aim so far.
pub(super) struct Centre {
    pub aim: Aim,
    /// The least value that any known plan has under it.
    value: f64,
    /// What its solve left open.
    slack: f64,
    pub solution: ProductsSolution,
}

/// A solve whose gap was only local: its aim, the value of its plans, and what it left open nearby.
struct Local {
    aim: Aim,
    value: f64,
    slack: f64,
}

pub(super) struct Bundle<'a> {
    arena: &'a Arena<'a>,
    within: &'a [Narrowing],
    /// The known plans, and their shares in the last mix.
    known: Vec<Candidate>,
    shares: Vec<f64>,
    pub centre: Centre,
    step: f64,
    global: f64,
    locals: Vec<Local>,
    /// The best plans. In packs, the best mix is none: it lies between plans, and so do its costs.
    pub best: Candidate,
    pub mix: Candidate,
    /// The gap after each step, and why the steps were cut short.
    gaps: Vec<f64>,
    pub stop: Option<Stop>,
    pub unproved: Option<Unproved>,
}

impl<'a> Bundle<'a> {
    /// Solves for a first aim. `earlier` are plans that keep the limits.
    pub fn new(
        arena: &'a Arena<'a>,
        within: &'a [Narrowing],
        aim: Aim,
        earlier: Vec<Candidate>,
    ) -> Result<Result<Self, Infeasible>, Error> {
        let start = earlier.first().map_or(&[][..], |own| &own.plans);
        let solution =
            match arena.solve(&aim, within, start, arena.brief.tolerance)?.into_solution() {
                Ok(solution) => solution,
                Err(infeasible) => return Ok(Err(infeasible)),
            };
        let first = arena.candidate(solution.evaluation().plans())?;
        let value = aim.value(&first.column);
        let mut bundle = Self {
            arena,
            within,
            known: Vec::new(),
            shares: Vec::new(),
            centre: Centre {
                aim: aim.clone(),
                value,
                slack: slack(&solution),
                solution: solution.clone(),
            },
            step: FIRST_STEP * first.spread,
            global: f64::NEG_INFINITY,
            locals: Vec::new(),
            best: first.clone(),
            mix: first.clone(),
            gaps: Vec::new(),
            stop: None,
            unproved: None,
        };
        bundle.take_bounds(&aim, value, &solution);
        bundle.unproved = solution.unproved();
        [first].into_iter().chain(earlier).for_each(|own| bundle.add(own, true));
        bundle.shares[0] = 1.0;
        Ok(Ok(bundle))
    }

    pub fn floors(&self) -> Floors {
        // A plan that is cheaper than a search found lowers its floor.
        let own = |local: &Local| local.value.min(local.aim.value(&self.mix.column)) - local.slack;
        Floors {
            global: self.global,
            nearby: self.locals.iter().map(own).fold(self.global, f64::max),
        }
    }

    /// How far the best mix lies above the floor.
    pub fn gap(&self) -> f64 {
        self.mix.objective - self.floors().nearby
    }

    /// Steps until the gap is within `enough` of the objective, or stops falling, or `is_done` says so.
    pub fn run(&mut self, enough: f64, is_done: &dyn Fn(&Self) -> bool) -> Result<(), Error> {
        while !is_done(self) && !self.has_settled(enough) {
            let (aim, promise) = self.next_aim(enough)?;
            if self.has_settled(enough) {
                break;
            }
            match self.try_aim(aim, promise) {
                Err(Error::Interrupted) => {
                    self.stop = self.arena.brief.clock.stop().or(Some(Stop::Cancelled))
                }
                // Weights that differ by many powers of ten can be too much for a solve. A shorter move has milder ones.
                Err(error) if is_numerical(&error) => self.step *= RETREAT / BOLDNESS.1,
                result => result?,
            }
            self.gaps.push(self.gap());
        }
        Ok(())
    }

    fn has_settled(&self, enough: f64) -> bool {
        let (brief, gap) = (self.arena.brief, self.gap());
        let money = |share: f64| brief.money(share, self.mix.objective);
        // What an inexact solve leaves open is waited for only while the gap is beyond the tolerance.
        let is_close = gap <= money(enough)
            || (gap - self.centre.slack <= money(enough) && gap <= money(brief.tolerance));
        let then = self.gaps.iter().nth_back(if self.locals.is_empty() {
            PATIENCE.0
        } else {
            LOCAL_PATIENCE
        });
        is_close
            || self.stop.is_some()
            || !gap.is_finite()
            || then.is_some_and(|then| gap >= PATIENCE.1 * then)
    }

    /// Mixes the known plans. Returns the aim of that mix, and how much it may gain on the centre.
    fn next_aim(&mut self, enough: f64) -> Result<(Aim, f64), Error> {
        let (arena, brief) = (self.arena, self.arena.brief);
        let open = self.mix.objective - self.centre.value;
        let care = CARE.0 * open.max(brief.money(enough, self.mix.objective));
        let columns = self.known.iter().map(|own| &own.column).collect();
        let master = Master::new(
            columns,
            (&arena.joint.probabilities, brief.aversion),
            &self.centre.aim,
            care,
        );
        let mut cuts = 0;
        let (aim, promise) = loop {
            self.step = self.step.max(care);
            let aim = master.solve(&mut self.shares, self.step);
            let promise = self.least_under(&aim) - self.centre.value;
            if promise >= BOLDNESS.0 * open || cuts == BOLDNESS.2 || self.step == care {
                break (aim, promise);
            }
            (self.step, cuts) = (BOLDNESS.1 * self.step, cuts + 1);
        };
        let used = self.shares.iter().zip(&self.known).filter(|own| *own.0 > 0.0);
        let parts: Vec<_> = used.map(|(&share, own)| (share, &own.plans[..])).collect();
        if parts.len() > 1 {
            let mix = match brief.has_packs() {
                true => arena.with_costs(blend(&parts), master.mixed_costs(&self.shares)),
                false => arena.candidate(blend(&parts))?,
            };
            self.add(mix, !brief.has_packs());
            self.prune();
        }
        Ok((aim, promise))
    }

    fn least_under(&self, aim: &Aim) -> f64 {
        self.known.iter().map(|own| aim.value(&own.column)).fold(f64::MAX, f64::min)
    }

    fn try_aim(&mut self, aim: Aim, promise: f64) -> Result<(), Error> {
        let brief = self.arena.brief;
        let gap = brief.scale.share(self.gap(), self.mix.objective);
        let tolerance = (CARE.1 * gap).min(CARE.1).max(FINEST * brief.tolerance);
        let outcome = self.arena.solve(&aim, self.within, &self.best.plans, tolerance)?;
        let solution = outcome.into_solution().map_err(numerical)?;
        let new = self.arena.candidate(solution.evaluation().plans())?;
        self.take_bounds(&aim, aim.value(&new.column), &solution);
        self.add(new, true);
        let value = self.least_under(&aim);
        let (gain, slack) = (value - self.centre.value, slack(&solution));
        if gain + self.centre.slack - slack >= SERIOUS * promise.max(0.0) {
            self.centre = Centre { aim, value, slack, solution };
        } else if gain < 0.0 {
            self.step *= RETREAT;
        }
        Ok(())
    }

    /// `value` is that of the solution's plans under the aim.
    fn take_bounds(&mut self, aim: &Aim, value: f64, solution: &ProductsSolution) {
        // One aim without a bound refutes no other's.
        self.unproved = solution.unproved().filter(|&cause| cause != Unproved::NoBound);
        let is_late = |stop: &Stop| matches!(stop, Stop::TimeLimit | Stop::Cancelled);
        self.stop = self.unproved.map(|_| Stop::Unproved).or(solution.stop().filter(is_late));
        let proved = solution.lower_bound().filter(|bound| bound.kind == GapKind::Proved);
        self.global = proved.map_or(self.global, |bound| self.global.max(bound.value));
        if solution.gap().is_some_and(|gap| gap.kind == GapKind::Local) {
            self.locals.push(Local { aim: aim.clone(), value, slack: solution.slack });
        }
    }

    /// A mix of plans in packs is no plan.
    fn add(&mut self, new: Candidate, is_plan: bool) {
        if is_plan && new.objective < self.best.objective {
            self.best = new.clone();
        }
        if new.objective < self.mix.objective {
            self.mix = new.clone();
        }
        self.centre.value = self.centre.value.min(self.centre.aim.value(&new.column));
        self.known.push(new);
        self.shares.push(0.0);
    }

    /// Drops the oldest plans that the mix does not use. If it uses too many, the mix, which is last, takes their place.
    fn prune(&mut self) {
        while self.known.len() > MAX_PLANS {
            let older = &self.shares[..MAX_PLANS];
            let at = (0..MAX_PLANS).min_by(|&a, &b| older[a].total_cmp(&older[b])).unwrap_or(0);
            self.known.remove(at);
            if self.shares.remove(at) > 0.0 {
                self.shares.fill(0.0);
                self.shares[self.known.len() - 1] = 1.0;
            }
        }
    }
}

fn is_numerical(error: &Error) -> bool {
    match error {
        Error::Product { cause, .. } => is_numerical(cause),
        _ => matches!(error, Error::Numerical(_)),
    }
}

/// What a solve left open, in money.
fn slack(solution: &ProductsSolution) -> f64 {
    if solution.gap().is_some() { solution.slack } else { f64::INFINITY }
}
