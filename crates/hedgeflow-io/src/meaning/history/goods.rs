//! A history of several products. It has a figure for each product at each destination in each period.

use super::History;
use crate::faults::{Fault, Log, Setting, counted, phrase};
use crate::layout::{Split, View};
use crate::names::Names;
use crate::options::Missing;

pub(in crate::meaning) struct Goods<'a> {
    pub(super) names: &'a Names,
    /// For each row of the sheet.
    products: Vec<u32>,
    /// Whether each product is planned at each destination.
    is_planned: Vec<bool>,
}

impl<'a> Goods<'a> {
    /// `sold` has the destinations of each product, out of `n`.
    pub fn new(split: &Split, names: &'a Names, sold: &[Vec<usize>], n: usize) -> Self {
        let (mut products, mut is_planned) =
            (vec![0; split.table.sheet.height()], vec![false; sold.len() * n]);
        for (at, (name, sold)) in names.iter().zip(sold).enumerate() {
            split
                .rows_of(name)
                .iter()
                .for_each(|&row| products[split.table.line(row as usize)] = at as u32);
            sold.iter().for_each(|j| is_planned[at * n + j] = true);
        }
        Self { names, products, is_planned }
    }
}

impl<'a> History<'a> {
    /// Where the figures of a row's product start, within a period.
    #[inline]
    pub(super) fn offset(&self, table: &View, row: usize) -> usize {
        self.goods
            .map_or(0, |goods| goods.products[table.line(row)] as usize * self.destinations.len())
    }

    /// Notes which products occur at which destinations, and accounts for those that are planned and
    /// do not, or the other way round.
    pub(super) fn cover_goods(&mut self, occurring: impl Iterator<Item = usize>, log: &mut Log) {
        let Some(goods) = self.goods else { return };
        let mut occurs = vec![false; self.width()];
        occurring.for_each(|at| occurs[at] = true);
        let pairs = |occurs_there: bool| {
            let mut all = (0..occurs.len())
                .filter(|&at| occurs[at] == occurs_there && goods.is_planned[at] != occurs_there);
            let first = self.place_of(all.next()?);
            Some(match all.count() {
                0 => first,
                more => format!(
                    "{first}, and {} of a product and a destination",
                    counted(more, "more pair")
                ),
            })
        };
        let (place, options) = (&self.table.sheet.place, self.table.options);
        if let Some(pairs) = pairs(true) {
            log.warn(Fault::omission(
                place,
                format!("left out {pairs}: not among that product's destinations"),
            ));
        }
        match (
            pairs(false).map(|pairs| format!("it has nothing for {pairs}")),
            options.missing,
            options.fit,
        ) {
            (Some(cause), Some(Missing::Zero), _) => {
                log.note(place, cause + "; that demand was taken as 0")
            }
            (Some(cause), _, None) => log.add(Fault::absence(place, cause).advise(phrase![
                "give ",
                Setting::with_value("missing", "zero"),
                " if nothing was sold there"
            ])),
            _ => {}
        }
        self.covers = occurs
            .iter()
            .zip(&goods.is_planned)
            .map(|(occurs, is_planned)| occurs & is_planned)
            .collect();
    }

    /// The history of one product at its own destinations, which are among those of the whole.
    pub fn of_product<'b>(&'b self, product: usize, destinations: &'b Names) -> History<'b> {
        let slot =
            |name| product * self.destinations.len() + self.destinations.find(name).unwrap_or(0);
        let slots: Vec<_> = destinations.iter().map(slot).collect();
        let periods = (0..self.weights.len()).map(|period| self.period(period));
        History {
            table: self.table,
            destinations,
            goods: None,
            demand: periods.flat_map(|all| slots.iter().map(|&slot| all[slot])).collect(),
            weights: self.weights.clone(),
            labels: Vec::new(),
            covers: slots.iter().map(|&slot| self.covers[slot]).collect(),
            summed: 0,
        }
    }
}
