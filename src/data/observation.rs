//! What is known of one stage of a real run.

use crate::system::Role;

/// Each list is by variable.
#[derive(Debug, Clone, Default)]
pub(crate) struct Observation {
    pub disturbances: Vec<f64>,
    /// What was applied, where that is recorded.
    pub controls: Vec<Option<f64>>,
    /// The levels at the end of the stage, where they were measured.
    pub states: Vec<Option<f64>>,
    /// Whether the clocks skip the stage or repeat it, so that its amounts are not those of one stage.
    pub is_clock_change: bool,
}

impl Observation {
    pub fn value(&self, role: Role, index: usize) -> Option<f64> {
        match role {
            Role::State => self.states[index],
            Role::Control => self.controls[index],
            Role::Disturbance | Role::Carried => {
                Some(self.disturbances[index]).filter(|value| !value.is_nan())
            }
        }
    }
}
