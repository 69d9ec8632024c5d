//! Any text, wherever an expression can stand, is read and simulated, or refused as bad input.

#![no_main]

use drlcp::{Error, Execution, Scenario};

const KEYS: [&str; 11] = [
    "cost.stage",
    "cost.final",
    "states.stock.next",
    "constraints.c",
    "parameters.orders",
    "controls.made.max",
    "rules.lot_for_lot.made",
    "rules.lot_for_lot.set_up",
    "measures.m",
    "cost.stage.part",
    "controls.made.before_start",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, text)) = bytes.split_first() else { return };
    let setting = format!("{}={}", KEYS[usize::from(choice) % KEYS.len()], String::from_utf8_lossy(text));
    // The rule needs no solver, so whatever is read is also simulated.
    let settings = [&setting, "policy.methods=lot_for_lot", "simulation.count=2"];
    let outcome = Scenario::parse(include_str!("../../scenarios/lot-sizing.toml"), &settings)
        .and_then(|scenario| drlcp::run(&scenario, &Execution::default().threads(1)))
        .map(|results| results.to_string());
    if let Err(error) = outcome {
        assert!(matches!(error, Error::Input(_)), "{error}");
    }
});
