//! Rounds each product's flows to whole packs, so that the errors on each shared limit cancel.
//!
//! Join each place to one root by what it keeps. A node then has no edge with part of a pack, or has two
//! or more, so those edges form cycles. Pushing goods round one until an edge is whole keeps every
//! balance, and moves no edge past a whole number: so the product's own limits, which are whole, hold.
//! Of the two ways round, take the one with the lower cost plus penalty on the limits' errors so far.

use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::{Plan, Site};
use hedgeflow_network::ConvexCost;

use crate::lowering::{in_packs, is_network};
use crate::methods::products::member::Member;
use crate::methods::products::team::Team;

/// A number of packs this near a whole one is whole.
const WHOLE: f64 = 1e-6;

struct Edge {
    ends: [usize; 2],
    packs: f64,
    /// Of one more pack.
    cost: f64,
    lane: Option<usize>,
}

impl Edge {
    fn is_part(&self) -> bool {
        (self.packs - self.packs.round()).abs() > WHOLE
    }
}

/// What each limit is exceeded by, and what that is taken to cost.
struct Errors<'a> {
    excess: &'a mut [f64],
    prices: &'a [f64],
    /// The price of exceeding any limit, even one that has none.
    typical: f64,
}

impl Errors<'_> {
    /// `room` is what one pack takes.
    fn penalty(&self, limit: usize, excess: f64, room: f64) -> f64 {
        let price = self.prices[limit];
        price * excess + (price * excess * excess + self.typical * excess.max(0.0).powi(2)) / room
    }
}

pub(super) fn round(team: &Team, flows: &[Plan], prices: &[f64]) -> Vec<Plan> {
    let mut excess: Vec<_> =
        team.used(flows).iter().zip(&team.capacities).map(|(used, most)| used - most).collect();
    team.party.in_turn(&mut excess, |excess| round_own(team, flows, prices, excess))
}

fn round_own(team: &Team, flows: &[Plan], prices: &[f64], excess: &mut [f64]) -> Vec<Plan> {
    let priced = prices.iter().filter(|&&price| price > 0.0).count().max(1);
    let mut errors = Errors { excess, prices, typical: prices.iter().sum::<f64>() / priced as f64 };
    let mut order: Vec<_> = (0..flows.len()).collect();
    // The smallest packs come last, and leave the smallest errors.
    let room = |&at: &usize| team.members[at].size * team.members[at].problem.pack().unwrap_or(0.0);
    sort_by(&mut order, |a, b| room(b).total_cmp(&room(a)));
    let mut plans = flows.to_vec();
    for at in order {
        let (member, flows) = (&team.members[at], &flows[at]);
        let Some(pack) = member.problem.pack() else { continue };
        let mut edges = edges(member, flows, pack);
        if is_network(member.problem) {
            cancel_cycles(member, &mut edges, pack, &mut errors);
        }
        // With gains there are no such cycles, and a lane is rounded down.
        let whole = |edge: &Edge| {
            if is_network(member.problem) {
                edge.packs.round()
            } else {
                (edge.packs + WHOLE).floor()
            }
        };
        plans[at] = Plan::new(
            edges.iter().filter_map(|edge| Some((edge.lane?, in_packs(whole(edge), pack)))),
        );
    }
    plans
}

/// The nodes are the places, then an exit for each source, and then the root.
fn edges(member: &Member, flows: &Plan, pack: f64) -> Vec<Edge> {
    let (problem, m) = (member.problem, member.problem.sources().len());
    let (places, mut edges) = (m + member.curves.len(), Vec::new());
    let mut add = |ends, units: f64, cost: f64, lane| {
        edges.push(Edge { ends, packs: units / pack, cost: cost * pack, lane })
    };
    for &(at, units) in flows.shipments() {
        let lane = problem.lanes().get(at);
        let tail = if let Site::Source(i) = lane.origin() { places + i } else { m + lane.from };
        add([tail, lane.end().among(m)], units, problem.cost_of(&lane), Some(at));
    }
    for (i, (shipped, received)) in
        flows.shipped(problem).into_iter().zip(flows.received(problem)).enumerate()
    {
        add([i, places + i], shipped, 0.0, None);
        add([i, places + m], received - shipped, member.leftover_cost(i), None);
    }
    for (j, (delivered, curve)) in
        flows.delivered(problem).into_iter().zip(&member.curves).enumerate()
    {
        if (delivered / pack - (delivered / pack).round()).abs() > WHOLE {
            add([m + j, places + m], delivered, curve.slope(delivered), None);
        }
    }
    edges
}

