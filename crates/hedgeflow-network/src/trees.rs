//! Which nodes a set of lanes joins, and at what difference in price.

/// Disjoint sets of nodes, each node with a price relative to the root of its set.
pub(crate) struct Trees {
    parents: Vec<usize>,
    offsets: Vec<f64>,
    sizes: Vec<u32>,
}

impl Trees {
    pub fn new(nodes: usize) -> Self {
        Self { parents: (0..nodes).collect(), offsets: vec![0.0; nodes], sizes: vec![1; nodes] }
    }

    /// The root of a node's set, and how much dearer than it the node is.
    pub fn root(&self, mut node: usize) -> (usize, f64) {
        let mut offset = 0.0;
        while self.parents[node] != node {
            offset += self.offsets[node];
            node = self.parents[node];
        }
        (node, offset)
    }

    /// Records that `to` is dearer than `from` by `cost`. Returns false if they were already joined.
    pub fn join(&mut self, from: usize, to: usize, cost: f64) -> bool {
        let ((a, from_offset), (b, to_offset)) = (self.root(from), self.root(to));
        if a != b {
            let rise = from_offset + cost - to_offset;
            let (child, parent, offset) =
                if self.sizes[a] < self.sizes[b] { (a, b, -rise) } else { (b, a, rise) };
            (self.parents[child], self.offsets[child]) = (parent, offset);
            self.sizes[parent] += self.sizes[child];
        }
        a != b
    }
}
