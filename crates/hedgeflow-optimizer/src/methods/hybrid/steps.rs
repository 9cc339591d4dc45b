//! The steps of the method of multipliers.
//!
//! Ties put kinks in the cost that run across several levels, where a search by slopes would stick. But given
//! its neighbours' actions and multipliers in each scenario, a destination has a convex curve of its own. So a
//! step solves the network for those curves, and a [`sweep`] then updates the actions and multipliers.
//!
//! The numbers here were tuned on the benchmarks and on rings of strong ties. They change the time of a solve,
//! and never the truth of its bound. Lists are in the problem's tie order.

use hedgeflow_model::{Distribution, Sample};

use super::minorant;
use super::polyline::Polyline;
use super::setup::Setup;
use super::sweep::{self, Block, Model, Pace, Swept, positive, slots, sum_over};
use crate::error::Error;
use crate::lowering::{Curve, Solved, Ties};
use crate::parallel;

/// A width is at least this share of the level, since even a steady demand feels its neighbours' swings.
const LEAST_WIDTH: f64 = 0.05;
/// A step goes at most this many widths.
const REACH: f64 = 1.2;
/// The penalty rounds each kink into a ramp of about this many widths. Nearby plans are those within a ramp.
const RAMP: f64 = 0.06;
/// A ramp rises by between these multiples of what a unit is worth, the second over the chance of being on or
/// past it. A price far above that is never paid, and one of 0 can still be raised by a neighbour's.
const RISE: (f64, f64) = (0.3, 4.0);
/// A change in a neighbour's multiplier comes back to it through an action, up to this many times its own penalty over that of
/// the action, times the tie squared. A penalty is raised to keep that below 1, by at most the second factor.
const ECHO: (f64, f64) = (2.0, 8.0);
/// Neighbours hear of a move one step late, which can set them swinging. So a level is pulled back by between these
/// shares of a unit's worth, for each width that it moves.
const BRAKES: (f64, f64) = (0.02, 200.0);
/// A brake changes by this factor if the level's progress, over the length of its path, is outside these shares.
const TUNING: (f64, f64, f64) = (4.0, 0.3, 0.8);
/// The steps in a round. Most runs end within the early rounds. Later ones start with this many more, and their mean.
const ROUND: usize = 4;
const EARLY_ROUNDS: usize = 5;
const TO_MEAN: usize = 12;
/// Each later round also moves the penalties half way (in logarithms) to where actions and multipliers change equally, as
/// in PDLP (Applegate and others, 2021). That ratio counts for at most this factor, and is tilted by this power of all the
/// changes so far, or they would run away.
const BALANCING: (f64, f64) = (8.0, -0.3);
/// The minorant gives up this share of the gap that is enough, to be found sooner.
const SPARE: f64 = 0.03;

/// One destination's part in the steps.
struct Place {
    width: f64,
    /// What a unit is worth here.
    worth: f64,
    brake: f64,
    /// How far the last step moved the level.
    shift: f64,
}

pub(super) struct Steps<'s, 'a> {
    setup: &'s Setup<'a>,
    model: Model,
    blocks: Vec<Block>,
    places: Vec<Place>,
    levels: Vec<f64>,
    paces: Vec<[Pace; 2]>,
    /// The factor by which the penalties have been changed.
    weight: f64,
    swept: Swept,
    floor: f64,
    pub latest: Solved,
    pub rounds: usize,
}

fn levels_in_order(setup: &Setup, solved: &Solved) -> Vec<f64> {
    let (problem, levels) = (setup.context.problem, solved.plan.levels(setup.context.problem));
    problem.tie_order().iter().map(|&j| levels[j]).collect()
}

impl<'s, 'a> Steps<'s, 'a> {
    /// The brakes start at `caution` times their least. Also returns the true cost of the start.
    pub fn new(
        setup: &'s Setup<'a>,
        model: Model,
        caution: f64,
        start: &Solved,
        sample: &Sample,
    ) -> Result<(Self, f64), Error> {
        let (problem, order) = (setup.context.problem, setup.context.problem.tie_order());
        setup.count(sample);
        let responses = setup.estimator.responses(&start.plan.levels(problem), sample)?;
        let terms = responses.iter().flat_map(|own| own.weights.iter().zip(&own.costs));
        let cost =
            start.first_stage(problem) + terms.map(|(weight, cost)| weight * cost).sum::<f64>();
        let levels = levels_in_order(setup, start);
        let place = |(&j, level): (&usize, &f64)| {
            let Curve { marginal, short, over, .. } = setup.curves[j];
            let price = start.prices.destinations.get(j).copied().flatten().unwrap_or(0.0);
            let worth = price.abs() + setup.freight + over.abs().min(short.abs());
            Place {
                width: setup.widths[j].max(LEAST_WIDTH * level.max(marginal.mean())),
                worth: if worth > 0.0 { worth } else { (short + over).max(1e-100) },
                brake: caution * BRAKES.0,
                shift: 0.0,
            }
        };
        let mut steps = Self {
            setup,
            model,
            blocks: parallel::map(responses, |own| Block::new(own, &setup.ties, order)),
            places: order.iter().zip(&levels).map(place).collect(),
            levels,
            paces: Vec::new(),
            weight: 1.0,
            swept: Swept::default(),
            floor: f64::NEG_INFINITY,
            latest: start.clone(),
            rounds: 0,
        };
        steps.set_paces(sample.size());
        steps.sweep();
        Ok((steps, cost))
    }

