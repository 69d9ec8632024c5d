//! What one horizon takes from its place in the series: its inputs, and what it can learn from.

use std::sync::Arc;

use super::World;
use super::chronicle::InputValues;
use crate::error::Result;
use crate::forecast::{Learning, calendar_seasons};
use crate::scenario::item::Item;
use crate::scenario::model;

impl World {
    /// How a horizon learns that starts at this stage of the chronicle, if it does.
    pub fn learning(&self, start: usize, inputs: &InputValues) -> Option<Arc<Learning>> {
        let (series, keys) = (self.training_series.as_ref()?, &self.learning_keys);
        let targets =
            self.support_rules.iter().zip(&keys.forecasts).map(|(rule, &forecast)| rule.target(forecast));
        (keys.learns() && !keys.forecasts.is_empty()).then(|| {
            let learning = Learning {
                period: self.observations.period,
                recent: keys.recent,
                seasons: series.time(0).map_or_else(Vec::new, |time| calendar_seasons(&time.cadence)),
                targets: targets.collect(),
                past: Arc::new(self.chronicle.past(start, inputs)),
            };
            Arc::new(learning.within(&inputs.limits))
        })
    }

    /// The inputs with a stand-in for each that is missing, moved by the share `shift`. No decision may
    /// depend on those: see `Instance::require_inputs`.
    pub fn completed(&self, inputs: &InputValues, shift: f64) -> Vec<Vec<f64>> {
        let complete = |(index, values): (usize, &Vec<f64>)| {
            let known = values.iter().copied().rfind(|value| !value.is_nan());
            let stand_in = known.unwrap_or_else(|| self.chronicle.stand_in(index));
            let stand_in = stand_in + shift * (1.0 + stand_in.abs());
            values.iter().map(|&value| if value.is_nan() { stand_in } else { value }).collect()
        };
        inputs.by_input.iter().enumerate().map(complete).collect()
    }

    /// Adds the disturbances' `min` and `max`, if those use the inputs.
    pub fn with_limits(&self, root: &Item, mut inputs: InputValues) -> Result<InputValues> {
        if self.learning_keys.moving_end.is_some() {
            let scope = model::scope(root, Some(&self.completed(&inputs, 0.0)))?;
            inputs.limits = root
                .entries_of("disturbances")?
                .iter()
                .map(|item| scope.bounds(item))
                .collect::<Result<_>>()?;
        }
        Ok(inputs)
    }
}
