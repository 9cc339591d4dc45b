//! Every command in the manual and in `--help` runs, and prints what the manual shows.
#![cfg(unix)]

use std::fs;
use std::path::PathBuf;

use crate::support::{Scratch, has, root};

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain(
        ["README.md", "CHANGELOG.md", "crates/hedgeflow/README.md"].map(|page| root().join(page)),
    )
    .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
    .collect()
}

/// An `sh` block runs. A `text` block just after one holds lines of its output. Installs, benchmarks
/// and the tests themselves are in `console` blocks, which do not run.
#[test]
fn the_commands_of_each_page_run() {
    let mut count = 0;
    for page in pages() {
        let (scratch, text, mut output) =
            (Scratch::new(), fs::read_to_string(&page).unwrap(), None);
        for block in text.split("```").skip(1).step_by(2) {
            match (block.split_once('\n').unwrap(), output.take()) {
                (("sh", script), _) if script.contains("cbc") && !has("cbc", &["-quit"]) => {}
                (("sh", script), _) => {
                    let run = scratch
                        .shell(&script.replace("cargo run --release --", "hedgeflow"))
                        .exits(0);
                    (output, count) = (Some(run.stdout + &run.stderr), count + 1);
                }
                (("text", lines), Some(output)) => assert_eq!(
                    lines.lines().find(|line| !output.contains(line)),
                    None,
                    "{page:?} should show:\n{output}"
                ),
                (("ron", problem), _) => {
                    _ = scratch.write("shown.ron", problem).run("solve shown.ron").exits(0)
                }
                _ => {}
            }
        }
    }
    assert!(count >= 10);
}

#[test]
fn the_examples_in_the_help_run() {
    let (scratch, mut count) = (Scratch::new(), 0);
    for command in [
        "--help",
        "solve --help",
        "evaluate --help",
        "check --help",
        "export --help",
        "example --help",
        "completions --help",
    ] {
        for line in scratch
            .run(command)
            .exits(0)
            .stdout
            .lines()
            .filter(|line| line.starts_with("  hedgeflow "))
        {
            scratch.shell(line).exits(0);
            count += 1;
        }
    }
    assert!(count >= 12);
}

#[test]
fn each_link_leads_somewhere() {
    for page in pages() {
        for target in fs::read_to_string(&page)
            .unwrap()
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(page.parent().unwrap().join(target).exists(), "{page:?} links to {target}");
        }
    }
}
