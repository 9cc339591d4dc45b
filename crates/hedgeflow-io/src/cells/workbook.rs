//! From a workbook to cells, without trusting the sizes that it declares.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::Write;
use std::io::{self, BufReader, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xls, XlsOptions, Xlsx};
use quick_xml::events::Event;

use super::dates::{is_date, write_date};
use super::input::MAX_BYTES;
use super::sheet::{Sheet, stem};
use crate::faults::{Fault, Halt, Log, quoted};
use crate::vocabulary::Role;

/// Sheets compress about 10 to 1. Far more than that is not a planner's data.
const MAX_RATIO: u64 = 200;
/// The most cells, empty or not, in the rectangles of a workbook that is read whole.
const MAX_AREA: u64 = 20_000_000;
const TOO_SPREAD: Refusal = Refusal {
    cause: Cow::Borrowed("its cells are spread over more than the limit of 20 million"),
    remedy: Some("delete the distant ones, or save the tables as CSV"),
};

/// Why a workbook is not read.
struct Refusal {
    cause: Cow<'static, str>,
    remedy: Option<&'static str>,
}

impl From<&'static str> for Refusal {
    fn from(cause: &'static str) -> Self {
        Self { cause: cause.into(), remedy: None }
    }
}

type Bytes<'a> = Cursor<&'a [u8]>;

pub(crate) fn read(bytes: &[u8], name: &str, log: &mut Log) -> Result<Vec<Sheet>, Halt> {
    let attempt = || {
        if !bytes.starts_with(b"PK") {
            let mut options = XlsOptions::default();
            options.max_cells = MAX_AREA as usize;
            return each_sheet(
                Xls::new_with_options(Cursor::new(bytes), options).map_err(damaged)?,
                name,
                log,
                whole_sheet,
            );
        }
        if check_archive(bytes)? {
            each_sheet(Ods::new(Cursor::new(bytes)).map_err(damaged)?, name, log, whole_sheet)
        } else {
            each_sheet(Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, name, log, streamed_sheet)
        }
    };
    catch_unwind(AssertUnwindSafe(attempt))
        .unwrap_or_else(|_| Err(damaged("its structure is broken")))
        .map_err(|Refusal { cause, remedy }| {
            remedy.into_iter().fold(Fault::new(name, &*cause), Fault::advise).into()
        })
}

fn damaged(cause: impl ToString) -> Refusal {
    let cause: String = cause.to_string().chars().take(200).collect();
    Refusal {
        cause: format!("it cannot be read as a workbook ({cause})").into(),
        remedy: Some("save it again without a password, or as CSV"),
    }
}

/// Returns whether it is an OpenDocument file.
fn check_archive(bytes: &[u8]) -> Result<bool, Refusal> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let sizes = (0..archive.len())
        .map(|at| Ok(archive.by_index_raw(at).map_err(damaged)?.size()))
        .collect::<Result<Vec<_>, Refusal>>()?;
    let total = sizes.iter().copied().fold(0, u64::saturating_add);
    if total > MAX_BYTES {
        return Err("unpacked, it is larger than the limit of 2 GiB for a file".into());
    } else if total > (MAX_RATIO * bytes.len() as u64).max(64 << 20) {
        return Err("it unpacks to more than the limit of 200 times its size".into());
    }
    for (at, size) in sizes.into_iter().enumerate() {
        let part = archive.by_index(at).map_err(damaged)?;
        if io::copy(&mut part.take(size + 1), &mut io::sink()).map_err(damaged)? > size {
            return Err(damaged("a part is larger than it declares"));
        }
    }
    match archive.by_name("content.xml") {
        Ok(content) => check_repeats(content).map(|()| true),
        Err(_) => Ok(false),
    }
}

/// An OpenDocument row or cell can stand for any number of copies, and the reader would make them all.
fn check_repeats(content: impl Read) -> Result<(), Refusal> {
    let (mut xml, mut buffer) =
        (quick_xml::Reader::from_reader(BufReader::new(content)), Vec::new());
    let (mut area, mut text, mut extent, mut next, mut repeats) =
        (0u64, 0u64, [0u64; 2], [0u64; 2], [1u64; 2]);
    loop {
        buffer.clear();
        let copies = repeats[0].saturating_mul(repeats[1]);
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Eof => return Ok(()),
            Event::Text(words) => {
                text = text.saturating_add(copies.saturating_mul(words.len() as u64))
            }
            Event::Start(tag) | Event::Empty(tag) => {
                let attribute = |key: &str| tag.try_get_attribute(key).ok().flatten();
                let count = |key: &str| {
                    attribute(key).and_then(|count| count.value.parse().ok()).unwrap_or(1u64)
                };
                match tag.name().0 {
                    "table:table" => {
                        (area, extent, next) = (area + extent[0] * extent[1], [0; 2], [0; 2])
                    }
                    "table:table-row" => {
                        repeats = [count("table:number-rows-repeated"), 1];
                        next = [next[0].saturating_add(repeats[0]), 0];
                    }
                    "table:table-cell" | "table:covered-table-cell" => {
                        repeats[1] = count("table:number-columns-repeated");
                        next[1] = next[1].saturating_add(repeats[1]);
                        if tag.attributes().flatten().any(|attribute| {
                            attribute.key.0.starts_with("office:")
                                || attribute.key.0 == "table:formula"
                        }) {
                            extent = [next[0], extent[1].max(next[1])];
                            text = text.saturating_add(
                                repeats[0]
                                    .saturating_mul(repeats[1])
                                    .saturating_mul(tag.len() as u64 / 8),
                            );
                        }
                    }
                    "text:s" => text = text.saturating_add(copies.saturating_mul(count("text:c"))),
                    _ => {}
                }
            }
            _ => {}
        }
        if area.saturating_add(extent[0].saturating_mul(extent[1])) > MAX_AREA
            || text > 50 * MAX_AREA
        {
            return Err(TOO_SPREAD);
        }
    }
}

