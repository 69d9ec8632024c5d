//! A controller in a form that can be stored. It holds the scenario and its data files, so it loads anywhere.

use serde::{Deserialize, Serialize};

use super::SystemController;
use super::record::Record;
use crate::error::{Result, refuse};
use crate::experiment::step::SavedInput;
use crate::scenario::{SavedScenario, Trained};

#[derive(Serialize, Deserialize)]
pub struct SavedSystem {
    scenario: SavedScenario,
    input: SavedInput,
    record: Record,
    #[serde(default)]
    trained: Trained,
}

impl SystemController {
    pub fn saved(&self) -> Result<SavedSystem> {
        let (scenario, input) = (SavedScenario::new(&self.scenario)?, self.input.saved());
        Ok(SavedSystem { scenario, input, record: self.record.clone(), trained: self.run.instance.trained() })
    }

    pub fn restore(SavedSystem { scenario, input, record, trained }: SavedSystem) -> Result<Self> {
        let mut this = Self::new(&scenario.build()?, &input.restore()?, &mut Vec::new(), |_, _| Ok(trained))?;
        if !this.fits(&record) {
            refuse!("the saved controller is damaged: its stages do not fit its scenario");
        }
        this.backlog.retain(|_| record.advice.is_none());
        Ok(Self { record, ..this })
    }

    fn fits(&self, record: &Record) -> bool {
        let (system, count) = (&self.run.instance.system, record.stages.len());
        let shape = [system.disturbances.len(), system.controls.len(), system.states.len()];
        let is_due = |&(stage, index, _): &(usize, usize, f64)| stage <= count && index < shape[1];
        record
            .stages
            .iter()
            .all(|stage| [stage.disturbances.len(), stage.controls.len(), stage.states.len()] == shape)
            && record.inputs.len() == self.record.inputs.len()
            && self.run.horizon().is_none_or(|horizon| count <= horizon)
            && match &record.advice {
                Some(advice) => advice.next.len() == shape[1] && advice.controls.iter().all(is_due),
                None => count == 0,
            }
    }
}
