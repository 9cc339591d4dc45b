//! Tells when two spellings are the same date.

use std::fmt::{self, Write};

use calamine::ExcelDateTime;

/// A workbook counts days from 1900, and this many pass the year 9999.
const LAST_DAY: f64 = 3e6;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Date {
    year: u32,
    /// Month and day; or, if `is_ordered` is false, the two in the order written.
    pair: [u32; 2],
    is_ordered: bool,
    /// Seconds since midnight.
    time: u32,
}

impl Date {
    pub fn read(text: &str) -> Option<Self> {
        let text = Some(text).filter(|text| text.len() < 60)?.to_lowercase();
        let (day, time) = match text.find(':') {
            Some(colon) => {
                text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len())
            }
            None => (&*text, ""),
        };
        let clock: Vec<u32> = time
            .split(|c: char| !c.is_ascii_digit() && c != ':')
            .next()?
            .split(':')
            .take(3)
            .filter_map(|part| part.parse().ok())
            .filter(|&part| part < 62)
            .collect();
        let seconds: u32 = clock.iter().zip([3600, 60, 1]).map(|(part, unit)| part * unit).sum();
        let time = if time.contains('m') {
            seconds % 43_200 + 43_200 * u32::from(time.contains("pm"))
        } else {
            seconds
        };
        let words = day.split(|c: char| !c.is_alphabetic()).filter(|word| word.len() >= 3);
        let month = words
            .filter_map(|word| MONTHS.iter().position(|month| month.starts_with(word)))
            .next()
            .map(|month| month as u32 + 1);
        let parts: Vec<&str> =
            day.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
        let numbers = parts.iter().map(|part| part.parse().ok()).collect::<Option<Vec<u32>>>()?;
        let (year, pair, is_ordered) = match (month, &numbers[..]) {
            (Some(month), &[year, day]) if parts[0].len() == 4 => (year, [month, day], true),
            (Some(month), &[day, year]) => (year, [month, day], true),
            (None, &[year, month, day]) if parts[0].len() == 4 => (year, [month, day], true),
            (None, &[first, second, year]) => (year, [first, second], false),
            (None, &[all]) if day.len() == 8 && (19_000_000..22_000_000).contains(&all) => {
                (all / 10_000, [all / 100 % 100, all % 100], true)
            }
            _ => return None,
        };
        let (least, most) = (pair[0].min(pair[1]), pair[0].max(pair[1]));
        let is_real = (1..=12).contains(&least)
            && most <= 31
            && (!is_ordered || pair[0] <= 12)
            && year < 3000;
        is_real.then_some(Self {
            year: if year < 100 { 2000 + year } else { year },
            pair,
            is_ordered,
            time,
        })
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

/// One text for each date, however it is spelled. A label that is no date stays as it is. The
/// error is a label whose day and month cannot be told apart, where that matters.
pub(crate) fn unify<'a>(labels: &[&'a str]) -> Result<Vec<String>, &'a str> {
    let dates: Vec<_> = labels.iter().map(|label| Date::read(label)).collect();
    let unordered = || dates.iter().flatten().filter(|date| !date.is_ordered);
    let [day_first, month_first] = [0, 1].map(|side| unordered().any(|date| date.pair[side] > 12));
    let has_ordered = dates.iter().flatten().any(|date| date.is_ordered);
    let unify = |(&label, date): (&&'a str, &Option<Date>)| {
        let Some(Date { year, pair: [first, second], is_ordered, time }) = *date else {
            return Ok(label.into());
        };
        let swaps = match () {
            _ if is_ordered || second > 12 || first == second => false,
            _ if first > 12 => true,
            _ if day_first != month_first => day_first,
            _ if has_ordered || day_first => return Err(label),
            _ => false,
        };
        let (month, day) = if swaps { (second, first) } else { (first, second) };
        Ok(format!("{year}-{month}-{day} {time}"))
    };
    labels.iter().zip(&dates).map(unify).collect()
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
            "Sunday, January 13th, 2019",
            "2019-01-13T00:00:00Z",
            "20190113",
            "1/13/2019 12:00 AM",
        ];
        assert!(unify(&labels).unwrap().iter().all(|date| date == "2019-1-13 0"));
    }

    #[test]
    fn day_and_month_are_not_guessed() {
        assert_eq!(unify(&["2019-01-02", "01/02/2019"]), Err("01/02/2019"));
        assert_eq!(
            unify(&["2019-02-01", "01/02/2019", "15/02/2019"]).unwrap()[..2],
            ["2019-2-1 0"; 2]
        );
    }
}