#[inline(never)]
fn each_sheet<'a, B: Reader<Bytes<'a>>>(
    mut book: B,
    file: &str,
    log: &mut Log,
    read: fn(&mut B, &str, &mut Cells) -> Result<(), Refusal>,
) -> Result<Vec<Sheet>, Refusal> {
    let mut sheets = Vec::new();
    for about in book
        .sheets_metadata()
        .to_vec()
        .into_iter()
        .filter(|about| about.typ == SheetType::WorkSheet)
    {
        let place = format!("{file}, sheet {}", quoted(&about.name));
        if about.visible != SheetVisible::Visible && Role::by_name(&about.name).is_none() {
            log.notes.push(Fault::omission(place, "it is hidden, and was ignored"));
            continue;
        }
        let mut cells = Cells::default();
        read(&mut book, &about.name, &mut cells)?;
        sheets.push(cells.pack(Sheet::new(
            place,
            vec![about.name, stem(Path::new(file))],
            None,
        ))?);
    }
    Ok(sheets)
}

fn whole_sheet<'a, B: Reader<Bytes<'a>, Error: ToString>>(
    book: &mut B,
    name: &str,
    cells: &mut Cells,
) -> Result<(), Refusal> {
    let range = book.worksheet_range(name).map_err(damaged)?;
    let (top, left) = range.start().unwrap_or_default();
    range.used_cells().try_for_each(|(row, column, value)| {
        cells.push((top + row as u32, left + column as u32), value)
    })
}

fn streamed_sheet(book: &mut Xlsx<Bytes>, name: &str, cells: &mut Cells) -> Result<(), Refusal> {
    let mut stream = book.worksheet_cells_reader(name).map_err(damaged)?;
    while let Some(cell) = stream.next_cell_with_formula_metadata().map_err(damaged)? {
        match Data::from(cell.value) {
            // Taken as empty, it would quietly close a lane or leave out a cost.
            Data::Empty if cell.formula.is_some() => {
                cells.push(cell.pos, &Data::String("#formula with no saved value".into()))
            }
            value => cells.push(cell.pos, &value),
        }?;
    }
    Ok(())
}

/// The cells that are not empty: row, column, span in `text`, and whether it is a number.
#[derive(Default)]
struct Cells {
    list: Vec<(u32, u32, [u32; 2], bool)>,
    text: String,
}

impl Cells {
    fn push(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Refusal> {
        let start = self.text.len();
        _ = match value {
            Data::DateTime(date) if is_date(date) => write_date(date, &mut self.text),
            other => write!(self.text, "{other}"),
        };
        if self.text.len() > start {
            self.list.push((
                row,
                column,
                [start as u32, self.text.len() as u32],
                matches!(value, Data::Float(_) | Data::Int(_)),
            ));
        }
        // One shared string can be used by any number of cells.
        if self.text.len() > (64 << 20) + 200 * self.list.len().min(5_000_000) {
            Err("its cells repeat more than the limit of 64 MB of long text".into())
        } else {
            Ok(())
        }
    }

    fn pack(mut self, mut sheet: Sheet) -> Result<Sheet, Refusal> {
        self.list.sort_by_key(|cell| (cell.0, cell.1));
        self.list.dedup_by_key(|cell| (cell.0, cell.1));
        sheet.letters =
            self.list.iter().map(|cell| cell.1).collect::<BTreeSet<_>>().into_iter().collect();
        for row in self.list.chunk_by(|a, b| a.0 == b.0) {
            let mut column = 0;
            for &(_, letter, [start, end], is_number) in row {
                while sheet.letters[column] <= letter {
                    let is_here = sheet.letters[column] == letter;
                    sheet.push(if is_here { &self.text[start as usize..end as usize] } else { "" });
                    sheet.typed.push(is_here && is_number);
                    column += 1;
                    if is_here {
                        break;
                    }
                }
            }
            if !sheet.end_row(row[0].0.saturating_add(1))
                || sheet.typed.len() > MAX_AREA as usize + 4 * self.list.len()
            {
                return Err(TOO_SPREAD);
            }
        }
        Ok(sheet)
    }
}
