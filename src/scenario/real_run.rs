//! Where a real run lies in the series, and its stages as a system.

use super::instance::Instance;
use super::uncertainty::HorizonData;
use crate::data::Series;
use crate::data::seen::Seen;
use crate::data::time::StageTime;
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::text::counted;

pub(crate) struct RealRun {
    /// From the run's first stage, with what was recorded before it.
    pub instance: Instance,
    /// The `--seen` file's times and inputs.
    seen: Series,
    first_time: Option<StageTime>,
    starts_as_written: bool,
}

impl RealRun {
    pub fn new(written: &Instance, seen: &Seen, notes: &mut Vec<String>) -> Result<Self> {
        let first_time = seen.series.time(0).or_else(|| written.uncertainty.seen_format.start.clone());
        let has_closed_dates = first_time.as_ref().is_some_and(|time| !time.calendar.closed.is_empty());
        let start = match written.learning.is_some() || !written.data.inputs.is_empty() || has_closed_dates {
            true => start_in_series(written, first_time.as_ref())?,
            false => written.start,
        };
        let before_start = written.recorded_lags(&seen.earlier, notes)?;
        let mut data =
            HorizonData { before_start, ..written.uncertainty.time_axis.data(start, written.system.horizon) };
        if let Some(position) = first_time.as_ref().and_then(|first| position(written, first)) {
            data.phases = data.phases.starting_at(position);
        }
        notes.extend(late_start_note(written, first_time.as_ref()));
        let mut instance = written.with_data(start, data)?;
        instance.start_from(&seen.earlier, notes);
        let starts_as_written = instance.data.before_start.is_empty()
            && (instance.system.states.iter().zip(&written.system.states)).all(|(state, written)| {
                state.initial == written.initial && state.bounds[0].holds(state.initial)
            });
        Ok(Self { instance, seen: seen.series.clone(), first_time, starts_as_written })
    }

    /// `None` if it is infinite.
    pub fn horizon(&self) -> Option<usize> {
        Some(self.instance.system.horizon).filter(|_| !self.instance.system.is_infinite)
    }

    /// The stages of the layout that `run` plans on, which settles how the programs are formulated.
    pub fn first_layout(&self) -> usize {
        self.instance.planned_horizon()
    }

    /// Whether the states start within their bounds, and nothing recorded has replaced the scenario's start.
    pub fn starts_as_written(&self) -> bool {
        self.starts_as_written
    }

    /// By input and stage.
    pub fn seen_inputs(&self) -> Vec<Vec<Option<f64>>> {
        let values = |index: usize| self.seen.inputs.get(index).map(|column| column.values.clone());
        (0..self.instance.data.inputs.len()).map(|index| values(index).unwrap_or_default()).collect()
    }

    pub fn time(&self, stage: usize) -> Option<StageTime> {
        self.seen.time(stage).or_else(|| Some(self.first_time.as_ref()?.after(stage)))
    }

    /// So many `stages` from the run's stage `first` on. The `given` inputs go before those of the data.
    pub fn lay_out(&self, first: usize, stages: usize, given: &[Vec<Option<f64>>]) -> Result<Instance> {
        let (whole, start) = (&self.instance, self.instance.start + first);
        let value = |index: usize, stage: usize| {
            let given = given[index].get(first + stage).copied().flatten();
            given.or_else(|| whole.uncertainty.time_axis.input(index, start + stage))
        };
        let error = |index: usize, stage: usize| match self.seen.inputs.get(index) {
            Some(column) => Error::Input(self.seen.gap(column, first + stage)),
            None => Error::Input(format!(
                "neither the data nor a --seen file give the input `{}`",
                whole.input_names()[index]
            )),
        };
        let data = HorizonData {
            first_stage: first,
            phases: whole.data.phases.from(first, stages),
            before_start: whole.data.before_start.clone(),
            ..HorizonData::new(given.len(), stages, value, error)
        };
        let mut instance = whole.with_data(start, data)?;
        instance.system = instance.system.starting_as(&whole.system);
        Ok(instance)
    }
}

/// The stage of the training series at which a run starts that has this `first` time.
fn start_in_series(instance: &Instance, first: Option<&StageTime>) -> Result<usize> {
    let uncertainty = &instance.uncertainty;
    let own_start = match (&uncertainty.replay_series, &uncertainty.training_series) {
        (None, Some(training)) if training.times.is_some() => training.stages,
        _ => uncertainty.time_axis.start,
    };
    let Some((start, first)) = uncertainty.seen_format.start.as_ref().zip(first) else {
        return Ok(own_start);
    };
    let Some(distance) = start.stages_until(first) else {
        refuse!("--seen starts at {first}, which is not a whole number of stages from {start}");
    };
    match own_start.checked_add_signed(distance as isize) {
        Some(start) if start <= limits::DATA_LINES => Ok(start),
        _ => refuse!(
            "--seen starts before the training rows do, or too long after them to continue their series"
        ),
    }
}

/// A learner takes its phase from the dates, so the scenario's lists have to. They start at the replay's
/// first stage, or without one at the phase of the first training row.
fn position(instance: &Instance, first: &StageTime) -> Option<usize> {
    let (uncertainty, period) = (&instance.uncertainty, instance.learning.as_ref()?.period as i64);
    let origin = uncertainty.replay_series.as_ref().or(uncertainty.training_series.as_ref())?.time(0)?;
    let stage_1 = uncertainty.seen_format.start.as_ref()?;
    let position = origin.steps_until(stage_1)?.rem_euclid(period) + stage_1.steps_until(first)?;
    Some(if position < 0 { position.rem_euclid(period) } else { position } as usize)
}

fn late_start_note(instance: &Instance, first: Option<&StageTime>) -> Option<String> {
    let (stage_1, first) = instance.uncertainty.seen_format.start.as_ref().zip(first)?;
    let stages =
        stage_1.stages_until(first).filter(|&stages| stages > 0 && !instance.system.states.is_empty())?;
    Some(format!(
        "--seen starts at {first}, {} after {stage_1}, and the states start from their `initial` only then",
        counted(stages as usize, "stage")
    ))
}
