//! What calling from Python costs. `benches/python_calls.py` measures it.

use std::process::Command;

use serde_json::Value;

use crate::Figure;
use crate::measure::{number, seconds};

pub fn against_the_command() -> Vec<Figure> {
    let output = Command::new("target/python/bin/python")
        .args(["benches/python_calls.py", env!("CARGO_BIN_EXE_drlcp")])
        .output()
        .expect("`make bench` installs the wheel");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let times: Value = serde_json::from_slice(&output.stdout).unwrap();
    let [run, command, step, solve] =
        ["run", "run_command", "step", "step_command"].map(|key| number(&times[key], "elapsed"));
    vec![
        Figure {
            work: "10,000 simulations from Python, with all files and DataFrames".into(),
            measured: seconds(run),
            baseline: format!("The command: {}", seconds(command)),
            result: format!("{:.2}× the time", run / command),
            target: Some(("1.1×", run <= 1.1 * command)),
        },
        Figure {
            work: "A small `step` from Python, with DataFrames".into(),
            measured: seconds(step),
            baseline: format!("The command, less its start: {}", seconds(solve)),
            result: format!("{:+.1} ms", 1e3 * (step - solve)),
            target: Some(("under 10 ms more", step - solve < 0.01)),
        },
    ]
}
