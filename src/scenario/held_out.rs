//! An instance as someone would have it who has seen only a part of the training data.

use super::instance::Instance;
use crate::data::Observations;
use crate::error::Result;

impl Instance {
    /// For a path of so many `stages`, which may `start` at a stage of the training series.
    pub fn held_out(&self, start: Option<usize>, stages: usize, training: &Observations) -> Result<Self> {
        let laid_out = if self.system.is_infinite { stages } else { self.system.horizon };
        let mut instance = match start {
            Some(start) => self.with_data(start, self.uncertainty.time_axis.data(start, laid_out))?,
            None if stages > self.system.horizon => {
                self.with_data(self.start, self.uncertainty.time_axis.data(self.start, stages))?
            }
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
