//! Sources and destinations, from a table of their own or from columns in the list of lanes.

use hedgeflow_model::{Demand, Destination, Location, Source};

use super::coordinates::degrees;
use super::spread::Spread;
use crate::cells::number::leaves_out;
use crate::faults::{Fault, Locate, Log, Place, Setting, listed, phrase, quoted};
use crate::layout::{Columns, View};
use crate::names::{Names, Slips, suggestion};
use crate::vocabulary::{DEMAND, Family, Field, LOCATION, fold};

/// More names than this that are each one letter from another are no slips.
const MAX_SLIPS: usize = 20;

pub(super) struct Places<'a> {
    columns: &'a Columns<'a>,
    name_column: usize,
    pub names: Names,
    first_rows: Vec<u32>,
    /// The number of rows that have each name.
    counts: Vec<u32>,
    /// The quantiles of the demand, and the row in which each place has them.
    spread: Option<(&'a Spread, Vec<Option<usize>>)>,
    /// For each field with a column: that column, and the row in which each place has a value.
    cells: Vec<(Field, usize, Vec<Option<u32>>)>,
}

impl<'a> Places<'a> {
    /// In a list of lanes, whose `other_end` is given, a name comes again and again, and its values
    /// need be on one row only.
    pub fn gather(
        columns: &'a Columns<'a>,
        name_column: usize,
        fields: &[Field],
        other_end: Option<usize>,
        spread: Option<&'a Spread>,
        log: &mut Log,
    ) -> Self {
        let gather = |slips: &[(usize, usize)], log: &mut Log| {
            Self::with_slips(columns, name_column, fields, other_end.is_some(), spread, slips, log)
        };
        let before = log.clone();
        let places = gather(&[], log);
        let slips = other_end.map(|other_end| places.slips(other_end)).unwrap_or_default();
        if slips.is_empty() {
            return places;
        }
        *log = before;
        for &(row, meant) in &slips {
            let [slip, meant] = [row, meant].map(|row| columns.table.name(row, name_column));
            log.warn(Slips::note(columns.table.place(row, name_column), slip, meant));
        }
        gather(&slips, log)
    }

    /// Each row whose name is a slip for that of another row, and that row. The name comes once and is
    /// one letter away, its figures are the other's, and its lane is one that the other lacks.
    fn slips(&self, other_end: usize) -> Vec<(usize, usize)> {
        let (table, all) = (self.table(), 0..self.names.len());
        let (once, mut others): (Vec<_>, Vec<_>) = all.partition(|&at| self.counts[at] == 1);
        if once.is_empty() || others.is_empty() {
            return Vec::new();
        }
        // Where a source has two lanes, a slip leaves it with one.
        others.extend(once.iter().filter(|_| once.len() == 2).take(1));
        let slips = Slips::new(others.iter().map(|&at| self.names.get(at)));
        let slip = |at: usize| {
            let (meant, row) =
                (others[slips.meant(self.names.get(at))?], self.first_rows[at] as usize);
            let text = |at: usize, field: Field| {
                self.cell(at, field).map(|(row, column)| table.text(row, column))
            };
            let agrees = self
                .cells
                .iter()
                .all(|cells| text(at, cells.0).is_none_or(|own| text(meant, cells.0) == Some(own)));
            let is_its_lane = |other: usize| {
                table.name(other, other_end) == table.name(row, other_end)
                    && self.names.find(table.name(other, self.name_column)) == Some(meant)
            };
            (agrees && !(0..table.height()).any(is_its_lane))
                .then_some((row, self.first_rows[meant] as usize))
        };
        let near: Vec<_> =
            once.into_iter().filter(|&at| slips.meant(self.names.get(at)).is_some()).collect();
        if near.len() > MAX_SLIPS {
            Vec::new()
        } else {
            near.into_iter().filter_map(slip).collect()
        }
    }

