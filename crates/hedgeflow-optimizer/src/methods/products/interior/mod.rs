//! A primal-dual interior-point method with Mehrotra's corrector, on all the products at once, with
//! packs set aside. It gives prices for the limits and flows near the optimum, and claims nothing.
//!
//! [`block`] is the step for one product, and [`system`] the step that joins them. Here each limit gets
//! its slack, `use + slack − overflow = capacity`, where there is an overflow only if that is the goal.

mod block;
mod census;
mod dense;
mod form;
mod pairs;
mod pieces;
mod secant;
mod start;
mod system;

use hedgeflow_model::Plan;

use super::member::Goal;
use super::team::Team;
use crate::error::Error;
use crate::parallel;
use crate::party::{Party, add_up};
use block::Block;
use census::Census;
use form::{Detail, Form};
use pairs::{Lengths, Pairs, Reach};
use system::{Rows, System};

/// The largest side of the joining matrix, which then takes 1.2 GB, and of one product's hubs.
const MAX_SIDE: usize = 12_000;
/// Each capacity is raised by this share, so that where one more unit and one less are worth different
/// amounts, the price is that of one more. From the third round, or once care is needed, each takes the second share of that.
/// For a capacity of 0 it is a share of its least lane's first flow, which is small already, and falls by only the root.
const ONE_MORE: (f64, f64) = (1e-5, 1e-3);
/// A curve keeps all its kinks if it has this many at most, or its share of the second number. Small problems can afford
/// more, and then no chord blurs their prices.
const PIECES: (usize, usize) = (24, 4_000);
/// A step goes this share of the way to the nearest limit. Going closer leaves the path, and takes more steps in all.
const STEP_SHARE: f64 = 0.9;
/// Among many products, some lane always changes sides, and would hold up all the prices. So where their
/// step would be shorter than this, they take it in full, and each dual slack keeps the second share of itself.
const HELD_UP: (f64, f64) = (0.75, 0.4);
/// Mehrotra's corrector counts in full once the two lengths of the predictor multiply to this. After a
/// shorter one, it is far too large.
const TRUSTED: f64 = 0.01;
/// Products are worked on in groups of about this many variables, each with its own sums.
const GROUP: usize = 1 << 11;
/// With this many products, no one of them counts for much on a limit.
const MANY: usize = 16;
/// `U` is summed in batches of about this many columns.
const BATCH: usize = 1024;
/// Below this `ν`, it is plain which variables are on their way to a limit.
const SORTED: f64 = 1e-4;
/// Each pass of mending leaves about the square of the last one's error. One is enough, unless goods must go.
const MENDINGS: usize = 3;

/// What a round hands to the next.
#[derive(Default)]
pub(super) struct Earlier {
    pub round: usize,
    /// For each product, the price at each destination.
    pub prices: Vec<Vec<f64>>,
    /// Whether Newton's steps lost their way. They are then taken with more care: from higher prices, all
    /// of one length, and on chords in place of smooth curves.
    pub was_lost: bool,
}

pub(super) struct Interior<'a> {
    party: Party<'a>,
    /// This party's products. All that follows is the same for every party, but only the lead solves the system.
    blocks: Vec<Block<'a>>,
    /// How many products a group has.
    group: usize,
    /// Whether all products take steps of one length.
    keeps_step: bool,
    mendings: usize,
    pub is_careful: bool,
    pub variables: usize,
    /// Whether any destination's curve is made of pieces.
    pub has_kinks: bool,
    /// Whether the curves are followed as they are, and not by chords.
    pub is_exact: bool,
    rows: Rows,
    system: System,
    /// For each row: its capacity, that with a little more, its price, and the step of that.
    capacities: Vec<f64>,
    raised: Vec<f64>,
    prices: Vec<f64>,
    steps: Vec<f64>,
    /// The slack of each row, and then any overflows.
    pairs: Pairs,
    first_slack: f64,
    slack: f64,
    /// About how far the point is from the optimum, in money.
    pub error: f64,
    /// The share of the first point's imbalance that is left.
    pub imbalance: f64,
}

