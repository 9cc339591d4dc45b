//! Why there is no plan: the input is wrong, or its limits clash.

/// Input that does not describe a network, or a cost that is not convex.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

/// A group of places whose limits cannot all be met.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Bottleneck {
    /// A destination's range is empty.
    #[non_exhaustive]
    Range {
        /// Its index.
        destination: usize,
    },
    /// These destinations need more than the sources and lanes that reach them can give.
    #[non_exhaustive]
    Shortage {
        /// The destinations.
        destinations: Vec<usize>,
        /// The sources with a lane to any of them, or whose stock could reach them through others.
        sources: Vec<usize>,
        /// The other destinations that could pass on stock of their own.
        stores: Vec<usize>,
        /// The sources whose throughput holds back the rest.
        throughputs: Vec<usize>,
        /// The least that they must receive.
        needed: f64,
        /// The most that can reach them. With gains, less may be possible.
        available: f64,
    },
    /// These sources must ship more than the lanes and destinations that they reach can take.
    #[non_exhaustive]
    Surplus {
        /// The sources.
        sources: Vec<usize>,
        /// The destinations with a lane from any of them.
        destinations: Vec<usize>,
        /// The sources whose throughput holds back the rest.
        throughputs: Vec<usize>,
        /// What they must ship.
        stock: f64,
        /// The most that can leave them. With gains, less may be possible.
        room: f64,
    },
}
