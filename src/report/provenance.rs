//! What every `run.json` starts with.

use serde_json::{Value, json};

use crate::experiment::identity::BUILD;
use crate::milp;

pub fn provenance(command: &str, threads: usize, seconds: f64) -> Value {
    json!({
        "format": 1,
        "command": command,
        "versions": { "drlcp": env!("CARGO_PKG_VERSION"), "build": *BUILD, "highs": milp::version() },
        "threads": threads,
        "seconds": seconds,
    })
}
