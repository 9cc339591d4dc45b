//! An integer program over some of the lanes, with all others as they are. Over all lanes it is the
//! problem itself, with curves bounded from below, and its optimum is a bound.

use std::time::Duration;

use hedgeflow_lp::{Limits, LinearProgram, Relation, Status, Variable};
use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::{Plan, Site};
use hedgeflow_network::ConvexCost;

use super::{changed, units_on};
use crate::error::Error;
use crate::lowering::{piecewise::Pieces, usable, usable_stock};
use crate::methods::products::member::{Goal, Member};
use crate::methods::products::team::Team;

/// A lane that may change, between these numbers of units.
#[derive(Clone, Copy)]
pub(in crate::methods::products) struct Free {
    pub member: usize,
    pub lane: usize,
    pub range: (f64, f64),
}

/// How long a search may go on.
#[derive(Clone, Copy)]
pub(in crate::methods::products) struct Effort {
    pub branches: u64,
    /// For a back end that does not count its branches.
    pub time: Duration,
}

pub(in crate::methods::products) struct Searched {
    /// The members whose plans are new.
    pub plans: Vec<(usize, Plan)>,
    /// If the search was complete: the least of the goal, over the places in the window.
    pub least: Option<f64>,
}

/// Every lane, as far as it can go.
pub(in crate::methods::products) fn everything(team: &Team) -> Vec<Free> {
    let own = |(member, own): (usize, &Member)| {
        let range =
            |lane: usize| (0.0, usable(own.problem, own.problem.lanes().get(lane).capacity));
        (0..own.problem.lanes().len())
            .map(|lane| Free { member, lane, range: range(lane) })
            .collect::<Vec<_>>()
    };
    team.members.iter().enumerate().flat_map(own).collect()
}

/// The lanes on which the plans are not the flows, each between the two and the packs on either side of its flow.
pub(in crate::methods::products) fn between(
    team: &Team,
    plans: &[Plan],
    flows: &[Plan],
) -> Vec<Free> {
    let mut free = Vec::new();
    for (member, ((own, plan), flows)) in team.members.iter().zip(plans).zip(flows).enumerate() {
        let pack = own.problem.pack();
        for &(lane, _) in
            Plan::new(plan.shipments().iter().chain(flows.shipments()).copied()).shipments()
        {
            let (planned, flow) = (units_on(plan, lane), units_on(flows, lane));
            let most = usable(own.problem, own.problem.lanes().get(lane).capacity);
            let ends = pack
                .map_or([0.0, most], |_| [usable(own.problem, flow), -usable(own.problem, -flow)]);
            let range = (ends[0].min(planned), ends[1].max(planned).min(most));
            free.extend((range.0 < range.1).then_some(Free { member, lane, range }));
        }
    }
    free
}

/// `free` is in order of member and lane.
pub(in crate::methods::products) fn search(
    team: &Team,
    plans: &[Plan],
    free: &[Free],
    goal: Goal,
    (limits, effort): (&Limits, Effort),
) -> Result<Searched, Error> {
    let (mut program, mut used, mut constant) = (LinearProgram::new(), team.used(plans), 0.0);
    let (mut uses, mut parts) = (Vec::new(), Vec::new());
    for own in free.chunk_by(|a, b| a.member == b.member) {
        let (member, plan) = (&team.members[own[0].member], &plans[own[0].member]);
        let is_free =
            |sent: &(usize, f64)| own.binary_search_by_key(&sent.0, |free| free.lane).is_ok();
        let (lifted, fixed): (Vec<_>, Vec<_>) = plan.shipments().iter().copied().partition(is_free);
        member.add_use(&Plan::new(lifted), -1.0, &mut used);
        let (first, fixed) = (program.variables().len(), Plan::new(fixed));
        constant += add_member(&mut program, member, (plan, &fixed), own, goal);
        let room = member.size * member.problem.pack().unwrap_or(1.0);
        for (free, variable) in own.iter().zip(first..) {
            uses.extend(member.limits_on(free.lane).map(|limit| (limit, variable, room)));
        }
        parts.push((own, first, fixed));
    }
    sort_by(&mut uses, |a, b| a.0.cmp(&b.0));
    for terms in uses.chunk_by(|a, b| a.0 == b.0) {
        let overflow =
            (goal == Goal::Overflow).then(|| (program.add_variable(Variable::new(1.0)), -1.0));
        let room = team.capacities[terms[0].0] - used[terms[0].0];
        let terms = terms.iter().map(|term| (term.1, term.2)).chain(overflow);
        program.add_constraint(
            terms,
            Relation::AtMost,
            if goal == Goal::Cost { room.max(0.0) } else { room },
        );
    }
    let limits = limits.clone().at_most(effort.time).branches(effort.branches);
    let solution = match team.settings.lp_solver.solve(&program, &limits) {
        // The plans that there are stand without it.
        Err(hedgeflow_lp::Error::Failed(_)) => {
            return Ok(Searched { plans: Vec::new(), least: None });
        }
        solution => solution?,
    };
    let new = |(own, first, fixed): (&[Free], usize, Plan)| {
        let (member, values) = (&team.members[own[0].member], &solution.values()?[first..]);
        let unit = member.problem.pack().unwrap_or(1.0);
        Some((
            own[0].member,
            changed(
                member,
                &fixed,
                own.iter().zip(values).map(|(free, value)| (free.lane, value * unit)),
            ),
        ))
    };
    let is_solved = solution.status() == Status::Optimal;
    let least = solution.lower_bound().or(solution.objective().filter(|_| is_solved));
    Ok(Searched {
        plans: parts.into_iter().filter_map(new).collect(),
        least: least.map(|least| least + constant),
    })
}

