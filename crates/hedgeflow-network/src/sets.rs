//! Which nodes a set of arcs joins.

/// Disjoint sets of nodes.
pub(crate) struct Sets(Vec<u32>);

impl Sets {
    pub fn new(nodes: usize) -> Self {
        Self((0..nodes as u32).collect())
    }

    /// The node that stands for the set of this one.
    pub fn leader(&mut self, mut node: usize) -> usize {
        while self.0[node] as usize != node {
            self.0[node] = self.0[self.0[node] as usize];
            node = self.0[node] as usize;
        }
        node
    }

    /// Returns false if they were already joined.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.leader(a), self.leader(b));
        self.0[a] = b as u32;
        a != b
    }
}
