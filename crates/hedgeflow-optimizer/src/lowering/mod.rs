//! A problem in the forms that can be solved: as curves, as a network, or as a linear program.

mod curve;
pub(crate) mod floor;
pub(crate) mod infeasible;
mod margins;
mod network;
pub(crate) mod piecewise;
mod reasons;
pub(crate) mod rounding;
pub(crate) mod scenario_lp;
mod separable;
mod solved;
mod ties;
mod transport_lp;

pub(crate) use curve::{Curve, in_packs, usable, usable_stock};
pub(crate) use network::{Routes, Terms, is_network};
pub(crate) use reasons::{at_one_place, first_few, short};
pub(crate) use separable::{Separable, any_plan};
pub(crate) use solved::{Answer, Solved, conclude};
pub(crate) use ties::{MAX_SWEEPS, Ties};
pub(crate) use transport_lp::TransportLp;
