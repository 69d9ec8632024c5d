//! Laying values over a scenario: `--set`, a sweep point, an event.

use super::document::{Node, Place, TableEntry, Value};
use super::law_keys;
use super::samples::{FILE_KEYS, SOURCES};
use crate::error::Result;
use crate::limits;

/// A value for one dotted key.
#[derive(Debug, Clone)]
pub struct Assignment {
    pub path: Vec<String>,
    pub key_place: Place,
    pub value: Node,
}

impl Assignment {
    /// Reads `KEY=VALUE`.
    pub fn parse(text: &str) -> Result<Self> {
        let whole = Place::whole("--set", text);
        let mut quoted = false;
        let parts = text.split_once(|letter| {
            quoted ^= letter == '"';
            letter == '=' && !quoted
        });
        let Some((key, value)) =
            parts.filter(|(key, value)| !key.trim().is_empty() && !value.trim().is_empty())
        else {
            return Err(whole.error("`--set` takes KEY=VALUE, such as `--set horizon=8`"));
        };
        let start = text.len() - value.trim_start().len();
        let key_place = whole.at(0..key.len());
        Ok(Self {
            path: split_key(key, &key_place)?,
            key_place,
            value: Node::parse_value(&whole.at(start..start + value.trim().len()))?,
        })
    }

    pub fn apply(&self, root: &mut Node) {
        let mut node = root;
        for depth in 0..self.path.len() {
            let (parent, key) = (&self.path[..depth], &self.path[depth]);
            make_way(node, parent, key, &self.value);
            let blank = || {
                let node = Node::new(Value::Table(Default::default()), self.key_place.clone());
                TableEntry { key_place: self.key_place.clone(), node }
            };
            node = &mut node.entries_mut().entry(key.clone()).or_insert_with(blank).node;
        }
        *node = self.value.clone();
    }
}

/// The parts of a dotted key, any of which may be in quotes.
pub fn split_key(key: &str, place: &Place) -> Result<Vec<String>> {
    let (mut parts, mut quoted) = (vec![String::new()], false);
    for letter in key.chars() {
        match letter {
            '"' => quoted = !quoted,
            '.' if !quoted => parts.push(String::new()),
            _ => parts.last_mut().into_iter().for_each(|part| part.push(letter)),
        }
    }
    let parts: Vec<String> = parts.iter().map(|part| part.trim().to_string()).collect();
    if quoted || parts.len() > limits::NESTING || parts.iter().any(String::is_empty) {
        return Err(place.error("this is not a key; write it like `ambiguity.radius`"));
    }
    Ok(parts)
}

/// Lays `over` on `base`, table by table.
pub fn merge(base: &mut Node, over: &Node, path: &mut Vec<String>) {
    let (Some(_), Some(entries)) = (base.table(), over.table()) else {
        *base = over.clone();
        return;
    };
    // First all that is displaced goes, so that a clash within `over` itself is still reported.
    for (key, entry) in entries {
        make_way(base, path, key, &entry.node);
    }
    for (key, entry) in entries {
        path.push(key.clone());
        match base.entries_mut().get_mut(key) {
            Some(own) => merge(&mut own.node, &entry.node, path),
            None => drop(base.entries_mut().insert(key.clone(), entry.clone())),
        }
        path.pop();
    }
}

/// Readies `table` for a new value for `key`, mostly by removing the keys that it makes void.
fn make_way(table: &mut Node, path: &[String], key: &str, value: &Node) {
    let path: Vec<&str> = path.iter().map(String::as_str).collect();
    match (&path[..], &*value.value) {
        (["data"] | ["simulation", "data"] | ["events", _, "data"], _) if SOURCES.contains(&key) => {
            let is_void =
                |other: &str| SOURCES.contains(&other) || (key != "file" && FILE_KEYS.contains(&other));
            let displaces = SOURCES.iter().any(|&other| other != key && table.find(&[other]).is_some());
            if displaces {
                table.entries_mut().retain(|other, _| other == key || !is_void(other));
            }
        }
        (
            ["data"] | ["simulation", "data"] | ["events", _, "data"] | ["events", _, "simulation", "data"],
            _,
        ) if key == "rows" || key == "dates" => {
            table.entries_mut().retain(|other, _| other == key || (other != "rows" && other != "dates"));
        }
        // A column that gains `difference` or the like keeps its name.
        ([.., "data", "columns", _], _) if table.table().is_none() => {
            let column = TableEntry { key_place: table.place.clone(), node: table.clone() };
            table.entries_mut().insert("column".into(), column);
        }
        ([.., "disturbances", _, "law"] | [.., "simulation", "laws", _], Value::Text(kind))
            if key == "kind" =>
        {
            if let Some(keys) = law_keys::keys_of(kind) {
                table.entries_mut().retain(|other, _| {
                    keys.contains(&other.as_str()) || !law_keys::NUMBERS.contains(&other.as_str())
                });
            }
        }
        _ => {}
    }
}
