//! For convex problems with discrete demand: the multi-cut L-shaped method, begun at the descent's plan.
//!
//! The cost is piecewise linear, with kinks that no separable model follows. Each tangent plane of a
//! scenario's cost lies below that cost, so a linear program on the planes gives a lower bound. The
//! planes are stored as differences from those at the first plan, which makes them sparse.

use hedgeflow_lp::{Relation, Variable};
use hedgeflow_model::{Gradient, Plan, Sample};

use super::descent::Descent;
use super::fit;
use crate::curve::Curve;
use crate::driver::{Found, Step};
use crate::error::numerical;
use crate::transport_lp::{TransportLp, relative};
use crate::{Error, Gap, GapKind};

/// Scenarios past this many share their planes.
const MAX_GROUPS: usize = 400;
/// A large sample repeats its patterns, and a few groups keep the program small.
const LARGE_SAMPLE_GROUPS: usize = 48;
/// A difference of slopes below this share of the steepest is the LCP solver's rounding.
const ROUNDING: f64 = 1e-8;

/// `constant + Σ slope · delivered`
#[derive(Clone, Default)]
struct Plane {
    constant: f64,
    slopes: Vec<(usize, f64)>,
}

impl Plane {
    fn at(&self, delivered: &[f64]) -> f64 {
        self.slopes.iter().fold(self.constant, |sum, &(j, slope)| sum + slope * delivered[j])
    }
}

/// The cost of a plan, from the planes that touch there.
fn cost_at(descent: &Descent, plan: &Plan, planes: &[Plane]) -> f64 {
    let (problem, delivered) = (descent.context.problem, plan.delivered(descent.context.problem));
    planes.iter().fold(plan.transport_cost(problem) + plan.leftover_cost(problem), |sum, plane| {
        sum + plane.at(&delivered)
    })
}

pub(super) struct Cuts {
    probabilities: Vec<f64>,
    /// Each group's first plane, with a slope for every destination, and its later ones less that.
    first: Vec<Plane>,
    later: Vec<Vec<Plane>>,
    plan: Plan,
    cost: f64,
    bound: f64,
    /// Trial plans stay within this many widths of the best, except when a bound is due.
    radius: f64,
    is_bound_due: bool,
}

impl Cuts {
    pub fn new(
        descent: &Descent,
        plan: Plan,
        sample: &Sample,
        probabilities: Vec<f64>,
    ) -> Result<Self, Error> {
        let mut cuts = Self {
            probabilities,
            first: Vec::new(),
            later: Vec::new(),
            plan,
            cost: 0.0,
            bound: f64::NEG_INFINITY,
            radius: 0.05,
            is_bound_due: false,
        };
        cuts.first = cuts.planes(descent, &cuts.plan, sample)?;
        cuts.later = vec![Vec::new(); cuts.first.len()];
        cuts.cost = cost_at(descent, &cuts.plan, &cuts.first);
        Ok(cuts)
    }

    /// Minimises the cost on a drawn sample, from `start`. Returns the best plan, and how far below
    /// the cost of `rival` on that sample its optimum may lie.
    pub fn settle(
        descent: &Descent,
        [start, rival]: [&Plan; 2],
        sample: &Sample,
        tolerance: f64,
        found: &mut Found,
    ) -> Result<(Plan, f64), Error> {
        let mut cuts = Self::new(
            descent,
            start.clone(),
            sample,
            vec![1.0 / sample.size() as f64; sample.size()],
        )?;
        let mut own = Found::default();
        while matches!(cuts.round(descent, sample, tolerance, &mut own)?, Step::Continue) {
            found.inner_iterations += 1;
        }
        found.samples += own.samples;
        let fall = cost_at(descent, rival, &cuts.planes(descent, rival, sample)?) - cuts.bound;
        Ok((cuts.plan, fall))
    }

    /// Each group's tangent plane at `plan`, weighted by probability.
    fn planes(&self, descent: &Descent, plan: &Plan, sample: &Sample) -> Result<Vec<Plane>, Error> {
        let (problem, groups) = (
            descent.context.problem,
            if sample.size() < 1024 { sample.size().min(MAX_GROUPS) } else { LARGE_SAMPLE_GROUPS },
        );
        let delivered = plan.delivered(problem);
        let mut planes =
            vec![
                Plane { constant: 0.0, slopes: (0..delivered.len()).map(|j| (j, 0.0)).collect() };
                groups
            ];
        for (scenario, (cost, gradient)) in descent
            .estimator
            .scenario_gradients(&plan.levels(problem), sample, Gradient::Adjoint)?
            .into_iter()
            .enumerate()
        {
            let (plane, probability) =
                (&mut planes[scenario % groups], self.probabilities[scenario]);
            plane.constant += probability
                * gradient
                    .iter()
                    .zip(&delivered)
                    .fold(cost, |rest, (slope, delivered)| rest - slope * delivered);
            plane
                .slopes
                .iter_mut()
                .zip(gradient)
                .for_each(|(sum, slope)| sum.1 += probability * slope);
        }
        Ok(planes)
    }

