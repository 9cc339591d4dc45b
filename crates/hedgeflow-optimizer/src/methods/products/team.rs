//! The products that share limits, and the sums over them. Each sum is taken in their order, so
//! threads do not change it.

use hedgeflow_model::{Plan, Products};
use rayon::prelude::*;

use super::member::{Goal, Member, Priced, SUM_ROUNDING};
use crate::error::Error;
use crate::settings::Settings;

/// The plans may pass a limit by this share of it, which is the rounding of their sum.
const ROUNDING: f64 = 5e-10;

pub(super) struct Team<'a> {
    pub products: &'a Products,
    pub settings: &'a Settings,
    pub members: Vec<Member<'a>>,
    pub capacities: Vec<f64>,
}

impl<'a> Team<'a> {
    /// `work(position, member)` for each member, on every core.
    pub fn each<T: Send>(&self, work: impl Fn(usize, &Member<'a>) -> T + Sync) -> Vec<T> {
        self.members.par_iter().enumerate().map(|(at, member)| work(at, member)).collect()
    }

    pub fn cost(&self, plans: &[Plan]) -> f64 {
        self.each(|at, member| member.cost(&plans[at])).iter().sum()
    }

    pub fn used(&self, plans: &[Plan]) -> Vec<f64> {
        let mut used = vec![0.0; self.capacities.len()];
        self.members.iter().zip(plans).for_each(|(own, plan)| own.add_use(plan, 1.0, &mut used));
        used
    }

    /// What a use of a limit exceeds it by, beyond rounding; or 0.
    pub fn excess(&self, limit: usize, used: f64) -> f64 {
        let capacity = self.capacities[limit];
        if used > capacity * (1.0 + ROUNDING) { used - capacity } else { 0.0 }
    }

    pub fn overflow(&self, plans: &[Plan]) -> f64 {
        self.used(plans).iter().enumerate().map(|(limit, &used)| self.excess(limit, used)).sum()
    }

    pub fn has_packs(&self) -> bool {
        self.members.iter().any(|member| member.problem.pack().is_some())
    }

    /// Each product's optimum at prices `μ ≥ 0`, and the bound that follows by weak duality:
    ///
    /// ```text
    /// Σ over products of min [ cost + μ · use ]  −  μ · capacity
    /// ```
    ///
    /// It trusts nothing about where the prices came from.
    pub fn bound(&self, prices: &[f64], goal: Goal) -> Result<(f64, Vec<Priced>), Error> {
        let each = self.each(|_, member| member.at_prices(prices, goal));
        let each = each.into_iter().collect::<Result<Vec<_>, _>>()?;
        let own = each.iter().map(|priced| priced.bound).sum::<Result<f64, _>>()?;
        let paid: f64 = prices.iter().zip(&self.capacities).map(|(price, most)| price * most).sum();
        // Under prices that have run away, the difference is all rounding.
        Ok((own - paid - SUM_ROUNDING * (own.abs() + paid), each))
    }
}
