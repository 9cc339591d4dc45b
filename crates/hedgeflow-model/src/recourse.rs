//! The second stage, for one pack of scenarios: what it costs to put imbalances right.

use hedgeflow_lcp::{Batch, LcpSolver, Status};

use crate::distributions::normal;
use crate::sample::Draw;
use crate::{Coupling, Distribution, PACK, Pack, Problem, Scope, slots, vectorised};

/// A level within this share of demand meets it exactly, so rounding puts no one on either side.
const TIE: f64 = 1e-12;
/// Each pack works out the jump term for about this many destinations, taken in turn.
const JUMPS_PER_PACK: usize = 16;

/// How to differentiate a scenario's cost.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Gradient {
    /// One transposed solve for each LCP.
    Adjoint,
    /// The paper's forward differences, with this step in the levels: one more solve for each destination.
    Differences(f64),
}

/// Why there is no estimate.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum EstimateError {
    /// An LCP solver did not solve a scenario.
    #[error("the LCP solver did not solve a scenario ({0})")]
    Unsolved(Status),
    /// A demand or level was not finite.
    #[error("a scenario's LCP is invalid: {0}")]
    Lcp(hedgeflow_lcp::Error),
    /// The sample is another problem's, or the levels or controls are not one for each destination.
    #[error("the sample, levels or controls do not belong to this problem")]
    Mismatch,
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// What the second stage does in [`PACK`] scenarios. Each list has an entry for each destination, and
/// each pair is for shortages and then surpluses.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Response {
    /// The scenarios' probabilities, with 0 past the end of the sample.
    pub weights: Pack,
    /// Their demands.
    pub demand: Vec<Pack>,
    /// The corrective actions.
    pub actions: [Vec<Pack>; 2],
    /// The slope of a side's cost in `q`: the level less the demand, or the reverse for surpluses.
    pub slopes: [Vec<Pack>; 2],
    /// The cost of all the actions.
    pub costs: Pack,
}

/// The LCP for shortages, or the one for surpluses.
#[derive(Clone)]
struct Side<'a> {
    /// `q = sign · (level − demand)`
    sign: f64,
    /// `None` for a diagonal matrix; `prices` are then divided by the diagonal.
    batch: Option<Batch<'a>>,
    prices: Vec<f64>,
    has_everyone: bool,
    q: Vec<Pack>,
    members: Vec<[bool; PACK]>,
    slopes: Vec<Pack>,
}

impl Side<'_> {
    fn load(&mut self, gaps: &[Pack]) {
        vectorised(
            #[inline(always)]
            || {
                let (sign, has_everyone) = (self.sign, self.has_everyone);
                let each =
                    self.q.as_flattened_mut().iter_mut().zip(self.members.as_flattened_mut());
                for ((q, is_member), gap) in each.zip(gaps.as_flattened()) {
                    *q = sign * gap;
                    *is_member = has_everyone | (*q < 0.0);
                }
            },
        );
    }

    /// The cost of the action that solves the loaded LCP. Also sets the slopes in `q`, if asked.
    fn cost(&mut self, action: &mut [Pack], with_slopes: bool) -> Result<Pack, EstimateError> {
        if let Some(batch) = &mut self.batch {
            let status = match with_slopes {
                true => batch.solve_pack_with_sensitivity(
                    &self.q,
                    Some(&self.members),
                    action,
                    &self.prices,
                    &mut self.slopes,
                ),
                false => batch.solve_pack(&self.q, Some(&self.members), action),
            };
            match status {
                Ok(Status::Solved) => {}
                Ok(status) => return Err(EstimateError::Unsolved(status)),
                Err(error) => return Err(EstimateError::Lcp(error)),
            }
        }
        Ok(vectorised(
            #[inline(always)]
            || {
                let mut cost = [0.0; PACK];
                for (j, &price) in self.prices.iter().enumerate() {
                    if self.batch.is_none() {
                        let q = self.q[j];
                        action[j] = slots(
                            #[inline(always)]
                            |k| if q[k] < 0.0 { -q[k] } else { 0.0 },
                        );
                        self.slopes[j] = slots(
                            #[inline(always)]
                            |k| if q[k] < 0.0 { -price } else { 0.0 },
                        );
                    }
                    cost = slots(
                        #[inline(always)]
                        |k| cost[k] + price * action[j][k],
                    );
                }
                cost
            },
        ))
    }
}

