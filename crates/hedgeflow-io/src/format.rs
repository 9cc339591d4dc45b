//! What every format shares: its version, how a file's name tells it, and how it holds a matrix.

use std::path::Path;

use foldhash::HashSet;
use hedgeflow_model::{Matrix, Problem};

use crate::faults::{Fault, Halt};

/// The version of the problem and result formats.
pub(crate) const VERSION: u64 = 1;

/// The extension by which a format is chosen: in lower case, and empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn check_version(name: &str, version: f64) -> Result<(), Halt> {
    match version {
        _ if version == VERSION as f64 => Ok(()),
        _ if version > VERSION as f64 => Err(Fault::new(
            name,
            format!(
                "it is version {version} of the format, and this Hedgeflow reads version {VERSION}"
            ),
        )
        .advise("upgrade Hedgeflow")
        .into()),
        _ => Err(Fault::new(name, format!("there is no version {version} of the format"))
            .advise(format!("write {VERSION}"))
            .into()),
    }
}

pub(crate) type Entries = Vec<(usize, usize, f64)>;

/// The identity with these entries in place of its own. In a symmetric matrix, one of a pair will do.
pub(crate) fn over_identity(
    size: usize,
    mut entries: Entries,
    is_symmetric: bool,
) -> Result<Matrix, hedgeflow_lcp::Error> {
    let given: HashSet<_> = entries
        .iter()
        .filter(|entry| is_symmetric || entry.0 == entry.1)
        .map(|entry| (entry.0, entry.1))
        .collect();
    let mirrored: Entries = entries
        .iter()
        .map(|&(i, j, value)| (j, i, value))
        .filter(|entry| is_symmetric && !given.contains(&(entry.0, entry.1)))
        .collect();
    entries.extend(mirrored);
    entries.extend((0..size).filter(|&i| !given.contains(&(i, i))).map(|i| (i, i, 1.0)));
    Matrix::sparse(size, entries)
}

/// The entries in which a matrix with no zero on its diagonal differs from the identity.
pub(crate) fn beyond_identity(matrix: &Matrix) -> Entries {
    let mut entries = Vec::new();
    matrix.for_each_entry(|i, j, value| {
        entries.extend((i != j || value != 1.0).then_some((i, j, value)))
    });
    entries
}

/// The pack, unless `whole_units` says all of it.
pub(crate) fn stated_pack(problem: &Problem) -> Option<f64> {
    problem.pack().filter(|&pack| pack != 1.0 || !problem.whole_units())
}
