//! The products that share limits, and the sums over them. Each sum is taken in their order, so
//! threads do not change it. A party has its own members, and lists of plans are theirs alone; but sums are over all.

use hedgeflow_model::{Plan, Products};

use super::member::{Goal, Member, Priced, SUM_ROUNDING};
use crate::error::Error;
use crate::parallel;
use crate::party::Party;
use crate::settings::Settings;

/// The plans may pass a limit by this share of it, which is the rounding of their sum.
const ROUNDING: f64 = 5e-10;

pub(super) struct Team<'a> {
    pub products: &'a Products,
    pub settings: &'a Settings,
    pub party: Party<'a>,
    pub members: Vec<Member<'a>>,
    pub capacities: Vec<f64>,
    pub census: Census,
}

/// Counts over the members of every party.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Census {
    pub members: usize,
    pub curves: usize,
    /// Whether any comes in packs, and whether any must ship or deliver.
    pub has_packs: bool,
    pub has_duties: bool,
}

impl<'a> Team<'a> {
    pub fn new(
        products: &'a Products,
        settings: &'a Settings,
        party: Party<'a>,
        members: Vec<Member<'a>>,
    ) -> Self {
        let own = Census {
            members: members.len(),
            curves: members.iter().map(|member| member.curves.len()).sum(),
            has_packs: members.iter().any(|member| member.problem.pack().is_some()),
            has_duties: members.iter().any(Member::has_duties),
        };
        let census = party.reduce(own, |a, b| Census {
            members: a.members + b.members,
            curves: a.curves + b.curves,
            has_packs: a.has_packs || b.has_packs,
            has_duties: a.has_duties || b.has_duties,
        });
        let capacities = products.limits().iter().map(|limit| limit.capacity).collect();
        Self { products, settings, party, members, capacities, census }
    }

    /// `work(position, member)` for each member, on every core.
    pub fn each<T: Send>(&self, work: impl Fn(usize, &Member<'a>) -> T + Sync) -> Vec<T> {
        let work: &(dyn Fn(usize) -> T + Sync) = &|at| work(at, &self.members[at]);
        parallel::map(0..self.members.len(), work)
    }

    pub fn cost(&self, plans: &[Plan]) -> f64 {
        let own = self.each(|at, member| member.cost(&plans[at])).iter().sum();
        self.party.reduce(own, |a: f64, b| a + b)
    }

    pub fn used(&self, plans: &[Plan]) -> Vec<f64> {
        let mut used = vec![0.0; self.capacities.len()];
        self.members.iter().zip(plans).for_each(|(own, plan)| own.add_use(plan, 1.0, &mut used));
        self.party.sum(used)
    }

    /// What a use of a limit exceeds it by, beyond rounding; or 0.
    pub fn excess(&self, limit: usize, used: f64) -> f64 {
        let capacity = self.capacities[limit];
        if used > capacity * (1.0 + ROUNDING) { used - capacity } else { 0.0 }
    }

    pub fn overflow(&self, plans: &[Plan]) -> f64 {
        self.used(plans).iter().enumerate().map(|(limit, &used)| self.excess(limit, used)).sum()
    }

    /// Each product's optimum at prices `μ ≥ 0`, and the bound that follows by weak duality:
    ///
    /// ```text
    /// Σ over products of min [ cost + μ · use ]  −  μ · capacity
    /// ```
    ///
    /// It trusts nothing about where the prices came from.
    pub fn bound(&self, prices: &[f64], goal: Goal) -> Result<(f64, Vec<Priced>), Error> {
        // The bound holds only if everyone has the very same prices.
        let prices: Vec<f64> = self.party.tell(|| prices.to_vec());
        let each = self.each(|_, member| member.at_prices(&prices, goal));
        let each = each.into_iter().collect::<Result<Vec<_>, _>>();
        let own = each
            .as_ref()
            .map_err(Error::clone)
            .and_then(|each| Ok(each.iter().map(|priced| priced.bound).sum::<Result<f64, _>>()?));
        let own = self.party.reduce(own, |a, b| Ok(a? + b?))?;
        let paid: f64 = prices.iter().zip(&self.capacities).map(|(price, most)| price * most).sum();
        // Under prices that have run away, the difference is all rounding.
        Ok((own - paid - SUM_ROUNDING * (own.abs() + paid), each?))
    }
}
