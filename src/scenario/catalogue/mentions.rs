//! What the expressions of a scenario's keys mention, and small edits of those keys.

use std::collections::HashSet;
use std::ops::Range;

use indexmap::IndexMap;

use crate::scenario::document::{Node, TableEntry, Value};
use crate::scenario::item::Item;
use crate::scenario::syntax::{self, Syntax, Tree};

pub const VARIABLES: [&str; 4] = ["states", "controls", "disturbances", "inputs"];

/// The expressions in a text: one, or both sides of a constraint. A mistake is reported when the model is read.
fn trees<'a>(node: &'a Node) -> Vec<Tree<'a>> {
    match &*node.value {
        Value::Text(text) => match syntax::constraint(text) {
            Ok((left, _, right)) => vec![left, right],
            Err(_) => syntax::expression(text).into_iter().collect(),
        },
        Value::List(nodes) => nodes.iter().flat_map(trees).collect(),
        Value::Table(entries) => {
            let expressions =
                entries.iter().filter(|(key, _)| !["type", "timing", "forecast"].contains(&key.as_str()));
            expressions.flat_map(|(_, entry)| trees(&entry.node)).collect()
        }
        _ => Vec::new(),
    }
}

/// The names outside any `total`, and the calls of `total`.
#[derive(Default)]
pub struct Mentions<'a> {
    pub names: Vec<(&'a str, Range<usize>)>,
    pub totals: Vec<Tree<'a>>,
}

impl<'a> Mentions<'a> {
    pub fn of(node: &'a Node) -> Self {
        let mut mentions = Self::default();
        trees(node).iter().for_each(|tree| mentions.add(tree));
        mentions
    }

    pub fn add(&mut self, tree: &Tree<'a>) {
        match &tree.kind {
            Syntax::Number(_) => {}
            Syntax::Name(name) => self.names.push((name, tree.span.clone())),
            Syntax::Call("total", _) => self.totals.push(tree.clone()),
            Syntax::Call(_, arguments) => arguments.iter().for_each(|tree| self.add(tree)),
            Syntax::Sum(parts) | Syntax::Product(parts) => parts.iter().for_each(|part| self.add(&part.tree)),
        }
    }

    pub fn among(&self, names: &HashSet<&str>) -> Option<&'a str> {
        self.names.iter().map(|(name, _)| *name).find(|name| names.contains(name))
    }
}

/// The names that stand for numbers anywhere, and those that name groups.
pub fn used_names(root: &Node) -> [HashSet<&str>; 2] {
    let (mut numbers, mut groups) = (HashSet::new(), HashSet::new());
    let tables = ["parameters", "constraints", "cost", "rules", "measures"].into_iter().chain(VARIABLES);
    for mut mentions in tables.filter_map(|table| root.find(&[table])).map(Mentions::of) {
        while let Some(Tree { kind: Syntax::Call(_, arguments), .. }) = mentions.totals.pop() {
            mentions.add(&arguments[0]);
            if let Some(Tree { kind: Syntax::Name(name), .. }) = arguments.get(1) {
                groups.insert(*name);
            }
        }
        numbers.extend(mentions.names.iter().map(|(name, _)| *name));
    }
    [numbers, groups]
}

pub fn insert(table: &mut Node, key: &str, value: Value) {
    let (key_place, node) = (table.place.clone(), Node::new(value, table.place.clone()));
    table.entries_mut().insert(key.into(), TableEntry { key_place, node });
}

/// The table at a key, which is made if need be.
pub fn table_at<'a>(node: &'a mut Node, key: &str) -> &'a mut Node {
    if node.find(&[key]).is_none() {
        insert(node, key, Value::Table(IndexMap::new()));
    }
    &mut node.entries_mut()[key].node
}

/// Adds an entry to a table of the document, at the place of the key `like`.
pub fn put(document: &mut Node, table: &str, key: &str, like: &Item, node: Node) {
    let entry = TableEntry { key_place: like.key_place.clone(), node };
    table_at(document, table).entries_mut().insert(key.into(), entry);
}
