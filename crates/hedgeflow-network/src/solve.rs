//! The solve: find the flows, make a plan of them, and prove it.

use crate::finish::{bottleneck, finish};
use crate::guess::{Given, Guess, guess};
use crate::problem::{Bottleneck, ConvexCost, Error, Market, Network};
use crate::proof::{Unproved, prove};
use crate::simplex;
use crate::solution::{Outcome, Solution};

/// An interrupted solve whose prices prove nothing tries these multiples of the highest, at every place.
const RAISES: [f64; 4] = [1.0, 1e1, 1e3, 1e6];

/// A solve from the caller's start stands if it proves this gap.
const SHARP: f64 = 1e-9;

/// Solves a [`Network`].
#[derive(Default, Clone, Copy)]
pub struct Solver<'a> {
    earlier: Option<&'a Solution>,
    near: Option<Given<'a>>,
    interrupt: Option<&'a dyn Fn() -> bool>,
}

impl<'a> Solver<'a> {
    /// Starts from the prices of an earlier solution on the same places, which saves time if the
    /// costs have changed little.
    pub fn restart_from(self, earlier: &'a Solution) -> Self {
        Self { earlier: Some(earlier), ..self }
    }

    /// Starts from your own `(lane, quantity)`s and a price for each source's stock, which saves about half
    /// the time if they are near the optimum. They need keep no limit, and the optimum does not depend on them.
    pub fn start_near(self, flows: &'a [(usize, f64)], source_prices: &'a [f64]) -> Self {
        Self { near: Some(Given { flows, source_prices }), ..self }
    }

    /// Asks `interrupt` often. Once it says yes, the flows so far are made feasible and returned.
    pub fn interrupt_when(self, interrupt: &'a dyn Fn() -> bool) -> Self {
        Self { interrupt: Some(interrupt), ..self }
    }

    /// Finds the cheapest plan, or why there is none. It fails only if a cost is not convex or not finite,
    /// or a cycle of lanes earns money or makes goods without limit.
    pub fn solve<C: ConvexCost>(&self, network: &Network<C>) -> Result<Outcome, Error> {
        if let Some(destination) =
            network.destinations.iter().map(C::range).position(|(least, most)| least > most)
        {
            return Ok(Outcome::Infeasible(Bottleneck::Range { destination }));
        }
        self.solve_market(&Market::new(network)?)
    }

    fn solve_market(&self, market: &Market) -> Result<Outcome, Error> {
        // Where prices are not unique, a start from huge ones can end at ones whose rounding spoils the proof.
        if let Some(start) = self.near.and_then(|near| near.guess(market))
            && let Ok(Outcome::Feasible(solution)) = self.solve_from(market, start)
            && solution.gap() <= SHARP
        {
            return Ok(Outcome::Feasible(solution));
        }
        let earlier = self.earlier.map(|earlier| &earlier.plan.prices[..]);
        let earlier = earlier.filter(|prices| prices.len() == market.ranges.len());
        self.solve_from(market, guess(market, earlier, self.interrupt.unwrap_or(&|| false)))
    }

