//! All that is known about one plan, gathered for the writers and reports.

use std::time::Instant;

use hedgeflow_model::{Plan, Problem};

use super::better::{Better, Held, better};
use super::frontier::{Frontier, Solved, frontier};
use super::{Comparison, Risk, compare, risk};
use crate::error::numerical;
use crate::joint::as_products;
use crate::objective::{self, averse};
use crate::search::Context;
use crate::{
    Error, Evaluation, Figure, Outcome, Settings, Solution, Stop, evaluate, saving, solve,
};

/// A plan with the analyses that have been run on it.
#[derive(Debug, Clone)]
pub struct Summary<'a> {
    problem: &'a Problem,
    findings: Findings,
}

/// All of a [`Summary`] but its problem, for keeping where a borrow cannot go.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Findings {
    subject: Subject,
    risk: Option<Risk>,
    comparison: Option<(Comparison, Risk)>,
    best: Option<(Solution, Figure)>,
    frontier: Option<Frontier>,
    assumptions: Vec<String>,
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Subject {
    Solved(Box<Solution>),
    Given { evaluation: Box<Evaluation>, seed: u64, seconds: f64 },
}

impl<'a> Summary<'a> {
    /// For a solution of `problem`.
    pub fn of_solution(problem: &'a Problem, solution: Solution) -> Self {
        Self::new(problem, Subject::Solved(solution.into()), None)
    }

    /// Evaluates any plan, with its risk.
    pub fn of_plan(problem: &'a Problem, plan: &Plan, settings: &Settings) -> Result<Self, Error> {
        let started = Instant::now();
        let (evaluation, risk) =
            (evaluate(problem, plan, settings)?.into(), risk(problem, plan, settings)?);
        let seconds = started.elapsed().as_secs_f64();
        Ok(Self::new(
            problem,
            Subject::Given { evaluation, seed: settings.seed, seconds },
            Some(risk),
        ))
    }

    fn new(problem: &'a Problem, subject: Subject, risk: Option<Risk>) -> Self {
        Self::of_findings(
            problem,
            Findings {
                subject,
                risk,
                comparison: None,
                best: None,
                frontier: None,
                assumptions: Vec::new(),
            },
        )
    }

    /// From what [`into_findings`](Self::into_findings) gave for this problem.
    pub fn of_findings(problem: &'a Problem, findings: Findings) -> Self {
        Self { problem, findings }
    }

    /// Lets go of the problem.
    pub fn into_findings(self) -> Findings {
        self.findings
    }

    /// Adds the plan's risk, and its [`Comparison`] with mean demand and perfect foresight.
    pub fn add_comparison(&mut self, settings: &Settings) -> Result<(), Error> {
        if self.findings.risk.is_none() {
            self.findings.risk = Some(risk(self.problem, self.evaluation().plan(), settings)?);
        }
        let comparison = compare(self.problem, self.evaluation(), settings)?;
        let rival_risk = risk(self.problem, &comparison.mean_demand_plan, settings)?;
        self.findings.comparison = Some((comparison, rival_risk));
        Ok(())
    }

    /// Solves the problem, and adds what that solution saves over the plan, in the objective.
    pub fn add_best(&mut self, settings: &Settings) -> Result<(), Error> {
        let best = match solve(self.problem, settings)? {
            Outcome::Feasible(best)
                if matches!(best.stop(), Some(Stop::TimeLimit | Stop::Cancelled)) =>
            {
                return Err(Error::Interrupted);
            }
            outcome => outcome.into_solution().map_err(numerical)?,
        };
        let (problem, plans) = (self.problem, [best.plan(), self.evaluation().plan()]);
        let mut saving = saving(problem, plans[0], plans[1], settings)?;
        if averse(problem.risk_aversion()).is_some() {
            let (clock, plans) =
                (Context::new(problem, settings)?, plans.map(std::slice::from_ref));
            saving = as_products(problem, |own| objective::saving(own, &clock, plans, saving))?;
        }
        self.findings.best = Some((best, saving));
        Ok(())
    }

