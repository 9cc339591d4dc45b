//! The best plans and the best bound so far.

use hedgeflow_model::Plan;
use hedgeflow_network::Unproved;

use super::brief::{Brief, Joined};
use super::member::{Goal, Member, Priced};
use super::team::Team;
use crate::error::{Error, numerical};
use crate::parallel;
use crate::party::Party;
use crate::search::{Context, Stop};

pub(super) struct Best<'a> {
    pub team: Team<'a>,
    pub brief: &'a Brief<'a>,
    /// The members' plans if there were no shared limits.
    pub alone: &'a [Plan],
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
        let (team, alone) = team_of(brief, brief.party);
        let (plans, overflow, bound) = (alone.to_vec(), team.overflow(alone), brief.terms.bound);
        let cost = if overflow == 0.0 { team.cost(&plans) } else { f64::INFINITY };
        Self { team, brief, alone, plans, overflow, cost, bound, prices: None, stop: None }
    }

    /// The lead takes back every product, with its plan, its prices and these flows. A worker is left with none.
    pub fn reunite(mut self, flows: Vec<Plan>) -> Option<(Self, Vec<Plan>)> {
        let (party, (prices, priced)) = (self.team.party, self.prices.take().unzip());
        let parts = party.gather((std::mem::take(&mut self.plans), priced, flows));
        let (mut priced, mut flows) = (Vec::new(), Vec::new());
        for part in parts {
            self.plans.extend(part.0);
            priced.extend(part.1.into_iter().flatten());
            flows.extend(part.2);
        }
        self.prices = prices.map(|prices| (prices, priced));
        if party.has_workers() {
            (self.team, self.alone) = team_of(self.brief, Party::ALONE);
            self.overflow = self.team.overflow(&self.plans);
            self.cost = self.team.cost(&self.plans);
        }
        party.is_lead().then_some((self, flows))
    }

    /// Whether the time is up, or the solve was cancelled.
    pub fn is_late(&self) -> bool {
        self.team.party.tell(|| self.brief.limits.reached().is_some())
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
        share / self.brief.terms.scale.share(1.0, cost.unwrap_or(0.0) + self.brief.terms.others)
    }

    pub fn is_close(&self) -> bool {
        self.has_plan() && self.cost - self.bound() <= self.money(self.brief.terms.tolerance)
    }

    /// Reports a step, and returns whether to stop.
    pub fn watch(&mut self) -> bool {
        let best = self.bound.ok().filter(|_| self.has_plan()).map(|bound| (self.cost, bound));
        self.stop = self.stop.or(self.team.party.tell(|| (self.brief.watch)(best)));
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
        if self.team.party.any(self.team.each(is_sound).contains(&false)) {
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

/// A lead that has workers leaves every product to them.
fn team_of<'a>(brief: &'a Brief<'a>, party: Party<'a>) -> (Team<'a>, &'a [Plan]) {
    let held = if party.has_workers() { 0 } else { brief.members.len() };
    // These solves run to their end, since a plan is due even after a stop.
    let member = |(index, context): &(usize, Context<'a>)| {
        Member::new(
            brief.products,
            *index,
            Context { limits: context.last_limits(), ..context.clone() },
        )
    };
    let members = parallel::map(&brief.members[..held], member);
    (Team::new(brief.products, brief.settings, party, members), &brief.alone[..held])
}

/// Bounds that differ by this share of the cost differ by rounding.
const SAME_BOUND: f64 = 1e-12;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::products::brief::Terms;
    use crate::settings::Settings;
    use crate::testing::shop;
    use hedgeflow_lp::Limits;
    use hedgeflow_model::{Demand, Product, Products, SharedLimit};

    /// The shop has 100 in stock, and would gain by each unit up to the shared limit.
    #[test]
    fn a_cheaper_plan_that_breaks_its_own_limits_is_passed_over() {
        let product = Product::new("Tea", shop(Demand::Fixed(200.0), 9.0).build().unwrap());
        let products = Products::new(vec![product], vec![SharedLimit::new(150.0)]).unwrap();
        let (settings, plans) = (Settings::default(), |units| vec![Plan::new([(0, units)])]);
        let context = Context::new(&products.products()[0].problem, &settings).unwrap();
        let (scale, tolerance) = (context.scale, 1e-6);
        let brief = Brief {
            products: &products,
            settings: &settings,
            party: Party::ALONE,
            members: vec![(0, context)],
            alone: plans(90.0),
            terms: Terms { bound: Ok(0.0), others: 0.0, scale, tolerance, is_brisk: false },
            limits: Limits::default(),
            watch: &|_| None,
        };
        let mut best = Best::new(&brief);
        assert!(best.offer(plans(100.0)) && !best.offer(plans(100.001)));
        assert_eq!(best.plans, plans(100.0));
    }
}
