//! The controller that users drive themselves, for one system or for a catalogue.

use std::fmt;

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::calls::{Acting, CALLS, start};
use crate::error::{Error, Result, refuse};
use crate::experiment::catalogue::{ItemsController, SavedItems};
use crate::experiment::execution::Execution;
use crate::experiment::online::SystemController;
use crate::experiment::step::{StepInput, StepResults};
use crate::scenario::{Columns, Scenario};
use crate::text::{excerpt, suggestion};
use crate::{limits, workers};

const FORMAT: usize = 1;

#[derive(Serialize)]
struct Saved<T> {
    format: usize,
    #[serde(flatten)]
    controller: T,
}

#[derive(Deserialize)]
struct Version {
    format: usize,
    /// Only a catalogue's has these.
    stages: Option<IgnoredAny>,
}

/// A controller to drive yourself, one stage at a time. It has the method that [`step`](crate::step) has, and goes
/// on from what `input` has seen. Its warnings about the scenario go to the observer of `execution`.
///
/// # Errors
/// As [`step`](crate::step).
pub fn controller(scenario: &Scenario, input: &StepInput, execution: &Execution) -> Result<OnlineController> {
    execution.install("step", |monitor| start(scenario, input, "controller", monitor).map(OnlineController))
}

/// Acts inside your own simulator or service, one stage at a time. [`controller`](crate::controller())
/// makes one.
///
/// ```
/// use drlcp::{Execution, OnlineController, Scenario, StepInput};
///
/// let scenario = Scenario::parse(
///     "horizon = inf
///      states.stock = { initial = 0, min = 0, next = 'stock + ordered - demand' }
///      controls.ordered = { min = 0, timing = 'before' }
///      disturbances.demand = { min = 0, max = 10 }
///      cost.stage = 'next(stock)'
///      ambiguity.radius = inf
///      policy.lookahead = 1",
///     &[],
/// )?;
/// let mut agent = drlcp::controller(&scenario, &StepInput::default(), &Execution::default())?;
///
/// // The stock has to cover a demand of 10, so each order replaces what has gone.
/// assert_eq!(agent.decide(&[])?.controls[0].value, 10.0);
/// assert_eq!(agent.decide(&[("demand", 4.0)])?.controls[0].value, 4.0);
/// let mut later = OnlineController::from_json(&agent.to_json()?)?;
/// assert_eq!(later.decide(&[("demand", 7.0), ("stock", 2.0)])?.controls[0].value, 8.0);
/// # Ok::<(), drlcp::Error>(())
/// ```
pub struct OnlineController(Acting);

impl OnlineController {
    /// Takes in a stage, and gives its `After` controls and the next stage's `Before` controls.
    ///
    /// The `observation` has each disturbance by name. It may also have a control that was applied, a
    /// state's level that was measured at the end of the stage, and an input. An empty one takes in
    /// nothing: it gives the first controls, or later the last ones again.
    ///
    /// # Errors
    /// If the observation does not fit the scenario, an input is missing, the horizon is over, or no
    /// policy is found. The controller is then as it was before.
    pub fn decide(&mut self, observation: &[(&str, f64)]) -> Result<StepResults> {
        match &mut self.0 {
            Acting::System(own) => workers::ensure(|| own.decide_here(observation)),
            Acting::Items(_) => self.decide_with(observation, &Execution::default()),
        }
    }

    /// The same on the threads of `execution`, which can also cancel it.
    ///
    /// # Errors
    /// As [`decide`](Self::decide).
    pub fn decide_with(&mut self, observation: &[(&str, f64)], execution: &Execution) -> Result<StepResults> {
        execution.install("step", |monitor| match &mut self.0 {
            Acting::System(own) => {
                let results = own.decide_here(observation)?;
                results.warnings.iter().for_each(|warning| monitor.warn(warning));
                Ok(results)
            }
            Acting::Items(own) => own.decide(own.table(observation)?.as_ref(), monitor),
        })
    }

