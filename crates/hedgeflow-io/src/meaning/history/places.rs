//! Which destination each figure of a history belongs to.

use std::cell::OnceCell;

use super::History;
use super::shape::Shape;
use crate::faults::{Fault, Log, Setting, listed, phrase, quoted};
use crate::names::{Names, Slips, suggestion};
use crate::options::Missing;
use crate::vocabulary::has_total_word;

/// Each destination that has no history gets a line of its own, up to this many.
const MAX_NAMED: usize = 100;

impl History<'_> {
    /// The destination of each row; or, in a wide table, of each column of figures.
    pub(super) fn places(&mut self, shape: &Shape, log: &mut Log) -> Vec<Option<u32>> {
        let (table, destinations) = (shape.columns.table, self.destinations);
        let (mut names, mut found, mut strangers) = (Names::default(), Vec::new(), Vec::new());
        let places: Vec<u32> = match shape.name_column() {
            Some(column) => {
                (0..table.height()).map(|row| names.add(table.name(row, column)) as u32).collect()
            }
            None => shape
                .figures
                .iter()
                .map(|&column| names.add(table.heading(column)) as u32)
                .collect(),
        };
        let mut counts = vec![0; names.len()];
        places.iter().for_each(|&at| counts[at as usize] += 1);
        found.extend(names.iter().map(|name| destinations.find(name)));
        found.iter().flatten().for_each(|&j| self.covers[j] = true);
        let slips = OnceCell::new();
        for (at, name) in names.iter().enumerate() {
            let first = || places.iter().position(|&place| place as usize == at).unwrap_or(0);
            let near = || slips.get_or_init(|| Slips::new(destinations.iter())).meant(name);
            match (found[at], shape.name_column()) {
                (Some(_), None) if counts[at] > 1 => log.fault(
                    table.place(None, shape.figures[first()]),
                    format_args!("{} has two columns", quoted(name)),
                ),
                (Some(_), _) => {}
                (None, Some(column)) if name.is_empty() => log.add(Fault::absence(
                    table.place(first(), column),
                    "the destination is missing",
                )),
                (None, Some(column))
                    if counts[at] == 1
                        && places.len() > names.len()
                        && let Some(j) = near() =>
                {
                    log.warn(Slips::note(table.place(first(), column), name, destinations.get(j)));
                    (found[at], self.covers[j]) = (Some(j), true);
                }
                (None, _) if self.is_weight(name) => {}
                (None, _) => strangers.push((name, near().is_some())),
            }
        }
        if !strangers.is_empty() {
            let note = Fault::omission(
                &table.sheet.place,
                format!(
                    "left out {}: not among the destinations",
                    listed(strangers.iter().map(|one| one.0))
                ),
            );
            match strangers.iter().find(|one| one.1) {
                Some((name, _)) => {
                    log.warn(note.advise(format!("{} is nearly the name of one", quoted(name))))
                }
                // Its sales may be those that are then taken as 0.
                None if table.options.missing == Some(Missing::Zero)
                    && !strangers.iter().all(|one| has_total_word(one.0)) =>
                {
                    log.warn(note)
                }
                None => log.notes.push(note),
            }
        }
        let others = || {
            strangers
                .iter()
                .map(|one| one.0)
                .chain(shape.columns.spare().map(|column| table.heading(column)))
        };
        for name in (0..destinations.len())
            .filter(|&j| !self.covers[j] && self.goods.is_none())
            .map(|j| destinations.get(j))
            .take(MAX_NAMED)
        {
            let nothing =
                Fault::absence(&table.sheet.place, format!("it has nothing for {}", quoted(name)));
            match (table.options.fit, table.options.missing) {
                (None, Some(Missing::Zero)) => log.warn(
                    nothing
                        .advise(format!("its demand was taken as 0{}", suggestion(name, others()))),
                ),
                (None, _) => log.add(nothing.advise(phrase![
                    "give ",
                    Setting::with_value("missing", "zero"),
                    " if nothing was sold there",
                    suggestion(name, others())
                ])),
                _ => {}
            }
        }
        places.into_iter().map(|at| found[at as usize].map(|j| j as u32)).collect()
    }
}
