//! One step of the method of multipliers, in every scenario.
//!
//! In the terms of [`Ties`], a side's LP and its multipliers are
//!
//! ```text
//! min p · y  with  y ≥ 0  and  y ≥ e + T y;        0 ≤ π ≤ p + Tᵀπ
//! ```
//!
//! With its neighbours' `y` and `π` held, a destination is a plain newsvendor. Its unmet need is
//! `h = e + T y` and its price is `c = p + Tᵀπ`, and at a penalty `ρ` its step is
//!
//! ```text
//! y ← max(0, h + (π − c) / ρ),     π ← π + ρ h, kept between 0 and c
//! ```
//!
//! A price below 0 says that acting pays for the neighbours' sake alone. The LP then acts beyond its need, and
//! such a *helper* also gets a penalty on a change of `y`, or that would have no end. The LCP does
//! not act so: it keeps `y = h⁺`, and its multiplier is `c` wherever `h > 0`.
//!
//! Sums run in a fixed order, so the result is the same on any processor and any number of threads.

use hedgeflow_model::{PACK, Pack, Response};

use crate::lowering::Ties;
use crate::parallel::{self, vectorised};

/// A sample is cut into at most this many tasks, each of at least this many demands.
const TASKS: (usize, usize) = (8, 1 << 14);

/// Which second stage the multipliers follow.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Model {
    /// The convex model.
    Lp,
    /// The true one, which has no jumps but may not be convex.
    Lcp,
}

/// A pack from a formula for slot `k`. Only inlined code gains from the wider vectors, so this is no function.
macro_rules! slots {
    ($k:ident => $value:expr) => {{
        let mut pack = [0.0; hedgeflow_model::PACK];
        #[allow(clippy::needless_range_loop, reason = "the formula reads other packs")]
        for $k in 0..hedgeflow_model::PACK {
            pack[$k] = $value;
        }
        pack
    }};
}
pub(super) use slots;

impl Model {
    /// The multipliers that a step starts from. In the LCP whoever acts pays its whole price, as that is now. Prices
    /// pass through 0 there, and the old multiplier would turn each change into a swing of the action.
    #[inline(always)]
    fn carried(self, c: &Pack, y: &Pack, pi: &Pack) -> Pack {
        if self == Self::Lp { *pi } else { slots!(k => if y[k] > 0.0 { c[k] } else { pi[k] }) }
    }
}

/// `f64::min` and `f64::max`, in forms that vectorise.
#[inline(always)]
pub(super) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn positive(value: f64) -> f64 {
    if value > 0.0 { value } else { 0.0 }
}

/// `start + Σ factor · values[j]`, over `(j, factor)` terms.
#[inline(always)]
pub(super) fn combine(start: Pack, terms: &[(usize, f64)], values: &[Pack]) -> Pack {
    let mut sum = start;
    for &(j, factor) in terms {
        let value = &values[j];
        sum = slots!(k => sum[k] + factor * value[k]);
    }
    sum
}

/// A sum over scenarios, kept in a few parts so that it vectorises.
#[derive(Clone, Copy, Default)]
pub(super) struct Sum([f64; PACK / 2]);

impl Sum {
    fn total(self) -> f64 {
        self.0.iter().sum()
    }

    #[inline(always)]
    pub fn add(&mut self, terms: Pack) {
        for k in 0..PACK / 2 {
            self.0[k] += terms[k] + terms[k + PACK / 2];
        }
    }
}

/// [`PACK`] scenarios, with `y` and `π` for each side and destination.
pub(super) struct Block {
    pub weights: Pack,
    pub demand: Vec<Pack>,
    pub actions: [Vec<Pack>; 2],
    pub multipliers: [Vec<Pack>; 2],
    /// The means of both since the last restart, if any were noted.
    pub means: Vec<Pack>,
}

impl Block {
    /// Starts from the LCP's solution and its adjoint, with the destinations in `order`.
    pub fn new(response: Response, ties: &[Ties], order: &[usize]) -> Self {
        let arranged = |packs: &[Pack], factor: &dyn Fn(usize) -> f64| {
            order
                .iter()
                .map(|&j| (j, factor(j)))
                .map(|(j, by)| slots!(k => by * packs[j][k]))
                .collect()
        };
        Self {
            weights: response.weights,
            demand: arranged(&response.demand, &|_| 1.0),
            actions: [0, 1]
                .map(|side| arranged(&response.actions[side], &|j| ties[side].diagonal[j])),
            multipliers: [0, 1].map(|side| arranged(&response.slopes[side], &|_| -1.0)),
            means: Vec::new(),
        }
    }

