//! A controller for a real run: an observation goes in, and controls come out.
//!
//! Its state is a `Record` of what has happened. All else is computed from that: `plant` runs the closed
//! loop round a `controller`, and `saved` writes the record to a file.

mod controller;
mod observation;
mod plant;
mod record;
mod saved;
mod warnings;

pub use self::observation::check_observation;
use self::plant::Plant;
use self::record::Record;
use super::step::{AdvisedControl, StepInput, StepResults};
use crate::control::MethodKind;
use crate::data::Observation;
use crate::error::{Result, refuse};
use crate::formulation::ConvexCosts;
use crate::scenario::{Instance, RealRun, Scenario, SweepPoint, Trained, Variant, risk_note};
use crate::text::listed;
use crate::workers;

pub struct SystemController {
    scenario: Scenario,
    input: StepInput,
    variant: Variant,
    run: RealRun,
    record: Record,
    /// What every result says of the method's guarantees.
    caveat: Option<String>,
    /// The stages of `input`. They are taken in at the first decision, so that inputs can be given before.
    backlog: Vec<Observation>,
    /// `None` after an error or new inputs for stage 1, until it is computed again from the record.
    plant: Option<Plant>,
}

impl SystemController {
    /// `train` is called if the method has to choose or to learn.
    pub(crate) fn new(
        scenario: &Scenario,
        input: &StepInput,
        notes: &mut Vec<String>,
        train: impl FnOnce(&Variant, &Instance) -> Result<Trained>,
    ) -> Result<Self> {
        let point = scenario.only_point("step")?;
        let (written, mut variant, input) =
            (input.instance(point)?, variant(scenario, point)?.clone(), input.loaded()?);
        if variant.needs_training(written) {
            variant.problem(written, 0)?;
            variant.adopt(scenario, point, written.index, &train(&variant, written)?)?;
        }
        let instance = variant.instance(written);
        let seen = input.read(instance, notes)?;
        let run = RealRun::new(instance, &seen, notes)?;
        if !seen.stages.is_empty() {
            notes.extend(observation::assumptions(&run, &seen.stages));
            if variant.method.info.has_plan() {
                notes.extend(run.instance.outliers_seen(&seen.stages));
            }
        }
        let record = Record::new(run.seen_inputs());
        Ok(Self {
            caveat: caveat(&variant, &run.instance),
            scenario: scenario.clone(),
            input,
            variant,
            run,
            record,
            backlog: seen.stages,
            plant: None,
        })
    }

    pub fn input_names(&self) -> Vec<&str> {
        self.run.instance.input_names()
    }

    pub fn set_input(&mut self, index: usize, stage: usize, values: &[f64]) {
        self.record.set_input(index, stage, values);
        self.plant = self.plant.take().filter(|_| self.record.advice.is_some());
        self.plant.iter_mut().for_each(Plant::outdate);
    }

    /// How many stages have been taken in.
    pub fn stages_seen(&self) -> usize {
        self.record.stages.len() + self.backlog.len()
    }

    /// The date or time in ISO 8601 of the stage with this number, from 0, if the data have dates.
    pub fn stage_time(&self, stage: usize) -> Option<String> {
        self.run.time(stage).map(|time| time.to_string())
    }

