//! The results of any call. Their tables and figures are made when they are asked for.

use std::path::PathBuf;
use std::sync::Arc;

use drlcp::{CheckResults, Error, RunResults, SolveResults, StepResults, TuneResults};
use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;

use crate::errors::{exception, guarded};
use crate::supervisor::in_background;
use crate::tables::{PackedColumn, pack};

#[allow(clippy::large_enum_variant, reason = "there is one for each call, behind a pointer")]
pub enum Outcome {
    Check(CheckResults),
    Solve(SolveResults),
    Run(RunResults),
    Tune(TuneResults),
    Step(StepResults),
}

#[pyclass(frozen, module = "drlcp._native")]
pub struct Results(Arc<Outcome>);

impl From<Outcome> for Results {
    fn from(outcome: Outcome) -> Self {
        Self(Arc::new(outcome))
    }
}

fn lacks<T>(what: &str) -> drlcp::Result<T> {
    Err(Error::Input(format!("these results have no {what}")))
}

impl Results {
    fn work_out<T: Send + 'static>(
        &self,
        python: Python<'_>,
        work: impl FnOnce(&Outcome) -> drlcp::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let outcome = Arc::clone(&self.0);
        in_background(python, move || work(&outcome))
    }

    /// For work that is over at once.
    fn look_up<T>(&self, work: impl FnOnce(&Outcome) -> drlcp::Result<T>) -> PyResult<T> {
        guarded(|| work(&self.0)).map_err(exception)
    }
}

#[pymethods]
impl Results {
    fn text(&self) -> PyResult<String> {
        self.look_up(|outcome| {
            Ok(match outcome {
                Outcome::Check(results) => results.to_string(),
                Outcome::Solve(results) => results.to_string(),
                Outcome::Run(results) => results.to_string(),
                Outcome::Tune(results) => results.to_string(),
                Outcome::Step(results) => results.to_string(),
            })
        })
    }

    fn warnings(&self) -> Vec<String> {
        match &*self.0 {
            Outcome::Check(CheckResults { warnings, .. })
            | Outcome::Solve(SolveResults { warnings, .. })
            | Outcome::Run(RunResults { warnings, .. })
            | Outcome::Tune(TuneResults { warnings, .. })
            | Outcome::Step(StepResults { warnings, .. }) => warnings.clone(),
        }
    }

    fn failures(&self, python: Python<'_>) -> Vec<Py<PyBaseException>> {
        match &*self.0 {
            Outcome::Check(CheckResults { failures, .. })
            | Outcome::Solve(SolveResults { failures, .. })
            | Outcome::Run(RunResults { failures, .. })
            | Outcome::Step(StepResults { failures, .. }) => {
                failures.iter().map(|failure| exception(failure.clone()).into_value(python)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// What `--json` prints, or the tuned scenario's keys.
    fn json(&self, python: Python<'_>) -> PyResult<String> {
        self.work_out(python, |outcome| match outcome {
            Outcome::Solve(results) => Ok(results.to_json()),
            Outcome::Step(results) => Ok(results.to_json()),
            Outcome::Tune(results) => Ok(results.scenario()?.to_json()),
            _ => lacks("JSON"),
        })
    }

    fn table(&self, python: Python<'_>, name: String) -> PyResult<Option<Vec<PackedColumn>>> {
        self.work_out(python, move |outcome| match outcome {
            Outcome::Run(results) => results.table(&name).as_ref().map(pack).transpose(),
            Outcome::Tune(results) => pack(&results.table()).map(Some),
            Outcome::Step(results) => results.items.as_ref().map(pack).transpose(),
            _ => Ok(None),
        })
    }

    fn plots(&self, python: Python<'_>) -> PyResult<Vec<Plot>> {
        let plots = self.work_out(python, |outcome| {
            Ok(match outcome {
                Outcome::Solve(results) => results.plots(),
                Outcome::Run(results) => results.plots(),
                Outcome::Tune(results) => results.plots(),
                _ => Vec::new(),
            })
        })?;
        Ok(plots.into_iter().map(|plot| Plot(Arc::new(plot))).collect())
    }

    /// For each solution, the JSON of each event's policy.
    fn policies(&self, python: Python<'_>) -> PyResult<Vec<Vec<String>>> {
        self.work_out(python, |outcome| match outcome {
            Outcome::Solve(results) => Ok((results.solutions.iter())
                .map(|solution| solution.plans().map(|plan| plan.policy.to_json()).collect())
                .collect()),
            _ => lacks("policies"),
        })
    }

    fn write(&self, python: Python<'_>, folder: PathBuf, force: bool) -> PyResult<()> {
        self.work_out(python, move |outcome| match outcome {
            Outcome::Solve(results) => results.write(folder, force),
            Outcome::Run(results) => results.write(folder, force),
            Outcome::Tune(results) => results.write(folder, force),
            Outcome::Step(results) => results.write(folder),
            _ => lacks("files"),
        })
    }
}

#[pyclass(frozen, module = "drlcp._native")]
pub struct Plot(Arc<drlcp::Plot>);

#[pymethods]
impl Plot {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn svg(&self, python: Python<'_>) -> PyResult<String> {
        let plot = Arc::clone(&self.0);
        in_background(python, move || plot.svg())
    }

    fn png(&self, python: Python<'_>) -> PyResult<Vec<u8>> {
        let plot = Arc::clone(&self.0);
        in_background(python, move || plot.png())
    }
}
