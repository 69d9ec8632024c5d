//! Keys of `--set` and of the sweep that do not do what their author expects.

use super::document::Node;
use super::item::Item;
use super::overlay::Assignment;
use super::samples::SOURCES;
use super::sweep::SweptKey;
use super::unused::mentions;
use crate::error::Result;
use crate::text::{self, excerpt};

/// Warns of those that a later one or an event replaces, and refuses a misspelt parameter.
pub fn check(
    assignments: &[Assignment],
    swept_keys: &[SweptKey],
    written: &Node,
    document: &Node,
    notes: &mut Vec<String>,
) -> Result<()> {
    let swept = swept_keys.iter().map(|swept| &swept.assignments[0]);
    for (place, assignment) in assignments.iter().enumerate() {
        let replaces = |later: &&Assignment| {
            let is_repeat =
                later.path == assignment.path && later.value.to_json() == assignment.value.to_json();
            !is_repeat
                && (assignment.path.starts_with(&later.path) || are_sources(&assignment.path, &later.path))
        };
        if let Some(later) = assignments[place + 1..].iter().chain(swept.clone()).find(replaces) {
            let (ours, theirs) =
                (excerpt(assignment.key_place.source.text.trim()), excerpt(&later.path.join(".")));
            notes.push(format!("`--set {ours}` has no effect: a later or swept `{theirs}` replaces it"));
        }
    }
    for assignment in assignments.iter().chain(swept) {
        check_parameter(assignment, written, document)?;
        let path = &assignment.path;
        let replaces = |event: &Node| {
            let has_source = |source: &&str| {
                are_sources(path, &["data".into(), source.to_string()])
                    && event.find(&["data", source]).is_some()
            };
            event.find(path).is_some() || SOURCES.iter().any(has_source)
        };
        let events = Item::root(document).entries_of("events").unwrap_or_default();
        let replacing: Vec<&str> =
            events.iter().filter(|event| replaces(event.node)).map(|event| event.key).collect();
        if !replacing.is_empty() {
            let (key, events) = (excerpt(&path.join(".")), text::listed(replacing));
            notes.push(format!(
                "`{key}` does not reach the events that have their own: {events}; use `events.NAME.{key}`"
            ));
        }
    }
    Ok(())
}

/// Whether two keys give the same `data` table different sources, so that one displaces the other.
fn are_sources(first: &[String], second: &[String]) -> bool {
    let place = first.iter().zip(second).take_while(|(ours, theirs)| ours == theirs).count();
    let is_source = |path: &[String]| path.get(place).is_some_and(|key| SOURCES.contains(&key.as_str()));
    first[..place].last().is_some_and(|table| table == "data") && is_source(first) && is_source(second)
}

/// A parameter that is new and unused is a misspelt one.
fn check_parameter(assignment: &Assignment, written: &Node, document: &Node) -> Result<()> {
    match &assignment.path[..] {
        [table, name]
            if table == "parameters"
                && written.find(&assignment.path).is_none()
                && !mentions(document, name) =>
        {
            let known =
                written.find(&[table]).and_then(Node::table).into_iter().flat_map(|table| table.keys());
            let (name, nearest) = (excerpt(name), text::suggestion(name, known));
            Err(assignment
                .key_place
                .error(format!("parameters.{name}: unknown parameter, which nothing uses{nearest}")))
        }
        _ => Ok(()),
    }
}
