//! The paper's `x`: a quantity on every lane, grouped by source.

use std::ops::Range;
use std::sync::Arc;

use hedgeflow_model::{Plan, Problem};

use crate::error::Error;
use crate::lowering::{Curve, Separable, TransportLp};
use crate::search::Context;

/// A lane; or, with neither lane nor destination, the stock that stays behind.
pub(super) struct Slot {
    lane: Option<usize>,
    pub destination: Option<usize>,
    cost: f64,
}

#[derive(Clone)]
pub(super) struct Flows<'a> {
    pub problem: &'a Problem,
    pub slots: Arc<[Slot]>,
    /// The slots of each source. Their quantities sum to its stock.
    pub groups: Arc<[Range<usize>]>,
    pub quantities: Vec<f64>,
}

impl<'a> Flows<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut by_source: Vec<Vec<Slot>> = problem.sources().iter().map(|_| Vec::new()).collect();
        for (at, lane) in problem.lanes().iter().enumerate() {
            by_source[lane.from].push(Slot {
                lane: Some(at),
                destination: Some(lane.to),
                cost: problem.cost_of(&lane),
            });
        }
        let (mut slots, mut groups) = (Vec::new(), Vec::new());
        for (own, source) in by_source.into_iter().zip(problem.sources()) {
            let start = slots.len();
            slots.extend(own);
            slots.extend((!problem.ship_all_stock()).then_some(Slot {
                lane: None,
                destination: None,
                cost: source.leftover_cost,
            }));
            groups.push(start..slots.len());
        }
        Self {
            problem,
            quantities: vec![0.0; slots.len()],
            slots: slots.into(),
            groups: groups.into(),
        }
    }

    /// The paper's start (17): the cheapest flows with no regard to demand. Returns false if there are none.
    pub fn start(&mut self, context: &Context) -> Result<bool, Error> {
        let lp = TransportLp::new(self.problem);
        Ok(lp.solve(context, false)?.map(|solution| self.take(&lp.plan(&solution))).is_some())
    }

    /// Takes the cheapest flows that keep the present levels. Returns false if rounding leaves none.
    pub fn reroute(&mut self, context: &Context) -> Result<bool, Error> {
        let hold = |(curve, delivered)| Curve { range: (delivered, delivered), ..curve };
        let curves: Vec<_> = Curve::all(self.problem)
            .into_iter()
            .zip(self.plan().delivered(self.problem))
            .map(hold)
            .collect();
        Ok(Separable::new(context)?
            .solve(&curves, None)?
            .map(|solved| self.take(&solved.plan))
            .is_ok())
    }

    fn take(&mut self, plan: &Plan) {
        let mut quantities = vec![0.0; self.problem.lanes().len()];
        plan.shipments().iter().for_each(|&(lane, quantity)| quantities[lane] = quantity);
        self.quantities =
            self.slots.iter().map(|slot| slot.lane.map_or(0.0, |lane| quantities[lane])).collect();
        // The back end's tolerance must not pile up over the steps.
        for (group, source) in self.groups.iter().zip(self.problem.sources()) {
            let own = &mut self.quantities[group.clone()];
            let shipped: f64 = own.iter().sum();
            match own.last_mut() {
                Some(leftover)
                    if !self.problem.ship_all_stock() && shipped < source.stock * (1.0 - 1e-9) =>
                {
                    *leftover = source.stock - shipped
                }
                _ if shipped > 0.0 => {
                    own.iter_mut().for_each(|quantity| *quantity *= source.stock / shipped)
                }
                _ => {}
            }
        }
    }

    pub fn plan(&self) -> Plan {
        Plan::new(
            self.slots
                .iter()
                .zip(&self.quantities)
                .filter(|(_, quantity)| **quantity > 0.0)
                .filter_map(|(slot, &quantity)| Some((slot.lane?, quantity))),
        )
    }

    pub fn levels(&self) -> Vec<f64> {
        self.plan().levels(self.problem)
    }

    pub fn cost(&self) -> f64 {
        self.slots.iter().zip(&self.quantities).map(|(slot, quantity)| slot.cost * quantity).sum()
    }

    /// The gradient on every slot, from the recourse's slope in each level.
    pub fn gradient(&self, slopes: &[f64]) -> Vec<f64> {
        self.slots
            .iter()
            .map(|slot| slot.cost + slot.destination.map_or(0.0, |j| slopes[j]))
            .collect()
    }

    /// The longest step against `rates` that leaves no quantity negative; 0 if they are all 0.
    pub fn ratio_limit(&self, rates: &[f64]) -> f64 {
        self.quantities
            .iter()
            .zip(rates)
            .filter(|(_, rate)| **rate > 0.0)
            .map(|(quantity, rate)| quantity / rate)
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    pub fn moved(&self, rates: &[f64], length: f64) -> Self {
        let moved = |(&quantity, rate): (&f64, &f64)| {
            Some(quantity - length * rate).filter(|&left| left > 1e-12 * quantity).unwrap_or(0.0)
        };
        Self {
            quantities: self.quantities.iter().zip(rates).map(moved).collect(),
            slots: self.slots.clone(),
            groups: self.groups.clone(),
            ..*self
        }
    }
}