impl<'a> Interior<'a> {
    pub fn new(team: &Team<'a>, goal: Goal, earlier: &Earlier) -> Result<Self, Error> {
        let (rows, party) = (Rows::new(team.products.limits()), team.party);
        let pieces = (PIECES.1 / team.census.curves.max(1)).max(PIECES.0);
        let forms = team.each(|at, member| {
            let prices = earlier.prices.get(at).map(Vec::as_slice);
            let detail = Detail {
                goal,
                round: earlier.round,
                prices,
                takes_smooth: !earlier.was_lost,
                pieces,
            };
            Form::new(member, &rows.of, detail)
        });
        let own = Census::of(&forms);
        let Census { hubs, most_hubs, variables, has_kinks, is_exact } =
            party.reduce(own, Census::add);
        if most_hubs.max(rows.side(hubs)) > MAX_SIDE {
            return Err(Error::Sharing(format!(
                "there are {} shared limits, and {hubs} places that send goods over all the products; one of the two must be at most {MAX_SIDE}, and so must each product's places that send",
                rows.len()
            )));
        }
        let mut blocks = parallel::map(forms, Block::new);
        let mut capacities = vec![0.0; rows.len()];
        rows.of
            .iter()
            .zip(&team.capacities)
            .for_each(|(&row, &most)| capacities[row as usize] = most);
        let (firsts, highest) = census::first_uses(party, &blocks, rows.len());
        let floor = if earlier.was_lost { highest } else { 0.0 };
        let worth = |&[used, worth, _]: &[f64; 3]| match goal {
            Goal::Cost if used > 0.0 => (worth / used).max(floor),
            _ => 1.0,
        };
        let worths: Vec<_> = firsts.iter().map(worth).collect();
        parallel::map(&mut blocks, |block| block.begin(&worths, floor));
        let more = if goal == Goal::Cost { ONE_MORE.0 } else { 0.0 };
        let is_late = earlier.was_lost || earlier.round > 1;
        let later = if is_late { ONE_MORE.1.powi(earlier.round as i32) } else { 1.0 };
        let (mut raised, mut x, mut z) = (Vec::new(), Vec::new(), Vec::new());
        let slack = blocks.iter().map(|block| block.pairs.slack).sum();
        let typical = party.reduce(slack, |a: f64, b| a + b) / variables.max(1) as f64;
        for ((&most, &[used, _, least]), worth) in capacities.iter().zip(&firsts).zip(&worths) {
            let size = if most > 0.0 || used == 0.0 { later * most } else { later.sqrt() * least };
            raised.push(most + more * size);
            let slack = if used > 0.0 { 0.5 * most.max(used) } else { most.max(1.0) };
            x.push(slack);
            z.push(if used > 0.0 {
                0.5 * worth * (used / slack).min(1.0)
            } else {
                typical.max(f64::EPSILON) / slack
            });
        }
        let prices = z.clone();
        if goal == Goal::Overflow {
            x.extend(firsts.iter().map(|first| {
                if first[0] > 0.0 { 0.5 * first[0] } else { typical.max(f64::EPSILON) }
            }));
            z.resize(x.len(), 0.5);
        }
        let mut this = Self {
            mendings: if team.census.has_duties { MENDINGS } else { 1 },
            is_careful: earlier.was_lost,
            keeps_step: earlier.was_lost || goal == Goal::Overflow || team.census.members < MANY,
            group: (GROUP * blocks.len() / own.variables.max(1)).max(1),
            system: match party.is_lead() {
                true => System::new(&rows, hubs),
                false => System::for_part(&rows, hubs, own.hubs),
            },
            steps: vec![0.0; rows.len()],
            pairs: Pairs::new(x, z),
            party,
            blocks,
            variables,
            has_kinks,
            is_exact,
            rows,
            capacities,
            raised,
            prices,
            first_slack: 0.0,
            slack: 0.0,
            error: f64::INFINITY,
            imbalance: 1.0,
        };
        this.advance(&vec![Lengths::default(); this.blocks.len() + 1]);
        this.first_slack = this.slack;
        Ok(this)
    }