fn cancel_cycles(member: &Member, edges: &mut [Edge], pack: f64, errors: &mut Errors) {
    let nodes = 2 * member.problem.sources().len() + member.curves.len() + 1;
    let mut touching = vec![Vec::new(); nodes];
    for (at, edge) in edges.iter().enumerate().filter(|edge| edge.1.is_part()) {
        edge.ends.iter().for_each(|&end| touching[end].push(at));
    }
    // The path so far, as each node and the edge that left it; and each node's place on it.
    let (mut path, mut depths) = (Vec::<(usize, usize)>::new(), vec![usize::MAX; nodes]);
    for first in 0..edges.len() {
        let mut node = edges[first].ends[0];
        while edges[first].is_part() || !path.is_empty() {
            if depths[node] != usize::MAX {
                let cycle = path.split_off(depths[node]);
                cycle.iter().for_each(|step| depths[step.0] = usize::MAX);
                push(member, edges, &cycle, member.size * pack, errors);
                continue;
            }
            let (came_by, own) = (path.last().map(|step| step.1), &mut touching[node]);
            let mut next = None;
            for at in (0..own.len()).rev() {
                if !edges[own[at]].is_part() {
                    own.swap_remove(at);
                } else if Some(own[at]) != came_by {
                    next = Some(own[at]);
                    break;
                }
            }
            if let Some(next) = next {
                depths[node] = path.len();
                path.push((node, next));
                node = edges[next].ends[0] + edges[next].ends[1] - node;
            } else if let Some((before, edge)) = path.pop() {
                // Only rounding leaves an edge alone.
                (edges[edge].packs, depths[before], node) =
                    (edges[edge].packs.round(), usize::MAX, before);
                node = if path.is_empty() { edges[first].ends[0] } else { node };
            }
        }
    }
}

fn push(
    member: &Member,
    edges: &mut [Edge],
    cycle: &[(usize, usize)],
    room: f64,
    errors: &mut Errors,
) {
    let sign =
        |&(node, edge): &(usize, usize)| if edges[edge].ends[0] == node { 1.0 } else { -1.0 };
    let signs: Vec<f64> = cycle.iter().map(sign).collect();
    let (mut cost, mut lengths, mut uses) = (0.0, [1.0f64; 2], Vec::<(usize, f64)>::new());
    for (edge, &sign) in cycle.iter().map(|step| &edges[step.1]).zip(&signs) {
        let below = sign * edge.packs - (sign * edge.packs).floor();
        (cost, lengths) =
            (cost + sign * edge.cost, [lengths[0].min(1.0 - below), lengths[1].min(below)]);
        for limit in edge.lane.into_iter().flat_map(|lane| member.limits_on(lane)) {
            match uses.iter_mut().find(|known| known.0 == limit) {
                Some(known) => known.1 += sign * room,
                None => uses.push((limit, sign * room)),
            }
        }
    }
    let score = |packs: f64| {
        let penalty = |&(limit, rate): &(usize, f64)| {
            errors.penalty(limit, errors.excess[limit] + packs * rate, room)
        };
        packs * cost + uses.iter().map(penalty).sum::<f64>()
    };
    let packs = if score(lengths[0]) < score(-lengths[1]) { lengths[0] } else { -lengths[1] };
    cycle.iter().zip(signs).for_each(|(step, sign)| edges[step.1].packs += sign * packs);
    uses.iter().for_each(|&(limit, rate)| errors.excess[limit] += packs * rate);
}
