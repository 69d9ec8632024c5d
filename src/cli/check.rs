//! `drlcp check`

use clap::Args;
use drlcp::{Error, Result};

use super::arguments::ScenarioArguments;
use super::console::{self, Console};

/// Validate a scenario, and print the model as understood and its programs' sizes
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  drlcp check scenarios/inventory.toml\n  drlcp check scenarios/inventory.toml --set horizon=16"
)]
pub struct CheckCommand {
    #[command(flatten)]
    source: ScenarioArguments,
}

impl CheckCommand {
    pub fn execute(self, console: &Console) -> Result<Vec<Error>> {
        let results = drlcp::check(&self.source.builder().build()?, &console.execution("checking"))?;
        console::print(&results).map(|()| results.failures)
    }
}