    /// Solves the program on the planes so far, and adds the planes at its solution.
    pub fn round(
        &mut self,
        descent: &Descent,
        sample: &Sample,
        tolerance: f64,
        found: &mut Found,
    ) -> Result<Step, Error> {
        let problem = descent.context.problem;
        let lp = self.program(descent);
        let solution = lp
            .solve(descent.context, false)?
            .ok_or_else(|| numerical("the LP back end lost a feasible plan"))?;
        let least = solution
            .objective()
            .filter(|_| solution.status() == hedgeflow_lp::Status::Optimal)
            .ok_or(Error::Interrupted)?
            + lp.constant;
        let plan = lp.plan(&solution);
        let (delivered, planes) = (plan.delivered(problem), self.planes(descent, &plan, sample)?);
        found.samples += sample.size();
        let cost = cost_at(descent, &plan, &planes);
        let added = self.add(planes, &delivered, 1e-3 * tolerance * cost.abs());
        let is_better = cost < self.cost;
        if is_better {
            (self.plan, self.cost) = (plan, cost);
        }
        let was_bound = self.is_bound_due;
        self.bound = if was_bound { self.bound.max(least) } else { self.bound };
        self.is_bound_due = !was_bound
            && (added == 0 || relative(problem, self.cost - least, self.cost) <= 0.5 * tolerance);
        self.radius *= if was_bound { 2.0 } else { 1.0 };
        let gap = relative(problem, self.cost - self.bound, self.cost).max(ROUNDING);
        (found.plan, found.cost) = (Some(self.plan.clone()), Some(self.cost));
        found.gap = gap.is_finite().then_some(Gap { relative: gap, kind: GapKind::Proved });
        found.history.push(self.cost);
        Ok(if gap <= tolerance {
            Step::Converged
        } else if was_bound && added == 0 {
            Step::Stalled
        } else {
            Step::Continue
        })
    }

    fn program<'a>(&self, descent: &Descent<'a>) -> TransportLp<'a> {
        let problem = descent.context.problem;
        let mut lp = TransportLp::new(problem);
        let boxed = |(j, delivered): (usize, f64)| {
            let reach = if self.is_bound_due {
                f64::INFINITY
            } else {
                self.radius * fit::width(&descent.curves, j)
            };
            descent.curves[j].within((delivered - reach, delivered + reach))
        };
        let curves: Vec<Curve> =
            self.plan.delivered(problem).into_iter().enumerate().map(boxed).collect();
        let delivered =
            lp.add_deliveries(&curves, |j| self.first.iter().map(|plane| plane.slopes[j].1).sum());
        for (first, later) in self.first.iter().zip(&self.later) {
            lp.constant += first.constant;
            let excess = lp.program.add_variable(Variable::new(1.0));
            for plane in later {
                let terms = plane
                    .slopes
                    .iter()
                    .map(|&(j, slope)| (delivered + j, -slope))
                    .chain([(excess, 1.0)]);
                lp.program.add_constraint(terms, Relation::AtLeast, plane.constant);
            }
        }
        lp
    }

    /// Keeps the planes that raise the model at `delivered` by their share of `enough`, and counts them.
    fn add(&mut self, planes: Vec<Plane>, delivered: &[f64], enough: f64) -> usize {
        let (share, mut added) = (enough / planes.len() as f64, 0);
        for ((plane, first), later) in planes.into_iter().zip(&self.first).zip(&mut self.later) {
            let excess = plane.at(delivered) - first.at(delivered);
            if excess > later.iter().map(|plane| plane.at(delivered)).fold(0.0, f64::max) + share {
                let steepest = plane
                    .slopes
                    .iter()
                    .chain(&first.slopes)
                    .fold(0.0, |most, slope| slope.1.abs().max(most));
                let differences = plane
                    .slopes
                    .iter()
                    .zip(&first.slopes)
                    .map(|(&(j, slope), first)| (j, slope - first.1));
                let mut difference = Plane {
                    constant: 0.0,
                    slopes: differences
                        .filter(|slope| slope.1.abs() > ROUNDING * steepest)
                        .collect(),
                };
                difference.constant = excess - difference.at(delivered);
                later.push(difference);
                added += 1;
            }
        }
        added
    }
}
