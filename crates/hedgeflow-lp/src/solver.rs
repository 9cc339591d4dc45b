//! The back-end interface: a back end makes a claim, and the crate checks it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::scaling::Scaled;
use crate::{Error, LinearProgram, dual};

/// In a scaled program, each back end takes a reduced cost or a gain within at least this of 0 as 0.
pub(crate) const COST_TOLERANCE: f64 = 1e-7;

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The back end proved its values optimal, and they were checked against every constraint.
    Optimal,
    /// No values meet the constraints.
    Infeasible,
    /// The cost can fall for ever.
    Unbounded,
    /// The time limit passed.
    TimedOut,
    /// The cancel flag was set.
    Cancelled,
}

/// When to stop early. The default is never.
#[derive(Debug, Clone, Default)]
pub struct Limits {
    deadline: Option<Instant>,
    cancel: Option<Arc<AtomicBool>>,
    pub(crate) branches: Option<u64>,
}

impl Limits {
    /// Stops this long from now.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { deadline: Instant::now().checked_add(limit), ..self }
    }

    /// The same, unless an earlier time has been set.
    pub fn at_most(self, limit: Duration) -> Self {
        let deadline = self.deadline.into_iter().chain(Instant::now().checked_add(limit)).min();
        Self { deadline, ..self }
    }

    /// Ends the [`Embedded`](crate::Embedded) search for integers after this many branches, as if its
    /// time were up. Unlike a time, this gives the same answer on any machine.
    pub fn branches(self, most: u64) -> Self {
        Self { branches: Some(most), ..self }
    }

    /// Stops once `flag` is set.
    pub fn cancel_flag(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// The time that is left, if there is a limit on it.
    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// The same, with this much more time.
    pub(crate) fn extended(&self, by: Duration) -> Self {
        Self {
            deadline: self.deadline.and_then(|deadline| deadline.checked_add(by)),
            ..self.clone()
        }
    }

    /// `Cancelled` or `TimedOut`, if it is time to stop.
    pub fn reached(&self) -> Option<Status> {
        if self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Status::Cancelled);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Status::TimedOut)
    }
}

/// What a back end claims, before the check.
#[derive(Debug, Clone)]
pub struct Attempt {
    pub(crate) status: Status,
    pub(crate) values: Option<Vec<f64>>,
    pub(crate) cost_tolerance: f64,
}

impl Attempt {
    /// A status, with a value for each variable if it is `Optimal`, or if a stop left feasible ones.
    pub fn new(status: Status, values: Option<Vec<f64>>) -> Self {
        Self { status, values, cost_tolerance: COST_TOLERANCE }
    }
}

/// A back end. Implement [`attempt`](Self::attempt); call [`solve`](Self::solve).
pub trait LpSolver: Send + Sync {
    /// A short name, such as `cbc`.
    fn name(&self) -> &str;

    /// Solves a program that is valid and well scaled, has at least one constraint and no empty
    /// one, and whose bounds do not cross.
    fn attempt(&self, program: &LinearProgram, limits: &Limits) -> Result<Attempt, Error>;

    /// The share of the objective by which its search for integers may miss the optimum. The default is GLPK's.
    fn pruning(&self) -> f64 {
        1e-7
    }

