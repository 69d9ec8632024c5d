//! Whether a scenario asks for `auto`, which has to be known before its data are read.

use super::item::Item;
use crate::control::methods::auto;

/// Those that `policy.methods` lists, other than the user's rules.
fn listed<'a>(root: &Item<'a>) -> Option<Vec<&'a str>> {
    let items = root.find(&["policy", "methods"])?.one_or_more().unwrap_or_default();
    let names = items.iter().map(|item| item.text().unwrap_or_default());
    Some(names.filter(|name| root.find(&["rules", name]).is_none()).collect())
}

/// Whether `auto` is the default here: there are data to choose by, and no method or radius is given.
pub fn defaults_to_auto(root: &Item) -> bool {
    let events = root.entries_of("events").unwrap_or_default();
    let has = |key: &[&str]| events.iter().chain([root]).any(|table| table.find(key).is_some());
    has(&["data"])
        && ![["policy", "methods"], ["ambiguity", "radius"], ["rules", auto::NAME]].iter().any(|key| has(key))
}

/// Whether `auto` is the only method that has a use for a window or a period.
fn plans_only_by_auto(root: &Item) -> bool {
    listed(root).map_or(defaults_to_auto(root), |names| {
        names.contains(&auto::NAME) && names.iter().all(|name| [auto::NAME, "hindsight"].contains(name))
    })
}

/// Whether no method would plan to the end of the horizon at every stage.
pub fn has_window(root: &Item) -> bool {
    root.find(&["policy", "lookahead"]).is_some()
        || listed(root).is_some_and(|names| names.is_empty())
        || plans_only_by_auto(root)
}

/// Whether the scenario also has none of the keys with which `tune` would search for `dr`.
pub fn leaves_all_to_auto(root: &Item) -> bool {
    let policy = root.entries_of("policy").unwrap_or_default();
    plans_only_by_auto(root)
        && root.get("ambiguity").is_none()
        && policy.iter().all(|item| item.key == "methods")
}
