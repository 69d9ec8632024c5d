//! The controller that decides one stage at a time, by its cost plus the cost-to-go.

use std::sync::Arc;

use rayon::prelude::*;

use super::function::{Ridge, ValueFunction};
use super::model::Model;
use super::policy::{Decider, Path, resample};
use super::stage::Stage;
use super::window_end::{self, WindowEnd};
use crate::data::Phases;
use crate::error::{Error, Result, refuse};
use crate::simulate::{Controller, Decision, Estimate};
use crate::system::{Beyond, Expression, History, System, Timing};

/// An estimate of the expected cost has about this many stages in all, and at least this many paths.
const RESAMPLED_STAGES: usize = 20_000;
const FEWEST_PATHS: usize = 20;
/// It follows an infinite horizon this far.
const STAGES_OF_NO_END: usize = 500;

#[derive(Debug)]
pub struct CostToGo {
    pub model: Model,
    /// By node.
    pub functions: Vec<ValueFunction>,
    /// By node, if it is for a window.
    window_ends: Vec<WindowEnd>,
}

impl CostToGo {
    /// The functions may have been saved, so they are checked against the model.
    pub fn new(model: Model, functions: Vec<ValueFunction>, is_for_window: bool) -> Result<Self> {
        let (entries, features) = (model.variables.space.size(), model.variables.features.count());
        let fits = |ValueFunction { linear, ridges, trust_region, .. }: &ValueFunction| {
            (linear.len(), trust_region.len()) == (entries, model.variables.trusted.len())
                && ridges.iter().all(|Ridge { direction, profile }| {
                    direction.len() == features && profile.slopes.len() == profile.knots.len() + 1
                })
        };
        if functions.len() != model.nodes.len() || !functions.iter().all(fits) {
            refuse!("the saved cost-to-go does not fit its scenario");
        }
        let window_ends = if is_for_window { window_end::fit(&model, &functions)? } else { Vec::new() };
        Ok(Self { model, functions, window_ends })
    }

    /// Makes it the cost beyond each window of a `system` whose stages have these `phases`.
    pub fn price_window_ends(&self, system: &mut System, phases: &Phases) {
        let beyond = |stage: usize| {
            let end = self
                .model
                .node(stage + 1, phases.position(stage + 1))
                .and_then(|node| self.window_ends.get(node));
            end.map_or_else(Expression::default, |end| end.expression(system, stage))
        };
        system.beyond = Beyond::ByStage((0..system.horizon).map(beyond).collect());
    }

    /// The closed loop's cost over so many `stages`, on paths that are drawn from the training data. Any two
    /// functions of one model get the same paths.
    pub fn resampled_cost(&self, stages: Option<usize>) -> Result<Estimate> {
        let stages = stages.or(self.model.horizon).unwrap_or(STAGES_OF_NO_END);
        let route: Vec<usize> = (0..stages).filter_map(|stage| self.model.node(stage, stage)).collect();
        let paths =
            resample(&self.model, &self.functions, &route, 0..(RESAMPLED_STAGES / stages).max(FEWEST_PATHS))?;
        Ok(Estimate::of(paths.iter().map(Path::cost)))
    }
}

/// It keeps nothing from one decision to the next.
#[derive(Debug, Clone)]
pub struct GreedyController {
    pub cost_to_go: Arc<CostToGo>,
    /// The stages that histories have, with their places in whatever repeats.
    pub system: Arc<System>,
    pub phases: Phases,
}

impl GreedyController {
    fn node(&self, stage: usize) -> Option<usize> {
        self.cost_to_go.model.node(stage, self.phases.position(stage))
    }

    /// For the decision after `revealed` stages. With no such stage, nothing happens before it.
    fn decider<'a>(&'a self, revealed: usize, idle: &'a Stage, has_stage: bool) -> Decider<'a> {
        let CostToGo { model, functions, .. } = &*self.cost_to_go;
        let node = revealed.checked_sub(1).filter(|_| has_stage).and_then(|stage| self.node(stage));
        Decider::new(
            model,
            functions,
            node.map_or(idle, |node| &model.nodes[node].stage),
            self.node(revealed),
        )
    }

    fn known(&self, revealed: usize, history: &History) -> Vec<f64> {
        self.cost_to_go.model.variables.space.read(&self.system, history, revealed.saturating_sub(1))
    }

    /// One decision of a real run. Some of the `controls` that are due may be given, and some of the `levels`
    /// at the end of the stage just revealed may have been measured.
    pub fn decide_one(
        &self,
        revealed: usize,
        history: &History,
        controls: &[Option<f64>],
        levels: &[Option<f64>],
    ) -> Result<Decision> {
        let variables = &self.cost_to_go.model.variables;
        let (idle, known) = (Stage::idle(&variables.space), self.known(revealed, history));
        let solve = |has_stage: bool, known: &[f64]| {
            let mut decider = self.decider(revealed, &idle, has_stage);
            let given = controls.iter().enumerate().filter_map(|(index, value)| Some((index, (*value)?)));
            given.for_each(|(index, value)| decider.program.fix(index, value));
            let (solution, mut state) = (decider.solve(known)?, known.to_vec());
            decider.advance(&mut state, &solution);
            Ok::<_, Error>((state, solution))
        };
        let (mut state, mut solution) = solve(true, &known)?;
        if levels.iter().any(Option::is_some) {
            // The stage's own controls were chosen before its levels were measured.
            state.iter_mut().zip(levels).for_each(|(level, measured)| *level = measured.unwrap_or(*level));
            let (_, later) = solve(false, &[&state, &known[state.len()..]].concat())?;
            for index in (0..later.controls.len()).filter(|&index| variables.timings[index] == Timing::Before)
            {
                solution.controls[index] = later.controls[index];
            }
            solution.status = later.status;
        }
        Ok(Decision { controls: solution.controls, status: solution.status })
    }
}

impl Controller for GreedyController {
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        let idle = Stage::idle(&self.cost_to_go.model.variables.space);
        let decider = self.decider(revealed, &idle, true);
        let decide = |decider: &mut Decider, history| {
            let solution = decider.solve(&self.known(revealed, history))?;
            Ok(Decision { controls: solution.controls, status: solution.status })
        };
        let decisions = histories.par_iter().with_min_len(32).map_init(|| decider.clone(), decide);
        decisions.collect::<Vec<_>>().into_iter().collect()
    }
}
