//! Splits a catalogue's keys into two plain scenarios: one item, and what all items share.
//!
//! In the shared one, each `total(…)` is a control that the items' controls set. In an item's, a shared
//! control is a copy, which has to equal the original.

use std::collections::{BTreeMap, HashSet};

use super::keys::is_shared;
use super::mentions::{Mentions, VARIABLES, insert, put, table_at, used_names};
use crate::error::Result;
use crate::scenario::document::{Node, Place, Value};
use crate::scenario::item::Item;
use crate::scenario::syntax::{Syntax, Tree};
use crate::text::{exact, excerpt, suggestion};

/// An expression of one item, added up over some items.
#[derive(Debug, Clone)]
pub struct Total {
    /// That of its control in the shared scenario.
    pub name: String,
    pub summand: Node,
    /// The place of a group column, and the value that the items have in it.
    pub group: Option<(usize, String)>,
    /// Whether it is known before the stage's disturbances are.
    pub is_before: bool,
}

/// The names of the item columns, with each item's values.
pub struct ItemColumns<'a> {
    pub numbers: &'a [String],
    pub groups: &'a [String],
    pub items: Vec<(&'a [f64], &'a [String])>,
}

#[derive(Debug, Clone)]
pub struct Split {
    pub item: Node,
    pub shared: Option<Node>,
    pub totals: Vec<Total>,
}

struct Splitter<'a> {
    root: &'a Item<'a>,
    columns: &'a ItemColumns<'a>,
    /// An item's own variables; and what else differs by item, which is columns and the parameters that use them.
    own: HashSet<&'a str>,
    by_item: HashSet<&'a str>,
    shared_states: HashSet<&'a str>,
    shared_controls: HashSet<&'a str>,
    totals: Vec<Total>,
}

impl Split {
    pub fn new(root: &Item, columns: &ItemColumns, rules: &[&str]) -> Result<Self> {
        let mut splitter = Splitter::new(root, columns)?;
        let mut item = root.node.clone();
        item.entries_mut()
            .retain(|key, _| ["horizon", "parameters", "cost", "measures", "data"].contains(&key.as_str()));
        table_at(&mut item, "cost").entries_mut().shift_remove("shared");
        // Beside shared parts of the cost, the items' cost is a part too.
        if let Some(stage) = root
            .find(&["cost", "shared"])
            .and(root.find(&["cost", "stage"]))
            .filter(|stage| stage.node.table().is_none())
        {
            put(table_at(&mut item, "cost"), "stage", "stage", &stage, stage.node.clone());
        }
        let mut shared = item.clone();
        shared.entries_mut().shift_remove("measures");
        table_at(&mut shared, "parameters")
            .entries_mut()
            .retain(|key, _| !splitter.by_item.contains(key.as_str()));
        splitter.variables(&mut item, &mut shared)?;
        splitter.constraints(&mut item, &mut shared)?;
        splitter.costs(&mut shared)?;
        splitter.check_item(&item)?;
        let used = used_names(&item)[0].iter().map(|name| name.to_string()).collect::<HashSet<String>>();
        let is_kept = |name: &str| used.contains(name) || !splitter.shared_controls.contains(name);
        table_at(&mut item, "controls").entries_mut().retain(|name, _| is_kept(name));
        for rule in root.entries_of("rules")?.iter().filter(|rule| rules.contains(&rule.key)) {
            splitter.rule(rule, &mut item, &mut shared)?;
        }
        for total in &splitter.totals {
            let timing = Value::Text(if total.is_before { "before" } else { "after" }.into());
            insert(table_at(table_at(&mut shared, "controls"), &total.name), "timing", timing);
            for rule in rules {
                insert(table_at(table_at(&mut shared, "rules"), rule), &total.name, Value::Integer(0));
            }
        }
        let is_shared = !(splitter.totals.is_empty()
            && splitter.shared_controls.is_empty()
            && splitter.shared_states.is_empty())
            || root.find(&["cost", "shared"]).is_some();
        if is_shared && shared.find(&["controls"]).is_none() {
            return Err(root
                .require("items")?
                .key_error("what the items share needs a `total(…)` or a shared control"));
        }
        Ok(Self { item, shared: is_shared.then_some(shared), totals: splitter.totals })
    }
}

