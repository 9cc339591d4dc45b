//! Plans in packs, from a mix that lies between them.
//!
//! A dive rounds the mix, in stages. If that leaves too wide a gap, a branch and bound splits the range of one
//! delivery at a time, for as long as its work allows.

use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::variation::Narrowing;
use hedgeflow_model::{Coupling, Plan, Problem, Product, Products};
use hedgeflow_network::Unproved;

use super::arena::{Arena, Candidate};
use super::brief::Floors;
use super::bundle::Bundle;
use super::master::Aim;
use crate::error::Error;
use crate::joint;
use crate::lowering::{Curve, is_network, usable};

/// A delivery within this share of a pack of a whole number of them is whole.
const WHOLE: f64 = 1e-6;
/// The search gets this much work, counted in demands and lanes over all its solves: a few seconds.
/// Once the gap is within half the tolerance, which leaves room for any sampling, it gets only the second share of that.
const WORK: (usize, f64) = (60_000_000, 0.025);
/// Any solve is as much work as this. One under shared limits, and one with ties or with gains, is so many times slower.
const LEAST_WORK: usize = 3_000;
const SLOWDOWNS: (usize, usize) = (3, 60);
/// Each stage of a dive takes at most this many solves, and then pins this share of the deliveries that are not whole.
const DIVE: (usize, f64) = (12, 0.4);

/// A part of all the plans.
struct Node {
    within: Vec<Narrowing>,
    floors: Floors,
    aim: Aim,
    /// The best mix in it, until it is split.
    mix: Vec<Plan>,
}

struct Tree<'a> {
    arena: &'a Arena<'a>,
    enough: f64,
    best: Candidate,
    open: Vec<Node>,
    /// The lowest floors of the parts that are done with.
    closed: Floors,
}

/// The best plans found, and the floors under all of them.
pub(super) fn search(
    arena: &Arena,
    root: &Bundle,
    enough: f64,
) -> (Candidate, Result<Floors, Unproved>) {
    let own = |own: &Product| Narrowing {
        ranges: Curve::all(&own.problem).iter().map(|curve| curve.range).collect(),
        capacities: Vec::new(),
    };
    let within = arena.brief.products.products().iter().map(own).collect();
    let (aim, mix) = (root.centre.aim.clone(), root.mix.plans.clone());
    let open = vec![Node { within, floors: root.floors(), aim, mix }];
    let closed = Floors { global: f64::INFINITY, nearby: f64::INFINITY };
    let mut tree = Tree { arena, enough, best: root.best.clone(), open, closed };
    let (first, solves) = (arena.solves(), WORK.0 / work_of_a_solve(arena));
    let brief = arena.brief;
    // The best plans are looked for near the lowest mix: at first, and each time the work has doubled.
    let mut next_dive = 0;
    while let Some(at) = tree.lowest().filter(|_| brief.clock.stop().is_none()) {
        let (gap, spent) =
            (tree.best.objective - tree.open[at].floors.nearby, arena.solves() - first);
        let is_solved = gap <= brief.money(0.5 * brief.tolerance, tree.best.objective);
        let allowed = solves as f64 * if is_solved { WORK.1 } else { 1.0 };
        if tree.is_beaten(tree.open[at].floors) || spent as f64 > allowed {
            break;
        }
        if spent >= next_dive {
            tree.dive(at);
            next_dive = 2 * (arena.solves() - first);
        } else if let Err(cause) = tree.split(at) {
            return (tree.best, Err(cause));
        }
    }
    let floors = tree.open.iter().fold(tree.closed, |all, node| all.lower(node.floors));
    (tree.best, Ok(floors))
}

fn work_of_a_solve(arena: &Arena) -> usize {
    let products = arena.brief.products;
    let own = |(at, own): (usize, &Product)| {
        let problem = &own.problem;
        let size =
            problem.lanes().len() + problem.destinations().len() * arena.joint.each[at].count();
        let slowdown = match problem.coupling() == Coupling::Separable && is_network(problem) {
            true if products.shares(at) => SLOWDOWNS.0,
            true => 1,
            false => SLOWDOWNS.1,
        };
        (LEAST_WORK + size) * slowdown
    };
    products.products().iter().enumerate().map(own).sum()
}

