//! The problems that `hedgeflow example` prints. They are copies of `fixtures/`, which a package cannot reach.

use std::path::Path;

use anyhow::Result;
use hedgeflow_io::{Origin, Reader, Writer, extension, write_file};

use crate::console::{print, say};
use crate::{Exit, outputs};

pub const EXAMPLES: [(&str, &str); 5] = [
    ("bakery", include_str!("../problems/bakery.ron")),
    ("canneries", include_str!("../problems/canneries.ron")),
    ("grocer", include_str!("../problems/grocer.ron")),
    ("pharmacies", include_str!("../problems/pharmacies.ron")),
    ("pop-up-shop", include_str!("../problems/pop-up-shop.ron")),
];

pub fn run(name: &str, output: Option<&Path>) -> Result<Exit> {
    let (_, text) = EXAMPLES
        .iter()
        .find(|example| example.0 == name)
        .expect("the parser allows only these names");
    let Some(path) = output else { return print(text).map(|()| Exit::Solved) };
    outputs::check(&Writer::outputs(path), &[])?;
    if extension(path) == "ron" {
        write_file(path, text)?;
    } else {
        outputs::write_job(
            &Writer::default(),
            &Reader::default().job(Origin::Ron(text))?.value,
            path,
        )?;
    }
    say("wrote", path.display());
    Ok(Exit::Solved)
}
