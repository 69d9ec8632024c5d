//! Two-stage scenario MPC in plain Python: what a user would run without drlcp.

use std::io::Write;
use std::process::{Command, Stdio};

use drlcp::{Execution, ScenarioBuilder};
use serde_json::{Value, json};

use crate::Outcome;

const TIMED_DECISIONS: usize = 8;

/// The seconds that one decision takes. Its first objective has to be that of drlcp's `scenario`.
pub fn decision_seconds(trial: &str, path: &str, window: usize) -> Outcome<f64> {
    let paths = ScenarioBuilder::file(path).build()?.trajectories(21)?;
    let training: Vec<&[f64]> = paths.iter().skip(1).collect();
    let demands = &paths.iter().next().ok_or("no demands")?[..TIMED_DECISIONS];
    let task = json!({ "problem": trial, "window": window, "training": training, "demands": demands });
    let mut child = (Command::new("target/python/bin/python").arg("benches/scenario_mpc.py"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    child.stdin.take().ok_or("no pipe")?.write_all(task.to_string().as_bytes())?;
    let answer: Value = serde_json::from_slice(&child.wait_with_output()?.stdout)?;
    let number = |key: &str| answer[key].as_f64().ok_or(format!("no {key} in {answer}"));

    let same = (ScenarioBuilder::file(path).set("policy.methods=scenario"))
        .set_value("policy.lookahead", window)
        .set_value("data.values.demand", &training);
    let own = drlcp::solve(&same.build()?, &Execution::default())?.solutions[0].value.objective;
    if (own - number("objective")?).abs() > 2e-3 * own {
        return Err(format!("{trial}: drlcp plans {own}, and Python {answer}").into());
    }
    Ok(number("seconds")?)
}
