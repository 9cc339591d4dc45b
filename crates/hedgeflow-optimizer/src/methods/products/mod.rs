//! Products under shared limits.
//!
//! 1. [`interior`] finds prices for the limits, and flows near the optimum.
//! 2. Each product is solved exactly at those prices, which proves a bound.
//! 3. Each product is solved exactly within its [`share`] of the limits, which gives the plan. In packs,
//!    the flows are first made [`whole`].
//! 4. While the gap is too wide: go further along the path, follow the curves more closely, and in
//!    packs [`search`] among the plans nearby.
//!
//! If no plan turns up, [`conflict`] looks for the proof that there is none. All but the search can be spread
//! over a [`Party`](crate::party::Party).

mod best;
mod brief;
mod conflict;
mod interior;
mod member;
mod search;
mod share;
mod team;
mod whole;

use hedgeflow_model::{Plan, SharedLimit};

use crate::error::Error;
use best::Best;
use brief::Joined;
pub(crate) use brief::{Brief, Terms};
use conflict::Verdict;
use interior::{Earlier, Interior};
use member::Goal;

/// The path is followed until its error is this share of the tolerance, and then that share of the last.
const FIRST_TARGET: f64 = 0.5;
const NEXT_TARGET: f64 = 0.03;
/// With smooth curves and limits on places, the exact solves mend each product's choice of lanes. That is
/// most of the error, so this many times the tolerance will do at first.
const FORGIVING: f64 = 100.0;
/// No error is asked for below this share of the cost, which is about what the steps resolve.
const LEAST_TARGET: f64 = 1e-13;
/// A price needs a closer approach than a cost does, most of all at a kink. So the path is followed to this
/// error where that is cheap: up to so many variables without kinks, and so many with them.
const FOR_PRICES: (f64, usize, usize) = (1e-11, 5_000, 200_000);
/// Each round shortens the chords sixteen times over, so only rounding could need more.
const MAX_ROUNDS: usize = 6;
/// A round that leaves less than this share of the gap was held back by its chords alone, so the next needs no more care.
const NARROWED: f64 = 0.25;
/// The path is lost if this many steps do not halve its error (the second number, when it is followed with care), or if the error grows this many times over.
/// A careful path has up to about a hundred chords in a curve, and a price may take three steps to cross each.
const PATIENCE: (usize, usize) = (20, 400);
const RUNAWAY: f64 = 1e10;
/// Once the error is within what is needed, a rise by this factor is rounding, and the next steps would ruin the point.
const RELAPSE: f64 = 2.0;
/// This far along the path, a step changes nothing but rounding.
const LEAST_NU: f64 = 1e-24;
/// Balances with less than this share of their first error are nearly kept.
const BALANCED: f64 = 1e-3;

struct Joint<'a> {
    best: Best<'a>,
    /// The last flows, with packs set aside, and their cost.
    flows: Vec<Plan>,
    flows_cost: f64,
}

/// The plans, or the reason that there are none.
pub(crate) fn solve<'a>(brief: &'a Brief<'a>) -> Result<Result<Joined, String>, Error> {
    let (mut best, flows) = match join(brief)? {
        Ok(joint) => joint.reunite().expect("only the lead solves"),
        Err(reason) => return Ok(Err(reason)),
    };
    if best.team.census.has_packs
        && let Some(reason) = search::search(&mut best, &flows)?
    {
        return Ok(Err(reason));
    }
    best.conclude().map(Ok)
}

/// A worker's side of [`solve`].
#[cfg(feature = "cluster")]
pub(crate) fn work(brief: &Brief) -> Result<(), Error> {
    _ = join(brief)?.map(Joint::reunite);
    Ok(())
}

fn join<'a>(brief: &'a Brief<'a>) -> Result<Result<Joint<'a>, String>, Error> {
    let mut joint = Joint { best: Best::new(brief), flows: Vec::new(), flows_cost: f64::INFINITY };
    let mut earlier = Earlier::default();
    if joint.best.is_late() && joint.best.watch() && joint.stops_within(f64::MAX) {
        return Ok(Ok(joint));
    }
    while earlier.round < MAX_ROUNDS {
        let gap_before = joint.relaxed_gap();
        let mut interior = Interior::new(&joint.best.team, Goal::Cost, &earlier)?;
        let is_lost = !joint.converge(&mut interior)?;
        let is_doubtful = is_lost || !joint.best.team.census.has_packs;
        if !joint.best.has_plan() && is_doubtful && earlier.round == 0 {
            match conflict::examine(&joint.best.team, joint.best.alone)? {
                Verdict::Impossible(reason) => return Ok(Err(reason)),
                Verdict::Nearest(flows) => _ = joint.take_flows(flows)?,
            }
        }
        // A further round could only repeat this one.
        let is_final = interior.is_exact && earlier.round > 1 && earlier.was_lost;
        if is_final || joint.is_enough() {
            break;
        }
        let prices = if is_lost { earlier.prices } else { interior.destination_prices() };
        let has_narrowed = joint.relaxed_gap() < NARROWED * gap_before;
        let is_stuck = interior.is_exact || (earlier.round > 0 && !has_narrowed);
        earlier = Earlier {
            round: earlier.round + 1,
            prices,
            was_lost: earlier.was_lost || is_lost || is_stuck,
        };
    }
    Ok(Ok(joint))
}

impl<'a> Joint<'a> {
    /// Only the search in packs has a use for the flows.
    fn reunite(self) -> Option<(Best<'a>, Vec<Plan>)> {
        let flows = if self.best.team.census.has_packs { self.flows } else { Vec::new() };
        self.best.reunite(flows)
    }

