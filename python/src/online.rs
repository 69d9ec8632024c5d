//! The controller that `_online.py` wraps.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use drlcp::Execution;
use pyo3::prelude::*;

use crate::calls::{Options, Source, attended};
use crate::results::{Outcome, Results};
use crate::supervisor::{in_background, supervise};
use crate::tables::unpack;

#[pyclass(frozen, module = "drlcp._native")]
pub struct OnlineController(Arc<Mutex<drlcp::OnlineController>>);

fn lock(shared: &Mutex<drlcp::OnlineController>) -> MutexGuard<'_, drlcp::OnlineController> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pymethods]
impl OnlineController {
    #[staticmethod]
    fn start(source: Source, options: Options, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let controller = attended(source, options, listener, drlcp::controller)?;
        Ok(Self(Arc::new(Mutex::new(controller))))
    }

    #[staticmethod]
    fn from_json(python: Python<'_>, text: String) -> PyResult<Self> {
        let controller = in_background(python, move || drlcp::OnlineController::from_json(&text))?;
        Ok(Self(Arc::new(Mutex::new(controller))))
    }

    fn to_json(&self, python: Python<'_>) -> PyResult<String> {
        let shared = Arc::clone(&self.0);
        in_background(python, move || lock(&shared).to_json())
    }

    /// The times of so many stages to come, after the `skipped` ones, if the data have dates.
    fn stage_times(&self, python: Python<'_>, skipped: usize, count: usize) -> PyResult<Option<Vec<String>>> {
        let shared = Arc::clone(&self.0);
        in_background(python, move || {
            let controller = lock(&shared);
            Ok((0..count)
                .map(|stage| controller.stage_time(controller.stages_seen() + skipped + stage))
                .collect())
        })
    }

    /// The `inputs` start after so many `skipped` of the stages to come.
    fn set_inputs(
        &self,
        python: Python<'_>,
        inputs: Vec<(String, Vec<f64>)>,
        skipped: usize,
    ) -> PyResult<()> {
        let shared = Arc::clone(&self.0);
        in_background(python, move || {
            let mut controller = lock(&shared);
            let stage = controller.stages_seen() + skipped;
            inputs.iter().try_for_each(|(name, values)| controller.set_input(name, stage, values))
        })
    }

    fn decide(
        &self,
        python: Python<'_>,
        observation: Vec<(String, f64)>,
        threads: usize,
    ) -> PyResult<Results> {
        let shared = Arc::clone(&self.0);
        let work = move |cancel: &drlcp::Cancel, _: &_| {
            let observation = Vec::from_iter(observation.iter().map(|(name, value)| (name.as_str(), *value)));
            lock(&shared)
                .decide_with(&observation, &Execution::default().threads(Some(threads)).cancel(cancel))
        };
        Ok(Results::from(Outcome::Step(supervise(python, work, |_| Ok(()))?)))
    }

    fn decide_items(
        &self,
        python: Python<'_>,
        observation: &Bound<'_, PyAny>,
        threads: usize,
    ) -> PyResult<Results> {
        let (shared, observation) = (Arc::clone(&self.0), unpack(observation)?);
        let work = move |cancel: &drlcp::Cancel, _: &_| {
            lock(&shared)
                .decide_items(&observation, &Execution::default().threads(Some(threads)).cancel(cancel))
        };
        Ok(Results::from(Outcome::Step(supervise(python, work, |_| Ok(()))?)))
    }
}
