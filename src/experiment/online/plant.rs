//! The closed loop of a real run, on the stages that are laid out for it.
//!
//! A finite horizon is laid out once. An infinite one is laid out a few dozen stages at a time, each
//! time from far enough back for `previous`, so that a decision's work does not grow with the run.

use super::controller::{Controller, Occasion};
use super::record::{Advice, PastStage, Record};
use super::warnings::Warnings;
use crate::control::Known;
use crate::data::Observation;
use crate::error::Result;
use crate::forecast::ForecastBand;
use crate::scenario::{Instance, RealRun, Variant};
use crate::system::{Constraint, History, Role};

/// The decisions that one layout of an infinite horizon serves.
const DECISIONS_PER_LAYOUT: usize = 64;

pub struct Plant {
    /// The run's stage that is the first of `instance`. Stages here count from it.
    first: usize,
    instance: Instance,
    /// Its constraints and bounds, in the order of their stages.
    requirements: Vec<Constraint>,
    history: History,
    /// How many of its stages are over.
    revealed: usize,
    pub controller: Controller,
    /// Whether inputs have been given since it was laid out.
    is_outdated: bool,
    /// What the learner expects of the stage to come.
    bands: Option<Vec<ForecastBand>>,
    pub warnings: Warnings,
}

impl Plant {
    /// As it stands after all that the record has, which takes no solve.
    pub fn new(run: &RealRun, variant: &Variant, record: &Record) -> Result<Self> {
        let instance = run.lay_out(0, run.first_layout(), &record.inputs)?;
        let controller = Controller::new(variant, &instance, 0, None)?;
        let mut plant = Self::on(0, instance, controller, &[]);
        for stage in 0..record.stages.len() {
            plant.move_on(run, variant, record)?;
            plant.copy(plant.revealed, &record.stages[stage]);
            plant.revealed += 1;
            plant.controller.observe(&plant.instance.system, &plant.history, plant.revealed);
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
            warnings: Warnings::default(),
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
        let controller = Controller::new(variant, &instance, now - first, Some(&self.controller))?;
        let earlier =
            std::mem::replace(self, Self::on(first, instance, controller, &record.stages[first..now]));
        (self.bands, self.warnings) = (earlier.bands, earlier.warnings);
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
        // A probe of what the window depends on lays out the whole horizon, so it is left to the latest decision.
        match next {
            None => self.instance.require_inputs(revealed)?,
            Some(_) => self.instance.data.require(self.instance.stages_needed(revealed))?,
        }
        let is_start =
            self.first + revealed == 0 && run.starts_as_written() && given.iter().all(Option::is_none);
        let occasion = match next {
            Some(_) if system.controls_due(revealed).all(|(_, index)| given[index].is_some()) => {
                Occasion::Recorded
            }
            _ if is_start => Occasion::Start,
            _ => Occasion::Later,
        };
        let status = self.controller.act(system, &mut self.history, revealed, known, occasion)?;
        let history = &self.history;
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
        // A rule's controls may break what a plan's would keep.
        if next.is_none() && matches!(self.controller, Controller::Rule { .. }) {
            advice.violation = advice.violation.max(self.check_constraints(revealed, "will be"));
            advice.violation =
                advice.violation.max(self.warnings.check_integers(&self.instance.system, &advice));
        }
        record.advice = Some(advice);
        self.predict();
        Ok(())
    }

    fn predict(&mut self) {
        let length = self.instance.leads().min(self.instance.system.horizon - self.revealed);
        self.bands = self
            .controller
            .learner()
            .filter(|_| length > 0)
            .and_then(|learner| ForecastBand::next(learner, length).ok());
    }

    fn check_support(&mut self, observation: &Observation) {
        let system = &self.instance.system;
        let has_support = match &self.controller {
            Controller::Plan(replanner) => !replanner.problem().system.is_certain(),
            Controller::Greedy(_) => !system.is_certain(),
            Controller::Rule { .. } => self.instance.learning.is_none(),
        };
        if !has_support || observation.is_clock_change {
            return;
        }
        for (index, (name, &value)) in system.disturbance_names().zip(&observation.disturbances).enumerate() {
            let support =
                self.bands().map_or(system.support(self.revealed, index), |bands| bands[index].support);
            self.warnings.check_support(name, value, support, self.first + self.revealed);
        }
    }

    /// The largest violation among a stage's constraints, as far as it is known.
    fn check_constraints(&mut self, stage: usize, tense: &str) -> f64 {
        let [from, to] =
            [stage, stage + 1].map(|end| self.requirements.partition_point(|each| each.stage < end));
        self.warnings.check_constraints(&self.requirements[from..to], &self.history, self.first, tense)
    }

    pub fn bands(&self) -> Option<&[ForecastBand]> {
        self.bands.as_deref()
    }

    pub fn levels(&self) -> &[f64] {
        self.history.states(self.revealed)
    }
}
