//! The search among plans in packs, for what rounding misses. Its work is counted in branches, so it
//! ends at the same point on any machine.

use std::time::Duration;

use hedgeflow_model::Plan;

use super::best::Best;
use super::conflict;
use super::member::Goal;
use super::whole::stores::Stores;
use super::whole::window::{self, Effort, Free};
use crate::error::Error;
use crate::search::Purpose;

/// A problem with no more lanes than this is searched for its very optimum, whatever the tolerance.
const SMALL: usize = 100;
/// The branches of the search by stores: in its first turn, in all, and in all for one of many solves.
/// Each turn has twice the last's, and the whole takes a few seconds.
const BRANCHES: (u64, u64, u64) = (30_000, 200_000_000, 200_000);
/// The search aims this share of the tolerance, so that rounding does not leave it just outside.
const AIM: f64 = 0.99;
/// The LP back end gets no window of more lanes than this.
const MAX_WINDOW: usize = 5_000;
/// The embedded one gets this many branches, over the window's lanes; and any back end this long.
const WINDOW_WORK: (u64, Duration) = (4_000_000, Duration::from_secs(30));

/// `flows` are the best with packs set aside. Returns the reason if there is no plan.
pub(super) fn search(best: &mut Best, flows: &[Plan]) -> Result<Option<String>, Error> {
    let lanes: usize = best.team.members.iter().map(|member| member.problem.lanes().len()).sum();
    let everything =
        |best: &Best| if lanes <= MAX_WINDOW { window::everything(&best.team) } else { Vec::new() };
    if !best.has_plan() {
        look(best, &window::between(&best.team, &best.plans, flows))?;
    }
    if !best.has_plan()
        && let Some(least) =
            look(best, &everything(best))?.filter(|&least| least > 0.0 && !best.has_plan())
    {
        return Ok(Some(conflict::describe(
            &best.team,
            least,
            (&best.plans, &[]),
            " in whole packs",
        )));
    }
    let is_small = lanes <= SMALL && !best.brief.terms.is_brisk;
    let is_done =
        |best: &Best| !best.has_plan() || best.stop.is_some() || (best.is_close() && !is_small);
    // Where the stores are the whole problem, their search is far stronger than a back end's.
    if is_done(best) || by_stores(best, is_small) || best.brief.terms.is_brisk {
        return Ok(None);
    }
    if !is_done(best) && !is_small {
        look(best, &window::between(&best.team, &best.plans, flows))?;
    }
    if !is_done(best)
        && let Some(least) = look(best, &everything(best))?
    {
        best.take_bound(least);
    }
    Ok(None)
}

/// Takes turns at the bound, at better plans, and at a proof. Returns whether the stores are the whole problem.
fn by_stores(best: &mut Best, is_small: bool) -> bool {
    let Some((prices, priced)) = &best.prices else { return false };
    let (start, rng) = (best.plans.clone(), best.team.members[0].context.rng(Purpose::Starts, 0));
    let mut stores =
        Stores::new(&best.team, (&start, best.cost), (prices, priced), rng, &best.brief.limits);
    let most = if best.brief.terms.is_brisk || (!stores.is_whole() && is_small) {
        BRANCHES.2
    } else {
        BRANCHES.1
    };
    let mut turn = BRANCHES.0;
    while stores.branches < most && !stores.is_empty() && !best.watch() {
        // A small problem that resists gets only what was asked for.
        let is_exact = is_small && stores.branches < most / 100;
        let (known, allowance) = (
            best.bound(),
            if is_exact { 0.0 } else { AIM * best.money(best.brief.terms.tolerance) },
        );
        let stops = |stores: &Stores| {
            stores.is_within(known, allowance) || best.brief.limits.reached().is_some()
        };
        if stops(&stores) {
            break;
        }
        stores.raise_bound(turn, &stops);
        stores.improve(2 * turn, &stops);
        let is_exhausted = !stops(&stores) && stores.exhaust(allowance, turn);
        best.offer(stores.plans(&best.team, &start));
        best.take_bound(stores.bound);
        turn = if is_exhausted { break } else { (2 * turn).min(most / 32) };
    }
    stores.is_whole()
}

/// Searches one window, for a plan if there is none and otherwise for a cheaper one. Returns the least
/// overflow or cost that there is in it, if that was settled.
fn look(best: &mut Best, free: &[Free]) -> Result<Option<f64>, Error> {
    if free.is_empty() || free.len() > MAX_WINDOW {
        return Ok(None);
    }
    let goal = if best.has_plan() { Goal::Cost } else { Goal::Overflow };
    let effort = Effort { branches: WINDOW_WORK.0 / free.len() as u64, time: WINDOW_WORK.1 };
    let found = window::search(&best.team, &best.plans, free, goal, (&best.brief.limits, effort))?;
    let mut plans = best.plans.clone();
    found.plans.into_iter().for_each(|(at, plan)| plans[at] = plan);
    best.offer(plans);
    best.watch();
    Ok(found.least)
}
