//! Tells Hedgeflow's own files from the user's, so that a caller can replace the first and keep the second.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use zip::ZipArchive;

use super::document;
use crate::format::extension;
use crate::job::Job;
use crate::reader::{Origin, Reader};

/// A file shows what it is within this many bytes.
const HEAD: u64 = 1 << 16;
/// The part of a workbook that says when it was made, and when it was last saved.
const PROPERTIES: &str = "docProps/core.xml";

/// The sheets that every workbook of a kind has, and those that it may have.
type Sheets = [&'static [&'static str]; 2];
const RESULT_SHEETS: Sheets = [
    &["shipments", "destinations", "sources", "summary"],
    &["products", "shared_limits", "frontier", "assumptions"],
];
const PROBLEM_SHEETS: Sheets = [
    &["sources", "destinations", "lanes", "settings"],
    &[
        "products",
        "shared_limits",
        "history",
        "compensation",
        "surplus_compensation",
        "correlation",
    ],
];

/// Whether the file is a result as Hedgeflow writes one. A workbook that has been saved again since is the user's.
pub fn is_own_result(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    match &*extension(path) {
        "csv" => {
            let text = head_of(path);
            let header = text.trim_start_matches('\u{FEFF}').trim_start_matches("product,");
            ["from,to,quantity\n", "from,to,mode,quantity\n"]
                .iter()
                .any(|own| header.starts_with(own))
        }
        "json" => {
            head_of(path).lines().nth(2).is_some_and(|line| line.starts_with("  \"method\": "))
        }
        "xlsx" => is_own_workbook(path, RESULT_SHEETS).unwrap_or(false),
        _ => false,
    }
}

/// Whether the file is a problem as a [`Writer`](crate::Writer) writes one. A workbook that has been saved again since
/// is the user's, and so is RON or JSON with a comment, a field or a layout that the writer would not give it.
pub fn is_own_export(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    match &*extension(path) {
        "ron" | "json" => is_own_document(path).unwrap_or(false),
        "xlsx" => is_own_workbook(path, PROBLEM_SHEETS).unwrap_or(false),
        "mps" | "cor" => head_of(path).starts_with("* Minimise COST, which is "),
        "tim" | "sto" => head_of(path).lines().take(3).any(|line| line.ends_with("  HEDGEFLOW")),
        "smps" => {
            head_of(path).lines().map(|name| extension(name.as_ref())).eq(["cor", "tim", "sto"])
        }
        _ => false,
    }
}

/// Whether two files hold the same. Workbooks may differ in when they were made.
pub fn has_same_contents(one: impl AsRef<Path>, other: impl AsRef<Path>) -> bool {
    let checksums = |path: &Path| {
        let mut archive = ZipArchive::new(File::open(path).ok()?).ok()?;
        let properties = archive.index_for_name(PROPERTIES);
        let parts = (0..archive.len()).filter(|&at| Some(at) != properties);
        parts.map(|at| Some(archive.by_index_raw(at).ok()?.crc32())).collect::<Option<Vec<_>>>()
    };
    let paths = [one.as_ref(), other.as_ref()];
    match extension(paths[0]) == "xlsx" {
        true => matches!(paths.map(checksums), [Some(one), Some(other)] if one == other),
        false => matches!(paths.map(fs::read), [Ok(one), Ok(other)] if one == other),
    }
}

/// It is empty if the file cannot be read.
fn head_of(path: &Path) -> String {
    File::open(path).ok().and_then(head).unwrap_or_default()
}

fn head(file: impl Read) -> Option<String> {
    let mut bytes = Vec::new();
    file.take(HEAD).read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).into())
}

/// Writing it again must give it back, but for its digits: probabilities are scaled anew at each reading.
fn is_own_document(path: &Path) -> Option<bool> {
    let (job, mut again) = (Reader::default().job(Origin::Path(path)).ok()?.value, Vec::new());
    let file = match &job {
        Job::One(problem) => document::File::of(problem),
        Job::Many(products) => document::File::of_products(products),
    };
    let write = if extension(path) == "ron" { document::write_ron } else { document::write_json };
    write(&file, &mut again).ok()?;
    let form = |bytes: Vec<u8>| bytes.into_iter().filter(|byte| !byte.is_ascii_digit());
    Some(form(fs::read(path).ok()?).eq(form(again)))
}

fn is_own_workbook(path: &Path, [needed, optional]: Sheets) -> Option<bool> {
    let mut archive = ZipArchive::new(File::open(path).ok()?).ok()?;
    let mut part = |name: &str| head(archive.by_name(name).ok()?);
    let (properties, book) = (part(PROPERTIES)?, part("xl/workbook.xml")?);
    let time = |tag: &str| Some(properties.split_once(tag)?.1.split_once('<')?.0);
    let is_untouched = properties.contains("<dc:creator></dc:creator><cp:lastModifiedBy></")
        && time("<dcterms:created ")? == time("<dcterms:modified ")?;
    let names = book.split("<sheet name=\"").skip(1).filter_map(|rest| rest.split('"').next());
    let names: Vec<_> = names.filter(|name| !optional.contains(name)).collect();
    Some(
        is_untouched && names.len() == needed.len() && needed.iter().all(|own| names.contains(own)),
    )
}
