//! A local search on the measured cost of one stride up, and one down, at each destination.
//!
//! A slope at one point says too little about a whole pack when counts are small, and nothing about the jump
//! at the next value of a discrete demand.

use std::collections::{HashSet, VecDeque};

use hedgeflow_model::{Coupling, Demand, Distribution, Marginal, Request, Sample};
use rand::RngExt;

use super::setup::{Run, Setup};
use crate::error::{Error, numerical};
use crate::lowering::{Curve, Solved, is_network};
use crate::search::{Found, Purpose};

/// The slope of continuous demand serves for a pack up to this share of its sd.
const SMALL_PACK: f64 = 0.1;
/// Up to this many destinations, each is measured with no other moving that it is tied to at all.
const SMALL: usize = 32;
/// Otherwise those measured together are more than this many ties apart.
const APART: usize = 3;
/// With more destinations than this so near to one, measuring would take too long.
const MAX_NEAR: usize = 128;
/// Positive ties put kinks between the values of a demand, so in fractions a stride of this many widths is tried too.
const SHORT_STRIDE: f64 = 0.03;
const MAX_STEPS: usize = 200;
/// The plans tried on one measurement, before it is given up.
const MAX_TRIES: usize = 24;
/// A move must save this share of what is enough, so that all those passed over stay well within that.
const WORTHWHILE: f64 = 0.02;

/// Destinations that are measured in one go.
struct Group {
    members: Vec<usize>,
    /// For each destination, the nearest member, which answers for the change in its cost.
    owners: Vec<Option<usize>>,
}

/// A move of one destination's level, and the mean slope of the recourse over it.
#[derive(Clone, Copy, Default)]
struct Stride {
    length: f64,
    slope: f64,
}

pub(super) struct Strides(Vec<Group>);

/// Each destination within `reach` ties of `starts`, nearest first, with the start that it is nearest to.
fn spread(setup: &Setup, starts: &[usize], reach: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut seen: HashSet<usize> = starts.iter().copied().collect();
    let mut queue: VecDeque<_> = starts.iter().map(|&j| (j, j, 0)).collect();
    std::iter::from_fn(move || {
        let (j, start, distance) = queue.pop_front()?;
        let tied = setup.ties.iter().flat_map(|side| side.rows[j].iter().chain(&side.columns[j]));
        let next = tied.filter(|&&(k, _)| distance < reach && seen.insert(k));
        queue.extend(next.map(|&(k, _)| (k, start, distance + 1)));
        Some((j, start))
    })
}

/// The move to one `side`: a pack, or in fractions the way to the next value of a discrete demand.
fn length(curve: &Curve, delivered: f64, side: f64) -> f64 {
    if curve.pack.is_some() || curve.marginal.is_continuous() {
        return side * curve.pack.unwrap_or(0.0);
    }
    let passed = curve.marginal.cdf(curve.nudged(delivered, side));
    let next = curve.marginal.quantile((passed + side * 1e-12).clamp(1e-13, 1.0 - 1e-13));
    // Past the last value, a neighbour's action can still make a move worth its while.
    let stride = next - curve.on_hand - delivered;
    if side * stride > 1e-6 * curve.width() { stride } else { side * curve.width() }
}

impl Strides {
    /// `None` where slopes say enough, or measuring would take too long.
    pub fn new(setup: &Setup) -> Option<Self> {
        let (problem, n) = (setup.context.problem, setup.curves.len());
        let is_smooth = |own: &Marginal| {
            own.is_continuous() && problem.pack().is_none_or(|pack| pack <= SMALL_PACK * own.sd())
        };
        let is_searched = problem.pack().is_some() || problem.coupling() == Coupling::Jumps;
        if !is_searched
            || !is_network(problem)
            || setup.ties.is_empty()
            || problem.marginals().iter().all(is_smooth)
        {
            return None;
        }
        let (mut group_of, mut groups) = (vec![usize::MAX; n], Vec::<Vec<usize>>::new());
        for j in 0..n {
            let near = spread(setup, &[j], if n <= SMALL { n } else { APART })
                .take(MAX_NEAR + 1)
                .map(|(k, _)| group_of[k])
                .collect();
            let taken: Vec<_> = Some(near).filter(|near: &Vec<_>| near.len() <= MAX_NEAR)?;
            group_of[j] = (0..).find(|group| !taken.contains(group))?;
            groups.resize(groups.len().max(group_of[j] + 1), Vec::new());
            groups[group_of[j]].push(j);
        }
        let group = |members: Vec<usize>| {
            let mut owners = vec![None; n];
            spread(setup, &members, n).for_each(|(k, member)| owners[k] = Some(member));
            Group { members, owners }
        };
        Some(Self(groups.into_iter().map(group).collect()))
    }