    /// How far along the path it is: from 1 down to 0.
    pub fn nu(&self) -> f64 {
        self.slack / self.first_slack
    }

    /// Takes one step. Returns false, and leaves the point as it is, if the numbers have broken down.
    pub fn step(&mut self) -> bool {
        self.factor();
        let reaches = self.direction(None);
        let ([primal, dual], change) = self.agree(&reaches, 1.0, |reach| reach.lengths(1.0));
        let fall = -change / self.slack;
        // A large product's progress must not hide that a small one is held up.
        let fall = if self.is_careful { fall.min(primal).min(dual) } else { fall };
        let trust = (primal * dual / TRUSTED).min(1.0);
        let reaches =
            self.direction(Some((self.nu() * (1.0 - fall).clamp(0.0, 1.0).powi(3), trust)));
        let ([primal, dual], change) = self.agree(&reaches, STEP_SHARE, |_| [1.0; 2]);
        let common = match () {
            _ if self.is_careful => {
                Lengths { primal: primal.min(dual), dual: primal.min(dual), kept: 0.0 }
            }
            _ if self.keeps_step || dual > HELD_UP.0 => Lengths { primal, dual, kept: 0.0 },
            _ => Lengths { primal, dual: 1.0, kept: HELD_UP.1 },
        };
        let own = |reach: &Reach| Lengths {
            primal: reach.lengths(STEP_SHARE)[0].min(common.primal),
            ..common
        };
        let lengths: Vec<_> = reaches.iter().map(own).collect();
        change.is_finite() && {
            self.advance(&lengths);
            true
        }
    }

    /// The least of the parties' [`common_lengths`], and the change in `Σ x · z` if each product took its own `lengths`.
    fn agree(
        &self,
        reaches: &[Reach],
        share: f64,
        lengths: impl Fn(&Reach) -> [f64; 2],
    ) -> ([f64; 2], f64) {
        // Everyone has the limits' reach, which counts once.
        let counted = &reaches[..self.blocks.len() + usize::from(self.party.is_lead())];
        let change: f64 = counted.iter().map(|reach| reach.change(lengths(reach))).sum();
        self.party.reduce((common_lengths(reaches, share, self.keeps_step), change), |a, b| {
            ([0, 1].map(|at| a.0[at].min(b.0[at])), a.1 + b.1)
        })
    }

    /// `dμ`, where `r` is the sum of the parties' uses, and of what `complete` adds to that.
    fn solve(&self, used: Vec<f64>, complete: impl FnOnce(&mut [f64])) -> Vec<f64> {
        let parts = self.party.gather(used);
        self.party.tell(|| {
            let mut steps = add_up(vec![0.0; self.rows.len()], &parts);
            complete(&mut steps);
            self.system.solve(&self.rows, &mut steps);
            steps
        })
    }

    /// Runs `work(position, block, sums)` on each product, and adds up the sums in a fixed order.
    fn gather(&mut self, work: &(dyn Fn(usize, &mut Block, &mut [f64]) + Sync)) -> Vec<f64> {
        let (group, height) = (self.group, self.rows.len());
        let sum_group = |(at, blocks): (usize, &mut [Block])| {
            let mut sums = vec![0.0; height];
            blocks.iter_mut().zip(at * group..).for_each(|(block, at)| work(at, block, &mut sums));
            sums
        };
        let parts = parallel::map(self.blocks.chunks_mut(group).enumerate(), sum_group);
        add_up(vec![0.0; height], &parts)
    }

    /// The `Θ` of each slack and overflow, with its row and its sign there.
    fn own_variables(&self) -> impl Iterator<Item = (usize, usize, f64, f64)> {
        let (height, pairs) = (self.rows.len(), &self.pairs);
        (0..pairs.x.len()).map(move |at| {
            (at, at % height, if at < height { 1.0 } else { -1.0 }, pairs.x[at] / pairs.z[at])
        })
    }

