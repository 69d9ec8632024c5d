//! The library's calls, from what `_calls.py` has prepared.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::Sender;

use drlcp::{Cancel, Columns, Execution, Notice, Scenario, ScenarioBuilder, StepInput};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::controller::PythonController;
use crate::errors::guarded;
use crate::keys::KeyValue;
use crate::results::{Outcome, Results};
use crate::supervisor::{Request, in_background, supervise};
use crate::tables::unpack;

/// `_scenario.Source`
#[derive(FromPyObject)]
pub struct Source {
    #[pyo3(from_py_with = start)]
    origin: ScenarioBuilder,
    #[pyo3(from_py_with = settings)]
    settings: Vec<Setting>,
    #[pyo3(from_py_with = table)]
    data: Option<Columns>,
    #[pyo3(from_py_with = table)]
    replay: Option<Columns>,
    #[pyo3(from_py_with = table)]
    items: Option<Columns>,
}

enum Setting {
    Written(String),
    Value(String, KeyValue),
}

fn start(origin: &Bound<'_, PyAny>) -> PyResult<ScenarioBuilder> {
    Ok(match origin.is_instance_of::<PyDict>() {
        true => ScenarioBuilder::table(&KeyValue::read(origin)?),
        false => ScenarioBuilder::file(origin.extract::<PathBuf>()?),
    })
}

fn settings(settings: &Bound<'_, PyAny>) -> PyResult<Vec<Setting>> {
    let read = |setting: Bound<'_, PyAny>| match setting.extract::<(String, Bound<'_, PyAny>)>() {
        Ok((key, value)) => Ok(Setting::Value(key, KeyValue::read(&value)?)),
        Err(_) => setting.extract().map(Setting::Written),
    };
    settings.try_iter()?.map(|setting| read(setting?)).collect()
}

fn table(table: &Bound<'_, PyAny>) -> PyResult<Option<Columns>> {
    (!table.is_none()).then(|| unpack(table)).transpose()
}

impl Source {
    fn builder(self) -> ScenarioBuilder {
        let builder = self.settings.iter().fold(self.origin, |builder, setting| match setting {
            Setting::Written(text) => builder.set(text),
            Setting::Value(key, value) => builder.set_value(key, value),
        });
        let builder = self.data.iter().fold(builder, ScenarioBuilder::data);
        let builder = self.items.iter().fold(builder, ScenarioBuilder::items);
        self.replay.iter().fold(builder, ScenarioBuilder::replay)
    }
}

/// `_calls.Options`
#[derive(FromPyObject)]
pub struct Options {
    threads: Option<usize>,
    out: Option<PathBuf>,
    force: bool,
    simulations: Option<usize>,
    solve_each: bool,
    controllers: Vec<String>,
    seen_file: Option<PathBuf>,
    #[pyo3(from_py_with = table)]
    seen_table: Option<Columns>,
    event: Option<String>,
    command: String,
}

/// Notices of progress are too many to send, so the latest is looked up.
#[derive(Default)]
struct Progress {
    done: AtomicU64,
    total: AtomicU64,
}

impl Options {
    fn execution(&self, requests: Sender<Request>, progress: Arc<Progress>) -> Execution {
        let execution = Execution::default().observer(move |notice| match notice {
            Notice::Progress { done, total } => {
                progress.total.fetch_max(total, Ordering::Relaxed);
                progress.done.fetch_max(done, Ordering::Relaxed);
            }
            Notice::Warning(warning) => _ = requests.send(Request::Warn(warning.into())),
            Notice::Resuming(saved) => _ = requests.send(Request::TellResuming(saved.into())),
            _ => {}
        });
        let execution = execution.threads(self.threads).force(self.force).solve_each(self.solve_each);
        self.out.iter().fold(execution.command(&self.command), Execution::out)
    }

