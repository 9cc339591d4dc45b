//! The shortages, or the surpluses, of a convex problem in every scenario, with their multipliers.
//!
//! Count each action in what it does for its own destination. The side's cost is then the LP
//!
//! ```text
//! min p·y  with  y ≥ 0  and  y ≥ sign · (demand − level) + T y,   where T ≥ 0 holds the ties,
//! ```
//!
//! whose multipliers lie in `0 ≤ π ≤ p + Tᵀπ`. With its neighbours' `y` and `π` held, a destination
//! is a plain newsvendor: its demand is `need = sign · demand + T y`, and its `price = p + Tᵀπ`.

use std::array::from_fn;

use hedgeflow_model::{Compensation, Matrix, Problem, Scenarios};

use super::grid::{Block, Grid, slots, total};

/// Sweeps shrink an error by the strength of the ties, so this many serve up to about 0.99.
const MAX_SWEEPS: usize = 1_000;

/// `f64::clamp` from 0, in a form that vectorises.
#[inline(always)]
fn within(value: f64, most: f64) -> f64 {
    let value = if value < most { value } else { most };
    if value > 0.0 { value } else { 0.0 }
}

/// `T` or `Tᵀ`: the entries of each row.
type Ties = Vec<Vec<(usize, f64)>>;

/// `prices = p + Tᵀπ`
fn set_prices(prices: &mut Grid, unit_costs: &[f64], transposed: &Ties, multipliers: &Grid) {
    prices.set(
        #[inline(always)]
        |j, at, _| {
            multipliers.combine(
                &transposed[j],
                at,
                slots(
                    #[inline(always)]
                    |_| unit_costs[j],
                ),
            )
        },
    );
}

pub(super) struct Side {
    sign: f64,
    ties: Ties,
    transposed: Ties,
    unit_costs: Vec<f64>,
    /// For each destination, how fast a multiplier rises with a unit of unmet need.
    penalties: Vec<f64>,
    /// The scenarios' probabilities, with zeros to fill the last block.
    weights: Vec<Block>,
    /// `sign · demand`
    demand: Grid,
    actions: Grid,
    multipliers: Grid,
    needs: Grid,
    prices: Grid,
    /// The means of the actions and multipliers that were noted since the last restart.
    means: Option<[Grid; 2]>,
}

impl Side {
    /// The shortages and the surpluses, near their solutions at `levels`.
    pub fn both(problem: &Problem, scenarios: &Scenarios, levels: &[f64]) -> Vec<Self> {
        let (short, over) = (0..levels.len()).map(|j| problem.unit_costs(j)).unzip();
        let matrices = problem.compensation().into_iter().flat_map(Compensation::matrices);
        let side = |(matrix, (sign, unit_costs))| {
            let mut side = Self::new(sign, matrix, unit_costs, scenarios);
            side.gather();
            sweep_until_settled(1e-3, || {
                side.update(levels);
                side.multipliers.sum()
            });
            side
        };
        matrices.zip([(1.0, short), (-1.0, over)]).map(side).collect()
    }

    fn new(sign: f64, matrix: &Matrix, unit_costs: Vec<f64>, scenarios: &Scenarios) -> Self {
        let (n, last) = (unit_costs.len(), scenarios.count() - 1);
        let (mut ties, mut transposed) = (vec![Vec::new(); n], vec![Vec::new(); n]);
        matrix.for_each_entry(|i, j, value| {
            if i != j {
                ties[i].push((j, -value / matrix.get(j, j)));
                transposed[j].push((i, -value / matrix.get(j, j)));
            }
        });
        let weights: Vec<Block> = scenarios
            .probabilities()
            .chunks(Grid::SLOTS)
            .map(|weights| from_fn(|k| weights.get(k).copied().unwrap_or(0.0)))
            .collect();
        let zeros = || Grid::zeros(n, weights.len());
        let mut demand = zeros();
        demand.set(|j, at, _| {
            from_fn(|k| sign * scenarios.demand(last.min(at * Grid::SLOTS + k))[j])
        });
        Self {
            sign,
            ties,
            transposed,
            unit_costs,
            // So steep that each multiplier is at one of its limits.
            penalties: vec![1e150; n],
            demand,
            actions: zeros(),
            multipliers: zeros(),
            needs: zeros(),
            prices: zeros(),
            means: None,
            weights,
        }
    }

    /// The most that a unit short (or over) costs at a destination, in any scenario.
    pub fn steepest(&self, j: usize) -> f64 {
        self.prices.row(j).as_flattened().iter().copied().fold(0.0, f64::max)
    }

    pub fn penalty(&self, j: usize) -> f64 {
        self.penalties[j]
    }

    pub fn set_penalty(&mut self, j: usize, penalty: f64) {
        self.penalties[j] = penalty;
    }

    /// Brings the needs and prices up to date with the neighbours' actions and multipliers.
    fn gather(&mut self) {
        self.needs.set(
            #[inline(always)]
            |j, at, _| self.actions.combine(&self.ties[j], at, self.demand.row(j)[at]),
        );
        set_prices(&mut self.prices, &self.unit_costs, &self.transposed, &self.multipliers);
    }

