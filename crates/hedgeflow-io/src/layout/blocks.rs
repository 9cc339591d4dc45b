//! Cuts a sheet into the tables that it holds, one below another or side by side.

use super::columns::meaning;
use super::draft::{has_figures, is_lone};
use super::roles::{by_contents, by_title, is_of_limits};
use super::spare::distinct;
use super::tidy::{is_captioned_list, tidy};
use super::view::{View, is_figure, is_plainly_figure};
use crate::cells::Sheet;
use crate::faults::{Fault, Halt, Log, fault, quoted};
use crate::options::Options;
use crate::vocabulary::{DESTINATION, Field, Hints, LIMITS, Role, SOURCE, is_sign};

const MAX_TABLES: usize = 64;
/// Tables that lie side by side show it in this many rows.
const TOP: usize = 200;
/// A table has at most this many lines of title.
const CAPTIONS: usize = 3;

fn labels(sheet: &Sheet, row: usize) -> impl Iterator<Item = &str> {
    let cells = sheet.filled(row).map(|cell| cell.1).enumerate();
    cells.take_while(|&(at, cell)| at == 0 || !is_plainly_figure(cell)).map(|cell| cell.1)
}

/// The header and the first row of figures of the table that starts here.
fn top(sheet: &Sheet, start: usize) -> Option<(usize, usize)> {
    let header = (start..sheet.height()).find(|&row| !is_lone(sheet, row))?;
    if header > start && is_captioned_list(sheet, header) {
        return Some((header - 1, header));
    }
    let body = (header + 1..sheet.height()).take(TOP).find(|&row| has_figures(sheet, row))?;
    Some((if has_figures(sheet, header) { header } else { body - 1 }, body))
}

/// How a table starts below another.
enum Start {
    Headed,
    /// It has a caption and the labels of the table above, and shares its header.
    Borrowing,
}

fn has_gap(sheet: &Sheet, row: usize) -> bool {
    sheet.number(row) > sheet.number(row - 1) + 1
}

#[inline(never)]
fn start_at(sheet: &Sheet, row: usize, (header, body): (usize, usize)) -> Option<Start> {
    let has_gap = has_gap(sheet, row);
    let own = (row..sheet.height() - 1).take(CAPTIONS + 1).find(|&own| !is_lone(sheet, own))?;
    let has_caption = own > row;
    let first = |row: usize| sheet.filled(row).next().unwrap_or_default();
    let starts_again = |row: usize| labels(sheet, row).eq(labels(sheet, body));
    let has_same_headings = || {
        let mut headings =
            sheet.filled(header).filter(|cell| cell.0 > first(body).0).take(2).peekable();
        headings.peek().is_some() && headings.all(|(column, text)| sheet.cell(own, column) == text)
    };
    if has_same_headings() && starts_again(own + 1) {
        return Some(Start::Headed);
    } else if !has_gap || sheet.filled(own).eq(sheet.filled(header)) {
        return None;
    }
    if has_figures(sheet, own) {
        // Headings may be numbers, as where the stores are.
        let has_corner = first(own + 1).0 < first(own).0 && is_figure(first(own).1);
        let is_titled = || {
            Role::by_name(sheet.joined(own - 1)).is_some()
                || Field::of(first(own).1, &[Field::From, Field::To]).is_some()
        };
        return match () {
            _ if has_caption && is_captioned_list(sheet, own) => Some(Start::Headed),
            _ if has_caption && starts_again(own) => Some(Start::Borrowing),
            _ if has_caption && (has_corner || is_titled()) => Some(Start::Headed),
            _ if !has_caption && sheet.filled(own).count() == sheet.filled(own - 1).count() => None,
            _ => Field::of(first(own).1, &[Field::Name, Field::Date, Field::Period])
                .map(|_| Start::Headed),
        };
    }
    let is_like_its_neighbours = sheet.filled(own).any(|(column, text)| {
        [own - 1, own + 1].iter().any(|&other| sheet.cell(other, column) == text)
    });
    let is_header = (has_caption || !is_like_its_neighbours)
        && Field::of(first(own).1, &[Field::Distribution]).is_none()
        && (has_figures(sheet, own + 1) || has_figures(sheet, own + 2));
    is_header.then_some(Start::Headed)
}

/// The rows of each table, if there are several.
fn stacked(sheet: &Sheet) -> Option<Vec<Vec<usize>>> {
    let (mut starts, mut current) = (vec![(0, None)], top(sheet, 0)?);
    let mut row = current.1 + 1;
    while row < sheet.height() && starts.len() <= MAX_TABLES {
        let may_start = has_gap(sheet, row) || sheet.has_blank_start(row);
        match may_start.then(|| start_at(sheet, row, current)).flatten() {
            Some(Start::Headed) => {
                starts.push((row, None));
                let Some(next) = top(sheet, row) else { break };
                (current, row) = (next, next.1);
            }
            Some(Start::Borrowing) => {
                starts.push((row, Some(current.0)));
                row = (row..).find(|&row| !is_lone(sheet, row))?;
            }
            None => {}
        }
        row += 1;
    }
    let rows = |(at, &(start, borrowed)): (usize, &(usize, Option<usize>))| {
        let mut rows: Vec<_> =
            (start..starts.get(at + 1).map_or(sheet.height(), |next| next.0)).collect();
        let captions = rows.iter().take_while(|&&row| is_lone(sheet, row)).count();
        rows.splice(captions..captions, borrowed);
        rows
    };
    (starts.len() > 1).then(|| starts.iter().enumerate().map(rows).collect())
}

