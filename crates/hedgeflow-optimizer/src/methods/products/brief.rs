//! All that the method knows of the driver, and what it hands back.

use hedgeflow_lp::Limits;
use hedgeflow_model::{Plan, Products};
use hedgeflow_network::Unproved;

use crate::party::Party;
use crate::proof::Scale;
use crate::search::{Context, Prices, Stop};
use crate::settings::Settings;

/// Hears of each step, with the best cost and bound if there is a plan, and says when to stop.
pub(crate) type Watch<'a> = &'a (dyn Fn(Option<(f64, f64)>) -> Option<Stop> + Sync);

pub(crate) struct Brief<'a> {
    pub products: &'a Products,
    pub settings: &'a Settings,
    pub party: Party<'a>,
    /// The products that share limits, each with its place among all.
    pub members: Vec<(usize, Context<'a>)>,
    /// Their best plans if there were no shared limits.
    pub alone: Vec<Plan>,
    pub terms: Terms,
    /// Only the lead's count.
    pub limits: Limits,
    pub watch: Watch<'a>,
}

/// What is the same for every party.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Terms {
    /// The bound that the plans alone prove.
    pub bound: Result<f64, Unproved>,
    /// What the other products cost, which a gap is a share of too.
    pub others: f64,
    pub scale: Scale,
    pub tolerance: f64,
    /// Whether this is one of many solves, which needs no prices and makes no long search.
    pub is_brisk: bool,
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
