//! Checks that imports run one way inside each crate.
//!
//! A file imports each module that one of its paths leads to, through any re-exports. Among the
//! files and folders that share a parent, those imports must form no circle. A parent and its own
//! children may use each other.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Result, bail, ensure};

/// A path from the crate's root.
type Route = Vec<String>;

pub fn check() -> Result<String> {
    let mut crates = vec![crate::root().join("xtask")];
    for entry in fs::read_dir(crate::root().join("crates"))? {
        crates.push(entry?.path());
    }
    let mut count = 0;
    for folder in &crates {
        let mut files = BTreeMap::new();
        read_files(&folder.join("src"), &[], &mut files)?;
        ensure!(files.len() > 1, "{} has no modules", folder.display());
        if let Some(circle) = find_circle(&files) {
            bail!("in {}, these import each other in a circle: {circle}", folder.display());
        }
        count += files.len();
    }
    Ok(format!("{count} files in {} crates", crates.len()))
}

fn read_files(folder: &Path, module: &[String], files: &mut BTreeMap<Route, String>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let is_own = ["lib", "main", "mod"].contains(&&*name);
        let child = module.iter().cloned().chain((!is_own).then_some(name)).collect::<Route>();
        if path.is_dir() {
            read_files(&path, &child, files)?;
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.insert(child, fs::read_to_string(&path)?);
        }
    }
    Ok(())
}

/// Words and single marks, without comments or literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut found = Vec::new();
    while let Some(first) = text.chars().next() {
        let through = |start: usize, end: &str| {
            text[start..].find(end).map_or(text.len(), |at| start + at + end.len())
        };
        let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        let (length, is_code) = match text.as_bytes() {
            [b'/', b'/', ..] => (through(2, "\n"), false),
            [b'r', b'#', b'"', ..] => (through(3, "\"#"), false),
            [b'\'', b'\\', ..] => (through(3, "'"), false),
            [b'\'', _, b'\'', ..] => (3, false),
            [b'"', rest @ ..] => {
                let mut is_escaped = false;
                let closes = |&byte: &u8| {
                    let closes = byte == b'"' && !is_escaped;
                    is_escaped = byte == b'\\' && !is_escaped;
                    closes
                };
                (rest.iter().position(closes).map_or(text.len(), |at| at + 2), false)
            }
            [b':', b':', ..] => (2, true),
            _ => (word.max(first.len_utf8()), !first.is_whitespace()),
        };
        found.extend(is_code.then_some(&text[..length]));
        text = &text[length..];
    }
    found
}

/// Adds each route of the path or `use` tree at the head of `tokens`, and returns the rest.
fn expand<'a>(tokens: &'a [&str], mut route: Route, found: &mut Vec<Route>) -> &'a [&'a str] {
    match tokens {
        ["{", rest @ ..] => {
            let mut rest = rest;
            loop {
                rest = match rest {
                    [] => return rest,
                    ["}", rest @ ..] => return rest,
                    [",", rest @ ..] | ["as", _, rest @ ..] => rest,
                    _ => expand(rest, route.clone(), found),
                }
            }
        }
        [word, rest @ ..] => {
            match *word {
                "crate" => route.clear(),
                "super" => _ = route.pop(),
                "self" => {}
                _ => route.push(word.to_string()),
            }
            if let ["::", rest @ ..] = rest {
                return expand(rest, route, found);
            }
            found.push(route);
            rest
        }
        [] => tokens,
    }
}

/// The routes that a module's file names.
fn routes(module: &Route, text: &str) -> Vec<Route> {
    let (tokens, mut found, mut scope) = (tokens(text), Vec::new(), module.clone());
    let mut rest = &tokens[..];
    loop {
        rest = match rest {
            [] => return found,
            // The one module that is written inside a file holds its tests, and comes last.
            ["mod", name, "{", rest @ ..] => {
                scope.push(name.to_string());
                rest
            }
            ["use", rest @ ..] => expand(rest, scope.clone(), &mut found),
            ["crate" | "super", "::", ..] => expand(rest, scope.clone(), &mut found),
            [_, rest @ ..] => rest,
        }
    }
}

/// The module in which the item at the end of a route is written.
fn home<'a>(mut route: &'a [String], all: &'a BTreeMap<&Route, Vec<Route>>) -> &'a [String] {
    let mut seen = BTreeSet::new();
    loop {
        let mut modules = (0..=route.len()).rev().map(|depth| &route[..depth]);
        let module = modules.find(|module| all.contains_key(&module.to_vec())).unwrap_or(&[]);
        let is_export = |other: &&Route| other.last() == route.get(module.len());
        match all[&module.to_vec()].iter().filter(is_export).find(|&other| seen.insert(other)) {
            Some(export) => route = export,
            None => return module,
        }
    }
}

fn find_circle(files: &BTreeMap<Route, String>) -> Option<String> {
    let all: BTreeMap<_, _> =
        files.iter().map(|(module, text)| (module, routes(module, text))).collect();
    let mut imports = BTreeSet::new();
    for (from, routes) in &all {
        for to in routes.iter().map(|route| home(route, &all)) {
            let fork = from.iter().zip(to).position(|(from, to)| from != to);
            imports.extend(fork.map(|fork| (from[..=fork].join("/"), to[..=fork].join("/"))));
        }
    }
    // What is left, once no import leads to a dead end or comes from one, is the circles.
    loop {
        let (froms, tos): (BTreeSet<_>, BTreeSet<_>) = imports.iter().cloned().unzip();
        let before = imports.len();
        imports.retain(|(from, to)| tos.contains(from) && froms.contains(to));
        if imports.len() == before {
            let steps: Vec<_> = imports.iter().map(|(from, to)| format!("{from} → {to}")).collect();
            return (before > 0).then(|| steps.join(", "));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn circle(files: &[(&str, &str)]) -> Option<String> {
        let route = |name: &str| name.split_terminator('/').map(String::from).collect();
        find_circle(&files.iter().map(|(name, text)| (route(name), text.to_string())).collect())
    }

    #[test]
    fn a_circle_is_found_through_a_re_export() {
        let root = ("", "pub use a::{A, Other};");
        let files = [root, ("a", "use crate::b::B;"), ("b", "fn f() -> crate::A {}")];
        assert_eq!(circle(&files).unwrap(), "a → b, b → a");
    }

    #[test]
    fn a_circle_between_folders_needs_none_between_files() {
        let files = [
            ("", ""),
            ("a", ""),
            ("a/x", "use crate::{b::{self, B}};"),
            ("a/y", ""),
            ("b", "use super::a::y::Y;"),
        ];
        assert_eq!(circle(&files).unwrap(), "a → b, b → a");
    }

    #[test]
    fn parents_comments_and_text_make_no_circle() {
        let files = [
            ("", "use a::A;"),
            ("a", "use crate::{Root, b::B};"),
            (
                "b",
                "// crate::a\nconst C: (char, &str) = ('\"', \"\\\"crate::a\"); mod tests { use super::a; }",
            ),
        ];
        assert_eq!(circle(&files), None);
    }
}
