//! Past demand, long, wide or sideways, as scenarios or fitted distributions.

mod goods;
mod holes;
mod labels;
mod period_columns;
mod periods;
mod places;
mod quantity;
mod shape;
mod splits;
mod timeline;
mod weights;

use std::cell::OnceCell;

use hedgeflow_model::{Demand, MAX_LANES};

pub(super) use self::goods::Goods;
use self::periods::Periods;
use self::shape::{Layout, Shape};
use self::timeline::Timeline;
use crate::cells::Grain;
use crate::faults::{Fault, Halt, Log, Setting, counted, listed, phrase, quoted};
use crate::layout::{
    Arithmetic, Clues, Verdict, View, add_up, distinct, note_totals, plain_forecasts,
    without_subtotals,
};
use crate::names::Names;
use crate::options::{Fit, Missing};
use crate::vocabulary::{Bands, Field, Role, has_total_word};

/// About this many pairs of summed rows show which columns split them.
const PAIRS: usize = 1 << 16;
/// This many destinations' figures are enough for the arithmetic of a period.
const FIGURES: usize = 8;

pub(super) struct History<'a> {
    table: &'a View<'a>,
    destinations: &'a Names,
    goods: Option<&'a Goods<'a>>,
    /// A row for each period, with NaN where nothing was given.
    demand: Vec<f64>,
    pub weights: Vec<f64>,
    labels: Vec<String>,
    /// Whether each destination occurs at all.
    pub covers: Vec<bool>,
    summed: usize,
}

fn check_size(place: &str, periods: usize, destinations: usize) -> Result<(), Halt> {
    if periods * destinations > MAX_LANES {
        let cause = format!(
            "{periods} periods of {destinations} figures each are more than the limit of 50 million numbers"
        );
        return Err(Fault::new(place, cause)
            .advise(phrase![
                "sum the history by week or month, as ",
                Setting::new("period"),
                " does"
            ])
            .into());
    }
    Ok(())
}

/// The destinations, where no other table names them.
pub(super) fn destinations<'a>(table: &'a View<'a>, log: &mut Log) -> Result<Vec<&'a str>, Halt> {
    let shape = Shape::find(table, None, &mut Log::default())?;
    let names = match shape.name_column() {
        Some(column) => distinct(table, column, usize::MAX),
        None => shape.figures.iter().map(|&column| table.heading(column)).collect(),
    };
    let (totals, names): (Vec<_>, Vec<_>) =
        names.into_iter().filter(|name| !name.is_empty()).partition(|name| has_total_word(name));
    if !totals.is_empty() {
        let doubt = Fault::omission(
            &table.sheet.place,
            format!("{} was taken for a total, and not for a destination", listed(totals)),
        );
        log.warn(
            doubt.advise(phrase!["to say which there are, give ", Setting::new("destinations")]),
        );
    }
    Ok(names)
}

/// Where the periods lay before the user chose among them, if they did.
fn unfiltered_timeline(shape: &Shape) -> Option<Timeline> {
    let table = shape.columns.table;
    shape.period_columns().find(|&column| table.is_filtered_by(column))?;
    let table = table.unfiltered()?;
    let (columns, figures) = (shape.columns.clone().over(&table), shape.figures.clone());
    let whole = Shape { columns, layout: shape.layout, figures };
    Periods::find(&whole, &mut Log::default()).ok()?.timeline(&whole)
}

