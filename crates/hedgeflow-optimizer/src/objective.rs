//! The CVaR of any plans, and with it a risk-averse objective.
//!
//! Listed outcomes are summed. Otherwise all the replications together give the tail's edge `η`, and each then estimates
//!
//! ```text
//! η + ( mean of (cost − η)⁺  −  mean of C  +  E C ) / (1 − level)
//! ```
//!
//! The control `C` is the cost of the [`FarEnds`] of demand, whose mean is known. It stands for the rare and
//! costly scenarios that a replication may or may not meet, which would otherwise make the interval too narrow.
//! What it leaves of such a scenario is at most the way from the lowest cost to the edge. By the rule of three, the interval
//! is widened by three scenarios' worth of that, and by what any ties could hide.

use hedgeflow_model::{
    Coupling, Distribution, Plan, Problem, Products, RiskAversion, Sample, Scenarios,
};

use crate::error::Error;
use crate::joint::{self, Draw, Joint, for_each};
use crate::parallel;
use crate::proof::Scale;
use crate::search::{Context, Purpose};
use crate::statistics::Figure;
use crate::tail::Cost;
use crate::unseen::{self, MISSED};

/// Independent samples behind a sampled CVaR.
const REPLICATIONS: usize = 16;
/// Sampling goes on until the interval is narrower than this share of the CVaR.
const WIDTH: f64 = 0.002;
/// A replication has at least this many scenarios in the tail.
const LEAST_IN_TAIL: f64 = 8.0;
/// It starts with about this many demands, and no more scenarios than the second number unless the tail needs them.
const FIRST_SIZE: (usize, usize) = (1 << 16, 4096);
/// It grows no further once it has this many demands, or this many scenarios.
const LAST_SIZE: (usize, usize) = (1 << 22, 1 << 16);
/// A level is refused if its tail needs more of one product's demands than this, or more scenarios.
const MAX_SIZE: (usize, usize) = (1 << 25, 1 << 20);
/// A far end is as likely as this many scenarios of a replication.
const FAR_SCENARIOS: f64 = 4.0;

/// The CVaR of a plan, and how much it counts.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct TailCost {
    pub aversion: RiskAversion,
    pub cvar: Figure,
}

/// The aversion, unless it leaves only the expected cost.
pub(crate) fn averse(aversion: Option<RiskAversion>) -> Option<RiskAversion> {
    aversion.filter(|own| own.weight() > 0.0)
}

/// The margins are added, which holds however the two samples depend on each other.
pub(crate) fn objective(mean: Figure, tail: Option<TailCost>) -> Figure {
    tail.map_or(mean, |TailCost { aversion, cvar }| {
        let margin = aversion.objective(mean.margin(), cvar.margin());
        Figure::around(aversion.objective(mean.value, cvar.value), margin)
    })
}

/// The demand above a high quantile or below a low one, where that also lies beyond the level.
pub(crate) struct FarEnds<'a> {
    problem: &'a Problem,
    /// For each destination: the high end and the cost of a unit above it, and then the same for the low end.
    ends: Vec<[(f64, f64); 2]>,
}

impl<'a> FarEnds<'a> {
    /// `chances` are those of each destination's high end and of its low one.
    pub fn new(problem: &'a Problem, plan: &Plan, chances: impl Fn(usize) -> [f64; 2]) -> Self {
        let ends = |(j, level): (usize, f64)| {
            let (demand, (short, over)) = (&problem.marginals()[j], problem.unit_costs(j));
            let [high, low] = chances(j);
            [
                (demand.upper_quantile(high).max(level), short),
                (demand.quantile(low).min(level), over.max(0.0)),
            ]
        };
        Self { problem, ends: plan.levels(problem).into_iter().enumerate().map(ends).collect() }
    }

    pub fn mean(&self) -> f64 {
        let each = self.problem.marginals().iter().zip(&self.ends);
        each.map(|(demand, [high, low])| {
            high.1 * demand.loss(high.0) + low.1 * demand.excess(low.0)
        })
        .sum()
    }

    /// The sum of the ends' chances.
    fn chance(&self) -> f64 {
        let each = self.problem.marginals().iter().zip(&self.ends);
        each.map(|(demand, [high, low])| demand.survival(high.0) + demand.cdf(low.0.next_down()))
            .sum()
    }

