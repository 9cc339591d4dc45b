//! From a guess to a basis.
//!
//! The arcs that are furthest from their bounds make the forest. Each other arc in use is then moved to
//! a bound by a pivot, so the flows stay as near to balance as they were.

use super::balance::Levels;
use super::basis::{Basis, Halt};
use super::forest::Link;
use crate::guess::Guess;
use crate::problem::{Arc, Market};
use crate::sets::Sets;
use crate::vectors::{each_up_to, least, vectorised};

/// With more than this many free arcs to spare for each shipper, thinning them is quicker than pivots.
const CROWDED: usize = 10;

impl<'a> Basis<'a> {
    /// Its flows may still leave some nodes out of balance.
    pub fn start(market: &'a Market<'a>, guess: Guess) -> Result<Self, Halt> {
        let Guess { prices, mut flows, error } = guess;
        let mut basis = Self::new(market, prices.clone());
        let shippers = market.graph.is_sink.iter().filter(|&&is_sink| !is_sink).count();
        if flows.iter().filter(|(arc, flow)| *flow < arc.capacity).count()
            > prices.len() + CROWDED * shippers
        {
            thin(market, &mut flows);
        }
        let mut is_supplied = vec![false; prices.len()];
        for &(arc, flow) in &flows {
            is_supplied[arc.head as usize] = true;
            basis.steps.levels[arc.head as usize] += arc.gain * flow;
            basis.steps.levels[arc.tail as usize] -= flow;
        }
        for (level, &(least, most)) in basis.steps.levels.iter_mut().zip(&market.ranges) {
            *level = level.max(least).min(most);
        }
        for (arc, flow) in flows.extract_if(.., |(arc, flow)| *flow >= arc.capacity) {
            basis.list.put(&Link::new(arc, flow));
        }
        let loose = basis.plant(flows);
        let idle =
            (0..prices.len()).filter(|&node| market.graph.is_sink[node] && !is_supplied[node]);
        basis.hang_from_best_offers(&idle.map(|node| node as u32).collect::<Vec<_>>());
        basis.width = error;
        basis.loose = loose;
        basis.balance(Levels::Guessed(&prices));
        for link in std::mem::take(&mut basis.loose) {
            // Round a cycle that costs nothing, only rounding would have the flow rise, and without end.
            let worth = link.arc.gain * basis.forest.price(link.arc.head);
            let rises =
                worth > basis.forest.price(link.arc.tail) + link.arc.cost + market.blur(worth);
            basis.list.set_busy(link.arc.id, true);
            basis.enter(link, rises, &|| false)?;
        }
        Ok(basis)
    }

