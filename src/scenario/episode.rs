//! An instance at another place in its series: a replayed window, a held-out path, or a real run.
//! Each has its own inputs, and its own past to learn from.

use std::borrow::Cow;

use super::instance::Instance;
use super::item::Item;
use super::world::HorizonData;
use super::{measures, model, rules};
use crate::data::seen::Seen;
use crate::data::time::StageTime;
use crate::error::{Error, Result, refuse};
use crate::forecast::{self, Forecast, ForecastBand};
use crate::system::System;
use crate::tolerance;

impl Instance {
    pub fn input_names(&self) -> Vec<&str> {
        Item::root(&self.document)
            .entries_of("inputs")
            .unwrap_or_default()
            .iter()
            .map(|item| item.key)
            .collect()
    }

    /// `shift` moves the values that stand in for missing inputs.
    fn system_with(&self, inputs: &HorizonData, shift: f64) -> Result<System> {
        let root = Item::root(&self.document);
        // A system that was built in code has no `cost`, and no expression to hold an input.
        if root.get("cost").is_none() || (inputs.changes_nothing() && self.inputs.changes_nothing()) {
            return Ok(self.system.clone());
        }
        let scope = self.world.scope(&root, inputs, shift)?;
        model::system(&root, &scope, &self.world.supports)
    }

    fn with_inputs(&self, start: usize, inputs: HorizonData) -> Result<Self> {
        let inputs = self.world.with_limits(&Item::root(&self.document), inputs)?;
        let mut episode = self.clone();
        let root = Item::root(&self.document);
        episode.world.set_phases(&root, &inputs)?;
        episode.system = episode.system_with(&inputs, 0.0)?;
        let is_same = inputs.changes_nothing() && self.inputs.changes_nothing();
        if !(is_same || (self.rules.is_empty() && self.measures.is_empty())) {
            let scope = self.world.scope(&root, &inputs, 0.0)?;
            episode.measures = measures::read(&root, &scope, &episode.system)?;
            rules::read_again(&mut episode.rules, &root, &scope, &episode.system)?;
        }
        episode.learning = episode.world.learning(start, &inputs);
        (episode.start, episode.inputs) = (start, inputs);
        Ok(episode)
    }

    /// With the horizon starting at this stage of the training series.
    pub fn at(&self, start: usize) -> Result<Self> {
        self.with_inputs(start, self.world.chronicle.inputs(start, self.system.horizon))
    }

    /// With these forecasts, by disturbance.
    pub fn with_forecasts(&self, forecasts: Vec<Forecast>) -> Self {
        let mut instance = self.clone();
        instance.world.learning_keys.forecasts = forecasts;
        instance.learning = instance.world.learning(self.start, &self.inputs);
        instance
    }

    /// Whether the replayed windows differ in more than their disturbances.
    pub fn has_episodes(&self) -> bool {
        let windows = self.world.replay_series.as_ref().map_or(0, |series| series.window_starts.len());
        let first = self.world.replay_series.as_ref().and_then(|series| series.time(0));
        let has_closed_dates = first.is_some_and(|time| !time.calendar.closed.is_empty());
        let has_own_phases = has_closed_dates && self.world.chronicle.period.is_some();
        windows > 1 && (self.learning.is_some() || !self.inputs.by_input.is_empty() || has_own_phases)
    }

