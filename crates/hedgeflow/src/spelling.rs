//! Settings in the messages that the command and the Python package share.

/// Spells a setting, with any value, in a message.
pub type Spelling = fn(&str, Option<&str>) -> String;

pub fn flag(name: &str, value: Option<&str>) -> String {
    format!("--{name}{}", value.map(|value| format!(" {value}")).unwrap_or_default())
}
