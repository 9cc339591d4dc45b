//! The exact method: one separable solve on the closed-form curves.

use hedgeflow_model::{Coupling, Plan};

use crate::context::Context;
use crate::curve::Curve;
use crate::driver::{Found, Search, Step, decline};
use crate::separable::{Answer, Separable};
use crate::{Error, Gap, GapKind, Method};

/// A proof that leaves more than this open has failed, and the plan is not called solved.
const PROVED: f64 = 1e-6;

pub(crate) struct Exact<'a>(&'a Context<'a>);

impl<'a> Exact<'a> {
    pub fn new(context: &'a Context<'a>) -> Result<Self, Error> {
        match context.problem.coupling() {
            Coupling::Separable => Ok(Self(context)),
            _ => Err(decline(
                context.problem,
                Method::Exact,
                "a compensation matrix that is not diagonal",
            )),
        }
    }
}

impl Search for Exact<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        record(Separable::new(self.0)?.solve(&Curve::all(self.0.problem), None)?, true, found)
    }
}

/// Ends a method with one separable solve, whose gap is a proof only if its curves were the true ones.
pub(crate) fn record(answer: Answer, is_true_cost: bool, found: &mut Found) -> Result<Step, Error> {
    let solved = match answer {
        Ok(solved) => solved,
        Err(reason) => return Ok(Step::Infeasible(reason)),
    };
    found.gap =
        solved.gap.filter(|_| is_true_cost).map(|relative| Gap { relative, kind: GapKind::Proved });
    (found.plan, found.prices, found.inner_iterations) =
        (Some(solved.plan), solved.prices, solved.iterations.saturating_sub(1));
    match solved.gap {
        _ if solved.was_interrupted => Err(Error::Interrupted),
        Some(gap) if gap > PROVED => Ok(Step::Stalled),
        _ => Ok(Step::Converged),
    }
}

/// A feasible plan, quickly, for a method that was stopped before it had one.
pub(crate) fn any_plan(context: &Context) -> Result<Plan, Error> {
    match Separable::new(context)?.solve(&Curve::all(context.problem), None) {
        Ok(Ok(solved)) => Ok(solved.plan),
        _ => Some(Plan::default())
            .filter(|nothing| nothing.breaches(context.problem, |_| 0.0).is_empty())
            .ok_or(Error::Interrupted),
    }
}