/// The buffers of one thread. Nothing in them outlasts a pack.
#[derive(Clone)]
pub(crate) struct Recourse<'a> {
    problem: &'a Problem,
    sides: [Side<'a>; 2],
    trial: Vec<Pack>,
    moved_gaps: Vec<Pack>,
    /// `level − demand`
    pub gaps: Vec<Pack>,
    /// The cost of shortages, and of surpluses.
    pub costs: [Pack; 2],
    /// The slope of their sum in each level.
    pub slopes: Vec<Pack>,
    /// What the jumps add to the slope of the mean.
    pub jumps: Vec<Pack>,
}

impl<'a> Recourse<'a> {
    pub fn new(problem: &'a Problem, solver: &'a dyn LcpSolver) -> Self {
        let n = problem.destinations.len();
        let zeros = vec![[0.0; PACK]; n];
        let coupled = problem.compensation().filter(|_| problem.coupling() != Coupling::Separable);
        let batch = coupled.map(|compensation| Batch::new(&compensation.matrix, solver));
        let surplus_batch = coupled
            .and_then(|c| c.surplus_matrix.as_ref())
            .map(|matrix| Batch::new(matrix, solver))
            .or_else(|| batch.clone());
        let side = |sign: f64, batch: Option<Batch<'a>>| {
            let unit_cost = |j: usize| {
                if sign > 0.0 { problem.unit_costs(j).0 } else { problem.unit_costs(j).1 }
            };
            let prices = if batch.is_some() {
                problem.structure.prices[usize::from(sign < 0.0)].clone()
            } else {
                (0..n).map(unit_cost).collect()
            };
            let has_everyone = coupled.is_some_and(|compensation| compensation.scope == Scope::All);
            Side {
                sign,
                batch,
                prices,
                has_everyone,
                q: zeros.clone(),
                members: vec![[false; PACK]; n],
                slopes: zeros.clone(),
            }
        };
        let sides = [side(1.0, batch), side(-1.0, surplus_batch)];
        Self {
            problem,
            sides,
            trial: zeros.clone(),
            moved_gaps: zeros.clone(),
            gaps: zeros.clone(),
            costs: [[0.0; PACK]; 2],
            slopes: zeros.clone(),
            jumps: zeros,
        }
    }

    pub fn solve(
        &mut self,
        levels: &[f64],
        draw: &mut Draw,
        gradient: Option<Gradient>,
    ) -> Result<(), EstimateError> {
        vectorised(
            #[inline(always)]
            || {
                for ((gap, demand), &level) in self.gaps.iter_mut().zip(&draw.demand).zip(levels) {
                    // Keeps the vectors along each pack, and not scattered across the destinations.
                    let level = std::hint::black_box(level);
                    *gap = slots(
                        #[inline(always)]
                        |k| {
                            if (level - demand[k]).abs() > TIE * level.abs() {
                                level - demand[k]
                            } else {
                                0.0
                            }
                        },
                    );
                }
            },
        );
        for ((side, action), cost) in
            self.sides.iter_mut().zip(&mut draw.actions).zip(&mut self.costs)
        {
            side.load(&self.gaps);
            *cost = side.cost(action, gradient == Some(Gradient::Adjoint))?;
        }
        match gradient {
            None => {}
            Some(Gradient::Differences(step)) => self.differences(draw, step)?,
            Some(Gradient::Adjoint) => vectorised(
                #[inline(always)]
                || {
                    let [shortage, surplus] =
                        [0, 1].map(|side| self.sides[side].slopes.as_flattened());
                    for (slope, (shortage, surplus)) in
                        self.slopes.as_flattened_mut().iter_mut().zip(shortage.iter().zip(surplus))
                    {
                        *slope = shortage - surplus;
                    }
                },
            ),
        }
        Ok(())
    }

    /// The actions and slopes as last solved, with the adjoint.
    pub fn response(&self, draw: &Draw) -> Response {
        Response {
            weights: draw.weights,
            demand: draw.demand.clone(),
            actions: draw.actions.clone(),
            slopes: self.sides.each_ref().map(|side| side.slopes.clone()),
            costs: slots(|k| self.costs[0][k] + self.costs[1][k]),
        }
    }

    /// The cost of the actions at one destination, as last solved.
    #[inline(always)]
    pub fn cost_at(&self, j: usize, draw: &Draw) -> Pack {
        let ([short, over], [shortage, surplus]) =
            ([0, 1].map(|side| self.sides[side].prices[j]), &draw.actions);
        slots(
            #[inline(always)]
            |k| short * shortage[j][k] + over * surplus[j][k],
        )
    }

    /// The paper's estimator: raise one level at a time, with the index sets frozen.
    fn differences(&mut self, draw: &Draw, step: f64) -> Result<(), EstimateError> {
        self.slopes.fill([0.0; PACK]);
        for ((side, action), cost) in self.sides.iter_mut().zip(&draw.actions).zip(&self.costs) {
            for (j, slope) in self.slopes.iter_mut().enumerate() {
                let q = side.q[j];
                side.q[j] = q.map(|q| q + side.sign * step);
                self.trial.copy_from_slice(action);
                let moved = side.cost(&mut self.trial, false)?;
                side.q[j] = q;
                *slope = slots(|k| slope[k] + (moved[k] - cost[k]) / step);
            }
        }
        Ok(())
    }

    /// For each destination, the density of its demand at its level, times the rise in cost as it
    /// crosses from the shortage side to the surplus side, with the other demands conditioned on that.
    ///
    /// With many destinations each pack takes a share of them, chosen by `turn` and weighted up.
    pub fn jump_terms(
        &mut self,
        levels: &[f64],
        draw: &Draw,
        packs: usize,
        turn: usize,
    ) -> Result<(), EstimateError> {
        let (n, marginals) = (levels.len(), &self.problem.marginals);
        let stride = (n / JUMPS_PER_PACK).next_power_of_two().min(packs);
        let weight = packs as f64 / (packs - turn % stride).div_ceil(stride) as f64;
        self.jumps.fill([0.0; PACK]);
        for j in (turn % stride..n).step_by(stride) {
            let density = weight * marginals[j].density(levels[j]);
            if density * marginals[j].sd() < 1e-12 {
                continue;
            }
            self.moved_gaps.copy_from_slice(&self.gaps);
            if let Some(correlation) =
                self.problem.correlation().filter(|_| !draw.scores.is_empty())
            {
                let score = normal::quantile(marginals[j].cdf(levels[j])).clamp(-8.0, 8.0);
                for i in 0..n {
                    let scores: Pack = slots(|k| {
                        draw.scores[i][k] + correlation.get(i, j) * (score - draw.scores[j][k])
                    });
                    self.moved_gaps[i] =
                        marginals[i].at_scores(&scores).map(|demand| levels[i] - demand);
                }
            }
            self.moved_gaps[j] = [0.0; PACK];
            for (side, action) in self.sides.iter_mut().zip(&draw.actions) {
                side.load(&self.moved_gaps);
                self.trial.copy_from_slice(action);
                let without = side.cost(&mut self.trial, false)?;
                side.members[j] = [true; PACK];
                let with = side.cost(&mut self.trial, false)?;
                self.jumps[j] =
                    slots(|k| self.jumps[j][k] - side.sign * density * (with[k] - without[k]));
            }
        }
        Ok(())
    }
}
