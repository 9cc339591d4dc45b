//! Offers one product after another the room that the others leave.

use hedgeflow_model::{Plan, Site};
use hedgeflow_network::ConvexCost;

use super::changed;
use crate::error::Error;
use crate::lowering::usable;
use crate::methods::products::member::{Member, Share};
use crate::methods::products::team::Team;

/// Room is offered at these shares of its price in turn, so that the best uses of it come first.
const OFFERS: [f64; 2] = [0.8, 0.0];

/// What is left of each limit, which is below 0 where it overflows.
struct Rooms<'a> {
    team: &'a Team<'a>,
    left: &'a mut Vec<f64>,
}

fn left_by(team: &Team, plans: &[Plan]) -> Vec<f64> {
    team.capacities.iter().zip(team.used(plans)).map(|(most, used)| most - used).collect()
}

impl Rooms<'_> {
    fn excess(&self, limit: usize, left: f64) -> f64 {
        self.team.excess(limit, self.team.capacities[limit] - left)
    }

    /// What would be left if a product changed its plan, unless a limit would then overflow by more.
    fn after(&self, member: &Member, old: &Plan, new: &Plan) -> Option<Vec<f64>> {
        let (mut left, changes) = (self.left.clone(), difference(new, old));
        member.add_use(&changes, -1.0, &mut left);
        let is_kept =
            |limit: usize| self.excess(limit, left[limit]) <= self.excess(limit, self.left[limit]);
        changes
            .shipments()
            .iter()
            .all(|change| member.limits_on(change.0).all(is_kept))
            .then_some(left)
    }

    /// The product's best plan within `share` and the room that is left, and what would then be left.
    fn offer(
        &self,
        member: &Member,
        (plan, share): (&Plan, &Plan),
        asked: Option<&[f64]>,
    ) -> Result<Option<(Plan, Vec<f64>)>, Error> {
        let Some(wanted) = member.within(share, Share::Plus(self.left), asked)? else {
            return Ok(None);
        };
        if let Some(left) = self.after(member, plan, &wanted) {
            return Ok(Some((wanted, left)));
        }
        // It took the room of one limit on several lanes. Grant each rise in turn, while there is room for it.
        let mut left = self.left.clone();
        let grant = |&(lane, rise): &(usize, f64)| {
            let most =
                member.limits_on(lane).map(|limit| left[limit] / member.size).fold(rise, f64::min);
            let units = usable(member.problem, most.max(0.0));
            member.limits_on(lane).for_each(|limit| left[limit] -= member.size * units);
            (lane, units)
        };
        let granted =
            changed(member, share, difference(&wanted, share).shipments().iter().map(grant));
        let new = member.within(&granted, Share::Plus(&vec![0.0; left.len()]), None)?;
        Ok(new.and_then(|new| self.after(member, plan, &new).map(|left| (new, left))))
    }
}

fn difference(new: &Plan, old: &Plan) -> Plan {
    let taken = old.shipments().iter().map(|&(lane, units)| (lane, -units));
    Plan::new(new.shipments().iter().copied().chain(taken))
}

/// Fills the room of the limits that have a price.
pub(in crate::methods::products) fn fill(
    team: &Team,
    plans: &mut [Plan],
    prices: &[f64],
    stops: &dyn Fn() -> bool,
) -> Result<(), Error> {
    let mut left = left_by(team, plans);
    for offer in OFFERS.into_iter().take_while(|_| !team.party.tell(stops)) {
        let asked: Vec<_> = prices.iter().map(|price| offer * price).collect();
        team.party.in_turn(&mut left, |left| {
            let rooms = Rooms { team, left };
            for (member, plan) in team.members.iter().zip(&mut *plans).take_while(|_| !stops()) {
                if wants_room(member, plan, rooms.left, prices, &asked)
                    && let Some((new, left)) = rooms.offer(member, (plan, plan), Some(&asked))?
                    && member.cost(&new) < member.cost(plan)
                {
                    (*plan, *rooms.left) = (new, left);
                }
            }
            Ok::<_, Error>(())
        })?;
    }
    Ok(())
}

/// Whether one more pack fits on a lane under a limit that has a price, and might be worth what is asked.
fn wants_room(member: &Member, plan: &Plan, rooms: &[f64], prices: &[f64], asked: &[f64]) -> bool {
    let (problem, delivered) =
        (member.problem, std::cell::LazyCell::new(|| plan.delivered(member.problem)));
    let room = member.size * problem.pack().unwrap_or(0.0);
    let fits = |&at: &usize| {
        member.limits_on(at).all(|limit| rooms[limit] >= room && rooms[limit] > 0.0)
            && member.toll(at, prices) > 0.0
    };
    (0..problem.lanes().len()).filter(fits).any(|at| {
        let lane = problem.lanes().get(at);
        let (Site::Source(i), Site::Destination(j)) = (lane.origin(), lane.end()) else {
            return true;
        };
        let offer = problem.cost_of(&lane) - member.leftover_cost(i) + member.toll(at, asked);
        offer + lane.gain * member.curves[j].slope(delivered[j]) < 0.0
    })
}

/// Where goods that must go overflow a limit, asks each product on it to send some another way.
pub(super) fn reroute(team: &Team, plans: &mut [Plan]) -> Result<(), Error> {
    let mut left = left_by(team, plans);
    if left.iter().all(|&left| left >= 0.0) {
        return Ok(());
    }
    team.party.in_turn(&mut left, |left| reroute_own(Rooms { team, left }, plans))
}

fn reroute_own(rooms: Rooms, plans: &mut [Plan]) -> Result<(), Error> {
    for (member, plan) in rooms.team.members.iter().zip(plans) {
        for (lane, _) in plan.shipments().to_vec() {
            let excess = member
                .limits_on(lane)
                .map(|limit| rooms.excess(limit, rooms.left[limit]))
                .fold(0.0, f64::max);
            if excess > 0.0 {
                let units = -usable(member.problem, -excess / member.size);
                let share = changed(member, plan, [(lane, -units)].into_iter());
                if let Some((new, left)) = rooms.offer(member, (plan, &share), None)? {
                    (*plan, *rooms.left) = (new, left);
                }
            }
        }
    }
    Ok(())
}