    /// Gives the present actions and multipliers this `share` of their means.
    pub fn note(&mut self, share: f64) {
        self.means.resize(4 * self.demand.len(), [0.0; PACK]);
        let present = self.actions.iter().chain(&self.multipliers);
        for (means, present) in self.means.chunks_mut(self.demand.len()).zip(present) {
            let pairs = means.as_flattened_mut().iter_mut().zip(present.as_flattened());
            pairs.for_each(|(mean, value)| *mean += share * (value - *mean));
        }
    }

    /// Goes on from the means.
    pub fn restart(&mut self) {
        let present = self.actions.iter_mut().chain(&mut self.multipliers);
        present
            .zip(self.means.chunks(self.demand.len()))
            .for_each(|(own, means)| own.copy_from_slice(means));
    }

    /// Steps one side from its `needs` and `prices`, and adds to `Σ ρ Δy²` and `Σ Δπ² / ρ`.
    #[inline(always)]
    fn update(
        &mut self,
        (side, ties): (usize, &Ties),
        model: Model,
        paces: &[[Pace; 2]],
        [needs, prices]: [&[Pack]; 2],
        moves: &mut [Sum; 2],
    ) {
        let (w, actions, multipliers) =
            (self.weights, &mut self.actions[side], &mut self.multipliers[side]);
        for (j, pace) in paces.iter().map(|both| both[side]).enumerate() {
            let (h, c, y, pi) = (needs[j], prices[j], actions[j], multipliers[j]);
            let (next, inverse) =
                (pace.multiplier(model, &[h, c], &y, &pi, 0.0), 1.0 / pace.penalty);
            moves[1].add(slots!(k => w[k] * inverse * (next[k] - pi[k]) * (next[k] - pi[k])));
            multipliers[j] = next;
            if pace.inertia == 0.0 {
                let pi = model.carried(&c, &y, &pi);
                let next =
                    slots!(k => positive(h[k] + (positive(pi[k]) - positive(c[k])) * inverse));
                moves[0]
                    .add(slots!(k => w[k] * pace.penalty * (next[k] - y[k]) * (next[k] - y[k])));
                actions[j] = next;
            }
        }
        // A helper answers the new multipliers. On the old ones the two would swing ever wider.
        for (j, pace) in
            paces.iter().map(|both| both[side]).enumerate().filter(|own| own.1.inertia > 0.0)
        {
            let (c, y) =
                (combine([ties.prices[j]; PACK], &ties.columns[j], multipliers), actions[j]);
            let length = 1.0 / (pace.inertia * pace.penalty);
            actions[j] = slots!(k => positive(y[k] - length * (c[k] - multipliers[j][k])));
            moves[0].add(
                slots!(k => w[k] * pace.penalty * (actions[j][k] - y[k]) * (actions[j][k] - y[k])),
            );
        }
    }

    /// `h` and `c` at one destination.
    #[inline(always)]
    pub fn need_and_price(&self, side: usize, ties: &Ties, j: usize, level: f64) -> [Pack; 2] {
        let demand = &self.demand[j];
        [
            combine(
                slots!(k => ties.sign * (demand[k] - level)),
                &ties.rows[j],
                &self.actions[side],
            ),
            combine([ties.prices[j]; PACK], &ties.columns[j], &self.multipliers[side]),
        ]
    }
}

/// Goes through the blocks on all cores. Returns the `N` sums that `add` keeps for each destination, and the totals
/// of the two that it returns. It also gets two spare packs for each destination.
pub(super) fn sum_over<const N: usize>(
    blocks: &mut [Block],
    add: impl Fn(&mut Block, &mut [[Sum; N]], [&mut [Pack]; 2]) -> [Sum; 2] + Sync,
) -> (Vec<[f64; N]>, [f64; 2]) {
    let n = blocks[0].demand.len();
    let length = blocks.len().div_ceil(TASKS.0).max(TASKS.1.div_ceil(PACK * n));
    let task = |blocks: &mut [Block]| {
        let (mut sums, mut spare) = (vec![[Sum::default(); N]; n], vec![[0.0; PACK]; 2 * n]);
        let ((one, other), mut totals) = (spare.split_at_mut(n), [0.0; 2]);
        for block in blocks {
            let more = vectorised(
                #[inline(always)]
                || add(block, &mut sums, [one, other]),
            );
            totals = [0, 1].map(|at| totals[at] + more[at].total());
        }
        (sums.iter().map(|own| own.map(Sum::total)).collect::<Vec<_>>(), totals)
    };
    let parts = parallel::map(blocks.chunks_mut(length), task);
    let own = |j: usize| std::array::from_fn(|at| parts.iter().map(|part| part.0[j][at]).sum());
    ((0..n).map(own).collect(), [0, 1].map(|at| parts.iter().map(|part| part.1[at]).sum()))
}

