//! From flows near the optimum to plans that keep every limit: each limit is shared out in proportion
//! to the flows, and each product is solved exactly within its share.

use hedgeflow_model::Plan;

use super::member::{self, ROUNDING, Share};
use super::team::Team;
use crate::error::Error;

/// A product that finds no plan in its share is given this much more, which is within a limit's rounding.
const GRACE: f64 = 2e-10;
/// Failing that, it is offered these shares of each capacity in turn, and the others are fitted again so many times.
const STRETCHES: [f64; 4] = [1e-9, 1e-7, 1e-5, 1e-2];
const MAX_PASSES: usize = 4;

pub(super) fn tidy(flows: &Plan) -> Plan {
    Plan::new(flows.shipments().iter().map(|&(lane, units)| (lane, member::tidy(units))))
}

/// Each product's plan, or `None` where its own limits cannot be kept within its share. Those that are
/// `pinned` have their plans, and the others share what that leaves.
pub(super) fn fit(
    team: &Team,
    flows: &[Plan],
    pinned: &[Option<Plan>],
) -> Result<Vec<Option<Plan>>, Error> {
    let mut sums = vec![0.0; 2 * team.capacities.len()];
    let (rooms, used) = sums.split_at_mut(team.capacities.len());
    if team.party.is_lead() {
        rooms.copy_from_slice(&team.capacities);
    }
    for (at, member) in team.members.iter().enumerate() {
        match pinned.get(at) {
            Some(Some(plan)) => member.add_use(plan, -1.0, rooms),
            _ => member.add_use(&flows[at], 1.0, used),
        }
    }
    let sums = team.party.sum(sums);
    let (rooms, used) = sums.split_at(team.capacities.len());
    let factor = |(&used, &room): (&f64, &f64)| {
        if used > 0.0 && (room - used).abs() > ROUNDING * room {
            (room / used).clamp(0.0, f64::MAX)
        } else {
            1.0
        }
    };
    let exact: Vec<_> = used.iter().zip(rooms).map(factor).collect();
    let ample: Vec<_> = exact.iter().map(|factor| (factor * (1.0 + GRACE)).min(f64::MAX)).collect();
    let each = team.each(|at, member| match pinned.get(at) {
        Some(Some(plan)) => Ok(Some(plan.clone())),
        _ => match member.within(&flows[at], Share::Times(&exact), None)? {
            None => member.within(&flows[at], Share::Times(&ample), None),
            plan => Ok(plan),
        },
    });
    each.into_iter().collect()
}

/// As [`fit`], where a product that must have a little more than its share takes it from those that can do with less.
pub(super) fn fit_all(
    team: &Team,
    flows: &[Plan],
    prices: Option<&[f64]>,
) -> Result<Option<Vec<Plan>>, Error> {
    let mut pinned = vec![None; flows.len()];
    for _ in 0..MAX_PASSES {
        let plans = fit(team, flows, &pinned)?;
        if !team.party.any(plans.contains(&None)) {
            return Ok(plans.into_iter().collect());
        }
        let stretched = team.each(|at, member| {
            let mut tries = STRETCHES.iter().filter(|_| plans[at].is_none()).map(|stretch| {
                let rooms: Vec<_> = team.capacities.iter().map(|most| stretch * most).collect();
                member.within(&flows[at], Share::Plus(&rooms), prices)
            });
            tries.find_map(Result::transpose).transpose()
        });
        let mut is_stuck = false;
        for ((pinned, plan), stretched) in pinned.iter_mut().zip(plans).zip(stretched) {
            match (plan, stretched?) {
                (None, None) => is_stuck = true,
                (_, stretched) => *pinned = pinned.take().or(stretched),
            }
        }
        if team.party.any(is_stuck) {
            break;
        }
    }
    Ok(None)
}

/// Plans that overflow, mixed with just enough of plans that do not. Each product's own limits hold for any mixture.
pub(super) fn blend(team: &Team, over: &[Plan], within: &[Plan]) -> Vec<Plan> {
    let uses = team.used(over).into_iter().zip(team.used(within)).enumerate();
    let needed = uses.map(|(limit, (more, less))| team.excess(limit, more) / (more - less));
    let share = needed.fold(0.0, f64::max).min(1.0);
    team.each(|at, _| {
        let parts = [(&over[at], 1.0 - share), (&within[at], share)];
        Plan::new(parts.into_iter().flat_map(|(plan, share)| {
            plan.shipments().iter().map(move |&(lane, units)| (lane, share * units))
        }))
    })
}
