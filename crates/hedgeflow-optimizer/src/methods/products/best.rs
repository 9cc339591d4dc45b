//! The best plans and the best bound so far.

use hedgeflow_lp::Limits;
use hedgeflow_model::Plan;
use hedgeflow_network::Unproved;
use rayon::prelude::*;

use super::brief::{Brief, Joined};
use super::member::{Goal, Member, Priced};
use super::team::Team;
use crate::error::{Error, numerical};
use crate::search::{Context, Stop};

pub(super) struct Best<'a> {
    pub team: Team<'a>,
    pub brief: &'a Brief<'a>,
    /// Plans that keep each product's own limits, with what they exceed the shared ones by, and their cost.
    pub plans: Vec<Plan>,
    overflow: f64,
    pub cost: f64,
    bound: Result<f64, Unproved>,
    /// The prices behind the best bound, and what each product makes of them.
    pub prices: Option<(Vec<f64>, Vec<Priced>)>,
    pub stop: Option<Stop>,
}

impl<'a> Best<'a> {
    pub fn new(brief: &'a Brief<'a>) -> Self {
        // These solves run to their end, since a plan is due even after a stop.
        let member = |(index, context): &(usize, Context<'a>)| {
            Member::new(
                brief.products,
                *index,
                Context { limits: Limits::default(), ..context.clone() },
            )
        };
        let team = Team {
            products: brief.products,
            settings: brief.members[0].1.settings,
            members: brief.members.par_iter().map(member).collect(),
            capacities: brief.products.limits().iter().map(|limit| limit.capacity).collect(),
        };
        let (plans, overflow) = (brief.alone.clone(), team.overflow(&brief.alone));
        let cost = if overflow == 0.0 { team.cost(&plans) } else { f64::INFINITY };
        Self { team, brief, plans, overflow, cost, bound: brief.bound, prices: None, stop: None }
    }

    pub fn has_plan(&self) -> bool {
        self.overflow == 0.0
    }

    /// −∞ if a proof has failed.
    pub fn bound(&self) -> f64 {
        self.bound.unwrap_or(f64::NEG_INFINITY)
    }

    /// This share of the cost, in money. It tells when to stop, and claims nothing.
    pub fn money(&self, share: f64) -> f64 {
        let cost = [if self.has_plan() { self.cost } else { self.bound() }, 0.0]
            .into_iter()
            .find(|cost| cost.is_finite());
        share / self.brief.scale.share(1.0, cost.unwrap_or(0.0) + self.brief.others)
    }

    pub fn is_close(&self) -> bool {
        self.has_plan() && self.cost - self.bound() <= self.money(self.brief.tolerance)
    }

    /// Reports a step, and returns whether to stop.
    pub fn watch(&mut self) -> bool {
        let best = self.bound.ok().filter(|_| self.has_plan()).map(|bound| (self.cost, bound));
        self.stop = self.stop.or((self.brief.watch)(best));
        self.stop.is_some()
    }

    pub fn take_bound(&mut self, bound: f64) {
        self.bound = self.bound.map(|best| best.max(bound));
    }

    /// Proves a bound from any prices on the limits. Those that `ran_away` may be so high that the costs are lost
    /// in their rounding. A proof that fails on them gives no bound, but refutes no other.
    pub fn take_prices(&mut self, prices: Vec<f64>, ran_away: bool) -> Result<(), Error> {
        match self.team.bound(&prices, Goal::Cost) {
            Err(Error::Numerical(_) | Error::Unproved(Unproved::NoBound)) => {}
            Err(Error::Unproved(_)) if ran_away => {}
            Err(Error::Unproved(cause)) => self.bound = Err(cause),
            Err(error) => return Err(error),
            Ok((bound, priced)) => {
                // Later prices are the more exact, where the bound cannot tell.
                if self.prices.is_none() || bound >= self.bound() - self.money(SAME_BOUND) {
                    self.prices = Some((prices, priced));
                }
                self.take_bound(bound);
            }
        }
        Ok(())
    }

    /// Keeps plans that exceed the limits less than the best, or as little at a lower cost. Returns whether
    /// they keep every limit.
    pub fn offer(&mut self, plans: Vec<Plan>) -> bool {
        // A share that is a mere trace of a product's other flows can be lost in their rounding.
        let is_sound =
            |at, own: &Member| plans[at] == self.plans[at] || own.keeps_own_limits(&plans[at]);
        if self.team.each(is_sound).contains(&false) {
            return false;
        }
        let (overflow, cost) = (self.team.overflow(&plans), self.team.cost(&plans));
        if (overflow, cost) < (self.overflow, self.cost) {
            (self.plans, self.overflow, self.cost) = (plans, overflow, cost);
        }
        overflow == 0.0
    }

    pub fn conclude(self) -> Result<Joined, Error> {
        if !self.has_plan() {
            let cause =
                "no plan that keeps the shared limits was found, nor a proof that there is none";
            return Err(if self.stop.is_some() { Error::Interrupted } else { numerical(cause) });
        }
        let stop = (!self.is_close()).then(|| self.stop.unwrap_or(Stop::Stalled));
        let (limit_prices, priced) =
            self.prices.filter(|_| stop.is_none_or(|stop| stop == Stop::Stalled)).unzip();
        let prices = priced.into_iter().flatten().map(|priced| priced.prices).collect();
        Ok(Joined { plans: self.plans, bound: self.bound, prices, limit_prices, stop })
    }
}

/// Bounds that differ by this share of the cost differ by rounding.
const SAME_BOUND: f64 = 1e-12;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;
    use crate::testing::shop;
    use hedgeflow_model::{Demand, Product, Products, SharedLimit};

    /// The shop has 100 in stock, and would gain by each unit up to the shared limit.
    #[test]
    fn a_cheaper_plan_that_breaks_its_own_limits_is_passed_over() {
        let product = Product::new("Tea", shop(Demand::Fixed(200.0), 9.0).build().unwrap());
        let products = Products::new(vec![product], vec![SharedLimit::new(150.0)]).unwrap();
        let (settings, plans) = (Settings::default(), |units| vec![Plan::new([(0, units)])]);
        let context = Context::new(&products.products()[0].problem, &settings).unwrap();
        let brief = Brief {
            products: &products,
            scale: context.scale,
            members: vec![(0, context)],
            alone: plans(90.0),
            bound: Ok(0.0),
            others: 0.0,
            tolerance: 1e-6,
            limits: Limits::default(),
            is_brisk: false,
            watch: &|_| None,
        };
        let mut best = Best::new(&brief);
        assert!(best.offer(plans(100.0)) && !best.offer(plans(100.001)));
        assert_eq!(best.plans, plans(100.0));
    }
}
