//! How many stages a scenario states.

use std::borrow::Cow;

use super::document::{Node, Value};
use super::item::Item;
use super::methods;
use crate::error::Result;
use crate::limits;

/// The stages of a drawn training trajectory, where an infinite horizon has nothing to simulate.
pub const DEFAULT_STAGES: usize = 100;

pub fn is_infinite(root: &Item) -> bool {
    root.get("horizon").is_some_and(|item| match item.value() {
        Value::Float(number) => *number == f64::INFINITY,
        Value::Text(text) => text == "inf",
        _ => false,
    })
}

/// The horizon, or for an infinite one `simulation.stages` if that is given.
pub fn stated_stages(root: &Item) -> Result<Option<usize>> {
    let (horizon, simulated) = (root.require("horizon")?, root.find(&["simulation", "stages"]));
    let has_window = methods::has_window(root);
    if is_infinite(root) {
        if !has_window {
            return Err(horizon
                .error("no plan can reach an infinite horizon; `policy.lookahead` says how far to plan"));
        }
        return simulated.map(|item| item.integer(1..=limits::WINDOWED_HORIZON)).transpose();
    }
    match horizon.integer(1..=limits::WINDOWED_HORIZON)? {
        stages if stages > limits::HORIZON && !has_window => Err(horizon.error(format!(
            "{stages} is past the limit of {}; with `policy.lookahead` the limit is {}",
            limits::HORIZON,
            limits::WINDOWED_HORIZON
        ))),
        stages => Ok(Some(stages)),
    }
}

/// With no last stage, `cost.final` is left with its other job: it stands in for `cost.beyond`.
pub fn without_final_cost<'a>(root: &Item<'a>, notes: &mut Vec<String>) -> Cow<'a, Node> {
    if !is_infinite(root) || root.find(&["cost", "final"]).is_none() {
        return Cow::Borrowed(root.node);
    }
    let mut document = root.node.clone();
    let cost = document.entries_mut()["cost"].node.entries_mut();
    if let Some(entry) = cost.shift_remove("final") {
        let role =
            if cost.contains_key("beyond") { "has no effect" } else { "only prices the end of each window" };
        notes.push(format!("`cost.final` {role}, since an infinite horizon has no last stage"));
        cost.entry("beyond".into()).or_insert(entry);
    }
    Cow::Owned(document)
}