    fn set_paces(&mut self, scenarios: usize) {
        let (ties, places, levels) = (&self.setup.ordered_ties, &self.places, &self.levels);
        // For each side: the chance of being on the ramp or past it, and the mean price there times that.
        let (seen, _) = sum_over::<4>(
            &mut self.blocks,
            #[inline(always)]
            |block, sums, _| {
                for (j, sums) in sums.iter_mut().enumerate() {
                    for (side, ties) in ties.iter().enumerate() {
                        let [h, c] = block.need_and_price(side, ties, j, levels[j]);
                        let (w, start) = (block.weights, -RAMP * places[j].width);
                        let chance = slots!(k => if h[k] > start { w[k] } else { 0.0 });
                        sums[2 * side].add(chance);
                        sums[2 * side + 1].add(slots!(k => chance[k] * positive(c[k])));
                    }
                }
                Default::default()
            },
        );
        let own = |j: usize, side: usize| {
            let (price, chance) = match seen[j][2 * side] {
                0.0 => (ties[side].prices[j], 1.0 / scenarios as f64),
                chance => (seen[j][2 * side + 1] / chance, chance),
            };
            let Place { width, worth, .. } = places[j];
            price.min(RISE.1 * worth / chance).max(RISE.0 * worth) / (RAMP * width)
        };
        let penalty = |j: usize, side: usize| {
            let felt =
                ties[side].columns[j].iter().map(|&(i, tie)| ECHO.0 * tie * tie * own(i, side));
            felt.sum::<f64>().clamp(own(j, side), ECHO.1 * own(j, side))
        };
        // A helper's inertia is Pock and Chambolle's (2011) step for its column of the ties.
        let side = |side: usize| {
            let Ties { prices, rows, columns, .. } = &ties[side];
            let saved = |j: usize| {
                columns[j].iter().map(|&(i, tie)| positive(-tie) * prices[i]).sum::<f64>()
            };
            let helps: Vec<_> =
                (0..rows.len()).map(|j| self.model == Model::Lp && saved(j) > prices[j]).collect();
            let pull = |i: usize| {
                let helpers = rows[i].iter().filter(|entry| helps[entry.0]);
                penalty(i, side) * helpers.map(|entry| entry.1.abs()).sum::<f64>()
            };
            let pulls: Vec<_> = (0..rows.len()).map(pull).collect();
            (0..rows.len()).map(move |j| {
                let pulled =
                    columns[j].iter().filter(|_| helps[j]).map(|&(i, tie)| tie.abs() * pulls[i]);
                Pace { penalty: penalty(j, side), inertia: pulled.sum::<f64>() / penalty(j, side) }
            })
        };
        self.paces = side(0).zip(side(1)).map(Into::into).collect();
    }

    pub fn is_early(&self) -> bool {
        self.rounds < EARLY_ROUNDS
    }

    /// A few steps. Returns about what the latest plan costs in the model, and the floor.
    pub fn take_round(&mut self, sample: &Sample, enough: f64) -> Result<(f64, f64), Error> {
        if !self.is_early() {
            self.balance();
            self.step_to_mean(sample)?;
        }
        (0..ROUND).try_for_each(|_| self.step(sample))?;
        self.rounds += 1;
        let floor = self.least_under_tangents(SPARE * enough)?;
        self.floor = if self.model == Model::Lp { self.floor.max(floor) } else { floor };
        Ok((self.latest.first_stage(self.setup.context.problem) + self.swept.cost, self.floor))
    }

    fn step(&mut self, sample: &Sample) -> Result<(), Error> {
        let line = |j: usize| {
            let place = &self.places[j];
            let brake = place.brake * self.weight * place.worth / place.width;
            let shifts = sweep::POINTS.map(|point| point * self.reach() * place.width);
            let points = shifts.iter().zip(self.swept.slopes[j]);
            Polyline::new(
                points.map(|(by, slope)| (self.levels[j] + by, slope + brake * by)).collect(),
            )
        };
        let lines = parallel::try_each(self.places.len(), &line)?;
        self.latest = self.setup.solve_network(&self.curves(&lines, self.reach()), &self.latest)?;
        for (j, level) in levels_in_order(self.setup, &self.latest).into_iter().enumerate() {
            self.places[j].shift = level - std::mem::replace(&mut self.levels[j], level);
        }
        self.setup.count(sample);
        self.sweep();
        Ok(())
    }

