//! One product among those that share limits, and the two exact solves that it can do alone: at given
//! prices on the limits, and within a given share of them.

use hedgeflow_model::{Plan, Problem, Products, SharedLimit, Site};
use hedgeflow_network::{ConvexCost, Unproved};

use crate::error::{Error, numerical};
use crate::lowering::{Curve, Routes, Terms, is_network, usable, usable_stock};
use crate::search::{Context, Prices};

/// Quantities that differ by this share are the same.
pub(super) const ROUNDING: f64 = 1e-11;

/// The rounding in a sum of shipments or of costs, as a share of it.
pub(super) const SUM_ROUNDING: f64 = 1e-13;

/// What is to be made least.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Cost,
    /// The sum of what the shared limits are exceeded by. All else is free.
    Overflow,
}

pub(super) struct Member<'a> {
    products: &'a Products,
    /// Its place among all the products.
    pub index: usize,
    pub problem: &'a Problem,
    pub size: f64,
    pub curves: Vec<Curve<'a>>,
    pub context: Context<'a>,
    /// Its flows and its sources' prices near the optimum, once they are known. They only save time.
    pub near: Option<(Plan, Vec<f64>)>,
}

/// A product's optimum when it pays for the limits that it uses.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Priced {
    /// No plan for it costs less, with those payments. The network's own proof gives this.
    pub bound: Result<f64, Unproved>,
    pub prices: Prices,
}

