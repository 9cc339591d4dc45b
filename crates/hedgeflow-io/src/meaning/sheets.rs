//! From the sheets that were opened to the tables that may play a role.

use crate::cells::{self, Input, Sheet};
use crate::faults::{Fault, Halt, Log, Setting, listed, phrase, quoted};
use crate::layout::{by_contents, tables};
use crate::options::{Named, Options};
use crate::vocabulary::{Role, fold, is_among, words};

fn is_called(title: &str, name: &str) -> bool {
    title.trim().to_lowercase() == name.trim().to_lowercase()
}

/// Whether the user chose this table by its caption.
pub(super) fn is_chosen(sheet: &Sheet, options: &Options) -> bool {
    options
        .sheet
        .as_ref()
        .is_some_and(|name| sheet.captions.iter().any(|caption| is_called(caption, name)))
}

/// Of each workbook that has the sheet that the user chose, keeps only that. Returns whether any has.
pub(super) fn pick(sheets: &mut Vec<Sheet>, options: &Options, log: &mut Log) -> bool {
    let is_picked = |sheet: &Sheet| {
        sheet.delimiter.is_none()
            && options.sheet.as_ref().is_some_and(|name| is_called(&sheet.titles[0], name))
    };
    let files: Vec<_> =
        sheets.iter().filter(|sheet| is_picked(sheet)).map(|sheet| sheet.file.clone()).collect();
    for sheet in sheets.extract_if(.., |sheet| files.contains(&sheet.file) && !is_picked(sheet)) {
        log.notes.retain(|note| note.place().source().to_string() != sheet.place);
    }
    sheets.iter_mut().filter(|sheet| is_picked(sheet)).for_each(|sheet| sheet.is_alone = true);
    !files.is_empty()
}

fn has_header(sheet: &Sheet, headings: &[&str]) -> bool {
    sheet.filled(0).map(|cell| cell.1).eq(headings.iter().copied())
}

/// Whether it is the sheet of settings that Hedgeflow writes with a problem.
pub(super) fn is_own_settings(sheet: &Sheet) -> bool {
    has_header(sheet, &["setting", "value"]) && sheet.height() > 1 && sheet.cell(1, 0) == "version"
}

/// Leaves out the plans that Hedgeflow wrote into a folder, and a workbook that it exported from it.
fn drop_own_output(sheets: &mut Vec<Sheet>, log: &mut Log) {
    let files = |test: &dyn Fn(&Sheet) -> bool| {
        sheets
            .iter()
            .filter(|sheet| test(sheet))
            .map(|sheet| sheet.file.clone())
            .collect::<Vec<_>>()
    };
    let summaries =
        files(&|sheet| sheet.titles[0] == "summary" && has_header(sheet, &["figure", "value"]));
    let own = files(&|sheet| {
        let header = sheet
            .filled(0)
            .map(|cell| cell.1)
            .filter(|&heading| heading != "product" && heading != "mode");
        header.eq(["from", "to", "quantity"]) && (sheet.is_alone || summaries.contains(&sheet.file))
    });
    let exports = files(&|sheet| !sheet.is_alone && is_own_settings(sheet));
    let gives_lanes = |sheet: &Sheet| {
        sheet.titles.iter().any(|title| Role::by_name(title) == Some(Role::Lanes))
            || by_contents(sheet, &Options::default()) == Some(Role::Lanes)
    };
    if !exports.is_empty()
        && sheets.iter().any(|sheet| {
            !own.contains(&sheet.file) && !exports.contains(&sheet.file) && gives_lanes(sheet)
        })
    {
        sheets.retain(|sheet| !exports.contains(&sheet.file));
        let doubt = |file| {
            Fault::omission(file, "it was ignored, as a copy that Hedgeflow exported")
                .advise("to use it, give its own path")
        };
        exports.iter().for_each(|file| log.warn(doubt(file)));
    }
    if sheets.iter().any(|sheet| !own.contains(&sheet.file)) {
        sheets.retain(|sheet| !own.contains(&sheet.file));
        log.notes.extend(
            own.iter()
                .map(|file| Fault::omission(file, "it was ignored, as Hedgeflow's own output")),
        );
    }
}

