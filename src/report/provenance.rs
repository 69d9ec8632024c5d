//! What every `run.json` starts with.

use serde_json::{Value, json};

use crate::solver;
use crate::study::identity::BUILD;

pub fn provenance(command: &str, threads: usize, seconds: f64) -> Value {
    json!({
        "format": 1,
        "command": command,
        "versions": { "drlcp": env!("CARGO_PKG_VERSION"), "build": *BUILD, "highs": solver::version() },
        "threads": threads,
        "seconds": seconds,
    })
}
