//! Pages of cells, and how they are written as CSV files. Text stays text.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use hedgeflow_model::{Problem, Products};

use super::files::{Cancel, stage, unwritable};
use crate::error::Error;
use crate::layout::unguarded;
use crate::vocabulary::Role;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Cell<'a> {
    Empty,
    Text(Cow<'a, str>),
    Number(f64),
}

impl<'a> From<&'a str> for Cell<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        if number.is_finite() { Self::Number(number) } else { Self::Empty }
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Empty, Into::into)
    }
}

/// A named table, whose first row is its header.
pub(super) struct Page<'a> {
    pub name: &'static str,
    pub rows: Box<dyn Iterator<Item = Vec<Cell<'a>>> + 'a>,
}

impl<'a> Page<'a> {
    pub fn new(
        name: &'static str,
        header: impl IntoIterator<Item = &'a str>,
        rows: impl IntoIterator<Item = Vec<Cell<'a>>, IntoIter: 'a>,
    ) -> Self {
        Self {
            name,
            rows: Box::new([header.into_iter().map(Cell::from).collect()].into_iter().chain(rows)),
        }
    }
}

/// A spreadsheet runs CSV text that starts like a formula, unless an apostrophe comes first.
/// The reader takes that off again, so text that already has one gets another.
pub(super) fn guarded(text: &str, is_csv: bool) -> Cow<'_, str> {
    let is_formula = is_csv && text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula || unguarded(text) != text {
        format!("'{}", text.trim_start()).into()
    } else {
        text.into()
    }
}

pub(super) fn has_accents(problem: &Problem) -> bool {
    let places = problem
        .sources()
        .iter()
        .map(|source| &*source.name)
        .chain(problem.destinations().iter().map(|destination| &*destination.name));
    !places.chain(problem.name()).all(str::is_ascii)
}

pub(super) fn any_has_accents(products: &Products) -> bool {
    products.products().iter().any(|own| !own.name.is_ascii() || has_accents(&own.problem))
        || products.name().is_some_and(|name| !name.is_ascii())
}

pub(super) fn write_csv(page: Page, has_accents: bool, out: &mut dyn Write) -> io::Result<()> {
    // Without the mark, Excel reads UTF-8 as a code page.
    out.write_all(if has_accents { "\u{FEFF}".as_bytes() } else { b"" })?;
    // Text with any delimiter is put in quotes, so that no reader can take that one for the file's.
    let mut writer = csv::WriterBuilder::new().quote_style(csv::QuoteStyle::Never).from_writer(out);
    for row in page.rows {
        for cell in row {
            match cell {
                Cell::Empty => writer.write_field(""),
                Cell::Text(text) if text.contains([',', ';', '|', '\t', '"', '\n', '\r']) => {
                    writer.write_field(format!("\"{}\"", guarded(&text, true).replace('"', "\"\"")))
                }
                Cell::Text(text) => writer.write_field(&*guarded(&text, true)),
                Cell::Number(number) => writer.write_field(number.to_string()),
            }?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.flush()
}

/// The folder must be new or empty, unless its tables may be replaced. Even then it must have no table that would be
/// left from another problem, and read with these.
pub(super) fn write_folder(
    pages: Vec<Page>,
    has_accents: bool,
    folder: &Path,
    replaces_tables: bool,
    cancel: Cancel,
) -> Result<(), Error> {
    let file = |page: &Page| folder.join(page.name).with_extension("csv");
    let is_left_table = |path: &Path| {
        let role = path.file_stem().and_then(|stem| Role::by_name(stem.to_str()?));
        role.is_some() && pages.iter().all(|page| file(page) != path)
    };
    for path in folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
        let cause = match () {
            _ if !replaces_tables => "is not empty".into(),
            _ if is_left_table(&path) => {
                format!("has {}, which would be read with the new tables", path.display())
            }
            _ => continue,
        };
        return Err(Error::Unsupported(format!("{} {cause}; name a new folder", folder.display())));
    }
    std::fs::create_dir_all(folder).map_err(unwritable(folder))?;
    let staged = (pages.into_iter())
        .map(|page| stage(&file(&page), cancel, |out| write_csv(page, has_accents, out)));
    staged.collect::<Result<Vec<_>, _>>()?.into_iter().try_for_each(|file| file.commit())
}
