//! What a controller expected of a trajectory, and where the trajectory left its support.

use super::instance::Instance;
use crate::error::Result;
use crate::forecast::{self, ForecastBand};

impl Instance {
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
