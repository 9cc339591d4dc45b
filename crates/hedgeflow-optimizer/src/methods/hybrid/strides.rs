//! A local search on the measured cost of one stride up, and one down, at each destination.
//!
//! A slope at one point says too little about a whole unit when counts are small or ties are strong,
//! and too little about the next value of a discrete demand when the cost is not convex.

use hedgeflow_model::{Coupling, Distribution, Marginal, Problem, Request, Sample};
use rand::RngExt;

use super::descent::{Descent, Run};
use super::point::Point;
use super::{fit, has_discrete_demand};
use crate::error::Error;
use crate::lowering::Curve;
use crate::search::{Found, Purpose};

/// Up to this many destinations, each is measured with no other moving that it is tied to at all.
const SMALL: usize = 32;
/// Otherwise those measured together are more than this many ties apart.
const APART: usize = 3;
/// With more destinations than this so near to one, measuring would take too long.
const MAX_NEAR: usize = 128;
const MAX_STEPS: usize = 50;
/// A search that takes this many steps is creeping down a long valley, and follows it.
const CREEPING: usize = 10;
/// The plans tried on one model, before it is given up.
const MAX_TRIES: usize = 16;
/// The shares of each measured bend that the models keep. Tied destinations can move together more
/// cheaply than one at a time, which only the flatter models foresee.
const BENDS: [f64; 3] = [1.0, 0.5, 0.1];

/// Destinations that are measured in one go.
struct Group {
    members: Vec<usize>,
    /// For each destination, the nearest member, which answers for the change in its cost.
    owners: Vec<Option<usize>>,
}

pub(super) struct Strides(Vec<Group>);

/// Visits each destination within `reach` ties of `starts`, nearest first, with the start that it is
/// nearest to, for as long as `visit` returns true.
fn spread(
    ties: &[Vec<usize>],
    starts: &[usize],
    reach: usize,
    mut visit: impl FnMut(usize, usize) -> bool,
) -> bool {
    let mut seen: std::collections::HashSet<usize> = starts.iter().copied().collect();
    let mut queue: std::collections::VecDeque<_> = starts.iter().map(|&j| (j, j, 0)).collect();
    while let Some((j, start, distance)) = queue.pop_front() {
        if !visit(j, start) {
            return false;
        }
        let next = ties[j].iter().filter(|&&k| distance < reach && seen.insert(k));
        queue.extend(next.map(|&k| (k, start, distance + 1)));
    }
    true
}

/// The move down and the move up: one pack, or in fractions as far as the next value of the demand.
/// Continuous demand has no next value, and is left to the descent.
fn strides(curves: &[Curve], j: usize, delivered: f64) -> [f64; 2] {
    let curve = &curves[j];
    [-1.0, 1.0].map(|side| {
        if let Some(pack) = curve.pack {
            return side * pack;
        }
        if curve.marginal.is_continuous() {
            return 0.0;
        }
        let passed = curve.marginal.cdf(fit::nudged(curve, delivered, side));
        let next = curve.marginal.quantile((passed + side * 1e-12).clamp(1e-13, 1.0 - 1e-13));
        let (stride, width) = (next - curve.on_hand - delivered, fit::width(curves, j));
        if side * stride > 1e-6 * width { stride } else { 0.1 * side * width }
    })
}

