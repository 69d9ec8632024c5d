//! The combinations of a `[sweep]`.

use super::document::Node;
use super::item::Item;
use super::overlay::{Assignment, split_key};
use crate::error::Result;
use crate::limits;

/// One swept key with each of its values.
pub struct SweptKey {
    pub name: String,
    pub assignments: Vec<Assignment>,
}

/// Reads the sweep. A key that `--set` gives keeps its column, with that one value.
pub fn read(document: &Node, settings: &[Assignment]) -> Result<Vec<SweptKey>> {
    let mut swept_keys = Vec::new();
    let Some(sweep) = Item::root(document).get("sweep") else {
        return Ok(swept_keys);
    };
    collect(&sweep, &[], &mut swept_keys)?;
    for swept in &mut swept_keys {
        if let Some(setting) = settings.iter().rfind(|setting| setting.path == swept.assignments[0].path) {
            swept.assignments = vec![setting.clone()];
        }
    }
    let points =
        swept_keys.iter().fold(1_usize, |points, swept| points.saturating_mul(swept.assignments.len()));
    if points > limits::SWEEP_POINTS {
        return Err(
            sweep.key_error(format!("{points} combinations pass the limit of {}", limits::SWEEP_POINTS))
        );
    }
    Ok(swept_keys)
}

/// A dotted key without quotes is a table in TOML, and means the same here as one with them.
fn collect(table: &Item, prefix: &[String], swept_keys: &mut Vec<SweptKey>) -> Result<()> {
    for item in table.entries()? {
        let path = [prefix, &split_key(item.key, item.key_place)?].concat();
        if item.node.table().is_some() {
            collect(&item, &path, swept_keys)?;
            continue;
        }
        if ["sweep", "format"].contains(&path[0].as_str()) {
            return Err(item.key_error("this key cannot be swept"));
        }
        let assign = |value: Item| Assignment {
            path: path.clone(),
            key_place: item.key_place.clone(),
            value: value.node.clone(),
        };
        let swept = SweptKey {
            name: path.join("."),
            assignments: item.one_or_more()?.into_iter().map(assign).collect(),
        };
        // `--set sweep.KEY=…` comes later than the file's own `"KEY"`, and replaces it.
        match swept_keys.iter_mut().find(|known| known.name == swept.name) {
            Some(known) if item.node.place.source.name == "--set" => *known = swept,
            Some(_) => return Err(item.key_error("this key is swept twice")),
            None => swept_keys.push(swept),
        }
    }
    Ok(())
}

/// Every combination, with the last key changing fastest.
pub fn combinations(swept_keys: &[SweptKey]) -> Vec<Vec<&Assignment>> {
    swept_keys.iter().fold(vec![Vec::new()], |points, swept| {
        (points.iter())
            .flat_map(|point| swept.assignments.iter().map(move |next| [point.as_slice(), &[next]].concat()))
            .collect()
    })
}

/// A sweep's value as it stands in a table.
pub fn value_text(value: &serde_json::Value) -> String {
    match value {
        serde_json::Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

/// Such as `horizon=4, ambiguity.radius=2`.
pub fn point_label(keys: &[String], values: &[serde_json::Value]) -> String {
    let pair = |(key, value): (&String, _)| crate::text::excerpt(&format!("{key}={}", value_text(value)));
    keys.iter().zip(values).map(pair).collect::<Vec<_>>().join(", ")
}
