//! The closed loop of a real run, on the stages that are laid out for it.
//!
//! A finite horizon is laid out once. An infinite one is laid out a few dozen stages at a time, each
//! time from far enough back for `previous`, so that a decision's work does not grow with the run.

use std::sync::Arc;

use super::record::{Advice, PastStage, Record};
use crate::control::rule::{self, RuleRun};
use crate::control::{Decision, Known, MethodInput, Replanner};
use crate::cost_to_go::GreedyController;
use crate::data::Observation;
use crate::diagnose;
use crate::error::Result;
use crate::forecast::{ForecastBand, Learner};
use crate::formulation::{ConvexCosts, Problem};
use crate::milp::Effort;
use crate::scenario::{Instance, RealRun, Variant};
use crate::simulate::apply;
use crate::simulate::formula::Evaluated;
use crate::solve::{Action, Status};
use crate::system::{Constraint, Domain, History, Role, System};
use crate::text::{counted, number};

/// The decisions that one layout of an infinite horizon serves.
const DECISIONS_PER_LAYOUT: usize = 64;

enum Controller {
    Plan {
        problem: Arc<Problem>,
        replanner: Box<Replanner>,
    },
    Greedy(GreedyController),
    /// With its sums over the stages that are over.
    Rule(Vec<Evaluated>),
}

pub struct Plant {
    /// The run's stage that is the first of `instance`. Stages here count from it.
    first: usize,
    instance: Instance,
    /// Its constraints and bounds, in the order of their stages.
    requirements: Vec<Constraint>,
    history: History,
    /// How many of its stages are over.
    revealed: usize,
    controller: Controller,
    /// Whether inputs have been given since it was laid out.
    is_outdated: bool,
    /// What the learner expects of the stage to come.
    bands: Option<Vec<ForecastBand>>,
    outside_support: Vec<String>,
    notes: Vec<String>,
}

impl Plant {
    /// As it stands after all that the record has, which takes no solve.
    pub fn new(run: &RealRun, variant: &Variant, record: &Record) -> Result<Self> {
        let instance = run.lay_out(0, run.first_layout(), &record.inputs)?;
        let controller = match instance.rule(&variant.method.info) {
            Some(rule) => Controller::Rule(vec![Ok(0.0); rule.sums.len()]),
            None => {
                // A forecast that is an input needs it even to state the problem.
                Controller::new(variant, &instance, None, None)
                    .or_else(|error| instance.require_inputs(0).and(Err(error)))?
            }
        };
        let mut plant = Self::on(0, instance, controller, &[]);
        for stage in 0..record.stages.len() {
            plant.move_on(run, variant, record)?;
            plant.copy(plant.revealed, &record.stages[stage]);
            plant.revealed += 1;
            match (&mut plant.controller, plant.instance.rule(&variant.method.info)) {
                (Controller::Plan { replanner, .. }, _) => replanner.observe(plant.revealed, &plant.history),
                (Controller::Greedy(_), _) => {}
                (Controller::Rule(sums), rule) => rule.into_iter().for_each(|rule| {
                    RuleRun::new(rule, &plant.instance.system, sums)
                        .end_stage(&plant.history, plant.revealed - 1);
                }),
            }
        }
        plant.predict();
        Ok(plant)
    }

    /// `past` has its first stages.
    fn on(first: usize, instance: Instance, controller: Controller, past: &[PastStage]) -> Self {
        let mut requirements = instance.system.requirements();
        requirements.sort_by_key(|constraint| constraint.stage);
        let mut plant = Self {
            first,
            history: History::new(&instance.system),
            instance,
            requirements,
            revealed: past.len(),
            controller,
            is_outdated: false,
            bands: None,
            outside_support: Vec::new(),
            notes: Vec::new(),
        };
        past.iter().enumerate().for_each(|(stage, past)| plant.copy(stage, past));
        plant
    }

    fn copy(&mut self, stage: usize, past: &PastStage) {
        self.history.reveal(stage, &past.disturbances);
        for (role, stage, values) in
            [(Role::Control, stage, &past.controls), (Role::State, stage + 1, &past.states)]
        {
            values.iter().enumerate().for_each(|(index, &value)| self.history.set(role, stage, index, value));
        }
    }

    pub fn outdate(&mut self) {
        self.is_outdated = true;
    }

