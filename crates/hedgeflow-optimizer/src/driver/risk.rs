//! A solve that is averse to risk: the method's plans are costed afresh, and only then get a gap.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use hedgeflow_model::{Plan, Products, RiskAversion};
use hedgeflow_network::Unproved;

use super::BACK_END_TOLERANCE;
use super::products::solve_products_in;
use crate::error::{Error, numerical};
use crate::evaluation::evaluate_feasible;
use crate::joint::{Joint, for_each};
use crate::methods::risk::{self, Averse, Brief};
use crate::objective::tail_cost;
use crate::party::Party;
use crate::products::{ProductsEvaluation, ProductsOutcome, ProductsSolution};
use crate::progress::Progress;
use crate::proof::{Gap, GapKind, LowerBound, Scale};
use crate::search::{Context, Stop};
use crate::settings::Settings;
use crate::statistics::Figure;

/// For products with this `aversion`, whose weight is above 0. `start` are plans for a nearby weight, or none.
pub(crate) fn solve(
    products: &Products,
    aversion: RiskAversion,
    clock: &Context,
    start: &[Plan],
) -> Result<ProductsOutcome, Error> {
    let (started, settings, steps) = (Instant::now(), clock.settings, AtomicUsize::new(0));
    let outcomes = Joint::listed(products, clock);
    let method = super::table::for_risk(products, clock, outcomes.is_some())?;
    let tolerance =
        settings.tolerance.unwrap_or(risk::default_tolerance(products, outcomes.is_some()));
    let oracle = |varied: &Products, starts: &[Plan], tolerance: f64| {
        let max_iterations = Settings::default().max_iterations;
        let inner = Settings {
            tolerance: Some(tolerance),
            max_iterations,
            observer: None,
            ..settings.clone()
        };
        let clock = Context { settings: &inner, starts, ..clock.clone() };
        solve_products_in(varied, &clock, None, Party::ALONE)
    };
    let watch = |objective: f64, gap: Option<Gap>| {
        let iteration = steps.fetch_add(1, Relaxed) + 1;
        if let Some(observer) = &settings.observer {
            let (cost, elapsed) = (Some(objective), started.elapsed());
            observer.observe(&Progress { method, iteration, cost, gap, samples: 0, elapsed });
        }
        clock.stop().or((iteration >= settings.max_iterations).then_some(Stop::IterationLimit))
    };
    let mut neutral = None;
    if start.is_empty() && risk::needs_search(products) {
        let quiet = Settings { observer: None, ..settings.clone() };
        let clock = Context { settings: &quiet, ..clock.clone() };
        match solve_products_in(products, &clock, Some(&quiet), Party::ALONE)? {
            ProductsOutcome::Feasible(solution) => neutral = Some(*solution),
            infeasible => return Ok(infeasible),
        }
    }
    let scale = Scale::of_products(products);
    let brief = Brief {
        products,
        aversion,
        clock,
        scale,
        tolerance,
        start,
        neutral: neutral.as_ref(),
        oracle: &oracle,
        watch: &watch,
    };
    let found = match (risk::solve(&brief, outcomes), &neutral) {
        (Err(Error::Interrupted), Some(neutral)) => Ok(Averse::of_neutral(neutral.clone(), clock)),
        (found, _) => found?,
    };
    Ok(match found {
        Ok(found) => {
            let solution = conclude(&brief, found)?;
            let seconds = started.elapsed().as_secs_f64();
            ProductsOutcome::Feasible(Box::new(ProductsSolution { method, seconds, ..solution }))
        }
        Err(infeasible) => ProductsOutcome::Infeasible(infeasible),
    })
}

fn conclude(brief: &Brief, found: Averse) -> Result<ProductsSolution, Error> {
    let (products, clock) = (brief.products, brief.clock);
    // No method's word is taken for feasibility.
    if let Some(breach) =
        products.breaches(&found.plans, |quantity| BACK_END_TOLERANCE * quantity).first()
    {
        return Err(numerical(format_args!("in the plan found, {breach}")));
    }
    let each =
        for_each(products, clock, |at, own| evaluate_feasible(own, found.plans[at].clone()))?;
    let (each, precise): (Vec<_>, Vec<bool>) = each.into_iter().unzip();
    let (tail, is_precise) = tail_cost(products, clock, &found.plans)?;
    let evaluation = ProductsEvaluation::new(products, each, tail);
    let objective = evaluation.objective();
    let claims = found.unproved.map_or_else(|| claims(brief, objective, &found), Err);
    let (gap, lower_bound) = claims.unwrap_or_default();
    let is_close = gap.is_some_and(|gap| gap.relative <= brief.tolerance);
    let stop = match claims {
        Err(_) => Some(Stop::Unproved),
        Ok(_) if is_close && is_precise && !precise.contains(&false) => None,
        Ok(_) => found.stop.or(clock.stop()).or(Some(Stop::Stalled)),
    };
    let has_prices = stop.is_none_or(|stop| stop == Stop::Stalled);
    Ok(ProductsSolution {
        stop,
        unproved: claims.err(),
        gap,
        lower_bound,
        slack: gap.map_or(0.0, |gap| objective.value - brief.scale.bound(objective.value, gap)),
        prices: if has_prices { found.priced.prices } else { Vec::new() },
        limit_prices: found.priced.limit_prices.filter(|_| has_prices),
        costs_alone: Vec::new(),
        iterations: found.solves,
        samples: found.samples + evaluation.samples(),
        evaluation,
        ..found.priced
    })
}

/// The gap against all plans; or if that is too wide and the search was local, against nearby ones.
fn claims(
    brief: &Brief,
    objective: Figure,
    found: &Averse,
) -> Result<(Option<Gap>, Option<LowerBound>), Unproved> {
    let (scale, Figure { value, interval: [_, high] }) = (brief.scale, objective);
    let floor = Some(found.floors.global).filter(|floor| floor.is_finite());
    let sampled = found.sampled_slacks.unwrap_or([f64::INFINITY; 2]);
    let lower_bound =
        scale.lower_bound(objective, floor, Some(sampled[0]).filter(|own| own.is_finite()))?;
    let by_floors = [found.floors.global, found.floors.nearby].map(|floor| high - floor);
    let is_proved = objective.margin() == 0.0 && by_floors[0] <= sampled[0];
    // `lower_bound` has checked the floor, so a slack below 0 is rounding or noise.
    let gap = |at: usize, kind| {
        let slack = by_floors[at].min(sampled[at]);
        slack.is_finite().then(|| Gap { relative: scale.share(slack.max(0.0), value), kind })
    };
    let global = gap(0, if is_proved { GapKind::Proved } else { GapKind::Statistical });
    let is_better = |local: &Gap| {
        global.is_none_or(|gap| gap.relative > brief.tolerance && local.relative < gap.relative)
    };
    Ok((gap(1, GapKind::Local).filter(is_better).or(global), lower_bound))
}
