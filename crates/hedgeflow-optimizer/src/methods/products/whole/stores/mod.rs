//! Packs, store by store.
//!
//! Prices on the limits treat a pack as if it could be split, and so prove too little where a shelf holds
//! only a few. Put prices on the sources instead, and each store is a small knapsack that can be solved
//! exactly. The sum of those is a better bound (Ross and Soland, 1975), and subgradient steps raise it. The
//! same search, over a few stores at once with the true stock, finds better plans. Over all of them it
//! is a proof, if it ends.

mod choices;
mod dive;
mod model;

use hedgeflow_lp::Limits;
use hedgeflow_model::Plan;
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;

use crate::methods::products::member::Priced;
use crate::methods::products::team::Team;
use crate::parallel;
use dive::{Dived, Scope, dive};
use model::Model;

/// The branches for one store alone, until the turns grow long; and for a window of a few.
const STORE_BRANCHES: u64 = 20_000;
const WINDOW_BRANCHES: u64 = 20_000;
/// A subgradient step starts at this share of Polyak's. It is halved after so many that do not raise the
/// bound, and ends at the last share.
const FIRST_LENGTH: f64 = 0.5;
const PATIENCE: usize = 8;
const SHORTEST: f64 = 1e-3;
/// A direction keeps this share of the last, which damps its zigzag.
const MEMORY: f64 = 0.5;
/// A window has up to this many stores, and at first about this many items, which its branches can cover.
const MAX_WIDTH: usize = 4;
const FIRST_ITEMS: f64 = 24.0;
/// A window takes this many times the products after a search that ended, and fewer after one that did not.
const WIDENING: f64 = 1.1;
/// A gain below this share of the cost is rounding.
const ROUNDING: f64 = 1e-12;

pub(in crate::methods::products) struct Stores<'a> {
    model: Model<'a>,
    /// The best plan, and its cost.
    counts: Vec<f64>,
    pub cost: f64,
    /// The best bound, the prices behind it, and what each store is sure to add at those.
    pub bound: f64,
    prices: Vec<f64>,
    floors: Vec<f64>,
    /// The subgradient steps: the prices, each store's best counts at them, the direction, its length,
    /// and the steps since the bound rose.
    trial: Vec<f64>,
    patterns: Vec<f64>,
    direction: Vec<f64>,
    length: f64,
    idle: usize,
    /// How many stores are searched at once.
    width: usize,
    /// For each width, the share of the products that are searched.
    shares: [f64; MAX_WIDTH],
    /// The store to search around next, and the cost when this pass over them began.
    next: usize,
    cost_before: f64,
    rng: Xoshiro256PlusPlus,
    limits: &'a Limits,
    /// The work so far.
    pub branches: u64,
}

impl<'a> Stores<'a> {
    /// From plans that keep every limit, and their cost.
    pub fn new(
        team: &Team<'a>,
        (plans, cost): (&[Plan], f64),
        prices: (&[f64], &[Priced]),
        rng: Xoshiro256PlusPlus,
        limits: &'a Limits,
    ) -> Self {
        let (model, counts, prices) = Model::new(team, plans, prices);
        Self {
            patterns: counts.clone(),
            trial: prices.clone(),
            direction: vec![0.0; prices.len()],
            floors: Vec::new(),
            model,
            counts,
            cost,
            bound: f64::NEG_INFINITY,
            prices,
            length: FIRST_LENGTH,
            idle: 0,
            width: 1,
            shares: std::array::from_fn(|at| {
                (FIRST_ITEMS / ((at + 1) * plans.len()) as f64).min(1.0)
            }),
            next: 0,
            cost_before: cost,
            rng,
            limits,
            branches: 0,
        }
    }

    pub fn is_whole(&self) -> bool {
        self.model.is_whole
    }

    pub fn plans(&self, team: &Team, plans: &[Plan]) -> Vec<Plan> {
        self.model.plans(team, plans, &self.counts)
    }

    pub fn is_empty(&self) -> bool {
        self.model.ways.is_empty()
    }

    /// Whether the cost is within the allowance of its own bound or of one that is `known`.
    pub fn is_within(&self, known: f64, allowance: f64) -> bool {
        self.cost - self.bound.max(known) <= allowance.max(2.0 * ROUNDING * self.cost.abs())
    }

    /// Takes subgradient steps for about this many branches. Once they have died away, they start again from the best prices.
    pub fn raise_bound(&mut self, branches: u64, stops: &dyn Fn(&Self) -> bool) {
        let until = self.branches + branches;
        if self.length < SHORTEST {
            (self.length, self.trial) = (FIRST_LENGTH, self.prices.clone());
        }
        while self.model.is_whole
            && self.length >= SHORTEST
            && self.branches < until
            && !stops(self)
        {
            self.step_prices(
                STORE_BRANCHES.max(branches / (PATIENCE * self.model.stores.len()) as u64),
            );
        }
    }

