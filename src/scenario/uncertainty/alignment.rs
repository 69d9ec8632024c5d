//! Where a replayed series lies in relation to the training series.

use crate::data::Series;
use crate::data::file::{FileRequest, SupportCheck};
use crate::error::Result;
use crate::scenario::samples::{SampleOrigin, SampleSet};
use crate::text::counted;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReplayStart {
    /// How many stages the replayed series starts after the training series does. Negative if before.
    pub distance: i64,
    /// The same within `data.period`, or without one within the horizon.
    pub phase: usize,
    /// Whether its first stage is the one after the last training stage.
    pub follows_training: bool,
}

impl ReplayStart {
    /// Known if both are series, and they have dates or are rows of one file.
    pub fn find(training: &SampleSet, replay: &SampleSet) -> Option<Self> {
        let (trained, replayed) = (training.series()?, replay.series()?);
        let (request, last) = (training.request()?, trained.stages.checked_sub(1)?);
        let until_replay = |stage: usize| trained.time(stage)?.stages_until(&replayed.time(0)?);
        // From the last stage, since rows may have moved up over dates that are missing.
        let by_time = match until_replay(last) {
            Some(stages) if stages > 0 => Some(last as i64 + stages),
            _ => until_replay(0),
        };
        let is_one_file = matches!(
            (&training.origin, &replay.origin),
            (SampleOrigin::File { bytes: first, .. }, SampleOrigin::File { bytes: second, .. }) if first == second
        );
        let distance =
            by_time.or_else(|| is_one_file.then(|| replayed.earlier as i64 - trained.earlier as i64))?;
        let closed = match (request.period, trained.time(0).zip(replayed.time(0))) {
            (Some(_), Some((from, to))) => from.steps_until(&to).zip(from.stages_until(&to)),
            _ => None,
        };
        let position = distance + closed.map_or(0, |(steps, stages)| steps - stages);
        let phase = position.rem_euclid(request.period.unwrap_or(request.horizon) as i64) as usize;
        Some(Self { distance, phase, follows_training: distance == trained.stages as i64 })
    }
}

/// Counts the phases of a training series from the replay's first stage, and checks it against the
/// supports of those phases.
pub fn align(training: &mut SampleSet, start: Option<ReplayStart>) -> Result<()> {
    let (Some(series), Some(request @ FileRequest { period: Some(_), .. })) =
        (training.series(), training.request())
    else {
        return Ok(());
    };
    let (phase, horizon) = (start.map_or(0, |start| start.phase), request.horizon);
    SupportCheck::new(request).series(series, phase)?;
    if phase > 0 {
        training.observations.start_at(phase);
        training.trajectories = training.observations.whole_horizons(horizon);
    }
    Ok(())
}

fn first_place(series: &Series) -> Option<String> {
    let column = series.disturbances.first()?;
    Some(format!("{}, row {}", column.file, column.lines.iter().flatten().next()?))
}

/// Without a period, the training windows fix what each stage stands for.
pub fn phase_note(training: &SampleSet, replay: &SampleSet, start: ReplayStart) -> Option<String> {
    let request = training.request().filter(|request| request.period.is_none() && request.event.is_none())?;
    let stride = request.stride.unwrap_or(request.horizon);
    let shift = start.distance.rem_euclid(stride as i64) as usize;
    (shift > 0).then_some(())?;
    Some(format!(
        "simulation.data: {}: the replay starts {} into the training windows' cycle of {stride}, so a pattern that \
         repeats is out of phase; set `data.period` to its length, or move `simulation.data.rows` or `dates`",
        first_place(replay.series()?)?,
        counted(shift, "stage"),
    ))
}

/// A series that is cut into windows does not carry the states from one to the next.
pub fn restart_note(replay: &SampleSet) -> Option<String> {
    let (series, request) = (replay.series()?, replay.request()?);
    let (second, count) = (*series.window_starts.get(1)?, series.window_starts.len());
    let line = series.disturbances.first()?.lines[second..].iter().flatten().next()?;
    let period =
        request.period.map_or_else(|| format!(" and `data.period = {}`", request.horizon), |_| String::new());
    (request.stride.is_none() && request.event.is_none()).then(|| {
        format!(
            "simulation.data: {}: each of the {count} windows starts again from the states' `initial`, the second at \
             row {line}; for one unbroken run set `horizon = {}`{period} (a method other than `auto` \
             then needs a `policy.lookahead`), or confirm the windows with `simulation.data.stride = {}`",
            series.disturbances[0].file,
            series.stages,
            request.horizon.next_multiple_of(request.period.unwrap_or(1)),
        )
    })
}
