//! RON and JSON files.

mod demand;
mod lcp;
mod limits;
mod problem;
mod shape;
mod values;
mod write;

use std::borrow::Cow;
use std::io::{BufReader, Read};

use ron::extensions::Extensions;
use serde::de::DeserializeOwned;

pub use lcp::read_lcp;
pub(crate) use problem::read_problem;
pub(crate) use write::{write_json, write_ron};

use crate::error::{Log, fault};
use crate::input::{Input, Kind};
use crate::{Error, VERSION};

/// JSON larger than this is parsed as it is read, which is slower but never holds the text.
const STREAMED: u64 = 256 << 20;

fn ron_options() -> ron::Options {
    ron::Options::default().with_default_extension(Extensions::IMPLICIT_SOME)
}

pub(crate) enum Document<'a> {
    File(Input),
    Text(&'a str, Kind),
}

impl Document<'_> {
    fn name_and_kind(&self) -> (String, Kind) {
        match self {
            Self::File(input) => (input.name.clone(), input.kind),
            Self::Text(_, kind) => ("the problem".into(), *kind),
        }
    }
}

/// Parses a document. If that fails and it has a later version, says so instead.
pub(crate) fn parse<T: DeserializeOwned>(
    document: Document,
    encoding: Option<&str>,
    log: &mut Log,
) -> Result<T, Error> {
    #[derive(serde::Deserialize)]
    struct Problem {
        version: f64,
    }
    let (name, kind) = document.name_and_kind();
    let text: Cow<str> = match document {
        Document::File(input)
            if kind == Kind::Json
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
    parse_text(&text, kind, &name).map_err(|error| {
        let later = parse_text::<Problem>(&text, kind, &name)
            .ok()
            .filter(|file| file.version > VERSION as f64);
        later.and_then(|file| check_version(&name, file.version).err()).unwrap_or(error)
    })
}

fn parse_text<T: DeserializeOwned>(text: &str, kind: Kind, name: &str) -> Result<T, Error> {
    if kind == Kind::Ron {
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

fn json_fault(name: &str, error: &serde_json::Error) -> Error {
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

pub(crate) fn check_version(name: &str, version: f64) -> Result<(), Error> {
    match version {
        _ if version == VERSION as f64 => Ok(()),
        _ if version > VERSION as f64 => Err(fault(
            name,
            format_args!(
                "it is version {version} of the format, and this Hedgeflow reads version {VERSION}; upgrade Hedgeflow"
            ),
        )),
        _ => Err(fault(
            name,
            format_args!("there is no version {version} of the format; write {VERSION}"),
        )),
    }
}
