//! Holds us to each release, as `xtask/release/record.py` recorded it in `fixtures/releases`.

use std::fs;

use serde_json::Value;

use crate::support::{BINARY, Run, Scratch, fixture, has, root};

const RELEASES: [&str; 2] = ["bd42ebf", "ef069d2"];

#[allow(unused, unreachable_patterns, clippy::all, reason = "it is generated, and never run")]
mod program {
    include!("../fixtures/releases/bd42ebf/api.rs");
}

/// Fields in words, or that say how the work went. They must be there, but may change.
const FREE_TO_CHANGE: [&str; 4] = ["reason", "solver", "iterations", "solve_seconds"];

/// A run whose recorded prices were those of one unit less, and the run whose prices it must have instead.
const MISPRICED: (&str, &str) =
    ("solve cafes.ron --json --method extensive", "solve cafes.ron --json --method exact");

#[derive(Clone, Copy, PartialEq)]
enum Numbers {
    Same,
    /// They come from a sample, which a better method may draw otherwise.
    Any,
}

/// Where `now` lacks something that `then` has. It may have more fields, and fill in a null.
fn loss(then: &Value, now: &Value, numbers: Numbers) -> Option<String> {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => then.iter().find_map(|(key, then)| {
            let Some(now) = now.get(key) else { return Some(format!(".{key} is gone")) };
            let is_free = FREE_TO_CHANGE.contains(&&**key)
                && std::mem::discriminant(then) == std::mem::discriminant(now);
            loss(then, now, numbers).filter(|_| !is_free).map(|loss| format!(".{key}{loss}"))
        }),
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).find_map(|(then, now)| loss(then, now, numbers))
        }
        (Value::Null, _) => None,
        (Value::Number(_), Value::Number(_)) if numbers == Numbers::Any => None,
        (Value::Number(then), Value::Number(now)) => {
            let [then, now] = [then, now].map(|number| number.as_f64().unwrap());
            ((now - then).abs() > 1e-9 * then.abs().max(1.0))
                .then(|| format!(" was {then}, and is {now}"))
        }
        _ => (then != now).then(|| format!(" was {then}, and is {now}")),
    }
}

/// Runs the command among a release's files, as the recording did.
fn run(scratch: &Scratch, release: &str, arguments: &str) -> Run {
    let mut command = scratch.command(BINARY);
    command.current_dir(scratch.path(&format!("fixtures/releases/{release}/files")));
    command.args(arguments.split(' ')).env("PATH", "").output().unwrap().into()
}

#[test]
fn every_recorded_release_is_checked() {
    let folders = fs::read_dir(root().join("fixtures/releases")).unwrap();
    for name in folders.map(|folder| folder.unwrap().file_name()) {
        assert!(RELEASES.contains(&name.to_str().unwrap()), "add {name:?} to `RELEASES`");
    }
}

/// The arguments are read in order, so `--help` is reached only past those that are taken.
#[test]
fn every_flag_is_still_taken() {
    let scratch = Scratch::new();
    for release in RELEASES {
        let flags = fixture(&format!("releases/{release}/flags.txt"));
        assert!(flags.lines().count() > 100);
        flags.lines().for_each(|flag| _ = scratch.run(&format!("{flag} --help")).exits(0));
    }
    for unknown in ["solve --no-such-flag", "solve --method unknown", "example unknown"] {
        scratch.run(&format!("{unknown} --help")).exits(2);
    }
}

#[test]
fn exit_codes_and_json_fields_are_kept() {
    let scratch = Scratch::new();
    for release in RELEASES {
        let mut codes = Vec::new();
        for line in fixture(&format!("releases/{release}/runs.jsonl")).lines() {
            let mut then: Value = serde_json::from_str(line).unwrap();
            if then["arguments"] == MISPRICED.0 {
                let right = run(&scratch, release, MISPRICED.1).json();
                for side in ["sources", "destinations"] {
                    let places = then["result"][side].as_array_mut().unwrap().iter_mut();
                    places
                        .zip(0..)
                        .for_each(|(own, at)| own["price"] = right[side][at]["price"].clone());
                }
            }
            let (arguments, result) = (then["arguments"].as_str().unwrap(), &then["result"]);
            let now = run(&scratch, release, arguments);
            assert_eq!(then["exit"], now.code, "{arguments}: {}", now.stderr);
            codes.push(now.code);
            if !result.is_null() {
                let is_sampled = result["samples"].as_u64() > Some(0);
                let numbers = if is_sampled { Numbers::Any } else { Numbers::Same };
                assert_eq!(loss(result, &now.json(), numbers), None, "{arguments}");
                // The reason for a stop is a word that scripts test for.
                if result["status"] == "stopped" && result["method"].is_string() {
                    assert_eq!(result["reason"], now.json()["reason"], "{arguments}");
                }
            }
        }
        assert!((0..=4).all(|code| codes.contains(&code)));
    }
}

/// The release wrote each problem in four formats. Its plans are read by the recorded runs.
#[test]
fn problem_files_open_whole() {
    let scratch = Scratch::new();
    for release in RELEASES {
        let files = root().join(format!("fixtures/releases/{release}/files"));
        let paths = fs::read_dir(files).unwrap().map(|entry| entry.unwrap().path());
        let problems: Vec<_> = paths.filter(|path| path.is_dir()).collect();
        assert!(!problems.is_empty());
        for problem in problems {
            let json = fs::read_to_string(problem.with_extension("json")).unwrap();
            let then: Value = serde_json::from_str(&json).unwrap();
            for format in [".ron", ".json", ".xlsx", ""] {
                let file = format!("{}{format}", problem.file_name().unwrap().display());
                run(&scratch, release, &format!("export {file} --output again.json")).exits(0);
                let again = scratch.read(&format!("fixtures/releases/{release}/files/again.json"));
                let now = serde_json::from_str(&again).unwrap();
                assert_eq!(loss(&then, &now, Numbers::Same), None, "{file}");
            }
        }
    }
}

/// All in one folder, as for a reader who works through the manual. The Python package runs the Python.
#[cfg(unix)]
#[test]
fn the_commands_in_the_manual_still_run() {
    let (scratch, has_cbc, mut count) = (Scratch::new(), has("cbc", &["-quit"]), 0);
    for line in fixture("releases/ef069d2/manual.jsonl").lines() {
        let block: Value = serde_json::from_str(line).unwrap();
        let code = block["code"].as_str().unwrap();
        if block["language"] == "sh" && (has_cbc || !code.contains("cbc")) {
            scratch.shell(&code.replace("cargo run --release --", "hedgeflow")).exits(0);
            count += 1;
        }
    }
    assert!(count >= 40);
}
