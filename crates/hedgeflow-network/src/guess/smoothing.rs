//! How the smoothing `τ` falls from stage to stage.
//!
//! It is measured against the *spacing* of a destination's cheapest lanes: about one destination in
//! `spacing / τ` is split between lanes by the smoothing alone.

use crate::problem::{ConvexCost, Market, median};

/// Each stage divides the smoothing by this.
pub(super) const SHRINK: f64 = 4.0;
/// After this many stages, `τ` has fallen to the rounding of a price.
const MAX_STAGES: usize = 22;
/// Up to this many sources the first `τ` is the spacing. It grows as the root of their number, like
/// the distance across a map of them, but stays within this share of a typical price.
const FEW_SOURCES: f64 = 64.0;
const WIDEST: f64 = 0.5;
/// The last `τ` splits this many destinations for each source, and at most this share of them all.
const SPLITS_PER_SOURCE: f64 = 0.05;
const SPLIT_SHARE: f64 = 0.01;
/// The exact phase pays for each split in proportion to the destinations. So once their fourth root
/// passes this, the last `τ` falls with it.
const LARGE_ROOT: f64 = 6.0;
/// Below this share of the spacing, lanes that stay in use tie in cost.
const TIES_SHOW: f64 = 0.05;
/// How many destinations show the spacing.
const SAMPLED: usize = 32;
/// The spacing, as a share of a typical price: if no lanes differ, and at least and at most.
const DEFAULT_SPACING: f64 = 0.1;
const SPACINGS: (f64, f64) = (1e-4, 10.0);

pub(super) struct Smoothing {
    pub tau: f64,
    pub last_tau: f64,
    pub spacing: f64,
    sources: usize,
    stage: usize,
    /// The extra lanes in use at the stage before.
    extra_lanes: usize,
}

impl Smoothing {
    /// A whole number of stages above the last. Prices that are already near skip two.
    pub fn first<C: ConvexCost>(market: &Market<C>, is_near: bool) -> Self {
        let (sources, spacing) = (market.sources.len(), spacing(market));
        let (m, n) = (sources as f64, market.destinations.len() as f64);
        let wanted = if is_near {
            spacing / SHRINK.powi(2)
        } else {
            (spacing * (m / FEW_SOURCES).sqrt().max(1.0)).min(WIDEST * market.scale.max(spacing))
        };
        let last_tau = spacing
            * (SPLITS_PER_SOURCE * m / n).min(SPLIT_SHARE)
            * (LARGE_ROOT / n.powf(0.25)).min(1.0);
        let tau = last_tau * SHRINK.powf((wanted / last_tau).log(SHRINK).round());
        Self { tau, last_tau, spacing, sources, stage: 0, extra_lanes: usize::MAX }
    }

    pub fn next(&mut self) {
        self.tau /= SHRINK;
        self.stage += 1;
    }

    /// Goes back two stages.
    pub fn retreat(&mut self) {
        self.tau *= SHRINK.powi(2);
    }

    pub fn is_last(&self) -> bool {
        self.tau <= SHRINK.sqrt() * self.last_tau || self.stage == MAX_STAGES
    }

    /// Takes this stage's count of extra lanes, and says whether it has fallen by less than 1%.
    /// Costs then tie, and less smoothing would not thin out the lanes in use.
    pub fn meets_ties(&mut self, extra_lanes: usize) -> bool {
        let before = std::mem::replace(&mut self.extra_lanes, extra_lanes);
        exceeds_a_forest(extra_lanes, self.sources)
            && extra_lanes + extra_lanes / 100 >= before
            && self.tau < TIES_SHOW * self.spacing
    }
}

/// Beyond one for each destination, a forest has fewer lanes than sources. Twice that is clearly none.
pub(super) fn exceeds_a_forest(extra_lanes: usize, sources: usize) -> bool {
    extra_lanes > 2 * sources
}

/// How much dearer than its cheapest lane a destination's next few typically are.
fn spacing<C: ConvexCost>(market: &Market<C>) -> f64 {
    let n = market.destinations.len();
    let gap = |j: usize| {
        let costs = &market.lanes.costs[market.lanes.of(j)];
        let above = |floor: f64| {
            costs.iter().copied().filter(|&cost| cost > floor).fold(f64::INFINITY, f64::min)
        };
        let best = above(f64::NEG_INFINITY);
        let second = above(best);
        Some(above(second)).filter(|third| third.is_finite()).unwrap_or(second) - best
    };
    median((0..n).step_by(n / SAMPLED + 1).map(gap))
        .unwrap_or(DEFAULT_SPACING * market.scale)
        .clamp(SPACINGS.0 * market.scale, SPACINGS.1 * market.scale)
}
