//! `drlcp tune`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use drlcp::Result;

use super::arguments::ScenarioArguments;
use super::console::{self, Console};

const EXAMPLES: &str = "\
Examples:
  drlcp tune scenarios/inventory.toml --out out/tuned
  drlcp run out/tuned/tuned.toml
  drlcp tune scenarios/inventory.toml --set tune.budget=60 --out out/thorough
  drlcp tune scenarios/service-target.toml --out out/service";

/// Choose breakpoints and radius, or meet a service target, on held-out training data
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct TuneCommand {
    #[command(flatten)]
    source: ScenarioArguments,
    /// The folder for the results [default: out/SCENARIO-tuning]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl TuneCommand {
    pub fn execute(self, console: &Console) -> Result<()> {
        let out = self.out.unwrap_or_else(|| self.source.default_folder("-tuning"));
        let execution = console.execution("tuning").command(&self.source.command("tune", &[]));
        let results = drlcp::tune(&self.source.builder().build()?, &execution.out(&out).force(self.force))?;
        console::print(format!("{results}\n\nThe tuned scenario is {}.", out.join("tuned.toml").display()))
    }
}
