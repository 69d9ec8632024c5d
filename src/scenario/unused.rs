//! Keys that are valid but change nothing. Each gets a warning, since its author expects an effect.

use indexmap::IndexMap;

use super::document::{Node, Value};
use super::instance::{Breakpoints, Instance};
use super::item::Item;
use super::methods::defaults_to_auto;
use super::point::SweepPoint;
use super::previous;
use crate::control::methods;
use crate::forecast::Forecast;
use crate::formulation::Integers;
use crate::text;

/// Why each key has no effect, or `None` if it has one at any sweep point or in any event.
#[derive(Default)]
struct Reasons(IndexMap<String, Option<String>>);

impl Reasons {
    fn add(&mut self, item: Option<Item>, is_used: bool, reason: &str) {
        let Some(item) = item else { return };
        let known = self.0.entry(item.path).or_insert_with(|| Some(reason.into()));
        if is_used {
            *known = None;
        }
    }
}

/// `written` is the file alone, and `assigned` has the keys that `--set` or the sweep gives.
pub fn warnings(points: &[SweepPoint], written: &Node, assigned: &[String]) -> Vec<String> {
    let mut reasons = Reasons::default();
    for (sweep_point, instance) in
        points.iter().flat_map(|each| each.instances.iter().map(move |instance| (each, instance)))
    {
        check_parameters(instance, written, assigned, &mut reasons);
        check_inputs(instance, &mut reasons);
        check_methods(instance, &mut reasons);
        check_rules(instance, &mut reasons);
        check_window(instance, &mut reasons);
        check_simulation(sweep_point, instance, &mut reasons);
        let root = Item::root(&instance.document);
        if let Some(event) = instance.event.as_ref().and_then(|event| root.find(&["events", event])) {
            let is_split =
                root.find(&["data", "event_column"]).or(root.find(&["simulation", "data", "event_column"]));
            reasons.add(
                event.get("name"),
                false,
                "an event is named by its key, and by `label` in a data file",
            );
            reasons.add(
                event.get("label"),
                is_split.is_some(),
                "there is no `event_column` to look for it in",
            );
        }
    }
    let warning =
        |(key, reason): (String, Option<String>)| Some(format!("`{key}` has no effect: {}", reason?));
    reasons.0.into_iter().filter_map(warning).collect()
}

fn check_parameters(instance: &Instance, written: &Node, assigned: &[String], reasons: &mut Reasons) {
    for item in Item::root(&instance.document).entries_of("parameters").unwrap_or_default() {
        // Whoever replaces an expression with `--set` knows that this can leave its names idle.
        let is_excused = !assigned.contains(&item.path)
            && mentions(written, item.key)
            && !mentions(&instance.document, item.key);
        let is_used = instance.used_names.contains(item.key) || is_excused;
        reasons.add(Some(item), is_used, "no expression uses it");
    }
}

fn check_inputs(instance: &Instance, reasons: &mut Reasons) {
    for (index, item) in
        Item::root(&instance.document).entries_of("inputs").unwrap_or_default().into_iter().enumerate()
    {
        let is_used = instance.used_names.contains(item.key)
            || instance.uncertainty.learning_keys.forecasts.contains(&Forecast::Input(index))
            || instance.document.find(&["tune", "forecast"]).is_some_and(|list| mentions(list, item.key));
        reasons.add(Some(item), is_used, "no expression or forecast uses it");
    }
}

fn check_methods(instance: &Instance, reasons: &mut Reasons) {
    let root = Item::root(&instance.document);
    let is_read = |key: &str| instance.methods.iter().any(|method| method.info.reads(key));
    // A file's keys are there for the file's methods, of which `--set` may pick a few.
    let is_narrowed = root.find(&["policy", "methods"]).is_some_and(|methods| methods.is_set());
    if let (Breakpoints::Given(given), true) = (&instance.breakpoints, is_read("policy.breakpoints")) {
        check_breakpoints(instance, given, reasons);
    }
    for key in methods::built_in().iter().flat_map(|method| &method.info.keys) {
        let (item, is_used) = (root.find(&key.split('.').collect::<Vec<_>>()), is_read(key));
        if is_used && key == "policy.segments" && !instance.uses_segments() {
            continue;
        }
        // `tune` reads them, and the other commands say that `auto` does not.
        let is_excused =
            defaults_to_auto(&root) || is_narrowed && item.as_ref().is_some_and(|item| !item.is_set());
        let reason = match key.as_str() {
            "cost.risk" => {
                "it is measured, but none of `policy.methods` plans for it, as `dr` and `scenario` do"
            }
            _ => "none of `policy.methods` uses it",
        };
        reasons.add(item, is_used || is_excused, reason);
    }
}

