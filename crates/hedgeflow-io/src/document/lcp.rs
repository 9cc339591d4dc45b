//! A file that holds one LCP.

use std::path::Path;

use hedgeflow_lcp::{Lcp, Matrix};

use super::parse;
use super::values::{Numbers, record};
use crate::cells::{Input, Kind};
use crate::error::Error;
use crate::faults::{Halt, Log, fault};

record!(File { matrix: Option<Vec<Numbers>>, q: Option<Numbers> });

/// Reads `{matrix, q}` from JSON or RON. The two are sure to make an [`Lcp`].
pub fn read_lcp(path: impl AsRef<Path>) -> Result<(Matrix, Vec<f64>), Error> {
    let mut log = Log::default();
    let result = open(path.as_ref(), &mut log);
    Ok(log.finish(result)?)
}

fn open(path: &Path, log: &mut Log) -> Result<(Matrix, Vec<f64>), Halt> {
    let input = Input::open(path)?;
    match input.kind {
        Kind::Ron => read::<true>(input, log),
        Kind::Json => read::<false>(input, log),
        _ => Err(fault(
            input.name,
            "an LCP is read from .json or .ron, with the fields matrix and q",
        )),
    }
}

fn read<const RON: bool>(input: Input, log: &mut Log) -> Result<(Matrix, Vec<f64>), Halt> {
    let name = input.name.clone();
    let file: File<RON> = parse::<_, RON>(super::Document::File(input), None, log)?;
    file.strays.report(&name, log);
    let (Some(rows), Some(q)) = (file.matrix, file.q) else {
        return Err(fault(name, "an LCP needs both matrix and q"));
    };
    let rows: Vec<_> = rows
        .into_iter()
        .enumerate()
        .map(|(i, row)| row.complete(format_args!("{name}, matrix[{i}]"), log))
        .collect();
    let q = q.complete(format_args!("{name}, q"), log);
    if rows.iter().flatten().chain(&q).any(|value| value.is_nan()) {
        return Err(Halt::Logged);
    }
    let matrix = Matrix::from_rows(&rows).map_err(|error| fault(&name, error))?;
    Lcp::new(&matrix, &q).map_err(|error| fault(&name, error))?;
    Ok((matrix, q))
}
