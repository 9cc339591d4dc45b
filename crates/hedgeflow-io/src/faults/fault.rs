//! One thing that is wrong, and all that is.

use std::fmt::{self, Display};

use super::phrase::{Phrase, Setting, Spelling, Words, quoted};
use super::place::{Locate, Place};

/// What a fault or a note is about, where that decides what is shown beside it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    /// Something that is needed was not found.
    Absence,
    /// Something that was there was not used.
    Omission,
    Other,
}

/// One thing that is wrong with the input. It displays as `place: cause; remedy`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    place: Box<Place>,
    cause: Phrase,
    remedy: Option<Phrase>,
    pub(super) topic: Topic,
    is_warning: bool,
}

impl Fault {
    /// Where it lies.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// What is wrong.
    pub fn cause(&self) -> &Phrase {
        &self.cause
    }

    /// What to do, where the cause does not say it.
    pub fn remedy(&self) -> Option<&Phrase> {
        self.remedy.as_ref()
    }

    /// For one of the [assumptions](crate::Loaded::assumptions): whether the plan would be wrong if
    /// it were mistaken, and the file does not rule that out.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    pub(super) fn into_warning(self) -> Self {
        Self { is_warning: true, ..self }
    }

    /// All of it in one line, with each setting as `spell` writes it.
    pub fn spelled(&self, spell: &dyn Fn(&Setting) -> String) -> String {
        let place = self.place.spelled(spell);
        let start = if place.is_empty() { place } else { place + ": " };
        let end = self.remedy.as_ref().map(|remedy| format!("; {}", remedy.spelled(spell)));
        start + &self.cause.spelled(spell) + &end.unwrap_or_default()
    }

    #[cold]
    pub(crate) fn new(place: impl Locate, cause: impl Words) -> Self {
        Self {
            place: place.locate().into(),
            cause: cause.into_phrase(),
            remedy: None,
            topic: Topic::Other,
            is_warning: false,
        }
    }

    /// For something that is needed, and was not found.
    pub(crate) fn absence(place: impl Locate, cause: impl Words) -> Self {
        Self { topic: Topic::Absence, ..Self::new(place, cause) }
    }

    /// For a note of something that was there, and was not used.
    pub(crate) fn omission(place: impl Locate, cause: impl Words) -> Self {
        Self { topic: Topic::Omission, ..Self::new(place, cause) }
    }

    /// Says which product it is of, and of how many more.
    pub(crate) fn for_products(self, first: &str, more: usize) -> Self {
        let (first, more) = (quoted(first), Some(more).filter(|&more| more > 0));
        let text = self.spelled(&Setting::to_string);
        let detail = match more {
            None if text.contains(&first.to_string()) => return self,
            None => format!("for the product {first}"),
            Some(more) => format!("for the product {first} and {more} more"),
        };
        Self { place: self.place.about(detail).into(), ..self }
    }

    /// Adds to the remedy.
    #[cold]
    pub(crate) fn advise(self, advice: impl Words) -> Self {
        Self { remedy: Some(self.remedy.unwrap_or_default().then(advice)), ..self }
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.spelled(&Setting::to_string))
    }
}

/// All that is wrong with the input.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.spelled(&Setting::to_string))]
pub struct Faults {
    pub(super) faults: Vec<Fault>,
    pub(super) omitted: usize,
    /// The notes of what was not used, if something was then found to be absent.
    pub(super) omissions: Vec<Fault>,
}

impl Faults {
    /// The faults, up to 100 of them.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// How many more there were.
    pub fn omitted(&self) -> usize {
        self.omitted
    }

    /// A line for each fault, with each setting as `spell` writes it. If something is absent, notes
    /// of what was left out follow.
    pub fn spelled(&self, spell: &dyn Fn(&Setting) -> String) -> String {
        self.lines(spell).join("\n")
    }

    pub(crate) fn lines(&self, spell: Spelling) -> Vec<String> {
        let mut lines: Vec<_> = self.faults.iter().map(|fault| fault.spelled(spell)).collect();
        lines.extend((self.omitted > 0).then(|| format!("and {} more", self.omitted)));
        if let Some(last) = lines.last_mut() {
            last.extend(
                self.omissions.iter().map(|note| format!("\nnote: {}", note.spelled(spell))),
            );
        }
        lines
    }
}
