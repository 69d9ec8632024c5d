//! `auto` with no settings, beside the best known costs.

use std::fmt::Write;

use drlcp::{Execution, ScenarioBuilder, StepInput};
use serde_json::Value;

use crate::optima::optimum;
use crate::peer::decision_seconds;
use crate::radius::{DRAWS, change, trained};
use crate::textbook::{HORIZON, TRAINING_SEEDS, TRIALS, cost, path, timed, written};
use crate::{Outcome, mean};

/// Each with its best known cost, and the simulations that bring the standard error to about 0.2% of that.
const PUBLISHED: [(&str, f64, usize); 7] = [
    ("lost-sales-poisson-p9-l4", 6.84, 4_000),
    ("lost-sales-geometric-p19-l3", 22.06, 8_000),
    ("lost-sales-poisson-p9-l10", 7.65, 4_000),
    ("lost-sales-poisson-p14-l2-fixed", 11.46, 3_000),
    ("serial-p9-l2", 9.158, 3_000),
    ("perishable-3", -2.40, 1_000),
    ("shared-trucks-h11-k10", 64.92, 300),
];
const SIMULATIONS: usize = 1_000;
const PYTHON_WINDOW: usize = 4;
/// Of the paper's inventory, from `dp` and from an independent program on a grid.
const INVENTORY_OPTIMUM: f64 = 421.1;

fn percent(cost: f64, best: f64) -> f64 {
    100.0 * (cost - best) / best.abs()
}

/// The seconds that choosing and learning take on one thread.
fn seconds(builder: ScenarioBuilder) -> Outcome<f64> {
    let scenario = builder.build()?;
    Ok(timed(|| Ok(drlcp::controller(&scenario, &StepInput::default(), &Execution::default().threads(1))?))?
        .1)
}

fn long_run_cost(builder: ScenarioBuilder) -> Outcome<f64> {
    let results = drlcp::run(&builder.set("simulation.keep_trajectories=0").build()?, &Execution::default())?;
    let summary = results.table("summary").ok_or("no summary")?;
    match (summary.get("long_run"), results.summaries[0].violations) {
        (Some(drlcp::ColumnValues::Numbers(values)), 0) => Ok(values[0]),
        _ => Err(format!("expected a long-run cost, and no violation\n{results}").into()),
    }
}

pub fn costs() -> Outcome<String> {
    let mut table =
        "| Problem | Best known | `auto` above that, by seed | Learning |\n|---|--:|--:|--:|\n".to_string();
    let mut all = Vec::new();
    let mut add = |name: &str, best: String, excesses: &[f64], seconds: f64| {
        let excesses =
            Vec::from_iter(excesses.iter().map(|excess| format!("{excess:.1}%").replace("-0.0", "0.0")));
        let row = format!("| `{name}` | {best} | {} | {seconds:.1} s |", excesses.join(", "));
        eprintln!("{row}");
        writeln!(table, "{row}")
    };
    for (name, best, count) in PUBLISHED {
        let builder = |seed: u64| {
            ScenarioBuilder::file(format!("scenarios/published/{name}.toml")).set_value("data.seed", seed)
        };
        let excess = |seed| Ok(percent(long_run_cost(builder(seed).simulations(count))?, best));
        let excesses = TRAINING_SEEDS.into_iter().map(excess).collect::<Outcome<Vec<_>>>()?;
        add(name, format!("{best} a stage"), &excesses, seconds(builder(TRAINING_SEEDS[0]))?)?;
        all.extend(excesses);
    }
    for name in TRIALS {
        let (best, builder) = (optimum(name, HORIZON), |seed| written(name, seed).set("policy.methods=auto"));
        let excess = |seed| {
            let scenario = builder(seed).simulations(SIMULATIONS).build()?;
            let least = mean(scenario.trajectories(SIMULATIONS)?.iter().map(|demands| best.cost_on(demands)));
            Ok(percent(cost(&scenario, &Execution::default())?, least))
        };
        let excesses = TRAINING_SEEDS.into_iter().map(excess).collect::<Outcome<Vec<_>>>()?;
        add(name, format!("{:.1}", best.expected_cost), &excesses, seconds(builder(TRAINING_SEEDS[0]))?)?;
        all.extend(excesses);
    }
    let inventory = ScenarioBuilder::file("scenarios/inventory.toml").set("policy.methods=auto");
    let excess = percent(
        cost(&inventory.clone().simulations(40_000).build()?, &Execution::default())?,
        INVENTORY_OPTIMUM,
    );
    add("inventory", INVENTORY_OPTIMUM.to_string(), &[excess], seconds(inventory)?)?;
    let worst = all.iter().copied().fold(f64::MIN, f64::max);
    writeln!(
        table,
        "\nOn the first thirteen, `auto` costs {:.1}% more than the best known on average, and {worst:.1}% more at worst.",
        mean(all)
    )?;
    Ok(table)
}

/// `auto` on five observations, beside its own keys with the radius set to 0.
pub fn few_observations() -> Outcome<String> {
    let (folder, mut pairs) = (tempfile::tempdir()?, Vec::new());
    for draw in 0..DRAWS {
        let scenario = trained(5, draw)?.set("policy.methods=auto").build()?;
        let own = cost(&scenario, &Execution::default().out(folder.path()).force(true))?;
        let run: Value = serde_json::from_slice(&std::fs::read(folder.path().join("run.json"))?)?;
        let keys = run["points"][0]["auto"][0]["keys"].as_object().ok_or("no keys")?;
        let builder =
            keys.iter().fold(trained(5, draw)?, |builder, (key, value)| builder.set_value(key, value));
        pairs.push((cost(&builder.set("ambiguity.radius=0").build()?, &Execution::default())?, own));
    }
    let (percent, half_width) = change(&pairs);
    Ok(format!(
        "With five observations, the radius that `auto` chooses changes its mean cost by {percent:+.1}% ± {half_width:.1}, against radius 0.\n"
    ))
}

/// The decisions a second of `auto`, learning aside, against those of scenario MPC in Python.
pub fn decisions() -> Outcome<String> {
    let mut table = "| Problem | A decision of `auto` | Against Python |\n|---|--:|--:|\n".to_string();
    let mut gains = Vec::new();
    for name in TRIALS {
        let builder =
            written(name, TRAINING_SEEDS[0]).set("policy.methods=auto").set("simulation.keep_trajectories=0");
        let run = |count: usize| {
            let scenario = builder.clone().simulations(count).build()?;
            timed(|| cost(&scenario, &Execution::default().threads(1))).map(|(_, seconds)| seconds)
        };
        let own = (run(1 + 5 * SIMULATIONS)? - run(1)?) / (5 * SIMULATIONS * HORIZON) as f64;
        let gain = decision_seconds(name, &path(name), PYTHON_WINDOW)? / own;
        writeln!(table, "| `{name}` | {:.1} µs | {gain:.0} times |", 1e6 * own)?;
        gains.push(gain.ln());
    }
    writeln!(table, "| Geometric mean | | {:.0} times |", mean(gains).exp())?;
    Ok(table)
}
