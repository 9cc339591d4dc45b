//! The steps at which periods follow each other, and the periods that are absent between them.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

use crate::cells::{Grain, Moment};

/// A Monday, from which days are counted.
const ORIGIN: Date = date(2001, 1, 1);
/// A gap that is longer than this many periods, and than all the rest of the history, is a break in
/// the records and not a time without sales. It is a quarter of a year in weeks.
const LONGEST_LULL: usize = 13;

fn days(day: Date) -> i64 {
    day.duration_since(ORIGIN).as_hours() / 24
}

fn day_at(days: i64) -> Date {
    ORIGIN.saturating_add(SignedDuration::from_hours(24 * days))
}

/// The period of this length that holds a day.
pub(super) fn period_of(day: Date, grain: Grain) -> Moment {
    let day = match grain {
        Grain::Day => day,
        Grain::Week => day_at(days(day) - days(day).rem_euclid(7)),
        Grain::Month => day.first_of_month(),
    };
    Moment { day, time: 0, grain }
}

/// What the positions on a timeline count.
#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Days,
    /// Days, of which each stands for a numbered week.
    Weeks,
    Months,
    Numbers,
}

pub(super) struct Timeline {
    scale: Scale,
    /// In rising order.
    positions: Vec<i64>,
    /// The greatest common divisor of the gaps.
    step: i64,
    /// The days of the week, from Monday, that come twice or more and never have a figure.
    is_closed: [bool; 7],
    /// The positions of periods that the user left out, in rising order. They are not absent.
    passed_over: Vec<i64>,
}

/// The periods that are not in a history, though they lie between its first and its last.
#[derive(Default)]
pub(super) struct Absences {
    /// The label of each that may have had no sales.
    pub lulls: Vec<String>,
    /// How many more lie in long breaks, or on days of the week that never have a figure.
    pub others: usize,
}

impl Timeline {
    fn new(scale: Scale, mut positions: Vec<i64>) -> Self {
        positions.sort_unstable();
        positions.dedup();
        fn divisor(a: i64, b: i64) -> i64 {
            if b == 0 { a } else { divisor(b, a % b) }
        }
        let step =
            positions.windows(2).fold(0, |step, pair| divisor(step, pair[1] - pair[0])).max(1);
        let (first, last) =
            (positions.first().copied().unwrap_or(0), positions.last().copied().unwrap_or(0));
        let is_closed = std::array::from_fn(|weekday| {
            let second = first + (weekday as i64 - first).rem_euclid(7) + 7;
            scale == Scale::Days
                && step == 1
                && second <= last
                && positions.iter().all(|day| day.rem_euclid(7) != weekday as i64)
        });
        Self { scale, positions, step, is_closed, passed_over: Vec::new() }
    }

    /// `whole` has the periods that the user left out as well.
    pub fn pass_over(&mut self, whole: Self) {
        if (whole.scale == Scale::Months) == (self.scale == Scale::Months) {
            self.passed_over = whole.positions;
        }
    }

    pub fn of_numbers(numbers: impl Iterator<Item = u32>) -> Self {
        Self::new(Scale::Numbers, numbers.map(i64::from).collect())
    }

    /// Days that all fall on one day of the month, or on its last, stand for months.
    pub fn of_moments(moments: &[Moment]) -> Self {
        let all = |test: &dyn Fn(&Moment) -> bool| moments.iter().all(test);
        let is_monthly = all(&|one| one.grain == Grain::Month)
            || (!all(&|one| one.day == moments[0].day)
                && (all(&|one| one.day.day() == moments[0].day.day())
                    || all(&|one| one.day == one.day.last_of_month())));
        let month = |one: &Moment| 12 * i64::from(one.day.year()) + i64::from(one.day.month()) - 1;
        if is_monthly {
            return Self::new(Scale::Months, moments.iter().map(month).collect());
        }
        let scale = if all(&|one| one.grain == Grain::Week) { Scale::Weeks } else { Scale::Days };
        Self::new(scale, moments.iter().map(|one| days(one.day)).collect())
    }

    /// Whether the shortest gap divides every other, and no wider gap is the rule. Weekly figures
    /// of which a few are dated a day late are not daily.
    pub fn is_regular(&self) -> bool {
        let mut gaps: Vec<_> = self.positions.windows(2).map(|pair| pair[1] - pair[0]).collect();
        gaps.sort_unstable();
        let is_the_rule =
            |run: &[i64]| run[0] > self.step && run.len() > 2 && 2 * run.len() > gaps.len();
        gaps.first().is_none_or(|&gap| gap == self.step)
            && !gaps.chunk_by(|a, b| a == b).any(is_the_rule)
    }

