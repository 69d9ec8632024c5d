//! One sweep point: its events, the methods to compare, and how to simulate them.

use super::case::{Case, Method};
use super::document::Node;
use super::item::Item;
use super::overlay;
use super::samples::Files;
use crate::error::{Error, Result};
use crate::limits;
use crate::program::ConvexCosts;
use crate::text::excerpt;

const EVENT_KEYS: [&str; 13] = [
    "probability",
    "label",
    "name",
    "parameters",
    "states",
    "controls",
    "disturbances",
    "constraints",
    "cost",
    "data",
    "ambiguity",
    "policy",
    "simulation",
];

/// A method with a count of segments: one row of the results.
#[derive(Debug, Clone)]
pub(crate) struct Variant {
    pub method: Method,
    pub segments: usize,
    /// The count that each event asks for.
    pub by_event: Vec<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct Setting {
    /// The sweep's values at this point.
    pub values: Vec<serde_json::Value>,
    pub document: Node,
    pub cases: Vec<Case>,
    pub variants: Vec<Variant>,
    pub count: Option<usize>,
    pub seed: u64,
    pub keep_trajectories: usize,
    pub training_sets: usize,
}

impl Setting {
    pub fn read(
        document: Node,
        values: Vec<serde_json::Value>,
        files: &mut Files,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let root = Item::root(&document);
        root.allow(&super::KEYS)?;
        let simulation = root.section(
            "simulation",
            &["count", "seed", "laws", "data", "keep_trajectories", "training_sets"],
        )?;
        let whole = |key: &str, range| {
            simulation.as_ref().and_then(|section| section.get(key)).map(|item| item.whole(range)).transpose()
        };
        let count = whole("count", 1..=limits::SIMULATIONS)?;
        let seed = whole("seed", 0..=usize::MAX)?.unwrap_or(0) as u64;
        let keep_trajectories = whole("keep_trajectories", 0..=usize::MAX)?.unwrap_or(10_000);
        let training_sets = whole("training_sets", 0..=limits::TRAINING_SETS)?.unwrap_or(0);
        let mut cases = match root.get("events") {
            Some(events) => read_events(&events, &document, files, notes)?,
            None => vec![Case::read(&root, None, None, files, notes)?],
        };
        // `auto` is settled once, for all events together.
        let automatic = ConvexCosts::Auto.resolve(cases.iter().map(|case| &case.system));
        for case in cases.iter_mut().filter(|case| case.options.convex_costs == ConvexCosts::Auto) {
            case.options.convex_costs = automatic;
        }
        let variants = variants(&root, &cases)?;
        Ok(Self { values, document, cases, variants, count, seed, keep_trajectories, training_sets })
    }

    pub fn has_events(&self) -> bool {
        self.cases[0].event.is_some()
    }
}

fn read_events(
    table: &Item,
    document: &Node,
    files: &mut Files,
    notes: &mut Vec<String>,
) -> Result<Vec<Case>> {
    let events = table.entries()?;
    if !(1..=limits::EVENTS).contains(&events.len()) {
        return Err(
            table.key_error(format!("there must be from 1 to the limit of {} events", limits::EVENTS))
        );
    }
    let mut labels: Vec<String> = Vec::new();
    for event in &events {
        if let Some(horizon) = event.get("horizon") {
            return Err(horizon.key_error("the events must all have the scenario's horizon"));
        }
        event.allow(&EVENT_KEYS)?;
        event.section("simulation", &["laws", "data"])?;
        let label = event.optional("label", Item::label)?.unwrap_or_else(|| event.key.into());
        if event.key == "all" || event.key.trim().is_empty() || labels.contains(&label) {
            return Err(event.key_error(
                "an event needs a name and a label of its own, and `all` is the results' overall row",
            ));
        }
        labels.push(label);
    }
    let mut cases: Vec<Case> = Vec::new();
    for (index, event) in events.iter().enumerate() {
        let (mut merged, mut own) = (document.clone(), event.node.clone());
        own.entries_mut().retain(|key, _| key != "probability" && key != "label");
        overlay::merge(&mut merged, &own, &mut Vec::new());
        let within = |error: Error| error.within(format!("in the event `{}`", excerpt(event.key)));
        let probability = event.require("probability")?;
        let mut case =
            Case::read(&Item::root(&merged), Some((index, &labels)), Some(&probability), files, notes)
                .map_err(within)?;
        case.event = Some(event.key.into());
        if let Some(first) = cases.first() {
            let (ours, theirs) = (&case.system, &first.system);
            if !(ours.state_names().eq(theirs.state_names())
                && ours.control_names().eq(theirs.control_names())
                && ours.disturbance_names().eq(theirs.disturbance_names()))
            {
                return Err(event.key_error(
                    "the events must have the same states, controls and disturbances, in the same order",
                ));
            }
            if case.methods != first.methods || case.world.replay.is_some() != first.world.replay.is_some() {
                return Err(event.key_error(
                    "the events must have the same `policy.methods`, and all or none a `simulation.data`",
                ));
            }
        }
        cases.push(case);
    }
    let total: f64 = cases.iter().map(|case| case.probability).sum();
    if (total - 1.0).abs() > 1e-6 {
        return Err(table.key_error(format!(
            "each event's `probability` must add up to 1, not {}",
            crate::text::significant(total, 9)
        )));
    }
    Ok(cases)
}

/// Events' lists of segment counts go together place by place, and a single count goes with all.
/// Rows are labelled by the first whole list, and a single row by its largest count.
fn variants(root: &Item, cases: &[Case]) -> Result<Vec<Variant>> {
    let lists: Vec<Vec<usize>> = (cases.iter())
        .map(|case| match case.uses_segments() {
            true => Ok(case.segments.clone()),
            false => case.lifting(1, &case.world.samples).map(|lifting| vec![lifting.segments()]),
        })
        .collect::<Result<_>>()?;
    let rows = lists.iter().map(Vec::len).max().unwrap_or(1);
    if lists.iter().any(|list| list.len() != 1 && list.len() != rows) {
        return Err(root.require("events")?.key_error(
            "each event's `policy.segments` must be one count, or a list as long as the others'",
        ));
    }
    let mut variants = Vec::new();
    for &method in &cases[0].methods {
        if !method.has_breakpoints() {
            variants.push(Variant { method, segments: 1, by_event: vec![1; cases.len()] });
            continue;
        }
        for row in 0..rows {
            let by_event: Vec<usize> = lists.iter().map(|list| list[row % list.len()]).collect();
            let segments = match rows {
                1 => by_event.iter().copied().max(),
                _ => lists.iter().find(|list| list.len() == rows).map(|list| list[row]),
            };
            variants.push(Variant { method, segments: segments.unwrap_or(1), by_event });
        }
    }
    Ok(variants)
}
