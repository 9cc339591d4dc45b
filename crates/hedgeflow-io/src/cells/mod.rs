//! The first phase of reading a table: from bytes, or from typed columns, to sheets of cells.

mod column;
mod dates;
mod delimited;
mod grid;
mod input;
mod markup;
pub(crate) mod number;
mod rebuild;
mod sheet;
mod table;
mod workbook;

use std::path::Path;

pub use column::Column;
pub(crate) use dates::{Date, Grain, Moment, calendar, month};
pub(crate) use input::{Input, Kind};
pub use sheet::Decimal;
pub(crate) use sheet::{Sheet, Typed, UNCALCULATED, trim};
pub use table::Table;

use hedgeflow_model::sorting::sort_by;

use crate::faults::{Fault, Halt, Log, fault};
use crate::format::extension;
use crate::vocabulary::Role;

/// The sheets of a workbook, or the one sheet of a text file.
pub(crate) fn sheets(
    input: Input,
    encoding: Option<&str>,
    log: &mut Log,
) -> Result<Vec<Sheet>, Halt> {
    let (name, path) = (input.name.clone(), input.path.clone());
    let sheets = match input.kind {
        Kind::Workbook => workbook::read(&input.bytes()?, &name, log)?,
        Kind::Markup => markup::read(input, encoding, log)?,
        Kind::Delimited => {
            vec![delimited::read(&input.text(encoding, log)?, &name)?]
        }
        _ => return Err(fault(name, "a table is a workbook or a CSV file")),
    };
    let mut sheets: Vec<_> = sheets.into_iter().filter(|sheet| sheet.height() > 0).collect();
    sheets
        .iter_mut()
        .for_each(|sheet| (sheet.path, sheet.file) = (Some(path.clone()), name.clone()));
    if let [sheet] = &mut sheets[..] {
        sheet.is_alone = true;
    }
    if sheets.is_empty() { Err(fault(name, "it has no cells")) } else { Ok(sheets) }
}

/// The sheets of every table in a folder.
pub(crate) fn folder(
    path: &Path,
    encoding: Option<&str>,
    log: &mut Log,
) -> Result<Vec<Sheet>, Halt> {
    let entries = path
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>, _>>());
    let mut files =
        entries.map_err(|cause| fault(path.display(), format_args!("cannot be read: {cause}")))?;
    files.retain(|file| {
        // Editors leave lock files beside the workbooks that they have open.
        let is_hidden =
            file.file_name().is_some_and(|name| name.to_string_lossy().starts_with(['.', '~']));
        !is_hidden
            && file.is_file()
            && ["csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods"]
                .contains(&&*extension(sheet::unpacked(file)))
    });
    sort_by(&mut files, Ord::cmp);
    if files.is_empty() {
        return Err(fault(path.display(), "the folder has no CSV files or workbooks"));
    }
    let mut all = Vec::new();
    for file in files {
        match Input::open(&file).and_then(|input| sheets(input, encoding, log)) {
            Err(Halt::Fault(error))
                if extension(sheet::unpacked(&file)) == "txt"
                    && Role::by_name(&sheet::stem(&file)).is_none() =>
            {
                log.notes.push(Fault::omission(
                    error.place(),
                    error.cause().clone().then("; the file was ignored"),
                ))
            }
            result => all.extend(log.keep(result).into_iter().flatten()),
        }
    }
    Ok(all)
}
