//! An instance at another place in its series: a replayed window, a held-out path, or part of a real run.
//! Each has its own inputs, and its own past to learn from.

use std::borrow::Cow;

use super::instance::Instance;
use super::item::Item;
use super::uncertainty::HorizonData;
use super::{measures, model, rules};
use crate::error::Result;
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
    fn system_with(&self, shift: f64) -> Result<System> {
        let root = Item::root(&self.document);
        model::system(&root, &self.uncertainty.scope(&root, &self.data, shift)?, &self.uncertainty.supports)
    }

    /// For a horizon that starts at this stage of the training series.
    pub(super) fn with_data(&self, start: usize, data: HorizonData) -> Result<Self> {
        let root = Item::root(&self.document);
        let mut episode = self.clone();
        (episode.start, episode.data) = (start, self.uncertainty.with_limits(&root, data)?);
        let (data, own) = (&episode.data, &self.data);
        let has_same_stages =
            (data.stages, data.first_stage, &data.phases) == (own.stages, own.first_stage, &own.phases);
        let is_same = has_same_stages && data.inputs.is_empty() && data.before_start == own.before_start;
        // A system that was built in code has no `cost`, and no expression to read again.
        if !is_same && root.get("cost").is_some() {
            if !has_same_stages {
                episode.lay_out(&root)?;
            }
            let scope = episode.uncertainty.scope(&root, &episode.data, 0.0)?;
            episode.system = model::system(&root, &scope, &episode.uncertainty.supports)?;
            episode.measures = measures::read(&root, &scope, &episode.system)?;
            rules::read_again(&mut episode.rules, &root, &scope, &episode.system)?;
        }
        episode.learning = episode.uncertainty.learning(start, &episode.data);
        Ok(episode)
    }

    /// With the horizon starting at this stage of the training series.
    pub fn at(&self, start: usize) -> Result<Self> {
        self.with_data(start, self.uncertainty.time_axis.data(start, self.system.horizon))
    }

    /// With these forecasts, by disturbance.
    pub fn with_forecasts(&self, forecasts: Vec<Forecast>) -> Self {
        let mut instance = self.clone();
        instance.uncertainty.learning_keys.forecasts = forecasts;
        instance.learning = instance.uncertainty.learning(self.start, &self.data);
        instance
    }

    /// Whether the replayed windows differ in more than their disturbances.
    pub fn has_episodes(&self) -> bool {
        let windows = self.uncertainty.replay_series.as_ref().map_or(0, |series| series.window_starts.len());
        let first = self.uncertainty.replay_series.as_ref().and_then(|series| series.time(0));
        let has_closed_dates = first.is_some_and(|time| !time.calendar.closed.is_empty());
        let has_own_phases = has_closed_dates && self.uncertainty.time_axis.period.is_some();
        windows > 1 && (self.learning.is_some() || !self.data.inputs.is_empty() || has_own_phases)
    }

    /// For the simulation with this number among the event's, from 0.
    pub fn episode(&self, number: usize) -> Result<Cow<'_, Self>> {
        match self.uncertainty.replay_series.as_ref().filter(|_| self.has_episodes()) {
            Some(series) => {
                self.at(self.uncertainty.time_axis.start + series.window_starts[number]).map(Cow::Owned)
            }
            None => Ok(Cow::Borrowed(self)),
        }
    }

    /// Fails unless every simulation has its inputs at every stage.
    pub fn require_all_inputs(&self) -> Result<()> {
        let (time_axis, horizon) = (&self.uncertainty.time_axis, self.system.horizon);
        self.data.require(horizon)?;
        let mut starts = time_axis.replay.iter().flat_map(|series| &series.window_starts);
        starts.try_for_each(|start| time_axis.data(time_axis.start + start, horizon).require(horizon))
    }

    /// The stages that the decisions up to the one after `revealed` stages plan.
    pub fn stages_needed(&self, revealed: usize) -> usize {
        (revealed + self.options.planned_stages(self.system.horizon - revealed).min(self.leads())).max(1)
    }

    /// Fails unless those decisions have all the inputs that they use.
    pub fn require_inputs(&self, revealed: usize) -> Result<()> {
        let (horizon, stages) = (self.system.horizon, self.stages_needed(revealed));
        self.data.require(stages)?;
        // A `sum` or the final cost can bring an input from past the window into it.
        let depends = |other: System| other.shortened(stages) != self.system.shortened(stages);
        let probe = self
            .data
            .gap
            .as_ref()
            .filter(|_| !self.system.is_infinite)
            .and_then(|_| self.system_with(tolerance::INPUT_PROBE).ok());
        // A real run may have measured where it starts.
        let probe = probe.map(|other| other.starting_as(&self.system));
        match probe.is_some_and(depends) {
            true => self.data.require(horizon),
            false => Ok(()),
        }
    }

    /// What the controller expected of each stage of a `trajectory` just before it, by stage and
    /// disturbance. For a replayed window, ask its [`episode`](Self::episode).
    pub fn forecast_bands(&self, trajectory: &[f64]) -> Result<Vec<Vec<ForecastBand>>> {
        match &self.learning {
            Some(learning) => forecast::bands(learning, &self.system, self.leads(), trajectory),
            None => Ok(forecast::fixed_bands(&self.uncertainty.observations, &self.system)),
        }
    }

    /// The stage and disturbance of each value of a `trajectory` that was outside its support.
    pub fn outside_support(&self, trajectory: &[f64]) -> Vec<(usize, usize)> {
        // A method that needs no samples runs even where there are too few for a moving support.
        let bands = self
            .learning
            .as_ref()
            .filter(|_| !self.is_greedy())
            .and_then(|_| self.forecast_bands(trajectory).ok());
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
