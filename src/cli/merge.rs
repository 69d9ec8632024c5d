//! `drlcp merge`

use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueHint};

use super::run::finish;
use crate::error::{Result, refuse};
use crate::study::folder::Folder;
use crate::study::identity::Identity;
use crate::study::shard;

/// Join the shards of a run into the files of an unsharded one
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  drlcp merge out/part-1 out/part-2 --out out/whole")]
pub struct Merge {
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

impl Merge {
    pub fn execute(self) -> Result<()> {
        let start = Instant::now();
        let mut receipts: Vec<_> = shard::check_whole(&self.shards)?.into_iter().zip(&self.shards).collect();
        receipts.sort_by_key(|(receipt, _)| receipt.shard.index);
        if self.out.canonicalize().is_ok_and(|out| {
            self.shards.iter().any(|shard| shard.canonicalize().is_ok_and(|shard| shard == out))
        }) {
            refuse!("--out: {} is one of the shards; choose another folder", self.out.display());
        }
        let first = &receipts[0].0;
        let mut folder = Folder::claim(
            &self.out,
            &Identity { study: first.study.clone(), ..Identity::default() },
            None,
            self.force,
        )?;
        folder.warnings.iter().for_each(super::console::warn);
        folder.store = first.store(&self.out);
        let mut failures = Vec::new();
        for (receipt, path) in &receipts {
            shard::copy_units(path, receipt, &folder.store)?;
            failures.extend(receipt.failures.iter().cloned());
        }
        finish(&first.outline, folder, &failures, start)
    }
}
