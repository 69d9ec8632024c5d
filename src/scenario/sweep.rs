//! The combinations of a `[sweep]`.

use super::document::Node;
use super::item::Item;
use super::overlay::{Assignment, split_key};
use crate::error::Result;
use crate::limits;

/// One swept key with each of its values.
pub struct Axis {
    pub name: String,
    pub assignments: Vec<Assignment>,
}

/// Reads the sweep. A key that `--set` gives keeps its column, with that one value.
pub fn read(document: &Node, settings: &[Assignment]) -> Result<Vec<Axis>> {
    let mut axes = Vec::new();
    let Some(sweep) = Item::root(document).get("sweep") else {
        return Ok(axes);
    };
    collect(&sweep, &[], &mut axes)?;
    for axis in &mut axes {
        if let Some(setting) = settings.iter().rfind(|setting| setting.path == axis.assignments[0].path) {
            axis.assignments = vec![setting.clone()];
        }
    }
    let points = axes.iter().fold(1_usize, |points, axis| points.saturating_mul(axis.assignments.len()));
    if points > limits::SWEEP_POINTS {
        return Err(
            sweep.key_error(format!("{points} combinations pass the limit of {}", limits::SWEEP_POINTS))
        );
    }
    Ok(axes)
}

/// A dotted key without quotes is a table in TOML, and means the same here as one with them.
fn collect(table: &Item, prefix: &[String], axes: &mut Vec<Axis>) -> Result<()> {
    for item in table.entries()? {
        let path = [prefix, &split_key(item.key, item.key_place)?].concat();
        if item.node.table().is_some() {
            collect(&item, &path, axes)?;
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
        let axis =
            Axis { name: path.join("."), assignments: item.one_or_more()?.into_iter().map(assign).collect() };
        // `--set sweep.KEY=…` comes later than the file's own `"KEY"`, and replaces it.
        match axes.iter_mut().find(|known| known.name == axis.name) {
            Some(known) if item.node.place.source.name == "--set" => *known = axis,
            Some(_) => return Err(item.key_error("this key is swept twice")),
            None => axes.push(axis),
        }
    }
    Ok(())
}

/// Every combination, with the last key changing fastest.
pub fn combinations(axes: &[Axis]) -> Vec<Vec<&Assignment>> {
    axes.iter().fold(vec![Vec::new()], |points, axis| {
        (points.iter())
            .flat_map(|point| axis.assignments.iter().map(move |next| [point.as_slice(), &[next]].concat()))
            .collect()
    })
}
