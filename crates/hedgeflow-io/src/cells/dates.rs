//! Dates as people write them, and where each lies in the calendar.

use std::fmt::{self, Write};

use calamine::ExcelDateTime;
use jiff::civil::{self, ISOWeekDate, Weekday};

use crate::vocabulary::words;

/// A workbook counts days from 1900, and this many pass the year 9999.
const LAST_DAY: f64 = 3e6;

/// In English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
const MONTHS: [&str; 12] = [
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
];

/// The length of time that a label stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Grain {
    Day,
    Week,
    Month,
}

/// A date as it is written, whose day and month may not yet be told apart.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Date {
    year: u32,
    /// Month and day; or, if `is_ordered` is false, the two in the order written.
    pair: [u32; 2],
    is_ordered: bool,
    /// Those who write 1.2.2026 put the day first.
    is_dotted: bool,
    /// Seconds since midnight.
    time: u32,
}

/// A place in the calendar.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Moment {
    /// For a week or a month, its first day.
    pub day: civil::Date,
    /// Seconds since midnight.
    pub time: u32,
    pub grain: Grain,
}

/// The month that a word in lower case names or starts, from 1.
pub(crate) fn month(word: &str) -> Option<u32> {
    let starts = |names: &&str| {
        word.len() >= 3 && names.split_ascii_whitespace().any(|name| name.starts_with(word))
    };
    MONTHS.iter().position(starts).map(|at| at as u32 + 1)
}

impl Date {
    pub fn read(text: &str) -> Option<Self> {
        Self::iso(text.as_bytes()).or_else(|| Self::spelled(text))
    }

    /// The common case: `2026-01-05`, alone or with `09:15` or `09:15:30`.
    fn iso(text: &[u8]) -> Option<Self> {
        const FORM: &[u8] = b"0000-00-00 00:00:00";
        let fits = |(&byte, &form): (&u8, &u8)| match form {
            b'0' => byte.is_ascii_digit(),
            _ => byte == form || (form, byte) == (b' ', b'T'),
        };
        if ![10, 16, 19].contains(&text.len()) || !text.iter().zip(FORM).all(fits) {
            return None;
        }
        let two = |at: usize| {
            text.get(at..at + 2).map_or(0, |two| u32::from(10 * (two[0] & 15) + (two[1] & 15)))
        };
        let (year, time) = (100 * two(0) + two(2), 3600 * two(11) + 60 * two(14) + two(17));
        Self { year, pair: [two(5), two(8)], is_ordered: true, is_dotted: false, time }.if_real()
    }

    fn spelled(text: &str) -> Option<Self> {
        let text = Some(text)
            .filter(|text| text.len() < 60 && text.contains(|c: char| c.is_ascii_digit()))?
            .to_lowercase();
        let (day, time) = match text.find(':') {
            Some(colon) => {
                text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len())
            }
            None => (&*text, ""),
        };
        let clock =
            time.split(|c: char| !c.is_ascii_digit() && c != ':').next()?.split(':').take(3);
        let clock = clock.filter_map(|part| part.parse::<u32>().ok()).filter(|&part| part < 62);
        let seconds: u32 = clock.zip([3600, 60, 1]).map(|(part, unit)| part * unit).sum();
        let time = if time.contains("am") || time.contains("pm") {
            seconds % 43_200 + 43_200 * u32::from(time.contains("pm"))
        } else {
            seconds
        };
        // The last, since a day of the week comes first, and "mar." is also Tuesday.
        let month = day
            .contains(char::is_alphabetic)
            .then(|| words(day).iter().rev().find_map(|word| month(word)))
            .flatten();
        let parts: Vec<&str> =
            day.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
        let numbers = parts.iter().map(|part| part.parse().ok()).collect::<Option<Vec<u32>>>()?;
        let (year, pair, is_ordered) = match (month, &numbers[..]) {
            (Some(month), &[year, day]) if parts[0].len() == 4 => (year, [month, day], true),
            (Some(month), &[day, year]) => (year, [month, day], true),
            (_, &[year, month, day]) if parts[0].len() == 4 => (year, [month, day], true),
            (_, &[first, second, year]) => (year, [first, second], false),
            (None, &[all])
                if day.trim_end_matches([' ', 't']).len() == 8
                    && (19_000_000..22_000_000).contains(&all) =>
            {
                (all / 10_000, [all / 100 % 100, all % 100], true)
            }
            _ => return None,
        };
        let year = if year < 100 { 2000 + year } else { year };
        Self { year, pair, is_ordered, is_dotted: day.matches('.').count() >= 2, time }.if_real()
    }

    fn if_real(self) -> Option<Self> {
        let is_real = self.on(false).is_some() || (!self.is_ordered && self.on(true).is_some());
        (is_real && self.year < 3000).then_some(self)
    }

    fn on(self, is_day_first: bool) -> Option<Moment> {
        let [month, day] = if is_day_first { [self.pair[1], self.pair[0]] } else { self.pair };
        Some(Moment { time: self.time, ..Moment::day(self.year, month, day)? })
    }
}

