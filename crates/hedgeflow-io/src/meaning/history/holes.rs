//! What a history lacks, and figures that cannot be demand.

use hedgeflow_model::MAX_LANES;

use super::timeline::Timeline;
use super::{History, check_size};
use crate::faults::{Fault, Halt, Log, Setting, counted, listed, phrase, quoted};
use crate::options::{Fit, Missing};

impl History<'_> {
    pub(super) fn settle_holes(
        &mut self,
        timeline: Option<&Timeline>,
        has_weights: bool,
        log: &mut Log,
    ) -> Result<(), Halt> {
        let (place, options) = (&self.table.sheet.place, self.table.options);
        self.settle_returns(log);
        self.settle_figures(log);
        if let Some(timeline) =
            timeline.filter(|_| !has_weights && options.missing != Some(Missing::Drop))
        {
            self.settle_periods(timeline, log)?;
        }
        self.demand.iter_mut().for_each(|demand| *demand = demand.max(0.0));
        let least = if options.fit.is_some_and(|fit| fit != Fit::Poisson) { 2 } else { 1 };
        if self.weights.iter().filter(|&&weight| weight != 0.0).count() < least {
            let cause = format!(
                "it needs at least {}, with weights above 0",
                counted(least, "complete period")
            );
            return Err(Fault::absence(place, cause).into());
        }
        Ok(())
    }

    fn describe(&self, at: usize) -> String {
        let n = self.width();
        format!("{} in the period {}", self.place_of(at % n), quoted(&self.labels[at / n]))
    }

    fn settle_returns(&self, log: &mut Log) {
        let mut negatives = (0..self.demand.len()).filter(|&at| self.demand[at] < 0.0);
        let (Some(first), place) = (negatives.next(), &self.table.sheet.place) else { return };
        let (count, own) = (1 + negatives.count(), self.describe(first));
        if self.table.options.negative.is_some() {
            return log.note(
                place,
                format_args!(
                    "net returns were taken as no demand ({count} in all), the first for {own}"
                ),
            );
        }
        let cause = format!(
            "{own} has {}, which is negative ({count} such figures in all); demand is 0 or more",
            self.demand[first]
        );
        let remedy = phrase![
            "if more was returned than sold, give ",
            Setting::with_value("negative", "zero")
        ];
        log.add(Fault::new(place, cause).advise(remedy));
    }

    /// Where a period has no figure for one destination.
    fn settle_figures(&mut self, log: &mut Log) {
        let (n, place) = (self.width(), &self.table.sheet.place);
        let (mut has_hole, mut holes, mut first) = (vec![false; self.weights.len()], 0, None);
        for at in
            (0..self.demand.len()).filter(|&at| self.demand[at].is_nan() && self.covers[at % n])
        {
            (has_hole[at / n], holes) = (true, holes + 1);
            first.get_or_insert(at);
        }
        let Some(first) = first.map(|at| self.describe(at)) else { return };
        match self.table.options.missing {
            None => {
                let cause = format!("there is no figure for {first} ({holes} such holes in all)");
                let [zero, drop] =
                    ["zero", "drop"].map(|value| Setting::with_value("missing", value));
                let remedy = phrase![
                    "give ",
                    zero,
                    " if nothing was sold, or ",
                    drop,
                    " to leave those periods out"
                ];
                log.add(Fault::absence(place, cause).advise(remedy))
            }
            Some(Missing::Zero) => log.note(
                place,
                format_args!("{holes} missing figures were taken as 0, the first for {first}"),
            ),
            Some(Missing::Drop) => {
                self.keep(|period| !has_hole[period]);
                let count = has_hole.len() - self.weights.len();
                log.notes.push(Fault::omission(
                    place,
                    format!(
                        "{count} periods with missing figures were left out, the first for {first}"
                    ),
                ))
            }
        }
    }

    /// Where a whole period has no row, as when nothing was sold anywhere.
    fn settle_periods(&mut self, timeline: &Timeline, log: &mut Log) -> Result<(), Halt> {
        let (n, place, options) = (self.width(), &self.table.sheet.place, self.table.options);
        let fills = options.missing == Some(Missing::Zero);
        if !timeline.is_regular() && options.period.is_none() {
            let doubt = Fault::new(
                place,
                "its periods come at uneven steps, so none was added between them",
            );
            fills.then(|| {
                log.warn(doubt.advise(phrase![
                    "to count each day without sales, give ",
                    Setting::with_value("period", "day")
                ]))
            });
            return Ok(());
        }
        let absences = timeline.absences(MAX_LANES / n.max(1) + 1);
        let (count, labels) =
            (absences.lulls.len(), listed(absences.lulls.iter().map(String::as_str)));
        if count > 0 && fills {
            check_size(place, self.weights.len() + count, n)?;
            self.weights.resize(self.weights.len() + count, 1.0);
            self.demand.resize(self.weights.len() * n, 0.0);
            log.note(
                place,
                format_args!(
                    "{} with no row at all counted as no sales: {labels}",
                    counted(count, "period")
                ),
            );
        } else if count > 0 {
            let doubt = Fault::new(
                place,
                format!("it has no row at all for {labels}, and no such period was counted"),
            );
            log.warn(doubt.advise(phrase![
                "if nothing was sold then, give ",
                Setting::with_value("missing", "zero")
            ]));
        }
        if absences.others > 0 && fills {
            let cause = format!(
                "{} in long breaks, or on days of the week that never have sales, did not count",
                counted(absences.others, "period")
            );
            log.warn(Fault::omission(place, cause).advise("to count one, give it a row with 0"));
        }
        Ok(())
    }
}
