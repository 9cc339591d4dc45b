//! The log in which a reader gathers its faults, so that one pass finds them all.

use std::fmt::Display;

use hedgeflow_model::Invalid;

use super::fault::{Fault, Faults, Topic};
use super::place::{Locate, Place};
use crate::vocabulary::Field;

/// Faults past this many are counted, not kept.
const MAX_FAULTS: usize = 100;

/// Why a step of the reading cannot go on.
#[derive(Debug)]
pub(crate) enum Halt {
    Fault(Box<Fault>),
    /// It has put its faults in the log.
    Logged,
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault.into())
    }
}

#[cold]
pub(crate) fn fault(place: impl Locate, cause: impl Display) -> Halt {
    Fault::new(place, cause.to_string()).into()
}

/// What a reader has found wrong, assumed, and understood.
#[derive(Debug, Default, Clone)]
pub(crate) struct Log {
    faults: Vec<Fault>,
    omitted: usize,
    pub notes: Vec<Fault>,
    pub understood: Vec<String>,
    /// What was left out at the user's word.
    pub left_out: Vec<String>,
    /// The fields in which a value to fill in stood for some cell, and whether the user's coverage was needed.
    pub filled: Vec<Field>,
    pub needed_coverage: bool,
    /// The fields about whose cells it has said something that holds for many.
    noted: Vec<Field>,
    /// The heading of each column of figures that was used, for the check of their units.
    pub headings: Vec<(Field, Place, String)>,
}

impl Log {
    /// `cause` is formatted only if it is kept, so it may be slow.
    pub fn fault(&mut self, place: impl Locate, cause: impl Display) {
        self.add_lazily(&place, &cause);
    }

    #[cold]
    fn add_lazily(&mut self, place: &dyn Locate, cause: &dyn Display) {
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(Fault::new(place, cause.to_string()));
        } else {
            self.omitted += 1;
        }
    }

    #[cold]
    pub fn add(&mut self, fault: Fault) {
        if self.faults.len() < MAX_FAULTS {
            self.faults.push(fault);
        } else {
            self.omitted += 1;
        }
    }

    pub fn take_faults(&mut self) -> Vec<Fault> {
        std::mem::take(&mut self.faults)
    }

    pub fn has_faults(&self) -> bool {
        !self.faults.is_empty()
    }

    #[cold]
    pub fn note(&mut self, place: impl Locate, what: impl Display) {
        self.notes.push(Fault::new(place, what.to_string()));
    }

    #[cold]
    pub fn warn(&mut self, doubt: Fault) {
        self.notes.push(doubt.into_warning());
    }

    pub fn fill(&mut self, field: Field) {
        if !self.filled.contains(&field) {
            self.filled.push(field);
        }
    }

    /// True only the first time that it is asked of a field.
    pub fn is_first(&mut self, field: Field) -> bool {
        let is_first = !self.noted.contains(&field);
        self.noted.extend(is_first.then_some(field));
        is_first
    }

    /// Keeps the fault of a step that failed, so that reading can go on to find others.
    pub fn keep<T>(&mut self, result: Result<T, Halt>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(Halt::Fault(fault)) => self.add(*fault),
            Err(Halt::Logged) => {}
        }
        None
    }

    /// Adds the model's faults. A NaN stands where the reader has already found one.
    pub fn add_invalid(
        &mut self,
        invalid: &Invalid,
        locate: impl Fn(hedgeflow_model::Place, &str) -> Place,
    ) {
        let has_placeholders = self.has_faults();
        for fault in invalid.faults().iter().filter(|fault| !(has_placeholders && fault.is_nan())) {
            self.fault(locate(fault.place, fault.field), &fault.message);
        }
        self.omitted += invalid.omitted();
    }

    /// `result`, unless it failed or any fault was found on the way.
    pub fn finish<T>(&mut self, result: Result<T, Halt>) -> Result<T, Faults> {
        self.keep(result).filter(|_| !self.has_faults()).ok_or_else(|| {
            // What was left out may be just what was then found to be absent.
            let has_absence = self.faults.iter().any(|fault| fault.topic == Topic::Absence);
            let omissions =
                self.notes.iter().filter(|note| has_absence && note.topic == Topic::Omission);
            Faults {
                omissions: omissions.cloned().collect(),
                faults: std::mem::take(&mut self.faults),
                omitted: self.omitted,
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(fault: Fault) -> String {
        let mut log = Log::default();
        log.notes.push(Fault::omission("a.csv", "one column went unused"));
        log.note("a.csv", "nothing was ignored or left out");
        log.finish::<()>(Err(fault.into())).unwrap_err().to_string()
    }

    #[test]
    fn what_was_left_out_is_shown_by_the_topic_and_not_by_the_words() {
        assert_eq!(
            message(Fault::absence("b.csv", "no stock")),
            "b.csv: no stock\nnote: a.csv: one column went unused"
        );
        assert_eq!(message(Fault::new("missing.csv", "it is empty")), "missing.csv: it is empty");
    }

    #[test]
    fn faults_past_the_limit_are_counted() {
        let mut log = Log::default();
        (0..103).for_each(|row| log.fault("a.csv", row));
        let faults = log.finish(Ok(())).unwrap_err();
        assert_eq!((faults.faults().len(), faults.omitted()), (100, 3));
        assert!(faults.to_string().ends_with("a.csv: 99\nand 3 more"));
    }
}
