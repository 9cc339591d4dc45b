//! A depth-first search over the items of some stores. At any prices of 0 or more on the rows,
//!
//! ```text
//! cost = a constant + Σ over items of penalty + Σ over rows of price × room left
//! ```
//!
//! and every term is 0 or more. So a branch ends once its penalties, and the room that the items still
//! to come cannot fill, add up to the best so far.

use hedgeflow_lp::Limits;

use super::choices::{Choices, Offers};
use super::model::Model;

/// What is searched.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub stores: &'a [usize],
    /// Whether each product may change; or nothing, if all may.
    pub products: &'a [bool],
    pub prices: &'a [f64],
    /// What is left of each row. Without these only the local rows count, and the others are paid for.
    pub rooms: Option<&'a [f64]>,
    /// For each store, a sum that its penalties and local rows cannot be below; or none.
    pub floors: &'a [f64],
    /// A gain smaller than this is not looked for.
    pub allowance: f64,
    pub max_branches: u64,
    pub limits: &'a Limits,
}

pub(super) struct Dived {
    /// The sum of what each item costs at least.
    pub least: f64,
    /// The penalties and the priced room: of the counts that were given, and of the best found.
    pub given: f64,
    pub best: f64,
    /// `(way, count)` for the best, unless that is what was given.
    pub counts: Vec<(usize, f64)>,
    pub is_complete: bool,
    pub branches: u64,
}

/// An item with several choices.
struct Level {
    ways: std::ops::Range<usize>,
    choices: Choices,
    /// For each row that it touches: the row, and the least and most that later items take of it.
    rows: Vec<(usize, [f64; 2])>,
    /// What each choice takes of each of those.
    takes: Vec<f64>,
    /// Its store, and the least that later ones add.
    store: usize,
    ahead: f64,
}

struct Row {
    /// Its store among those searched, if it is local.
    store: Option<usize>,
    room: f64,
    price: f64,
    rounding: f64,
    /// The priced room that is sure to be left.
    waste: f64,
}

struct Dive<'a> {
    levels: &'a [Level],
    rows: Vec<Row>,
    path: Vec<usize>,
    best_path: Option<Vec<usize>>,
    best: f64,
    allowance: f64,
    branches_left: u64,
    /// The wastes to put back.
    undo: Vec<f64>,
}

/// To set up an item or a choice takes about as long as this many branches.
const SETUP: u64 = 16;
/// A search goes no deeper than this, so that its stack stays small.
const MAX_LEVELS: usize = 2000;