/// The whole numbers of packs on each side of a quantity, in units; the same if it is one.
fn sides(quantity: f64, pack: f64) -> (f64, f64) {
    ((quantity / pack + WHOLE).floor() * pack, (quantity / pack - WHOLE).ceil() * pack)
}

/// The limits that keep a product's plan beside its mix. Lanes are capped only where their costs are random, since
/// nothing else then keeps a solve from sending all by one of them.
fn beside(problem: &Problem, mix: &Plan, within: &Narrowing) -> Narrowing {
    let each = Curve::all(problem).into_iter().zip(&within.ranges).zip(mix.delivered(problem));
    let range = |((curve, &range), delivered): ((Curve, &(f64, f64)), f64)| {
        let curve = Curve { range, ..curve };
        match (curve.pack, problem.pack()) {
            (Some(pack), _) => curve.within(sides(delivered, pack)).range,
            // Packs that lose or gain on the way leave deliveries on no grid, but about a pack apart.
            (None, Some(pack)) => curve.within((delivered - pack, delivered + pack)).range,
            (None, None) => range,
        }
    };
    let (lanes, mut capacities) = (problem.lanes(), Vec::new());
    if lanes.cost_sds().is_some() {
        capacities = vec![0.0; lanes.len()];
        for &(lane, flow) in mix.shipments() {
            let most = problem.pack().map_or(flow, |pack| sides(flow, pack).1);
            capacities[lane] = most.min(usable(problem, lanes.get(lane).capacity));
        }
    }
    Narrowing { ranges: each.map(range).collect(), capacities }
}

/// A delivery that is not a whole number of packs, and those on each side of it.
#[derive(Clone)]
struct Part {
    product: usize,
    destination: usize,
    delivered: f64,
    below: f64,
    above: f64,
    /// How far it is from the nearer, at its prices.
    harm: f64,
}

impl Part {
    fn nearest(&self, units: f64) -> f64 {
        if units - self.below < self.above - units { self.below } else { self.above }
    }
}

/// With the least harm first.
fn parts(products: &Products, mix: &[Plan]) -> Vec<Part> {
    let mut all = Vec::new();
    for (product, (problem, mix)) in joint::paired(products, mix).enumerate() {
        let each = Curve::all(problem).into_iter().zip(mix.delivered(problem));
        for (destination, (curve, delivered)) in each.enumerate() {
            let (below, above) = curve.pack.map_or((0.0, 0.0), |pack| sides(delivered, pack));
            let harm = (delivered - below).min(above - delivered) * (curve.short + curve.over);
            all.extend((below < above).then_some(Part {
                product,
                destination,
                delivered,
                below,
                above,
                harm,
            }));
        }
    }
    sort_by(&mut all, |a, b| a.harm.total_cmp(&b.harm));
    all
}

/// Where gains leave deliveries on no grid, the one whose mix lies furthest inside its range, to be split just there.
/// Each side's solves then reach only the packs on that side.
fn off_grid(products: &Products, node: &Node) -> Option<Part> {
    let mut all = Vec::new();
    for (product, (problem, mix)) in joint::paired(products, &node.mix).enumerate() {
        let Some(pack) = problem.pack() else { continue };
        let each = Curve::all(problem).into_iter().zip(mix.delivered(problem)).enumerate();
        for (destination, (_, delivered)) in each.filter(|own| own.1.0.pack.is_none()) {
            let (least, most) = node.within[product].ranges[destination];
            let (harm, below, above) =
                ((delivered - least).min(most - delivered), delivered, delivered);
            all.extend((harm > WHOLE * pack).then_some(Part {
                product,
                destination,
                delivered,
                below,
                above,
                harm,
            }));
        }
    }
    all.into_iter().max_by(|a, b| a.harm.total_cmp(&b.harm))
}