    fn with_slips(
        columns: &'a Columns<'a>,
        name_column: usize,
        fields: &[Field],
        may_repeat: bool,
        spread: Option<&'a Spread>,
        slips: &[(usize, usize)],
        log: &mut Log,
    ) -> Self {
        let table = columns.table;
        let mut cells: Vec<_> = fields
            .iter()
            .filter_map(|&field| Some((field, columns.get(field)?, Vec::<Option<u32>>::new())))
            .collect();
        let (mut names, mut first_rows, mut counts, mut last) = (
            Names::with_capacity(if may_repeat { 0 } else { table.height() }),
            Vec::new(),
            Vec::new(),
            ("", 0),
        );
        let mut spread = spread.map(|spread| (spread, Vec::new()));
        for row in 0..table.height() {
            let name = table.name(row, name_column);
            if name.is_empty() {
                if !may_repeat {
                    log.add(Fault::absence(table.place(row, name_column), "the name is missing"));
                }
                continue;
            }
            if name != last.0 {
                let meant = slips
                    .iter()
                    .find(|slip| slip.0 == row)
                    .map(|slip| table.name(slip.1, name_column));
                last = (name, names.add(meant.unwrap_or(name)));
                meant.inspect(|_| names.alias(name, last.1));
            }
            let at = last.1;
            if at == first_rows.len() {
                first_rows.push(row as u32);
                counts.push(0u32);
                spread.iter_mut().for_each(|spread| spread.1.push(None));
                cells.iter_mut().for_each(|cells| cells.2.push(None));
            } else if !may_repeat {
                let twice = format!(
                    "{} is listed twice; names must differ in more than case and spaces",
                    quoted(name)
                );
                let first = first_rows[at] as usize;
                let splits = |&column: &usize| {
                    table.text(row, column) != table.text(first, column)
                        && (table.is_text(column)
                            || Field::of(table.heading(column), &[Field::Period]).is_some())
                };
                let remedy = columns.spare().take(30).find(splits).map(|column| {
                    phrase![
                        "keep some rows with ",
                        Setting::filter(table.heading(column), table.text(first, column))
                    ]
                });
                log.add(
                    remedy
                        .into_iter()
                        .fold(Fault::new(table.place(row, name_column), twice), Fault::advise),
                );
                continue;
            }
            counts[at] += 1;
            if let Some((spread, rows)) = &mut spread
                && rows[at].is_none()
                && spread.is_given(columns, row)
            {
                rows[at] = Some(row);
            }
            for (field, column, rows) in
                cells.iter_mut().filter(|cells| !leaves_out(table.text(row, cells.1), cells.0))
            {
                let first = *rows[at].get_or_insert(row as u32) as usize;
                let (earlier, here) = (table.text(first, *column), table.text(row, *column));
                let value = |row: usize| columns.number(row, *column, *field, &mut Log::default());
                if !earlier.eq_ignore_ascii_case(here) && value(first) != value(row) {
                    log.fault(
                        table.place(row, *column),
                        format_args!(
                            "{} has {} here, but {} in an earlier row",
                            quoted(name),
                            quoted(here),
                            quoted(earlier)
                        ),
                    );
                }
            }
        }
        // An empty cell beside full ones may be an oversight, unless a named distribution explains it.
        for (field, _, rows) in cells.iter().filter(|cells| {
            columns.get(Field::Distribution).is_none()
                && columns.fill(cells.0).is_none()
                && cells.2.iter().any(Option::is_some)
        }) {
            let meaning = match field {
                Field::Sd | Field::Cv | Field::Variance => "its demand is fixed",
                Field::ShortageCost => "its demand must be met",
                Field::SurplusCost | Field::LeftoverCost | Field::UnitCost => "it is 0",
                _ => continue,
            };
            if rows.contains(&None) {
                let empty = listed(
                    names.iter().zip(rows).filter(|both| both.1.is_none()).map(|both| both.0),
                );
                log.note(
                    &table.sheet.place,
                    format_args!("there is no {} for {empty}, so {meaning}", field.name()),
                );
            }
        }
        Self { columns, name_column, names, first_rows, counts, cells, spread }
    }