/// `counts` must keep to the rows that count.
pub(super) fn dive(model: &Model, counts: &[f64], scope: Scope) -> Dived {
    let items = scope
        .stores
        .iter()
        .enumerate()
        .flat_map(|(at, &store)| model.stores[store].iter().map(move |item| (at, item)));
    let items = items.filter(|own| scope.products.get(own.1.member) != Some(&false));
    let uses = |way: usize| {
        &model.ways[way].uses[..if scope.rooms.is_some() {
            model.ways[way].uses.len()
        } else {
            model.ways[way].local
        }]
    };
    let mut numbers: Vec<_> = items
        .clone()
        .flat_map(|(_, item)| item.ways.clone())
        .flat_map(uses)
        .map(|own| own.0)
        .collect();
    numbers.sort_unstable();
    numbers.dedup();
    let slot = |row: usize| numbers.partition_point(|&other| other < row);
    let row = |&number: &usize| Row {
        store: None,
        room: scope.rooms.map_or(model.capacities[number], |rooms| rooms[number]),
        price: scope.prices[number],
        rounding: model.roundings[number],
        waste: 0.0,
    };
    let mut rows: Vec<_> = numbers.iter().map(row).collect();
    for (at, way) in items
        .clone()
        .flat_map(|(at, item)| item.ways.clone().map(move |way| (at, &model.ways[way])))
    {
        way.uses[..way.local].iter().for_each(|own| rows[slot(own.0)].store = Some(at));
    }
    let take = |rows: &mut [Row], way: usize, count: f64| {
        uses(way).iter().for_each(|&(row, room)| rows[slot(row)].room -= count * room)
    };
    let ways =
        || items.clone().flat_map(|(_, item)| item.ways.clone()).filter(|&way| counts[way] > 0.0);
    ways().filter(|_| scope.rooms.is_none()).for_each(|way| take(&mut rows, way, counts[way]));
    let mut offers: Vec<_> =
        items.clone().map(|(_, item)| Offers::new(model, item, scope.prices)).collect();
    let given = offers.iter().map(|own| own.penalty(counts)).sum::<f64>()
        + rows.iter().map(|row| row.price * row.room).sum::<f64>();
    let least = offers.iter().map(|own| own.least).sum();
    let mut found = Dived {
        least,
        given,
        best: given,
        counts: Vec::new(),
        is_complete: true,
        branches: SETUP * offers.len() as u64,
    };
    ways().for_each(|way| take(&mut rows, way, -counts[way]));

    let floor = |at: usize| scope.floors.get(scope.stores[at]).copied().unwrap_or(0.0);
    let (all_floors, mut spent) = ((0..scope.stores.len()).map(floor).sum::<f64>(), 0.0);
    let (mut open, mut settled, mut depth) = (Vec::new(), Vec::new(), 0);
    for ((at, item), offers) in items.zip(&mut offers) {
        let mut choices = Choices::default();
        scope.rooms.is_none().then(|| offers.drop_dearer(model));
        found.is_complete &=
            offers.list(given - scope.allowance - all_floors + floor(at), &mut choices);
        found.branches += SETUP * choices.list.len() as u64;
        depth += usize::from(choices.list.len() > 1);
        // The lists of many items can take far longer than the search that follows.
        if depth > MAX_LEVELS || scope.limits.reached().is_some() {
            return Dived { is_complete: false, ..found };
        }
        match choices.list[..] {
            [] => return found,
            [(penalty, _)] => {
                settled.extend(item.ways.clone().zip(choices.counts));
                spent += penalty;
                open.push((at, penalty, None));
            }
            _ => open.push((
                at,
                choices.list[1].0 - choices.list[0].0,
                Some((item.ways.clone(), choices)),
            )),
        }
    }
    settled.iter().for_each(|&(way, count)| take(&mut rows, way, count));
    // The plainest choices come first, since those near the end are tried most often.
    open.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let (mut later, mut levels) = (vec![[0.0; 2]; rows.len()], Vec::new());
    let mut floors: Vec<_> = (0..scope.stores.len()).map(floor).collect();
    open.iter().filter(|own| own.2.is_none()).for_each(|own| floors[own.0] -= own.1);
    let (mut has_levels, mut is_touched) = (vec![false; floors.len()], vec![false; rows.len()]);
    for (at, (ways, choices)) in open.into_iter().rev().filter_map(|own| Some((own.0, own.2?))) {
        let mut own: Vec<_> = ways.clone().flat_map(uses).map(|own| slot(own.0)).collect();
        own.sort_unstable();
        own.dedup();
        let mut takes = vec![0.0; own.len() * choices.list.len()];
        for (takes, choice) in takes.chunks_mut(own.len().max(1)).zip(&choices.list) {
            for (way, count) in ways.clone().zip(&choices.counts[choice.1..]) {
                uses(way).iter().for_each(|&(row, room)| {
                    takes[own.partition_point(|&other| other < slot(row))] += count * room
                });
            }
        }
        let touched = own.iter().map(|&row| (row, later[row])).collect();
        for (k, &row) in own.iter().enumerate() {
            let all = || takes[k..].iter().step_by(own.len()).copied();
            later[row] = [
                later[row][0] + all().fold(f64::INFINITY, f64::min),
                later[row][1] + all().fold(0.0, f64::max),
            ];
        }
        has_levels[at] = true;
        own.iter().for_each(|&row| is_touched[row] = true);
        levels.push(Level { ways, choices, rows: touched, takes, store: at, ahead: 0.0 });
    }
    levels.reverse();
    for ((row, later), is_touched) in rows.iter_mut().zip(later).zip(is_touched) {
        if row.room - later[0] < -row.rounding {
            return found;
        }
        // The floors have the local rows, until a level takes them over.
        let is_ahead = is_touched && row.store.is_some();
        row.waste = if is_ahead { 0.0 } else { row.price * (row.room - later[1]).max(0.0) };
        row.store.inspect(|&store| floors[store] -= row.waste);
        spent += row.waste;
    }
    let mut aheads = vec![0.0; floors.len()];
    (1..floors.len()).rev().for_each(|at| {
        aheads[at - 1] = aheads[at] + if has_levels[at] { floors[at].max(0.0) } else { 0.0 }
    });
    levels.iter_mut().for_each(|level| level.ahead = aheads[level.store]);
    let mut dive = Dive {
        levels: &levels,
        rows,
        path: Vec::new(),
        best_path: None,
        best: given,
        allowance: scope.allowance,
        branches_left: scope.max_branches,
        undo: Vec::new(),
    };
    dive.descend(spent);
    found.branches += scope.max_branches - dive.branches_left;
    found.is_complete &= dive.branches_left > 0;
    if let Some(path) = dive.best_path {
        let chosen = levels.iter().zip(path).flat_map(|(level, at)| {
            level.ways.clone().zip(level.choices.counts[level.choices.list[at].1..].iter().copied())
        });
        (found.best, found.counts) = (dive.best, chosen.chain(settled).collect());
    }
    found
}

impl Dive<'_> {
    /// `spent` is the penalties so far, and the waste of every row.
    fn descend(&mut self, spent: f64) {
        let Some(level) = self.levels.get(self.path.len()) else {
            if spent < self.best - self.allowance {
                (self.best, self.best_path) = (spent, Some(self.path.clone()));
            }
            return;
        };
        for (at, &(penalty, _)) in level.choices.list.iter().enumerate() {
            if self.branches_left == 0
                || spent + penalty + level.ahead >= self.best - self.allowance
            {
                return;
            }
            self.branches_left -= 1;
            let takes = || level.rows.iter().zip(&level.takes[at * level.rows.len()..]);
            let (mut sum, mut fits) = (spent + penalty, true);
            for (&(row, [least, most]), take) in takes() {
                let row = &self.rows[row];
                fits &= row.room - take - least >= -row.rounding;
                sum += row.price * (row.room - take - most).max(0.0) - row.waste;
            }
            if !fits || sum + level.ahead >= self.best - self.allowance {
                continue;
            }
            for (&(row, [_, most]), take) in takes() {
                let row = &mut self.rows[row];
                self.undo.extend([row.room, row.waste]);
                row.room -= take;
                row.waste = row.price * (row.room - most).max(0.0);
            }
            self.path.push(at);
            self.descend(sum);
            self.path.pop();
            let first = self.undo.len() - 2 * level.rows.len();
            for (&(row, _), old) in level.rows.iter().zip(self.undo[first..].chunks(2)) {
                (self.rows[row].room, self.rows[row].waste) = (old[0], old[1]);
            }
            self.undo.truncate(first);
        }
    }
}
