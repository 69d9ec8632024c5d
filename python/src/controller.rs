//! A controller that asks the calling thread, where the user's function runs.

use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};

use drlcp::{Cancel, Controller, Decision, Domain, Error, History, MethodInput, Result, System, Timing};
use pyo3::prelude::*;

use crate::supervisor::{POLL, Request, receive};
use crate::tables::{to_bytes, to_numbers};

/// For each simulation in turn: the levels at the start of a stage, or its disturbances.
type Question = (usize, Vec<u8>);

/// Python's end of one batch of simulations. Stage by stage it is given the levels, answers with the
/// `before` controls, is given the disturbances, and answers with all the controls.
#[pyclass(module = "drlcp._native")]
pub struct Batch {
    #[pyo3(get)]
    method: String,
    #[pyo3(get)]
    event: Option<String>,
    #[pyo3(get)]
    horizon: usize,
    #[pyo3(get)]
    states: Vec<String>,
    #[pyo3(get)]
    disturbances: Vec<String>,
    /// Each with its value at each stage.
    #[pyo3(get)]
    inputs: Vec<(String, Vec<f64>)>,
    /// Each with whether its timing is `before`, and whether it is an integer.
    #[pyo3(get)]
    controls: Vec<(String, bool, bool)>,
    /// The lock only makes it shareable, as Python's objects have to be.
    questions: Mutex<Receiver<Question>>,
    answers: Sender<Vec<f64>>,
}

#[pymethods]
impl Batch {
    /// The number of simulations, and their values.
    fn receive(&mut self, python: Python<'_>) -> PyResult<Question> {
        let questions = self.questions.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
        loop {
            if let Some(question) = receive(python, questions)? {
                return Ok(question);
            }
        }
    }

    fn answer(&self, controls: &[u8]) {
        // If the work has stopped, the supervisor hears of it.
        _ = self.answers.send(to_numbers(controls));
    }
}

pub struct PythonController {
    system: System,
    cancel: Cancel,
    questions: Sender<Question>,
    answers: Receiver<Vec<f64>>,
}

impl PythonController {
    pub fn new(
        method: &str,
        input: &MethodInput,
        cancel: &Cancel,
        requests: &Sender<Request>,
    ) -> Result<Self> {
        let system = input.system().clone();
        let ((questions, inbox), (outbox, answers)) = (mpsc::channel(), mpsc::channel());
        let controls = system.control_names().zip(system.control_timings()).zip(system.control_domains());
        let controls = controls.map(|((name, timing), domain)| {
            (name.into(), timing == Timing::Before, domain == Domain::Integer)
        });
        let batch = Batch {
            method: method.into(),
            event: input.event().map(String::from),
            horizon: system.horizon(),
            states: system.state_names().map(String::from).collect(),
            disturbances: system.disturbance_names().map(String::from).collect(),
            inputs: input.inputs().map(|(name, values)| (name.into(), values.into())).collect(),
            controls: controls.collect(),
            questions: inbox.into(),
            answers: outbox,
        };
        requests.send(Request::Control(batch)).map_err(|_| interrupted())?;
        Ok(Self { system, cancel: cancel.clone(), questions, answers })
    }

    /// All controls, for each simulation in turn.
    fn ask(&self, simulations: usize, values: Vec<u8>) -> Result<Vec<f64>> {
        self.questions.send((simulations, values)).map_err(|_| interrupted())?;
        loop {
            match self.answers.recv_timeout(POLL) {
                Ok(controls) => return Ok(controls),
                Err(RecvTimeoutError::Timeout) if !self.cancel.is_cancelled() => {}
                Err(_) => return Err(interrupted()),
            }
        }
    }
}

fn interrupted() -> Error {
    Error::Cancelled("interrupted".into())
}

impl Controller for PythonController {
    /// One decision spans two stages: it ends the one just revealed, and opens the next.
    fn decide(&mut self, revealed: usize, histories: &[History]) -> Result<Vec<Decision>> {
        let (count, width) = (histories.len(), self.system.control_names().len());
        let (mut controls, mut levels) = (vec![f64::NAN; count * width], Vec::new());
        if let Some(stage) = revealed.checked_sub(1) {
            let disturbances = histories.iter().flat_map(|history| history.disturbances(stage)).copied();
            controls = self.ask(count, to_bytes(disturbances))?;
            for (index, history) in histories.iter().enumerate() {
                levels.extend(history.levels_after(&self.system, stage, &controls[index * width..][..width]));
            }
        } else {
            levels.extend(histories.iter().flat_map(|history| history.states(0)));
        }
        if revealed < self.system.horizon() {
            let ahead = self.ask(count, to_bytes(levels))?;
            let timings: Vec<Timing> = self.system.control_timings().collect();
            for ((control, value), timing) in controls.iter_mut().zip(ahead).zip(timings.iter().cycle()) {
                if *timing == Timing::Before {
                    *control = value;
                }
            }
        }
        Ok((0..count).map(|index| Decision::new(controls[index * width..][..width].into())).collect())
    }
}
