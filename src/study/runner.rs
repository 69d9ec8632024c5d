//! Works through a study's units, saving each as it finishes.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::OnceLock;

use indicatif::ProgressBar;

use super::failure::{self, Failure};
use super::map_jobs;
use super::outline::{BLOCK, Outline, Unit};
use super::record::{Record, Work};
use super::store::Store;
use super::unit::{self, Block, Prepared};
use crate::error::{Error, Result};
use crate::scenario::Scenario;

/// Finds whatever is wrong with the input, before anything is solved or written.
pub fn check(scenario: &Scenario) -> Result<()> {
    for setting in &scenario.settings {
        for case in &setting.cases {
            case.world.truth().map_err(|error| unit::within_event(case, error))?;
            case.training_set(setting.training_sets)?;
            setting.variants.iter().try_for_each(|variant| unit::problem(case, variant, 0).map(drop))?;
        }
    }
    Ok(())
}

pub struct Runner<'a> {
    pub scenario: &'a Scenario,
    pub outline: &'a Outline,
    pub store: &'a Store,
    pub solve_each: bool,
}

impl Runner<'_> {
    pub fn unfinished(&self, units: &[Unit]) -> Vec<Unit> {
        units.iter().copied().filter(|unit| self.store.load::<Record>(&unit.name()).is_none()).collect()
    }

    /// Runs the units, and returns what failed. Only a failure to save stops the others.
    pub fn run(&self, mut units: Vec<Unit>, progress: &ProgressBar) -> Result<Vec<Failure>> {
        let point = |unit: &Unit| &self.outline.points[unit.point];
        // The long ones first, so that the workers end together.
        units.sort_by_key(|unit| {
            (unit.block, Reverse(point(unit).horizon * point(unit).variants[unit.variant].1))
        });
        let numbers = |unit: &Unit| unit.block * BLOCK..point(unit).simulations.min((unit.block + 1) * BLOCK);
        progress.set_length(
            units.iter().map(|unit| (numbers(unit).len() * (point(unit).horizon + 1)) as u64).sum(),
        );
        let first_block = |unit: &Unit| Unit { block: 0, ..*unit };
        // Only what several blocks share is worth keeping in memory.
        let shared: HashMap<Unit, OnceLock<_>> = (units.iter().filter(|unit| unit.block > 0))
            .map(|unit| (first_block(unit), OnceLock::new()))
            .collect();
        let unsaved: OnceLock<Error> = OnceLock::new();
        let work = |unit: &Unit| -> Result<()> {
            if unsaved.get().is_some() {
                return Ok(());
            }
            let own = OnceLock::new();
            let prepared = shared.get(&first_block(unit)).unwrap_or(&own).get_or_init(|| self.prepare(unit));
            let (prepared, preparation) = prepared.as_ref().map_err(Error::clone)?;
            let block = Block {
                setting: &self.scenario.settings[unit.point],
                point: point(unit),
                numbers: numbers(unit),
                kept: if unit.set == 0 { point(unit).kept } else { 0 },
                solve_each: self.solve_each,
                tick: &|count| progress.inc(count as u64),
            };
            let mut record = block.run(prepared)?;
            if unit.block == 0 {
                record.work = record.work.plus(*preparation);
            }
            if let Err(error) = self.store.save(&unit.name(), &record) {
                unsaved.get_or_init(|| error);
            }
            Ok(())
        };
        let outcomes = map_jobs(&units, work);
        if let Some(error) = unsaved.into_inner() {
            return Err(error);
        }
        let failure = |(unit, outcome): (Unit, Result<()>)| Some(Failure::new(unit, outcome.err()?));
        let mut failures: Vec<Failure> = units.into_iter().zip(outcomes).filter_map(failure).collect();
        failure::diagnose(&mut failures, self.scenario, self.outline);
        Ok(failures)
    }

    fn prepare(&self, unit: &Unit) -> Result<(Vec<Prepared>, Work)> {
        let setting = &self.scenario.settings[unit.point];
        let (mut all, mut total) = (Vec::new(), Work::default());
        for case in &setting.cases {
            let (prepared, work) =
                Prepared::new(case, &setting.variants[unit.variant], unit.set, self.solve_each)?;
            all.push(prepared);
            total = total.plus(work);
        }
        Ok((all, total))
    }
}
