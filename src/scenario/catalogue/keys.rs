//! The keys of a catalogue, and a plain refusal of those that do not work with items.

use crate::control::methods::rule;
use crate::control::{MethodInfo, catalogue};
use crate::error::Result;
use crate::scenario::document::Value;
use crate::scenario::item::Item;

const DIALECT: [&str; 7] =
    ["delimiter", "decimal", "thousands", "encoding", "sheet", "hidden", "missing_values"];
const DATA: [&str; 11] = [
    "file",
    "layout",
    "columns",
    "dates",
    "time",
    "date_order",
    "zone",
    "step",
    "closed",
    "where",
    "missing",
];

/// Refuses the keys of `table` that only work without items, and then those that are unknown.
fn allow(table: &Item, keys: &[&str], without_items: &[&str]) -> Result<()> {
    match table.entries()?.iter().find(|entry| without_items.contains(&entry.key)) {
        Some(entry) => Err(entry.key_error("this key cannot be used with `items`")),
        None => table.allow(keys),
    }
}

pub fn check(root: &Item) -> Result<()> {
    let known: Vec<&str> = root.entries()?.iter().map(|entry| entry.key).collect();
    allow(root, &known, &["ambiguity", "events", "sweep"])?;
    let search = ["seed", "segments", "radius", "breakpoints", "lookahead", "tail", "integers", "forecast"];
    root.optional("tune", |tune| allow(tune, &["target", "adjust", "budget", "folds"], &search))?;
    root.require("items")?.allow(&[&["key", "file", "columns", "where"][..], &DIALECT].concat())?;
    let not_read = ["samples", "values", "seed", "recent", "rows", "stride", "event_column"];
    allow(&root.require("data")?, &[&DATA[..], &DIALECT, &["period"]].concat(), &not_read)?;
    if let Some(simulation) = root.get("simulation") {
        let drawn = ["count", "seed", "stages", "laws", "training_sets", "keep_trajectories"];
        allow(&simulation, &["data"], &drawn)?;
        simulation.optional("data", |data| allow(data, &[&DATA[..], &DIALECT].concat(), &not_read))?;
    }
    let planning =
        ["segments", "breakpoints", "convex_costs", "memory", "lookahead", "tail", "integers", "cost_to_go"];
    root.optional("policy", |policy| allow(policy, &["methods"], &planning))?;
    root.optional("solver", |solver| allow(solver, &["gap"], &["time_limit"]))?;
    allow(&root.require("cost")?, &["stage", "shared", "final", "beyond", "discount"], &["risk"])?;
    for disturbance in root.entries_of("disturbances")? {
        allow(
            &disturbance,
            &["min", "max", "forecast", "before_start", "shared"],
            &["law", "margin", "range"],
        )?;
        if let Some(forecast) = disturbance.get("forecast").filter(|item| item.text().ok() != Some("pooled"))
        {
            return Err(forecast.error("with `items` the only forecast is \"pooled\""));
        }
    }
    Ok(())
}

pub fn is_shared(variable: &Item) -> Result<bool> {
    let flag = |item: &Item| match *item.value() {
        Value::Flag(flag) => Ok(flag),
        _ => Err(item.mismatch("true or false")),
    };
    Ok(variable.optional("shared", flag)?.unwrap_or(false))
}

/// `auto` and the user's rules. A rule of that name wins.
pub fn methods(root: &Item) -> Result<Vec<MethodInfo>> {
    let rules = root.entries_of("rules")?;
    let Some(list) = root.find(&["policy", "methods"]) else {
        return Ok(vec![catalogue::method_info()]);
    };
    let mut methods: Vec<MethodInfo> = Vec::new();
    for item in list.one_or_more()? {
        let name = item.text()?;
        if methods.iter().any(|method| method.name == name) {
            return Err(item.error("this is listed twice"));
        }
        methods.push(match rules.iter().position(|rule| rule.key == name) {
            Some(place) if rules[place].node.table().is_some() => rule::method(name, place, false).info,
            Some(place) => return Err(rules[place].error("a saved policy cannot be used with `items`")),
            None if name == "auto" => catalogue::method_info(),
            None => return Err(item.error("with `items` a method is `auto` or one of your `rules`")),
        });
    }
    Ok(methods)
}
