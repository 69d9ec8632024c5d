//! `drlcp solve`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use drlcp::{Error, Execution, Result};

use super::arguments::ScenarioArguments;
use super::console::{self, Console};

const EXAMPLES: &str = "\
Examples:
  drlcp solve scenarios/inventory.toml
  drlcp solve scenarios/inventory.toml --set horizon=2 --set policy.segments=4 --json
  drlcp solve scenarios/microgrid.toml --out out/policies";

/// Solve the open-loop problem, and verify each policy
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct SolveCommand {
    #[command(flatten)]
    source: ScenarioArguments,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    /// Write each policy, its plots, its worst-case distribution and its program to this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl SolveCommand {
    pub fn execute(self, console: &Console) -> Result<Vec<Error>> {
        let scenario = self.source.builder().build()?;
        let results = drlcp::solve(
            &scenario,
            &self.out.iter().fold(console.execution("solving").force(self.force), Execution::out),
        )?;
        if let Some(out) = &self.out {
            console::tell(format!("The policies are in {}.", out.display()));
        }
        console::print(if self.json { results.to_json() } else { results.to_string() })?;
        console.warn_of_rest(&results.warnings);
        Ok(results.failures)
    }
}