    /// Follows the path, and takes a bound and a plan from it, for as long as that helps. Returns false if it lost its way.
    fn converge(&mut self, interior: &mut Interior) -> Result<bool, Error> {
        let brief = self.best.brief;
        let is_cheap =
            interior.variables <= if interior.has_kinks { FOR_PRICES.2 } else { FOR_PRICES.1 };
        let is_on_place = |limit: &SharedLimit| {
            limit.from.is_some() != limit.to.is_some() && limit.mode.is_none()
        };
        let is_forgiving = !interior.has_kinks && brief.products.limits().iter().all(is_on_place);
        let needed = FIRST_TARGET * brief.terms.tolerance;
        let mut target = match () {
            _ if self.best.stop.is_some() => 1.0,
            _ if is_cheap && !brief.terms.is_brisk => needed.min(FOR_PRICES.0),
            _ if is_forgiving => (FORGIVING * brief.terms.tolerance).min(BALANCED).max(needed),
            _ => needed,
        };
        loop {
            let is_on_path =
                self.follow(interior, target) || interior.error <= self.best.money(needed);
            if self.stops_within(interior.error) {
                return Ok(is_on_path);
            }
            let flows = interior.flows(true);
            let prices = interior.source_prices(&self.best.team);
            for ((member, flows), prices) in
                self.best.team.members.iter_mut().zip(&flows).zip(prices)
            {
                member.near = is_on_path.then(|| (flows.clone(), prices));
            }
            self.best.take_prices(interior.limit_prices(), !is_on_path)?;
            if !self.take_flows(flows)? && (is_on_path || interior.imbalance < BALANCED) {
                self.take_flows(interior.flows(false))?;
            }
            // What is left of the gap is then the chords' doing.
            let is_coarse =
                !interior.is_exact && self.flows_cost - self.best.bound() > 2.0 * interior.error;
            let reached = interior.error / self.best.money(1.0);
            target =
                NEXT_TARGET * if self.best.stop.is_some() { reached } else { target.min(reached) };
            if !is_on_path || is_coarse || target < LEAST_TARGET || self.is_enough() {
                return Ok(is_on_path);
            }
        }
    }

    /// Steps until the error is this share of the cost, or a stop comes. Returns false if it lost its way.
    fn follow(&mut self, interior: &mut Interior, target: f64) -> bool {
        let (was_stopped, first) = (self.best.stop.is_some(), interior.error);
        let (mut mark, mut idle) = (first, 0);
        let needed = self.best.money(FIRST_TARGET * self.best.brief.terms.tolerance);
        while interior.error > self.best.money(target) || interior.imbalance > BALANCED {
            if self.best.watch() && !was_stopped {
                break;
            }
            (mark, idle) =
                if interior.error <= 0.5 * mark { (interior.error, 0) } else { (mark, idle + 1) };
            if idle > if interior.is_careful { PATIENCE.1 } else { PATIENCE.0 }
                || interior.error > RUNAWAY * first
                || (!interior.is_careful && (RELAPSE * mark..=needed).contains(&interior.error))
                || interior.nu() < LEAST_NU
                || !interior.step()
            {
                return false;
            }
        }
        interior.error.is_finite()
    }

    /// Whether a stop has come, and a plan is at hand whose gap is within this error. Flows with a larger error are
    /// not worth the wait, so it first tries to cut down the plans that the products have alone.
    fn stops_within(&mut self, error: f64) -> bool {
        let best = &mut self.best;
        if best.stop.is_some() && !best.has_plan() {
            best.offer(whole::cut_down(&best.team, best.alone));
        }
        best.stop.is_some() && best.has_plan() && best.cost - best.bound() <= error
    }

    /// How far the last flows are from the bound, with packs set aside.
    fn relaxed_gap(&self) -> f64 {
        (self.flows_cost - self.best.bound()).abs()
    }

    /// Whether there is no call for better prices and flows. In packs they may have done all that they can.
    fn is_enough(&self) -> bool {
        let best = &self.best;
        best.is_close()
            || (best.stop.is_some() && best.has_plan())
            || (best.team.census.has_packs
                && self.relaxed_gap()
                    <= best.money(FIRST_TARGET * FIRST_TARGET * best.brief.terms.tolerance))
    }

    /// Makes plans of the flows, and keeps them if they are the best. Returns whether they keep the limits.
    fn take_flows(&mut self, flows: Vec<Plan>) -> Result<bool, Error> {
        let (team, brief) = (&self.best.team, self.best.brief);
        self.flows = team.each(|at, _| share::tidy(&flows[at]));
        self.flows_cost = team.cost(&self.flows);
        if !team.census.has_packs {
            let plans =
                share::fit_all(team, &self.flows, self.best.prices.as_ref().map(|own| &own.0[..]))?;
            let Some(plans) = plans else { return Ok(false) };
            if self.best.has_plan() && team.overflow(&plans) > 0.0 {
                self.best.offer(share::blend(team, &plans, &self.best.plans));
            }
            return Ok(self.best.offer(plans));
        }
        let none = (vec![0.0; team.capacities.len()], Vec::new());
        let (prices, priced) = self.best.prices.as_ref().unwrap_or(&none);
        let mut plans = whole::from_flows(team, &self.flows, (prices, priced), self.best.alone)?;
        if self.best.stop.is_none() && team.overflow(&plans) == 0.0 {
            whole::fill(team, &mut plans, prices, &|| brief.limits.reached().is_some())?;
        }
        Ok(self.best.offer(plans))
    }
}