    /// Adds the best plan for each of these weights on the CVaR, and for the problem's own. The level is the
    /// problem's, or else the default.
    pub fn add_frontier(&mut self, weights: &[f64], settings: &Settings) -> Result<(), Error> {
        let solved = self.solution().map(|own| Solved {
            plans: vec![own.plan().clone()],
            expected_cost: own.evaluation().expected_cost(),
            cvar: own.evaluation().cvar(),
            gap: own.gap(),
            stop: own.stop(),
        });
        let found = as_products(self.problem, |own| frontier(own, weights, solved, settings))?;
        self.findings.frontier = Some(found);
        Ok(())
    }

    /// The frontier and the comparison come by other plans. If one of them is surely better than the solution's, it
    /// takes that place.
    pub fn take_better_plan(&mut self, settings: &Settings) -> Result<(), Error> {
        let Findings { subject: Subject::Solved(own), frontier, comparison, .. } =
            &mut self.findings
        else {
            return Ok(());
        };
        let held = Held { objective: own.evaluation.objective(), gap: own.gap, stop: own.stop };
        let for_means =
            comparison.as_ref().map(|both| std::slice::from_ref(&both.0.mean_demand_plan));
        let better = as_products(self.problem, |all| {
            better(all, held, frontier.as_ref(), for_means, settings)
        })?;
        match better {
            None => return Ok(()),
            Some(Better::Plans(evaluation)) => own.evaluation = evaluation.into_only(),
            Some(Better::Solution(solution)) => **own = solution.into_only(),
        }
        self.findings.risk = None;
        self.findings.comparison.take().map_or(Ok(()), |_| self.add_comparison(settings))
    }

    /// Adds lines that say what was assumed or left out, which the result JSON, the workbook and the report then hold.
    pub fn assume(&mut self, lines: impl IntoIterator<Item = String>) {
        self.findings.assumptions.extend(lines);
    }

    /// What [`assume`](Self::assume) was given.
    pub fn assumptions(&self) -> &[String] {
        &self.findings.assumptions
    }

    /// What [`add_frontier`](Self::add_frontier) found.
    pub fn frontier(&self) -> Option<&Frontier> {
        self.findings.frontier.as_ref()
    }

    /// The problem.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The plan, its costs and its service.
    pub fn evaluation(&self) -> &Evaluation {
        match &self.findings.subject {
            Subject::Solved(solution) => solution.evaluation(),
            Subject::Given { evaluation, .. } => evaluation,
        }
    }

    /// The solve that found the plan, unless the plan was given.
    pub fn solution(&self) -> Option<&Solution> {
        if let Subject::Solved(solution) = &self.findings.subject { Some(solution) } else { None }
    }

    /// The seed of every sample.
    pub fn seed(&self) -> u64 {
        match &self.findings.subject {
            Subject::Solved(solution) => solution.seed(),
            Subject::Given { seed, .. } => *seed,
        }
    }

    /// The wall time of the solve, or of the evaluation of a given plan.
    pub fn solve_seconds(&self) -> f64 {
        match &self.findings.subject {
            Subject::Solved(solution) => solution.solve_seconds(),
            Subject::Given { seconds, .. } => *seconds,
        }
    }

    /// The distribution of the plan's cost, for a given plan or after [`add_comparison`](Self::add_comparison).
    pub fn risk(&self) -> Option<&Risk> {
        self.findings.risk.as_ref()
    }

    /// What [`add_comparison`](Self::add_comparison) found.
    pub fn comparison(&self) -> Option<&Comparison> {
        self.findings.comparison.as_ref().map(|both| &both.0)
    }

    /// The distribution of the mean-demand plan's cost, on the same scenarios as [`risk`](Self::risk).
    pub fn mean_demand_risk(&self) -> Option<&Risk> {
        self.findings.comparison.as_ref().map(|both| &both.1)
    }

    /// What [`add_best`](Self::add_best) found: a solution, and its saving over the plan.
    pub fn best(&self) -> Option<(&Solution, Figure)> {
        self.findings.best.as_ref().map(|(solution, saving)| (solution, *saving))
    }
}
