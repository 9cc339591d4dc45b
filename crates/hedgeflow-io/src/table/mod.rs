//! Planners' own files, in three layers: bytes to cells, cells to a table, and tables to a problem.

// Bytes to cells.
mod delimited;
mod sheet;
mod workbook;

// Cells to a table.
mod columns;
mod dates;
mod fields;
mod layout;
mod number;

// Tables to a problem.
mod assemble;
mod history;
mod lanes;
mod matrix;
mod network;
mod places;
mod roles;
mod shipments;

// And back.
mod book;
mod write;

use std::path::Path;

pub(crate) use assemble::read_problem;
pub(crate) use book::{Cell, Page, write_csv, write_folder, write_workbook};
pub(crate) use matrix::{beyond_identity, over_identity};
pub(crate) use shipments::read_shipments;
pub(crate) use write::pages;

use crate::error::{Log, fault};
use crate::input::{Input, Kind, extension};
use crate::{Error, Reader};
use sheet::Sheet;

/// The sheets of a workbook, or the one sheet of a text file.
pub(crate) fn sheets(input: Input, reader: &Reader, log: &mut Log) -> Result<Vec<Sheet>, Error> {
    let (name, path) = (input.name.clone(), input.path.clone());
    let sheets = match input.kind {
        Kind::Workbook => workbook::read(&input.bytes()?, &name, log)?,
        Kind::Delimited => {
            vec![delimited::read(&input.text(reader.encoding.as_deref(), log)?, &name)?]
        }
        _ => return Err(fault(name, "a table is a workbook or a CSV file")),
    };
    let mut sheets: Vec<_> = sheets.into_iter().filter(|sheet| sheet.height() > 0).collect();
    sheets.iter_mut().for_each(|sheet| sheet.path.clone_from(&path));
    if let [sheet] = &mut sheets[..] {
        sheet.is_alone = true;
    }
    if sheets.is_empty() { Err(fault(name, "it has no cells")) } else { Ok(sheets) }
}

/// The sheets of every table in a folder.
pub(crate) fn folder(path: &Path, reader: &Reader, log: &mut Log) -> Result<Vec<Sheet>, Error> {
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
            && ["csv", "tsv", "txt", "xlsx", "xlsm", "xls", "ods"].contains(&&*extension(file))
    });
    files.sort();
    if files.is_empty() {
        return Err(fault(path.display(), "the folder has no CSV files or workbooks"));
    }
    let mut all = Vec::new();
    for file in files {
        match Input::open(&file).and_then(|input| sheets(input, reader, log)) {
            Err(error)
                if extension(&file) == "txt" && roles::by_name(&sheet::stem(&file)).is_none() =>
            {
                log.notes.push(format!("{error}; the file was ignored"))
            }
            result => all.extend(log.keep(result).into_iter().flatten()),
        }
    }
    Ok(all)
}
