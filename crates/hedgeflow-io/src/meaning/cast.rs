//! Which sheet plays which role.

use crate::cells::{self, Input, Sheet};
use crate::faults::{Fault, Halt, Log, listed};
use crate::layout::{self, View};
use crate::options::{Named, Options};
use crate::vocabulary::Role;

/// The sheet for each role.
pub(super) struct Cast<'a>(pub Vec<(Role, &'a Sheet)>);

impl<'a> Cast<'a> {
    pub fn get(&self, role: Role) -> Option<&'a Sheet> {
        self.0.iter().find(|part| part.0 == role).map(|part| part.1)
    }

    /// Tables named by the user come first, then those known by name, then those known by their contents.
    pub fn fill(&mut self, sheets: &'a [Sheet], options: &Options, log: &mut Log) {
        let is_alone = sheets.len() == 1 && self.get(Role::Lanes).is_none();
        let by_name = |sheet: &Sheet| {
            if is_alone {
                Some(Role::Lanes)
            } else {
                sheet
                    .titles
                    .iter()
                    .take(if sheet.is_alone { 2 } else { 1 })
                    .find_map(|title| Role::by_name(title))
            }
        };
        let by_contents = |sheet: &Sheet| {
            layout::by_contents(&View::find(sheet, options, &mut Log::default()).ok()?)
        };
        let (named, unnamed): (Vec<_>, Vec<_>) =
            sheets.iter().map(|sheet| (by_name(sheet), sheet)).partition(|both| both.0.is_some());
        for group in [named, unnamed] {
            let settled = self.0.len();
            for (role, sheet) in group {
                let Some(role) = role.or_else(|| by_contents(sheet)) else {
                    let remedy = "to use it, name it sources, destinations, lanes, history, compensation or correlation";
                    log.notes.push(Fault::omission(&sheet.place, "it was ignored").advise(remedy));
                    continue;
                };
                let Some(at) = self.0.iter().position(|part| part.0 == role) else {
                    self.0.push((role, sheet));
                    continue;
                };
                let (other, title) = (&self.0[at].1.place, role.title());
                if at >= settled {
                    let cause = format!("this and {other} both look like the {title}");
                    log.add(Fault::new(&sheet.place, cause).advise("remove or rename one"));
                } else {
                    let cause = format!("it was ignored, since {other} gives the {title}");
                    log.notes.push(Fault::omission(&sheet.place, cause));
                }
            }
        }
    }
}

/// The one sheet of a file that the user named for a role.
fn named_sheet(mut sheets: Vec<Sheet>, role: Role, options: &Options) -> Result<Sheet, Halt> {
    let only = |test: &dyn Fn(&Sheet) -> bool| {
        Some((0..sheets.len()).filter(|&at| test(&sheets[at])).collect::<Vec<_>>())
            .filter(|found| found.len() == 1)
            .map(|found| found[0])
    };
    let fits = |sheet: &Sheet| {
        View::find(sheet, options, &mut Log::default())
            .is_ok_and(|table| layout::by_contents(&table) == Some(role))
    };
    match only(&|_| true)
        .or_else(|| only(&|sheet| Role::by_name(&sheet.titles[0]) == Some(role)))
        .or_else(|| only(&fits))
    {
        Some(at) => Ok(sheets.swap_remove(at)),
        None => Err(Fault::new(
            &sheets[0].titles[1],
            format!("it has the sheets {}", listed(sheets.iter().map(|sheet| &*sheet.titles[0]))),
        )
        .advise(format!("name one of them {}", role.title()))
        .into()),
    }
}

/// The sheet of each table that the user named.
pub(super) fn named_sheets(options: &Options, log: &mut Log) -> Vec<(Role, Sheet)> {
    let mut named = Vec::new();
    for (role, table) in &options.tables {
        let sheet = match table {
            Named::Typed(table) => table.sheet(),
            Named::File(path) => Input::open(path)
                .and_then(|input| cells::sheets(input, options.encoding.as_deref(), log))
                .and_then(|sheets| named_sheet(sheets, *role, options)),
        };
        named.extend(log.keep(sheet).map(|sheet| (*role, sheet)));
    }
    named
}