    fn factor(&mut self) {
        let mut ties = vec![0.0; self.rows.entries()];
        for (_, row, _, theta) in self.own_variables().filter(|_| self.party.is_lead()) {
            ties[self.rows.entry(row, row)] += theta;
        }
        let (rows, system, mut first) = (&self.rows, &mut self.system, 0);
        let hubs = |blocks: &[Block]| blocks.iter().map(|block| block.form.hubs).sum::<usize>();
        let batch = (BATCH * self.blocks.len() / hubs(&self.blocks).max(1) / self.group).max(1)
            * self.group;
        system.clear();
        for batch in self.blocks.chunks_mut(batch) {
            let mut room = system.columns(rows, first..first + hubs(batch));
            first += hubs(batch);
            let with_room = |blocks| {
                let blocks: &mut [Block] = blocks;
                (room.split_off_mut(..hubs(blocks) * rows.len()).unwrap_or_default(), blocks)
            };
            let groups: Vec<_> = batch.chunks_mut(self.group).map(with_room).collect();
            let factor_group = |(mut room, blocks): (&mut [f64], &mut [Block])| {
                let mut ties = vec![0.0; rows.entries()];
                room.fill(0.0);
                let factor = |block: &mut Block| {
                    let columns = room.split_off_mut(..block.form.hubs * rows.len());
                    block.factor(rows, &mut ties, columns.unwrap_or_default())
                };
                blocks.iter_mut().for_each(factor);
                ties
            };
            ties = add_up(ties, &parallel::map(groups, factor_group));
            system.absorb();
        }
        if !self.party.is_lead() {
            self.party.gather((ties, system.part(rows)));
            return;
        }
        for (own, part) in self.party.gather((Vec::new(), Vec::new())).into_iter().skip(1) {
            (ties, first) = (add_up(ties, &[own]), system.add_part(rows, first, &part));
        }
        system.factor(rows, ties)
    }

    /// Newton's step towards the optimum; or with `ν`, the corrected one towards that point of the path.
    /// Returns the reach of each product, and then that of the limits.
    fn direction(&mut self, nu: Option<(f64, f64)>) -> Vec<Reach> {
        let used = self.gather(&|_, block, used| {
            nu.inspect(|&nu| block.pairs.aim_at(nu));
            block.offer(used)
        });
        nu.inspect(|&nu| self.pairs.aim_at(nu));
        // A slack costs nothing, and an overflow costs 1.
        let change = |(at, row, sign, theta): (usize, usize, f64, f64), step: f64| {
            -theta * (0.5 * (1.0 - sign) + sign * (self.prices[row] + step) - self.pairs.aim[at])
        };
        let steps = self.solve(used, |steps| {
            self.own_variables()
                .for_each(|own| steps[own.1] += own.2 * (self.pairs.x[own.0] + change(own, 0.0)));
            steps.iter_mut().zip(&self.raised).for_each(|(step, most)| *step -= most);
        });
        self.pairs.dx = self.own_variables().map(|own| change(own, steps[own.1])).collect();
        let mut reaches = parallel::map(&mut self.blocks, |block| block.follow(&steps));
        self.steps = steps;
        reaches.push(self.pairs.complete());
        reaches
    }

    fn advance(&mut self, each: &[Lengths]) {
        let lengths = each[self.blocks.len()];
        self.pairs.advance(lengths);
        self.prices
            .iter_mut()
            .zip(&self.steps)
            .for_each(|(price, step)| *price += lengths.dual * step);
        let advance = |(block, &lengths): (&mut Block, &Lengths)| {
            block.advance(lengths);
            (block.pairs.slack, block.linearise(&self.prices))
        };
        let parts = parallel::map(self.blocks.iter_mut().zip(each), advance);
        let mut sums = self.gather(&|_, block, used| block.add_present_use(used));
        let limits = if self.party.is_lead() { self.pairs.slack } else { 0.0 };
        let slack = parts.iter().fold(limits, |sum, part| sum + part.0);
        sums.extend([slack, parts.iter().fold(slack, |sum, part| sum + part.1[0] + part.1[1])]);
        let mut excess = self.party.sum(sums);
        (self.slack, self.error) = (excess[self.rows.len()], excess[self.rows.len() + 1]);
        self.own_variables().for_each(|(at, row, sign, _)| excess[row] += sign * self.pairs.x[at]);
        let terms = excess.iter().zip(&self.raised).zip(&self.prices);
        self.error += terms.map(|((used, most), price)| ((used - most) * price).abs()).sum::<f64>();
        self.imbalance *= 1.0 - lengths.primal;
    }

