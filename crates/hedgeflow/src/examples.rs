//! The problems that `hedgeflow example` prints. They are copies of `fixtures/`, which a package cannot reach.

use std::path::Path;

use anyhow::Result;
use hedgeflow_io::{Origin, Reader, Writer, extension, has_same_contents, write_file};

use crate::console::{cancel_flag, print, say};
use crate::outputs::{Earlier, Guard, write_job};
use crate::{Exit, usage};

pub const EXAMPLES: [(&str, &str); 5] = [
    ("bakery", include_str!("../problems/bakery.ron")),
    ("canneries", include_str!("../problems/canneries.ron")),
    ("grocer", include_str!("../problems/grocer.ron")),
    ("pharmacies", include_str!("../problems/pharmacies.ron")),
    ("pop-up-shop", include_str!("../problems/pop-up-shop.ron")),
];

pub fn run(name: &str, output: Option<&Path>, guard: &Guard) -> Result<Exit> {
    let (_, text) = EXAMPLES
        .iter()
        .find(|example| example.0 == name)
        .expect("the parser allows only these names");
    let Some(path) = output else { return print(text).map(|()| Exit::Solved) };
    let earlier = Earlier("an example as Hedgeflow wrote it", &|file| is_example(path, file));
    let writer = guard.check_problem(path, &earlier).map_err(usage)?;
    write(text, &writer.cancel_flag(cancel_flag()?), path)?;
    say("wrote", path.display());
    Ok(Exit::Solved)
}

fn write(text: &str, writer: &Writer, path: &Path) -> Result<()> {
    if extension(path) == "ron" {
        write_file(path, text)?;
    } else {
        write_job(writer, &Reader::default().job(Origin::Ron(text))?.value, path)?;
    }
    Ok(())
}

/// Whether `file` is just what writing one of the examples to `path` puts there, so that it holds no one's work.
fn is_example(path: &Path, file: &Path) -> bool {
    let (Ok(folder), Some(output), Some(own)) =
        (tempfile::tempdir(), path.file_name(), file.file_name())
    else {
        return false;
    };
    EXAMPLES.iter().any(|(_, text)| {
        write(text, &Writer::default(), &folder.path().join(output)).is_ok()
            && has_same_contents(folder.path().join(own), file)
    })
}
