//! A catalogue's real run: the controls that each item is to apply now.

use serde_json::{Map, Value, json};

use super::plant::{Plant, Track};
use super::separate::Separately;
use crate::control::{MethodInfo, MethodKind};
use crate::data::ItemSeries;
use crate::error::{Result, refuse};
use crate::experiment::step::{AdvisedControl, StepResults};
use crate::scenario::Columns;
use crate::scenario::catalogue::{Catalogue, Models, Seen, SeenStages, count_and_name, gathered, label};
use crate::solve::Status;
use crate::system::System;
use crate::text::counted;

/// The largest violation among the constraints whose variables all have their values.
fn violation(system: &System, track: &Track, revealed: usize) -> f64 {
    let recent = system
        .requirements()
        .into_iter()
        .filter(|each| (revealed.saturating_sub(1)..=revealed).contains(&each.stage));
    let settled =
        recent.filter(|each| each.excess.variables().all(|variable| !track.history.value(variable).is_nan()));
    settled.map(|each| track.history.violation(&each)).fold(0.0, f64::max)
}

/// A decision for all the items.
pub struct Decision {
    pub results: StepResults,
    /// Every control so far, whether it was advised or recorded.
    pub applied: SeenStages,
    /// The expected cost of each listed item's window, and last that of what they share.
    pub planned: Vec<f64>,
}

/// The first method with a plan, or else the first rule.
pub fn acting_method(catalogue: &Catalogue) -> Result<&MethodInfo> {
    let rule = || catalogue.methods.iter().find(|method| method.kind == MethodKind::Rule);
    let Some(method) = catalogue.methods.iter().find(|method| method.has_plan()).or_else(rule) else {
        refuse!(
            "policy.methods: `step` needs a method with a plan, such as `auto`, or a rule; choose it with --method"
        );
    };
    Ok(method)
}

fn applied(
    catalogue: &Catalogue,
    models: &Models,
    tracks: &[Option<Track>],
    shared: Option<&Track>,
    stages: usize,
) -> SeenStages {
    let values = |name: &str, system: Option<&System>, track: Option<&Track>| {
        let (index, history) = (system?.control_names().position(|own| own == name)?, &track?.history);
        Some(Vec::from_iter((0..stages).map(|stage| history.controls(stage)[index])))
    };
    let ([_, controls, _], shared_names) = (catalogue.variables(), catalogue.shared_names());
    let record = |name: String| {
        let systems = models.items.iter().map(|item| item.as_ref().map(|item| &item.model.system));
        let mut all =
            Vec::from_iter(systems.zip(tracks).map(|(system, track)| values(&name, system, track.as_ref())));
        if shared_names.contains(name.as_str()) {
            all.push(values(&name, models.shared.as_ref().map(|own| &own.model.system), shared));
        }
        (name, all.into_iter().map(Option::unwrap_or_default).collect())
    };
    controls.into_iter().map(record).collect()
}