impl Strides {
    /// `None` unless the plan is in whole units, or demand is discrete and the cost is not convex;
    /// and unless there is something to measure in fair time.
    pub fn new(problem: &Problem, is_summed: bool) -> Option<Self> {
        let n = problem.destinations().len();
        let applies = match problem.coupling() {
            Coupling::Separable => false,
            _ if problem.pack().is_some() => problem.lanes().gains().is_none(),
            Coupling::Convex => false,
            Coupling::Jumps if n <= SMALL => has_discrete_demand(problem),
            _ => is_summed,
        };
        let compensation = problem.compensation().filter(|_| applies)?;
        let mut ties = vec![Vec::new(); n];
        for matrix in compensation.matrices() {
            // One more than can be near is enough to tell that there are too many.
            matrix.for_each_entry(|i, j, _| {
                for (from, to) in [(i, j), (j, i)] {
                    if ties[from].len() <= MAX_NEAR && !ties[from].contains(&to) {
                        ties[from].push(to);
                    }
                }
            });
        }
        let (mut group_of, mut groups) = (vec![usize::MAX; n], Vec::<Vec<usize>>::new());
        for j in 0..n {
            let mut taken = Vec::new();
            let note = |k: usize, _| {
                taken.push(group_of[k]);
                taken.len() <= MAX_NEAR
            };
            spread(&ties, &[j], if n <= SMALL { n } else { APART }, note).then_some(())?;
            group_of[j] = (0..).find(|group| !taken.contains(group))?;
            groups.resize(groups.len().max(group_of[j] + 1), Vec::new());
            groups[group_of[j]].push(j);
        }
        let group = |members: Vec<usize>| {
            let mut owners = vec![None; n];
            spread(&ties, &members, n, |k, member| owners[k].replace(member).is_none());
            Group { members, owners }
        };
        Some(Self(groups.into_iter().map(group).collect()))
    }

    /// On a large smooth problem, a descent that ran to its end has left nothing to find.
    pub fn may_help(&self, descent: &Descent, run: &Run, enough: f64) -> bool {
        let problem = descent.context.problem;
        descent.curves.len() <= SMALL
            || has_discrete_demand(problem)
            || descent.context.scale.share(run.nearby_promise, run.end.cost) > enough
    }

    /// Carries `run` on, until no move that it tries saves `enough` of the cost.
    pub fn improve(
        &self,
        descent: &Descent,
        run: &mut Run,
        sample: &Sample,
        enough: f64,
        found: &mut Found,
    ) -> Result<(), Error> {
        let mut trail = Vec::new();
        for step in 0..MAX_STEPS {
            trail.push(run.end.delivered.clone());
            let strides: Vec<_> = (run.end.delivered.iter().enumerate())
                .map(|(j, &delivered)| strides(&descent.curves, j, delivered))
                .collect();
            let slopes = self.slopes(descent, &run.end, &strides, sample, found)?;
            let model = |bend| Model { here: &run.end, strides: &strides, slopes: &slopes, bend };
            let tried = |bend| model(bend).better_plan(descent, sample, enough, found).transpose();
            let Some(mut there) = BENDS.into_iter().find_map(tried).transpose()? else {
                (run.promise, run.nearby_promise) = (0.0, 0.0);
                break;
            };
            if step >= CREEPING {
                // The last step may be a zigzag, which several together even out.
                for from in [&trail[step - CREEPING / 2], &trail[step]] {
                    there = follow(from, there, descent, sample, found)?;
                }
            }
            // If the steps run out, the last one stands for what is left.
            let fall = run.end.cost - there.cost;
            *run = Run { end: there, fall: run.fall + fall, promise: fall, nearby_promise: fall };
        }
        Ok(())
    }

    /// For each destination, the mean slope of the recourse over the stride down and the stride up.
    fn slopes(
        &self,
        descent: &Descent,
        here: &Point,
        strides: &[[f64; 2]],
        sample: &Sample,
        found: &mut Found,
    ) -> Result<Vec<[f64; 2]>, Error> {
        let levels = here.solved.plan.levels(descent.context.problem);
        let mut estimate = |levels: &[f64]| {
            found.samples += sample.size();
            descent.estimator.estimate(
                levels,
                sample,
                Request::default().controls(&descent.controls).destination_costs(),
            )
        };
        let (before, mut slopes) = (estimate(&levels)?, vec![[0.0; 2]; levels.len()]);
        for Group { members, owners } in &self.0 {
            for side in 0..2 {
                let mut moved = levels.clone();
                members.iter().for_each(|&j| moved[j] += strides[j][side]);
                let after = estimate(&moved)?;
                for (k, owner) in owners.iter().enumerate() {
                    if let Some(j) = owner.filter(|&j| strides[j][side] != 0.0) {
                        slopes[j][side] += (after.destination_costs()[k]
                            - before.destination_costs()[k])
                            / strides[j][side];
                    }
                }
            }
        }
        Ok(slopes)
    }
}