    /// The slope of the augmented Lagrangian in one level, with that destination's actions at their best.
    pub fn slope(&self, j: usize, level: f64) -> f64 {
        let [multipliers, needs, prices] =
            [&self.multipliers, &self.needs, &self.prices].map(|grid| grid.row(j));
        let (penalty, met) = (self.penalties[j], self.sign * level);
        -self.sign
            * total(
                &self.weights,
                #[inline(always)]
                |at, k| within(multipliers[at][k] + penalty * (needs[at][k] - met), prices[at][k]),
            )
    }

    /// The step of the method of multipliers, at `levels`.
    pub fn update(&mut self, levels: &[f64]) {
        let Self { sign, penalties, actions, multipliers, needs, prices, .. } = self;
        actions.set(
            #[inline(always)]
            |j, at, _| {
                let (multipliers, needs, prices) =
                    (multipliers.row(j)[at], needs.row(j)[at], prices.row(j)[at]);
                let (met, inverse) = (*sign * levels[j], 1.0 / penalties[j]);
                slots(
                    #[inline(always)]
                    |k| {
                        within(
                            needs[k] - met + (multipliers[k] - prices[k]) * inverse,
                            f64::INFINITY,
                        )
                    },
                )
            },
        );
        multipliers.set(
            #[inline(always)]
            |j, at, before| {
                let (needs, prices, met, penalty) =
                    (needs.row(j)[at], prices.row(j)[at], *sign * levels[j], penalties[j]);
                slots(
                    #[inline(always)]
                    |k| within(before[k] + penalty * (needs[k] - met), prices[k]),
                )
            },
        );
        self.gather();
    }

    /// Gives the present actions and multipliers this `share` of their means.
    pub fn note(&mut self, share: f64) {
        let present = [&self.actions, &self.multipliers];
        for (mean, present) in
            self.means.get_or_insert_with(|| present.map(Grid::clone)).iter_mut().zip(present)
        {
            mean.set(
                #[inline(always)]
                |j, at, mean| {
                    let present = present.row(j)[at];
                    slots(
                        #[inline(always)]
                        |k| mean[k] + share * (present[k] - mean[k]),
                    )
                },
            );
        }
    }

    /// Goes on from the means.
    pub fn restart(&mut self) {
        if let Some(means) = self.means.take() {
            [self.actions, self.multipliers] = means;
            self.gather();
        }
    }

    /// A lower bound on the side's cost at all levels, from feasible multipliers that are as near
    /// to the present ones as they can be, but for about this `share`.
    pub fn minorant(&self, share: f64) -> Minorant<'_> {
        let mut multipliers = Grid::zeros(self.unit_costs.len(), self.weights.len());
        let mut prices = multipliers.clone();
        set_prices(&mut prices, &self.unit_costs, &self.transposed, &multipliers);
        // The multipliers rise from 0, and so are feasible after every sweep.
        sweep_until_settled(share, || {
            multipliers.set(
                #[inline(always)]
                |j, at, _| {
                    let (wanted, prices) = (self.multipliers.row(j)[at], prices.row(j)[at]);
                    slots(
                        #[inline(always)]
                        |k| within(wanted[k], prices[k]),
                    )
                },
            );
            set_prices(&mut prices, &self.unit_costs, &self.transposed, &multipliers);
            multipliers.sum()
        });
        Minorant { side: self, multipliers, prices }
    }
}

/// `sweep` returns a sum that rises to a limit.
fn sweep_until_settled(share: f64, mut sweep: impl FnMut() -> f64) {
    let mut before = 0.0;
    for _ in 0..MAX_SWEEPS {
        let sum = sweep();
        if sum - std::mem::replace(&mut before, sum) <= share * sum {
            break;
        }
    }
}

/// With `e = sign · (demand − level)`, every feasible `y` has `y ≥ e⁺`, and so
/// `p·y ≥ π·e + (price − π)·e⁺`. That is separable and convex in the levels, and at the optimal
/// multipliers it touches the cost at the optimal plan.
pub(super) struct Minorant<'a> {
    side: &'a Side,
    multipliers: Grid,
    prices: Grid,
}

impl Minorant<'_> {
    /// One destination's term at `level`, and a slope of it there.
    pub fn tangent(&self, j: usize, level: f64) -> (f64, f64) {
        let Side { sign, weights, demand, .. } = self.side;
        let [demand, multipliers, prices] =
            [demand, &self.multipliers, &self.prices].map(|grid| grid.row(j));
        let met = sign * level;
        let rate = |at: usize, k: usize| {
            let (if_unmet, if_met) = (prices[at][k], multipliers[at][k]);
            if demand[at][k] > met { if_unmet } else { if_met }
        };
        (
            total(
                weights,
                #[inline(always)]
                |at, k| rate(at, k) * (demand[at][k] - met),
            ),
            -sign * total(weights, rate),
        )
    }
}
