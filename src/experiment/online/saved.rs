//! A controller as JSON. It holds the scenario and its data files, so it loads anywhere.

use serde::{Deserialize, Serialize};

use super::OnlineController;
use super::record::Record;
use crate::error::{Error, Result, refuse};
use crate::experiment::step::SavedInput;
use crate::scenario::{SavedScenario, Trained};
use crate::workers;

const FORMAT: usize = 1;

#[derive(Deserialize)]
struct Version {
    format: usize,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    format: usize,
    scenario: SavedScenario,
    input: SavedInput,
    record: Record,
    #[serde(default)]
    trained: Trained,
}

impl OnlineController {
    /// All that [`from_json`](Self::from_json) needs to go on from here.
    ///
    /// # Errors
    /// If the scenario's system was built in code.
    pub fn to_json(&self) -> Result<String> {
        let (scenario, input) = (SavedScenario::new(&self.scenario)?, self.input.saved());
        let (record, trained) = (self.record.clone(), self.run.instance.trained());
        serde_json::to_string(&Saved { format: FORMAT, scenario, input, record, trained })
            .map_err(|cause| Error::Failure(format!("cannot save the controller: {cause}")))
    }

    /// Goes on where [`to_json`](Self::to_json) left off. No file is read, and nothing is solved.
    ///
    /// # Errors
    /// If the text is not a saved controller.
    pub fn from_json(text: &str) -> Result<Self> {
        let damaged =
            |cause: serde_json::Error| Error::Input(format!("this is not a saved controller: {cause}"));
        let format = serde_json::from_str::<Version>(text).map_err(damaged)?.format;
        if format != FORMAT {
            refuse!("the saved controller has format {format}, and this drlcp reads format {FORMAT} only");
        }
        let Saved { scenario, input, record, trained, .. } = serde_json::from_str(text).map_err(damaged)?;
        let mut this = workers::ensure(|| {
            Self::new(&scenario.build()?, &input.restore()?, &mut Vec::new(), |_, _| Ok(trained))
        })?;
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
