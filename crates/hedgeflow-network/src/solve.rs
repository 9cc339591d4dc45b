//! The solve: guess prices, make them exact on a short list of lanes, confirm on all lanes, prove.

use crate::conclude::conclude;
use crate::dual_ascent::{Ascent, End};
use crate::lanes::vectorised;
use crate::market::Market;
use crate::newton::{self, Guess};
use crate::{Bottleneck, ConvexCost, Error, Network, Outcome, Solution, crossover};

/// With fewer lanes than this, guessing prices takes longer than it saves.
const GUESS_FROM: usize = 60;
/// The first short list holds the lanes within this many times the guess's error of being tight.
const REACH: f64 = 48.0;

/// Solves a [`Network`].
#[derive(Default, Clone, Copy)]
pub struct Solver<'a> {
    earlier: Option<&'a Solution>,
    interrupt: Option<&'a dyn Fn() -> bool>,
}

impl<'a> Solver<'a> {
    /// Starts from the prices of an earlier solution on the same places, which saves time if the
    /// costs have changed little.
    pub fn restart_from(self, earlier: &'a Solution) -> Self {
        Self { earlier: Some(earlier), ..self }
    }

    /// Asks `interrupt` often. Once it says yes, the flows so far are made feasible and returned.
    pub fn interrupt_when(self, interrupt: &'a dyn Fn() -> bool) -> Self {
        Self { interrupt: Some(interrupt), ..self }
    }

    /// Finds the cheapest plan, or why there is none. It fails only if a cost is not convex or not finite.
    pub fn solve<C: ConvexCost>(&self, network: &Network<C>) -> Result<Outcome, Error> {
        if let Some(destination) =
            network.destinations.iter().map(C::range).position(|(least, most)| least > most)
        {
            return Ok(Outcome::Infeasible(Bottleneck::Range { destination }));
        }
        let interrupt = self.interrupt.unwrap_or(&|| false);
        let market = Market::new(network);
        let Guess { prices, error, evaluations, flows, .. } = self.guess(&market, interrupt);
        let mut ascent = Ascent::new(&market, prices, error);
        let mut reach = REACH * error;
        admit(&market, &mut ascent, reach);
        ascent.restore();
        ascent.fill(&flows);
        // Far more searches than any convex problem has been seen to need.
        let mut searches_left = 100_000 + 2_000 * ascent.prices.len();
        loop {
            let is_repairing = ascent.ignores_costs;
            let end = ascent.run(|| {
                searches_left = searches_left.saturating_sub(1);
                searches_left == 0 || (!is_repairing && interrupt())
            });
            searches_left = searches_left.saturating_sub(10);
            match end {
                _ if searches_left == 0 => {
                    return Err(Error(
                        "the prices do not settle; a destination's cost may not be convex".into(),
                    ));
                }
                End::Interrupted => ascent.ignores_costs = true,
                End::Stuck(nodes, sign) => {
                    if let Some(bottleneck) = open_a_way_out(&market, &mut ascent, &nodes, sign) {
                        return Ok(Outcome::Infeasible(bottleneck));
                    }
                }
                End::Balanced if ascent.recount() > 100.0 * ascent.dust => continue,
                End::Balanced if is_repairing || !is_undercut(&market, &ascent) => break,
                End::Balanced => {
                    reach *= 2.0;
                    admit(&market, &mut ascent, reach);
                }
            }
            ascent.restore();
        }
        let solution = conclude(network, &market, ascent, evaluations);
        match solution.cost.is_finite() {
            true => Ok(Outcome::Feasible(solution)),
            false => Err(Error("the cost of the plan is not a finite number".into())),
        }
    }

    fn guess<C: ConvexCost>(&self, market: &Market<C>, interrupt: &dyn Fn() -> bool) -> Guess {
        let earlier = self
            .earlier
            .map(|earlier| &earlier.prices[..])
            .filter(|prices| prices.len() == market.ranges.len());
        let has_stock = market.ranges.iter().any(|range| range.0 < 0.0);
        if market.lanes.costs.len() >= GUESS_FROM && has_stock {
            let mut guess = newton::guess(market, earlier, interrupt);
            crossover::snap(market, &mut guess);
            if market.are_sane(&guess.prices) {
                return guess;
            }
        }
        let error =
            if market.lanes.costs.len() < GUESS_FROM { f64::INFINITY } else { 0.01 * market.scale };
        Guess {
            prices: earlier.unwrap_or(&market.free_prices).to_vec(),
            free_lanes: Vec::new(),
            flows: Vec::new(),
            keepers: Vec::new(),
            error,
            evaluations: 0,
        }
    }
}