    fn mean_over(&self, scenarios: &Scenarios) -> f64 {
        let cost = |(demand, [high, low]): (&f64, &[(f64, f64); 2])| {
            high.1 * (demand - high.0).max(0.0) + low.1 * (low.0 - demand).max(0.0)
        };
        let own = |at: usize| scenarios.demand(at).iter().zip(&self.ends).map(cost).sum::<f64>();
        scenarios.probabilities().iter().enumerate().map(|(at, p)| p * own(at)).sum()
    }
}

/// The tail cost of the plans, if the products are averse to risk. Also returns whether its interval is narrow enough.
pub(crate) fn tail_cost(
    products: &Products,
    clock: &Context,
    plans: &[Plan],
) -> Result<(Option<TailCost>, bool), Error> {
    let Some(aversion) = averse(products.risk_aversion()) else { return Ok((None, true)) };
    let (cvar, is_precise) = cvar(products, clock, plans, aversion.level())?;
    Ok((Some(TailCost { aversion, cvar }), is_precise))
}

/// Also returns whether the interval is as narrow as it should be.
pub(crate) fn cvar(
    products: &Products,
    clock: &Context,
    plans: &[Plan],
    level: f64,
) -> Result<(Figure, bool), Error> {
    let (scale, mut size) = (Scale::of_products(products), None);
    loop {
        let Estimates { each, unseen, size: last } =
            estimates(products, clock, plans, level, size)?;
        let seen = Figure::mean_of(&each);
        let cvar = Figure::around(seen.value, seen.margin() + unseen);
        let is_precise = scale.share(2.0 * cvar.margin(), cvar.value) < WIDTH;
        let is_last = last * joint::demands(products) >= LAST_SIZE.0 || last >= LAST_SIZE.1;
        if is_precise || is_last || clock.stop().is_some() {
            return Ok((cvar, is_precise));
        }
        size = Some(4 * last);
    }
}

/// How much lower the objective of `plans` is than that of `others`, given how much lower their mean is.
/// Where it must be sampled, both meet the same scenarios.
pub(crate) fn saving(
    products: &Products,
    clock: &Context,
    [plans, others]: [&[Plan]; 2],
    in_mean: Figure,
) -> Result<Figure, Error> {
    let Some(aversion) = averse(products.risk_aversion()) else { return Ok(in_mean) };
    let own = estimates(products, clock, plans, aversion.level(), None)?;
    let other = estimates(products, clock, others, aversion.level(), Some(own.size))?;
    let savings: Vec<_> = other.each.iter().zip(own.each).map(|(other, own)| other - own).collect();
    Ok(objective(in_mean, Some(TailCost { aversion, cvar: Figure::mean_of(&savings) })))
}

struct Estimates {
    /// The CVaR: once if exact, else from each replication.
    each: Vec<f64>,
    /// What scenarios too rare to have been drawn could add to it, or take from it.
    unseen: f64,
    size: usize,
}

/// The scenarios in a first replication; or the refusal of a level that no sample reaches.
pub(crate) fn first_size(products: &Products, clock: &Context, level: f64) -> Result<usize, Error> {
    let widest = products.products().iter().map(|own| own.problem.destinations().len()).max();
    let most = (MAX_SIZE.0 / widest.unwrap_or(1)).min(MAX_SIZE.1);
    let least = (LEAST_IN_TAIL / (1.0 - level)).ceil();
    if least > most as f64 {
        return Err(Error::Risk(format!(
            "a CVaR at level {level} (risk_aversion.level) is too far out to be sampled here: it needs {least} scenarios in a sample, and there is room for {most}; lower the level, or give scenarios"
        )));
    }
    let usual = (FIRST_SIZE.0 / joint::demands(products)).min(FIRST_SIZE.1);
    let usual = if clock.stop().is_some() { 0 } else { usual };
    Ok(usual.max(least as usize).next_power_of_two())
}