    /// Lays out the stages again if the next decision needs later ones, or has other inputs.
    fn move_on(&mut self, run: &RealRun, variant: &Variant, record: &Record) -> Result<()> {
        let (now, planned) = (self.first + self.revealed, run.instance.window_stages());
        let runs_out = run.horizon().is_none() && self.revealed + 1 + planned >= self.instance.system.horizon;
        if !runs_out && !self.is_outdated {
            return Ok(());
        }
        let first =
            if run.horizon().is_none() { now.saturating_sub(run.instance.longest_lag() + 1) } else { 0 };
        let stages = run.horizon().unwrap_or(now - first + DECISIONS_PER_LAYOUT + planned + 1);
        let instance = run.lay_out(first, stages, &record.inputs)?;
        let controller = match &self.controller {
            Controller::Rule(sums) => Controller::Rule(sums.clone()),
            Controller::Plan { problem: earlier, replanner } => {
                let learner = replanner.learner().zip(instance.learning.as_ref());
                let learner = learner.map(|(learner, learning)| learner.moved(learning, now - first));
                Controller::new(variant, &instance, learner, Some(earlier))
                    .or_else(|error| instance.require_inputs(now - first).and(Err(error)))?
            }
            Controller::Greedy(_) => Controller::new(variant, &instance, None, None)?,
        };
        let Self { bands, outside_support, notes, .. } =
            std::mem::replace(self, Self::on(first, instance, controller, &record.stages[first..now]));
        (self.bands, self.outside_support, self.notes) = (bands, outside_support, notes);
        Ok(())
    }

    /// Makes one decision, and adds it to the record. `ended` is the stage just revealed, if there is one.
    /// `next` is the one after it, if that is over too, so that only what it leaves open needs a solve.
    pub fn advance(
        &mut self,
        run: &RealRun,
        variant: &Variant,
        record: &mut Record,
        ended: Option<&Observation>,
        next: Option<&Observation>,
    ) -> Result<()> {
        self.move_on(run, variant, record)?;
        if let Some(observation) = ended {
            let advised = record.advice.iter().flat_map(|advice| &advice.next);
            for (index, (applied, advised)) in observation.controls.iter().zip(advised).enumerate() {
                advised.iter().for_each(|&value| {
                    self.history.set(Role::Control, self.revealed, index, applied.unwrap_or(value))
                });
            }
            self.history.reveal(self.revealed, &observation.disturbances);
            self.check_support(observation);
            self.revealed += 1;
        }
        let (system, revealed) = (&self.instance.system, self.revealed);
        let mut given = vec![None; system.controls.len()];
        for (stage, index) in system.controls_due(revealed) {
            given[index] =
                if stage < revealed { ended } else { next }.and_then(|stage| stage.controls[index]);
        }
        let known = Known { controls: &given, levels: ended.map_or(&[], |stage| &stage.states) };
        let status = self.decide(run, variant, known, next.is_none())?;
        let (system, history) = (&self.instance.system, &self.history);
        if let Some(stage) = ended.map(|_| revealed - 1) {
            let [disturbances, controls, states] =
                [history.disturbances(stage), history.controls(stage), history.states(revealed)]
                    .map(<[f64]>::to_vec);
            record.stages.push(PastStage { disturbances, controls, states });
        }
        let mut advice = Advice { next: vec![None; given.len()], status, ..Advice::default() };
        for (stage, index) in system.controls_due(revealed) {
            let value = history.controls(stage)[index];
            advice.next[index] = (stage == revealed).then_some(value);
            advice.controls.extend(given[index].is_none().then_some((self.first + stage, index, value)));
        }
        advice.controls.sort_by_key(|control| control.0);
        if ended.is_some_and(|stage| !stage.is_clock_change) {
            advice.violation = self.check_constraints(revealed - 1, "is");
        }
        if next.is_none() && matches!(self.controller, Controller::Rule(_)) {
            advice.violation = advice.violation.max(self.check_rule(&advice));
        }
        record.advice = Some(advice);
        self.predict();
        Ok(())
    }

