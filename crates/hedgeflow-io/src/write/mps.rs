//! Free MPS, with its fields in the columns of the fixed format wherever they fit.

use std::io::{self, Write};

use hedgeflow_model::{Problem, Products, RiskAversion};

use super::program::{KEY, NETWORK_KEY, PRODUCT_KEY, Whole, goal};

/// The shortest text that reads back as the same number.
pub(super) fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}

pub(super) fn line(
    out: &mut dyn Write,
    code: &str,
    first: &str,
    second: &str,
    last: &str,
) -> io::Result<()> {
    writeln!(out, " {code:<2} {first:<8}  {second:<8}  {last}")
}

/// The comments at the head of a file.
pub(super) fn write_key(
    problems: &[&Problem],
    products: Option<&Products>,
    aversion: Option<RiskAversion>,
    sampled: Option<usize>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, "{}{KEY}", goal(aversion))?;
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
            writeln!(out, "* Each X counts packs of {}.", number(pack))?;
        }
        (problem.sources().iter().enumerate())
            .try_for_each(|(i, own)| key(out, "source", i, &own.name))?;
        (problem.destinations().iter().enumerate())
            .try_for_each(|(j, own)| key(out, "destination", j, &own.name))?;
    }
    Ok(())
}

pub(super) fn write(program: &Whole, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "NAME          HEDGEFLOW\nROWS\n N  COST")?;
    program.rows.iter().try_for_each(|row| writeln!(out, " {}  {}", row.relation, row.name))?;
    writeln!(out, "COLUMNS")?;
    for group in program.columns.chunk_by(|a, b| a.is_integer == b.is_integer) {
        let marker = |out: &mut dyn Write, word: &str| {
            if group[0].is_integer {
                line(out, "", "MARKER", "'MARKER'", &format!("{word:>23}"))
            } else {
                Ok(())
            }
        };
        marker(out, "'INTORG'")?;
        for column in group {
            line(out, "", &column.name, "COST", &number(column.cost))?;
            column.entries.iter().try_for_each(|&(row, value)| {
                line(out, "", &column.name, &program.rows[row].name, &number(value))
            })?;
        }
        marker(out, "'INTEND'")?;
    }
    writeln!(out, "RHS")?;
    program.rows.iter().try_for_each(|row| line(out, "", "RHS", &row.name, &number(row.limit)))?;
    writeln!(out, "BOUNDS")?;
    for column in &program.columns {
        if column.least.is_infinite() {
            line(out, "FR", "BOUND", &column.name, "")?;
        } else if column.least != 0.0 {
            line(out, "LO", "BOUND", &column.name, &number(column.least))?;
        }
        if column.most.is_finite() {
            line(out, "UP", "BOUND", &column.name, &number(column.most))?;
        } else if column.is_integer {
            // Some readers take an integer with no bound to be 0 or 1.
            line(out, "PL", "BOUND", &column.name, "")?;
        }
    }
    writeln!(out, "ENDATA")
}
