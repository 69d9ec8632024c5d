//! An output folder: who may write to it, the work saved in it, and results that appear whole.
//!
//! Everything but the results lives in `.drlcp`: the lock, the list of result files with the study
//! that they belong to, and saved units, named after their study.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{BUILD, digest};
use crate::error::{Error, Result, refuse};
use crate::text::listed;

const STORE: &str = ".drlcp";
const SAVED: &str = ".unit";
const PARTIAL: &str = ".partial";

/// Held while results are moved into place, so that Ctrl-C does not leave half of them.
static PUBLISHING: Mutex<()> = Mutex::new(());

pub fn hold_publishing() -> MutexGuard<'static, ()> {
    PUBLISHING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The result files in a folder, and whose they are.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Manifest {
    format: u32,
    owner: String,
    files: Vec<String>,
}

/// The saved work of one study in one folder.
#[derive(Debug, Clone)]
pub struct Store {
    path: PathBuf,
    study: String,
    /// The build that did the work. Only a merge has to do with another than this one.
    build: String,
}

impl Store {
    pub fn new(folder: &Path, study: &str) -> Self {
        Self { path: folder.join(STORE), study: study.into(), build: BUILD.into() }
    }

    pub fn of_build(self, build: &str) -> Self {
        Self { build: build.into(), ..self }
    }

    fn unit_path(&self, name: &str) -> PathBuf {
        self.path.join(format!("{}-{name}{SAVED}", self.study))
    }

    fn seal(&self, name: &str, body: &[u8]) -> String {
        digest([self.build.as_bytes(), self.study.as_bytes(), name.as_bytes(), body])
    }

    /// What was saved under this name, if it is whole and from this study and build.
    pub fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let bytes = fs::read(self.unit_path(name)).ok()?;
        let (seal, body) = bytes.split_at_checked(self.seal("", &[]).len())?;
        (seal == self.seal(name, body).as_bytes()).then(|| postcard::from_bytes(body).ok())?
    }

    pub fn save(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let path = self.unit_path(name);
        let body = postcard::to_stdvec(value).map_err(|cause| Error::writing(&path, cause))?;
        self.replace(&path, &[self.seal(name, &body).as_bytes(), &body].concat())
    }

    fn replace(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        let staged = self.stage(path, |out| out.write_all(bytes))?;
        staged.persist(path).map_err(|cause| Error::writing(path, cause))
    }

    /// Writes a file that is to become `path`, all the way to the disk.
    fn stage(
        &self,
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<tempfile::TempPath> {
        let stage = || {
            // Made as any other file is, since a temporary file would be private to its owner.
            let file = tempfile::Builder::new()
                .suffix(PARTIAL)
                .make_in(&self.path, |path| File::create_new(path))?;
            let mut out = BufWriter::with_capacity(1 << 16, file.as_file());
            write(&mut out)?;
            out.into_inner()?.sync_all()?;
            io::Result::Ok(file.into_temp_path())
        };
        stage().map_err(|cause| Error::writing(path, cause.kind()))
    }

    fn others_units(&self) -> Vec<String> {
        (names_in(&self.path)
            .into_iter()
            .filter(|name| name.ends_with(SAVED) && !name.starts_with(&self.study)))
        .collect()
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

/// A folder that this process alone may write to, for as long as this lives.
pub struct Folder {
    pub path: PathBuf,
    pub store: Store,
    owner: String,
    manifest: Manifest,
    staged: Vec<(String, tempfile::TempPath)>,
    force: bool,
    created: bool,
    _lock: File,
}

impl Folder {
    /// Takes a folder for the results of `owner`, which is `study` or a part of it.
    pub fn claim(path: &Path, study: &str, owner: &str, force: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            refuse!("--out: {} is a file, not a folder", path.display());
        }
        let (store, created) = (Store::new(path, study), !path.exists());
        let failed = |cause| Error::writing(path, cause);
        fs::create_dir_all(&store.path).map_err(failed)?;
        let lock = File::options().create(true).append(true).open(store.path.join("lock")).map_err(failed)?;
        match lock.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(Error::Failure(format!(
                    "{} is in use: another drlcp holds its lock and is writing to it",
                    path.display()
                )));
            }
            // Some cluster file systems have no locks, and must stay usable.
            Err(TryLockError::Error(cause)) if cause.kind() != io::ErrorKind::Unsupported => {
                return Err(failed(cause));
            }
            _ => {}
        }
        let manifest =
            fs::read(store.path.join("manifest")).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let mut folder = Self {
            path: path.into(),
            store,
            owner: owner.into(),
            manifest: manifest.unwrap_or_default(),
            staged: Vec::new(),
            force,
            created,
            _lock: lock,
        };
        // Only files that are really there, so that a list from elsewhere cannot reach outside.
        let present = names_in(path);
        folder.manifest.files.retain(|name| present.contains(name));
        folder.check_vacant(&present)?;
        for name in names_in(&folder.store.path).iter().filter(|name| name.ends_with(PARTIAL)) {
            let _ = fs::remove_file(folder.store.path.join(name));
        }
        Ok(folder)
    }

    fn check_vacant(&self, present: &[String]) -> Result<()> {
        if self.force {
            return Ok(());
        }
        let (shown, ours) = (self.path.display(), self.manifest.owner == self.owner);
        if (!ours && !self.manifest.files.is_empty()) || !self.store.others_units().is_empty() {
            refuse!(
                "{shown} holds the results of another study: the scenario, its data, the seed or the command \
                 differ; choose another --out, or pass --force to replace them"
            );
        }
        let foreign: Vec<&String> =
            present.iter().filter(|name| *name != STORE && !self.manifest.files.contains(name)).collect();
        // Notes beside this study's own work are no reason to stop: they are never touched.
        let resumes = ours || names_in(&self.store.path).iter().any(|name| name.ends_with(SAVED));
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
        let _publishing = hold_publishing();
        let staged = std::mem::take(&mut self.staged);
        let manifest = Manifest {
            format: 1,
            owner: self.owner.clone(),
            files: staged.iter().map(|file| file.0.clone()).collect(),
        };
        let manifest_path = self.store.path.join("manifest");
        let list = self.store.stage(&manifest_path, |out| Ok(serde_json::to_writer(out, &manifest)?))?;
        // From here on nothing needs room on the disk. The old go first, so that none is taken for new.
        let old = self.manifest.files.iter().map(|name| self.path.join(name));
        for path in old.chain(self.store.others_units().iter().map(|name| self.store.path.join(name))) {
            fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
        let results = staged.into_iter().map(|(name, file)| (self.path.join(name), file));
        for (path, file) in std::iter::once((manifest_path, list)).chain(results) {
            file.persist(&path).map_err(|cause| Error::writing(&path, cause))?;
        }
        Ok(())
    }
}

impl Drop for Folder {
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
