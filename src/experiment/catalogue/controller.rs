//! A catalogue's real run, a stage at a time.

use serde::{Deserialize, Serialize};

use super::orders::{acting_method, orders};
use super::separate::{Calls, Separately};
use crate::error::{Error, Result, refuse};
use crate::experiment::execution::Monitor;
use crate::experiment::online::check_observation;
use crate::experiment::step::{StepInput, StepResults};
use crate::scenario::catalogue::{Catalogue, SavedStages, Seen};
use crate::scenario::{Columns, SavedScenario, Scenario};
use crate::solve::Status;
use crate::text::{counted, listed};

/// Its own advice goes on record with what it sees, so no earlier decision is solved again.
pub struct ItemsController {
    scenario: Scenario,
    catalogue: std::sync::Arc<Catalogue>,
    calls: Calls,
    seen: Seen,
    /// That of the latest decision.
    status: Status,
}

#[derive(Serialize, Deserialize)]
pub struct SavedItems {
    scenario: SavedScenario,
    stages: SavedStages,
    status: Status,
}

impl ItemsController {
    /// `None` if the scenario has no items.
    pub fn new(
        scenario: &Scenario,
        input: &StepInput,
        calls: Calls,
        monitor: &Monitor,
    ) -> Result<Option<Self>> {
        let Some(catalogue) = scenario.catalogue.clone() else { return Ok(None) };
        let (mut seen, mut notes) = (Seen::new(&catalogue), Vec::new());
        acting_method(&catalogue)?;
        if let Some(file) = input.item_file()? {
            seen.add_file(&catalogue, &file, &scenario.files, &mut notes)?;
        }
        notes.into_iter().for_each(|note| monitor.warn(note));
        Ok(Some(Self { scenario: scenario.clone(), catalogue, calls, seen, status: Status::Ok }))
    }

    /// With no observation, the first decision or the last one again.
    pub fn decide(&mut self, observation: Option<&Columns>, monitor: &Monitor) -> Result<StepResults> {
        let (Self { scenario, catalogue, calls, .. }, mut notes) = (&*self, Vec::new());
        let (mut seen, mut status) = (self.seen.clone(), self.status);
        if let Some(table) = observation {
            if catalogue.horizon == Some(seen.data.known) {
                refuse!(
                    "the horizon of {} is over; with `horizon = inf` it has no end",
                    counted(seen.data.known, "stage")
                );
            }
            let lacking = listed(catalogue.key_names.iter().filter(|name| table.get(name).is_none()));
            if !lacking.is_empty() {
                refuse!("observation: it needs a row for each item, with its {lacking}");
            }
            seen.add_stage(catalogue, table, &scenario.files, &mut notes)?;
            status = Status::Ok;
        }
        notes.into_iter().for_each(|note| monitor.warn(note));
        let separately = Separately { scenario, catalogue, monitor, calls: Some(*calls) };
        let decision = orders(&separately, acting_method(catalogue)?, &seen)?;
        seen.record(decision.applied);
        (self.seen, self.status) = (seen, status.max(decision.results.status));
        Ok(StepResults { status: self.status, ..decision.results })
    }

    /// The table for an observation by name, which only a catalogue with no keys takes.
    pub fn table(&self, observation: &[(&str, f64)]) -> Result<Option<Columns>> {
        let (variables, quantities) = (self.catalogue.variables().concat(), &self.seen.data.quantities);
        if !observation.is_empty() && !self.catalogue.key_names.is_empty() {
            refuse!(
                "with `items`, an observation is a table with a row for each item, which `decide_items` takes"
            );
        }
        let names = variables.iter().chain(quantities.iter().map(|own| &own.name)).map(String::as_str);
        check_observation(observation, &Vec::from_iter(names.chain(["in_stock"])))?;
        let table = observation
            .iter()
            .fold(Columns::default(), |table, &(name, value)| table.with(name, vec![value]));
        Ok((!observation.is_empty()).then_some(table))
    }

    pub fn input_names(&self) -> Vec<&str> {
        self.seen.data.quantities.iter().filter(|own| own.is_input).map(|own| own.name.as_str()).collect()
    }

    /// The same for all items.
    pub fn set_input(&mut self, name: &str, stage: usize, values: &[f64]) {
        let (first, inputs) = (self.seen.data.start + stage, self.seen.data.quantities.iter_mut());
        for series in inputs.filter(|own| own.name == name).flat_map(|own| &mut own.series) {
            series.extend_to(first + values.len());
            series.values[first..][..values.len()].copy_from_slice(values);
        }
    }

    pub fn stages_seen(&self) -> usize {
        self.seen.data.known
    }

    pub fn stage_time(&self, stage: usize) -> String {
        self.seen.data.time(stage).to_string()
    }

    pub fn saved(&self) -> Result<SavedItems> {
        Ok(SavedItems {
            scenario: SavedScenario::new(&self.scenario)?,
            stages: self.seen.saved(),
            status: self.status,
        })
    }

    pub fn restore(saved: SavedItems, calls: Calls) -> Result<Self> {
        let scenario = saved.scenario.build()?;
        let damaged = || Error::Input("the saved controller is damaged: its scenario has no items".into());
        let catalogue = scenario.catalogue.clone().ok_or_else(damaged)?;
        Ok(Self {
            seen: Seen::restore(&catalogue, saved.stages)?,
            scenario,
            catalogue,
            calls,
            status: saved.status,
        })
    }
}
