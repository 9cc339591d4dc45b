//! The columns of a forecast's quantiles and intervals, in its own table or in that of the destinations.

use hedgeflow_model::Demand;

use crate::faults::{Fault, Halt, Locate, Log, Setting, listed, phrase};
use crate::layout::{Columns, Ground, forecasts};
use crate::vocabulary::{Band, Bands, Field, fold, is_among, is_point};

pub(super) struct Spread {
    bands: Vec<(usize, Band)>,
    /// The point forecast, which is the median unless a band is.
    point: Option<usize>,
    /// The column that says what an interval covers, where the headings do not.
    coverage: Option<usize>,
}

/// Of several forecasts, the one that the user named or that is of the demand, as `yhat` is and
/// Prophet's `trend` is not.
pub(super) fn choose(mut all: Vec<Bands>, columns: &Columns) -> Result<Option<Bands>, Halt> {
    let table = columns.table;
    let stated = columns.get(Field::Demand).filter(|_| columns.is_stated(Field::Demand));
    if let Some(stem) = stated.map(|column| fold(table.heading(column))) {
        let is_anothers = |bands: &Bands| {
            (0..table.width())
                .any(|column| !bands.stem.is_empty() && fold(table.heading(column)) == bands.stem)
        };
        let has_own = all.iter().any(|bands| bands.stem == stem);
        all.retain(|bands| bands.stem == stem || !(has_own || is_anothers(bands)));
    }
    let is_of_demand = |bands: &Bands| {
        bands.stem.is_empty() || bands.stem == "obsci" || (is_point(&bands.stem).is_some())
    };
    if all.iter().any(is_of_demand) {
        all.retain(is_of_demand);
    }
    let [first, _, ..] = &all[..] else { return Ok(all.pop()) };
    let name = |bands: &Bands| {
        (0..table.width())
            .map(|column| table.heading(column))
            .find(|heading| !bands.stem.is_empty() && fold(heading) == bands.stem)
    };
    let names =
        listed(all.iter().map(|bands| name(bands).unwrap_or(table.heading(bands.columns[0].0))));
    let remedy = match name(first) {
        Some(name) => phrase!["choose with ", Setting::column("demand", Some(name))],
        None => phrase!["leave the others out with ", Setting::column("ignore", None)],
    };
    Err(Fault::new(&table.sheet.place, format!("it has several forecasts: {names}"))
        .advise(remedy)
        .into())
}

/// Takes the column of the point forecast that goes with a stem.
pub(super) fn take_point(columns: &mut Columns, stem: &str) -> Option<usize> {
    let table = columns.table;
    let rank = |column: usize| {
        let heading = fold(table.heading(column));
        let own = heading.strip_prefix(stem).filter(|_| !stem.is_empty());
        let rank = own.and_then(|rest| {
            if rest.is_empty() { Some(1) } else { is_point(rest).map(|rank| 2 * rank) }
        });
        // The point of another stem comes after every point of its own.
        Some((rank.or_else(|| Some(100 + is_point(&heading)?))?, column))
    };
    let held = columns.get(Field::Demand);
    let best = columns.spare().chain(held).filter_map(rank).min().map(|best| best.1);
    let point = held.filter(|_| columns.is_stated(Field::Demand)).or(best).or(held)?;
    if held != Some(point) {
        columns.release(Field::Demand);
        columns.take(Field::Demand, point, Ground::Heading);
    }
    Some(point)
}

impl Spread {
    /// `point` is the column of the point forecast.
    pub fn new(bands: Bands, point: Option<usize>, columns: &mut Columns) -> Result<Self, Halt> {
        let (table, bands) = (columns.table, bands.columns);
        let coverage = columns.spare().find(|&column| {
            is_among(&fold(table.heading(column)), "confidencelevel coverage level")
        });
        let uncovered =
            || bands.iter().filter(|band| matches!(band.1, Band::Bound { coverage: None, .. }));
        if uncovered().next().is_some() && coverage.is_none() && table.options.coverage.is_none() {
            let headings = listed(uncovered().map(|band| table.heading(band.0)));
            let question = Fault::new(
                &table.sheet.place,
                format!("{headings} do not say what share of the demand lies between them"),
            );
            let remedy = phrase![
                "give it, as in ",
                Setting::with_value("coverage", "0.8"),
                ", or leave them out with ",
                Setting::column("ignore", None)
            ];
            return Err(question.advise(remedy).into());
        }
        let coverage = coverage.filter(|_| uncovered().next().is_some());
        columns.set_aside(bands.iter().map(|band| band.0).chain(coverage));
        Ok(Self { bands, point, coverage })
    }