    /// For the simulation with this number among the event's, from 0.
    pub fn episode(&self, number: usize) -> Result<Cow<'_, Self>> {
        match self.world.replay_series.as_ref().filter(|_| self.has_episodes()) {
            Some(series) => {
                self.at(self.world.chronicle.start + series.window_starts[number]).map(Cow::Owned)
            }
            None => Ok(Cow::Borrowed(self)),
        }
    }

    /// For a real run, with the time of its first stage. What was seen replaces what the scenario says.
    pub fn following(&self, seen: &Seen, notes: &mut Vec<String>) -> Result<(Self, Option<StageTime>)> {
        let first = seen.series.time(0).or_else(|| self.world.seen_format.start.clone());
        let has_closed_dates = first.as_ref().is_some_and(|time| !time.calendar.closed.is_empty());
        let (start, mut data) =
            match self.learning.is_some() || !self.inputs.by_input.is_empty() || has_closed_dates {
                true => self.seen_inputs(seen, first.as_ref())?,
                false => (self.start, self.inputs.clone()),
            };
        data.before_start = self.recorded_lags(&seen.earlier, notes)?;
        let mut instance = self.with_inputs(start, data)?;
        instance.start_from(&seen.earlier, notes);
        Ok((instance, first))
    }

    /// Where a real run starts in the series, and its inputs.
    fn seen_inputs(&self, seen: &Seen, first: Option<&StageTime>) -> Result<(usize, HorizonData)> {
        let (world, horizon) = (&self.world, self.system.horizon);
        let own_start = match (&world.replay_series, &world.training_series) {
            (None, Some(training)) if training.times.is_some() => training.stages,
            _ => world.chronicle.start,
        };
        let distance = match world.seen_format.start.as_ref().zip(first) {
            Some((start, first)) => start.stages_until(first).ok_or_else(|| {
                Error::Input(format!(
                    "--seen starts at {first}, which is not a whole number of stages from {start}"
                ))
            })?,
            None => 0,
        };
        let start = own_start
            .checked_add_signed(distance as isize)
            .filter(|&start| start <= crate::limits::DATA_LINES);
        let Some(start) = start else {
            refuse!(
                "--seen starts before the training rows do, or too long after them to continue their series"
            );
        };
        let own = world.chronicle.inputs(start, horizon);
        let value = |index: usize, stage: usize| {
            let given = seen.series.inputs.get(index).and_then(|column| *column.values.get(stage)?);
            given.or_else(|| Some(own.by_input[index][stage]).filter(|value| !value.is_nan()))
        };
        let error = |index: usize, stage: usize| match seen.series.inputs.get(index) {
            Some(column) => Error::Input(seen.series.gap(column, stage)),
            None => Error::Input(format!(
                "neither the data nor a --seen file give the input `{}`",
                self.input_names()[index]
            )),
        };
        let inputs = HorizonData::new(own.by_input.len(), horizon, value, error);
        Ok((start, HorizonData { phases: own.phases, ..inputs }))
    }

    /// Fails unless every simulation has its inputs at every stage.
    pub fn require_all_inputs(&self) -> Result<()> {
        let (chronicle, horizon) = (&self.world.chronicle, self.system.horizon);
        self.inputs.require(horizon)?;
        let mut starts = chronicle.replay.iter().flat_map(|series| &series.window_starts);
        starts.try_for_each(|start| chronicle.inputs(chronicle.start + start, horizon).require(horizon))
    }

    /// Fails unless the decisions up to the one after `revealed` stages have all the inputs that they use.
    pub fn require_inputs(&self, revealed: usize) -> Result<()> {
        let horizon = self.system.horizon;
        let stages = (revealed + self.options.planned_stages(horizon - revealed).min(self.leads())).max(1);
        self.inputs.require(stages)?;
        // A `sum` or the final cost can bring an input from past the window into it.
        let depends = |other: System| other.shortened(stages) != self.system.shortened(stages);
        match self.inputs.gap.is_some()
            && self.system_with(&self.inputs, tolerance::INPUT_PROBE).is_ok_and(depends)
        {
            true => self.inputs.require(horizon),
            false => Ok(()),
        }
    }

    /// What the controller expected of each stage of a `trajectory` just before it, by stage and
    /// disturbance. For a replayed window, ask its [`episode`](Self::episode).
    pub fn forecast_bands(&self, trajectory: &[f64]) -> Result<Vec<Vec<ForecastBand>>> {
        match &self.learning {
            Some(learning) => forecast::bands(learning, &self.system, self.leads(), trajectory),
            None => Ok(forecast::fixed_bands(&self.world.observations, &self.system)),
        }
    }

    /// The stage and disturbance of each value of a `trajectory` that was outside its support.
    pub fn outside_support(&self, trajectory: &[f64]) -> Vec<(usize, usize)> {
        // A method that needs no samples runs even where there are too few for a moving support.
        let bands = self.learning.as_ref().and_then(|_| self.forecast_bands(trajectory).ok());
        let support = |stage: usize, index: usize| match &bands {
            Some(bands) => bands[stage][index].support,
            None => self.system.support(stage, index),
        };
        let slots = self.system.slots().zip(trajectory);
        slots
            .filter(|&((stage, index), &value)| !support(stage, index).holds(value))
            .map(|(slot, _)| slot)
            .collect()
    }
}
