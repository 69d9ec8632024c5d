//! Keys from a program, written as the TOML that a user would have typed.

use serde::Serialize;
use toml::Value;

use crate::error::{Error, Result};

pub fn to_toml(value: &impl Serialize) -> Result<Value> {
    Value::try_from(value).map_err(|cause| {
        Error::Input(format!("a scenario holds only numbers, texts, lists and tables, and no null: {cause}"))
    })
}

pub fn quoted(key: &str) -> String {
    let is_bare =
        !key.is_empty() && key.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    // JSON's escapes are TOML's, and keep a key on one line.
    if is_bare { key.into() } else { serde_json::Value::from(key).to_string() }
}

/// TOML in which keys keep their order, which decides that of the variables and constraints.
pub fn inline(value: &Value) -> String {
    let entry = |(key, value): (&String, &Value)| format!("{} = {}", quoted(key), inline(value));
    match value {
        Value::Table(table) => format!("{{ {} }}", table.iter().map(entry).collect::<Vec<_>>().join(", ")),
        other => other.to_string(),
    }
}

/// A line for each dotted key, so that an error shows just the one that is wrong.
pub fn lines(key: &str, value: &Value) -> String {
    let dot = if key.is_empty() { "" } else { "." };
    match value {
        Value::Table(table) if !table.is_empty() || key.is_empty() => {
            table.iter().map(|(inner, value)| lines(&format!("{key}{dot}{}", quoted(inner)), value)).collect()
        }
        other => format!("{key} = {}\n", inline(other)),
    }
}
