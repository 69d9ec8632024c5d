//! What one horizon takes from its place in the series: its inputs, and what it can learn from.

use std::sync::Arc;

use super::Uncertainty;
use super::support::{SupportRule, supports};
use super::time_axis::HorizonData;
use crate::error::Result;
use crate::forecast::{Learning, calendar_seasons};
use crate::scenario::evaluate::Scope;
use crate::scenario::item::Item;
use crate::scenario::model;

impl Uncertainty {
    /// How a horizon learns that starts at this stage of the time axis, if it does.
    pub fn learning(&self, start: usize, inputs: &HorizonData) -> Option<Arc<Learning>> {
        let (series, keys) = (self.training_series.as_ref()?, &self.learning_keys);
        let targets =
            self.support_rules.iter().zip(&keys.forecasts).map(|(rule, &forecast)| rule.target(forecast));
        (keys.learns() && !keys.forecasts.is_empty()).then(|| {
            let learning = Learning {
                period: self.observations.period,
                recent: keys.recent,
                seasons: series
                    .time(0)
                    .map_or_else(Vec::new, |time| calendar_seasons(&time.calendar.cadence)),
                targets: targets.collect(),
                phases: inputs.phases.clone(),
                past: Arc::new(self.time_axis.past(start, inputs)),
            };
            Arc::new(learning.within(&inputs.limits))
        })
    }

    /// The inputs with a stand-in for each that is missing, moved by the share `shift`. No decision may
    /// depend on those: see `Instance::require_inputs`.
    fn completed(&self, inputs: &HorizonData, shift: f64) -> Vec<Vec<f64>> {
        let complete = |(index, values): (usize, &Vec<f64>)| {
            let known = values.iter().copied().rfind(|value| !value.is_nan());
            let stand_in = known.unwrap_or_else(|| self.time_axis.stand_in(index));
            let stand_in = stand_in + shift * (1.0 + stand_in.abs());
            values.iter().map(|&value| if value.is_nan() { stand_in } else { value }).collect()
        };
        inputs.inputs.iter().enumerate().map(complete).collect()
    }

    /// The names of the scenario, with their values in one horizon. `shift` is that of [`Self::completed`].
    pub fn scope(&self, root: &Item, data: &HorizonData, shift: f64) -> Result<Scope> {
        model::scope_at(root, Some(&self.completed(data, shift)), data)
    }

    /// Gives the samples and the supports the stages of a `scope`.
    pub fn lay_out(&mut self, root: &Item, scope: &Scope) -> Result<()> {
        let disturbances = root.entries_of("disturbances")?;
        self.support_rules =
            disturbances.iter().map(|item| SupportRule::read(item, scope)).collect::<Result<_>>()?;
        self.observations.phases = scope.phases.clone();
        self.supports = supports(&self.support_rules, &self.observations);
        Ok(())
    }

    /// Adds the disturbances' `min` and `max`, if those use the inputs.
    pub fn with_limits(&self, root: &Item, mut inputs: HorizonData) -> Result<HorizonData> {
        if self.learning_keys.moving_end.is_some() {
            let scope = self.scope(root, &inputs, 0.0)?;
            inputs.limits = root
                .entries_of("disturbances")?
                .iter()
                .map(|item| scope.bounds(item))
                .collect::<Result<_>>()?;
        }
        Ok(inputs)
    }
}
