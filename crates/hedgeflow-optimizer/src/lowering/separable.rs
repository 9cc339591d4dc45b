//! Solves the problem for any separable curves: as a network, or with packs and gains as an integer program.

use hedgeflow_model::Plan;

use super::curve::Curve;
use super::network::{Routes, is_network};
use super::solved::{Answer, Solved};
use super::{piecewise, reasons};
use crate::error::Error;
use crate::search::Context;

pub(crate) struct Separable<'a> {
    context: &'a Context<'a>,
    routes: Option<Routes<'a>>,
}

impl<'a> Separable<'a> {
    pub fn new(context: &'a Context<'a>) -> Result<Self, Error> {
        let routes = is_network(context.problem).then(|| Routes::new(context.problem));
        Ok(Self { context, routes: routes.transpose()? })
    }

    pub fn solve(&self, curves: &[Curve], earlier: Option<&Solved>) -> Result<Answer, Error> {
        match (reasons::at_one_place(self.context.problem, curves), &self.routes) {
            (Some(reason), _) => Ok(Err(reason)),
            (None, Some(routes)) => routes.solve(self.context, curves, earlier),
            (None, None) => piecewise::solve(self.context, curves),
        }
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