fn check_rules(instance: &Instance, reasons: &mut Reasons) {
    let root = Item::root(&instance.document);
    let is_narrowed = root.find(&["policy", "methods"]).is_some_and(|methods| methods.is_set());
    for rule in root.entries_of("rules").unwrap_or_default() {
        let is_used =
            instance.rules.iter().any(|own| own.name == rule.key) || (is_narrowed && !rule.is_set());
        reasons.add(Some(rule), is_used, "`policy.methods` does not list it");
    }
    for variable in
        ["controls", "disturbances"].iter().flat_map(|table| root.entries_of(table).unwrap_or_default())
    {
        let is_used = instance.used_names.contains(&previous::mark(variable.key));
        reasons.add(variable.get("before_start"), is_used, "no `previous` looks back at it");
    }
}

fn check_breakpoints(instance: &Instance, given: &[Option<Vec<Vec<f64>>>], reasons: &mut Reasons) {
    let root = Item::root(&instance.document);
    if !instance.uses_segments() {
        let most = given.iter().flatten().map(|points| points.len() + 1).max().unwrap_or(1);
        let reason = "`policy.breakpoints` places every breakpoint";
        reasons.add(root.find(&["policy", "segments"]), instance.segments == [most], reason);
    }
    for (disturbance, points) in instance.system.disturbances.iter().zip(given) {
        let list = root.find(&["policy", "breakpoints", &disturbance.name]);
        for (place, by_stage) in points.iter().flatten().enumerate() {
            let mut stages = by_stage.iter().zip(&disturbance.support);
            let is_inside = stages.any(|(&point, support)| support.min < point && point < support.max);
            let item =
                list.clone().map(|list| Item { path: format!("{}[{}]", list.path, place + 1), ..list });
            let reason = format!(
                "the breakpoint {} is not strictly inside the support, and is dropped",
                text::number(by_stage[0])
            );
            reasons.add(item, is_inside, &reason);
        }
    }
}

fn check_simulation(sweep_point: &SweepPoint, instance: &Instance, reasons: &mut Reasons) {
    let root = Item::root(&instance.document);
    let is_drawn = instance.uncertainty.replay.is_none();
    let draws_truth = is_drawn || root.find(&["simulation", "data", "samples"]).is_some();
    let reason = "`simulation.data` is replayed, so no simulation is drawn from it or from --seed";
    reasons.add(root.find(&["simulation", "seed"]), is_drawn, reason);
    reasons.add(
        root.find(&["simulation", "training_sets"]),
        sweep_point.training_sets == 0 || !instance.uncertainty.observations.is_empty(),
        "each set is as large as the training `data`, and there are none",
    );
    let is_law = |key| root.find(&["ambiguity", key]).is_some_and(|item| item.text() == Ok("law"));
    // Whoever asks for a replay with `--set` means to put the distributions aside.
    let is_excused = root.find(&["simulation", "data"]).is_some_and(|replay| replay.is_set());
    let trains = sweep_point.training_sets > 0 || root.find(&["data", "samples"]).is_some();
    for name in instance.system.disturbance_names() {
        let is_used = is_excused || trains || draws_truth || is_law("radius") || is_law("lifted_radius");
        let reason = "neither the training data nor the simulations are drawn from it";
        reasons.add(root.find(&["disturbances", name, "law"]), is_used, reason);
    }
}

pub(super) fn mentions(node: &Node, name: &str) -> bool {
    match &*node.value {
        Value::Text(text) => {
            text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').any(|word| word == name)
        }
        Value::List(items) => items.iter().any(|item| mentions(item, name)),
        Value::Table(entries) => {
            entries.iter().any(|(key, entry)| key != "name" && mentions(&entry.node, name))
        }
        _ => false,
    }
}

fn check_window(instance: &Instance, reasons: &mut Reasons) {
    let (root, options, horizon) =
        (Item::root(&instance.document), &instance.options, instance.planned_horizon());
    // `tune` may shorten a window that reaches the horizon.
    let has_window = options.lookahead.is_some()
        || root.find(&["tune", "lookahead"]).is_some()
        || instance.methods.iter().any(|method| method.info.is_automatic());
    let conditions = [
        (
            ["policy", "tail"],
            options.rule_stages(horizon) < horizon || options.tail == 0,
            "the lookahead reaches the horizon; set `policy.lookahead`",
        ),
        (
            ["policy", "integers"],
            instance.system.has_integers() || options.integers == Integers::Rules,
            "no control is an integer",
        ),
        (["cost", "beyond"], instance.cost_to_go.is_none(), "`policy.cost_to_go` prices the end of a window"),
        (
            ["policy", "cost_to_go"],
            instance.cost_to_go.is_none() || options.planned_stages(horizon) < horizon,
            "every plan reaches the horizon; set `policy.lookahead`",
        ),
        (["cost", "beyond"], has_window, "every plan reaches the horizon; set `policy.lookahead`"),
    ];
    for (key, _, reason) in conditions.into_iter().filter(|&(_, is_used, _)| !is_used) {
        reasons.0.extend(root.find(&key).map(|item| (item.path, Some(reason.into()))));
    }
}
