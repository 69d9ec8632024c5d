//! An output folder: who may write to it, the work saved in it, and results that appear whole.
//!
//! Everything but the results lives in `.drlcp`: the lock, the list of result files with the study
//! that they belong to, and saved units, named after their study.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::identity::Identity;
use super::store::{self, FORMAT, PARTIAL, SAVED, Store};
use crate::error::{Error, Result, refuse};
use crate::text::{counted, listed};
use crate::workers::check_cancelled;

/// The result files in a folder, and whose they are.
#[derive(Debug, Default, Serialize, Deserialize)]
struct FolderManifest {
    format: u32,
    owner: String,
    files: Vec<String>,
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

/// A folder that this process alone may write to, for as long as this lives.
pub struct OutputFolder {
    pub path: PathBuf,
    pub store: Store,
    pub warnings: Vec<String>,
    owner: String,
    manifest: FolderManifest,
    staged: Vec<(String, tempfile::TempPath)>,
    force: bool,
    created: bool,
    _lock: File,
}

impl OutputFolder {
    /// Takes a folder for the results of a study, or of one `part` of it.
    pub fn claim(path: &Path, identity: &Identity, part: Option<String>, force: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            refuse!("--out: {} is a file, not a folder", path.display());
        }
        let (store, created) = (Store::new(path, &identity.study), !path.exists());
        let failed = |cause| Error::writing(path, cause);
        fs::create_dir_all(&store.path).map_err(failed)?;
        // Windows cannot lock a file that is open only for appending.
        let lock = File::options()
            .create(true)
            .truncate(false)
            .read(true)
            .write(true)
            .open(store.path.join("lock"))
            .map_err(failed)?;
        let warning = match lock.try_lock() {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => {
                return Err(Error::Failure(format!(
                    "{} is in use: another drlcp holds its lock and is writing to it",
                    path.display()
                )));
            }
            // Cluster file systems without locks each say so in their own way, and must stay usable.
            Err(TryLockError::Error(cause)) => Some(format!(
                "{} cannot be locked ({cause}), so let only one drlcp write to it at a time",
                path.display()
            )),
        };
        let is_locked = warning.is_none();
        let owner = |study: &String| part.iter().fold(study.clone(), |study, part| format!("{study} {part}"));
        let manifest =
            fs::read(store.path.join("manifest")).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let mut folder = Self {
            path: path.into(),
            store,
            owner: owner(&identity.study),
            warnings: warning.into_iter().collect(),
            manifest: manifest.unwrap_or_default(),
            staged: Vec::new(),
            force,
            created,
            _lock: lock,
        };
        // Only files that are really there, so that a list from elsewhere cannot reach outside.
        let present = names_in(path);
        folder.manifest.files.retain(|name| present.contains(name));
        let former = identity.in_format_1.as_ref().filter(|_| folder.agrees_on_points(identity));
        if former.is_some_and(|former| folder.manifest.owner == owner(former)) {
            folder.manifest.owner = folder.owner.clone();
        }
        let (ours, others): (Vec<String>, Vec<String>) = (folder.units()).partition(|name| {
            name.starts_with(&identity.study) || former.is_some_and(|former| name.starts_with(former))
        });
        folder.check_vacant(&present, !others.is_empty())?;
        // A merge saves work under the name of the build that did it, and does none again.
        let stale =
            ours.iter().filter(|name| former.is_some() && !folder.store.is_of_this_build(name)).count();
        if stale > 0 {
            folder.warnings.push(format!(
                "{} holds {} saved by another build of drlcp, which might choose other controls; that work is done again",
                path.display(),
                counted(stale, "unit"),
            ));
        }
        // Without the lock, such a file may be one that another process is still writing.
        for name in names_in(&folder.store.path).iter().filter(|name| is_locked && name.ends_with(PARTIAL)) {
            let _ = fs::remove_file(folder.store.path.join(name));
        }
        Ok(folder)
    }

    fn units(&self) -> impl Iterator<Item = String> + use<> {
        names_in(&self.store.path).into_iter().filter(|name| name.ends_with(SAVED))
    }

    /// Whether any results of format 1 here have the study's sweep points.
    fn agrees_on_points(&self, identity: &Identity) -> bool {
        [("run.json", "/points"), ("shard.json", "/outline/points")].into_iter().all(|(name, pointer)| {
            let bytes = fs::read(self.path.join(name)).ok().filter(|_| self.manifest.format == 1);
            let file: Option<Value> = bytes.and_then(|bytes| serde_json::from_slice(&bytes).ok());
            let points = file.as_ref().and_then(|file| file.pointer(pointer)?.as_array());
            points.is_none_or(|points| points.iter().map(|point| &point["values"]).eq(&identity.points))
        })
    }

    fn check_vacant(&self, present: &[String], has_other_units: bool) -> Result<()> {
        if self.force {
            return Ok(());
        }
        let (shown, ours) = (self.path.display(), self.manifest.owner == self.owner);
        if (!ours && !self.manifest.files.is_empty()) || has_other_units {
            refuse!(
                "{shown} holds the results of another study: the scenario, its data, its sweep points, the seed or the command \
                 differ; choose another --out, or pass --force to replace them"
            );
        }
        let foreign: Vec<&String> = present
            .iter()
            .filter(|name| *name != store::FOLDER && !self.manifest.files.contains(name))
            .collect();
        // Notes beside this study's own work are no reason to stop: they are never touched.
        let resumes = ours || self.units().next().is_some();
        if !resumes && !foreign.is_empty() {
            refuse!(
                "{shown} holds files that drlcp did not write: {}; choose another --out, or pass --force",
                listed(foreign)
            );
        }
        Ok(())
    }

    /// Writes a result file, which stays out of sight until [`publish`](Self::publish).
    pub fn add(&mut self, name: &str, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        check_cancelled()?;
        let path = self.path.join(name);
        if !self.force
            && path.symlink_metadata().is_ok()
            && !self.manifest.files.iter().any(|own| own == name)
        {
            refuse!("{} was not written by drlcp; move it, or pass --force", path.display());
        }
        self.staged.push((name.into(), self.store.stage(&path, write)?));
        Ok(())
    }

    pub fn add_bytes(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.add(name, |out| out.write_all(bytes.as_ref()))
    }

    /// Replaces the earlier results with the added ones.
    pub fn publish(mut self) -> Result<()> {
        check_cancelled()?;
        let staged = std::mem::take(&mut self.staged);
        let manifest = FolderManifest {
            format: FORMAT,
            owner: self.owner.clone(),
            files: staged.iter().map(|(name, _)| name.clone()).collect(),
        };
        let manifest_path = self.store.path.join("manifest");
        let list = self.store.stage(&manifest_path, |out| Ok(serde_json::to_writer(out, &manifest)?))?;
        // From here on nothing needs room on the disk. The old go first, so that none is taken for new.
        let old = self.manifest.files.iter().map(|name| self.path.join(name));
        let others = self.units().filter(|name| !name.starts_with(&self.store.study));
        for path in old.chain(others.map(|name| self.store.path.join(name))) {
            fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
        let results = staged.into_iter().map(|(name, file)| (self.path.join(name), file));
        for (path, file) in std::iter::once((manifest_path, list)).chain(results) {
            file.persist(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
        Ok(())
    }
}

impl Drop for OutputFolder {
    /// A command that stored nothing leaves nothing.
    fn drop(&mut self) {
        self.staged.clear();
        if names_in(&self.store.path) == ["lock"] {
            let _ = fs::remove_dir_all(&self.store.path);
            if self.created {
                let _ = fs::remove_dir(&self.path);
            }
        }
    }
}
