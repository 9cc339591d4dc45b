//! Past demand, long or wide, as scenarios or fitted distributions.

use hedgeflow_model::{Demand, MAX_LANES};

use crate::cells::{Date, unify};
use crate::faults::{Fault, Halt, Log, Setting, fault, listed, phrase, quoted};
use crate::layout::{Columns, View, best, is_total, overlap};
use crate::names::Names;
use crate::options::{Fit, Missing};
use crate::vocabulary::Field;

pub(super) struct History<'a> {
    table: &'a View<'a>,
    destinations: &'a Names,
    /// A row for each period, with NaN where nothing was given.
    demand: Vec<f64>,
    pub weights: Vec<f64>,
    labels: Vec<String>,
    /// Whether each destination occurs at all.
    pub covers: Vec<bool>,
    summed: usize,
}

/// Whether the history has a row for each destination and a column for each period.
pub(super) fn is_sideways(table: &View, destinations: &Names) -> bool {
    let has_quantity = Columns::new(table, &[Field::Quantity], 0, &mut Log::default())
        .get(Field::Quantity)
        .is_some();
    let mut seen = Names::default();
    !has_quantity
        && overlap(table.sample(0), destinations) > 0.0
        && (0..table.height()).all(|row| seen.add(table.name(row, 0)) == row)
        && overlap((0..table.width()).map(|column| table.heading(column)), destinations) == 0.0
}

impl<'a> History<'a> {
    #[inline(never)]
    pub fn read(
        table: &'a View<'a>,
        destinations: &'a Names,
        is_sideways: bool,
        log: &mut Log,
    ) -> Result<Self, Halt> {
        let wide: Vec<_> = (usize::from(is_sideways)..table.width())
            .filter_map(|column| Some((column, destinations.find(table.heading(column))?)))
            .collect();
        let long_fields = [Field::Date, Field::Period, Field::Weight, Field::Quantity, Field::To];
        let mut columns =
            Columns::new(table, &long_fields[..if wide.is_empty() { 5 } else { 3 }], 0, log);
        let mut history = Self {
            table,
            destinations,
            demand: Vec::new(),
            weights: Vec::new(),
            labels: Vec::new(),
            covers: vec![false; destinations.len()],
            summed: 0,
        };
        let mut strangers = Names::default();
        if wide.is_empty() {
            history.read_long(&mut columns, &mut strangers, log)?;
        } else {
            if is_sideways {
                columns.take(Field::Period, 0);
            }
            history.read_wide(&mut columns, &wide, log)?;
        }
        let place = &table.sheet.place;
        if strangers.len() > 0 {
            log.notes.push(Fault::omission(
                place,
                format!("left out {}: not among the destinations", listed(strangers.iter())),
            ));
        }
        if history.summed > 0 {
            log.note(place, format_args!("several rows for one period and destination were summed ({} rows added to others)", history.summed));
        }
        if table.options.fit.is_none() {
            for name in destinations
                .iter()
                .zip(&history.covers)
                .filter(|(_, is_covered)| !**is_covered)
                .map(|both| both.0)
            {
                if table.options.missing != Some(Missing::Zero) {
                    let hint = crate::names::suggestion(
                        name,
                        strangers.iter().chain(columns.spare().map(|column| table.heading(column))),
                    );
                    let zero = Setting::with_value("missing", "zero");
                    let remedy = phrase!["give ", zero, " if nothing was sold there", hint];
                    log.add(
                        Fault::absence(place, format!("it has nothing for {}", quoted(name)))
                            .advise(remedy),
                    );
                }
            }
        }
        history.settle_holes(log)?;
        Ok(history)
    }