    /// Validates, scales and solves `program`, and checks the values against it.
    fn solve(&self, program: &LinearProgram, limits: &Limits) -> Result<Solution, Error> {
        program.validate()?;
        let Scaled { program: scaled, units, money } = Scaled::new(program);
        let Attempt { status, values, cost_tolerance } =
            if scaled.variables.iter().any(|v| v.lower > v.upper)
                || program.constraints.iter().any(|c| c.terms.is_empty() && !c.holds(&[], 0.0))
            {
                Attempt::new(Status::Infeasible, None)
            } else if scaled.constraints.is_empty() {
                solve_by_bounds(&scaled)
            } else if let Some(status) = limits.reached() {
                Attempt::new(status, None)
            } else {
                self.attempt(&scaled, limits)?
            };
        let values = values.and_then(|values| checked(&scaled, values));
        if status == Status::Optimal && values.is_none() {
            return Err(Error::Failed(format!(
                "{} called optimal an answer that breaks a constraint",
                self.name()
            )));
        }
        let is_searched = status == Status::Optimal && program.has_integers();
        let lower_bound = values.as_ref().filter(|_| is_searched).map(|values| {
            let (objective, size) =
                (scaled.objective(values), values.iter().map(|v| v.abs()).sum::<f64>());
            money * (objective - self.pruning() * objective.abs() - cost_tolerance * (size + 1.0))
        });
        let values: Option<Vec<f64>> = values
            .map(|values| values.iter().zip(units).map(|(value, unit)| value * unit).collect());
        Ok(Solution {
            status,
            objective: values.as_ref().map(|values| program.objective(values)),
            values,
            prices: None,
            lower_bound,
        })
    }

    /// As [`solve`](Self::solve). If the program is solved and has no integers, this also solves
    /// its dual, for [`Solution::prices`] and [`Solution::lower_bound`].
    fn solve_with_prices(
        &self,
        program: &LinearProgram,
        limits: &Limits,
    ) -> Result<Solution, Error> {
        let mut solution = self.solve(program, limits)?;
        if let (Status::Optimal, Some(values), false) =
            (solution.status, &solution.values, program.has_integers())
        {
            let dual = self.solve(&dual::program(program, values), limits)?;
            if let Some(mut prices) = dual.values.filter(|_| dual.status == Status::Optimal) {
                prices.truncate(program.constraints.len());
                solution.lower_bound = Some(dual::lower_bound(program, values, &prices));
                solution.prices = Some(prices);
            }
        }
        Ok(solution)
    }
}

fn solve_by_bounds(program: &LinearProgram) -> Attempt {
    let best = |v: &crate::Variable| {
        if v.cost == 0.0 {
            0f64.clamp(v.lower, v.upper)
        } else if v.cost > 0.0 {
            v.lower
        } else {
            v.upper
        }
    };
    let values: Vec<f64> = program.variables.iter().map(best).collect();
    match values.iter().all(|value| value.is_finite()) {
        true => Attempt::new(Status::Optimal, Some(values)),
        false => Attempt::new(Status::Unbounded, None),
    }
}

/// Snaps the values to their bounds and to whole numbers, and keeps them if they are then feasible.
fn checked(scaled: &LinearProgram, mut values: Vec<f64>) -> Option<Vec<f64>> {
    /// After scaling, rounding error in a value is measured against this.
    const FLOOR: f64 = 16.0;
    for (value, variable) in values.iter_mut().zip(&scaled.variables) {
        *value = if variable.is_integer { value.round() } else { *value }
            .clamp(variable.lower, variable.upper);
    }
    let is_whole =
        values.len() == scaled.variables.len() && values.iter().all(|value| value.is_finite());
    (is_whole && scaled.constraints.iter().all(|constraint| constraint.holds(&values, FLOOR)))
        .then_some(values)
}

/// The checked outcome of a solve.
#[derive(Debug, Clone)]
pub struct Solution {
    status: Status,
    values: Option<Vec<f64>>,
    objective: Option<f64>,
    prices: Option<Vec<f64>>,
    lower_bound: Option<f64>,
}

impl Solution {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// A feasible value for each variable: the optimum, or the best found before a stop.
    pub fn values(&self) -> Option<&[f64]> {
        self.values.as_deref()
    }

    /// The cost of those values.
    pub fn objective(&self) -> Option<f64> {
        self.objective
    }

    /// For each constraint, the rise in cost for one more unit of its limit.
    pub fn prices(&self) -> Option<&[f64]> {
        self.prices.as_deref()
    }

    /// The bound on the cost that those prices prove, to rounding. For a solved integer program it is
    /// the objective, less what the back end's search may have missed.
    pub fn lower_bound(&self) -> Option<f64> {
        self.lower_bound
    }
}
