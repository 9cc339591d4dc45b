//! The main loop: rounds of pivots on ever finer pieces, with the true curves between them.

use super::balance::Levels;
use super::basis::{Basis, Halt};
use crate::problem::PRICE_ROUNDING;

/// The first round's pieces are this many times as wide as the error of the guess.
const FIRST_WIDTH: f64 = 2.0;
/// Each round's pieces are this many times narrower than the last's.
const NARROWING: f64 = 8.0;
/// Stand-ins that still carry flow are made dearer by this many times as much as the last time.
const RAISING: f64 = 4.0;
/// A round whose raises take more pivots than this, and this many for each node, has pieces far too
/// narrow. It starts again on wider ones, at most this often.
const PATIENCE: (usize, usize) = (500, 1);
const MAX_RESTARTS: usize = 10;
/// So has one that takes this many pivots on nodes whose price has strayed.
const MAX_STRAYS: usize = 300;
/// The wider pieces are this share of the way that prices went.
const WIDTH_PER_WAY: f64 = 0.1;
/// The short list no longer holds the arcs that matter when this share of a raise exceeds its reach.
const FELT: f64 = 0.25;
/// After pivots on this share of the nodes, the short list is made afresh.
const STALE: f64 = 0.3;
/// Once stand-ins cost this many typical prices, it is time to ask whether any plan exists.
const SUSPECT: f64 = 1e3;
/// Pieces narrower than this share of a typical price are so near to exact that pools would only spoil them.
const FINE: f64 = 1e-9;
/// Rounds on the narrowest pieces end when no price moves by more than this many blurs, or after this many.
const SETTLED: f64 = 1e3;
const MAX_FINEST: usize = 12;
/// A cost beside which no other counts.
const OVERWHELMING: f64 = 1e100;

/// Prices at which the limits are worth less than they require, and a node that is out of balance.
pub(crate) struct Clash {
    pub prices: Vec<f64>,
    pub node: usize,
}

pub(super) struct Rounds<'a, 'b> {
    basis: &'b mut Basis<'a>,
    interrupt: &'b dyn Fn() -> bool,
    /// No pull below this counts.
    rounding: f64,
    /// The pivots at the last scan.
    scanned_at: Option<usize>,
    restarts: usize,
    is_known_feasible: bool,
}

impl<'a, 'b> Rounds<'a, 'b> {
    pub fn new(basis: &'b mut Basis<'a>, interrupt: &'b dyn Fn() -> bool) -> Self {
        let rounding = PRICE_ROUNDING * basis.market.scale;
        Self { basis, interrupt, rounding, scanned_at: None, restarts: 0, is_known_feasible: false }
    }

    /// Leaves the basis optimal, unless there is no plan.
    pub fn run(&mut self) -> Result<Option<Clash>, Halt> {
        let (mut width, mut finest) = (FIRST_WIDTH * self.basis.width, 0);
        loop {
            if (self.interrupt)() {
                return Err(Halt::Interrupted);
            }
            let unbalanced = self.balance();
            self.basis.width = width;
            if !self.has_pull(unbalanced.is_empty()) && unbalanced.is_empty() {
                return Ok(None);
            }
            self.basis.lay_steps(width > FINE * self.basis.market.scale);
            self.basis.strays_left =
                if self.restarts < MAX_RESTARTS { MAX_STRAYS } else { usize::MAX };
            match self.pivot(unbalanced) {
                Err(Halt::TooNarrow(way)) => {
                    self.restarts += 1;
                    (width, self.scanned_at) = (width.max(WIDTH_PER_WAY * way), None);
                }
                Ok(None) if width > self.rounding => width = (width / NARROWING).max(self.rounding),
                // A curve too steep or rough to balance exactly: its pieces must do.
                Ok(None)
                    if finest == MAX_FINEST
                        || self.basis.largest_move() <= SETTLED && !self.scan() =>
                {
                    self.basis.balance(Levels::Kept);
                    return Ok(None);
                }
                Ok(None) => finest += 1,
                end => return end,
            }
        }
    }

    /// Trees that are cut apart get one more chance to balance by themselves.
    fn balance(&mut self) -> Vec<u32> {
        let unbalanced = self.basis.balance(Levels::Balanced);
        if unbalanced.is_empty() { unbalanced } else { self.basis.balance(Levels::Balanced) }
    }

    /// Only a scan of all arcs can tell that none pulls, which is worth knowing if all else is right.
    fn has_pull(&mut self, is_balanced: bool) -> bool {
        let most = (STALE * self.basis.market.ranges.len() as f64) as usize;
        if self.scanned_at.is_none_or(|then| self.basis.pivots > then + most) {
            return self.scan();
        }
        self.basis.pulls(self.rounding) || is_balanced && self.scan()
    }

    fn scan(&mut self) -> bool {
        self.scanned_at = Some(self.basis.pivots);
        self.basis.scan(self.rounding)
    }

    /// Pivots, and makes the stand-ins ever dearer until they carry nothing, unless there is no plan.
    fn pivot(&mut self, mut unbalanced: Vec<u32>) -> Result<Option<Clash>, Halt> {
        let (market, width) = (self.basis.market, self.basis.width);
        let patience = PATIENCE.0 + PATIENCE.1 * market.ranges.len();
        let (mut rise, mut first_pivots) = (width, None);
        loop {
            self.basis.raise(&unbalanced, rise);
            if first_pivots.is_some() && rise * FELT > self.basis.list.reach.min(market.scale) {
                self.scan();
            }
            self.basis.optimise(self.rounding, self.interrupt)?;
            unbalanced = self.basis.unbalanced();
            if unbalanced.is_empty() {
                return Ok(None);
            } else if self.basis.pivots > *first_pivots.get_or_insert(self.basis.pivots) + patience
                && self.restarts < MAX_RESTARTS
            {
                return Err(Halt::TooNarrow(rise));
            } else if rise > OVERWHELMING {
                return Err(Halt::Stuck);
            } else if rise > SUSPECT * market.scale
                && !std::mem::replace(&mut self.is_known_feasible, true)
                && let Some(clash) = repair(&mut self.basis.clone())?
            {
                return Ok(Some(clash));
            }
            rise *= RAISING;
        }
    }
}

/// Looks for any flows that keep to the limits, by making stand-ins so dear that no other cost counts.
pub(super) fn repair(basis: &mut Basis) -> Result<Option<Clash>, Halt> {
    /// Such prices are whole multiples of that cost, times gains, and round by far less than this share.
    const TOLERANCE: f64 = 1e-9 * OVERWHELMING;
    let unbalanced = basis.balance(Levels::Kept);
    basis.width = f64::INFINITY;
    basis.lay_steps(false);
    basis.raise(&unbalanced, OVERWHELMING);
    basis.pulls(TOLERANCE);
    loop {
        basis.optimise(TOLERANCE, &|| false)?;
        let Some(&node) = basis.unbalanced().first() else {
            basis.balance(Levels::Kept);
            return Ok(None);
        };
        if !basis.scan(TOLERANCE) {
            let prices = (0..basis.forest.ground)
                .map(|node| basis.forest.price(node) / OVERWHELMING)
                .collect();
            return Ok(Some(Clash { prices, node: node as usize }));
        }
    }
}