    fn step_prices(&mut self, max_branches: u64) {
        let (model, allowance) =
            (&self.model, ROUNDING * self.cost.abs() / self.model.stores.len() as f64);
        let alone = |store: usize| {
            dive(
                model,
                &self.patterns,
                Scope {
                    stores: &[store],
                    products: &[],
                    prices: &self.trial,
                    rooms: None,
                    floors: &[],
                    allowance,
                    max_branches,
                    limits: self.limits,
                },
            )
        };
        let found: Vec<Dived> = parallel::map(0..model.stores.len(), alone);
        let floors: Vec<_> = found
            .iter()
            .map(|own| if own.is_complete { (own.best - allowance).max(0.0) } else { 0.0 })
            .collect();
        let paid: f64 =
            self.trial.iter().zip(&model.capacities).map(|(price, most)| price * most).sum();
        let bound = model.constant - paid
            + found.iter().zip(&floors).map(|(own, floor)| own.least + floor).sum::<f64>();
        self.branches += found.iter().map(|own| own.branches).sum::<u64>();
        found
            .into_iter()
            .flat_map(|own| own.counts)
            .for_each(|(way, count)| self.patterns[way] = count);
        self.idle += 1;
        if bound > self.bound {
            (self.bound, self.prices, self.floors, self.idle) =
                (bound, self.trial.clone(), floors, 0);
        } else if self.idle == PATIENCE {
            (self.length, self.idle) = (0.5 * self.length, 0);
        }
        let rooms = model.rooms(&self.patterns);
        for (row, direction) in self.direction.iter_mut().enumerate() {
            let next = MEMORY * *direction - (1.0 - MEMORY) * rooms[row] / model.units[row];
            *direction = if model.is_local[row] || (next < 0.0 && self.trial[row] == 0.0) {
                0.0
            } else {
                next
            };
        }
        let square: f64 = self.direction.iter().map(|own| own * own).sum();
        let step = self.length * (self.cost - self.bound) / square.max(1.0);
        for ((price, direction), unit) in
            self.trial.iter_mut().zip(&self.direction).zip(&model.units)
        {
            *price = (*price + step * direction / unit).max(0.0);
        }
    }

    /// Searches around each store in turn with some others at random, for about this many branches. It takes
    /// more at once after a pass that gains nothing.
    pub fn improve(&mut self, branches: u64, stops: &dyn Fn(&Self) -> bool) {
        let (count, until, mut rooms) =
            (self.model.stores.len(), self.branches + branches, self.model.rooms(&self.counts));
        while self.branches < until && !stops(self) {
            let mut stores = vec![self.next];
            while stores.len() < self.width.min(count) {
                let other = self.rng.random_range(0..count);
                stores.extend((!stores.contains(&other)).then_some(other));
            }
            let share = &mut self.shares[self.width - 1];
            let products: Vec<_> = (0..self.model.members)
                .filter(|_| *share < 1.0)
                .map(|_| self.rng.random_bool(*share))
                .collect();
            let is_complete = self.search((&stores, &products), &mut rooms, 0.0, WINDOW_BRANCHES);
            let share = &mut self.shares[self.width - 1];
            *share = (*share * if is_complete { WIDENING } else { WIDENING.powi(-2) }).min(1.0);
            self.next = (self.next + 1) % count;
            if self.next == 0
                && (std::mem::replace(&mut self.cost_before, self.cost) == self.cost
                    || self.width == 1)
            {
                self.width = if self.width >= MAX_WIDTH { 2 } else { self.width + 1 };
            }
        }
    }

    /// Searches all the stores at once, for any plan that is cheaper by the allowance. Returns whether that ended.
    pub fn exhaust(&mut self, allowance: f64, max_branches: u64) -> bool {
        let (stores, mut rooms) =
            (Vec::from_iter(0..self.model.stores.len()), self.model.rooms(&self.counts));
        let is_complete = self.search((&stores, &[]), &mut rooms, allowance, max_branches);
        if is_complete && self.model.is_whole {
            self.bound = self.bound.max(self.cost - allowance.max(ROUNDING * self.cost.abs()));
        }
        is_complete
    }

    /// Returns whether the search was complete.
    fn search(
        &mut self,
        (stores, products): (&[usize], &[bool]),
        rooms: &mut [f64],
        allowance: f64,
        max_branches: u64,
    ) -> bool {
        let allowance = allowance.max(ROUNDING * self.cost.abs());
        let floors = if products.is_empty() { &self.floors[..] } else { &[] };
        let scope = Scope {
            stores,
            products,
            prices: &self.prices,
            rooms: Some(rooms),
            floors,
            allowance,
            max_branches,
            limits: self.limits,
        };
        let found = dive(&self.model, &self.counts, scope);
        for (way, count) in found.counts {
            let rise = count - std::mem::replace(&mut self.counts[way], count);
            self.model.ways[way].uses.iter().for_each(|&(row, room)| rooms[row] -= rise * room);
        }
        (self.cost, self.branches) =
            (self.cost - (found.given - found.best), self.branches + found.branches);
        found.is_complete
    }
}