    fn complete(
        &self,
        builder: ScenarioBuilder,
        cancel: &Cancel,
        requests: &Sender<Request>,
    ) -> ScenarioBuilder {
        let builder = self.simulations.into_iter().fold(builder, ScenarioBuilder::simulations);
        self.controllers.iter().fold(builder, |builder, name| {
            let (method, cancel, requests) = (name.clone(), cancel.clone(), requests.clone());
            builder.controller(name, move |input| PythonController::new(&method, input, &cancel, &requests))
        })
    }

    fn step_input(self) -> StepInput {
        let input = self.seen_file.into_iter().fold(StepInput::default(), StepInput::file);
        let input = self.seen_table.into_iter().fold(input, StepInput::table);
        self.event.as_deref().into_iter().fold(input, StepInput::event)
    }
}

/// Makes the call named `verb`, and passes on to `listener` what comes up meanwhile.
#[pyfunction]
pub fn call(
    verb: String,
    source: Source,
    options: Options,
    listener: &Bound<'_, PyAny>,
) -> PyResult<Results> {
    let call = move |scenario: &Scenario, input: &StepInput, execution: &Execution| match verb.as_str() {
        "check" => drlcp::check(scenario, execution).map(Outcome::Check),
        "solve" => drlcp::solve(scenario, execution).map(Outcome::Solve),
        "run" => drlcp::run(scenario, execution).map(Outcome::Run),
        "tune" => drlcp::tune(scenario, execution).map(Outcome::Tune),
        "step" => {
            drlcp::step(scenario, input, &execution.clone().cache(Execution::user_cache())).map(Outcome::Step)
        }
        _ => Err(drlcp::Error::Input(format!("there is no call `{verb}`"))),
    };
    attended(source, options, listener, call).map(Results::from)
}

/// Reads the scenario and makes a `call` on it, while `listener` attends to what comes up.
pub fn attended<T: Send + 'static>(
    source: Source,
    options: Options,
    listener: &Bound<'_, PyAny>,
    call: impl FnOnce(&Scenario, &StepInput, &Execution) -> drlcp::Result<T> + Send + 'static,
) -> PyResult<T> {
    let progress = Arc::new(Progress::default());
    let reported = Arc::clone(&progress);
    let work = move |cancel: &Cancel, requests: &Sender<Request>| {
        let scenario = options.complete(source.builder(), cancel, requests).build()?;
        let execution = options.execution(requests.clone(), reported).cancel(cancel);
        call(&scenario, &options.step_input(), &execution)
    };
    let latest = Latest(progress).into_pyobject(listener.py())?;
    let attend = |request| {
        match request {
            Some(Request::Warn(warning)) => listener.call_method1("warn", (warning,)),
            Some(Request::TellResuming(saved)) => listener.call_method1("tell_resuming", (saved,)),
            Some(Request::Control(batch)) => listener.call_method1("control", (batch, &latest)),
            Some(Request::Finish) | None => listener.call_method1("show_progress", (&latest,)),
        }
        .map(drop)
    };
    let outcome = supervise(listener.py(), work, attend)?;
    listener.call_method1("finish", (&latest,))?;
    Ok(outcome)
}

/// A function that gives the steps done, and the steps in all.
#[pyclass(frozen, module = "drlcp._native")]
struct Latest(Arc<Progress>);

#[pymethods]
impl Latest {
    fn __call__(&self) -> (u64, u64) {
        (self.0.done.load(Ordering::Relaxed), self.0.total.load(Ordering::Relaxed))
    }
}

/// A scenario's keys as they stand, unchecked.
#[pyfunction]
pub fn scenario_json(python: Python<'_>, source: Source) -> PyResult<String> {
    in_background(python, || source.builder().to_json())
}

/// The `drlcp` command, and its exit code.
#[pyfunction]
pub fn command_line(python: Python<'_>, arguments: Vec<OsString>) -> u8 {
    python.detach(|| {
        guarded(|| Ok(drlcp::command_line_with(arguments))).unwrap_or_else(|error| error.exit_code())
    })
}
