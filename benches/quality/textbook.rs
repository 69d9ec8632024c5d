//! The six textbook problems, beside their optimal policies on the same demand paths.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use drlcp::{Execution, Scenario, ScenarioBuilder};

use crate::optima::optimum;
use crate::peer::decision_seconds;
use crate::{Outcome, mean};

pub const TRIALS: [&str; 6] = ["backlog", "lost-sales", "two-suppliers", "trucks", "fixed-cost", "lots"];
pub const TRAINING_SEEDS: [u64; 3] = [101, 202, 303];
pub const HORIZON: usize = 52;
const SIMULATIONS: usize = 1_000;
/// Integer rules over four stages are slow, and so are a thousand scenarios at every stage.
const FEW_SIMULATIONS: usize = 40;

pub fn path(trial: &str) -> String {
    format!("scenarios/textbook/{trial}.toml")
}

pub fn written(trial: &str, seed: u64) -> ScenarioBuilder {
    ScenarioBuilder::file(path(trial)).set_value("data.seed", seed).set("policy.methods=dr")
}

/// The file that a default `tune` writes. A second call of the same build resumes the saved work.
fn tuned(trial: &str, seed: u64) -> Outcome<PathBuf> {
    let folder = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("quality/{trial}-{seed}"));
    drlcp::tune(&written(trial, seed).build()?, &Execution::default().out(&folder))?;
    Ok(folder.join("tuned.toml"))
}

pub fn timed<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

pub fn cost(scenario: &Scenario, execution: &Execution) -> Outcome<f64> {
    let results = drlcp::run(scenario, execution)?;
    match &results.summaries[..] {
        [summary] if summary.violations == 0 => Ok(summary.cost.mean),
        _ => Err(format!("{}: expected one method, and no violation\n{results}", scenario.name()).into()),
    }
}

fn setting(scenario: &str) -> Outcome<String> {
    let table: toml::Table = scenario.parse()?;
    let keys = ["lookahead", "tail", "integers", "memory", "segments"];
    let shown =
        |key: &&str| Some(format!("{key} {}", table["policy"].get(key)?.to_string().trim_matches('"')));
    let idle = ["tail 0", "integers rules", "segments 1"];
    Ok(keys.iter().filter_map(shown).filter(|part| !idle.contains(&&part[..])).collect::<Vec<_>>().join(", "))
}

pub fn costs() -> Outcome<String> {
    let mut table =
        "| Problem | Optimum | Tuned, by seed | As written | `scenario` | `nominal` | The field's rule | \
                     Longest `tune` | The first seed's choice |\n|---|--:|--:|--:|--:|--:|--:|--:|---|\n"
            .to_string();
    let mut all = Vec::new();
    for trial in TRIALS {
        let best = optimum(trial, HORIZON);
        let excess = |builder: ScenarioBuilder, method: &str, count: usize| -> Outcome<f64> {
            let scenario = builder.set_value("policy.methods", method).simulations(count).build()?;
            let least = mean(scenario.trajectories(count)?.iter().map(|demands| best.cost_on(demands)));
            let percent = 100.0 * (cost(&scenario, &Execution::default())? / least - 1.0);
            Ok(if (-0.05..0.0).contains(&percent) { 0.0 } else { percent })
        };
        let (mut excesses, mut longest, mut choices) = (Vec::new(), 0.0_f64, Vec::new());
        for seed in TRAINING_SEEDS {
            let (file, seconds) = timed(|| tuned(trial, seed))?;
            excesses.push(excess(ScenarioBuilder::file(&file), "dr", SIMULATIONS)?);
            choices.push(setting(&fs::read_to_string(file)?)?);
            longest = longest.max(seconds);
        }
        let as_written = |method: &str, count: usize| -> Outcome<String> {
            Ok(format!("{:.1}%", excess(written(trial, TRAINING_SEEDS[0]), method, count)?))
        };
        let keys: toml::Table = fs::read_to_string(path(trial))?.parse()?;
        let rule = keys.get("rules").and_then(|rules| rules.as_table()?.keys().next());
        let row = [
            format!("`{trial}`"),
            format!("{:.1}", best.expected_cost),
            excesses.iter().map(|excess| format!("{excess:.1}%")).collect::<Vec<_>>().join(", "),
            as_written("dr", FEW_SIMULATIONS)?,
            as_written("scenario", FEW_SIMULATIONS)?,
            as_written("nominal", SIMULATIONS)?,
            rule.map_or(Ok(String::new()), |rule| {
                as_written(rule, SIMULATIONS).map(|text| format!("{text} (`{rule}`)"))
            })?,
            format!("{longest:.0} s"),
            choices.swap_remove(0),
        ]
        .join(" | ");
        eprintln!("{row}");
        writeln!(table, "| {row} |")?;
        all.extend(excesses);
    }
    let worst = all.iter().copied().fold(f64::MIN, f64::max);
    writeln!(
        table,
        "\nTuned, the cost is {:.1}% above the optimum on average, and {worst:.1}% at worst.",
        mean(all)
    )?;
    Ok(table)
}

pub fn speed() -> Outcome<String> {
    let mut table = "| Problem | 1,000 simulations | Against `--solve-each` | Against Python | Horizon 520 against 52 |\n\
                     |---|--:|--:|--:|--:|\n"
        .to_string();
    let mut gains = Vec::new();
    for trial in TRIALS {
        let file = tuned(trial, TRAINING_SEEDS[0])?;
        let seconds = |settings: &[&str], count: usize, each: bool| -> Outcome<f64> {
            let builder =
                settings.iter().fold(ScenarioBuilder::file(&file), |builder, each| builder.set(each));
            let scenario = builder.set("policy.methods=dr").simulations(count).build()?;
            Ok(timed(|| cost(&scenario, &Execution::default().threads(1).solve_each(each)))?.1)
        };
        let keys: toml::Table = fs::read_to_string(&file)?.parse()?;
        let window: i64 =
            ["lookahead", "tail"].iter().filter_map(|key| keys["policy"][key].as_integer()).sum();
        let batch = seconds(&[], SIMULATIONS, false)?;
        let plain = HORIZON as f64 * decision_seconds(trial, &path(trial), window as usize)?;
        let [each, python] =
            [seconds(&[], 4, true)? / 4.0, plain].map(|one| one * SIMULATIONS as f64 / batch);
        let long = seconds(&["horizon=520", "data.samples=2"], SIMULATIONS, false)? / batch;
        writeln!(
            table,
            "| `{trial}` | {batch:.2} s | {each:.0} times | {python:.0} times | {long:.1} times the time |"
        )?;
        gains.push([each, python]);
    }
    let [each, python] = [0, 1].map(|rival| mean(gains.iter().map(|gain| gain[rival].ln())).exp());
    writeln!(table, "| Geometric mean | | {each:.0} times | {python:.0} times | |")?;
    Ok(table)
}
