//! Several products: each is solved alone, and those that then overflow a shared limit are joined.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use hedgeflow_model::{Coupling, Plan, Products};
use hedgeflow_network::Unproved;

use super::solve_in;
use crate::error::{Error, numerical};
use crate::evaluation::evaluate_feasible;
use crate::joint::for_each;
use crate::method::Method;
use crate::methods::products::{self, Brief, Terms};
use crate::party::Party;
use crate::products::{ProductsEvaluation, ProductsOutcome, ProductsSolution};
use crate::progress::Progress;
use crate::proof::{Gap, GapKind, LowerBound, Scale};
use crate::search::{Context, Stop};
use crate::settings::Settings;
use crate::solution::{Infeasible, Outcome, Solution};

/// The gap at which products under shared limits are solved: in fractions, and in packs.
const TOLERANCES: (f64, f64) = (1e-6, 1e-3);
/// The reasons are given for this many products that have no plan even alone.
const NAMED: usize = 5;

/// For the least expected cost, whatever the aversion to risk.
pub(crate) fn solve_products_with(
    products: &Products,
    starts: &[Plan],
    settings: &Settings,
    party: Party,
) -> Result<ProductsOutcome, Error> {
    let quiet = Settings { observer: None, ..settings.clone() };
    let clock = Context { starts, ..Context::new(&products.products()[0].problem, &quiet)? };
    rayon::scope(|_| solve_products_in(products, &clock, Some(settings), party))
}

/// A worker's side of [`solve_products_in`], for the products that it holds.
#[cfg(feature = "cluster")]
pub(crate) fn work_on_products(
    products: &Products,
    settings: &Settings,
    party: Party,
) -> Result<(), Error> {
    party.tell(|| ());
    let quiet = Settings { observer: None, ..settings.clone() };
    let clock = Context::new(&products.products()[0].problem, &quiet)?;
    let outcomes = solve_each(products, &clock, &|_| ())?;
    party.gather(outcomes.clone());
    // These come only if every product has a plan, and together they overflow.
    let terms = party.tell(|| unreachable!("a worker says nothing"));
    let (mut members, mut alone) = (Vec::new(), Vec::new());
    for (at, (outcome, _)) in outcomes.into_iter().enumerate().filter(|own| products.shares(own.0))
    {
        members.push((at, clock.with_problem(&products.products()[at].problem)));
        alone.push(outcome.into_solution().map_err(numerical)?.plan().clone());
    }
    let (limits, watch) = (Default::default(), &|_| None);
    products::work(&Brief {
        products,
        settings: &quiet,
        party,
        members,
        alone,
        terms,
        limits,
        watch,
    })
}

/// As if there were no shared limits.
fn solve_each<'a>(
    products: &'a Products,
    clock: &Context<'a>,
    report: &(dyn Fn(Method) + Sync),
) -> Result<Vec<(Outcome, Scale)>, Error> {
    for_each(products, clock, |_, context| {
        let outcome = solve_in(context)?;
        if let Outcome::Feasible(solution) = &outcome {
            report(solution.method);
        }
        Ok((outcome, context.scale))
    })
}

