//! Plans in whole packs: [`round`] the flows, cut what then overflows, solve each product within its
//! share, and fill the [`room`] that is left. [`stores`] and [`window`] search for what that misses.

mod room;
mod round;
pub(super) mod stores;
pub(super) mod window;

use hedgeflow_model::{Plan, Site};
use hedgeflow_network::ConvexCost;

use super::member::{Member, Priced};
use super::share::fit;
use super::team::Team;
use crate::error::Error;
use crate::lowering::in_packs;
pub(super) use room::fill;

/// Plans that keep each product's own limits, and the shared ones unless what must be delivered prevents it.
pub(super) fn from_flows(
    team: &Team,
    flows: &[Plan],
    (prices, priced): (&[f64], &[Priced]),
    alone: &[Plan],
) -> Result<Vec<Plan>, Error> {
    let rounded = round::round(team, flows, prices);
    let mut shares = rounded.clone();
    while cut(team, &mut shares, priced) {}
    let fitted = fit(team, &shares, &[])?;
    let mut plans = team.each(|at, member| {
        let others =
            [&shares[at], &rounded[at]].into_iter().find(|plan| member.keeps_own_limits(plan));
        fitted[at].as_ref().or(others).unwrap_or(&alone[at]).clone()
    });
    room::reroute(team, &mut plans)?;
    Ok(plans)
}

/// Takes a pack off the lanes where it is missed least, for each limit that overflows. Returns whether it took any.
fn cut(team: &Team, plans: &mut [Plan], priced: &[Priced]) -> bool {
    let mut used = team.used(plans);
    let candidates = team.each(|at, member| {
        let (problem, delivered) =
            (member.problem, std::cell::LazyCell::new(|| plans[at].delivered(member.problem)));
        let candidate = |&(index, units): &(usize, f64)| {
            let excess = member
                .limits_on(index)
                .map(|limit| team.excess(limit, used[limit]))
                .fold(0.0, f64::max);
            let lane = (excess > 0.0).then(|| problem.lanes().get(index))?;
            let step = problem.pack().unwrap_or(units.min(excess / member.size));
            let lost = match lane.end() {
                Site::Source(i) => {
                    priced.get(at).and_then(|own| *own.prices.sources.get(i)?).unwrap_or(0.0)
                        * lane.gain
                        * step
                }
                Site::Destination(j) => {
                    let (curve, less) = (&member.curves[j], delivered[j] - lane.gain * step);
                    (less >= curve.range.0).then(|| curve.cost(less) - curve.cost(delivered[j]))?
                }
            };
            Some((
                (lost - problem.cost_of(&lane) * step) / (member.size * step).min(excess),
                at,
                index,
                step,
                lane.end(),
            ))
        };
        plans[at].shipments().iter().filter_map(candidate).collect::<Vec<_>>()
    });
    let mut candidates = candidates.concat();
    candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut cuts = vec![Vec::<(usize, f64, Site)>::new(); plans.len()];
    for (_, at, lane, step, end) in candidates {
        let member = &team.members[at];
        // A second cut at one place would be missed more than was reckoned.
        if member.limits_on(lane).any(|limit| team.excess(limit, used[limit]) > 0.0)
            && cuts[at].iter().all(|cut| cut.2 != end)
        {
            member.limits_on(lane).for_each(|limit| used[limit] -= member.size * step);
            cuts[at].push((lane, -step, end));
        }
    }
    for ((plan, cuts), member) in
        plans.iter_mut().zip(&cuts).zip(&team.members).filter(|all| !all.0.1.is_empty())
    {
        *plan = changed(member, plan, cuts.iter().map(|cut| (cut.0, cut.1)));
    }
    cuts.iter().any(|cuts| !cuts.is_empty())
}

/// With these `(lane, units)` added, and no trace of the rounding of that.
fn changed(member: &Member, plan: &Plan, changes: impl Iterator<Item = (usize, f64)>) -> Plan {
    let sum = Plan::new(plan.shipments().iter().copied().chain(changes));
    let packed = |&(lane, units): &(usize, f64)| {
        (
            lane,
            member
                .problem
                .pack()
                .map_or(units, |pack| in_packs((units / pack).round(), pack))
                .max(0.0),
        )
    };
    Plan::new(sum.shipments().iter().map(packed))
}

fn units_on(plan: &Plan, lane: usize) -> f64 {
    plan.shipments()
        .binary_search_by_key(&lane, |sent| sent.0)
        .map_or(0.0, |at| plan.shipments()[at].1)
}
