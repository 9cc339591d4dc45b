//! The value of one more unit at each node.
//!
//! At a degenerate optimum many prices are optimal, and this value is the least of them: the best
//! that the unit can do, by being kept, sent on along an arc with room, or sent in place of one that
//! now arrives. It is the price less a *fall*:
//!
//! ```text
//! fall(a) = min of   price(a) − the value of keeping it,
//!                    reduced cost + gain · fall(b)        over arcs from a to b with room,
//!                    (fall(b) − reduced cost) / gain      over arcs from b to a in use
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::problem::{Arc, Market};
use crate::simplex::Flows;

/// A level within this share of a kink in the cost, or a flow within it of its capacity, is taken to be on it.
const NUDGE: f64 = 1e-12;
/// The same, as a share of all that is shipped, for the rounding that a small place gets from large ones.
const NUDGE_DUST: f64 = 1e-14;
/// A fall or a value within this many blurs is rounding in the slopes, and not worth a scan of all lanes.
const SLOPE_ROUNDING: f64 = 1e3;
/// On a smooth cost the nudge alone makes a fall: up to this many blurs, while the slope changes
/// over no less than 1e-5 of the level.
const NUDGE_FALL: f64 = 1e6;

/// A unit that nothing keeps can still be used up round a cycle that loses goods. The falls there
/// shrink towards their value from any start: this many typical prices. One still above its root is none.
const FAR: f64 = 1e60;
/// Such a cycle takes more laps the less it loses. After so many steps, and so many for each node, no fall is trusted.
const MAX_STEPS: (usize, usize) = (1_000_000, 100);

