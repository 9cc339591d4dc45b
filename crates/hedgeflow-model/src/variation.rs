//! A problem on listed scenarios, with other weights, lane costs and limits: what a risk-averse solve hands to
//! the other methods. It serves `hedgeflow-optimizer`, and is no part of the public API.

use std::sync::Arc;

use rayon::prelude::*;

use crate::distributions::Table;
use crate::problem::Joint;
use crate::{Destination, Marginal, Problem, Product, Products, Scenarios};

/// Limits within a problem's own.
#[derive(Debug, Clone, Default)]
pub struct Narrowing {
    /// Each destination's delivery range; or none, to leave them as they are.
    pub ranges: Vec<(f64, f64)>,
    /// Each lane's capacity; or none.
    pub capacities: Vec<f64>,
}

/// A problem, and the scenarios that take the place of its demand. Its service levels stay those of the true demand.
pub struct Weighable {
    problem: Problem,
    scenarios: Scenarios,
    /// For each destination, each `(demand, scenario)` in order, which spares every variation a sort.
    sorted: Vec<Vec<(f64, u32)>>,
}

impl Weighable {
    /// The scenarios have a demand for each destination.
    pub fn new(problem: &Problem, scenarios: Scenarios) -> Self {
        let sort = |j: usize| {
            let all = (0..scenarios.count()).map(|at| (scenarios.demand(at)[j], at as u32));
            let mut all: Vec<_> = all.collect();
            all.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            all
        };
        let sorted = (0..problem.destinations.len()).into_par_iter().map(sort).collect();
        let bare = |own: &Destination| Destination { name: own.name.clone(), demand: None, ..*own };
        let problem = Problem {
            structure: problem.structure.clone(),
            destinations: problem.destinations.iter().map(bare).collect(),
            marginals: Vec::new(),
            joint: Joint::Independent,
            risk_aversion: None,
        };
        Self { problem, scenarios, sorted }
    }

    /// With a weight for each scenario, and each `(lane, surcharge)` added to that lane's cost.
    pub fn vary(
        &self,
        weights: &[f64],
        surcharges: &[(usize, f64)],
        within: &Narrowing,
    ) -> Problem {
        let mut problem = self.problem.clone();
        let marginal = |own: &Vec<(f64, u32)>| {
            let outcomes = own.iter().map(|&(demand, at)| (demand, weights[at as usize]));
            Marginal::of_table(Table::of_ascending(outcomes))
        };
        problem.marginals = self.sorted.par_iter().map(marginal).collect();
        problem.joint = Joint::of_scenarios(self.scenarios.reweighted(weights));
        if surcharges.len() + within.ranges.len() + within.capacities.len() > 0 {
            let structure = Arc::make_mut(&mut problem.structure);
            structure.lanes.vary(surcharges, &within.capacities);
            if !within.ranges.is_empty() {
                structure.ranges.clone_from(&within.ranges);
            }
        }
        problem
    }
}

/// The products with a variation of each problem in its place, and no aversion to risk.
pub fn with_problems(products: &Products, problems: impl Iterator<Item = Problem>) -> Products {
    let each = products.products().iter().zip(problems);
    products
        .with(each.map(|(own, problem)| Product::new(&own.name, problem).size(own.size)).collect())
}