    pub fn table(&self) -> &'a View<'a> {
        self.columns.table
    }

    fn cell(&self, at: usize, field: Field) -> Option<(usize, usize)> {
        self.cells
            .iter()
            .find(|cells| cells.0 == field)
            .and_then(|(_, column, rows)| Some((rows[at]? as usize, *column)))
    }

    /// Those for which there is a value to fill in.
    pub fn filled_fields(&self) -> impl Iterator<Item = Field> {
        self.columns.filled_fields()
    }

    pub fn has_cell(&self, at: usize, field: Field) -> bool {
        self.cell(at, field).is_some()
    }

    pub fn value(&self, at: usize, field: Field, log: &mut Log) -> Option<f64> {
        self.cell(at, field)
            .and_then(|(row, column)| self.columns.number(row, column, field, log))
            .or(self.columns.fill(field))
    }

    pub fn required(&self, at: usize, field: Field, log: &mut Log) -> f64 {
        self.value(at, field, log).unwrap_or_else(|| {
            log.add(Fault::absence(
                self.place(at, field),
                format!("the {} of {} is missing", field.name(), quoted(self.names.get(at))),
            ));
            f64::NAN
        })
    }

    fn place(&self, at: usize, field: Field) -> Place {
        let (table, first) = (self.table(), self.first_rows[at] as usize);
        let name = quoted(self.names.get(at));
        match (self.cell(at, field), self.columns.get(field)) {
            (Some((row, column)), _) => table.place(row, column).locate(),
            _ if self.columns.fill(field).is_some() => {
                Setting::new(field.name()).locate().about(format!("for {name}"))
            }
            (_, Some(column)) => table.place(first, column).locate(),
            _ => table
                .place(first, self.name_column)
                .locate()
                .about(format!("the {} of {name}", field.name())),
        }
    }

    /// The place of a field as the model names it.
    pub fn locate(&self, at: usize, field: &str) -> Place {
        self.place(at, Field::named(field.trim_start_matches("demand.")).unwrap_or(Field::Name))
    }

    pub fn has(&self, at: usize, field: Field) -> bool {
        self.cell(at, field).is_some() || self.columns.fill(field).is_some()
    }

    /// Whether a field is 0, or is not given.
    pub fn is_nil(&self, at: usize, field: Field) -> bool {
        self.value(at, field, &mut Log::default()).is_none_or(|value| value == 0.0)
    }

    fn given(&self, at: usize) -> impl Iterator<Item = Field> {
        self.cells
            .iter()
            .filter(move |cells| cells.2[at].is_some() && !LOCATION.contains(&cells.0))
            .map(|cells| cells.0)
    }

    /// Whether nothing is said of a place but its name and where it is.
    pub fn is_bare(&self, at: usize) -> bool {
        self.given(at).next().is_none() && !self.has_demand(at)
    }

    /// Whether a destination has no demand, no stock and no limit.
    pub fn is_nil_but_for_costs(&self, at: usize) -> bool {
        let is_harmless = |field: Field| match field {
            Field::ShortageCost | Field::SurplusCost | Field::Distribution => true,
            Field::MaxDelivery | Field::Values => false,
            _ => self.is_nil(at, field),
        };
        self.given(at).all(is_harmless)
            && self.spread.as_ref().is_none_or(|spread| spread.1[at].is_none())
    }

    /// The column and heading of a field that the user has not named.
    pub fn unstated_heading(&self, field: Field) -> Option<(usize, &str)> {
        let column = self.columns.get(field).filter(|_| !self.columns.is_stated(field))?;
        Some((column, self.table().heading(column)))
    }

