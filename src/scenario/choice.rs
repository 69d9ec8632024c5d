//! What a method takes from the training data before it decides: the keys that `auto` chose, and a cost-to-go.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::document::Node;
use super::instance::{Choice, Instance, Keys, Reading};
use super::overlay::Assignment;
use super::point::{SweepPoint, Variant};
use super::resolved::Scenario;
use crate::control::ControlMethod;
use crate::cost_to_go::{CostToGo, ValueFunction};
use crate::error::Result;

/// Saved controllers hold it by its fields' names, and the functions by the order of the model's features.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Trained {
    pub choice: Option<Choice>,
    pub functions: Option<Vec<ValueFunction>>,
}

impl Scenario {
    /// A sweep point with these `keys` in place of its `policy` and `ambiguity`.
    pub(crate) fn with_keys(&self, point: &SweepPoint, keys: &Keys) -> Result<SweepPoint> {
        let mut document = point.document.clone();
        let strip = |node: &mut Node| {
            node.entries_mut().retain(|key, _| !["policy", "ambiguity"].contains(&key.as_str()))
        };
        strip(&mut document);
        if let Some(events) = document.entries_mut().get_mut("events") {
            events.node.entries_mut().values_mut().for_each(|event| strip(&mut event.node));
        }
        for (key, value) in keys {
            Assignment::parse(&format!("{key}={value}"))?.apply(&mut document);
        }
        let (files, methods, system) = (self.files.clone(), self.methods.clone(), self.given_system.clone());
        SweepPoint::read(
            document,
            point.values.clone(),
            &mut Reading { files, notes: Vec::new(), methods, system },
        )
    }
}

impl Instance {
    pub fn trained(&self) -> Trained {
        Trained {
            choice: self.choice.clone(),
            functions: self.learnt.as_ref().map(|learnt| learnt.functions.clone()),
        }
    }
}

impl Variant {
    /// Whether it has to choose or to learn for this instance before it can decide.
    pub fn needs_training(&self, instance: &Instance) -> bool {
        self.method.info.is_automatic()
            || (self.method.info.reads("policy.cost_to_go") && instance.cost_to_go.is_some())
    }

    /// Makes what was `trained` for one event its own.
    pub fn adopt(
        &mut self,
        scenario: &Scenario,
        point: &SweepPoint,
        event: usize,
        trained: &Trained,
    ) -> Result<()> {
        let mut instance = match &trained.choice {
            Some(choice) => {
                let mut chosen = scenario.with_keys(point, &choice.keys)?;
                self.by_event[event] = chosen.variants[0].by_event[event];
                chosen.instances.swap_remove(event)
            }
            None => point.instances[event].clone(),
        };
        if let Some(functions) = trained.functions.clone() {
            let model = instance.stage_model(&instance.uncertainty.observations)?;
            instance.learnt = Some(Arc::new(CostToGo::new(model, functions, !instance.is_greedy())?));
        }
        instance.choice.clone_from(&trained.choice);
        self.instances.insert(event, Arc::new(instance));
        Ok(())
    }

    /// The instance that it works on in place of the scenario's.
    pub fn instance<'a>(&'a self, written: &'a Instance) -> &'a Instance {
        self.instances.get(&written.index).map_or(written, |own| own)
    }

    /// The method that decides for one of its instances: for `auto`, the one that it chose.
    pub fn deciding<'a>(&'a self, instance: &'a Instance) -> &'a ControlMethod {
        if instance.choice.is_some() { &instance.methods[0] } else { &self.method }
    }
}