fn estimates(
    products: &Products,
    clock: &Context,
    plans: &[Plan],
    level: f64,
    size: Option<usize>,
) -> Result<Estimates, Error> {
    let sd = joint::freight_sd(joint::paired(products, plans));
    if let Some(all) = Joint::listed(products, clock) {
        let (listed, probabilities) = (&all.costs(products, clock, plans)?, &all.probabilities);
        let cvar = Cost { listed, probabilities, sd }.tail(level, None).cvar;
        return Ok(Estimates { each: vec![cvar], unseen: 0.0, size: listed.len() });
    }
    let size = size.map_or_else(|| first_size(products, clock, level), Ok)?;
    let draw = |index| Draw { purpose: Purpose::Tail, index, size };
    let far = for_each(products, clock, |at, context| {
        let (problem, plan) = (context.problem, &plans[at]);
        let controls: Vec<_> =
            (0..problem.destinations().len()).map(|j| problem.unit_costs(j)).collect();
        let unseen = match problem.coupling() {
            Coupling::Separable => 0.0,
            _ => unseen::cost(
                problem,
                &plan.levels(problem),
                &controls,
                &draw(0).sample(context, at),
                REPLICATIONS,
            ),
        };
        let ends = FarEnds::new(problem, plan, |_| [FAR_SCENARIOS / size as f64; 2]);
        Ok((ends.mean(), ends, unseen))
    })?;
    // The cost in each scenario, and what the control's sampled mean lacks.
    let replicate = |index: usize| {
        let (mut sums, mut lacking) = (vec![0.0; size], 0.0);
        for (at, (problem, plan)) in joint::paired(products, plans).enumerate() {
            let context = clock.with_problem(problem);
            let scenarios = draw(index).sample(&context, at).to_scenarios();
            let costs =
                joint::scenario_costs(&context, plan, &Sample::listed(problem, &scenarios))?;
            sums.iter_mut().zip(costs).for_each(|(sum, cost)| *sum += cost);
            lacking += far[at].0 - far[at].1.mean_over(&scenarios);
        }
        Ok((sums, lacking))
    };
    let all: Vec<_> = parallel::try_each(REPLICATIONS, &replicate)?;
    let listed: &Vec<f64> = &all.iter().flat_map(|own| &own.0).copied().collect();
    let probabilities = &vec![1.0 / listed.len() as f64; listed.len()];
    let edge = Cost { listed, probabilities, sd }.tail(level, None).edge;
    let probabilities = &vec![1.0 / size as f64; size];
    let own = |(listed, lacking): &(Vec<f64>, f64)| {
        edge + (Cost { listed, probabilities, sd }.beyond(edge) + lacking) / (1.0 - level)
    };
    let (chance, ties) =
        far.iter().fold((0.0, 0.0), |sum, own| (sum.0 + own.1.chance(), sum.1 + own.2));
    let reach = edge + sd - listed.iter().copied().fold(edge, f64::min);
    let unseen = (chance.min(MISSED / listed.len() as f64) * reach + ties) / (1.0 - level);
    Ok(Estimates { each: all.iter().map(own).collect(), unseen, size })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::Settings;
    use crate::testing::{coin, shop};
    use hedgeflow_model::Demand;

    fn cvar_of(demand: Demand, shortage_cost: f64, level: f64) -> Result<Figure, Error> {
        let (problem, settings) =
            (shop(demand, shortage_cost).build().unwrap(), Settings::default());
        let (clock, plans) = (Context::new(&problem, &settings)?, [Plan::new([(0, 25.0)])]);
        joint::as_products(&problem, |products| Ok(cvar(products, &clock, &plans, level)?.0))
    }

    /// The freight is 50, and then 15 over cost 15, or 5 short cost 45.
    #[test]
    fn finite_demand_is_summed() {
        assert_eq!(cvar_of(coin(), 9.0, 0.25), Ok(Figure::around(85.0, 0.0)));
    }

    /// Demand passes 25 once in 3.5 million times, by a mean of 5.346e-8. The rest of the tail is the lowest tenth
    /// of demand, which is 1.755 sds under the mean.
    #[test]
    fn a_shortage_that_no_sample_meets_still_counts() {
        let found = cvar_of(Demand::Normal { mean: 20.0, sd: 1.0 }, 1e9, 0.9).unwrap();
        let known = 50.0 + 5.0 + 1.754_983 + 1e9 * 5.346_166e-8 / 0.1;
        assert!((found.value - known).abs() < found.margin().min(1e-3), "{found:?}");
    }

    #[test]
    fn a_level_that_no_sample_reaches_is_refused() {
        let refusal = cvar_of(Demand::Poisson { mean: 20.0 }, 9.0, 1.0 - 1e-9).unwrap_err();
        assert!(refusal.to_string().contains("risk_aversion.level"), "{refusal}");
    }
}
