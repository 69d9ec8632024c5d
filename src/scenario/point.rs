//! One sweep point: its events, the methods to compare, and how to simulate them.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::document::Node;
use super::instance::{Choice, Instance, Reading};
use super::item::Item;
use super::{overlay, planning};
use crate::control::{ControlMethod, MethodInput};
use crate::error::{Error, Result};
use crate::formulation::{ConvexCosts, Problem};
use crate::text::{excerpt, listed};
use crate::{limits, tolerance};

pub(super) const KEYS: [&str; 21] = [
    "format",
    "name",
    "horizon",
    "parameters",
    "inputs",
    "items",
    "states",
    "controls",
    "disturbances",
    "constraints",
    "cost",
    "rules",
    "measures",
    "data",
    "ambiguity",
    "events",
    "policy",
    "simulation",
    "solver",
    "sweep",
    "tune",
];
const EVENT_KEYS: [&str; 15] = [
    "probability",
    "label",
    "name",
    "parameters",
    "states",
    "controls",
    "disturbances",
    "constraints",
    "cost",
    "rules",
    "measures",
    "data",
    "ambiguity",
    "policy",
    "simulation",
];

/// A method with a count of segments: one row of the results.
#[derive(Debug, Clone)]
pub(crate) struct Variant {
    pub method: ControlMethod,
    pub segments: usize,
    /// The count that each event asks for.
    pub by_event: Vec<usize>,
    /// By event, where it has chosen or learnt: the instance that came of that.
    pub instances: BTreeMap<usize, Arc<Instance>>,
}

impl Variant {
    pub fn input(&self, instance: &Instance, set: usize) -> Result<MethodInput> {
        let planned =
            if self.method.info.has_plan() { instance.for_planning()? } else { Cow::Borrowed(instance) };
        planned
            .input(&self.deciding(instance).info, self.by_event[instance.index], set)
            .map_err(|error| instance.locate(error))
    }

    /// Checks the method's input without solving, and gives its problem if it has one.
    pub fn problem(&self, instance: &Instance, set: usize) -> Result<Option<Problem>> {
        if instance.learnt.is_none()
            && self.method.info.reads("policy.cost_to_go")
            && instance.cost_to_go.is_some()
        {
            let model = instance.stage_model(&instance.uncertainty.observations);
            return model.map(|_| None).map_err(|error| instance.locate(error.within("policy.cost_to_go")));
        }
        self.deciding(instance)
            .engine
            .problem(&self.input(instance, set)?)
            .map_err(|error| instance.locate(error))
    }

    pub fn label(&self) -> String {
        self.method.info.label(self.segments)
    }