    fn read_long(
        &mut self,
        columns: &mut Columns,
        strangers: &mut Names,
        log: &mut Log,
    ) -> Result<(), Halt> {
        let (table, destinations) = (self.table, self.destinations);
        let scored = columns.name_candidates(Field::To).into_iter().filter_map(|one| {
            let share = overlap(table.sample(one.column), destinations);
            (share > 0.0 || one.is_headed()).then_some((one.column, one.score() + share))
        });
        let (to, _) = best(scored).ok_or_else(|| fault(&table.sheet.place, format_args!("neither its headings nor any column hold the names of the destinations, which are {}", listed(destinations.iter()))))?;
        columns.take(Field::To, to);
        take_period(columns);
        let has_period = columns.get(Field::Date).or(columns.get(Field::Period)).is_some();
        // The one column that is left over can only be the one field that is missing.
        match (
            &columns.spare().take(2).collect::<Vec<_>>()[..],
            columns.get(Field::Quantity),
            has_period,
        ) {
            (_, Some(_), true) => {}
            (&[last], None, true) => columns.take(Field::Quantity, last),
            (&[last], Some(_), false) => columns.take(Field::Period, last),
            (_, quantity, _) => {
                return Err(columns
                    .missing(if quantity.is_none() { Field::Quantity } else { Field::Period })
                    .into());
            }
        }
        columns.report("history, a row for each period and destination", log);
        let (quantity, periods) =
            (columns.get(Field::Quantity).ok_or(Halt::Logged)?, self.periods(columns, log)?);
        let (mut places, mut place_of) = (Names::default(), Vec::new());
        for (row, &period) in periods.iter().enumerate() {
            let name = table.name(row, to);
            let at = places.add(name);
            if at == place_of.len() {
                place_of.push(destinations.find(name));
            }
            match place_of[at] {
                Some(j) => self.add(period, j, table.number(row, quantity, Field::Quantity, log)),
                None if name.is_empty() => {
                    log.add(Fault::absence(table.place(row, to), "the destination is missing"))
                }
                None => _ = strangers.add(name),
            }
        }
        Ok(())
    }

    fn read_wide(
        &mut self,
        columns: &mut Columns,
        wide: &[(usize, usize)],
        log: &mut Log,
    ) -> Result<(), Halt> {
        let table = self.table;
        for &(column, j) in wide {
            if std::mem::replace(&mut self.covers[j], true) {
                log.fault(
                    table.place(None, column),
                    format_args!("{} has two columns", quoted(table.heading(column))),
                );
            }
        }
        columns.set_aside(wide.iter().map(|wide| wide.0));
        take_period(columns);
        columns.report(&format!("history, a column for each of {} destinations", wide.len()), log);
        for (row, &period) in self.periods(columns, log)?.iter().enumerate() {
            wide.iter().for_each(|&(column, j)| {
                self.add(period, j, table.number(row, column, Field::Quantity, log))
            });
        }
        Ok(())
    }

    /// Numbers the periods, makes room for them, and returns each row's.
    #[inline(never)]
    fn periods(&mut self, columns: &Columns, log: &mut Log) -> Result<Vec<u32>, Halt> {
        let table = self.table;
        let parts: Vec<_> = columns.all(Field::Date).chain(columns.all(Field::Period)).collect();
        let (mut spellings, mut joined, mut last) = (Names::default(), String::new(), ("", 0));
        let mut periods = Vec::with_capacity(table.height());
        for row in 0..table.height() {
            if let Some(&column) = parts.iter().find(|&&column| table.text(row, column).is_empty())
            {
                log.add(Fault::absence(table.place(row, column), "the period is missing"));
            }
            periods.push(match parts[..] {
                [column] if table.text(row, column) == last.0 && row > 0 => last.1,
                [column] => {
                    last = (table.text(row, column), spellings.add(table.text(row, column)));
                    last.1
                }
                [] => spellings.add(&format!("number {}", row + 1)),
                _ => {
                    joined.clear();
                    parts
                        .iter()
                        .for_each(|&column| joined.extend([table.text(row, column), " · "]));
                    spellings.add(joined.trim_end_matches(" · "))
                }
            } as u32);
        }
        let labels: Vec<_> = spellings.iter().collect();
        let unified = if parts.len() == 1 {
            unify(&labels)
        } else {
            Ok(labels.iter().map(|&label| label.into()).collect())
        };
        let unified = unified.map_err(|label| Fault::new(&table.sheet.place, format!("the dates are spelled in several ways, and in {} the day and month could be either way round", quoted(label))).advise("write them all alike"))?;
        let mut dates = Names::default();
        let number = |(label, date): (&&str, &String)| {
            let at = dates.add(date);
            self.labels.extend((at == self.labels.len()).then(|| label.to_string()));
            at as u32
        };
        let renumbered: Vec<_> = labels.iter().zip(&unified).map(number).collect();
        periods.iter_mut().for_each(|period| *period = renumbered[*period as usize]);
        let (count, n) = (self.labels.len(), self.destinations.len());
        if count * n > MAX_LANES {
            return Err(Fault::new(&table.sheet.place, format!("{count} periods at {n} destinations are more than the limit of 50 million numbers")).advise("sum the history by week or month").into());
        }
        (self.demand, self.weights) = (vec![f64::NAN; count * n], vec![f64::NAN; count]);
        for (column, (row, &period)) in columns
            .all(Field::Weight)
            .flat_map(|column| periods.iter().enumerate().map(move |row| (column, row)))
        {
            let Some(weight) = columns.number(row, column, Field::Weight, log) else { continue };
            let earlier = std::mem::replace(&mut self.weights[period as usize], weight);
            if weight < 0.0 {
                log.fault(
                    table.place(row, column),
                    format_args!("{weight} is negative; a weight is 0 or more"),
                );
            } else if earlier != weight && !(earlier + weight).is_nan() {
                let cause = format!("this period's weight is {earlier} in an earlier row");
                let ignore = Setting::column("ignore", Some(table.heading(column)));
                let remedy = phrase!["if the column is not the weight of a period, give ", ignore];
                log.add(Fault::new(table.place(row, column), cause).advise(remedy));
            }
        }
        match (columns.get(Field::Weight), self.weights.iter().position(|weight| weight.is_nan())) {
            (None, _) => self.weights.fill(1.0),
            (Some(column), Some(period)) => log.fault(
                table.place(None, column),
                format_args!("the period {} has no weight", quoted(&self.labels[period])),
            ),
            _ => {}
        }
        Ok(periods)
    }

