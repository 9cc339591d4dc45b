//! One product as variables `x ≥ 0` and a balance for each node.
//!
//! Every variable takes a unit from its tail and brings `gain` to its head. A lane is one such. So is
//! what a node keeps, as a leftover or a piece of a curve: it has no tail and a gain of −1. A source with
//! a throughput sends through a *gate*. Nodes that send are *hubs*, and come first; the rest are *sinks*.

use hedgeflow_model::{Distribution, Lane, Site};
use hedgeflow_network::ConvexCost;

use super::pieces::{Focus, cut};
use crate::lowering::{Curve, usable, usable_stock};
use crate::methods::products::member::{Goal, Member};

/// Marks a variable that is no lane.
pub(super) const NO_LANE: u32 = u32::MAX;
/// Demand whose sd is this many packs is as good as smooth: whole packs then move a price too little to matter.
const SMOOTH_PACKS: f64 = 16.0;
/// At first the shortest chords span this share of the price, and each later round's this share of the last's.
const FINEST: (f64, f64) = (0.125, 0.0625);
/// How fast chords grow: slowly while the price is unknown, and faster once a round has found it.
const GROWTH: (f64, f64) = (0.25, 0.5);

/// How closely the curves are followed.
#[derive(Clone, Copy)]
pub(super) struct Detail<'a> {
    pub goal: Goal,
    pub round: usize,
    /// The price at each destination in the last round.
    pub prices: Option<&'a [f64]>,
    /// Whether a curve without kinks is taken as it is.
    pub takes_smooth: bool,
    /// A curve with no more pieces than this keeps them all.
    pub pieces: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Node {
    /// Its variables: from `start` those that have a tail, and from `kept` those that it keeps.
    pub start: u32,
    pub kept: u32,
    pub end: u32,
    /// What leaves it or is kept, less what arrives, must come to this.
    pub supply: f64,
}

/// A variable whose cost is a curve, from the start of its range.
pub(super) struct Smooth<'a> {
    pub variable: usize,
    pub node: usize,
    pub curve: Curve<'a>,
}

#[derive(Default)]
pub(super) struct Form<'a> {
    pub size: f64,
    pub hubs: usize,
    pub nodes: Vec<Node>,
    /// The node of each destination.
    pub destinations: Vec<u32>,
    /// For each variable. One with no tail has `hubs`.
    pub tails: Vec<u32>,
    pub heads: Vec<u32>,
    pub gains: Vec<f64>,
    pub costs: Vec<f64>,
    pub lanes: Vec<u32>,
    /// The variables that have a tail.
    pub sent: Vec<u32>,
    /// `(variable, most)` for those that have an upper limit.
    pub widths: Vec<(u32, f64)>,
    /// `(variable, row of a shared limit)`, in order of variable.
    pub links: Vec<(u32, u32)>,
    pub smooth: Vec<Smooth<'a>>,
    /// For each node, about how much it keeps and what a unit is worth there; 0 where that is not known.
    pub guesses: Vec<(f64, f64)>,
    /// Whether no curve was cut into chords.
    pub is_exact: bool,
    pub has_kinks: bool,
}

impl<'a> Form<'a> {
    /// `rows` gives the row of each shared limit.
    pub fn new(member: &Member<'a>, rows: &[u32], detail: Detail) -> Self {
        let (problem, lanes) = (member.problem, member.problem.lanes());
        let (m, n) = (problem.sources().len(), problem.destinations().len());
        let mut sends = vec![false; m + n];
        lanes.sources().iter().for_each(|&from| sends[from as usize] = true);
        let gated: Vec<_> = (0..m).filter(|&i| problem.sources()[i].throughput.is_some()).collect();
        let (stores, sinks): (Vec<_>, Vec<_>) = (0..n).partition(|&j| sends[m + j]);
        let (hubs, mut exits) = (m + gated.len() + stores.len(), Vec::from_iter(0..(m + n) as u32));
        (gated.iter().copied().chain(stores.iter().map(|j| m + j)).zip(m as u32..))
            .for_each(|(place, node)| exits[place] = node);
        let mut draft = Draft {
            form: Self { size: member.size, hubs, is_exact: true, ..Self::default() },
            member,
            rows,
            detail,
            exits,
            open: Vec::new(),
            pieces: Vec::new(),
        };
        draft.form.destinations.resize(n, 0);
        (0..m).for_each(|i| draft.source(i));
        gated.into_iter().for_each(|i| draft.gate(i));
        stores.into_iter().chain(sinks).for_each(|j| draft.destination(j));
        draft.form
    }

    fn push(&mut self, tail: usize, gain: f64, cost: f64, most: f64, lane: u32) {
        self.widths.extend(most.is_finite().then_some((self.tails.len() as u32, most)));
        self.sent.extend((tail < self.hubs).then_some(self.tails.len() as u32));
        self.heads.push(self.nodes.len() as u32);
        self.tails.push(tail as u32);
        self.gains.push(gain);
        self.costs.push(cost);
        self.lanes.push(lane);
    }

    fn keep(&mut self, cost: f64, most: f64) {
        self.push(self.hubs, -1.0, cost, most, NO_LANE);
    }

    /// Ends a node, whose own variables began at `kept`.
    fn close(&mut self, kept: usize, supply: f64, guess: (f64, f64)) {
        let (start, end) = (self.nodes.last().map_or(0, |node| node.end), self.tails.len() as u32);
        self.nodes.push(Node { start, kept: kept as u32, end, supply });
        self.guesses.push(guess);
    }
}