/// Doubles the move from the deliveries in `from` to `there`, for as long as the cost falls.
pub(super) fn follow(
    from: &[f64],
    mut there: Point,
    descent: &Descent,
    sample: &Sample,
    found: &mut Found,
) -> Result<Point, Error> {
    for _ in 0..MAX_TRIES {
        let targets: Vec<_> =
            there.delivered.iter().zip(from).map(|(to, from)| 2.0 * to - from).collect();
        let solved = descent.nearest(&targets, |_| 0.0, &there)?;
        found.inner_iterations += 1;
        if descent.cost(&solved, sample, found)? >= there.cost {
            break;
        }
        there = descent.evaluate(solved, sample, found)?;
    }
    Ok(there)
}

/// The cost within one stride of a plan, as if the destinations' moves added up.
struct Model<'a> {
    here: &'a Point,
    strides: &'a [[f64; 2]],
    slopes: &'a [[f64; 2]],
    bend: f64,
}

impl Model<'_> {
    /// The model's best plan, if it is really better. If not, half of the destinations that moved
    /// are held, which parts those that got in each other's way, and it tries again.
    fn better_plan(
        &self,
        descent: &Descent,
        sample: &Sample,
        enough: f64,
        found: &mut Found,
    ) -> Result<Option<Point>, Error> {
        let (here, problem) = (self.here, descent.context.problem);
        let mut rng = descent.context.rng(Purpose::Strides, found.inner_iterations);
        let kinks = fit::kinks(&descent.curves, &here.delivered)?;
        let mut curves: Vec<_> = kinks
            .iter()
            .enumerate()
            .map(|(j, kink)| self.curve(j, kink, &descent.curves[j], rng.random()))
            .collect();
        for _ in 0..MAX_TRIES {
            let solved = descent.solve(&curves, &here.solved)?;
            found.inner_iterations += 1;
            if descent.context.scale.share(here.promise(problem, &curves, &solved), here.cost)
                <= enough
            {
                break;
            }
            let delivered = solved.plan.delivered(problem);
            if descent
                .context
                .scale
                .share(here.cost - descent.cost(&solved, sample, found)?, here.cost)
                > 0.1 * enough
            {
                return descent.evaluate(solved, sample, found).map(Some);
            }
            let mut movers: Vec<_> =
                (0..curves.len()).filter(|&j| delivered[j] != here.delivered[j]).collect();
            for _ in 0..movers.len().div_ceil(2) {
                let j = movers.swap_remove(rng.random_range(0..movers.len()));
                curves[j] = curves[j].within((here.delivered[j], here.delivered[j]));
            }
        }
        Ok(None)
    }

    /// A curve must be convex, so where the cost is not, it offers the way up only if `goes_up`, and otherwise the way down.
    fn curve<'k>(&self, j: usize, kink: &'k Marginal, own: &Curve<'k>, goes_up: bool) -> Curve<'k> {
        let ([below, above], delivered) = (self.slopes[j], self.here.delivered[j]);
        let [down, up] = self.strides[j];
        let (tilt, bend, moves) = match below <= above {
            true => (0.5 * (below + above), 0.5 * self.bend * (above - below), [down, up]),
            false if goes_up => (above, 0.0, [0.0, up]),
            false => (below, 0.0, [down, 0.0]),
        };
        Curve { marginal: kink, on_hand: fit::base(own), short: bend, over: bend, tilt, ..*own }
            .within((delivered + moves[0], delivered + moves[1]))
    }
}