/// `asked` are the user's own settings. Without them this is one of many solves, and makes no long search.
pub(crate) fn solve_products_in<'a>(
    products: &'a Products,
    clock: &Context<'a>,
    asked: Option<&Settings>,
    party: Party<'a>,
) -> Result<ProductsOutcome, Error> {
    let (started, settings, steps) = (Instant::now(), clock.settings, Mutex::new(0));
    let report = |method, cost, gap| {
        if let Some(observer) = asked.and_then(|asked| asked.observer.as_ref()) {
            let mut iteration = steps.lock().expect("no observer has panicked");
            *iteration += 1;
            let elapsed = started.elapsed();
            observer.observe(&Progress {
                method,
                iteration: *iteration,
                cost,
                gap,
                samples: 0,
                elapsed,
            });
        }
    };
    // This sets any workers going, all in one round.
    party.tell(|| ());
    let own = match party.has_workers() {
        true => Vec::new(),
        false => solve_each(products, clock, &|method| report(method, None, None))?,
    };
    let (outcomes, scales): (Vec<_>, Vec<_>) = party.gather(own).into_iter().flatten().unzip();
    let mut alone = match all_feasible(products, outcomes) {
        Ok(alone) => alone,
        Err(infeasible) => return Ok(ProductsOutcome::Infeasible(infeasible)),
    };
    let (scale, count) = (Scale::sum(&scales), alone.len());
    let costs_alone =
        alone.iter().map(|own| own.stop.is_none().then(|| own.expected_cost())).collect();
    let method = alone
        .iter()
        .map(|own| own.method)
        .find(|&own| own != Method::Exact)
        .unwrap_or(Method::Exact);
    let bounds: Vec<_> = alone.iter().map(|own| own.bound).collect();
    let used = products.used(alone.iter().map(Solution::plan));
    let binds = used.iter().zip(products.limits()).any(|(&used, limit)| used > limit.capacity);
    let (members, apart): (Vec<_>, Vec<_>) =
        (0..count).partition(|&at| binds && products.shares(at));
    let sum = |some: &[usize], term: &dyn Fn(usize) -> Option<f64>| {
        some.iter().map(|&at| term(at)).sum::<Option<f64>>()
    };

    let mut bound = sum(&apart, &|at| bounds[at]);
    let mut lower_bound = (apart.iter())
        .try_fold(LowerBound::proved(0.0), |sum, &at| Some(sum.plus(alone[at].lower_bound?)));
    let mut stop = apart.iter().find_map(|&at| alone[at].stop);
    let mut unproved = apart.iter().find_map(|&at| alone[at].unproved);
    let mut limit_prices = stop.is_none().then(|| vec![0.0; used.len()]);
    let mut iterations = alone.iter().map(|own| own.iterations).sum();
    if binds {
        require_exact(products, &members, &alone)?;
        let others = sum(&apart, &|at| Some(alone[at].expected_cost())).unwrap_or(0.0);
        let (taken, has_packs) = (
            AtomicUsize::new(0),
            members.iter().any(|&at| products.products()[at].problem.pack().is_some()),
        );
        let watch = |best: Option<(f64, f64)>| {
            let gap = best.zip(bound).and_then(|(own, rest)| {
                scale.gap(GapKind::Proved, own.0 + others, own.1 + rest).ok()
            });
            report(Method::Exact, best.map(|best| best.0 + others), gap);
            let is_spent = taken.fetch_add(1, Ordering::Relaxed) >= settings.max_iterations;
            clock.stop().or(is_spent.then_some(Stop::IterationLimit))
        };
        let context = |at: usize| Context {
            problem: &products.products()[at].problem,
            scale: scales[at],
            starts: &[],
            ..clock.clone()
        };
        let terms = Terms {
            bound: match members.iter().find_map(|&at| alone[at].unproved) {
                Some(cause) => Err(cause),
                None => Ok(sum(&members, &|at| bounds[at]).unwrap_or(f64::NEG_INFINITY)),
            },
            others,
            scale,
            tolerance: settings.tolerance.unwrap_or(if has_packs {
                TOLERANCES.1
            } else {
                TOLERANCES.0
            }),
            is_brisk: asked.is_none(),
        };
        let brief = Brief {
            products,
            settings,
            party,
            members: members.iter().map(|&at| (at, context(at))).collect(),
            alone: members.iter().map(|&at| alone[at].plan().clone()).collect(),
            terms: party.tell(|| terms),
            limits: clock.limits.clone(),
            watch: &watch,
        };
        let joined = match products::solve(&brief)? {
            Ok(joined) => joined,
            Err(reason) => {
                return Ok(ProductsOutcome::Infeasible(Infeasible::new(
                    reason,
                    method,
                    settings.seed,
                )));
            }
        };
        let costed = for_each(products, clock, |at, context| {
            members
                .binary_search(&at)
                .ok()
                .map(|own| evaluate_feasible(context, joined.plans[own].clone()))
                .transpose()
        })?;
        let mut prices = joined.prices.into_iter();
        for (own, (evaluation, _)) in
            alone.iter_mut().zip(costed).filter_map(|(own, new)| Some((own, new?)))
        {
            (own.evaluation, own.prices) = (evaluation, prices.next().unwrap_or_default());
        }
        iterations = taken.load(Ordering::Relaxed);
        (stop, unproved) = (joined.stop.or(stop), joined.bound.err().or(unproved));
        let joint = joined.bound.ok().filter(|bound| bound.is_finite()).map(LowerBound::proved);
        lower_bound = lower_bound.zip(joint).map(|(rest, joint)| rest.plus(joint));
        (bound, limit_prices) =
            (bound.zip(joined.bound.ok()).map(|(a, b)| a + b), joined.limit_prices);
        // No method's word is taken for feasibility.
        let plans: Vec<Plan> = alone.iter().map(|own| own.plan().clone()).collect();
        if let Some(breach) =
            products.breaches(&plans, |quantity| super::BACK_END_TOLERANCE * quantity).first()
        {
            return Err(numerical(format_args!("in the plan found, {breach}")));
        }
    }

    let kinds = || apart.iter().filter_map(|&at| alone[at].gap).map(|gap| gap.kind);
    let kind = [GapKind::Local, GapKind::Statistical]
        .into_iter()
        .find(|&kind| kinds().any(|own| own == kind));
    let samples = alone.iter().map(|own| own.samples).sum();
    let (each, prices) = alone.into_iter().map(|own| (own.evaluation, own.prices)).unzip();
    let evaluation = ProductsEvaluation::new(products, each, None);
    let cost = evaluation.expected_cost().value;
    let gap: Option<Result<Gap, Unproved>> =
        bound.map(|bound| scale.gap(kind.unwrap_or(GapKind::Proved), cost, bound));
    let unproved = unproved.or(gap.and_then(Result::err));
    Ok(ProductsOutcome::Feasible(Box::new(ProductsSolution {
        method,
        seed: settings.seed,
        stop: unproved.map(|_| Stop::Unproved).or(stop),
        unproved,
        evaluation,
        gap: gap.and_then(Result::ok),
        lower_bound: (lower_bound.filter(|_| unproved.is_none()))
            .map(|bound| LowerBound { value: bound.value.min(cost), ..bound }),
        slack: bound.map_or(0.0, |bound| (cost - bound).max(0.0)),
        prices,
        limit_prices,
        costs_alone,
        iterations,
        samples,
        seconds: started.elapsed().as_secs_f64(),
    })))
}