impl Moment {
    pub fn day(year: u32, month: u32, day: u32) -> Option<Self> {
        let day =
            civil::Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?);
        Some(Self { day: day.ok()?, time: 0, grain: Grain::Day })
    }

    /// Weeks are numbered as in ISO 8601.
    pub fn week(year: u32, week: u32) -> Option<Self> {
        let monday =
            ISOWeekDate::new(year.try_into().ok()?, week.try_into().ok()?, Weekday::Monday);
        Some(Self { day: monday.ok()?.date(), time: 0, grain: Grain::Week })
    }

    pub fn month(year: u32, month: u32) -> Option<Self> {
        Some(Self { grain: Grain::Month, ..Self::day(year, month, 1)? })
    }

    /// A week or a month with its year: `2026-W03`, `KW 3 2026`, `2026-01` or `Jan 2026`.
    pub fn span(text: &str) -> Option<Self> {
        let words = words(Some(text).filter(|text| text.len() < 30)?);
        let year = words.iter().position(|word| {
            word.len() == 4 && word.parse().is_ok_and(|year: u32| (1900..2200).contains(&year))
        })?;
        let rest: Vec<_> =
            (0..words.len()).filter(|&at| at != year).map(|at| &*words[at]).collect();
        let year = words[year].parse().ok()?;
        match rest[..] {
            ["w" | "wk" | "week" | "kw" | "cw", week] => Self::week(year, week.parse().ok()?),
            [name] | ["m", name] => Self::month(year, month(name).or_else(|| name.parse().ok())?),
            _ => None,
        }
    }

    /// A number under a heading that says date: days as a workbook counts them, or Unix time in
    /// seconds or milliseconds. The ranges are those of the years from about 1955 to 2100.
    pub fn serial(text: &str) -> Option<Self> {
        const UNIX_EPOCH: f64 = 25_569.0;
        let seconds = match text.parse::<f64>().ok()? {
            days @ 2e4..7.3e4 => (days - UNIX_EPOCH) * 86_400.0,
            seconds @ 3e8..4e9 => seconds,
            milliseconds @ 3e11..4e12 => milliseconds / 1e3,
            _ => return None,
        };
        let since = jiff::SignedDuration::from_secs(seconds.round() as i64);
        let day = civil::date(1970, 1, 1).at(0, 0, 0, 0).checked_add(since).ok()?.date();
        Some(Self { day, time: since.as_secs().rem_euclid(86_400) as u32, grain: Grain::Day })
    }
}

/// Whether a typed cell holds a date that can be spelled, and not a duration.
pub(super) fn is_date(cell: &ExcelDateTime) -> bool {
    cell.is_datetime() && (0.0..LAST_DAY).contains(&cell.as_f64())
}

pub(super) fn write_date(cell: &ExcelDateTime, text: &mut String) -> fmt::Result {
    let (year, month, day, hour, minute, second, _) = cell.to_ymd_hms_milli();
    write!(text, "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
}

/// The moment of each label that is a date, a week or a month.
pub(crate) struct Calendar<'a> {
    pub moments: Vec<Option<Moment>>,
    /// A label whose day and month were taken in the order written, since nothing tells them apart.
    /// The moments then show which labels are the same, and no more.
    pub doubt: Option<&'a str>,
}

/// The error is a label whose day and month cannot be told apart, among dates spelled in other ways.
pub(crate) fn calendar<'a>(labels: &[&'a str]) -> Result<Calendar<'a>, &'a str> {
    let dates: Vec<_> = labels.iter().map(|label| Date::read(label)).collect();
    let unordered = || dates.iter().flatten().filter(|date| !date.is_ordered);
    let [day_first, month_first] = [0, 1].map(|side| unordered().any(|date| date.pair[side] > 12));
    let (has_ordered, mut doubt) = (dates.iter().flatten().any(|date| date.is_ordered), None);
    let place = |(&label, date): (&&'a str, &Option<Date>)| {
        let Some(date @ Date { pair: [first, second], .. }) = *date else {
            return Ok(Moment::span(label));
        };
        Ok(date.on(match () {
            _ if date.is_ordered || second > 12 || first == second => false,
            _ if first > 12 => true,
            _ if day_first != month_first => day_first,
            _ if date.is_dotted => true,
            _ if has_ordered || day_first => return Err(label),
            _ => {
                doubt.get_or_insert(label);
                false
            }
        }))
    };
    let moments = labels.iter().zip(&dates).map(place).collect::<Result<_, _>>()?;
    Ok(Calendar { moments, doubt })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_date_agree() {
        let labels = [
            "2019-01-13",
            "1/13/19 0:00",
            "13.01.2019",
            "13 Jan 2019",
            "13. Januar 2019",
            "mar. 13 janv. 2019",
            "13 de enero de 2019",
            "2019年1月13日",
            "Sunday, January 13th, 2019",
            "2019-01-13T00:00:00Z",
            "2019-01-13 00:00:00 GMT",
            "20190113",
            "1/13/2019 12:00 AM",
        ];
        let day = Moment::day(2019, 1, 13);
        assert_eq!(calendar(&labels).unwrap().moments, labels.map(|_| day));
        assert_eq!(["43478", "1547337600", "1547337600000"].map(Moment::serial), [day; 3]);
    }

    #[test]
    fn the_quick_reading_agrees_with_the_full_one() {
        for text in
            ["2024-02-29", "2023-02-29", "2026-12-31 23:59", "2026-01-05T09:15:30", "2026-13-01"]
        {
            assert_eq!(Date::iso(text.as_bytes()), Date::spelled(text), "{text}");
        }
    }

    #[test]
    fn weeks_and_months_start_on_their_first_day() {
        let first = |text| Moment::span(text).unwrap().day.to_string();
        assert_eq!(
            ["2026-W01", "KW 2 2026", "Mär 2026", "2026-04"].map(first),
            ["2025-12-29", "2026-01-05", "2026-03-01", "2026-04-01"]
        );
    }

    #[test]
    fn day_and_month_are_not_guessed() {
        assert_eq!(calendar(&["2019-01-02", "01/02/2019"]).err(), Some("01/02/2019"));
        assert_eq!(calendar(&["01/02/2019", "01/03/2019"]).unwrap().doubt, Some("01/02/2019"));
        let settled = calendar(&["2019-02-01", "01/02/2019", "15/02/2019"]).unwrap();
        assert_eq!(settled.moments[..2], [Moment::day(2019, 2, 1); 2]);
    }
}
