//! A policy, evaluated on many trajectories at once.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::errors::{exception, guarded};
use crate::supervisor::in_background;
use crate::tables::{to_bytes, to_numbers};

#[pyclass(frozen, module = "drlcp._native")]
pub struct Policy(drlcp::Policy);

#[pymethods]
impl Policy {
    #[new]
    fn new(json: &str) -> PyResult<Self> {
        guarded(|| drlcp::Policy::from_json(json)).map(Self).map_err(exception)
    }

    /// The JSON of a file's policy.
    #[staticmethod]
    fn read(python: Python<'_>, path: PathBuf) -> PyResult<String> {
        in_background(python, || Ok(drlcp::Policy::load(path)?.to_json()))
    }

    /// A control's value on each of `count` trajectories, which lie one after another in `seen`.
    fn values(
        &self,
        python: Python<'_>,
        control: usize,
        stage: usize,
        count: usize,
        seen: &[u8],
    ) -> PyResult<Vec<u8>> {
        let evaluate = || {
            let seen = to_numbers(seen);
            let length = seen.len() / count.max(1);
            let value = |index: usize| self.0.control(control, stage, &seen[index * length..][..length]);
            (0..count).map(value).collect::<drlcp::Result<Vec<f64>>>()
        };
        python.detach(|| guarded(evaluate)).map(to_bytes).map_err(exception)
    }
}