/// Goes through the stages that have been seen, and gives the decision that follows them.
pub fn orders(separately: &Separately, method: &MethodInfo, seen: &Seen) -> Result<Decision> {
    let (Separately { catalogue, monitor, .. }, Seen { data, records: seen, troubles, strangers }) =
        (*separately, seen);
    let (mut troubles, mut notes, revealed) = (troubles.clone(), Vec::new(), data.known);
    if let Some(horizon) = catalogue.horizon.filter(|&horizon| revealed > horizon) {
        refuse!(
            "--seen has {}, and the horizon is {horizon}; `horizon = inf` goes on for ever",
            counted(revealed, "stage")
        );
    }
    let stages = catalogue.horizon.map_or(revealed + 1, |horizon| horizon.min(revealed + 1));
    let models = catalogue.models(data, stages, &mut troubles, &mut notes)?;
    let mut unknown = ItemSeries::default();
    unknown.extend_to(data.start + revealed);
    let (tracks, shared, choices) = if catalogue.is_separate(method) {
        (separately.decide(method, &models, (data, seen), &mut troubles)?, None, Vec::new())
    } else {
        let mut plant = Plant::new(catalogue, (data, seen, &unknown), &models, method, |_| true)?;
        monitor.expect_steps(revealed + 1);
        for stage in 0..=revealed {
            plant.advance(stage, stage == revealed, &mut troubles)?;
            monitor.advance(1);
        }
        let choices = plant.choices();
        (plant.items, plant.shared, choices)
    };
    let troubles: Vec<_> = catalogue
        .troubles
        .iter()
        .cloned()
        .chain(strangers.iter().cloned())
        .chain(troubles.into_iter().flatten())
        .collect();
    let (failures, applied) =
        (gathered(&troubles), applied(catalogue, &models, &tracks, shared.as_ref(), stages));
    let items = tracks.iter().zip(&models.items).zip(&catalogue.members);
    let items: Vec<_> = items
        .filter_map(|((track, item), member)| {
            Some((&member.key, &item.as_ref()?.model.system, track.as_ref()?))
        })
        .collect();
    let Some(&(_, first, first_track)) = items.first() else {
        return Err(failures[failures.len() - 1].clone().within("no item is left"));
    };
    let shared_names = catalogue.shared_names();
    let own: Vec<_> = first
        .controls_due(revealed)
        .filter(|due| !shared_names.contains(first.controls[due.1].name.as_str()))
        .collect();
    let shared = models.shared.as_ref().zip(shared.as_ref()).map(|(shared, track)| (&shared.model, track));
    // Without keys there is one item, and its controls are given as any scenario's are.
    let is_one = catalogue.key_names.is_empty();
    let named = if is_one {
        Some((first, first_track, usize::MAX))
    } else {
        shared.map(|(model, track)| (&model.system, track, model.first_total))
    };
    let mut controls = Vec::new();
    if let Some((system, track, count)) = named {
        for (stage, index) in system.controls_due(revealed).filter(|due| due.1 < count) {
            let (control, time) = (&system.controls[index], Some(data.time(stage).to_string()));
            let value = track.history.controls(stage)[index];
            controls.push(AdvisedControl {
                name: control.name.clone(),
                stage,
                time,
                timing: control.timing,
                value,
            });
        }
    }
    let (mut list, has_shared_row) = (Columns::default(), !controls.is_empty());
    for (place, name) in catalogue.key_names.iter().enumerate() {
        let keys = items.iter().map(|(key, ..)| key[place].clone()).chain(has_shared_row.then(String::new));
        list = list.with(name, keys.collect::<Vec<_>>());
    }
    for &(stage, index) in &own {
        let values = items
            .iter()
            .map(|(.., track)| track.history.controls(stage)[index])
            .chain(has_shared_row.then_some(f64::NAN));
        list = list.with(&first.controls[index].name, values.collect::<Vec<_>>());
    }
    for control in &controls {
        list = list.with(&control.name, [vec![f64::NAN; items.len()], vec![control.value]].concat());
    }
    let violations: Vec<f64> =
        items.iter().map(|(_, system, track)| violation(system, track, revealed)).collect();
    let broken: Vec<String> =
        items.iter().zip(&violations).filter(|pair| *pair.1 > 0.0).map(|((key, ..), _)| label(key)).collect();
    notes.extend((!broken.is_empty()).then(|| format!("{} break a constraint", count_and_name(broken))));
    let shared_violation = shared.map_or(0.0, |(model, track)| violation(&model.system, track, revealed));
    notes.extend((shared_violation > 0.0).then(|| "a constraint that the items share is broken".into()));
    let assumed = first
        .controls
        .iter()
        .filter(|control| control.timing.stages_seen(0) < revealed && !seen.contains_key(&control.name));
    let assumed = crate::text::listed(assumed.map(|control| &control.name));
    notes.extend((!assumed.is_empty()).then(|| {
        format!("--seen has no column for {assumed}, so the earlier advice is taken to have been followed")
    }));
    notes.into_iter().for_each(|note| monitor.warn(note));
    let tracks = items.iter().map(|(.., track)| *track).chain(shared.map(|(_, track)| track));
    let planned = tracks.clone().map(|track| track.planned).collect();
    let stage_of = |&(stage, index): &(usize, usize)| {
        format!("{} is for {}", first.controls[index].name, data.time(stage))
    };
    let dates = (!own.is_empty() && !is_one)
        .then(|| format!("{}.", Vec::from_iter(own.iter().map(stage_of)).join(", and ")));
    let stages = own.iter().map(|&(stage, index)| (first.controls[index].name.as_str(), stage));
    let stages: Vec<_> =
        stages.chain(controls.iter().map(|control| (control.name.as_str(), control.stage))).collect();
    let by_control = |value: &dyn Fn(usize) -> Value| {
        Value::Object(stages.iter().map(|&(name, stage)| (name.into(), value(stage))).collect())
    };
    let window = Map::from_iter([
        ("control_stages".into(), by_control(&|stage| json!(stage + 1))),
        ("control_times".into(), by_control(&|stage| json!(data.time(stage).to_string()))),
        ("next_time".into(), json!(data.time(revealed).to_string())),
    ]);
    let results = StepResults {
        controls,
        states: named.map_or(Vec::new(), |(_, track, _)| track.history.states(revealed).to_vec()),
        state_names: named.iter().flat_map(|(system, ..)| system.state_names().map(String::from)).collect(),
        status: tracks.filter_map(|track| track.statuses.last().copied()).max().unwrap_or(Status::Ok),
        violation: violations.into_iter().fold(shared_violation, f64::max),
        warnings: monitor.warnings(),
        stages_seen: revealed,
        horizon: catalogue.horizon,
        forecasts: Vec::new(),
        method: method.clone(),
        segments: if method.has_breakpoints() { catalogue.segments } else { 1 },
        event: None,
        convex_costs: Default::default(),
        window,
        caveat: Some(Vec::from_iter(dates.into_iter().chain(choices)).join("\n"))
            .filter(|text| !text.is_empty()),
        choice: None,
        is_greedy: false,
        items: (!is_one).then_some(list),
        failures,
    };
    Ok(Decision { results, applied, planned })
}
