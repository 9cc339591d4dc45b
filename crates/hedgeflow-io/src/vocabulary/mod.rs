//! The words by which a table, a column or a distribution is known.

mod bands;
mod distributions;
mod fields;
mod hints;
mod signs;
mod titles;
mod units;

use std::borrow::Cow;

pub(crate) use bands::{Band, Bands, is_point};
pub(crate) use distributions::Family;
pub(crate) use fields::{
    DEMAND, DESTINATION, DISPATCH, FIELDS, Field, LANE, LIMITS, LOCATION, SOURCE,
};
pub(crate) use hints::{CURRENCY_SIGNS, Hint, Hints, has_total_word, is_product, may_be_total};
pub(crate) use signs::{Sign, is_sign, sign};
pub use titles::Role;
use unicode_normalization::UnicodeNormalization;
pub(crate) use units::{is_unit, measures, scale};

/// Only this many characters of a heading count.
const LONGEST: usize = 200;

/// A heading without the accents of Latin letters.
fn plain(heading: &str) -> Cow<'_, str> {
    if heading.is_ascii() {
        return heading.into();
    }
    heading
        .chars()
        .take(LONGEST)
        .nfkd()
        .filter(|c| !('\u{300}'..='\u{36F}').contains(c))
        .nfc()
        .collect()
}

/// A heading without its case, accents, spaces, punctuation, and any unit in brackets.
pub(crate) fn fold(heading: &str) -> String {
    let mut folded = outside_brackets(heading);
    folded.retain(char::is_alphanumeric);
    folded.to_lowercase()
}

fn outside_brackets(heading: &str) -> String {
    let mut depth = 0u32;
    let is_kept = |&c: &char| {
        let before = depth;
        depth = match c {
            '(' | '[' | '{' => depth + 1,
            ')' | ']' | '}' => depth.saturating_sub(1),
            _ => depth,
        };
        depth + before == 0
    };
    plain(heading).chars().take(LONGEST).filter(is_kept).collect()
}

/// The words and the numbers of a heading, in lower case. `FixedCost2` has three.
pub(crate) fn words(heading: &str) -> Vec<String> {
    let (mut words, mut last) = (Vec::<String>::new(), ' ');
    for c in plain(heading).chars().take(LONGEST) {
        let goes_on = last.is_alphanumeric()
            && last.is_numeric() == c.is_numeric()
            && !(last.is_lowercase() && c.is_uppercase());
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if goes_on => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        last = c;
    }
    words
}

/// Whether `word` is in a list that is parted by spaces.
pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|entry| entry == word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_loses_its_form_and_keeps_its_words() {
        assert_eq!(fold("Coût  unitaire [€/t]"), "coutunitaire");
        assert_eq!(
            words("FixedCost2 (kUnits), Größe"),
            ["fixed", "cost", "2", "k", "units", "große"]
        );
    }
}
