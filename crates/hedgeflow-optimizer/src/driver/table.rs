//! What each method can take, and so which one runs.

use hedgeflow_model::{Coupling, Destination, Distribution, Estimator, MAX_DENSE_SIZE, Products};

use crate::error::Error;
use crate::joint::for_each;
use crate::method::Method;
use crate::methods::{Exact, Extensive, Gradient, Hybrid};
use crate::search::{Context, Search};

/// The most demands, over all scenarios, that one linear program may hold.
const MAX_DEMANDS: usize = 20_000_000;

/// Something in a problem that not every method can take.
#[derive(Clone, Copy, PartialEq)]
enum Feature {
    HugeSample,
    Ties,
    TiesBeyondLp,
    ServiceLevels,
    DeliveryCaps,
    DemandToMeet,
    Capacities,
    Gains,
    Packs,
    Transfers,
    Throughputs,
    ManyDestinations,
}

use Feature::*;

/// Each feature that the problem uses, with its name for a refusal.
fn features(context: &Context) -> impl Iterator<Item = (Feature, &'static str)> + Clone + use<> {
    let (problem, n) = (context.problem, context.problem.destinations().len());
    let any = |test: fn(&Destination) -> bool| problem.destinations().iter().any(test);
    let must_be_met = (problem.destinations().iter().zip(problem.marginals()))
        .any(|(d, demand)| d.shortage_cost.is_none() && demand.mean() > 0.0);
    let all = [
        (
            context.settings.scenarios.is_some_and(|count| count * n > MAX_DEMANDS),
            HugeSample,
            "more than 20 million demands over all its scenarios",
        ),
        (
            problem.coupling() != Coupling::Separable,
            Ties,
            "a compensation matrix that is not diagonal",
        ),
        (
            !matches!(problem.coupling(), Coupling::Separable | Coupling::Convex),
            TiesBeyondLp,
            "a compensation that is not an LP (which needs no salvage, and ties that are negative with scope All, or positive and weak)",
        ),
        (
            any(|d| d.min_service.is_some_and(|service| service > 0.0)),
            ServiceLevels,
            "service levels (min_service)",
        ),
        (any(|d| d.max_delivery.is_some()), DeliveryCaps, "delivery caps (max_delivery)"),
        (must_be_met, DemandToMeet, "demand that must be met (no shortage_cost)"),
        (problem.lanes().capacities().is_some(), Capacities, "lane capacities (capacity)"),
        (problem.lanes().gains().is_some(), Gains, "gains (gain)"),
        (problem.pack() == Some(1.0), Packs, "whole units (whole_units)"),
        (problem.pack().is_some(), Packs, "packs (pack)"),
        (problem.lanes().has_transfers(), Transfers, "lanes into warehouses or out of stores"),
        (
            problem.sources().iter().any(|source| source.throughput.is_some()),
            Throughputs,
            "throughputs (throughput)",
        ),
        (n > MAX_DENSE_SIZE, ManyDestinations, "more than 5,000 destinations"),
    ];
    all.into_iter().filter_map(|(is_used, feature, name)| is_used.then_some((feature, name)))
}

type Start =
    for<'a> fn(&'a Context<'a>, &dyn Fn() -> Estimator<'a>) -> Result<Box<dyn Search + 'a>, Error>;

pub(super) struct Entry {
    pub method: Method,
    /// What it takes, so that a new feature is refused until a method is known to honour it.
    takes: &'static [&'static [Feature]],
    pub start: Start,
}

/// What any method that rests on the network or the LP takes.
const LIMITS: &[Feature] = &[
    ServiceLevels,
    DeliveryCaps,
    DemandToMeet,
    Capacities,
    Gains,
    Packs,
    Transfers,
    Throughputs,
    ManyDestinations,
];

