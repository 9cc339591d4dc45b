//! Reads RON and JSON files.
//!
//! The visitors are kept out of line. Otherwise each is optimised again inside every one that holds it,
//! which adds about a twelfth to the time that this crate takes to build.

mod demand;
mod job;
mod lcp;
mod limits;
mod problem;
mod products;
mod shape;
mod values;

use std::borrow::Cow;
use std::io::{BufReader, Read};

use ron::extensions::Extensions;
use serde::de::DeserializeOwned;

pub(crate) use job::read_job;
pub use lcp::read_lcp;

use crate::cells::{Input, Kind};
use crate::faults::{Halt, Log, fault};
use crate::format::{VERSION, check_version};

/// JSON larger than this is parsed as it is read, which is slower but never holds the text.
const STREAMED: u64 = 256 << 20;

pub(crate) fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

pub(crate) enum Document<'a> {
    File(Input),
    Text(&'a str, Kind),
}

impl Document<'_> {
    pub fn name(&self) -> &str {
        match self {
            Self::File(input) => &input.name,
            Self::Text(..) => "the problem",
        }
    }

    pub fn is_ron(&self) -> bool {
        matches!(self, Self::File(Input { kind: Kind::Ron, .. }) | Self::Text(_, Kind::Ron))
    }
}

/// Parses a document. If that fails and it has a later version, says so instead.
///
/// The format is a constant, so that each shape is compiled for its own format's parser alone.
pub(crate) fn parse<T: DeserializeOwned, const RON: bool>(
    document: Document,
    encoding: Option<&str>,
    log: &mut Log,
) -> Result<T, Halt> {
    #[derive(serde::Deserialize)]
    struct Problem {
        version: f64,
    }
    let name = document.name().to_owned();
    let text: Cow<str> = match document {
        Document::File(input)
            if !RON
                && input.size > STREAMED
                && input.head.iter().all(|&byte| byte.is_ascii() && byte != 0) =>
        {
            let reader = BufReader::with_capacity(
                1 << 16,
                limits::Guarded::new(input.head.chain(input.rest)),
            );
            return serde_json::from_reader(reader).map_err(|error| json_fault(&name, &error));
        }
        Document::File(input) => input.text(encoding, log)?.into(),
        Document::Text(text, _) => text.trim_start_matches('\u{FEFF}').into(),
    };
    limits::Scan::default().feed(text.as_bytes()).map_err(|limit| fault(&name, limit))?;
    parse_text::<T, RON>(&text, &name).map_err(|error| {
        let later = parse_text::<Problem, RON>(&text, &name)
            .ok()
            .filter(|file| file.version > VERSION as f64);
        later.and_then(|file| check_version(&name, file.version).err()).unwrap_or(error)
    })
}

#[inline(never)]
fn parse_text<T: DeserializeOwned, const RON: bool>(text: &str, name: &str) -> Result<T, Halt> {
    if RON {
        ron_options().from_str(text).map_err(|error| {
            fault(
                format_args!("{name}, line {}, column {}", error.span.end.line, error.span.end.col),
                error.code,
            )
        })
    } else {
        serde_json::from_str(text).map_err(|error| json_fault(name, &error))
    }
}

fn json_fault(name: &str, error: &serde_json::Error) -> Halt {
    let (message, line, column) = (error.to_string(), error.line(), error.column());
    let message: String = message
        .trim_end_matches(&format!(" at line {line} column {column}"))
        .chars()
        .take(300)
        .collect();
    if error.is_io() {
        fault(name, message)
    } else {
        fault(format_args!("{name}, line {line}, column {column}"), message)
    }
}