    #[inline]
    fn add(&mut self, period: u32, destination: usize, quantity: Option<f64>) {
        self.covers[destination] = true;
        // A cell that is no number has been logged, and should not be reported as a hole too.
        let Some(quantity) =
            quantity.map(|quantity| if quantity.is_nan() { 0.0 } else { quantity })
        else {
            return;
        };
        let total = &mut self.demand[period as usize * self.destinations.len() + destination];
        self.summed += usize::from(!total.is_nan());
        *total = if total.is_nan() { quantity } else { *total + quantity };
    }

    fn settle_holes(&mut self, log: &mut Log) -> Result<(), Halt> {
        let (n, place, missing) =
            (self.destinations.len(), &self.table.sheet.place, self.table.options.missing);
        let (mut kept, mut holes, mut first) = (0, 0, None);
        for period in 0..self.labels.len() {
            let (row, label) = (period * n..(period + 1) * n, quoted(&self.labels[period]));
            let mut gaps =
                (0..n).filter(|&j| self.covers[j] && self.demand[row.start + j].is_nan());
            let gap = gaps.next().map(|j| (j, 1 + gaps.count()));
            if let Some((j, count)) = gap {
                holes += count;
                first.get_or_insert_with(|| {
                    format!("{} in the period {label}", quoted(self.destinations.get(j)))
                });
            }
            if let Some(j) = (0..n).find(|&j| self.demand[row.start + j] < 0.0) {
                log.fault(
                    place,
                    format_args!(
                        "{} in the period {label} has {}, which is negative; demand is 0 or more",
                        quoted(self.destinations.get(j)),
                        self.demand[row.start + j]
                    ),
                );
            }
            if gap.is_none() || missing != Some(Missing::Drop) {
                self.demand.copy_within(row, kept * n);
                self.weights[kept] = self.weights[period];
                kept += 1;
            }
        }
        match (first, missing) {
            (Some(first), None) => {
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
            (Some(first), Some(Missing::Zero)) => log.note(
                place,
                format_args!("{holes} missing figures were taken as 0, the first for {first}"),
            ),
            (Some(first), _) => log.notes.push(Fault::omission(
                place,
                format!(
                    "{} periods with missing figures were left out, the first for {first}",
                    self.labels.len() - kept
                ),
            )),
            _ => {}
        }
        self.demand.truncate(kept * n);
        self.weights.truncate(kept);
        self.demand.iter_mut().for_each(|demand| *demand = demand.max(0.0));
        let least =
            if self.table.options.fit.is_some_and(|fit| fit != Fit::Poisson) { 2 } else { 1 };
        if self.weights.iter().filter(|&&weight| weight != 0.0).count() < least {
            return Err(fault(
                place,
                format_args!("it needs at least {least} complete periods, with weights above 0"),
            ));
        }
        Ok(())
    }

    pub fn period(&self, period: usize) -> &[f64] {
        &self.demand[period * self.destinations.len()..][..self.destinations.len()]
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

/// A column of dates names the period alone, since a year or month beside it adds nothing.
fn take_period(columns: &mut Columns) {
    let table = columns.table;
    let stated = |field: Field| {
        table.options.columns.iter().any(|column| Field::named(&column.0) == Some(field))
    };
    if stated(Field::Period) && columns.get(Field::Period).is_some() {
        columns.release(Field::Date);
        return;
    }
    let has_dates = |&column: &usize| {
        table.is_text(column)
            && table
                .sample(column)
                .take(20)
                .all(|cell| Date::read(cell).is_some() || is_total(cell))
    };
    if let Some(column) = columns
        .get(Field::Date)
        .or_else(|| columns.all(Field::Period).chain(columns.spare().take(30)).find(has_dates))
    {
        columns.release(Field::Period);
        columns.take(Field::Date, column);
    }
}
