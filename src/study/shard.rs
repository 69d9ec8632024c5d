//! A fixed share of a study's units, and the check that some shards make up a whole.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::failure::Failure;
use super::folder::Folder;
use super::format_1::FormerRecord;
use super::identity::digest;
use super::outline::{Outline, Unit};
use super::record::Record;
use super::store::{FORMAT, Store};
use crate::data::decode;
use crate::error::{Error, Result, refuse};
use crate::limits;

pub const FILE: &str = "shard.json";

const MOST_SHARDS: usize = 100_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1.
    pub index: usize,
    pub count: usize,
}

impl Shard {
    pub fn units(self, outline: &Outline) -> Vec<Unit> {
        outline.units().into_iter().skip(self.index - 1).step_by(self.count).collect()
    }

    fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= MOST_SHARDS
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let parts = text.split_once('/');
        let shard = parts
            .and_then(|(index, count)| Some(Self { index: index.parse().ok()?, count: count.parse().ok()? }));
        (shard.filter(|shard| shard.is_valid())).ok_or_else(|| {
            format!("a shard is I/N, such as 2/8, with I from 1 to N and N up to {MOST_SHARDS}")
        })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}

/// What a shard leaves in its folder when it ends.
#[derive(Debug, Serialize, Deserialize)]
pub struct Receipt {
    format: u32,
    pub study: String,
    pub shard: Shard,
    pub failures: Vec<Failure>,
    pub outline: Outline,
}

impl Receipt {
    pub fn new(study: &str, shard: Shard, outline: &Outline, failures: &[Failure]) -> Self {
        Self {
            format: FORMAT,
            study: study.into(),
            shard,
            failures: failures.to_vec(),
            outline: outline.clone(),
        }
    }

    fn read(folder: &Path) -> Result<Self> {
        let (path, shown) = (folder.join(FILE), folder.display());
        if !path.is_file() {
            refuse!(
                "{shown} is not a finished shard: it has no {FILE}; run its `drlcp run --shard` to the end"
            );
        }
        let damaged =
            |cause: &dyn fmt::Display| Error::Input(format!("{} is damaged: {cause}", path.display()));
        let bytes = decode::read(&path, limits::DATA_BYTES)?;
        let mut value: serde_json::Value = serde_json::from_slice(&bytes).map_err(|cause| damaged(&cause))?;
        if value["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
            refuse!("{shown} has format {}, and this drlcp reads formats up to {FORMAT}", value["format"]);
        }
        if value["format"] == 1 {
            let failures: Vec<(u8, String)> =
                serde_json::from_value(value["failures"].take()).map_err(|cause| damaged(&cause))?;
            value["failures"] = failures
                .into_iter()
                .map(|(code, message)| serde_json::json!(Failure::of_format_1(code, message)))
                .collect();
        }
        let receipt: Self = serde_json::from_value(value).map_err(|cause| damaged(&cause))?;
        let store = receipt.store(folder);
        let saved = if receipt.format == 1 { store.load_format_1(FILE) } else { store.load(FILE) };
        if !receipt.shard.is_valid() || saved != Some(digest([bytes.as_slice()])) {
            return Err(damaged(
                &"it does not match the work saved beside it in `.drlcp`, which has to be copied with it",
            ));
        }
        Ok(receipt)
    }

    /// Adds the receipt to a folder. Its digest goes beside the units, to show that they belong together.
    pub fn add_to(&self, folder: &mut Folder) -> Result<()> {
        let text = format!("{:#}\n", serde_json::json!(self));
        folder.store.save(FILE, &digest([text.as_bytes()]))?;
        folder.add_bytes(FILE, text)
    }

    /// This study's saved work in a folder.
    pub fn store(&self, folder: &Path) -> Store {
        Store::new(folder, &self.study).of_build(&self.outline.build)
    }
}

/// The receipts of folders that hold each shard of one study exactly once, in the folders' order.
pub fn check_whole(folders: &[PathBuf]) -> Result<Vec<Receipt>> {
    let receipts = folders.iter().map(|folder| Receipt::read(folder)).collect::<Result<Vec<_>>>()?;
    let Some(first) = receipts.first() else {
        refuse!("there are no shards to merge");
    };
    let mut holders: Vec<Option<&PathBuf>> = vec![None; first.shard.count];
    for (receipt, folder) in receipts.iter().zip(folders) {
        let (shown, model, shard) = (folder.display(), folders[0].display(), receipt.shard);
        // Format 1 left the sweep points out of a study's identity.
        let (ours, theirs) = (receipt.outline.points.iter(), first.outline.points.iter());
        if receipt.study != first.study
            || !ours.map(|point| &point.values).eq(theirs.map(|point| &point.values))
        {
            refuse!(
                "{shown} (shard {shard}) does not match {model}: they are of different studies, with another scenario, data, sweep point, seed or flags"
            );
        }
        if receipt.outline.build != first.outline.build {
            let (ours, theirs) = (&receipt.outline.build, &first.outline.build);
            refuse!(
                "{shown} (shard {shard}) does not match {model}: one was made by version {ours}, and the other by {theirs}"
            );
        }
        if shard.count != first.shard.count {
            refuse!(
                "{shown} (shard {shard}) does not match {model} (shard {}): they split the study differently",
                first.shard
            );
        }
        if let Some(earlier) = holders[shard.index - 1].replace(folder) {
            refuse!("shard {shard} is repeated, in {} and in {shown}", earlier.display());
        }
    }
    let missing = holders.iter().enumerate().filter(|holder| holder.1.is_none());
    let missing: Vec<String> = missing.map(|(index, _)| format!("{}/{}", index + 1, holders.len())).collect();
    if !missing.is_empty() {
        refuse!(
            "missing {}: {}",
            if missing.len() == 1 { "shard" } else { "shards" },
            crate::text::listed(missing)
        );
    }
    Ok(receipts)
}

/// Copies a shard's units. Each has to be there, unless the shard reported that some failed.
pub fn copy_units(folder: &Path, receipt: &Receipt, to: &Store) -> Result<()> {
    let from = receipt.store(folder);
    for unit in receipt.shard.units(&receipt.outline) {
        let record = match receipt.format {
            1 => from.load_format_1::<FormerRecord>(&unit.name()).map(Record::from),
            _ => from.load(&unit.name()),
        };
        match record {
            Some(record) => to.save(&unit.name(), &record)?,
            None if !receipt.failures.is_empty() => {}
            None => {
                let (shown, shard, label) = (folder.display(), receipt.shard, receipt.outline.label(unit));
                refuse!("{shown} (shard {shard}) has lost or damaged work for {label}; run that shard again");
            }
        }
    }
    Ok(())
}