    /// The price of each limit, which is 0 or more.
    pub fn limit_prices(&self) -> Vec<f64> {
        // A price that is far below its start seems to vanish, even where the limit has no room left.
        let has_room = |row: usize| self.pairs.x[row] > ONE_MORE.0 * self.capacities[row];
        let is_slack =
            |row: usize| self.nu() < SORTED && !self.pairs.is_vanishing(row) && has_room(row);
        let price = |row: usize| if is_slack(row) { 0.0 } else { self.pairs.z[row] };
        self.rows.of.iter().map(|&row| price(row as usize)).collect()
    }

    /// Each product's flows, after the least change that keeps the balances and the true capacities.
    /// If it `cleans`, lanes that are on their way to 0 are first emptied.
    pub fn flows(&mut self, cleans: bool) -> Vec<Plan> {
        let cleans = cleans && self.nu() < SORTED;
        let mut points = parallel::map(&self.blocks, |block| block.point(cleans));
        let kept =
            |at: usize| if cleans && self.pairs.is_vanishing(at) { 0.0 } else { self.pairs.x[at] };
        let mut own: Vec<_> = (0..self.pairs.x.len()).map(kept).collect();
        self.factor();
        for _ in 0..self.mendings {
            let used = self.gather(&|at, block, used| block.offer_mending(&points[at], used));
            let steps = self.solve(used, |steps| {
                self.own_variables().for_each(|(at, row, sign, _)| steps[row] += sign * own[at]);
                steps.iter_mut().zip(&self.capacities).for_each(|(step, most)| *step -= most);
            });
            if steps.iter().any(|step| !step.is_finite()) {
                break;
            }
            for (at, row, sign, theta) in self.own_variables() {
                own[at] = if own[at] > 0.0 {
                    (own[at] - theta * sign * steps[row]).max(0.0)
                } else {
                    0.0
                };
            }
            parallel::map(self.blocks.iter_mut().zip(&mut points), |(block, x)| {
                block.mend(x, &steps)
            });
        }
        parallel::map(self.blocks.iter().zip(&points), |(block, x)| block.plan(x))
    }

    /// For each product, the price of each source's stock.
    pub fn source_prices(&self, team: &Team) -> Vec<Vec<f64>> {
        team.each(|at, member| self.blocks[at].prices[..member.problem.sources().len()].to_vec())
    }

    /// For each product, the price at each destination.
    pub fn destination_prices(&self) -> Vec<Vec<f64>> {
        let own = |block: &Block| {
            block.form.destinations.iter().map(|&node| block.prices[node as usize]).collect()
        };
        self.blocks.iter().map(own).collect()
    }
}

/// The primal and the dual length of a step, from the reach of each product and then that of the limits.
///
/// Prices tie the products together, and move as one. But a product whose flows are held up unbalances only
/// the limits, and little. So it takes a shorter step, and the others go as far as half of them can.
fn common_lengths(reaches: &[Reach], share: f64, keeps_step: bool) -> [f64; 2] {
    let mut primal: Vec<_> = reaches.iter().map(|reach| reach.lengths(share)[0]).collect();
    let (own, middle) = (primal[primal.len() - 1], if keeps_step { 0 } else { primal.len() / 2 });
    let dual = reaches.iter().map(|reach| reach.lengths(share)[1]).fold(1.0, f64::min);
    [primal.select_nth_unstable_by(middle, f64::total_cmp).1.min(own), dual]
}
