//! A set of scenarios that can be gone through again and again without being stored.

use std::array::from_fn;
use std::sync::Mutex;

use crate::distributions::normal;
use crate::problem::Joint;
use crate::stress::Stress;
use crate::{Marginal, PACK, Pack, Problem, Sampler, Scenarios, clusters, vectorised};

/// The most numbers that a sample will remember: 96 MB.
const MEMORY: usize = 12 << 20;

#[derive(Clone, Copy)]
enum Origin<'a> {
    Drawn(&'a dyn Sampler, u64),
    Listed(&'a Scenarios),
}

/// Scenarios of one problem: drawn from a seed, or listed.
pub struct Sample<'a> {
    pub(crate) problem: &'a Problem,
    origin: Origin<'a>,
    size: usize,
    stress: Stress,
    is_clustered: bool,
    pub(crate) memory: Vec<Mutex<Draw>>,
}

/// One pack of scenarios, with the corrective actions last found for them.
#[derive(Default)]
pub(crate) struct Draw {
    pub weights: Pack,
    /// The correlated normal scores, if the problem has a copula.
    pub scores: Vec<Pack>,
    pub demand: Vec<Pack>,
    pub actions: [Vec<Pack>; 2],
}

impl<'a> Sample<'a> {
    /// `size` equally likely scenarios, or one if that is 0.
    pub fn drawn(problem: &'a Problem, sampler: &'a dyn Sampler, seed: u64, size: usize) -> Self {
        Self {
            problem,
            origin: Origin::Drawn(sampler, seed),
            size: size.max(1),
            stress: Stress::default(),
            is_clustered: false,
            memory: Vec::new(),
        }
    }

    /// These scenarios, with their probabilities.
    ///
    /// # Panics
    /// If they are for another number of destinations.
    pub fn listed(problem: &'a Problem, scenarios: &'a Scenarios) -> Self {
        assert_eq!(
            scenarios.demand(0).len(),
            problem.destinations.len(),
            "the scenarios are another problem's"
        );
        Self {
            problem,
            origin: Origin::Listed(scenarios),
            size: scenarios.count(),
            stress: Stress::default(),
            is_clustered: false,
            memory: Vec::new(),
        }
    }

    /// Makes a drawn sample's means more precise near these levels, and keeps them unbiased. Tied destinations share the
    /// sampler's first dimensions. Where a destination is seldom short or over, and that is costly, half of the scenarios
    /// come from such tails and weigh less. [`Estimate::sd`](crate::Estimate::sd) and its interval then do not apply.
    pub fn focused(mut self, levels: &[f64]) -> Self {
        let problem = self.problem;
        if self.seed().is_some() && problem.scenarios().is_none() && self.size.is_multiple_of(2) {
            self.stress = Stress::new(problem, levels);
            // The few values of a discrete demand are already balanced between all dimensions.
            let is_smooth = problem.marginals().iter().all(Marginal::is_continuous);
            self.is_clustered = is_smooth && problem.correlation().is_none();
        }
        self.memory.fill_with(Mutex::default);
        self
    }

    /// For each destination, the most that a drawn scenario weighs in which it is short at the
    /// [`focused`](Self::focused) level, and one in which it is over.
    pub fn tail_weights(&self) -> Vec<[f64; 2]> {
        let each = self.stress.weights(self.problem.destinations.len());
        each.into_iter().map(|own| own.map(|weight| weight / self.size as f64)).collect()
    }

    /// Keeps up to 96 MB of demands and corrective actions between estimates, so that later ones
    /// draw nothing and start their LCPs warm.
    pub fn remembered(self) -> Self {
        let packs = self.packs().min(MEMORY / (4 * PACK * self.problem.destinations.len()));
        Self { memory: (0..packs).map(|_| Mutex::default()).collect(), ..self }
    }

    /// How many scenarios it has.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Writes the scenarios out.
    pub fn to_scenarios(&self) -> Scenarios {
        let (mut draw, mut spare) = (Draw::default(), Vec::new());
        let (mut demand, mut weights) = (Vec::new(), Vec::new());
        for pack in 0..self.packs() {
            self.draw(pack, &mut draw, &mut spare);
            for k in 0..PACK.min(self.size - pack * PACK) {
                demand.extend(draw.demand.iter().map(|demand| demand[k]));
                weights.push(draw.weights[k]);
            }
        }
        Scenarios::new(self.problem.destinations.len(), demand, weights)
    }

    pub(crate) fn packs(&self) -> usize {
        self.size.div_ceil(PACK)
    }

    pub(crate) fn seed(&self) -> Option<u64> {
        if let Origin::Drawn(_, seed) = self.origin { Some(seed) } else { None }
    }

    /// Fills `draw` with a pack. Places past the end of the sample get a weight of 0.
    pub(crate) fn draw(&self, pack: usize, draw: &mut Draw, spare: &mut Vec<Pack>) {
        let (problem, n) = (self.problem, self.problem.destinations.len());
        let Draw { weights, scores, demand, actions } = draw;
        demand.resize(n, [0.0; PACK]);
        for action in actions {
            action.clear();
            action.resize(n, [0.0; PACK]);
        }
        let copy = |demand: &mut [Pack], k: usize, row: &[f64]| {
            demand.iter_mut().zip(row).for_each(|(demand, value)| demand[k] = *value)
        };
        let (sampler, seed) = match self.origin {
            Origin::Drawn(sampler, seed) => (sampler, seed),
            Origin::Listed(scenarios) => {
                *weights = from_fn(|k| {
                    scenarios.probabilities().get(pack * PACK + k).copied().unwrap_or(0.0)
                });
                scores.clear();
                return (0..PACK).for_each(|k| {
                    copy(demand, k, scenarios.demand((pack * PACK + k).min(self.size - 1)))
                });
            }
        };
        *weights =
            from_fn(|k| if pack * PACK + k < self.size { 1.0 / self.size as f64 } else { 0.0 });
        let is_stressed = !self.stress.is_empty();
        let dimensions = if problem.scenarios().is_some() { 1 } else { n };
        spare.resize(dimensions + usize::from(is_stressed), [0.0; PACK]);
        match self.is_clustered {
            true => clusters::fill(problem.tie_order(), sampler, seed, pack, spare),
            false => sampler.fill(seed, pack, spare),
        }
        let offsets = spare.pop_if(|_| is_stressed);
        vectorised(
            #[inline(always)]
            || {
                let scores = match &problem.joint {
                    Joint::Scenarios(given) => {
                        return (0..PACK).for_each(|k| {
                            copy(
                                demand,
                                k,
                                given.0.demand(given.1.quantile(normal::cdf(spare[0][k])) as usize),
                            )
                        });
                    }
                    Joint::Independent => spare,
                    Joint::Copula(copula) => {
                        scores.resize(n, [0.0; PACK]);
                        copula.correlate(spare, scores);
                        scores
                    }
                };
                if let Some(offsets) = &offsets {
                    self.stress.apply(problem, (pack, self.size), offsets, scores, weights);
                }
                for j in 0..n {
                    demand[j] = problem.marginals[j].at_scores(&scores[j]);
                }
            },
        );
    }
}
