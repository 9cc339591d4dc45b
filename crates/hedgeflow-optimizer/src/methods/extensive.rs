//! The extensive form: one linear program over the scenarios.

use hedgeflow_model::{Coupling, Marginal, Scenarios};

use crate::error::Error;
use crate::lowering::{
    Curve, Routes, at_one_place, conclude, infeasible, is_network, piecewise, scenario_lp,
};
use crate::search::{Context, Found, Purpose, Search, Step};

/// By default a sample holds about this many demands, in between these numbers of scenarios: what
/// the embedded back end solves in a second or so. A tied demand needs two rows, and any other one column.
const COUPLED_SAMPLE: (usize, usize, usize) = (1 << 10, 16, 256);
const SEPARABLE_SAMPLE: (usize, usize, usize) = (1 << 13, 64, 1024);

pub(crate) struct Extensive<'a>(pub &'a Context<'a>);

impl Extensive<'_> {
    fn draw(&self, (demands, least, most): (usize, usize, usize), found: &mut Found) -> Scenarios {
        found.samples =
            self.0.settings.scenarios.unwrap_or(self.0.sample_size(demands, least, most));
        self.0.sample(Purpose::Search, 0, found.samples).to_scenarios()
    }
}

impl Search for Extensive<'_> {
    fn step(&mut self, found: &mut Found) -> Result<Step, Error> {
        let (context, problem) = (self.0, self.0.problem);
        let curves = Curve::all(problem);
        if let Some(reason) = at_one_place(problem, &curves) {
            return Ok(Step::Infeasible(reason));
        }
        // Round a cycle whose gains multiply to 1, an LP can make the goods that it lacks out of rounding.
        if problem.lanes().has_transfers()
            && problem.lanes().gains().is_some()
            && let Some(reason) = infeasible::as_network(context)?
        {
            return Ok(Step::Infeasible(reason));
        }
        if problem.coupling() == Coupling::Convex {
            let outcomes = context.outcomes();
            let is_finite = outcomes.is_some();
            let scenarios = outcomes.unwrap_or_else(|| self.draw(COUPLED_SAMPLE, found));
            return conclude(scenario_lp::solve(context, &curves, &scenarios)?, is_finite, found);
        }
        // Each destination needs only its own values, and only those that are not finite are drawn.
        let is_finite = |curve: &Curve| curve.marginal.outcomes().is_some();
        let scenarios = (!curves.iter().all(is_finite)).then(|| self.draw(SEPARABLE_SAMPLE, found));
        let drawn: Vec<Option<Marginal>> = (0..curves.len())
            .map(|j| scenarios.as_ref().filter(|_| !is_finite(&curves[j])).map(|s| s.marginal(j)))
            .collect();
        let curves: Vec<_> = curves
            .iter()
            .zip(&drawn)
            .map(|(curve, drawn)| Curve {
                marginal: drawn.as_ref().unwrap_or(curve.marginal),
                ..*curve
            })
            .collect();
        let mut answer = piecewise::solve(context, &curves)?;
        // At a kink, an LP's dual may be any slope between its sides. The network gives that of one more unit.
        if let Ok(solved) = &mut answer
            && is_network(problem)
            && let Ok(priced) = Routes::new(problem)?.solve(context, &curves, None)?
        {
            solved.prices = priced.prices;
        }
        conclude(answer, scenarios.is_none(), found)
    }
}