impl Tree<'_> {
    fn lowest(&self) -> Option<usize> {
        let floor = |at: usize| self.open[at].floors.nearby;
        (0..self.open.len()).rev().min_by(|&a, &b| floor(a).total_cmp(&floor(b)))
    }

    fn is_beaten(&self, floors: Floors) -> bool {
        let best = self.best.objective;
        best - floors.nearby <= self.arena.brief.money(self.enough, best)
    }

    /// Takes a bundle's best plans. Products that are not in packs may take their part of its mix instead.
    fn offer(&mut self, bundle: &Bundle) {
        let products = self.arena.brief.products;
        let each = joint::paired(products, &bundle.best.plans).zip(&bundle.mix.plans);
        let own = |((problem, whole), mix): ((&Problem, &Plan), &Plan)| {
            if problem.pack().is_some() { whole.clone() } else { mix.clone() }
        };
        let plans: Vec<_> = each.map(own).collect();
        let is_new = plans != bundle.best.plans && products.breaches(&plans, |_| 0.0).is_empty();
        let mixed = is_new.then(|| self.arena.candidate(plans).ok()).flatten();
        for new in [&bundle.best].into_iter().chain(&mixed) {
            if new.objective < self.best.objective {
                self.best = new.clone();
            }
        }
    }

    /// Holds the plans beside the mix, and then pins the deliveries that are nearest to whole, a share at a time. The
    /// others make up for them. It only looks for plans, so a solve that fails costs nothing but its time.
    fn dive(&mut self, at: usize) {
        let (arena, node) = (self.arena, &self.open[at]);
        let (products, floors) = (arena.brief.products, node.floors);
        let each = joint::paired(products, &node.mix).zip(&node.within);
        let mut within: Vec<_> =
            each.map(|((problem, mix), own)| beside(problem, mix, own)).collect();
        let (mut aim, mut safe) = (node.aim.clone(), None);
        while !self.is_beaten(floors) && arena.brief.clock.stop().is_none() {
            let last = arena.solves() + DIVE.0;
            let Ok(Ok(mut bundle)) = Bundle::new(arena, &within, aim.clone(), Vec::new()) else {
                let Some(other) = safe.take() else { return };
                within = other;
                continue;
            };
            _ = bundle.run(self.enough, &|_| arena.solves() >= last);
            self.offer(&bundle);
            let parts = parts(products, &bundle.mix.plans);
            if parts.is_empty() || self.is_beaten(bundle.floors()) {
                return;
            }
            // The nearest packs may break a limit. Those of a plan do not.
            let each = joint::paired(products, &bundle.best.plans);
            let known: Vec<_> = each.map(|(problem, plan)| plan.delivered(problem)).collect();
            let [mut nearest, mut other] = [within.clone(), within.clone()];
            for part in &parts[..(DIVE.1 * parts.len() as f64).ceil() as usize] {
                let (product, j) = (part.product, part.destination);
                let (near, far) = (part.nearest(part.delivered), part.nearest(known[product][j]));
                (nearest[product].ranges[j], other[product].ranges[j]) = ((near, near), (far, far));
            }
            (aim, safe) = (bundle.centre.aim, Some(other));
            within = nearest;
        }
    }

    fn split(&mut self, at: usize) -> Result<(), Unproved> {
        let (arena, node) = (self.arena, self.open.swap_remove(at));
        let products = arena.brief.products;
        let part = parts(products, &node.mix).pop().or_else(|| off_grid(products, &node));
        let Some(Part { product, destination: j, below, above, .. }) = part else {
            self.open.push(node);
            self.dive(self.open.len() - 1);
            self.closed =
                self.open.pop().map_or(self.closed, |node| self.closed.lower(node.floors));
            return Ok(());
        };
        let (least, most) = node.within[product].ranges[j];
        for range in [(least, below.max(least)), (above.min(most), most)] {
            let mut within = node.within.clone();
            within[product].ranges[j] = range;
            let solve = || {
                let Ok(mut bundle) = Bundle::new(arena, &within, node.aim.clone(), Vec::new())?
                else {
                    return Ok(None);
                };
                bundle.run(self.enough, &|own| self.is_beaten(own.floors()))?;
                bundle.unproved.map_or(Ok(Some(bundle)), |cause| Err(cause.into()))
            };
            match solve() {
                Ok(None) => {}
                Ok(Some(bundle)) => {
                    self.offer(&bundle);
                    let floors = bundle.floors().higher(node.floors);
                    let (aim, mix) = (bundle.centre.aim, bundle.mix.plans);
                    match self.is_beaten(floors) {
                        true => self.closed = self.closed.lower(floors),
                        false => self.open.push(Node { within, floors, aim, mix }),
                    }
                }
                Err(Error::Unproved(cause)) => return Err(cause),
                // A part that could not be solved keeps the floors of the whole.
                Err(_) => self.closed = self.closed.lower(node.floors),
            }
        }
        Ok(())
    }
}