fn all_feasible(products: &Products, outcomes: Vec<Outcome>) -> Result<Vec<Solution>, Infeasible> {
    let (mut solutions, mut failures) = (Vec::new(), Vec::new());
    for (outcome, product) in outcomes.into_iter().zip(products.products()) {
        match outcome.into_solution() {
            Ok(solution) => solutions.push(solution),
            Err(infeasible) => failures.push((&product.name, infeasible)),
        }
    }
    let Some((_, first)) = failures.first() else { return Ok(solutions) };
    if products.products().len() == 1 {
        return Err(first.clone());
    }
    let reasons =
        failures.iter().take(NAMED).map(|(name, own)| format!("for {name:?}, {}", own.reason));
    let more = (failures.len() > NAMED)
        .then(|| format!("and {} more products have none", failures.len() - NAMED));
    Err(Infeasible { reason: reasons.chain(more).collect::<Vec<_>>().join("; "), ..first.clone() })
}

fn require_exact(products: &Products, members: &[usize], alone: &[Solution]) -> Result<(), Error> {
    let mut each = members.iter().map(|&at| &products.products()[at]);
    if let Some(product) = each.find(|product| product.problem.coupling() != Coupling::Separable) {
        return Err(Error::Sharing(format!(
            "the product {:?} has a compensation matrix that is not diagonal, and its lanes are under shared limits that the products overflow; give it limits of its own and a size of 0, or leave out the matrix",
            product.name
        )));
    }
    match members.iter().map(|&at| alone[at].method).find(|&method| method != Method::Exact) {
        Some(method) => Err(Error::Unsupported {
            method,
            feature: "shared limits (shared_limits)".into(),
            instead: Method::Exact,
        }),
        None => Ok(()),
    }
}
