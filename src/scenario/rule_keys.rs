//! The swept keys that only rules read. Their points are candidates for one rule, and not different problems.

use std::collections::HashSet;

use super::document::{Node, Value};
use super::resolved::Scenario;
use super::unused::mentions;
use crate::control::{MethodInfo, MethodKind};

impl Scenario {
    /// The places among the sweep's keys of those that nothing reads but `tables`, such as `rules`.
    pub(crate) fn keys_only_read_by(&self, tables: &[&str]) -> Vec<usize> {
        if self.points.iter().all(|point| point.instances[0].rules.is_empty()) {
            return Vec::new();
        }
        let is_private = |key: &String| match within_event(&key.split('.').collect::<Vec<_>>()) {
            ["rules", ..] => true,
            ["parameters", name] => {
                let instances = self.points.iter().flat_map(|point| &point.instances);
                instances.into_iter().all(|instance| !reaches_others(&instance.document, name, tables))
            }
            _ => false,
        };
        (0..self.sweep_keys.len()).filter(|&place| is_private(&self.sweep_keys[place])).collect()
    }
}

/// Whether a method's decisions can depend on a parameter. For a rule that is asked of its formulas, or with
/// `in_dynamics` of the states.
pub(crate) fn decides_by(document: &Node, method: &MethodInfo, parameter: &str, in_dynamics: bool) -> bool {
    let path: &[&str] = if in_dynamics { &["states"] } else { &["rules", &method.name] };
    match method.kind {
        MethodKind::Rule => reaches(document, parameter, document.find(path).into_iter()),
        _ => reaches_others(document, parameter, &["rules", "measures", "tune", "simulation", "items"]),
    }
}

fn within_event<'p, 'k>(path: &'p [&'k str]) -> &'p [&'k str] {
    match path {
        ["events", _, rest @ ..] => rest,
        _ => path,
    }
}

/// Whether anything outside `tables` uses a parameter, directly or through others. It goes by the
/// words alone, so it errs towards yes.
fn reaches_others(document: &Node, parameter: &str, tables: &[&str]) -> bool {
    let entries = |node: Option<&'_ Node>| -> Vec<(String, Node)> {
        let table = node.and_then(Node::table).into_iter().flatten();
        table.map(|(key, entry)| (key.clone(), entry.node.clone())).collect()
    };
    // An instance's document has its own event laid over it, all but the probability.
    let mut others = entries(Some(document));
    others.retain(|(key, _)| {
        !tables.contains(&key.as_str()) && !["parameters", "sweep", "events", "name"].contains(&key.as_str())
    });
    others.extend(
        entries(document.find(&["events"]))
            .into_iter()
            .filter_map(|(key, event)| Some((key, event.find(&["probability"])?.clone())))
            .filter(|(_, probability)| matches!(*probability.value, Value::Text(_) | Value::List(_))),
    );
    reaches(document, parameter, others.iter().map(|(_, node)| node))
}

/// Whether any of `nodes` uses a parameter, directly or through others.
fn reaches<'a>(document: &Node, parameter: &str, nodes: impl Iterator<Item = &'a Node> + Clone) -> bool {
    let parameters = document.find(&["parameters"]).and_then(Node::table);
    let (mut open, mut reached) = (vec![parameter], HashSet::from([parameter]));
    while let Some(name) = open.pop() {
        if nodes.clone().any(|node| mentions(node, name)) {
            return true;
        }
        let users = parameters.into_iter().flatten().filter(|(_, entry)| mentions(&entry.node, name));
        open.extend(users.map(|(key, _)| key.as_str()).filter(|key| reached.insert(key)));
    }
    false
}
