//! With an infinite horizon, plans are made on more stages than are simulated, so that none sees an end.

use std::borrow::Cow;

use super::instance::Instance;
use crate::error::Result;
use crate::text::counted;

impl Instance {
    /// The stages that a decision plans, far from any end.
    pub fn window_stages(&self) -> usize {
        self.options.lookahead.map_or(0, |lookahead| lookahead + self.options.tail)
    }

    /// The stages that have to be laid out for every plan of a simulation.
    pub fn planned_horizon(&self) -> usize {
        self.system.horizon + if self.system.is_infinite { self.window_stages() + 1 } else { 0 }
    }

    /// The instance on which plans are made. Past the data's end, inputs repeat their last period.
    pub fn for_planning(&self) -> Result<Cow<'_, Self>> {
        if !self.system.is_infinite {
            return Ok(Cow::Borrowed(self));
        }
        let (mut data, simulated) =
            (self.uncertainty.time_axis.data(self.start, self.planned_horizon()), self.system.horizon);
        if data.gap.as_ref().is_some_and(|&(stage, _)| stage >= simulated) {
            let period = self.uncertainty.observations.period.min(simulated);
            for values in &mut data.inputs {
                for stage in simulated..values.len() {
                    values[stage] =
                        if values[stage].is_nan() { values[stage - period] } else { values[stage] };
                }
            }
            data.gap = None;
        }
        self.with_data(self.start, data).map(Cow::Owned)
    }

    /// What a user of an infinite horizon should know of the replay's last plans.
    pub fn repeated_inputs_note(&self) -> Option<String> {
        self.uncertainty.replay.as_ref().filter(|_| self.system.is_infinite)?;
        let (stages, simulated) = (self.planned_horizon() - 1, self.system.horizon);
        let (gap, _) = self
            .uncertainty
            .time_axis
            .data(self.start, stages)
            .gap
            .filter(|&(stage, _)| stage >= simulated)?;
        Some(format!(
            "the replay's last plans reach {} past the last known inputs, which are taken to repeat their last period there",
            counted(stages - gap, "stage")
        ))
    }
}
