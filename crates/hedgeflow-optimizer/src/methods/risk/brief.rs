//! All that the method knows of the driver, and what it hands back.

use hedgeflow_model::{Plan, Products, RiskAversion};
use hedgeflow_network::Unproved;

use crate::error::Error;
use crate::products::{ProductsOutcome, ProductsSolution};
use crate::proof::{Gap, GapKind, Scale};
use crate::search::{Context, Stop};

/// Finds the least expected cost, from any plans to start near, and to within a gap if its method takes one.
pub(crate) type Oracle<'a> =
    &'a (dyn Fn(&Products, &[Plan], f64) -> Result<ProductsOutcome, Error> + Sync);

/// Hears of each step, with the objective and any gap, and says when to stop.
pub(crate) type Watch<'a> = &'a (dyn Fn(f64, Option<Gap>) -> Option<Stop> + Sync);

pub(crate) struct Brief<'a> {
    pub products: &'a Products,
    pub aversion: RiskAversion,
    pub clock: &'a Context<'a>,
    pub scale: Scale,
    /// The gap at which the plans are solved.
    pub tolerance: f64,
    /// Plans that were good for a nearby weight, or none.
    pub start: &'a [Plan],
    /// The answer for a weight of 0, where the oracle's brisk search might miss it.
    pub neutral: Option<&'a ProductsSolution>,
    pub oracle: Oracle<'a>,
    pub watch: Watch<'a>,
}

impl Brief<'_> {
    pub fn has_packs(&self) -> bool {
        self.products.products().iter().any(|own| own.problem.pack().is_some())
    }

    /// This share of an objective, in money. It tells when to stop, and claims nothing.
    pub fn money(&self, share: f64, objective: f64) -> f64 {
        share / self.scale.share(1.0, objective)
    }
}

/// What is known of the best objective.
#[derive(Clone, Copy)]
pub(crate) struct Floors {
    /// No plans at all have a lower one; −∞ if nothing bounds it.
    pub global: f64,
    /// Nor does the search find any nearby. It is the same where the problem is convex.
    pub nearby: f64,
}

impl Floors {
    pub const NONE: Self = Self { global: f64::NEG_INFINITY, nearby: f64::NEG_INFINITY };

    pub fn higher(self, other: Self) -> Self {
        Self { global: self.global.max(other.global), nearby: self.nearby.max(other.nearby) }
    }

    pub fn lower(self, other: Self) -> Self {
        Self { global: self.global.min(other.global), nearby: self.nearby.min(other.nearby) }
    }
}

/// The plans that the method ends with.
pub(crate) struct Averse {
    pub plans: Vec<Plan>,
    /// The solve for an expected cost whose prices stand for those of the objective.
    pub priced: ProductsSolution,
    /// They are proved.
    pub floors: Floors,
    /// How much lower than these plans' objective that of any other may be, and of any nearby, by samples.
    pub sampled_slacks: Option<[f64; 2]>,
    pub stop: Option<Stop>,
    pub unproved: Option<Unproved>,
    pub solves: usize,
    pub samples: usize,
}

impl Averse {
    /// The plans for a weight of 0. No CVaR is below the mean, so what bounds their cost bounds the objective.
    pub fn of_neutral(neutral: ProductsSolution, clock: &Context) -> Self {
        let proved = neutral.lower_bound().filter(|bound| bound.kind == GapKind::Proved);
        let floor = proved.map_or(f64::NEG_INFINITY, |bound| bound.value);
        Self {
            plans: neutral.evaluation().plans(),
            floors: Floors { global: floor, nearby: floor },
            sampled_slacks: None,
            stop: neutral.unproved().map(|_| Stop::Unproved).or(clock.stop()),
            unproved: neutral.unproved(),
            solves: 1,
            samples: neutral.samples(),
            // Its prices are those of the expected cost.
            priced: ProductsSolution { prices: Vec::new(), limit_prices: None, ..neutral },
        }
    }
}
