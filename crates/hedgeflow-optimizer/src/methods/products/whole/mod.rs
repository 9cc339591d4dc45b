//! Plans in whole packs: [`round`] the flows, [`cut`] what then overflows, solve each product within its
//! share, and fill the [`room`] that is left. [`stores`] and [`window`] search for what that misses.

mod cut;
mod room;
mod round;
pub(super) mod stores;
pub(super) mod window;

use hedgeflow_model::Plan;

use super::member::{Member, Priced};
use super::share::fit;
use super::team::Team;
use crate::error::Error;
use crate::lowering::in_packs;
pub(super) use cut::cut_down;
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
    cut::cut(team, &mut shares, priced);
    let fitted = fit(team, &shares, &[])?;
    let mut plans = team.each(|at, member| {
        let others =
            [&shares[at], &rounded[at]].into_iter().find(|plan| member.keeps_own_limits(plan));
        fitted[at].as_ref().or(others).unwrap_or(&alone[at]).clone()
    });
    room::reroute(team, &mut plans)?;
    Ok(plans)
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