    fn solve_from(&self, market: &Market, start: Guess) -> Result<Outcome, Error> {
        let flows = match simplex::solve(market, start, self.interrupt.unwrap_or(&|| false))? {
            Ok(flows) => flows,
            Err(clash) => return Ok(Outcome::Infeasible(bottleneck(market, &clash))),
        };
        let (iterations, plan) = (flows.pivots, finish(market, flows));
        if !plan.cost.is_finite() {
            return Err(Error("the cost of the plan is not a finite number".into()));
        }
        let by = |prices: &[f64]| prove(market, plan.cost, &plan.delivered, prices);
        let proof = match by(&plan.prices) {
            // Prices from half way can be so low that they fall without end round a cycle that loses goods.
            Err(Unproved::NoBound) if plan.was_interrupted => {
                let high =
                    plan.prices.iter().fold(market.scale, |high, price| price.abs().max(high));
                RAISES
                    .iter()
                    .find_map(|raise| by(&vec![raise * high; plan.prices.len()]).ok())
                    .ok_or(Unproved::NoBound)
            }
            proof => proof,
        };
        Ok(Outcome::Feasible(Solution { iterations, plan, proof }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{FixedDemand, Lane, Lanes, Source};
    use crate::testing::{Curve, Instance, Misled, Mixed};

    fn solved<C: ConvexCost>(
        solver: Solver,
        sources: &[Source],
        lanes: &Lanes,
        costs: &[C],
    ) -> Solution {
        match solver.solve(&Network::new(sources, lanes, costs).unwrap()).unwrap() {
            Outcome::Feasible(solution) => solution,
            Outcome::Infeasible(bottleneck) => panic!("{bottleneck:?}"),
        }
    }

    /// From plenty of stock, at 2 a unit.
    fn alone(cost: impl ConvexCost) -> Solution {
        let lanes = Lanes::new(1, 1, [Lane::new(0, 0, 2.0)]).unwrap();
        solved(Solver::default(), &[Source::new(100.0)], &lanes, &[cost])
    }

    /// Dantzig's canneries, whose optimum the GAMS model library gives as 153.675.
    #[test]
    fn the_canneries_have_their_published_optimum() {
        let costs = [[0.225, 0.153, 0.162], [0.225, 0.162, 0.126]];
        let lanes =
            Lanes::new(2, 3, (0..6).map(|k| Lane::new(k / 3, k % 3, costs[k / 3][k % 3]))).unwrap();
        let (sources, demands) =
            ([350.0, 600.0].map(Source::new), [325.0, 300.0, 275.0].map(FixedDemand));
        let solution = solved(Solver::default(), &sources, &lanes, &demands);
        assert!((solution.cost() - 153.675).abs() < 1e-12 && solution.gap() < 1e-12);
        assert!(solution.flows().len() < 5);
    }

    #[test]
    fn a_wrong_demand_leaves_the_true_gap() {
        // The optimum is 39 units at a cost of 79, and 40 units at 80.
        let curves = [
            (Curve::Smooth { at: 40.0, bend: 1.0 }, 79.0),
            (Curve::Kinked { at: 40.0, short: 9.0, over: 1.0 }, 80.0),
        ];
        for (curve, optimum) in curves {
            for shift in [-30.0, -0.5, 0.5, 30.0] {
                let solution = alone(Misled(curve, |price| curve.demand_at(price) + shift));
                assert!((solution.lower_bound() - optimum).abs() < 1e-9, "{solution:?}");
                assert!(solution.gap() > 1e-3);
            }
        }
    }

    #[test]
    fn a_wrong_slope_is_caught() {
        let kinds: [fn(f64) -> Curve; 2] = [
            |at| Curve::Smooth { at, bend: 1.0 },
            |at| Curve::Kinked { at, short: 9.0, over: 1.0 },
        ];
        for kind in kinds {
            for at in [10.0, 39.5, 40.5, 70.0] {
                let solution = alone(Mixed(|delivered| kind(40.0).cost(delivered), kind(at)));
                assert_eq!(solution.unproved(), Some(Unproved::WrongCurve), "{:?}", kind(at));
                assert_eq!(
                    (solution.gap(), solution.lower_bound()),
                    (f64::INFINITY, f64::NEG_INFINITY)
                );
            }
        }
    }

    #[test]
    fn a_cost_that_is_nan_beside_the_plan_proves_nothing() {
        let curve = Curve::Kinked { at: 40.0, short: 9.0, over: 1.0 };
        for side in [-1.0, 1.0] {
            let cost = |q: f64| if side * (q - 40.0) > 0.0 { f64::NAN } else { curve.cost(q) };
            assert_eq!(alone(Mixed(cost, curve)).unproved(), Some(Unproved::NoBound));
        }
    }

    #[test]
    fn every_start_ends_at_one_proved_cost_and_an_interrupted_bound_stays_below_it() {
        for seed in 0..40 {
            let Instance { sources, lanes, curves } = Instance::random(8, 30, seed);
            let cold = solved(Solver::default(), &sources, &lanes, &curves);
            let other = solved(
                Solver::default(),
                &sources,
                &lanes,
                &Instance::random(8, 30, seed + 99).curves,
            );
            let warm = solved(Solver::default().restart_from(&other), &sources, &lanes, &curves);
            assert!(cold.gap() < 1e-10 && (warm.cost() / cold.cost() - 1.0).abs() < 1e-10);
            let prices: Vec<_> = (0..8).map(|i| f64::from(i * seed as u32 % 5)).collect();
            for flows in
                [cold.flows(), other.flows(), &[], &[(9999, 1.0)], &[(0, f64::NAN)], &[(0, 1e9)]]
            {
                let near =
                    solved(Solver::default().start_near(flows, &prices), &sources, &lanes, &curves);
                assert!(near.gap() < 1e-10 && (near.cost() / cold.cost() - 1.0).abs() < 1e-10);
            }
            let cut = solved(Solver::default().interrupt_when(&|| true), &sources, &lanes, &curves);
            assert!(cut.was_interrupted() && cut.unproved().is_none());
            assert!(cut.lower_bound() <= cold.cost() && cold.cost() <= cut.cost());
        }
    }

    #[test]
    fn a_start_at_the_optimum_saves_most_pivots() {
        for seed in 0..5 {
            let instance = Instance::random(20, 400, seed);
            let best =
                solved(Solver::default(), &instance.sources, &instance.lanes, &instance.curves);
            let market = instance.market();
            let starts = [(best.flows(), &best.plan.prices[..20]), (&[], &[0.0; 20])];
            let [near, far] = starts.map(|(flows, source_prices)| {
                let start = Given { flows, source_prices }.guess(&market).unwrap();
                match Solver::default().solve_from(&market, start) {
                    Ok(Outcome::Feasible(own)) if own.gap() < 1e-10 => own.iterations(),
                    other => panic!("{other:?}"),
                }
            });
            assert!(4 * near < far, "{near} and {far}");
        }
    }

    /// The simplex would mend any guess, so only this shows that the guess is of use.
    #[test]
    fn the_guess_is_far_nearer_to_the_optimal_prices_than_its_start() {
        for seed in 0..5 {
            let instance = Instance::random(20, 400, seed);
            let best =
                solved(Solver::default(), &instance.sources, &instance.lanes, &instance.curves);
            let error = |prices: &[f64]| -> f64 {
                prices.iter().zip(&best.plan.prices).map(|(a, b)| (a - b).abs()).sum()
            };
            let start = vec![0.0; best.plan.prices.len()];
            let guess = guess(&instance.market(), Some(&start), &|| false);
            assert!(error(&guess.prices) < 0.05 * error(&start), "{seed}");
        }
    }

    /// The rounding of a price near 400 is far above that of the others, which are reached through it.
    #[test]
    fn tied_lanes_beside_one_dear_destination_do_not_pivot_for_ever() {
        for seed in 0..40 {
            let mut draw = crate::testing::numbers(seed);
            let [base, step, dear] = [0.03, 0.05, 400.0].map(|size| size * (1.0 + draw()));
            let cost =
                |i, j| base + if i == 3 { step } else { 0.0 } + if j == 0 { dear } else { 0.0 };
            let lanes =
                Lanes::new(9, 12, (0..108).map(|k| Lane::new(k % 9, k / 9, cost(k % 9, k / 9))))
                    .unwrap();
            let sources = [(); 9].map(|()| Source::new(25.0 * draw()));
            let curve = |j| match j {
                0 => Curve::Kinked { at: 40.0, short: 1000.0, over: 0.0 },
                _ => Curve::Smooth { at: 10.0 + 20.0 * draw(), bend: 0.01 },
            };
            let solution = solved(
                Solver::default(),
                &sources,
                &lanes,
                &(0..12).map(curve).collect::<Vec<_>>(),
            );
            assert!(solution.gap() < 1e-10, "{seed}");
        }
    }

    #[test]
    fn a_shortage_names_the_places_that_cause_it() {
        let lanes = Lanes::new(2, 2, [Lane::new(0, 0, 1.0), Lane::new(1, 1, 1.0)]).unwrap();
        let (sources, demands) = ([50.0, 5.0].map(Source::new), [10.0, 8.0].map(FixedDemand));
        let outcome = Solver::default().solve(&Network::new(&sources, &lanes, &demands).unwrap());
        let Ok(Outcome::Infeasible(found)) = outcome else { panic!("{outcome:?}") };
        let expected = Bottleneck::Shortage {
            destinations: vec![1],
            sources: vec![1],
            stores: vec![],
            throughputs: vec![],
            needed: 8.0,
            available: 5.0,
        };
        assert_eq!(found, expected);
    }
}
