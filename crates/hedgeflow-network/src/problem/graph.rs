//! The places as nodes, and the lanes as arcs between them.
//!
//! The nodes are the sources, the destinations, and then the *docks*. A source with a throughput or a
//! unit cost has a dock, which holds its stock and takes its arrivals. One arc, its *gate*, leads
//! from the dock to the node that its lanes leave. The arcs are the lanes, and then the gates.

use std::ops::Range;

use rayon::prelude::*;

use super::{Lanes, Source};
use crate::vectors::LANES_PER_TASK;

/// Going to a node's arcs takes about as long as scanning this many of them.
const LANES_PER_NODE: usize = 64;
/// More tasks than this only cost more to join.
const MAX_TASKS: usize = 16;

pub(crate) struct Graph<'a> {
    pub lanes: &'a Lanes<'a>,
    /// The node that holds each source's stock.
    pub homes: Vec<u32>,
    /// The source of each dock.
    pub docked: Vec<u32>,
    gate_costs: Vec<f64>,
    gate_capacities: Vec<f64>,
    /// Whether a node is a destination that no arc leaves.
    pub is_sink: Vec<bool>,
    /// Whether a node's arcs come from consecutive nodes, so that costs and prices line up.
    is_run: Vec<bool>,
}

/// The arcs into one node.
#[derive(Clone, Copy)]
pub(crate) struct Inflow<'a> {
    /// The number of the first.
    pub first: usize,
    pub tails: &'a [u32],
    pub costs: &'a [f64],
    pub capacities: Option<&'a [f64]>,
    pub gains: Option<&'a [f64]>,
    is_run: bool,
}

/// An arc with all that is known of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Arc {
    pub id: u32,
    pub tail: u32,
    pub head: u32,
    pub cost: f64,
    pub gain: f64,
    pub capacity: f64,
}

impl Arc {
    #[inline(always)]
    pub fn reduced_cost(&self, prices: &[f64]) -> f64 {
        self.cost + prices[self.tail as usize] - self.gain * prices[self.head as usize]
    }
}

impl<'a> Graph<'a> {
    pub fn new(sources: &[Source], lanes: &'a Lanes<'a>) -> Self {
        let (m, n) = (lanes.source_count, lanes.destination_count);
        let has_gate = |source: &Source| source.unit_cost != 0.0 || source.throughput.is_finite();
        let docked: Vec<u32> = (0..m as u32).filter(|&i| has_gate(&sources[i as usize])).collect();
        let mut homes: Vec<u32> = (0..m as u32).collect();
        docked.iter().zip((m + n) as u32..).for_each(|(&i, dock)| homes[i as usize] = dock);
        let gates = || docked.iter().map(|&i| &sources[i as usize]);
        let nodes = m + n + docked.len();
        let mut graph = Self {
            lanes,
            homes,
            gate_costs: gates().map(|source| source.unit_cost).collect(),
            gate_capacities: gates().map(|source| source.throughput).collect(),
            docked,
            is_sink: (0..nodes).map(|node| (m..m + n).contains(&node)).collect(),
            is_run: vec![false; nodes],
        };
        for node in 0..nodes {
            let lanes_in = graph.lanes_into(node);
            let tails = &lanes.origins[lanes_in];
            // The tails are in order, so the destinations among them come last.
            for &tail in tails.iter().rev().take_while(|&&tail| tail as usize >= m) {
                graph.is_sink[tail as usize] = false;
            }
            graph.is_run[node] = tails.first().zip(tails.last()).is_some_and(|(first, last)| {
                let rises =
                    || tails.iter().zip(&tails[1..]).fold(true, |all, (a, b)| all & (a < b));
                (last - first) as usize + 1 == tails.len() && (!lanes.is_linking || rises())
            });
        }
        graph
    }

    pub fn nodes(&self) -> usize {
        self.is_sink.len()
    }

    pub fn arcs(&self) -> usize {
        self.lanes.costs.len() + self.docked.len()
    }

    /// The nodes of the destinations.
    #[inline(always)]
    pub fn destinations(&self) -> Range<usize> {
        self.lanes.source_count..self.lanes.source_count + self.lanes.destination_count
    }

    /// The source that a node belongs to.
    pub fn source_at(&self, node: usize) -> Option<usize> {
        match node.checked_sub(self.destinations().end) {
            Some(dock) => Some(self.docked[dock] as usize),
            None => (node < self.lanes.source_count).then_some(node),
        }
    }

    #[inline(always)]
    fn lanes_into(&self, node: usize) -> Range<usize> {
        match self.source_at(node) {
            None => self.lanes.reaching(node - self.lanes.source_count),
            Some(source) if self.homes[source] as usize != node => 0..0,
            Some(source) => self.lanes.reaching(self.lanes.destination_count + source),
        }
    }