    pub fn remove(&mut self, dropped: &[usize]) {
        fn keep<T>(all: &mut Vec<T>, dropped: &[usize]) {
            let mut positions = 0..;
            all.retain(|_| positions.next().is_some_and(|at| dropped.binary_search(&at).is_err()));
        }
        let mut dropped = dropped.to_vec();
        dropped.sort_unstable();
        self.names = self.names.without(&dropped);
        keep(&mut self.first_rows, &dropped);
        keep(&mut self.counts, &dropped);
        self.spread.iter_mut().for_each(|spread| keep(&mut spread.1, &dropped));
        self.cells.iter_mut().for_each(|cells| keep(&mut cells.2, &dropped));
    }

    /// Where coordinates only draw a map, one that cannot be read is left out with a note.
    pub fn location(&self, at: usize, log: &mut Log) -> Option<Location> {
        let is_needed = self.table().options.cost_per_km.is_some();
        let is_given = LOCATION.iter().any(|&field| self.cell(at, field).is_some());
        let mut read = |field: Field, letters: [char; 2], range: std::ops::RangeInclusive<f64>| {
            let text = self.cell(at, field).map(|(row, column)| self.table().text(row, column));
            let found = text
                .and_then(|text| degrees(text, letters))
                .filter(|degrees| range.contains(degrees));
            let cause = || match text {
                Some(text) => format!(
                    "{} is not a {} in degrees, from {} to {}",
                    quoted(text),
                    field.name(),
                    range.start(),
                    range.end()
                ),
                None => {
                    format!("the {} of {} is missing", field.name(), quoted(self.names.get(at)))
                }
            };
            if found.is_none() && is_needed {
                log.add(Fault::new(self.place(at, field), cause()));
                return Some(0.0);
            } else if found.is_none() && is_given && log.is_first(field) {
                log.note(
                    self.place(at, field),
                    format_args!("{}, so no such place is on the map", cause()),
                );
            }
            found
        };
        let both = [
            read(Field::Latitude, ['N', 'S'], -90.0..=90.0),
            read(Field::Longitude, ['E', 'W'], -180.0..=360.0),
        ];
        Some(Location::new(both[0]?, both[1]?))
    }

    /// With a stock of 0 if it has none.
    pub fn source(&self, at: usize, log: &mut Log) -> Source {
        let mut source =
            Source::new(self.names.get(at), self.value(at, Field::Stock, log).unwrap_or(0.0));
        source.leftover_cost = self.value(at, Field::LeftoverCost, log).unwrap_or(0.0);
        source.unit_cost = self.value(at, Field::UnitCost, log).unwrap_or(0.0);
        source.throughput = self.value(at, Field::Throughput, log);
        source.location = self.location(at, log);
        source
    }

    /// Without its demand.
    pub fn destination(&self, at: usize, log: &mut Log) -> Destination {
        let mut destination = Destination::new(self.names.get(at));
        destination.shortage_cost = self.value(at, Field::ShortageCost, log);
        destination.surplus_cost = self.value(at, Field::SurplusCost, log).unwrap_or(0.0);
        destination.on_hand = self.value(at, Field::OnHand, log).unwrap_or(0.0);
        destination.min_service = self.value(at, Field::MinService, log);
        destination.max_delivery = self.value(at, Field::MaxDelivery, log);
        destination.location = self.location(at, log);
        destination
    }

    pub fn has_demand(&self, at: usize) -> bool {
        DEMAND.iter().any(|&field| self.cell(at, field).is_some())
            || self.spread.as_ref().is_some_and(|spread| spread.1[at].is_some())
    }