/// What a product may use of each shared limit.
#[derive(Clone, Copy)]
pub(super) enum Share<'a> {
    /// This many times what it uses now.
    Times(&'a [f64]),
    /// This much more than it uses now. Where a limit spans lanes that have no end in common, each
    /// of them is offered all of that.
    Plus(&'a [f64]),
}

impl<'a> Member<'a> {
    pub fn new(products: &'a Products, index: usize, context: Context<'a>) -> Self {
        let (problem, size) = (context.problem, products.products()[index].size);
        Self { products, index, problem, size, curves: Curve::all(problem), context, near: None }
    }

    #[inline]
    pub fn limits_on(&self, lane: usize) -> impl Iterator<Item = usize> + use<'a> {
        self.products.limits_on(self.index, lane).iter().map(|&limit| limit as usize)
    }

    /// What a unit sent on a lane pays at these prices.
    pub fn toll(&self, lane: usize, prices: &[f64]) -> f64 {
        self.size * self.limits_on(lane).map(|limit| prices[limit]).sum::<f64>()
    }

    /// Adds `sign` times what a plan uses of each limit.
    pub fn add_use(&self, plan: &Plan, sign: f64, used: &mut [f64]) {
        for &(lane, quantity) in plan.shipments() {
            self.limits_on(lane).for_each(|limit| used[limit] += sign * self.size * quantity);
        }
    }

    /// Straight between whole packs, so that it holds for a plan in fractions too.
    pub fn cost(&self, plan: &Plan) -> f64 {
        let curves = self.curves.iter().zip(plan.delivered(self.problem));
        plan.transport_cost(self.problem)
            + plan.leftover_cost(self.problem)
            + curves.map(|(curve, delivered)| curve.cost(delivered)).sum::<f64>()
    }

    /// What a unit left at a source costs.
    pub fn leftover_cost(&self, source: usize) -> f64 {
        let problem = self.problem;
        if problem.ship_all_stock() { 0.0 } else { problem.sources()[source].leftover_cost }
    }

    pub fn curve(&self, destination: usize, goal: Goal) -> Curve<'a> {
        let curve = self.curves[destination];
        if goal == Goal::Cost { curve } else { Curve { short: 0.0, over: 0.0, ..curve } }
    }

    /// Whether it must ship or deliver anything.
    pub fn has_duties(&self) -> bool {
        self.problem.ship_all_stock() || self.curves.iter().any(is_owed)
    }

    pub fn keeps_own_limits(&self, plan: &Plan) -> bool {
        plan.breaches(self.problem, |_| 0.0).is_empty()
    }

    pub fn at_prices(&self, prices: &[f64], goal: Goal) -> Result<Priced, Error> {
        let problem = self.problem;
        let mut terms = if goal == Goal::Cost { Terms::of(problem) } else { Terms::free(problem) };
        (terms.costs.iter_mut().enumerate()).for_each(|(at, cost)| *cost += self.toll(at, prices));
        let curves: Vec<_> = (0..self.curves.len()).map(|j| self.curve(j, goal)).collect();
        let near =
            self.near.as_ref().filter(|_| goal == Goal::Cost).map(|own| (&own.0, &own.1[..]));
        let solved = Routes::on(problem, &terms)?.near(near).solve(&self.context, &curves, None)?;
        let solved = solved.map_err(numerical)?;
        // The network knows nothing of stock that fills no pack.
        let stranded = (problem.sources().iter().enumerate().filter(|_| goal == Goal::Cost))
            .map(|(i, source)| self.leftover_cost(i) * (source.stock - usable_stock(problem, i)));
        let bound = solved.network.as_ref().map_or(f64::NAN, |network| network.lower_bound());
        let bound = match solved.proof {
            // It then pays nothing but tolls, which are 0 or more.
            Err(Unproved::NoBound) if goal == Goal::Overflow => Ok(0.0),
            proof => proof.map(|_| bound + stranded.sum::<f64>()),
        };
        Ok(Priced { bound, prices: solved.prices })
    }

    /// The best plan within a share of the limits, reckoned from `flows`, if there is one. With
    /// `prices` it pays for what it uses. Packs on lanes with gains are no network, and get none.
    pub fn within(
        &self,
        flows: &Plan,
        share: Share,
        prices: Option<&[f64]>,
    ) -> Result<Option<Plan>, Error> {
        let (problem, lanes) = (self.problem, self.problem.lanes());
        if !is_network(problem) {
            return Ok(None);
        }
        let allowed = |limit: usize, units: f64| match share {
            Share::Times(factors) => usable(problem, tidy(units * factors[limit])),
            Share::Plus(rooms) => usable(problem, tidy(units + rooms[limit].max(0.0) / self.size)),
        };
        let (mut terms, mut curves) = (Terms::of(problem), self.curves.clone());
        let (shipped, delivered) = (flows.shipped(problem), flows.delivered(problem));
        let mut sent = flows.shipments().iter().peekable();
        // A limit on all that reaches a place, or leaves it, lets the product choose among the lanes.
        let deliveries_are_arrivals = !lanes.has_transfers() && lanes.gains().is_none();
        for (at, lane) in lanes.iter().enumerate() {
            let units = sent.next_if(|sent| sent.0 == at).map_or(0.0, |sent| sent.1);
            terms.costs[at] += prices.map_or(0.0, |prices| self.toll(at, prices));
            for limit in self.limits_on(at) {
                let SharedLimit { from, to, mode, .. } = &self.products.limits()[limit];
                match (from.is_some(), to.is_some(), mode.is_some(), lane.origin()) {
                    (false, true, false, _) if deliveries_are_arrivals => {
                        let (most, range) =
                            (allowed(limit, delivered[lane.to]), curves[lane.to].range);
                        if most < range.0 * (1.0 - ROUNDING) {
                            return Ok(None);
                        }
                        curves[lane.to].range.1 = range.1.min(most).max(range.0);
                    }
                    (true, false, false, Site::Source(i)) => {
                        terms.throughputs[i] = terms.throughputs[i].min(allowed(limit, shipped[i]))
                    }
                    _ => terms.cap(at, allowed(limit, units)),
                }
            }
        }
        // Flows that have run away can give shares that are beyond the network solver.
        let routes =
            Routes::on(problem, &terms)?.near(self.near.as_ref().map(|own| (flows, &own.1[..])));
        let solved = routes.solve(&self.context, &curves, None).ok();
        // It also lets what must be delivered fall short by a rounding, where a share can be stretched instead.
        let is_met = |plan: &Plan| {
            curves.iter().zip(plan.delivered(problem)).all(|(curve, units)| {
                !is_owed(curve) || units >= curve.range.0 - SUM_ROUNDING * curve.range.0.abs()
            })
        };
        Ok(solved
            .and_then(Result::ok)
            .map(|solved| solved.plan)
            .filter(|plan| !self.has_duties() || is_met(plan)))
    }
}

/// Whether a destination must be left with something: by a delivery, or by keeping what it could send on.
fn is_owed(curve: &Curve) -> bool {
    curve.range.0 != 0.0 && curve.range.0 > -curve.on_hand
}

/// A quantity within rounding of a number with a few decimals is that number.
pub(super) fn tidy(units: f64) -> f64 {
    const DECIMALS: f64 = 1e4;
    let near = (units * DECIMALS).round() / DECIMALS;
    if (near - units).abs() <= ROUNDING * units { near } else { units }
}