    /// Makes a forest of the arcs, and returns those that would close a cycle.
    fn plant(&mut self, mut flows: Vec<(Arc, f64)>) -> Vec<Link> {
        let (market, nodes) = (self.market, self.forest.links.len());
        let slack = |&(arc, flow): &(Arc, f64)| flow.min(arc.capacity - flow);
        let mut rest = Vec::new();
        // A sink's first arc can close no cycle, so only the others need sorting.
        for arcs in flows.chunk_by_mut(|a, b| a.0.head == b.0.head) {
            let is_sink = market.graph.is_sink[arcs[0].0.head as usize];
            let first =
                (0..arcs.len()).max_by(|&a, &b| slack(&arcs[a]).total_cmp(&slack(&arcs[b])));
            arcs.swap(0, first.unwrap_or(0));
            if is_sink {
                self.hang(arcs[0].0.head, arcs[0].0);
            }
            rest.extend_from_slice(&arcs[usize::from(is_sink)..]);
        }
        rest.sort_unstable_by(|a, b| slack(b).total_cmp(&slack(a)));
        // The ground is one more node, and the sources that keep stock hang from it.
        let keepers: Vec<usize> = (0..nodes).filter(|&node| self.keeps_stock(node)).collect();
        let mut sets = Sets::new(nodes + 1);
        keepers.iter().for_each(|&node| _ = sets.join(node, nodes));
        let (mut loose, mut links) = (Vec::new(), vec![(0u32, 0usize); nodes]);
        let branches = &self.forest.branches;
        let parent =
            |node: usize| Some(branches[node].parent as usize).filter(|&parent| parent != nodes);
        let mut edges = Vec::new();
        for (arc, flow) in rest {
            let (tail, head) = (arc.tail as usize, arc.head as usize);
            if !sets.join(tail, parent(head).unwrap_or(head)) {
                loose.push(Link::new(arc, flow));
                continue;
            }
            let first =
                parent(head).filter(|_| links[head].0 == 0).map(|_| self.forest.links[head].arc);
            for arc in first.into_iter().chain([arc]) {
                for end in [arc.tail, arc.head] {
                    links[end as usize] =
                        (links[end as usize].0 + 1, links[end as usize].1 ^ edges.len());
                }
                edges.push(arc);
            }
        }
        // Each node keeps its degree and the exclusive or of its edges, which for a leaf is its one edge.
        keepers.iter().for_each(|&node| links[node].0 = u32::MAX);
        for mut leaf in 0..nodes {
            while let (1, edge) = links[leaf] {
                let arc = edges[edge];
                let parent = (arc.tail ^ arc.head) as usize ^ leaf;
                if links[parent].0 == 1 && market.graph.is_sink[parent] {
                    break;
                }
                (links[leaf].0, links[parent]) = (0, (links[parent].0 - 1, links[parent].1 ^ edge));
                self.hang(leaf as u32, arc);
                leaf = parent;
            }
        }
        loose
    }

    fn hang(&mut self, node: u32, arc: Arc) {
        self.list.set_busy(arc.id, true);
        self.forest.rehang(node, Link::new(arc, 0.0), node);
    }

    fn hang_from_best_offers(&mut self, sinks: &[u32]) {
        let (graph, prices) = (&self.market.graph, &self.forest.prices);
        let choose = |part: &[u32]| {
            let (mut arcs, mut buffer) = (Vec::with_capacity(part.len()), Vec::new());
            vectorised(
                #[inline(always)]
                || {
                    for sink in part.iter().map(|&sink| sink as usize) {
                        let (inflow, mut best) = (graph.inflow(sink), None);
                        let offers = inflow.offers(prices, &mut buffer);
                        each_up_to(
                            offers,
                            least(offers),
                            #[inline(always)]
                            |k| best = best.or(Some(k)),
                        );
                        arcs.extend(
                            best.map(|k| inflow.arc(k, sink)).filter(|arc| arc.capacity > 0.0),
                        );
                    }
                },
            );
            arcs
        };
        for &arc in graph.map_parts(sinks, 0, &choose).iter().flatten() {
            self.hang(arc.head, arc);
        }
    }
}

/// Where costs tie, a sink draws a little from many arcs. This gathers its flow on few, and keeps what
/// each shipper sends about the same by favouring those that are owed most.
fn thin(market: &Market, flows: &mut Vec<(Arc, f64)>) {
    let mut owed = vec![0.0; market.graph.nodes()];
    for arcs in flows.chunk_by_mut(|a, b| a.0.head == b.0.head) {
        if !market.graph.is_sink[arcs[0].0.head as usize] || arcs.len() == 1 {
            continue;
        }
        let mut wanted = 0.0;
        for (arc, flow) in arcs.iter_mut().filter(|(arc, flow)| *flow < arc.capacity) {
            wanted += arc.gain * *flow;
            owed[arc.tail as usize] += std::mem::take(flow);
        }
        while wanted > 0.0 {
            let unused = arcs.iter_mut().filter(|arc| arc.1 == 0.0);
            let Some((arc, flow)) =
                unused.max_by(|a, b| owed[a.0.tail as usize].total_cmp(&owed[b.0.tail as usize]))
            else {
                break;
            };
            *flow = arc.capacity.min(wanted / arc.gain);
            wanted = if *flow < arc.capacity { 0.0 } else { wanted - arc.gain * *flow };
            owed[arc.tail as usize] -= *flow;
        }
    }
    flows.retain(|flow| flow.1 > 0.0);
}