fn part(
    sheet: &Sheet,
    rows: impl IntoIterator<Item = usize>,
    columns: &[usize],
) -> Result<Sheet, Halt> {
    sheet.rebuilt(rows, columns, |row, at| sheet.entry(row, columns[at]))
}

/// How the columns on the right of an empty one start another table, if they do.
fn start_beside(sheet: &Sheet, [left, right]: [&[usize]; 2], options: &Options) -> Option<Start> {
    let [left, right] =
        [left, right].map(|columns| part(sheet, 0..sheet.height().min(TOP), columns).ok());
    let (left, right) = (left?, right?);
    let (header, body) = top(&left, 0)?;
    let firsts: Vec<_> = (0..right.height()).map(|row| right.cell(row, 0)).collect();
    if firsts.iter().any(|cell| is_sign(cell)) || right.height() == 0 {
        return None;
    } else if right.number(0) > left.number(header) {
        return firsts
            .iter()
            .any(|cell| !cell.is_empty() && !is_figure(cell))
            .then_some(Start::Headed);
    }
    let (own_header, own_body) = top(&right, 0)?;
    let has_caption = own_header > 0 && is_lone(&right, own_header - 1);
    // A second grid repeats the headings of the first, and may share its labels.
    let headings = || left.filled(header).filter(|cell| cell.0 > 0).take(2).map(|cell| cell.1);
    let repeats_from = |first: usize| {
        right
            .filled(own_header)
            .filter(|cell| cell.0 >= first)
            .take(2)
            .map(|cell| cell.1)
            .eq(headings())
    };
    if repeats_from(1) {
        return Some(Start::Headed);
    } else if repeats_from(0)
        && !is_plainly_figure(left.cell(body, 0))
        && is_figure(left.cell(body, 1))
        && (is_figure(firsts[own_body]) || firsts[own_body].is_empty())
        && headings().all(|heading| Field::meanings(heading).is_empty())
    {
        return Some(Start::Borrowing);
    }
    let table = View::find(&right, options, &mut Log::default()).ok()?;
    let is_labels = |&column: &usize| {
        let meant = Field::of(
            table.heading(column),
            &[Field::Name, Field::From, Field::To, Field::Period, Field::Ignore],
        );
        meant.map_or_else(|| table.is_text(column), |field| field != Field::Ignore)
            || (column == 0 && table.heading(0).is_empty())
    };
    let labels: Vec<_> = (0..table.width().min(TOP)).filter(is_labels).collect();
    let [own_end, end] = [&right, &left].map(|part| part.number(part.height() - 1));
    let is_apart = match by_contents(&right, options) {
        _ if has_caption || right.number(own_header) != left.number(header) || own_end > end => {
            true
        }
        // Further columns of a list may be headed like the stock, but then their names repeat.
        Some(Role::Sources | Role::Destinations) if own_end == end => {
            by_contents(&left, options).is_some()
                && labels
                    .iter()
                    .any(|&column| distinct(&table, column, TOP).len() == table.height())
        }
        Some(_) => own_end < end || by_contents(&left, options).is_some(),
        None => own_end < end && labels.first() == Some(&0),
    };
    (is_apart && !labels.is_empty()).then_some(Start::Headed)
}

/// The columns of each table, if there are several.
fn side_by_side(sheet: &Sheet, options: &Options) -> Option<Vec<Vec<usize>>> {
    let rows: Vec<_> = (0..sheet.height().min(TOP)).filter(|&row| !is_lone(sheet, row)).collect();
    let is_used = |column: usize| rows.iter().any(|&row| !sheet.cell(row, column).is_empty());
    let is_used: Vec<_> =
        (0..rows.iter().map(|&row| sheet.width(row)).max()?).map(is_used).collect();
    let used: Vec<_> = (0..is_used.len()).filter(|&column| is_used[column]).collect();
    let mut groups = used.chunk_by(|&a, &b| sheet.letter(a) + 1 == sheet.letter(b));
    if groups.clone().count() > MAX_TABLES {
        return None;
    }
    let mut tables = vec![groups.next()?.to_vec()];
    for group in groups {
        let last = tables.last_mut()?;
        match start_beside(sheet, [last, group], options) {
            Some(Start::Headed) => tables.push(group.into()),
            Some(Start::Borrowing) => {
                let labels = last[0];
                tables.push([&[labels], group].concat());
            }
            None => last.extend(group),
        }
    }
    // What lies further down in a column that was taken for empty would be lost.
    let is_whole = || {
        (TOP..sheet.height()).all(|row| {
            is_lone(sheet, row) || sheet.filled(row).all(|cell| is_used.get(cell.0) == Some(&true))
        })
    };
    (tables.len() > 1 && is_whole()).then_some(tables)
}