    pub(crate) fn decide_here(&mut self, observation: &[(&str, f64)]) -> Result<StepResults> {
        let (values, observation) =
            (observation, observation::parse(&self.run, self.stages_seen(), observation)?);
        let (before, stage) = (self.record.checkpoint(self.stages_seen()), self.stages_seen());
        let outcome = (|| {
            let mut plant =
                self.plant.take().map_or_else(|| Plant::new(&self.run, &self.variant, &self.record), Ok)?;
            for (index, input) in self.run.instance.input_names().into_iter().enumerate() {
                if let Some(&(_, value)) = values.iter().find(|&&(name, _)| name == input) {
                    self.record.set_input(index, stage, &[value]);
                    plant.outdate();
                }
            }
            if self.record.advice.is_none() {
                // A decision needs no solve if the stage after it says what was applied.
                for revealed in 0..=self.backlog.len() {
                    let ended = revealed.checked_sub(1).map(|stage| &self.backlog[stage]);
                    let next = self.backlog.get(revealed).or(observation.as_ref());
                    plant.advance(&self.run, &self.variant, &mut self.record, ended, next)?;
                }
            }
            if observation.is_some() {
                plant.advance(&self.run, &self.variant, &mut self.record, observation.as_ref(), None)?;
            }
            workers::check_cancelled().map(|()| plant)
        })();
        let mut plant = outcome.inspect_err(|_| self.record.return_to(before))?;
        self.backlog.clear();
        let mut warnings = plant.warnings.take();
        if let Some((observation, learner)) = observation.zip(plant.controller.learner()) {
            let values =
                self.run.instance.system.disturbance_names().zip(observation.disturbances).enumerate();
            warnings.extend(values.filter(|&(index, _)| learner.ends_with_outlier(index)).map(|(_, (name, value))| {
                format!("`{name}` was {value} at stage {}, an outlier, which the forecaster skips unless such values last", stage + 1)
            }));
        }
        let results = self.results(&plant, warnings);
        self.plant = Some(plant);
        Ok(results)
    }

    fn results(&self, plant: &Plant, warnings: Vec<String>) -> StepResults {
        let (instance, system) = (&self.run.instance, &self.run.instance.system);
        let (advice, has_plan) =
            (self.record.advice.clone().unwrap_or_default(), self.variant.method.info.has_plan());
        let control = |&(stage, index, value): &(usize, usize, f64)| AdvisedControl {
            name: system.controls[index].name.clone(),
            stage,
            time: self.stage_time(stage),
            timing: system.controls[index].timing,
            value,
        };
        let bands =
            plant.bands().filter(|_| instance.uncertainty.learning_keys.has_forecast()).unwrap_or_default();
        StepResults {
            controls: advice.controls.iter().map(control).collect(),
            states: plant.levels().to_vec(),
            status: advice.status,
            violation: advice.violation,
            warnings,
            stages_seen: self.stages_seen(),
            horizon: self.run.horizon(),
            forecasts: system.disturbance_names().map(String::from).zip(bands.iter().copied()).collect(),
            items: None,
            failures: Vec::new(),
            state_names: system.state_names().map(String::from).collect(),
            method: self.variant.method.info.clone(),
            segments: if instance.choice.is_some() { 1 } else { self.variant.by_event[instance.index] },
            choice: instance.choice.clone(),
            is_greedy: has_plan && instance.is_greedy(),
            event: instance.event.clone(),
            convex_costs: plant
                .controller
                .problem()
                .map_or(ConvexCosts::Exact, |problem| problem.convex_form),
            window: if has_plan { instance.options.window_keys() } else { serde_json::Map::new() },
            caveat: self.caveat.clone(),
        }
    }
}

/// What a window gives up, what products take from the rules, and how a risk is treated.
fn caveat(variant: &Variant, instance: &Instance) -> Option<String> {
    let has_window = variant.method.info.has_plan() && instance.choice.is_none() && !instance.is_greedy();
    let notes = [
        instance.options.caveat(&instance.system).filter(|_| has_window),
        variant.restriction_note(instance),
        risk_note(instance, std::slice::from_ref(&variant.method)),
    ];
    notes.into_iter().flatten().reduce(|earlier, note| format!("{earlier}\n\n{note}"))
}

/// The default method if it is listed, or else the first with a plan, at its largest segment count.
/// Failing those, the first rule.
fn variant<'a>(scenario: &Scenario, point: &'a SweepPoint) -> Result<&'a Variant> {
    let usable = || point.variants.iter().filter(|variant| variant.method.info.has_plan());
    let first = usable().find(|variant| variant.method == scenario.methods[0]).or(usable().next());
    let same = usable().filter(|variant| first.is_some_and(|first| first.method == variant.method));
    let rule = point.variants.iter().find(|variant| variant.method.info.kind == MethodKind::Rule);
    if let Some(variant) = same.max_by_key(|variant| variant.segments).or(rule) {
        return Ok(variant);
    }
    let names =
        scenario.methods.iter().filter(|method| method.info.has_plan()).map(|method| &method.info.name);
    refuse!("policy.methods: `step` needs one of {}, or a rule; choose it with --method", listed(names))
}
