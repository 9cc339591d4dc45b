//! The best plans for a range of weights on the CVaR: what more on average buys in the worst outcomes.

use hedgeflow_model::sorting::sort_by;
use hedgeflow_model::{Plan, Products, RiskAversion};

use crate::driver::{solve_averse, solve_products_in};
use crate::error::{Error, numerical};
use crate::objective::{self, TailCost};
use crate::party::Party;
use crate::products::ProductsSolution;
use crate::proof::{Gap, GapKind, Scale};
use crate::search::{Context, Stop};
use crate::settings::Settings;
use crate::statistics::Figure;

/// The best plans for a range of weights. Along it the expected cost never falls, and the CVaR never rises.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Frontier {
    level: f64,
    points: Vec<FrontierPoint>,
}

/// The best plan for one weight.
#[derive(Debug, Clone)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct FrontierPoint {
    /// The weight on the CVaR.
    pub weight: f64,
    /// The plan; or one for each product.
    pub plans: Vec<Plan>,
    /// Its expected cost.
    pub expected_cost: Figure,
    /// The mean of its worst outcomes.
    pub cvar: Figure,
    /// The two together, at this weight.
    pub objective: Figure,
    /// The bound on the gap of that objective.
    pub gap: Option<Gap>,
    /// Why its solve ended early. `None` means solved.
    pub stop: Option<Stop>,
}

impl Frontier {
    /// The weights where none are given. The trade is steepest near 0, so they are closest there.
    pub const DEFAULT_WEIGHTS: [f64; 6] = [0.0, 0.1, 0.25, 0.5, 0.75, 1.0];

    /// The level of every CVaR.
    pub fn level(&self) -> f64 {
        self.level
    }

    /// In order of weight; at least one.
    pub fn points(&self) -> &[FrontierPoint] {
        &self.points
    }

    /// The point at the weight of this aversion, which every frontier has.
    pub(super) fn own_point(&self, aversion: Option<RiskAversion>) -> &FrontierPoint {
        let weight = aversion.map_or(0.0, RiskAversion::weight);
        &self.points[self.points.partition_point(|point| point.weight < weight)]
    }
}

/// Solves each weight from the last, at the products' own level. Their own weight is among them, and may be `solved` already.
pub(super) fn frontier(
    products: &Products,
    weights: &[f64],
    mut solved: Option<Solved>,
    settings: &Settings,
) -> Result<Frontier, Error> {
    let own = products.risk_aversion();
    let level = own.map_or(RiskAversion::DEFAULT_LEVEL, RiskAversion::level);
    let own = own.map_or(0.0, RiskAversion::weight);
    let out_of_range = Error::Setting { name: "each weight of a frontier", range: "from 0 to 1" };
    let all = weights.iter().chain([&own]).map(|weight| RiskAversion::new(weight + 0.0, level));
    let mut all: Vec<_> = all.collect::<Result<_, _>>().map_err(|_| out_of_range)?;
    sort_by(&mut all, |a, b| a.weight().total_cmp(&b.weight()));
    all.dedup();
    let quiet = Settings { observer: None, ..settings.clone() };
    let clock = Context::new(&products.products()[0].problem, &quiet)?;
    let mut points: Vec<FrontierPoint> = Vec::new();
    for &aversion in &all {
        let last = points.last().map_or(&[][..], |last| &last.plans);
        let known = solved.take_if(|_| aversion.weight() == own);
        let found = known.map_or_else(|| Solved::new(products, aversion, &clock, last), Ok)?;
        points.push(found.into_point(products, aversion, &clock)?);
    }
    let scale = Scale::of_products(products);
    let points =
        all.iter().zip(&points).map(|(&aversion, own)| best_of(&points, aversion, own, scale));
    Ok(Frontier { level, points: points.collect::<Result<_, _>>()? })
}

/// What a solve says of its plans. With a weight of 0, that leaves out the CVaR.
pub(super) struct Solved {
    pub plans: Vec<Plan>,
    pub expected_cost: Figure,
    pub cvar: Option<Figure>,
    pub gap: Option<Gap>,
    pub stop: Option<Stop>,
}

impl Solved {
    pub fn of(solution: &ProductsSolution) -> Self {
        let (own, gap, stop) = (solution.evaluation(), solution.gap(), solution.stop());
        Self { plans: own.plans(), expected_cost: own.expected_cost(), cvar: own.cvar(), gap, stop }
    }

    fn new(
        products: &Products,
        aversion: RiskAversion,
        clock: &Context,
        start: &[Plan],
    ) -> Result<Self, Error> {
        let products = &products.clone().with_risk_aversion(Some(aversion));
        let outcome = rayon::scope(|_| match aversion.weight() {
            0.0 => solve_products_in(products, clock, Some(clock.settings), Party::ALONE),
            _ => solve_averse(products, aversion, clock, start),
        });
        Ok(Self::of(&outcome?.into_solution().map_err(numerical)?))
    }

    fn into_point(
        self,
        products: &Products,
        aversion: RiskAversion,
        clock: &Context,
    ) -> Result<FrontierPoint, Error> {
        let Self { plans, expected_cost, cvar, gap, stop } = self;
        if matches!(stop, Some(Stop::TimeLimit | Stop::Cancelled)) {
            return Err(Error::Interrupted);
        }
        let measure =
            || objective::cvar(products, clock, &plans, aversion.level()).map(|own| own.0);
        let cvar = cvar.map_or_else(measure, Ok)?;
        let objective = objective::objective(expected_cost, Some(TailCost { aversion, cvar }));
        Ok(FrontierPoint {
            weight: aversion.weight(),
            plans,
            expected_cost,
            cvar,
            objective,
            gap,
            stop,
        })
    }
}

/// Each solve stops within its tolerance, so another weight's plan can be a little better, and then takes its place.
/// That puts the points in order, and the gap that was measured still holds.
fn best_of(
    points: &[FrontierPoint],
    aversion: RiskAversion,
    own: &FrontierPoint,
    scale: Scale,
) -> Result<FrontierPoint, Error> {
    let objective = |point: &FrontierPoint| {
        objective::objective(point.expected_cost, Some(TailCost { aversion, cvar: point.cvar }))
    };
    let key = |point: &FrontierPoint| {
        [objective(point), point.expected_cost, point.cvar].map(|own| own.value)
    };
    let best =
        points.iter().fold(own, |best, other| if key(other) < key(best) { other } else { best });
    let objective = objective(best);
    if let Some(gap) =
        own.gap.filter(|gap| gap.kind == GapKind::Proved && objective.margin() == 0.0)
    {
        scale.prove(objective.value, Some(scale.bound(own.objective.value, gap)))?;
    }
    Ok(FrontierPoint {
        weight: own.weight,
        objective,
        gap: own.gap,
        stop: own.stop,
        ..best.clone()
    })
}