/// The one table of a file that the user named for a role.
fn named_table(
    mut sheets: Vec<Sheet>,
    role: Role,
    options: &Options,
    log: &mut Log,
) -> Result<Sheet, Halt> {
    let only = |sheets: &[Sheet], test: &dyn Fn(&Sheet) -> bool| {
        let mut found = (0..sheets.len()).filter(|&at| test(&sheets[at]));
        found.next().filter(|_| found.next().is_none())
    };
    let is_titled = |sheet: &Sheet| {
        Role::by_name(&sheet.titles[0]) == Some(role)
            || fold(&sheet.titles[0]) == fold(role.title())
    };
    if let Some(at) = only(&sheets, &is_titled) {
        sheets = vec![sheets.swap_remove(at)];
    }
    let (titles, named) = (
        sheets.iter().map(|sheet| sheet.titles[0].clone()).collect::<Vec<_>>(),
        (sheets.len() == 1).then_some(role),
    );
    let mut parts = Vec::new();
    for sheet in sheets {
        parts.extend(tables(sheet, named, options, log)?);
    }
    let fits = |sheet: &Sheet| by_contents(sheet, options) == Some(role);
    let tests: [&dyn Fn(&Sheet) -> bool; 4] =
        [&|_| true, &|sheet| is_chosen(sheet, options), &is_titled, &fits];
    let Some(at) = tests.into_iter().find_map(|test| only(&parts, test)) else {
        let names = if named.is_some() {
            listed(parts.iter().map(|part| part.captions.first().map_or("", String::as_str)))
        } else {
            listed(titles.iter().map(String::as_str))
        };
        let cause =
            format!("it has the {} {names}", if named.is_some() { "tables" } else { "sheets" });
        return Err(Fault::new(&parts[0].file, cause)
            .advise(phrase![
                format!("name one of them {}, or choose with ", role.title()),
                Setting::new("sheet")
            ])
            .into());
    };
    let table = parts.swap_remove(at);
    log.notes.extend(parts.iter().map(|part| {
        Fault::omission(
            &part.place,
            format!("it was ignored, since {} gives the {}", table.place, role.title()),
        )
    }));
    Ok(table)
}

/// The tables that the user named for a role, and the others.
pub(super) struct Sheets {
    pub named: Vec<(Role, Sheet)>,
    pub others: Vec<Sheet>,
}

impl Sheets {
    #[inline(never)]
    pub fn prepare(mut sheets: Vec<Sheet>, options: &Options, log: &mut Log) -> Self {
        let (mut named, mut others, mut is_picked, mut titles) =
            (Vec::new(), Vec::new(), false, Vec::new());
        let mut pick = |sheets: &mut Vec<Sheet>, log: &mut Log| {
            titles.extend(
                sheets
                    .iter()
                    .filter(|sheet| sheet.delimiter.is_none())
                    .map(|sheet| sheet.titles[0].clone()),
            );
            is_picked |= pick(sheets, options, log);
        };
        for (role, table) in &options.tables {
            let sheet = match table {
                Named::Typed(table) => {
                    table.sheet().and_then(|sheet| named_table(vec![sheet], *role, options, log))
                }
                Named::File(path) => Input::open(path)
                    .and_then(|input| cells::sheets(input, options.encoding.as_deref(), log))
                    .and_then(|mut sheets| {
                        pick(&mut sheets, log);
                        named_table(sheets, *role, options, log)
                    }),
            };
            named.extend(log.keep(sheet).map(|sheet| (*role, sheet)));
        }
        drop_own_output(&mut sheets, log);
        pick(&mut sheets, log);
        for sheet in sheets {
            if matches!(&words(&sheet.titles[0])[..], [kind, report, ..] if report == "report" && is_among(kind, "answer sensitivity limits"))
            {
                log.notes.push(Fault::omission(
                    &sheet.place,
                    "it was ignored, as a report of Excel's Solver",
                ));
                continue;
            }
            let parts = tables(sheet, None, options, log);
            others.extend(log.keep(parts).into_iter().flatten());
        }
        let has_caption = others
            .iter()
            .chain(named.iter().map(|named| &named.1))
            .any(|sheet| is_chosen(sheet, options));
        if let Some(name) = options.sheet.as_ref().filter(|_| !is_picked && !has_caption) {
            let there = if titles.is_empty() {
                "there is no workbook".into()
            } else {
                format!("there are {}", listed(titles.iter().map(String::as_str)))
            };
            log.add(Fault::absence(
                Setting::new("sheet"),
                format!("no sheet is named {}; {there}", quoted(name)),
            ));
        }
        Self { named, others }
    }
}