/// How one side of one destination steps.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub penalty: f64,
    /// For a helper, the penalty on a change of its action, as a share of that one. Otherwise 0.
    pub inertia: f64,
}

impl Pace {
    /// The next multiplier, if the need were `shift` less.
    #[inline(always)]
    fn multiplier(self, model: Model, [h, c]: &[Pack; 2], y: &Pack, pi: &Pack, shift: f64) -> Pack {
        let (rho, pi) = (self.penalty, model.carried(c, y, pi));
        let raised = slots!(k => pi[k] + rho * (h[k] - shift));
        match model {
            Model::Lp if self.inertia > 0.0 => slots!(k => {
                let held = (self.inertia * (raised[k] - rho * y[k]) + c[k]) * (1.0 / (1.0 + self.inertia));
                positive(smaller(raised[k], held))
            }),
            Model::Lp => slots!(k => positive(smaller(raised[k], c[k]))),
            Model::Lcp => {
                slots!(k => smaller(positive(raised[k]), if h[k] > shift { c[k] } else { positive(c[k]) }))
            }
        }
    }
}

/// Where a sweep takes each destination's slope, in reaches from its level.
pub(super) const POINTS: [f64; 7] = [-1.0, -0.18, -0.03, 0.0, 0.03, 0.18, 1.0];

/// What a sweep finds.
#[derive(Default)]
pub(super) struct Swept {
    /// Of the augmented Lagrangian, at each destination's [`POINTS`].
    pub slopes: Vec<[f64; POINTS.len()]>,
    /// The recourse cost as `c · h⁺ − π · T y`, which is right to first order in the errors of `y` and `π`.
    pub cost: f64,
    /// `Σ ρ Δy²` and `Σ Δπ² / ρ`
    pub moves: [f64; 2],
}

/// Steps the actions and multipliers at `levels`, and measures the curves for the next step.
pub(super) fn sweep(
    blocks: &mut [Block],
    model: Model,
    (ties, paces): (&[Ties], &[[Pace; 2]]),
    (levels, reaches): (&[f64], &[f64]),
) -> Swept {
    const COST: usize = POINTS.len();
    let (sums, moves) = sum_over::<{ COST + 1 }>(
        blocks,
        #[inline(always)]
        |block, sums, [needs, prices]| {
            let (w, mut moves) = (block.weights, [Sum::default(); 2]);
            for (side, ties) in ties.iter().enumerate() {
                for j in 0..levels.len() {
                    [needs[j], prices[j]] = block.need_and_price(side, ties, j, levels[j]);
                }
                block.update((side, ties), model, paces, [needs, prices], &mut moves);
            }
            for (j, sums) in sums.iter_mut().enumerate() {
                for (side, ties) in ties.iter().enumerate() {
                    let state @ [h, c] = block.need_and_price(side, ties, j, levels[j]);
                    let (y, pi) = (&block.actions[side][j], &block.multipliers[side][j]);
                    let signed = slots!(k => -ties.sign * w[k]);
                    for at in 0..POINTS.len() {
                        let shift = ties.sign * POINTS[at] * reaches[j];
                        let next = paces[j][side].multiplier(model, &state, y, pi, shift);
                        sums[at].add(slots!(k => signed[k] * next[k]));
                    }
                    let tied = slots!(k => h[k] - ties.sign * (block.demand[j][k] - levels[j]));
                    sums[COST].add(slots!(k => w[k] * (c[k] * positive(h[k]) - pi[k] * tied[k])));
                }
            }
            moves
        },
    );
    // Where a curve bends down, its slope is held level outwards from the middle. It then promises no false gain.
    let convex = |own: &[f64; COST + 1]| {
        std::array::from_fn(|at| match at < COST / 2 {
            true => own[at..=COST / 2].iter().copied().fold(f64::INFINITY, f64::min),
            false => own[COST / 2..=at].iter().copied().fold(f64::NEG_INFINITY, f64::max),
        })
    };
    let slopes = sums.iter().map(convex).collect();
    Swept { slopes, cost: sums.iter().map(|own| own[COST]).sum(), moves }
}