impl<'a> History<'a> {
    #[inline(never)]
    pub fn read(
        whole: &'a View<'a>,
        destinations: &'a Names,
        goods: Option<&'a Goods<'a>>,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let (place, trimmed) = (&whole.sheet.place, OnceCell::new());
        let is_foreign = |bands: &&Bands| {
            !bands.has_paths()
                && bands
                    .columns
                    .iter()
                    .all(|band| destinations.find(whole.heading(band.0)).is_none())
        };
        if let Some(bands) = plain_forecasts(whole).iter().find(is_foreign) {
            let headings = listed(bands.columns.iter().map(|band| whole.heading(band.0)));
            let remedy = phrase![
                "give it with ",
                Setting::new("forecast"),
                ", or leave them out with ",
                Setting::column("ignore", None)
            ];
            return Err(Fault::new(
                place,
                format!("{headings} are the headings of a forecast, and not of a history"),
            )
            .advise(remedy)
            .into());
        }
        let mut shape = Shape::find(whole, Some(destinations), log)?;
        shape.check_weight(log);
        let labels: Vec<_> = shape.period_columns().chain(shape.name_column()).collect();
        if !labels.is_empty()
            && let Some(table) =
                without_subtotals(whole, &labels, Some(shape.figures[0]), destinations, log)
        {
            shape.columns = shape.columns.over(trimmed.get_or_init(|| table));
        }
        if shape.columns.table.height() == 0 {
            return Err(Fault::absence(place, "it has no rows but totals").into());
        }
        let mut periods = Periods::find(&shape, log)?;
        let (count, n) =
            (periods.list.len(), destinations.len() * goods.map_or(1, |goods| goods.names.len()));
        check_size(place, count, n)?;
        let mut history = Self {
            table: whole,
            destinations,
            goods,
            demand: vec![f64::NAN; count * n],
            weights: vec![1.0; count],
            labels: Vec::new(),
            covers: vec![false; n],
            summed: 0,
        };
        let places = history.places(&shape, log);
        if goods.is_some() {
            let (table, is_wide) = (shape.columns.table, shape.layout == Layout::Wide);
            let own = |row: usize| {
                if is_wide { &places[..] } else { &places[row..=row] }.iter().flatten()
            };
            let slots =
                (0..table.height()).flat_map(|row| own(row).map(move |&j| (row, j as usize)));
            let slots: Vec<_> = slots.map(|(row, j)| history.offset(table, row) + j).collect();
            history.cover_goods(slots.into_iter(), log);
        }
        history.add_figures(&shape, &periods, &places, log);
        history.check_rows(&shape, &periods, &places, log);
        let has_weights = history.read_weights(&shape, &periods, log);
        history.drop_totals(&shape, &mut periods, log);
        history.labels = periods.list.iter().map(|period| period.label.clone()).collect();
        let mut timeline = periods.timeline(&shape);
        if let Some(timeline) = &mut timeline
            && let Some(whole) = unfiltered_timeline(&shape)
        {
            timeline.pass_over(whole);
        }
        history.settle_holes(timeline.as_ref(), has_weights, log)?;
        let what = match shape.layout {
            Layout::Long(_) => "history, a row for each period and destination",
            Layout::Wide => "history, a column for each destination",
            Layout::Sideways(_) => "history, a column for each period",
        };
        shape.columns.report(what, Role::History, log);
        log.understood
            .push(history.extent(&periods, timeline.and_then(|timeline| timeline.grain())));
        Ok(history)
    }

    #[inline(never)]
    fn add_figures(
        &mut self,
        shape: &Shape,
        periods: &Periods,
        places: &[Option<u32>],
        log: &mut Log,
    ) {
        let (table, scale) = (shape.columns.table, shape.columns.scale(Field::Quantity));
        let (is_wide, mut blanks) = (shape.layout == Layout::Wide, Vec::new());
        // A week with a day whose figure is lost is itself lost.
        let keeps_blanks =
            table.options.period.is_some() && table.options.missing != Some(Missing::Zero);
        for row in 0..table.height() {
            for (k, &column) in shape.figures.iter().enumerate() {
                let (period, place) = if is_wide {
                    (periods.of(row, 0), places[k])
                } else {
                    (periods.of(row, k), places[row])
                };
                let (Some(period), Some(j)) = (period, place) else { continue };
                let slot = self.offset(table, row) + j as usize;
                let at = period * self.width() + slot;
                if !self.covers[slot] {
                    continue;
                }
                let Some(quantity) = table.number(row, column, Field::Quantity, log) else {
                    blanks.push((at, row, column));
                    continue;
                };
                // A cell that is no number has been logged, and should not be reported as a hole too.
                let (quantity, total) =
                    (if quantity.is_nan() { 0.0 } else { scale * quantity }, &mut self.demand[at]);
                self.summed += usize::from(!total.is_nan());
                *total = if total.is_nan() { quantity } else { *total + quantity };
            }
        }
        if keeps_blanks {
            blanks.iter().for_each(|blank| self.demand[blank.0] = f64::NAN);
        } else if let Some(&(_, row, column)) =
            blanks.iter().find(|blank| !self.demand[blank.0].is_nan())
        {
            log.warn(Fault::omission(
                table.place(row, column),
                "it has no figure, and adds nothing to the other sales of its period",
            ));
        }
    }

