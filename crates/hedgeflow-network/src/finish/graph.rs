//! The lanes that the exact phase works on, with their flows.

use crate::problem::Lanes;

/// A lane between two nodes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arc {
    pub from: u32,
    pub to: u32,
    pub lane: u32,
    pub cost: f64,
    pub capacity: f64,
    pub flow: f64,
}

impl Arc {
    #[inline]
    pub fn other(&self, node: usize) -> usize {
        (self.from ^ self.to) as usize ^ node
    }

    /// How much more can move along the arc, or against it.
    #[inline]
    pub fn room(&self, forwards: bool) -> f64 {
        if forwards { self.capacity - self.flow } else { self.flow }
    }

    #[inline]
    pub fn is_free(&self) -> bool {
        0.0 < self.flow && self.flow < self.capacity
    }

    #[inline]
    pub fn reduced_cost(&self, prices: &[f64]) -> f64 {
        self.cost + prices[self.from as usize] - prices[self.to as usize]
    }

    /// Moves up to `amount` from `node` to the other end, and returns what moved.
    #[inline]
    pub fn push_from(&mut self, node: usize, amount: f64) -> f64 {
        if self.from as usize == node { self.push(amount) } else { -self.push(-amount) }
    }

    /// Moves up to `amount` (backwards if negative), lands exactly on a bound that it reaches, and
    /// returns what moved.
    #[inline]
    pub fn push(&mut self, amount: f64) -> f64 {
        let moved = amount.clamp(-self.flow, self.capacity - self.flow);
        self.flow =
            if moved == self.capacity - self.flow { self.capacity } else { self.flow + moved };
        moved
    }
}

/// A subset of the lanes. Those left out carry nothing.
pub(super) struct Graph {
    pub arcs: Vec<Arc>,
    starts: Vec<u32>,
    incident: Vec<u32>,
    has_lane: Vec<u64>,
}

impl Graph {
    pub fn new(lanes: &Lanes) -> Self {
        let nodes = lanes.source_count + lanes.destination_count();
        Self {
            arcs: Vec::new(),
            starts: vec![0; nodes + 1],
            incident: Vec::new(),
            has_lane: vec![0; lanes.costs.len().div_ceil(64)],
        }
    }

    pub fn has(&self, lane: usize) -> bool {
        self.has_lane[lane / 64] >> (lane % 64) & 1 == 1
    }

    /// Adds `(lane, destination)` pairs that it does not have yet.
    pub fn extend(&mut self, lanes: &Lanes, new: impl IntoIterator<Item = (u32, u32)>) {
        for (lane, destination) in new {
            let at = lane as usize;
            if !self.has(at) {
                self.has_lane[at / 64] |= 1 << (at % 64);
                let (from, to) = (lanes.sources[at], lanes.source_count as u32 + destination);
                self.arcs.push(Arc {
                    from,
                    to,
                    lane,
                    cost: lanes.costs[at],
                    capacity: lanes.capacity(at),
                    flow: 0.0,
                });
            }
        }
        self.starts.fill(0);
        for arc in &self.arcs {
            self.starts[arc.from as usize] += 1;
            self.starts[arc.to as usize] += 1;
        }
        (1..self.starts.len()).for_each(|node| self.starts[node] += self.starts[node - 1]);
        self.incident.resize(2 * self.arcs.len(), 0);
        for (at, arc) in self.arcs.iter().enumerate().rev() {
            for end in [arc.from, arc.to] {
                self.starts[end as usize] -= 1;
                self.incident[self.starts[end as usize] as usize] = at as u32;
            }
        }
    }

    #[inline]
    pub fn degree(&self, node: usize) -> usize {
        (self.starts[node + 1] - self.starts[node]) as usize
    }

    /// The index of a node's `k`th arc.
    #[inline]
    pub fn arc_at(&self, node: usize, k: usize) -> usize {
        self.incident[self.starts[node] as usize + k] as usize
    }
}
