//! Tuning every event of a scenario.

use std::path::Path;
use std::time::Instant;

use super::forecasters::{self, ForecastComparison};
use super::items::MethodScore;
use super::search::{Tuning, search};
use super::service::Service;
use super::settings::TuneSettings;
use super::tuned::TunedScenario;
use crate::error::Result;
use crate::experiment::execution::Monitor;
use crate::experiment::identity::Identity;
use crate::experiment::store::Store;
use crate::scenario::{Scenario, ScenarioBuilder};
use crate::simulate::Estimate;

/// What tuning chose for one event.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TunedChoice {
    /// `None` if the scenario has no events.
    pub event: Option<String>,
    /// The number of segments.
    pub segments: usize,
    /// The radius.
    pub radius: f64,
    /// The window, among the other options.
    pub options: crate::formulation::Options,
    /// The forecast, or each disturbance's if they differ: `none`, a built-in forecaster or an input.
    pub forecast: String,
    /// The cross-validated cost. It was used to choose, and so may flatter.
    pub held_out_cost: Estimate,
}

/// What [`tune`](crate::tune()) found. It displays as the command prints it.
#[non_exhaustive]
pub struct TuneResults {
    /// For each event. With `tune.target` or `items` there are none.
    pub choices: Vec<TunedChoice>,
    /// With `tune.target`, the name and the chosen value of each parameter that was moved.
    pub parameters: Vec<(String, f64)>,
    /// About the input.
    pub warnings: Vec<String>,
    pub(crate) service: Option<Service>,
    /// For a catalogue with no target, the best first.
    pub(crate) methods: Vec<MethodScore>,
    pub(crate) tunings: Vec<Tuning>,
    pub(crate) forecasts: Vec<ForecastComparison>,
    pub(crate) original: Scenario,
    pub(crate) identity: Identity,
    pub(crate) command: String,
    pub(crate) seconds: f64,
    pub(crate) threads: usize,
}

impl TuneResults {
    pub(crate) fn new(
        scenario: &Scenario,
        settings: &TuneSettings,
        identity: Identity,
        store: Option<&Store>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let (start, instances) = (Instant::now(), scenario.points.iter().flat_map(|point| &point.instances));
        let meet = |target| Service::new(scenario, target, settings.folds, settings.budget, monitor);
        let service = settings.target.as_ref().map(meet).transpose()?;
        let tunings = instances.filter(|_| service.is_none()).map(|instance| {
            let tune = || {
                let (instance, comparison) = forecasters::choose(instance, settings, store, monitor)?;
                Ok((
                    search(&instance, &forecasters::settings_for(&instance, settings)?, store, monitor)?,
                    comparison,
                ))
            };
            tune().map_err(|error| instance.locate(error))
        });
        let (tunings, forecasts) = tunings.collect::<Result<(Vec<_>, Vec<_>)>>()?;
        let choice = |tuning: &Tuning| TunedChoice {
            event: tuning.instance.event.clone(),
            segments: tuning.chosen().candidate.segments,
            radius: tuning.chosen().candidate.radius,
            options: tuning.chosen().candidate.window.apply(tuning.instance.options),
            forecast: forecasters::forecast_label(&tuning.instance),
            held_out_cost: tuning.chosen().score.estimate(),
        };
        Ok(Self {
            choices: tunings.iter().map(choice).collect(),
            parameters: service.iter().flat_map(|service| service.parameters.clone()).collect(),
            warnings: monitor.warnings(),
            service,
            methods: Vec::new(),
            tunings,
            forecasts,
            original: scenario.clone(),
            identity,
            command: monitor.command.clone(),
            seconds: start.elapsed().as_secs_f64(),
            threads: rayon::current_num_threads(),
        })
    }

    /// The scenario with the choices in it, as in `tuned.toml`. It keeps data from memory, and your own
    /// controllers.
    ///
    /// # Errors
    /// If a choice does not make a valid scenario.
    pub fn scenario(&self) -> Result<Scenario> {
        ScenarioBuilder::like(&self.original, &self.tuned(None)?.text).build()
    }

    /// A scenario that runs from `folder`, or else one whose paths are as they were located.
    pub(crate) fn tuned(&self, folder: Option<&Path>) -> Result<TunedScenario<'_>> {
        match self.service {
            Some(_) => TunedScenario::with_parameters(&self.original, &self.parameters, folder),
            None if !self.methods.is_empty() => {
                TunedScenario::with_method(&self.original, &self.methods, folder)
            }
            None => TunedScenario::new(&self.original, &self.tunings, folder),
        }
    }
}
