//! `drlcp._native`: the compiled part of the Python package, on the library's public interface alone.
//!
//! It moves plain values and bytes. The Python files beside it make DataFrames of them, and
//! `_native.pyi` has the types.

#![deny(unsafe_code)]

mod calls;
mod controller;
mod errors;
mod keys;
mod online;
mod policy;
mod results;
mod supervisor;
mod tables;

use pyo3::prelude::*;

// `supervisor::JOBS` relies on the GIL.
#[pymodule(gil_used = true)]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        calls::{call, command_line, scenario_json},
        controller::Batch,
        online::OnlineController,
        policy::Policy,
        results::{Plot, Results},
        supervisor::stop_all,
    };

    #[pymodule_init]
    fn initialise(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("VERSION", env!("CARGO_PKG_VERSION"))
    }
}