/// Adds to the graph each lane whose offer is within `reach` of its destination's price.
fn admit<C: ConvexCost>(market: &Market<C>, ascent: &mut Ascent<C>, reach: f64) {
    let (m, lanes, prices) = (market.sources.len(), market.lanes, &ascent.prices);
    let found = lanes.map_blocks(|block| {
        vectorised(
            #[inline(always)]
            || {
                let mut found = Vec::with_capacity(2 * block.len());
                for j in block {
                    // Without capacities the price is about to fall to the best offer.
                    let price = if lanes.has_capacities() {
                        prices[m + j]
                    } else {
                        prices[m + j].min(lanes.best_offer(j, prices))
                    };
                    lanes.offers_up_to(
                        j,
                        prices,
                        price + reach,
                        #[inline(always)]
                        |lane| found.push((lane as u32, j as u32)),
                    );
                }
                found
            },
        )
    });
    ascent.graph.extend(lanes, found.into_iter().flatten());
}

/// Whether a lane outside the graph offers less than its destination's price.
fn is_undercut<C: ConvexCost>(market: &Market<C>, ascent: &Ascent<C>) -> bool {
    let (m, prices, graph) = (market.sources.len(), &ascent.prices, &ascent.graph);
    let found = market.lanes.map_blocks(|block| {
        vectorised(
            #[inline(always)]
            || {
                let mut found = false;
                for j in block {
                    let limit = prices[m + j] - market.blur(prices[m + j]);
                    market.lanes.offers_up_to(
                        j,
                        prices,
                        limit,
                        #[inline(always)]
                        |lane| found |= !graph.has(lane),
                    );
                }
                found
            },
        )
    });
    found.contains(&true)
}

/// Adds the best few lanes, for each destination, that could relieve a stuck group of nodes. If
/// there are none, the group is the reason that no plan exists.
fn open_a_way_out<C: ConvexCost>(
    market: &Market<C>,
    ascent: &mut Ascent<C>,
    nodes: &[usize],
    sign: f64,
) -> Option<Bottleneck> {
    const FEW: usize = 3;
    let (m, lanes) = (market.sources.len(), market.lanes);
    let mut inside = vec![false; ascent.prices.len()];
    nodes.iter().for_each(|&node| inside[node] = true);
    // The group's own side: its sources if it has a surplus, else its destinations.
    let mut touched = vec![false; inside.len()];
    let (mut found, mut ways, mut through_lanes) = (Vec::new(), Vec::new(), 0.0);
    for j in (0..market.destinations.len()).filter(|&j| sign > 0.0 || inside[m + j]) {
        ways.clear();
        for lane in lanes.of(j) {
            let source = lanes.sources[lane] as usize;
            let (own, other) = if sign > 0.0 { (source, m + j) } else { (m + j, source) };
            touched[other] |= inside[own];
            if inside[own] && !inside[other] {
                through_lanes += lanes.capacity(lane);
                ways.extend(
                    (!ascent.graph.has(lane))
                        .then(|| (lanes.costs[lane] + ascent.prices[source], lane)),
                );
            }
        }
        if ways.len() > FEW {
            ways.select_nth_unstable_by(FEW, |a, b| a.0.total_cmp(&b.0));
        }
        found.extend(ways.iter().take(FEW).map(|way| (way.1 as u32, j as u32)));
    }
    if !found.is_empty() {
        ascent.graph.extend(lanes, found);
        return None;
    }
    let list = |marks: &[bool]| (0..marks.len()).filter(|&at| marks[at]).collect::<Vec<_>>();
    let (mut sources, mut destinations) = (list(&inside[..m]), list(&inside[m..]));
    let stock_of =
        |sources: &[usize]| sources.iter().fold(0.0, |sum, &i| sum + market.sources[i].stock);
    Some(if sign > 0.0 {
        sources.retain(|&i| market.sources[i].ships_all);
        let room = destinations
            .iter()
            .fold(through_lanes, |sum, &j| sum + market.destinations[j].range().1);
        Bottleneck::Surplus {
            stock: stock_of(&sources),
            room,
            sources,
            destinations: list(&touched[m..]),
        }
    } else {
        destinations.retain(|&j| market.destinations[j].range().0 > 0.0);
        let needed = destinations.iter().map(|&j| market.destinations[j].range().0).sum();
        Bottleneck::Shortage {
            needed,
            available: stock_of(&sources) + through_lanes,
            destinations,
            sources: list(&touched[..m]),
        }
    })
}