fn split(
    sheet: Sheet,
    options: &Options,
    found: &mut Vec<Sheet>,
    room: &mut usize,
) -> Result<(), Halt> {
    let parts: Vec<_> = if let Some(tables) = stacked(&sheet) {
        let columns = |rows: &[usize]| -> Vec<_> {
            (0..rows.iter().map(|&row| sheet.width(row)).max().unwrap_or(0)).collect()
        };
        tables.into_iter().map(|rows| part(&sheet, rows.iter().copied(), &columns(&rows))).collect()
    } else if let Some(tables) = side_by_side(&sheet, options) {
        tables.iter().map(|columns| part(&sheet, 0..sheet.height(), columns)).collect()
    } else {
        found.push(sheet);
        return Ok(());
    };
    *room = room
        .checked_sub(parts.len() - 1)
        .ok_or_else(|| fault(&sheet.place, "it has more than the limit of 64 tables on a sheet"))?;
    drop(sheet);
    parts.into_iter().try_for_each(|part| split(part?, options, found, room))
}

/// Says that a part of a sheet is not used, and warns if it names anything that a problem has.
fn leave_out(part: &Sheet, log: &mut Log) {
    let cells =
        || (0..part.height().min(TOP)).flat_map(|row| part.filled(row).take(50).map(|cell| cell.1));
    let matters = |text: &&str| {
        Field::of(text, &[SOURCE, DESTINATION].concat()).is_some()
            || Hints::of(text).is_cost_or_limit()
    };
    let (telling, place) = (cells().find(matters), part.row_place(0));
    let label = quoted(telling.or(cells().next()).unwrap_or_default());
    let note = Fault::omission(
        place,
        format!("the cells around {label} are no table that Hedgeflow knows, and were left out"),
    );
    if telling.is_some() { log.warn(note) } else { log.notes.push(note) }
}

/// The tables of a sheet, each tidied. `named` is the role that the user gave the sheet, if any.
#[inline(never)]
pub(crate) fn tables(
    sheet: Sheet,
    named: Option<Role>,
    options: &Options,
    log: &mut Log,
) -> Result<Vec<Sheet>, Halt> {
    let (own, mut parts) = (named.or(by_title(&sheet)), Vec::new());
    match own {
        Some(Role::Settings) => return Ok(vec![sheet]),
        // An empty cell there means any place, and is no label to fill in.
        _ if named
            .map_or_else(|| is_of_limits(&sheet, true), |role| role == Role::SharedLimits)
            && let Some(header) = (0..sheet.height().min(10)).find(|&row| {
                sheet.filled(row).any(|cell| meaning(options, cell.1, LIMITS).is_some())
            }) =>
        {
            let columns = Vec::from_iter(
                0..(0..sheet.height()).map(|row| sheet.width(row)).max().unwrap_or(0),
            );
            let mut table =
                sheet.rebuilt(header..sheet.height(), &columns, |row, at| sheet.entry(row, at))?;
            table.is_headed = true;
            return Ok(vec![table]);
        }
        _ if sheet.is_headed => parts.push(sheet),
        _ => split(sheet, options, &mut parts, &mut (MAX_TABLES - 1))?,
    }
    let parts = parts.into_iter().map(|part| tidy(part, log)).collect::<Result<Vec<_>, _>>()?;
    if parts.len() == 1 {
        return Ok(parts);
    }
    // "Destinations" above a grid only labels its columns.
    let by_caption =
        |part: &Sheet| match part.captions.iter().find_map(|caption| Role::by_name(caption)) {
            Some(Role::Sources | Role::Destinations) if by_contents(part, options).is_some() => {
                None
            }
            named => named,
        };
    let mut roles: Vec<_> =
        parts.iter().map(|part| by_caption(part).or_else(|| by_contents(part, options))).collect();
    let is_known = |roles: &[Option<Role>]| {
        if own.is_some() { roles.contains(&own) } else { roles.iter().any(Option::is_some) }
    };
    let largest =
        (0..parts.len()).filter(|&at| roles[at].is_none()).max_by_key(|&at| parts[at].height());
    let main =
        largest.filter(|_| !is_known(&roles)).inspect(|&at| roles[at] = own.or(Some(Role::Lanes)));
    let (mut kept, count) = (Vec::new(), roles.iter().flatten().count());
    for (at, (mut part, role)) in parts.into_iter().zip(roles).enumerate() {
        let Some(role) = role else {
            leave_out(&part, log);
            continue;
        };
        if count > 1 {
            let is_named = by_caption(&part).is_some() || main == Some(at);
            let name = part
                .captions
                .first()
                .map_or_else(|| (at + 1).to_string(), |caption| quoted(caption));
            part.place = format!("{}, table {name}", part.place);
            (part.titles[0], part.is_alone) =
                (if is_named { role.title() } else { "" }.into(), false);
        }
        kept.push(part);
    }
    Ok(kept)
}