    #[inline(always)]
    pub fn inflow(&self, node: usize) -> Inflow<'_> {
        if let Some(dock) = self.homes.get(node).filter(|&&home| home as usize != node) {
            let gate = *dock as usize - self.destinations().end;
            return Inflow {
                first: self.lanes.costs.len() + gate,
                tails: std::slice::from_ref(dock),
                costs: &self.gate_costs[gate..=gate],
                capacities: Some(&self.gate_capacities[gate..=gate]),
                gains: None,
                is_run: false,
            };
        }
        let (lanes, range) = (self.lanes, self.lanes_into(node));
        Inflow {
            first: range.start,
            tails: &lanes.origins[range.clone()],
            costs: &lanes.costs[range.clone()],
            capacities: lanes.capacities.as_ref().map(|all| &all[range.clone()]),
            gains: lanes.gains.as_ref().map(|all| &all[range]),
            is_run: self.is_run[node],
        }
    }

    pub fn arcs_into(&self, node: usize) -> impl Iterator<Item = Arc> {
        let inflow = self.inflow(node);
        (0..inflow.tails.len()).map(move |k| inflow.arc(k, node))
    }

    /// How many tasks to cut work on this many nodes into. Besides its arcs, a node takes as long as
    /// scanning `extra` more. The count does not depend on the threads, so neither does any sum.
    pub fn tasks(&self, nodes: usize, extra: usize) -> usize {
        let size = nodes * (self.arcs() / self.nodes().max(1) + LANES_PER_NODE + extra);
        ((size / LANES_PER_TASK).min(MAX_TASKS) & !1).max(1)
    }

    /// The results of `work` on consecutive parts of `nodes`, one for each of its [`tasks`](Self::tasks).
    pub fn map_parts<T: Send>(
        &self,
        nodes: &[u32],
        extra: usize,
        work: &(dyn Fn(&[u32]) -> T + Sync),
    ) -> Vec<T> {
        match self.tasks(nodes.len(), extra) {
            1 => vec![work(nodes)],
            tasks => nodes.par_chunks(nodes.len().div_ceil(tasks)).map(work).collect(),
        }
    }
}

impl Inflow<'_> {
    #[inline(always)]
    pub fn arc(&self, k: usize, head: usize) -> Arc {
        Arc {
            id: (self.first + k) as u32,
            tail: self.tails[k],
            head: head as u32,
            cost: self.costs[k],
            gain: self.gains.map_or(1.0, |gains| gains[k]),
            capacity: self.capacities.map_or(f64::INFINITY, |capacities| capacities[k]),
        }
    }

    /// Each arc's *offer*, the cost of a unit that arrives by it: `(cost + price of its tail) / gain`.
    #[inline(always)]
    pub fn offers<'b>(&self, prices: &[f64], buffer: &'b mut Vec<f64>) -> &'b mut [f64] {
        if buffer.len() < self.costs.len() {
            buffer.resize(self.costs.len(), 0.0);
        }
        let offers = &mut buffer[..self.costs.len()];
        let each = offers.iter_mut().zip(self.costs);
        if self.is_run {
            let prices = &prices[self.tails[0] as usize..];
            each.zip(prices).for_each(|((offer, cost), price)| *offer = cost + price);
        } else {
            each.zip(self.tails).for_each(|((offer, cost), &i)| *offer = cost + prices[i as usize]);
        }
        for (offer, gain) in offers.iter_mut().zip(self.gains.unwrap_or(&[])) {
            *offer /= gain;
        }
        offers
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Lane;

    #[test]
    fn a_source_with_a_throughput_receives_at_its_dock_and_ships_through_its_gate() {
        let sources = [Source::new(9.0), Source::new(0.0).throughput(4.0).unit_cost(0.5)];
        let lanes = [Lane::new(0, 3, 1.0), Lane::new(1, 0, 2.0), Lane::new(2, 1, 3.0)];
        let lanes = Lanes::linking(2, 2, lanes).unwrap();
        let graph = Graph::new(&sources, &lanes);
        let arcs: Vec<_> = (0..graph.nodes()).flat_map(|node| graph.arcs_into(node)).collect();
        let ends: Vec<_> = arcs.iter().map(|arc| (arc.tail, arc.head, arc.cost)).collect();
        assert_eq!(ends, [(4, 1, 0.5), (1, 2, 2.0), (2, 3, 3.0), (0, 4, 1.0)]);
        assert_eq!((arcs[0].capacity, &graph.is_sink[2..4]), (4.0, &[false, true][..]));
    }

    #[test]
    fn offers_match_a_plain_loop_where_lanes_repeat_or_are_missing() {
        let (sources, prices) = ([Source::new(1.0); 4], [0.5, 1.5, 2.5, 3.5, 0.0]);
        for tails in [[0, 1, 2], [1, 2, 3], [0, 0, 2], [0, 2, 3]] {
            let lanes = tails.map(|i| Lane::new(i, 0, 7.0).gain(0.5));
            let lanes = Lanes::linking(4, 1, lanes).unwrap();
            let offers =
                Graph::new(&sources, &lanes).inflow(4).offers(&prices, &mut vec![]).to_vec();
            assert_eq!(offers, tails.map(|i| 2.0 * (7.0 + prices[i])));
        }
    }
}
