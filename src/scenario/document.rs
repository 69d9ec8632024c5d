//! A scenario's TOML as a tree in which every value remembers where it was written.

use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use indexmap::IndexMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::text;

#[derive(Debug)]
pub struct SourceText {
    pub name: String,
    pub text: String,
}

#[derive(Debug, Clone)]
pub struct Place {
    pub source: Arc<SourceText>,
    pub span: Range<usize>,
}

impl Place {
    pub fn whole(name: &str, text: &str) -> Self {
        let (name, text) = (name.to_string(), text.to_string());
        Self { span: 0..text.len(), source: Arc::new(SourceText { name, text }) }
    }

    pub fn at(&self, span: Range<usize>) -> Self {
        let source = Arc::clone(&self.source);
        Self { source, span }
    }

    pub fn text(&self) -> &str {
        self.source.text.get(self.span.clone()).unwrap_or_default()
    }

    /// An input error that shows this place's first line, with the place marked.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        const AROUND: usize = 60;
        let (name, text) = (&self.source.name, &self.source.text);
        if self.span == (0..0) && self.text().is_empty() {
            return Error::Input(format!("{message}\n --> {name}"));
        }
        let start = text.floor_char_boundary(self.span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let end = text.floor_char_boundary(self.span.end.clamp(start, line_end).min(start + 2 * AROUND));
        // The renderer is slow on a line of megabytes, so it gets the part up to just past the mark.
        let from = if start - line_start > 50 * AROUND {
            text.floor_char_boundary(start - AROUND)
        } else {
            line_start
        };
        let shown = &text[from..text.floor_char_boundary(line_end.min(end + AROUND))];
        let snippet = Snippet::source(shown)
            .line_start(1 + text[..start].matches('\n').count())
            .path(name.as_str())
            .annotation(AnnotationKind::Primary.span(start - from..end - from));
        let rendered = Renderer::plain().render(&[Level::ERROR.primary_title("").element(snippet)]);
        let (_title, marked) = rendered.split_once('\n').unwrap_or_default();
        Error::Input(format!("{message}\n{marked}"))
    }
}

#[derive(Debug, Clone)]
pub enum Value {
    Integer(i64),
    Float(f64),
    Flag(bool),
    Text(String),
    List(Vec<Node>),
    Table(IndexMap<String, TableEntry>),
}

#[derive(Debug, Clone)]
pub struct TableEntry {
    pub key_place: Place,
    pub node: Node,
}

#[derive(Debug, Clone)]
pub struct Node {
    /// Shared, so that each sweep point and event copies only what it changes.
    pub value: Arc<Value>,
    pub place: Place,
}

impl Node {
    pub fn new(value: Value, place: Place) -> Self {
        let value = Arc::new(value);
        Self { value, place }
    }

    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let file = Place::whole(name, text).at(0..0);
        let table = DeTable::parse(text).map_err(|error| {
            let span = error.span().map_or(0..0, |span| span.start..span.end.max(1));
            file.at(span).error(format!("not valid TOML: {}", text::printable(error.message().trim())))
        })?;
        Self::convert(&Spanned::new(0..0, DeValue::Table(table.into_inner())), &file, 0)
    }

    /// A value in TOML, or else the bare text.
    pub fn parse_value(place: &Place) -> Result<Self> {
        match DeValue::parse(place.text()) {
            Ok(value) => Self::convert(&value, place, place.span.start),
            Err(_) => Ok(Self::new(Value::Text(place.text().into()), place.clone())),
        }
    }

    fn convert(value: &Spanned<DeValue>, file: &Place, shift: usize) -> Result<Self> {
        let locate = |span: Range<usize>| file.at(span.start + shift..span.end + shift);
        let place = locate(value.span());
        let too_large = || place.error("this number is too large");
        let value = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(number) => {
                Value::Integer(i64::from_str_radix(number.as_str(), number.radix()).map_err(|_| too_large())?)
            }
            DeValue::Float(number) => {
                let is_meant = |value: &f64| !value.is_infinite() || number.as_str().contains("inf");
                Value::Float(number.as_str().parse().ok().filter(is_meant).ok_or_else(too_large)?)
            }
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(_) => Value::Text(place.text().into()),
            DeValue::Array(items) => {
                Value::List(items.iter().map(|item| Self::convert(item, file, shift)).collect::<Result<_>>()?)
            }
            DeValue::Table(table) => {
                let mut entries = IndexMap::new();
                for (key, item) in table {
                    entries.insert(
                        key.get_ref().to_string(),
                        TableEntry { key_place: locate(key.span()), node: Self::convert(item, file, shift)? },
                    );
                }
                Value::Table(entries)
            }
        };
        Ok(Self::new(value, place))
    }

    pub fn table(&self) -> Option<&IndexMap<String, TableEntry>> {
        match &*self.value {
            Value::Table(entries) => Some(entries),
            _ => None,
        }
    }

    /// The entries, after making this a table if it was something else.
    pub fn entries_mut(&mut self) -> &mut IndexMap<String, TableEntry> {
        if self.table().is_none() {
            self.value = Arc::new(Value::Table(IndexMap::new()));
        }
        match Arc::make_mut(&mut self.value) {
            Value::Table(entries) => entries,
            _ => unreachable!("it has just been made a table"),
        }
    }

    pub fn find<K: AsRef<str>>(&self, path: &[K]) -> Option<&Self> {
        (path.iter()).try_fold(self, |node, key| node.table()?.get(key.as_ref()).map(|entry| &entry.node))
    }

    pub fn to_toml(&self) -> toml::Value {
        match &*self.value {
            Value::Integer(number) => (*number).into(),
            Value::Float(number) => (*number).into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Text(text) => text.clone().into(),
            Value::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Value::Table(entries) => toml::Value::Table(
                entries.iter().map(|(key, entry)| (key.clone(), entry.node.to_toml())).collect(),
            ),
        }
    }

    /// JSON has no infinity, so that becomes the text `inf`, which a scenario reads the same way.
    pub fn to_json(&self) -> serde_json::Value {
        match &*self.value {
            Value::Integer(number) => (*number).into(),
            Value::Float(number) if number.is_finite() => (*number).into(),
            Value::Float(number) => number.to_string().into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Text(text) => text.clone().into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Table(entries) => {
                entries.iter().map(|(key, entry)| (key.clone(), entry.node.to_json())).collect()
            }
        }
    }
}
