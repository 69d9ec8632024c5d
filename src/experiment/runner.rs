//! Works through a study's units, and saves each as it finishes if there is a folder.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::Instant;

use super::batch::SimulationBatch;
use super::design::{BATCH_SIZE, StudyDesign, WorkUnit};
use super::execution::{Monitor, Notice};
use super::failure::{self, Failure};
use super::folder::OutputFolder;
use super::jobs::map_jobs;
use super::record::{SolverWork, UnitRecord};
use crate::control::{MethodInput, MethodKind, PreparedMethod};
use crate::error::{Error, Result, refuse};
use crate::scenario::Scenario;
use crate::text::counted;
use crate::workers::check_cancelled;

/// Finds whatever is wrong with the input, before anything is solved or written.
pub fn check(scenario: &Scenario) -> Result<()> {
    for point in scenario.points.iter() {
        for instance in &point.instances {
            instance.uncertainty.truth().map_err(|error| instance.locate(error))?;
            let has_length = instance.uncertainty.replay_stages.is_some()
                || instance.document.find(&["simulation", "stages"]).is_some();
            if instance.system.is_infinite && !has_length {
                refuse!(
                    "with `horizon = inf`, `simulation.stages` has to say how long a drawn simulation is"
                );
            }
            instance.require_all_inputs().map_err(|error| instance.locate(error))?;
            instance.training_set(point.training_sets)?;
            point.variants.iter().try_for_each(|variant| variant.problem(instance, 0).map(drop))?;
        }
    }
    Ok(())
}

#[derive(Default)]
pub struct FinishedUnits {
    /// A shard's are only saved.
    pub records: HashMap<WorkUnit, UnitRecord>,
    pub failures: Vec<Failure>,
}

/// What the batches of one method, sweep point and training set share.
struct Preparation {
    by_event: Vec<Box<dyn PreparedMethod>>,
    work: SolverWork,
}

pub struct Runner<'a> {
    pub scenario: &'a Scenario,
    pub design: &'a StudyDesign,
    pub folder: Option<&'a OutputFolder>,
    pub monitor: &'a Monitor<'a>,
}

impl Runner<'_> {
    /// Only a cancel, or a failure to save, stops the other units.
    pub fn run(&self, all: &[WorkUnit]) -> Result<FinishedUnits> {
        let (mut finished, mut units) = self.resume(all);
        let point = |unit: &WorkUnit| &self.design.points[unit.point];
        // The long ones first, so that the workers end together.
        units.sort_by_key(|unit| {
            (unit.batch, Reverse(point(unit).horizon * self.design.variant(*unit).segments))
        });
        let numbers = |unit: &WorkUnit| {
            unit.batch * BATCH_SIZE..point(unit).simulations.min((unit.batch + 1) * BATCH_SIZE)
        };
        self.monitor
            .expect_steps(units.iter().map(|unit| numbers(unit).len() * (point(unit).horizon + 1)).sum());
        let first_batch = |unit: &WorkUnit| WorkUnit { batch: 0, ..*unit };
        // Only what several batches share is worth keeping in memory.
        let shared: HashMap<WorkUnit, OnceLock<_>> = units
            .iter()
            .filter(|unit| unit.batch > 0)
            .map(|unit| (first_batch(unit), OnceLock::new()))
            .collect();
        let unsaved: OnceLock<Error> = OnceLock::new();
        let outcomes = map_jobs(&units, |unit| {
            unsaved.get().cloned().map_or_else(check_cancelled, Err)?;
            let batch = SimulationBatch {
                sweep_point: &self.scenario.points[unit.point],
                point: point(unit),
                variant: &self.scenario.points[unit.point].variants[unit.variant],
                numbers: numbers(unit),
                kept: if unit.set == 0 { point(unit).kept } else { 0 },
                measures: &self.design.measures,
                monitor: self.monitor,
            };
            let record = if batch.variant.method.info.kind == MethodKind::Rule {
                batch.run_rule()?
            } else {
                let own = OnceLock::new();
                let preparation =
                    shared.get(&first_batch(unit)).unwrap_or(&own).get_or_init(|| self.prepare(unit));
                let preparation = preparation.as_ref().map_err(Error::clone)?;
                let mut record = batch.run(&preparation.by_event)?;
                if unit.batch == 0 {
                    record.work = record.work.plus(preparation.work);
                }
                record
            };
            if let Some(Err(error)) = self.folder.map(|folder| folder.store.save(&unit.name(), &record)) {
                unsaved.get_or_init(|| error);
            }
            Ok(self.kept(record))
        });
        unsaved.into_inner().map_or_else(check_cancelled, Err)?;
        for (unit, outcome) in units.into_iter().zip(outcomes) {
            match outcome {
                Ok(record) => finished.records.extend(record.map(|record| (unit, record))),
                Err(error) => finished.failures.push(Failure::new(unit, error)),
            }
        }
        failure::diagnose(&mut finished.failures, self.scenario, self.design);
        Ok(finished)
    }

    fn kept(&self, record: UnitRecord) -> Option<UnitRecord> {
        self.monitor.execution.shard.is_none().then_some(record)
    }

    /// What is saved already, and the units that are left.
    fn resume(&self, all: &[WorkUnit]) -> (FinishedUnits, Vec<WorkUnit>) {
        let (mut finished, mut left) = (FinishedUnits::default(), Vec::new());
        for &unit in all {
            // A user's code has no fingerprint, and may have changed.
            let folder = self.folder.filter(|_| self.design.method(unit).kind != MethodKind::User);
            match folder.and_then(|folder| folder.store.load(&unit.name())) {
                Some(record) => finished.records.extend(self.kept(record).map(|record| (unit, record))),
                None => left.push(unit),
            }
        }
        if let Some(folder) = self.folder.filter(|_| left.len() < all.len()) {
            let (saved, all) = (all.len() - left.len(), counted(all.len(), "unit"));
            self.monitor.tell(Notice::Resuming(&format!(
                "{saved} of {all} already saved in {}",
                folder.path.display()
            )));
        }
        (finished, left)
    }

    fn prepare(&self, unit: &WorkUnit) -> Result<Preparation> {
        let point = &self.scenario.points[unit.point];
        let (variant, mut all) = (
            &point.variants[unit.variant],
            Preparation { by_event: Vec::new(), work: SolverWork::default() },
        );
        for instance in point.instances.iter().map(|written| variant.instance(written)) {
            let start = Instant::now();
            let input = MethodInput {
                solve_each: self.monitor.execution.solve_each,
                ..variant.input(instance, unit.set)?
            };
            let prepared =
                variant.deciding(instance).engine.prepare(&input).map_err(|error| instance.locate(error))?;
            all.work = all.work.plus(SolverWork::of(&prepared.effort(), start));
            all.by_event.push(prepared);
        }
        Ok(all)
    }
}
