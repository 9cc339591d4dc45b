//! The products' plans as counts of packs, grouped by store.
//!
//! An *item* is one product at one store, and a *way* is a lane into it. Each pack on a way takes room in some
//! *rows*: the shared limits, and the stock and throughput of its source. A row is *local* if it is a limit on one store.

use std::collections::BTreeMap;
use std::ops::Range;

use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::{Plan, Site};

use crate::lowering::{Curve, usable, usable_stock};
use crate::methods::products::member::Priced;
use crate::methods::products::team::Team;
use crate::methods::products::whole::{changed, units_on};

pub(super) struct Way {
    lane: usize,
    /// Of a pack, less what it would cost to leave at the source.
    pub cost: f64,
    /// The most packs that its own capacity allows.
    pub most: f64,
    /// `(row, room for a pack)`, with the local rows first.
    pub uses: Vec<(usize, f64)>,
    pub local: usize,
}

pub(super) struct Item<'a> {
    pub member: usize,
    pub curve: Curve<'a>,
    pub pack: f64,
    pub ways: Range<usize>,
}

#[derive(Default)]
pub(super) struct Model<'a> {
    pub members: usize,
    pub ways: Vec<Way>,
    pub stores: Vec<Vec<Item<'a>>>,
    /// For each row: the room that it has for these ways, the rounding of that, and whether it is local.
    pub capacities: Vec<f64>,
    pub roundings: Vec<f64>,
    pub is_local: Vec<bool>,
    /// For each row, the room of the largest pack in it.
    pub units: Vec<f64>,
    /// Whether the items are the whole problem. Otherwise the other lanes stay as they are, and nothing is proved.
    pub is_whole: bool,
    /// What the plans cost with nothing on any way, if they are.
    pub constant: f64,
}

/// A row may be passed by this share of it, which is the rounding of its sum.
const ROUNDING: f64 = 1e-12;

impl<'a> Model<'a> {
    /// Also returns the packs on each way, and the price of each row.
    pub fn new(
        team: &Team<'a>,
        plans: &[Plan],
        (prices, priced): (&[f64], &[Priced]),
    ) -> (Self, Vec<f64>, Vec<f64>) {
        let (limits, mut prices) = (team.products.limits(), prices.to_vec());
        let mut model = Self {
            capacities: team
                .capacities
                .iter()
                .zip(team.used(plans))
                .map(|(most, used)| most - used)
                .collect(),
            roundings: team.capacities.iter().map(|most| ROUNDING * most).collect(),
            is_local: limits.iter().map(|limit| limit.to.is_some()).collect(),
            is_whole: true,
            members: plans.len(),
            ..Self::default()
        };
        let (mut stores, mut counts) = (BTreeMap::<&str, Vec<Item>>::new(), Vec::new());
        for (at, (member, plan)) in team.members.iter().zip(plans).enumerate() {
            let (problem, lanes) = (member.problem, member.problem.lanes());
            let pack =
                problem.pack().filter(|_| !problem.ship_all_stock() && lanes.gains().is_none());
            model.is_whole &= pack.is_some() && !lanes.has_transfers();
            let Some(pack) = pack else { continue };
            let (shipped, received, mut rows) =
                (plan.shipped(problem), plan.received(problem), Vec::new());
            for (i, source) in problem.sources().iter().enumerate() {
                let price = priced[at].prices.sources[i].unwrap_or(0.0) + source.leftover_cost;
                let stock = (usable_stock(problem, i) + received[i], price.max(0.0));
                let first = prices.len();
                for (most, price) in [stock]
                    .into_iter()
                    .chain(source.throughput.map(|most| (usable(problem, most), 0.0)))
                {
                    model.capacities.push(most - shipped[i]);
                    model.roundings.push(ROUNDING * most);
                    model.is_local.push(false);
                    prices.push(price);
                }
                rows.push(first..prices.len());
                model.constant += source.leftover_cost * source.stock;
            }
            let mut sends = vec![false; rows.len() + member.curves.len()];
            lanes.sources().iter().for_each(|&from| sends[from as usize] = true);
            for (j, &curve) in member.curves.iter().enumerate() {
                let is_direct = |lane: usize| matches!(lanes.get(lane).origin(), Site::Source(_));
                if sends[rows.len() + j] || !lanes.reaching(j).all(is_direct) {
                    continue;
                }
                let first = model.ways.len();
                for (index, lane) in lanes.reaching(j).map(|index| (index, lanes.get(index))) {
                    let mut uses: Vec<_> =
                        member.limits_on(index).map(|limit| (limit, member.size * pack)).collect();
                    sort_by(&mut uses, |a, b| {
                        (!model.is_local[a.0], a.0).cmp(&(!model.is_local[b.0], b.0))
                    });
                    let local = uses.iter().filter(|own| model.is_local[own.0]).count();
                    uses.extend(rows[lane.from].clone().map(|row| (row, pack)));
                    let count = (units_on(plan, index) / pack).round();
                    uses.iter().for_each(|&(row, room)| model.capacities[row] += count * room);
                    let cost = pack * (problem.cost_of(&lane) - member.leftover_cost(lane.from));
                    let most = (usable(problem, lane.capacity) / pack).round();
                    model.ways.push(Way { lane: index, cost, most, uses, local });
                    counts.push(count);
                }
                let item = Item { member: at, curve, pack, ways: first..model.ways.len() };
                stores.entry(&problem.destinations()[j].name).or_default().push(item);
            }
        }
        model.units = vec![f64::MIN_POSITIVE.sqrt(); prices.len()];
        (model.ways.iter().flat_map(|way| &way.uses))
            .for_each(|&(row, room)| model.units[row] = model.units[row].max(room));
        model.stores = stores.into_values().collect();
        (model, counts, prices)
    }

    /// What is left of each row.
    pub fn rooms(&self, counts: &[f64]) -> Vec<f64> {
        let mut rooms = self.capacities.clone();
        for (way, count) in self.ways.iter().zip(counts) {
            way.uses.iter().for_each(|&(row, room)| rooms[row] -= count * room);
        }
        rooms
    }

    /// The plans, with these packs on the ways.
    pub fn plans(&self, team: &Team, plans: &[Plan], counts: &[f64]) -> Vec<Plan> {
        let mut changes = vec![Vec::new(); plans.len()];
        for item in self.stores.iter().flatten() {
            let change = |(way, count): (&Way, &f64)| {
                (way.lane, count * item.pack - units_on(&plans[item.member], way.lane))
            };
            changes[item.member].extend(
                self.ways[item.ways.clone()].iter().zip(&counts[item.ways.clone()]).map(change),
            );
        }
        team.each(|at, member| changed(member, &plans[at], changes[at].iter().copied()))
    }
}
