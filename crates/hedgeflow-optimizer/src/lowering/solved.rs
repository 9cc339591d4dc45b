//! What any of the forms gives back, and how that reaches the driver.

use hedgeflow_model::{Plan, Problem};
use hedgeflow_network::{ConvexCost, Unproved};

use super::curve::Curve;
use crate::error::Error;
use crate::proof::{Gap, GapKind, Proof};
use crate::search::{Found, Prices, Step};

/// A proof that leaves more than this open has fallen short, and the plan is not called solved.
const PROVED: f64 = 1e-6;

/// A plan for given curves.
#[derive(Clone)]
pub(crate) struct Solved {
    pub plan: Plan,
    pub proof: Result<Proof, Unproved>,
    pub prices: Prices,
    pub iterations: usize,
    pub was_interrupted: bool,
    pub network: Option<hedgeflow_network::Solution>,
}

impl Solved {
    /// The cost of lanes and leftovers.
    pub fn first_stage(&self, problem: &Problem) -> f64 {
        self.plan.transport_cost(problem) + self.plan.leftover_cost(problem)
    }

    /// The whole cost, if these are the destinations' curves.
    pub fn cost(&self, problem: &Problem, curves: &[Curve]) -> f64 {
        let each = curves.iter().zip(self.plan.delivered(problem));
        self.first_stage(problem) + each.map(|(curve, to)| curve.cost(to)).sum::<f64>()
    }

    /// What no plan beats, on the curves that this was solved for.
    pub fn bound(&self, problem: &Problem, curves: &[Curve]) -> Result<f64, Unproved> {
        Ok(self.cost(problem, curves) - self.proof?.slack)
    }

    /// Reports this as a new plan, whose gap and prices are not yet known.
    pub fn record(&self, cost: f64, found: &mut Found) {
        (found.plan, found.cost) = (Some(self.plan.clone()), Some(cost));
        (found.gap, found.sampled_slack, found.prices) = (None, None, Prices::default());
        if found.history.last() != Some(&cost) {
            found.history.push(cost);
        }
    }
}

/// A plan, or the reason that there is none.
pub(crate) type Answer = Result<Solved, String>;

/// Ends a method with one solve, whose proof is the problem's only if its cost was the true one.
pub(crate) fn conclude(
    answer: Answer,
    is_true_cost: bool,
    found: &mut Found,
) -> Result<Step, Error> {
    let solved = match answer {
        Ok(solved) => solved,
        Err(reason) => return Ok(Step::Infeasible(reason)),
    };
    let proof = solved.proof.ok().filter(|_| is_true_cost);
    found.gap = proof.map(|proof| Gap { relative: proof.gap, kind: GapKind::Proved });
    found.slack = proof.map(|proof| proof.slack);
    (found.plan, found.prices, found.inner_iterations) =
        (Some(solved.plan), solved.prices, solved.iterations.saturating_sub(1));
    if solved.was_interrupted {
        return Err(Error::Interrupted);
    }
    Ok(if solved.proof?.gap <= PROVED { Step::Converged } else { Step::Stalled })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn concluded(
        proof: Result<Proof, Unproved>,
        is_true_cost: bool,
    ) -> (Result<Step, Error>, Option<Gap>) {
        let (plan, prices, mut found) = (Plan::default(), Prices::default(), Found::default());
        let solved =
            Solved { plan, proof, prices, iterations: 1, was_interrupted: false, network: None };
        (conclude(Ok(solved), is_true_cost, &mut found), found.gap)
    }

    #[test]
    fn only_a_small_proved_gap_is_convergence() {
        let proof = |gap| Ok(Proof { gap, slack: gap });
        assert!(matches!(concluded(proof(1e-9), true), (Ok(Step::Converged), Some(_))));
        assert!(matches!(concluded(proof(1e-9), false), (Ok(Step::Converged), None)));
        assert!(matches!(concluded(proof(1e-5), true), (Ok(Step::Stalled), Some(_))));
        for is_true_cost in [true, false] {
            let missing = concluded(Err(Unproved::NoBound), is_true_cost);
            assert!(matches!(missing, (Err(Error::Unproved(Unproved::NoBound)), None)));
        }
    }
}
