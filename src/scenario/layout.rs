//! An instance laid out at another place in its series: a replayed window, a held-out path, or part of a real run.
//!
//! The keys and the data files are read once, and every layout shares them. Only the expressions of one stage
//! are evaluated again, and only if the inputs, the phases or the number of stages differ.

use std::borrow::Cow;

use super::instance::Instance;
use super::item::Item;
use super::uncertainty::HorizonData;
use super::{measures, model, rules};
use crate::data::Observations;
use crate::error::Result;
use crate::forecast::Forecast;

impl Instance {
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

    /// With so many `stages`, from this stage of the training series on.
    pub fn at(&self, start: usize, stages: usize) -> Result<Self> {
        self.with_data(start, self.uncertainty.time_axis.data(start, stages))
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
            Some(series) => self
                .at(self.uncertainty.time_axis.start + series.window_starts[number], self.system.horizon)
                .map(Cow::Owned),
            None => Ok(Cow::Borrowed(self)),
        }
    }

    /// As someone would have it who has only this `training` data, for a path of so many `stages`, which
    /// may `start` at a stage of the training series.
    pub fn held_out(&self, start: Option<usize>, stages: usize, training: &Observations) -> Result<Self> {
        let laid_out = if self.system.is_infinite { stages } else { self.system.horizon };
        let mut instance = match start {
            Some(start) => self.at(start, laid_out)?,
            None if stages > self.system.horizon => self.at(self.start, stages)?,
            None => self.clone(),
        };
        instance.data.require(stages)?;
        instance.learnt = None;
        let phases = instance.uncertainty.observations.phases.clone();
        let training = Observations { phases, ..training.clone() };
        instance.system = instance.system_for(&training);
        instance.uncertainty.supports =
            instance.system.disturbances.iter().map(|each| each.support.clone()).collect();
        if stages < instance.system.horizon {
            instance.system = instance.system.shortened(stages);
            instance.mean.truncate(instance.system.slots().count());
        }
        instance.uncertainty.samples = training.whole_horizons(stages);
        instance.uncertainty.observations = training;
        Ok(instance)
    }
}
