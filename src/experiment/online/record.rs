//! The state of a controller in a real run: all that has happened, and what it last advised.

use serde::{Deserialize, Serialize};

use crate::solve::Status;

/// A stage that is over. Each list is by variable.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PastStage {
    pub disturbances: Vec<f64>,
    pub controls: Vec<f64>,
    /// At its end.
    pub states: Vec<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Advice {
    /// The stage, index and value of each control that was open.
    pub controls: Vec<(usize, usize, f64)>,
    /// By control: the value of each `Before` control for the stage to come.
    pub next: Vec<Option<f64>>,
    pub status: Status,
    /// The largest in the latest stage.
    pub violation: f64,
}

impl Default for Advice {
    fn default() -> Self {
        Self { controls: Vec::new(), next: Vec::new(), status: Status::Ok, violation: 0.0 }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    pub stages: Vec<PastStage>,
    /// By input and stage: the values that were given, in place of those in the data.
    pub inputs: Vec<Vec<Option<f64>>>,
    /// `None` until the first decision.
    pub advice: Option<Advice>,
}

/// What a decision can change in a record.
pub struct Checkpoint {
    stages: usize,
    /// The stage whose inputs an observation may give, and what they were.
    stage: usize,
    inputs: Vec<Option<f64>>,
    advice: Option<Advice>,
}

impl Record {
    pub fn new(inputs: Vec<Vec<Option<f64>>>) -> Self {
        Self { stages: Vec::new(), inputs, advice: None }
    }

    pub fn set_input(&mut self, index: usize, stage: usize, values: &[f64]) {
        let given = &mut self.inputs[index];
        given.resize(given.len().max(stage + values.len()), None);
        given[stage..].iter_mut().zip(values).for_each(|(given, &value)| *given = Some(value));
    }

    pub fn checkpoint(&self, stage: usize) -> Checkpoint {
        let inputs = self.inputs.iter().map(|values| *values.get(stage)?).collect();
        Checkpoint { stages: self.stages.len(), stage, inputs, advice: self.advice.clone() }
    }

    pub fn return_to(&mut self, Checkpoint { stages, stage, inputs, advice }: Checkpoint) {
        self.stages.truncate(stages);
        for (values, before) in self.inputs.iter_mut().zip(inputs) {
            values.get_mut(stage).into_iter().for_each(|value| *value = before);
        }
        self.advice = advice;
    }
}