impl<'a> Splitter<'a> {
    fn new(root: &'a Item<'a>, columns: &'a ItemColumns<'a>) -> Result<Self> {
        let names = |tables: &[&str], shared: bool| -> Result<HashSet<&'a str>> {
            let mut names = HashSet::new();
            for table in tables {
                for variable in root.entries_of(table)? {
                    names.extend((is_shared(&variable)? == shared).then_some(variable.key));
                }
            }
            Ok(names)
        };
        let (own, parameters) = (names(&VARIABLES, false)?, root.entries_of("parameters")?);
        let mut by_item: HashSet<&str> = columns.numbers.iter().map(String::as_str).collect();
        while let Some(parameter) = parameters.iter().find(|parameter| {
            let mentions = Mentions::of(parameter.node);
            !by_item.contains(parameter.key) && mentions.among(&by_item).or(mentions.among(&own)).is_some()
        }) {
            by_item.insert(parameter.key);
        }
        let (shared_states, shared_controls) = (names(&["states"], true)?, names(&["controls"], true)?);
        Ok(Self { root, columns, own, by_item, shared_states, shared_controls, totals: Vec::new() })
    }

    fn variables(&mut self, item: &mut Node, shared: &mut Node) -> Result<()> {
        for table in VARIABLES {
            for variable in self.root.entries_of(table)? {
                let mut node = variable.node.clone();
                if node.find(&["shared"]).is_some() {
                    node.entries_mut().shift_remove("shared");
                }
                if self.own.contains(variable.key) || table != "states" {
                    put(item, table, variable.key, &variable, node.clone());
                }
                if !self.own.contains(variable.key) {
                    for entry in variable
                        .entries()?
                        .iter()
                        .filter(|entry| !["shared", "type", "timing"].contains(&entry.key))
                    {
                        node.entries_mut()[entry.key].node = self.shared_expression(entry, None)?;
                    }
                    put(shared, table, variable.key, &variable, node);
                }
            }
        }
        Ok(())
    }

    fn constraints(&mut self, item: &mut Node, shared: &mut Node) -> Result<()> {
        for constraint in self.root.entries_of("constraints")? {
            let mentions = Mentions::of(constraint.node);
            let is_shared =
                mentions.among(&self.shared_states).or(mentions.among(&self.shared_controls)).is_some()
                    && mentions.among(&self.own).or(mentions.among(&self.by_item)).is_none();
            if mentions.totals.is_empty() && !is_shared {
                put(item, "constraints", constraint.key, &constraint, constraint.node.clone());
                continue;
            }
            let rule = constraint.get("rule").unwrap_or_else(|| constraint.clone());
            let column = mentions
                .totals
                .iter()
                .find_map(|total| self.group_column(&rule, total).transpose())
                .transpose()?;
            let mut groups: BTreeMap<Option<&str>, Vec<usize>> = BTreeMap::new();
            for (place, (_, values)) in self.columns.items.iter().enumerate() {
                groups.entry(column.map(|column| values[column].as_str())).or_default().push(place);
            }
            for (value, members) in groups {
                let mut node = constraint.node.clone();
                let written = self.shared_expression(&rule, column.map(|column| (column, &members[..])))?;
                match constraint.get("rule") {
                    Some(_) => node.entries_mut()["rule"].node = written,
                    None => node = written,
                }
                let name =
                    value.map_or(constraint.key.into(), |value| format!("{}[{value}]", constraint.key));
                put(shared, "constraints", &name, &constraint, node);
            }
        }
        Ok(())
    }

    /// `cost.shared` becomes the shared scenario's `cost.stage`, as a table of parts.
    fn costs(&mut self, shared: &mut Node) -> Result<()> {
        let cost = table_at(shared, "cost");
        cost.entries_mut().retain(|key, _| key == "discount");
        let Some(item) = self.root.find(&["cost", "shared"]) else {
            insert(cost, "stage", Value::Integer(0));
            return Ok(());
        };
        for part in if item.node.table().is_some() { item.entries()? } else { vec![item] } {
            if self.root.find(&["cost", "stage", part.key]).is_some() {
                return Err(part.key_error("`cost.stage` has a part of this name too; choose another"));
            }
            put(cost, "stage", part.key, &part, self.shared_expression(&part, None)?);
        }
        Ok(())
    }

    fn check_item(&self, item: &Node) -> Result<()> {
        let root = Item::root(item);
        for table in ["parameters", "states", "controls", "disturbances", "constraints", "cost", "measures"] {
            for entry in root.entries_of(table)? {
                let mentions = Mentions::of(entry.node);
                if !mentions.totals.is_empty() {
                    return Err(entry.error(
                        "this exists for each item, so `total` cannot stand in it; it can in a constraint, in \
                         `cost.shared`, and in the `next` of a shared state",
                    ));
                }
                if let Some(name) = mentions.among(&self.shared_states) {
                    return Err(entry.error(format!(
                        "this exists for each item, so it cannot use the shared state `{name}`; compare that with a `total(…)`"
                    )));
                }
            }
        }
        Ok(())
    }

    /// The items follow their part of a rule first, and the shared controls then see the totals.
    fn rule(&mut self, rule: &Item, item: &mut Node, shared: &mut Node) -> Result<()> {
        let mut copies =
            table_at(item, "controls").table().map_or(Vec::new(), |all| all.keys().cloned().collect());
        copies.retain(|name| self.shared_controls.contains(name.as_str()));
        if let Some(name) =
            item.find(&["states"]).and_then(|states| Mentions::of(states).among(&self.shared_controls))
        {
            return Err(rule.key_error(format!(
                "a rule cannot be used where the shared control `{name}` moves an item's state"
            )));
        }
        let (item, shared) = (table_at(item, "rules"), table_at(shared, "rules"));
        copies.iter().for_each(|name| insert(table_at(item, rule.key), name, Value::Integer(0)));
        table_at(shared, rule.key);
        for control in rule.entries()? {
            if self.shared_controls.contains(control.key) {
                put(shared, rule.key, control.key, &control, self.shared_expression(&control, None)?);
                continue;
            }
            let mut mentions = Mentions::of(control.node);
            while let Some(total) = mentions.totals.pop() {
                self.group_column(&control, &total)?;
                if let Syntax::Call(_, arguments) = &total.kind {
                    mentions.add(&arguments[0]);
                }
            }
            if let Some(name) = mentions.among(&self.shared_states).or(mentions.among(&self.shared_controls))
            {
                return Err(control.error(format!("an item's rule cannot use `{name}`, which is shared")));
            }
            put(item, rule.key, control.key, &control, control.node.clone());
        }
        Ok(())
    }

    fn group_column(&self, item: &Item, total: &Tree) -> Result<Option<usize>> {
        let Syntax::Call(_, arguments) = &total.kind else { return Ok(None) };
        let (name, tree) = match &arguments[..] {
            [_] => return Ok(None),
            [_, tree @ Tree { kind: Syntax::Name(name), .. }] => (name, tree),
            _ => {
                return Err(item.fault(
                    total.fault("`total` takes an expression, and optionally the name of an item column"),
                ));
            }
        };
        let declared = self.root.require("items")?.entries_of("columns")?;
        let nearest = suggestion(name, declared.iter().map(|column| column.key));
        let unknown =
            || item.fault(tree.fault(format!("`{}` is not one of `items.columns`{nearest}", excerpt(name))));
        self.columns.groups.iter().position(|group| group == name).map(Some).ok_or_else(unknown)
    }

    /// With a control in place of each `total`. Within a `group`, an item column stands for its members' value.
    fn shared_expression(&mut self, item: &Item, group: Option<(usize, &[usize])>) -> Result<Node> {
        let (mentions, mut replacements) = (Mentions::of(item.node), Vec::new());
        for (name, span) in
            mentions.names.iter().filter(|(name, _)| self.own.contains(name) || self.by_item.contains(name))
        {
            let fault = |message: String| item.error_within(span.clone(), message);
            let (Some((column, members)), Some(place)) =
                (group, self.columns.numbers.iter().position(|own| own == name))
            else {
                return Err(fault(format!(
                    "`{name}` is each item's own, so here it has to stand inside `total(…)`"
                )));
            };
            let (numbers, groups) = self.columns.items[members[0]];
            if members.iter().any(|&member| self.columns.items[member].0[place] != numbers[place]) {
                let value = excerpt(&groups[column]);
                return Err(fault(format!(
                    "`{name}` differs among the items of the group `{value}`, so it has to stand inside `total(…)`"
                )));
            }
            replacements.push((span.clone(), format!("({})", exact(numbers[place]))));
        }
        for total in &mentions.totals {
            let own =
                match (self.group_column(item, total)?, group) {
                    (None, _) => None,
                    (Some(own), Some((column, members))) if own == column => {
                        Some((column, self.columns.items[members[0]].1[column].clone()))
                    }
                    _ => return Err(item.fault(total.fault(
                        "a total by group can only stand in a constraint, and there with one group column",
                    ))),
                };
            let Syntax::Call(_, arguments) = &total.kind else { continue };
            let summand = &item.text()?[arguments[0].span.clone()];
            replacements.push((total.span.clone(), self.total(item, summand, &arguments[0], own)?));
        }
        if replacements.is_empty() {
            return Ok(item.node.clone());
        }
        let mut text = item.text()?.to_string();
        replacements.sort_by_key(|(span, _)| std::cmp::Reverse(span.start));
        replacements.into_iter().for_each(|(span, name)| text.replace_range(span, &name));
        Ok(Node::new(Value::Text(text), item.node.place.clone()))
    }

    /// The name of a total's control.
    fn total(
        &mut self,
        item: &Item,
        text: &str,
        summand: &Tree,
        group: Option<(usize, String)>,
    ) -> Result<String> {
        let is_same = |total: &&Total| {
            total.group == group && matches!(&*total.summand.value, Value::Text(own) if own == text)
        };
        if let Some(total) = self.totals.iter().find(is_same) {
            return Ok(total.name.clone());
        }
        let mut inner = Mentions::default();
        inner.add(summand);
        if !inner.totals.is_empty()
            || inner.among(&self.shared_states).or(inner.among(&self.shared_controls)).is_some()
        {
            return Err(item.fault(
                summand.fault("`total` cannot hold another `total`, a shared state or a shared control"),
            ));
        }
        let (name, place): (String, Place) =
            (format!("_total_{}", self.totals.len() + 1), item.node.place.clone());
        let (is_before, summand) = (self.is_before(summand), Node::new(Value::Text(text.into()), place));
        self.totals.push(Total { name: name.clone(), summand, group, is_before });
        Ok(name)
    }

    fn is_before(&self, tree: &Tree) -> bool {
        match &tree.kind {
            Syntax::Number(_) | Syntax::Call("previous", _) => true,
            Syntax::Call("next", _) => false,
            Syntax::Name(name) => match self.root.find(&["controls", name]) {
                Some(control) => {
                    control.get("timing").is_some_and(|timing| timing.text().ok() == Some("before"))
                }
                None => self.root.find(&["disturbances", name]).is_none(),
            },
            Syntax::Call(_, arguments) => arguments.iter().all(|tree| self.is_before(tree)),
            Syntax::Sum(parts) | Syntax::Product(parts) => {
                parts.iter().all(|part| self.is_before(&part.tree))
            }
        }
    }
}
