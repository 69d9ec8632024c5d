//! An instance's inputs: their names, and whether a decision has all those that it uses.

use super::instance::Instance;
use super::item::Item;
use super::model;
use crate::error::Result;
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
}