/// Adds a variable for each free lane, and the rows of the places that they touch. Returns what the
/// product costs with every variable at 0.
fn add_member(
    program: &mut LinearProgram,
    member: &Member,
    (plan, fixed): (&Plan, &Plan),
    free: &[Free],
    goal: Goal,
) -> f64 {
    let (problem, pack) = (member.problem, member.problem.pack());
    let (unit, weight) = (pack.unwrap_or(1.0), f64::from(goal == Goal::Cost));
    let kept_cost =
        |site: Site| if let Site::Source(i) = site { member.leftover_cost(i) } else { 0.0 };
    // For each end of each lane: its variable, what one of that brings, and the range of the variable.
    let mut ends = Vec::new();
    for free in free {
        let lane = problem.lanes().get(free.lane);
        let cost =
            problem.cost_of(&lane) - kept_cost(lane.origin()) + lane.gain * kept_cost(lane.end());
        let [least, most] = [free.range.0, free.range.1]
            .map(|units| pack.map_or(units, |pack| (units / pack).round()));
        let variable = program.add_variable(
            Variable::new(weight * cost * unit).between(least, most).integer(pack.is_some()),
        );
        ends.extend(
            [(lane.origin(), -unit), (lane.end(), lane.gain * unit)]
                .map(|(site, rate)| (site, variable, rate, [least, most])),
        );
    }
    sort_by(&mut ends, |a, b| a.0.cmp(&b.0));
    let (shipped, received) = (fixed.shipped(problem), fixed.received(problem));
    let (delivered, present) = (fixed.delivered(problem), plan.delivered(problem));
    let mut costs: Vec<_> =
        member.curves.iter().zip(&delivered).map(|(curve, &at)| curve.cost(at)).collect();
    for ends in ends.chunk_by(|a, b| a.0 == b.0) {
        let taken = || ends.iter().map(|end| (end.1, -end.2));
        match ends[0].0 {
            Site::Source(i) => {
                let relation =
                    if problem.ship_all_stock() { Relation::Equal } else { Relation::AtMost };
                program.add_constraint(
                    taken(),
                    relation,
                    usable_stock(problem, i) + received[i] - shipped[i],
                );
                if let Some(most) = problem.sources()[i].throughput {
                    program.add_constraint(
                        taken().filter(|term| term.1 > 0.0),
                        Relation::AtMost,
                        usable(problem, most) - shipped[i],
                    );
                }
            }
            Site::Destination(j) => {
                let extreme = |side: usize| {
                    let term = |end: &(Site, usize, f64, [f64; 2])| {
                        end.2 * end.3[if end.2 > 0.0 { side } else { 1 - side }]
                    };
                    delivered[j] + ends.iter().map(term).sum::<f64>()
                };
                let curve = member
                    .curve(j, goal)
                    .within((extreme(0).max(member.curves[j].range.0), extreme(1)));
                let pieces = Pieces::around(&curve, present[j]);
                let terms =
                    pieces.add_to(program).into_iter().map(|(variable, way)| (variable, -way));
                program.add_constraint(
                    taken().chain(terms),
                    Relation::Equal,
                    delivered[j] - pieces.anchor,
                );
                costs[j] = pieces.cost;
            }
        }
    }
    let sources = problem.sources().iter().enumerate();
    let kept = sources
        .map(|(i, source)| member.leftover_cost(i) * (source.stock + received[i] - shipped[i]));
    weight * (fixed.transport_cost(problem) + kept.sum::<f64>() + costs.iter().sum::<f64>())
}
