//! An instance as the model on which a cost-to-go is learnt.

use std::sync::Arc;

use super::instance::Instance;
use super::item::Item;
use super::model;
use crate::control::MethodInfo;
use crate::cost_to_go::{self, CostToGo, Model, Shape};
use crate::data::Observations;
use crate::error::{Result, refuse};

/// An infinite horizon is laid out this far, to find out after how many stages it repeats.
const STAGES_OF_NO_END: usize = 1_500;

impl Instance {
    /// Whether each decision is one stage's cost plus the cost-to-go, with no window.
    pub fn is_greedy(&self) -> bool {
        self.cost_to_go.is_some() && self.options.planned_stages(self.system.horizon) == 0
    }

    /// The error says why a cost-to-go cannot be learnt.
    pub fn stage_model(&self, observations: &Observations) -> Result<Model> {
        let keys = &self.uncertainty.learning_keys;
        if let Some(name) = self.input_names().into_iter().find(|&name| self.used_names.contains(name)) {
            refuse!("the input `{name}` makes every stage differ");
        }
        if self.system.risk.is_some_and(|risk| !risk.is_mean()) {
            refuse!("`cost.risk` is a figure of all stages together");
        }
        if keys.is_asked() {
            refuse!("its samples follow the series");
        }
        if !self.data.phases.is_plain() {
            refuse!("closed dates make its stages differ");
        }
        let root = Item::root(&self.document);
        // A system that was built in code has no `cost`, and no expression to read again.
        if root.get("cost").is_none() {
            return Model::new(&self.system, observations);
        }
        let stages = if self.system.is_infinite { STAGES_OF_NO_END } else { self.system.horizon };
        let laid_out = self.at(self.start, stages)?;
        let mut scope = laid_out.uncertainty.scope(&root, &laid_out.data, 0.0)?;
        scope.keeps_past_open = true;
        let Ok(system) = model::system(&root, &scope, &laid_out.uncertainty.supports) else {
            refuse!("a disturbance of an earlier stage multiplies a control or a state");
        };
        Model::new(&system, observations)
    }

    /// The radius of each stage's ball in a method's cost-to-go. A window has a ball of its own, and the
    /// function only prices its end.
    pub fn cost_to_go_radius(&self, method: &MethodInfo) -> Result<f64> {
        if self.is_greedy() && method.reads("ambiguity.radius") { self.own_radius() } else { Ok(0.0) }
    }

    /// `progress` is called after each backup.
    pub fn learn(
        &self,
        model: Model,
        shape: Shape,
        radius: f64,
        progress: &(dyn Fn() + Sync),
    ) -> Result<CostToGo> {
        let functions = cost_to_go::learn(&model, shape, radius, progress)?;
        CostToGo::new(model, functions, self.cost_to_go.is_some() && !self.is_greedy())
    }

    /// A method's cost-to-go for one of the training sets, if it has one.
    pub(super) fn cost_to_go_for(
        &self,
        method: &MethodInfo,
        set: usize,
        observations: &Observations,
    ) -> Result<Option<Arc<CostToGo>>> {
        match self.cost_to_go.filter(|_| method.reads("policy.cost_to_go")) {
            Some(shape) if set > 0 || self.learnt.is_none() => {
                let radius = self.cost_to_go_radius(method)?;
                let learnt =
                    self.stage_model(observations).and_then(|model| self.learn(model, shape, radius, &|| ()));
                Ok(Some(Arc::new(learnt.map_err(|error| error.within("policy.cost_to_go"))?)))
            }
            shape => Ok(shape.and(self.learnt.clone())),
        }
    }
}
