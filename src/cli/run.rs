//! `drlcp run`

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use drlcp::{Error, Result, RunResults, Shard};

use super::arguments::{ScenarioArguments, count};
use super::console::{self, Console};

const EXAMPLES: &str = "\
Examples:
  drlcp run scenarios/inventory.toml
  drlcp run scenarios/inventory.toml --simulations 10000 --set policy.methods=dr --out out/many
  drlcp run scenarios/inventory.toml --shard 1/2 --out out/part-1

A run that was stopped resumes from its saved work when the same command is given again.";

/// Simulate the closed loop, for every method and segment count
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct RunCommand {
    #[command(flatten)]
    source: ScenarioArguments,
    /// The folder for the results [default: out/SCENARIO]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// How many trajectories to simulate, in place of `simulation.count`
    #[arg(long, value_name = "N", value_parser = count)]
    simulations: Option<usize>,
    /// The seed of the simulations, in place of `simulation.seed`
    #[arg(long, value_name = "S", value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Solve one program for every simulation and stage: the plain, slow way, to compare with
    #[arg(long)]
    solve_each: bool,
    /// Do only share I of N of the work, for `drlcp merge` to join
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl RunCommand {
    pub fn execute(self, console: &Console) -> Result<Vec<Error>> {
        let (mut builder, mut flags) = (self.source.builder(), Vec::new());
        if let Some(count) = self.simulations {
            builder = builder.simulations(count);
            flags.push(format!("--simulations {count}"));
        }
        if let Some(seed) = self.seed {
            builder = builder.set(&format!("simulation.seed={seed}"));
            flags.push(format!("--seed {seed}"));
        }
        flags.extend(self.solve_each.then(|| "--solve-each".into()));
        let suffix = self.shard.map_or(String::new(), |shard| format!("-shard-{}", shard.index()));
        let out = self.out.unwrap_or_else(|| self.source.default_folder(&suffix));
        let execution = console.execution("simulating").command(&self.source.command("run", &flags));
        let results = drlcp::run(
            &builder.build()?,
            &execution.out(&out).force(self.force).solve_each(self.solve_each).shard(self.shard),
        )?;
        if self.shard.is_none() {
            return show(results, &out, console);
        }
        console::print(format!("{results}, is in {}. `drlcp merge` joins the shards.", out.display()))?;
        Ok(results.failures)
    }
}

/// Prints the results, and returns their failures.
pub fn show(results: RunResults, out: &Path, console: &Console) -> Result<Vec<Error>> {
    console::print(format!("{results}\n\nThe results are in {}; start with report.html.", out.display()))?;
    console.warn_of_rest(&results.warnings);
    Ok(results.failures)
}