    /// Applies the controls that are due, and ends the stage just revealed.
    fn decide(&mut self, run: &RealRun, variant: &Variant, known: Known, is_latest: bool) -> Result<Status> {
        let (system, history, revealed) = (&self.instance.system, &mut self.history, self.revealed);
        // A probe of what the window depends on lays out the whole horizon, so it is left to the latest decision.
        match is_latest {
            true => self.instance.require_inputs(revealed)?,
            false => self.instance.data.require(self.instance.stages_needed(revealed))?,
        }
        let (problem, replanner) = match &mut self.controller {
            Controller::Plan { problem, replanner } => (problem, replanner),
            Controller::Greedy(greedy) => {
                let decision = greedy.decide_one(revealed, history, known.controls, known.levels)?;
                return Self::apply(system, history, revealed, &decision, known);
            }
            Controller::Rule(sums) => {
                for rule in self.instance.rule(&variant.method.info).into_iter() {
                    RuleRun::new(rule, system, sums)
                        .starting_at(self.first)
                        .advance(history, revealed, known)?;
                }
                return Ok(Status::Ok);
            }
        };
        let is_open = system.controls_due(revealed).any(|(_, index)| known.controls[index].is_none());
        let decision = if !is_open && !is_latest {
            replanner.observe(revealed, history);
            Decision::new(known.controls.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
        } else if self.first + revealed == 0
            && run.starts_as_written()
            && known.controls.iter().all(Option::is_none)
        {
            // A scenario that is infeasible as it is written is an error. One that the past made so is relaxed.
            let effort = Effort::default();
            let (program, solution) =
                problem.solve_first(&effort).map_err(|error| diagnose::explain(problem, error))?;
            let first = Action::first(problem, &program, &solution);
            **replanner = Replanner::new(problem, Some(&first), &effort);
            Decision::of(system, &first)
        } else {
            replanner.decide(revealed, history, known)?
        };
        Self::apply(system, history, revealed, &decision, known)
    }

    fn apply(
        system: &System,
        history: &mut History,
        revealed: usize,
        decision: &Decision,
        known: Known,
    ) -> Result<Status> {
        apply(system, history, revealed, decision)?;
        history.measure(revealed, known.levels);
        Ok(decision.status)
    }

    fn predict(&mut self) {
        let length = self.instance.leads().min(self.instance.system.horizon - self.revealed);
        self.bands = self
            .learner()
            .filter(|_| length > 0)
            .and_then(|learner| ForecastBand::next(learner, length).ok());
    }

    fn check_support(&mut self, observation: &Observation) {
        let has_support = match &self.controller {
            Controller::Plan { problem, .. } => !problem.system.is_certain(),
            Controller::Greedy(_) => !self.instance.system.is_certain(),
            Controller::Rule(_) => self.instance.learning.is_none(),
        };
        let system = &self.instance.system;
        for (index, (name, &value)) in system.disturbance_names().zip(&observation.disturbances).enumerate() {
            let support = self
                .bands
                .as_ref()
                .map_or(system.support(self.revealed, index), |bands| bands[index].support);
            if has_support && !observation.is_clock_change && !support.holds(value) {
                let stage = self.first + self.revealed + 1;
                self.outside_support
                    .push(format!("`{name}` was {value} at stage {stage}, outside its support"));
            }
        }
    }

    /// The largest violation among a stage's constraints that are settled.
    fn check_constraints(&mut self, stage: usize, tense: &str) -> f64 {
        let from = self.requirements.partition_point(|constraint| constraint.stage < stage);
        let mut largest: f64 = 0.0;
        for constraint in self.requirements[from..].iter().take_while(|constraint| constraint.stage == stage)
        {
            let is_settled =
                constraint.excess.variables().all(|variable| !self.history.value(variable).is_nan());
            let violation = if is_settled { self.history.violation(constraint) } else { 0.0 };
            if violation > 0.0 {
                let label = Constraint { stage: self.first + stage, ..constraint.clone() }.label();
                self.notes.push(format!("{label} {tense} broken by {}", number(violation)));
                largest = largest.max(violation);
            }
        }
        largest
    }

    /// A rule's controls may break what a plan's would keep.
    fn check_rule(&mut self, advice: &Advice) -> f64 {
        let mut largest = self.check_constraints(self.revealed, "will be");
        for &(_, index, value) in &advice.controls {
            let control = &self.instance.system.controls[index];
            if let Some(distance) = rule::fraction(value).filter(|_| control.domain == Domain::Integer) {
                largest = largest.max(distance);
                self.notes.push(format!(
                    "`{}` has to be whole, and the rule gives {}",
                    control.name,
                    number(value)
                ));
            }
        }
        largest
    }

    /// What has been noticed since the last call. Of the values outside the support, only the `most` latest.
    pub fn take_notes(&mut self, most: usize) -> Vec<String> {
        let earlier = self.outside_support.len().saturating_sub(most);
        let count = (earlier > 0)
            .then(|| format!("{} outside the support, besides these:", counted(earlier, "earlier value")));
        count
            .into_iter()
            .chain(self.outside_support.drain(..).skip(earlier))
            .chain(self.notes.drain(..))
            .collect()
    }

    pub fn learner(&self) -> Option<&Learner> {
        match &self.controller {
            Controller::Plan { replanner, .. } => replanner.learner(),
            _ => None,
        }
    }

    pub fn bands(&self) -> Option<&[ForecastBand]> {
        self.bands.as_deref()
    }

    pub fn levels(&self) -> &[f64] {
        self.history.states(self.revealed)
    }

    pub fn convex_costs(&self) -> ConvexCosts {
        match &self.controller {
            Controller::Plan { problem, .. } => problem.convex_form,
            _ => ConvexCosts::Exact,
        }
    }
}

impl Controller {
    /// A plan goes on with the `learner`, and is formulated as the `earlier` one of its run.
    fn new(
        variant: &Variant,
        instance: &Instance,
        learner: Option<Learner>,
        earlier: Option<&Problem>,
    ) -> Result<Self> {
        let (method, locate) = (variant.deciding(instance), |error| instance.locate(error));
        let input = instance.input(&method.info, variant.by_event[instance.index], 0).map_err(locate)?;
        if let Some(greedy) = input.greedy {
            return Ok(Self::Greedy(greedy));
        }
        let problem = method.engine.plan_problem(&MethodInput { learner, ..input }).map_err(locate)?;
        let problem = Arc::new(earlier.into_iter().fold(problem, Problem::formulated_as));
        Ok(Self::Plan { replanner: Box::new(Replanner::new(&problem, None, &Effort::default())), problem })
    }
}
