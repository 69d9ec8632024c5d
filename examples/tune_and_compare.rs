//! Loads the paper's inventory scenario, tunes it, and compares the result with two baselines.
//!
//! `cargo run --release --example tune_and_compare`

use drlcp::{Execution, Result, ScenarioBuilder};

fn main() -> Result<()> {
    let scenario = ScenarioBuilder::file("scenarios/inventory.toml")
        .set_value("policy.methods", ["dr", "nominal", "hindsight"])
        .simulations(2_000)
        .build()?;
    let tuned = drlcp::tune(&scenario, &Execution::default())?;
    println!("Tuned: {} segments, radius {}", tuned.choices[0].segments, tuned.choices[0].radius);

    let results = drlcp::run(&tuned.scenario()?, &Execution::default())?;
    for comparison in results.comparisons().filter(|comparison| comparison.baseline_method == "dr") {
        let (method, cost) = (comparison.method, comparison.difference);
        println!("{method} less dr: {:.1} (95% interval {:.1} to {:.1})", cost.mean, cost.low, cost.high);
    }
    results.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    results.failures.into_iter().next().map_or(Ok(()), Err)
}
