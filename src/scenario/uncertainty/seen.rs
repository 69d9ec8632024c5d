//! How a `--seen` file is read: as the scenario's own data is.

use std::sync::Arc;

use crate::data::Series;
use crate::data::file::{FileLayout, FileRequest};
use crate::data::seen::SeenFormat;
use crate::scenario::samples::{SampleSet, TrajectoryFormat};

pub fn format(
    training: Option<&SampleSet>,
    replay: Option<&SampleSet>,
    format: &TrajectoryFormat,
    learns: bool,
) -> SeenFormat {
    let [trained, replayed] = [training, replay].map(|set| set.and_then(SampleSet::series));
    let replay_start = replayed.and_then(|series| series.time(0));
    SeenFormat {
        most_stages: None,
        earlier: earlier_rows(trained, replayed).filter(|_| format.period.is_some()),
        request: seen_request(training.or(replay), format),
        start: replay_start.clone().or_else(|| trained.and_then(|series| series.time(series.stages))),
        // A learner takes the phase from the dates.
        phase_origin: replay_start.or_else(|| trained.and_then(|series| series.time(0))).filter(|_| !learns),
    }
}

/// The training series, and how many rows of its file come before the horizon.
fn earlier_rows(
    training: Option<&Arc<Series>>,
    replay: Option<&Arc<Series>>,
) -> Option<(Arc<Series>, usize)> {
    let training = training?;
    let end = training.earlier + training.stages;
    Some((Arc::clone(training), replay.map_or(end, |replay| replay.earlier.max(end))))
}

/// The keys of a file of the scenario's, or without one the plain names.
fn seen_request(set: Option<&SampleSet>, format: &TrajectoryFormat) -> FileRequest {
    let plain = |name: &&str| format.plain_column(name);
    let mut request = set.and_then(SampleSet::request).cloned().unwrap_or_else(|| FileRequest {
        horizon: format.horizon,
        period: format.period,
        disturbances: format.names.iter().map(plain).collect(),
        inputs: format.inputs.iter().map(plain).collect(),
        records: format.controls.iter().chain(format.states).map(plain).collect(),
        ..FileRequest::default()
    });
    for (wanted, support) in request.disturbances.iter_mut().zip(format.supports) {
        wanted.support.clone_from(support);
        wanted.columns.take_if(|columns| columns.len() > 1);
    }
    let file = set.and_then(SampleSet::file);
    request.dialect.precedent = file.and_then(|file| file.precedent);
    request.time_precedent = file.and_then(|file| file.time_precedent.clone());
    FileRequest { layout: Some(FileLayout::Series), ..request }
}
