//! Turns what other crates make of a damaged file into errors of input.

use std::panic;
use std::sync::Once;

use crate::error::{Error, Result, refuse};
use crate::text::excerpt;

/// Another crate's complaint about a file.
pub fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Input(excerpt(&cause.to_string()))
}

/// Calamine indexes past the end of a record that is damaged. That becomes an error, and the panic
/// hook, which otherwise stays as it was, does not print it.
pub fn catching_panics<T>(parse: impl FnOnce() -> Result<T> + panic::UnwindSafe) -> Result<T> {
    thread_local!(static IS_PARSING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_PARSING.get() {
                previous(panic);
            }
        }));
    });
    IS_PARSING.set(true);
    let outcome = panic::catch_unwind(parse);
    IS_PARSING.set(false);
    outcome.unwrap_or_else(|_| refuse!("one of its records is damaged"))
}
