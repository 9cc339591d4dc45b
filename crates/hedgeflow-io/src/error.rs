//! Errors, and the log in which a reader gathers them.

use std::fmt::Display;
use std::path::PathBuf;

use hedgeflow_model::{Invalid, Place};

/// Faults past this many are counted, not kept.
const MAX_FAULTS: usize = 100;
/// A message lists this many names, and counts the rest.
const NAMED: usize = 8;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    /// All that is wrong with the input: a line for each fault, with its place.
    #[error("{}", .0.join("\n"))]
    Input(Vec<String>),
    /// The format cannot hold what it was given.
    #[error("{0}")]
    Unsupported(String),
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: std::io::Error },
}

pub(crate) fn fault(place: impl Display, message: impl Display) -> Error {
    Error::Input(vec![format!("{place}: {message}")])
}

/// What a reader has found wrong, assumed, and understood.
#[derive(Debug, Default)]
pub(crate) struct Log {
    faults: Vec<String>,
    omitted: usize,
    pub notes: Vec<String>,
    pub understood: Vec<String>,
}

impl Log {
    /// `message` is formatted only if it is kept, so it may be slow.
    pub fn fault(&mut self, place: impl Display, message: impl Display) {
        if self.faults.len() >= MAX_FAULTS {
            self.omitted += 1;
        } else {
            self.faults.push(format!("{place}: {message}"));
        }
    }

    pub fn has_faults(&self) -> bool {
        !self.faults.is_empty()
    }

    pub fn note(&mut self, place: impl Display, message: impl Display) {
        self.notes.push(format!("{place}: {message}"));
    }

    /// Keeps the faults of a step that failed, so that reading can go on to find others.
    pub fn keep<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(Error::Input(faults)) => self.faults.extend(faults),
            Err(other) => self.faults.push(other.to_string()),
        }
        None
    }

    /// Adds the model's faults. A NaN stands where the reader has already found one.
    pub fn add_invalid(&mut self, invalid: &Invalid, locate: impl Fn(Place, &str) -> String) {
        let has_placeholders = !self.faults.is_empty();
        for fault in invalid
            .faults()
            .iter()
            .filter(|fault| !(has_placeholders && fault.message.starts_with("NaN")))
        {
            self.fault(locate(fault.place, fault.field), &fault.message);
        }
        self.omitted += invalid.omitted();
    }

    /// `result`, unless it failed or any fault was found on the way.
    pub fn finish<T>(&mut self, result: Result<T, Error>) -> Result<T, Error> {
        let value = self.keep(result);
        if self.omitted > 0 {
            self.faults.push(format!("and {} more", std::mem::take(&mut self.omitted)));
        }
        // What was left out may be just what was then found to be missing.
        if self.faults.iter().any(|fault| {
            ["missing", "no heading", "no table"].iter().any(|word| fault.contains(word))
        }) {
            let omissions = self
                .notes
                .iter()
                .filter(|note| note.contains("ignored") || note.contains("left out"));
            self.faults.last_mut().into_iter().for_each(|last| {
                last.extend(omissions.clone().map(|note| format!("\nnote: {note}")))
            });
        }
        value
            .filter(|_| self.faults.is_empty())
            .ok_or_else(|| Error::Input(std::mem::take(&mut self.faults)))
    }
}

/// For a step that has put its faults in the log and cannot go on.
pub(crate) fn logged() -> Error {
    Error::Input(Vec::new())
}

/// Users' text for a message: in quotes, with control characters escaped, and cut short if long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let first = names.by_ref().take(NAMED).map(quoted).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => first,
        rest => format!("{first} and {rest} more"),
    }
}
