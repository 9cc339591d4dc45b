//! From delimited text to cells.

use std::path::Path;

use hedgeflow_model::MAX_LANES;

use super::sheet::{MAX_CELLS, Sheet, stem};
use crate::Error;
use crate::error::fault;

/// In order of preference, since a comma is the likeliest to occur inside a cell.
const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];
const MAX_COLUMNS: usize = 2_000_000;

pub(super) fn read(text: &str, name: &str) -> Result<Sheet, Error> {
    // The parser counts lines by their line feeds.
    let with_feeds = (!text.contains('\n')).then(|| text.replace('\r', "\n"));
    let text = with_feeds.as_deref().unwrap_or(text);
    let (stated, text) =
        match text.lines().next().map(|line| (line.trim_matches('"').as_bytes(), line.len())) {
            Some(([b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter], length)) => {
                (Some(*delimiter), &text[length..])
            }
            _ => (None, text),
        };
    let delimiter = stated.unwrap_or_else(|| detect(&text[..text.floor_char_boundary(1 << 18)]));
    check_size(text, delimiter).map_err(|limit| fault(name, limit))?;
    let tightened = text.contains('"').then(|| tighten_quotes(text, delimiter)).transpose();
    let tightened = tightened
        .map_err(|line| {
            fault(
                format_args!("{name}, row {line}"),
                "a quotation mark opens a cell and is never closed",
            )
        })?
        .flatten();
    let text = tightened.as_deref().unwrap_or(text);
    let mut sheet = Sheet::new(name.into(), vec![stem(Path::new(name))], Some(delimiter));
    let mut parser = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .buffer_capacity(1 << 16)
        .from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    while parser.read_record(&mut record).map_err(|error| fault(name, error))? {
        record.iter().for_each(|cell| sheet.push(cell));
        // The position is the end of the row before, so the line ends that follow it are still to count.
        let (offset, line) =
            record.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
        let skipped = text.as_bytes()[offset..]
            .iter()
            .take_while(|byte| matches!(byte, b'\r' | b'\n'))
            .filter(|&&byte| byte == b'\n')
            .count();
        if !sheet.end_row((line + skipped) as u32) {
            return Err(fault(name, "it holds more than the limit of 2 GiB of text"));
        }
    }
    Ok(sheet)
}

/// The delimiter that splits the most rows into the same number of cells.
fn detect(head: &str) -> u8 {
    let score = |delimiter: u8| {
        let outside_quotes = |line: &str| {
            line.split('"')
                .step_by(2)
                .flat_map(str::bytes)
                .filter(|&byte| byte == delimiter)
                .count()
        };
        let mut widths: Vec<_> = head
            .lines()
            .filter(|line| !line.is_empty())
            .take(60)
            .map(outside_quotes)
            .filter(|&width| width > 0)
            .collect();
        widths.sort_unstable();
        (widths.len(), widths.chunk_by(|a, b| a == b).map(<[_]>::len).max())
    };
    let scores = DELIMITERS.map(score);
    let most = scores.iter().map(|score| score.0).max().unwrap_or(0);
    // A title or a footnote may hold a comma, so a few more split rows prove nothing.
    let contenders = DELIMITERS.into_iter().zip(scores).filter(|(_, score)| 2 * score.0 >= most);
    contenders
        .rev()
        .max_by_key(|(_, score)| score.1)
        .filter(|_| most > 0)
        .map_or(b',', |best| best.0)
}

fn check_size(text: &str, delimiter: u8) -> Result<(), &'static str> {
    let count = |bytes: &[u8], wanted: u8| {
        bytes
            .chunks(255)
            .map(|chunk| {
                chunk.iter().fold(0u8, |sum, &byte| sum + u8::from(byte == wanted)) as usize
            })
            .sum::<usize>()
    };
    let (rows, delimiters) = (count(text.as_bytes(), b'\n'), count(text.as_bytes(), delimiter));
    if rows > MAX_LANES + 1 {
        Err("it has more rows than the limit of 50 million lanes")
    } else if rows + delimiters > MAX_CELLS {
        Err("it has more than the limit of 250 million cells")
    } else if text
        .as_bytes()
        .chunks(2 * MAX_COLUMNS)
        .any(|chunk| !chunk.contains(&b'\n') && count(chunk, delimiter) > MAX_COLUMNS)
    {
        Err("a row has more than the limit of 2 million cells")
    } else {
        Ok(())
    }
}

/// Drops spaces before the quotes that open cells, which the parser would take as text. Returns
/// `None` if there are none, or the line of a quote that is never closed.
fn tighten_quotes(text: &str, delimiter: u8) -> Result<Option<String>, usize> {
    let (bytes, mut at, mut copied, mut tight) = (text.as_bytes(), 0, 0, String::new());
    while let Some(open) = text[at..].find('"').map(|found| at + found) {
        let start = text[..open].trim_end_matches(' ').len();
        at = open + 1;
        if start > 0 && ![delimiter, b'\n', b'\r'].contains(&bytes[start - 1]) {
            continue;
        }
        if start < open {
            tight.push_str(&text[copied..start]);
            copied = open;
        }
        loop {
            at += text[at..].find('"').ok_or_else(|| text[..open].matches('\n').count() + 1)? + 1;
            if bytes.get(at) != Some(&b'"') {
                break;
            }
            at += 1;
        }
    }
    Ok((copied > 0).then(|| tight + &text[copied..]))
}