    /// Accounts for the rows that were summed, and for those that may be no sales.
    fn check_rows(&self, shape: &Shape, periods: &Periods, places: &[Option<u32>], log: &mut Log) {
        let (table, returns) = (shape.columns.table, splits::check_returns(shape, log));
        if self.summed == 0 {
            return;
        }
        // In a long history, some of the periods stand for all.
        let (n, stride) = (self.width(), self.summed / PAIRS + 1);
        let mut lasts = vec![u32::MAX; self.weights.len().div_ceil(stride) * n];
        let slots: Vec<_> = (0..self.weights.len())
            .map(|period| (period % stride == 0).then(|| period / stride * n))
            .collect();
        let pair = |row: usize| {
            let slot = slots[periods.of(row, 0)?]?;
            let j = self.offset(table, row)
                + if shape.layout == Layout::Wide { 0 } else { places[row]? as usize };
            let before = std::mem::replace(&mut lasts[slot + j], row as u32);
            (before != u32::MAX).then_some([before, row as u32])
        };
        let rows = if shape.columns.spare().next().is_some() { table.height() } else { 0 };
        let pairs: Vec<_> = (0..rows).filter_map(pair).collect();
        let over = listed(splits::check(shape, periods, &pairs, &returns, log));
        let over = if over.is_empty() { over } else { format!(" over {over}") };
        log.note(&table.sheet.place, format_args!("several rows for one period and destination were summed{over} ({} rows added to others)", self.summed));
    }

    /// Leaves out the periods whose labels and figures show them to be totals.
    fn drop_totals(&mut self, shape: &Shape, periods: &mut Periods, log: &mut Log) {
        let (list, place, n) = (&periods.list, &self.table.sheet.place, self.width());
        let mut suspects: Vec<_> =
            (0..list.len()).filter(|&at| list[at].has_word || list[at].is_odd).collect();
        suspects
            .extend(list.len().checked_sub(1).filter(|_| suspects.is_empty() && !periods.has_form));
        let places: Vec<_> = (0..n).filter(|&j| self.covers[j]).take(FIGURES).collect();
        let figure = |period: usize, k: usize| {
            Some(self.demand[period * n + places[k]]).filter(|figure| !figure.is_nan())
        };
        let is_dated = list.iter().any(|period| period.moment.is_some());
        let (mut totals, mut doubts) = (Vec::new(), Vec::new());
        for (&at, arithmetic) in
            suspects.iter().zip(add_up(list.len(), places.len(), &figure, &suspects))
        {
            // A base case comes first, and may well be the mean of the others.
            let arithmetic = if at == 0 && arithmetic == Arithmetic::Mean {
                Arithmetic::None
            } else {
                arithmetic
            };
            match (Clues { has_word: list[at].has_word, is_unmatched: list[at].is_odd, arithmetic })
                .verdict()
            {
                Verdict::Total => totals.push(at),
                _ if list[at].is_odd && self.period(at).iter().all(|figure| figure.is_nan()) => {
                    totals.push(at)
                }
                _ if shape.columns.is_stated(Field::Period) => {}
                _ if list[at].is_odd && is_dated => {
                    let (label, heading) = (
                        &list[at].label,
                        shape
                            .period_columns()
                            .next()
                            .map(|column| shape.columns.table.heading(column)),
                    );
                    let remedy = phrase![
                        "leave it out with ",
                        Setting::column("ignore", Some(label)),
                        ", or take every label as a period with ",
                        Setting::column("period", heading)
                    ];
                    return log.add(
                        Fault::new(
                            place,
                            format!("{} is no date, as the other periods are", quoted(label)),
                        )
                        .advise(remedy),
                    );
                }
                Verdict::Data if !list[at].is_odd => {}
                _ => doubts.push(at),
            }
        }
        for (verdict, periods) in [(Verdict::Total, &totals), (Verdict::Doubt, &doubts)] {
            note_totals(
                place,
                verdict,
                &periods.iter().map(|&at| &*list[at].label).collect::<Vec<_>>(),
                log,
            );
        }
        self.keep(|period| totals.binary_search(&period).is_err());
        let mut all = 0..;
        periods.list.retain(|_| all.next().is_some_and(|at| totals.binary_search(&at).is_err()));
    }

