//! Takes goods off the lanes where they are missed least, until no shared limit overflows.

use std::collections::HashSet;

use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::{Plan, Site};
use hedgeflow_network::ConvexCost;

use super::changed;
use crate::lowering::usable;
use crate::methods::products::member::Priced;
use crate::methods::products::team::Team;

/// Rounding overflows a limit by a few packs, so this many passes take one pack from a lane at a time. Each of
/// the others may take twice as many as the last, which reaches any count that an f64 holds exactly.
const PASSES: (i32, i32) = (8, 54);

/// A quick way to the shared limits, in packs or not: each lane is scaled to its tightest limit, and what still
/// overflows is cut. That may break a product's own limits.
pub(in crate::methods::products) fn cut_down(team: &Team, plans: &[Plan]) -> Vec<Plan> {
    let used = team.used(plans);
    let mut plans = team.each(|at, member| {
        let less = |&(lane, units): &(usize, f64)| {
            let shares = member.limits_on(lane).map(|on| team.excess(on, used[on]) / used[on]);
            (lane, -units * shares.fold(0.0, f64::max))
        };
        let scaled = changed(member, &plans[at], plans[at].shipments().iter().map(less));
        if member.keeps_own_limits(&scaled) { scaled } else { plans[at].clone() }
    });
    cut(team, &mut plans, &[]);
    plans
}

/// What must be delivered is left, but a warehouse's balance may be broken.
pub(super) fn cut(team: &Team, plans: &mut [Plan], priced: &[Priced]) {
    for pass in 1 - PASSES.0..=PASSES.1 {
        if !cut_once(team, plans, priced, 2f64.powi(pass.max(0))) {
            break;
        }
    }
}

/// Takes up to so many packs from a lane. Returns whether it took any.
fn cut_once(team: &Team, plans: &mut [Plan], priced: &[Priced], packs: f64) -> bool {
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
            let spare = match lane.end() {
                Site::Source(_) => units,
                Site::Destination(j) => (delivered[j] - member.curves[j].range.0) / lane.gain,
            };
            let wanted = units.min(excess / member.size);
            let step = problem.pack().map_or(wanted, |pack| {
                usable(problem, wanted.min(spare).min(packs * pack)).max(pack)
            });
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
            let rate = (lost - problem.cost_of(&lane) * step) / (member.size * step).min(excess);
            Some((rate, at, index, step, lane.end()))
        };
        plans[at].shipments().iter().filter_map(candidate).collect::<Vec<_>>()
    });
    let mut candidates = candidates.concat();
    sort_by(&mut candidates, |a, b| a.0.total_cmp(&b.0));
    let (mut chosen, mut bids, mut ends) = (Vec::new(), Vec::new(), HashSet::new());
    let before = used.clone();
    for (rate, at, lane, step, end) in candidates {
        let member = &team.members[at];
        // A second cut at one place would be missed more than was reckoned.
        if member.limits_on(lane).any(|limit| team.excess(limit, used[limit]) > 0.0)
            && ends.insert((at, end))
        {
            member.limits_on(lane).for_each(|limit| used[limit] -= member.size * step);
            chosen.push((at, lane, step));
            bids.push((rate, member.size * step, member.limits_on(lane).collect()));
        }
    }
    let (taken, is_any) = team.party.settle(bids, |all| take_cheapest(team, before, &all));
    let mut cuts = vec![Vec::new(); plans.len()];
    taken
        .into_iter()
        .map(|at| chosen[at])
        .for_each(|(at, lane, step)| cuts[at].push((lane, -step)));
    for ((plan, cuts), member) in
        plans.iter_mut().zip(&cuts).zip(&team.members).filter(|all| !all.0.1.is_empty())
    {
        *plan = changed(member, plan, cuts.iter().copied());
    }
    is_any
}

/// A cut that a party would make if it were alone: its cost for a unit of room, that room, and the limits that it is on.
type Bid = (f64, f64, Vec<usize>);

/// For each party: which of its cuts are needed beside the others', and whether anyone's are.
fn take_cheapest(team: &Team, mut used: Vec<f64>, bids: &[Vec<Bid>]) -> Vec<(Vec<usize>, bool)> {
    let mut all = Vec::new();
    for (party, own) in bids.iter().enumerate() {
        all.extend(own.iter().enumerate().map(|(at, bid)| (bid, party, at)));
    }
    sort_by(&mut all, |a, b| a.0.0.total_cmp(&b.0.0));
    let mut taken = vec![(Vec::new(), !all.is_empty()); bids.len()];
    for ((_, room, limits), party, at) in all {
        if limits.iter().any(|&limit| team.excess(limit, used[limit]) > 0.0) {
            limits.iter().for_each(|&limit| used[limit] -= room);
            taken[party].0.push(at);
        }
    }
    taken
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::products::member::Member;
    use crate::party::Party;
    use crate::search::Context;
    use crate::settings::Settings;
    use crate::testing::{coin, shop};
    use hedgeflow_model::{Product, Products, SharedLimit};

    #[test]
    fn an_overflow_of_any_size_is_cut_to_the_last_pack_that_fits() {
        let product = Product::new("Tea", shop(coin(), 9.0).pack(4.0).build().unwrap());
        let products = Products::new(vec![product], vec![SharedLimit::new(22.0)]).unwrap();
        let settings = &Settings::default();
        let context = Context::new(&products.products()[0].problem, settings).unwrap();
        let members = vec![Member::new(&products, 0, context)];
        let team = Team::new(&products, settings, Party::ALONE, members);
        for units in [24.0, 100.0, 4e12] {
            let mut plans = [Plan::new([(0, units)])];
            cut(&team, &mut plans, &[]);
            assert_eq!(plans[0].shipments(), [(0, 20.0)]);
        }
    }
}