    pub fn demand(&self, at: usize, log: &mut Log) -> Demand {
        if let Some((spread, rows)) = &self.spread {
            match rows[at].and_then(|row| spread.demand(self.columns, row, log)) {
                Some(demand) => return demand,
                None => log.note(
                    &self.table().sheet.place,
                    format_args!(
                        "there are no quantiles for {}, so its demand is fixed",
                        quoted(self.names.get(at))
                    ),
                ),
            }
        }
        let has = |field: Field| self.cell(at, field).is_some();
        let has_spread = has(Field::Sd) || has(Field::Cv) || has(Field::Variance);
        let kind = match self
            .cell(at, Field::Distribution)
            .map(|(row, column)| self.table().text(row, column))
        {
            Some(name) => Family::ALL
                .iter()
                .copied()
                .find(|known| fold(known.name()) == fold(name))
                .ok_or(name),
            None if has(Field::Values) => Ok(Family::Discrete),
            None if !has(Field::Demand) && (has(Field::Min) || has(Field::Max)) => {
                Ok(Family::Uniform)
            }
            None => Ok(if has_spread { Family::Normal } else { Family::Fixed }),
        };
        match kind {
            Err(name) => {
                let hint = suggestion(name, Family::NAMES.iter().copied());
                log.fault(
                    self.place(at, Field::Distribution),
                    format_args!("{} is not a distribution{hint}", quoted(name)),
                );
                Demand::Fixed(f64::NAN)
            }

            Ok(Family::Fixed) if has_spread && self.sd(at, log) != 0.0 => {
                log.add(
                    Fault::new(self.place(at, Field::Sd), "fixed demand has no spread")
                        .advise("leave it empty, or name another distribution"),
                );
                Demand::Fixed(f64::NAN)
            }

            Ok(Family::Fixed) => Demand::Fixed(self.required(at, Field::Demand, log)),

            Ok(Family::Poisson) => Demand::Poisson { mean: self.required(at, Field::Demand, log) },

            Ok(Family::Uniform) => Demand::Uniform {
                min: self.required(at, Field::Min, log),
                max: self.required(at, Field::Max, log),
            },

            Ok(family @ (Family::Discrete | Family::Quantiles)) => family.with_points(
                self.list(at, Field::Values, log),
                self.list(at, Field::Probabilities, log),
            ),
            Ok(family) => {
                family.with_moments(self.required(at, Field::Demand, log), self.sd(at, log))
            }
        }
    }

    /// One that is in percent is a share of the mean.
    fn sd(&self, at: usize, log: &mut Log) -> f64 {
        let (table, own) = (self.table(), self.cell(at, Field::Sd));
        let share = match own {
            Some((row, column)) => own.filter(|_| table.is_percent(row, column)),
            None => self.cell(at, Field::Cv).filter(|_| self.cell(at, Field::Variance).is_none()),
        };
        if let Some((row, column)) = share {
            if own.is_some() && log.is_first(Field::Sd) {
                log.note(
                    table.place(row, column),
                    "an sd in percent was taken as a share of the mean demand",
                );
            }
            let mean = self.value(at, Field::Demand, &mut Log::default());
            return self
                .columns
                .number(row, column, Field::Cv, log)
                .zip(mean)
                .map_or(f64::NAN, |(share, mean)| share * mean);
        }
        match self.value(at, Field::Variance, log) {
            None => self.required(at, Field::Sd, log),
            Some(variance) => root(
                variance,
                self.cell(at, Field::Sd).is_some(),
                || self.place(at, Field::Variance),
                log,
            ),
        }
    }

    /// Numbers in one cell, apart by spaces, semicolons or bars.
    fn list(&self, at: usize, field: Field, log: &mut Log) -> Vec<f64> {
        let Some((row, column)) = self.cell(at, field) else {
            return vec![self.required(at, field, log)];
        };
        let parts = self
            .table()
            .text(row, column)
            .split([' ', ';', '|'])
            .map(|part| part.trim_end_matches(','));
        let scale = self.columns.scale(field);
        parts
            .filter_map(|part| Some(scale * self.table().spelled(part, row, column, field, log)?))
            .collect()
    }
}

/// The sd for a variance.
pub(super) fn root(
    variance: f64,
    has_sd_too: bool,
    place: impl Fn() -> Place,
    log: &mut Log,
) -> f64 {
    if has_sd_too {
        log.add(Fault::new(place(), "the sd is given too").advise("keep one of them"));
    } else if variance < 0.0 {
        log.fault(place(), format_args!("{variance} is negative; a variance is 0 or more"));
    }
    variance.sqrt()
}
