//! All that the method knows of the driver, and what it hands back.

use hedgeflow_lp::Limits;
use hedgeflow_model::{Plan, Products};
use hedgeflow_network::Unproved;

use crate::proof::Scale;
use crate::search::{Context, Prices, Stop};

/// Hears of each step, with the best cost and bound if there is a plan, and says when to stop.
pub(crate) type Watch<'a> = &'a (dyn Fn(Option<(f64, f64)>) -> Option<Stop> + Sync);

pub(crate) struct Brief<'a> {
    pub products: &'a Products,
    /// The products that share limits, each with its place among all.
    pub members: Vec<(usize, Context<'a>)>,
    /// Their best plans if there were no shared limits, and the bound that those prove.
    pub alone: Vec<Plan>,
    pub bound: Result<f64, Unproved>,
    /// What the other products cost, which a gap is a share of too.
    pub others: f64,
    pub scale: Scale,
    pub tolerance: f64,
    pub limits: Limits,
    /// Whether this is one of many solves, which needs no prices and makes no long search.
    pub is_brisk: bool,
    pub watch: Watch<'a>,
}

/// What the products that share limits come to.
pub(crate) struct Joined {
    pub plans: Vec<Plan>,
    pub bound: Result<f64, Unproved>,
    /// For each product, and for each limit. There are none after a stop.
    pub prices: Vec<Prices>,
    pub limit_prices: Option<Vec<f64>>,
    pub stop: Option<Stop>,
}