    /// The same for a catalogue. The `observation` has a row for each item, with the key columns as text and
    /// a column for each thing that is observed. The order list is in the results' `items`.
    ///
    /// # Errors
    /// As [`decide`](Self::decide), and if the scenario has no items.
    pub fn decide_items(&mut self, observation: &Columns, execution: &Execution) -> Result<StepResults> {
        let Acting::Items(own) = &mut self.0 else {
            refuse!("the scenario has no items, so `decide` takes its observations")
        };
        execution.install("step", |monitor| own.decide(Some(observation), monitor))
    }

    /// Gives an input's `values` from the stage with this number on, which counts from 0. They go before
    /// any in the data. Controls that have been given out stay as they are. A catalogue's items all
    /// get the same values.
    ///
    /// # Errors
    /// If there is no such input, that stage is over, or a value is not finite.
    pub fn set_input(&mut self, name: &str, stage: usize, values: &[f64]) -> Result<()> {
        let names = match &self.0 {
            Acting::System(own) => own.input_names(),
            Acting::Items(own) => own.input_names(),
        };
        let Some(index) = names.iter().position(|known| *known == name) else {
            refuse!("the scenario has no input `{}`{}", excerpt(name), suggestion(name, names));
        };
        if !(self.stages_seen()..=self.stages_seen() + limits::WINDOWED_HORIZON).contains(&stage) {
            refuse!("`{name}` can only be given for stages to come, and {} are over", self.stages_seen());
        }
        if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            refuse!("the input `{name}` cannot be {value}");
        }
        match &mut self.0 {
            Acting::System(own) => own.set_input(index, stage, values),
            Acting::Items(own) => own.set_input(name, stage, values),
        }
        Ok(())
    }

    /// How many stages have been taken in.
    pub fn stages_seen(&self) -> usize {
        match &self.0 {
            Acting::System(own) => own.stages_seen(),
            Acting::Items(own) => own.stages_seen(),
        }
    }

    /// The date or time in ISO 8601 of the stage with this number, from 0, if the data have dates.
    pub fn stage_time(&self, stage: usize) -> Option<String> {
        match &self.0 {
            Acting::System(own) => own.stage_time(stage),
            Acting::Items(own) => Some(own.stage_time(stage)),
        }
    }

    /// All that [`from_json`](Self::from_json) needs to go on from here.
    ///
    /// # Errors
    /// If the scenario's system was built in code.
    pub fn to_json(&self) -> Result<String> {
        let text = match &self.0 {
            Acting::System(own) => serde_json::to_string(&Saved { format: FORMAT, controller: own.saved()? }),
            Acting::Items(own) => serde_json::to_string(&Saved { format: FORMAT, controller: own.saved()? }),
        };
        text.map_err(|cause| Error::Failure(format!("cannot save the controller: {cause}")))
    }

    /// Goes on where [`to_json`](Self::to_json) left off. No file is read, and nothing is solved.
    ///
    /// # Errors
    /// If the text is not a saved controller.
    pub fn from_json(text: &str) -> Result<Self> {
        let damaged =
            |cause: serde_json::Error| Error::Input(format!("this is not a saved controller: {cause}"));
        let Version { format, stages } = serde_json::from_str(text).map_err(damaged)?;
        if format != FORMAT {
            refuse!("the saved controller has format {format}, and this drlcp reads format {FORMAT} only");
        }
        workers::ensure(|| {
            Ok(Self(match stages {
                None => Acting::System(Box::new(SystemController::restore(
                    serde_json::from_str(text).map_err(damaged)?,
                )?)),
                Some(_) => {
                    let saved: SavedItems = serde_json::from_str(text).map_err(damaged)?;
                    Acting::Items(Box::new(ItemsController::restore(saved, CALLS)?))
                }
            }))
        })
    }
}

impl fmt::Debug for OnlineController {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("OnlineController")
            .field("stages_seen", &self.stages_seen())
            .finish_non_exhaustive()
    }
}