    /// In widths.
    fn reach(&self) -> f64 {
        REACH / self.weight.max(1.0)
    }

    fn sweep(&mut self) {
        let reaches: Vec<_> = self.places.iter().map(|own| self.reach() * own.width).collect();
        let ties = &self.setup.ordered_ties;
        self.swept = sweep::sweep(
            &mut self.blocks,
            self.model,
            (ties, &self.paces),
            (&self.levels, &reaches),
        );
    }

    /// The curves in the problem's own order, in fractions, and within this many widths of the levels.
    fn curves<'l>(&self, lines: &'l [Polyline], widths: f64) -> Vec<Curve<'l>>
    where
        'a: 'l,
    {
        let mut curves = self.setup.curves.clone();
        for (at, &j) in self.setup.context.problem.tie_order().iter().enumerate() {
            let (delivered, reach) =
                (self.levels[at] - curves[j].on_hand, widths * self.places[at].width);
            curves[j] = Curve { pack: None, ..lines[at].curve(&curves[j]) }
                .within((delivered - reach, delivered + reach));
        }
        curves
    }

    /// The mean of a long run of steps cancels its swings. A level that swung gets a stronger brake, and one that
    /// went straight a weaker.
    fn step_to_mean(&mut self, sample: &Sample) -> Result<(), Error> {
        let start = self.levels.clone();
        let (mut mean, mut paths) = (start.clone(), vec![0.0; start.len()]);
        for count in 1..=TO_MEAN {
            self.step(sample)?;
            let share = 1.0 / count as f64;
            parallel::map(&mut self.blocks, |block| block.note(share));
            for (j, level) in self.levels.iter().enumerate() {
                mean[j] += share * (level - mean[j]);
                paths[j] += self.places[j].shift.abs();
            }
        }
        for (j, place) in self.places.iter_mut().enumerate() {
            let factor = match (self.levels[j] - start[j]).abs() / paths[j] {
                progress if progress < TUNING.1 => TUNING.0,
                progress if progress > TUNING.2 => 1.0 / TUNING.0,
                _ => 1.0,
            };
            place.brake = (factor * place.brake).clamp(BRAKES.0, BRAKES.1);
        }
        self.levels = mean;
        self.blocks.iter_mut().for_each(Block::restart);
        self.sweep();
        Ok(())
    }

    fn balance(&mut self) {
        let moved = |([one, other], place): (&[Pace; 2], &Place)| {
            (one.penalty + other.penalty) * place.shift.powi(2)
        };
        let actions =
            self.swept.moves[0] + self.paces.iter().zip(&self.places).map(moved).sum::<f64>();
        let ratio = (self.swept.moves[1] / actions).sqrt() * self.weight.powf(BALANCING.1);
        if ratio.is_normal() {
            let factor = ratio.clamp(1.0 / BALANCING.0, BALANCING.0).sqrt();
            self.weight *= factor;
            self.paces.as_flattened_mut().iter_mut().for_each(|pace| pace.penalty *= factor);
            // The last sweep's curves were for the old penalties.
            self.sweep();
        }
    }

    /// The least cost of any plan under the minorant's tangents; or for the LCP, of any nearby plan.
    fn least_under_tangents(&mut self, spare: f64) -> Result<f64, Error> {
        let (setup, problem) = (self.setup, self.setup.context.problem);
        let widths: Vec<_> = self.places.iter().map(|own| own.width).collect();
        let around = (&self.levels[..], &widths[..]);
        let tangents =
            minorant::tangents(&mut self.blocks, self.model, &setup.ordered_ties, around, spare);
        let lines = parallel::try_each(tangents.len(), &|j| Polyline::of_tangents(&tangents[j]))?;
        let curves =
            self.curves(&lines, if self.model == Model::Lp { f64::INFINITY } else { RAMP });
        // A curve is known only by its slopes, so its height comes from the tangent at the level.
        let height = |(&j, tangents): (&usize, &minorant::Tangents)| {
            let (level, cost, _) = tangents[tangents.len() / 2];
            cost - curves[j].real_cost(level - curves[j].on_hand)
        };
        let heights: f64 = problem.tie_order().iter().zip(&tangents).map(height).sum();
        Ok(setup.solve_network(&curves, &self.latest)?.bound(problem, &curves)? + heights)
    }
}