    /// The spread in a table of destinations, unless it gives the demand in another way.
    pub fn among(columns: &mut Columns) -> Result<Option<Self>, Halt> {
        let (table, spare) = (columns.table, columns.spare().collect::<Vec<_>>());
        if [Field::Sd, Field::Cv, Field::Variance, Field::Distribution, Field::Values]
            .iter()
            .any(|&field| columns.get(field).is_some())
        {
            return Ok(None);
        }
        // "Low" and "High" are the ends of a range, and "Upper limit" may be one on deliveries.
        let is_range = |column: usize| {
            table.options.coverage.is_none()
                && (!Field::meanings(table.heading(column)).is_empty()
                    || is_among(&fold(table.heading(column)), "lowerlimit upperlimit"))
        };
        let is_ours = |bands: &Bands| {
            !bands.has_paths()
                && bands.columns.iter().all(|band| spare.contains(&band.0) && !is_range(band.0))
                && (bands.stem.is_empty()
                    || is_point(&bands.stem).is_some()
                    || (0..table.width()).any(|column| {
                        fold(table.heading(column)) == bands.stem
                            && (spare.contains(&column)
                                || columns.get(Field::Demand) == Some(column))
                    }))
        };
        let Some(bands) = choose(forecasts(table).into_iter().filter(is_ours).collect(), columns)?
        else {
            return Ok(None);
        };
        let point = take_point(columns, &bands.stem);
        Self::new(bands, point, columns).map(Some)
    }

    /// For the line that says what was read.
    pub fn describe(&self, columns: &Columns) -> String {
        format!(
            "with quantiles from {}",
            listed(self.bands.iter().map(|band| columns.table.heading(band.0)))
        )
    }

    pub fn is_given(&self, columns: &Columns, row: usize) -> bool {
        self.bands.iter().any(|band| !columns.table.text(row, band.0).is_empty())
    }

    /// The demand in a row, unless it has fewer than two points.
    pub fn demand(&self, columns: &Columns, row: usize, log: &mut Log) -> Option<Demand> {
        let table = columns.table;
        let mut coverage = table.options.coverage;
        log.needed_coverage |=
            self.bands.iter().any(|band| matches!(band.1, Band::Bound { coverage: None, .. }));
        if let Some(column) = self.coverage
            && let Some(share) = columns.number(row, column, Field::Probabilities, log)
        {
            let share = if share > 1.0 { share / 100.0 } else { share };
            if coverage.is_some_and(|stated| stated != share) {
                log.add(Fault::new(
                    table.place(row, column),
                    phrase![
                        format!("the interval covers {share}, against "),
                        Setting::new("coverage")
                    ],
                ));
            }
            coverage = Some(share);
        }
        let probability = |band: Band| match band {
            Band::Quantile(probability) => Some(probability),
            Band::Bound { is_upper, coverage: own } => {
                Some(0.5 + own.or(coverage)? * if is_upper { 0.5 } else { -0.5 })
            }
            Band::Path(_) => None,
        };
        let median = self.point.map(|column| (column, Band::Quantile(0.5)));
        let mut points: Vec<(f64, f64)> = Vec::new();
        for (column, band) in self.bands.iter().copied().chain(median) {
            // One probability may be reached in two ways, as by "lo-80" and "p10".
            let Some(probability) = probability(band)
                .map(|p| (p * 1e12).round() / 1e12)
                .filter(|&p| points.iter().all(|point| point.0 != p))
            else {
                continue;
            };
            points.extend(
                columns.number(row, column, Field::Demand, log).map(|value| (probability, value)),
            );
        }
        quantiles(points, table.place(row, self.bands[0].0), log)
    }
}

/// The demand with these probabilities and values, if there are two or more.
pub(super) fn quantiles(
    mut points: Vec<(f64, f64)>,
    place: impl Locate,
    log: &mut Log,
) -> Option<Demand> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (probabilities, mut values): (Vec<_>, Vec<_>) = points.into_iter().unzip();
    if values.windows(2).any(|pair| pair[1] < pair[0]) {
        values.sort_by(f64::total_cmp);
        if log.is_first(Field::Values) {
            log.note(place, "the quantiles cross, and were sorted, as were any others that do");
        }
    }
    (values.len() > 1).then_some(Demand::Quantiles { probabilities, values })
}