/// `Auto` runs the first that takes the whole problem.
static METHODS: [Entry; 4] = [
    Entry {
        method: Method::Exact,
        takes: &[LIMITS, &[HugeSample]],
        start: |context, _| Ok(Box::new(Exact(context))),
    },
    Entry {
        method: Method::Hybrid,
        takes: &[LIMITS, &[HugeSample, Ties, TiesBeyondLp]],
        start: |context, estimator| Ok(Box::new(Hybrid::new(context, estimator())?)),
    },
    Entry {
        method: Method::Extensive,
        takes: &[LIMITS, &[Ties]],
        start: |context, _| Ok(Box::new(Extensive(context))),
    },
    Entry {
        method: Method::Gradient,
        takes: &[&[HugeSample, Ties, TiesBeyondLp]],
        start: |context, estimator| Ok(Box::new(Gradient::new(context, estimator()))),
    },
];

/// The method that was asked for; or an error that names what it cannot take, and a method that can.
pub(super) fn choose(context: &Context) -> Result<&'static Entry, Error> {
    let features = features(context);
    let refusal = |entry: &Entry| {
        features.clone().find(|(feature, _)| !entry.takes.iter().any(|some| some.contains(feature)))
    };
    let best =
        METHODS.iter().find(|entry| refusal(entry).is_none()).expect("hybrid takes every feature");
    let entry =
        METHODS.iter().find(|entry| entry.method == context.settings.method).unwrap_or(best);
    match refusal(entry) {
        Some((_, name)) => Err(Error::Unsupported {
            method: entry.method,
            feature: name.into(),
            instead: best.method,
        }),
        None => Ok(entry),
    }
}

/// The method that solves the reweighted problems of a risk-averse solve, which rests on their bounds.
pub(super) fn for_risk(
    products: &Products,
    clock: &Context,
    is_listed: bool,
) -> Result<Method, Error> {
    let is_tied =
        products.products().iter().any(|own| own.problem.coupling() != Coupling::Separable);
    let instead = if is_tied { Method::Hybrid } else { Method::Exact };
    match clock.settings.method {
        Method::Auto => Ok(instead),
        method @ Method::Gradient => {
            let feature = "a weight on the CVaR (risk_aversion)".into();
            Err(Error::Unsupported { method, feature, instead })
        }
        method @ Method::Extensive if !is_listed => {
            let feature =
                "a weight on the CVaR (risk_aversion) with demand that must be sampled".into();
            Err(Error::Unsupported { method, feature, instead })
        }
        method => for_each(products, clock, |_, own| choose(own)).map(|_| method),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;
    use crate::testing::{coin, shop, tied};
    use hedgeflow_model::{ProblemBuilder, Scope};

    fn chosen(problem: &mut ProblemBuilder, method: Method) -> Result<Method, String> {
        let (problem, settings) = (problem.build().unwrap(), Settings::default().method(method));
        let entry = choose(&Context::new(&problem, &settings).unwrap());
        entry.map(|entry| entry.method).map_err(|error| error.to_string())
    }

    #[test]
    fn auto_runs_exact_unless_there_are_ties() {
        assert_eq!(chosen(shop(coin(), 9.0).whole_units(true), Method::Auto), Ok(Method::Exact));
        assert_eq!(chosen(&mut tied(0.0, Scope::All), Method::Auto), Ok(Method::Exact));
        assert_eq!(
            chosen(tied(0.5, Scope::Affected).whole_units(true), Method::Auto),
            Ok(Method::Hybrid)
        );
    }

    #[test]
    fn a_refusal_names_the_feature_and_a_method_that_takes_it() {
        assert_eq!(
            chosen(shop(coin(), 9.0).whole_units(true), Method::Gradient).unwrap_err(),
            "the gradient method cannot take whole units (whole_units); the exact method can"
        );
        assert_eq!(chosen(&mut tied(-0.5, Scope::All), Method::Extensive), Ok(Method::Extensive));
        for (method, feature) in [(Method::Exact, "not diagonal"), (Method::Extensive, "not an LP")]
        {
            let refusal = chosen(&mut tied(-0.5, Scope::Affected), method).unwrap_err();
            assert!(
                refusal.contains(feature) && refusal.ends_with("the hybrid method can"),
                "{refusal}"
            );
        }
    }
}
