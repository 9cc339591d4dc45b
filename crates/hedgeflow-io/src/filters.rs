//! Which rows the user wants.

use std::cmp::Ordering;
use std::fmt::{self, Display};

use crate::vocabulary::fold;

/// How a cell must compare with a filter's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    Unequal,
    Below,
    AtMost,
    Above,
    AtLeast,
}

/// Each sign comes before any other that it starts or ends with.
const SIGNS: [(&str, Comparison); 10] = [
    ("!=", Comparison::Unequal),
    ("<>", Comparison::Unequal),
    ("≠", Comparison::Unequal),
    ("<=", Comparison::AtMost),
    ("≤", Comparison::AtMost),
    (">=", Comparison::AtLeast),
    ("≥", Comparison::AtLeast),
    ("<", Comparison::Below),
    (">", Comparison::Above),
    ("=", Comparison::Equal),
];
/// Headings match without their punctuation. One that ends in any of these is half of some other comparison, such as `~=`.
const HALF_SIGNS: [char; 10] = ['!', '<', '>', '~', '^', '*', '/', '|', '&', '¬'];

impl Comparison {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::Below => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Above => order.is_gt(),
            Self::AtLeast => order.is_ge(),
        }
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Equal => "equal to",
            Self::Unequal => "not",
            Self::Below => "below",
            Self::AtMost => "at most",
            Self::Above => "above",
            Self::AtLeast => "at least",
        })
    }
}

/// Keeps the rows whose cell under a heading compares so with a value.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Filter {
    pub heading: String,
    pub comparison: Comparison,
    pub value: String,
}

impl Filter {
    /// The heading may end in a sign.
    pub fn new(heading: &str, value: &str) -> Self {
        let signed = |&(sign, comparison)| Some((heading.trim().strip_suffix(sign)?, comparison));
        let (heading, comparison) =
            SIGNS.iter().find_map(signed).unwrap_or((heading, Comparison::Equal));
        Self { heading: heading.trim().into(), comparison, value: value.trim().into() }
    }

    pub fn is_about(&self, heading: &str) -> bool {
        match self.heading.ends_with(HALF_SIGNS) {
            true => heading.to_lowercase() == self.heading.to_lowercase(),
            false => fold(heading) == fold(&self.heading),
        }
    }
}

/// Parts a condition such as `Week>=3` just after its sign, into what [`Reader::filter`](crate::Reader::filter) takes.
/// The first `=` ends the sign if there is one, so `Age <5=yes` is about the heading `Age <5`.
pub fn split_condition(text: &str) -> Option<(&str, &str)> {
    let sign_at = |(at, _)| {
        SIGNS.iter().find(|own| text[at..].starts_with(own.0)).map(|own| at + own.0.len())
    };
    let end = text.find('=').map(|at| at + 1).or_else(|| text.char_indices().find_map(sign_at))?;
    Some(text.split_at(end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_condition_is_parted_at_its_sign() {
        let cases = [
            ("Week>=3", "Week", Comparison::AtLeast, "3"),
            ("Week <= 3", "Week", Comparison::AtMost, "3"),
            ("Week≥3", "Week", Comparison::AtLeast, "3"),
            ("Sold at<2026-03-02", "Sold at", Comparison::Below, "2026-03-02"),
            ("Store<>A", "Store", Comparison::Unequal, "A"),
            ("Store!=A=B", "Store", Comparison::Unequal, "A=B"),
            ("Age <5=yes", "Age <5", Comparison::Equal, "yes"),
            ("Age=<5", "Age", Comparison::Equal, "<5"),
        ];
        for (text, heading, comparison, value) in cases {
            let found = split_condition(text).map(|(heading, value)| Filter::new(heading, value));
            assert_eq!(
                found,
                Some(Filter { heading: heading.into(), comparison, value: value.into() })
            );
        }
        assert_eq!(split_condition("Week"), None);
    }

    #[test]
    fn an_unknown_sign_is_not_taken_for_punctuation() {
        assert!(Filter::new("store=", "A").is_about("Store:"));
        assert!(!Filter::new("Store~=", "A").is_about("Store"));
        assert!(Filter::new("store*=", "A").is_about("Store*"));
    }
}
