//! The methods, none of which knows another. Those for one product are each a [`Search`](crate::search::Search).

mod exact;
mod extensive;
mod gradient;
mod hybrid;
pub(crate) mod products;
pub(crate) mod risk;

pub(crate) use exact::Exact;
pub(crate) use extensive::Extensive;
pub(crate) use gradient::Gradient;
pub use gradient::feasible_direction;
pub(crate) use hybrid::Hybrid;
