//! Any text, wherever an expression can stand, is read or refused as bad input.

#![no_main]

use drlcp::{Error, Scenario};

const KEYS: [&str; 6] = [
    "cost.stage",
    "cost.final",
    "states.stock.next",
    "constraints.c",
    "parameters.orders",
    "controls.made.max",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, text)) = bytes.split_first() else { return };
    let setting = format!("{}={}", KEYS[usize::from(choice) % KEYS.len()], String::from_utf8_lossy(text));
    if let Err(error) = Scenario::parse(include_str!("../../scenarios/lot-sizing.toml"), &[&setting]) {
        assert!(matches!(error, Error::Input(_)), "{error}");
    }
});
