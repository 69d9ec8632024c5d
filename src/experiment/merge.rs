//! What a finished shard leaves, and the check that some shards make up a whole.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::design::StudyDesign;
use super::failure::Failure;
use super::folder::OutputFolder;
use super::format_1::FormerRecord;
use super::identity::digest;
use super::record::UnitRecord;
use super::runner::FinishedUnits;
use super::shard::Shard;
use super::store::{FORMAT, Store};
use crate::control::methods;
use crate::data::decode;
use crate::error::{Error, Result, refuse};
use crate::limits;
use crate::workers::check_cancelled;

const FILE: &str = "shard.json";

/// What a shard leaves in its folder when it ends.
#[derive(Debug, Serialize, Deserialize)]
pub struct ShardManifest {
    format: u32,
    pub study: String,
    pub shard: Shard,
    pub failures: Vec<Failure>,
    #[serde(rename = "outline")]
    pub design: StudyDesign,
}

impl ShardManifest {
    pub fn new(study: &str, shard: Shard, design: &StudyDesign, failures: &[Failure]) -> Self {
        Self {
            format: FORMAT,
            study: study.into(),
            shard,
            failures: failures.to_vec(),
            design: design.clone(),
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
            if let Some(design) = value["outline"].as_object_mut() {
                let methods: Vec<_> = methods::built_in().into_iter().map(|method| method.info).collect();
                design.insert("methods".into(), serde_json::json!(methods));
            }
        }
        let manifest: Self = serde_json::from_value(value).map_err(|cause| damaged(&cause))?;
        let store = manifest.store(folder);
        let saved = if manifest.format == 1 { store.load_format_1(FILE) } else { store.load(FILE) };
        if saved != Some(digest([bytes.as_slice()])) {
            return Err(damaged(
                &"it does not match the work saved beside it in `.drlcp`, which has to be copied with it",
            ));
        }
        Ok(manifest)
    }

    /// Adds the manifest to a folder. Its digest goes beside the units, to show that they belong together.
    pub fn add_to(&self, folder: &mut OutputFolder) -> Result<()> {
        let text = format!("{:#}\n", serde_json::json!(self));
        folder.store.save(FILE, &digest([text.as_bytes()]))?;
        folder.add_bytes(FILE, text)
    }

    /// This study's saved work in a folder.
    pub fn store(&self, folder: &Path) -> Store {
        Store::new(folder, &self.study).of_build(&self.design.build)
    }
}

/// The manifests of folders that hold each shard of one study exactly once, in the folders' order.
pub fn check_whole(folders: &[PathBuf]) -> Result<Vec<ShardManifest>> {
    let manifests = folders.iter().map(|folder| ShardManifest::read(folder)).collect::<Result<Vec<_>>>()?;
    let Some(first) = manifests.first() else {
        refuse!("there are no shards to merge");
    };
    let mut holders: Vec<Option<&PathBuf>> = vec![None; first.shard.count()];
    for (manifest, folder) in manifests.iter().zip(folders) {
        let (shown, model, shard) = (folder.display(), folders[0].display(), manifest.shard);
        // Format 1 left the sweep points out of a study's identity.
        let (ours, theirs) = (manifest.design.points.iter(), first.design.points.iter());
        if manifest.study != first.study
            || !ours.map(|point| &point.values).eq(theirs.map(|point| &point.values))
        {
            refuse!(
                "{shown} (shard {shard}) does not match {model}: they are of different studies, with another scenario, data, sweep point, seed or flags"
            );
        }
        if manifest.design.build != first.design.build {
            let (ours, theirs) = (&manifest.design.build, &first.design.build);
            refuse!(
                "{shown} (shard {shard}) does not match {model}: one was made by version {ours}, and the other by {theirs}"
            );
        }
        if shard.count() != first.shard.count() {
            refuse!(
                "{shown} (shard {shard}) does not match {model} (shard {}): they split the study differently",
                first.shard
            );
        }
        if let Some(earlier) = holders[shard.index() - 1].replace(folder) {
            refuse!("shard {shard} is repeated, in {} and in {shown}", earlier.display());
        }
    }
    let missing = holders.iter().enumerate().filter(|(_, holder)| holder.is_none());
    let missing: Vec<String> = missing.map(|(index, _)| format!("{}/{}", index + 1, holders.len())).collect();
    if !missing.is_empty() {
        refuse!(
            "missing {}: {}",
            if missing.len() == 1 { "shard" } else { "shards" },
            crate::text::listed(missing)
        );
    }
    Ok(manifests)
}

/// Adds a shard's units to `finished`. Each has to be there, unless the shard reported that some failed.
pub fn read_units(folder: &Path, manifest: &ShardManifest, finished: &mut FinishedUnits) -> Result<()> {
    let (store, design) = (manifest.store(folder), &manifest.design);
    for unit in manifest.shard.units(design) {
        check_cancelled()?;
        let record = match manifest.format {
            1 => store.load_format_1::<FormerRecord>(&unit.name()).map(UnitRecord::from),
            _ => store.load(&unit.name()),
        };
        if record.is_none() && manifest.failures.is_empty() {
            let (shown, label) = (folder.display(), design.with_point(design.variant_label(unit), unit));
            refuse!(
                "{shown} (shard {}) has lost or damaged work for {label}; run that shard again",
                manifest.shard
            );
        }
        finished.records.extend(record.map(|record| (unit, record)));
    }
    finished.failures.extend(manifest.failures.iter().cloned());
    Ok(())
}
