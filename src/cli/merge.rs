//! `drlcp merge`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use drlcp::{Error, Result};

use super::console::Console;

/// Join the shards of a run into the files of an unsharded one
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  drlcp merge out/part-1 out/part-2 --out out/whole")]
pub struct MergeCommand {
    /// The folder of each shard
    #[arg(required = true, value_name = "DIR", value_hint = ValueHint::DirPath)]
    shards: Vec<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: PathBuf,
    /// Write even if the folder holds another study's results, or other files
    #[arg(long)]
    force: bool,
}

impl MergeCommand {
    pub fn execute(self, console: &Console) -> Result<Vec<Error>> {
        let results =
            drlcp::merge(&self.shards, &console.execution("merging").out(&self.out).force(self.force))?;
        super::run::show(results, &self.out, console)
    }
}