    /// The length of a step, if the calendar has a name for it.
    pub fn grain(&self) -> Option<Grain> {
        match (self.scale, self.step) {
            (Scale::Weeks, 1 | 7) | (Scale::Days, 7) => Some(Grain::Week),
            (Scale::Days, 1) if self.is_regular() && self.positions.len() > 1 => Some(Grain::Day),
            (Scale::Months, 1) => Some(Grain::Month),
            _ => None,
        }
    }

    fn is_open(&self, position: i64) -> bool {
        !self.is_closed[position.rem_euclid(7) as usize]
    }

    /// The periods of this length at either end that also hold a step outside the timeline.
    pub fn part_periods(&self, grain: Grain) -> Vec<Moment> {
        let part = |(&end, direction): (&i64, i64)| {
            let beyond = (1..=7)
                .map(|steps| end + direction * steps * self.step)
                .find(|&day| self.is_open(day))?;
            Some(period_of(day_at(end), grain))
                .filter(|&own| own == period_of(day_at(beyond), grain))
        };
        let ends = self
            .positions
            .first()
            .into_iter()
            .zip([-1])
            .chain(self.positions.last().into_iter().zip([1]));
        let is_finer =
            self.scale == Scale::Days || (self.scale == Scale::Weeks && grain == Grain::Month);
        ends.filter(|_| is_finer).filter_map(part).collect()
    }

    /// Lists up to `most` lulls.
    pub fn absences(&self, most: usize) -> Absences {
        let mut absences = Absences::default();
        for pair in self.positions.windows(2) {
            let count = ((pair[1] - pair[0]) / self.step - 1) as usize;
            if count > self.positions.len().max(LONGEST_LULL) {
                absences.others += count;
                continue;
            }
            for position in (1..=count as i64).map(|steps| pair[0] + steps * self.step) {
                match self.scale {
                    _ if absences.lulls.len() >= most => return absences,
                    _ if self.passed_over.binary_search(&position).is_ok() => {}
                    Scale::Days if !self.is_open(position) => absences.others += 1,
                    // Many calendars have no week 53.
                    Scale::Weeks if day_at(position).iso_week_date().week() == 53 => {}
                    Scale::Days | Scale::Weeks => absences.lulls.push(day_at(position).to_string()),
                    Scale::Months => {
                        absences.lulls.push(format!("{}-{:02}", position / 12, position % 12 + 1))
                    }
                    Scale::Numbers => absences.lulls.push(position.to_string()),
                }
            }
        }
        absences
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn january(days: impl IntoIterator<Item = u32>) -> Timeline {
        Timeline::of_moments(
            &days.into_iter().map(|day| Moment::day(2026, 1, day).unwrap()).collect::<Vec<_>>(),
        )
    }

    #[test]
    fn periods_are_absent_only_on_the_steps_that_the_others_take() {
        assert_eq!(january([5, 12, 26]).absences(99).lulls, ["2026-01-19"]);
        assert_eq!(january([5, 6, 9]).absences(99).lulls, ["2026-01-07", "2026-01-08"]);
        let months = [1, 2, 4].map(|month| Moment::day(2026, month, 1).unwrap());
        assert_eq!(Timeline::of_moments(&months).absences(99).lulls, ["2026-03"]);
        assert!(
            !january([5, 12, 20, 26]).is_regular() && !january([1, 8, 15, 16, 23, 30]).is_regular()
        );
    }

    #[test]
    fn closed_days_and_long_breaks_are_no_lulls() {
        // The 11th, 18th and 25th are Sundays.
        let shop = january((5..=31).filter(|day| ![11, 14, 18, 25].contains(day)));
        assert_eq!(
            (shop.absences(99).lulls, shop.absences(99).others),
            (vec!["2026-01-14".into()], 3)
        );
        assert_eq!(shop.part_periods(Grain::Week), []);
        assert_eq!(Timeline::of_numbers([1, 2, 52].into_iter()).absences(99).others, 49);
    }

    #[test]
    fn a_week_that_the_history_starts_or_ends_in_is_a_part() {
        let starts = |timeline: Timeline| {
            timeline.part_periods(Grain::Week).iter().map(|week| week.day.day()).collect::<Vec<_>>()
        };
        assert_eq!(starts(january(7..=20)), [5, 19]);
        assert!(starts(january(5..=18)).is_empty() && starts(january([7, 14, 21])).is_empty());
    }
}
