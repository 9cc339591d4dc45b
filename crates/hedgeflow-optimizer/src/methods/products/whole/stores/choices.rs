//! The counts of packs that one item could take, each with its *penalty*: what it costs at the rows'
//! prices, beyond the least that the item can.

use hedgeflow_network::ConvexCost;

use super::model::{Item, Model};

/// An item lists no more choices than this. Ties between lanes can give a large quantity very many.
const MAX_CHOICES: usize = 400;

pub(super) struct Offers<'a> {
    item: &'a Item<'a>,
    /// `(way, what a pack costs on it at the prices, the most packs)`, with the cheapest first.
    ways: Vec<(usize, f64, f64)>,
    /// The packs that the item would take at the cheapest of those, and what it would then cost.
    best: f64,
    pub least: f64,
}

#[derive(Default)]
pub(super) struct Choices {
    /// `(penalty, where its counts start)`.
    pub list: Vec<(f64, usize)>,
    /// For each choice, a count for each of the item's ways.
    pub counts: Vec<f64>,
}

impl<'a> Offers<'a> {
    pub fn new(model: &Model, item: &'a Item<'a>, prices: &[f64]) -> Self {
        let offer = |at: usize| {
            let way = &model.ways[at];
            let fitting = way.uses.iter().map(|&(row, room)| {
                ((model.capacities[row] + model.roundings[row]) / room).floor()
            });
            (
                at,
                way.cost + way.uses.iter().map(|&(row, room)| prices[row] * room).sum::<f64>(),
                fitting.fold(way.most, f64::min).max(0.0),
            )
        };
        let mut ways: Vec<_> = item.ways.clone().map(offer).collect();
        ways.sort_by(|a, b| (a.2 == 0.0).cmp(&(b.2 == 0.0)).then(a.1.total_cmp(&b.1)));
        let (cheapest, (curve, pack)) =
            (ways.first().map_or(0.0, |way| way.1), (&item.curve, item.pack));
        let most = (pack * ways.iter().map(|way| way.2).sum::<f64>()).min(curve.range.1);
        let best = (curve.demand_at(cheapest / pack).min(most).max(curve.range.0) / pack).round();
        Self { item, ways, best, least: curve.cost(best * pack) + cheapest * best }
    }

    /// Of the item's part of these counts.
    pub fn penalty(&self, counts: &[f64]) -> f64 {
        let (paid, packs) = self
            .ways
            .iter()
            .fold((0.0, 0.0), |sum, way| (sum.0 + way.1 * counts[way.0], sum.1 + counts[way.0]));
        paid + self.item.curve.cost(packs * self.item.pack) - self.least
    }

    /// Where only local rows count, closes each way that a cheaper one with no limit of its own can stand in for.
    pub fn drop_dearer(&mut self, model: &Model) {
        let local = |way: usize| &model.ways[way].uses[..model.ways[way].local];
        for at in 0..self.ways.len() {
            let stands_in = |other: &(usize, f64, f64)| {
                local(other.0) == local(self.ways[at].0)
                    && model.ways[other.0].most.is_infinite()
                    && other.2 > 0.0
            };
            if let Some(other) = self.ways[..at].iter().position(stands_in) {
                (self.ways[other].2, self.ways[at].2) = (self.ways[other].2 + self.ways[at].2, 0.0);
            }
        }
    }

    /// Lists those with a penalty below the budget, and returns whether that is all of them.
    pub fn list(&self, budget: f64, choices: &mut Choices) -> bool {
        let mut counts = vec![0.0; self.ways.len()];
        if self.ways.is_empty() {
            choices.list.push((0.0, 0));
        }
        let is_all = self.ways.is_empty()
            || self.spread(self.ways.len() - 1, (0.0, 0.0), budget, &mut counts, choices);
        choices.list.sort_by(|a, b| a.0.total_cmp(&b.0));
        is_all
    }

    /// Chooses for the ways up to `last`, given the packs on the dearer ones and what those cost extra.
    fn spread(
        &self,
        last: usize,
        (packs, extra): (f64, f64),
        budget: f64,
        counts: &mut [f64],
        choices: &mut Choices,
    ) -> bool {
        let ((way, offer, most), cheapest, Item { curve, pack, ways, .. }) =
            (self.ways[last], self.ways[0].1, self.item);
        let (slot, [fewest, all]) =
            (way - ways.start, [curve.range.0, curve.range.1].map(|end| (end / pack).round()));
        let penalty = |packs: f64| curve.cost(packs * pack) + cheapest * packs - self.least;
        let most = most.min(all - packs);
        if last > 0 {
            let mut count = 0.0;
            // Past the best total, each pack raises the penalty.
            while count <= most
                && extra + count * (offer - cheapest) + penalty(self.best.max(packs + count))
                    < budget
            {
                counts[slot] = count;
                if count >= MAX_CHOICES as f64
                    || !self.spread(
                        last - 1,
                        (packs + count, extra + count * (offer - cheapest)),
                        budget,
                        counts,
                        choices,
                    )
                {
                    return false;
                }
                count += 1.0;
            }
            return true;
        }
        let (least, start) = ((fewest - packs).max(0.0), (self.best - packs).min(most).max(0.0));
        for (mut count, step) in [(start, -1.0), (start + 1.0, 1.0)] {
            while (least..=most).contains(&count) && extra + penalty(packs + count) < budget {
                if choices.list.len() == MAX_CHOICES {
                    return false;
                }
                counts[slot] = count;
                choices.list.push((extra + penalty(packs + count), choices.counts.len()));
                choices.counts.extend_from_slice(counts);
                count += step;
            }
        }
        true
    }
}
