//! Numbers and names as people read them.

use hedgeflow_optimizer::Figure;
use unicode_width::UnicodeWidthChar;

/// With two decimals, or for small numbers five significant digits; none if it is whole.
pub(crate) fn amount(value: f64) -> String {
    fixed(value, decimals(&[value]))
}

/// The same, rounded down unless it is within rounding of the figure shown.
pub(crate) fn amount_at_most(value: f64) -> String {
    let decimals = decimals(&[value]);
    let scaled = value * 10f64.powi(decimals as i32);
    fixed(
        (scaled + 1e-9 * scaled.abs()).floor().min(scaled.ceil()) / 10f64.powi(decimals as i32),
        decimals,
    )
}

/// The decimals that suit a column.
pub(crate) fn decimals(values: &[f64]) -> usize {
    let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let most =
        if largest >= 1e7 { 0 } else { (4.0 - largest.log10().floor()).clamp(2.0, 12.0) as usize };
    let is_enough = |decimals: &usize| {
        values
            .iter()
            .map(|value| value * 10f64.powi(*decimals as i32))
            .all(|scaled| (scaled - scaled.round()).abs() <= 1e-9 * scaled.abs())
    };
    [0].into_iter().chain(2..most).find(is_enough).unwrap_or(most)
}

pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", value.abs());
    let is_zero = digits.bytes().all(|byte| matches!(byte, b'0' | b'.'));
    if value.abs() >= 1e15 || (is_zero && decimals == 12 && value != 0.0) {
        return format!("{value:.4e}");
    }
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let mut text = String::from(if value < 0.0 && !is_zero { "-" } else { "" });
    for (at, digit) in whole.char_indices() {
        text.extend((at > 0 && (whole.len() - at) % 3 == 0).then_some(','));
        text.push(digit);
    }
    text + fraction
}

/// With its 95% margin, if it was sampled.
pub(crate) fn figure(figure: Figure) -> String {
    if figure.margin() == 0.0 {
        return amount(figure.value);
    }
    let decimals =
        decimals(&[figure.value]).max((-figure.margin().log10().floor()).clamp(0.0, 6.0) as usize);
    format!("{} ± {}", fixed(figure.value, decimals), fixed(figure.margin(), decimals))
}

/// A probability, which is never rounded to 0% or 100% unless it is that.
pub(crate) fn chance(share: f64) -> String {
    match share {
        _ if share > 1e-12 && share < 0.0005 => "<0.1%".into(),
        _ if (0.9995..1.0 - 1e-12).contains(&share) => ">99.9%".into(),
        _ => format!("{:.1}%", 100.0 * share.abs()),
    }
}

/// A bound, rounded up to two significant digits.
pub(crate) fn bound(share: f64) -> String {
    let decimals = (1.0 - (100.0 * share).log10().floor()).clamp(0.0, 9.0);
    format!(
        "{:.*}%",
        decimals as usize,
        (100.0 * share * 10f64.powf(decimals)).ceil() / 10f64.powf(decimals)
    )
}

pub(crate) fn count(number: usize, noun: &str) -> String {
    format!("{} {noun}{}", fixed(number as f64, 0), if number == 1 { "" } else { "s" })
}

/// A name that cannot break a line or command a terminal, cut to a width in columns.
pub(crate) fn name(name: &str, width: usize) -> String {
    let safe = || {
        name.chars().map(|c| {
            if c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
                '\u{FFFD}'
            } else {
                c
            }
        })
    };
    if safe().map(|c| c.width().unwrap_or(1)).sum::<usize>() <= width {
        return safe().collect();
    }
    let mut used = 1;
    let fits = |c: &char| {
        used += c.width().unwrap_or(1);
        used <= width
    };
    safe().take_while(fits).chain(['…']).collect()
}

/// The outcomes beyond a level, as in "the worst 2.5% of outcomes".
pub(crate) fn worst(level: f64) -> String {
    let percent = format!("{:.6e}", 100.0 * (1.0 - level));
    format!("the worst {}% of outcomes", percent.parse::<f64>().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(
            [2947.957622, 2006.0, 4.4726039, -1234567.891, 0.0, 3.2e-7, 1.5].map(amount),
            ["2,947.96", "2,006", "4.4726", "-1,234,567.89", "0", "0.00000032", "1.50"]
        );
        assert_eq!([0.0, 1e-6, 0.25, 0.99999].map(chance), ["0.0%", "<0.1%", "25.0%", ">99.9%"]);
        assert_eq!(bound(3.21e-5), "0.0033%");
    }

    #[test]
    fn names_stay_on_one_line() {
        assert_eq!(name("a\n\u{1b}[2Jb", 20), "a\u{FFFD}\u{FFFD}[2Jb");
        assert_eq!(name("東京都千代田区", 8), "東京都…");
    }
}
