//! Free MPS, with its fields in the columns of the fixed format wherever they fit.

use std::fmt::{self, Display};
use std::io::{self, Write};

use super::program::{Column, KEY, NETWORK_KEY, PRODUCT_KEY, Program, Row, goal};

/// The shortest text that reads back as the same number.
pub(super) struct Number(pub f64);

impl Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.0 == 0.0 || (1e-4..1e15).contains(&self.0.abs()) {
            true => Display::fmt(&(self.0 + 0.0), f),
            false => fmt::LowerExp::fmt(&self.0, f),
        }
    }
}

/// The widths of a line's code and of its two names.
const WIDTHS: [usize; 3] = [2, 8, 8];

pub(super) fn line(
    out: &mut dyn Write,
    code: &str,
    first: impl AsRef<[u8]>,
    second: impl AsRef<[u8]>,
    last: impl Display,
) -> io::Result<()> {
    let spaces = |out: &mut dyn Write, count: usize| out.write_all(&[b' '; 10][..count]);
    spaces(out, 1)?;
    let fields = [code.as_bytes(), first.as_ref(), second.as_ref()];
    for ((field, width), gap) in fields.into_iter().zip(WIDTHS).zip([1, 2, 2]) {
        out.write_all(field)?;
        spaces(out, width.saturating_sub(field.len()) + gap)?;
    }
    writeln!(out, "{last}")
}

/// The comments at the head of a file.
fn write_key(program: &Program, sampled: Option<usize>, out: &mut dyn Write) -> io::Result<()> {
    let Program { problems, products, tail, .. } = *program;
    write!(out, "{}{KEY}", goal(tail.map(|tail| tail.0)))?;
    if problems.iter().any(|own| own.lanes().has_transfers() || own.lanes().has_modes()) {
        out.write_all(NETWORK_KEY.as_bytes())?;
    }
    if let Some(count) = sampled {
        writeln!(
            out,
            "* Demand was sampled: {count} scenarios. The optimum is an estimate, and is biased low."
        )?;
    }
    // Escaped and cut short, a name can neither end its comment nor overflow a reader's line.
    let key = |out: &mut dyn Write, kind: &str, at: usize, name: &str| {
        writeln!(out, "* {kind} {}: {}", at + 1, name.escape_default().take(55).collect::<String>())
    };
    if let Some(products) = products {
        out.write_all(PRODUCT_KEY.as_bytes())?;
        (products.limits().iter().enumerate())
            .try_for_each(|(k, limit)| key(out, "limit", k, &limit.to_string().replace('"', "")))?;
    }
    for (at, problem) in problems.iter().enumerate() {
        products.map_or(Ok(()), |all| key(out, "product", at, &all.products()[at].name))?;
        if let Some(pack) = problem.pack().filter(|&pack| pack != 1.0) {
            writeln!(out, "* Each X counts packs of {}.", Number(pack))?;
        }
        (problem.sources().iter().enumerate())
            .try_for_each(|(i, own)| key(out, "source", i, &own.name))?;
        (problem.destinations().iter().enumerate())
            .try_for_each(|(j, own)| key(out, "destination", j, &own.name))?;
    }
    Ok(())
}

/// `sampled` is the number of scenarios that were drawn, if any were.
pub(super) fn write(
    program: &Program,
    sampled: Option<usize>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let rows = |visit: &mut dyn FnMut(Row) -> io::Result<()>| {
        program.first_rows(visit).and_then(|()| program.second_rows(visit))
    };
    write_key(program, sampled, out)?;
    writeln!(out, "NAME          HEDGEFLOW\nROWS\n N  COST")?;
    rows(&mut |row| {
        let parts = [b" ", row.relation.as_bytes(), b"  ", row.name.as_ref(), b"\n"];
        parts.iter().try_for_each(|part| out.write_all(part))
    })?;
    writeln!(out, "COLUMNS")?;
    // The last column is no integer, so every marker is closed.
    let mut is_integer = false;
    let mut write_column = |column: Column| {
        if std::mem::replace(&mut is_integer, column.is_integer) != column.is_integer {
            let word = if is_integer { "'INTORG'" } else { "'INTEND'" };
            line(out, "", "MARKER", "'MARKER'", format_args!("{word:>23}"))?;
        }
        line(out, "", column.name, "COST", Number(column.cost))?;
        (column.entries.iter())
            .try_for_each(|(row, value)| line(out, "", column.name, row, Number(*value)))
    };
    program.first_columns(&mut write_column)?;
    program.second_columns(&mut write_column)?;
    writeln!(out, "RHS")?;
    rows(&mut |row| line(out, "", "RHS", row.name, Number(row.limit)))?;
    writeln!(out, "BOUNDS")?;
    program.first_columns(&mut |column| write_bounds(&column, out))?;
    writeln!(out, "ENDATA")
}

fn write_bounds(column: &Column, out: &mut dyn Write) -> io::Result<()> {
    if column.least.is_infinite() {
        line(out, "FR", "BOUND", column.name, "")?;
    } else if column.least != 0.0 {
        line(out, "LO", "BOUND", column.name, Number(column.least))?;
    }
    if column.most.is_finite() {
        line(out, "UP", "BOUND", column.name, Number(column.most))?;
    } else if column.is_integer {
        // Some readers take an integer with no bound to be 0 or 1.
        line(out, "PL", "BOUND", column.name, "")?;
    }
    Ok(())
}
