//! Reading a scenario's values, with errors that name the key and show its line.

use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use super::document::{Node, Place, TableEntry, Value};
use crate::error::{Error, Result};
use crate::text::{excerpt, suggestion};

/// A value with its dotted key.
#[derive(Debug, Clone)]
pub struct Item<'a> {
    pub node: &'a Node,
    pub path: String,
    pub key: &'a str,
    pub key_place: &'a Place,
}

impl<'a> Item<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, path: String::new(), key: "", key_place: &node.place }
    }

    pub fn value(&self) -> &'a Value {
        &self.node.value
    }

    /// Whether `--set` gave this value, and not the file.
    pub fn is_set(&self) -> bool {
        self.node.place.source.name == "--set"
    }

    /// The value at a path of keys below this one.
    pub fn find(&self, path: &[&str]) -> Option<Self> {
        path.iter().try_fold(self.clone(), |item, key| item.get(key))
    }

    fn describe(&self, message: impl Display) -> String {
        match self.path.as_str() {
            "" => message.to_string(),
            path => format!("{path}: {message}"),
        }
    }

    pub fn error(&self, message: impl Display) -> Error {
        self.node.place.error(self.describe(message))
    }

    pub fn key_error(&self, message: impl Display) -> Error {
        self.key_place.error(self.describe(message))
    }

    /// An error at some bytes of a text. If escapes have moved them, the whole text is marked.
    pub fn error_within(&self, span: Range<usize>, message: impl Display) -> Error {
        let place = &self.node.place;
        let start = match self.value() {
            Value::Text(text) => place.text().find(text.as_str()).map(|start| place.span.start + start),
            _ => None,
        };
        match start {
            Some(start) => place.at(start + span.start..start + span.end).error(self.describe(message)),
            None => self.error(message),
        }
    }

    pub fn mismatch(&self, expected: impl Display) -> Error {
        let found = match self.value() {
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => format!("{number:?}"),
            Value::Flag(flag) => flag.to_string(),
            Value::Text(text) => format!("the text \"{}\"", excerpt(text)),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
        };
        self.error(format!("must be {expected}, not {found}"))
    }

    fn child(&self, key: &'a str, TableEntry { key_place, node }: &'a TableEntry) -> Self {
        let dot = if self.path.is_empty() { "" } else { "." };
        Self { node, path: format!("{}{dot}{}", self.path, excerpt(key)), key, key_place }
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        let (key, entry) = self.node.table()?.get_key_value(key)?;
        Some(self.child(key, entry))
    }

    pub fn require(&self, key: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.key_error(format!("the key `{key}` is missing")))
    }

    /// Reads `key` if it is there.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn entries(&self) -> Result<Vec<Self>> {
        let entries = self.node.table().ok_or_else(|| self.mismatch("a table"))?;
        Ok(entries.iter().map(|(key, entry)| self.child(key, entry)).collect())
    }

    /// The entries of the table at `key`, or none if there is no such key.
    pub fn entries_of(&self, key: &str) -> Result<Vec<Self>> {
        Ok(self.optional(key, Self::entries)?.unwrap_or_default())
    }

    /// Checks that this is a table with no keys but these.
    pub fn allow(&self, keys: &[&str]) -> Result<()> {
        let valid: std::collections::HashSet<&str> = keys.iter().copied().collect();
        match self.entries()?.iter().find(|entry| !valid.contains(entry.key)) {
            Some(entry) => Err(entry.key_error(format!(
                "unknown key `{}`{}",
                excerpt(entry.key),
                suggestion(entry.key, keys)
            ))),
            None => Ok(()),
        }
    }

    /// The table at `key`, if there is one, checked to have no keys but these.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Option<Self>> {
        self.optional(key, |section| section.allow(keys).map(|()| section.clone()))
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let Value::List(nodes) = self.value() else {
            return Err(self.mismatch("a list"));
        };
        Ok(nodes.iter().map(|node| Self { node, ..self.clone() }).collect())
    }

    /// A list that is not empty, or one value that stands for a list of itself.
    pub fn one_or_more(&self) -> Result<Vec<Self>> {
        match self.value() {
            Value::List(nodes) if nodes.is_empty() => Err(self.error("the list is empty")),
            Value::List(_) => self.list(),
            _ => Ok(vec![self.clone()]),
        }
    }

    pub fn text(&self) -> Result<&'a str> {
        match self.value() {
            Value::Text(text) => Ok(text),
            _ => Err(self.mismatch("text in quotes")),
        }
    }

    /// Text, or a whole number as its digits.
    pub fn label(&self) -> Result<String> {
        match self.value() {
            Value::Integer(number) => Ok(number.to_string()),
            _ => self.text().map(String::from),
        }
    }

    pub fn number(&self) -> Result<f64> {
        match *self.value() {
            Value::Integer(number) => Ok(number as f64),
            Value::Float(number) if number.is_finite() => Ok(number),
            _ => Err(self.mismatch("a finite number")),
        }
    }

    pub fn integer(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let number = match *self.value() {
            Value::Integer(number) => number,
            Value::Float(number) if number.fract() == 0.0 => number as i64,
            _ => return Err(self.mismatch("a whole number")),
        };
        match usize::try_from(number) {
            Ok(number) if range.contains(&number) => Ok(number),
            Ok(number) if number > *range.end() => {
                Err(self.error(format!("{number} is past the limit of {}", range.end())))
            }
            _ => Err(self.mismatch(format!("at least {}", range.start()))),
        }
    }

    pub fn seed(&self) -> Result<u64> {
        self.integer(0..=usize::MAX).map(|seed| seed as u64)
    }

    pub fn choice<T: Copy>(&self, options: &[(&str, T)]) -> Result<T> {
        let names = options.iter().map(|(name, _)| *name);
        let Value::Text(text) = self.value() else {
            return Err(self.mismatch(format!("one of {}", crate::text::listed(names))));
        };
        let chosen = options.iter().find(|(name, _)| name == text).map(|(_, value)| *value);
        chosen.ok_or_else(|| {
            self.error(format!("unknown value `{}`{}", excerpt(text), suggestion(text, names)))
        })
    }
}