    /// What products take from its decision rules, if it has any.
    pub fn restriction_note(&self, instance: &Instance) -> Option<String> {
        instance.system.products().next().filter(|_| self.method.info.reads("policy.memory"))?;
        self.problem(instance, 0).ok()??.decision(0).1.restriction_note()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct SweepPoint {
    /// The sweep's values at this point.
    pub values: Vec<serde_json::Value>,
    pub document: Node,
    pub instances: Vec<Instance>,
    pub variants: Vec<Variant>,
    pub count: Option<usize>,
    pub seed: u64,
    pub keep_trajectories: usize,
    pub training_sets: usize,
}

impl SweepPoint {
    pub(super) fn read(
        document: Node,
        values: Vec<serde_json::Value>,
        reading: &mut Reading,
    ) -> Result<Self> {
        let root = Item::root(&document);
        root.allow(&KEYS)?;
        let simulation = root.section(
            "simulation",
            &["count", "seed", "laws", "data", "keep_trajectories", "training_sets", "stages"],
        )?;
        let whole = |key: &str, range| {
            simulation
                .as_ref()
                .and_then(|section| section.get(key))
                .map(|item| item.integer(range))
                .transpose()
        };
        let count = whole("count", 1..=limits::SIMULATIONS)?;
        let seed = whole("seed", 0..=usize::MAX)?.unwrap_or(0) as u64;
        let keep_trajectories = whole("keep_trajectories", 0..=usize::MAX)?.unwrap_or(10_000);
        let training_sets = whole("training_sets", 0..=limits::TRAINING_SETS)?.unwrap_or(0);
        let mut instances = match root.get("events") {
            Some(events) => read_events(&events, &document, reading)?,
            None => vec![Instance::read(&root, None, None, reading)?],
        };
        // `auto` is settled once, for all events together. A window settles it by its own size.
        let automatic = ConvexCosts::Auto.resolve(instances.iter().map(|instance| &instance.system));
        for instance in instances.iter_mut().filter(|instance| {
            instance.options.convex_costs == ConvexCosts::Auto && instance.options.lookahead.is_none()
        }) {
            instance.options.convex_costs = automatic;
        }
        let variants = variants(&root, &instances)?;
        reading.notes.extend(instances.iter().flat_map(planning::warnings));
        reading.notes.extend(instances.iter().flat_map(Instance::outliers_in_data));
        reading.notes.extend(instances.iter().filter_map(Instance::repeated_inputs_note));
        Ok(Self { values, document, instances, variants, count, seed, keep_trajectories, training_sets })
    }

    /// The guarantees of the paper that its windows give up.
    pub fn window_caveats(&self) -> Vec<String> {
        let has_window = self.variants.iter().any(|variant| variant.method.info.reads("policy.lookahead"));
        let instances = self.instances.iter().filter(|instance| has_window && !instance.is_greedy());
        instances.filter_map(|instance| instance.options.caveat(&instance.system)).collect()
    }

    /// Those, what products take from its rules, and how a risk is treated.
    pub fn caveats(&self) -> Vec<String> {
        let mut caveats = self.window_caveats();
        for instance in &self.instances {
            caveats.extend(self.variants.iter().find_map(|variant| variant.restriction_note(instance)));
        }
        caveats.extend(risk_note(&self.instances[0], &self.instances[0].methods));
        caveats
    }

    /// What `auto` has chosen, by event.
    pub fn choices(&self) -> impl Iterator<Item = &Choice> {
        let instances = self.variants.iter().flat_map(|variant| variant.instances.values());
        instances.filter_map(|instance| instance.choice.as_ref())
    }

    pub fn has_events(&self) -> bool {
        self.instances[0].event.is_some()
    }
}

/// How these `methods` treat the instance's risk, if it has one.
pub fn risk_note(instance: &Instance, methods: &[ControlMethod]) -> Option<String> {
    let risk = instance.system.risk.filter(|risk| !risk.is_mean())?;
    let methods = methods.iter().map(|method| &method.info);
    let (aware, blind): (Vec<_>, Vec<_>) = methods.partition(|method| method.reads("cost.risk"));
    let mut note = format!("The risk is {risk}.");
    if aware.iter().any(|method| method.has_plan()) {
        note += " A planned objective is that figure, with each part at its worst over the ball. The first \
                 decision chooses the CVaR's threshold; later ones keep it, and count the cost so far against it.";
    }
    if !blind.is_empty() {
        note += &format!(
            " `cost.risk` plays no part in the decisions of {}.",
            listed(blind.iter().map(|method| &method.name))
        );
    }
    Some(note)
}

fn read_events(table: &Item, document: &Node, reading: &mut Reading) -> Result<Vec<Instance>> {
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
    let mut instances: Vec<Instance> = Vec::new();
    for (index, event) in events.iter().enumerate() {
        let (mut merged, mut own) = (document.clone(), event.node.clone());
        own.entries_mut().retain(|key, _| key != "probability" && key != "label");
        overlay::merge(&mut merged, &own, &mut Vec::new());
        let within = |error: Error| error.within(format!("in the event `{}`", excerpt(event.key)));
        let probability = event.require("probability")?;
        let mut instance =
            Instance::read(&Item::root(&merged), Some((index, &labels)), Some(&probability), reading)
                .map_err(within)?;
        instance.event = Some(event.key.into());
        if let Some(first) = instances.first() {
            let (ours, theirs) = (&instance.system, &first.system);
            if !(ours.state_names().eq(theirs.state_names())
                && ours.control_names().eq(theirs.control_names())
                && ours.disturbance_names().eq(theirs.disturbance_names()))
            {
                return Err(event.key_error(
                    "the events must have the same states, controls and disturbances, in the same order",
                ));
            }
            if ours.horizon != theirs.horizon {
                return Err(event.key_error("with `horizon = inf`, the events' replays must be equally long"));
            }
            if instance.methods != first.methods
                || instance.uncertainty.replay.is_some() != first.uncertainty.replay.is_some()
            {
                return Err(event.key_error(
                    "the events must have the same `policy.methods`, and all or none a `simulation.data`",
                ));
            }
        }
        instances.push(instance);
    }
    let total: f64 = instances.iter().map(|instance| instance.probability).sum();
    if (total - 1.0).abs() > tolerance::PROBABILITY_SUM {
        return Err(table.key_error(format!(
            "each event's `probability` must add up to 1, not {}",
            crate::text::significant(total, 9)
        )));
    }
    Ok(instances)
}

/// Events' lists of segment counts go together place by place, and a single count goes with all.
/// Rows are labelled by the first whole list, and a single row by its largest count.
fn variants(root: &Item, instances: &[Instance]) -> Result<Vec<Variant>> {
    let lists: Vec<Vec<usize>> = (instances.iter())
        .map(|instance| match instance.uses_segments() {
            true => Ok(instance.segments.clone()),
            false => instance
                .lifting(1, &instance.uncertainty.observations)
                .map(|lifting| vec![lifting.segments()]),
        })
        .collect::<Result<_>>()?;
    let rows = lists.iter().map(Vec::len).max().unwrap_or(1);
    if lists.iter().any(|list| list.len() != 1 && list.len() != rows) {
        return Err(root.require("events")?.key_error(
            "each event's `policy.segments` must be one count, or a list as long as the others'",
        ));
    }
    let mut variants = Vec::new();
    for method in &instances[0].methods {
        if !method.info.has_breakpoints() {
            variants.push(Variant {
                method: method.clone(),
                segments: 1,
                by_event: vec![1; instances.len()],
                instances: BTreeMap::new(),
            });
            continue;
        }
        for row in 0..rows {
            let by_event: Vec<usize> = lists.iter().map(|list| list[row % list.len()]).collect();
            let segments = match rows {
                1 => by_event.iter().copied().max(),
                _ => lists.iter().find(|list| list.len() == rows).map(|list| list[row]),
            };
            variants.push(Variant {
                method: method.clone(),
                segments: segments.unwrap_or(1),
                by_event,
                instances: BTreeMap::new(),
            });
        }
    }
    Ok(variants)
}