struct Draft<'a, 'b> {
    form: Form<'a>,
    member: &'b Member<'a>,
    rows: &'b [u32],
    detail: Detail<'b>,
    /// The node that each place's lanes leave.
    exits: Vec<u32>,
    /// The lanes into the present place that can carry anything, each with what it offers a unit for.
    open: Vec<(usize, Lane, f64)>,
    pieces: Vec<(f64, f64)>,
}

impl Draft<'_, '_> {
    fn priced(&self, cost: f64) -> f64 {
        if self.detail.goal == Goal::Cost { cost } else { 0.0 }
    }

    fn find_open(&mut self, end: Site) {
        let (problem, lanes) = (self.member.problem, self.member.problem.lanes());
        self.open.clear();
        for (at, lane) in lanes.ending_at(end).map(|at| (at, lanes.get(at))) {
            let (is_dry, saved) = match lane.origin() {
                Site::Source(i) => (
                    problem.sources()[i]
                        .throughput
                        .is_some_and(|most| usable(problem, most) == 0.0)
                        || (lanes.ending_at(lane.origin()).is_empty()
                            && usable_stock(problem, i) == 0.0),
                    self.member.leftover_cost(i),
                ),
                Site::Destination(_) => (false, 0.0),
            };
            if !is_dry && usable(problem, lane.capacity) > 0.0 {
                self.open.push((at, lane, self.priced(problem.cost_of(&lane) - saved) / lane.gain));
            }
        }
    }

    /// Returns where the node's own variables begin.
    fn add_open(&mut self) -> usize {
        let (problem, m) = (self.member.problem, self.member.problem.sources().len());
        for &(at, lane, _) in &self.open {
            let (variable, cost) =
                (self.form.tails.len() as u32, self.priced(problem.cost_of(&lane)));
            self.form
                .links
                .extend(self.member.limits_on(at).map(|limit| (variable, self.rows[limit])));
            let tail = self.exits[lane.origin().among(m)] as usize;
            self.form.push(tail, lane.gain, cost, usable(problem, lane.capacity), at as u32);
        }
        self.form.tails.len()
    }

    fn source(&mut self, i: usize) {
        self.find_open(Site::Source(i));
        let (kept, stock) = (self.add_open(), usable_stock(self.member.problem, i));
        let cost = self.priced(self.member.leftover_cost(i));
        if !self.member.problem.ship_all_stock() && (stock > 0.0 || !self.open.is_empty()) {
            self.form.keep(cost, f64::INFINITY);
        }
        self.form.close(kept, stock, (0.0, cost.abs()));
    }

    fn gate(&mut self, i: usize) {
        let problem = self.member.problem;
        let most = usable(problem, problem.sources()[i].throughput.unwrap_or(0.0));
        if most > 0.0 {
            self.form.push(i, 1.0, 0.0, most, NO_LANE);
        }
        self.form.close(self.form.tails.len(), 0.0, (0.0, 0.0));
    }

    fn destination(&mut self, j: usize) {
        let (problem, mut curve) = (self.member.problem, self.member.curve(j, self.detail.goal));
        self.find_open(Site::Destination(j));
        let (least, node) = (curve.range.0, self.form.nodes.len());
        let (worth, cheapest) =
            (-curve.slope(least), self.open.iter().map(|open| open.2).reduce(f64::min));
        let wanted = curve.demand_at(cheapest.unwrap_or(0.0)).min(curve.range.1).max(least);
        // Where goods go straight to a store and need not go at all, no price is below the cheapest offer.
        let is_plain = !problem.lanes().has_transfers() && !problem.ship_all_stock();
        if is_plain && least == 0.0 {
            self.open.retain(|open| wanted > 0.0 && open.2 < worth);
        }
        let kept = self.add_open();
        let dearest = self.open.iter().map(|open| open.2.abs()).fold(0.0, f64::max);
        let is_smooth = self.detail.takes_smooth
            && curve.marginal.is_continuous()
            && curve.short + curve.over > 0.0
            && curve.pack.is_none_or(|pack| curve.marginal.sd() >= SMOOTH_PACKS * pack);
        let room = curve.range.1 - least;
        self.form.has_kinks |= !is_smooth;
        if (is_plain && wanted == least) || room <= 0.0 {
        } else if is_smooth {
            let curve = Curve { pack: None, ..curve };
            self.form.smooth.push(Smooth { variable: kept, node, curve });
            self.form.keep(0.0, room);
        } else if curve.short + curve.over <= 0.0 {
            self.form.keep(curve.over, room);
        } else {
            curve.range.1 = if is_plain { wanted } else { curve.range.1 };
            let focus = self.focus(j, cheapest.unwrap_or(0.0), curve.short + curve.over);
            self.form.is_exact &= cut(&curve, self.detail.pieces, focus, &mut self.pieces);
            self.pieces.iter().for_each(|&(width, slope)| self.form.keep(slope, width));
        }
        let typical = curve.marginal.mean().abs() + curve.marginal.sd();
        let quantity = Some(wanted - least).filter(|quantity| quantity.is_normal());
        let guess = (quantity.unwrap_or(typical).min(room), worth.abs().max(dearest));
        self.form.destinations[j] = node as u32;
        self.form.close(kept, -least, guess);
    }

    /// `span` is the whole rise of the curve's slope.
    fn focus(&self, j: usize, cheapest: f64, span: f64) -> Focus {
        let price = self.detail.prices.map_or(cheapest, |prices| prices[j]);
        let size = if price == 0.0 { span } else { price.abs().clamp(f64::EPSILON * span, span) };
        Focus {
            price,
            finest: size * FINEST.0 * FINEST.1.powi(self.detail.round as i32),
            growth: if self.detail.prices.is_none() { GROWTH.0 } else { GROWTH.1 },
        }
    }
}