    /// Carries `run` on until no move that it tries is worthwhile. Each better plan goes into `found`.
    pub fn carry_on(
        &self,
        setup: &Setup,
        mut run: Run,
        sample: &Sample,
        enough: f64,
        mut found: Option<&mut Found>,
    ) -> Result<Run, Error> {
        let has_positive_tie =
            setup.ties.iter().flat_map(|side| &side.rows).flatten().any(|entry| entry.1 < 0.0);
        let has_kinks = has_positive_tie && setup.context.problem.pack().is_none();
        for step in 0..MAX_STEPS {
            let attempt = |longest: f64| {
                let strides = self.measure(setup, &run.plan, sample, longest)?;
                better_plan(setup, &run, &strides, sample, (enough, step))
            };
            let mut lengths = [f64::INFINITY].into_iter().chain(has_kinks.then_some(SHORT_STRIDE));
            let Some((plan, cost)) =
                lengths.find_map(|longest| attempt(longest).transpose()).transpose()?
            else {
                return Ok(Run { floor: run.cost, ..run });
            };
            // If the steps run out, as many again like the last stand for what is left.
            run = Run { plan, cost, floor: cost - MAX_STEPS as f64 * (run.cost - cost), ..run };
            if let Some(found) = found.as_deref_mut() {
                run.plan.record(cost, found);
            }
        }
        Ok(run)
    }

    /// For each destination, the stride down and the stride up, of at most `longest` widths.
    fn measure(
        &self,
        setup: &Setup,
        here: &Solved,
        sample: &Sample,
        longest: f64,
    ) -> Result<Vec<[Stride; 2]>, Error> {
        let levels = here.plan.levels(setup.context.problem);
        let both = |(j, curve): (usize, &Curve)| {
            let most = longest * setup.widths[j];
            let length = |side| length(curve, levels[j] - curve.on_hand, side).clamp(-most, most);
            [-1.0, 1.0].map(|side| Stride { length: length(side), slope: 0.0 })
        };
        let mut strides: Vec<_> = setup.curves.iter().enumerate().map(both).collect();
        let estimate =
            |levels: &[f64]| setup.estimate(levels, sample, Request::default().destination_costs());
        let before = estimate(&levels)?;
        for (Group { members, owners }, side) in self.0.iter().flat_map(|own| [(own, 0), (own, 1)])
        {
            let mut moved = levels.clone();
            members.iter().for_each(|&j| moved[j] += strides[j][side].length);
            let after = estimate(&moved)?;
            let costs = after.destination_costs().iter().zip(before.destination_costs());
            for (owner, (after, before)) in owners.iter().zip(costs) {
                if let Some(stride) =
                    owner.map(|j| &mut strides[j][side]).filter(|own| own.length != 0.0)
                {
                    stride.slope += (after - before) / stride.length;
                }
            }
        }
        Ok(strides)
    }
}

/// The best set of strides if their costs added up, and its true cost, if that is a worthwhile saving. If it is
/// not, half of those that moved are held, which parts any that got in each other's way.
fn better_plan(
    setup: &Setup,
    here: &Run,
    strides: &[[Stride; 2]],
    sample: &Sample,
    (enough, step): (f64, usize),
) -> Result<Option<(Solved, f64)>, Error> {
    let (problem, mut rng) = (setup.context.problem, setup.context.rng(Purpose::Starts, step));
    let (delivered, mut curves) = (here.plan.plan.delivered(problem), Vec::new());
    let is_worthwhile = |saving: f64| setup.share(saving, here.cost) > WORTHWHILE * enough;
    // A known demand at the present level gives each curve its one kink.
    let known = |level: &f64| Marginal::new(&Demand::Fixed(level.max(0.0))).map_err(numerical);
    let kinks = here.plan.plan.levels(problem).iter().map(known).collect::<Result<Vec<_>, _>>()?;
    for _ in 0..MAX_TRIES {
        if curves.is_empty() {
            let curve = |j: usize| {
                let [down, up] = strides[j];
                // A curve must be convex, so where the cost is not, it offers one way or the other.
                let [down, up] = match down.slope <= up.slope {
                    true => [down, up],
                    false if rng.random() => [Stride { length: 0.0, ..up }, up],
                    false => [down, Stride { length: 0.0, ..down }],
                };
                Curve { marginal: &kinks[j], short: -down.slope, over: up.slope, ..setup.curves[j] }
                    .within((delivered[j] + down.length, delivered[j] + up.length))
            };
            curves = (0..strides.len()).map(curve).collect();
        }
        let solved = setup.solve(&curves, &here.plan)?;
        if !is_worthwhile(here.plan.cost(problem, &curves) - solved.cost(problem, &curves)) {
            curves.clear();
            continue;
        }
        let cost = setup.cost(&solved, sample)?;
        if is_worthwhile(here.cost - cost) {
            return Ok(Some((solved, cost)));
        }
        let moved = solved.plan.delivered(problem);
        let mut movers: Vec<_> = (0..moved.len()).filter(|&j| moved[j] != delivered[j]).collect();
        for _ in 0..movers.len().div_ceil(2) {
            let j = movers.swap_remove(rng.random_range(0..movers.len()));
            curves[j] = curves[j].within((delivered[j], delivered[j]));
        }
    }
    Ok(None)
}
