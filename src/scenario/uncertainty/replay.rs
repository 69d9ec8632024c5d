//! The replayed data beside the training data: its keys, its place, and what to warn of.

use std::sync::Arc;

use super::alignment::{self, ReplayStart};
use super::leakage::leakage_note;
use crate::data::{Purpose, Series};
use crate::error::{Result, refuse};
use crate::scenario::document::{Node, Value};
use crate::scenario::item::Item;
use crate::scenario::overlay;
use crate::scenario::samples::{self, Drawing, Files, SOURCES, SampleSet, TrajectoryFormat};
use crate::system::Interval;

/// `simulation.data` reads the training file in the same way, unless it says otherwise.
pub fn inherit(replay: &Item, data: Option<&Item>) -> Node {
    let file = |item: &Item| item.get("file").and_then(|file| file.text().ok().map(String::from));
    let has_source = SOURCES.iter().any(|key| replay.get(key).is_some());
    let Some(data) = data.filter(|data| file(data).is_some() && (!has_source || file(data) == file(replay)))
    else {
        return replay.node.clone();
    };
    if !matches!(replay.value(), Value::Table(entries) if !entries.is_empty()) {
        return replay.node.clone();
    }
    let mut node = data.node.clone();
    // Overlapping windows would count a day several times, so they have to be asked for again.
    node.entries_mut()
        .retain(|key, _| !["rows", "dates", "stride", "period", "recent"].contains(&key.as_str()));
    overlay::merge(&mut node, replay.node, &mut Vec::new());
    node
}

/// The stages of a recorded replay's shortest trajectory, had the horizon not cut it.
pub fn stages(
    replay: &SampleSet,
    item: &Item,
    format: &TrajectoryFormat,
    files: &mut Files,
) -> Result<Option<usize>> {
    if replay.is_drawn() || replay.series().is_some() {
        return Ok(replay.series().map(|series| series.stages));
    }
    let supports = vec![vec![Interval::ALL; format.horizon]; format.names.len()];
    let format =
        TrajectoryFormat { is_training: true, period: Some(1), supports: &supports, ..format.clone() };
    let drawing = Drawing { distributions: &|| refuse!("nothing is drawn"), purpose: Purpose::Simulation };
    let whole = samples::read(item, &format, &drawing, files, &mut Vec::new())?.observations;
    Ok(whole.stretches.iter().map(|stretch| whole.stages(stretch)).min())
}

pub fn notes(
    training: Option<&SampleSet>,
    replay: &SampleSet,
    start: Option<ReplayStart>,
    has_states: bool,
) -> Vec<String> {
    let leakage = training.and_then(|training| leakage_note(training, replay));
    let phase =
        training.zip(start).and_then(|(training, start)| alignment::phase_note(training, replay, start));
    let restart = has_states.then(|| alignment::restart_note(replay)).flatten();
    [leakage, phase, restart].into_iter().flatten().collect()
}

/// Where the horizon starts, counted from the first training row. If it `follows_on`, no period or
/// replayed series says otherwise.
///
/// Else it starts at the training rows' phase. A replay among them is put after them, where it cannot hide them.
pub fn horizon_start(
    training: &Option<Arc<Series>>,
    follows_on: bool,
    start: Option<ReplayStart>,
    cycle: usize,
) -> usize {
    let trained = training.as_ref().map_or(0, |series| series.stages);
    match start.map(|start| start.distance) {
        Some(distance) if distance >= trained as i64 => distance as usize,
        _ if follows_on => trained,
        _ => {
            let position = training.as_ref().map_or(0, |series| series.position(trained));
            trained + position.next_multiple_of(cycle) - position + start.map_or(0, |start| start.phase)
        }
    }
}