    /// Keeps the figures and weights of some periods.
    fn keep(&mut self, is_kept: impl Fn(usize) -> bool) {
        let (n, mut kept) = (self.width(), 0);
        for period in (0..self.weights.len()).filter(|&period| is_kept(period)) {
            if kept < period {
                self.demand.copy_within(period * n..(period + 1) * n, kept * n);
                self.weights[kept] = self.weights[period];
            }
            kept += 1;
        }
        self.demand.truncate(kept * n);
        self.weights.truncate(kept);
    }

    /// How many periods and places there are.
    fn extent(&self, periods: &Periods, grain: Option<Grain>) -> String {
        let unit = grain.map_or("period", |grain| ["day", "week", "month"][grain as usize]);
        let order = |&(at, period): &(usize, &periods::Period)| {
            (period.moment.filter(|_| periods.is_dated), at)
        };
        let all = || periods.list.iter().enumerate();
        let [first, last] = [all().min_by_key(order), all().max_by_key(order)]
            .map(|end| quoted(end.map_or("", |end| &end.1.label)));
        let n = self.destinations.len();
        let places = (0..n).filter(|&j| self.covers[j..].iter().step_by(n).any(|&own| own)).count();
        format!(
            "{}: {}, from {first} to {last}, at {}",
            self.table.sheet.place,
            counted(self.weights.len(), unit),
            counted(places, "destination")
        )
    }

    pub fn period(&self, period: usize) -> &[f64] {
        &self.demand[period * self.width()..][..self.width()]
    }

    /// The figures in a period: one for each destination, and for each product in turn.
    #[inline]
    fn width(&self) -> usize {
        self.covers.len()
    }

    /// Whose each of those is.
    fn place_of(&self, slot: usize) -> String {
        let (n, name) = (
            self.destinations.len(),
            quoted(self.destinations.get(slot % self.destinations.len())),
        );
        self.goods.map_or(name.to_string(), |goods| {
            format!("{} at {name}", quoted(goods.names.get(slot / n)))
        })
    }

    /// By the mean and the sample variance. Counts that vary less than a Poisson's become one.
    pub fn fit(&self, destination: usize, fit: Fit) -> Demand {
        let total: f64 = self.weights.iter().sum();
        let weighted = |term: &dyn Fn(f64, f64) -> f64| {
            self.weights
                .iter()
                .enumerate()
                .map(|(period, weight)| {
                    weight * term(self.period(period)[destination], weight / total)
                })
                .sum::<f64>()
                / total
        };
        let mean = weighted(&|demand, _| demand);
        let sd = (weighted(&|demand, _| (demand - mean).powi(2))
            / (1.0 - weighted(&|_, share| share)))
        .sqrt();
        match fit {
            Fit::Normal => Demand::Normal { mean, sd },
            Fit::LogNormal => Demand::LogNormal { mean, sd },
            Fit::Gamma => Demand::Gamma { mean, sd },
            Fit::NegativeBinomial if sd * sd > mean => Demand::NegativeBinomial { mean, sd },
            Fit::NegativeBinomial | Fit::Poisson => Demand::Poisson { mean },
        }
    }
}
