//! Writes pages of cells as a workbook. Text stays text.

use std::path::Path;

use super::files::Cancel;
use super::page::Page;
use crate::error::Error;

#[cfg(any(feature = "xlsx", feature = "results"))]
pub(super) fn too_large(path: &Path, cause: impl std::fmt::Display) -> Error {
    let path = path.display();
    Error::Unsupported(format!("{path}: it does not fit a workbook ({cause}); use CSV or JSON"))
}

#[cfg(not(feature = "xlsx"))]
pub(super) fn write_workbook(_: Vec<Page>, path: &Path, _: Cancel) -> Result<(), Error> {
    Err(Error::Unsupported(format!(
        "{}: writing a workbook needs the xlsx feature of hedgeflow-io",
        path.display()
    )))
}

#[cfg(feature = "xlsx")]
pub(super) fn write_workbook(pages: Vec<Page>, path: &Path, cancel: Cancel) -> Result<(), Error> {
    use rust_xlsxwriter::{Format, Workbook, XlsxError};

    use super::page::{Cell, guarded};

    let fill = || -> Result<Vec<u8>, XlsxError> {
        let (mut book, bold) = (Workbook::new(), Format::new().set_bold());
        for page in pages {
            let sheet = book.add_worksheet().set_name(page.name)?;
            for (row, cells) in (0..).zip(page.rows).take_while(|_| !cancel.is_set()) {
                for (column, cell) in cells.into_iter().enumerate() {
                    let column = column.try_into().unwrap_or(u16::MAX);
                    match cell {
                        Cell::Empty => continue,
                        Cell::Text(text) if row == 0 => sheet.write_string_with_format(
                            row,
                            column,
                            guarded(&text, false),
                            &bold,
                        ),
                        Cell::Text(text) => sheet.write_string(row, column, guarded(&text, false)),
                        Cell::Number(number) => sheet.write_number(row, column, number),
                    }?;
                }
            }
            sheet.set_freeze_panes(1, 0)?.autofit();
        }
        if cancel.is_set() { Ok(Vec::new()) } else { book.save_to_buffer() }
    };
    let bytes = fill().map_err(|error| too_large(path, error))?;
    if cancel.is_set() {
        return Err(Error::Cancelled);
    }
    super::files::stage(path, cancel, |out| out.write_all(&bytes))?.commit()
}
