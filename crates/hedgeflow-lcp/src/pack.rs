//! Several problems side by side, one in each vector slot.

/// How many problems [`Batch::solve_pack`](crate::Batch::solve_pack) takes at once.
pub const PACK: usize = 16;

/// One entry of a vector, for each of [`PACK`] problems.
pub type Pack = [f64; PACK];
