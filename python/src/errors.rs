//! The library's errors, and its panics, as the package's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::{PyErr, import_exception};

import_exception!(drlcp._errors, Error);
import_exception!(drlcp._errors, InputError);
import_exception!(drlcp._errors, InfeasibleError);
import_exception!(drlcp._errors, UnboundedError);
import_exception!(drlcp._errors, TimeLimitError);

pub fn exception(error: drlcp::Error) -> PyErr {
    match error {
        drlcp::Error::Input(message) => InputError::new_err(message),
        drlcp::Error::Infeasible(message) => InfeasibleError::new_err(message),
        drlcp::Error::Unbounded(message) => UnboundedError::new_err(message),
        drlcp::Error::OutOfTime(message) => TimeLimitError::new_err(message),
        other => Error::new_err(other.to_string()),
    }
}

/// Makes a panic an error. PyO3 would raise one that `except Exception` does not catch.
pub fn guarded<T>(work: impl FnOnce() -> drlcp::Result<T>) -> drlcp::Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref().copied());
        Err(drlcp::Error::Failure(format!("a bug in drlcp: {}", cause.unwrap_or("no cause is known"))))
    })
}
