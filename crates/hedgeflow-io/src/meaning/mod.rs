//! The last phase of reading a table: from tables to a problem, or to a plan's shipments.

mod arrange;
mod assemble;
mod cast;
mod coordinates;
mod demand;
mod doubts;
mod fills;
mod forecast;
mod found;
mod history;
mod hubs;
mod lanes;
mod matrix;
mod network;
mod places;
mod products;
mod settings;
mod sharing;
mod sheets;
mod shipments;
mod sides;
mod sources;
mod spread;
mod totals;

pub(crate) use assemble::read_problem;
pub(crate) use products::{NO_MODE, read_job};
pub(crate) use shipments::{read_shipments, with_plan_table};
