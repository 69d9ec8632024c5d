//! The controllers that `run` simulates, as one that follows a single history and takes what a real run knows.

use std::sync::Arc;

use crate::control::rule::{RuleRun, UserRule};
use crate::control::{Decision, Known, MethodInput, Replanner};
use crate::cost_to_go::GreedyController;
use crate::diagnose;
use crate::error::Result;
use crate::forecast::Learner;
use crate::formulation::Problem;
use crate::milp::Effort;
use crate::scenario::{Instance, Variant};
use crate::simulate::apply;
use crate::simulate::formula::Evaluated;
use crate::solve::Status;
use crate::system::{History, System};

pub enum Controller {
    Plan(Box<Replanner>),
    Greedy(GreedyController),
    Rule {
        rule: UserRule,
        /// Over the stages that are over.
        sums: Vec<Evaluated>,
        /// The run's stage that is the first of the layout.
        first_stage: usize,
    },
}

/// Which of a run's decisions is due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    /// The first, from the scenario's own start. A scenario that is infeasible as it is written is an error,
    /// where one that the past made so is relaxed.
    Start,
    Later,
    /// One of which all the controls are known, since the stage after it is over too.
    Recorded,
}

impl Controller {
    /// For one layout of the run, of which `revealed` stages are over. It goes on from the `earlier` layout's.
    pub fn new(
        variant: &Variant,
        instance: &Instance,
        revealed: usize,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        if let Some(rule) = instance.rule(&variant.method.info) {
            let sums = match earlier {
                Some(Self::Rule { sums, .. }) => sums.clone(),
                _ => vec![Ok(0.0); rule.sums.len()],
            };
            return Ok(Self::Rule { rule: rule.clone(), sums, first_stage: instance.data.first_stage });
        }
        // A forecast that is an input needs it even to state the problem.
        Self::planning(variant, instance, revealed, earlier)
            .or_else(|error| instance.require_inputs(revealed).and(Err(instance.locate(error))))
    }

    fn planning(
        variant: &Variant,
        instance: &Instance,
        revealed: usize,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let method = variant.deciding(instance);
        let input = instance.input(&method.info, variant.by_event[instance.index], 0)?;
        if let Some(greedy) = input.greedy {
            return Ok(Self::Greedy(greedy));
        }
        let learner = earlier.and_then(Self::learner).zip(instance.learning.as_ref());
        let learner = learner.map(|(learner, learning)| learner.moved(learning, revealed));
        let problem = method.engine.plan_problem(&MethodInput { learner, ..input })?;
        let problem = earlier.and_then(Self::problem).into_iter().fold(problem, Problem::formulated_as);
        Ok(Self::Plan(Box::new(Replanner::new(&Arc::new(problem), None, &Effort::default()))))
    }

    /// Takes in the last of `revealed` stages, which is over, and decides nothing.
    pub fn observe(&mut self, system: &System, history: &History, revealed: usize) {
        match self {
            Self::Plan(replanner) => replanner.observe(revealed, history),
            Self::Greedy(_) => {}
            Self::Rule { rule, sums, .. } => {
                RuleRun::new(rule, system, sums).end_stage(history, revealed - 1)
            }
        }
    }

    /// Applies the controls that are due, and ends the stage just revealed.
    pub fn act(
        &mut self,
        system: &System,
        history: &mut History,
        revealed: usize,
        known: Known,
        occasion: Occasion,
    ) -> Result<Status> {
        let decision = match self {
            Self::Rule { rule, sums, first_stage } => {
                let mut run = RuleRun::new(rule, system, sums).starting_at(*first_stage);
                return run.advance(history, revealed, known).map(|()| Status::Ok);
            }
            Self::Greedy(greedy) => greedy.decide_one(revealed, history, known.controls, known.levels)?,
            Self::Plan(replanner) if occasion == Occasion::Recorded => {
                replanner.observe(revealed, history);
                Decision::new(known.controls.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
            }
            Self::Plan(replanner) if occasion == Occasion::Start => {
                replanner.decide_first().map_err(|error| diagnose::explain(replanner.problem(), error))?
            }
            Self::Plan(replanner) => replanner.decide(revealed, history, known)?,
        };
        apply(system, history, revealed, &decision, known.levels).map(|()| decision.status)
    }

    pub fn problem(&self) -> Option<&Problem> {
        match self {
            Self::Plan(replanner) => Some(replanner.problem()),
            _ => None,
        }
    }

    pub fn learner(&self) -> Option<&Learner> {
        match self {
            Self::Plan(replanner) => replanner.learner(),
            _ => None,
        }
    }
}