/// Dijkstra's method, backwards from the nodes that keep a unit. Gains can bring a node up again.
pub(super) fn margins(market: &Market, flows: &Flows) -> Vec<Option<f64>> {
    let (graph, prices) = (&market.graph, &flows.prices);
    let used = Used::new(&flows.arcs, graph.nodes());
    let dust = NUDGE_DUST * flows.arcs.iter().map(|used| used.1).sum::<f64>();
    let is_full = |&(arc, flow): &(Arc, f64)| flow >= arc.capacity * (1.0 - NUDGE);
    let fall_by_keeping = |node: usize| {
        let level = flows.levels[node] + NUDGE * flows.levels[node].abs() + dust;
        let value = match (market.curve(node), graph.source_at(node)) {
            (Some(curve), _) if level < curve.range().1 => -curve.slope(level),
            (_, Some(i)) if graph.homes[i] as usize == node && !market.sources[i].ships_all => {
                market.floor(node)
            }
            _ => return f64::INFINITY,
        };
        let fall = prices[node] - value;
        if fall <= NUDGE_FALL * market.blur(prices[node]) { 0.0 } else { fall }
    };

    // Most nodes are tied by arcs in use to one whose price cannot fall, or to a loop that fixes it.
    let (mut falls, mut stack) = (vec![f64::INFINITY; prices.len()], Vec::new());
    let on_loops = flows.loops.iter().map(|&node| (node as usize, true));
    for (start, is_on_loop) in on_loops.chain((0..prices.len()).map(|node| (node, false))) {
        if falls[start] > 0.0 {
            falls[start] = if is_on_loop { 0.0 } else { fall_by_keeping(start) };
            stack.extend((falls[start] == 0.0).then_some(start));
        }
        while let Some(node) = stack.pop() {
            for (arc, _) in used.at(node).filter(|used| !is_full(used)) {
                let other = (arc.tail ^ arc.head) as usize ^ node;
                stack.extend((std::mem::replace(&mut falls[other], 0.0) > 0.0).then_some(other));
            }
        }
    }

    if graph.lanes.gains.is_some() {
        falls.iter_mut().for_each(|fall| *fall = fall.min(FAR * market.scale));
    }

    // The bits of a float that is not negative sort as the float does.
    let entry = |node: usize, fall: f64| Reverse((fall.to_bits(), node));
    let can_send = |node: usize| falls[node] > 0.0 && !graph.is_sink[node];
    let senders: Vec<u32> =
        (0..falls.len()).filter(|&node| can_send(node)).map(|node| node as u32).collect();
    let mut heap: BinaryHeap<_> =
        falls.iter().enumerate().map(|(node, &fall)| entry(node, fall)).collect();
    let mut is_closed = vec![false; graph.arcs()];
    flows
        .arcs
        .iter()
        .filter(|used| is_full(used))
        .for_each(|used| is_closed[used.0.id as usize] = true);
    let real = |loss: f64, node: usize| {
        if loss <= SLOPE_ROUNDING * market.blur(prices[node]) { 0.0 } else { loss }
    };
    let mut senders_left = if graph.lanes.gains.is_none() { senders.len() } else { usize::MAX };
    let mut is_settled = vec![false; falls.len()];
    let mut steps = 0..MAX_STEPS.0 + MAX_STEPS.1 * falls.len();
    while let Some(Reverse((bits, node))) = heap.pop() {
        let here = f64::from_bits(bits);
        if here <= falls[node] && steps.next().is_none() {
            falls.iter_mut().filter(|fall| **fall > 0.0).for_each(|fall| *fall = f64::INFINITY);
            break;
        }
        if here > falls[node] || here == f64::INFINITY {
            continue;
        }
        // Without gains a fall is final when it comes up, and only those of sinks are then left to find.
        if senders_left == 0 || senders.is_empty() {
            break;
        } else if here > 0.0
            && !graph.is_sink[node]
            && !std::mem::replace(&mut is_settled[node], true)
        {
            senders_left -= 1;
        }
        let mut offer = |other: u32, passed: f64, loss: f64| {
            let (other, blur) = (other as usize, market.blur(prices[other as usize]));
            let there = passed + real(loss, other);
            if there + market.blur(there) + blur < falls[other] {
                falls[other] = there;
                heap.push(entry(other, there));
            }
        };
        for (arc, _) in used.at(node).filter(|used| used.0.tail as usize == node) {
            offer(arc.head, here / arc.gain, -arc.reduced_cost(prices) / arc.gain);
        }
        let inflow = graph.inflow(node);
        let mut send = |k: usize| {
            let arc = inflow.arc(k, node);
            if arc.capacity > 0.0 && !is_closed[arc.id as usize] {
                offer(arc.tail, here * arc.gain, arc.reduced_cost(prices));
            }
        };
        // Where few prices can still fall, their arcs are looked up, and the rest passed over.
        if senders.len() * inflow.tails.len().max(1).ilog2() as usize >= inflow.tails.len() {
            (0..inflow.tails.len()).for_each(send);
        } else {
            for sender in &senders {
                let first = inflow.tails.partition_point(|tail| tail < sender);
                (first..inflow.tails.len())
                    .take_while(|&k| inflow.tails[k] == *sender)
                    .for_each(&mut send);
            }
        }
    }
    for &(arc, _) in flows.arcs.iter().filter(|used| graph.is_sink[used.0.head as usize]) {
        let (tail, head) = (arc.tail as usize, arc.head as usize);
        falls[head] = falls[head]
            .min(falls[tail] / arc.gain + real(-arc.reduced_cost(prices) / arc.gain, head));
    }
    let tidy =
        |value: f64| if value.abs() <= SLOPE_ROUNDING * market.blur(0.0) { 0.0 } else { value };
    prices
        .iter()
        .zip(falls)
        .map(|(price, fall)| (fall < FAR.sqrt() * market.scale).then(|| tidy(price - fall)))
        .collect()
}

/// The arcs in use, by each of their ends.
struct Used<'a> {
    arcs: &'a [(Arc, f64)],
    starts: Vec<u32>,
    incident: Vec<u32>,
}

impl<'a> Used<'a> {
    fn new(arcs: &'a [(Arc, f64)], nodes: usize) -> Self {
        let ends = || {
            (0u32..)
                .zip(arcs)
                .flat_map(|(at, (arc, _))| [(at, arc.tail as usize), (at, arc.head as usize)])
        };
        let (mut starts, mut incident) = (vec![0; nodes + 1], vec![0; 2 * arcs.len()]);
        ends().for_each(|(_, node)| starts[node] += 1);
        (1..=nodes).for_each(|node| starts[node] += starts[node - 1]);
        for (at, node) in ends() {
            starts[node] -= 1;
            incident[starts[node] as usize] = at;
        }
        Self { arcs, starts, incident }
    }

    fn at(&self, node: usize) -> impl Iterator<Item = &(Arc, f64)> {
        let incident = &self.incident[self.starts[node] as usize..self.starts[node + 1] as usize];
        incident.iter().map(|&at| &self.arcs[at as usize])
    }
}
