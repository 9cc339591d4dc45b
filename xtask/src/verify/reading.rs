//! One case of `reading/`: a command to run in a folder, and the outcomes that are right.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail};
use serde_json::Value;

use super::agree;

/// The words of a command line, in which double quotes hold a word together.
fn arguments(line: &str) -> impl Iterator<Item = &str> {
    let words = |(at, part): (usize, _)| {
        if at % 2 == 1 { vec![part] } else { str::split_whitespace(part).collect() }
    };
    line.split('"').enumerate().flat_map(words)
}

pub fn check(folder: &Path, expected: &Value) -> Result<String> {
    let line = expected["command"].as_str().context("it has no command")?;
    let output = Command::new(crate::command()?)
        .current_dir(folder)
        .args(arguments(line))
        .arg("--json")
        .output()?;
    let cost = serde_json::from_slice::<Value>(&output.stdout)
        .ok()
        .and_then(|result| result["expected_cost"].as_f64());
    judge(expected, output.status.code(), cost, &String::from_utf8_lossy(&output.stderr))
}

/// The right `cost` passes. So does exit 2 with a word of `asks`, or a warning or error with a word
/// of `warns`.
fn judge(expected: &Value, exit: Option<i32>, cost: Option<f64>, stderr: &str) -> Result<String> {
    let says = |kind: &str, key: &str| {
        let words = || expected[key].as_array().into_iter().flatten().filter_map(Value::as_str);
        stderr.lines().any(|line| line.starts_with(kind) && words().any(|word| line.contains(word)))
    };
    let is_right = cost
        .zip(expected["cost"].as_f64())
        .is_some_and(|(cost, right)| agree("the cost", cost, right, 1e-6, 0.0).is_ok());
    Ok(match exit {
        Some(0) if is_right => "the right cost".into(),
        Some(0) if says("warning", "warns") => "a warning".into(),
        Some(2) if says("error", "asks") || says("error", "warns") => "a question".into(),

        _ => bail!("exit {exit:?} and the cost {cost:?}, against {expected}\n{stderr}"),
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn another_cost_or_another_question_fails() {
        let expected = json!({"cost": 10.0, "asks": ["SKU"]});
        assert!(judge(&expected, Some(0), Some(10.0), "").is_ok());
        assert!(judge(&expected, Some(2), None, "error: which SKU?").is_ok());
        assert!(judge(&expected, Some(0), Some(10.1), "warning: SKU").is_err());
        assert!(judge(&expected, Some(2), None, "error: no lanes\nnote: SKU").is_err());
        assert!(judge(&json!({"cost": 10.0, "needs": "products"}), Some(2), None, "").is_err());
        assert!(arguments("solve a --sheet \"Dear fuel\"").eq([
            "solve",
            "a",
            "--sheet",
            "Dear fuel"
        ]));
    }
}
