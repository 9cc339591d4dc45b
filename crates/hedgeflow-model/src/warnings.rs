//! Likely slips in a problem that is valid.

use crate::aversion::thin_tail;
use crate::{Coupling, Demand, Distribution, Problem, Scope};

/// A warning names this many places, and counts the rest.
const NAMED: usize = 5;

pub(crate) fn first_few(names: &[&str]) -> String {
    let first: Vec<_> = names.iter().take(NAMED).map(|name| format!("{name:?}")).collect();
    match names.len().saturating_sub(NAMED) {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

impl Problem {
    /// What looks like a slip, one line for each kind.
    pub fn warnings(&self) -> Vec<String> {
        let slips = self.slips().map(|(words, places)| format!("{words} {}", first_few(&places)));
        let averse = self.risk_aversion.filter(|own| own.weight() > 0.0);
        slips.chain(averse.and_then(|own| self.tail_warning(own.level()))).collect()
    }

    /// A warning, if the given scenarios are too few for a CVaR at this level.
    pub fn tail_warning(&self, level: f64) -> Option<String> {
        thin_tail(self.scenarios()?, level)
    }

    /// The words for each kind that there is, and its places.
    pub(crate) fn slips(&self) -> impl Iterator<Item = (&'static str, Vec<&str>)> {
        let (lanes, destinations) = (self.lanes(), self.destinations());
        let (m, has_lane) = (self.sources().len(), lanes.shippers());
        let mut is_drawn_on = vec![false; destinations.len()];
        if let Some(compensation) =
            self.compensation().filter(|compensation| compensation.scope == Scope::All)
        {
            compensation.matrix.for_each_entry(|i, _, value| is_drawn_on[i] |= value < 0.0);
        }
        let is_cheaper_than_freight = |j: usize| {
            let freight = |lane: usize| {
                let source = &self.sources()[lanes.sources()[lane] as usize];
                (lanes.costs()[lane] + source.unit_cost - source.leftover_cost)
                    / lanes.gains().map_or(1.0, |gains| gains[lane])
            };
            destinations[j].shortage_cost.is_some()
                && !lanes.has_transfers()
                && !lanes.reaching(j).is_empty()
                && lanes.reaching(j).all(|lane| freight(lane) > self.unit_costs(j).0)
        };
        let is_often_negative = |j: usize| {
            matches!(destinations[j].demand, Some(Demand::Normal { sd, .. }) if sd > 0.0)
                && self.marginals[j].cdf(0.0) > 0.01
        };
        let named = |test: &dyn Fn(usize) -> bool| {
            (0..destinations.len())
                .filter(|&j| test(j))
                .map(|j| &*destinations[j].name)
                .collect::<Vec<_>>()
        };
        let kinds = [
            (named(&|j| lanes.reaching(j).is_empty() && !has_lane[m + j]), "no lanes reach"),
            (
                self.sources()
                    .iter()
                    .zip(&has_lane)
                    .filter(|(_, has_lane)| !**has_lane)
                    .map(|(source, _)| &*source.name)
                    .collect(),
                "no lanes leave",
            ),
            (
                named(&|j| self.coupling() == Coupling::Separable && is_cheaper_than_freight(j)),
                "a shortage costs less than any freight to",
            ),
            (
                named(&is_often_negative),
                "Normal is not truncated, and Gamma or LogNormal may fit better: more than 1% of demand lies below zero at",
            ),
            (
                named(&|j| is_drawn_on[j] && destinations[j].shortage_cost.is_none()),
                "neighbours can cause a shortage that costs nothing, for want of a shortage_cost, at",
            ),
        ];
        kinds.into_iter().filter(|kind| !kind.0.is_empty()).map(|(places, words)| (words, places))
    }
}
