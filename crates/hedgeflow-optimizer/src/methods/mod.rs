//! The methods. Each is a [`Search`](crate::search::Search), and knows nothing of the others.

mod exact;
mod extensive;
mod gradient;
mod hybrid;

pub(crate) use exact::Exact;
pub(crate) use extensive::Extensive;
pub(crate) use gradient::Gradient;
pub use gradient::feasible_direction;
pub(crate) use hybrid::Hybrid;
