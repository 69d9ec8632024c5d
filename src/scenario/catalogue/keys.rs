//! The keys of a catalogue, and a plain refusal of those that do not work with items.

use crate::control::methods::rule;
use crate::control::{ControlMethod, MethodInfo, catalogue};
use crate::error::Result;
use crate::scenario::document::Value;
use crate::scenario::instance::{POLICY_KEYS, SOLVER_KEYS};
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

/// Whether a scenario has `items`, or what only a catalogue can do. It is then a catalogue of one item.
pub fn needs_catalogue(root: &Item) -> bool {
    let entries = |path: &[&str]| root.find(path).and_then(|table| table.entries().ok()).unwrap_or_default();
    let is_pooled =
        |item: &Item| item.get("forecast").is_some_and(|forecast| forecast.text().ok() == Some("pooled"));
    root.get("items").is_some()
        || entries(&["data", "columns"]).iter().any(|column| column.get("in_stock").is_some())
        || entries(&["disturbances"]).iter().any(is_pooled)
}

pub fn check(root: &Item) -> Result<()> {
    let known: Vec<&str> = root.entries()?.iter().map(|entry| entry.key).collect();
    allow(root, &known, &["events", "sweep"])?;
    let search = ["seed", "segments", "radius", "breakpoints", "lookahead", "tail", "integers", "forecast"];
    root.optional("tune", |tune| allow(tune, &["target", "adjust", "budget", "folds"], &search))?;
    root.optional("items", |items| {
        items.allow(&[&["key", "file", "columns", "where"][..], &DIALECT].concat())
    })?;
    let not_read = ["samples", "values", "seed", "rows", "stride", "event_column"];
    allow(&root.require("data")?, &[&DATA[..], &DIALECT, &["period", "recent"]].concat(), &not_read)?;
    if let Some(simulation) = root.get("simulation") {
        let drawn = ["count", "seed", "stages", "laws", "training_sets", "keep_trajectories"];
        allow(&simulation, &["data"], &drawn)?;
        simulation.optional("data", |data| allow(data, &[&DATA[..], &DIALECT].concat(), &not_read))?;
    }
    root.section("policy", &[&POLICY_KEYS[..], &["samples"]].concat())?;
    root.section("solver", &SOLVER_KEYS)?;
    if let Some(risk) = root.find(&["cost", "risk"]) {
        return Err(risk.key_error(
            "with `items`, every method plans for the mean cost, and none for the risk of the items' total; `dr` and \
             `scenario` can for products that are written out without `items`",
        ));
    }
    root.require("cost")?.allow(&["stage", "shared", "final", "beyond", "discount"])?;
    let keys = ["min", "max", "forecast", "before_start", "shared", "margin", "range"];
    root.entries_of("disturbances")?.iter().try_for_each(|disturbance| allow(disturbance, &keys, &["law"]))
}

/// `separate` is the first of the methods that go item by item, which alone read some keys.
pub fn check_readers(root: &Item, separate: Option<&MethodInfo>, notes: &mut Vec<String>) -> Result<()> {
    let mut of_others: Vec<Item> =
        root.entries_of("policy")?.into_iter().filter(|key| key.key != "methods").collect();
    of_others.extend(
        [&["ambiguity"][..], &["solver", "time_limit"], &["data", "recent"]]
            .iter()
            .filter_map(|path| root.find(path)),
    );
    for disturbance in root.entries_of("disturbances")? {
        of_others.extend(["margin", "range"].iter().filter_map(|key| disturbance.get(key)));
        let Some(forecast) = disturbance.get("forecast") else { continue };
        match (forecast.text()? == "pooled", separate) {
            (true, Some(method)) => {
                return Err(forecast.error(format!("only `auto` can pool, and `{}` is listed", method.name)));
            }
            (false, None) => {
                return Err(forecast.error("with `items`, `auto` has only the forecast \"pooled\""));
            }
            _ => {}
        }
    }
    let idle = of_others.iter().filter(|_| separate.is_none());
    notes.extend(
        idle.map(|key| format!("`{}` has no effect: with these items, no listed method reads it", key.path)),
    );
    Ok(())
}

/// The one count of segments for the methods that have breakpoints.
pub fn segments(root: &Item) -> Result<usize> {
    let Some(item) = root.find(&["policy", "segments"]) else { return Ok(4) };
    match &item.one_or_more()?[..] {
        [count] => count.integer(1..=crate::limits::SEGMENTS),
        _ => Err(item.error("with `items` this is one number")),
    }
}

pub fn is_shared(variable: &Item) -> Result<bool> {
    let flag = |item: &Item| match *item.value() {
        Value::Flag(flag) => Ok(flag),
        _ => Err(item.mismatch("true or false")),
    };
    Ok(variable.optional("shared", flag)?.unwrap_or(false))
}

/// Among `auto`, the other `known` methods and the user's rules, whose names win.
pub fn methods(root: &Item, known: &[ControlMethod]) -> Result<Vec<MethodInfo>> {
    let rules = root.entries_of("rules")?;
    let Some(list) = root.find(&["policy", "methods"]) else {
        let robust = known
            .iter()
            .find(|method| method.info.name == "dr" && root.find(&["ambiguity", "radius"]).is_some());
        return Ok(vec![robust.map_or_else(catalogue::method_info, |method| method.info.clone())]);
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
            None => {
                let others = known.iter().map(|method| (method.info.name.as_str(), &method.info));
                item.choice(&Vec::from_iter(others))?.clone()
            }
        });
    }
    Ok(methods)
}
