//! Writes pages of cells as a workbook. Text stays text.

use std::path::Path;

use super::page::Page;
use crate::error::Error;

#[cfg(not(feature = "xlsx"))]
pub(super) fn write_workbook(_: Vec<Page>, path: &Path) -> Result<(), Error> {
    Err(Error::Unsupported(format!(
        "{}: writing a workbook needs the xlsx feature of hedgeflow-io",
        path.display()
    )))
}

#[cfg(feature = "xlsx")]
pub(super) fn write_workbook(pages: Vec<Page>, path: &Path) -> Result<(), Error> {
    use rust_xlsxwriter::{Format, Workbook, XlsxError};

    use super::page::{Cell, guarded};

    let fill = || -> Result<Vec<u8>, XlsxError> {
        let (mut book, bold) = (Workbook::new(), Format::new().set_bold());
        for page in pages {
            let sheet = book.add_worksheet().set_name(page.name)?;
            for (row, cells) in (0..).zip(page.rows) {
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
        book.save_to_buffer()
    };
    let bytes = fill().map_err(|error| {
        Error::Unsupported(format!(
            "{}: it does not fit a workbook ({error}); use CSV or JSON",
            path.display()
        ))
    })?;
    super::files::write_file(path, bytes)
}
